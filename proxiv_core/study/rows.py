"""Who was assigned, which of them an analysis can use, and why it cannot use the others.

Everyone is counted first. A person leaves the count only for a reason that was fixed before assignment, and the
result names it. All the others form the cohort, which the flow, the test of attrition and the bounds describe. The
estimators then see those of the cohort who have what they need.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from proxiv_core.errors import Caution, InputError, Remedy, Severity
from proxiv_core.formatting import quoted
from proxiv_core.study import design
from proxiv_core.study.attrition import ADJUST, NEGLIGIBLE
from proxiv_core.study.binary import encode_binary, two_levels
from proxiv_core.study.columns import Column, read_column
from proxiv_core.study.donors import with_borrowed_values
from proxiv_core.study.never_recorded import Arms, never_recorded
from proxiv_core.study.role_table import IfBlank
from proxiv_core.study.roles import Roles, columns_by_role

_MANY_DROPPED = 0.05
_MOSTLY_CONTROLS = 0.5  # the share of controls whose treatment is blank, less that of the assigned
_FEWEST_IN_CELL = 5  # people of one arm and one treatment; fewer show no pattern
COUNT_AS_UNTREATED = Remedy(
    "If they could not take it, count them as untreated with Roles(blank_controls_untreated=True).",
    "If they could not take it, count them as untreated on the Roles page.",
    "If they could not take it, count them as untreated with --blank-controls-untreated.",
)


@dataclass(frozen=True, eq=False)
class Rows:
    """Arrays are by row of the table.

    Attributes
    ----------
    columns : dict
        Those that have a role, with values from donors where `borrowed` marks them.
    cohort, used : ndarray
        Everyone who is counted, and those of them whom the estimators see.
    is_lost : ndarray
        Who lacks something from after assignment: the outcome or the treatment.
    is_complete, has_design : ndarray
        Who has every measurement, and who has every value of the design.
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
    """The treatment, with the control arm's blanks counted as untreated if the roles say so; and what to say of it."""
    if not treatment.missing.any() or treatment.missing.all() or two_levels(instrument) is None:
        return treatment, []
    is_control = encode_binary(instrument, "instrument", roles.counts_as_one.get(instrument.name))[0] == 0
    blank = is_control & treatment.missing
    which = f"The treatment '{treatment.name}' is blank for {blank.sum():,} of the {is_control.sum():,} controls"
    if not roles.blank_controls_untreated:
        if blank.sum() == is_control.sum():
            cause = f"{which}, so the arms cannot be compared."
            raise InputError(cause, code="recorded_in_one_arm", remedy=COUNT_AS_UNTREATED)
        if treatment.missing[is_control].mean() - treatment.missing[~is_control].mean() < _MOSTLY_CONTROLS:
            return treatment, []
        gist = f"'{treatment.name}' is blank for most controls"
        return treatment, [Caution("blank_control_uptake", f"{which}.", "serious", COUNT_AS_UNTREATED, gist)]
    if not blank.any():
        return treatment, []
    if len(treatment.distinct()) == 1:
        treatment, untreated = _with_untreated_level(treatment)
    else:
        is_treated = encode_binary(treatment, "treatment", roles.counts_as_one.get(treatment.name))[0]
        untreated = treatment.values[is_treated == 0][0]
    filled = replace(treatment, values=np.where(blank, untreated, treatment.values))
    gist = f"{blank.sum():,} controls with a blank treatment count as untreated"
    return filled, [Caution("controls_untreated", f"{which}, who are counted as untreated.", "note", gist=gist)]


def _with_untreated_level(treatment: Column) -> tuple[Column, float]:
    """Where everyone who is recorded took the treatment, the column has no level yet for those who did not."""
    if treatment.labels is None:
        return treatment, 0.0
    taken = treatment.text(treatment.distinct()[0])
    return Column(treatment.name, np.where(treatment.missing, np.nan, 1.0), (f"not {taken}", taken)), 0.0


def choose_rows(columns: dict[str, Column], roles: Roles, adjusts: bool) -> Rows:
    is_assigned = ~columns[roles.instrument].missing
    is_lost = _lost_rows(columns, roles)
    formed_later = _clusters_formed_later(columns, roles, is_assigned & ~is_lost)
    measurement_gaps = _gaps(columns, roles, "incomplete")
    design_gaps = _gaps(columns, roles, "unknown_design", but="cluster" if formed_later else "")
    faults = {
        f"no value for the {role.name} '{name}'": columns[name].missing
        for role, name in columns_by_role(roles)
        if role.if_blank != "kept" and not (role.field == "cluster" and formed_later)
    }
    exclusions = {f"no value for the instrument '{roles.instrument}'": ~is_assigned}

    # A weight of zero puts a person outside the population. But a follow-up file gives it to those who were lost.
    if roles.weights is not None:
        weights = columns[roles.weights]
        is_zero = design.checked_weights(weights) == 0
        reason = f"a weight of zero in '{roles.weights}'"
        faults[reason] = is_zero
        exclusions[reason] = is_zero & ~is_lost
        design_gaps[roles.weights] = weights.missing | is_zero
        columns = columns | {roles.weights: replace(weights, values=np.where(is_zero, np.nan, weights.values))}

    is_usable = ~_any(faults)
    cohort = ~_any(exclusions)
    _check_recorded_in_each_arm(columns[roles.instrument], measurement_gaps, design_gaps, is_assigned)
    if not is_usable.any():
        cause = _listed(_counted(faults)) or "the table is empty"
        raise InputError(f"No rows are usable: {cause}. Choose other columns, or check the filters.", code="no_rows")

    never, kinds = _kinds_never_recorded(columns, roles, measurement_gaps | design_gaps, is_lost, cohort)
    exclusions["values that were never recorded for their kind"] = never
    cohort &= ~never
    columns, borrowed = _with_donors(columns, roles, list(design_gaps), is_lost, cohort)

    warnings = [_own_clusters(columns[roles.cluster], cohort)] if roles.cluster and formed_later else []
    analysed = cohort if adjusts else is_usable
    if roles.strata and (lonely := _in_one_arm_strata(columns, roles, analysed)).any():
        never_compared = _in_one_arm_strata(columns, roles, cohort)
        warnings.append(_one_arm_strata(columns, roles, lonely, analysed, bool((lonely & ~never_compared).any())))
        reason = f"no one in the other arm of their stratum of {quoted(roles.strata)}"
        faults[reason] = lonely
        # A stratum that lost its other arm was still assigned, and so still counts in the bounds and the attrition.
        exclusions[reason] = never_compared
        cohort = cohort & ~never_compared

    has_design = ~_any(design_gaps) if design_gaps else np.ones(len(cohort), dtype=bool)
    if adjusts:
        # A lost outcome is predicted in its own row. Complete rows are weighted to stand for any other gap.
        other_gaps = {name: rows for name, rows in measurement_gaps.items() if name != roles.outcome}
        used = cohort & ~_any(other_gaps) & (has_design | is_lost)
    else:
        used = ~_any(faults)
    dropped = _counted(exclusions if adjusts else faults)
    return Rows(
        columns=columns,
        borrowed=borrowed,
        cohort=cohort,
        used=used,
        is_lost=is_lost,
        is_complete=~_any(measurement_gaps),
        has_design=has_design,
        clusters_formed_later=formed_later,
        dropped=dropped,
        left_out=tuple(kinds),
        warnings=[*warnings, *_rows_dropped(dropped, len(used))],
    )


def lost_in_no_group(table: pd.DataFrame, roles: Roles, by: str) -> list[Caution]:
    """People with no value of the column `by` are in no subgroup, so no subgroup can count those who were lost."""
    names = [name for role, name in columns_by_role(roles) if role.if_blank != "kept"]
    columns = {name: read_column(table, name, names_groups=True) for name in (*names, by)}
    columns[roles.treatment], _ = control_uptake(columns[roles.treatment], columns[roles.instrument], roles)
    columns = _among(columns, ~columns[roles.instrument].missing)
    blank, is_lost = columns[by].missing, _lost_rows(columns, roles)
    if not (hidden := blank & is_lost).any():
        return []
    cause = (
        f"Of the {is_lost.sum():,} rows that were lost, {hidden.sum():,} have no value for '{by}'. They cannot be "
        "placed in a group, so each group's flow, test of attrition and bounds leave them out."
    )
    remedy = Remedy("Fill in their group, or report the attrition and the bounds of the whole study.")
    is_grave = hidden.mean() >= NEGLIGIBLE and Arms.of(columns, roles).came_with_loss(blank, is_lost)
    gist = f"{hidden.sum():,} people who were lost are in no group"
    return [Caution("lost_in_no_group", cause, "serious" if is_grave else "note", remedy, gist)]


def _lost_rows(columns: Mapping[str, Column], roles: Roles) -> np.ndarray:
    """Those that lack a measurement from after assignment."""
    later = [
        name for role, name in columns_by_role(roles) if role.if_blank == "incomplete" and not role.is_before_assignment
    ]
    return _any({name: columns[name].missing for name in later})


def _gaps(columns: Mapping[str, Column], roles: Roles, if_blank: IfBlank, but: str = "") -> dict[str, np.ndarray]:
    """The rows that lack each column, for the roles in which a blank has this effect."""
    names = [name for role, name in columns_by_role(roles) if role.if_blank == if_blank and role.field != but]
    return {name: columns[name].missing for name in names}


def _any(marks: Mapping[str, np.ndarray]) -> np.ndarray:
    return np.any(list(marks.values()), axis=0)


def _among(columns: Mapping[str, Column], rows: np.ndarray) -> dict[str, Column]:
    return dict(columns) if rows.all() else {name: column.keep(rows) for name, column in columns.items()}


def _in_table(values: np.ndarray, rows: np.ndarray, elsewhere: np.ndarray) -> np.ndarray:
    """Values that are by the marked rows, by row of the whole table."""
    whole = elsewhere.copy()
    whole[rows] = values
    return whole


def _kinds_never_recorded(
    columns: Mapping[str, Column], roles: Roles, gaps: Mapping[str, np.ndarray], is_lost: np.ndarray, rows: np.ndarray
) -> tuple[np.ndarray, list[str]]:
    no_one = np.zeros(len(rows), dtype=bool)
    if not _any(gaps)[rows].any():
        return no_one, []
    counted = _among(columns, rows)
    traits = [counted[name] for name in dict.fromkeys((*roles.covariates, *roles.strata))]
    lacking = {name: missing[rows] for name, missing in gaps.items()}
    never, kinds = never_recorded(lacking, traits, is_lost[rows], Arms.of(counted, roles))
    return _in_table(never, rows, no_one), kinds


def _with_donors(
    columns: dict[str, Column], roles: Roles, design_columns: list[str], is_lost: np.ndarray, cohort: np.ndarray
) -> tuple[dict[str, Column], dict[str, np.ndarray]]:
    filled, borrowed = with_borrowed_values(_among(columns, cohort), roles, design_columns, is_lost[cohort])
    changed = {
        name: replace(columns[name], values=_in_table(filled[name].values, cohort, columns[name].values))
        for name in borrowed
    }
    no_one = np.zeros(len(cohort), dtype=bool)
    return columns | changed, {name: _in_table(rows, cohort, no_one) for name, rows in borrowed.items()}


def _clusters_formed_later(columns: Mapping[str, Column], roles: Roles, recorded: np.ndarray) -> bool:
    """Whether most of the controls, or most of those in one arm who went untreated or were treated, have no cluster.

    Then the clusters are groups in which something was delivered, such as therapy groups, and a blank means no group.
    This is a partially nested design (Bauer, Sterba and Hallfors, 2008).
    """
    if roles.cluster is None:
        return False
    blank = columns[roles.cluster].missing[recorded]
    if blank.all() or not blank.any():
        return False
    cells = design.number_groups([columns[name].keep(recorded) for name in (roles.instrument, roles.treatment)])
    sizes = np.bincount(cells)
    return bool(((np.bincount(cells, blank) > sizes / 2) & (sizes >= _FEWEST_IN_CELL)).any())


def _own_clusters(cluster: Column, cohort: np.ndarray) -> Caution:
    count = (cluster.missing & cohort).sum()
    message = (
        f"The cluster '{cluster.name}' is blank for {count:,} people, as a therapy group is for those who were in "
        "none. Each of them counts as a cluster of one, and people are taken to have been assigned one by one. If "
        "they were assigned in groups, the intervals are too narrow: give those groups as the cluster."
    )
    return Caution("own_clusters", message, "note", gist=f"{count:,} people with no '{cluster.name}' each count alone")


def _rows_dropped(dropped: dict[str, int], n: int) -> list[Caution]:
    if not (total := sum(dropped.values())):
        return []
    message = f"Rows left out: {total:,} of {n:,} ({_listed(dropped)})."
    if total > _MANY_DROPPED * n:
        message += " The estimates describe the rows that remain, who may differ."
    return [Caution("rows_dropped", message, "note", gist=f"{total:,} of {n:,} rows are left out")]


def _one_arm_strata(
    columns: dict[str, Column], roles: Roles, lonely: np.ndarray, analysed: np.ndarray, by_attrition: bool
) -> Caution:
    """The note on the `lonely` rows. Raises InputError if no others were to be analysed."""
    parts = [columns[name].keep(lonely) for name in roles.strata]
    example = ", ".join(f"'{part.name}' = {part.text(part.values[0])}" for part in parts)
    n_lonely = design.number_groups(parts).max() + 1
    n_strata = design.number_groups([columns[name].keep(analysed) for name in roles.strata]).max() + 1
    cause = (
        f"Only one arm of '{roles.instrument}' appears in {n_lonely:,} of the {n_strata:,} strata "
        f"({lonely.sum():,} rows), such as {example}. Nothing can be compared there"
    )
    if n_lonely == n_strata:
        remedy = Remedy("Use coarser strata. If these groups were assigned whole, give them as the cluster instead.")
        raise InputError(f"{cause}.", code="one_arm_strata", remedy=remedy)
    cause += ", so they are left out."
    if by_attrition:
        cause += " Some lost their other arm to missing values."
    severity: Severity = "serious" if lonely.sum() > analysed.sum() / 2 else "note"
    gist = f"{lonely.sum():,} rows are left out, in strata with one arm"
    return Caution("one_arm_strata", cause, severity, ADJUST if by_attrition else None, gist)


def _check_recorded_in_each_arm(
    instrument: Column, measurement_gaps: dict[str, np.ndarray], design_gaps: dict[str, np.ndarray], rows: np.ndarray
) -> None:
    for name, missing in (measurement_gaps | design_gaps).items():
        recorded = instrument.values[rows & ~missing]
        if not len(recorded) or np.ptp(recorded) > 0 or (instrument.values[rows] == recorded[0]).all():
            continue
        if name in measurement_gaps:
            cause = f"'{name}' is recorded in only one arm of '{instrument.name}', so the arms cannot be compared."
            remedy = Remedy("If a blank means no or zero, write that in the file.")
        else:
            cause = (
                f"'{name}' has a usable value in only one arm of '{instrument.name}', so the arms cannot be compared."
            )
            remedy = Remedy("The design must be known for both arms. Fill it in, or leave this column out.")
        raise InputError(cause, code="recorded_in_one_arm", remedy=remedy)


def _in_one_arm_strata(columns: dict[str, Column], roles: Roles, rows: np.ndarray) -> np.ndarray:
    strata = design.number_groups([columns[name].keep(rows) for name in roles.strata])
    arm = columns[roles.instrument].values[rows]
    some_arm = np.zeros(strata.max() + 1)
    some_arm[strata] = arm
    lonely = np.zeros(len(rows), dtype=bool)
    lonely[rows] = (np.bincount(strata, arm != some_arm[strata]) == 0)[strata]
    return lonely


def _counted(faults: dict[str, np.ndarray]) -> dict[str, int]:
    """Each dropped row is counted once, under the first reason that applies."""
    gone, counts = np.zeros(1, dtype=bool), {}
    for reason, rows in faults.items():
        if count := int((rows & ~gone).sum()):
            counts[reason] = count
        gone = gone | rows
    return counts


def _listed(dropped: dict[str, int]) -> str:
    return "; ".join(f"{count:,} with {reason}" for reason, count in dropped.items())
