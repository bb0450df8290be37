"""Proxy strength, the robust set and sensitivity. All three take the outcome bridge as linear.

With V = (1, X), the effect extrapolated on X alone is a, and ATE = a + bc/d. Here b is how far everyone's
W lies from the compliers', c is the compliers' covariance of Z with the effect, and d that of Z with W.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import fdtri

from proxiv_core.diagnostics.proxy_pair import LARGEST_SHARE, ProxyPair
from proxiv_core.fitting.crossfit import Contrasts
from proxiv_core.fitting.inference import joint_p_value
from proxiv_core.learning import inputs
from proxiv_core.study import Study, Variable

_FEWEST_COMPLIERS = 15  # a level with fewer cannot carry an effect of its own


@dataclass(frozen=True, eq=False)
class LinearBridge:
    """`backgrounds` join V, so that a curve or a rare level which both proxies follow is not taken for the trait."""

    study: Study
    contrasts: Contrasts
    backgrounds: Sequence[inputs.Input]

    def pair(self, treatment_proxy: Variable, outcome_proxy: Variable) -> ProxyPair:
        """Named levels have no order, so the data score them, and Scheffé's bound pays for that choice."""
        psi_y, psi_a = self.contrasts
        left, right = self._whitened([treatment_proxy]), self._whitened([outcome_proxy])
        # Start from the way in which compliers' W differs from everyone's: that is what needs correcting.
        cross = left * self._complier_weights @ right.T
        direction = _unit(cross @ self.study.mean(right))
        z, w, choices = direction @ left, _unit(direction @ cross) @ right, cross.size
        effect = self._projected(psi_y)
        leverage = self._projected(np.ones(self.study.n))
        e_y, e_w = psi_y - psi_a * effect, psi_a * w
        scores = np.array([effect + leverage * e_y, w - leverage * e_w, z * e_y, z * e_w])
        means = self.study.mean(scores)
        covariance = self.study.covariance_of_mean(scores - means[:, None])
        critical = float(np.sqrt(choices * fdtri(choices, self.study.n_units - 1, 0.95)))
        return ProxyPair(treatment_proxy.name, outcome_proxy.name, means, covariance, critical)

    def strengths(self) -> list[float]:
        """F = d²/Var(d) along each canonical direction of the two sets of proxies, strongest first.

        Each is divided by its degrees of freedom, since the best of many useless terms looks useful.
        """
        z, w, choices = self._canonical
        scores = z * w * self.contrasts.uptake
        means = self.study.mean(scores)
        variances = self.study.covariance_of_mean(scores - means[:, None]).diagonal()
        return [float(value) for value in means**2 / np.maximum(variances, 1e-20) / choices]

    def balance_p_value(self, propensity: np.ndarray) -> float:
        """Test that, given X, the instrument is unrelated to the proxies."""
        study, terms = self.study, self._terms((*self.study.treatment_proxies, *self.study.outcome_proxies))
        # Among everyone: a regression among compliers would itself depend on the instrument.
        weighted = self._design * study.weights
        slopes = np.linalg.lstsq(weighted @ self._design.T, weighted @ terms.T, rcond=1e-9)[0]
        return joint_p_value(study, (terms - slopes.T @ self._design) * (study.instrument - propensity))

    def share_between_strata(self, strata: np.ndarray) -> float:
        """How much of the proxies' strongest covariance given X lies between strata; 0 unless clearly some."""
        study = self.study
        left, right, _ = self._canonical
        z, w, weights = left[0], right[0], study.weights
        # The mean of z among the others in a row's stratum owes nothing to that row's own trait.
        totals, sizes = (np.bincount(strata, values)[strata] for values in (weights * z, weights))
        others = (totals - weights * z) / (sizes - weights)
        between, whole = study.mean(np.array([others * w, z * w]))
        # Each pair of rows counts twice, hence the 2.
        is_clear = between > 4 * np.sqrt(2 * study.covariance_of_mean(others * w - between))
        return float(min(between / whole, LARGEST_SHARE)) if is_clear and whole > 0 else 0.0

    @cached_property
    def _complier_weights(self) -> np.ndarray:
        return self.contrasts.uptake * self.study.weights / self.study.n

    @cached_property
    def _design(self) -> np.ndarray:
        """V, a line a term. Rare levels get none: with hardly any compliers, their effect is pure noise."""
        study = self.study
        fewest_rows = _FEWEST_COMPLIERS / np.clip(self._complier_weights.sum(), 0.01, 1)
        terms = [np.ones(study.n), *(background.values for background in self.backgrounds)]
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

    def _terms(self, proxies: Sequence[Variable]) -> np.ndarray:
        """Standardised: each number, and an indicator of each level but the first."""
        terms: list[np.ndarray] = []
        for proxy in proxies:
            terms += [proxy.values] if proxy.levels is None else list(proxy.values == np.unique(proxy.values)[1:, None])
        return np.array([inputs.standardise(term, self.study.weights) for term in terms])

    def _whitened(self, proxies: Sequence[Variable]) -> np.ndarray:
        """Uncorrelated terms that span the proxies, less their regression on V among compliers; or one of zeros."""
        residuals = np.array([term - self._projected(self.contrasts.uptake * term) for term in self._terms(proxies)])
        values, vectors = np.linalg.eigh(residuals * self.study.weights @ residuals.T / self.study.n)
        kept = values > 1e-9
        return (vectors[:, kept] / np.sqrt(values[kept])).T @ residuals if kept.any() else np.zeros((1, self.study.n))

    @cached_property
    def _canonical(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each side's canonical variates, one a proxy of the smaller side, and the degrees of freedom of each pair."""
        sides = self.study.treatment_proxies, self.study.outcome_proxies
        z, w = map(self._whitened, sides)
        left, _, right = np.linalg.svd(z * self._complier_weights @ w.T, full_matrices=False)
        rank = np.arange(min(len(z), len(w), *map(len, sides)))
        return left.T[rank] @ z, right[rank] @ w, (len(z) - rank) * (len(w) - rank)


def _unit(vector: np.ndarray) -> np.ndarray:
    length = np.linalg.norm(vector)
    return vector / length if length > 0 else np.eye(len(vector))[0]
