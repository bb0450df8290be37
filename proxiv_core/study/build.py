"""Building a `Study`, the checked and encoded data that the estimators read, from a table and its roles.

The roles say which column is the outcome, the treatment, the instrument and so on (`role_table.py`). They include the
proxies, which measure a latent trait and come in two sets called sides; a baseline, which is the outcome measured
before assignment; and placebos, which are other earlier columns that serve only in checks.

Two sets of rows are encoded (`rows.py`). The *cohort* is everyone who was assigned and could have been recorded. The
rows *used* are those of the cohort that the estimators see. Incomplete rows are either dropped or *adjusted for*, which
means that `fitting/` later imputes lost outcomes and reweights for other gaps. The cohort is kept in either case, for
the test of attrition and for the worst-case (Manski) bounds on the average treatment effect.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from proxiv_core.errors import Caution, InputError, Remedy
from proxiv_core.study import design, sample_size, variables
from proxiv_core.study.assignment import share_assigned
from proxiv_core.study.attrition import attrition_warnings
from proxiv_core.study.binary import Coding, coding_doubts, encode_binary
from proxiv_core.study.columns import Column, read_column
from proxiv_core.study.construction import construction_warnings, date_columns
from proxiv_core.study.design_warnings import design_warnings
from proxiv_core.study.donors import borrowing_warning
from proxiv_core.study.people import expand_counts, repetition_warnings
from proxiv_core.study.role_table import ROLES
from proxiv_core.study.roles import Roles, columns_by_role
from proxiv_core.study.rows import Rows, choose_rows, control_uptake
from proxiv_core.study.study import Attrition, Study, Variable
from proxiv_core.study.suspect_values import level_warnings
from proxiv_core.tables.frames import as_pandas


class _Source(NamedTuple):
    """A table as it was read. Both the study and its whole cohort are encoded from it."""

    table: pd.DataFrame
    roles: Roles
    rows: Rows
    sampling: design.Sampling


def build_study(table: pd.DataFrame, roles: Roles, missing: str = "drop") -> Study:
    """Read the columns, count everyone, choose the rows, encode them, and check all that needs no fitting.

    `missing` says whether to "drop" incomplete rows or "adjust" for them. Several of the steps append to the list of
    warnings that they are given, and any may raise InputError.
    """
    table = as_pandas(table)
    if not isinstance(roles, Roles):
        raise InputError(f"The roles are a {type(roles).__name__}. Pass a Roles.", code="bad_argument")
    if roles.weights and roles.weights_are_counts:
        table = expand_counts(table, roles, roles.weights)
    columns = _read_columns(table, roles)
    columns[roles.treatment], warnings = control_uptake(columns[roles.treatment], columns[roles.instrument], roles)

    adjusts = missing == "adjust"
    rows = choose_rows(columns, roles, adjusts)
    try:
        sampling = design.read_sampling(rows.columns, roles, rows.cohort, rows.clusters_formed_later)
    except InputError:
        # A fault in rows that are not used must not stop the analysis. One in the rows used is raised again here.
        sampling = design.read_sampling(rows.columns, roles, rows.used, rows.clusters_formed_later)
    warnings += rows.warnings
    warnings += sampling.warnings

    source = _Source(table, roles, rows, sampling)
    study = _awaiting_adjustment(source, warnings) if adjusts else _complete_cases(source, warnings)
    flow = _participant_flow(rows, study, adjusts)
    study = replace(study, flow=flow, dropped=rows.dropped, left_out=rows.left_out, warnings=tuple(warnings))

    # Two is the fewest folds that cross-fitting allows. The user's own number is checked when the fit begins.
    sample_size.check_folds(study, folds=2)
    variables.check_width(study)
    variables.check_no_copies(study)
    if study.attrition:
        warnings += attrition_warnings(study.attrition)
        warnings += borrowing_warning(study.attrition.borrowed, rows.is_lost[rows.cohort])
    warnings += repetition_warnings(table, study, rows.used)
    warnings += design_warnings(study)
    warnings += construction_warnings(study, date_columns(table))
    return replace(study, warnings=tuple(warnings))


def _read_columns(table: pd.DataFrame, roles: Roles) -> dict[str, Column]:
    """Read every column that has a role. Raises InputError if the roles give an option for a column with none."""
    columns = {name: read_column(table, name, _names_groups(name, roles)) for _, name in roles.assignments()}
    for option, names in (("categorical", roles.categorical), ("counts_as_one", roles.counts_as_one)):
        for name in names:
            if name not in columns:
                remedy = Remedy(
                    f"Give it one, or remove it from {option}.",
                    "Give it one on the Roles page.",
                    f"Give it one, or leave out its --{option.replace('_', '-')}.",
                )
                cause = f"'{name}' is listed in {option.replace('_', ' ')} but has no role."
                raise InputError(cause, code="bad_role", remedy=remedy)
    return columns


def _names_groups(name: str, roles: Roles) -> bool:
    """Say whether the column's values are only labels for groups, even if they look like numbers."""
    return name in (*roles.strata, *roles.categorical, roles.cluster)


def _complete_cases(source: _Source, warnings: list[Caution]) -> Study:
    """Build the study of the rows that lack nothing, with a record of the cohort from which they remain."""
    rows = source.rows
    study = _encode_with_design(source, rows.used, warnings)
    if (rows.cohort == rows.used).all():
        return study
    # If the arms lost unequal shares, a stated assignment probability no longer describes those who remain. With strata
    # it needs no correction, since it was computed from the remaining rows.
    if study.propensity is not None and study.strata is None:
        study = replace(study, propensity=design.propensity_among_kept(study.propensity, _kept_shares(source, study)))
    return replace(study, attrition=_attrition_if_readable(source, study, warnings))


def _awaiting_adjustment(source: _Source, warnings: list[Caution]) -> Study:
    """Build the study whose missing values are to be adjusted for.

    It holds the rows that have a treatment and proxies. They keep the strata and the assignment probabilities of the
    whole cohort, since they will be reweighted to stand for it.
    """
    rows = source.rows
    cohort = _encode_with_design(source, rows.cohort, warnings)
    attrition = _attrition(cohort, rows, is_adjusted=True)
    if not attrition.missing_rows:
        return cohort

    kept = attrition.kept
    study = cohort
    if not kept.all():
        study = _encode(source, rows.used, warnings=[])  # encoding the cohort gave the same warnings
        if cohort.strata is not None:
            study = replace(study, strata=_renumbered(cohort.strata[kept]))
        if cohort.propensity is not None:
            study = replace(study, propensity=cohort.propensity[kept])
    sample_size.check_recorded_outcomes(attrition.has_outcome[kept], study)
    return replace(study, attrition=attrition, awaits_adjustment=True)


def _attrition(cohort: Study, rows: Rows, is_adjusted: bool) -> Attrition:
    roles = cohort.roles
    return Attrition(
        cohort=replace(cohort, treatment_proxies=(), outcome_proxies=()),
        proxies=(*cohort.treatment_proxies, *cohort.outcome_proxies),
        has_outcome=~rows.columns[roles.outcome].missing[rows.cohort],
        has_treatment=~rows.columns[roles.treatment].missing[rows.cohort],
        has_design=rows.has_design[rows.cohort],
        borrowed={name: marked[rows.cohort] for name, marked in rows.borrowed.items()},
        kept=rows.used[rows.cohort],
        is_adjusted=is_adjusted,
    )


def _attrition_if_readable(source: _Source, study: Study, warnings: list[Caution]) -> Attrition | None:
    """Record who was lost, or warn and return None if the dropped rows hold a fault.

    Such a fault must not stop an analysis that drops those rows anyway.
    """
    cohort_warnings: list[Caution] = []
    try:
        cohort = _encode_with_design(source, source.rows.cohort, cohort_warnings)
        if study.is_yes_or_no and not cohort.is_yes_or_no:
            low, high = cohort.outcome_range
            cause = f"The yes-or-no outcome '{study.roles.outcome}' runs from {low:g} to {high:g}."
            remedy = design.filtering("Correct that, or filter those rows out")
            raise InputError(cause, code="wild_value", remedy=remedy)
    except InputError as error:
        cause = (
            "The bounds, and the check on who was lost, leave out the incomplete rows, because those hold a fault. "
            f"{error.cause}"
        )
        gist = "the bounds leave out the incomplete rows"
        warnings.append(Caution("loss_unchecked", cause, remedy=error.remedy, gist=gist))
        return None

    # A wild outcome in a dropped row still stretches the bounds, so it needs a warning too.
    has_warned = any(warning.code == "wild_value" for warning in warnings)
    if cohort.outcome_range != study.outcome_range and not has_warned:
        warnings.extend(warning for warning in cohort_warnings if warning.code == "wild_value")
    return _attrition(cohort, source.rows, is_adjusted=False)


def _kept_shares(source: _Source, study: Study) -> tuple[float, float]:
    """Return the weighted share of the cohort that is used, among the controls and then among the assigned."""
    rows = source.rows
    weights = np.ones(len(rows.used)) if source.sampling.weights is None else source.sampling.weights

    def kept_share(in_arm: np.ndarray) -> float:
        counted = in_arm & rows.cohort
        return float(np.average(rows.used[counted], weights=weights[counted]))

    instrument = study.roles.instrument
    is_control, is_assigned = _rows_at_levels(rows.columns[instrument], study.codings[instrument])
    return kept_share(is_control), kept_share(is_assigned)


def _participant_flow(rows: Rows, study: Study, adjusts: bool) -> dict[str, tuple[int, int]]:
    """Count the controls and the assigned at each stage of the participant flow, as in a CONSORT diagram.

    The counts come from the raw columns, so that no fault in a row can keep it out of them.
    """
    roles = study.roles
    is_control, is_assigned = _rows_at_levels(rows.columns[roles.instrument], study.codings[roles.instrument])
    _, is_treated = _rows_at_levels(rows.columns[roles.treatment], study.codings[roles.treatment])
    has_outcome = ~rows.columns[roles.outcome].missing
    analysed = rows.cohort if adjusts else rows.used

    # Someone who lacks only a stratum, cluster, weight or assignment probability is "excluded". Anyone who lacks the
    # outcome is "lost", and anyone who lacks another measurement is "incomplete". The "unmatched" are in a stratum with
    # one arm.
    lacks_only_design = rows.is_complete & ~rows.has_design & ~analysed
    followed = rows.cohort & ~lacks_only_design
    stages = {
        "assigned": np.ones(len(followed), dtype=bool),
        "excluded": ~followed,
        "treated": followed & is_treated,
        "lost": followed & ~has_outcome,
        "incomplete": followed & has_outcome & ~rows.is_complete,
        "unmatched": followed & rows.is_complete & ~analysed,
        "analysed": analysed,
    }
    return {
        stage: (int((people & is_control).sum()), int((people & is_assigned).sum())) for stage, people in stages.items()
    }


def _rows_at_levels(column: Column, coding: Coding) -> tuple[np.ndarray, np.ndarray]:
    """Mark the rows at the level that counts as 0, and those at the level that counts as 1."""

    def rows_at(level: str) -> np.ndarray:
        stored = [value for value in column.distinct() if column.text(value).casefold() == level.casefold()]
        return np.isin(column.values, stored)

    return rows_at(coding.zero), rows_at(coding.one)


def _encode_with_design(source: _Source, rows: np.ndarray, warnings: list[Caution]) -> Study:
    """Encode the marked rows, with their strata and their assignment probability where the design gives those."""
    study = _encode(source, rows, warnings)
    if not study.roles.strata:
        return replace(study, propensity=design.stated_propensity(source.rows.columns, study.roles, rows))
    strata = design.number_groups(study.stratum_columns)
    assigned_clusters = None if study.clusters_formed_later else study.clusters
    return replace(study, strata=strata, propensity=share_assigned(study.instrument, strata, assigned_clusters))


def _encode(source: _Source, rows: np.ndarray, warnings: list[Caution]) -> Study:
    """Encode the marked rows as a Study that does not yet have its strata or its assignment probability.

    A lost outcome or treatment gets a placeholder.
    """
    table = source.table
    roles = source.roles
    sampling = source.sampling
    columns = {name: column.keep(rows) for name, column in source.rows.columns.items()}

    treatment, treatment_coding = _encode_zero_or_one(columns[roles.treatment], "treatment", roles, warnings)
    instrument, instrument_coding = _encode_zero_or_one(columns[roles.instrument], "instrument", roles, warnings)
    has_outcome = ~columns[roles.outcome].missing
    recorded_outcomes, outcome_coding = variables.encode_outcome(
        columns[roles.outcome].keep(has_outcome), roles.counts_as_one.get(roles.outcome), warnings
    )
    codings = {roles.instrument: instrument_coding, roles.treatment: treatment_coding}
    if outcome_coding:
        codings[roles.outcome] = outcome_coding

    treatment_proxies = _encode_proxies(columns, roles, "treatment_proxies", warnings)
    outcome_proxies = _encode_proxies(columns, roles, "outcome_proxies", warnings)
    covariates = [
        variables.encode_covariate(columns[name], name in roles.categorical, warnings) for name in roles.covariates
    ]
    baseline, placebos = _encode_baseline_and_placebos(columns, roles, warnings)
    for name, column in columns.items():
        warnings.extend(level_warnings(column, _names_groups(name, roles)))

    # `given_weights` are the column's own. `weights` have lost any factor that only undoes unequal chances of
    # assignment.
    weights = given_weights = np.ones(len(instrument))
    has_whole_weights = False
    if roles.weights is not None and sampling.weights is not None:
        as_given = design.checked_weights(columns[roles.weights])
        has_whole_weights = bool(as_given.max() > 1 and not (as_given % 1).any())
        given_weights = as_given / as_given.mean()
        weights = sampling.weights[rows]
        weights = weights / weights.mean()

    return Study(
        roles=roles,
        outcome=_with_placeholders(recorded_outcomes, has_outcome, recorded_outcomes.mean()),
        treatment=treatment,
        instrument=instrument,
        treatment_proxies=treatment_proxies,
        outcome_proxies=outcome_proxies,
        covariates=tuple(covariate for covariate in covariates if covariate is not None),
        baseline=baseline,
        placebos=placebos,
        propensity=None,
        strata=None,
        clusters=None if sampling.clusters is None else _renumbered(sampling.clusters[rows]),
        stratum_columns=tuple(columns[name] for name in roles.strata),
        clusters_formed_later=source.rows.clusters_formed_later,
        weights=weights,
        given_weights=given_weights,
        has_whole_weights=has_whole_weights,
        row_labels=table.index[rows],
        dropped={},
        codings=codings,
        is_simulated=bool(table.attrs.get("simulated")),
        column_labels=_notes_on_columns(table, "column_labels", columns),
        outcome_range=(float(recorded_outcomes.min()), float(recorded_outcomes.max())),
        is_yes_or_no=bool(np.isin(recorded_outcomes, (0, 1)).all()),
        cut_from=_notes_on_columns(table, "cut_from", columns),
    )


def _encode_zero_or_one(column: Column, role: str, roles: Roles, warnings: list[Caution]) -> tuple[np.ndarray, Coding]:
    """Encode the treatment or the instrument, with 0 as the placeholder for a missing value."""
    is_known = ~column.missing
    recorded = column.keep(is_known)
    if recorded.labels is None:
        variables.numbers_of(recorded, role)  # called only to refuse infinite values
    values, coding = encode_binary(recorded, role, roles.counts_as_one.get(column.name))
    if column.name not in roles.counts_as_one:
        warnings.extend(coding_doubts(recorded, role, coding))
    return _with_placeholders(values, is_known, 0.0), coding


def _encode_proxies(
    columns: dict[str, Column], roles: Roles, side: str, warnings: list[Caution]
) -> tuple[Variable, ...]:
    return tuple(
        variables.encode_proxy(columns[name], ROLES[side].name, name in roles.categorical, warnings)
        for name in getattr(roles, side)
    )


def _encode_baseline_and_placebos(
    columns: dict[str, Column], roles: Roles, warnings: list[Caution]
) -> tuple[Variable | None, tuple[Variable, ...]]:
    """Encode the baseline and the placebos as covariates are encoded, leaving out any that does not vary."""
    encoded = {}
    for role, name in columns_by_role(roles):
        if role.field not in ("baseline", "placebos"):
            continue
        # A baseline that is also a covariate or a proxy has given its warnings in that role.
        has_warned = name in (*roles.covariates, *roles.outcome_proxies)
        new_warnings = [] if has_warned else warnings
        variable = variables.encode_covariate(columns[name], name in roles.categorical, new_warnings, role.name)
        if variable is not None:
            encoded[name] = variable
    baseline = None if roles.baseline is None else encoded.get(roles.baseline)
    return baseline, tuple(encoded[name] for name in roles.placebos if name in encoded)


def _notes_on_columns(table: pd.DataFrame, attribute: str, columns: dict[str, Column]) -> dict[str, str]:
    """Return the text that `table.attrs[attribute]` holds for each of these columns."""
    return {name: str(text) for name, text in table.attrs.get(attribute, {}).items() if name in columns and text}


def _with_placeholders(recorded_values: np.ndarray, is_recorded: np.ndarray, placeholder: float) -> np.ndarray:
    values = np.full(len(is_recorded), placeholder)
    values[is_recorded] = recorded_values
    return values


def _renumbered(groups: np.ndarray) -> np.ndarray:
    """Number the groups from 0 with no gaps, in order of first appearance."""
    numbers, _ = pd.factorize(groups)
    return numbers
