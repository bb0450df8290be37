"""The Gaussian kernel and the mixed-data product kernel, with the median heuristic."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import pdist

from proxiv_core.learning.inputs import Input
from proxiv_core.settings import BridgeSettings

_MEDIAN_ROWS = 400


@dataclass(frozen=True, eq=False)
class Kernel:
    """exp(−Σ (u − v)² / 2h²) over the numbers, times Π λ over the categories that differ."""

    numbers: Sequence[Input]
    bandwidths: np.ndarray
    categories: Sequence[Input]
    log_smoothings: Sequence[float]

    def between(self, rows: np.ndarray, others: np.ndarray) -> np.ndarray:
        left, right = (_stack(self.numbers, part) / self.bandwidths for part in (rows, others))
        exponent = left @ right.T
        exponent -= (left**2).sum(axis=1)[:, None] / 2
        exponent -= (right**2).sum(axis=1) / 2
        for item, log_smoothing in zip(self.categories, self.log_smoothings, strict=True):
            codes = item.values[rows]
            differs = np.arange(codes.max() + 1)[:, None] != item.values[others]
            exponent += (differs * log_smoothing)[codes]
        return np.exp(exponent, out=exponent)


def make_kernel(inputs: Sequence[Input], settings: BridgeSettings, shuffled_rows: np.ndarray) -> Kernel:
    sample = shuffled_rows[:_MEDIAN_ROWS]
    numbers = [item for item in inputs if item.shares is None]
    categories = [item for item in inputs if item.shares is not None]
    if settings.kernel == "gaussian" or (settings.kernel == "auto" and not categories):
        width = settings.bandwidth * _median_distance(np.hstack([item.linear_terms(sample) for item in inputs]))
        logs = [-((item.level_distance / width) ** 2) / 2 for item in categories]
        return Kernel(numbers, np.full(len(numbers), width), categories, logs)
    medians = np.array([_median_distance(item.linear_terms(sample)) for item in numbers])
    smoothings = [settings.proxy_smoothing if c.is_proxy else settings.category_smoothing for c in categories]
    return Kernel(numbers, settings.bandwidth * medians, categories, list(np.log(np.maximum(smoothings, 1e-30))))


def _stack(inputs: Sequence[Input], rows: np.ndarray) -> np.ndarray:
    return np.array([item.values[rows] for item in inputs]).reshape(len(inputs), len(rows)).T


def _median_distance(points: np.ndarray) -> float:
    """Among unequal points: where most are tied, the plain median would be zero."""
    distances = pdist(points)
    distances = distances[distances > 1e-9]
    distances.sort()  # faster here than the median's own partition
    return float(distances[[(len(distances) - 1) // 2, len(distances) // 2]].mean()) if len(distances) else 1.0
