"""A regression slope's variance: Stata's where it suits the design, and otherwise one that does.

Stata adds up each cluster's squared error, as if fitting had left the residuals as they were. But fitting draws a
cluster's residuals toward zero, by its leverage h. With a fixed effect for each pair of villages h is a half, so the
variance is half what it should be (de Chaisemartin and Ramirez-Cuellar, 2024). A small arm, or a few large clusters,
also leave far fewer degrees of freedom than Stata counts (Imbens and Kolesár, 2016). And Stata charges a degree of
freedom for each fixed effect even where that lies within a cluster, which doubles the variance if pairs are the
clusters.

One rule covers all three faults: work out how often Stata's 95% interval would miss, and correct it if that is far from
5%.

A `Design` (`study/variance.py`) holds the rows' arms, strata, clusters and weights. Its *units* are the clusters, or
else the rows. Its *independent groups* are the units too, except that a stratum with a single unit in an arm, such as a
pair, is one group.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import stdtr, stdtrit

from proxiv_core.inference.controls import Controls
from proxiv_core.numerics import NEGLIGIBLE
from proxiv_core.study.assignment import crossed, of_units
from proxiv_core.study.variance import Design

# Stata's formula stays while its interval's miss rate is in this range. With fewer misses, the interval is over 5%
# wider than it need be. With more, a 5% test rejects over half again as often as it should, which is the liberal limit
# of Bradley (1978).
_FEWEST_MISSES = 0.04
_MOST_MISSES = 0.075


class Precision(NamedTuple):
    """A standard error, and the degrees of freedom of the Student's t that goes with it."""

    std_error: float
    degrees_of_freedom: float


@dataclass(frozen=True, eq=False)
class SlopeVariance:
    """The variance of the total Σwzy over the rows of a `design`. A regression slope is a multiple of that total.

    Here w is the weight, y the response, and z the `residual` of the regressor given the `controls`, or for 2SLS that
    of the instrument. It is not to be confused with the `residuals` of y below. A constant z with no controls gives a
    mean.

    The methods take two arrays of shape (n,). `residuals` are the regression's own. `noise` is each row's error
    variance under a working model, in which each arm has its own variance and a cluster's rows are equally correlated.
    That model sets only the degrees of freedom and the choice of formula.
    """

    design: Design
    controls: Controls | None
    residual: np.ndarray

    @property
    def residual_degrees_of_freedom(self) -> int:
        """N − K, for N rows and K independent regressors, which are the controls and the one in question."""
        control_count = self.controls.rank if self.controls else 0
        return len(self.residual) - control_count - 1

    def by_stata(self, residuals: np.ndarray) -> Precision:
        """Compute the standard error as Stata's `vce(robust)` or `vce(cluster)` does.

        With e = wz × residual, the variance is Σe²·N/(N − K), on N − K degrees of freedom. With G clusters, the e are
        first summed within each, the factor is G/(G − 1)·(N − 1)/(N − K), and the degrees of freedom are G − 1.
        """
        totals = np.bincount(self.design.units, self.loadings * residuals)
        factor, degrees_of_freedom = self._stata_factor
        return Precision(float(np.sqrt(totals @ totals * factor)), degrees_of_freedom)

    def corrected(self, residuals: np.ndarray, noise: np.ndarray) -> Precision:
        """Compute the standard error with a correction for leverage, and Satterthwaite's degrees of freedom.

        The variance is Σ T²/(1 − h), where T is the total of wz × residual in one of the design's independent groups,
        and h is that group's leverage in the regression. `Design` applies the same rule to a mean. It equals HC2 for
        rows, and the CR2 of Bell and McCaffrey (2002) where z is constant in each cluster. The result is NaN if one
        group alone gives the slope, since its residuals then add up to zero.
        """
        groups = self.design.independent_groups
        # A group in which z is zero, such as a stratum with only one arm, has no part in the slope.
        squared_loadings = np.bincount(groups, self.loadings**2)
        is_used = squared_loadings > NEGLIGIBLE * squared_loadings.max()
        one_less_leverage = 1 - self._leverage_of_independent_groups[is_used]
        if (one_less_leverage < NEGLIGIBLE).any():
            return Precision(np.nan, np.nan)

        totals = np.bincount(groups, self.loadings * residuals)[is_used]
        std_error = float(np.sqrt(np.sum(totals**2 / one_less_leverage)))
        group_of_unit = of_units(self.design.units, groups)
        working_variances = np.bincount(group_of_unit, self._working_variances(residuals, noise))[is_used]
        return Precision(std_error, _satterthwaite(working_variances, one_less_leverage))

    def stata_suits(self, residuals: np.ndarray, noise: np.ndarray) -> bool:
        """Say whether Stata's 95% interval would miss near enough to 5% of the time for the table to print it."""
        return _FEWEST_MISSES <= self.stata_misses(residuals, noise) <= _MOST_MISSES

    def stata_misses(self, residuals: np.ndarray, noise: np.ndarray) -> float:
        """Work out how often Stata's 95% interval would miss, under the working model.

        If Stata's variance is on average b times the true one, and varies as a χ² on ν degrees of freedom does, its
        interval misses when Student's t on ν exceeds √b times Stata's critical value.
        """
        units = self.design.units
        variances = self._working_variances(residuals, noise)
        # A cluster's correlated rows count as independent ones that are noisier by its design effect.
        variances_if_independent = np.bincount(units, self.loadings**2 * noise)
        design_effects = _ratio_or_zero(variances, variances_if_independent)

        # Fitting takes some of the errors' variance out of the residuals, and Stata's factor puts some back.
        strata_leverage, regressor_leverage = self._leverages_of_units
        lost_to_strata = self._lost_to_strata(units, noise * design_effects[units]).sum()
        lost_to_regressors = regressor_leverage @ variances
        share_left = max(1 - (lost_to_strata + lost_to_regressors) / variances.sum(), 0)
        factor, stata_degrees = self._stata_factor
        stata_over_true_variance = factor * share_left

        one_less_leverage = np.maximum(1 - strata_leverage - regressor_leverage, NEGLIGIBLE)
        true_degrees = _satterthwaite(variances, one_less_leverage)
        margin_in_true_errors = stdtrit(stata_degrees, 0.975) * np.sqrt(stata_over_true_variance)
        return float(2 * stdtr(true_degrees, -margin_in_true_errors))

    @cached_property
    def loadings(self) -> np.ndarray:
        """Each row's coefficient wz in the total."""
        return self.design.weights * self.residual

    @property
    def _stata_factor(self) -> tuple[float, int]:
        """Stata's small-sample factor for the variance, and its degrees of freedom."""
        n_rows = len(self.residual)
        residual_degrees = self.residual_degrees_of_freedom
        if self.design.clusters is None:
            return n_rows / residual_degrees, residual_degrees
        n_clusters = self.design.n_units
        cluster_degrees = max(n_clusters - 1, 1)
        return n_clusters / cluster_degrees * (n_rows - 1) / residual_degrees, cluster_degrees

    def _working_variances(self, residuals: np.ndarray, noise: np.ndarray) -> np.ndarray:
        """Return the variance of each unit's total, if a cluster's rows have the residuals' intraclass correlation."""
        return replace(self.design, outcome=residuals).working_variances(self.loadings * np.sqrt(noise))

    @cached_property
    def _leverages_of_units(self) -> tuple[np.ndarray, np.ndarray]:
        """The two parts of each unit's leverage: that from the fixed effects, and that from the other regressors."""
        return self._strata_leverage(self.design.units), self._regressor_leverage(self.design.units)

    @cached_property
    def _leverage_of_independent_groups(self) -> np.ndarray:
        groups = self.design.independent_groups
        if np.array_equal(groups, self.design.units):
            strata_leverage, regressor_leverage = self._leverages_of_units
            return strata_leverage + regressor_leverage
        return self._strata_leverage(groups) + self._regressor_leverage(groups)

    def _regressor_leverage(self, groups: np.ndarray) -> np.ndarray:
        """Return each group's leverage from z and the covariates, Σₖ(Σwzqₖ)²/Σwz², for their orthonormal basis qₖ."""
        unit_z = self.residual / np.sqrt(self.loadings @ self.residual)
        squared_projections = np.bincount(groups, self.loadings * unit_z) ** 2
        if self.controls:
            for basis_vector in self.controls.basis():
                squared_projections += np.bincount(groups, self.loadings * basis_vector) ** 2
        return _ratio_or_zero(squared_projections, np.bincount(groups, self.loadings * self.residual))

    def _strata_leverage(self, groups: np.ndarray) -> np.ndarray:
        """Return each group's leverage from the fixed effects: the share that they take of errors of variance 1/w."""
        lost = self._lost_to_strata(groups, 1 / self.design.weights)
        return _ratio_or_zero(lost, np.bincount(groups, self.loadings * self.residual))

    def _lost_to_strata(self, groups: np.ndarray, noise: np.ndarray) -> np.ndarray:
        """Return how much variance each group's total loses when the strata's means are taken out of the errors.

        That is Var(Σuε) − Var(Σu(ε − ε̄)), for u = wz, errors ε of variance `noise`, and their stratum's mean ε̄. With
        U the sum of u over the group's part of one stratum, each such part loses 2U·Cov(Σuε, ε̄) − U²·Var(ε̄).
        """
        if self.controls is None:
            return np.zeros(groups.max() + 1)
        strata = self.controls.strata
        parts = crossed(groups, strata)
        share_of_stratum = self.design.weights / self.controls.stratum_weights[strata]
        total_loading = np.bincount(parts, self.loadings)
        covariance_with_mean = np.bincount(parts, self.loadings * share_of_stratum * noise)
        variance_of_mean = np.bincount(strata, share_of_stratum**2 * noise)[of_units(parts, strata)]
        lost_by_part = 2 * total_loading * covariance_with_mean - total_loading**2 * variance_of_mean
        return np.bincount(of_units(parts, groups), lost_by_part)


def _satterthwaite(variances: np.ndarray, one_less_leverage: np.ndarray) -> float:
    """Return Satterthwaite's degrees of freedom for a sum of variances v, (Σv)²/Σ[v²/(1 − h)], and at least 1."""
    return max(float(variances.sum() ** 2 / np.sum(variances**2 / one_less_leverage)), 1.0)


def _ratio_or_zero(numerators: np.ndarray, denominators: np.ndarray) -> np.ndarray:
    return np.divide(numerators, denominators, out=np.zeros(len(denominators)), where=denominators > 0)
