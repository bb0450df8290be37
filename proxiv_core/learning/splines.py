"""A smooth spline in each numeric input, for the regressions that turn out to need one.

An *input* is a standardised covariate or proxy. The default learner (`fast.py`) follows curves with a few features of
one kernel in all the inputs, but among several inputs those miss even a plain square. Giving every number a spline
would cost precision, so a spline enters a regression only on clear evidence from that regression's own training rows.
Cross-fitting has many such training *samples*, and they are tested together, along the arrays' first axis.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import chdtri

from proxiv_core.learning.features import Features, beside
from proxiv_core.learning.inputs import Input
from proxiv_core.learning.ridge import EmpiricalBayesRidge
from proxiv_core.numerics import NEGLIGIBLE

# The knots, and the width over which each bend is rounded, in standard deviations. They are judgements: three bends
# can follow a square or an S, and each further one would weaken the test.
_KNOTS = np.array([-1.0, 0.0, 1.0])
_BEND_WIDTH = 0.5

# A regressor that a test has asked for is multiplied by this. It shares one penalty with standardised regressors, and
# so is penalised a ninth as much as they are. The size is a judgement.
CHOSEN_SCALE = 3.0

# The chance that a regression takes any spline that it does not need. It is a judgement: a needless spline costs only a
# little precision.
_LEVEL = 0.01
# The test's χ² distribution is an approximation for large samples. Where to stop trusting it is a judgement.
_FEWEST_ROWS = 30


def hinges(values: np.ndarray) -> np.ndarray:
    """Return the spline's basis for standardised values x: 3·√((x − knot)² + ¼), with shape (knots, rows).

    Each function is |x − knot| with its corner rounded, so the spline is smooth and its tails are straight.
    """
    return CHOSEN_SCALE * np.sqrt((values - _KNOTS[:, None]) ** 2 + _BEND_WIDTH**2)


def with_splines(features: Features, inputs: Sequence[Input]) -> Features:
    """Append the spline's basis for each numeric input, as columns that a regression may leave out."""
    numbers = [item.values for item in inputs if item.is_number]

    def take(rows: np.ndarray) -> np.ndarray:
        bases = [hinges(values[rows]).T for values in numbers]
        return beside([features.take(rows), *bases])

    return Features(take, features.has_constant, n_optional=len(numbers) * len(_KNOTS))


def needed_splines(grams: np.ndarray, fit: EmpiricalBayesRidge, candidates: np.ndarray) -> list[np.ndarray]:
    """For each sample, list the columns of the splines that explain some of what the fit left of any response.

    `grams` are the Gram matrices that were fitted, and `candidates` are the positions of the splines' columns in them.
    Each spline gets a score test of the hypothesis that its coefficients are zero. With its centred basis S, the fit's
    centred regressors X, residuals e, penalty λ and residual variance σ², the statistic is

        uᵀV⁻¹u/σ²,   where   u = Sᵀe   and   V = SᵀS + I − SᵀX(XᵀX + λI)⁻¹XᵀS.

    It is compared with a χ² on as many degrees of freedom as knots, at Bonferroni's level for all the splines. The
    identity in V keeps it invertible for an input that has few distinct values. With Q for `fit.eigenvectors`,
    (XᵀX + λI)⁻¹ is Q·diag(`fit.inverse_eigenvalues`)·Qᵀ, and `fit.centred_grams` holds all the other products.
    """
    n_samples, n_responses = fit.penalties.shape
    splines = candidates.reshape(-1, len(_KNOTS))
    if not len(splines):
        return [candidates] * n_samples
    regressors = fit.columns[1:]
    by_knot = (n_samples, len(splines), len(_KNOTS))  # the leading axes of the arrays below

    cross = fit.centred_grams[:, regressors[:, None], candidates].mT  # SᵀX
    rotated_cross = (cross @ fit.eigenvectors).reshape(*by_knot, len(regressors))
    spline_grams = fit.centred_grams[:, splines[:, :, None], splines[:, None, :]] + np.eye(len(_KNOTS))  # SᵀS + I
    scores = fit.centred_grams[:, candidates, -n_responses:] - cross @ fit.coefficients[:, 1:]  # Sᵀe
    residual_variances = _residual_variances(grams, fit)
    critical_value = chdtri(len(_KNOTS), _LEVEL / len(splines))

    is_needed = np.zeros((n_samples, len(splines)), dtype=bool)
    for response in range(n_responses):
        inverse_eigenvalues = fit.inverse_eigenvalues[:, None, None, :, response]
        score_variance = spline_grams - (rotated_cross * inverse_eigenvalues) @ rotated_cross.mT
        score = scores[:, :, response].reshape(*by_knot, 1)
        explained = (score * np.linalg.solve(score_variance, score)).sum(axis=(2, 3))
        is_needed |= explained > critical_value * residual_variances[:, response, None]
    n_rows = grams[:, 0, 0]
    is_needed[n_rows < _FEWEST_ROWS] = False
    return [splines[in_sample].ravel() for in_sample in is_needed]


def _residual_variances(grams: np.ndarray, fit: EmpiricalBayesRidge) -> np.ndarray:
    """Return yᵀ(y − ŷ)/(n − 1), as (samples, responses). A floor keeps a perfect fit's rounding from passing a test."""
    responses = slice(-fit.penalties.shape[1], None)
    squares = grams.diagonal(axis1=1, axis2=2)[:, responses]
    explained = (fit.coefficients * grams[:, fit.columns, responses]).sum(axis=1)
    degrees_of_freedom = np.maximum(grams[:, 0, 0] - 1, 1)
    return np.maximum(squares - explained, NEGLIGIBLE * squares) / degrees_of_freedom[:, None]
