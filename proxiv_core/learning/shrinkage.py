"""Extra shrinkage of the covariates in a bridge, where there are many of them."""

import math

import numpy as np

from proxiv_core.learning.features import Features
from proxiv_core.learning.minimax import Moments
from proxiv_core.numerics import ROUNDING

_STANDS_OUT = 3.0
_MEDIAN_OF_HALF_NORMAL = 0.6745


def covariate_shrinkage(crowding: float, n: int) -> float:
    crowding -= 0.0075
    return min(1.0, math.sqrt(13.5 / (n * math.sqrt(crowding)))) if crowding > 0 else 1.0


def unshrink_strong_covariates(moments: Moments, bridge: Features, critic: Features) -> tuple[Moments, np.ndarray]:
    """Undo the shrinkage of the few covariates that plainly drive the effect or compliance.

    Return the moments as they would be with those columns scaled up again, and the factor on each of the bridge's
    columns. The coefficients that are solved for must be multiplied by the same factors.
    """
    bridge_scale = np.ones(bridge.width)
    critic_scale = np.ones(critic.width)
    if bridge.shrinkage == 1 or not moments.cross[0, 0]:
        return moments, bridge_scale
    stands_out = _stands_out(moments, moments.target, critic.shrunk)
    stands_out |= _stands_out(moments, moments.crossed_target, critic.shrunk)
    covariate_scale = np.where(stands_out, 1 / bridge.shrinkage, 1)
    bridge_scale[bridge.shrunk] = covariate_scale
    critic_scale[critic.shrunk] = covariate_scale
    rescaled = Moments(
        cross=moments.cross * np.outer(critic_scale, bridge_scale),
        critic_gram=moments.critic_gram * np.outer(critic_scale, critic_scale),
        target=moments.target * critic_scale,
        bridge_gram=moments.bridge_gram * np.outer(bridge_scale, bridge_scale),
        adjoint_target=moments.adjoint_target * bridge_scale,
        crossed_target=moments.crossed_target * critic_scale,
        crossed_adjoint_target=moments.crossed_adjoint_target * bridge_scale,
    )
    return rescaled, bridge_scale


def _stands_out(moments: Moments, target: np.ndarray, covariates: slice) -> np.ndarray:
    """Mark the covariates along which a constant bridge misses the equation far more than along the others.

    `target` is Ψᵀt for either bridge's t. The constant that solves the equation on average is f = Σt/Σa, and its misfit
    along a covariate x is |Σ x·(t − a·f)|/√Σx². For the covariates that do not matter, that is the size of a normal
    variable, whose standard deviation is read from the median misfit.
    """
    constant_bridge = target[0] / moments.cross[0, 0]
    violations = (target - constant_bridge * moments.cross[:, 0])[covariates]
    misfits = np.abs(violations) / np.sqrt(np.maximum(moments.critic_gram.diagonal()[covariates], ROUNDING))
    noise = np.median(misfits) / _MEDIAN_OF_HALF_NORMAL
    return misfits > _STANDS_OUT * noise
