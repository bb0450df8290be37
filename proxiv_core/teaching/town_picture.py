"""The Playground's picture as data: some of the town's people, and three estimates beside the truth.

`proxiv_ui/pictures/town.js` lays it out.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from proxiv_core.simulation.world import World
from proxiv_core.teaching.town_study import Replication, TownStudy, is_biased, two_decimals

Span = tuple[float, float]

PEOPLE = 300
# These have room for the opening town under any one main knob or break, so they hold still.
# They widen only for a value that lies beyond them.
EFFECT_AXIS = (-6.0, 10.0)
ESTIMATE_AXIS = (0.7, 4.3)
_FURTHEST_ESTIMATE = 12.0  # one that is wilder is drawn at the edge, so that it does not squeeze the rest to a line
_TRAIT = np.linspace(-3.2, 3.2, 33)
# By method: its name, what it is for, the same on a phone, its term in the glossary, and whom it is about.
_HEADINGS = {
    "naive_aipw": ("Naive", "ignores the lottery", "ATE", "Naive estimator", "naive"),
    "wald": ("Wald", "compliers (LATE)", "LATE", "Wald estimator", "compliers"),
    "piv": ("Proximal IV", "everyone (ATE)", "ATE", "Proximal IV", "everyone"),
}


@dataclass(frozen=True)
class People:
    """Arrays are by person. `kind` is a compliance type, or "refuser" for one who would never come."""

    trait: np.ndarray
    effect: np.ndarray
    mark: np.ndarray
    rating: np.ndarray
    kind: np.ndarray
    is_invited: np.ndarray


@dataclass(frozen=True)
class Column:
    """One estimator. `spans` are the pieces of its 95% set, and `figures` its cells in the picture's `rows`.

    `is_claimed` says whether ProxIV stands by the estimate. `repeats` holds the replications' estimates.
    """

    title: str
    purpose: str
    short_purpose: str
    term: str
    kind: str
    estimate: float
    spans: tuple[Span, ...]
    is_claimed: bool
    limit: float
    is_biased: bool
    truth: float
    repeats: list[float]
    figures: dict[str, str]


@dataclass(frozen=True)
class TownPicture:
    """`complying` is the share of compliers at each of `traits`, and `compliers_trait` is their average trait."""

    people: People
    has_missed_trait: bool
    direct_effect: float
    traits: np.ndarray
    complying: np.ndarray
    compliers_trait: float
    ate: float
    late: float
    effect_axis: Span
    estimate_axis: Span
    columns: list[Column]
    rows: dict[str, str]
    heading: str


def town_picture(study: TownStudy, repeats: Sequence[Replication] = ()) -> TownPicture:
    world = study.world
    people = _people(world, study.seed)
    columns = [_column(study, method, repeats) for method in _HEADINGS]
    complying = world.complier_share_at(_TRAIT)
    rows = {"study": "Her study", "limit": "Very large study", "truth": "Truth"}
    if repeats:
        rows["repeats"] = f"Mean of {len(columns[0].repeats)}"
    estimates = [value for column in columns for value in (column.estimate, column.limit, column.truth)]
    return TownPicture(
        people=people,
        has_missed_trait=world.missed_trait > 0,
        direct_effect=world.direct_effect,
        traits=_TRAIT,
        complying=complying,
        compliers_trait=float(np.average(_TRAIT, weights=complying * np.exp(-(_TRAIT**2) / 2))),
        ate=world.ate,
        late=world.late,
        effect_axis=_widened(EFFECT_AXIS, np.quantile(people.effect, [0.02, 0.98]), step=4),
        estimate_axis=_widened(ESTIMATE_AXIS, np.clip(estimates, -_FURTHEST_ESTIMATE, _FURTHEST_ESTIMATE), step=1),
        columns=columns,
        rows=rows,
        heading=f"What she finds in {len(study.sample):,} simulated people",
    )


def _people(world: World, seed: int) -> People:
    """A seed fixes each person's random draws, so a knob moves the same people, whatever the size of the study."""
    drawn = world.sample(PEOPLE, seed, reveal=True)
    is_refuser = (drawn["type"] == "never-taker") & (drawn["effect"] == 0)
    trait, effect, mark, rating = drawn[["trait", "effect", "proxy_w", "proxy_z"]].round(2).to_numpy().T
    kind = np.where(is_refuser, "refuser", drawn["type"])
    return People(trait, effect, mark, rating, kind, drawn["assigned"].to_numpy() == 1)


def _column(study: TownStudy, method: str, repeats: Sequence[Replication]) -> Column:
    estimate = math.nan
    spans: tuple[Span, ...] = ()
    is_claimed = True
    if study.verdict:
        found = study.estimates[method]
        estimate = found.estimate
        spans = ((found.ci_low, found.ci_high),) if np.isfinite([found.ci_low, found.ci_high]).all() else ()
        if method == "piv":  # with the answer's set, which the page quotes
            spans = tuple(study.verdict.set.intervals)
            is_claimed = study.verdict.kind == "estimate"

    limit = study.limits[method]
    truth = study.world.late if method == "wald" else study.world.ate
    repeated = [each.estimates[method] for each in repeats if np.isfinite(each.estimates.get(method, math.nan))]
    figures = {
        "study": two_decimals(estimate) if is_claimed else "a range",
        "limit": limit.in_words(),
        "truth": two_decimals(truth),
        "repeats": two_decimals(float(np.mean(repeated)) if repeated else math.nan),
    }
    return Column(
        *_HEADINGS[method], estimate, spans, is_claimed, limit.value, is_biased(limit, truth), truth, repeated, figures
    )


def _widened(axis: Span, values: Iterable[float], step: float) -> Span:
    """The axis, with each end moved out by whole steps until it holds every finite value."""
    low, high = axis
    for value in filter(math.isfinite, values):
        low -= step * math.ceil(max(low - value, 0) / step)
        high += step * math.ceil(max(value - high, 0) / step)
    return low, high
