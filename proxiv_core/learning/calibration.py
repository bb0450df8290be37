"""Raking: the weights nearest to given ones that reproduce known totals (Deville and Särndal, 1992)."""

import numpy as np

_RIDGE = 1e-2  # a total that no weights can reach is then only approached


def calibrated(weights: np.ndarray, terms: np.ndarray, totals: np.ndarray) -> np.ndarray:
    """`terms` has a standardised line for each total."""
    slopes = np.zeros(len(terms))
    for _ in range(50):
        raked = weights * np.exp(slopes @ terms)
        curvature = terms * raked @ terms.T + _RIDGE * np.eye(len(terms))
        step = np.linalg.solve(curvature, totals - terms @ raked - _RIDGE * slopes)
        largest = np.abs(step @ terms).max()
        slopes += step / max(largest, 1)
        if largest < 1e-8:
            break
    return weights * np.exp(np.clip(slopes @ terms, -3, 3))
