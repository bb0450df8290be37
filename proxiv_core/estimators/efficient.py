"""`piv_efficient`: the efficient estimator of Yao and Yin (2026).

It estimates the average effect of the treatment A on the outcome Y. R is the arm, π the chance of being assigned, and X
the covariates. The *bridges* are functions of X and of a proxy of a latent trait (`fitting/paper_moments.py`). The
outcome bridge μ stands in for a person's effect, and the compliance bridge q weights compliers to represent everyone.

Let H = q(Y − Aμ) be the pseudo-outcome. The doubly robust estimator adds to μ the difference between the arms in H, by
inverse probability weighting. This one estimates the same difference by augmented inverse probability weighting, with a
regression ν of H on the arm and the covariates. Its predictions for the two arms are ν₀ and ν₁.

H is made from fitted bridges, so ν needs rows of its own, and the folds rotate through three roles. When fold ℓ is
scored, fold ℓ + 1 fits ν, and all the other folds fit the bridges and π.
"""

from dataclasses import replace

import numpy as np

from proxiv_core.fitting.crossfit import CrossFit
from proxiv_core.fitting.paper_moments import equations
from proxiv_core.fitting.scores import Linearised, mean_of
from proxiv_core.learning.folds import in_chunks
from proxiv_core.learning.minimax import Bridge


def estimate(fit: CrossFit) -> Linearised:
    training = fit.split.three_way_training()
    bridges = equations(fit, training).bridges()
    outcome_bridge, _ = bridges
    scores = score(
        fit.study.instrument,
        effect=outcome_bridge.values(),
        pseudo=pseudo_outcome(fit, bridges, lag=0),
        fitted=pooled_regression(fit, pseudo_outcome(fit, bridges, lag=1)),
        propensity=fit.split.own(fit.propensity(training)),
    )
    return mean_of(fit.study, scores)


def score(
    instrument: np.ndarray, effect: np.ndarray, pseudo: np.ndarray, fitted: np.ndarray, propensity: np.ndarray
) -> np.ndarray:
    """Return each row's μ + ν₁ − ν₀ + R(H − ν₁)/π − (1 − R)(H − ν₀)/(1 − π).

    `effect` is μ and `pseudo` is H, each of shape (n,). `fitted` holds ν₀ and ν₁, with shape (2, n).
    """
    control_fit, assigned_fit = fitted
    if_assigned = assigned_fit + instrument * (pseudo - assigned_fit) / propensity
    if_control = control_fit + (1 - instrument) * (pseudo - control_fit) / (1 - propensity)
    return effect + if_assigned - if_control


def pseudo_outcome(fit: CrossFit, bridges: tuple[Bridge, Bridge], lag: int) -> np.ndarray:
    """Return H = q(Y − Aμ), where a row of fold ℓ takes the bridges and the centring of fold ℓ − `lag`.

    A lag of 0 gives the H that scores the row. A lag of 1 gives the H to which ν is fitted for the fold before.
    """
    outcome_bridge, compliance_bridge = bridges
    outcome_by_fold = fit.centred_outcome(fit.split.three_way_training())
    # Rolling moves fold ℓ − lag's centred outcomes to position ℓ, from which `own` takes those of fold ℓ's rows.
    outcome = fit.split.own(np.roll(outcome_by_fold, lag, axis=0))
    return compliance_bridge.values(lag) * (outcome - fit.study.treatment * outcome_bridge.values(lag))


def pooled_regression(fit: CrossFit, pseudo: np.ndarray) -> np.ndarray:
    """Return each row's ν₀ and ν₁ as (2, n), from a regression of H on X and the arm in the fold after its own."""
    split = fit.split
    task = fit.task("X", pseudo)
    # One regression serves both arms, with the arm as a centred regressor.
    with_arm = replace(task, features=task.features.with_columns(fit.study.instrument - 0.5))
    next_folds = [split.subfolds_of(fold + 1) for fold in range(split.folds)]
    models = fit.learner(with_arm, next_folds)

    fitted = np.empty((2, fit.study.n))
    for arm in (0, 1):
        features_in_arm = task.features.with_columns(np.full(fit.study.n, arm - 0.5))
        for fold, model in enumerate(models):
            for rows in in_chunks(np.flatnonzero(split.fold == fold)):
                fitted[arm, rows] = model(features_in_arm.take(rows))[:, 0]
    return fitted
