"""Ridge-penalised logit and probit by Newton's method, on rows that arrive in chunks."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.special import log_ndtr

from proxiv_core.learning.ridge import penalty_matrix

# A link maps the margin (2y − 1)·η to the log-likelihood, its slope, and minus its curvature.
Link = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray, np.ndarray]]
# A batch is (design with a leading constant, 0/1 response, weights, offset).
Batch = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray | float]


def logit(margin: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    log_likelihood = np.minimum(margin, 0) - np.log1p(np.exp(-np.abs(margin)))
    slope = -np.expm1(log_likelihood)
    return log_likelihood, slope, slope * (1 - slope)


def probit(margin: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    log_likelihood = log_ndtr(margin)
    slope = np.exp(-(margin**2) / 2 - log_likelihood) / np.sqrt(2 * np.pi)
    return log_likelihood, slope, np.clip(slope * (slope + margin), 0, 1)


def fit_binary(batches: Sequence[Batch], link: Link, penalty: float, start: np.ndarray) -> np.ndarray:
    """Any positive penalty keeps the maximum finite, even under perfect separation."""
    ridge = penalty_matrix(len(start), penalty, has_constant=True)
    coefficients, step, best = start, np.zeros_like(start), -np.inf
    for _ in range(100):
        value, gradient, hessian = (
            -coefficients @ ridge @ coefficients / 2,
            -ridge @ coefficients,
            ridge.copy(),
        )
        for design, response, weights, offset in batches:
            sign = 2 * response - 1
            log_likelihood, slope, curvature = link(sign * (design @ coefficients + offset))
            scaled = design * np.sqrt(weights * curvature)[:, None]
            value += weights @ log_likelihood
            gradient += weights * sign * slope @ design
            hessian += scaled.T @ scaled
        if value < best:
            step = step / 2
            coefficients = coefficients - step
            continue
        best, step = value, np.linalg.solve(hessian + 1e-10 * np.eye(len(start)), gradient)
        coefficients = coefficients + step
        # The Newton decrement is the step's squared length in standard errors.
        if step @ gradient < 1e-2:
            break
    return coefficients
