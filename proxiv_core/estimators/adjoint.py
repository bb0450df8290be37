"""`piv_adjoint`: the adjoint estimator of Yao and Yin (2026), which reweights the intention to treat.

Only compliers contribute to the difference between the arms, and the compliance bridge q(Z, X) weights them up to
represent everyone. It is right only if that bridge is. It has no interval, since the spread of its scores leaves out
the error in fitting q.
"""

import numpy as np

from proxiv_core.fitting.crossfit import CrossFit
from proxiv_core.fitting.paper_moments import HeldOut, held_out
from proxiv_core.fitting.scores import Linearised, without_interval


def score(rows: HeldOut) -> np.ndarray:
    """Return each row's ρqY, where ρ = R/π − (1 − R)/(1 − π)."""
    return rows.rho * rows.weight * rows.outcome


def estimate(fit: CrossFit) -> Linearised:
    return without_interval(fit.study, score(held_out(fit)))
