"""Values for people who must be counted, but whose weight, stratum, cluster or chance of assignment is blank.

Such columns often come from the follow-up file, so the people who lack them are just those who were lost. The bounds
and the test of attrition cannot place anyone without them. So each blank is filled from a donor: someone drawn at
random from the same arm, and from the same stratum and cluster where those are known (a random hot deck). That keeps
each arm's share of lost people as it was counted. No recorded outcome enters an estimate under a borrowed value.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from proxiv_core.errors import Caution, Remedy, Severity
from proxiv_core.formatting import quoted
from proxiv_core.study.assignment import group_means
from proxiv_core.study.attrition import NEGLIGIBLE
from proxiv_core.study.columns import Column
from proxiv_core.study.design import number_groups
from proxiv_core.study.never_recorded import Arms
from proxiv_core.study.roles import Roles

_NO_DONOR = -1


def with_borrowed_values(
    columns: Mapping[str, Column], roles: Roles, design: Collection[str], is_lost: np.ndarray
) -> tuple[dict[str, Column], dict[str, np.ndarray]]:
    """The columns with the blanks of the `design` filled; and, by column, the rows that were blank.

    The covariates of lost people are filled too, where the loss left them blank. A regression on such a blank would
    take the arms' difference in attrition for a chance imbalance, and remove it.

    A cluster stays blank if its stratum has no one else in that arm: the whole cluster was lost.
    """
    borrowed = {name: columns[name].missing for name in design if columns[name].missing.any()}
    if not borrowed and not any((columns[name].missing & is_lost).any() for name in roles.covariates):
        return dict(columns), borrowed
    deck = _HotDeck(columns, roles)
    strata = list(roles.strata)
    cluster = [] if roles.cluster is None else [roles.cluster]
    if borrowed.keys() & set(strata):
        _fill_strata(deck, strata, cluster)
    for name in sorted(borrowed, key=lambda name: name not in cluster):
        able = ~deck.lacks([name])
        for alike_in in [strata] if name in cluster else [[*strata, *cluster], strata, []]:
            deck.copy([name], deck.donors(~able, able, [deck.arm, *alike_in]))

    arms = Arms.of(deck.columns, roles)
    for name in roles.covariates:
        if arms.came_with_loss(deck.lacks([name]), is_lost):
            needy = borrowed[name] = deck.lacks([name]) & is_lost
            # A donor's own blank is copied too, so that blanks become as common among the lost as among the rest.
            in_stratum = deck.donors(needy, ~is_lost, [deck.arm, *strata])
            in_arm = deck.donors(needy, ~is_lost, [deck.arm])
            deck.copy([name], np.where(in_stratum == _NO_DONOR, in_arm, in_stratum))
    return deck.columns, borrowed


class _HotDeck:
    """Columns whose blanks are being filled. A choice of donors gives each row the number of another, or −1."""

    def __init__(self, columns: Mapping[str, Column], roles: Roles) -> None:
        self.columns = dict(columns)
        self.arm = roles.instrument
        self._units = Arms.of(columns, roles).units
        # One draw serves a whole cluster, which must stay in one stratum. It is fixed, so that a table has one study.
        self._draws = np.random.default_rng(0).random(self._units.max() + 1)[self._units]

    def lacks(self, names: Sequence[str]) -> np.ndarray:
        return np.any([self.columns[name].missing for name in names], axis=0)

    def has_both_arms(self, strata: Sequence[str]) -> np.ndarray:
        groups = self._groups(strata)
        share_in_first_arm = group_means(groups, self._groups([self.arm]) == 0)[groups]
        return (share_in_first_arm > 0) & (share_in_first_arm < 1)

    def copy(self, names: Sequence[str], donors: np.ndarray) -> None:
        """Only blanks are filled."""
        for name in names:
            column = self.columns[name]
            takes = column.missing & (donors != _NO_DONOR)
            self.columns[name] = replace(column, values=np.where(takes, column.values[donors], column.values))

    def donors(self, needy: np.ndarray, able: np.ndarray, alike_in: Sequence[str]) -> np.ndarray:
        """For each `needy` row, a random `able` one that has the same values in those columns."""
        groups = self._groups(alike_in)
        pool = np.flatnonzero(able & ~self.lacks(alike_in))
        pool = pool[np.argsort(groups[pool], kind="stable")]
        sizes = np.bincount(groups[pool], minlength=groups.max() + 1)
        starts = np.cumsum(sizes) - sizes
        served = needy & (sizes[groups] > 0)
        places = starts[groups[served]] + (self._draws[served] * sizes[groups[served]]).astype(int)
        donors = np.full(len(needy), _NO_DONOR)
        donors[served] = pool[places]
        return donors

    def partners(self, needy: np.ndarray, strata: Sequence[str], alike_in: Sequence[str]) -> np.ndarray:
        """For `needy` units, one each of the other arm that is alone in its stratum: the rest of a broken pair."""
        first_rows = np.unique(self._units, return_index=True)[1]
        stratum = self._groups(strata)[first_rows]
        is_alone = ~self.lacks(strata)[first_rows] & (np.bincount(stratum)[stratum] == 1)
        in_first_arm = self._groups([self.arm]) == 0
        likeness = self._groups(alike_in)

        def queue(rows: np.ndarray, side: np.ndarray) -> pd.DataFrame:
            waiting = pd.DataFrame({"row": rows, "side": side[rows], "likeness": likeness[rows]})
            return waiting.assign(turn=waiting.groupby(["side", "likeness"]).cumcount())

        seekers = queue(first_rows[needy[first_rows]], in_first_arm)
        left_alone = queue(first_rows[is_alone], ~in_first_arm)
        pairs = seekers.merge(left_alone, on=["side", "likeness", "turn"], suffixes=("", "_of_partner"))
        partner_of_unit = np.full(self._units.max() + 1, _NO_DONOR)
        partner_of_unit[self._units[pairs["row"]]] = pairs["row_of_partner"]
        return partner_of_unit[self._units]

    def _groups(self, names: Sequence[str]) -> np.ndarray:
        if not names:
            return np.zeros(len(self._units), dtype=int)
        return number_groups([self.columns[name] for name in names])


def _fill_strata(deck: _HotDeck, strata: list[str], cluster: list[str]) -> None:
    """Each person joins a stratum that agrees with what is known of them: their cluster, or part of their stratum."""
    able = ~deck.lacks(strata)
    if cluster:
        deck.copy(strata, deck.donors(~able, able, cluster))
    for name in strata:
        deck.copy(strata, deck.partners(deck.lacks(strata) & ~deck.lacks([name]), strata, [name]))
        deck.copy(strata, deck.donors(~able, able, [deck.arm, name]))
        deck.copy(strata, deck.donors(~able, able, [name]))
    knows_nothing = np.all([deck.lacks([name]) for name in strata], axis=0)
    deck.copy(strata, deck.partners(knows_nothing, strata, []))
    deck.copy(strata, deck.donors(knows_nothing, able & deck.has_both_arms(strata), [deck.arm]))
    # Whoever is left knows part of a stratum that was wholly lost. One donor for them all keeps it together.
    deck.copy(strata, np.full(len(able), able.argmax()))


def borrowing_warning(borrowed: Mapping[str, np.ndarray], is_lost: np.ndarray) -> list[Caution]:
    """All the arrays are by row of the cohort."""
    if not (names := [name for name, rows in borrowed.items() if rows.any()]):
        return []
    people = np.any([borrowed[name] for name in names], axis=0)
    n_lost = (people & is_lost).sum()
    lost = "all of whom" if n_lost == people.sum() else f"of whom {n_lost:,}"
    cause = (
        f"There is no usable value of {quoted(names)} for {people.sum():,} people, {lost} were lost. They are still "
        "counted, and in the test of attrition and the bounds each takes the value of someone drawn at random from "
        "the same arm. If their true values are unlike the others', the bounds may be too narrow."
    )
    remedy = Remedy("Fill in the values from the records of assignment, or filter out anyone who is not in the study.")
    severity: Severity = "caution" if people.mean() >= NEGLIGIBLE else "note"
    gist = f"the bounds borrow {quoted(names[:2])} for {people.sum():,} people"
    return [Caution("borrowed_values", cause, severity, remedy, gist)]
