"""Recognising weights that only undo unequal chances of assignment, and dividing that factor out.

Sampling weights are fixed before assignment, so they cannot go with the arm that was drawn. Weights such as
1/P(own arm) do. The estimators divide by that probability themselves, and so would correct for it twice.

A unit is whatever was assigned as one: a cluster, or else a row. R is its arm, 1 if assigned and 0 if a control, and π
is its probability of being assigned (`propensity`). Let an assigned unit weigh g times as much as a control in its
stratum. Then each weight is multiplied by (πg + 1 − π)/gᴿ, which removes that factor and keeps the stratum's expected
total. The ratio g is estimated in two steps: log g is first fitted as a straight line in logit π, and then each stratum
may depart from that line. Each step is taken only on strong evidence.
"""

import numpy as np
from scipy.special import chdtrc, expit, fdtrc, logit

from proxiv_core.numerics import NEGLIGIBLE, ROUNDING, least_squares
from proxiv_core.study.assignment import (
    DESIGN_LEVEL,
    arm_of_most,
    assigned_units,
    group_means,
    of_units,
    variance_within,
)

# Newton's method usually needs fewer than ten steps. The limit only stops a fit that has no finite solution.
_MOST_NEWTON_STEPS = 50


def without_arm_factor(
    weights: np.ndarray, arm: np.ndarray, propensity: np.ndarray, strata: np.ndarray, clusters: np.ndarray | None
) -> np.ndarray | None:
    """Return the weights without any factor that depends on the arm drawn, or None if they show no such factor.

    Every array has an entry for each row. In the private functions below, they have one for each unit.
    """
    units = assigned_units(arm, strata, clusters)
    unit_strata = of_units(units, strata)
    unit_propensity = group_means(units, propensity)
    unit_arm = arm_of_most(units, arm)
    unit_weights = group_means(units, weights / weights.mean())

    common_log_ratio = _common_log_ratio(unit_weights, unit_arm, unit_propensity, unit_strata)
    without_common_ratio = unit_weights * np.exp(-unit_arm * common_log_ratio)
    log_ratio = common_log_ratio + _log_ratios_of_strata(without_common_ratio, unit_arm, unit_strata)
    if not log_ratio.any():
        return None
    ratio = np.exp(log_ratio)
    factors = (unit_propensity * ratio + 1 - unit_propensity) / ratio**unit_arm
    return weights * factors[units]


def _common_log_ratio(weights: np.ndarray, arm: np.ndarray, propensity: np.ndarray, strata: np.ndarray) -> np.ndarray:
    """Estimate each unit's log g as a line in logit π, or as zero unless a score test finds a difference by arm.

    Weighting the assigned by g adds log g to the log-odds of being assigned. So log g is the difference between two
    logistic regressions of the arm, with logit π as an offset: one weighted, and one not.
    """
    log_odds = logit(propensity)
    ones = np.ones(len(arm))
    regressors = np.array([ones])
    if np.ptp(log_odds) > NEGLIGIBLE:
        regressors = np.array([ones, log_odds - log_odds.mean()])

    def chi_squared(unit_weights: np.ndarray, variance_factor: np.ndarray | float = 1.0) -> float:
        """Return the score statistic for the hypothesis that π describes the arms under these weights."""
        score = regressors @ (unit_weights * (arm - propensity))
        variances = unit_weights**2 * propensity * (1 - propensity) * variance_factor
        # The ridge keeps weights that differ only by rounding from passing for evidence.
        information = regressors * variances @ regressors.T + ROUNDING * np.eye(len(regressors))
        return float(score @ np.linalg.solve(information, score))

    # The test compares weights within strata. Drawing a fixed number from a stratum's m units, and not tossing a coin
    # for each, multiplies the score's variance by m/(m − 1).
    stratum_sizes = np.bincount(strata)[strata]
    deviations = weights - group_means(strata, weights)[strata]
    statistic = chi_squared(deviations, variance_factor=stratum_sizes / np.maximum(stratum_sizes - 1, 1))
    goes_with_arm = chdtrc(len(regressors), statistic) < DESIGN_LEVEL

    # A stated π may fit the arms better with the weights than without, as when one arm was subsampled. The weights then
    # restore the design, and must stay.
    if not (goes_with_arm and chi_squared(ones) < chi_squared(weights)):
        return np.zeros(len(arm))
    return _logistic_shift(arm, log_odds, regressors, weights) - _logistic_shift(arm, log_odds, regressors, ones)


def _logistic_shift(arm: np.ndarray, offset: np.ndarray, regressors: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Fit a weighted logistic regression of the arm by Newton's method, and return what it adds to the offset."""
    shift = np.zeros(len(arm))
    for _ in range(_MOST_NEWTON_STEPS):
        fitted = expit(offset + shift)
        information = regressors * (weights * fitted * (1 - fitted)) @ regressors.T
        score = regressors @ (weights * (arm - fitted))
        step = least_squares(information, score) @ regressors
        # A long step could overshoot, so no step changes any log-odds by more than 1.
        step_size = np.abs(step).max()
        shift += step / max(step_size, 1)
        if step_size < NEGLIGIBLE:
            break
    return shift


def _log_ratios_of_strata(weights: np.ndarray, arm: np.ndarray, strata: np.ndarray) -> np.ndarray:
    """Estimate for each unit its own stratum's log g. It is zero unless an F test finds that the arms' weights differ.

    The test is an analysis of variance of the log weights, by arm within stratum. Each stratum's log ratio of its arms'
    mean weights is then shrunk toward zero by its reliability, as in empirical Bayes.
    """
    no_ratio = np.zeros(len(arm))
    n_strata = int(strata.max()) + 1
    cells = 2 * strata + arm
    cell_sizes = np.bincount(cells, minlength=2 * n_strata).reshape(n_strata, 2)
    log_weights = np.log(weights)
    mean_square_within = variance_within(cells, log_weights)
    if n_strata == 1 or not cell_sizes.all() or np.isnan(mean_square_within):
        return no_ratio

    # A difference between arms of n₀ and n₁ units has the variance of a mean of n₀n₁/(n₀ + n₁) of them.
    effective_sizes = cell_sizes.prod(axis=1) / cell_sizes.sum(axis=1)
    control_logs, assigned_logs = group_means(cells, log_weights).reshape(n_strata, 2).T
    mean_square_between = float(np.mean(effective_sizes * (assigned_logs - control_logs) ** 2))
    f_statistic = mean_square_between / max(mean_square_within, ROUNDING)
    if fdtrc(n_strata, len(arm) - 2 * n_strata, f_statistic) >= DESIGN_LEVEL:
        return no_ratio

    # Reliability is the true variance of the strata's log ratios, over that variance plus a stratum's sampling noise.
    variance_of_log_ratios = (mean_square_between - mean_square_within) / effective_sizes.mean()
    reliability = variance_of_log_ratios / (variance_of_log_ratios + mean_square_within / effective_sizes)
    control_means, assigned_means = group_means(cells, weights).reshape(n_strata, 2).T
    log_ratios = np.log(assigned_means) - np.log(control_means)
    return (reliability * log_ratios)[strata]
