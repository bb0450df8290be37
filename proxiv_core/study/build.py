"""From a table and its roles to a Study."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from proxiv_core.errors import Caution, InputError, Remedy
from proxiv_core.study import design, variables
from proxiv_core.study.assignment import share_assigned
from proxiv_core.study.attrition import attrition_warnings
from proxiv_core.study.binary import Coding, coding_doubts, encode_binary
from proxiv_core.study.columns import Column, read_column
from proxiv_core.study.construction import construction_warnings, date_columns
from proxiv_core.study.design_warnings import design_warnings
from proxiv_core.study.donors import borrowing_warning
from proxiv_core.study.people import expand_counts, repetition_warnings
from proxiv_core.study.role_table import ROLES, SIDES
from proxiv_core.study.roles import Roles, columns_by_role
from proxiv_core.study.rows import Rows, choose_rows, control_uptake
from proxiv_core.study.study import Attrition, Study
from proxiv_core.tables.frames import as_pandas


class _Source(NamedTuple):
    """A table as it was read, from which the study and its whole cohort are each encoded."""

    table: pd.DataFrame
    roles: Roles
    rows: Rows
    sampling: design.Sampling


def build_study(table: pd.DataFrame, roles: Roles, missing: str = "drop") -> Study:
    """Read the columns, count everyone, choose the rows, encode them, and check all that needs no fitting."""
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
    except InputError:  # if the fault is in the rows used, it is raised again
        sampling = design.read_sampling(rows.columns, roles, rows.used, rows.clusters_formed_later)
    warnings += [*rows.warnings, *sampling.warnings]

    source = _Source(table, roles, rows, sampling)
    study = _awaiting_adjustment(source, warnings) if adjusts else _complete_cases(source, warnings)
    flow = _flow(rows, study, adjusts)
    study = replace(study, flow=flow, dropped=rows.dropped, left_out=rows.left_out, warnings=tuple(warnings))

    design.check_folds(study, folds=2)
    variables.check_width(study)
    variables.check_no_copies(study)
    if study.attrition:
        warnings += attrition_warnings(study.attrition)
        warnings += borrowing_warning(study.attrition.borrowed, rows.is_lost[rows.cohort])
    warnings += [*repetition_warnings(table, study, rows.used), *design_warnings(study)]
    warnings += construction_warnings(study, date_columns(table))
    return replace(study, warnings=tuple(warnings))


def _read_columns(table: pd.DataFrame, roles: Roles) -> dict[str, Column]:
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


def _flow(rows: Rows, study: Study, adjusts: bool) -> dict[str, tuple[int, int]]:
    """The controls and the assigned at each stage of `Result.flow`. No fault in a row can keep it from this count."""
    roles, columns = study.roles, rows.columns
    arms = _at_levels(columns[roles.instrument], study.codings[roles.instrument])
    _, is_treated = _at_levels(columns[roles.treatment], study.codings[roles.treatment])
    has_outcome = ~columns[roles.outcome].missing
    analysed = rows.cohort if adjusts else rows.used
    # Someone who lacks nothing but a value of the design is excluded. Anyone who lacks more is lost, or incomplete.
    followed = rows.cohort & (analysed | rows.has_design | ~rows.is_complete)
    stages = {
        "assigned": np.ones(len(followed), dtype=bool),
        "excluded": ~followed,
        "treated": followed & is_treated,
        "lost": followed & ~has_outcome,
        "incomplete": followed & has_outcome & ~rows.is_complete,
        "unmatched": followed & rows.is_complete & ~analysed,
        "analysed": analysed,
    }
    return {stage: (int((people & arms[0]).sum()), int((people & arms[1]).sum())) for stage, people in stages.items()}


def _at_levels(column: Column, coding: Coding) -> tuple[np.ndarray, np.ndarray]:
    """The rows at the level that counts as 0, and those at the level that counts as 1."""

    def at(level: str) -> np.ndarray:
        stored = [value for value in column.distinct() if column.text(value).casefold() == level.casefold()]
        return np.isin(column.values, stored)

    return at(coding.zero), at(coding.one)


def _names_groups(name: str, roles: Roles) -> bool:
    return name in (*roles.strata, *roles.categorical, roles.cluster)


def _encode(source: _Source, rows: np.ndarray, warnings: list[Caution]) -> Study:
    """Without its strata and propensity. A lost outcome or treatment gets a placeholder."""
    table, roles, chosen, sampling = source
    columns = {name: column.keep(rows) for name, column in chosen.columns.items()}
    treatment, treatment_coding = _binary(columns[roles.treatment], "treatment", roles, warnings)
    instrument, instrument_coding = _binary(columns[roles.instrument], "instrument", roles, warnings)
    has_outcome = ~columns[roles.outcome].missing
    recorded, outcome_coding = variables.encode_outcome(
        columns[roles.outcome].keep(has_outcome), roles.counts_as_one.get(roles.outcome), warnings
    )
    codings = {roles.instrument: instrument_coding, roles.treatment: treatment_coding}
    if outcome_coding:
        codings[roles.outcome] = outcome_coding
    proxies = {
        side: tuple(
            variables.encode_proxy(columns[name], ROLES[side].name, name in roles.categorical, warnings)
            for name in getattr(roles, side)
        )
        for side in SIDES
    }
    covariates = [
        variables.encode_covariate(columns[name], name in roles.categorical, warnings) for name in roles.covariates
    ]
    in_use = {*roles.covariates, *roles.outcome_proxies}
    earlier = {
        # A baseline with another role was warned of there.
        name: variables.encode_covariate(
            columns[name], name in roles.categorical, [] if name in in_use else warnings, role.name
        )
        for role, name in columns_by_role(roles)
        if role.field in ("baseline", "placebos")
    }
    for name, column in columns.items():
        warnings.extend(variables.doubtful_levels(column, _names_groups(name, roles)))
    weights = given = np.ones(len(instrument))
    if roles.weights is not None and sampling.weights is not None:
        weights, given = sampling.weights[rows], design.checked_weights(columns[roles.weights])
        weights = weights / weights.mean()
    return Study(
        roles=roles,
        outcome=_filled(recorded, has_outcome, recorded.mean()),
        treatment=treatment,
        instrument=instrument,
        treatment_proxies=proxies["treatment_proxies"],
        outcome_proxies=proxies["outcome_proxies"],
        covariates=tuple(covariate for covariate in covariates if covariate),
        baseline=earlier.get(roles.baseline or ""),
        placebos=tuple(filter(None, map(earlier.get, roles.placebos))),
        propensity=None,
        strata=None,
        clusters=None if sampling.clusters is None else pd.factorize(sampling.clusters[rows])[0],
        stratum_columns=tuple(columns[name] for name in roles.strata),
        clusters_formed_later=chosen.clusters_formed_later,
        weights=weights,
        given_weights=given if roles.weights is None else given / given.mean(),
        has_whole_weights=bool(given.max() > 1 and not (given % 1).any()),
        row_labels=table.index[rows],
        dropped={},
        codings=codings,
        is_simulated=bool(table.attrs.get("simulated")),
        column_labels=_noted(table, "column_labels", columns),
        outcome_range=(float(recorded.min()), float(recorded.max())),
        is_yes_or_no=bool(np.isin(recorded, (0, 1)).all()),
        cut_from=_noted(table, "cut_from", columns),
    )


def _noted(table: pd.DataFrame, attribute: str, columns: dict[str, Column]) -> dict[str, str]:
    return {name: str(text) for name, text in table.attrs.get(attribute, {}).items() if name in columns and text}


def _filled(recorded: np.ndarray, where: np.ndarray, placeholder: float) -> np.ndarray:
    values = np.full(len(where), placeholder)
    values[where] = recorded
    return values


def _binary(column: Column, role: str, roles: Roles, warnings: list[Caution]) -> tuple[np.ndarray, Coding]:
    known, column = ~column.missing, column.keep(~column.missing)
    if column.labels is None:
        variables.numbers_of(column, role)  # refuses infinities
    values, coding = encode_binary(column, role, roles.counts_as_one.get(column.name))
    if column.name not in roles.counts_as_one:
        warnings.extend(coding_doubts(column, role, coding))
    return _filled(values, known, 0.0), coding


def _under_design(source: _Source, rows: np.ndarray, warnings: list[Caution]) -> Study:
    """These rows, with the strata and the known assignment probability where the design gives them."""
    study, columns = _encode(source, rows, warnings), source.rows.columns
    if not study.roles.strata:
        return replace(study, propensity=design.stated_propensity(columns, study.roles, rows))
    strata = design.number_groups(list(study.stratum_columns))
    units = None if study.clusters_formed_later else study.clusters
    return replace(study, strata=strata, propensity=share_assigned(study.instrument, strata, units))


def _loss(cohort: Study, rows: Rows, is_adjusted: bool) -> Attrition:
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


def _complete_cases(source: _Source, warnings: list[Caution]) -> Study:
    """The rows that lack nothing, beside the cohort from which they remain."""
    rows = source.rows
    study = _under_design(source, rows.used, warnings)
    if (rows.cohort == rows.used).all():
        return study
    # Within strata, the share assigned is already that among the rows that remain.
    if study.propensity is not None and study.strata is None:
        study = replace(study, propensity=design.propensity_among_kept(study.propensity, _kept_shares(source, study)))
    return replace(study, attrition=_loss_if_readable(source, study, warnings))


def _kept_shares(source: _Source, study: Study) -> tuple[float, float]:
    """The weighted share of the cohort that is used, among the controls and among the assigned."""
    rows, name = source.rows, study.roles.instrument
    weights = np.ones(len(rows.used)) if source.sampling.weights is None else source.sampling.weights
    controls, assigned = (
        float(np.average(rows.used[arm & rows.cohort], weights=weights[arm & rows.cohort]))
        for arm in _at_levels(rows.columns[name], study.codings[name])
    )
    return controls, assigned


def _loss_if_readable(source: _Source, study: Study, warnings: list[Caution]) -> Attrition | None:
    """A fault in rows that are dropped anyway must not stop the analysis."""
    doubts: list[Caution] = []
    try:
        cohort = _under_design(source, source.rows.cohort, doubts)
        if study.is_yes_or_no and not cohort.is_yes_or_no:
            low, high = cohort.outcome_range
            cause = f"The yes-or-no outcome '{study.roles.outcome}' runs from {low:g} to {high:g}."
            raise InputError(
                cause, code="wild_value", remedy=design.filtering("Correct that, or filter those rows out")
            )
    except InputError as error:
        cause = f"The bounds, and the check on who was lost, leave out the incomplete rows. With them: {error.cause}"
        gist = "the bounds leave out the incomplete rows"
        warnings.append(Caution("loss_unchecked", cause, remedy=error.remedy, gist=gist))
        return None
    # A wild outcome in a dropped row still stretches the bounds.
    if cohort.outcome_range != study.outcome_range and not any(each.code == "wild_value" for each in warnings):
        warnings.extend(each for each in doubts if each.code == "wild_value")
    return _loss(cohort, source.rows, is_adjusted=False)


def _awaiting_adjustment(source: _Source, warnings: list[Caution]) -> Study:
    """The rows with a treatment and proxies, under the whole cohort's design."""
    rows = source.rows
    cohort = _under_design(source, rows.cohort, warnings)
    attrition = _loss(cohort, rows, is_adjusted=True)
    if not attrition.missing_rows:
        return cohort
    study = cohort
    if not attrition.kept.all():
        study = replace(
            _encode(source, rows.used, []),
            strata=None if cohort.strata is None else pd.factorize(cohort.strata[attrition.kept])[0],
            propensity=None if cohort.propensity is None else cohort.propensity[attrition.kept],
        )
    design.check_recorded(attrition.has_outcome[attrition.kept], study)
    return replace(study, attrition=attrition, awaits_adjustment=True)
