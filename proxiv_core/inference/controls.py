"""What a regression controls for: the strata's fixed effects and the covariates, as one weighted projection.

`least_squares.py` regresses these controls out of the outcome, the treatment and the instrument, and then needs only
simple slopes. A covariate is a `Variable`. It is a *category* if it has `levels`, and otherwise a *number*.
"""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
from scipy import sparse

from proxiv_core.study import Variable

# A regressor with less than this share of its variance left, once the others are regressed out, is collinear with them.
# It is a hundred times smaller than `numerics.COLLINEAR`, because these regressions take the user's columns as they
# are. Those may be nearly collinear, as the powers of a year are, and dropping one would change the user's model.
RAW_COLLINEAR = 1e-11


class Controls:
    """The weighted projection on the strata's fixed effects and on some covariates.

    It is made in stages, which the Frisch-Waugh-Lovell theorem allows: first the strata, then the categories, and then
    the numbers. The strata are removed by subtracting their means, and the categories' indicators stay sparse. So the
    cost is linear in the n rows, and does not grow with the number of strata.

    `weights` and `strata` have shape (n,), and the strata are numbered from 0.
    """

    def __init__(self, weights: np.ndarray, strata: np.ndarray, variables: Sequence[Variable]) -> None:
        self.weights = weights
        self.strata = strata
        self.stratum_weights = np.bincount(strata, weights)

        categories = [_indicators(variable.values) for variable in variables if variable.levels]
        if categories:
            self._indicators = sparse.vstack(categories, format="csr")
        else:
            self._indicators = sparse.csr_array((0, len(weights)))
        self._category_coefficients = self._orthonormalise_categories()

        numbers = [variable.values for variable in variables if variable.levels is None]
        self._number_basis = self._orthonormalise_numbers([values for values in numbers if np.ptp(values) > 0])

    @property
    def rank(self) -> int:
        """The number of linearly independent controls, counting the fixed effects."""
        return len(self.stratum_weights) + self._category_coefficients.shape[1] + len(self._number_basis)

    def residuals(self, values: np.ndarray) -> np.ndarray:
        """Return the values less their weighted projection on all the controls."""
        residuals = self._less_strata_and_categories(values)
        # The second pass restores the digits that the normal equations lose, as with a year and its square.
        for _ in range(2):
            coefficients = self._number_basis @ (self.weights * residuals)
            residuals = residuals - coefficients @ self._number_basis
        return residuals

    def basis(self) -> Iterator[np.ndarray]:
        """Yield vectors q, of shape (n,), that span the covariates within the strata.

        They are orthogonal, and Σwq² = 1. They come one at a time, because a category may have very many levels.
        """
        for coefficients in self._category_coefficients.T:
            yield self._within_strata(coefficients @ self._indicators)
        yield from self._number_basis

    def _orthonormalise_categories(self) -> np.ndarray:
        """Return the (levels, rank) coefficients that make the categories' indicators orthonormal within the strata."""
        weighted = self._indicators @ sparse.diags_array(self.weights)
        # Taking out the strata's means lowers the cross products by totals × means, so no dense residual is needed.
        # Both have shape (levels, strata), with the strata in order of first appearance, as `_indicators` gives them.
        totals_by_stratum = weighted @ _indicators(self.strata).T
        means_by_stratum = totals_by_stratum @ sparse.diags_array(1 / self.stratum_weights[pd.unique(self.strata)])
        gram_within_strata = weighted @ self._indicators.T - means_by_stratum @ totals_by_stratum.T
        return _orthonormal_coefficients(gram_within_strata.toarray(), sums_of_squares=weighted.sum(axis=1))

    def _orthonormalise_numbers(self, numbers: Sequence[np.ndarray]) -> np.ndarray:
        """Return a (rank, n) orthonormal basis of what the strata and the categories leave of the numbers."""
        residuals = np.empty((len(numbers), len(self.weights)))
        for position, values in enumerate(numbers):
            residuals[position] = self._less_strata_and_categories(values)
        gram = residuals * self.weights @ residuals.T
        sums_of_squares = np.array([self.weights @ (values - values.mean()) ** 2 for values in numbers])
        return _orthonormal_coefficients(gram, sums_of_squares).T @ residuals

    def _within_strata(self, values: np.ndarray) -> np.ndarray:
        means = np.bincount(self.strata, self.weights * values) / self.stratum_weights
        return values - means[self.strata]

    def _less_strata_and_categories(self, values: np.ndarray) -> np.ndarray:
        residuals = self._within_strata(values)
        if not self._category_coefficients.size:
            return residuals
        # The coefficients B orthonormalise the indicators, so BBᵀ inverts their cross products in the normal equations.
        totals_by_level = self._indicators @ (self.weights * residuals)
        effects_by_level = self._category_coefficients @ (totals_by_level @ self._category_coefficients)
        return residuals - self._within_strata(effects_by_level @ self._indicators)


def _indicators(codes: np.ndarray) -> sparse.csr_array:
    """Return an indicator of each level that occurs, in order of first appearance, with shape (levels, n)."""
    level_of_row, _ = pd.factorize(codes)
    rows = np.arange(len(codes))
    return sparse.csr_array((np.ones(len(codes)), (level_of_row, rows)))


def _orthonormal_coefficients(gram: np.ndarray, sums_of_squares: np.ndarray) -> np.ndarray:
    """Return B, of shape (k, rank), with Bᵀ·gram·B = I, for the (k, k) cross products of k regressors' residuals.

    Collinearity is judged against each regressor's own sum of squares from before anything was regressed out of it.
    """
    scale = 1 / np.sqrt(sums_of_squares)
    shares_left, directions = np.linalg.eigh(gram * np.outer(scale, scale))
    is_kept = shares_left > RAW_COLLINEAR
    return directions[:, is_kept] * scale[:, None] / np.sqrt(shares_left[is_kept])
