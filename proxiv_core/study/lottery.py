"""How far chance alone would part the arms, if the lottery were drawn again (Hansen and Bowers, 2008).

Let Tⱼ be unit j's total of something fixed before assignment, and ρⱼ = Rⱼ/πⱼ − (1 − Rⱼ)/(1 − πⱼ). The arms then differ
by d = Σ ρⱼTⱼ, whose variance over lotteries needs no estimate:

    Σ (Tⱼ − T̄)²·m/(m − 1) / [π(1 − π)]     where a fixed number is drawn from each block of m units, with mean T̄;
    Σ Tⱼ² / [πⱼ(1 − πⱼ)]                    where each unit tosses its own coin.

Each arm's own variance would instead fail in a small arm, where a rare condition may not occur at all.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from proxiv_core.study.assignment import assigned_units, group_means, of_units
from proxiv_core.study.variance import Design

_CONSTANT = 1e-9  # stated probabilities that differ by less are one


@dataclass(frozen=True, eq=False)
class Lottery:
    """`units` numbers each row's unit of assignment. The other arrays are by unit, and `blocks` is None for coins.

    It writes d as the sum of `draws` × `stakes`, scaled so that the variance of d is the stakes' sum of squares.
    """

    units: np.ndarray
    arm: np.ndarray
    chance: np.ndarray
    blocks: np.ndarray | None

    @classmethod
    def of(cls, design: Design) -> Self:
        """A study with one probability for all counts as one block, so its test is given the sizes of its arms."""
        if design.strata is None and design.propensity is not None and np.ptp(design.propensity) > _CONSTANT:
            return cls.of_coins(design, design.propensity)
        units = _units(design)
        arm = group_means(units, design.instrument)
        blocks = np.zeros(len(arm), dtype=int) if design.strata is None else of_units(units, design.strata)
        return cls(units, arm, group_means(blocks, arm)[blocks], blocks)

    @classmethod
    def of_coins(cls, design: Design, propensity: np.ndarray) -> Self:
        """Each unit is assigned by itself, with the `propensity` of its rows."""
        units = _units(design)
        return cls(units, group_means(units, design.instrument), group_means(units, propensity), None)

    @cached_property
    def draws(self) -> np.ndarray:
        """R − π by unit, scaled. In blocks their sum of squares is the number of units less the number of blocks."""
        return (self.arm - self.chance) * self._precision / np.sqrt(self._finite_factor)

    @cached_property
    def kurtosis(self) -> np.ndarray:
        """By unit, the excess kurtosis of its draw, 1/(π(1 − π)) − 6. It is positive beyond about one in five."""
        return self._precision**2 - 6

    def stakes(self, weighted: np.ndarray) -> np.ndarray:
        """By unit, the scaled total of a `weighted` value that is given by row."""
        totals = np.bincount(self.units, weighted)
        if self.blocks is not None:
            totals = totals - group_means(self.blocks, totals)[self.blocks]
        return totals * self._precision * np.sqrt(self._finite_factor)

    @cached_property
    def _precision(self) -> np.ndarray:
        """1/√(π(1 − π)); and zero in a block with one arm, where nothing was drawn."""
        spread = np.sqrt(self.chance * (1 - self.chance))
        return np.divide(1, spread, out=np.zeros(len(spread)), where=spread > 0)

    @cached_property
    def _finite_factor(self) -> np.ndarray | float:
        """m/(m − 1) in a block of m units."""
        if self.blocks is None:
            return 1.0
        sizes = np.bincount(self.blocks)[self.blocks]
        return sizes / np.maximum(sizes - 1, 1)


def _units(design: Design) -> np.ndarray:
    strata = np.zeros(len(design.instrument), dtype=int) if design.strata is None else design.strata
    return assigned_units(design.instrument, strata, design.clusters)
