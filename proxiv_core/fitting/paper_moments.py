"""The bridge equations of Yao and Yin: known-propensity, plug-in and orthogonalised."""

from typing import NamedTuple

import numpy as np

from proxiv_core.fitting.bridges import Equations
from proxiv_core.fitting.crossfit import CrossFit
from proxiv_core.learning.folds import Training
from proxiv_core.learning.minimax import Terms
from proxiv_core.learning.regression import cross_fit


class HeldOut(NamedTuple):
    """Each row's μ, q, ρ and centred Y, from models that never saw its fold."""

    effect: np.ndarray
    weight: np.ndarray
    rho: np.ndarray
    outcome: np.ndarray


def signed_weight(instrument: np.ndarray, propensity: np.ndarray) -> np.ndarray:
    """ρ = R/π − (1 − R)/(1 − π)."""
    return (instrument - propensity) / (propensity * (1 - propensity))


def equations(fit: CrossFit, training: Training) -> Equations:
    moments = fit.settings.moments
    orthogonal = moments == "orthogonal" or (moments == "auto" and fit.study.propensity is None)
    terms = _orthogonal_terms if orthogonal else _plug_in_terms
    return Equations(fit, ("paper", orthogonal), training, lambda: terms(fit, training), fit.compliance_factors)


def held_out(fit: CrossFit) -> HeldOut:
    def compute() -> HeldOut:
        effect, weight = (bridge.values() for bridge in equations(fit, fit.training).bridges())
        rho = signed_weight(fit.study.instrument, fit.split.own(fit.propensity(fit.training)))
        return HeldOut(effect, weight, rho, fit.split.own(fit.centred_outcome(fit.training)))

    return fit.cached(("paper", fit.settings), compute)


def _plug_in_terms(fit: CrossFit, training: Training) -> Terms:
    """a = ρA, with t = ρY for μ and ρR for q. With a known π these are the known-propensity moments."""
    study = fit.study
    rho = signed_weight(study.instrument, fit.propensity(training))
    return Terms(rho * study.treatment, rho * fit.centred_outcome(training), rho * study.instrument)


def _orthogonal_terms(fit: CrossFit, training: Training) -> Terms:
    """a = (R − π)(A − α), with t = (R − π)(Y − γ) for μ and (R − π)² for q."""
    study = fit.study

    def residual(letters: str, values: np.ndarray) -> np.ndarray:
        centred = values - study.mean(values)
        return centred - cross_fit(fit.learner, fit.task(letters, centred), training, nested=True)[0]

    surprise = study.instrument - fit.propensity(training)
    # These moments are about π(1 − π) times the others; rescaled, one λ means one thing.
    scaled = surprise / fit.training_means(surprise**2, training)[:, None]
    return Terms(scaled * residual("ZWX", study.treatment), scaled * residual("ZX", study.outcome), scaled * surprise)
