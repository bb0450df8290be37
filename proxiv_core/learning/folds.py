"""Random partitions of the rows for cross-fitting."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np

from proxiv_core.learning.parallel import in_parallel

T = TypeVar("T")

CHUNK_ROWS = 4096
_THREADED_ROWS = 10_000

Blocks = frozenset[int]
Training = tuple[Blocks, ...]  # for each fold, the blocks that its models learn from


@dataclass(frozen=True, eq=False)
class Split:
    """Each row's block. A fold is a whole number of blocks, and blocks are the inner folds."""

    block: np.ndarray
    folds: int
    blocks_per_fold: int

    @cached_property
    def fold(self) -> np.ndarray:
        return self.block // self.blocks_per_fold

    @cached_property
    def chunks(self) -> list[tuple[int, np.ndarray]]:
        """(block, rows) pairs that cover every row, each small enough to hold its features."""
        return [
            (block, rows)
            for block in range(self.folds * self.blocks_per_fold)
            for rows in in_chunks(np.flatnonzero(self.block == block))
        ]

    def over_chunks(self, work: Callable[[int, np.ndarray], T]) -> Iterator[T]:
        """`work(block, rows)` for each chunk, in order."""
        return in_parallel(lambda chunk: work(*chunk), self.chunks, len(self.block) >= _THREADED_ROWS)

    def blocks_of(self, fold: int) -> Blocks:
        first = fold % self.folds * self.blocks_per_fold
        return frozenset(range(first, first + self.blocks_per_fold))

    def training(self, spare_next: bool = False) -> Training:
        """Everything outside each fold; with `spare_next`, outside the fold after it too."""
        everything = frozenset(range(self.folds * self.blocks_per_fold))
        return tuple(
            everything - self.blocks_of(fold) - self.blocks_of(fold + spare_next) for fold in range(self.folds)
        )

    def within(self, blocks: Blocks) -> np.ndarray:
        return np.isin(np.arange(self.folds * self.blocks_per_fold), list(blocks))[self.block]

    def own(self, by_fold: np.ndarray) -> np.ndarray:
        """From a (folds, rows) array, each row's value in its own fold. One line serves all folds."""
        return by_fold if by_fold.ndim == 1 else by_fold[self.fold, np.arange(len(self.block))]


def in_chunks(rows: np.ndarray) -> Iterator[np.ndarray]:
    return (rows[start : start + CHUNK_ROWS] for start in range(0, len(rows), CHUNK_ROWS))


def draw_split(cells: np.ndarray, clusters: np.ndarray | None, folds: int, rng: np.random.Generator) -> Split:
    """Deal rows, or whole clusters, round the blocks cell by cell, so each block gets its share of each."""
    if clusters is not None:
        cell_of_cluster = np.zeros(clusters.max() + 1, dtype=cells.dtype)
        np.maximum.at(cell_of_cluster, clusters, cells)
        cells = cell_of_cluster
    # With few folds, halve them: a training sample must itself split into inner folds.
    blocks_per_fold = 2 if folds < 4 else 1
    shuffled = rng.permutation(len(cells))
    order = shuffled[np.argsort(cells[shuffled], kind="stable")]
    turn = np.arange(len(cells))
    block = np.empty(len(cells), dtype=np.int8)
    block[order] = turn % folds * blocks_per_fold + turn // folds % blocks_per_fold
    return Split(block if clusters is None else block[clusters], folds, blocks_per_fold)
