"""Corrections that keep differences between blocks from adding noise to a comparison of the two arms.

A block is a stratum within which units were randomised, and a unit is a cluster or else a row. A block's *level* is
what all its outcomes share, like a fixed effect. A *contrast* of the arms, such as the intention to treat, is estimated
as the mean of row scores. A row's score is about ρ times its outcome, where ρ = R/π − (1 − R)/(1 − π). Here R is the
arm (`instrument`), and π the probability of being assigned.

The ρ of a block's units sum to zero, so the level usually cancels, both in the estimate and in the totals from which
its variance is computed. It fails to cancel in two designs: where units differ in weight (`UnequalUnits`), and where
people are put into groups after assignment (`less_level_of_controls`).
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from proxiv_core.numerics import NEGLIGIBLE
from proxiv_core.study.assignment import arm_of_most, arm_sizes, assigned_units, group_means, of_units

# A stratum's level is estimated only from this many controls or more. Centring m of them on their own mean hides a
# share 1/m of their variance, so it is a judgement that a tenth can be tolerated.
_FEWEST_CONTROLS = 10


@dataclass(frozen=True, eq=False)
class UnequalUnits:
    """The correction for blocks whose units differ in size or in weight.

    A block assigns a fixed number of units. If they differ in weight, then by chance one arm holds more of the block's
    people, and a block with high outcomes adds noise. So each unit's score loses

        ρ·(1 − ω̄/ω)·λ·c

    where ω is the unit's total weight and ω̄ the mean of those in its block, c is the block's level as its *other*
    units show it, and λ is the reliability of c, the share of its variance that is signal. The term adds no bias,
    because ρ has a mean of zero and c has the same expectation whichever arm the unit drew. With λ = 1, the mean is the
    unbiased ratio estimator of Hartley and Ross (1954). A pair gets no correction, since it has too few other units to
    give a c.

    Attributes
    ----------
    units, row_weights : ndarray of shape (n,)
        Each row's unit of assignment, and its weight.
    block, arm, weights, rho : ndarray of shape (units,)
        Each unit's block, arm, ω and ρ.
    excess_weight : ndarray of shape (units,)
        1 − ω̄/ω, or 0 in a pair.
    sizes : ndarray of shape (blocks, 2)
        The number of units in each arm of each block.
    """

    units: np.ndarray
    row_weights: np.ndarray
    block: np.ndarray
    arm: np.ndarray
    weights: np.ndarray
    rho: np.ndarray
    excess_weight: np.ndarray
    sizes: np.ndarray

    @classmethod
    def of(
        cls, instrument: np.ndarray, strata: np.ndarray, clusters: np.ndarray | None, row_weights: np.ndarray
    ) -> Self | None:
        """Prepare the correction, or return None unless some block of three or more units holds unequal ones."""
        if clusters is None and np.ptp(row_weights) < NEGLIGIBLE:
            return None
        units = assigned_units(instrument, strata, clusters)
        block = of_units(units, strata)
        arm = arm_of_most(units, instrument)
        weights = np.bincount(units, row_weights)
        sizes = arm_sizes(2 * block + arm)
        block_size = sizes.sum(axis=1)[block]
        excess_weight = np.where(block_size > 2, 1 - group_means(block, weights)[block] / weights, 0.0)
        if np.abs(excess_weight).max() < NEGLIGIBLE or not sizes.all():
            return None
        # With π the block's share assigned, 1/π and 1/(1 − π) are the block's size over the size of the unit's own arm.
        rho = np.where(arm == 1, 1, -1) * block_size / sizes[block, arm]
        return cls(units, row_weights, block, arm, weights, rho, excess_weight, sizes)

    def corrected(self, scores: np.ndarray) -> np.ndarray:
        """Return the row scores of one contrast, of shape (n,), with the correction taken off."""
        block = self.block
        arm = self.arm
        other_arm = 1 - arm

        # Dividing a unit's mean score by ρ recovers the residual of its outcome, which is then centred in each arm.
        unit_means = np.bincount(self.units, scores * self.row_weights) / self.weights
        residuals = (unit_means - np.average(unit_means, weights=self.weights)) / self.rho
        residuals -= group_means(arm, residuals)[arm]

        # The level c leaves out the unit itself, and also one average unit of the other arm. That gives each arm the
        # same weight in c, whichever of them the unit drew.
        totals = np.bincount(2 * block + arm, residuals).reshape(self.sizes.shape)
        totals_less_one = totals - totals / self.sizes
        n_others = self.sizes.sum(axis=1)[block] - 2
        levels = (totals[block, arm] - residuals + totals_less_one[block, other_arm]) / np.maximum(n_others, 1)

        # A unit and its c have only the true level in common, so their covariance is the variance between blocks.
        variance_between = np.average(residuals * levels, weights=n_others)
        if not variance_between > 0:
            return scores
        variance_within = max(np.average(residuals**2, weights=n_others) - variance_between, 0)
        reliability = variance_between / (variance_between + variance_within / np.maximum(n_others, 1))
        corrections = self.rho * self.excess_weight * reliability * levels
        return scores - corrections[self.units]


def less_level_of_controls(
    scores: np.ndarray,
    instrument: np.ndarray,
    propensity: np.ndarray,
    strata: np.ndarray,
    clusters: np.ndarray,
    weights: np.ndarray,
) -> np.ndarray:
    """Subtract ρc from k contrasts' scores, of shape (k, n), where c is the level of the row's stratum.

    This is for people who were assigned one by one within strata, and only then treated in groups (`clusters`). A
    stratum's level cancels in the estimate. But a group's members share an arm, so the level would not cancel in the
    group's total, and would inflate the variance. The level is read from the controls who are in no group, and only
    where they are many. The other arrays have shape (n,).
    """
    rho = np.where(instrument == 1, 1 / propensity, -1 / (1 - propensity))
    centred = scores - (scores @ weights / len(weights))[:, None]
    residuals = centred / rho

    is_ungrouped_control = (instrument == 0) & (np.bincount(clusters)[clusters] == 1)
    has_enough = np.bincount(strata, is_ungrouped_control) >= _FEWEST_CONTROLS
    control_weights = weights * is_ungrouped_control
    totals = np.array([np.bincount(strata, control_weights * residual) for residual in residuals])
    levels = np.divide(totals, np.bincount(strata, control_weights), out=np.zeros_like(totals), where=has_enough)
    return scores - rho * levels[:, strata]
