"""The power of ProxIV's own answer, which is lower than that of the estimator's interval.

The answer is widened to include the weak-proxy-robust set, and is only a range if the proxies prove weak. So that the
planner keeps no copy of that rule, it applies `inference.answer.decide` itself to a few imagined studies.
"""

import math

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtri

from proxiv_core.fitting.scores import Estimate
from proxiv_core.inference.answer import decide
from proxiv_core.inference.bounds import Bounds
from proxiv_core.inference.confidence_set import ConfidenceSet
from proxiv_core.inference.robust_set import ProxyPair
from proxiv_core.planning.design import Design

# The lattice rule below. Its size is a judgement, which trades accuracy against the speed of the Planner's sliders.
_STUDIES = 35
_MULTIPLIER = 11


def _lattice_normals() -> np.ndarray:
    """Return three standard normals for each imagined study, spread evenly, with shape (studies, 3).

    Random draws would make the power jump from one size to the next. These come from a Korobov lattice rule: of N
    points, point k is k·(a², a, 1) modulo N for a multiplier a, moved to the middle of its cell in the unit cube.
    """
    generator = _MULTIPLIER ** np.array([2, 1, 0])
    cells = np.outer(np.arange(_STUDIES), generator) % _STUDIES
    normals = ndtri((cells + 0.5) / _STUDIES)
    return normals / normals.std(axis=0)  # so few points miss the tails, and would have too small a variance


_DRAWS = _lattice_normals()
_FURTHEST = 10  # standard errors; a larger detectable effect only says that the set is too often unbounded
# A normal outcome has no limits, so the bounds never take the place of the proxies' set.
_FAR = 1e9
_NO_BOUNDS = Bounds(
    low=-_FAR, high=_FAR, ci_low=-_FAR, ci_high=_FAR, outcome_low=-_FAR, outcome_high=_FAR, is_observed_range=True
)


class Claims:
    """The confidence sets that ProxIV would give in studies of n people, and the chance that one leaves out zero.

    A linear bridge gives ATE = a + bc/d, where a is the estimate from the covariates alone and d is the proxies'
    covariance among compliers (see `inference/linear_bridge.py`). In a large study the estimates of (a, b, c, d) are
    jointly normal, with these `means`, of shape (4,), and this `covariance`, of shape (4, 4).

    Each imagined study draws (b, c, d), and takes a at its mean given them. Its `piv` is a + bc/d, with `std_error`.
    The rest of a's error only shifts the whole set, so it need not be drawn: `power` integrates over it exactly.
    """

    def __init__(self, means: np.ndarray, covariance: np.ndarray, std_error: float, design: Design, n: int) -> None:
        self._design = design
        self._n = n
        # With a last, the last diagonal element of the Cholesky root is its standard deviation given the other three.
        a_last = [1, 2, 3, 0]
        root = np.linalg.cholesky(covariance[np.ix_(a_last, a_last)])
        self._sd_of_shift = root[3, 3]
        studies = means[a_last] + _DRAWS @ root[:, :3].T

        critical_value = design.critical_value(n)
        intervals: list[tuple[float, float]] = []
        for b, c, d, a in studies:
            intervals += _answer(a, b, c, d, covariance, std_error, critical_value).intervals
        self._lows, self._highs = np.array(intervals).T

    def power(self, shift: float = 0.0) -> float:
        """Compute the chance that the set leaves out zero, if every effect were larger by `shift`.

        If the rest of a's error is e, an interval holds zero when −high ≤ e ≤ −low. The intervals of one set are
        disjoint, so their chances add up.
        """
        chance_not_above_zero = self._design.cdf(self._n, -(self._lows + shift) / self._sd_of_shift)
        chance_below_zero = self._design.cdf(self._n, -(self._highs + shift) / self._sd_of_shift)
        chance_of_holding_zero = (chance_not_above_zero - chance_below_zero).sum() / _STUDIES
        return float(np.clip(1 - chance_of_holding_zero, 0, 1))

    def detectable_effect(self, effect: float) -> float:
        """Find the ATE, on the same side of zero as the population's `effect`, that has the design's power; or NaN."""
        furthest = math.copysign(_FURTHEST * self._sd_of_shift, effect)

        def power_to_spare(candidate: float) -> float:
            return self.power(shift=candidate - effect) - self._design.power

        if power_to_spare(0) < 0 < power_to_spare(furthest):
            return float(brentq(power_to_spare, 0, furthest))
        return math.nan


def _answer(
    a: float, b: float, c: float, d: float, covariance: np.ndarray, std_error: float, critical_value: float
) -> ConfidenceSet:
    """Return ProxIV's set for a study that estimated these four means."""
    # The robust set takes (a, bc, d), whose covariance comes by the delta method.
    jacobian = np.array([[1, 0, 0, 0], [0, c, b, 0], [0, 0, 0, 1]])
    pair = ProxyPair("", "", np.array([a, b * c, d]), jacobian @ covariance @ jacobian.T, critical_value)
    estimate = a + b * c / d
    margin = critical_value * std_error
    piv = Estimate(estimate, std_error, estimate - margin, estimate + margin)
    proxy_f = d**2 / covariance[3, 3]
    return decide(_NO_BOUNDS, piv, proxy_f, [pair]).set
