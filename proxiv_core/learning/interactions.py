"""Products of two covariates, for the regressions whose own rows show that they need them.

There are too many products to fit them all, so each is screened by a score test against a regression's residuals.
`Factors` makes the products and that test's sums. `Interactions` applies the test to the regression of the instrument
(being assigned) on the covariates. `fitted_proxies.py` applies it to those of the proxies of the latent trait.

An *input* is one covariate (`inputs.py`). It is a number, or else a category, whose `shares` give its levels' sizes.
For cross-fitting the rows are dealt into *subfolds*, and a training *sample* is a set of those (`folds.py`).
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.special import chdtri

from proxiv_core.learning.features import Features
from proxiv_core.learning.folds import Split, Subfolds
from proxiv_core.learning.inputs import Input, capped
from proxiv_core.learning.splines import CHOSEN_SCALE
from proxiv_core.numerics import NEGLIGIBLE, ROUNDING

Pair = tuple[int, int]  # the positions of two factors

# The chance that a regression takes any product that it does not need, and the most that it may take. Both are
# judgements, which trade a little precision and time against bias. The check `propensity_misfit` tests what is left.
_LEVEL = 0.01
_MOST_PRODUCTS = 6

# A score statistic is at most the number of rows that carry it, and no test here passes one under 6.6, which is the
# 1% point of a χ². So the products of a level with fewer rows than this could never be chosen.
_FEWEST_ROWS = 7


@dataclass(frozen=True, eq=False)
class Factors:
    """The things that may be multiplied: each number, and a standardised indicator of each level of a category.

    For each factor, `input_of_factor` gives the position of its input, and `levels` its level (None for a number).
    """

    inputs: Sequence[Input]
    input_of_factor: np.ndarray
    levels: Sequence[int | None]

    @classmethod
    def of(cls, inputs: Sequence[Input]) -> Self:
        input_of_factor = []
        levels = []
        for position, item in enumerate(inputs):
            for level in _levels_to_multiply(item):
                input_of_factor.append(position)
                levels.append(level)
        return cls(inputs, np.array(input_of_factor, dtype=int), levels)

    @cached_property
    def pairs(self) -> np.ndarray:
        """Every two factors that belong to different inputs, as (products, 2)."""
        return np.argwhere(self.input_of_factor[:, None] < self.input_of_factor)

    def take(self, rows: np.ndarray) -> np.ndarray:
        """Return the factors' values in these rows, as (factors, rows)."""
        return np.array([self._values(factor, rows) for factor in range(len(self.levels))])

    def score_sums(self, factor_values: np.ndarray, weighted_residuals: np.ndarray) -> np.ndarray:
        """Return Σ e·p and Σ (e·p)² for each product p and the weighted residuals e, as (2, products).

        `factor_values` is what `take` gave. Two matrix products make all the sums, without forming any p.
        """
        first, second = self.pairs.T
        times_residual = factor_values * weighted_residuals
        scores = times_residual @ factor_values.T
        variances = times_residual**2 @ factor_values.T**2
        return np.array([scores[first, second], variances[first, second]])

    def appended_to(self, features: Features, pairs: Sequence[Pair]) -> Features:
        """Return the regressors with these products as further columns, scaled up so that they are penalised less."""
        if not pairs:
            return features

        def take(rows: np.ndarray) -> np.ndarray:
            products = np.column_stack([self._product(pair, rows) for pair in pairs])
            return np.hstack([features.take(rows), CHOSEN_SCALE * products])

        return replace(features, take=take)

    def _product(self, pair: Pair, rows: np.ndarray) -> np.ndarray:
        """A product of two numbers is capped, as a number is. A rare level's indicator is large, but is no outlier."""
        first, second = pair
        product = self._values(first, rows) * self._values(second, rows)
        if self.levels[first] is None and self.levels[second] is None:
            return capped(product)
        return product

    def _values(self, factor: int, rows: np.ndarray) -> np.ndarray:
        item = self.inputs[self.input_of_factor[factor]]
        if item.shares is None:
            return item.values[rows]
        level = self.levels[factor]
        share = item.shares[level]
        variance = max(share * (1 - share), ROUNDING)
        return ((item.values[rows] == level) - share) / np.sqrt(variance)


def _levels_to_multiply(item: Input) -> Sequence[int | None]:
    if item.shares is None:
        return [None]
    large_enough = np.flatnonzero(np.bincount(item.values) >= _FEWEST_ROWS).tolist()
    if len(item.shares) == 2:
        return large_enough[1:]  # one level's indicator is minus the other's
    return large_enough


def score_statistics(scores: np.ndarray, variances: np.ndarray) -> np.ndarray:
    """Return (Σ e·p)²/Σ (e·p)² from the sums of `Factors.score_sums`.

    It is the score statistic for a product's coefficient being zero, in the form that allows the residuals' variance to
    differ between rows. Under that hypothesis it is about χ² on one degree of freedom.
    """
    return scores**2 / np.maximum(variances, ROUNDING)


@dataclass(frozen=True, eq=False)
class Interactions:
    """The evidence on which products of two covariates predict a response, such as being assigned.

    `scores` and `variances` hold the sums of `Factors.score_sums` as (subfolds, products). So each training sample can
    choose its products from its own rows alone.
    """

    factors: Factors
    scores: np.ndarray
    variances: np.ndarray

    @classmethod
    def screened(cls, factors: Factors, response: np.ndarray, weights: np.ndarray, split: Split) -> Self:
        """Score each product against what a linear regression on the factors leaves of the response."""
        sums = np.zeros((2, split.n_subfolds, len(factors.pairs)))
        if len(factors.pairs):
            for subfold, rows in split.chunks:
                factor_values = factors.take(rows)
                residuals = _linear_residuals(response[rows], factor_values, weights[rows])
                sums[:, subfold] += factors.score_sums(factor_values, weights[rows] * residuals)
        scores, variances = sums
        return cls(factors, scores, variances)

    def chosen(self, sample: Subfolds) -> list[Pair]:
        """List the products with the strongest evidence in this sample, among those that pass Bonferroni's level."""
        pairs = self.factors.pairs
        if not len(pairs):
            return []
        subfolds = sorted(sample)
        statistics = score_statistics(self.scores[subfolds].sum(axis=0), self.variances[subfolds].sum(axis=0))
        strongest = np.argsort(-statistics, kind="stable")[:_MOST_PRODUCTS]
        significant = strongest[statistics[strongest] > chdtri(1, _LEVEL / len(pairs))]
        return sorted((first, second) for first, second in pairs[significant].tolist())


def _linear_residuals(response: np.ndarray, regressors: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Return the residuals of a ridge regression on a constant and the (k, rows) regressors.

    The penalty is worth k rows, so it matters only where there are hardly more rows than regressors.
    """
    design = np.vstack([np.ones(len(response)), regressors])
    weighted = design * weights
    penalties = np.full(len(design), len(regressors) * weights.mean())
    penalties[0] = NEGLIGIBLE
    coefficients = np.linalg.solve(weighted @ design.T + np.diag(penalties), weighted @ response)
    return response - coefficients @ design
