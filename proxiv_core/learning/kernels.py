"""The kernel, which says how alike two rows' inputs are: 1 if they are equal, and nearer 0 the more they differ.

It lets a model follow curves: `features.py` makes regressors from each row's kernel with a few chosen rows, called
*landmarks*. An *input* is a covariate or a proxy of the latent trait, and is a standardised number or a category
(`inputs.py`). The kernel's options are in `BridgeSettings`, which the ordinary regressions use too.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np
from numpy.typing import DTypeLike
from scipy.spatial.distance import pdist

from proxiv_core.learning.inputs import Input
from proxiv_core.numerics import NEGLIGIBLE, ROUNDING
from proxiv_core.settings import BridgeSettings

# The median distance is taken among this many random rows. It is a judgement: their 80,000 pairs take about a
# millisecond, and a bandwidth need not be exact.
_ROWS_FOR_MEDIAN = 400


@dataclass(frozen=True, eq=False)
class Kernel:
    """A product of a Gaussian factor for each number and an Aitchison-Aitken factor for each category.

    Between rows u and v it is exp(−Σⱼ (uⱼ − vⱼ)²/2hⱼ²) over the numbers, whose `bandwidths` are the hⱼ. That is
    multiplied by a smoothing sₖ for each category k in which the rows differ, and `log_smoothings` holds the log sₖ.
    """

    numbers: Sequence[Input]
    bandwidths: np.ndarray
    categories: Sequence[Input]
    log_smoothings: Sequence[float]

    def against(self, landmarks: np.ndarray, dtype: DTypeLike = float) -> Callable[[np.ndarray], np.ndarray]:
        """Return a function that gives the kernel between the landmark rows and any rows, as (landmarks, rows)."""
        # The exponent −‖u − v‖²/2 is the inner product of (u, 1, −‖u‖²/2) with (v, −‖v‖²/2, 1), so one matrix product
        # gives it for all pairs. The landmarks take the first form, by exchanging their last two coordinates.
        exchanged = [*range(len(self.numbers)), -1, -2]
        landmark_points = self._extended_points(landmarks).T[:, exchanged].astype(dtype)

        # For each category, a (levels, landmarks) table of what a row with that level adds to the exponent.
        tables = []
        for category, log_smoothing in zip(self.categories, self.log_smoothings, strict=True):
            levels = np.arange(category.values.max() + 1)
            differs = levels[:, None] != category.values[landmarks]
            tables.append((differs * log_smoothing).astype(dtype))

        def between(rows: np.ndarray) -> np.ndarray:
            exponent = landmark_points @ self._extended_points(rows).astype(dtype, copy=False)
            if tables:
                by_category = (
                    table.take(category.values[rows], axis=0)
                    for category, table in zip(self.categories, tables, strict=True)
                )
                exponent += reduce(np.add, by_category).T
            return np.exp(exponent, out=exponent)

        return between

    def _extended_points(self, rows: np.ndarray) -> np.ndarray:
        """Return (v, −‖v‖²/2, 1) for each row's numbers v, in units of their bandwidths, as (numbers + 2, rows)."""
        points = np.ones((len(self.numbers) + 2, len(rows)))
        scaled = points[:-2]
        for coordinate, number, bandwidth in zip(scaled, self.numbers, self.bandwidths, strict=True):
            np.divide(number.values[rows], bandwidth, out=coordinate)
        points[-2] = np.einsum("ij,ij->j", scaled, scaled) / -2
        return points


def make_kernel(inputs: Sequence[Input], settings: BridgeSettings, shuffled_rows: np.ndarray) -> Kernel:
    """Build the kernel that the settings ask for. Bandwidths are multiples of a median distance between rows."""
    sample = shuffled_rows[:_ROWS_FOR_MEDIAN]
    numbers = [item for item in inputs if item.is_number]
    categories = [item for item in inputs if not item.is_number]

    if settings.kernel == "gaussian" or (settings.kernel == "auto" and not categories):
        # All inputs share one bandwidth, and a category enters through the distance between its levels.
        points = np.hstack([item.linear_terms(sample) for item in inputs])
        bandwidth = settings.bandwidth * _median_distance(points)
        log_smoothings = [-((category.level_distance / bandwidth) ** 2) / 2 for category in categories]
        return Kernel(numbers, np.full(len(numbers), bandwidth), categories, log_smoothings)

    # Otherwise each number has its own bandwidth, and each category takes its smoothing from the settings.
    median_distances = np.array([_median_distance(number.linear_terms(sample)) for number in numbers])
    smoothings = [
        settings.proxy_smoothing if category.is_proxy else settings.category_smoothing for category in categories
    ]
    log_smoothings = list(np.log(np.maximum(smoothings, ROUNDING)))  # a smoothing may be zero
    return Kernel(numbers, settings.bandwidth * median_distances, categories, log_smoothings)


def _median_distance(points: np.ndarray) -> float:
    """Return the median distance between unequal (rows, coordinates) points, or 1 if all of them are equal.

    Equal points are left out because, where most are tied, the plain median would be zero.
    """
    distances = pdist(points)
    distances = distances[distances > NEGLIGIBLE]
    if not len(distances):
        return 1.0
    distances.sort()  # here this is faster than np.median's partition
    lower_middle = distances[(len(distances) - 1) // 2]
    upper_middle = distances[len(distances) // 2]
    return float(lower_middle + upper_middle) / 2
