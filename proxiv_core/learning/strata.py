"""How a model allows for strata: through the mean of its residuals among the *other* units of a row's stratum.

Strata are the groups, such as sites or pairs, within which an experiment was randomised. A unit is what was assigned: a
cluster, or else a row. Leaving a row's unit out keeps its own outcome, treatment and arm out of what predicts it. The
same rule serves a few large strata and thousands of tiny ones, for which indicators could not be estimated.

A stratum's effect comes in two forms. The *unpooled* effect is that mean as it is, and the *pooled* effect shrinks it
toward zero by its reliability, as a random-effects model would. Both are needed, because each estimator's bias is a
product of two models' errors (such as those of a regression and of a weight, in a doubly robust score). If both models
shrank a small stratum's mean, both would miss part of its effect, and the product would remain however many strata
there were. The unpooled mean errs only by noise that is independent of the row, so one model of the two takes that. The
pooled mean serves where a value is divided by, or gets a slope of its own.

`strata_in_bridges.py` applies this to the bridges, which carry the compliers' effect to everyone. `fitting/strata.py`
and `fitting/recording.py` apply it to the adjustment for missing values.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from proxiv_core.learning.features import Features, beside
from proxiv_core.learning.folds import in_chunks
from proxiv_core.learning.inputs import Input
from proxiv_core.learning.ridge import empirical_bayes_ridge
from proxiv_core.numerics import NEGLIGIBLE

# A rate that is under this many standard errors cannot be told from zero at the 5% level, so nothing divides by it.
CLEAR_OF_ZERO = 1.96


class Variation(NamedTuple):
    """How a variable differs between strata, as in an analysis of variance with random effects.

    `between` is the variance of the strata's true means, and `within` is the variance of a unit's mean about its
    stratum's. `t` is `between` over the standard error that it would have if the strata were all alike.
    """

    between: float
    within: float
    t: float


class StratumEffects(NamedTuple):
    """What the strata add to a fitted model. The arrays have shape (n,), and are zero if the strata look alike.

    Attributes
    ----------
    unpooled
        The mean residual of the other units in the row's stratum, times `evidence`.
    pooled
        The same mean, shrunk by its reliability. It is never the larger of the two.
    uncertainty
        The variance of the stratum's true effect about `pooled`.
    slope_correction
        What to add to the model's own prediction. Where a regressor differs between strata, its slope had taken up
        part of their effects.
    evidence
        From 0 to 1, how clearly the strata differ at all, and so how far these effects are used.
    """

    unpooled: np.ndarray
    pooled: np.ndarray
    uncertainty: np.ndarray
    slope_correction: np.ndarray
    evidence: float

    def minus(self, other: "StratumEffects") -> "StratumEffects":
        """Return the effects on the difference of two models, which were fitted to separate rows."""
        return StratumEffects(
            unpooled=self.unpooled - other.unpooled,
            pooled=self.pooled - other.pooled,
            uncertainty=self.uncertainty + other.uncertainty,
            slope_correction=self.slope_correction - other.slope_correction,
            evidence=max(self.evidence, other.evidence),
        )


@dataclass(frozen=True, eq=False)
class Strata:
    """Each row's stratum, unit and weight, all of shape (n,). Every unit lies within one stratum.

    A row of weight zero informs no one, but still gets the effect that its stratum's other rows show.
    """

    stratum: np.ndarray
    unit: np.ndarray
    weights: np.ndarray

    def among(self, row_weights: np.ndarray) -> Self:
        """Multiply the weights by these, which are usually a mask of the rows to learn from."""
        return replace(self, weights=self.weights * row_weights)

    def arm(self, in_arm: np.ndarray) -> Self:
        """Learn from one arm's rows, and only in the strata where that arm holds two units or more.

        A lone unit has no others in its arm, while the other arm's rows would learn from it. A row's stratum effect
        would then depend on which arm the row was assigned to.
        """
        whole_arm = self.among(in_arm)
        return whole_arm.among(whole_arm.n_units >= 2)

    @property
    def n_units(self) -> np.ndarray:
        """For each row, how many units of its stratum have any weight."""
        by_stratum = np.bincount(self._stratum_of_unit, self._unit_weights > 0)
        return by_stratum[self.stratum]

    def is_same_as(self, item: Input) -> bool:
        """Say whether an input is a category whose levels are exactly these strata."""
        n_strata = self.stratum.max() + 1
        if item.shares is None or np.count_nonzero(item.shares) != n_strata:
            return False
        level_of_stratum = np.zeros(n_strata, dtype=item.values.dtype)
        level_of_stratum[self.stratum] = item.values
        return bool((level_of_stratum[self.stratum] == item.values).all())

    def has_lone_arm(self, arm: np.ndarray) -> np.ndarray:
        """Mark the rows in whose stratum either arm holds fewer than two units, as in a pair."""
        return np.minimum(self.among(arm == 0).n_units, self.among(arm == 1).n_units) < 2

    def centred(self, values: np.ndarray) -> np.ndarray:
        """Subtract the weighted mean over all strata."""
        return values - self.weights @ values / (self.weights.sum() or 1)

    def mean(self, values: np.ndarray) -> np.ndarray:
        """For each row, return the weighted mean in its stratum, or zero if that has no weight."""
        totals = np.bincount(self.stratum, self.weights * values)
        return _ratio(totals, np.bincount(self.stratum, self.weights))[self.stratum]

    def others_mean(self, values: np.ndarray) -> np.ndarray:
        """For each row, return the weighted mean among the other units of its stratum.

        If they have no weight it is the mean of the row's own unit, and if that has none either it is zero.
        """
        totals = self._unit_totals(values)
        others_means = _ratio(self._sum_over_others(totals), self._others_weights)
        own_means = _ratio(totals, self._unit_weights)
        return np.where(self._others_weights > 0, others_means, own_means)[self.unit]

    def variation(self, values: np.ndarray) -> Variation:
        """Estimate how much centred values, on a scale of about 1, differ between strata.

        The product of two different units' totals holds no unit's own noise, only what their stratum shares. Let unit u
        have the weight Wᵤ and the weighted total Tᵤ, and let its stratum have the weight Wₛ. With sums over the pairs
        u ≠ v within each stratum,

            between = Σ TᵤTᵥ/Wₛ ÷ Σ WᵤWᵥ/Wₛ
            within  = Σ Tᵤ² ÷ Σ Wᵤ² − between
            t       = Σ TᵤTᵥ/Wₛ ÷ √(2·Σ Tᵤ²Tᵥ²/Wₛ²).
        """
        totals = self._unit_totals(values)
        weights = self._unit_weights
        per_stratum_weight = self._inverse_stratum_weights

        pair_products = np.sum(totals * self._sum_over_others(totals) * per_stratum_weight)
        null_std_error = np.sqrt(2 * np.sum(totals**2 * self._sum_over_others(totals**2) * per_stratum_weight**2))
        if not null_std_error > NEGLIGIBLE:
            return Variation(between=0.0, within=0.0, t=0.0)
        between = float(pair_products / np.sum(weights * self._others_weights * per_stratum_weight))
        within = float(totals @ totals / (weights @ weights)) - between
        return Variation(between, max(within, 0.0), t=float(pair_products / null_std_error))

    def covariation(self, variables: np.ndarray) -> np.ndarray:
        """Return the (k, k) matrix Σ TᵤTᵥᵀ/Wₛ of `variation`, for centred variables of shape (k, n)."""
        totals = np.array([self._unit_totals(values) for values in variables])
        others_totals = np.array([self._sum_over_others(of_variable) for of_variable in totals])
        return (totals * self._inverse_stratum_weights) @ others_totals.T

    def effects(self, residuals: np.ndarray, regressors: Features | None = None) -> StratumEffects:
        """Estimate what the strata add to the model that left these residuals, whose linear terms are `regressors`.

        Every effect is scaled by James and Stein's max(0, 1 − 1/t²), for the t of `variation`. So strata that are
        alike add next to no noise, and nothing jumps as the evidence grows.
        """
        residuals = self.centred(residuals)
        t = self.variation(residuals).t
        zeros = np.zeros(len(residuals))
        if not t > 1:
            return StratumEffects(zeros, zeros, zeros, zeros, evidence=0.0)
        evidence = 1 - 1 / t**2

        slope_correction = zeros if regressors is None else self.fit_within(residuals, regressors)
        residuals = residuals - slope_correction
        means = self.others_mean(residuals)
        variation = self.variation(residuals)
        reliability = self.reliability(variation)
        return StratumEffects(
            unpooled=evidence * means,
            pooled=np.minimum(evidence, reliability) * means,
            uncertainty=max(variation.between, 0) * (1 - reliability),
            slope_correction=evidence * slope_correction,
            evidence=evidence,
        )

    def reliability(self, variation: Variation) -> np.ndarray:
        """For each row, return the share of the variance of `others_mean` that is the stratum's true effect.

        That is m·between/(m·between + within), where m = (ΣW)²/ΣW² is the effective number of other units.
        """
        effective_others = _ratio(self._others_weights**2, self._sum_over_others(self._unit_weights**2))
        signal = max(variation.between, 0) * effective_others
        return _ratio(signal, signal + variation.within)[self.unit]

    def fit_within(self, residuals: np.ndarray, regressors: Features) -> np.ndarray:
        """Regress the residuals on the regressors within strata, and return the centred fitted values.

        The slopes are those of an empirical-Bayes ridge regression with a fixed effect for each stratum.
        """
        if regressors.width == 1:
            return np.zeros(len(residuals))
        gram = regressors.gram_with(lambda rows: residuals[rows, None], self.weights)

        # Taking out the strata's means subtracts Σₛ tₛtₛᵀ/Wₛ, where tₛ holds the columns' totals in stratum s.
        totals = self._stratum_totals(lambda rows: beside([regressors.take(rows), residuals[rows, None]]))
        stratum_weights = totals[:, 0]
        gram -= (totals.T * _ratio(np.ones(len(totals)), stratum_weights)) @ totals
        # That leaves zeros for the constant. The ridge reads its first entry as n, and takes n − 1 degrees of freedom.
        degrees_of_freedom = np.count_nonzero(self.weights) - np.count_nonzero(stratum_weights)
        gram[0, 0] = degrees_of_freedom + 1

        fit = empirical_bayes_ridge(gram[None], np.arange(regressors.width), n_responses=1)
        return self.centred(regressors.times(fit.coefficients[0], len(residuals))[:, 0])

    def _stratum_totals(self, take: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        """Return the weighted totals of the columns that `take(rows)` gives, as (strata, columns)."""
        n_columns = take(np.zeros(1, dtype=int)).shape[1]
        totals = np.zeros((self.stratum.max() + 1, n_columns))
        # In the strata's order, each stratum's rows are one run of a chunk.
        for rows in in_chunks(np.argsort(self.stratum, kind="stable")):
            present, run_starts = np.unique(self.stratum[rows], return_index=True)
            totals[present] += np.add.reduceat(take(rows) * self.weights[rows, None], run_starts)
        return totals

    def _unit_totals(self, values: np.ndarray) -> np.ndarray:
        return np.bincount(self.unit, self.weights * values)

    def _sum_over_others(self, by_unit: np.ndarray) -> np.ndarray:
        """For each unit, add up the values of the other units in its stratum."""
        by_stratum = np.bincount(self._stratum_of_unit, by_unit)
        return by_stratum[self._stratum_of_unit] - by_unit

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
        return self._sum_over_others(self._unit_weights)

    @cached_property
    def _inverse_stratum_weights(self) -> np.ndarray:
        """For each unit, 1/Wₛ, or zero if its stratum has no weight."""
        stratum_weights = self._unit_weights + self._others_weights
        return _ratio(np.ones(len(stratum_weights)), stratum_weights)


def rate_factors(strata: Strata, fitted: np.ndarray, effects: StratumEffects) -> np.ndarray:
    """For each row, return the factor that turns 1 over a `fitted` rate into 1 over the rate in the row's stratum.

    The rate is that of complying, or of being recorded, and `effects` are the strata's effects on it. Let e be the
    stratum's mean fitted rate, and let p and u be e plus its pooled and its unpooled effect. The natural factor e/u
    would be biased or infinite in a small stratum, where u is noisy. So we take its tangent at u = p,

        e·(2p − u)/p²,

    which is linear in u, so that the noise averages out over strata. In a large stratum p = u, and the two agree.
    Here e is `expected_rate`, p is `pooled_rate`, and u is `unpooled_rate`.

    Where p cannot be told from zero, the tangent is taken at the smallest rate that could be. The factor then fades,
    and is zero once p is under half of that. Such a stratum shows almost nothing, and a weight would only add noise.
    """
    fitted = fitted + effects.slope_correction
    # The stratum's mean fitted rate is itself pooled, since in a small stratum a plain mean would be noisy.
    expected_rate = np.average(fitted, weights=strata.weights) + strata.effects(fitted).pooled
    pooled_rate = expected_rate + effects.pooled
    unpooled_rate = expected_rate + effects.unpooled

    tangent_point = np.maximum(pooled_rate, CLEAR_OF_ZERO * np.sqrt(effects.uncertainty))
    tangent = _ratio(expected_rate * (2 * tangent_point - unpooled_rate), tangent_point**2)
    # This is 1 where p is the tangent point, and falls in a straight line to 0 where p is half of it.
    fading = np.maximum(2 * _ratio(pooled_rate, tangent_point) - 1, 0)
    has_effect = effects.unpooled != 0
    return np.where(has_effect & (expected_rate > 0), fading * tangent, 1.0)


def _ratio(numerator: np.ndarray, denominator: np.ndarray) -> np.ndarray:
    """Divide, but give zero wherever the denominator is not positive."""
    return np.divide(numerator, denominator, out=np.zeros(len(numerator)), where=denominator > 0)
