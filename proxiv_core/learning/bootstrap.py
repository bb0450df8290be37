"""Resampling that respects clusters and blocks."""

from collections.abc import Iterator

import numpy as np

_NEGLIGIBLE = 0.03


def resample_counts(cell: np.ndarray, between: np.ndarray | None, rng: np.random.Generator) -> Iterator[np.ndarray]:
    """How much each unit counts in each resample, without end.

    A cell of m units gives m − 1 draws, scaled by m/(m − 1) (Rao and Wu, 1988). With blocks, cells 2j and 2j + 1 are
    the arms of block j, which also counts more or less as a whole, by a factor whose variance is `between[j]`.
    """
    order = np.argsort(cell, kind="stable")
    sizes = np.bincount(cell)
    draws = np.maximum(sizes - 1, sizes > 0)
    first, size = np.repeat(np.cumsum(sizes) - sizes, draws), np.repeat(sizes, draws)
    scale = sizes[cell] / draws[cell]
    while True:
        counts = np.bincount(order[first + rng.integers(size)], minlength=len(cell)) * scale
        if between is not None:
            # The factor itself adds some variance within the block, so the counts must add that much less.
            spread = np.where(between > _NEGLIGIBLE, np.sqrt((1 - between) / (1 + between)), 1)
            counts = (1 + spread[cell // 2] * (counts - 1)) * rng.gamma(1 / between, between)[cell // 2]
        yield counts
