"""Feature matrices that hand out a few rows at a time, so that no large sample is ever held whole."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from proxiv_core.learning.folds import in_chunks
from proxiv_core.learning.inputs import Input
from proxiv_core.learning.kernels import make_kernel
from proxiv_core.learning.patterns import Patterns
from proxiv_core.settings import BridgeSettings

_STORED_ROWS = 50_000
_STORED_CELLS = 12_000_000
_RANK_TOLERANCE = 1e-10


@dataclass(frozen=True, eq=False)
class Features:
    """`take(rows)` gives those rows. With `has_constant`, column 0 is a constant that is never penalised.

    A regression may leave out the last `optional` columns. The `restrained` ones are covariates, scaled down by
    `restraint`.
    """

    take: Callable[[np.ndarray], np.ndarray]
    has_constant: bool
    nbytes: int = 0
    optional: int = 0
    restrained: slice = field(default_factory=lambda: slice(0))
    restraint: float = 1.0

    @cached_property
    def width(self) -> int:
        return self.take(np.zeros(1, dtype=int)).shape[1]

    def with_column(self, values: np.ndarray) -> "Features":
        place = self.width - self.optional
        return replace(self, take=lambda rows: np.insert(self.take(rows), place, values[rows], axis=1))

    def stored(self, n: int, alike: Patterns | None = None) -> "Features":
        """The same, computed once if the distinct rows fit in a little memory."""
        distinct = np.arange(n) if alike is None else alike.examples
        if len(distinct) > _STORED_ROWS or len(distinct) * self.width > _STORED_CELLS:
            return self
        matrix = np.vstack([self.take(rows) for rows in in_chunks(distinct)])

        def take(rows: np.ndarray) -> np.ndarray:
            return matrix.take(rows if alike is None else alike.of_row[rows], axis=0)

        return replace(self, take=take, nbytes=matrix.nbytes)


def linear_features(inputs: Sequence[Input], covariate_scale: float = 1.0) -> Features:
    def take(rows: np.ndarray) -> np.ndarray:
        terms = [item.linear_terms(rows) * (1.0 if item.is_proxy else covariate_scale) for item in inputs]
        return np.hstack([np.ones((len(rows), 1)), *terms])

    return Features(take, has_constant=True)


def kernel_features(
    inputs: Sequence[Input],
    settings: BridgeSettings,
    covariate_scale: float,
    rng: np.random.Generator,
    restraint: float = 1.0,
) -> Features:
    """Nyström features Φ = K(rows, landmarks) K(landmarks, landmarks)^(−1/2), after any linear terms.

    `restraint` scales all but the proxies' linear terms, so that a penalty holds them closer to zero.
    """
    linear = linear_features(inputs, covariate_scale * restraint)
    if not inputs:
        return linear
    n = len(inputs[0].values)
    shuffled = rng.choice(n, min(n, 5000), replace=False)
    kernel = make_kernel(inputs, settings, shuffled)
    landmarks = _first_distinct(inputs, shuffled, settings.landmarks)
    values, vectors = np.linalg.eigh(kernel.between(landmarks, landmarks))
    kept = values > _RANK_TOLERANCE * values[-1]
    whitening = restraint * vectors[:, kept] / np.sqrt(values[kept])

    def take(rows: np.ndarray) -> np.ndarray:
        nystrom = kernel.between(rows, landmarks) @ whitening
        return np.hstack([linear.take(rows), nystrom]) if settings.linear_terms else nystrom

    if restraint == 1 or not settings.linear_terms:
        return Features(take, settings.linear_terms)
    proxies = linear_features([item for item in inputs if item.is_proxy])
    return Features(take, has_constant=True, restrained=slice(proxies.width, linear.width), restraint=restraint)


def _first_distinct(inputs: Sequence[Input], rows: np.ndarray, count: int) -> np.ndarray:
    """A repeated landmark adds nothing, and with discrete data most would be repeats."""
    seen: dict[tuple[float, ...], int] = {}
    for row in rows:
        seen.setdefault(tuple(item.values[row] for item in inputs), row)
        if len(seen) == count:
            break
    return np.array(list(seen.values()))
