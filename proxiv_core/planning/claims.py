"""What ProxIV would claim from a study of a given size: the answer's own rule, applied to imagined studies."""

import math

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtri

from proxiv_core.fitting.scores import Estimate
from proxiv_core.inference.answer import decide
from proxiv_core.inference.bounds import Bounds
from proxiv_core.inference.robust_set import ProxyPair
from proxiv_core.planning.design import Design

_STUDIES = 35
_MULTIPLIER = 11


def _lattice_normals() -> np.ndarray:
    """Three standard normals for each imagined study, spread evenly, with shape (studies, 3).

    Random draws would make the power jump from one size to the next. These come from a Korobov lattice rule: of N
    points, point k is k·(a², a, 1) modulo N for a multiplier a, moved to the middle of its cell in the unit cube.
    """
    generator = _MULTIPLIER ** np.array([2, 1, 0])
    cells = np.outer(np.arange(_STUDIES), generator) % _STUDIES
    normals = ndtri((cells + 0.5) / _STUDIES)
    return normals / normals.std(axis=0)  # so few points miss the tails, and would have too small a variance


_DRAWS = _lattice_normals()
_FURTHEST = 10  # standard errors; a larger detectable effect only says that the set is too often unbounded
_FAR = 1e9
_NO_BOUNDS = Bounds(-_FAR, _FAR, -_FAR, _FAR, -_FAR, _FAR, True)  # a normal outcome has no limits


class Claims:
    """The sets that `decide` gives for a spread of studies with n people.

    The linear bridge gives ATE = a + bc/d (see `inference/linear_bridge.py`). `means`, of shape (4,), holds
    (a, b, c, d) in the population, and `covariance` that of their estimates. Each imagined study draws (b, c, d), and
    takes `piv` to be its a + bc/d, with `std_error`. What is left of a's error only shifts the whole set, so it is
    integrated exactly.
    """

    def __init__(self, means: np.ndarray, covariance: np.ndarray, std_error: float, design: Design, n: int) -> None:
        self._design, self._n, critical = design, n, design.critical(n)
        order = [1, 2, 3, 0]
        root = np.linalg.cholesky(covariance[np.ix_(order, order)])
        self._noise = root[3, 3]
        pieces: list[tuple[float, float]] = []
        for b, c, d, a in means[order] + _DRAWS @ root[:, :3].T:
            slopes = np.array([[1, 0, 0, 0], [0, c, b, 0], [0, 0, 0, 1]])
            pair = ProxyPair("", "", np.array([a, b * c, d]), slopes @ covariance @ slopes.T, critical)
            estimate, margin = a + b * c / d, critical * std_error
            piv = Estimate(estimate, std_error, estimate - margin, estimate + margin)
            pieces += decide(_NO_BOUNDS, piv, d**2 / covariance[3, 3], [pair]).set.intervals
        self._ends = np.array(pieces).T

    def power(self, shift: float = 0.0) -> float:
        """The chance that the set leaves out zero, if every effect were larger by `shift`."""
        below_low, below_high = self._design.chance_below(self._n, -(self._ends + shift) / self._noise)
        return float(np.clip(1 - (below_low - below_high).sum() / len(_DRAWS), 0, 1))

    def detectable_effect(self, effect: float) -> float:
        """The effect nearest zero, on the side of the population's `effect`, that has the design's power; or NaN."""
        furthest = math.copysign(_FURTHEST * self._noise, effect)

        def excess(candidate: float) -> float:
            return self.power(candidate - effect) - self._design.power

        return float(brentq(excess, 0, furthest)) if excess(0) < 0 < excess(furthest) else math.nan
