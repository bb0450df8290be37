"""`linear_mte`: extrapolation by a linear marginal treatment effect (Brinch, Mogstad and Wiswall, 2017).

Rank people by their resistance to treatment, from 0 to 1. If p₀ and p₁ are the shares treated in the two arms, the
always-takers lie below p₀, the compliers between p₀ and p₁, and the never-takers above p₁. The method assumes that the
mean outcome under each treatment a is a straight line in that rank. With m(r, a) the mean outcome of those in arm r who
had treatment a, the line's slope is

    sₐ = 2·[m(1, a) − m(0, a)]/(p₁ − p₀).

The local average treatment effect (LATE) is the effect at the compliers' mean rank, (p₀ + p₁)/2, and the average
treatment effect (ATE) is the effect at ½. So

    ATE = LATE + (s₁ − s₀)(1 − p₀ − p₁)/2.

A *cell* is the people of one arm r who had one treatment a. `fitting/cells.py` gives covariate-adjusted row scores,
whose means are each cell's share of its arm (`shares[r, a]`) and that share times its mean centred outcome (`totals[r,
a]`). A `Linearised` is an estimate with its influence function, from which the standard error comes.
"""

import numpy as np

from proxiv_core.fitting.cells import Cells, cells
from proxiv_core.fitting.crossfit import CrossFit
from proxiv_core.fitting.scores import Estimate, Linearised, mean_of, ratio_of, with_interval
from proxiv_core.study import Study

# The slopes rest on the mean outcomes of the observed always-takers and never-takers. It is a judgement that a mean of
# fewer people than this is too far from normal for the interval to hold.
_FEWEST_IN_A_CELL = 10


def estimate(fit: CrossFit) -> Estimate:
    """Estimate the ATE, with a standard error by the delta method. It is NaN where `why_not` gives a reason."""
    study = fit.study
    if why_not(study):
        return Estimate(np.nan)
    by_cell = cells(fit)
    treated_if_control = by_cell.shares[0, 1]
    treated_if_assigned = by_cell.shares[1, 1]

    # Over the common denominator p₁ − p₀, the ATE's numerator is the intention to treat plus slope_gap × distance. Here
    # slope_gap is (s₁ − s₀)(p₁ − p₀)/2, and distance is 1 − p₀ − p₁. The numerator's influence is by the product rule.
    itt = mean_of(study, (by_cell.totals[1] - by_cell.totals[0]).sum(axis=0))
    slope_gap = _shift_between_arms(study, by_cell, 1).minus(_shift_between_arms(study, by_cell, 0))
    distance = mean_of(study, 1 - treated_if_control - treated_if_assigned)
    numerator = itt.estimate + slope_gap.estimate * distance.estimate
    influence = itt.influence + slope_gap.influence * distance.estimate + slope_gap.estimate * distance.influence

    # The influence has mean zero, so adding it gives row scores whose mean is the numerator.
    return with_interval(study, ratio_of(study, numerator + influence, treated_if_assigned - treated_if_control))


def _shift_between_arms(study: Study, by_cell: Cells, treatment: int) -> Linearised:
    """Estimate m(1, a) − m(0, a) for this treatment a."""
    among_controls = ratio_of(study, by_cell.totals[0, treatment], by_cell.shares[0, treatment])
    among_assigned = ratio_of(study, by_cell.totals[1, treatment], by_cell.shares[1, treatment])
    return among_assigned.minus(among_controls)


def why_not(study: Study) -> str | None:
    """Say why the method cannot run on this study, or return None if it can."""
    instrument = study.roles.instrument
    n_always_takers = int(np.sum((study.instrument == 0) & (study.treatment == 1)))
    if n_always_takers < _FEWEST_IN_A_CELL:
        return _too_few("always-takers", n_always_takers, f"treated without being assigned by '{instrument}'")
    n_never_takers = int(np.sum((study.instrument == 1) & (study.treatment == 0)))
    if n_never_takers < _FEWEST_IN_A_CELL:
        return _too_few("never-takers", n_never_takers, f"assigned by '{instrument}' and left untreated")
    return None


def _too_few(kind: str, count: int, description: str) -> str:
    how_many = {0: "no one was", 1: "only 1 was"}.get(count, f"only {count} were")
    return f"A linear marginal treatment effect needs {kind} to draw its line through, and {how_many} {description}."
