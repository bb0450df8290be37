"""`piv_dr`: the doubly robust estimator of Yao and Yin (2026), which is right if either bridge is.

It estimates the average treatment effect from the covariates X and two proxies, Z and W, of a latent trait. The
*outcome bridge* μ(W, X) stands in for a person's effect, and the *compliance bridge* q(Z, X) says how many people a
complier represents. `fitting/paper_moments.py` cross-fits both. The estimate is the mean of μ, corrected by the
difference between the arms in μ's residual, weighted by q.
"""

import numpy as np

from proxiv_core.fitting.crossfit import CrossFit
from proxiv_core.fitting.paper_moments import HeldOut, held_out
from proxiv_core.fitting.scores import Linearised, mean_of


def score(rows: HeldOut, treatment: np.ndarray) -> np.ndarray:
    """Return each row's μ + ρq(Y − Aμ), where ρ = R/π − (1 − R)/(1 − π).

    R is 1 if the row was assigned, π is its chance of that, and A is the treatment. `effect` is μ, `weight` is q, and
    `outcome` is the centred outcome Y.
    """
    return rows.effect + rows.rho * rows.weight * (rows.outcome - treatment * rows.effect)


def estimate(fit: CrossFit) -> Linearised:
    return mean_of(fit.study, score(held_out(fit), fit.study.treatment))
