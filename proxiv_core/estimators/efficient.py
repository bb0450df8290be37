"""`piv_efficient`: the paper's efficient estimator, with its three-way rotating split.

Fold ℓ is scored, fold ℓ + 1 fits the regression ν of the pseudo-outcome H = q(Y − Aμ) on (R, X), and
the other folds fit the bridges and the propensity.
"""

from dataclasses import replace

import numpy as np

from proxiv_core.fitting.crossfit import CrossFit
from proxiv_core.fitting.paper_moments import equations
from proxiv_core.fitting.scores import Linearised, mean_of
from proxiv_core.learning.folds import in_chunks
from proxiv_core.learning.minimax import Bridge


def pseudo_outcome(fit: CrossFit, bridges: tuple[Bridge, Bridge], lag: int) -> np.ndarray:
    """H under each row's own bridges, or with `lag` 1 under those of the fold that it serves."""
    effect, weight = (bridge.values(lag) for bridge in bridges)
    centred = fit.centred_outcome(fit.split.training(spare_next=True))
    outcome = fit.split.own(np.roll(centred, lag, axis=0))
    return weight * (outcome - fit.study.treatment * effect)


def pooled_regression(fit: CrossFit, pseudo: np.ndarray) -> np.ndarray:
    """ν₀ and ν₁ for each row, from one model of both arms fitted on the next fold."""
    split, n = fit.split, fit.study.n
    task = fit.task("X", pseudo)
    pooled = replace(task, features=task.features.with_columns(fit.study.instrument - 0.5))
    models = fit.learner(pooled, [split.subfolds_of(fold + 1) for fold in range(split.folds)])
    fitted = np.empty((2, n))
    for arm in (0, 1):
        features = task.features.with_columns(np.full(n, arm - 0.5))
        for fold, model in enumerate(models):
            for rows in in_chunks(np.flatnonzero(split.fold == fold)):
                fitted[arm, rows] = model(features.take(rows))[:, 0]
    return fitted


def score(
    instrument: np.ndarray, effect: np.ndarray, pseudo: np.ndarray, fitted: np.ndarray, propensity: np.ndarray
) -> np.ndarray:
    """μ + R(H − ν₁)/π − (1 − R)(H − ν₀)/(1 − π) + ν₁ − ν₀."""
    assigned = fitted[1] + instrument * (pseudo - fitted[1]) / propensity
    unassigned = fitted[0] + (1 - instrument) * (pseudo - fitted[0]) / (1 - propensity)
    return effect + assigned - unassigned


def estimate(fit: CrossFit) -> Linearised:
    training = fit.split.training(spare_next=True)
    bridges = equations(fit, training).bridges()
    fitted = pooled_regression(fit, pseudo_outcome(fit, bridges, lag=1))
    propensity = fit.split.own(fit.propensity(training))
    pseudo = pseudo_outcome(fit, bridges, lag=0)
    return mean_of(fit.study, score(fit.study.instrument, bridges[0].values(), pseudo, fitted, propensity))
