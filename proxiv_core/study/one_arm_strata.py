"""Strata that hold only one arm. Nothing can be compared within them, so their rows are left out.

The arms are the two values of the instrument, and are compared within the strata in which they were randomised. A row
is *unmatched* if its stratum has no row of the other arm. That may be so by design, or because the other arm's rows
were dropped for missing values. In the second case the warning advises imputing or reweighting instead (`ADJUST`).
"""

from collections.abc import Mapping

import numpy as np

from proxiv_core.errors import Caution, InputError, Remedy, Severity
from proxiv_core.study.assignment import of_units
from proxiv_core.study.attrition import ADJUST
from proxiv_core.study.columns import Column
from proxiv_core.study.design import number_groups
from proxiv_core.study.roles import Roles


def in_one_arm_strata(columns: Mapping[str, Column], roles: Roles, rows: np.ndarray) -> np.ndarray:
    """Of the marked rows, mark those whose stratum holds no marked row of the other arm."""
    is_unmatched = np.zeros(len(rows), dtype=bool)
    if not roles.strata:
        return is_unmatched
    strata = number_groups([columns[name].keep(rows) for name in roles.strata])
    arm = columns[roles.instrument].values[rows]
    # Take the arm of any one row of each stratum. The stratum has both arms if some row differs from that.
    reference_arm = of_units(strata, arm)
    has_both_arms = np.bincount(strata, arm != reference_arm[strata]) > 0
    is_unmatched[rows] = ~has_both_arms[strata]
    return is_unmatched


def one_arm_strata_warning(
    columns: Mapping[str, Column], roles: Roles, is_unmatched: np.ndarray, analysed: np.ndarray, by_attrition: bool
) -> Caution:
    """Say which of the `analysed` rows are left out as unmatched. Raises InputError if that is all of them.

    `by_attrition` says that some of those strata had both arms, until rows with missing values were dropped.
    """
    unmatched_columns = [columns[name].keep(is_unmatched) for name in roles.strata]
    example = ", ".join(f"'{column.name}' = {column.text(column.values[0])}" for column in unmatched_columns)
    n_unmatched = number_groups(unmatched_columns).max() + 1
    n_strata = number_groups([columns[name].keep(analysed) for name in roles.strata]).max() + 1
    cause = (
        f"Only one arm of '{roles.instrument}' appears in {n_unmatched:,} of the {n_strata:,} strata "
        f"({is_unmatched.sum():,} rows), such as {example}. Nothing can be compared there"
    )
    if n_unmatched == n_strata:
        remedy = Remedy("Use coarser strata. If these groups were assigned whole, give them as the cluster instead.")
        raise InputError(f"{cause}.", code="one_arm_strata", remedy=remedy)

    cause += ", so they are left out."
    if by_attrition:
        cause += " Some lost their other arm to missing values."
    severity: Severity = "serious" if is_unmatched.sum() > analysed.sum() / 2 else "note"
    gist = f"{is_unmatched.sum():,} rows are left out, in strata with one arm"
    return Caution("one_arm_strata", cause, severity, ADJUST if by_attrition else None, gist)
