"""The stress tests as sliders, for the Diagnostics page. A slider sets how far one assumption fails.

The figures and words of each of its stops are worked out here, so the browser only reads them. Amounts and effects are
on the scale that people read, and a share of noise is in per cent.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, partial, reduce
from typing import Literal, NamedTuple

from proxiv_core.fitting.scores import Estimate, mean_of, with_interval
from proxiv_core.formatting import joined
from proxiv_core.inference.confidence_set import ConfidenceSet
from proxiv_core.inference.effects import ProximalEffects
from proxiv_core.inference.robust_set import ProxyPair
from proxiv_core.inference.sensitivity import Amount, Estimand, Threat
from proxiv_core.reporting.figures.forest import Span, ends_of
from proxiv_core.reporting.figures.stress_figures import largest_share_shown
from proxiv_core.reporting.tables import claims
from proxiv_core.reporting.text import stress_tests
from proxiv_core.reporting.text.sentences import common_precision, with_unit_in_brackets
from proxiv_core.result import Result

Form = Literal["interval", "set", "bounds"]

_MOST_STEPS = 75  # on each side of zero, so that a step is a few pixels
_REACH_BEYOND_THE_MARKS = 1.25  # a slider is this much longer than its furthest mark, so that the mark can be passed
_JUST_BEYOND = 1e-6  # a share of noise far larger than the error in finding a breakdown value, and far below a step

_QUESTIONS: dict[Amount, str] = {
    "missed_selection": "What if compliers gain more, or less, than noncompliers who look just like them?",
    "direct_effect": "What if being assigned changes the outcome by itself, even without the treatment?",
    "shared_noise": "What if the proxies agree partly because they share noise, as answers to one survey may?",
}
_BENCHMARK_MEANINGS = {
    "found": "A benchmark: the difference in gains between compliers and noncompliers that the covariates and proxies "
    "did find. As much again might have been missed.",
    "placebo": "A benchmark: what the proxies would miss if the effect followed the placebo that they recover worst, "
    "and varied as much as the outcome does.",
    "intention_to_treat": "A benchmark: the whole effect of being assigned, as estimated for the LATE's numerator. A "
    "direct effect this large would leave nothing to the treatment.",
}
# Each conclusion as it follows "would", and as a statement.
_AS_IT_STANDS = {
    "include zero": "includes zero",
    "exclude zero": "excludes zero",
    "lie above zero": "lies above zero",
    "lie below zero": "lies below zero",
}
_BREAKDOWN_MEANING = "The smallest amount by which the assumption must fail for the 95% interval to gain or lose zero."


@dataclass(frozen=True)
class Effect:
    """An effect that is shown beside a slider. `form` says what kind of 95% set it has."""

    estimand: Estimand
    title: str
    form: Form


@dataclass(frozen=True)
class Reading:
    """One effect at one stop. `number` is its estimate, or its whole set where it has none."""

    estimate: float | None
    spans: tuple[Span, ...]
    number: str
    interval: str


@dataclass(frozen=True)
class Stop:
    """One position of a slider, with a reading for each effect and a `line` that reads them.

    `is_changed` says that the conclusion here differs from the one with no violation.
    """

    amount: float
    label: str
    readings: tuple[Reading, ...]
    is_changed: bool
    line: str


@dataclass(frozen=True)
class Mark:
    """A stop that has a name: the breakdown value or a benchmark. `stop` is its position among the slider's stops."""

    name: str
    meaning: str
    number: str
    stop: int


@dataclass(frozen=True)
class Slider:
    """One stress test. The conclusion is about the first of `effects`, and at the stop `start` nothing is violated.

    `limits` are those of the effect's axis. `sign` is what the data show of this violation, if they show anything.
    """

    key: Amount
    title: str
    question: str
    amount_axis: str
    effect_axis: str
    limits: Span
    effects: tuple[Effect, ...]
    stops: tuple[Stop, ...]
    start: int
    breakdown: Mark | None
    benchmarks: tuple[Mark, ...]
    summary: str
    sign: str


class _Curve(NamedTuple):
    """An effect, and a function that gives it at any amount of the violation, both in the outcome's stored units."""

    effect: Effect
    at: Callable[[float], claims.Claim]


def sliders(result: Result) -> list[Slider]:
    """A slider for each assumption that this result's claims rest on. Every result has the one for a direct effect."""
    threats = {amount: stress_tests.threat_of(result, amount) for amount in stress_tests.THREATS}
    if not result.effects.has_strong_instrument:
        threats["direct_effect"] = _threat_to_anderson_rubin_set(result)
    if result.verdict.kind == "set":
        threats["shared_noise"] = _threat_to_robust_set(result)
    return [_slider(result, threat) for threat in threats.values() if threat]


def _threat_to_anderson_rubin_set(result: Result) -> Threat:
    """The breakdown value of a direct effect, where the instrument is weak.

    The Anderson-Rubin set holds zero exactly where the direct effect lies within the 95% interval of the intention to
    treat. So the breakdown value is the end of that interval that is nearer to zero.
    """
    itt = with_interval(result.study, mean_of(result.study, result.effects.wald_contrasts.outcome))
    breakdown = min(itt.ci_low, itt.ci_high, key=abs)
    return Threat("direct_effect", "LATE", breakdown, {"intention_to_treat": result.intention_to_treat.estimate})


def _threat_to_robust_set(result: Result) -> Threat:
    """The breakdown value of shared noise, where the answer is the weak-proxy-robust set.

    That set may be the union of two, one for each order of the proxies. Its conclusion can change only where one of
    theirs does, so those shares are tried in turn.
    """
    conclusion = _conclusion(_robust_set_at(result, 0.0))
    for share in sorted(pair.tipping_share for pair in _orders(result) if pair.tipping_share):
        if _conclusion(_robust_set_at(result, share + _JUST_BEYOND)) != conclusion:
            return Threat("shared_noise", "ATE", share, {})
    return Threat("shared_noise", "ATE", None, {})


def _robust_set_at(result: Result, share: float) -> ConfidenceSet:
    """The answer's robust set, if this share of the proxies' covariance is noise.

    Shared noise scales both that covariance and its error, so a set that is one interval stays one.
    """
    sets = []
    for pair in _orders(result):
        row = pair.sensitivity([share]).iloc[0]
        sets.append(ConfidenceSet(((float(row["ci_low"]), float(row["ci_high"])),)))
    return reduce(ConfidenceSet.joined, sets)


def _orders(result: Result) -> list[ProxyPair]:
    """The linear bridge for each order of the proxies in which the answer must hold."""
    assert isinstance(result.effects, ProximalEffects)
    return result.effects.orders


def _curves(result: Result, amount: Amount) -> list[_Curve]:
    """The effects beside a slider. The conclusion is about the first."""
    what_if = result.diagnostics.what_if
    effects = result.effects

    def everyone(form: Form) -> Effect:
        return Effect("ATE", "Everyone (ATE)", form)

    def ate_at(value: float) -> Estimate:
        return what_if.along(amount, value, "ATE")

    def late_at(value: float) -> claims.Claim:
        direct_effect = value if amount == "direct_effect" else 0.0  # no other violation moves the LATE
        if effects.has_strong_instrument:
            return what_if.along("direct_effect", direct_effect, "LATE")
        return effects.anderson_rubin_set(direct_effect)

    def bounds_at(direct_effect: float) -> ConfidenceSet:
        return ConfidenceSet(((result.bounds.ci_low - direct_effect, result.bounds.ci_high - direct_effect),))

    late = _Curve(Effect("LATE", "Compliers (LATE)", "interval" if effects.has_strong_instrument else "set"), late_at)
    if result.verdict.estimate:
        return [_Curve(everyone("interval"), ate_at), late]
    if amount == "shared_noise":
        return [_Curve(everyone("set"), partial(_robust_set_at, result)), late]
    if result.verdict.reason == "full_compliance" and not result.study.attrition:
        return [_Curve(everyone("interval"), late_at)]  # the two are one quantity
    return [late, _Curve(everyone("bounds"), bounds_at)]


def _slider(result: Result, threat: Threat) -> Slider:
    curves = [_Curve(effect, cache(at)) for effect, at in _curves(result, threat.amount)]
    effects = tuple(curve.effect for curve in curves)
    benchmarks = stress_tests.benchmarks(threat)
    marked = list(benchmarks.values())
    if threat.breakdown is not None:
        marked.append(threat.breakdown)
    amounts, step = _amounts(result, threat, marked)
    start = amounts.index(0)

    stops = []
    for value in amounts:
        # A mark keeps the two digits that it has everywhere else, and any other stop is rounded to the step.
        precision = abs(value) if value in marked else 10 * step
        stops.append(_stop(result, threat, curves, value, precision))

    def mark(name: str, meaning: str, value: float) -> Mark:
        number = f"{value:.0%}" if threat.amount == "shared_noise" else result.words.number(value, abs(value))
        return Mark(name, meaning, number, amounts.index(value))

    if threat.breakdown is None:
        breakdown = None
        summary = "No breakdown value within reach"
    else:
        breakdown = mark("Breakdown value", _BREAKDOWN_MEANING, threat.breakdown)
        summary = f"Breakdown value: {stops[breakdown.stop].label}"
    signs = stress_tests.signs(result, threat.amount)
    return Slider(
        key=threat.amount,
        title=stress_tests.THREATS[threat.amount],
        question=_QUESTIONS[threat.amount],
        amount_axis=stress_tests.amount_axis(result, threat.amount),
        effect_axis=with_unit_in_brackets("Effect", result.words.unit),
        limits=_limits(result, effects, stops, stops[start]),
        effects=effects,
        stops=tuple(stops),
        start=start,
        breakdown=breakdown,
        benchmarks=tuple(
            mark(stress_tests.BENCHMARKS[key], _BENCHMARK_MEANINGS[key], value) for key, value in benchmarks.items()
        ),
        summary=summary,
        sign=f"The data show a sign of this: {'; '.join(signs)}." if signs else "",
    )


def _amounts(result: Result, threat: Threat, marked: Sequence[float]) -> tuple[list[float], float]:
    """A slider's stops in order, and the step between them. A `marked` amount replaces the round one nearest to it."""
    furthest = max(map(abs, marked), default=0.0)
    if threat.amount == "shared_noise":
        step = 0.01
        multiples = range(round(largest_share_shown(furthest) / step) + 1)
    else:
        # Marks that lie near zero must not leave a slider too short to move the interval.
        reach = _REACH_BEYOND_THE_MARKS * max(furthest, 2 * result.intention_to_treat.std_error) or 1.0
        step = _round_step(reach)
        n_steps = math.ceil(reach / step)
        multiples = range(-n_steps, n_steps + 1)
    round_amounts = [multiple * step for multiple in multiples]
    clear_of_marks = [amount for amount in round_amounts if all(abs(amount - mark) > step / 2 for mark in marked)]
    return sorted({0.0, *marked, *clear_of_marks}), step


def _round_step(reach: float) -> float:
    """The smallest step of 1, 2 or 5 times a power of ten that covers `reach` in at most `_MOST_STEPS`."""
    power_of_ten = 10.0 ** math.floor(math.log10(reach / _MOST_STEPS))
    steps = [power_of_ten * factor for factor in (1, 2, 5, 10)]
    return next(step for step in steps if reach / step <= _MOST_STEPS)


def _stop(result: Result, threat: Threat, curves: Sequence[_Curve], value: float, precision: float) -> Stop:
    leading = curves[0]
    subject = f"{leading.effect.estimand}'s 95% {leading.effect.form}"
    as_reported = _conclusion(leading.at(0.0))
    conclusion = _conclusion(leading.at(value))
    if value == 0:
        line = joined(f"The {subject} {_AS_IT_STANDS[as_reported]}.", _what_changes_it(result, threat))
    else:
        if value == threat.breakdown:
            consequence = "just touch zero. That is the breakdown value"
        elif conclusion == as_reported:
            consequence = f"still {conclusion}"
        else:
            consequence = conclusion
        violation = stress_tests.condition(result, threat.amount, value, precision)
        line = f"If {violation}, the {subject} would {consequence}."
    is_share = threat.amount == "shared_noise"
    return Stop(
        amount=value * (100 if is_share else result.words.scale),
        label=f"{value:.0%}" if is_share else result.words.amount(value, precision),
        readings=tuple(_reading(result, curve, value) for curve in curves),
        is_changed=conclusion != as_reported or value == threat.breakdown,
        line=line,
    )


def _what_changes_it(result: Result, threat: Threat) -> str:
    if threat.breakdown is None:
        return "No amount on this slider would change that."
    change = f"That would change if {stress_tests.condition(result, threat.amount, threat.breakdown)}"
    if threat.amount == "direct_effect" and threat.multiple < 1:
        return f"{change}, which is {threat.multiple:.0%} of the whole effect of being assigned."
    if threat.amount == "missed_selection":
        sizes = {key: abs(size) for key, size in stress_tests.benchmarks(threat).items()}
        largest = max(sizes, key=lambda key: sizes[key])
        source = "A placebo suggests" if largest == "placebo" else "The covariates and proxies found a difference of"
        return f"{change}. {source} {result.words.number(sizes[largest], sizes[largest])}."
    return f"{change}."


def _as_set(claim: claims.Claim) -> ConfidenceSet:
    return claim if isinstance(claim, ConfidenceSet) else ConfidenceSet(((claim.ci_low, claim.ci_high),))


def _conclusion(claim: claims.Claim) -> str:
    """Where a 95% set lies, as the words that follow "would"."""
    confidence_set = _as_set(claim)
    if 0 in confidence_set:
        return "include zero"
    if len(confidence_set.intervals) > 1:
        return "exclude zero"
    [(low, _)] = confidence_set.intervals
    return "lie above zero" if low > 0 else "lie below zero"


def _reading(result: Result, curve: _Curve, value: float) -> Reading:
    words = result.words
    # Every stop has the digits of the answer, so that they hold still as the slider moves.
    as_reported = curve.at(0.0)
    precision = as_reported.std_error if isinstance(as_reported, Estimate) else common_precision(result)
    claim = curve.at(value)
    spans = claims.scaled_intervals(_as_set(claim), words)
    in_words = claims.in_spans(_as_set(claim), words, precision)
    if isinstance(claim, Estimate):
        return Reading(claim.estimate * words.scale, spans, words.number(claim.estimate, precision), in_words)
    return Reading(None, spans, in_words, "")


def _limits(result: Result, effects: Sequence[Effect], stops: Sequence[Stop], start: Stop) -> Span:
    """An axis that holds zero and every interval that is drawn. The bounds are not drawn, since they dwarf the rest.

    A set widens without limit before it becomes unbounded, so the axis follows it only as far as an effect can go.
    """

    def ends_drawn(stop: Stop) -> list[float]:
        ends: list[float] = []
        for reading, effect in zip(stop.readings, effects, strict=True):
            if effect.form != "bounds":
                ends += filter(math.isfinite, ends_of(reading.spans))
        return ends

    largest_effect = result.words.scale * (result.bounds.outcome_high - result.bounds.outcome_low)
    reach = max([largest_effect, *map(abs, ends_drawn(start))])
    values = [0.0, *(end for stop in stops for end in ends_drawn(stop))]
    low = min(values)
    high = max(values)
    if effects[0].form == "set":
        low = max(low, -reach)
        high = min(high, reach)
    if low == high:
        low = -reach
        high = reach
    margin = 0.08 * (high - low) or 1.0
    return low - margin, high + margin
