"""Random partitions of the rows for cross-fitting.

Cross-fitting predicts each fold of rows from models that were fitted to the other folds. One such partition is a
*split*. Rows are dealt into *subfolds*, and a fold is one subfold, or two if there are few folds. A training sample is
a set of subfolds, which also serve as its inner folds when it must itself be cross-fitted. Work on a subfold is done in
*chunks* of rows, so that the regressors of a large study are never held whole.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np

from proxiv_core.learning.runtime import in_parallel

T = TypeVar("T")

# These affect only time and memory. A chunk's features take a few megabytes, and in a smaller study than
# `_THREADED_ROWS` the chunks are too small to be worth a thread each.
CHUNK_ROWS = 4096
_THREADED_ROWS = 10_000

# One estimator (`estimators/efficient.py`) trains on all but two folds, and inner cross-fitting needs two parts of what
# is left. With fewer folds than this, each is therefore halved.
_FEWEST_WHOLE_FOLDS = 4

Subfolds = frozenset[int]
Training = tuple[Subfolds, ...]  # for each fold, the subfolds that its models learn from


@dataclass(frozen=True, eq=False)
class Split:
    """One partition of the rows. `subfold` has shape (n,), and consecutive subfolds make up a fold."""

    subfold: np.ndarray
    folds: int
    subfolds_per_fold: int

    @property
    def n_subfolds(self) -> int:
        return self.folds * self.subfolds_per_fold

    @cached_property
    def fold(self) -> np.ndarray:
        """Each row's fold."""
        return self.subfold // self.subfolds_per_fold

    @cached_property
    def chunks(self) -> list[tuple[int, np.ndarray]]:
        """The subfold and the rows of every chunk. Together they cover each row once."""
        return [
            (subfold, rows)
            for subfold in range(self.n_subfolds)
            for rows in in_chunks(np.flatnonzero(self.subfold == subfold))
        ]

    def over_chunks(self, work: Callable[[int, np.ndarray], T]) -> Iterator[T]:
        """Yield `work(subfold, rows)` for each chunk, in order. In a large study the chunks run in parallel."""
        return in_parallel(lambda chunk: work(*chunk), self.chunks, worthwhile=len(self.subfold) >= _THREADED_ROWS)

    def subfolds_of(self, fold: int) -> Subfolds:
        """Return a fold's subfolds. The numbers wrap round, so the fold after the last is the first."""
        first = (fold % self.folds) * self.subfolds_per_fold
        return frozenset(range(first, first + self.subfolds_per_fold))

    def training(self) -> Training:
        """For each fold, return all the subfolds outside it."""
        everything = frozenset(range(self.n_subfolds))
        return tuple(everything - self.subfolds_of(fold) for fold in range(self.folds))

    def three_way_training(self) -> Training:
        """For each fold, return the subfolds outside both it and the next fold, which is kept for a further fit."""
        return tuple(outside - self.subfolds_of(fold + 1) for fold, outside in enumerate(self.training()))

    def within(self, subfolds: Subfolds) -> np.ndarray:
        """Mark the rows that lie in these subfolds."""
        is_chosen = np.isin(np.arange(self.n_subfolds), list(subfolds))
        return is_chosen[self.subfold]

    def own(self, by_fold: np.ndarray) -> np.ndarray:
        """Pick from a (folds, n) array each row's value for its own fold. An (n,) array is the same for all folds."""
        if by_fold.ndim == 1:
            return by_fold
        return by_fold[self.fold, np.arange(len(self.subfold))]


def in_chunks(rows: np.ndarray) -> Iterator[np.ndarray]:
    return (rows[start : start + CHUNK_ROWS] for start in range(0, len(rows), CHUNK_ROWS))


def draw_split(cells: np.ndarray, clusters: np.ndarray | None, folds: int, rng: np.random.Generator) -> Split:
    """Draw a partition that is stratified on `cells` and keeps the `clusters` whole. Both are integers, one to a row.

    A cell is a kind of row that should be spread evenly, such as the treated controls.

    The units (rows, or else clusters) are shuffled, sorted by cell, and dealt round the folds like cards. So each fold
    gets its share of every cell, to within one unit. A cluster counts in the highest cell of any of its rows.
    """
    if clusters is None:
        cell_of_unit = cells
    else:
        cell_of_unit = np.zeros(clusters.max() + 1, dtype=cells.dtype)
        np.maximum.at(cell_of_unit, clusters, cells)
    shuffled = rng.permutation(len(cell_of_unit))
    dealing_order = shuffled[np.argsort(cell_of_unit[shuffled], kind="stable")]

    # Each round of the deal gives one unit to every fold, and a fold's subfolds take the rounds in turn.
    subfolds_per_fold = 1 if folds >= _FEWEST_WHOLE_FOLDS else 2
    deal_round, fold = np.divmod(np.arange(len(cell_of_unit)), folds)
    subfold_of_unit = np.empty(len(cell_of_unit), dtype=np.int8)
    subfold_of_unit[dealing_order] = fold * subfolds_per_fold + deal_round % subfolds_per_fold

    subfold_of_row = subfold_of_unit if clusters is None else subfold_of_unit[clusters]
    return Split(subfold_of_row, folds, subfolds_per_fold)
