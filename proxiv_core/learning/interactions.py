"""Products of two covariates, for the fits whose own rows show that they need them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.special import chdtri

from proxiv_core.learning.features import Features
from proxiv_core.learning.folds import Split, Subfolds
from proxiv_core.learning.inputs import Input
from proxiv_core.learning.splines import CHOSEN_SCALE

Pair = tuple[int, int]

_LEVEL = 0.01  # the chance that a fit takes any product that it does not need
_MOST_PRODUCTS = 6
# A score statistic is at most the number of rows that carry it, and no test here passes one under 6.6.
_FEWEST_ROWS = 7
_FENCE = 6.0


@dataclass(frozen=True, eq=False)
class Factors:
    """What may be multiplied: each number, and a standardised indicator of each level.

    By factor, `owners` gives the position of its input, and `levels` its level, which is None for a number.
    """

    inputs: Sequence[Input]
    owners: np.ndarray
    levels: Sequence[int | None]

    @classmethod
    def of(cls, inputs: Sequence[Input]) -> Self:
        owners: list[int] = []
        levels: list[int | None] = []
        for owner, item in enumerate(inputs):
            if item.shares is None:
                own: Sequence[int | None] = [None]
            else:
                own = np.flatnonzero(np.bincount(item.values) >= _FEWEST_ROWS).tolist()
                if len(item.shares) == 2:
                    own = own[1:]  # the other level is its mirror image
            owners += [owner] * len(own)
            levels += own
        return cls(inputs, np.array(owners, dtype=int), levels)

    @cached_property
    def pairs(self) -> np.ndarray:
        """Every two factors of different inputs, as (products, 2)."""
        return np.argwhere(self.owners[:, None] < self.owners)

    def take(self, rows: np.ndarray) -> np.ndarray:
        """By (factor, row)."""
        return np.array([self._values(factor, rows) for factor in range(len(self.owners))])

    def score_sums(self, values: np.ndarray, residual: np.ndarray) -> np.ndarray:
        """Σ e·p and Σ (e·p)² for each product p of the factors' `values`, and weighted residuals e: (2, products)."""
        first, second = self.pairs.T
        scaled = values * residual
        return np.array([(scaled @ values.T)[first, second], (scaled**2 @ values.T**2)[first, second]])

    def appended_to(self, features: Features, pairs: Sequence[Pair]) -> Features:
        """The features, and then these products."""
        if not pairs:
            return features

        def take(rows: np.ndarray) -> np.ndarray:
            products = np.column_stack([self._product(pair, rows) for pair in pairs])
            return np.hstack([features.take(rows), CHOSEN_SCALE * products])

        return replace(features, take=take)

    def _product(self, pair: Pair, rows: np.ndarray) -> np.ndarray:
        """That of two numbers is capped as a number is, so that no wild value steers its slope."""
        first, second = pair
        product = self._values(first, rows) * self._values(second, rows)
        if self.levels[first] is None and self.levels[second] is None:
            return np.clip(product, -_FENCE, _FENCE)
        return product

    def _values(self, factor: int, rows: np.ndarray) -> np.ndarray:
        item, level = self.inputs[self.owners[factor]], self.levels[factor]
        if item.shares is None:
            return item.values[rows]
        share = item.shares[level]
        return ((item.values[rows] == level) - share) / np.sqrt(max(share * (1 - share), 1e-12))


@dataclass(frozen=True, eq=False)
class Interactions:
    """The products that assignment turns on.

    `scores` and `variances` are by (subfold, product), so a sample is judged on its own rows alone.
    """

    factors: Factors
    scores: np.ndarray
    variances: np.ndarray

    @classmethod
    def screened(cls, factors: Factors, response: np.ndarray, weights: np.ndarray, split: Split) -> Self:
        """Each product against what straight lines leave of the response."""
        sums = np.zeros((2, split.folds * split.subfolds_per_fold, len(factors.pairs)))
        for subfold, rows in split.chunks if len(factors.pairs) else ():
            values, weight = factors.take(rows), weights[rows]
            design = np.vstack([np.ones(len(rows)), values])
            # The ridge matters only where a subfold has hardly more rows than terms.
            gram = design * weight @ design.T + np.diag([1e-9] + [len(values) * weight.mean()] * len(values))
            residual = weight * (response[rows] - np.linalg.solve(gram, design * weight @ response[rows]) @ design)
            sums[:, subfold] += factors.score_sums(values, residual)
        return cls(factors, *sums)

    def chosen(self, sample: Subfolds) -> list[Pair]:
        pairs = self.factors.pairs
        if not len(pairs):
            return []
        subfolds = sorted(sample)
        evidence = self.scores[subfolds].sum(axis=0) ** 2 / np.maximum(self.variances[subfolds].sum(axis=0), 1e-12)
        best = np.argsort(-evidence, kind="stable")[:_MOST_PRODUCTS]
        return sorted(map(tuple, pairs[best[evidence[best] > chdtri(1, _LEVEL / len(pairs))]].tolist()))
