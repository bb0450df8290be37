"""Where each estimator heads as a study of a world grows: its probability limit.

An estimate's distance from its limit shrinks with more people. The limit's distance from the truth does not.
`benchmarks/limits.py` holds these values to the estimators themselves, on a million simulated people.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from proxiv_core.learning.binary_regression import fit_binary, probit
from proxiv_core.simulation.population import BridgeEquations, Population, normal_quadrature, population
from proxiv_core.simulation.world import World

# Where there is no formula for a limit, the estimator's own equations are solved as for a study of this many people.
VERY_LARGE = 1_000_000
_NODES, _MASS = normal_quadrature(32)
_POINTS_FOR_ICSW = 24  # its weights have a kink at their floor, which the usual grid is too coarse for


class Limit(NamedTuple):
    """`value` is NaN where there is nothing to estimate. One that is not exact is only a rough guide."""

    value: float
    is_exact: bool

    def in_words(self) -> str:
        if math.isnan(self.value):
            return "–"
        figure = f"{self.value:z.2f}" if self.is_exact else f"roughly {self.value:z.1f}"
        return figure.replace("-", "−")


def limits(world: World, methods: Iterable[str]) -> dict[str, Limit]:
    """For any of the nine default methods, given the assignment probability. All but ICSW take milliseconds."""
    people = population(world)
    if people.mass @ people.uptake <= 0:  # an analysis refuses an instrument that does not raise uptake
        return dict.fromkeys(methods, Limit(math.nan, is_exact=False))
    proximal = _proximal_iv(world, people)  # all five forms solve the same equations
    others = {"wald": _wald, "naive_aipw": _naive_aipw, "icsw": _icsw, "pcl": _proximal_causal_learning}
    return {name: proximal if name.startswith("piv") else others[name](world, people) for name in methods}


def _contrasts(world: World, measured_share: float) -> tuple[np.ndarray, np.ndarray]:
    """The intention to treat and the first stage, given X and a trait M that holds this share of U's variance.

    Both have the shape (nodes of M, nodes of X). A defier lowers uptake, and so escapes an effect that is reversed.
    """
    measured, x, missed = np.meshgrid(_NODES, _NODES, _NODES, indexing="ij", sparse=True)
    trait = math.sqrt(measured_share) * measured + math.sqrt(1 - measured_share) * missed
    compliers = world.compliance(trait, x) * (1 - world.defiers - world.never_comply)
    intention_to_treat = (compliers + world.defiers) * world.effect(trait, x) + world.direct_effect
    first_stage = compliers - world.defiers
    return intention_to_treat @ _MASS, first_stage @ _MASS


def _wald(world: World, _: Population) -> Limit:
    """The intention to treat over the first stage."""
    intention_to_treat, first_stage = _contrasts(world, measured_share=1)
    return Limit(float((_MASS @ intention_to_treat @ _MASS) / (_MASS @ first_stage @ _MASS)), is_exact=True)


def _proximal_iv(world: World, people: Population) -> Limit:
    """The mean over everyone of the Wald ratio given X and M, the trait that the proxies have in common.

    Given M and X the proxies are independent of each other and of U, so the identification of Yao and Yin (2026) holds
    with M in the place of U. With a missed share m and a share s of shared noise, M has (1 − m)(1 − s) of U's variance.

    No bridge exists if a proxy is pure noise, or if defiers outnumber compliers among some kinds of people, since the
    ratio then passes through infinity. The estimator may never settle there, so the value is only a guide.
    """
    measured_share = (1 - world.missed_trait) * (1 - world.shared_noise)
    intention_to_treat, first_stage = _contrasts(world, measured_share)
    are_related = world.treatment_proxy_strength > 0 and world.outcome_proxy_strength > 0
    if are_related and (first_stage > 0).all():
        return Limit(float(_MASS @ (intention_to_treat / first_stage) @ _MASS), is_exact=True)
    bridges = BridgeEquations(people, people.uptake, people.outcome).flexible(VERY_LARGE)
    return Limit(people.piv_score(bridges)[0], is_exact=False)


def _treatment_groups(people: Population) -> list[tuple[np.ndarray, np.ndarray]]:
    """For the untreated and then the treated, the means of 1{A = k} and of 1{A = k}·Y at each point."""
    control, assigned = people.arms
    treated = control.chance * control.a + assigned.chance * assigned.a
    treated_outcome = control.chance * control.ay + assigned.chance * assigned.ay
    outcome = control.chance * control.y + assigned.chance * assigned.y
    return [(1 - treated, outcome - treated_outcome), (treated, treated_outcome)]


def _naive_aipw(world: World, people: Population) -> Limit:
    """The mean over X of E[Y | A = 1, X] − E[Y | A = 0, X].

    It depends on the assignment probability, and `population` only approximates one of many covariates.
    """
    _, at_x = np.unique(people.x, return_inverse=True)
    untreated, treated = (
        np.bincount(at_x, people.mass * outcome) / np.bincount(at_x, people.mass * share)
        for share, outcome in _treatment_groups(people)
    )
    return Limit(float(people.mass @ (treated - untreated)[at_x]), is_exact=not world.propensity_dimensions)


def _proximal_causal_learning(_: World, people: Population) -> Limit:
    """The mean of Σₖ (2k − 1)[hₖ + 1{A = k} qₖ (Y − hₖ)]. Its bridges need not exist in any of these worlds."""
    means = []
    for share, outcome in _treatment_groups(people):
        level, weight = BridgeEquations(people, share, outcome).flexible(VERY_LARGE)
        means.append(people.mass @ (level + weight * (outcome - share * level)))
    return Limit(float(means[1] - means[0]), is_exact=False)


def _icsw(world: World, _: Population) -> Limit:
    """E[ψʸ/c] / E[ψᴬ/c], for the compliance score c of `estimators/icsw.py`, whose floor sinks as a study grows."""
    people = population(world, points=_POINTS_FOR_ICSW)
    design = np.column_stack([np.ones_like(people.x), people.z, people.w, people.x])
    uptake = []
    for arm in people.arms:
        counts = VERY_LARGE * people.mass * arm.chance
        treated = (design, np.ones(len(design)), counts * arm.a, 0.0)
        untreated = (design, np.zeros(len(design)), counts * (1 - arm.a), 0.0)
        coefficients = fit_binary([treated, untreated], probit, penalty=0.01, start=np.zeros(design.shape[1]))
        uptake.append(ndtr(design @ coefficients))
    score = uptake[1] - uptake[0]
    floor = max(np.quantile(score, VERY_LARGE**-0.275, weights=people.mass, method="inverted_cdf"), 0.01)
    weights = people.mass / np.maximum(score, floor)
    return Limit(float(weights @ people.outcome / (weights @ people.uptake)), is_exact=False)
