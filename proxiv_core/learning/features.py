"""Features, which are the regressors of a model: linear terms of the inputs, and a kernel's Nyström features.

The *inputs* are the covariates and the *proxies*, which are noisy measures of a latent trait (`inputs.py`). The kernel
says how alike two rows' inputs are (`kernels.py`), and its features let a linear fit follow curves. They serve the
ordinary regressions and the *bridges*, the functions of a proxy that carry the compliers' effect to everyone.

A matrix of features is held as a function that hands out a few rows at a time, so that no large study is held whole.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import DTypeLike

from proxiv_core.learning.distinct_rows import DistinctRows
from proxiv_core.learning.folds import in_chunks
from proxiv_core.learning.inputs import Input
from proxiv_core.learning.kernels import make_kernel
from proxiv_core.settings import BridgeSettings

# Features are computed once and stored if they have at most this many distinct rows and cells (about 100 MB). Otherwise
# they are computed again for each pass. That affects only time and memory.
_MOST_STORED_ROWS = 50_000
_MOST_STORED_CELLS = 12_000_000

# Landmarks are looked for among this many random rows. A combination of values that none of them shows is too rare to
# need a landmark of its own.
_CANDIDATE_ROWS = 5000

# A direction with less than this share of the kernel's largest variance is dropped. Any penalty would remove it anyway,
# and in single precision, which keeps about seven digits, it is mostly rounding.
_RANK_TOLERANCE = 1e-7

_FIRST_ROW = np.zeros(1, dtype=int)


@dataclass(frozen=True, eq=False)
class Features:
    """An (n, width) matrix of regressors, whose rows are made on request.

    Attributes
    ----------
    take
        It is given the positions of some rows, and returns a new (rows, width) array.
    has_constant
        Whether the first column is a constant, which is never penalised.
    nbytes
        The memory that any stored rows take, which `fitting/cache.py` counts against its limit.
    n_optional
        How many of the last columns a regression may leave out. They are splines.
    covariate_columns
        Which columns are the covariates' linear terms, if those stand beside a kernel (see `shrinkage.py`).
    landmarks
        The rows at which any kernel is evaluated.
    """

    take: Callable[[np.ndarray], np.ndarray]
    has_constant: bool
    nbytes: int = 0
    n_optional: int = 0
    covariate_columns: slice | None = None
    landmarks: np.ndarray = field(default_factory=lambda: np.empty(0, dtype=int))

    @cached_property
    def width(self) -> int:
        return self.take(_FIRST_ROW).shape[1]

    def with_columns(self, *columns: np.ndarray) -> "Features":
        """Add these columns, each of shape (n,), just before the optional ones."""
        if not columns:
            return self
        position = self.width - self.n_optional

        def take(rows: np.ndarray) -> np.ndarray:
            design = self.take(rows)
            added = np.column_stack([column[rows] for column in columns])
            return np.concatenate([design[:, :position], added, design[:, position:]], axis=1, dtype=design.dtype)

        return replace(self, take=take)

    def gram_with(self, take_responses: Callable[[np.ndarray], np.ndarray], weights: np.ndarray) -> np.ndarray:
        """Return [F, Y]ᵀ·diag(weights)·[F, Y], for these features F and the responses Y = `take_responses(rows)`."""
        size = self.width + take_responses(_FIRST_ROW).shape[1]
        gram = np.zeros((size, size))
        for rows in in_chunks(np.flatnonzero(weights)):
            scaled = beside([self.take(rows), take_responses(rows)]) * np.sqrt(weights[rows])[:, None]
            gram += scaled.T @ scaled
        return gram

    def times(self, coefficients: np.ndarray, n: int) -> np.ndarray:
        """Multiply all n rows by (width, responses) coefficients, to give (n, responses) fitted values."""
        return np.vstack([self.take(rows) @ coefficients for rows in in_chunks(np.arange(n))])

    def stored(self, n: int, distinct: DistinctRows | None = None) -> "Features":
        """Compute the n rows once and keep them, if they fit in a little memory. Rows that are alike are kept once."""
        rows_to_store = np.arange(n) if distinct is None else distinct.examples
        if len(rows_to_store) > _MOST_STORED_ROWS or len(rows_to_store) * self.width > _MOST_STORED_CELLS:
            return self
        matrix = np.ascontiguousarray(np.vstack([self.take(rows) for rows in in_chunks(rows_to_store)]))

        def take(rows: np.ndarray) -> np.ndarray:
            stored_rows = rows if distinct is None else distinct.group[rows]
            return matrix.take(stored_rows, axis=0)

        return replace(self, take=take, nbytes=matrix.nbytes)


def beside(parts: Sequence[np.ndarray], dtype: DTypeLike = float) -> np.ndarray:
    """Join (rows, columns) arrays side by side, as `np.hstack` does, but with each column contiguous in memory.

    That makes copying and scaling them several times faster.
    """
    width = sum(part.shape[1] for part in parts)
    transposed = np.empty((width, len(parts[0])), dtype)
    np.concatenate([part.T for part in parts], out=transposed, casting="same_kind")
    return transposed.T


def linear_features(inputs: Sequence[Input], covariate_scale: float = 1.0) -> Features:
    """Return a constant and each input's linear terms. Those of the covariates are multiplied by `covariate_scale`."""
    scales = [1.0 if item.is_proxy else covariate_scale for item in inputs]

    def take(rows: np.ndarray) -> np.ndarray:
        scaled = [item.linear_terms(rows) * scale for item, scale in zip(inputs, scales, strict=True)]
        return beside([np.ones((len(rows), 1)), *scaled])

    return Features(take, has_constant=True)


def kernel_features(
    inputs: Sequence[Input],
    settings: BridgeSettings,
    covariate_scale: float,
    rng: np.random.Generator,
    dtype: DTypeLike = float,
) -> Features:
    """Return the `linear_features`, if the settings ask for them, and then the Nyström features of the inputs' kernel.

    For the kernel K and some random rows L, called landmarks, the Nyström features are

        Φ = K(rows, L)·K(L, L)^(−1/2).

    Then ΦΦᵀ approximates K, so ridge regression on Φ approximates kernel ridge regression, with no n × n matrix.
    The proxies must come first among the inputs, so that the covariates' linear terms are one slice of the columns.
    `covariate_scale` multiplies those terms, and under a ridge penalty a smaller scale shrinks their slopes more.
    """
    linear = linear_features(inputs, covariate_scale)
    if not inputs:
        return linear
    n = len(inputs[0].values)
    shuffled_rows = rng.choice(n, min(n, _CANDIDATE_ROWS), replace=False)
    kernel = make_kernel(inputs, settings, shuffled_rows)
    landmarks = _first_distinct(inputs, shuffled_rows, settings.landmarks)

    among_landmarks = kernel.against(landmarks)(landmarks)
    eigenvalues, eigenvectors = np.linalg.eigh(among_landmarks)
    is_kept = eigenvalues > _RANK_TOLERANCE * eigenvalues[-1]
    inverse_root = (eigenvectors[:, is_kept] / np.sqrt(eigenvalues[is_kept])).T.astype(dtype)
    against_landmarks = kernel.against(landmarks, dtype)

    def take_nystrom(rows: np.ndarray) -> np.ndarray:
        return (inverse_root @ against_landmarks(rows)).T

    if not settings.linear_terms:
        return Features(take_nystrom, has_constant=False, landmarks=landmarks)

    def take_both(rows: np.ndarray) -> np.ndarray:
        return beside([linear.take(rows), take_nystrom(rows)], dtype)

    first_covariate = 1 + sum(item.n_linear_terms for item in inputs if item.is_proxy)
    n_linear = 1 + sum(item.n_linear_terms for item in inputs)
    covariate_columns = slice(first_covariate, n_linear)
    return Features(take_both, has_constant=True, covariate_columns=covariate_columns, landmarks=landmarks)


def _first_distinct(inputs: Sequence[Input], rows: np.ndarray, count: int) -> np.ndarray:
    """Return the first `count` of these rows that differ in their inputs, or as many as there are.

    A repeated landmark adds nothing, and with discrete inputs most random rows would be repeats.
    """
    first_row_with: dict[tuple[float, ...], int] = {}
    for row in rows:
        values = tuple(item.values[row] for item in inputs)
        first_row_with.setdefault(values, row)
        if len(first_row_with) == count:
            break
    return np.array(list(first_row_with.values()))
