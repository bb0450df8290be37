"""The Playground's picture as data: some of the town's people, and three estimates beside the truth.

`proxiv_ui/pictures/town/` lays it out.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from proxiv_core.inference.confidence_set import ConfidenceSet
from proxiv_core.learning.runtime import stream
from proxiv_core.simulation.world import PROXY_ON_COVARIATE, World, normal_quadrature, proxy_loadings
from proxiv_core.teaching.breaks import broken_knobs
from proxiv_core.teaching.town_study import Replication, TownStudy, is_biased, set_in_words, two_decimals

Span = tuple[float, float]

PEOPLE = 300
# These have room for the opening town under any one main knob or break, so they hold still.
# They widen only for a value that lies beyond them.
EFFECT_AXIS = (-6.0, 10.0)
ESTIMATE_AXIS = (0.7, 4.3)
_PEOPLE_IN_VIEW = (0.02, 0.98)  # quantiles of the effect; the few beyond them are drawn at the edge
_FURTHEST_ESTIMATE = 12.0  # one that is wilder is drawn at the edge, so that it does not squeeze the rest to a line
_DRIVES = np.linspace(-3.2, 3.2, 33)  # in standard deviations
_MUCH_SPARE_TIME = ndtri(0.8)  # the top fifth: enough to show a pattern, and few enough to leave the rest in view


class Heading(NamedTuple):
    """An estimator's name, what it is for, the same on a phone, its term in the glossary, and whom it is about."""

    title: str
    purpose: str
    short_purpose: str
    term: str
    kind: str


_HEADINGS = {
    "naive_aipw": Heading("Naive", "ignores the lottery", "ATE", "Naive estimator", "naive"),
    "wald": Heading("Wald", "compliers (LATE)", "LATE", "Wald estimator", "compliers"),
    "piv": Heading("Proximal IV", "everyone (ATE)", "ATE", "Proximal IV", "everyone"),
}


@dataclass(frozen=True)
class People:
    """Arrays are by person. `kind` is a compliance type, or "refuser" for one of the group that has no compliers.

    `drive` is the trait that the proxies measure, and their errors are in standard deviations. Only a town with a
    missed trait has people with much spare time.
    """

    drive: np.ndarray
    effect: np.ndarray
    mark: np.ndarray
    rating: np.ndarray
    mark_error: np.ndarray
    rating_error: np.ndarray
    kind: np.ndarray
    is_invited: np.ndarray
    has_much_spare_time: np.ndarray


@dataclass(frozen=True)
class Column:
    """One estimator. `spans` are the pieces of its 95% set, and `figures` its cells in the picture's `rows`.

    `is_claimed` says whether ProxIV stands by the estimate. `limit` is where it heads in a very large study, and
    `repeats` holds the replications' estimates.
    """

    heading: Heading
    estimate: float
    spans: Sequence[Span]
    is_claimed: bool
    limit: float
    is_biased: bool
    truth: float
    repeats: list[float]
    figures: dict[str, str]


@dataclass(frozen=True)
class TownPicture:
    """`complying` is the share of compliers at each of `drives`, and `compliers_drive` is their average drive.

    `causes` says, for each broken assumption that shows among the people, what its marks mean.
    """

    people: People
    causes: dict[str, str]
    has_shared_noise: bool
    direct_effect: float
    drives: np.ndarray
    complying: np.ndarray
    compliers_drive: float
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
    complying = _complier_share_by_drive(world)
    normal_density = np.exp(-(_DRIVES**2) / 2)

    columns = [_column(study, method, repeats) for method in _HEADINGS]
    rows = {"study": "Her study", "interval": "95% interval", "limit": "Very large study", "truth": "Truth"}
    if repeats:
        rows["repeats"] = f"Mean of {len(columns[0].repeats)}"
    values = [value for column in columns for value in (column.estimate, column.limit, column.truth)]
    return TownPicture(
        people=people,
        causes=_causes(world),
        has_shared_noise=world.shared_noise > 0,
        direct_effect=world.direct_effect,
        drives=_DRIVES,
        complying=complying,
        compliers_drive=float(np.average(_DRIVES, weights=complying * normal_density)),
        ate=world.ate,
        late=world.late,
        effect_axis=_widened(EFFECT_AXIS, np.quantile(people.effect, _PEOPLE_IN_VIEW), step=4),
        estimate_axis=_widened(ESTIMATE_AXIS, np.clip(values, -_FURTHEST_ESTIMATE, _FURTHEST_ESTIMATE), step=1),
        columns=columns,
        rows=rows,
        heading=f"What she finds in {len(study.sample):,} simulated people",
    )


def _people(world: World, seed: int) -> People:
    """Draw the people. A seed fixes their random draws, so a knob moves the same people, whatever the study's size."""
    drawn = world.sample(PEOPLE, seed, reveal=True)
    trait = drawn["trait"].to_numpy()
    part_from_age = PROXY_ON_COVARIATE * drawn["covariate"].to_numpy()
    rating = drawn["proxy_z"].to_numpy() - part_from_age
    mark = drawn["proxy_w"].to_numpy() - part_from_age
    drive = measured_trait(world, trait, rating, mark, stream(seed, "measured trait"))

    def error(proxy: np.ndarray, strength: float) -> np.ndarray:
        return (proxy - strength * drive) / math.sqrt(1 - strength**2)

    spare_time = np.zeros(PEOPLE)
    if world.missed_trait:
        spare_time = (trait - math.sqrt(1 - world.missed_trait) * drive) / math.sqrt(world.missed_trait)
    is_refuser = (drawn["type"] == "never-taker") & (drawn["effect"] == 0)
    return People(
        drive=drive.round(2),
        effect=drawn["effect"].to_numpy().round(2),
        mark=drawn["proxy_w"].to_numpy().round(2),
        rating=drawn["proxy_z"].to_numpy().round(2),
        mark_error=error(mark, world.outcome_proxy_strength).round(2),
        rating_error=error(rating, world.treatment_proxy_strength).round(2),
        kind=np.where(is_refuser, "refuser", drawn["type"]),
        is_invited=drawn["assigned"].to_numpy() == 1,
        has_much_spare_time=spare_time > _MUCH_SPARE_TIME,
    )


def measured_trait(
    world: World, trait: np.ndarray, z: np.ndarray, w: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Draw each person's M, the part of the trait U that the proxies measure. It is U itself unless they miss a part.

    A sample holds U and the proxies, but not M, so M is drawn from its distribution given them. `z` and `w` are the
    proxies less their part from the covariate, and every array has the shape (people,). All four are jointly standard
    normal. If S is the covariance of (U, Z, W) and c their covariance with M, then M given them has the mean
    cᵀS⁻¹(U, Z, W) and the variance 1 − cᵀS⁻¹c.
    """
    if not world.missed_trait:
        return trait
    z_with_trait, w_with_trait = proxy_loadings(world)
    z_with_w = world.treatment_proxy_strength * world.outcome_proxy_strength / (1 - world.shared_noise)
    covariance = np.array([[1, z_with_trait, w_with_trait], [z_with_trait, 1, z_with_w], [w_with_trait, z_with_w, 1]])
    with_measured = np.array(
        [math.sqrt(1 - world.missed_trait), world.treatment_proxy_strength, world.outcome_proxy_strength]
    )
    slopes = np.linalg.solve(covariance, with_measured)
    variance = max(1 - slopes @ with_measured, 0)  # it can be negative only if the proxies share nearly all their noise
    return slopes @ np.array([trait, z, w]) + math.sqrt(variance) * rng.standard_normal(len(trait))


def _complier_share_by_drive(world: World) -> np.ndarray:
    """Compute the share of compliers at each of `_DRIVES`, averaged over the trait that the proxies miss."""
    missed, masses = normal_quadrature(12)
    traits = math.sqrt(1 - world.missed_trait) * _DRIVES[:, None] + math.sqrt(world.missed_trait) * missed
    shares = world.complier_share_at(traits.ravel()).reshape(traits.shape)
    return shares @ masses


def _causes(world: World) -> dict[str, str]:
    change = f"{abs(world.direct_effect):.2f} {'more' if world.direct_effect > 0 else 'less'}"
    meanings = {
        "missed_trait": "Much spare time, unseen by the proxies",
        "direct_effect": f"Invited noncomplier: scores {change}",
        "defiers": "Defier: comes only if not invited",
        "never_comply": "Knows it: never comes, gains nothing",
    }
    return {knob: meanings[knob] for knob in broken_knobs(world) if knob in meanings}


def _column(study: TownStudy, method: str, repeats: Sequence[Replication]) -> Column:
    estimate = study.estimates[method].estimate if study.verdict else math.nan
    confidence_set = _confidence_set(study, method)
    is_claimed = not (method == "piv" and study.verdict and study.verdict.kind != "estimate")
    limit = study.limits[method]
    truth = study.world.late if method == "wald" else study.world.ate
    repeated = [replication.estimates.get(method, math.nan) for replication in repeats]
    repeated = [value for value in repeated if math.isfinite(value)]
    figures = {
        "study": two_decimals(estimate) if is_claimed else "no estimate",
        "interval": set_in_words(confidence_set) if confidence_set else "–",
        "limit": limit.in_words(),
        "truth": two_decimals(truth),
        "repeats": two_decimals(float(np.mean(repeated))) if repeated else "–",
    }
    return Column(
        heading=_HEADINGS[method],
        estimate=estimate,
        spans=confidence_set.intervals if confidence_set else (),
        is_claimed=is_claimed,
        limit=limit.value,
        is_biased=is_biased(limit, truth),
        truth=truth,
        repeats=repeated,
        figures=figures,
    )


def _confidence_set(study: TownStudy, method: str) -> ConfidenceSet | None:
    """Return an estimator's 95% set, if it has one. For proximal IV that is the answer's, which the page quotes."""
    if study.verdict is None:
        return None
    if method == "piv":
        return study.verdict.set
    estimate = study.estimates[method]
    ends = (estimate.ci_low, estimate.ci_high)
    return ConfidenceSet((ends,)) if np.isfinite(ends).all() else None


def _widened(axis: Span, values: Iterable[float], step: float) -> Span:
    """Move each end of the axis out by whole steps, until it holds every finite value."""
    low, high = axis
    for value in filter(math.isfinite, values):
        low -= step * math.ceil(max(low - value, 0) / step)
        high += step * math.ceil(max(value - high, 0) / step)
    return low, high
