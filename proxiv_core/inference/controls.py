"""What a regression controls for: the strata's fixed effects and the covariates, as one weighted projection."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
from scipy import sparse

from proxiv_core.study import Variable

COLLINEAR = 1e-11  # a term with a smaller share of its variance left, once others are taken out, is only rounding


class Controls:
    """The projection on the strata, then on the categories, and then on the numbers (Frisch, Waugh and Lovell).

    Fixed effects go by subtracting each stratum's mean, and categories stay sparse. So the cost is linear in the n
    rows, and does not grow with the number of strata. Arrays are by row, and strata are numbered from 0.
    """

    def __init__(self, weights: np.ndarray, strata: np.ndarray, variables: Sequence[Variable]) -> None:
        self.weights = weights
        self.strata = strata
        self.stratum_weights = np.bincount(strata, weights)

        self._dummies = sparse.csr_array((0, len(weights)))
        if categories := [_dummies(each.values) for each in variables if each.levels]:
            self._dummies = sparse.vstack(categories, format="csr")
        weighted = self._dummies @ sparse.diags_array(weights)
        by_stratum = weighted @ _dummies(strata).T
        stratum_means = by_stratum @ sparse.diags_array(1 / self.stratum_weights[pd.unique(strata)])
        gram = weighted @ self._dummies.T - stratum_means @ by_stratum.T
        self._dummy_basis = _orthonormal_coefficients(gram.toarray(), weighted.sum(axis=1))

        numbers = [each.values for each in variables if each.levels is None and np.ptp(each.values)]
        sizes = np.array([weights @ (values - values.mean()) ** 2 for values in numbers])
        residuals = np.reshape([self._less_categories(values) for values in numbers], (len(numbers), len(weights)))
        self._number_terms = _orthonormal_coefficients(residuals * weights @ residuals.T, sizes).T @ residuals

    @property
    def rank(self) -> int:
        """The number of independent terms, with the fixed effects."""
        return len(self.stratum_weights) + self._dummy_basis.shape[1] + len(self._number_terms)

    def residuals(self, values: np.ndarray) -> np.ndarray:
        """The values less their weighted projection on all the controls."""
        left = self._less_categories(values)
        # The second pass restores the digits that the normal equations lose, as with a year and its square.
        for _ in range(2):
            left = left - self._number_terms @ (self.weights * left) @ self._number_terms
        return left

    def terms(self) -> Iterator[np.ndarray]:
        """Terms q that span the covariates within the strata, one at a time. They are orthogonal, and Σwq² = 1."""
        for coefficients in self._dummy_basis.T:
            yield self._within_strata(coefficients @ self._dummies)
        yield from self._number_terms

    def _within_strata(self, values: np.ndarray) -> np.ndarray:
        means = np.bincount(self.strata, self.weights * values) / self.stratum_weights
        return values - means[self.strata]

    def _less_categories(self, values: np.ndarray) -> np.ndarray:
        left = self._within_strata(values)
        if not self._dummy_basis.size:
            return left
        coefficients = self._dummy_basis @ (self._dummies @ (self.weights * left) @ self._dummy_basis)
        return left - self._within_strata(coefficients @ self._dummies)


def _dummies(codes: np.ndarray) -> sparse.csr_array:
    """An indicator of each level that occurs, by first appearance, with shape (levels, rows)."""
    return sparse.csr_array((np.ones(len(codes)), (pd.factorize(codes)[0], np.arange(len(codes)))))


def _orthonormal_coefficients(gram: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """B of shape (terms, rank), with B′·gram·B = I. `sizes` are the sums of squares before anything was taken out."""
    scale = 1 / np.sqrt(sizes)
    values, vectors = np.linalg.eigh(gram * np.outer(scale, scale))
    is_kept = values > COLLINEAR
    return vectors[:, is_kept] * scale[:, None] / np.sqrt(values[is_kept])
