"""Textbook formulas on dense arrays, for tests to compare with. Nothing here imports the library.

Rows are the first axis, and weights average 1.
"""

import numpy as np
from scipy import optimize, stats


def covariance_of_mean(influence, weights):
    """CR2 for a weighted mean of independent rows: Σ w²φφᵀ/(1 − w/n), over n²."""
    n = len(weights)
    totals = influence.T * weights / np.sqrt(1 - weights / n)
    return totals @ totals.T / n**2


def mean_with_error(scores, weights):
    mean = np.average(scores, weights=weights)
    return mean, np.sqrt(covariance_of_mean(scores - mean, weights))


def jacobian(function, point, step=1e-6):
    """Central differences, by (coordinate, value)."""
    moves = step * np.eye(len(point))
    return np.array([(function(point + move) - function(point - move)) / (2 * step) for move in moves])


def influence_of(statistic, weights):
    """The infinitesimal jackknife: n times the derivative of a statistic in each row's weight."""
    return len(weights) * jacobian(statistic, weights)


def least_squares(design, response, weights):
    root = np.sqrt(weights)
    return np.linalg.lstsq(design * root[:, None], (response.T * root).T, rcond=None)[0]


def standardised(values, weights):
    centred = values - np.average(values, weights=weights)
    return centred / np.sqrt(np.average(centred**2, weights=weights))


def normal_scores(values, weights):
    """Standardised normal quantiles of weighted mid-ranks, kept half a row from either end."""
    below = (values[None, :] < values[:, None]) @ weights
    tied = (values[None, :] == values[:, None]) @ weights
    half_row = 0.5 / len(values)
    return standardised(stats.norm.ppf(np.clip((below + tied / 2) / weights.sum(), half_row, 1 - half_row)), weights)


def crossings(function, low, high):
    """Every root of a function that changes sign on a fine grid."""
    grid = np.linspace(low, high, 801)
    signs = np.sign([function(point) for point in grid])
    return [optimize.brentq(function, grid[i], grid[i + 1]) for i in np.flatnonzero(signs[:-1] != signs[1:])]
