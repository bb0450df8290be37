"""The sampling variance of a mean under the study's design: clusters, blocks, and weights made from the data."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

_SMALL_BLOCK = 10  # units; such a block stays whole in a fold
_WEIGHED_ARM = 25  # units
_FEWEST_GROUPS = 100


class Blocks(NamedTuple):
    """The units that were assigned, each in a `cell`: twice its block, plus its arm.

    `between` is the share of a block's variance that is read from its total: 1 where an arm holds a single unit,
    and otherwise the sum of its units' squared shares of its weight.
    """

    cell: np.ndarray
    unit_weights: np.ndarray
    between: np.ndarray


@dataclass(frozen=True, eq=False)
class Design:
    instrument: np.ndarray
    strata: np.ndarray | None
    clusters: np.ndarray | None
    weights: np.ndarray

    @cached_property
    def n_units(self) -> int:
        """The number of independent draws: clusters if there are any, or else rows."""
        return len(self.weights) if self.clusters is None else int(self.clusters.max()) + 1

    @cached_property
    def balancing_weights(self) -> np.ndarray:
        """Those by which a stratum's share assigned is counted. In a small one, sampling weights would cancel out."""
        if self.strata is None:
            return self.weights
        cell = 2 * self.strata + self.instrument.astype(int)
        of_units = cell if self.clusters is None else np.unique(np.column_stack([cell, self.clusters]), axis=0)[:, 0]
        fewest = np.bincount(of_units, minlength=2 * self.strata.max() + 2).reshape(-1, 2).min(axis=1)
        usual = np.bincount(self.strata, self.weights) / np.bincount(self.strata)
        return np.where(fewest[self.strata] < _WEIGHED_ARM, usual[self.strata], self.weights)

    @cached_property
    def blocks(self) -> Blocks | None:
        """None unless whole units were assigned within strata. A cluster that spans arms has its own total."""
        if self.strata is None or not self.strata.any():
            return None
        cell = 2 * self.strata + self.instrument.astype(int)
        if self.clusters is not None:
            by_row, cell = cell, np.zeros(self.n_units, dtype=int)
            cell[self.clusters] = by_row
            if (cell[self.clusters] != by_row).any():
                return None
        weights, block = self._by_unit(self.balancing_weights), cell // 2
        has_single = np.bincount(cell, minlength=2 * block.max() + 2).reshape(-1, 2).min(axis=1) < 2
        between = np.bincount(block, weights**2) / np.bincount(block, weights) ** 2
        return Blocks(cell, weights, np.where(has_single, 1.0, between))

    @cached_property
    def degrees_of_freedom(self) -> float:
        """Pairs less one, or units less two a block; for a mixture, Welch's rule by the share of units."""
        if self.blocks is None:
            return self.n_units - 1
        sizes, is_small = np.bincount(self.blocks.cell // 2), self.blocks.between == 1
        if is_small.all():
            return len(sizes) - 1
        share, within = sizes[is_small].sum() / self.n_units, (sizes[~is_small] - 2).sum()
        return float(1 / (share**2 / max(is_small.sum(), 1) + (1 - share) ** 2 / within))

    @cached_property
    def kept_together(self) -> np.ndarray | None:
        """Groups of rows that share a fold. A model that scored only half of a pair would spoil its match."""
        if self.blocks is None:
            return self.clusters
        block = self.blocks.cell // 2
        is_small = np.bincount(block)[block] <= _SMALL_BLOCK
        group = np.unique(np.where(is_small, block - len(block), np.arange(len(block))), return_inverse=True)[1]
        if not is_small.any() or group.max() < _FEWEST_GROUPS:
            return self.clusters
        return group if self.clusters is None else group[self.clusters]

    def covariance(self, totals: np.ndarray, credit_blocks: bool = True) -> np.ndarray:
        """That of the sums of lines of weighted, centred scores."""
        totals = totals if self.clusters is None else np.array([self._by_unit(line) for line in totals])
        if self.blocks is None or not credit_blocks:
            return totals @ totals.T * (self.n_units / (self.n_units - 1))
        cell, _, between = self.blocks
        share, within_scale, between_scale = self._scales
        by_cell = np.array([np.bincount(cell, line, 2 * len(between)) for line in totals])
        within = (totals - by_cell[:, cell] * share) * within_scale
        across = (by_cell[:, ::2] + by_cell[:, 1::2]) * between_scale
        return within @ within.T + across @ across.T

    @cached_property
    def _scales(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """A unit's share of its cell; and the factors that undo centring, in cells and over blocks."""
        assert self.blocks is not None
        cell, weights, between = self.blocks
        share = weights / np.bincount(cell, weights)[cell]
        within = np.sqrt((1 - between[cell // 2]) / np.maximum(1 - share, 1e-12))
        block_share = np.bincount(cell // 2, weights) / weights.sum()
        return share, within, np.sqrt(between / np.maximum(1 - block_share, 1e-12))

    def _by_unit(self, values: np.ndarray) -> np.ndarray:
        return values if self.clusters is None else np.bincount(self.clusters, values)


@dataclass(frozen=True, eq=False)
class Calibration:
    """The `kept` rows were weighted to match the totals of `terms` in a whole sample, which has this `design`."""

    design: Design
    kept: np.ndarray
    terms: np.ndarray

    def totals(self, influence: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """What the terms predict counts once for everyone; only the rest is weighted up."""
        terms = self.terms[:, self.kept]
        weighted = terms * weights
        slopes = np.linalg.lstsq(weighted @ terms.T, weighted @ np.nan_to_num(influence).T, rcond=1e-9)[0].T
        totals = slopes @ self.terms * self.design.weights * (len(weights) / len(self.kept))
        spare = np.sqrt(len(weights) / (len(weights) - len(terms)))
        totals[:, self.kept] += (influence - slopes @ terms) * weights * spare
        return totals
