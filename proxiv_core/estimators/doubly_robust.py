"""`piv_dr`: the doubly robust estimator of Yao and Yin (2026), which is right if either bridge is.

It corrects the mean of the outcome bridge μ(W, X) by that bridge's residual, weighted by the compliance bridge q(Z, X).
"""

import numpy as np

from proxiv_core.fitting.crossfit import CrossFit
from proxiv_core.fitting.paper_moments import HeldOut, held_out
from proxiv_core.fitting.scores import Linearised, mean_of


def score(rows: HeldOut, treatment: np.ndarray) -> np.ndarray:
    """Return each row's μ + ρq(Y − Aμ), where ρ = R/π − (1 − R)/(1 − π)."""
    return rows.effect + rows.rho * rows.weight * (rows.outcome - treatment * rows.effect)


def estimate(fit: CrossFit) -> Linearised:
    return mean_of(fit.study, score(held_out(fit), fit.study.treatment))
