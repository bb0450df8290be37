"""A regression slope's variance: Stata's where it suits the design, and otherwise one that does.

Stata adds up each cluster's squared error, as if fitting had left the residuals as they were. But fitting draws a
cluster's residuals toward zero, by its leverage h. With a fixed effect for each pair of villages h is a half, so the
variance is half what it should be (de Chaisemartin and Ramirez-Cuellar, 2024). A small arm, or a few large clusters,
also leave far fewer degrees of freedom than Stata counts (Imbens and Kolesár, 2016). And it charges a degree of freedom
for each fixed effect even where that lies within a cluster, which doubles the variance if pairs are the clusters.

One rule covers them all: work out how often Stata's 95% interval would miss, and correct it if that is far from 5%.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from typing import NamedTuple

import numpy as np
from scipy.special import stdtr, stdtrit

from proxiv_core.inference.controls import Controls
from proxiv_core.study.assignment import crossed, of_units
from proxiv_core.study.variance import Design

# Stata's formula stays while its interval would miss this often. Below that it is over 5% wider than it need be. Above
# it, a 5% test rejects over half again as often as it should, which is the liberal limit of Bradley (1978).
_FEWEST_MISSES = 0.04
_MOST_MISSES = 0.075
_ROUNDING = 1e-8


class Precision(NamedTuple):
    std_error: float
    degrees_of_freedom: float


@dataclass(frozen=True, eq=False)
class SlopeVariance:
    """For the total Σwzy over the rows of a `design`, of which a slope is a multiple.

    z is the `residual` of the regressor, or for 2SLS of the instrument, given the `controls`. A constant with no
    controls gives a mean. The methods take, by row, the regression's `residuals`, and the variance of the `noise`
    that the working model supposes.
    """

    design: Design
    controls: Controls | None
    residual: np.ndarray

    @property
    def spare_rows(self) -> int:
        """N − K, for N rows and K terms."""
        return len(self.residual) - 1 - (self.controls.rank if self.controls else 0)

    def by_stata(self, residuals: np.ndarray) -> Precision:
        """`vce(robust)` or `vce(cluster)`.

        With e = wz × residual it is Σe²·N/(N − K), on N − K degrees of freedom. With G clusters the e are first summed
        within each, the factor is G/(G − 1)·(N − 1)/(N − K), and there are G − 1.
        """
        totals = np.bincount(self.design.units, self.loadings * residuals)
        factor, degrees_of_freedom = self._stata_factor
        return Precision(float(np.sqrt(totals @ totals * factor)), degrees_of_freedom)

    def corrected(self, residuals: np.ndarray, noise: np.ndarray) -> Precision:
        """Σ T²/(1 − h) over the totals T of the design's independent groups, with Satterthwaite's degrees of freedom.

        That is the rule which `Design` applies to a mean, with the regression's own leverages h. It equals HC2 for
        rows, and the CR2 of Bell and McCaffrey (2002) where z is constant in each cluster. There is no variance if one
        group alone gives the slope, since its residuals then add up to zero.
        """
        groups = self.design.independent_groups
        variances = np.bincount(of_units(self.design.units, groups), self._working_variances(residuals, noise))
        sizes = np.bincount(groups, self.loadings**2)
        is_used = sizes > _ROUNDING * sizes.max()
        kept = self._kept_in_groups[is_used]
        if (kept < _ROUNDING).any():
            return Precision(np.nan, np.nan)
        totals = np.bincount(groups, self.loadings * residuals)[is_used]
        return Precision(float(np.sqrt(np.sum(totals**2 / kept))), _satterthwaite(variances[is_used], kept))

    def stata_suits(self, residuals: np.ndarray, noise: np.ndarray) -> bool:
        return _FEWEST_MISSES <= self.stata_misses(residuals, noise) <= _MOST_MISSES

    def stata_misses(self, residuals: np.ndarray, noise: np.ndarray) -> float:
        """How often Stata's 95% interval would miss, under the working model.

        If Stata's variance is on average b times the true one, and is as steady as one on ν degrees of freedom, its
        interval misses when Student's t on ν exceeds √b times Stata's critical value.
        """
        units = self.design.units
        variances = self._working_variances(residuals, noise)
        # A cluster's correlated rows count as independent ones that are noisier by its design effect.
        design_effects = _shares(variances, np.bincount(units, self.loadings**2 * noise))
        by_strata, by_terms = self._leverage_of_units
        lost = self._lost_to_strata(units, noise * design_effects[units]).sum() + by_terms @ variances
        factor, stata_degrees = self._stata_factor
        bias = factor * max(1 - lost / variances.sum(), 0)
        true_degrees = _satterthwaite(variances, np.maximum(1 - by_strata - by_terms, _ROUNDING))
        return float(2 * stdtr(true_degrees, -stdtrit(stata_degrees, 0.975) * np.sqrt(bias)))

    @cached_property
    def loadings(self) -> np.ndarray:
        return self.design.weights * self.residual

    @property
    def _stata_factor(self) -> tuple[float, int]:
        """With the degrees of freedom."""
        n_rows = len(self.residual)
        if self.design.clusters is None:
            return n_rows / self.spare_rows, self.spare_rows
        spare_clusters = max(self.design.n_units - 1, 1)
        return self.design.n_units / spare_clusters * (n_rows - 1) / self.spare_rows, spare_clusters

    def _working_variances(self, residuals: np.ndarray, noise: np.ndarray) -> np.ndarray:
        """By unit. A cluster's rows share the residuals' intraclass correlation."""
        return replace(self.design, outcome=residuals).working_variances(self.loadings * np.sqrt(noise))

    @cached_property
    def _leverage_of_units(self) -> tuple[np.ndarray, np.ndarray]:
        return self._leverage_of_strata(self.design.units), self._leverage_of_terms(self.design.units)

    @cached_property
    def _kept_in_groups(self) -> np.ndarray:
        """1 − h for each of the design's independent groups."""
        groups = self.design.independent_groups
        if np.array_equal(groups, self.design.units):
            by_strata, by_terms = self._leverage_of_units
            return 1 - by_strata - by_terms
        return 1 - self._leverage_of_strata(groups) - self._leverage_of_terms(groups)

    def _leverage_of_terms(self, groups: np.ndarray) -> np.ndarray:
        """By group, Σₖ(Σwzqₖ)²/Σwz², over orthonormal terms qₖ that span the covariates and the regressor."""
        own_term = self.residual / np.sqrt(self.loadings @ self.residual)
        terms = chain([own_term], self.controls.terms() if self.controls else ())
        fitted = sum(np.bincount(groups, self.loadings * term) ** 2 for term in terms)
        return _shares(np.asarray(fitted), np.bincount(groups, self.loadings * self.residual))

    def _leverage_of_strata(self, groups: np.ndarray) -> np.ndarray:
        """The same for the fixed effects. It is what they take from noise whose variance is one over the weight."""
        lost = self._lost_to_strata(groups, 1 / self.design.weights)
        return _shares(lost, np.bincount(groups, self.loadings * self.residual))

    def _lost_to_strata(self, groups: np.ndarray, noise: np.ndarray) -> np.ndarray:
        """By group, Var(Σuε) − Var(Σu(ε − ε̄)), for u = wz, errors ε of variance `noise`, and their stratum's mean ε̄.

        With U the sum of u over the group's part of a stratum, each part loses 2U·Cov(Σuε, ε̄) − U²·Var(ε̄).
        """
        if self.controls is None:
            return np.zeros(groups.max() + 1)
        strata = self.controls.strata
        parts = crossed(groups, strata)
        shares = self.design.weights / self.controls.stratum_weights[strata]
        totals = np.bincount(parts, self.loadings)
        with_mean = np.bincount(parts, self.loadings * shares * noise)
        of_mean = np.bincount(strata, shares**2 * noise)[of_units(parts, strata)]
        return np.bincount(of_units(parts, groups), 2 * totals * with_mean - totals**2 * of_mean)


def _satterthwaite(variances: np.ndarray, kept: np.ndarray) -> float:
    """(Σv)²/Σ[v²/(1 − h)], and at least 1."""
    return max(float(variances.sum() ** 2 / np.sum(variances**2 / kept)), 1.0)


def _shares(parts: np.ndarray, wholes: np.ndarray) -> np.ndarray:
    """Zero where the whole is."""
    return np.divide(parts, wholes, out=np.zeros(len(wholes)), where=wholes > 0)
