"""Worst-case bounds (Manski, 1990): where the average treatment effect must lie, whatever noncompliers would gain.

R is the arm (1 if assigned), A the treatment taken and Y the outcome. The bounds assume nothing about noncompliers but
the outcome's range. So they are what ProxIV reports wherever its estimate from proxies is unavailable, or says less
(`answer.py`).
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtr

from proxiv_core.fitting.cells import cells
from proxiv_core.fitting.crossfit import CrossFit
from proxiv_core.fitting.scores import Estimate, mean_of, with_interval
from proxiv_core.numerics import TINY

# The bisection for a critical value starts from 0 to 100, and 50 halvings leave an error under 1e-13.
_LARGEST_CRITICAL_VALUE = 100.0
_BISECTIONS = 50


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
        Whether that range is only the one observed in the data. It is False for a yes-or-no outcome.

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
    """Bound the average treatment effect, for an outcome that lies between a floor and a ceiling.

    The assigned arm shows the treated outcome of those who take the treatment, and the control arm shows the untreated
    outcome of those who do not. Every other outcome may be anything in the range. So the lower bound is

        E[AY + (1 − A)·floor | R = 1] − E[(1 − A)Y + A·ceiling | R = 0],

    and the upper bound exchanges the floor and the ceiling (Manski, 1990).

    The bounds are for the *cohort*, which is everyone who was assigned and could have been recorded, including those
    later lost. Someone whose outcome, treatment or assignment probability is unknown may also have any outcome in the
    range.
    """
    is_known = None
    if attrition := fit.study.attrition:
        is_known = attrition.has_outcome & attrition.has_treatment & attrition.has_chance
        cohort_workspace = fit.workspace.derived("cohort", None, lambda: attrition.cohort)
        fit = CrossFit(cohort_workspace, fit.settings)
    study = fit.study
    # These are row scores, adjusted for the covariates. Under arm r, `shares[r, a]` has the mean P(A = a), and
    # `totals[r, a]` has the mean E[1{A = a}(Y − centre)]. A row that is not known counts under neither treatment.
    shares, totals, centre = cells(fit, is_known)
    floor, ceiling = study.outcome_range

    def outcome_scores(arm: int, unseen_outcome: float) -> np.ndarray:
        """Return scores for the mean outcome had everyone done as this arm was told.

        Those who did not are given the `unseen_outcome`. The scores are less `centre`, which cancels between the arms.
        """
        return totals[arm, arm] + (1 - shares[arm, arm]) * (unseen_outcome - centre)

    worst_case = with_interval(study, mean_of(study, outcome_scores(1, floor) - outcome_scores(0, ceiling)))
    best_case = with_interval(study, mean_of(study, outcome_scores(1, ceiling) - outcome_scores(0, floor)))
    # Where nearly everyone complies, chance can reverse the two.
    low, high = sorted([worst_case, best_case], key=lambda end: end.estimate)
    ci_low, ci_high = imbens_manski_interval(low, high, study.design.degrees_of_freedom)

    def possible(effect: float) -> float:
        largest_effect = ceiling - floor
        return float(np.clip(effect, -largest_effect, largest_effect))

    return Bounds(
        low=possible(low.estimate),
        high=possible(high.estimate),
        ci_low=possible(ci_low),
        ci_high=possible(ci_high),
        outcome_low=floor,
        outcome_high=ceiling,
        is_observed_range=not study.is_yes_or_no,
    )


def imbens_manski_interval(low: Estimate, high: Estimate, degrees_of_freedom: float) -> tuple[float, float]:
    """Return a 95% interval for an effect that lies between two estimated bounds (Imbens and Manski, 2004).

    Each bound moves outward by c of its own standard errors. With Δ the distance between the bounds, in units of the
    larger standard error, c solves P(−c < t < c + Δ) = 0.95 for Student's t. So c is the two-sided critical value where
    the bounds meet, and falls to the one-sided value as they part, because the effect can be near only one of them.
    """
    distance = (high.estimate - low.estimate) / max(low.std_error, high.std_error, TINY)
    too_small = 0.0
    large_enough = _LARGEST_CRITICAL_VALUE
    for _ in range(_BISECTIONS):
        middle = (too_small + large_enough) / 2
        coverage = stdtr(degrees_of_freedom, middle + distance) - stdtr(degrees_of_freedom, -middle)
        if coverage >= 0.95:
            large_enough = middle
        else:
            too_small = middle
    return low.estimate - large_enough * low.std_error, high.estimate + large_enough * high.std_error
