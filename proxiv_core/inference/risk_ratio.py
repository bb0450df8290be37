"""The compliers' risk ratio, for a yes-or-no outcome: their risk with the treatment, over their risk without it.

It is read from an analysis's `Effects`, and fits nothing. A is the treatment taken, and Y the outcome. A `Linearised`
is an estimate together with each row's influence function, from which its variance comes.
"""

import math

import numpy as np

from proxiv_core.fitting.scores import Estimate, Linearised, critical_value, mean_influence, ratio_of
from proxiv_core.inference.confidence_set import ConfidenceSet
from proxiv_core.inference.effects import Effects
from proxiv_core.numerics import NEGLIGIBLE


def risk_ratio(effects: Effects) -> Estimate:
    """Estimate r₁/r₀, where r₁ and r₀ are the compliers' risks with and without the treatment.

    The interval is that of Fieller (1954), because r₀ may be near zero, and it may have no upper end. The standard
    error is the delta method's. The ratio is 1 exactly where the local average treatment effect (LATE) is zero, so the
    p-value is the LATE's. Every figure is NaN where `why_no_risk_ratio` gives a reason.
    """
    if why_no_risk_ratio(effects):
        return Estimate(math.nan)
    study = effects.study
    treated, untreated = _complier_risks(effects)
    ratio = treated.estimate / untreated.estimate

    covariance = study.covariance_of_mean(np.array([treated.influence, untreated.influence]))
    gradient = np.array([1, -ratio]) / untreated.estimate
    std_error = math.sqrt(max(gradient @ covariance @ gradient, 0))

    fieller_set = ConfidenceSet.of_ratio(treated.estimate, untreated.estimate, covariance, critical_value(study))
    # The set may be two rays, or reach below zero. A risk ratio cannot be negative, so only the rest is spanned.
    positive_pieces = [(low, high) for low, high in fieller_set.intervals if high > 0]
    ci_low = max(positive_pieces[0][0], 0.0)
    ci_high = positive_pieces[-1][1]
    return Estimate(ratio, std_error, ci_low, ci_high, effects.late.p_value)


def why_no_risk_ratio(effects: Effects) -> str:
    """Return a sentence for a table's notes on why there is no risk ratio, or an empty string if there is one."""
    if not effects.has_strong_instrument:
        return "There is no risk ratio, because the instrument is too weak."
    treated, untreated = _complier_risks(effects)
    for preposition, risk in (("without", untreated.estimate), ("with", treated.estimate)):
        if risk > NEGLIGIBLE:
            continue
        cause = f"There is no risk ratio, because the compliers' risk {preposition} the treatment is estimated"
        if risk > -NEGLIGIBLE:
            return f"{cause} at zero."
        return f"{cause} below zero, as happens by chance with a rare outcome, or if an assumption fails."
    return ""


def _complier_risks(effects: Effects) -> tuple[Linearised, Linearised]:
    """Estimate the compliers' risks r₁ and r₀, with the treatment and without it.

    r₁ is the Wald ratio for the outcome A·Y (Abadie, 2002), and r₀ = r₁ − LATE. So the risk ratio agrees with the
    difference that is reported beside it.
    """
    # These are row scores, adjusted for the covariates. Under either arm, `shares[arm, 1]` has the mean P(A = 1), and
    # `totals[arm, 1]` has the mean E[A(Y − centre)]. So their Wald ratio is r₁ − centre.
    shares, totals, centre = effects.cells
    effect_on_treated_total = totals[1, 1] - totals[0, 1]
    effect_on_uptake = shares[1, 1] - shares[0, 1]
    centred = ratio_of(effects.study, effect_on_treated_total, effect_on_uptake)
    treated = Linearised(centred.estimate + centre, centred.influence)
    late = Linearised(effects.late.estimate, mean_influence(effects.late_splits))
    return treated, treated.minus(late)
