"""The statistics that the diagnostics read from the linear bridge: what the proxies and compliance still vary with.

The notation is that of `linear_bridge.py`. Each statistic is given the regressors T.
"""

import numpy as np

from proxiv_core.fitting.scores import joint_p_value
from proxiv_core.inference.complier_regression import fewest_rows
from proxiv_core.inference.linear_bridge import LinearBridge
from proxiv_core.inference.robust_set import LARGEST_SHARE
from proxiv_core.learning.strata import Strata
from proxiv_core.numerics import projection
from proxiv_core.study import Variable

# The proxies' covariance between strata counts only if it exceeds this many standard errors. It is a judgement, and
# strict, because the share is used for a serious warning.
_CLEARLY_BETWEEN_STRATA = 4


def compliance_p_value(bridge: LinearBridge) -> float:
    """Test that b = mean(W̃(1 − hψᴬ)) is zero: that compliers have everyone's W, so there is nothing to correct."""
    scores = bridge.variates.outcome_side * bridge.regression.imbalance
    return joint_p_value(bridge.study, scores)


def balance_p_value(bridge: LinearBridge, propensity: np.ndarray) -> float:
    """Test that the instrument is unrelated to the proxies: that mean[V(R − π)] = 0 for each proxy's residual V."""
    study = bridge.study
    proxies = bridge.encoded((*study.treatment_proxies, *study.outcome_proxies))
    # This regression is among everyone, because one among compliers would itself depend on the instrument.
    residuals = proxies - projection(proxies, bridge.regression.design, study.weights)
    return joint_p_value(study, residuals * (study.instrument - propensity))


def small_levels_t(bridge: LinearBridge, category: Variable) -> float:
    """Return the t statistic for differences in compliance among the levels that are too small for a regressor.

    It tests for variance between those levels in the imbalance 1 − hψᴬ, and is zero unless there are two of them.
    """
    study = bridge.study
    level_is_small = np.bincount(category.values) < fewest_rows(study, bridge.regression.uptake)
    if level_is_small.sum() < 2:
        return 0.0
    weights_in_small_levels = study.weights * level_is_small[category.values]
    levels = Strata(category.values, np.arange(study.n), weights_in_small_levels)
    return levels.variation(levels.centred(bridge.regression.imbalance)).t


def share_between_strata(bridge: LinearBridge, strata: Strata) -> float:
    """Return the share of the proxies' covariance that lies between strata, and that the bridge has not removed.

    Let z and w be the strongest pair of canonical variates, before T takes in the proxies' means in the strata. With z̄
    the mean of z among the other units of a row's stratum, their covariance between strata is mean(z̄w), whatever the
    strata's sizes, and the rest of mean(zw) lies within strata. The share is

        1 − (the covariance within strata) / (the covariance that is left once T has those means).

    It is zero unless the covariance between strata is clearly positive.
    """
    study = bridge.study
    variates = bridge.without_proxy_levels().variates
    # The variates are centred among compliers. How far everyone lies from compliers owes nothing to the strata.
    z = strata.centred(variates.treatment_side[0])
    w = strata.centred(variates.outcome_side[0])

    products = strata.others_mean(z) * w * (strata.n_units > 1)
    between = study.mean(products)
    # Each pair of rows enters the products twice, which doubles the variance that the rows show.
    std_error = np.sqrt(2 * study.covariance_of_mean(products - between, credit_blocks=False))
    if not between > _CLEARLY_BETWEEN_STRATA * std_error:
        return 0.0

    within = study.mean(z * w) - between
    levels = np.array([np.ones(study.n), *(level.values for level in bridge.proxy_levels)])
    left = study.mean((z - projection(z, levels, study.weights)) * w)
    if not left > 0:
        return 0.0
    return float(np.clip(1 - within / left, 0, LARGEST_SHARE))
