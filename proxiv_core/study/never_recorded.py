"""Telling a kind of person for whom a proxy was never recorded, such as one city, from people who dropped out.

A kind is fixed before assignment, so leaving it out only changes whom the answer is about, and the answer says so.
Dropout can bias the comparison of the arms, so it must stay in sight.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from proxiv_core.study.assignment import group_means
from proxiv_core.study.columns import Column
from proxiv_core.study.design import number_groups
from proxiv_core.study.role_table import columns_of
from proxiv_core.study.roles import Roles

# Rules of thumb, all on the side of keeping people in the count.
_FEWEST_UNITS = 5
_FEWEST_BEYOND = 30  # rows beyond the last recorded value of a number
_CHANCE = 1e-4  # that so many units would all lack the column by accident
_FADING = 0.3  # the share recorded among the nearest rows, below which recording only fades out
_LEVEL = 0.001  # of the test that a group differs by arm, as for the other tests of the design
_NEARLY_ALL = 0.9


class Arms(NamedTuple):
    """By row: the arm as 0 or 1 in either order, its mean among rows with the same chance, and the unit's number."""

    arm: np.ndarray
    expected: np.ndarray
    units: np.ndarray

    @classmethod
    def of(cls, columns: Mapping[str, Column], roles: Roles) -> "Arms":
        instrument = columns[roles.instrument].values
        arm = (instrument == instrument[0]).astype(float)
        same_chance = np.zeros(len(arm), dtype=int)
        if names := [*roles.strata, *columns_of(roles.propensity)]:
            same_chance = number_groups([columns[name] for name in names])
        units = np.arange(len(arm))
        if roles.cluster is not None:
            clusters = pd.factorize(columns[roles.cluster].values)[0]
            units = np.where(clusters < 0, len(arm) + units, clusters)  # a row with no cluster stands alone
        return cls(arm, group_means(same_chance, arm)[same_chance], units)

    def differs_by_arm(self, group: np.ndarray) -> bool:
        """Whether the rows marked are commoner in one arm than chance allows, as nothing from before assignment is.

        With Tⱼ the total over unit j of (arm − expected)(group − its mean), (ΣTⱼ)²/ΣTⱼ² is χ² on one degree of freedom.
        """
        totals = np.bincount(self.units, (self.arm - self.expected) * (group - group.mean()))
        return bool(totals.any() and chdtrc(1, totals.sum() ** 2 / (totals @ totals)) < _LEVEL)

    def came_with_loss(self, blank: np.ndarray, is_lost: np.ndarray) -> bool:
        """Whether a column is blank because people were lost, as when it was taken from the follow-up file."""
        if not (blank & is_lost).any():
            return False
        share_lost = is_lost[blank].mean()
        return bool(share_lost >= _NEARLY_ALL or (share_lost > is_lost.mean() and self.differs_by_arm(blank)))


def never_recorded(
    gaps: Mapping[str, np.ndarray], traits: Sequence[Column], is_lost: np.ndarray, arms: Arms
) -> tuple[np.ndarray, list[str]]:
    """The kinds of people among whom a column was never recorded: their rows, and a phrase for each kind.

    `gaps` marks the rows that lack each column, and `traits` are the columns by which a kind may be told.
    A kind holds both arms, and too many units for chance. A group that was wholly lost is never one: a site where
    the follow-up failed is attrition, and a level such as "no reply" or 0 may have been written because of the loss.
    """
    left_out = np.zeros(len(is_lost), dtype=bool)
    phrases = []
    for name, missing in gaps.items():
        if missing.all() or not missing.any():
            continue
        for trait in (trait for trait in traits if trait.name != name):
            for kind, rows, groups_tried in _without_records(trait, missing, is_lost):
                units = len(np.unique(arms.units[rows]))
                if units < _FEWEST_UNITS or missing[~rows].mean() ** units >= _CHANCE / groups_tried:
                    continue
                is_dropout = not np.ptp(arms.arm[rows]) or is_lost[rows].all()
                if not is_dropout and (rows & ~left_out).any():
                    phrases.append(f"{kind}, for whom '{name}' was never recorded")
                    left_out |= rows
    return left_out, phrases


def _without_records(trait: Column, missing: np.ndarray, is_lost: np.ndarray) -> Iterator[tuple[str, np.ndarray, int]]:
    """Levels, or ends of a number's range, that hold only gaps; each with the number of such groups looked at."""
    known = ~trait.missing
    found, position = np.unique(trait.values[known], return_inverse=True)
    sizes = np.bincount(position)
    recorded = np.bincount(position, ~missing[known])
    if not recorded.any():
        return
    if missing[~known].all():
        # The loss itself may have left the blank, so a blank never takes a lost person out of the count.
        yield f"those with no '{trait.name}'", ~known & ~is_lost, 1
    for value in found[(recorded == 0) & (sizes >= _FEWEST_UNITS)]:
        yield f"those whose '{trait.name}' is {trait.text(value)}", trait.values == value, len(found)
    if trait.labels is not None:
        return
    order = np.argsort(trait.values[known], kind="stable")
    for word, sign in (("below", 1), ("above", -1)):
        edge = found[recorded > 0][::sign][0]
        beyond = sign * trait.values < sign * edge
        inwards = ~missing[known][order[::sign]]
        nearest = inwards[beyond.sum() : beyond.sum() + _FEWEST_BEYOND]
        if beyond.sum() >= _FEWEST_BEYOND and nearest.mean() > _FADING:
            yield f"those whose '{trait.name}' is {word} {trait.text(edge)}", beyond, 1
