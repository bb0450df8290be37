"""`piv`, the default estimator: the bridges of Yao and Yin (2026), fitted to contrasts that adjust for the proxies too.

It estimates the average treatment effect where not everyone complies. Z and W are two noisy proxies of a latent trait
that drives both compliance and the effect, and X are the covariates. The *contrasts* ψʸ and ψᴬ are each row's augmented
inverse probability weighted signal of what assignment does to the outcome and to uptake (`fitting/crossfit.py`).

The *outcome bridge* μ(W, X) stands in for a person's effect, and solves E[ψʸ − μψᴬ | Z, X] = 0. The *compliance bridge*
q(Z, X) says how many people a complier represents, and solves E[1 − qψᴬ | W, X] = 0 (`learning/minimax.py`). Where
strata differ in compliance, q also holds a factor that evens them out (`learning/strata_in_bridges.py`).

The estimate is the mean of the score μ + q(ψʸ − μψᴬ), whose bias is the product of the two bridges' errors. A
`CrossFit` is one random split into folds, and `fitting/scores.py` turns the scores of repeated splits into an interval.
"""

import numpy as np

from proxiv_core.fitting.bridges import Equations
from proxiv_core.fitting.crossfit import Contrasts, CrossFit
from proxiv_core.fitting.scores import Linearised, mean_of
from proxiv_core.learning.minimax import MomentCondition


def equations(fit: CrossFit) -> Equations:
    """Set up E[t − ψᴬf | the other proxy, X] = 0, with t = ψʸ for f = μ, and t = 1 for f = q."""

    def make_condition() -> MomentCondition:
        # Nesting gives each fold its own contrasts for its training rows, from regressions that never saw the fold.
        contrasts = fit.instrument_contrasts("ZWX", nested=True)
        return MomentCondition(slope=contrasts.uptake, target=contrasts.outcome, adjoint_target=np.ones(fit.study.n))

    return Equations(fit, "augmented", fit.training, make_condition, fit.compliance_factors)


def bridge_values(fit: CrossFit) -> list[np.ndarray]:
    """Return μ and q, each of shape (n,), from the bridges that were fitted without the row's fold."""
    key = ("augmented", fit.settings.tuning, fit.settings.outcome_bridge, fit.settings.compliance_bridge)
    return fit.cached(key, lambda: [bridge.values() for bridge in equations(fit).bridges()])


def score(contrasts: Contrasts, effect: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """Return μ + q(ψʸ − μψᴬ), where `effect` is μ and `weight` is q. Rows are the last axis."""
    return effect + weight * (contrasts.outcome - effect * contrasts.uptake)


def estimate(fit: CrossFit) -> Linearised:
    contrasts = fit.contrasts
    effect, weight = bridge_values(fit)
    return mean_of(fit.study, score(contrasts, effect, weight))
