"""What was really assigned, as the data show it: rows or whole clusters, and with what probability.

A user's clusters may be groups that were randomised whole, such as villages, or groups within which people were
randomised one by one. The two need different variances, so these functions tell them apart from each row's `arm`, which
is 1 if it was assigned to treatment and 0 if it is a control.

A unit is whatever was assigned as one: a cluster, or else a row. A block is a stratum within which units were
randomised. Strata, clusters, units and other groups are numbered from 0. An array has an entry for each row, unless its
name or its function says otherwise.
"""

import numpy as np
import pandas as pd

# The significance level of every test of the design, such as the balance of the arms. It is a judgement. A rejection
# gives a serious warning or changes how the data are read, so a sound randomisation should hardly ever give one.
DESIGN_LEVEL = 0.001

# Groups were assigned whole if their `agreement` in arm is above this. It is a judgement, and below 1 so as to forgive
# a few miscoded rows. In equal arms, miscoding a share e of the rows lowers the agreement by about 4e, so 0.9 forgives
# a share of 0.025.
ASSIGNED_WHOLE = 0.9
MOST_MISCODED = 0.025

# A cluster number may recur in several strata. Its arms there come from separate draws if they correlate less than
# this. It is a judgement, set between the 0 of separate draws and the 1 of a single draw.
_DRAWN_APART = 0.25


def crossed(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Number the combinations of two numberings from 0, in order of first appearance."""
    combinations = first.astype(np.int64) * (int(second.max()) + 1) + second
    numbers, _ = pd.factorize(combinations)
    return numbers


def group_means(groups: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Return the unweighted mean of the values in each group, or 0 for a group with no members."""
    return np.bincount(groups, values) / np.maximum(np.bincount(groups), 1)


def of_units(units: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Return for each unit the value that its rows share. If they differ, it is that of the unit's last row."""
    by_unit = np.empty(units.max() + 1, dtype=values.dtype)
    by_unit[units] = values
    return by_unit


def arm_sizes(cell: np.ndarray) -> np.ndarray:
    """Count the units in each arm of each block, as (blocks, 2), where a unit's `cell` is 2 × its block + its arm."""
    n_blocks = cell.max() // 2 + 1
    return np.bincount(cell, minlength=2 * n_blocks).reshape(n_blocks, 2)


def variance_within(groups: np.ndarray, values: np.ndarray) -> float:
    """Return the pooled variance of the values about their groups' means, or NaN if no group has two members."""
    degrees_of_freedom = len(values) - np.count_nonzero(np.bincount(groups))
    if degrees_of_freedom == 0:
        return np.nan
    residuals = values - group_means(groups, values)[groups]
    return float(residuals @ residuals / degrees_of_freedom)


def agreement(groups: np.ndarray, arm: np.ndarray, strata: np.ndarray) -> float:
    """Return the intraclass correlation of the arm within the groups, given the strata.

    It is 1 − (variance within groups)/(variance within strata). That is 1 if the groups were assigned whole, about 0 if
    their rows were assigned one by one, and NaN if the data cannot tell.
    """
    within_strata = variance_within(strata, arm)
    if within_strata == 0:
        return np.nan
    return 1 - variance_within(groups, arm) / within_strata


def were_assigned_whole(groups: np.ndarray, arm: np.ndarray, strata: np.ndarray) -> bool:
    """Say whether each group's rows share an arm, but for a few that may be miscoded."""
    all_agree = (of_units(groups, arm)[groups] == arm).all()
    return bool(all_agree or agreement(groups, arm, strata) > ASSIGNED_WHOLE)


def arm_of_most(units: np.ndarray, arm: np.ndarray) -> np.ndarray:
    """Return for each unit the arm of most of its rows, as 0 or 1."""
    return np.round(group_means(units, arm)).astype(int)


def outside_the_majority(groups: np.ndarray, codes: np.ndarray) -> np.ndarray:
    """Mark the rows whose code is not held by more than half of their group. In a tie, that is all of the group."""
    alike = crossed(groups, codes)
    n_alike = np.bincount(alike)[alike]
    group_sizes = np.bincount(groups)[groups]
    return n_alike <= group_sizes / 2


def assigned_units(arm: np.ndarray, strata: np.ndarray, clusters: np.ndarray | None) -> np.ndarray:
    """Number each row's unit of assignment.

    That is the part of its cluster that lies in its stratum, if those parts were assigned whole. Otherwise it is the
    row.
    """
    if clusters is not None:
        parts = crossed(clusters, strata)
        if were_assigned_whole(parts, arm, strata):
            return parts
    return np.arange(len(arm))


def share_assigned(arm: np.ndarray, strata: np.ndarray, clusters: np.ndarray | None) -> np.ndarray:
    """Return each row's assignment probability, which is the share of its stratum's units that were assigned.

    A share of rows or of weights would depend on which units happened to be drawn, and so bias the estimates wherever
    size goes with the outcome (Middleton and Aronow, 2015).
    """
    units = assigned_units(arm, strata, clusters)
    stratum_of_unit = of_units(units, strata)
    arm_of_unit = group_means(units, arm)
    return group_means(stratum_of_unit, arm_of_unit)[strata]


def numbers_restart(arm: np.ndarray, strata: np.ndarray, clusters: np.ndarray) -> bool:
    """Say whether a cluster number that recurs in several strata names a different cluster in each.

    That happens where every district numbers its villages from 1. The sign of it is that a number has one arm within
    each stratum, and that this arm says little about the number's arm in the other strata.
    """
    # A few rows outside their cluster's stratum are slips, and not a second cluster.
    if outside_the_majority(clusters, strata).mean() <= MOST_MISCODED:
        return False
    parts = crossed(clusters, strata)
    if not agreement(parts, arm, strata) > ASSIGNED_WHOLE:
        return False

    # A part is one number within one stratum. The correlation among a number's parts is 1 − within_numbers/variance,
    # once each stratum's share assigned is taken out.
    stratum_of_part = of_units(parts, strata)
    arm_of_part = group_means(parts, arm)
    deviations = arm_of_part - group_means(stratum_of_part, arm_of_part)[stratum_of_part]
    within_numbers = variance_within(of_units(parts, clusters), deviations)
    return bool(within_numbers > (1 - _DRAWN_APART) * deviations.var())
