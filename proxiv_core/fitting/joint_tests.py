"""The one test of several estimates at once, with Hotelling's correction for an estimated covariance.

It serves the test of covariate balance, the comparison of subgroups' effects, and the checks of a fit. With few
clusters, a plain χ² test would reject too often, because it takes the covariance as known.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import helmert
from scipy.special import fdtrc

# A contrast with less than this share of the largest variance, or of the largest squared estimate, is only rounding.
_VARIANCE_ROUNDING = 1e-10
_ESTIMATE_ROUNDING = 1e-24


class JointTest(NamedTuple):
    """An F test, with `terms` in the numerator and `degrees_of_freedom` in the denominator.

    Its figures are NaN if `terms` is 0, or if there are too few rows or clusters for so many terms.
    """

    f: float
    terms: int
    degrees_of_freedom: float
    p_value: float


def hotelling_test(t_squared: float, terms: int, degrees_of_freedom: float) -> JointTest:
    """Test that q estimates d are all zero, from T² = d′V⁻¹d, where their covariance V has ν degrees of freedom.

    F = T²·(ν − q + 1)/(qν) follows the F distribution on q and ν − q + 1 degrees of freedom (Hotelling, 1931). For one
    estimate that is Student's two-sided test. `terms` is q, and the argument `degrees_of_freedom` is ν, whereas the
    result's field of that name is ν − q + 1.
    """
    remaining = degrees_of_freedom - terms + 1
    if terms == 0 or not remaining >= 1:
        return JointTest(np.nan, terms, np.nan, np.nan)
    f = max(t_squared, 0.0) * remaining / (terms * degrees_of_freedom)
    return JointTest(float(f), terms, float(remaining), float(fdtrc(terms, remaining, f)))


def equality_test(estimates: np.ndarray, covariance: np.ndarray, degrees_of_freedom: float) -> JointTest:
    """Test that k estimates, of shape (k,), are equal, given their (k, k) covariance and its degrees of freedom.

    It is Hotelling's test that k − 1 contrasts among them (Helmert's, though any would do) are zero.
    A contrast with no variance is left out, as between the first stages of two groups in which everyone complied.
    For groups of one study's rows, `Design.degrees_of_freedom_between` gives the degrees of freedom.
    """
    if len(estimates) < 2:
        return hotelling_test(np.nan, 0, degrees_of_freedom)
    contrasts = helmert(len(estimates))
    # Rotated to be uncorrelated, the contrasts give T² as a plain sum, from which any can be left out.
    variances, directions = np.linalg.eigh(contrasts @ covariance @ contrasts.T)
    rounding = _VARIANCE_ROUNDING * covariance.diagonal().max() + _ESTIMATE_ROUNDING * np.max(estimates**2)
    varies = variances > rounding
    differences = contrasts @ estimates @ directions[:, varies]
    t_squared = float(np.sum(differences**2 / variances[varies]))
    return hotelling_test(t_squared, int(varies.sum()), degrees_of_freedom)
