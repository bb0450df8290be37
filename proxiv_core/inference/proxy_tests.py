"""Statistics for the checks on the proxies: whether they predict compliance, are balanced, or merely follow the strata.

The proxies are two sets of measures, Z and W, of a latent trait that drives compliance. Each statistic is read from the
linear model of `linear_bridge.py`, and is adjusted for its regressors T, which are made from the covariates.

R is the arm, and π the chance of being assigned. ψᴬ is each row's score for the effect of assignment on treatment, so
weighting by it picks out the compliers. The weights h make compliers match everyone in T, so the *imbalance* 1 − hψᴬ is
related only to what else sets compliers apart. A *canonical variate* is the combination of one set's proxies that
measures a trait (`canonical.py`), and W̃ is that of W, with T regressed out.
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
    """Test that mean(W̃(1 − hψᴬ)) is zero: that compliers have everyone's W, so there is nothing to correct."""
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

    It tests for variance between those levels in the imbalance 1 − hψᴬ, and is zero unless there are at least two.
    """
    study = bridge.study
    level_is_small = np.bincount(category.values) < fewest_rows(study, bridge.regression.uptake)
    if level_is_small.sum() < 2:
        return 0.0
    weights_in_small_levels = study.weights * level_is_small[category.values]
    # `Strata` does the analysis of variance, with the levels as its strata and each row as a unit.
    levels = Strata(category.values, np.arange(study.n), weights_in_small_levels)
    return levels.variation(levels.centred(bridge.regression.imbalance)).t


def share_between_strata(bridge: LinearBridge, strata: Strata) -> float:
    """Return the share of the proxies' covariance that lies between strata, and that the bridge has not removed.

    Proxies that both follow the site would move together without any latent trait, and so look stronger than they are.

    Let z and w be the strongest pair of canonical variates, before T takes in the proxies' means in the strata. With z̄
    the mean of z among the other units (clusters, or else rows) of a row's stratum, their covariance between strata is
    mean(z̄w), whatever the strata's sizes, and the rest of mean(zw) lies within strata. The share is

        1 − (the covariance within strata) / (the covariance that is left once T has those means).

    It is zero unless the covariance between strata is clearly positive.
    """
    study = bridge.study
    variates = bridge.without_proxy_levels().variates
    # The variates have a mean of zero among compliers only. They are centred again, or the product of their overall
    # means would count as covariance between strata.
    z = strata.centred(variates.treatment_side[0])
    w = strata.centred(variates.outcome_side[0])

    products = strata.others_mean(z) * w * (strata.n_units > 1)
    between = study.mean(products)
    # Each pair of rows enters the products twice, which doubles the variance that the rows show.
    std_error = np.sqrt(2 * study.covariance_of_mean(products - between, credit_blocks=False))
    if not between > _CLEARLY_BETWEEN_STRATA * std_error:
        return 0.0

    within = study.mean(z * w) - between
    stratum_means = np.array([np.ones(study.n), *(means.values for means in bridge.proxy_levels)])
    left = study.mean((z - projection(z, stratum_means, study.weights)) * w)
    if not left > 0:
        return 0.0
    return float(np.clip(1 - within / left, 0, LARGEST_SHARE))
