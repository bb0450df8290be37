"""Among many restrained covariates, the few that plainly drive the effect or compliance are set free."""

import numpy as np

from proxiv_core.learning.features import Features
from proxiv_core.learning.minimax import Moments

_STANDS_OUT = 3.0  # times the typical covariate's spread
_MEDIAN_OF_HALF_NORMAL = 0.6745


def freed(moments: Moments, bridge: Features, critic: Features) -> tuple[Moments, np.ndarray]:
    """The moments with those columns scaled up again, and the scale of the bridge's columns."""
    own, other = np.ones(len(moments.adjoint_target)), np.ones(len(moments.target))
    if bridge.restraint == 1 or not moments.cross[0, 0]:
        return moments, own
    columns = critic.restrained
    spread = np.sqrt(np.maximum(moments.critic_gram.diagonal()[columns], 1e-12))
    is_clear = np.zeros(len(spread), dtype=bool)
    for target in (moments.target, moments.crossed_target):
        # How far each covariate is from satisfying the equation under a constant bridge.
        misfit = np.abs(target - target[0] / moments.cross[0, 0] * moments.cross[:, 0])[columns] / spread
        is_clear |= misfit > _STANDS_OUT * np.median(misfit) / _MEDIAN_OF_HALF_NORMAL
    own[bridge.restrained] = other[columns] = np.where(is_clear, 1 / bridge.restraint, 1)
    scales = (np.outer(other, own), np.outer(other, other), other, np.outer(own, own), own, other, own)
    return Moments(*(field * scale for field, scale in zip(moments, scales, strict=True))), own
