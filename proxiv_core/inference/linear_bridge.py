"""The linear bridge: the average treatment effect (ATE) in closed form, if the effect is linear in the proxies.

An experiment shows the effect among compliers. Two *sides* of proxies, Z (the treatment side) and W (the outcome side),
measure a latent trait in which compliers differ from others. The *contrasts* ψʸ and ψᴬ are each row's AIPW scores for
the effect of assignment on the outcome and on the treatment, so weighting by ψᴬ picks out the compliers. The *outcome
bridge* μ, a function of W, stands in for a person's effect. The *compliance bridge* q, a function of Z, is the number
of people whom a complier represents. The ATE is the mean of μ + q(ψʸ − μψᴬ).

The default estimator, `piv`, fits flexible bridges, whose behaviour under weak proxies has no formula. So the proxies'
F statistic, the confidence set for weak proxies (`robust_set.py`), the placebo tests and the sensitivity analysis all
use this model instead. It takes μ to be linear in W and in regressors T that are made from the covariates
(`complier_regression.py`). Numeric proxies enter as normal scores, so no increasing transform of a proxy changes
anything.

Regress on T among compliers. Let f be the effect that T predicts, and e = ψʸ − fψᴬ what it leaves of the outcome's
contrast. Let Z̃ and W̃ be what it leaves of the proxies, and h the weights with which compliers match everyone in T.
Then

    ATE = a + bᵀD⁻¹c,  where

    a = mean(f + h·e)          the estimate from the covariates alone;
    b = mean(W̃·(1 − hψᴬ))      how far everyone's W lies from that of compliers with the same covariates;
    c = mean(Z̃·e)              the compliers' covariance of Z with the treatment effect, times their share;
    D = mean(ψᴬ·Z̃W̃ᵀ)           the compliers' covariance of Z with W, times their share.

D⁻¹c is the slope of the effect on W, with Z as its instrument, and b says how far to follow that slope. Each side is
first reduced to one canonical variate for each latent trait (`canonical.py`). That makes D diagonal, so with j traits
b, c and D's diagonal d each have shape (j,), and the correction is Σ bc/d.

Where strata differ in compliance, both contrasts are first multiplied by the strata's *factors*, which are row weights
that even it out, as in `piv`. The method is ProxIV's own; see docs/weak-proxies.md.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from proxiv_core.estimators.augmented import score
from proxiv_core.fitting.crossfit import Contrasts
from proxiv_core.fitting.scores import Linearised, critical_value, mean_of
from proxiv_core.fitting.workspace import Workspace
from proxiv_core.inference.canonical import CanonicalVariates, TraitSignals, search_bias
from proxiv_core.inference.complier_regression import ComplierRegression, Regressor, regression_on_covariates
from proxiv_core.inference.robust_set import ProxyPair
from proxiv_core.learning.inputs import Input
from proxiv_core.numerics import standardise, whitening
from proxiv_core.study import Study, Variable


class Bridges(NamedTuple):
    """Each row's outcome bridge μ and compliance bridge q, both of shape (n,)."""

    outcome: np.ndarray
    compliance: np.ndarray


class _ProxyTerms(NamedTuple):
    """What the proxies add to the linear bridge, with b, c and d as in the module's formula.

    `correction` is Σ bc/d, which they add to the estimate. `outcome` is Σ (c/d)·W̃ and `compliance` is Σ (b/d)·Z̃,
    which they add to each row's μ and q. `inverse_d` is 1/d, or zero for a proxy that the covariates determine.
    """

    correction: float
    outcome: np.ndarray
    compliance: np.ndarray
    d: np.ndarray
    inverse_d: np.ndarray


@dataclass(frozen=True, eq=False)
class LinearBridge:
    """The linear bridge of one study, for its `contrasts` ψʸ and ψᴬ.

    `normal_scores` holds each numeric proxy by name. `fitted_proxies` are the proxies' flexible regressions on the
    covariates, and `proxy_levels` are the proxies' means in the strata. Both join T, so that a curve, a product, a rare
    category or a stratum which both sides follow is not taken for the latent trait. `factors` even out the strata's
    compliance, and are None where the strata are alike. `regression` is the one on T among compliers.
    """

    study: Study
    contrasts: Contrasts
    normal_scores: Mapping[str, np.ndarray]
    fitted_proxies: Sequence[Input]
    proxy_levels: Sequence[Input]
    factors: np.ndarray | None
    regression: ComplierRegression

    @classmethod
    def of(cls, workspace: Workspace, contrasts: Contrasts) -> Self:
        study = workspace.study
        proxies = (*study.treatment_proxies, *study.outcome_proxies)
        normal_scores = {}
        for proxy, ranked in zip(proxies, workspace.inputs("ZW", ranked=True), strict=True):
            if proxy.levels is None:
                normal_scores[proxy.name] = ranked.values
        fitted_proxies = workspace.fitted_proxies("Z", ranked=True) + workspace.fitted_proxies("W", ranked=True)
        proxy_levels = workspace.proxy_levels
        factors = workspace.compliance_factors
        regression = _regression(study, contrasts, fitted_proxies, proxy_levels, factors)
        return cls(study, contrasts, normal_scores, fitted_proxies, proxy_levels, factors, regression)

    def without(self, covariate: str) -> Self:
        """Return the bridge with one covariate left out of T, and with it the fitted proxies, which hold some of it."""
        return replace(self, regression=self.regression.without(covariate))

    def without_proxy_levels(self) -> Self:
        """Return the bridge whose regressors T do not include the proxies' means in the strata."""
        if not self.proxy_levels:
            return self
        regression = _regression(self.study, self.contrasts, self.fitted_proxies, (), self.factors)
        return replace(self, proxy_levels=(), regression=regression)

    def without_strata(self) -> Self:
        """Return the bridge that takes no account of the strata, by their factors or by the proxies' means in them."""
        regression = _regression(self.study, self.contrasts, self.fitted_proxies, (), None)
        return replace(self, proxy_levels=(), factors=None, regression=regression)

    @property
    def sees_strata(self) -> bool:
        """Whether the strata differ enough, in compliance or in the proxies, to have entered the bridge."""
        return self.factors is not None or bool(self.proxy_levels)

    @cached_property
    def variates(self) -> CanonicalVariates:
        """All the proxies of each side, reduced to one variate for each latent trait that cannot be ruled out."""
        return self._variates_of(self.study.treatment_proxies, self.study.outcome_proxies)

    @property
    def strengths(self) -> list[float]:
        """The F statistic of each latent trait that the proxies clearly show."""
        return self.variates.strengths

    @property
    def strength(self) -> float:
        """The proxies' F statistic, which is that of the clear trait that they measure least well."""
        return min(self.strengths)

    def bridges(self, contrast: np.ndarray, with_proxies: bool = True, exchanged: bool = False) -> Bridges:
        """Fit both bridges for any outcome's contrast ψ, so that μ + q(ψ − μψᴬ) is each row's score for a + bᵀD⁻¹c.

        They use the traits that clearly show. Without the proxies, the score is that for a alone. If `exchanged`, each
        proxy serves on the other side.
        """
        outcome_bridge, compliance_bridge = self._solve(_times(contrast, self.factors), with_proxies, exchanged)
        return Bridges(outcome_bridge, _times(compliance_bridge, self.factors))

    def estimate(self, with_proxies: bool = True, exchanged: bool = False) -> Linearised:
        """Estimate the ATE as a + bᵀD⁻¹c, or without the proxies as a. `exchanged` is as in `bridges`."""
        bridges = self.bridges(self.contrasts.outcome, with_proxies, exchanged)
        return mean_of(self.study, score(self.contrasts, bridges.outcome, bridges.compliance))

    def balanced(self, compliance_bridge: np.ndarray) -> np.ndarray:
        """Add to any compliance bridge q the linear function of T and Z that makes mean[(1 − qψᴬ)(T, W)] exactly zero.

        Beside a linear outcome bridge μ, this changes no estimate. It makes the spread of the scores allow for the
        error in fitting μ, which is large where some kind of person hardly ever complies.
        """
        imbalance = 1 - compliance_bridge * self.contrasts.uptake
        # The equation for this function is the outcome bridge's, with Z and W exchanged and the imbalance for ψʸ.
        adjustment = self._solve(imbalance, with_proxies=True, exchanged=True).outcome
        return compliance_bridge + _times(adjustment, self.factors)

    def pair(
        self, sides: tuple[Sequence[Variable], Sequence[Variable]] | None = None, exchanged: bool = False
    ) -> ProxyPair:
        """Write the ATE as a + m/d, from which the robust set follows, using all the proxies or only those in `sides`.

        Every trait that cannot be ruled out counts here. Over a common denominator, the correction Σ bc/d is one ratio,
        whose denominator is the determinant of D. Both its parts are rescaled so that this denominator equals the
        weakest trait's |d|. That is the single d of a + m/d, and m is the correction times it.
        """
        study = self.study
        if sides is None:
            sides = (study.treatment_proxies, study.outcome_proxies)
            variates = self.variates
        else:
            variates = self._variates_of(*sides)
        z, w = variates.sides(exchanged)
        treatment_side, outcome_side = reversed(sides) if exchanged else sides

        uptake = self.regression.uptake
        by_covariates = self.estimate(with_proxies=False)
        unexplained = self.regression.unexplained(_times(self.contrasts.outcome, self.factors))
        terms = self._proxy_terms(z, w, unexplained)
        denominator = np.abs(terms.d).min()
        numerator = denominator * terms.correction

        # Each `on_…` is the rows' influence on one quantity, by the delta method. That on the correction has terms in
        # 1/d, but they cancel in the numerator's, so the covariance stays finite as d nears zero.
        on_correction = (
            terms.outcome * self.regression.imbalance
            + terms.compliance * (unexplained - uptake * terms.outcome)
            - terms.correction
        )
        on_log_determinant = terms.inverse_d @ (z * w * uptake - terms.d[:, None])
        on_denominator = denominator * on_log_determinant
        on_numerator = denominator * on_correction + terms.correction * on_denominator

        return ProxyPair(
            treatment_proxy=", ".join(proxy.name for proxy in treatment_side),
            outcome_proxy=", ".join(proxy.name for proxy in outcome_side),
            _means=np.array([by_covariates.estimate, numerator, denominator]),
            _covariance=study.covariance_of_mean(np.array([by_covariates.influence, on_numerator, on_denominator])),
            _critical_value=critical_value(study),
            _selection_bias=variates.selection_bias,
        )

    def encoded(self, proxies: Sequence[Variable]) -> np.ndarray:
        """Encode proxies as k standardised variables, of shape (k, n).

        A number gives its normal scores, and a category gives an indicator of each level but the first.
        """
        variables: list[np.ndarray] = []
        for proxy in proxies:
            if proxy.levels is None:
                variables.append(self.normal_scores[proxy.name])
            else:
                variables.extend(proxy.values == level for level in np.unique(proxy.values)[1:])
        return np.array([standardise(variable, self.study.weights) for variable in variables])

    def _solve(self, target: np.ndarray, with_proxies: bool, exchanged: bool) -> Bridges:
        """Solve mean[(target − μψᴬ)(T, Z)] = 0 for a linear μ, and mean[(1 − qψᴬ)(T, W)] = 0 for a linear q.

        (T, Z) stands for each regressor and each variate of Z in turn. Here ψᴬ is the regression's, which includes the
        strata's factors.
        """
        regression = self.regression
        predicted_effect = regression.predicted_effect(target)
        if not with_proxies:
            return Bridges(predicted_effect, regression.balancing_weights)
        z, w = self.variates.sides(exchanged)
        clear_traits = len(self.strengths)
        unexplained = target - regression.uptake * predicted_effect
        terms = self._proxy_terms(z[:clear_traits], w[:clear_traits], unexplained)
        return Bridges(predicted_effect + terms.outcome, regression.balancing_weights + terms.compliance)

    def _proxy_terms(self, z: np.ndarray, w: np.ndarray, unexplained: np.ndarray) -> _ProxyTerms:
        """Compute what the canonical variates `z` and `w`, each of shape (j, n), add. `unexplained` is e."""
        b = self.study.mean(w * self.regression.imbalance)
        c = self.study.mean(z * unexplained)
        d = self.study.mean(z * w * self.regression.uptake)
        inverse_d = np.divide(1, d, out=np.zeros_like(d), where=d != 0)
        return _ProxyTerms(
            correction=float(np.sum(b * c * inverse_d)),
            outcome=(c * inverse_d) @ w,
            compliance=(b * inverse_d) @ z,
            d=d,
            inverse_d=inverse_d,
        )

    def _variates_of(self, treatment_side: Sequence[Variable], outcome_side: Sequence[Variable]) -> CanonicalVariates:
        proxies = (*treatment_side, *outcome_side)
        signals = TraitSignals(
            uptake=self.regression.uptake,
            imbalance=self.regression.imbalance,
            unexplained=self.regression.unexplained(_times(self.contrasts.outcome, self.factors)),
        )
        return CanonicalVariates.of(
            self.study,
            z=self._whitened_residuals(treatment_side),
            w=self._whitened_residuals(outcome_side),
            signals=signals,
            most_traits=min(len(treatment_side), len(outcome_side)),
            has_many_levels=any(proxy.levels is not None and len(proxy.levels) > 2 for proxy in proxies),
            # `suggested_from` lists the candidates, if ProxIV picked the proxies. Picking the best inflates their F.
            bias_from_search=search_bias(len(self.study.roles.suggested_from), used=len(proxies)),
        )

    def _whitened_residuals(self, proxies: Sequence[Variable]) -> np.ndarray:
        """Return uncorrelated variables of variance 1 that span what the regression on T leaves of these proxies.

        If it leaves nothing, the result is one variable that is zero in every row.
        """
        study = self.study
        residuals = np.array([self.regression.residuals(variable) for variable in self.encoded(proxies)])
        covariance = residuals * study.weights @ residuals.T / study.n
        transform = whitening(covariance)
        if len(transform) == 0:
            return np.zeros((1, study.n))
        return transform @ residuals


def _regression(
    study: Study,
    contrasts: Contrasts,
    fitted_proxies: Sequence[Input],
    proxy_levels: Sequence[Input],
    factors: np.ndarray | None,
) -> ComplierRegression:
    every_covariate = frozenset(covariate.name for covariate in study.covariates)
    others = [Regressor(fitted.values, every_covariate) for fitted in fitted_proxies]
    others += [Regressor(level.values) for level in proxy_levels]
    with_factors = Contrasts(_times(contrasts.outcome, factors), _times(contrasts.uptake, factors))
    return regression_on_covariates(study, with_factors, others)


def _times(values: np.ndarray, factors: np.ndarray | None) -> np.ndarray:
    """Multiply by the strata's factors, if there are any."""
    return values if factors is None else values * factors
