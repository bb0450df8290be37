"""What was really assigned, read from the data: the units, their chances, and weights that only repeat the design.

Arrays are by row unless their names say otherwise. Strata, clusters and units are numbered from 0.
"""

import numpy as np
import pandas as pd
from scipy.special import chdtrc, expit, fdtrc, logit

WHOLE = 0.9  # the agreement in arm above which groups were assigned whole; below 1, to forgive a miscoded row
MOST_STRAY = 0.025  # about the share of miscoded rows that this forgives
_UNRELATED = 0.25  # arms that correlate less across strata were drawn apart
_LEVEL = 0.001  # weights are changed only on strong evidence


def crossed(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Number the combinations of two numberings, by first appearance."""
    return pd.factorize(first.astype(np.int64) * (int(second.max()) + 1) + second)[0]


def group_means(groups: np.ndarray, values: np.ndarray) -> np.ndarray:
    return np.bincount(groups, values) / np.maximum(np.bincount(groups), 1)


def variance_within(groups: np.ndarray, values: np.ndarray) -> float:
    """The pooled variance about each group's own mean; NaN if no group has two members."""
    spare = len(values) - np.count_nonzero(np.bincount(groups))
    residuals = values - group_means(groups, values)[groups]
    return float(residuals @ residuals / spare) if spare else np.nan


def agreement(groups: np.ndarray, arm: np.ndarray, strata: np.ndarray) -> float:
    """The intraclass correlation of the arm, given the strata: 1 if groups were assigned whole, 0 if rows were."""
    return 1 - variance_within(groups, arm) / (variance_within(strata, arm) or np.nan)


def were_assigned_whole(groups: np.ndarray, arm: np.ndarray, strata: np.ndarray) -> bool:
    """Whether each group's rows share an arm, but for a few that may be miscoded."""
    is_pure = (of_units(groups, arm)[groups] == arm).all()
    return bool(is_pure or agreement(groups, arm, strata) > WHOLE)


def arm_of_most(units: np.ndarray, arm: np.ndarray) -> np.ndarray:
    """By unit, the arm of most of its rows, as 0 or 1."""
    return np.round(group_means(units, arm)).astype(int)


def outside_the_majority(groups: np.ndarray, codes: np.ndarray) -> np.ndarray:
    """The rows whose code is not held by most of their group. In a tie, that is all of the group."""
    parts = crossed(groups, codes)
    return 2 * np.bincount(parts)[parts] <= np.bincount(groups)[groups]


def assigned_units(arm: np.ndarray, strata: np.ndarray, clusters: np.ndarray | None) -> np.ndarray:
    """Each row's unit of assignment: its cluster's part of its stratum, or the row itself if clusters mix the arms."""
    if clusters is not None and were_assigned_whole(parts := crossed(clusters, strata), arm, strata):
        return parts
    return np.arange(len(arm))


def of_units(units: np.ndarray, values: np.ndarray) -> np.ndarray:
    """By unit, the value that its rows share."""
    shared = np.empty(units.max() + 1, dtype=values.dtype)
    shared[units] = values
    return shared


def share_assigned(arm: np.ndarray, strata: np.ndarray, clusters: np.ndarray | None) -> np.ndarray:
    """The assignment probability: the share of the stratum's units that were assigned.

    A share of rows or of weights would depend on which units happened to be drawn, and so bias the estimates wherever
    size goes with the outcome (Middleton and Aronow, 2015).
    """
    units = assigned_units(arm, strata, clusters)
    return group_means(of_units(units, strata), group_means(units, arm))[strata]


def numbers_restart(arm: np.ndarray, strata: np.ndarray, clusters: np.ndarray) -> bool:
    """Whether a cluster's number has one arm in each stratum, drawn afresh in the next: then it names several."""
    parts = crossed(clusters, strata)
    is_only_a_slip = outside_the_majority(clusters, strata).mean() <= MOST_STRAY
    if is_only_a_slip or not agreement(parts, arm, strata) > WHOLE:
        return False
    stratum, part_arm = of_units(parts, strata), group_means(parts, arm)
    surprise = part_arm - group_means(stratum, part_arm)[stratum]
    return bool(variance_within(of_units(parts, clusters), surprise) > (1 - _UNRELATED) * surprise.var())


def without_arm_factor(
    weights: np.ndarray, arm: np.ndarray, chance: np.ndarray, strata: np.ndarray, clusters: np.ndarray | None
) -> np.ndarray | None:
    """The weights less any factor that depends on the arm drawn; None if they show none.

    Sampling weights are fixed before assignment, so they cannot go with the arm. Weights such as 1/P(own arm) do, and
    the estimators, which divide by that probability themselves, would apply them twice. If an assigned unit weighs
    g times a control in its stratum, each weight is multiplied by (πg + 1 − π)/gᴿ, which keeps the stratum's
    expected total. First log g is fitted as a line in logit π, and then each stratum may depart from that line.
    """
    units = assigned_units(arm, strata, clusters)
    stratum, unit_chance = of_units(units, strata), group_means(units, chance)
    unit_arm, unit_weights = np.round(group_means(units, arm)), group_means(units, weights / weights.mean())
    log_ratio = _common_log_ratio(unit_weights, unit_arm, unit_chance, stratum)
    log_ratio += _own_log_ratios(unit_weights * np.exp(-unit_arm * log_ratio), unit_arm, stratum)
    if not log_ratio.any():
        return None
    ratio = np.exp(log_ratio)
    return weights * ((unit_chance * ratio + 1 - unit_chance) / ratio**unit_arm)[units]


def _common_log_ratio(weights: np.ndarray, arm: np.ndarray, chance: np.ndarray, strata: np.ndarray) -> np.ndarray:
    """By unit, how much weighting shifts the log-odds of being assigned; zero unless a score test finds a shift."""
    log_odds = logit(chance)
    terms = np.array([np.ones(len(arm)), log_odds - log_odds.mean()])[: 2 if np.ptp(log_odds) > 1e-9 else 1]

    def misfit(by: np.ndarray, inflation: np.ndarray | float = 1.0) -> float:
        score = terms @ (by * (arm - chance))
        information = terms * (by**2 * chance * (1 - chance) * inflation) @ terms.T
        return float(score @ np.linalg.solve(information + 1e-12 * np.eye(len(terms)), score))

    def shift(by: np.ndarray) -> np.ndarray:
        fitted = np.zeros(len(arm))
        for _ in range(50):
            share = expit(log_odds + fitted)
            step = (
                np.linalg.lstsq(terms * (by * share * (1 - share)) @ terms.T, terms @ (by * (arm - share)))[0] @ terms
            )
            fitted += step / max(np.abs(step).max(), 1)
            if np.abs(step).max() < 1e-10:
                break
        return fitted

    sizes, even = np.bincount(strata)[strata], np.ones(len(arm))
    spread = weights - group_means(strata, weights)[strata]
    goes_with_arm = chdtrc(len(terms), misfit(spread, sizes / np.maximum(sizes - 1, 1))) < _LEVEL
    # A stated probability may describe the weighted sample, and then the weights must stay.
    return shift(weights) - shift(even) if goes_with_arm and misfit(even) < misfit(weights) else np.zeros(len(arm))


def _own_log_ratios(weights: np.ndarray, arm: np.ndarray, strata: np.ndarray) -> np.ndarray:
    """By unit, its stratum's log ratio of the arms' mean weights, shrunk by its noise; zero unless F is large."""
    cells, n_strata, logs = 2 * strata + arm.astype(int), int(strata.max()) + 1, np.log(weights)
    sizes = np.bincount(cells, minlength=2 * n_strata).reshape(-1, 2)
    noise = variance_within(cells, logs)
    if n_strata == 1 or not sizes.all() or np.isnan(noise):
        return np.zeros(len(arm))
    precision = sizes.prod(axis=1) / sizes.sum(axis=1)
    signal = float(np.mean(precision * np.diff(group_means(cells, logs))[::2] ** 2))
    if fdtrc(n_strata, len(arm) - 2 * n_strata, signal / max(noise, 1e-12)) >= _LEVEL:
        return np.zeros(len(arm))
    spread = (signal - noise) / precision.mean()
    return (np.diff(np.log(group_means(cells, weights)))[::2] * spread / (spread + noise / precision))[strata]
