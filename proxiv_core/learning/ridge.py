"""Ridge problems (H + λP) β = g from their Gram matrices, where P spares a leading constant."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import LinAlgError, cho_factor, cho_solve

_EVIDENCE_GRID = np.logspace(-2, 7, 37)


class Ridge:
    """The problem with its constant profiled out. `right` has a column for each response."""

    def __init__(self, gram: np.ndarray, right: np.ndarray, has_constant: bool) -> None:
        self._has_constant = has_constant
        self.explained_by_constant = np.zeros(right.shape[1])
        if has_constant:
            pivot = gram[0, 0] or 1.0
            self._centre, self._level = gram[0, 1:] / pivot, right[0] / pivot
            self.explained_by_constant = right[0] * self._level
            right = right[1:] - np.outer(gram[0, 1:], self._level)
            gram = gram[1:, 1:] - np.outer(gram[0, 1:], self._centre)
        self._gram, self._right = gram, right

    def path(self, penalties: Sequence[float]) -> np.ndarray:
        """One response's coefficients, a column a penalty. One eigendecomposition serves them all."""
        if len(penalties) == 1 and len(self._gram):
            try:
                factor = cho_factor(self._gram + penalties[0] * np.eye(len(self._gram)), check_finite=False)
                return self._with_constant(cho_solve(factor, self._right, check_finite=False))
            except LinAlgError:
                pass  # rounding outweighed a tiny penalty; the spectrum below is clipped at zero
        values, vectors, rotated = self._spectrum()
        return self._with_constant(vectors @ (rotated / (values[:, None] + np.asarray(penalties))))

    def most_likely(self, squares: np.ndarray, n: float) -> tuple[np.ndarray, np.ndarray]:
        """Each response's coefficients and penalty at the highest marginal likelihood.

        That minimises (n − 1) log(yᵀy − gᵀ(H + λP)⁻¹g) + Σ log(1 + eᵢ/λ), for H's eigenvalues e.
        """
        values, vectors, rotated = self._spectrum()
        explained = (1 / (values + _EVIDENCE_GRID[:, None])) @ rotated**2
        residual = np.maximum(squares - self.explained_by_constant - explained, 1e-12 * squares + 1e-300)
        complexity = np.log1p(values / _EVIDENCE_GRID[:, None]).sum(axis=1, keepdims=True)
        penalties = _EVIDENCE_GRID[(max(n - 1, 0) * np.log(residual) + complexity).argmin(axis=0)]
        return self._with_constant(vectors @ (rotated / (values[:, None] + penalties))), penalties

    def _spectrum(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        values, vectors = np.linalg.eigh(self._gram)
        return np.maximum(values, 0), vectors, vectors.T @ self._right

    def _with_constant(self, slopes: np.ndarray) -> np.ndarray:
        return np.vstack([self._level - self._centre @ slopes, slopes]) if self._has_constant else slopes


def penalty_matrix(width: int, penalty: float, has_constant: bool) -> np.ndarray:
    diagonal = np.full(width, penalty, dtype=float)
    diagonal[0] *= 1e-9 if has_constant else 1
    return np.diag(diagonal)
