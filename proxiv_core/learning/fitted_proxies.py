"""The regression of the proxies on the covariates, where linear terms would miss part of it.

The *proxies* are noisy measures of a latent trait, and the method relies on their moving together only because of that
trait. They form two groups, and each group has a *bridge*: a penalised function of those proxies and the covariates X,
which carries the compliers' effect to everyone (`minimax.py`).

But two proxies that both bend with age, both differ by site, or both follow age times sex, move together for another
reason. A bridge would need a hundred regressors to hold all that constant, and under its penalty it cannot learn so
many slopes. It can learn one slope on their fitted sum. That sum, E[proxy | X], is the *fitted proxy*, and it joins the
proxy's bridge as one more covariate.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy.special import chdtri, fdtrc

from proxiv_core.learning.features import Features, beside, linear_features
from proxiv_core.learning.folds import in_chunks
from proxiv_core.learning.inputs import Input, number
from proxiv_core.learning.interactions import Factors, score_statistics
from proxiv_core.learning.splines import with_splines
from proxiv_core.numerics import NEGLIGIBLE, least_squares, rank_of_gram

# The chance that a test adds to a bridge a regressor that it does not need. It is a judgement, and is strict because
# these tests use all the rows, so that a needless regressor is fitted to the very rows that it will score.
LEVEL = 0.001


class _LeastSquares(NamedTuple):
    """A fit's (regressors, responses) coefficients, its rank, and each response's residual sum of squares."""

    coefficients: np.ndarray
    rank: int
    residual_squares: np.ndarray


@dataclass(frozen=True, eq=False)
class ProxyRegression:
    """The weighted least-squares regressions of the proxies on a rich function of the covariates.

    Attributes
    ----------
    design
        A constant, then `n_single_slopes` covariates that take one column each (numbers, and categories of two levels),
        and then the other categories' levels, a spline in each number, and the chosen products of two covariates.
    responses
        The proxies' linear terms: one column for a number, and several for a category of many levels.
    proxy_of_response, follows_product
        For each response, the position of its proxy, and whether it brought a product into the design.
    gram
        The weighted Gram matrix of the design and then the responses.
    """

    design: Features
    n_single_slopes: int
    responses: Features
    proxy_of_response: np.ndarray
    follows_product: np.ndarray
    gram: np.ndarray
    weights: np.ndarray

    @classmethod
    def of(cls, proxies: Sequence[Input], covariates: Sequence[Input], weights: np.ndarray) -> Self:
        """Fit the regressions. Products enter by forward selection, until no test asks for more."""
        single_slopes = [item for item in covariates if item.n_linear_terms == 1]
        ordered = single_slopes + [item for item in covariates if item.n_linear_terms > 1]
        without_products = with_splines(linear_features(ordered), ordered)
        responses = Features(lambda rows: beside([proxy.linear_terms(rows) for proxy in proxies]), has_constant=False)
        proxy_of_response = np.repeat(np.arange(len(proxies)), [proxy.n_linear_terms for proxy in proxies])

        factors = Factors.of(covariates)
        is_in_design = np.zeros(len(factors.pairs), dtype=bool)
        follows_product = np.zeros(len(proxy_of_response), dtype=bool)
        while True:
            design = factors.appended_to(without_products, factors.pairs[is_in_design].tolist())
            gram = design.gram_with(responses.take, weights)
            regression = cls(design, len(single_slopes), responses, proxy_of_response, follows_product, gram, weights)
            is_needed = regression._needed_products(factors, is_in_design)
            if not is_needed.any():
                return regression
            follows_product = follows_product | is_needed.any(axis=1)
            is_in_design |= is_needed.any(axis=0)

    def fitted_proxies(self, positions: range, has_free_slopes: bool = True) -> list[Input]:
        """Return the fitted values that a bridge needs for the proxies at these positions.

        A response needs them if it follows a product, or if an F test prefers the whole design to what the bridge can
        fit by itself. A bridge that `has_free_slopes` can fit the single slopes. One whose slopes are shrunk, as they
        are with several covariates (`shrinkage.py`), is credited with only the constant. Let the smaller and the whole
        design have the residual sums of squares S₀ and S₁, and the ranks k₀ and k₁. With the weights w, the effective
        number of rows is m = (Σw)²/Σw², and

            F = [(S₀ − S₁)/(k₁ − k₀)] / [S₁/(m − k₁)].

        The list is empty if k₁ is over half of m, since the fitted values would then be mostly the proxy itself.
        """
        restricted = self._least_squares(1 + self.n_single_slopes if has_free_slopes else 1)
        full = self._least_squares(self.design.width)
        n_restrictions = full.rank - restricted.rank
        effective_rows = float(self.weights.sum() ** 2 / (self.weights @ self.weights))
        residual_degrees = effective_rows - full.rank
        if n_restrictions <= 0 or full.rank > effective_rows / 2:
            return []

        explained = np.maximum(restricted.residual_squares - full.residual_squares, 0)
        f_statistics = (explained / n_restrictions) / (full.residual_squares / residual_degrees)
        is_needed = self.follows_product | (fdtrc(n_restrictions, residual_degrees, f_statistics) < LEVEL)
        is_needed &= np.isin(self.proxy_of_response, positions)
        if not is_needed.any():
            return []
        fitted = self.design.times(full.coefficients[:, is_needed], len(self.weights))
        return [number(values, self.weights, is_proxy=True) for values in fitted.T]

    def residuals(self) -> np.ndarray:
        """Return what the covariates leave of each response, as (responses, n)."""
        n = len(self.weights)
        fitted = self.design.times(self._coefficients(self.design.width), n)
        return (self.responses.take(np.arange(n)) - fitted).T

    def _coefficients(self, n_regressors: int) -> np.ndarray:
        """Regress the responses on the design's first columns."""
        return least_squares(self.gram[:n_regressors, :n_regressors], self.gram[:n_regressors, self.design.width :])

    def _least_squares(self, n_regressors: int) -> _LeastSquares:
        """Fit the first columns, for an F test. A floor keeps a perfect fit's residual from being negative."""
        coefficients = self._coefficients(n_regressors)
        squares = self.gram.diagonal()[self.design.width :]
        explained = (coefficients * self.gram[:n_regressors, self.design.width :]).sum(axis=0)
        rank = rank_of_gram(self.gram[:n_regressors, :n_regressors])
        return _LeastSquares(coefficients, rank, np.maximum(squares - explained, NEGLIGIBLE * squares))

    def _needed_products(self, factors: Factors, is_in_design: np.ndarray) -> np.ndarray:
        """Mark the products to add next, as (responses, products).

        Each product that is not yet in the design is tested against each response's residuals, at Bonferroni's level
        for all those tests. Only the pair of covariates with the strongest evidence may add any in one round, since the
        others may pass only by being correlated with it. `factors` makes the products (`interactions.py`).
        """
        n_responses = len(self.proxy_of_response)
        if not len(factors.pairs):
            return np.zeros((n_responses, 0), dtype=bool)
        coefficients = self._coefficients(self.design.width)
        sums = np.zeros((n_responses, 2, len(factors.pairs)))
        for rows in in_chunks(np.arange(len(self.weights))):
            residuals = self.responses.take(rows) - self.design.take(rows) @ coefficients
            factor_values = factors.take(rows)
            for response, residual in enumerate(residuals.T):
                sums[response] += factors.score_sums(factor_values, residual * self.weights[rows])
        statistics = score_statistics(scores=sums[:, 0], variances=sums[:, 1])
        statistics[:, is_in_design] = 0

        covariates_of_product = factors.input_of_factor[factors.pairs]  # (products, 2)
        strongest = statistics.max(axis=0).argmax()
        is_of_strongest_pair = (covariates_of_product == covariates_of_product[strongest]).all(axis=1)
        return is_of_strongest_pair & (statistics > chdtri(1, LEVEL / statistics.size))
