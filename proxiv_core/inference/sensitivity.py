"""Sensitivity analysis: what the effect would be if an assumption that no data can test failed by a stated amount.

ProxIV extends the compliers' effect to everyone by means of two sets of proxies of a latent trait. This file covers
three ways in which that can fail, each with its amount:

- missed selection δ: how much more compliers gain than noncompliers with the same covariates and latent trait;
- a direct effect γ of the instrument R on the outcome (Conley, Hansen and Rossi, 2012);
- shared noise s: the share of the proxies' covariance that does not come from the latent trait.

Let `piv` be the reported estimate of the average treatment effect (ATE), and `wald` that of the compliers' (LATE). Let
p be the complier share, and q the *compliance bridge*, which is the number of people whom a complier represents. The
*contrast* ψʸ is each row's AIPW score for the effect of assignment on the outcome. For any contrast ψ, C(ψ) is the
*correction* that the proxies add to the estimate from the covariates alone, in the linear model of `linear_bridge.py`.
Then

    ATE(δ, γ, s) = piv − (1 − p)·δ − mean(q)·γ + s/(1 − s)·[C(ψʸ) − γ·C(1)]
    LATE(γ) = wald − γ/p

Taking γR off the outcome takes γ off every row's ψʸ, and each estimator is linear in ψʸ. C is divided by the proxies'
covariance, which shared noise inflates, so the true correction is C/(1 − s). Both formulas are thus weighted sums of a
few means, whose covariance is found once.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Literal, Self

import numpy as np
from scipy.special import stdtr

from proxiv_core.errors import InputError
from proxiv_core.estimators.augmented import score
from proxiv_core.fitting.crossfit import Contrasts
from proxiv_core.fitting.scores import Estimate, Linearised, critical_value, mean_influence, mean_of, ratio_of
from proxiv_core.inference.confidence_set import without_estimate
from proxiv_core.inference.effects import Effects, ProximalEffects
from proxiv_core.inference.placebos import Placebo, worst_of
from proxiv_core.inference.robust_set import LARGEST_SHARE
from proxiv_core.numerics import NEGLIGIBLE, TINY
from proxiv_core.study import Study

Estimand = Literal["ATE", "LATE"]
Amount = Literal["missed_selection", "direct_effect", "shared_noise"]

# The search for a breakdown value tries shared noise in steps of 0.05. It tries the other amounts as far as would move
# the estimate by this many times its own size plus its interval's width. Both only bracket a root, which is then
# found exactly.
_SHARES_TRIED = np.linspace(0, LARGEST_SHARE, 19)[1:].tolist()
_FURTHEST_MOVE = 3


@dataclass(frozen=True)
class Threat:
    """One way in which an assumption could fail, and how large the failure must be to change a conclusion.

    `breakdown` is the amount at which the estimand's 95% interval gains or loses zero, or None if no amount within
    reach does that. `benchmarks` are sizes that the data show, in the outcome's units, to compare it with:

    - for missed selection, the δ that the covariates and proxies "found", (LATE − ATE)/(1 − p), as in Altonji, Elder
      and Taber (2005), and the largest δ that a "placebo" suggests, from a known mean that they miss (`placebos.py`);
    - for a direct effect, the "intention_to_treat";
    - for shared noise, the proxies' "correction".
    """

    amount: Amount
    estimand: Estimand
    breakdown: float | None
    benchmarks: dict[str, float]

    @property
    def multiple(self) -> float:
        """The breakdown value as a multiple of the largest benchmark, which puts all threats on one scale."""
        if self.breakdown is None:
            return math.inf
        if self.amount == "shared_noise":
            # A share s of shared noise adds s/(1 − s) times the correction.
            return self.breakdown / (1 - self.breakdown)
        largest_benchmark = max(abs(size) for size in self.benchmarks.values())
        return abs(self.breakdown) / max(largest_benchmark, TINY)


@dataclass(frozen=True, eq=False)
class _Adjustable:
    """A reported estimate, with the k estimated `adjustments` of which a failed assumption would add some multiple.

    `covariance` has shape (k + 1, k + 1). It is that of the reported estimate and then the adjustments.
    """

    study: Study
    reported: Estimate
    adjustments: np.ndarray
    covariance: np.ndarray

    @classmethod
    def of(
        cls, study: Study, reported: Estimate, splits: Sequence[Linearised], adjustments: Sequence[Linearised]
    ) -> Self:
        influence = np.array([mean_influence(splits), *(adjustment.influence for adjustment in adjustments)])
        covariance = study.covariance_of_mean(influence)
        # The reported variance also includes the variation between the random splits of the cross-fitting.
        covariance[0, 0] = reported.std_error**2
        return cls(study, reported, np.array([adjustment.estimate for adjustment in adjustments]), covariance)

    def plus(self, *multiples: float) -> Estimate:
        """Add these multiples of the adjustments to the estimate.

        The reported interval may have been widened to allow for weak proxies (`answer.py`), and need not be symmetric.
        So each of its two margins grows in proportion to the standard error, and the p-value is read from the margin
        that faces zero.
        """
        reported = self.reported
        if not any(multiples):
            return reported
        estimate = float(reported.estimate + self.adjustments @ multiples)
        gradient = np.array([1.0, *multiples])
        std_error = math.sqrt(max(gradient @ self.covariance @ gradient, 0.0))

        growth = std_error / reported.std_error if reported.std_error else 1.0
        margin_below = growth * (reported.estimate - reported.ci_low)
        margin_above = growth * (reported.ci_high - reported.estimate)

        margin_toward_zero = margin_below if estimate > 0 else margin_above
        t_statistic = critical_value(self.study) * abs(estimate) / max(margin_toward_zero, TINY)
        p_value = float(2 * stdtr(self.study.design.degrees_of_freedom, -t_statistic))
        return Estimate(estimate, std_error, estimate - margin_below, estimate + margin_above, p_value)


class Sensitivity:
    """One analysis's ATE and LATE as functions of the three amounts. It is made from row scores, and fits nothing.

    `correction` is C(ψʸ), which is what the proxies add to the estimate from the covariates alone. It is NaN where the
    analysis supports only a range for the ATE, and no estimate.
    """

    def __init__(self, effects: Effects) -> None:
        self._effects = effects
        self._late: _Adjustable | None = None
        self._ate: _Adjustable | None = None
        self.correction = math.nan
        study = effects.study
        ones = np.ones(study.n)

        if effects.has_strong_instrument:
            inverse_complier_share = ratio_of(study, ones, effects.wald_contrasts.uptake)
            self._late = _Adjustable.of(study, effects.late, effects.late_splits, [inverse_complier_share])

        if isinstance(effects, ProximalEffects) and effects.verdict.estimate:
            noncomplier_share = mean_of(study, 1 - effects.wald_contrasts.uptake)
            correction = _correction(effects, effects.contrasts.outcome)
            # These are 1 − p, mean(q), C(ψʸ) and C(1), in the order in which `_ate_at` gives their multiples.
            adjustments = [noncomplier_share, _mean_compliance_bridge(effects), correction, _correction(effects, ones)]
            self._ate = _Adjustable.of(study, effects.verdict.estimate, effects.piv_splits, adjustments)
            self.correction = correction.estimate

    def at(
        self,
        missed_selection: float = 0.0,
        direct_effect: float = 0.0,
        shared_noise: float = 0.0,
        estimand: Estimand | None = None,
    ) -> Estimate:
        """Estimate the effect if the assumptions failed by these amounts, as `Result.sensitivity` describes."""
        missed_selection = _finite_number("missed_selection", missed_selection)
        direct_effect = _finite_number("direct_effect", direct_effect)
        shared_noise = _share(shared_noise)
        if estimand not in (None, "ATE", "LATE"):
            raise InputError(f"The estimand is {estimand!r}. Use 'ATE' or 'LATE'.", code="bad_argument")

        if estimand == "ATE" or (estimand is None and self._effects.study.has_proxies):
            return self._ate_at(missed_selection, direct_effect, shared_noise)
        if missed_selection or shared_noise:
            raise _only_for_the_ate("missed_selection" if missed_selection else "shared_noise", estimand)
        return self._late_at(direct_effect)

    def along(self, amount: Amount, value: float, estimand: Estimand) -> Estimate:
        """Estimate the effect with one amount at `value`, and the other two at zero."""
        return self.at(**{amount: value}, estimand=estimand)

    def breakdown(self, amount: Amount, estimand: Estimand) -> float | None:
        """Find the amount nearest to zero at which the 95% interval gains or loses zero; None if none is in reach."""
        from scipy.optimize import brentq  # slow to import

        def distance_past_zero(value: float, sign: float) -> float:
            """Return how far the whole interval lies above zero, or for a negative `sign` below it."""
            adjusted = self.along(amount, value, estimand)
            return adjusted.ci_low if sign > 0 else -adjusted.ci_high

        # A significant effect can only lose its own sign. Any other may become significant with either sign.
        own_sign = math.copysign(1, self.at(estimand=estimand).estimate)
        is_significant = distance_past_zero(0, own_sign) > 0
        signs = [own_sign] if is_significant else [own_sign, -own_sign]

        values_to_try = self._values_to_try(amount, estimand)
        crossings = []
        for sign in signs:
            for value in values_to_try:
                if (distance_past_zero(value, sign) > 0) != is_significant:
                    crossing = brentq(distance_past_zero, 0, value, args=(sign,), xtol=NEGLIGIBLE * abs(value))
                    crossings.append(float(crossing))
                    break
        return min(crossings, key=abs, default=None)

    def _values_to_try(self, amount: Amount, estimand: Estimand) -> list[float]:
        """List amounts that may lie beyond the breakdown value, to bracket it from zero."""
        if amount == "shared_noise":
            # The interval widens as it moves, so it may leave zero and later include it again.
            return _SHARES_TRIED
        # The estimate is linear in the other two amounts, so one trial step gives its slope.
        reported = self.at(estimand=estimand)
        reach = reported.ci_high - reported.ci_low + abs(reported.estimate)
        move = abs(self.along(amount, reach, estimand).estimate - reported.estimate)
        if not move:
            return []
        slope = move / reach
        furthest = _FURTHEST_MOVE * reach / slope
        return [furthest, -furthest]

    def _late_at(self, direct_effect: float) -> Estimate:
        if self._late:
            return self._late.plus(-direct_effect)
        return without_estimate(self._effects.anderson_rubin_set(direct_effect))

    def _ate_at(self, missed_selection: float, direct_effect: float, shared_noise: float) -> Estimate:
        if self._ate:
            enlargement = shared_noise / (1 - shared_noise)
            return self._ate.plus(-missed_selection, -direct_effect, enlargement, -enlargement * direct_effect)
        if not (missed_selection or direct_effect or shared_noise):
            return without_estimate(self._effects.verdict.set)
        # With no estimate to adjust, we fall back on Manski's bounds. They rest on no proxies, so only a direct effect
        # moves them. They compare being assigned and treated with being neither, and so they bound ATE + γ.
        bounds = self._effects.bounds
        return Estimate(math.nan, ci_low=bounds.ci_low - direct_effect, ci_high=bounds.ci_high - direct_effect)


def threats(effects: Effects, sensitivity: Sensitivity, placebos: Sequence[Placebo]) -> list[Threat]:
    """List the threats to each effect that has an estimate, with those to the ATE first."""

    def threat(amount: Amount, estimand: Estimand, benchmarks: dict[str, float]) -> Threat:
        return Threat(amount, estimand, sensitivity.breakdown(amount, estimand), benchmarks)

    intention_to_treat = {"intention_to_treat": effects.intention_to_treat.estimate}
    listed = []
    if ate := effects.verdict.estimate:
        if effects.has_noncompliers:
            listed.append(threat("missed_selection", "ATE", _selection_benchmarks(effects, ate, placebos)))
        listed.append(threat("direct_effect", "ATE", intention_to_treat))
        listed.append(threat("shared_noise", "ATE", {"correction": sensitivity.correction}))
    if effects.has_strong_instrument:
        listed.append(threat("direct_effect", "LATE", intention_to_treat))
    return listed


def _selection_benchmarks(effects: Effects, ate: Estimate, placebos: Sequence[Placebo]) -> dict[str, float]:
    noncomplier_share = 1 - effects.complier_share.estimate
    benchmarks = {"found": (effects.late.estimate - ate.estimate) / noncomplier_share}
    if worst := worst_of(placebos):
        benchmarks["placebo"] = worst.missed_selection
    return benchmarks


def _mean_compliance_bridge(effects: ProximalEffects) -> Linearised:
    """Estimate mean(q) as `piv` for the contrast ψʸ = 1, so that its influence function allows for the fitting of q."""
    ones = np.ones(effects.study.n)
    # The score is μ + q(1 − μψᴬ), for the treatment's contrast ψᴬ and a linear fit μ. `balanced` adjusts q so that the
    # terms in μ have a mean of zero, so they change only the influence function.
    outcome_bridge, _ = effects.linear.bridges(ones)
    compliance_bridge = effects.linear.balanced(effects.compliance_bridge)
    scores = score(Contrasts(ones, effects.contrasts.uptake), outcome_bridge, compliance_bridge)
    return mean_of(effects.study, scores)


def _correction(effects: ProximalEffects, contrast: np.ndarray) -> Linearised:
    """Estimate C(ψ): the linear bridge's estimate with the proxies, less its estimate from the covariates alone."""
    contrasts = Contrasts(contrast, effects.contrasts.uptake)
    with_proxies = score(contrasts, *effects.linear.bridges(contrast))
    by_covariates = score(contrasts, *effects.linear.bridges(contrast, with_proxies=False))
    return mean_of(effects.study, with_proxies - by_covariates)


def _finite_number(name: str, value: float) -> float:
    if not (isinstance(value, Real) and math.isfinite(value)):
        raise InputError(f"{name} is {value!r}. Give one finite number.", code="bad_argument")
    return float(value)


def _share(shared_noise: float) -> float:
    if not -1 <= _finite_number("shared_noise", shared_noise) < 1:
        raise InputError(f"shared_noise is {shared_noise!r}. Use a share from −1 to just below 1.", code="bad_argument")
    return float(shared_noise)


def _only_for_the_ate(amount: Amount, estimand: Estimand | None) -> InputError:
    """Refuse an amount that cannot move the LATE, which was asked for by name or is all that the analysis has."""
    if estimand == "LATE":
        cause = "The LATE does not depend on it"
        code = "bad_argument"
    else:
        cause = "This analysis has no proxies"
        code = "needs_proxies"
    return InputError(
        f"{amount} concerns what the proxies say about the ATE. {cause}, so give direct_effect alone.", code=code
    )
