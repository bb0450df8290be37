"""`piv_adjoint`: the adjoint estimator of Yao and Yin (2026), which reweights the intention to treat.

It estimates the average treatment effect. Only compliers contribute to the difference between the arms, so they are
weighted up to represent everyone. The weight is the *compliance bridge* q(Z, X), a function of the covariates X and of
a proxy Z of the latent trait behind compliance. `fitting/paper_moments.py` cross-fits it.

The estimate is right only if that bridge is. It has no interval, since the spread of its scores leaves out the error in
fitting q.
"""

import numpy as np

from proxiv_core.fitting.crossfit import CrossFit
from proxiv_core.fitting.paper_moments import HeldOut, held_out
from proxiv_core.fitting.scores import Linearised, without_interval


def score(rows: HeldOut) -> np.ndarray:
    """Return each row's ρqY, where ρ = R/π − (1 − R)/(1 − π).

    R is 1 if the row was assigned, and π is its chance of that. `weight` is q, and `outcome` is the centred outcome Y.
    """
    return rows.rho * rows.weight * rows.outcome


def estimate(fit: CrossFit) -> Linearised:
    return without_interval(fit.study, score(held_out(fit)))
