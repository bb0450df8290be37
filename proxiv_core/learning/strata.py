"""How every model sees the strata: through the mean of its residuals among the *other* units of a row's stratum.

A unit is what was assigned: a cluster, or else a row. Leaving it out keeps a row's own outcome, treatment and arm out
of what predicts it, and works alike for two strata of thousands and for thousands of pairs.

Each estimator's bias is a product of two models' errors. If both shrank a small stratum's mean toward zero, both would
keep part of the stratum's effect, and the product would stay however many strata there were. The others' mean, left
unshrunk, errs only by noise that owes nothing to the row. So one model of each two takes it whole, as far as the data
show that strata differ at all. The partially pooled mean serves where a value is divided by, or gets its own slope.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy.special import ndtri

from proxiv_core.learning.features import Features, beside
from proxiv_core.learning.fitted_proxies import LEVEL
from proxiv_core.learning.folds import in_chunks
from proxiv_core.learning.inputs import Input, number
from proxiv_core.learning.ridge import empirical_bayes_ridge

# A rate that is under this many standard errors cannot be told from zero at the 5% level, so nothing divides by it.
CLEAR_OF_ZERO = 1.96
# Even a split at its median puts 2/π = 64% of a normal variable's variance between the strata.
_FORMED_ON = 0.6


class Variation(NamedTuple):
    """How a variable differs between strata.

    `between` is the variance of the strata's true means, and `t` is that over its standard error were there none.
    `within` is the variance of a unit's mean about its stratum's.
    """

    between: float
    within: float
    t: float


class StratumEffects(NamedTuple):
    """What the strata add to a fitted model, by row. All are zero where the data show no difference between strata.

    `unpooled` is the others' mean residual, and `pooled` is the same shrunk by its reliability. `uncertainty` is the
    variance of the stratum's true effect about `pooled`. `own` corrects the model's slopes, which took up part of the
    strata's effects wherever a regressor differs between strata too. `evidence` is how far all this is used.
    """

    unpooled: np.ndarray
    pooled: np.ndarray
    uncertainty: np.ndarray
    own: np.ndarray
    evidence: float

    def minus(self, other: "StratumEffects") -> "StratumEffects":
        """Those on the difference of two models that were fitted to different rows."""
        return StratumEffects(
            self.unpooled - other.unpooled,
            self.pooled - other.pooled,
            self.uncertainty + other.uncertainty,
            self.own - other.own,
            max(self.evidence, other.evidence),
        )


@dataclass(frozen=True, eq=False)
class Strata:
    """Each row's stratum, unit and weight. Units lie within strata, and a row of weight zero informs no one."""

    stratum: np.ndarray
    unit: np.ndarray
    weights: np.ndarray

    def among(self, member: np.ndarray) -> Self:
        return replace(self, weights=self.weights * member)

    def arm(self, member: np.ndarray) -> Self:
        """One arm's rows, in the strata where it holds two units or more.

        A lone unit has no others in its arm, while the other arm's rows would learn from it. What a row is told would
        then depend on the arm that it drew.
        """
        whole_arm = self.among(member)
        return whole_arm.among(whole_arm.n_units >= 2)

    @property
    def n_units(self) -> np.ndarray:
        """By row, how many units of its stratum have any weight."""
        return np.bincount(self._stratum_of_unit, self._unit_weights > 0)[self.stratum]

    def is_same_as(self, item: Input) -> bool:
        """Whether it is a category whose levels are these strata."""
        if item.shares is None or np.count_nonzero(item.shares) != self.stratum.max() + 1:
            return False
        level_of_stratum = np.zeros(self.stratum.max() + 1, dtype=item.values.dtype)
        level_of_stratum[self.stratum] = item.values
        return bool((level_of_stratum[self.stratum] == item.values).all())

    def has_lone_arm(self, arm: np.ndarray) -> np.ndarray:
        """By row, whether either arm of its stratum holds fewer than two units, as in a pair."""
        return np.minimum(self.among(arm == 0).n_units, self.among(arm == 1).n_units) < 2

    def mean(self, values: np.ndarray) -> np.ndarray:
        """By row, the weighted mean in its stratum, or zero if that has no weight."""
        totals, weights = (np.bincount(self.stratum, each) for each in (self.weights * values, self.weights))
        return _ratio(totals, weights)[self.stratum]

    def others_mean(self, values: np.ndarray) -> np.ndarray:
        """By row, the weighted mean among the other units of its stratum. If they have no weight, it is its own unit's.

        It is zero in a stratum that has no weight at all.
        """
        totals = self._by_unit(values)
        has_others = self._others_weights > 0
        sums = np.where(has_others, self._of_others(totals), totals)
        weights = np.where(has_others, self._others_weights, self._unit_weights)
        return _ratio(sums, weights)[self.unit]

    def variation(self, values: np.ndarray) -> Variation:
        """From products of different units' totals T, which hold no unit's own noise. The values are centred.

        With unit weights W, and sums over the pairs u ≠ v in each stratum s,

            between = Σ TᵤTᵥ/Wₛ ÷ Σ WᵤWᵥ/Wₛ        t = Σ TᵤTᵥ/Wₛ ÷ √(2 Σ Tᵤ²Tᵥ²/Wₛ²)
        """
        totals, weights = self._by_unit(values), self._unit_weights
        products = self.covariation(values[:, None])[0, 0]
        null_variance = 2 * np.sum(totals**2 * self._of_others(totals**2) * self._per_stratum_weight**2)
        if not null_variance > 1e-18:
            return Variation(0.0, 0.0, 0.0)
        between = products / np.sum(weights * self._others_weights * self._per_stratum_weight)
        within = totals @ totals / (weights @ weights) - between
        return Variation(float(between), max(float(within), 0.0), float(products / np.sqrt(null_variance)))

    def covariation(self, values: np.ndarray) -> np.ndarray:
        """Σ TᵤTᵥᵀ/Wₛ for centred values by (row, variable), as (variables, variables)."""
        totals = np.array([self._by_unit(column) for column in values.T])
        return totals * self._per_stratum_weight @ np.array([self._of_others(each) for each in totals]).T

    def effects(self, residuals: np.ndarray, regressors: Features | None = None) -> StratumEffects:
        """What the strata add to the model that left these residuals, and whose linear terms are `regressors`.

        The effects are scaled by James and Stein's max(0, 1 − 1/t²), for the t of the strata's differences. So strata
        that are alike cost next to nothing, and nothing switches as the evidence grows.
        """
        residuals = self.centred(residuals)
        t = self.variation(residuals).t
        if not t > 1:
            zeros = np.zeros(len(residuals))
            return StratumEffects(zeros, zeros, zeros, zeros, evidence=0.0)
        evidence = 1 - 1 / t**2
        own = self.slopes_within(residuals, regressors) if regressors else np.zeros(len(residuals))
        residuals = residuals - own
        means, variation = self.others_mean(residuals), self.variation(residuals)
        reliability = self.reliability(variation)
        uncertainty = max(variation.between, 0) * (1 - reliability)
        pooled = np.minimum(evidence, reliability) * means
        return StratumEffects(evidence * means, pooled, uncertainty, evidence * own, evidence)

    def reliability(self, variation: Variation) -> np.ndarray:
        """By row, the share of the variance of the others' mean that is the stratum's true effect."""
        effective_others = _ratio(self._others_weights**2, self._of_others(self._unit_weights**2))
        signal = max(variation.between, 0) * effective_others
        return _ratio(signal, signal + variation.within)[self.unit]

    def slopes_within(self, residuals: np.ndarray, regressors: Features) -> np.ndarray:
        """By row, the centred fit of an empirical-Bayes ridge regression of the residuals within strata."""
        if regressors.width == 1:
            return np.zeros(len(residuals))
        gram = regressors.gram_with(lambda rows: residuals[rows, None], self.weights)
        totals = self._stratum_totals(lambda rows: beside([regressors.take(rows), residuals[rows, None]]))
        stratum_weights = totals[:, 0]
        gram -= totals.T * _ratio(np.ones(len(totals)), stratum_weights) @ totals
        # The constant is gone with the strata's means, so its cell is left to count the degrees of freedom.
        gram[0, 0] = 1 + np.count_nonzero(self.weights) - np.count_nonzero(stratum_weights)
        slopes = empirical_bayes_ridge(gram[None], np.arange(regressors.width), responses=1).coefficients[0]
        return self.centred(regressors.times(slopes, len(residuals))[:, 0])

    def centred(self, values: np.ndarray) -> np.ndarray:
        return values - self.weights @ values / (self.weights.sum() or 1)

    def _stratum_totals(self, take: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        """By (stratum, column). The rows are taken in the strata's order, so that a chunk touches few strata."""
        totals = np.zeros((self.stratum.max() + 1, take(np.zeros(1, dtype=int)).shape[1]))
        for rows in in_chunks(np.argsort(self.stratum, kind="stable")):
            present, starts = np.unique(self.stratum[rows], return_index=True)
            totals[present] += np.add.reduceat(take(rows) * self.weights[rows, None], starts)
        return totals

    def _by_unit(self, values: np.ndarray) -> np.ndarray:
        return np.bincount(self.unit, self.weights * values)

    def _of_others(self, by_unit: np.ndarray) -> np.ndarray:
        """By unit, the sum over the other units of its stratum."""
        return np.bincount(self._stratum_of_unit, by_unit)[self._stratum_of_unit] - by_unit

    @cached_property
    def _stratum_of_unit(self) -> np.ndarray:
        by_unit = np.zeros(self.unit.max() + 1, dtype=int)
        by_unit[self.unit] = self.stratum
        return by_unit

    @cached_property
    def _unit_weights(self) -> np.ndarray:
        return np.bincount(self.unit, self.weights)

    @cached_property
    def _others_weights(self) -> np.ndarray:
        return self._of_others(self._unit_weights)

    @cached_property
    def _per_stratum_weight(self) -> np.ndarray:
        return _ratio(np.ones(len(self._unit_weights)), self._unit_weights + self._others_weights)


def rate_factors(strata: Strata, fitted: np.ndarray, effects: StratumEffects) -> np.ndarray:
    """By row, the factor that turns one over a `fitted` rate into one over the rate in the row's stratum.

    The rate is that of complying, or of being recorded. Let e be the stratum's mean fitted rate, and let p and u be e
    plus its pooled and its unpooled effect. The factor is e·(2p − u)/p², which is e/u expanded about p. Since that is
    a straight line in u, the noise of a small stratum averages out, where e/u itself would be biased or infinite. In a
    large stratum p = u, and the two agree.

    Where p cannot be told from zero, the expansion is about the smallest rate that could. The factor then fades, and
    is zero once p is under half of that. Such a stratum shows almost nothing, and a weight would only add its noise.
    """
    fitted = fitted + effects.own
    expected = np.average(fitted, weights=strata.weights) + strata.effects(fitted).pooled
    pooled = expected + effects.pooled
    unpooled = expected + effects.unpooled
    clear = np.maximum(pooled, CLEAR_OF_ZERO * np.sqrt(effects.uncertainty))
    fading = np.maximum(2 * _ratio(pooled, clear) - 1, 0)
    factors = fading * _ratio(expected * (2 * clear - unpooled), clear**2)
    has_effect = effects.unpooled != 0
    return np.where(has_effect & (expected > 0), factors, 1.0)


def compliance_factors(
    strata: Strata, arm: np.ndarray, treatment: np.ndarray, design: Features, regressors: Features
) -> np.ndarray | None:
    """By row, the weight that evens out the strata's shares of compliers; None if they show no difference.

    Uptake is regressed in each arm on the `design`, which holds the proxies as well as the covariates. So the bridges
    keep whatever those explain, and strata that were formed on a proxy add nothing. `regressors` are its linear terms.
    """
    members = [arm == 0, arm == 1]
    uptake = []
    for member in members:
        gram = design.gram_with(lambda rows: treatment[rows, None], strata.weights * member)
        slopes = np.linalg.lstsq(gram[:-1, :-1], gram[:-1, -1:], rcond=1e-10)[0]
        uptake.append(design.times(slopes, len(arm))[:, 0])
    compliance = uptake[1] - uptake[0]
    share = np.average(compliance, weights=strata.weights)
    if not share > 0:
        return None

    # The strata must be even once the bridge has weighted up those who seldom comply. This stands in for its weights:
    # it is share/compliance to first order, but positive and bounded.
    reluctance = np.exp(1 - np.maximum(compliance, 0) / share)
    in_controls, in_assigned = (
        strata.arm(member).effects(reluctance * (treatment - fitted), regressors)
        for member, fitted in zip(members, uptake, strict=True)
    )
    effects = in_assigned.minus(in_controls)
    if not effects.evidence:
        return None
    factors = rate_factors(strata, reluctance * compliance, effects)

    # The factor is curved, and a row has one unit fewer to learn from in its own arm, so the arms' factors differ a
    # little on average. That difference would multiply the stratum's outcome level. The arm whose uptake varies more
    # is the one whose factors must owe nothing to a row's own treatment, so the other arm is moved to its mean.
    leads = max(members, key=lambda member: treatment[member].var())
    gap = strata.among(leads).mean(factors) - strata.among(~leads).mean(factors)
    return factors + gap * ~leads * (strata.among(leads).n_units > 0)


def proxy_levels(strata: Strata, residuals: np.ndarray, regressors: Features) -> list[Input]:
    """The strata's pooled effects on the proxies, which join the covariates so as not to pass for the latent trait.

    `residuals` is what the covariates leave of the proxies, by (row, term). Each combination of them in which strata
    clearly differ gives one input. Taking the terms one by one would give more inputs than a few strata have means,
    and a row's own proxy could then be read from their differences.

    A combination that lies mostly between strata is left out, as the strata were probably formed on it. Holding
    constant what is made from the proxies would weaken them, or tie their errors together.
    """
    variances, axes = np.linalg.eigh(residuals.T * strata.weights @ residuals / strata.weights.sum())
    varies = variances > 1e-9
    uncorrelated = residuals @ (axes[:, varies] / np.sqrt(variances[varies]))
    combinations = uncorrelated @ np.linalg.eigh(strata.covariation(uncorrelated))[1]
    levels = []
    for values in combinations.T:
        if strata.variation(values).t > ndtri(1 - LEVEL):
            values = values - strata.slopes_within(values, regressors)
            variation = strata.variation(values)
            if 0 < variation.between < _FORMED_ON * np.average(values**2, weights=strata.weights):
                pooled = strata.reliability(variation) * strata.others_mean(values)
                levels.append(number(pooled, strata.weights, is_proxy=True))
    return levels


def _ratio(numerator: np.ndarray, denominator: np.ndarray) -> np.ndarray:
    """Zero where the denominator is."""
    return np.divide(numerator, denominator, out=np.zeros(len(numerator)), where=denominator > 0)
