"""The sampling variance of a mean under the study's design: clusters, blocks, and weights made from the data."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg import helmert

from proxiv_core.study.assignment import (
    arm_of_most,
    assigned_units,
    group_means,
    of_units,
    variance_within,
    were_assigned_whole,
)

# These two decide only how rows are dealt into folds, and so cost at most some precision.
_SMALL_BLOCK = 10  # units; such a block stays whole in a fold
_FEWEST_GROUPS = 20  # one for each of the most folds that can be set
_EVEN = 1e-9  # weights, which average 1, that differ by less are equal


class Blocks(NamedTuple):
    """The units that were assigned, each in a `cell`: twice its block, plus its arm.

    `between` is the share of a block's variance that is read from its total: 1 where an arm holds a single unit,
    and otherwise one over its number of units.
    """

    cell: np.ndarray
    between: np.ndarray


class _Imbalance(NamedTuple):
    """Each row's unit; and by unit its cell, its weight W, its ρ = R/π − (1 − R)/(1 − π), and 1 − W̄/W."""

    units: np.ndarray
    cell: np.ndarray
    weights: np.ndarray
    rho: np.ndarray
    excess: np.ndarray


@dataclass(frozen=True, eq=False)
class Design:
    """Arrays are by row. The `propensity` and the `outcome` serve only to count the degrees of freedom.

    `shares_outcomes` says that lost outcomes were completed from the other units of their strata.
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
        """Each row's cluster, or else its own number."""
        return np.arange(len(self.weights)) if self.clusters is None else self.clusters

    @cached_property
    def blocks(self) -> Blocks | None:
        """None unless whole units were assigned within strata. A cluster that spans arms has its own total.

        A cluster with a few miscoded rows counts in the arm of most of its rows.
        """
        if self.strata is None or not self.strata.any():
            return None
        block, arm = self.strata, self.instrument
        if self.clusters is not None:
            block = of_units(self.clusters, self.strata)
            spans_strata = (block[self.clusters] != self.strata).any()
            if spans_strata or not were_assigned_whole(self.clusters, self.instrument, self.strata):
                return None
            arm = arm_of_most(self.clusters, self.instrument)
        cell = 2 * block + arm.astype(int)
        sizes = _arm_sizes(cell)
        between = 1 / sizes.sum(axis=1)
        if self.shares_outcomes:
            # A block's scores are then correlated, which only its total shows. That matters most in the smallest block
            # with a spread in each arm, which has four units, and hardly at all beyond ten (benchmarks/strata.py).
            between = np.clip((4 * between) ** 2, between, 1)
        return Blocks(cell, np.where(sizes.min(axis=1) < 2, 1.0, between))

    @cached_property
    def independent_groups(self) -> np.ndarray:
        """Each row's unit; or its whole block, such as a pair, where an arm has one unit and so shows no spread."""
        if self.blocks is None:
            return self.units
        block = self.blocks.cell // 2
        return _merged(block, self.blocks.between[block] == 1)[self.units]

    @cached_property
    def kept_together(self) -> np.ndarray | None:
        """Groups of rows that share a fold. A model that scored only half of a pair would spoil its match."""
        if self.blocks is None:
            return self.clusters
        block = self.blocks.cell // 2
        is_small = np.bincount(block)[block] <= _SMALL_BLOCK
        group = _merged(block, is_small)
        if not is_small.any() or group.max() + 1 < _FEWEST_GROUPS:
            return self.clusters
        return group[self.units]

    def covariance(self, totals: np.ndarray, credit_blocks: bool = True) -> np.ndarray:
        """The (k, k) covariance of the sums of k weighted, centred scores, given as (k, rows).

        With Tⱼ the total of unit j and hⱼ its share of the weight, it is Σ TⱼTⱼᵀ/(1 − hⱼ): for a mean, the CR2 of Bell
        and McCaffrey (2002). Within blocks, a share `between` of each block's variance is read in that way from the
        block's total, and the rest from the spread of the Tⱼ in each of its arms (Pashley and Miratrix, 2021).
        """
        if self.clusters is not None:
            totals = np.array([self._by_unit(score) for score in totals])
        if self.blocks is None or not credit_blocks:
            if isinstance(kept := self._kept_by_centring, float):
                return totals @ totals.T / kept
            return totals / kept @ totals.T
        cell, between = self.blocks
        sizes, within_scale, between_scale = self._scales
        by_cell = np.array([np.bincount(cell, score, 2 * len(between)) for score in totals])
        within = (totals - (by_cell / sizes)[:, cell]) * within_scale
        across = (by_cell[:, ::2] + by_cell[:, 1::2]) * between_scale
        return within @ within.T + across @ across.T

    @cached_property
    def degrees_of_freedom(self) -> float:
        """Those of a contrast of the two arms among everyone, such as the intention to treat."""
        return self.degrees_of_freedom_of(self.loadings)

    def degrees_of_freedom_among(self, member: np.ndarray) -> float:
        """Those of a contrast of the two arms within one group, whose rows `member` marks."""
        return self.degrees_of_freedom_of(self.loadings * member)

    def degrees_of_freedom_of(self, loadings: np.ndarray) -> float:
        """Those of the estimate Σ loading × outcome, by Satterthwaite's rule (Σv)²/Σ[v²/(1 − h)].

        The sums run over the squared terms that `covariance` adds up. Each term has a variance v under the working
        model, and is a share h of what it is centred on. That gives G − 1 for G equal rows, clusters or pairs in equal
        arms, Welch's rule for larger blocks, and far fewer where a small arm or a few units carry the estimate.
        """
        variances = self.working_variances(loadings)
        terms = self._satterthwaite_terms(variances)
        most = np.count_nonzero(terms) - 1
        if most <= 1:
            return 1.0
        return float(np.clip(variances.sum() ** 2 / (terms @ terms), 1, most))

    def degrees_of_freedom_between(self, members: np.ndarray, response: np.ndarray | None = None) -> float:
        """Those for a test that k groups have the same contrast of the arms. `members` marks their rows, as (k, rows).

        Groups that share no unit pool their degrees of freedom, and groups that share every cluster gain none. Give
        the `response` that is compared if one arm may be the noisier: where controls cannot take the treatment, they
        add nothing to a comparison of first stages.
        """
        loadings = self.loadings
        if response is not None:
            loadings = loadings * np.sqrt(noise_by_arm(response, self.instrument))
        group_weights = members @ self.weights
        variances = [self.working_variances(loadings * member).sum() for member in members] / group_weights**2
        own = np.array([self.degrees_of_freedom_of(loadings * member) for member in members])
        return pooled_degrees_of_freedom(variances, own, self.overlap(members))

    def overlap(self, members: np.ndarray) -> np.ndarray:
        """How far k groups' variances are read from the same units, as (k, k) cosines. `members` is (k, rows)."""
        terms = np.array([self._satterthwaite_terms(self.working_variances(self.loadings * own)) for own in members])
        terms /= np.maximum(np.linalg.norm(terms, axis=1, keepdims=True), 1e-300)
        return terms @ terms.T

    @cached_property
    def loadings(self) -> np.ndarray:
        """Each row's coefficient in the contrast of the arms: its weight times R/π − (1 − R)/(1 − π)."""
        chance = np.average(self.instrument, weights=self.weights) if self.propensity is None else self.propensity
        return self.weights / np.where(self.instrument == 1, chance, chance - 1)

    def working_variances(self, loadings: np.ndarray) -> np.ndarray:
        """By unit, the variance of its part of Σ loading × outcome under the working model.

        In that model every row has a variance of 1, and a cluster's rows share the outcome's intraclass correlation.
        """
        if self.clusters is None:
            return loadings**2
        correlation = self._intraclass_correlation
        return (1 - correlation) * self._by_unit(loadings**2) + correlation * self._by_unit(loadings) ** 2

    def _satterthwaite_terms(self, variances: np.ndarray) -> np.ndarray:
        """v/√(1 − h) for each squared term of `covariance`, from the units' variances v."""
        if self.blocks is None:
            return variances / np.sqrt(self._kept_by_centring)
        cell, between = self.blocks
        sizes, _, between_scale = self._scales
        is_read_whole = between == 1
        of_blocks = np.bincount(cell // 2, variances) * between_scale
        within_cells = variances * np.sqrt(sizes / np.maximum(sizes - 1, 1))[cell]
        return np.concatenate([of_blocks[is_read_whole], within_cells[~is_read_whole[cell // 2]]])

    def with_block_levels(self, scores: np.ndarray) -> np.ndarray:
        """Contrast scores, as (k, rows), less the noise that a block's level adds when its units differ in weight.

        Assignment balances the number of units in a block's arms, not their weight, so the block's level does not
        cancel. Each unit's score therefore loses ρ(1 − W̄/W)·λc. Here W is its weight and W̄ the block's mean, c is the
        block's level as the *other* units show it, arm by arm, and λ is the reliability of c. Whichever arm the unit
        drew, c has the same expectation, so this adds no bias; with λ = 1 the mean is the unbiased ratio estimator of
        Hartley and Ross (1954). A pair has no such c, and equal weights need none.
        """
        if self._imbalance is None:
            return scores
        units, cell, weights, rho, excess = self._imbalance
        sizes, arm = _arm_sizes(cell).ravel(), cell % 2
        others = sizes[cell] + sizes[cell ^ 1] - 2
        adjusted = np.array(scores)
        for score in np.atleast_2d(adjusted):
            means = np.bincount(units, score * self.weights) / weights
            residuals = (means - np.average(means, weights=weights)) / rho
            residuals -= group_means(arm, residuals)[arm]
            sums = np.bincount(cell, residuals)
            levels = (sums[cell] - residuals + (sums - sums / sizes)[cell ^ 1]) / np.maximum(others, 1)
            shared = np.average(residuals * levels, weights=others)
            if shared > 0:
                noise = max(np.average(residuals**2, weights=others) - shared, 0) / np.maximum(others, 1)
                score -= (rho * excess * levels * shared / (shared + noise))[units]
        return adjusted

    @cached_property
    def _imbalance(self) -> _Imbalance | None:
        """None unless some block of three or more units holds unequal ones."""
        if self.strata is None or (self.clusters is None and np.ptp(self.weights) < _EVEN):
            return None
        units = assigned_units(self.instrument, self.strata, self.clusters)
        block, arm = of_units(units, self.strata), arm_of_most(units, self.instrument)
        weights, cell = np.bincount(units, self.weights), 2 * block + arm
        sizes = _arm_sizes(cell)
        excess = (1 - group_means(block, weights)[block] / weights) * (sizes.sum(axis=1) > 2)[block]
        if np.abs(excess).max() < _EVEN or not sizes.all():
            return None
        return _Imbalance(units, cell, weights, (2 * arm - 1) * sizes.sum(axis=1)[block] / sizes[block, arm], excess)

    @cached_property
    def _intraclass_correlation(self) -> float:
        """The outcome's, within each arm, by the analysis of variance of the clusters' unweighted means."""
        if self.outcome is None or self.clusters is None:
            return 0.0
        arm = self.instrument.astype(int)
        residuals = self.outcome - group_means(arm, self.outcome)[arm]
        within = variance_within(self.clusters, residuals)
        noise_of_means = within * np.mean(1 / np.bincount(self.clusters))
        between = group_means(self.clusters, residuals).var(ddof=1) - noise_of_means
        return float(between / (between + within)) if between > 0 else 0.0

    @cached_property
    def _kept_by_centring(self) -> np.ndarray | float:
        """1 − h for each unit, or for all where they are equal."""
        weights = self._by_unit(self.weights)
        return 1 - 1 / self.n_units if np.ptp(weights) < _EVEN else np.maximum(1 - weights / weights.sum(), 1e-12)

    @cached_property
    def _scales(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The cells' sizes; and the factors that undo centring, for units in their cells and for blocks."""
        assert self.blocks is not None
        cell, between = self.blocks
        sizes = np.maximum(_arm_sizes(cell).ravel(), 1)
        within = np.sqrt((1 - between[cell // 2]) * (sizes / np.maximum(sizes - 1, 1))[cell])
        block_share = np.bincount(cell // 2, self._by_unit(self.weights)) / self.weights.sum()
        return sizes, within, np.sqrt(between / np.maximum(1 - block_share, 1e-12))

    def _by_unit(self, values: np.ndarray) -> np.ndarray:
        return values if self.clusters is None else np.bincount(self.clusters, values)


def noise_by_arm(values: np.ndarray, arm: np.ndarray) -> np.ndarray:
    """For each row, the variance of the values in its arm; or 1, if they vary in neither."""
    levels = arm.astype(int)
    deviations = values - group_means(levels, values)[levels]
    return group_means(levels, deviations**2)[levels] if deviations.any() else np.ones(len(values))


def pooled_degrees_of_freedom(variances: np.ndarray, own: np.ndarray, overlap: np.ndarray) -> float:
    """Those of the covariance of k estimates' contrasts, for Hotelling's test that the estimates are equal.

    They are those of the Wishart distribution whose entries vary as much in all (Tipton and Pustejovsky, 2015). Let
    the estimates have `variances` V on their `own` degrees of freedom ν, both of shape (k,), and let P be the matrix
    of the test's quadratic form, scaled by √V on both sides. With q = k − 1 and the (k, k) `overlap` O,

        degrees of freedom = q(q + 1) / Σ (Pᵢᵢ·Pⱼⱼ + Pᵢⱼ²)·Oᵢⱼ/√(νᵢνⱼ).

    For two groups that share no unit, that is Welch's rule. For like groups that share all their units, it is ν.
    """
    contrasts = helmert(len(variances)) * np.sqrt(variances)
    projection = np.linalg.pinv(contrasts) @ contrasts
    shares = projection.diagonal()
    spread = (np.outer(shares, shares) + projection**2) * overlap / np.sqrt(np.outer(own, own))
    n_contrasts = shares.sum()
    return float(n_contrasts * (n_contrasts + 1) / spread.sum()) if spread.any() else float(own.min())


def _merged(block: np.ndarray, joins_its_block: np.ndarray) -> np.ndarray:
    """Number the units from 0, but give one number to all in a block that `joins_its_block` marks."""
    # Blocks take negative labels, so that none can meet a unit's.
    labels = np.where(joins_its_block, block - len(block), np.arange(len(block)))
    return np.unique(labels, return_inverse=True)[1]


def _arm_sizes(cell: np.ndarray) -> np.ndarray:
    """The number of units by (block, arm)."""
    return np.bincount(cell, minlength=cell.max() // 2 * 2 + 2).reshape(-1, 2)


@dataclass(frozen=True, eq=False)
class StandIns:
    """The kept rows, as they stand in for one pattern of incomplete `rows`, whose totals of the terms they match.

    `weights` and `terms` are by kept row. `own_terms` are by incomplete row, and already weighted.
    """

    rows: np.ndarray
    weights: np.ndarray
    terms: np.ndarray
    own_terms: np.ndarray

    @cached_property
    def inverse_gram(self) -> np.ndarray:
        return np.linalg.pinv(self.terms * self.weights @ self.terms.T, rcond=1e-9, hermitian=True)


@dataclass(frozen=True, eq=False)
class Calibration:
    """How the `kept` rows of a whole sample, which has this `design`, were weighted to stand in for the others."""

    design: Design
    kept: np.ndarray
    patterns: tuple[StandIns, ...]

    def totals(self, influence: np.ndarray) -> np.ndarray:
        """Influences, as (k, kept rows), become weighted scores by row of the whole sample, for `Design.covariance`.

        What a pattern's terms predict counts for its own rows; only the rest is carried by their stand-ins.
        """
        totals = np.zeros((len(influence), len(self.kept)))
        of_kept = influence * self.design.weights[self.kept]
        for pattern in self.patterns:
            slopes = influence * pattern.weights @ pattern.terms.T @ pattern.inverse_gram
            totals[:, pattern.rows] = slopes @ pattern.own_terms
            spare = np.sqrt(of_kept.shape[1] / (of_kept.shape[1] - len(pattern.terms)))
            of_kept += (influence - slopes @ pattern.terms) * pattern.weights * spare
        totals[:, self.kept] = of_kept
        return totals * self.kept.mean()
