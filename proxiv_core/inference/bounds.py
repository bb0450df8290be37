"""Where the ATE must lie, whatever the treatment would do for those who did not comply (Manski, 1990)."""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtr

from proxiv_core.fitting.cells import cells
from proxiv_core.fitting.crossfit import CrossFit
from proxiv_core.fitting.scores import mean_of


@dataclass(frozen=True)
class Bounds:
    """The range in which an effect must lie, with a 95% interval for the effect (Imbens and Manski, 2004).

    Attributes
    ----------
    low, high : float
        The estimated bounds.
    ci_low, ci_high : float
        The interval. It covers the effect, not the whole range, 95% of the time.
    outcome_low, outcome_high : float
        The range in which every outcome is taken to lie.
    is_observed_range : bool
        Whether only the data say so. It is False for a yes-or-no outcome.

    Examples
    --------
    >>> import proxiv_core as px
    >>> world = px.World()
    >>> bounds = px.analyze(world.sample(1000), world.roles(), methods=["wald"]).bounds
    >>> bounds.low < world.ate < bounds.high
    True
    """

    low: float
    high: float
    ci_low: float
    ci_high: float
    outcome_low: float
    outcome_high: float
    is_observed_range: bool


def bounds(fit: CrossFit) -> Bounds:
    """For Y in [lo, hi], the lower bound is E[AY + (1 − A)·lo | R = 1] − E[(1 − A)Y + A·hi | R = 0].

    The upper bound exchanges lo and hi. Both are over everyone who could have been recorded, and an outcome that was
    lost may be anything in the range. So may that of someone whose assignment probability is unknown.
    """
    known = None
    if attrition := fit.study.attrition:
        known = attrition.has_outcome & attrition.has_treatment & attrition.has_chance
        fit = CrossFit(fit.workspace.derived("cohort", None, lambda: attrition.cohort), fit.settings)
    study, (shares, totals, centre) = fit.study, cells(fit, known)
    floor, ceiling = study.outcome_range

    def arm(r: int, unseen: float) -> np.ndarray:
        return totals[r, r] + (1 - shares[r, r]) * (unseen - centre)

    ends = [mean_of(study, arm(1, floor) - arm(0, ceiling)), mean_of(study, arm(1, ceiling) - arm(0, floor))]
    low, high = sorted(ends, key=lambda end: end.estimate)
    errors = [float(np.sqrt(study.covariance_of_mean(end.influence))) for end in (low, high)]
    critical = imbens_manski_critical(
        (high.estimate - low.estimate) / max(*errors, 1e-300), study.design.degrees_of_freedom
    )
    figures = (low.estimate, high.estimate, low.estimate - critical * errors[0], high.estimate + critical * errors[1])
    span = ceiling - floor
    first, last, ci_low, ci_high = (float(np.clip(figure, -span, span)) for figure in figures)
    return Bounds(first, last, ci_low, ci_high, floor, ceiling, is_observed_range=not study.is_yes_or_no)


def imbens_manski_critical(width: float, degrees_of_freedom: float) -> float:
    """The c at which P(−c < t < c + width) is 0.95, by bisection."""
    low, high = 0.0, 100.0
    for _ in range(50):
        middle = (low + high) / 2
        is_enough = stdtr(degrees_of_freedom, middle + width) - stdtr(degrees_of_freedom, -middle) >= 0.95
        low, high = (low, middle) if is_enough else (middle, high)
    return high
