"""A bootstrap that resamples people in the way that the experiment assigned them, for `estimators/icsw.py`.

A *unit* is what was assigned as one: a cluster, or else a row. A *block* is a stratum within which units were assigned,
and a *cell* is one arm of one block. Units are resampled within their cells. Without blocks, all units form one cell.
"""

from collections.abc import Iterator

import numpy as np

# A block factor with a smaller variance than this leaves the counts whole. Correcting for it would change their spread
# by under 3%, and would give a small weight to every unit that was not drawn, so that no resample could skip any row.
_NEGLIGIBLE_BLOCK_VARIANCE = 0.03


def resample_counts(cell: np.ndarray, between: np.ndarray | None, rng: np.random.Generator) -> Iterator[np.ndarray]:
    """Yield, without end, how many times each unit counts in a resample. `cell` and the counts have shape (units,).

    A cell of m units gives m − 1 draws with replacement, and each draw counts m/(m − 1) times. That is the rescaled
    bootstrap of Rao and Wu (1988), whose variance is unbiased even in small cells. A lone unit is always drawn.

    With blocks, cells 2j and 2j + 1 are the two arms of block j. The whole block is then also multiplied by a gamma
    variable of mean 1 and variance `between[j]`, which restores the variation between blocks that resampling within
    cells leaves out. `between` has shape (blocks,), and is the share of each block's variance that should come from its
    total (`study/variance.py`). It is 1 for a pair, whose cells show no spread, and None without blocks.
    """
    cell_sizes = np.bincount(cell)
    n_draws = np.where(cell_sizes == 1, 1, np.maximum(cell_sizes - 1, 0))
    count_per_draw = cell_sizes[cell] / n_draws[cell]

    # With the units sorted by cell, a draw is its cell's first position plus a random offset within the cell.
    units_by_cell = np.argsort(cell, kind="stable")
    first_position = np.repeat(np.cumsum(cell_sizes) - cell_sizes, n_draws)
    n_choices = np.repeat(cell_sizes, n_draws)
    while True:
        drawn = units_by_cell[first_position + rng.integers(n_choices)]
        counts = np.bincount(drawn, minlength=len(cell)) * count_per_draw
        if between is not None:
            counts = _with_block_factors(counts, cell // 2, between, rng)
        yield counts


def _with_block_factors(
    counts: np.ndarray, block: np.ndarray, between: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Multiply each block's counts by one random factor, without adding to the variance within blocks.

    A factor of variance b adds b of the within-block variance by itself, and multiplies that of the counts by 1 + b.
    So the counts are first pulled toward 1, until their variance is (1 − b)/(1 + b) of what it was.
    """
    spread = np.where(between > _NEGLIGIBLE_BLOCK_VARIANCE, np.sqrt((1 - between) / (1 + between)), 1)
    factors = rng.gamma(shape=1 / between, scale=between)
    return (1 + spread[block] * (counts - 1)) * factors[block]
