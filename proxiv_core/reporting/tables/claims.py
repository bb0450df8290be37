"""What may be claimed of each effect, for every table and figure that shows it.

A claim is an `Estimate` where the data support one, and otherwise only a 95% `ConfidenceSet`.
"""

import math
from dataclasses import replace

from proxiv_core.estimators.methods import METHODS
from proxiv_core.fitting.scores import Estimate, critical_value, interval
from proxiv_core.inference.confidence_set import ConfidenceSet
from proxiv_core.inference.main_table import ate_estimate
from proxiv_core.result import Result
from proxiv_core.study.vocabulary import Vocabulary

Claim = Estimate | ConfidenceSet


def ate(result: Result) -> Claim:
    """The answer: the ATE's estimate with the answer's interval, or else only a 95% set."""
    return ate_estimate(result.effects) or result.verdict.set


def late(result: Result) -> Claim:
    """The LATE's estimate; or, with a weak instrument, only the Anderson-Rubin set."""
    return result.late if result.effects.has_strong_instrument else result.effects.late_set


def bounds(result: Result) -> ConfidenceSet:
    """The 95% interval of the worst-case bounds on the ATE."""
    return ConfidenceSet(((result.bounds.ci_low, result.bounds.ci_high),))


def gap(result: Result) -> Estimate | None:
    """The ATE less the LATE. It is None unless the proxies support an estimate."""
    return _widened_like_the_answer(result, result.gap, slope=1.0)


def noncompliers(result: Result) -> Estimate | None:
    """The noncompliers' average effect, (ATE − ITT)/(1 − p), where p is the share of compliers.

    It is None unless the proxies support an estimate, and the data show that there are noncompliers.
    """
    effect = result.diagnostics.noncomplier_effect
    if effect is None:
        return None
    return _widened_like_the_answer(result, effect, slope=1 / (1 - result.effects.complier_share.estimate))


def _widened_like_the_answer(result: Result, quantity: Estimate | None, slope: float) -> Estimate | None:
    """Widen the interval of a quantity that moves by `slope` for each unit that the ATE moves.

    Where the answer's interval is notably wider than `piv`'s own, each end moves out by `slope` times as much as the
    answer's did. The p-value is the one that agrees with the end on the side of zero.
    """
    answer = result.verdict.estimate
    piv = result.proximal
    if quantity is None or answer is None or piv is None:
        return None
    if not result.verdict.is_widened:
        return quantity
    ci_low = quantity.ci_low - slope * (piv.ci_low - answer.ci_low)
    ci_high = quantity.ci_high + slope * (answer.ci_high - piv.ci_high)
    margin_toward_zero = quantity.estimate - ci_low if quantity.estimate > 0 else ci_high - quantity.estimate
    implied_std_error = margin_toward_zero / critical_value(result.study)
    p_value = interval(result.study, quantity.estimate, implied_std_error).p_value
    return replace(quantity, ci_low=ci_low, ci_high=ci_high, p_value=p_value)


def method(result: Result, name: str) -> Estimate:
    """One row of `result.estimates`."""
    return Estimate(*result.estimates.loc[name, ["estimate", "std_error", "ci_low", "ci_high"]])


def is_supported(result: Result, method: str) -> bool:
    """Whether the data support a method. All but the naive one need a strong instrument, and some strong proxies."""
    if method != "naive_aipw" and not result.effects.has_strong_instrument:
        return False
    return result.answer.proxies_supported or not METHODS[method].needs_proxies


def is_too_narrow(result: Result, method: str) -> bool:
    """Whether a method's interval rests on proxies for whose weakness the answer's interval was widened."""
    has_interval = math.isfinite(result.estimates["std_error"][method])
    return bool(result.answer.too_narrow) and METHODS[method].needs_proxies and has_interval


def typical_std_error(result: Result) -> float | None:
    """The median of the methods' standard errors, by which all of them are rounded alike."""
    std_errors = result.estimates["std_error"].dropna()
    return std_errors.median() if len(std_errors) else None


def intervals(claim: Claim | None) -> tuple[tuple[float, float], ...]:
    """The pieces of a claim's 95% set. An estimate that has no interval has none."""
    if isinstance(claim, ConfidenceSet):
        return claim.intervals
    if claim is None or math.isnan(claim.ci_low):
        return ()
    return ((claim.ci_low, claim.ci_high),)


def scaled_intervals(claim: Claim | None, words: Vocabulary) -> tuple[tuple[float, float], ...]:
    """The same pieces on the scale that people read, for a figure to draw."""
    return tuple((low * words.scale, high * words.scale) for low, high in intervals(claim))


def in_spans(claim: Claim | None, words: Vocabulary, precision: float | None) -> str:
    """A claim's 95% set as text, such as "3.3 to 12.3", without the unit."""
    return ", or ".join(words.span(low, high, precision) for low, high in intervals(claim))


def in_figures(claim: Claim | None, words: Vocabulary, precision: float | None = None) -> str:
    """A claim as text, such as "7.8 (3.3 to 12.3)", without the unit. For a set it is only the range.

    Without a `precision`, an estimate is rounded by its own standard error.
    """
    if precision is None and isinstance(claim, Estimate):
        precision = claim.std_error
    spans = in_spans(claim, words, precision)
    if isinstance(claim, Estimate) and math.isfinite(claim.estimate):
        return f"{words.number(claim.estimate, precision)} ({spans or 'no interval'})"
    return spans
