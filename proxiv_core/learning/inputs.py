"""Proxies and covariates as the models take them, on a scale that does not depend on their units.

An *input* is either of those. The proxies are noisy measures of the latent trait that drives both compliance and the
treatment's effect. Every model penalises its slopes or measures distances between rows, so it would otherwise change
when a column went from metres to feet.
"""

from dataclasses import dataclass

import numpy as np

from proxiv_core.numerics import normal_scores as normal_scores
from proxiv_core.numerics import standardise as standardise

_CAP = 6.0  # standard deviations; past it, one wild value would steer a linear term


@dataclass(frozen=True, eq=False)
class Input:
    """One proxy or covariate, whose `values` have shape (n,).

    For a number they are standardised, and `shares` is None. For a category they are the codes of its levels, counted
    from 0, and `shares` holds each level's share of the people.
    """

    values: np.ndarray
    shares: np.ndarray | None = None
    is_proxy: bool = False

    @property
    def is_number(self) -> bool:
        return self.shares is None

    @property
    def level_distance(self) -> float:
        """The distance between any two levels of a category, on the scale of a standardised number.

        For a proxy it is √(2/(1 − Σ shares²)), which gives the proxy a total variance of 1. For a covariate it is 2, as
        between the standardised values of two equal groups, so that a rare level does not lie far from all the others.
        """
        assert self.shares is not None
        if self.is_proxy:
            return float(np.sqrt(2 / (1 - self.shares @ self.shares)))
        return 2.0

    @property
    def n_linear_terms(self) -> int:
        return 1 if self.shares is None or len(self.shares) == 2 else len(self.shares)

    def linear_terms(self, rows: np.ndarray) -> np.ndarray:
        """Return the input's centred regressors in these rows, as (rows, `n_linear_terms`).

        A category's are indicators, scaled so that any two levels lie `level_distance` apart. With more than two
        levels, each has a column. Leaving one out would make a penalised fit depend on the levels' order.
        """
        values = self.values[rows]
        if self.shares is None:
            return values[:, None]
        if len(self.shares) == 2:
            return (values[:, None] - self.shares[1]) * self.level_distance
        by_level = (np.eye(len(self.shares)) - self.shares) * self.level_distance / np.sqrt(2)
        return by_level[values]


def category(codes: np.ndarray, weights: np.ndarray, is_proxy: bool) -> Input:
    return Input(codes, np.bincount(codes, weights) / weights.sum(), is_proxy)


def number(values: np.ndarray, weights: np.ndarray, is_proxy: bool) -> Input:
    """Standardise a number, cap it, and standardise it again."""
    within_cap = capped(standardise(values, weights))
    return Input(standardise(within_cap, weights), None, is_proxy)


def capped(standardised: np.ndarray) -> np.ndarray:
    """Pull in the values that lie so far out that they would steer a slope by themselves."""
    return np.clip(standardised, -_CAP, _CAP)
