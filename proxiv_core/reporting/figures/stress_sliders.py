"""The stress tests as sliders. Every stop's figures and words are worked out here, so the browser only reads them.

Amounts and effects are on the scale that people read, and a share of noise is in percent.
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
from proxiv_core.inference.robust_set import LARGEST_SHARE, ProxyPair
from proxiv_core.inference.sensitivity import Amount, Estimand, Threat
from proxiv_core.reporting.figures.forest import Span
from proxiv_core.reporting.text import stress_tests
from proxiv_core.result import Result

Form = Literal["interval", "set", "bounds"]

_MOST_STEPS = 75  # on each side of zero, so that a step is a few pixels
_BEYOND_THE_MARKS = 1.25
_JUST_BEYOND = 1e-6  # a share far larger than the error in finding a tipping share
# The correction grows as 1/(1 − share), and would dwarf the answer, so a slider goes further only to reach a mark.
_USUAL_LARGEST_SHARE = 0.6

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
    """One place of a slider, with a reading for each effect. `is_changed` says that the conclusion is another here."""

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
    """An effect, and what it would be at any amount in the outcome's stored units."""

    effect: Effect
    at: Callable[[float], Estimate | ConfidenceSet]


def sliders(result: Result) -> list[Slider]:
    """One for each assumption that this result's claims rest on. Every result has the one for a direct effect."""
    threats = {amount: stress_tests.threat_of(result, amount) for amount in stress_tests.THREATS}
    if not result.effects.has_strong_instrument:
        threats["direct_effect"] = _threat_to_anderson_rubin_set(result)
    if result.verdict.kind == "set":
        threats["shared_noise"] = _threat_to_robust_set(result)
    return [_slider(result, threat) for threat in threats.values() if threat]


def _threat_to_anderson_rubin_set(result: Result) -> Threat:
    """That set holds zero exactly where the direct effect lies within the 95% interval of the intention to treat."""
    itt = with_interval(result.study, mean_of(result.study, result.effects.wald_contrasts.outcome))
    breakdown = min(itt.ci_low, itt.ci_high, key=abs)
    return Threat("direct_effect", "LATE", breakdown, {"intention_to_treat": result.intention_to_treat.estimate})


def _threat_to_robust_set(result: Result) -> Threat:
    """The answer's set may join two orders of the proxies, and it changes only where one of theirs does."""
    at_first = _conclusion(_robust_set_at(result, 0.0))
    shares = sorted(filter(None, (pair.tipping_share for pair in _orders(result))))
    changing = (share for share in shares if _conclusion(_robust_set_at(result, share + _JUST_BEYOND)) != at_first)
    return Threat("shared_noise", "ATE", next(changing, None), {})


def _robust_set_at(result: Result, share: float) -> ConfidenceSet:
    """Shared noise scales both the proxies' covariance and its error, so a set that is one interval stays one."""
    sets = []
    for pair in _orders(result):
        [(low, high)] = pair.sensitivity([share])[["ci_low", "ci_high"]].to_numpy().tolist()
        sets.append(ConfidenceSet(((low, high),)))
    return reduce(ConfidenceSet.joined, sets)


def _orders(result: Result) -> list[ProxyPair]:
    assert isinstance(result.effects, ProximalEffects)
    return result.effects.orders


def _curves(result: Result, amount: Amount) -> list[_Curve]:
    """The effect that the conclusion is about, and then the other one."""
    what_if, effects, bounds = result.diagnostics.what_if, result.effects, result.bounds

    def everyone(form: Form) -> Effect:
        return Effect("ATE", "Everyone (ATE)", form)

    def late_at(value: float) -> Estimate | ConfidenceSet:
        direct_effect = value if amount == "direct_effect" else 0.0
        if effects.has_strong_instrument:
            return what_if.along("direct_effect", direct_effect, "LATE")
        return effects.anderson_rubin_set(direct_effect)

    form: Form = "interval" if effects.has_strong_instrument else "set"
    late = _Curve(Effect("LATE", "Compliers (LATE)", form), late_at)
    if result.verdict.estimate:
        return [_Curve(everyone("interval"), lambda value: what_if.along(amount, value, "ATE")), late]
    if amount == "shared_noise":
        return [_Curve(everyone("set"), partial(_robust_set_at, result)), late]
    if result.verdict.reason == "full_compliance" and not result.study.attrition:
        return [_Curve(everyone("interval"), late_at)]  # the two are one quantity

    def bounds_at(direct_effect: float) -> ConfidenceSet:
        return ConfidenceSet(((bounds.ci_low - direct_effect, bounds.ci_high - direct_effect),))

    return [late, _Curve(everyone("bounds"), bounds_at)]


def _slider(result: Result, threat: Threat) -> Slider:
    words = result.words
    curves = [_Curve(effect, cache(at)) for effect, at in _curves(result, threat.amount)]
    benchmarks = stress_tests.benchmarks(threat)
    marked = [*benchmarks.values()] if threat.breakdown is None else [threat.breakdown, *benchmarks.values()]
    amounts, step = _amounts(result, threat, marked)

    def mark(name: str, meaning: str, value: float) -> Mark:
        number = f"{value:.0%}" if threat.amount == "shared_noise" else words.number(value, abs(value))
        return Mark(name, meaning, number, amounts.index(value))

    # A mark keeps the two digits that it has everywhere else, and any other stop has those of the step.
    stops = tuple(
        _stop(result, threat, curves, value, abs(value) if value in marked else 10 * step) for value in amounts
    )
    breakdown = None
    summary = "No breakdown value within reach"
    if threat.breakdown is not None:
        breakdown = mark("Breakdown value", _BREAKDOWN_MEANING, threat.breakdown)
        summary = f"Breakdown value: {stops[breakdown.stop].label}"
    signs = stress_tests.signs(result, threat.amount)
    effects = tuple(curve.effect for curve in curves)
    return Slider(
        key=threat.amount,
        title=stress_tests.THREATS[threat.amount],
        question=_QUESTIONS[threat.amount],
        amount_axis=stress_tests.amount_axis(result, threat.amount),
        effect_axis=stress_tests.in_unit(result, "Effect"),
        limits=_limits(result, effects, stops, stops[amounts.index(0)]),
        effects=effects,
        stops=stops,
        start=amounts.index(0),
        breakdown=breakdown,
        benchmarks=tuple(
            mark(stress_tests.BENCHMARKS[key], _BENCHMARK_MEANINGS[key], value) for key, value in benchmarks.items()
        ),
        summary=summary,
        sign=f"The data show a sign of this: {'; '.join(signs)}." if signs else "",
    )


def _amounts(result: Result, threat: Threat, marked: Sequence[float]) -> tuple[list[float], float]:
    """Round amounts and the `marked` ones, in order, and the step between the round ones."""
    furthest = max(map(abs, marked), default=0.0)
    if threat.amount == "shared_noise":
        step = 0.01
        largest = min(LARGEST_SHARE, max(_USUAL_LARGEST_SHARE, furthest + 0.05))
        places = range(round(largest / step) + 1)
    else:
        # Marks that lie near zero must not leave a slider too short to move the interval.
        reach = _BEYOND_THE_MARKS * max(furthest, 2 * result.intention_to_treat.std_error) or 1.0
        power = 10.0 ** math.floor(math.log10(reach / _MOST_STEPS))
        step = next(power * factor for factor in (1, 2, 5, 10) if reach / (power * factor) <= _MOST_STEPS)
        places = range(-math.ceil(reach / step), math.ceil(reach / step) + 1)
    apart = (place * step for place in places if all(abs(place * step - value) > step / 2 for value in marked))
    return sorted({0.0, *marked, *apart}), step


def _stop(result: Result, threat: Threat, curves: Sequence[_Curve], value: float, precision: float) -> Stop:
    words = result.words
    leading = curves[0]
    is_share = threat.amount == "shared_noise"
    subject = f"{leading.effect.estimand}'s 95% {leading.effect.form}"
    at_first = _conclusion(leading.at(0.0))
    here = _conclusion(leading.at(value))
    if value == 0:
        line = joined(f"The {subject} {_AS_IT_STANDS[at_first]}.", _what_changes_it(result, threat))
    else:
        outcome = f"still {here}" if here == at_first else here
        if value == threat.breakdown:
            outcome = "just touch zero. That is the breakdown value"
        line = f"If {stress_tests.condition(result, threat.amount, value, precision)}, the {subject} would {outcome}."
    return Stop(
        amount=value * (100 if is_share else words.scale),
        label=f"{value:.0%}" if is_share else words.amount(value, precision),
        readings=tuple(_reading(result, curve, value) for curve in curves),
        is_changed=here != at_first or value == threat.breakdown,
        line=line,
    )


def _what_changes_it(result: Result, threat: Threat) -> str:
    if threat.breakdown is None:
        return "No amount on this slider would change that."
    change = f"That would change if {stress_tests.condition(result, threat.amount, threat.breakdown)}"
    if threat.amount == "direct_effect" and threat.multiple < 1:
        return f"{change}, which is {threat.multiple:.0%} of the whole effect of being assigned."
    if threat.amount == "missed_selection":
        key, size = max(stress_tests.benchmarks(threat).items(), key=lambda item: abs(item[1]))
        source = "A placebo suggests" if key == "placebo" else "The covariates and proxies found a difference of"
        return f"{change}. {source} {result.words.number(abs(size), abs(size))}."
    return f"{change}."


def _as_set(found: Estimate | ConfidenceSet) -> ConfidenceSet:
    return found if isinstance(found, ConfidenceSet) else ConfidenceSet(((found.ci_low, found.ci_high),))


def _conclusion(found: Estimate | ConfidenceSet) -> str:
    claimed = _as_set(found)
    if 0 in claimed:
        return "include zero"
    if len(claimed.intervals) > 1:
        return "exclude zero"
    return "lie above zero" if claimed.intervals[0][0] > 0 else "lie below zero"


def _reading(result: Result, curve: _Curve, value: float) -> Reading:
    words = result.words
    found = curve.at(value)
    claimed = _as_set(found)
    spans = tuple((low * words.scale, high * words.scale) for low, high in claimed.intervals)
    # The digits are those of the answer, so that they hold still too.
    precision = result.late.std_error if result.effects.has_strong_instrument else None
    if isinstance(at_first := curve.at(0.0), Estimate):
        precision = at_first.std_error
    in_words = ", or ".join(words.span(low, high, precision) for low, high in claimed.intervals)
    if isinstance(found, Estimate):
        return Reading(found.estimate * words.scale, spans, words.number(found.estimate, precision), in_words)
    return Reading(None, spans, in_words, "")


def _limits(result: Result, effects: Sequence[Effect], stops: Sequence[Stop], start: Stop) -> Span:
    """Zero and every end that is drawn, which the bounds are not, since they would dwarf the rest.

    A set widens without limit before it becomes unbounded, so the axis follows it only as far as an effect can go.
    """

    def ends(stop: Stop) -> list[float]:
        drawn = [each for each, effect in zip(stop.readings, effects, strict=True) if effect.form != "bounds"]
        return [end for reading in drawn for span in reading.spans for end in span if math.isfinite(end)]

    largest_effect = result.words.scale * (result.bounds.outcome_high - result.bounds.outcome_low)
    reach = max([largest_effect, *map(abs, ends(start))])
    values = [0.0, *(end for stop in stops for end in ends(stop))]
    if effects[0].form == "set":
        values = [min(max(value, -reach), reach) for value in values]
    low, high = min(values), max(values)
    if low == high:
        low, high = -reach, reach
    margin = 0.08 * (high - low) or 1.0
    return low - margin, high + margin
