"""Ridge regression from Gram matrices, with a given penalty or with one chosen by empirical Bayes.

A Gram matrix holds the weighted sums of products of some columns, so the sums over separate rows simply add up.
Cross-fitting can therefore fit many overlapping training samples from one pass over the data (`fast.py`).
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import LinAlgError, cho_factor, cho_solve

from proxiv_core.numerics import NEGLIGIBLE, ROUNDING, TINY

# The penalties among which empirical Bayes chooses, four to a decade. For standardised regressors a penalty is worth
# that many rows of no effect, so these run from almost least squares to almost a constant.
_CANDIDATE_PENALTIES = np.logspace(-2, 7, 37)


def penalty_matrix(width: int, penalty: float, has_constant: bool) -> np.ndarray:
    """Return λI. A leading constant gets only a trace of λ, which keeps the matrix invertible."""
    diagonal = np.full(width, penalty, dtype=float)
    if has_constant:
        diagonal[0] *= NEGLIGIBLE
    return np.diag(diagonal)


def ridge_path(gram: np.ndarray, cross: np.ndarray, penalties: Sequence[float], has_constant: bool) -> np.ndarray:
    """Solve (H + λI)β = g for each penalty λ, where a leading constant is not penalised.

    For regressors X and a response y, `gram` is H = XᵀX, of shape (k, k), and `cross` is g = Xᵀy, of shape (k,). The
    result has shape (k, penalties).
    """
    if not has_constant:
        return _penalised_slopes(gram, cross, penalties)
    # The constant is partialled out, which in an ordinary regression centres the regressors and the response.
    total_weight = gram[0, 0] or 1.0
    regressor_means = gram[0, 1:] / total_weight
    response_mean = cross[0] / total_weight
    centred_gram = gram[1:, 1:] - np.outer(gram[0, 1:], regressor_means)
    centred_cross = cross[1:] - gram[0, 1:] * response_mean
    slopes = _penalised_slopes(centred_gram, centred_cross, penalties)
    return np.vstack([response_mean - regressor_means @ slopes, slopes])


def _penalised_slopes(gram: np.ndarray, cross: np.ndarray, penalties: Sequence[float]) -> np.ndarray:
    """A Cholesky factor is quickest for one penalty, while one eigendecomposition serves any number of them."""
    if len(penalties) == 1 and len(gram):
        try:
            factor = cho_factor(gram + penalties[0] * np.eye(len(gram)), check_finite=False)
            return cho_solve(factor, cross[:, None], check_finite=False)
        except LinAlgError:
            pass  # Rounding outweighed a tiny penalty. The eigenvalues below are clipped at zero, and so cannot fail.
    eigenvalues, eigenvectors = np.linalg.eigh(gram)
    rotated_cross = eigenvectors.T @ cross[:, None]
    return eigenvectors @ (rotated_cross / (np.maximum(eigenvalues, 0)[:, None] + np.asarray(penalties)))


class EmpiricalBayesRidge(NamedTuple):
    """The ridge fits of r responses on a constant and k regressors, in each of s samples.

    Attributes
    ----------
    columns : (1 + k,)
        The positions of the constant and the regressors in the Gram matrices.
    coefficients : (s, 1 + k, r)
    penalties : (s, r)
    centred_grams : (s, all columns, all columns)
        The whole Gram matrices, about the means.
    eigenvectors : (s, k, k)
        Those of the regressors' part of `centred_grams`.
    inverse_eigenvalues : (s, k, r)
        1/(eigenvalue + penalty). With the eigenvectors they give (H + λI)⁻¹, for the score test in `splines.py`.
    """

    columns: np.ndarray
    coefficients: np.ndarray
    penalties: np.ndarray
    centred_grams: np.ndarray
    eigenvectors: np.ndarray
    inverse_eigenvalues: np.ndarray


def empirical_bayes_ridge(grams: np.ndarray, columns: np.ndarray, n_responses: int) -> EmpiricalBayesRidge:
    """Fit ridge regressions whose penalties maximise the marginal likelihood, in several samples at once.

    The model is y = α + Xβ + noise, with normal noise of variance σ², and a normal prior of variance σ²/λ on each
    slope. Let X and y be centred, and let H = XᵀX have the eigenvalues eᵢ, and let g = Xᵀy. With σ² profiled out,
    minus twice the log marginal likelihood is

        (n − 1)·log(yᵀy − gᵀ(H + λI)⁻¹g) + Σᵢ log(1 + eᵢ/λ).

    `grams` has one Gram matrix for each sample. Its first column is the constant, and its last are the responses.
    So its first entry is the total weight, which serves as n.
    `columns` says which to regress on, and starts with the constant.
    """
    regressors = columns[1:]
    responses = slice(-n_responses, None)

    n = grams[:, :1, :1]
    means = grams[:, :1] / np.where(n == 0, 1, n)  # (samples, 1, all columns)
    centred = grams - grams[:, :, :1] * means
    # In the basis of H's eigenvectors, H + λI is diagonal, so every candidate λ costs only a division.
    eigenvalues, eigenvectors = np.linalg.eigh(centred[:, regressors[:, None], regressors])
    eigenvalues = np.maximum(eigenvalues, 0)[:, None]  # (samples, 1, regressors)
    rotated_cross = eigenvectors.mT @ centred[:, regressors, responses]  # (samples, regressors, responses)

    # These are by (sample, candidate penalty, response).
    candidates = _CANDIDATE_PENALTIES[:, None]
    raw_squares = grams.diagonal(axis1=1, axis2=2)[:, None, responses]
    centred_squares = centred.diagonal(axis1=1, axis2=2)[:, None, responses]
    explained = (1 / (eigenvalues + candidates)) @ rotated_cross**2
    unexplained = np.maximum(centred_squares - explained, ROUNDING * raw_squares + TINY)
    complexity = np.log1p(eigenvalues / candidates).sum(axis=2, keepdims=True)
    deviance = np.maximum(n - 1, 0) * np.log(unexplained) + complexity

    penalties = _CANDIDATE_PENALTIES[deviance.argmin(axis=1)]
    inverse_eigenvalues = 1 / (eigenvalues.mT + penalties[:, None])
    slopes = eigenvectors @ (rotated_cross * inverse_eigenvalues)
    intercepts = means[:, :, responses] - means[:, :, regressors] @ slopes
    coefficients = np.concatenate([intercepts, slopes], axis=1)
    return EmpiricalBayesRidge(columns, coefficients, penalties, centred, eigenvectors, inverse_eigenvalues)
