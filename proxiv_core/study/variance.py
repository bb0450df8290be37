"""The sampling variance of a weighted mean under the study's design, and its degrees of freedom.

Every standard error of a mean of row scores comes from `Design.covariance`, so that all of them allow for the clusters,
the blocks and the weights in the same way. A unit is a cluster if there are clusters, and otherwise a row. A block is a
stratum within which whole units were assigned, and a cell is one arm of one block. A variance is "read from" the
quantities whose squares estimate it.

A row's score is its term in an estimate that is a mean. A contrast is such an estimate of a difference between the
arms, like the intention to treat. R is the arm (`instrument`), and π the probability of being assigned (`propensity`).
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg import helmert

from proxiv_core.numerics import NEGLIGIBLE, ROUNDING, TINY
from proxiv_core.study.assignment import (
    arm_of_most,
    arm_sizes,
    group_means,
    of_units,
    variance_within,
    were_assigned_whole,
)
from proxiv_core.study.block_levels import UnequalUnits

# Cross-fitting keeps a block of up to `_SMALL_BLOCK` units in one fold, provided that at least `_FEWEST_GROUPS` groups
# remain to be dealt. The first is a judgement, and the second is the most folds that can be set. Splitting a block
# costs at most some precision: with 40 pairs split across folds, a standard error was 4% too large.
_SMALL_BLOCK = 10
_FEWEST_GROUPS = 20

# The fewest units with which a block can show a spread within each of its arms.
_SMALLEST_BLOCK_WITH_SPREAD = 4


class Blocks(NamedTuple):
    """The blocks within which units were assigned.

    Attributes
    ----------
    cell : ndarray of shape (units,)
        Each unit's arm of its block, numbered as 2 × block + arm.
    between : ndarray of shape (blocks,)
        b, the share of each block's variance that is read from its total, and not from the spread within its arms.
    """

    cell: np.ndarray
    between: np.ndarray

    @property
    def block_of_unit(self) -> np.ndarray:
        return self.cell // 2

    @property
    def is_read_whole(self) -> np.ndarray:
        """For each block, whether all of its variance is read from its total."""
        return self.between == 1


class _BlockFactors(NamedTuple):
    """What `Design.covariance` needs of the blocks, whatever the scores. The symbols are those of its formula.

    Attributes
    ----------
    cell_sizes : ndarray of shape (2 × blocks,)
        The number m of units in each cell, or 1 for an empty one.
    bessel : ndarray of shape (units,)
        m/(m − 1) for each unit's cell, which restores the variance that centring on the cell's mean removes.
    of_deviations : ndarray of shape (units,)
        The factor on each unit's deviation from its cell's mean, √((1 − b)·m/(m − 1)).
    of_block_totals : ndarray of shape (blocks,)
        The factor on each block's total, √(b/(1 − h)).
    """

    cell_sizes: np.ndarray
    bessel: np.ndarray
    of_deviations: np.ndarray
    of_block_totals: np.ndarray


@dataclass(frozen=True, eq=False)
class Design:
    """How a study's rows were assigned and weighted. Each array has shape (n,), with an entry for each row.

    Attributes
    ----------
    instrument : ndarray
        Each row's arm, as 0 or 1.
    strata, clusters : ndarray or None
        Each row's stratum and cluster, numbered from 0.
    weights : ndarray
        The sampling weights, which average 1.
    propensity, outcome : ndarray or None
        The assignment probability and the outcome. These serve only to count the degrees of freedom.
    shares_outcomes : bool
        Whether lost outcomes were imputed from the other units of their strata.
    """

    instrument: np.ndarray
    strata: np.ndarray | None
    clusters: np.ndarray | None
    weights: np.ndarray
    propensity: np.ndarray | None = None
    outcome: np.ndarray | None = None
    shares_outcomes: bool = False

    @cached_property
    def n_units(self) -> int:
        """The number of independent draws: clusters if there are any, or else rows."""
        return len(self.weights) if self.clusters is None else int(self.clusters.max()) + 1

    @cached_property
    def units(self) -> np.ndarray:
        """The number of each row's cluster, or else of the row itself."""
        return np.arange(len(self.weights)) if self.clusters is None else self.clusters

    @cached_property
    def blocks(self) -> Blocks | None:
        """The blocks, or None unless there are several strata and whole units were assigned within them.

        A cluster with a few miscoded rows counts in the arm of most of its rows. If clusters hold both arms or span
        strata, there are no blocks, and the variance is read from the clusters' totals.
        """
        if self.strata is None or not self.strata.any():
            return None
        if self.clusters is None:
            block = self.strata
            arm = self.instrument.astype(int)
        else:
            block = of_units(self.clusters, self.strata)
            spans_strata = (block[self.clusters] != self.strata).any()
            if spans_strata or not were_assigned_whole(self.clusters, self.instrument, self.strata):
                return None
            arm = arm_of_most(self.clusters, self.instrument)
        cell = 2 * block + arm
        sizes = arm_sizes(cell)

        # A block's total gives one square, as each of its units does, so b is one over the block's number of units.
        between = 1 / sizes.sum(axis=1)
        if self.shares_outcomes:
            # Outcomes that were imputed from the rest of a block make its scores correlated, which only its total
            # shows. That matters most in the smallest blocks, and hardly at all beyond ten units. The square is a
            # choice and is not derived: it raised the coverage in simulated blocks of four from 92% to 94% (the dropout
            # world of benchmarks/strata.py).
            between = np.clip((_SMALLEST_BLOCK_WITH_SPREAD * between) ** 2, between, 1)
        # An arm with a single unit, as in a pair, shows no spread.
        has_lone_unit = sizes.min(axis=1) < 2
        return Blocks(cell, np.where(has_lone_unit, 1.0, between))

    @cached_property
    def independent_groups(self) -> np.ndarray:
        """The number of each row's unit; or of its block, where all of the block's variance is read from its total."""
        if self.blocks is None:
            return self.units
        block = self.blocks.block_of_unit
        return _merge_blocks(block, self.blocks.is_read_whole[block])[self.units]

    @cached_property
    def kept_together(self) -> np.ndarray | None:
        """The groups of rows that must share a fold, or None if every row may go its own way.

        Clusters stay whole, and so do small blocks. If two different models scored the halves of a pair, their errors
        would not cancel, and that would spoil the match.
        """
        if self.blocks is None:
            return self.clusters
        block = self.blocks.block_of_unit
        in_small_block = np.bincount(block)[block] <= _SMALL_BLOCK
        group_of_unit = _merge_blocks(block, in_small_block)
        n_groups = group_of_unit.max() + 1
        if not in_small_block.any() or n_groups < _FEWEST_GROUPS:
            return self.clusters
        return group_of_unit[self.units]

    def covariance(self, scores: np.ndarray, credit_blocks: bool = True) -> np.ndarray:
        """Estimate the (k, k) sampling covariance of the sums of k scores, which are weighted, centred and (k, n).

        Let Tⱼ be the total of unit j, and hⱼ its share of the weight, which is its leverage on a mean. Without blocks,
        or if `credit_blocks` is false, the covariance is the CR2 estimator of Bell and McCaffrey (2002):

            Σⱼ TⱼTⱼᵀ/(1 − hⱼ)

        With blocks, a share b of each block's variance is read in that way from the block's total B and its share h of
        the weight. The rest is read from the spread of the Tⱼ about their mean T̄ in each of its arms, of m units:

            Σ over blocks of  b·BBᵀ/(1 − h) + (1 − b)·Σⱼ (Tⱼ − T̄)(Tⱼ − T̄)ᵀ·m/(m − 1)

        That joins the usual estimators for matched pairs and for large blocks, as Pashley and Miratrix (2021) do.
        """
        totals = scores
        if self.clusters is not None:
            totals = np.array([self._unit_totals(score) for score in scores])

        if self.blocks is None or not credit_blocks:
            one_less_leverage = self._one_less_leverage
            if isinstance(one_less_leverage, float):  # dividing afterwards saves a pass over the rows
                return totals @ totals.T / one_less_leverage
            return totals / one_less_leverage @ totals.T

        cell = self.blocks.cell
        factors = self._block_factors
        cell_totals = np.array([np.bincount(cell, total, minlength=len(factors.cell_sizes)) for total in totals])
        cell_means = cell_totals / factors.cell_sizes
        within_arms = (totals - cell_means[:, cell]) * factors.of_deviations

        control_totals = cell_totals[:, 0::2]
        assigned_totals = cell_totals[:, 1::2]
        between_blocks = (control_totals + assigned_totals) * factors.of_block_totals
        return within_arms @ within_arms.T + between_blocks @ between_blocks.T

    def with_block_levels(self, scores: np.ndarray) -> np.ndarray:
        """Remove from the scores of contrasts, of shape (n,) or (k, n), the noise that unequal units add.

        If a block's units differ in weight, what its outcomes share (its level) does not cancel between the arms.
        `UnequalUnits`, in `block_levels.py`, gives the correction.
        """
        if self._unequal_units is None:
            return scores
        corrected = [self._unequal_units.corrected(contrast) for contrast in np.atleast_2d(scores)]
        return np.reshape(corrected, scores.shape)

    @cached_property
    def loadings(self) -> np.ndarray:
        """Each row's coefficient in the contrast of the arms: its weight times R/π − (1 − R)/(1 − π)."""
        propensity = np.average(self.instrument, weights=self.weights) if self.propensity is None else self.propensity
        return self.weights / np.where(self.instrument == 1, propensity, -(1 - propensity))

    @cached_property
    def degrees_of_freedom(self) -> float:
        """The degrees of freedom of a contrast of the two arms among everyone, such as the intention to treat."""
        return self.degrees_of_freedom_of(self.loadings)

    def degrees_of_freedom_among(self, member: np.ndarray) -> float:
        """Return the degrees of freedom of a contrast of the two arms within one group, whose rows `member` marks."""
        return self.degrees_of_freedom_of(self.loadings * member)

    def degrees_of_freedom_of(self, loadings: np.ndarray) -> float:
        """Return the degrees of freedom of the variance of the estimate Σ loading × outcome.

        `covariance` adds up some squares, one for each unit or block. Let v be the expectation of each under the model
        of `working_variances`. Let h be its leverage: 1/m for a unit centred in a cell of m, and otherwise its share of
        all the weight. Then Satterthwaite's rule gives

            (Σv)² / Σ[v²/(1 − h)]

        which is kept between 1 and the number of squares less one. That is G − 1 for G equal rows, clusters or pairs in
        equal arms, and Welch's rule for larger blocks. It is far fewer where a small arm or a few units carry the
        estimate.
        """
        variances = self.working_variances(loadings)
        spreads = self._spreads_of_squares(variances)
        most = np.count_nonzero(spreads) - 1
        if most <= 1:
            return 1.0
        return float(np.clip(variances.sum() ** 2 / (spreads @ spreads), 1, most))

    def degrees_of_freedom_between(self, members: np.ndarray, response: np.ndarray | None = None) -> float:
        """Return the degrees of freedom for a test that k groups have the same contrast of the arms.

        `members`, of shape (k, n), marks each group's rows. Groups that share no unit pool their degrees of freedom,
        and groups that share every cluster gain none. Give the `response` that is compared if one arm may be the
        noisier. For instance, where controls cannot take the treatment, they add nothing to a comparison of first
        stages.
        """
        loadings = self.loadings
        if response is not None:
            loadings = loadings * np.sqrt(noise_by_arm(response, self.instrument))
        variances_of_totals = np.array([self.working_variances(loadings * member).sum() for member in members])
        variances_of_means = variances_of_totals / (members @ self.weights) ** 2
        degrees_by_group = np.array([self.degrees_of_freedom_of(loadings * member) for member in members])
        return pooled_degrees_of_freedom(variances_of_means, degrees_by_group, self.overlap(members))

    def overlap(self, members: np.ndarray) -> np.ndarray:
        """Measure how far the variances of k groups, whose rows `members` marks as (k, n), come from the same units.

        The result is a (k, k) matrix of cosines: 0 for groups that share no unit, and 1 for groups that are spread
        over the units in the same way.
        """
        by_group = [self._spreads_of_squares(self.working_variances(self.loadings * member)) for member in members]
        spreads = np.array(by_group)
        spreads /= np.maximum(np.linalg.norm(spreads, axis=1, keepdims=True), TINY)
        return spreads @ spreads.T

    def working_variances(self, loadings: np.ndarray) -> np.ndarray:
        """Return for each unit the variance of its part of Σ loading × outcome, under a simple working model.

        In that model every row has a variance of 1, and a cluster's rows share the outcome's intraclass correlation r.
        So a cluster's variance is (1 − r)·Σ loading² + r·(Σ loading)².
        """
        if self.clusters is None:
            return loadings**2
        correlation = self._intraclass_correlation
        return (1 - correlation) * self._unit_totals(loadings**2) + correlation * self._unit_totals(loadings) ** 2

    def _spreads_of_squares(self, variances: np.ndarray) -> np.ndarray:
        """Return v/√(1 − h) for each square that `covariance` adds up, from the units' working variances.

        That is in proportion to the square's own standard deviation. A block that is read whole gives one square. In
        any other block each unit gives one, and the small share that is read from the total is disregarded.
        """
        if self.blocks is None:
            return variances / np.sqrt(self._one_less_leverage)
        block = self.blocks.block_of_unit
        is_read_whole = self.blocks.is_read_whole
        of_blocks = np.bincount(block, variances) * self._block_factors.of_block_totals
        of_single_units = variances * np.sqrt(self._block_factors.bessel)
        return np.concatenate([of_blocks[is_read_whole], of_single_units[~is_read_whole[block]]])

    @cached_property
    def _intraclass_correlation(self) -> float:
        """The outcome's intraclass correlation within each arm, by the analysis of variance of unweighted means."""
        if self.outcome is None or self.clusters is None:
            return 0.0
        arm = self.instrument.astype(int)
        residuals = self.outcome - group_means(arm, self.outcome)[arm]
        within = variance_within(self.clusters, residuals)
        # The clusters' means vary by the true variance between clusters, plus the sampling noise of each mean.
        noise_of_means = within * np.mean(1 / np.bincount(self.clusters))
        between = group_means(self.clusters, residuals).var(ddof=1) - noise_of_means
        return float(between / (between + within)) if between > 0 else 0.0

    @cached_property
    def _one_less_leverage(self) -> np.ndarray | float:
        """1 − h for each unit, or a single number if all the units weigh the same."""
        unit_weights = self._unit_totals(self.weights)
        if np.ptp(unit_weights) < NEGLIGIBLE:
            return 1 - 1 / self.n_units
        return np.maximum(1 - unit_weights / unit_weights.sum(), ROUNDING)

    @cached_property
    def _block_factors(self) -> _BlockFactors:
        assert self.blocks is not None
        cell, between = self.blocks
        block = self.blocks.block_of_unit
        cell_sizes = np.maximum(arm_sizes(cell).ravel(), 1)
        bessel = (cell_sizes / np.maximum(cell_sizes - 1, 1))[cell]
        block_leverage = np.bincount(block, self._unit_totals(self.weights)) / self.weights.sum()
        return _BlockFactors(
            cell_sizes,
            bessel,
            of_deviations=np.sqrt((1 - between[block]) * bessel),
            of_block_totals=np.sqrt(between / np.maximum(1 - block_leverage, ROUNDING)),
        )

    @cached_property
    def _unequal_units(self) -> UnequalUnits | None:
        if self.strata is None:
            return None
        return UnequalUnits.of(self.instrument, self.strata, self.clusters, self.weights)

    def _unit_totals(self, values: np.ndarray) -> np.ndarray:
        return values if self.clusters is None else np.bincount(self.clusters, values)


def noise_by_arm(values: np.ndarray, arm: np.ndarray) -> np.ndarray:
    """Return for each row the variance of the values in its own arm, or 1 if they vary in neither arm."""
    arm = arm.astype(int)
    deviations = values - group_means(arm, values)[arm]
    if not deviations.any():
        return np.ones(len(values))
    return group_means(arm, deviations**2)[arm]


def pooled_degrees_of_freedom(variances: np.ndarray, degrees_by_group: np.ndarray, overlap: np.ndarray) -> float:
    """Return the degrees of freedom for Hotelling's test that k estimates are equal.

    They are those of the Wishart distribution whose entries have the same total variance as those of the contrasts'
    estimated covariance (Tipton and Pustejovsky, 2015). Here a contrast is a difference among the estimates. Let the
    estimates have the `variances` V, on ν degrees of freedom each (`degrees_by_group`), both of shape (k,). Let P be
    the matrix of the test's quadratic form, scaled by √V on both sides, which makes it a projection. With q = k − 1
    contrasts and the (k, k) `overlap` O of `Design.overlap`,

        degrees of freedom = q(q + 1) / Σᵢⱼ (Pᵢᵢ·Pⱼⱼ + Pᵢⱼ²)·Oᵢⱼ/√(νᵢνⱼ).

    For two groups that share no unit, that is Welch's rule. For like groups that share all their units, it is ν.
    """
    # Helmert's matrix gives k − 1 independent differences among the estimates. Any other such set gives the same P.
    scaled_contrasts = helmert(len(variances)) * np.sqrt(variances)
    projection = np.linalg.pinv(scaled_contrasts) @ scaled_contrasts
    diagonal = projection.diagonal()
    n_contrasts = diagonal.sum()  # a projection's trace is its rank
    summands = (np.outer(diagonal, diagonal) + projection**2) * overlap
    summands /= np.sqrt(np.outer(degrees_by_group, degrees_by_group))
    if not summands.any():
        return float(degrees_by_group.min())
    return float(n_contrasts * (n_contrasts + 1) / summands.sum())


def _merge_blocks(block: np.ndarray, joins_its_block: np.ndarray) -> np.ndarray:
    """Number the units from 0, but give a single number to all the units of a block where `joins_its_block` is true."""
    # Blocks take negative labels, so that none can equal the label of a unit.
    labels = np.where(joins_its_block, block - len(block), np.arange(len(block)))
    _, numbers = np.unique(labels, return_inverse=True)
    return numbers
