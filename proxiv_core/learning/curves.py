"""A smooth curve in each number, for the fits that turn out to need one.

Among several inputs, a joint kernel with few landmarks misses even a plain square. Giving every number a
curve would cost precision, so a curve enters a fit only on clear evidence from that fit's own rows.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import chdtri

from proxiv_core.learning.features import Features
from proxiv_core.learning.inputs import Input
from proxiv_core.learning.ridge import penalty_matrix

_KNOTS = np.array([-1.0, 0.0, 1.0])
_SCALE = 3.0  # beside standardised terms under one penalty, so that a chosen curve is barely shrunk
_LEVEL = 0.01  # the chance that a fit takes any curve that it does not need
_FEWEST_ROWS = 30


def with_curves(features: Features, inputs: Sequence[Input]) -> Features:
    """Adds a rounded hinge at each knot, as optional columns. Their tails are straight."""
    numbers = [item.values for item in inputs if item.shares is None]

    def take(rows: np.ndarray) -> np.ndarray:
        hinges = [_SCALE * np.sqrt((values[rows, None] - _KNOTS) ** 2 + 0.25) for values in numbers]
        return np.hstack([features.take(rows), *hinges])

    return Features(take, features.has_constant, optional=len(numbers) * len(_KNOTS), required=features)


def needed_curves(gram: np.ndarray, coefficients: np.ndarray, penalties: np.ndarray) -> np.ndarray:
    """The columns of each curve that explains the residuals of a ridge fit, by a score test.

    `gram` is that of the fit's features, then the curves, then the responses.
    """
    fitted, width, n = len(coefficients), len(gram) - len(penalties), gram[0, 0]
    curves = np.arange(fitted, width).reshape(-1, len(_KNOTS))
    if not len(curves) or n < _FEWEST_ROWS:
        return np.zeros(0, dtype=int)
    needed, cross = np.zeros(len(curves), dtype=bool), gram[:fitted, fitted:width]
    within = (curves - fitted)[:, :, None], (curves - fitted)[:, None, :]
    for response, (slopes, penalty) in enumerate(zip(coefficients.T, penalties, strict=True), width):
        system = gram[:fitted, :fitted] + penalty_matrix(fitted, penalty, has_constant=True)
        unexplained = (gram[fitted:width, fitted:width] - cross.T @ np.linalg.solve(system, cross))[within]
        score = (gram[fitted:width, response] - slopes @ cross).reshape(*curves.shape, 1)
        gain = (score * np.linalg.solve(unexplained + np.eye(len(_KNOTS)), score)).sum(axis=(1, 2))
        squares = gram[response, response]
        noise = max(squares - slopes @ gram[:fitted, response], 1e-9 * squares) / (n - 1)
        needed |= gain > noise * chdtri(len(_KNOTS), _LEVEL / len(curves))
    return curves[needed].ravel()
