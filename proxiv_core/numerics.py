"""The numerical guards and the small pieces of linear algebra that the whole library shares.

The tolerances here separate a true value from the rounding of double precision, which is about 1e-16 for one operation.
None of them is a statistical threshold, and no result should depend on their exact sizes. All but `TINY` are relative:
compare them with a number whose natural scale is 1, such as a share or a standardised value, or multiply them by the
scale. Otherwise a result would change with the units of a column.

An array of k variables for n people has shape (k, n), which is the transpose of the X in formulas such as XᵀWX. There W
is the diagonal matrix of weights.
"""

import numpy as np
from scipy.special import ndtri

# A floor under a divisor or a logarithm that may be exactly zero, in any units. It is near the smallest double, so it
# changes no other value, and it turns 0/0 into 0.
TINY = 1e-300

# What rounding can leave of a sum or a difference that should be zero. It allows for thousands of operations.
ROUNDING = 1e-12

# Two values that differ by less are the same, although each came from a fit or from a long chain of arithmetic. It is
# a thousand times `ROUNDING`, and still far below any sampling error.
NEGLIGIBLE = 1e-9

# A combination of variables with less than this share of the largest variance is an exact linear relation among them,
# as among the indicators of all the levels of a category. Dividing by that variance would only magnify its rounding.
COLLINEAR = 1e-9


def standardise(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Give the values a weighted mean of 0 and a weighted variance of 1. A constant is only centred."""
    centred = values - np.average(values, weights=weights)
    standard_deviation = np.sqrt(np.average(centred**2, weights=weights))
    return centred / (standard_deviation or 1.0)


def normal_scores(values: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
    """Replace each value by the standard normal quantile of its mid-rank, which no increasing transform can change.

    The score of v is Φ⁻¹(P(V < v) + P(V = v)/2), where P is the weighted share of the n values. The share is kept at
    least 1/(2n) from 0 and from 1, so that an extreme value of tiny weight scores no higher than it would unweighted.
    `values` and `weights` have shape (n,), and no value may be missing.
    """
    _, distinct_value = np.unique(values, return_inverse=True)
    totals = np.bincount(distinct_value, weights)
    mid_ranks = (np.cumsum(totals) - totals / 2) / totals.sum()
    margin = 0.5 / max(len(values), 1)
    return ndtri(np.clip(mid_ranks, margin, 1 - margin))[distinct_value]


def inverse_gram(gram: np.ndarray) -> np.ndarray:
    """Invert a symmetric (k, k) matrix of cross products, such as XᵀWX, leaving out its collinear directions.

    This is the Moore-Penrose inverse. The matrix need not be positive definite, so the weights W may be negative. The
    variables should be on like scales, because collinearity is judged against the largest eigenvalue.
    """
    return np.linalg.pinv(gram, rcond=COLLINEAR, hermitian=True)


def rank_of_gram(gram: np.ndarray) -> int:
    """Count the directions that `inverse_gram` keeps, which is the number of linearly independent variables."""
    sizes = np.abs(np.linalg.eigvalsh(gram))
    return int(np.count_nonzero(sizes > COLLINEAR * sizes.max(initial=0)))


def least_squares(gram: np.ndarray, cross: np.ndarray) -> np.ndarray:
    """Solve the normal equations XᵀWX·β = XᵀWy. Where regressors are collinear, β is the shortest solution.

    `gram` is XᵀWX, of shape (k, k). `cross` is XᵀWy, of shape (k,) or (k, responses), and β has the same shape.
    """
    return np.linalg.lstsq(gram, cross, rcond=COLLINEAR)[0]


def projection(responses: np.ndarray, regressors: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Return the fitted values of the weighted least-squares regression of each response on the regressors.

    `responses` has shape (n,) or (responses, n), and so has the result. `regressors` has shape (k, n), and must hold
    the constant if one is wanted.
    """
    weighted = regressors * weights
    coefficients = least_squares(weighted @ regressors.T, weighted @ responses.T)
    return coefficients.T @ regressors


def whitening(covariance: np.ndarray) -> np.ndarray:
    """Return the (r, k) matrix that turns k variables with this covariance into r uncorrelated ones of variance 1.

    The variables must have been standardised before anything was regressed out of them. A combination whose variance
    is under `COLLINEAR` is then only rounding, and is left out, so r may be less than k or even zero. The combinations
    are the principal components, from the smallest variance to the largest.
    """
    variances, directions = np.linalg.eigh(covariance)
    varies = variances > COLLINEAR
    return (directions[:, varies] / np.sqrt(variances[varies])).T
