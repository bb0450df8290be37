"""Ridge-penalised logit and probit regression by Newton's method, on rows that may arrive in several batches.

The default learner (`fast.py`) uses the logit for a chance, such as that of being assigned. Inverse compliance score
weighting (`estimators/icsw.py`) uses both. Batches let a fit use any subset of a study's rows without copying them into
one array.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr

from proxiv_core.learning.ridge import penalty_matrix
from proxiv_core.numerics import NEGLIGIBLE

# Newton's method stops after a step whose squared length, in standard errors, is under this. That step was a tenth of a
# standard error, and the error that it leaves is of the order of its square.
_SMALL_STEP = 0.01
_MOST_STEPS = 100  # a guard against looping, since a handful of steps is usual


class LogLikelihood(NamedTuple):
    """Each row's log-likelihood, with its first derivative and minus its second derivative in the margin."""

    value: np.ndarray
    slope: np.ndarray
    curvature: np.ndarray


# A link is a function of each row's margin (2y − 1)·η, for the 0/1 response y and the linear predictor η.
Link = Callable[[np.ndarray], LogLikelihood]

# A batch of m rows holds the (m, k) design, whose first column is the constant, the 0/1 response, the weights, and an
# offset that is added to the linear predictor.
Batch = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray | float]


def logit(margin: np.ndarray) -> LogLikelihood:
    """Evaluate log(1/(1 + e⁻ᵐ)) at each margin m, in a form that cannot overflow."""
    value = np.minimum(margin, 0) - np.log1p(np.exp(-np.abs(margin)))
    chance_of_other_response = -np.expm1(value)
    curvature = chance_of_other_response * (1 - chance_of_other_response)
    return LogLikelihood(value, chance_of_other_response, curvature)


def probit(margin: np.ndarray) -> LogLikelihood:
    """Evaluate log Φ(m) at each margin m. Its slope is the inverse Mills ratio, φ(m)/Φ(m)."""
    value = log_ndtr(margin)
    slope = np.exp(-(margin**2) / 2 - value) / np.sqrt(2 * np.pi)
    # The true curvature lies between 0 and 1, but far in the tail this difference loses its digits.
    curvature = np.clip(slope * (slope + margin), 0, 1)
    return LogLikelihood(value, slope, curvature)


def fit_binary(batches: Sequence[Batch], link: Link, penalty: float, start: np.ndarray) -> np.ndarray:
    """Find the coefficients β, of shape (k,), that maximise Σ weight × log-likelihood − penalty·‖slopes‖²/2.

    Any positive penalty keeps the maximum finite, even where the design separates the responses perfectly.
    """
    ridge = penalty_matrix(len(start), penalty, has_constant=True)
    coefficients = start
    step = np.zeros_like(start)
    best_value = -np.inf
    for _ in range(_MOST_STEPS):
        value, gradient, information = _penalised_likelihood(batches, link, ridge, coefficients)
        if value < best_value:
            # The last step overshot, so go back half of it.
            step = step / 2
            coefficients = coefficients - step
            continue
        best_value = value
        step = np.linalg.solve(information + NEGLIGIBLE * np.eye(len(start)), gradient)
        coefficients = coefficients + step
        # The gradient is information × step, so this product is the step's squared length in standard errors.
        if step @ gradient < _SMALL_STEP:
            break
    return coefficients


def _penalised_likelihood(
    batches: Sequence[Batch], link: Link, ridge: np.ndarray, coefficients: np.ndarray
) -> tuple[float, np.ndarray, np.ndarray]:
    """Return the objective at these coefficients, its (k,) gradient, and minus its (k, k) Hessian."""
    value = -coefficients @ ridge @ coefficients / 2
    gradient = -ridge @ coefficients
    information = ridge.copy()
    for design, response, weights, offset in batches:
        sign = 2 * response - 1
        by_row = link(sign * (design @ coefficients + offset))
        value += weights @ by_row.value
        gradient += (weights * sign * by_row.slope) @ design
        scaled = design * np.sqrt(weights * by_row.curvature)[:, None]
        information += scaled.T @ scaled
    return value, gradient, information
