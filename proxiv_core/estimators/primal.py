"""`piv_primal`: the primal estimator of Yao and Yin (2026), which is the mean of the outcome bridge μ(W, X).

It estimates the average treatment effect. The *outcome bridge* stands in for a person's effect, and is a function of
the covariates X and of a proxy W of the latent trait that drives the effect. `fitting/paper_moments.py` cross-fits it,
and gives each row's held-out μ as `effect`.

The estimate is right only if that bridge is. It has no interval, since the spread of μ leaves out the error in fitting
it.
"""

from proxiv_core.fitting.crossfit import CrossFit
from proxiv_core.fitting.paper_moments import held_out
from proxiv_core.fitting.scores import Linearised, without_interval


def estimate(fit: CrossFit) -> Linearised:
    return without_interval(fit.study, held_out(fit).effect)
