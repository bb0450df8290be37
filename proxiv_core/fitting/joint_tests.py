"""The one test of several estimates at once, with Hotelling's correction for an estimated covariance."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import helmert
from scipy.special import fdtrc

# A contrast with less than this share of the largest variance, or of the largest squared estimate, is only rounding.
_VARIANCE_ROUNDING = 1e-10
_ESTIMATE_ROUNDING = 1e-24


class JointTest(NamedTuple):
    """An F test on `terms` and `degrees_of_freedom`.

    Its figures are NaN where there is nothing to test, so that `terms` is 0, or too few units for so many terms.
    """

    f: float
    terms: int
    degrees_of_freedom: float
    p_value: float


def hotelling_test(t_squared: float, terms: int, degrees_of_freedom: float) -> JointTest:
    """Test that q estimates d are all zero, from T² = d′V⁻¹d, where their covariance V has ν degrees of freedom.

    F = T²·(ν − q + 1)/(qν) follows the F distribution on q and ν − q + 1 degrees of freedom (Hotelling, 1931). For one
    estimate that is Student's two-sided test.
    """
    remaining = degrees_of_freedom - terms + 1
    if terms == 0 or not remaining >= 1:
        return JointTest(np.nan, terms, np.nan, np.nan)
    f = max(t_squared, 0.0) * remaining / (terms * degrees_of_freedom)
    return JointTest(float(f), terms, float(remaining), float(fdtrc(terms, remaining, f)))


def equality_test(estimates: np.ndarray, covariance: np.ndarray, degrees_of_freedom: float) -> JointTest:
    """Test that k estimates, of shape (k,), are equal, given their (k, k) covariance and its degrees of freedom.

    It is Hotelling's test that their k − 1 contrasts are zero. A contrast with no variance is left out, as between
    the first stages of two groups in which everyone complied. For groups of one study's rows,
    `Design.degrees_of_freedom_between` gives the degrees of freedom.
    """
    if len(estimates) < 2:
        return hotelling_test(np.nan, 0, degrees_of_freedom)
    contrasts = helmert(len(estimates))
    variances, directions = np.linalg.eigh(contrasts @ covariance @ contrasts.T)
    rounding = _VARIANCE_ROUNDING * covariance.diagonal().max() + _ESTIMATE_ROUNDING * np.max(estimates**2)
    varies = variances > rounding
    differences = contrasts @ estimates @ directions[:, varies]
    t_squared = float(np.sum(differences**2 / variances[varies]))
    return hotelling_test(t_squared, int(varies.sum()), degrees_of_freedom)
