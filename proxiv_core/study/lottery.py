"""The randomisation variance of a difference between the arms: how far chance alone would part them.

It is the basis of the balance tests, as in Hansen and Bowers (2008). The *lottery* is the random assignment. A *unit*
is whatever it assigned as one: a cluster, or else a row. A *block* is a stratum from which a fixed number of units was
drawn. Unit j has the arm Rⱼ, which is 1 if it was assigned and 0 if it is a control, and πⱼ is its chance of a 1.

Let Tⱼ be unit j's total of something that was fixed before assignment, such as age, and let ρⱼ = Rⱼ/πⱼ − (1 − Rⱼ)/(1 −
πⱼ). The arms' inverse-probability-weighted totals then differ by d = Σ ρⱼTⱼ. If the lottery were drawn again and again,
the variance of d would be exactly

    Σ (Tⱼ − T̄)²·m/(m − 1) / [π(1 − π)]     with blocks, where unit j's block has m units and their mean total is T̄;
    Σ Tⱼ² / [πⱼ(1 − πⱼ)]                    where each unit is assigned independently, as if by its own coin.

A variance estimated within each arm would instead fail in a small arm, where a rare condition may not occur at all.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from proxiv_core.numerics import NEGLIGIBLE
from proxiv_core.study.assignment import assigned_units, group_means, of_units
from proxiv_core.study.variance import Design


@dataclass(frozen=True, eq=False)
class Lottery:
    """The random assignment of a study's units.

    Since ρ = (R − π)/(π(1 − π)), each unit's part in d splits into a random factor a and a fixed factor t:

        a = (R − π)/√(π(1 − π)) · √((m − 1)/m)     `standardised_arms`, which holds all that the lottery decides;
        t = (T − T̄)/√(π(1 − π)) · √(m/(m − 1))     `scaled_totals`, which is the same in every draw.

    Then d = Σ aⱼtⱼ, its variance is Σ tⱼ², and so its z statistic is Σ aⱼtⱼ/√(Σ tⱼ²). Subtracting T̄ does not change d,
    because the ρ of a block sum to zero. Without blocks, T̄ and the factors in m are left out.

    Attributes
    ----------
    units : ndarray of shape (n,)
        Each row's unit of assignment.
    arm, propensity : ndarray of shape (units,)
        Each unit's R and π.
    blocks : ndarray of shape (units,), or None
        Each unit's block, or None if the units were assigned independently.
    """

    units: np.ndarray
    arm: np.ndarray
    propensity: np.ndarray
    blocks: np.ndarray | None

    @classmethod
    def of(cls, design: Design) -> Self:
        """Describe the design's own lottery.

        A study with one probability for everyone, or with an estimated one, counts as a single block. Its tests are
        then conditional on the sizes of its arms.
        """
        # Stated probabilities that vary, with no strata, give no block in which a fixed number could have been drawn.
        if design.strata is None and design.propensity is not None and np.ptp(design.propensity) > NEGLIGIBLE:
            return cls.of_coins(design, design.propensity)
        units = _units_of_assignment(design)
        arm = group_means(units, design.instrument)
        blocks = np.zeros(len(arm), dtype=int) if design.strata is None else of_units(units, design.strata)
        share_assigned = group_means(blocks, arm)[blocks]
        return cls(units, arm, share_assigned, blocks)

    @classmethod
    def of_coins(cls, design: Design, propensity: np.ndarray) -> Self:
        """Describe a lottery that assigns each unit independently, with the `propensity` of its rows."""
        units = _units_of_assignment(design)
        return cls(units, group_means(units, design.instrument), group_means(units, propensity), blocks=None)

    @cached_property
    def standardised_arms(self) -> np.ndarray:
        """The random factor a, of shape (units,): each unit's arm, less its mean π and over its standard deviation.

        In a block of m units it is also multiplied by √((m − 1)/m), which cancels the factor in `scaled_totals`. With
        blocks, Σ a² is the number of units less the number of blocks.
        """
        return (self.arm - self.propensity) * self._inverse_std_dev / np.sqrt(self._finite_sample_factor)

    @cached_property
    def kurtosis(self) -> np.ndarray:
        """The excess kurtosis of each unit's arm, 1/(π(1 − π)) − 6. It is positive if either arm is under about 21%."""
        return self._inverse_std_dev**2 - 6

    def scaled_totals(self, weighted_values: np.ndarray) -> np.ndarray:
        """Return the fixed factor t, of shape (units,): each unit's total T, scaled so that Σ t² is the variance of d.

        `weighted_values`, of shape (n,), holds each row's value times its weight, and T is their sum over a unit's
        rows. Then t = (T − T̄)·√(m/(m − 1))/√(π(1 − π)) with blocks, and T/√(π(1 − π)) without.
        """
        totals = np.bincount(self.units, weighted_values)
        if self.blocks is not None:
            totals = totals - group_means(self.blocks, totals)[self.blocks]
        return totals * self._inverse_std_dev * np.sqrt(self._finite_sample_factor)

    @cached_property
    def _inverse_std_dev(self) -> np.ndarray:
        """1/√(π(1 − π)) for each unit, or 0 in a block with one arm, where nothing was drawn."""
        std_dev = np.sqrt(self.propensity * (1 - self.propensity))
        return np.divide(1, std_dev, out=np.zeros(len(std_dev)), where=std_dev > 0)

    @cached_property
    def _finite_sample_factor(self) -> np.ndarray | float:
        """m/(m − 1) for each unit in a block of m, or 1 without blocks."""
        if self.blocks is None:
            return 1.0
        block_sizes = np.bincount(self.blocks)[self.blocks]
        return block_sizes / np.maximum(block_sizes - 1, 1)


def _units_of_assignment(design: Design) -> np.ndarray:
    strata = np.zeros(len(design.instrument), dtype=int) if design.strata is None else design.strata
    return assigned_units(design.instrument, strata, design.clusters)
