"""How firmly a bridge's slopes on the covariates are held toward zero.

A *bridge* is a function f of a proxy of the latent trait and of the covariates. There are two: one stands in for a
person's effect, and the other weights the compliers. Each solves E[t − a·f | the other proxy, covariates] = 0, where a
and t are known for each row. It is fitted by ridge regression on linear terms and kernel features Φ, with the features
Ψ of a *critic* as instruments (`minimax.py`).

Every free slope adds noise to both bridges, and the product of their noises is a bias. So the covariates' linear terms
are scaled down before the ridge penalty applies, and the more so the more of them there are. The scale does not depend
on the number of rows, so a large study overcomes it, as it does any penalty. A covariate that plainly matters is spared
the extra shrinkage, since leaving its effect in the residual would be a bias too.

`python -m benchmarks.trials` measures the estimator in simulations where it would fail without these rules.
"""

import math

import numpy as np
from scipy.special import ndtri

from proxiv_core.learning.features import Features
from proxiv_core.learning.minimax import Moments
from proxiv_core.numerics import ROUNDING

# The scale of a lone covariate's linear term, beside a proxy's 1. The value is a judgement. A scale of 1 does as well
# with one covariate, but with thirty it biases the estimate by about one standard error.
COVARIATE_SCALE = 0.3

# A covariate is spared if its misfit is this many standard deviations of the others'. The value is a judgement, set so
# that one which does not matter seldom passes. With no sparing, the interval covers only about 80% of the time in 500
# rows with thirty covariates of which one dominates.
_STANDS_OUT = 3.0

_MEDIAN_SIZE_OF_NORMAL = ndtri(0.75)  # the median of |N(0, 1)|


def covariate_shrinkage(n_covariates: int) -> float:
    """Return the further scale 1/√p on the linear terms of p covariates, where a category counts as one.

    A ridge penalty is a normal prior on the slopes. At this scale, the prior variance of what all the covariates add
    together is the same however many they are. The kernel is not scaled, since it alone can follow a bend.
    """
    return 1 / math.sqrt(max(n_covariates, 1))


def spare_strong_covariates(
    moments: Moments, bridge: Features, critic: Features, shrinkage: float
) -> tuple[Moments, np.ndarray]:
    """Undo the `covariate_shrinkage` of the few covariates that plainly drive the effect or compliance.

    Return the moments as they would be with those columns scaled up again, and the factor on each of the bridge's
    columns. The coefficients that are then solved for must be multiplied by the same factors.
    """
    bridge_scale = np.ones(bridge.width)
    critic_scale = np.ones(critic.width)
    covariates = critic.covariate_columns
    # There is nothing to undo with one covariate or no linear terms, and `_stands_out` divides by `cross[0, 0]`.
    if shrinkage == 1 or covariates is None or moments.cross[0, 0] == 0:
        return moments, bridge_scale

    # The two bridges have the same a, so a covariate that either one's target depends on is spared in both.
    # `target` is Ψᵀt for this bridge's t, and `crossed_target` is the same for the other bridge's.
    is_strong = _stands_out(moments, moments.target, covariates)
    is_strong |= _stands_out(moments, moments.crossed_target, covariates)
    covariate_scale = np.where(is_strong, 1 / shrinkage, 1)
    bridge_scale[bridge.covariate_columns] = covariate_scale
    critic_scale[covariates] = covariate_scale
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
    """Mark the covariates along which a constant bridge misses its equation far more than along the others.

    The constant that solves the equation on average is f = Σt/Σa, and its misfit along a covariate x is
    |Σ x·(t − a·f)|/√Σx². For a covariate that does not matter, that is the size of a normal variable. Most do not, so
    the median misfit gives that variable's standard deviation.

    `target` is Ψᵀt, for either bridge's t, and `moments.cross` is Ψᵀdiag(a)Φ. The first column of Ψ and of Φ is the
    constant, so `target[0]` is Σt and `cross[0, 0]` is Σa. A covariate's entries are Σx·t in `target`, Σx·a in
    `cross[:, 0]`, and Σx² on the diagonal of `critic_gram`.
    """
    constant_bridge = target[0] / moments.cross[0, 0]
    violations = (target - constant_bridge * moments.cross[:, 0])[covariates]
    squares = np.maximum(moments.critic_gram.diagonal()[covariates], ROUNDING)
    misfits = np.abs(violations) / np.sqrt(squares)
    standard_deviation = np.median(misfits) / _MEDIAN_SIZE_OF_NORMAL
    return misfits > _STANDS_OUT * standard_deviation
