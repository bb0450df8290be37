"""Resampling that respects strata and clusters."""

from collections.abc import Iterator

import numpy as np


def resample_counts(
    n: int, strata: np.ndarray | None, clusters: np.ndarray | None, rng: np.random.Generator
) -> Iterator[np.ndarray]:
    """How much each row counts in each resample, without end.

    A stratum of m units gives m − 1 draws, scaled by m/(m − 1) (Rao and Wu, 1988): drawing m would
    halve the variance in a study of pairs.
    """
    unit = np.arange(n) if clusters is None else clusters
    stratum = _stratum_of_unit(unit, strata)
    order = np.argsort(stratum, kind="stable")
    sizes = np.bincount(stratum)
    first, size = np.repeat(np.cumsum(sizes) - sizes, sizes - 1), np.repeat(sizes, sizes - 1)
    scale = (sizes / (sizes - 1))[stratum]
    while True:
        drawn = order[first + rng.integers(size)]
        yield (np.bincount(drawn, minlength=len(stratum)) * scale)[unit]


def _stratum_of_unit(unit: np.ndarray, strata: np.ndarray | None) -> np.ndarray:
    """One pool where the strata cannot be kept: a cluster spans two, or one holds a single cluster."""
    stratum = np.zeros(unit.max() + 1, dtype=int)
    if strata is None:
        return stratum
    stratum[unit] = strata
    can_keep = (stratum[unit] == strata).all() and np.bincount(stratum).min() > 1
    return stratum if can_keep else np.zeros_like(stratum)
