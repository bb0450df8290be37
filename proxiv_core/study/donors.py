"""Values for people who must be counted, but whose weight, stratum, cluster or chance of assignment is blank.

Such columns often come from the follow-up file, so the people who lack them are just those who were *lost*, which means
that their outcome or treatment is missing. Yet the test of attrition and the worst-case (Manski) bounds must count
everyone who was assigned, and cannot place a person without those columns.

So each blank *borrows* the value of a *donor*: someone drawn at random from the same arm, and from the same stratum and
cluster where those are known (a random hot deck). That keeps each arm's share of lost people as it was counted. No
recorded outcome enters an estimate under a borrowed value.

A unit is a cluster, or else a row. A *broken pair* is a stratum left with one unit, as when a matched pair's other
member has a blank stratum.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from proxiv_core.errors import Caution, Remedy, Severity
from proxiv_core.formatting import quoted
from proxiv_core.study.assignment import group_means
from proxiv_core.study.attrition import SIZEABLE_LOSS
from proxiv_core.study.columns import Column
from proxiv_core.study.design import number_groups
from proxiv_core.study.never_recorded import Arms
from proxiv_core.study.role_table import columns_of
from proxiv_core.study.roles import Roles

_NO_DONOR = -1


def with_borrowed_values(
    columns: Mapping[str, Column], roles: Roles, design_columns: Collection[str], is_lost: np.ndarray
) -> tuple[dict[str, Column], dict[str, np.ndarray]]:
    """Fill the blanks of `design_columns`. Return all the columns, and the rows that were blank in each filled one.

    The covariates of lost people are filled too, where the loss left them blank. Such a blank would otherwise mark who
    was lost. A regression on it would then take the arms' difference in attrition for a chance imbalance, and remove
    that difference.
    """
    borrowed = {name: columns[name].missing for name in design_columns if columns[name].missing.any()}
    lost_lack_a_covariate = any((columns[name].missing & is_lost).any() for name in roles.covariates)
    if not borrowed and not lost_lack_a_covariate:
        return dict(columns), borrowed

    # The strata are filled first and the cluster next, since each narrows the choice of donors for what follows.
    deck = _HotDeck(columns, roles)
    arm = roles.instrument
    strata = list(roles.strata)
    cluster = columns_of(roles.cluster)
    if any(name in borrowed for name in strata):
        _fill_strata(deck, strata, cluster)
    if roles.cluster in borrowed:
        # A cluster stays blank if its stratum has no one else in that arm, since then the whole cluster was lost.
        is_blank = deck.lacks_any(cluster)
        deck.fill(cluster, deck.donors(is_blank, ~is_blank, alike_in=[arm, *strata]))
    for name in borrowed:
        if name == roles.cluster:
            continue
        is_blank = deck.lacks_any([name])
        # The closest donors are tried first, and each later pass fills only what is still blank.
        for alike_in in ([arm, *strata, *cluster], [arm, *strata], [arm]):
            deck.fill([name], deck.donors(is_blank, ~is_blank, alike_in))

    arms = Arms.of(deck.columns, roles)
    for name in roles.covariates:
        is_blank = deck.lacks_any([name])
        if arms.came_with_loss(is_blank, is_lost):
            recipients = is_blank & is_lost
            borrowed[name] = recipients
            # A donor's own blank is copied too, so that blanks become as common among the lost as among the rest.
            from_stratum = deck.donors(recipients, ~is_lost, alike_in=[arm, *strata])
            from_arm = deck.donors(recipients, ~is_lost, alike_in=[arm])
            deck.fill([name], np.where(from_stratum == _NO_DONOR, from_arm, from_stratum))
    return deck.columns, borrowed


def borrowing_warning(borrowed: Mapping[str, np.ndarray], is_lost: np.ndarray) -> list[Caution]:
    """Say which values were borrowed, if any. Every array has an entry for each person who is counted."""
    names = [name for name, rows in borrowed.items() if rows.any()]
    if not names:
        return []
    has_borrowed = np.any([borrowed[name] for name in names], axis=0)
    n_people = has_borrowed.sum()
    n_lost = (has_borrowed & is_lost).sum()
    how_many = "all of whom" if n_lost == n_people else f"of whom {n_lost:,}"
    cause = (
        f"There is no usable value of {quoted(names)} for {n_people:,} people, {how_many} were lost. They are still "
        "counted, and in the test of attrition and the bounds each takes the value of someone drawn at random from "
        "the same arm. If their true values are unlike the others', the bounds may be too narrow."
    )
    remedy = Remedy("Fill in the values from the records of assignment, or filter out anyone who is not in the study.")
    severity: Severity = "caution" if has_borrowed.mean() >= SIZEABLE_LOSS else "note"
    gist = f"the bounds borrow {quoted(names[:2])} for {n_people:,} people"
    return [Caution("borrowed_values", cause, severity, remedy, gist)]


class _HotDeck:
    """Columns whose blanks are being filled from donors.

    A choice of donors is an array of shape (n,) that gives each row the number of its donor's row, or `_NO_DONOR`.
    """

    def __init__(self, columns: Mapping[str, Column], roles: Roles) -> None:
        self.columns = dict(columns)
        self.arm = roles.instrument
        self._units = Arms.of(columns, roles).units
        # One draw serves a whole cluster, which must stay in one stratum. The seed is fixed, so that the same table
        # always gives the same study.
        draw_of_unit = np.random.default_rng(0).random(self._units.max() + 1)
        self._uniform_draws = draw_of_unit[self._units]

    def lacks_any(self, names: Sequence[str]) -> np.ndarray:
        """Mark the rows in which any of these columns is still blank."""
        return np.any([self.columns[name].missing for name in names], axis=0)

    def in_strata_with_both_arms(self, strata: Sequence[str]) -> np.ndarray:
        stratum = self._groups(strata)
        share_in_first_arm = group_means(stratum, self._in_first_arm())[stratum]
        return (share_in_first_arm > 0) & (share_in_first_arm < 1)

    def fill(self, names: Sequence[str], donors: np.ndarray) -> None:
        """Copy the donors' values into the blanks of these columns. A value that is present is never replaced."""
        for name in names:
            column = self.columns[name]
            receives = column.missing & (donors != _NO_DONOR)
            self.columns[name] = replace(column, values=np.where(receives, column.values[donors], column.values))

    def donors(self, recipients: np.ndarray, eligible: np.ndarray, alike_in: Sequence[str]) -> np.ndarray:
        """Choose for each recipient a random eligible row that has the same values in the columns `alike_in`."""
        groups = self._groups(alike_in)
        # The pool is sorted by group, so that each group's donors are one stretch of it.
        pool = np.flatnonzero(eligible & ~self.lacks_any(alike_in))
        pool = pool[np.argsort(groups[pool], kind="stable")]
        group_sizes = np.bincount(groups[pool], minlength=groups.max() + 1)
        group_starts = np.cumsum(group_sizes) - group_sizes

        has_donor = recipients & (group_sizes[groups] > 0)
        their_groups = groups[has_donor]
        place_in_group = (self._uniform_draws[has_donor] * group_sizes[their_groups]).astype(int)
        donors = np.full(len(recipients), _NO_DONOR)
        donors[has_donor] = pool[group_starts[their_groups] + place_in_group]
        return donors

    def partners(self, recipients: np.ndarray, strata: Sequence[str], alike_in: Sequence[str]) -> np.ndarray:
        """Choose donors that mend broken pairs. Each recipient unit gets a unit of the other arm that is alone.

        The recipients and the lone units are each put in a queue for every arm and every value of `alike_in`. Then the
        first recipient gets the first lone unit, and so on, so that no lone unit is used twice.
        """
        _, first_rows = np.unique(self._units, return_index=True)
        stratum_of_unit = self._groups(strata)[first_rows]
        has_stratum = ~self.lacks_any(strata)[first_rows]
        is_alone = has_stratum & (np.bincount(stratum_of_unit)[stratum_of_unit] == 1)
        in_first_arm = self._in_first_arm()
        likeness = self._groups(alike_in)

        def queue(rows: np.ndarray, recipient_arm: np.ndarray) -> pd.DataFrame:
            waiting = pd.DataFrame({"row": rows, "recipient_arm": recipient_arm[rows], "likeness": likeness[rows]})
            return waiting.assign(turn=waiting.groupby(["recipient_arm", "likeness"]).cumcount())

        recipient_queue = queue(first_rows[recipients[first_rows]], recipient_arm=in_first_arm)
        donor_queue = queue(first_rows[is_alone], recipient_arm=~in_first_arm)
        pairs = recipient_queue.merge(donor_queue, on=["recipient_arm", "likeness", "turn"], suffixes=("", "_of_donor"))
        donor_of_unit = np.full(self._units.max() + 1, _NO_DONOR)
        donor_of_unit[self._units[pairs["row"]]] = pairs["row_of_donor"]
        return donor_of_unit[self._units]

    def _in_first_arm(self) -> np.ndarray:
        return self._groups([self.arm]) == 0

    def _groups(self, names: Sequence[str]) -> np.ndarray:
        if not names:
            return np.zeros(len(self._units), dtype=int)
        return number_groups([self.columns[name] for name in names])


def _fill_strata(deck: _HotDeck, strata: list[str], cluster: list[str]) -> None:
    """Put each person in a stratum that exists, and that agrees with as much as is known of them.

    Each step fills only the blanks that the steps before it left.
    """
    recipients = deck.lacks_any(strata)
    eligible = ~recipients

    # Someone whose cluster is known takes the stratum of that cluster.
    if cluster:
        deck.fill(strata, deck.donors(recipients, eligible, alike_in=cluster))

    # Someone who has some of the strata's columns mends a broken pair that agrees with those, or else joins a donor.
    for name in strata:
        has_only_part = deck.lacks_any(strata) & ~deck.lacks_any([name])
        deck.fill(strata, deck.partners(has_only_part, strata, alike_in=[name]))
        deck.fill(strata, deck.donors(recipients, eligible, alike_in=[deck.arm, name]))
        deck.fill(strata, deck.donors(recipients, eligible, alike_in=[name]))

    # Someone who has none of them mends any broken pair, or else joins a donor of the same arm.
    has_none = np.all([deck.lacks_any([name]) for name in strata], axis=0)
    deck.fill(strata, deck.partners(has_none, strata, alike_in=[]))
    deck.fill(strata, deck.donors(has_none, eligible & deck.in_strata_with_both_arms(strata), alike_in=[deck.arm]))

    # Whoever is left has part of a stratum that was wholly lost. One donor for them all keeps that stratum together.
    first_eligible = eligible.argmax()
    deck.fill(strata, np.full(len(eligible), first_eligible))
