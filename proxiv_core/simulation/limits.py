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
from proxiv_core.simulation.population import Arm, BridgeEquations, Population, population
from proxiv_core.simulation.world import World, normal_quadrature

# Where there is no formula for a limit, the estimator's own equations are solved as for a study of this many people.
VERY_LARGE = 1_000_000
_NODES, _MASS = normal_quadrature(32)
_POINTS_FOR_ICSW = 24  # its weights have a kink at their floor, which the usual grid is too coarse for
# These three are those of `estimators/icsw.py`.
_ICSW_RIDGE = 0.01
_ICSW_FLOOR_EXPONENT = -0.275
_ICSW_LOWEST_FLOOR = 0.01


class Limit(NamedTuple):
    """Where one estimator heads. `value` is NaN if there is nothing to estimate, and only a guide if not exact."""

    value: float
    is_exact: bool

    def in_words(self) -> str:
        if math.isnan(self.value):
            return "–"
        figure = f"{self.value:z.2f}" if self.is_exact else f"roughly {self.value:z.1f}"
        return figure.replace("-", "−")


def limits(world: World, methods: Iterable[str]) -> dict[str, Limit]:
    """Compute the limits of any of the nine default methods, given the assignment probability.

    All but ICSW take milliseconds. An exact limit can lie well beyond what even a million people give, if some kinds of
    people almost never comply or the proxies are weak.
    """
    people = population(world)
    if people.mass @ people.uptake <= 0:  # an analysis refuses an instrument that does not raise uptake
        return dict.fromkeys(methods, Limit(math.nan, is_exact=False))
    proximal_iv = _proximal_iv(world, people)

    def limit_of(method: str) -> Limit:
        match method:
            case "wald":
                return _wald(world)
            case "naive_aipw":
                return _naive_aipw(world, people)
            case "icsw":
                return _icsw(world)
            case "pcl":
                return _proximal_causal_learning(people)
            case _ if method.startswith("piv"):  # all five forms solve the same equations
                return proximal_iv
        raise KeyError(method)

    return {method: limit_of(method) for method in methods}


def _contrasts(world: World, measured_share: float) -> tuple[np.ndarray, np.ndarray]:
    """Compute the intention to treat and the first stage, given X and a trait M with this share of U's variance.

    Both have the shape (nodes of M, nodes of X). A defier lowers uptake, and so escapes an effect that is reversed.
    """
    measured, x, missed = np.meshgrid(_NODES, _NODES, _NODES, indexing="ij", sparse=True)
    trait = math.sqrt(measured_share) * measured + math.sqrt(1 - measured_share) * missed
    compliers = world.compliance(trait, x) * (1 - world.defiers - world.never_comply)
    intention_to_treat = (compliers + world.defiers) * world.effect(trait, x) + world.direct_effect
    first_stage = compliers - world.defiers
    return intention_to_treat @ _MASS, first_stage @ _MASS


def _mean(by_trait_and_covariate: np.ndarray) -> float:
    return float(_MASS @ by_trait_and_covariate @ _MASS)


def _wald(world: World) -> Limit:
    """Divide the mean intention to treat by the mean first stage."""
    intention_to_treat, first_stage = _contrasts(world, measured_share=1)
    return Limit(_mean(intention_to_treat) / _mean(first_stage), is_exact=True)


def _proximal_iv(world: World, people: Population) -> Limit:
    """Average over everyone the Wald ratio given X and M, the trait that the proxies have in common.

    Given M and X the proxies are independent of each other and of U, so the identification of Yao and Yin (2026) holds
    with M in the place of U. With a missed share m and a share s of shared noise, M has (1 − m)(1 − s) of U's variance.

    No bridge exists if a proxy is pure noise, or if defiers outnumber compliers among some kinds of people, since the
    ratio then passes through infinity. The estimator may never settle there, so the value is only a guide.
    """
    measured_share = (1 - world.missed_trait) * (1 - world.shared_noise)
    intention_to_treat, first_stage = _contrasts(world, measured_share)
    are_related = world.treatment_proxy_strength > 0 and world.outcome_proxy_strength > 0
    if are_related and (first_stage > 0).all():
        return Limit(_mean(intention_to_treat / first_stage), is_exact=True)
    bridges = BridgeEquations(people, people.uptake, people.outcome).flexible(VERY_LARGE)
    mean, _ = people.mean_and_variance(bridges.piv_score())
    return Limit(mean, is_exact=False)


class _TreatmentGroup(NamedTuple):
    """For the people with A = k, the means of 1{A = k} and of 1{A = k}·Y at each point."""

    share: np.ndarray
    outcome_total: np.ndarray


def _untreated_and_treated(people: Population) -> tuple[_TreatmentGroup, _TreatmentGroup]:
    control, assigned = people.arms
    treated = control.chance * control.treatment + assigned.chance * assigned.treatment
    treated_outcome = control.chance * control.treated_outcome + assigned.chance * assigned.treated_outcome
    outcome = control.chance * control.outcome + assigned.chance * assigned.outcome
    return _TreatmentGroup(1 - treated, outcome - treated_outcome), _TreatmentGroup(treated, treated_outcome)


def _naive_aipw(world: World, people: Population) -> Limit:
    """Average E[Y | A = 1, X] − E[Y | A = 0, X] over X.

    It depends on the assignment probability, and `population` only approximates one of many covariates.
    """
    _, value_of_x = np.unique(people.x, return_inverse=True)

    def mean_outcome_given_x(group: _TreatmentGroup) -> np.ndarray:
        totals = np.bincount(value_of_x, people.mass * group.outcome_total)
        shares = np.bincount(value_of_x, people.mass * group.share)
        return (totals / shares)[value_of_x]

    untreated, treated = _untreated_and_treated(people)
    difference = mean_outcome_given_x(treated) - mean_outcome_given_x(untreated)
    return Limit(float(people.mass @ difference), is_exact=not world.propensity_dimensions)


def _proximal_causal_learning(people: Population) -> Limit:
    """Subtract the mean of hₖ + 1{A = k}·qₖ(Y − hₖ) for k = 0 from that for k = 1.

    These are the bridges of `estimators/pcl.py`, which need not exist in any of these worlds.
    """

    def mean_potential_outcome(group: _TreatmentGroup) -> float:
        h, q = BridgeEquations(people, group.share, group.outcome_total).flexible(VERY_LARGE)
        return float(people.mass @ (h + q * (group.outcome_total - group.share * h)))

    untreated, treated = _untreated_and_treated(people)
    return Limit(mean_potential_outcome(treated) - mean_potential_outcome(untreated), is_exact=False)


def _icsw(world: World) -> Limit:
    """Compute E[ψʸ/c]/E[ψᴬ/c], for the compliance score c of `estimators/icsw.py`.

    That score is the difference between the arms of two probits for uptake. It is raised to a floor, which sinks as a
    study grows.
    """
    people = population(world, points=_POINTS_FOR_ICSW)
    regressors = np.column_stack([np.ones_like(people.x), people.z, people.w, people.x])
    n_points, n_regressors = regressors.shape

    def fitted_uptake(arm: Arm) -> np.ndarray:
        # Each point stands for two rows, its treated and its untreated people, weighted by their numbers.
        counts = VERY_LARGE * people.mass * arm.chance
        treated = (regressors, np.ones(n_points), counts * arm.treatment, 0.0)
        untreated = (regressors, np.zeros(n_points), counts * (1 - arm.treatment), 0.0)
        coefficients = fit_binary([treated, untreated], probit, penalty=_ICSW_RIDGE, start=np.zeros(n_regressors))
        return ndtr(regressors @ coefficients)

    control, assigned = people.arms
    score = fitted_uptake(assigned) - fitted_uptake(control)
    quantile = np.quantile(score, VERY_LARGE**_ICSW_FLOOR_EXPONENT, weights=people.mass, method="inverted_cdf")
    floor = max(quantile, _ICSW_LOWEST_FLOOR)
    weights = people.mass / np.maximum(score, floor)
    return Limit(float(weights @ people.outcome / (weights @ people.uptake)), is_exact=False)
