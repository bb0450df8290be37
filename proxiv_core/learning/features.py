"""Feature matrices that hand out a few rows at a time, so that no large sample is ever held whole."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import DTypeLike
from scipy.spatial.distance import pdist

from proxiv_core.learning.folds import in_chunks
from proxiv_core.learning.inputs import Input
from proxiv_core.settings import BridgeSettings


class Patterns(NamedTuple):
    """`of_row` numbers each row's pattern, and `examples` holds a row of each."""

    of_row: np.ndarray
    examples: np.ndarray

    def merged(self, rows: np.ndarray, weights: np.ndarray, lines: np.ndarray) -> tuple[np.ndarray, ...]:
        """One row for each pattern among `rows`, with their total weight and their weighted mean of each line."""
        position, found = pd.factorize(self.of_row[rows])
        totals = np.bincount(position, weights)
        return (
            self.examples[found],
            totals,
            np.array([np.bincount(position, weights * line) for line in lines]) / totals,
        )


def patterns(columns: Sequence[np.ndarray], n: int) -> Patterns | None:
    """None unless that at least halves the rows."""
    of_row = np.zeros(n, dtype=np.int64)
    for values in columns:
        position, found = pd.factorize(values)
        of_row, seen = pd.factorize(of_row * len(found) + position)
        if len(seen) > n / 2:
            return None
    examples = np.zeros(of_row.max() + 1, dtype=int)
    examples[of_row] = np.arange(n)
    return Patterns(of_row, examples)


_MEDIAN_ROWS = 400


@dataclass(frozen=True, eq=False)
class Kernel:
    """exp(−Σ (u − v)² / 2h²) over the numbers, times Π λ over the categories that differ."""

    numbers: Sequence[Input]
    bandwidths: np.ndarray
    categories: Sequence[Input]
    log_smoothings: Sequence[float]

    def against(self, landmarks: np.ndarray, dtype: DTypeLike = float) -> Callable[[np.ndarray], np.ndarray]:
        """The function that gives the kernel between the landmarks and any rows, by (landmark, row)."""
        # −|u − v|²/2 is the product of (u, −|u|²/2, 1) and (v, 1, −|v|²/2), so one matrix product gives it all.
        fixed = self._extended(landmarks).T[:, [*range(len(self.numbers)), -1, -2]].astype(dtype)
        by_level = [
            ((np.arange(item.values.max() + 1)[:, None] != item.values[landmarks]) * log_smoothing).astype(dtype)
            for item, log_smoothing in zip(self.categories, self.log_smoothings, strict=True)
        ]

        def between(rows: np.ndarray) -> np.ndarray:
            exponent = fixed @ self._extended(rows).astype(dtype, copy=False)
            if by_level:
                levels = zip(self.categories, by_level, strict=True)
                exponent += reduce(np.add, (table.take(item.values[rows], axis=0) for item, table in levels)).T
            return np.exp(exponent, out=exponent)

        return between

    def _extended(self, rows: np.ndarray) -> np.ndarray:
        points = np.ones((len(self.numbers) + 2, len(rows)))
        for line, item, bandwidth in zip(points, self.numbers, self.bandwidths, strict=False):
            np.divide(item.values[rows], bandwidth, out=line)
        points[-2] = np.einsum("ij,ij->j", points[:-2], points[:-2]) / -2
        return points


def make_kernel(inputs: Sequence[Input], settings: BridgeSettings, shuffled_rows: np.ndarray) -> Kernel:
    sample = shuffled_rows[:_MEDIAN_ROWS]
    numbers = [item for item in inputs if item.shares is None]
    categories = [item for item in inputs if item.shares is not None]
    if settings.kernel == "gaussian" or (settings.kernel == "auto" and not categories):
        width = settings.bandwidth * _median_distance(np.hstack([item.linear_terms(sample) for item in inputs]))
        logs = [-((item.level_distance / width) ** 2) / 2 for item in categories]
        return Kernel(numbers, np.full(len(numbers), width), categories, logs)
    medians = np.array([_median_distance(item.linear_terms(sample)) for item in numbers])
    smoothings = [settings.proxy_smoothing if c.is_proxy else settings.category_smoothing for c in categories]
    return Kernel(numbers, settings.bandwidth * medians, categories, list(np.log(np.maximum(smoothings, 1e-30))))


def _median_distance(points: np.ndarray) -> float:
    """Among unequal points: where most are tied, the plain median would be zero."""
    distances = pdist(points)
    distances = distances[distances > 1e-9]
    distances.sort()  # faster here than the median's own partition
    return float(distances[[(len(distances) - 1) // 2, len(distances) // 2]].mean()) if len(distances) else 1.0


_STORED_ROWS = 50_000
_STORED_CELLS = 12_000_000
_RANK_TOLERANCE = 1e-7  # a direction with less of the kernel's variance is far below any penalty


@dataclass(frozen=True, eq=False)
class Features:
    """`take(rows)` gives those rows. With `has_constant`, column 0 is a constant that is never penalised.

    A regression may leave out the last `optional` columns. The `shrunk` ones are covariates, scaled down by
    `shrinkage`. `landmarks` are the rows at which any kernel is evaluated.
    """

    take: Callable[[np.ndarray], np.ndarray]
    has_constant: bool
    nbytes: int = 0
    optional: int = 0
    shrunk: slice = field(default_factory=lambda: slice(0))
    shrinkage: float = 1.0
    landmarks: np.ndarray = field(default_factory=lambda: np.empty(0, dtype=int))

    @cached_property
    def width(self) -> int:
        return self.take(np.zeros(1, dtype=int)).shape[1]

    def with_columns(self, *columns: np.ndarray) -> "Features":
        """With these columns, each by row, before the optional ones."""
        if not columns:
            return self
        place = self.width - self.optional

        def take(rows: np.ndarray) -> np.ndarray:
            design = self.take(rows)
            added = np.column_stack([column[rows] for column in columns])
            return np.concatenate([design[:, :place], added, design[:, place:]], axis=1, dtype=design.dtype)

        return replace(self, take=take)

    def gram_with(self, responses: Callable[[np.ndarray], np.ndarray], weights: np.ndarray) -> np.ndarray:
        """The weighted Gram matrix of the features and then the `responses`, which hands out rows as `take` does."""
        gram = np.zeros((self.width + responses(np.zeros(1, dtype=int)).shape[1],) * 2)
        for rows in in_chunks(np.flatnonzero(weights)):
            scaled = beside([self.take(rows), responses(rows)]) * np.sqrt(weights[rows])[:, None]
            gram += scaled.T @ scaled
        return gram

    def times(self, coefficients: np.ndarray, n: int) -> np.ndarray:
        """All n rows' features times coefficients of shape (features, responses)."""
        return np.vstack([self.take(rows) @ coefficients for rows in in_chunks(np.arange(n))])

    def stored(self, n: int, alike: Patterns | None = None) -> "Features":
        """The same, computed once if the distinct rows fit in a little memory."""
        distinct = np.arange(n) if alike is None else alike.examples
        if len(distinct) > _STORED_ROWS or len(distinct) * self.width > _STORED_CELLS:
            return self
        matrix = np.ascontiguousarray(np.vstack([self.take(rows) for rows in in_chunks(distinct)]))

        def take(rows: np.ndarray) -> np.ndarray:
            return matrix.take(rows if alike is None else alike.of_row[rows], axis=0)

        return replace(self, take=take, nbytes=matrix.nbytes)


def beside(parts: Sequence[np.ndarray], dtype: DTypeLike = float) -> np.ndarray:
    """Like `np.hstack`, but with each column contiguous, which makes copying and scaling several times faster."""
    joined = np.empty((sum(part.shape[1] for part in parts), len(parts[0])), dtype)
    return np.concatenate([part.T for part in parts], out=joined, casting="same_kind").T


def linear_features(inputs: Sequence[Input], covariate_scale: float = 1.0) -> Features:
    def take(rows: np.ndarray) -> np.ndarray:
        terms = [item.linear_terms(rows) * (1.0 if item.is_proxy else covariate_scale) for item in inputs]
        return beside([np.ones((len(rows), 1)), *terms])

    return Features(take, has_constant=True)


def kernel_features(
    inputs: Sequence[Input],
    settings: BridgeSettings,
    covariate_scale: float,
    rng: np.random.Generator,
    shrinkage: float = 1.0,
    dtype: DTypeLike = float,
) -> Features:
    """Nyström features Φ = K(rows, landmarks) K(landmarks, landmarks)^(−1/2), after any linear terms.

    `shrinkage` scales all but the proxies' linear terms, so that a penalty holds them closer to zero.
    """
    linear = linear_features(inputs, covariate_scale * shrinkage)
    if not inputs:
        return linear
    n = len(inputs[0].values)
    shuffled = rng.choice(n, min(n, 5000), replace=False)
    kernel = make_kernel(inputs, settings, shuffled)
    landmarks = _first_distinct(inputs, shuffled, settings.landmarks)
    values, vectors = np.linalg.eigh(kernel.against(landmarks)(landmarks))
    kept = values > _RANK_TOLERANCE * values[-1]
    whitening = (shrinkage * vectors[:, kept] / np.sqrt(values[kept])).T.astype(dtype)
    between = kernel.against(landmarks, dtype)

    def take(rows: np.ndarray) -> np.ndarray:
        nystrom = (whitening @ between(rows)).T
        return beside([linear.take(rows), nystrom], dtype) if settings.linear_terms else nystrom

    if shrinkage == 1 or not settings.linear_terms:
        return Features(take, settings.linear_terms, landmarks=landmarks)
    proxies = linear_features([item for item in inputs if item.is_proxy])
    shrunk = slice(proxies.width, linear.width)
    return Features(take, has_constant=True, shrunk=shrunk, shrinkage=shrinkage, landmarks=landmarks)


def _first_distinct(inputs: Sequence[Input], rows: np.ndarray, count: int) -> np.ndarray:
    """A repeated landmark adds nothing, and with discrete data most would be repeats."""
    seen: dict[tuple[float, ...], int] = {}
    for row in rows:
        seen.setdefault(tuple(item.values[row] for item in inputs), row)
        if len(seen) == count:
            break
    return np.array(list(seen.values()))
