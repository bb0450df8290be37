"""Which rows an analysis can use, and why it cannot use the others."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from proxiv_core.errors import Caution, InputError, Remedy, Severity
from proxiv_core.formatting import quoted
from proxiv_core.study import design
from proxiv_core.study.attrition import ADJUST
from proxiv_core.study.binary import encode_binary, two_levels
from proxiv_core.study.columns import Column
from proxiv_core.study.roles import Roles, columns_by_role

_MANY_DROPPED = 0.05
_FEWEST_UNITS = 5
_FEWEST_BEYOND = 30
_CHANCE = 1e-4
_MOSTLY_CONTROLS = 0.5  # the share of controls whose treatment is blank, less that of the assigned
COUNT_AS_UNTREATED = Remedy(
    "If they could not take it, count them as untreated with Roles(blank_controls_untreated=True).",
    "If they could not take it, count them as untreated on the Roles page.",
    "If they could not take it, count them as untreated with --blank-controls-untreated.",
)


class Rows(NamedTuple):
    """`cohort` marks everyone who could have been recorded, and `used` those whom the estimators see."""

    cohort: np.ndarray
    used: np.ndarray
    dropped: dict[str, int]
    left_out: tuple[str, ...]
    one_arm_strata: Caution | None

    def warnings(self) -> list[Caution]:
        total, n = sum(self.dropped.values()), len(self.used)
        if not total:
            return []
        message = f"Rows left out: {total:,} of {n:,} ({_listed(self.dropped)})."
        if total > _MANY_DROPPED * n:
            message += " The estimates describe the rows that remain, who may differ."
        return [*filter(None, [self.one_arm_strata]), Caution("rows_dropped", message, "note")]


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
    return filled, [Caution("controls_untreated", f"{which}, who are counted as untreated.", "note")]


def _with_untreated_level(treatment: Column) -> tuple[Column, float]:
    """Where everyone who is recorded took the treatment, the column has no level yet for those who did not."""
    if treatment.labels is None:
        return treatment, 0.0
    taken = treatment.text(treatment.distinct()[0])
    return Column(treatment.name, np.where(treatment.missing, np.nan, 1.0), (f"not {taken}", taken)), 0.0


def choose_rows(columns: dict[str, Column], roles: Roles, adjusts: bool) -> Rows:
    needed = [(role, name) for role, name in columns_by_role(roles) if role.if_blank != "kept"]
    faults = {f"no value for the {role.name} '{name}'": columns[name].missing for role, name in needed}
    gaps = {name: columns[name].missing for role, name in needed if role.if_blank == "incomplete"}
    of_design = {
        reason: rows
        for (role, _), (reason, rows) in zip(needed, faults.items(), strict=True)
        if role.if_blank != "incomplete"
    }
    if roles.weights is not None:
        reason = f"a weight of zero in '{roles.weights}'"
        faults[reason] = of_design[reason] = design.checked_weights(columns[roles.weights]) == 0

    cohort = ~np.any(list(of_design.values()), axis=0)
    _check_recorded_in_each_arm(columns[roles.instrument], gaps, cohort)
    groups = [columns[name].keep(cohort) for name in dict.fromkeys((*roles.covariates, *roles.strata))]
    never = np.zeros(len(cohort), dtype=bool)
    unit = np.arange(len(cohort)) if roles.cluster is None else columns[roles.cluster].values
    lacking = {name: rows[cohort] for name, rows in gaps.items()}
    never[cohort], kinds = _never_recorded(lacking, groups, columns[roles.instrument].values[cohort], unit[cohort])
    cohort &= ~never

    used = ~np.any(list(faults.values()), axis=0)
    if not used.any():
        cause = _listed(_counted(faults)) or "the table is empty"
        raise InputError(f"No rows are usable: {cause}. Choose other columns, or check the filters.", code="no_rows")
    one_arm_strata = None
    if roles.strata and (lonely := _in_one_arm_strata(columns, roles, cohort if adjusts else used)).any():
        never_compared = _in_one_arm_strata(columns, roles, cohort)
        analysed = cohort if adjusts else used
        one_arm_strata = _one_arm_strata(columns, roles, lonely, analysed, bool((lonely & ~never_compared).any()))
        reason = f"no one in the other arm of their stratum of {quoted(roles.strata)}"
        faults[reason] = of_design[reason] = lonely
        # A stratum that lost its other arm was still assigned, and so still counts in the bounds and the attrition.
        cohort, used = cohort & ~never_compared, used & ~lonely
    if adjusts:
        used = cohort & ~np.any([rows for name, rows in gaps.items() if name != roles.outcome], axis=0)
        faults = of_design | {"values that were never recorded for their kind": never}
    return Rows(cohort, used, _counted(faults), tuple(kinds), one_arm_strata)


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
    gist = "most rows are left out, in strata with only one arm" if severity == "serious" else ""
    return Caution("one_arm_strata", cause, severity, ADJUST if by_attrition else None, gist)


def _check_recorded_in_each_arm(instrument: Column, gaps: dict[str, np.ndarray], rows: np.ndarray) -> None:
    for name, missing in gaps.items():
        recorded = instrument.values[rows & ~missing]
        if len(recorded) and (recorded == recorded[0]).all() and (instrument.values[rows] != recorded[0]).any():
            raise InputError(
                f"'{name}' is recorded in only one arm of '{instrument.name}', so the arms cannot be compared. If a "
                "blank means no or zero, write that in the file.",
                code="recorded_in_one_arm",
            )


def _never_recorded(
    gaps: dict[str, np.ndarray], groups: Sequence[Column], arm: np.ndarray, unit: np.ndarray
) -> tuple[np.ndarray, list[str]]:
    """The kinds of people among whom a column was never recorded: their rows, and a phrase for each kind.

    A kind holds both arms, and too many units for chance. Anything less may be dropout, which must stay in sight.
    """
    left_out, phrases = np.zeros(len(arm), dtype=bool), []
    for name, missing in gaps.items():
        for column in groups if missing.any() and not missing.all() else ():
            for kind, rows, tries in _without_records(column, missing):
                units = len(np.unique(unit[rows]))
                is_kind = units >= _FEWEST_UNITS and missing[~rows].mean() ** units < _CHANCE / tries
                if is_kind and np.ptp(arm[rows]) > 0 and (rows & ~left_out).any():
                    phrases.append(f"{kind}, for whom '{name}' was never recorded")
                    left_out |= rows
    return left_out, phrases


def _without_records(column: Column, missing: np.ndarray) -> Iterator[tuple[str, np.ndarray, int]]:
    """Levels, or ends of a number's range, that hold only gaps; each with the number of such groups looked at."""
    known = ~column.missing
    found, position = np.unique(column.values[known], return_inverse=True)
    sizes, recorded = np.bincount(position), np.bincount(position, ~missing[known])
    if not recorded.any():
        return
    if missing[~known].all():
        yield f"those with no '{column.name}'", ~known, 1
    for value in found[(recorded == 0) & (sizes >= _FEWEST_UNITS)]:
        yield f"those whose '{column.name}' is {column.text(value)}", column.values == value, len(found)
    if column.labels is not None:
        return
    order = np.argsort(column.values[known], kind="stable")
    for word, sign in (("below", 1), ("above", -1)):
        edge = found[recorded > 0][::sign][0]
        beyond = sign * column.values < sign * edge
        nearest = ~missing[known][order[::sign]][beyond.sum() :][:_FEWEST_BEYOND]
        # Where recording only fades out, the next people along are seldom recorded either.
        if beyond.sum() >= _FEWEST_BEYOND and nearest.mean() > 0.3:
            yield f"those whose '{column.name}' is {word} {column.text(edge)}", beyond, 1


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
