"""Proxy strength, the robust set and sensitivity. All take the outcome bridge as linear in the proxies' normal scores.

With the terms T = (1, X, any splines in X), the effect extrapolated on X alone is a, and ATE = a + bᵀD⁻¹c. Here b is
how far everyone's W lies from the compliers', c is the compliers' covariance of Z with the effect, and D that of Z
with W. Where strata differ in compliance, every contrast is first multiplied by the strata's `factors`, as in `piv`.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from proxiv_core.estimators.augmented import score
from proxiv_core.fitting.crossfit import Contrasts
from proxiv_core.fitting.scores import Linearised, critical_value, joint_p_value, mean_of
from proxiv_core.fitting.workspace import Workspace
from proxiv_core.inference.canonical import Directions, Signals, luck_of_search
from proxiv_core.inference.linear_terms import Term, fewest_rows, linear_terms
from proxiv_core.inference.robust_set import LARGEST_SHARE, ProxyPair
from proxiv_core.learning import inputs
from proxiv_core.learning.strata import Strata
from proxiv_core.study import Study, Variable


@dataclass(frozen=True, eq=False)
class LinearBridge:
    """`normal_scores` holds each numeric proxy by name, so that no increasing transform of a proxy changes anything.

    `fitted_proxies` and `proxy_levels` join T, so that a curve, a product, a rare level or a stratum which both
    proxies follow is not taken for the trait.
    """

    study: Study
    contrasts: Contrasts
    normal_scores: Mapping[str, np.ndarray]
    fitted_proxies: Sequence[inputs.Input]
    proxy_levels: Sequence[inputs.Input]
    factors: np.ndarray | None

    @classmethod
    def of(cls, workspace: Workspace, contrasts: Contrasts) -> Self:
        study = workspace.study
        proxies = zip(
            (*study.treatment_proxies, *study.outcome_proxies), workspace.inputs("ZW", ranked=True), strict=True
        )
        scores = {proxy.name: item.values for proxy, item in proxies if proxy.levels is None}
        fitted = workspace.fitted_proxies("Z", ranked=True) + workspace.fitted_proxies("W", ranked=True)
        return cls(study, contrasts, scores, fitted, workspace.proxy_levels, workspace.compliance_factors)

    def without(self, covariate: str) -> Self:
        """The same with one covariate left out of T, and with it the fitted proxies, which hold some of it."""
        kept = [position for position, term in enumerate(self._regressors) if covariate not in term.covariates]
        other = replace(self)
        # Filling its cache costs one copy, where building T again would cost a pass for every pair of terms.
        vars(other).update(_design=self._design[kept], _gram=self._gram[np.ix_(kept, kept)])
        return other

    def without_strata(self) -> Self:
        """Return the bridge that takes no account of the strata, neither by their factors nor by their levels."""
        return replace(self, factors=None, proxy_levels=())

    @property
    def sees_strata(self) -> bool:
        """Whether the strata differ enough, in compliance or in the proxies, to have entered the bridge."""
        return self.factors is not None or bool(self.proxy_levels)

    @property
    def strength(self) -> float:
        """The proxies' F: that of the trait which they measure least well."""
        return min(self.strengths)

    @property
    def strengths(self) -> list[float]:
        return self._directions.strengths

    def bridges(
        self, contrast: np.ndarray, with_proxies: bool = True, exchanged: bool = False
    ) -> tuple[np.ndarray, np.ndarray]:
        """Each row's μ and q for any outcome's contrast ψ, so that μ + q(ψ − μψᴬ) is its score for a + bᵀD⁻¹c.

        They use the directions of the traits that clearly show. Without the proxies they give a alone.
        """
        effect, weight = self._solutions(self._evened(contrast), with_proxies, exchanged)
        return effect, self._evened(weight)

    def balanced(self, weight: np.ndarray) -> np.ndarray:
        """A compliance bridge q, plus the term in T and Z that makes mean[(1 − qψᴬ)(T, W)] exactly zero."""
        imbalance = 1 - weight * self.contrasts.uptake
        return weight + self._evened(self._solutions(imbalance, with_proxies=True, exchanged=True)[0])

    def _solutions(self, target: np.ndarray, with_proxies: bool, exchanged: bool) -> tuple[np.ndarray, np.ndarray]:
        """The linear f and g with mean[(target − fψᴬ)(T, Z)] = 0 and mean[(1 − gψᴬ)(T, W)] = 0, for the evened ψᴬ."""
        fitted, unexplained = self._split(target)
        if not with_proxies:
            return fitted, self._leverage
        z, w = (side[: len(self.strengths)] for side in self._directions.sides(exchanged))
        b, c, d = self._moments(z, w, unexplained)
        return fitted + (c / d) @ w, self._leverage + (b / d) @ z

    def estimate(self, with_proxies: bool = True, exchanged: bool = False) -> Linearised:
        """a + bᵀD⁻¹c; if `exchanged`, with each proxy on the other side."""
        effect, weight = self.bridges(self.contrasts.outcome, with_proxies, exchanged)
        return mean_of(self.study, score(self.contrasts, effect, weight))

    def pair(
        self, sides: tuple[Sequence[Variable], Sequence[Variable]] | None = None, exchanged: bool = False
    ) -> ProxyPair:
        """The robust set for all the proxies, or for those in `sides`, over every trait that cannot be ruled out.

        In canonical directions D is diagonal, and ATE − a = Σ bc/d. It is kept as a ratio over the determinant of D,
        which is scaled to equal the smallest d.
        """
        study = self.study
        psi_y, psi_a = self._evened_contrasts
        directions = self._directions if sides is None else self._reduced(*sides)
        z, w = directions.sides(exchanged)
        start, (_, e_y) = self.estimate(with_proxies=False), self._split(psi_y)
        b, c, d = self._moments(z, w, e_y)
        weakest, correction, effect, weight = np.abs(d).min(), (b * c / d).sum(), (c / d) @ w, (b / d) @ z
        # The delta method for m = d·Σ bc/d. Its terms in 1/d cancel, so the covariance stays finite as d nears zero.
        of_correction = effect * self._surplus + weight * (e_y - psi_a * effect) - correction
        of_denominator = weakest * ((1 / d) @ (z * w * psi_a) - len(d))
        influence = np.array([start.influence, weakest * of_correction + correction * of_denominator, of_denominator])
        names = [
            ", ".join(proxy.name for proxy in side)
            for side in sides or (study.treatment_proxies, study.outcome_proxies)
        ]
        treatment_side, outcome_side = names[::-1] if exchanged else names
        means = np.array([start.estimate, weakest * correction, weakest])
        covariance = study.covariance_of_mean(influence)
        return ProxyPair(treatment_side, outcome_side, means, covariance, critical_value(study), directions.luck)

    def _moments(self, z: np.ndarray, w: np.ndarray, unexplained: np.ndarray) -> tuple[np.ndarray, ...]:
        """b, c and the diagonal of D, with an entry for each line of z and w."""
        b, c, d = map(self.study.mean, (w * self._surplus, z * unexplained, z * w * self._uptake))
        return b, c, np.where(d == 0, 1e-100, d)

    def compliance_p_value(self) -> float:
        """Test that, given X, compliers have the same W as everyone, so that there is nothing to correct."""
        return joint_p_value(self.study, self._directions.right * self._surplus)

    def balance_p_value(self, propensity: np.ndarray) -> float:
        """Test that, given X, the instrument is unrelated to the proxies."""
        study, terms = self.study, self._terms((*self.study.treatment_proxies, *self.study.outcome_proxies))
        # Among everyone: a regression among compliers would itself depend on the instrument.
        residuals = self._residuals_among_everyone(terms, self._design)
        return joint_p_value(study, residuals * (study.instrument - propensity))

    def small_levels_t(self, covariate: Variable) -> float:
        """The t statistic for differences in compliance between a covariate's levels that are too small for a term."""
        study = self.study
        is_small = np.bincount(covariate.values) < fewest_rows(study, self._uptake)
        if is_small.sum() < 2:
            return 0.0
        levels = Strata(covariate.values, np.arange(study.n), study.weights * is_small[covariate.values])
        return levels.variation(levels.centred(self._surplus)).t

    def share_between_strata(self, strata: Strata) -> float:
        """The share of the proxies' strongest covariance given T that still lies between strata; 0 unless some clearly
        did before T took the strata's levels.

        The covariance within strata is that of w with z less the others' mean z, whatever the strata's sizes.
        """
        study = self.study
        directions = replace(self, proxy_levels=())._directions if self.proxy_levels else self._directions
        # They are centred among compliers, and everyone's distance from those owes nothing to the strata.
        z, w = (strata.centred(side[0]) for side in directions.sides(exchanged=False))
        products = strata.others_mean(z) * w * (strata.n_units > 1)
        between = study.mean(products)
        # Each pair of rows counts twice, hence the 2.
        if not between > 4 * np.sqrt(2 * study.covariance_of_mean(products - between, credit_blocks=False)):
            return 0.0
        levels = np.array([np.ones(study.n), *(level.values for level in self.proxy_levels)])
        within = study.mean(z * w) - between
        whole = study.mean(self._residuals_among_everyone(z[None], levels)[0] * w)
        return float(np.clip(1 - within / whole, 0, LARGEST_SHARE)) if whole > 0 else 0.0

    def _residuals_among_everyone(self, responses: np.ndarray, regressors: np.ndarray) -> np.ndarray:
        weighted = regressors * self.study.weights
        slopes = np.linalg.lstsq(weighted @ regressors.T, weighted @ responses.T, rcond=1e-9)[0]
        return responses - slopes.T @ regressors

    def _evened(self, values: np.ndarray) -> np.ndarray:
        return values if self.factors is None else values * self.factors

    @cached_property
    def _evened_contrasts(self) -> Contrasts:
        return Contrasts(*map(self._evened, self.contrasts))

    @property
    def _uptake(self) -> np.ndarray:
        return self._evened_contrasts.uptake

    @cached_property
    def _regressors(self) -> list[Term]:
        every_covariate = frozenset(covariate.name for covariate in self.study.covariates)
        background = [Term(fitted.values, every_covariate) for fitted in self.fitted_proxies]
        background += [Term(level.values) for level in self.proxy_levels]
        return linear_terms(self.study, self._evened_contrasts, background)

    @cached_property
    def _design(self) -> np.ndarray:
        """T, by (term, row)."""
        return np.array([term.values for term in self._regressors], dtype=float)

    @cached_property
    def _gram(self) -> np.ndarray:
        return self._design * (self._uptake * self.study.weights / self.study.n) @ self._design.T

    @cached_property
    def _inverse_gram(self) -> np.ndarray:
        return np.linalg.pinv(self._gram, rcond=1e-9, hermitian=True)

    def _projected(self, values: np.ndarray) -> np.ndarray:
        """T·G·mean(T·values), for G = mean(ψᴬTTᵀ)⁻¹."""
        return self._inverse_gram @ (self._design @ (values * self.study.weights) / self.study.n) @ self._design

    def _terms(self, proxies: Sequence[Variable]) -> np.ndarray:
        """Standardised: each number's normal scores, and an indicator of each level but the first."""
        terms: list[np.ndarray] = []
        for proxy in proxies:
            if proxy.levels is None:
                terms.append(self.normal_scores[proxy.name])
            else:
                terms.extend(proxy.values == np.unique(proxy.values)[1:, None])
        return np.array([inputs.standardise(term, self.study.weights) for term in terms])

    def _whitened(self, proxies: Sequence[Variable]) -> np.ndarray:
        """Uncorrelated terms that span the proxies, less their regression on T among compliers; or one of zeros."""
        residuals = np.array([term - self._projected(self._uptake * term) for term in self._terms(proxies)])
        values, vectors = np.linalg.eigh(residuals * self.study.weights @ residuals.T / self.study.n)
        kept = values > 1e-9
        return (vectors[:, kept] / np.sqrt(values[kept])).T @ residuals if kept.any() else np.zeros((1, self.study.n))

    @cached_property
    def _leverage(self) -> np.ndarray:
        return self._projected(np.ones(self.study.n))

    @cached_property
    def _surplus(self) -> np.ndarray:
        """Each row's weight among everyone, less its weight among compliers who are matched to them on T."""
        return 1 - self._leverage * self._uptake

    def _split(self, contrast: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The effect that T predicts, T·b_Y, and what that leaves of the outcome's contrast, e_Y."""
        fitted = self._projected(contrast)
        return fitted, contrast - self._uptake * fitted

    @cached_property
    def _directions(self) -> Directions:
        return self._reduced(self.study.treatment_proxies, self.study.outcome_proxies)

    def _reduced(self, *sides: Sequence[Variable]) -> Directions:
        z, w = map(self._whitened, sides)
        signals = Signals(self._uptake, self._surplus, self._split(self._evened_contrasts.outcome)[1])
        has_levels = any(len(proxy.levels or ()) > 2 for side in sides for proxy in side)
        searched = luck_of_search(len(self.study.roles.suggested_from), used=sum(map(len, sides)))
        return Directions.of(self.study, z, w, signals, min(map(len, sides)), has_levels, searched)
