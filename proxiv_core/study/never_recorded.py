"""Telling people for whom a column was never recorded, such as everyone in one city, from people who dropped out.

The column may be the outcome, the treatment, a proxy (a measure of the latent trait) or a part of the design. A *kind*
of person is a group that is defined by a covariate or a stratum, and in which everyone lacks that column. A kind is
fixed before assignment, so leaving it out only changes whom the estimates are about, and the result says so.

Dropout can bias the comparison of the arms, so people who were *lost* (who lack the outcome or the treatment) must
otherwise still be counted. The thresholds here are judgements, and all err on the side of counting people. A unit is a
cluster, or else a row.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from proxiv_core.study.assignment import DESIGN_LEVEL, group_means
from proxiv_core.study.columns import Column
from proxiv_core.study.design import number_groups
from proxiv_core.study.role_table import columns_of
from proxiv_core.study.roles import Roles

# A kind has at least this many units. The chance that they would all lack the column by accident must be below the
# second figure, over all the groups that were looked at.
_FEWEST_UNITS = 5
_CHANCE = 1e-4

# One end of a number's range is a kind, as where a question was put only to adults, if it holds this many rows. The
# edge must also be sharp: among the same number of rows just inside it, the share recorded must exceed the second
# figure. Otherwise recording merely fades out.
_FEWEST_BEYOND_EDGE = 30
_RECORDED_INSIDE_EDGE = 0.3

# A column is blank because of the loss if this share of the people with the blank were lost.
_NEARLY_ALL_LOST = 0.9


class Arms(NamedTuple):
    """The assignment as it can be read from the raw columns, before any row is chosen or encoded.

    Attributes
    ----------
    arm : ndarray of shape (n,)
        Each row's arm as 0 or 1. Either arm may be the 1.
    expected : ndarray of shape (n,)
        The mean of `arm` among the rows with the same chance of assignment.
    units : ndarray of shape (n,)
        The number of each row's cluster, or a number of its own if it has none.
    """

    arm: np.ndarray
    expected: np.ndarray
    units: np.ndarray

    @classmethod
    def of(cls, columns: Mapping[str, Column], roles: Roles) -> Self:
        instrument = columns[roles.instrument].values
        n = len(instrument)
        arm = (instrument == instrument[0]).astype(float)

        same_chance = np.zeros(n, dtype=int)
        if names := [*roles.strata, *columns_of(roles.propensity)]:
            same_chance = number_groups([columns[name] for name in names])

        units = np.arange(n)
        if roles.cluster is not None:
            cluster = columns[roles.cluster]
            cluster_numbers, _ = pd.factorize(cluster.values)
            units = np.where(cluster.missing, n + np.arange(n), cluster_numbers)
        return cls(arm, group_means(same_chance, arm)[same_chance], units)

    def differs_by_arm(self, group: np.ndarray) -> bool:
        """Test whether the marked rows are commoner in one arm than anything from before assignment should be.

        With Tⱼ the total over unit j of (arm − expected)(group − its mean), (ΣTⱼ)²/ΣTⱼ² is χ² on one degree of freedom
        if the group is unrelated to the arm.
        """
        totals = np.bincount(self.units, (self.arm - self.expected) * (group - group.mean()))
        if not totals.any():
            return False
        chi_squared = totals.sum() ** 2 / (totals @ totals)
        return bool(chdtrc(1, chi_squared) < DESIGN_LEVEL)

    def came_with_loss(self, is_blank: np.ndarray, is_lost: np.ndarray) -> bool:
        """Say whether a column is blank because people were lost, as when it was taken from the follow-up file."""
        if not (is_blank & is_lost).any():
            return False
        share_lost = is_lost[is_blank].mean()
        if share_lost >= _NEARLY_ALL_LOST:
            return True
        # Assignment cannot change an earlier record, so blanks that differ by arm must have come afterwards.
        return bool(share_lost > is_lost.mean()) and self.differs_by_arm(is_blank)


def never_recorded(
    gaps: Mapping[str, np.ndarray], background: Sequence[Column], is_lost: np.ndarray, arms: Arms
) -> tuple[np.ndarray, list[str]]:
    """Find the kinds of people for whom a column was never recorded. Return their rows, and a phrase for each kind.

    `gaps` marks the rows that lack each column, and `background` holds the columns by which a kind may be told.
    """
    left_out = np.zeros(len(is_lost), dtype=bool)
    phrases = []
    for name, missing in gaps.items():
        if missing.all() or not missing.any():
            continue
        for column in background:
            if column.name == name:
                continue
            for group in _unrecorded_groups(column, missing, is_lost):
                adds_rows = (group.rows & ~left_out).any()
                if adds_rows and _is_a_kind(group, missing, is_lost, arms):
                    phrases.append(f"{group.phrase}, for whom '{name}' was never recorded")
                    left_out |= group.rows
    return left_out, phrases


class _Group(NamedTuple):
    """Some people who all lack a column, and the number of groups like this one that were looked at to find it."""

    phrase: str
    rows: np.ndarray
    n_looked_at: int = 1


def _is_a_kind(group: _Group, missing: np.ndarray, is_lost: np.ndarray, arms: Arms) -> bool:
    """Say whether the group holds both arms, and too many units to lack the column by chance.

    A group that was wholly lost is never a kind. A site where the follow-up failed is attrition, and a level such as
    "no reply" or 0 may have been written because of the loss.
    """
    n_units = len(np.unique(arms.units[group.rows]))
    if n_units < _FEWEST_UNITS:
        return False
    chance_of_all_missing = missing[~group.rows].mean() ** n_units
    has_both_arms = np.ptp(arms.arm[group.rows]) > 0
    is_wholly_lost = is_lost[group.rows].all()
    return bool(chance_of_all_missing < _CHANCE / group.n_looked_at and has_both_arms and not is_wholly_lost)


def _unrecorded_groups(column: Column, missing: np.ndarray, is_lost: np.ndarray) -> Iterator[_Group]:
    """Yield the groups of this background column in which every row is `missing`.

    A group is those with a blank in the column, those at one of its levels, or those at one end of its range.
    """
    known = ~column.missing
    is_recorded = ~missing[known]
    values, value_of_row = np.unique(column.values[known], return_inverse=True)
    rows_by_value = np.bincount(value_of_row)
    is_ever_recorded = np.bincount(value_of_row, is_recorded) > 0
    if not is_ever_recorded.any():
        return

    if missing[~known].all():
        # The loss itself may have left the blank, so a blank never takes a lost person out of the count.
        yield _Group(f"those with no '{column.name}'", ~known & ~is_lost)

    for value in values[~is_ever_recorded & (rows_by_value >= _FEWEST_UNITS)]:
        yield _Group(f"those whose '{column.name}' is {column.text(value)}", column.values == value, len(values))

    if column.labels is not None:
        return
    lowest = values[is_ever_recorded].min()
    highest = values[is_ever_recorded].max()
    recorded_from_lowest = is_recorded[np.argsort(column.values[known], kind="stable")]
    is_below = column.values < lowest
    if _is_sharp_edge(recorded_from_lowest, is_below.sum()):
        yield _Group(f"those whose '{column.name}' is below {column.text(lowest)}", is_below)
    is_above = column.values > highest
    if _is_sharp_edge(recorded_from_lowest[::-1], is_above.sum()):
        yield _Group(f"those whose '{column.name}' is above {column.text(highest)}", is_above)


def _is_sharp_edge(is_recorded: np.ndarray, n_beyond: int) -> bool:
    """Say whether recording starts abruptly, in rows that are sorted so that the first `n_beyond` are unrecorded."""
    just_inside = is_recorded[n_beyond : n_beyond + _FEWEST_BEYOND_EDGE]
    return bool(n_beyond >= _FEWEST_BEYOND_EDGE and just_inside.mean() > _RECORDED_INSIDE_EDGE)
