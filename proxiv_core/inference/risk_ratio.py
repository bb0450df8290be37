"""The compliers' risk ratio, for a yes-or-no outcome."""

import math

import numpy as np

from proxiv_core.fitting.scores import Estimate, Linearised, critical_value, ratio_of
from proxiv_core.inference.confidence_set import ConfidenceSet
from proxiv_core.inference.effects import Effects

_ROUNDING = 1e-9  # a risk that is this near zero is zero


def risk_ratio(effects: Effects) -> Estimate:
    """μ₁/μ₀, where μ₁ and μ₀ are the compliers' risks with and without the treatment.

    μ₁ is the Wald ratio for the outcome A·Y (Abadie 2002), and μ₀ = μ₁ − LATE, so the ratio agrees with the reported
    difference. The interval is Fieller's, since μ₀ may be near zero; it may have no upper end. The standard error is
    the delta method's, and the p-value, which is against a ratio of 1, is the LATE's. Nothing is estimated with a weak
    instrument, or unless both risks are positive.
    """
    if why_no_risk_ratio(effects):
        return Estimate(math.nan)
    study, treated = effects.study, _risk_if_treated(effects)
    risk_treated = treated.estimate
    risk_untreated = risk_treated - effects.late.estimate
    late_influence = np.mean([split.influence for split in effects.late_splits], axis=0)
    covariance = study.covariance_of_mean(np.array([treated.influence, treated.influence - late_influence]))
    ratio = risk_treated / risk_untreated
    gradient = np.array([1, -ratio]) / risk_untreated
    pieces = ConfidenceSet.of_ratio(risk_treated, risk_untreated, covariance, critical_value(study)).intervals
    positive = [(max(low, 0.0), high) for low, high in pieces if high > 0]
    std_error = math.sqrt(max(gradient @ covariance @ gradient, 0))
    return Estimate(ratio, std_error, positive[0][0], positive[-1][1], effects.late.p_value)


def why_no_risk_ratio(effects: Effects) -> str:
    """A sentence for a table's notes; empty if there is a risk ratio."""
    if not effects.has_strong_instrument:
        return "There is no risk ratio, because the instrument is too weak."
    risk_treated = _risk_if_treated(effects).estimate
    for which, risk in (("without", risk_treated - effects.late.estimate), ("with", risk_treated)):
        if not risk > _ROUNDING:
            cause = f"There is no risk ratio, because the compliers' risk {which} the treatment is estimated"
            if risk > -_ROUNDING:
                return f"{cause} at zero."
            return f"{cause} below zero, as happens by chance with a rare outcome, or if an assumption fails."
    return ""


def _risk_if_treated(effects: Effects) -> Linearised:
    shares, totals, centre = effects.cells
    centred = ratio_of(effects.study, totals[1, 1] - totals[0, 1], shares[1, 1] - shares[0, 1])
    return Linearised(centred.estimate + centre, centred.influence)
