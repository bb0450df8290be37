"""How the estimator allows for an experiment's strata, such as its sites, when it fits the bridges.

The *bridges* carry the compliers' effect to everyone. Each is a function of the covariates X and of one of two noisy
proxies of a latent trait. The *compliance bridge* takes the proxy Z, and says how many people a complier represents. A
stratum's *effect* on a variable is the mean residual among the other units (rows or clusters) of a row's stratum, and
it is *pooled* if it is shrunk toward zero by its reliability (`strata.py`).

Strata may differ both in compliance and in the treatment's effect, and then compliers come too often from some of them.
`compliance_factors` are weights that undo that. Strata may also shift both proxies, which would then move together for
a reason other than the latent trait. `proxy_levels` are covariates that hold that shift constant.
"""

import numpy as np
from scipy.special import ndtri

from proxiv_core.learning.features import Features
from proxiv_core.learning.fitted_proxies import LEVEL
from proxiv_core.learning.inputs import Input, number
from proxiv_core.learning.strata import Strata, rate_factors
from proxiv_core.numerics import least_squares, whitening

# The strata are taken to have been formed on a variable if over this share of its variance lies between them. Even a
# split at its median puts 2/π = 64% of a normal variable's variance between the strata.
_FORMED_ON = 0.6


def compliance_factors(
    strata: Strata, arm: np.ndarray, treatment: np.ndarray, design: Features, regressors: Features
) -> np.ndarray | None:
    """Return the row weights h, of shape (n,), that even out the strata's shares of compliers.

    The compliance bridge becomes h times a function of Z and X. So h must undo only what that function cannot, and is
    made from the residuals of each arm's regression of the treatment on the `design`. The design holds the proxies as
    well as the covariates, so strata that were formed on a proxy add nothing. `regressors` are its linear terms.

    The result is None if the strata show no difference, or if there are no compliers.
    """
    is_control = arm == 0
    is_assigned = arm == 1
    control_uptake = _fitted_uptake(treatment, design, strata.weights * is_control)
    assigned_uptake = _fitted_uptake(treatment, design, strata.weights * is_assigned)
    compliance = assigned_uptake - control_uptake
    complier_share = np.average(compliance, weights=strata.weights)
    if not complier_share > 0:
        return None

    # The strata must be even after the bridge has weighted up the people who seldom comply. The bridge is not fitted
    # yet, so this approximates its weights. It is complier_share/compliance to first order, but positive and bounded.
    bridge_weights = np.exp(1 - np.maximum(compliance, 0) / complier_share)
    among_controls = strata.arm(is_control).effects(bridge_weights * (treatment - control_uptake), regressors)
    among_assigned = strata.arm(is_assigned).effects(bridge_weights * (treatment - assigned_uptake), regressors)
    on_compliance = among_assigned.minus(among_controls)
    if not on_compliance.evidence:
        return None
    factors = rate_factors(strata, bridge_weights * compliance, on_compliance)

    # The arm in which the treatment varies more keeps its factors, for the reason that the function below gives.
    if treatment[is_assigned].var() > treatment[is_control].var():
        return _with_equal_means_in_arms(strata, factors, in_fixed_arm=is_assigned)
    return _with_equal_means_in_arms(strata, factors, in_fixed_arm=is_control)


def _fitted_uptake(treatment: np.ndarray, design: Features, weights: np.ndarray) -> np.ndarray:
    """Predict every row's chance of treatment by least squares among the rows that have weight."""
    gram = design.gram_with(lambda rows: treatment[rows, None], weights)
    coefficients = least_squares(gram[:-1, :-1], gram[:-1, -1:])
    return design.times(coefficients, len(treatment))[:, 0]


def _with_equal_means_in_arms(strata: Strata, factors: np.ndarray, in_fixed_arm: np.ndarray) -> np.ndarray:
    """Shift the other arm's factors, in each stratum, to the mean of those in the fixed arm.

    A row has one unit fewer to learn from in its own arm, and a factor is curved in what it learns. So the arms' mean
    factors differ a little, and that difference would multiply the stratum's level of the outcome. The shift makes a
    factor depend slightly on the row's own treatment, so it goes to the arm in which the treatment varies less.
    """
    fixed_arm = strata.among(in_fixed_arm)
    gap = fixed_arm.mean(factors) - strata.among(~in_fixed_arm).mean(factors)
    is_shifted = ~in_fixed_arm & (fixed_arm.n_units > 0)
    return factors + gap * is_shifted


def proxy_levels(strata: Strata, residuals: np.ndarray, regressors: Features) -> list[Input]:
    """Return the strata's pooled effects on the proxies, as inputs that join the covariates in both bridges.

    `residuals` is what the covariates leave of the proxies' linear terms, with shape (terms, n), and `regressors` are
    the covariates' own linear terms. The residuals are rotated into uncorrelated combinations, from the one that
    differs least between strata to the one that differs most. Each in which the strata clearly differ gives one input.
    Taking the proxies one by one could give more inputs than a few strata have means, and a row's own proxy could
    then be read from the differences between those inputs.

    A combination that lies mostly between strata is left out, because the strata were probably formed on it. Holding
    constant something that was made from the proxies would weaken them, or tie their errors together.
    """
    covariance = (residuals * strata.weights) @ residuals.T / strata.weights.sum()
    uncorrelated = whitening(covariance) @ residuals
    _, directions = np.linalg.eigh(strata.covariation(uncorrelated))
    levels = []
    for combination in directions.T @ uncorrelated:
        # This is a one-sided test that the strata differ in the combination, whose statistic t is about normal.
        if not strata.variation(combination).t > ndtri(1 - LEVEL):
            continue
        # The covariates' slopes may have taken up part of the strata's effects, so they are refitted within strata.
        corrected = combination - strata.fit_within(combination, regressors)
        variation = strata.variation(corrected)
        total_variance = np.average(corrected**2, weights=strata.weights)
        if 0 < variation.between < _FORMED_ON * total_variance:
            pooled_effect = strata.reliability(variation) * strata.others_mean(corrected)
            levels.append(number(pooled_effect, strata.weights, is_proxy=True))
    return levels
