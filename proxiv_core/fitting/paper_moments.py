"""The bridge equations of Yao and Yin (2026), which the paper's four estimators share.

R is the instrument (assignment), π the chance of being assigned, A the treatment, Y the outcome and X the covariates. Z
and W are two proxies of a latent trait. The *outcome bridge* μ(W, X) stands in for a person's treatment effect, and the
*compliance bridge* q(Z, X) says how many people a complier represents.

Each bridge f solves E[t − a·f | the other proxy, X] = 0 (`bridges.py`). In the code, a is the `slope`, μ's t is the
`target`, and q's t is the `adjoint_target`. The paper gives them for a known π, for an estimated π that is plugged in,
and in an orthogonal form that is less sensitive to errors in π.

A `CrossFit` is one random split of the rows into folds, and `training` says which rows each fold's models learn from.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from proxiv_core.fitting.bridges import Equations
from proxiv_core.fitting.crossfit import CrossFit
from proxiv_core.learning.folds import Training
from proxiv_core.learning.minimax import MomentCondition
from proxiv_core.learning.regression import cross_fit


class HeldOut(NamedTuple):
    """The parts of the paper's scores, each of shape (n,) and from models that never saw the row's fold.

    `effect` is the outcome bridge μ, `weight` is the compliance bridge q, `rho` is the `signed_weight` ρ, and
    `outcome` is Y less its mean in the training rows.
    """

    effect: np.ndarray
    weight: np.ndarray
    rho: np.ndarray
    outcome: np.ndarray


def signed_weight(instrument: np.ndarray, propensity: np.ndarray) -> np.ndarray:
    """Return ρ = R/π − (1 − R)/(1 − π). The mean of ρV is the effect of assignment on any variable V."""
    return (instrument - propensity) / (propensity * (1 - propensity))


def equations(fit: CrossFit, training: Training) -> Equations:
    """Set up the equations that the settings name. By default they are the orthogonal ones if π is estimated."""
    if fit.settings.moments == "auto":
        is_orthogonal = fit.study.propensity is None
    else:
        is_orthogonal = fit.settings.moments == "orthogonal"
    make_condition = partial(_orthogonal_condition if is_orthogonal else _plug_in_condition, fit, training)
    return Equations(fit, ("paper", is_orthogonal), training, make_condition, fit.compliance_factors)


def held_out(fit: CrossFit) -> HeldOut:
    """Fit both bridges for each fold, and evaluate them on that fold's rows."""

    def compute() -> HeldOut:
        outcome_bridge, compliance_bridge = equations(fit, fit.training).bridges()
        propensity = fit.split.own(fit.propensity(fit.training))
        return HeldOut(
            effect=outcome_bridge.values(),
            weight=compliance_bridge.values(),
            rho=signed_weight(fit.study.instrument, propensity),
            outcome=fit.split.own(fit.centred_outcome(fit.training)),
        )

    return fit.cached(("paper", fit.settings), compute)


def _plug_in_condition(fit: CrossFit, training: Training) -> MomentCondition:
    """Take a = ρA, with t = ρY for μ and t = ρR for q. If π is known, these are the known-propensity moments."""
    study = fit.study
    rho = signed_weight(study.instrument, fit.propensity(training))
    return MomentCondition(
        slope=rho * study.treatment,
        target=rho * fit.centred_outcome(training),
        adjoint_target=rho * study.instrument,
    )


def _orthogonal_condition(fit: CrossFit, training: Training) -> MomentCondition:
    """Take a = (R − π)(A − α), with t = (R − π)(Y − γ) for μ and t = (R − π)² for q.

    Here α = E[A | Z, W, X] and γ = E[Y | Z, X]. This a and both t are about π(1 − π) times those of
    `_plug_in_condition`. So they are divided by the training mean of (R − π)², and a penalty then has the same strength
    in either form.
    """
    study = fit.study

    def residual(values: np.ndarray, inputs: str) -> np.ndarray:
        centred = values - study.mean(values)
        # Nesting gives each fold its own residuals for its training rows, from regressions that never saw the fold.
        [fitted] = cross_fit(fit.learner, fit.task(inputs, centred), training, nested=True)
        return centred - fitted

    instrument_residual = study.instrument - fit.propensity(training)
    scaled = instrument_residual / fit.training_means(instrument_residual**2, training)[:, None]
    return MomentCondition(
        slope=scaled * residual(study.treatment, "ZWX"),
        target=scaled * residual(study.outcome, "ZX"),
        adjoint_target=scaled * instrument_residual,
    )
