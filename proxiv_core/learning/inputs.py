"""Proxies and covariates on a scale that is free of their units."""

from dataclasses import dataclass

import numpy as np

from proxiv_core.numerics import normal_scores as normal_scores
from proxiv_core.numerics import standardise as standardise

_FENCE = 6.0  # standard deviations; past it, one wild value would steer a linear term


@dataclass(frozen=True, eq=False)
class Input:
    """A standardised number; or, with the `shares` of its levels, a category's codes."""

    values: np.ndarray
    shares: np.ndarray | None = None
    is_proxy: bool = False

    @property
    def level_distance(self) -> float:
        """How far apart two levels lie: for a proxy, such that it has variance 1."""
        assert self.shares is not None
        return float(np.sqrt(2 / (1 - self.shares @ self.shares))) if self.is_proxy else 2.0

    def linear_terms(self, rows: np.ndarray) -> np.ndarray:
        values = self.values[rows]
        if self.shares is None:
            return values[:, None]
        if len(self.shares) == 2:
            return (values[:, None] - self.shares[1]) * self.level_distance
        # A column for every level, so that the order of the levels does not matter under a penalty.
        return ((np.eye(len(self.shares)) - self.shares) * self.level_distance / np.sqrt(2))[values]


def category(codes: np.ndarray, weights: np.ndarray, is_proxy: bool) -> Input:
    return Input(codes, np.bincount(codes, weights) / weights.sum(), is_proxy)


def number(values: np.ndarray, weights: np.ndarray, is_proxy: bool) -> Input:
    fenced = np.clip(standardise(values, weights), -_FENCE, _FENCE)
    return Input(standardise(fenced, weights), None, is_proxy)
