"""What may be said of each effect: an `Estimate` where the data carry one, and otherwise only a `ConfidenceSet`."""

import math
from dataclasses import replace

from proxiv_core.estimators.methods import METHODS
from proxiv_core.fitting.scores import Estimate, critical_value, interval
from proxiv_core.inference.confidence_set import ConfidenceSet
from proxiv_core.inference.main_table import ate_estimate
from proxiv_core.result import Result
from proxiv_core.study.vocabulary import Vocabulary


def ate(result: Result) -> Estimate | ConfidenceSet:
    """The answer: an estimate with the interval that we stand by, or else only a 95% set."""
    return ate_estimate(result.effects) or result.verdict.set


def late(result: Result) -> Estimate | ConfidenceSet:
    """With a weak instrument, only the Anderson-Rubin set holds."""
    return result.late if result.effects.has_strong_instrument else result.effects.late_set


def gap(result: Result) -> Estimate | None:
    """The ATE less the LATE; None unless the proxies carry an estimate."""
    return _widened_like_the_answer(result, result.gap, 1.0)


def noncompliers(result: Result) -> Estimate | None:
    """Their average effect; None unless the proxies carry an estimate, and the data show that there are any."""
    if (found := result.diagnostics.noncomplier_effect) is None:
        return None
    return _widened_like_the_answer(result, found, 1 / (1 - result.effects.complier_share.estimate))


def _widened_like_the_answer(result: Result, found: Estimate | None, slope: float) -> Estimate | None:
    """A quantity that moves by `slope` for each unit of the ATE, with the allowance that the answer makes.

    Where the answer's interval is notably wider than `piv`'s own, each end moves out by `slope` times as much. The
    p-value is the one that agrees with the end that is nearer to zero.
    """
    answer, own = result.verdict.estimate, result.proximal
    if found is None or answer is None or own is None:
        return None
    if not result.verdict.is_widened:
        return found
    low = found.ci_low - slope * (own.ci_low - answer.ci_low)
    high = found.ci_high + slope * (answer.ci_high - own.ci_high)
    reach = found.estimate - low if found.estimate > 0 else high - found.estimate
    p_value = interval(result.study, found.estimate, reach / critical_value(result.study)).p_value
    return replace(found, ci_low=low, ci_high=high, p_value=p_value)


def method(result: Result, name: str) -> Estimate:
    """One row of `result.estimates`."""
    return Estimate(*result.estimates.loc[name, ["estimate", "std_error", "ci_low", "ci_high"]])


def is_supported(result: Result, method: str) -> bool:
    """Every method but the naive one divides by what the instrument does, or rests on the proxies."""
    if method != "naive_aipw" and not result.effects.has_strong_instrument:
        return False
    return result.answer.proxies_supported or not METHODS[method].needs_proxies


def is_too_narrow(result: Result, method: str) -> bool:
    """Whether it has an interval from the same proxies for which the answer's was widened."""
    has_interval = math.isfinite(result.estimates["std_error"][method])
    return bool(result.answer.too_narrow) and METHODS[method].needs_proxies and has_interval


def precision(result: Result) -> float | None:
    """The standard error by which a result's sets, and figures that stand side by side, are rounded."""
    return result.late.std_error if result.effects.has_strong_instrument else None


def intervals(found: Estimate | ConfidenceSet | None) -> tuple[tuple[float, float], ...]:
    """The pieces of its 95% set; none for an estimate that has no interval."""
    if isinstance(found, ConfidenceSet):
        return found.intervals
    return ((found.ci_low, found.ci_high),) if found and not math.isnan(found.ci_low) else ()


def in_spans(found: Estimate | ConfidenceSet | None, words: Vocabulary, precision: float | None) -> str:
    """Its 95% set, such as "3.3 to 12.3", without the unit."""
    return ", or ".join(words.span(low, high, precision) for low, high in intervals(found))


def in_figures(found: Estimate | ConfidenceSet | None, words: Vocabulary, precision: float | None = None) -> str:
    """Such as "7.8 (3.3 to 12.3)", without the unit; for a set, its range; and for a missing estimate, nothing.

    Without a `precision`, an estimate is rounded by its own standard error.
    """
    if precision is None and isinstance(found, Estimate):
        precision = found.std_error
    spans = in_spans(found, words, precision)
    if isinstance(found, Estimate) and math.isfinite(found.estimate):
        return f"{words.number(found.estimate, precision)} ({spans or 'no interval'})"
    return spans
