"""Values for people who must be counted, but whose weight, stratum, cluster or chance of assignment is blank.

Such columns often come from the follow-up file, so the people who lack them are just those who were lost. The bounds
and the test of attrition cannot place anyone without them. So each blank is filled from a donor: someone drawn at
random from the same arm, and from the same stratum and cluster where those are known (a random hot deck). That keeps
each arm's share of lost people as it was counted. No recorded outcome enters an estimate under a borrowed value.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np

from proxiv_core.errors import Caution, Remedy, Severity
from proxiv_core.formatting import quoted
from proxiv_core.study.assignment import of_units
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
    filled = dict(columns)
    borrowed = {name: columns[name].missing for name in design if columns[name].missing.any()}
    if not borrowed and not any((columns[name].missing & is_lost).any() for name in roles.covariates):
        return filled, borrowed
    units = Arms.of(columns, roles).units
    # One draw serves a whole cluster, which must stay in one stratum. It is fixed, so that a table has one study.
    draws = np.random.default_rng(0).random(units.max() + 1)[units]

    def fill(names: Sequence[str], needy: np.ndarray, able: np.ndarray, matches: Sequence[Sequence[str]]) -> None:
        """From donors who agree in the first set of columns in `matches` that finds any."""
        for match in matches:
            donors = _draw_donors(needy, able, [filled[name] for name in (roles.instrument, *match)], draws)
            filled.update({name: _copied(filled[name], donors) for name in names})
            needy = needy & (donors == _NO_DONOR)

    strata = list(roles.strata)
    cluster = [] if roles.cluster is None else [roles.cluster]
    if borrowed.keys() & set(strata):
        able = ~_any_blank(filled, strata)
        fill(strata, ~able, able, [cluster] if cluster else [])
        partners = _partners_left_alone(filled, roles, units)
        filled.update({name: _copied(filled[name], partners) for name in strata})
        fill(strata, _any_blank(filled, strata), able, [*([name] for name in strata), []])
    for name in sorted(borrowed, key=lambda name: name not in cluster):
        blank = filled[name].missing
        fill([name], blank, ~blank, [strata] if name in cluster else [[*strata, *cluster], strata, []])

    arms = Arms.of(filled, roles)
    for name in roles.covariates:
        if arms.came_with_loss(filled[name].missing, is_lost):
            borrowed[name] = filled[name].missing & is_lost
            fill([name], borrowed[name], ~is_lost, [strata, []])
    return filled, borrowed


def _any_blank(columns: Mapping[str, Column], names: Sequence[str]) -> np.ndarray:
    return np.any([columns[name].missing for name in names], axis=0)


def _draw_donors(needy: np.ndarray, able: np.ndarray, keys: list[Column], draws: np.ndarray) -> np.ndarray:
    """For each `needy` row, an `able` one that agrees with it in every key. `draws` are uniform on [0, 1)."""
    groups = number_groups(keys)
    pool = np.flatnonzero(able & ~np.any([key.missing for key in keys], axis=0))
    pool = pool[np.argsort(groups[pool], kind="stable")]
    sizes = np.bincount(groups[pool], minlength=groups.max() + 1)
    starts = np.cumsum(sizes) - sizes
    served = needy & (sizes[groups] > 0)
    places = starts[groups[served]] + (draws[served] * sizes[groups[served]]).astype(int)
    donors = np.full(len(needy), _NO_DONOR)
    donors[served] = pool[places]
    return donors


def _partners_left_alone(columns: Mapping[str, Column], roles: Roles, units: np.ndarray) -> np.ndarray:
    """For units with no stratum, a row of the other arm that is alone in its stratum: the rest of a broken pair."""
    strata = number_groups([columns[name] for name in roles.strata])
    a_row_of = of_units(units, np.arange(len(units)))
    rows = a_row_of[np.unique(units)]  # one for each unit
    is_placed = ~_any_blank(columns, roles.strata)[rows]
    is_alone = is_placed & (np.bincount(strata[rows])[strata[rows]] == 1)
    arms = columns[roles.instrument].values[rows]
    partner_of_unit = np.full(units.max() + 1, _NO_DONOR)
    for arm in np.unique(arms)[:2]:
        seekers = rows[~is_placed & (arms == arm)]
        partners = rows[is_alone & (arms != arm)]
        count = min(len(seekers), len(partners))
        partner_of_unit[units[seekers[:count]]] = partners[:count]
    return partner_of_unit[units]


def _copied(column: Column, donors: np.ndarray) -> Column:
    takes = column.missing & (donors != _NO_DONOR)
    return replace(column, values=np.where(takes, column.values[donors], column.values))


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
