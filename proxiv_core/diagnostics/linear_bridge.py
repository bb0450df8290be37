"""Proxy strength, the robust set and sensitivity. All three take the outcome bridge as linear.

With V = (1, X), the effect extrapolated on X alone is a, and ATE = a + bc/d. Here b is how far everyone's
W lies from the compliers', c is the compliers' covariance of Z with the effect, and d that of Z with W.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from proxiv_core.diagnostics.confidence_set import ConfidenceSet
from proxiv_core.errors import InputError
from proxiv_core.estimators.crossfit import Contrasts
from proxiv_core.estimators.inference import critical_value, joint_p_value
from proxiv_core.learning import inputs
from proxiv_core.study import Study, Variable

LARGEST_SHARE = 0.9
_FEWEST_COMPLIERS = 15  # a level with fewer cannot carry an effect of its own


@dataclass(frozen=True, eq=False)
class ProxyPair:
    """What one treatment-side and one outcome-side proxy say about the ATE under a linear bridge."""

    treatment_proxy: str
    outcome_proxy: str
    _means: np.ndarray  # (a, b, c, d)
    _covariance: np.ndarray
    _critical: float

    @property
    def robust_set(self) -> ConfidenceSet:
        """A 95% set for the ATE that stays valid however weak the proxies are."""
        return self._set_at(0.0)

    def sensitivity(self, shares: Sequence[float] | None = None) -> pd.DataFrame:
        """ATE(s) = a + bc/(d(1 − s)), if a share s of the proxies' covariance bypasses the hidden trait.

        The limits are those of the robust set, and infinite where it is unbounded.
        """
        a, b, c, d = self._means
        rows = {}
        for share in np.linspace(0, LARGEST_SHARE, 46).round(2) if shares is None else shares:
            if not -1 <= share < 1:
                raise InputError(f"The shared share is {share!r}. Use a number from −1 to just below 1.")
            intervals = self._set_at(share).intervals
            rows[share] = (a + b * c / (d * (1 - share)) if d else np.nan, intervals[0][0], intervals[-1][1])
        table = pd.DataFrame.from_dict(rows, orient="index", columns=["estimate", "ci_low", "ci_high"])
        return table.rename_axis("shared_share")

    @property
    def tipping_share(self) -> float | None:
        """The smallest shared share at which the set's verdict on zero changes; None if none up to 0.9 does."""

        def margin(share: float) -> float:
            a, b, c, d = self._means
            gradient = np.array([d * (1 - share), c, b, a * (1 - share)])
            return (a * d * (1 - share) + b * c) ** 2 - self._critical**2 * gradient @ self._covariance @ gradient

        for share in np.linspace(0, LARGEST_SHARE, 181)[1:]:
            if (margin(share) > 0) != (margin(0) > 0):
                return float(brentq(margin, 0, share))
        return None

    def _set_at(self, share: float) -> ConfidenceSet:
        a, b, c, d = self._means
        kept = 1 - share
        gradients = np.array([[d * kept, c, b, 0], [0, 0, 0, kept]])
        covariance = gradients @ self._covariance @ gradients.T
        return ConfidenceSet.of_ratio(b * c, d * kept, covariance, self._critical, shift=float(a))


@dataclass(frozen=True, eq=False)
class LinearBridge:
    study: Study
    contrasts: Contrasts

    def pair(self, treatment_proxy: Variable, outcome_proxy: Variable) -> ProxyPair:
        psi_y, psi_a = self.contrasts
        z, w = self._residual(treatment_proxy), self._residual(outcome_proxy)
        effect = self._projected(psi_y)
        leverage = self._projected(np.ones(self.study.n))
        e_y, e_w = psi_y - psi_a * effect, psi_a * w
        scores = np.array([effect + leverage * e_y, w - leverage * e_w, z * e_y, z * e_w])
        means = self.study.mean(scores)
        covariance = self.study.covariance_of_mean(scores - means[:, None])
        return ProxyPair(treatment_proxy.name, outcome_proxy.name, means, covariance, critical_value(self.study))

    def strengths(self) -> list[float]:
        """F = d²/Var(d) along each canonical direction of the two sets of proxies, strongest first."""
        z, w = (self._whitened(side) for side in (self.study.treatment_proxies, self.study.outcome_proxies))
        if not len(z) or not len(w):
            return [0.0]
        left, _, right = np.linalg.svd(z * self._complier_weights @ w.T, full_matrices=False)
        scores = (left.T @ z) * (right @ w) * self.contrasts.uptake
        means = self.study.mean(scores)
        variances = self.study.covariance_of_mean(scores - means[:, None]).diagonal()
        return [float(value) for value in means**2 / np.maximum(variances, 1e-20)]

    def balance_p_value(self, propensity: np.ndarray) -> float:
        """Test that, given X, the instrument is unrelated to the proxies."""
        proxies = (*self.study.treatment_proxies, *self.study.outcome_proxies)
        residuals = np.array([self._residual(proxy) for proxy in proxies])
        return joint_p_value(self.study, residuals * (self.study.instrument - propensity))

    @cached_property
    def _complier_weights(self) -> np.ndarray:
        return self.contrasts.uptake * self.study.weights / self.study.n

    @cached_property
    def _design(self) -> np.ndarray:
        """V, a line a term. Rare levels get none: with hardly any compliers, their effect is pure noise."""
        study = self.study
        fewest_rows = _FEWEST_COMPLIERS / np.clip(self._complier_weights.sum(), 0.01, 1)
        terms = [np.ones(study.n)]
        for variable in study.complete_covariates:
            if variable.levels is None:
                terms.append(inputs.number(variable.values, study.weights, is_proxy=False).values)
            else:
                counts = np.bincount(variable.values)
                common = np.flatnonzero(counts >= fewest_rows)
                # Too few rows are left over to stand alone, so they join the largest level.
                if study.n - counts[common].sum() < fewest_rows:
                    common = common[common != counts.argmax()]
                terms.extend(variable.values == level for level in common)
        return np.array(terms)

    @cached_property
    def _inverse_gram(self) -> np.ndarray:
        return np.linalg.pinv(self._design * self._complier_weights @ self._design.T, rcond=1e-9, hermitian=True)

    def _projected(self, values: np.ndarray) -> np.ndarray:
        """V·G·mean(V·values), for G = mean(ψᴬVVᵀ)⁻¹."""
        return self._inverse_gram @ self.study.mean(self._design * values) @ self._design

    def _residual(self, proxy: Variable) -> np.ndarray:
        """The proxy less its regression on X among compliers. Named levels count by their order."""
        values = inputs.standardise(proxy.values, self.study.weights)
        residual = values - self._projected(self.contrasts.uptake * values)
        return residual if residual.std() > 1e-6 else np.zeros_like(residual)

    def _whitened(self, proxies: Sequence[Variable]) -> np.ndarray:
        residuals = np.array([self._residual(proxy) for proxy in proxies])
        values, vectors = np.linalg.eigh(residuals * self.study.weights @ residuals.T / self.study.n)
        kept = values > 1e-9
        return (vectors[:, kept] / np.sqrt(values[kept])).T @ residuals
