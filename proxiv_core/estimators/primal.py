"""`piv_primal`: the mean of the outcome bridge."""

import numpy as np

from proxiv_core.fitting.crossfit import CrossFit
from proxiv_core.fitting.inference import Linearised
from proxiv_core.fitting.paper_moments import held_out
from proxiv_core.study import Study

NO_INTERVAL = (
    "The primal estimate has no interval: the spread of the fitted bridge leaves out the error in "
    "fitting it, so an interval built on it would be far too narrow."
)


def without_interval(study: Study, effect: np.ndarray) -> Linearised:
    return Linearised(float(study.mean(effect)), np.full(study.n, np.nan))


def estimate(fit: CrossFit) -> Linearised:
    return without_interval(fit.study, held_out(fit).effect)
