"""Who was assigned, which of them an analysis can use, and why it cannot use the others.

Everyone is counted first. A person leaves the count only for a reason that was fixed before assignment, and the result
names that reason. All the others form the *cohort*, which the participant flow, the test of attrition and the
worst-case (Manski) bounds describe. The estimators then *use* those of the cohort who have what they need.

A person's *measurements* are the outcome, the treatment and the proxies, which are earlier measures of a latent trait.
Her *design* values are her stratum, cluster, weight and assignment probability. A *gap* is a blank in any of these, and
she is *lost* if she lacks the outcome or the treatment. Incomplete rows are either dropped or *adjusted for*, by
imputing and reweighting. A blank design value is filled from a *donor*, a random person in the same arm (`donors.py`).
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from proxiv_core.errors import Caution, InputError, Remedy, Severity
from proxiv_core.formatting import quoted
from proxiv_core.study import design
from proxiv_core.study.attrition import SIZEABLE_LOSS
from proxiv_core.study.binary import encode_binary, two_levels
from proxiv_core.study.columns import Column, read_column
from proxiv_core.study.donors import with_borrowed_values
from proxiv_core.study.never_recorded import Arms, never_recorded
from proxiv_core.study.one_arm_strata import in_one_arm_strata, one_arm_strata_warning
from proxiv_core.study.role_table import IfBlank
from proxiv_core.study.roles import Roles, columns_by_role

# Above this share of the rows, the note on dropped rows adds that the rest may differ. It is a judgement, and changes
# only that wording.
_MANY_DROPPED = 0.05

# The treatment was probably not recorded for controls if its blank share among them exceeds that among the assigned by
# this much. It is a judgement, set well above the usual differences in attrition.
_EXCESS_BLANK_CONTROLS = 0.5

# Blank clusters are read as a pattern only among at least this many people of one arm and one treatment. It is a
# judgement, so that one or two stray blanks cannot change the design.
_FEWEST_IN_CELL = 5

# Several sets of rows, each under the name of a column or of a reason. Each array marks rows of the table.
_NamedRows = dict[str, np.ndarray]

COUNT_AS_UNTREATED = Remedy(
    "If they could not take it, count them as untreated with Roles(blank_controls_untreated=True).",
    "If they could not take it, count them as untreated on the Roles page.",
    "If they could not take it, count them as untreated with --blank-controls-untreated.",
)


@dataclass(frozen=True, eq=False)
class Rows:
    """The choice of rows for one analysis. Every array has an entry for each row of the table.

    Attributes
    ----------
    columns : dict
        The columns that have a role, with some blanks filled from donors.
    borrowed : dict
        For each such column, the rows that were filled.
    cohort, used : ndarray
        Everyone who is counted, and those of them whom the estimators see.
    is_lost : ndarray
        Who lacks something from after assignment: the outcome or the treatment.
    is_complete : ndarray
        Who has every measurement: the outcome, the treatment and the proxies.
    has_design : ndarray
        Who has every value of the design: the stratum, cluster, weight and assignment probability.
    clusters_formed_later : bool
        Whether the clusters are groups in which people were treated, and not groups that were assigned.
    dropped : dict
        How many rows are not analysed, by reason.
    left_out : tuple of str
        The kinds of people for whom a column was never recorded.
    """

    columns: dict[str, Column]
    borrowed: dict[str, np.ndarray]
    cohort: np.ndarray
    used: np.ndarray
    is_lost: np.ndarray
    is_complete: np.ndarray
    has_design: np.ndarray
    clusters_formed_later: bool
    dropped: dict[str, int]
    left_out: tuple[str, ...]
    warnings: list[Caution]


def control_uptake(treatment: Column, instrument: Column, roles: Roles) -> tuple[Column, list[Caution]]:
    """Deal with a treatment that is blank for controls, as it often is where they could not take it.

    Returns the treatment, with those blanks counted as untreated if the roles say so, and any warning about them.
    """
    if not treatment.missing.any() or treatment.missing.all() or two_levels(instrument) is None:
        return treatment, []  # either all is well, or a later check gives a clearer error
    arm, _ = encode_binary(instrument, "instrument", roles.counts_as_one.get(instrument.name))
    is_control = arm == 0
    is_blank_control = is_control & treatment.missing
    n_blank = is_blank_control.sum()
    finding = f"The treatment '{treatment.name}' is blank for {n_blank:,} of the {is_control.sum():,} controls"

    if roles.blank_controls_untreated:
        if not n_blank:
            return treatment, []
        gist = f"{n_blank:,} controls with a blank treatment count as untreated"
        note = Caution("controls_untreated", f"{finding}, who are counted as untreated.", "note", gist=gist)
        return _as_untreated(treatment, is_blank_control, roles), [note]

    if n_blank == is_control.sum():
        cause = f"{finding}, so the arms cannot be compared."
        raise InputError(cause, code="recorded_in_one_arm", remedy=COUNT_AS_UNTREATED)
    excess_blank = treatment.missing[is_control].mean() - treatment.missing[~is_control].mean()
    if excess_blank < _EXCESS_BLANK_CONTROLS:
        return treatment, []
    gist = f"'{treatment.name}' is blank for most controls"
    return treatment, [Caution("blank_control_uptake", f"{finding}.", "serious", COUNT_AS_UNTREATED, gist)]


def _as_untreated(treatment: Column, rows: np.ndarray, roles: Roles) -> Column:
    """Return the treatment with the marked rows set to the level that means untreated."""
    if len(treatment.distinct()) > 1:
        is_treated, _ = encode_binary(treatment, "treatment", roles.counts_as_one.get(treatment.name))
        untreated_value = treatment.values[is_treated == 0][0]
        return replace(treatment, values=np.where(rows, untreated_value, treatment.values))

    # Everyone who is recorded took the treatment, so the column has no level yet for those who did not.
    if treatment.labels is not None:
        [only_value] = treatment.distinct()
        taken = treatment.text(only_value)
        treatment = Column(treatment.name, np.where(treatment.missing, np.nan, 1.0), labels=(f"not {taken}", taken))
    return replace(treatment, values=np.where(rows, 0.0, treatment.values))


def choose_rows(columns: dict[str, Column], roles: Roles, adjusts: bool) -> Rows:
    """Decide who is in the cohort, and which of them the estimators see.

    If the analysis `adjusts` for missing values, it analyses the whole cohort. Otherwise it drops incomplete rows.
    """
    has_arm = ~columns[roles.instrument].missing
    is_lost = _lost_rows(columns, roles)
    formed_later = _clusters_formed_later(columns, roles, has_arm & ~is_lost)
    # Where clusters formed after assignment, a blank one means that the person was in no group, and is no gap.
    roles_needed = replace(roles, cluster=None) if formed_later else roles
    measurement_gaps = _gaps(columns, roles_needed, "incomplete")
    design_gaps = _gaps(columns, roles_needed, "unknown_design")

    # Two lists of reasons grow side by side. `exclusions` keep a row out of the cohort, and `faults` keep it from being
    # a complete case.
    exclusions = {f"no value for the instrument '{roles.instrument}'": ~has_arm}
    faults = {
        f"no value for the {role.name} '{name}'": columns[name].missing
        for role, name in columns_by_role(roles_needed)
        if role.if_blank != "kept"
    }

    # A weight of zero puts a person outside the population. But a follow-up file gives one to everyone who was lost,
    # and for them it counts as a blank.
    if roles.weights is not None:
        weights = columns[roles.weights]
        is_zero = design.checked_weights(weights) == 0
        reason = f"a weight of zero in '{roles.weights}'"
        exclusions[reason] = is_zero & ~is_lost
        faults[reason] = is_zero
        design_gaps[roles.weights] = weights.missing | is_zero
        columns = columns | {roles.weights: replace(weights, values=np.where(is_zero, np.nan, weights.values))}

    cohort = ~_in_any(exclusions)
    is_complete_case = ~_in_any(faults)
    _check_recorded_in_each_arm(columns[roles.instrument], measurement_gaps, design_gaps, has_arm)
    if not is_complete_case.any():
        cause = _reasons_in_words(_count_by_reason(faults)) or "the table is empty"
        raise InputError(f"No rows are usable: {cause}. Choose other columns, or check the filters.", code="no_rows")

    # A kind of person who all lack a column, such as everyone in one city, is no dropout, and so leaves the cohort.
    is_never_recorded, kinds = _kinds_never_recorded(columns, roles, measurement_gaps | design_gaps, is_lost, cohort)
    exclusions["values that were never recorded for their kind"] = is_never_recorded
    cohort &= ~is_never_recorded
    columns, borrowed = _with_donors(columns, roles, list(design_gaps), is_lost, cohort)

    warnings = []
    if roles.cluster and formed_later:
        warnings.append(_own_clusters_note(columns[roles.cluster], cohort))

    analysed = cohort if adjusts else is_complete_case
    is_unmatched = in_one_arm_strata(columns, roles, analysed)
    if is_unmatched.any():
        # A stratum that lost its other arm was still assigned, and so still counts in the bounds and the attrition.
        was_never_matched = in_one_arm_strata(columns, roles, cohort)
        by_attrition = bool((is_unmatched & ~was_never_matched).any())
        warnings.append(one_arm_strata_warning(columns, roles, is_unmatched, analysed, by_attrition))
        reason = f"no one in the other arm of their stratum of {quoted(roles.strata)}"
        exclusions[reason] = was_never_matched
        faults[reason] = is_unmatched
        cohort = cohort & ~was_never_matched

    has_design = ~_in_any(design_gaps) if design_gaps else np.ones(len(cohort), dtype=bool)
    if adjusts:
        # A lost outcome is predicted in its own row. A row with any other gap is represented by reweighting the rest.
        other_gaps = {name: rows for name, rows in measurement_gaps.items() if name != roles.outcome}
        used = cohort & ~_in_any(other_gaps) & (has_design | is_lost)
        dropped = _count_by_reason(exclusions)
    else:
        used = ~_in_any(faults)
        dropped = _count_by_reason(faults)
    if dropped:
        warnings.append(_rows_dropped_note(dropped, len(used)))

    return Rows(
        columns=columns,
        borrowed=borrowed,
        cohort=cohort,
        used=used,
        is_lost=is_lost,
        is_complete=~_in_any(measurement_gaps),
        has_design=has_design,
        clusters_formed_later=formed_later,
        dropped=dropped,
        left_out=tuple(kinds),
        warnings=warnings,
    )


def lost_in_no_group(table: pd.DataFrame, roles: Roles, by: str) -> list[Caution]:
    """Warn if some of the people who were lost have no value of the column `by`, so that no subgroup counts them."""
    names = [name for role, name in columns_by_role(roles) if role.if_blank != "kept"]
    columns = {name: read_column(table, name, names_groups=True) for name in (*names, by)}
    columns[roles.treatment], _ = control_uptake(columns[roles.treatment], columns[roles.instrument], roles)
    columns = _among(columns, ~columns[roles.instrument].missing)
    has_no_group = columns[by].missing
    is_lost = _lost_rows(columns, roles)
    uncounted = has_no_group & is_lost
    if not uncounted.any():
        return []

    cause = (
        f"Of the {is_lost.sum():,} rows that were lost, {uncounted.sum():,} have no value for '{by}'. They cannot be "
        "placed in a group, so each group's flow, test of attrition and bounds leave them out."
    )
    remedy = Remedy("Fill in their group, or report the attrition and the bounds of the whole study.")
    severity: Severity = "note"
    if uncounted.mean() >= SIZEABLE_LOSS and Arms.of(columns, roles).came_with_loss(has_no_group, is_lost):
        severity = "serious"
    gist = f"{uncounted.sum():,} people who were lost are in no group"
    return [Caution("lost_in_no_group", cause, severity, remedy, gist)]


def _lost_rows(columns: Mapping[str, Column], roles: Roles) -> np.ndarray:
    """Mark the rows that lack a measurement from after assignment."""
    gaps = {
        name: columns[name].missing
        for role, name in columns_by_role(roles)
        if role.if_blank == "incomplete" and not role.is_before_assignment
    }
    return _in_any(gaps)


def _gaps(columns: Mapping[str, Column], roles: Roles, if_blank: IfBlank) -> _NamedRows:
    """Mark the rows that lack each column, for the roles in which a blank has this effect."""
    return {name: columns[name].missing for role, name in columns_by_role(roles) if role.if_blank == if_blank}


def _in_any(named_rows: _NamedRows) -> np.ndarray:
    return np.any(list(named_rows.values()), axis=0)


def _among(columns: Mapping[str, Column], rows: np.ndarray) -> dict[str, Column]:
    """Return the columns with only the marked rows."""
    if rows.all():
        return dict(columns)
    return {name: column.keep(rows) for name, column in columns.items()}


def _in_whole_table(values: np.ndarray, rows: np.ndarray, elsewhere: np.ndarray) -> np.ndarray:
    """Put values for the marked rows back in their places, with the values of `elsewhere` in the other rows."""
    whole = elsewhere.copy()
    whole[rows] = values
    return whole


def _kinds_never_recorded(
    columns: Mapping[str, Column], roles: Roles, gaps: _NamedRows, is_lost: np.ndarray, cohort: np.ndarray
) -> tuple[np.ndarray, list[str]]:
    """Apply `never_recorded` to the cohort. Return the rows of the table that it marks, and its phrases."""
    no_one = np.zeros(len(cohort), dtype=bool)
    if not _in_any(gaps)[cohort].any():
        return no_one, []
    cohort_columns = _among(columns, cohort)
    cohort_gaps = {name: missing[cohort] for name, missing in gaps.items()}
    background = [cohort_columns[name] for name in dict.fromkeys((*roles.covariates, *roles.strata))]
    left_out, kinds = never_recorded(cohort_gaps, background, is_lost[cohort], Arms.of(cohort_columns, roles))
    return _in_whole_table(left_out, cohort, elsewhere=no_one), kinds


def _with_donors(
    columns: dict[str, Column], roles: Roles, design_columns: list[str], is_lost: np.ndarray, cohort: np.ndarray
) -> tuple[dict[str, Column], _NamedRows]:
    """Apply `with_borrowed_values` to the cohort. Return the table's columns, and the rows of each that were filled."""
    filled, borrowed_in_cohort = with_borrowed_values(_among(columns, cohort), roles, design_columns, is_lost[cohort])
    no_one = np.zeros(len(cohort), dtype=bool)
    columns = dict(columns)
    borrowed = {}
    for name, rows in borrowed_in_cohort.items():
        values = _in_whole_table(filled[name].values, cohort, elsewhere=columns[name].values)
        columns[name] = replace(columns[name], values=values)
        borrowed[name] = _in_whole_table(rows, cohort, elsewhere=no_one)
    return columns, borrowed


def _clusters_formed_later(columns: Mapping[str, Column], roles: Roles, recorded: np.ndarray) -> bool:
    """Say whether the clusters are groups in which something was delivered, such as therapy groups.

    That is a partially nested design (Bauer, Sterba and Hallfors, 2008), in which a blank cluster means no group. It is
    recognised by crossing the arm with the treatment: in one of those four cells, most of the `recorded` people have a
    blank cluster.
    """
    if roles.cluster is None:
        return False
    is_blank = columns[roles.cluster].missing[recorded]
    if is_blank.all() or not is_blank.any():
        return False
    cells = design.number_groups([columns[name].keep(recorded) for name in (roles.instrument, roles.treatment)])
    cell_sizes = np.bincount(cells)
    is_mostly_blank = np.bincount(cells, is_blank) > cell_sizes / 2
    return bool((is_mostly_blank & (cell_sizes >= _FEWEST_IN_CELL)).any())


def _own_clusters_note(cluster: Column, cohort: np.ndarray) -> Caution:
    count = (cluster.missing & cohort).sum()
    message = (
        f"The cluster '{cluster.name}' is blank for {count:,} people. That is taken to mean that they were in no "
        "group, as where only some people attend group therapy. Each of them counts as a cluster of one, and people "
        "are taken to have been assigned one by one. If they were assigned in groups, the intervals are too narrow: "
        "give those groups as the cluster."
    )
    return Caution("own_clusters", message, "note", gist=f"{count:,} people with no '{cluster.name}' each count alone")


def _rows_dropped_note(dropped: dict[str, int], n_rows: int) -> Caution:
    total = sum(dropped.values())
    message = f"Rows left out: {total:,} of {n_rows:,} ({_reasons_in_words(dropped)})."
    if total > _MANY_DROPPED * n_rows:
        message += " The estimates describe the people who remain, who may differ from those left out."
    return Caution("rows_dropped", message, "note", gist=f"{total:,} of {n_rows:,} rows are left out")


def _check_recorded_in_each_arm(
    instrument: Column, measurement_gaps: _NamedRows, design_gaps: _NamedRows, has_arm: np.ndarray
) -> None:
    """Raise InputError if the table has two arms, but a column that is needed has values in only one of them."""
    if len(instrument.distinct()) < 2:
        return
    for name, missing in (measurement_gaps | design_gaps).items():
        arms_where_recorded = instrument.values[has_arm & ~missing]
        if not len(arms_where_recorded) or np.ptp(arms_where_recorded) > 0:
            continue
        if name in measurement_gaps:
            finding = "is recorded"
            remedy = Remedy("If a blank means no or zero, write that in the file.")
        else:
            finding = "has a usable value"
            remedy = Remedy("The design must be known for both arms. Fill it in, or leave this column out.")
        cause = f"'{name}' {finding} in only one arm of '{instrument.name}', so the arms cannot be compared."
        raise InputError(cause, code="recorded_in_one_arm", remedy=remedy)


def _count_by_reason(rows_by_reason: _NamedRows) -> dict[str, int]:
    """Count each marked row once, under the first reason that applies to it. Reasons with no rows are left out."""
    counts = {}
    is_counted: np.ndarray | np.bool_ = np.False_
    for reason, rows in rows_by_reason.items():
        count = int((rows & ~is_counted).sum())
        if count:
            counts[reason] = count
        is_counted = is_counted | rows
    return counts


def _reasons_in_words(counts: dict[str, int]) -> str:
    return "; ".join(f"{count:,} with {reason}" for reason, count in counts.items())
