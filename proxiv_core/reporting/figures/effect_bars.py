"""The picture of a result, as data: two bars, as wide as their shares of people and as high as their effects.

One bar is the compliers and the other the noncompliers, so the average treatment effect (ATE) is the level that the two
would have together. With a share p of compliers, and an average effect e on noncompliers,

    ATE = p·LATE + (1 − p)·e = ITT + (1 − p)·e.

The app and `in_print` both draw it. Every figure here is on the scale that people read, so a yes-or-no outcome is in
percentage points.
"""

import math
from dataclasses import dataclass, replace
from typing import Literal

from proxiv_core.fitting.scores import Estimate
from proxiv_core.formatting import joined, plain_p, quoted
from proxiv_core.inference.confidence_set import ConfidenceSet
from proxiv_core.inference.supposition import Supposition, ate_if
from proxiv_core.reporting.figures.forest import Span, ends_of
from proxiv_core.reporting.tables import claims
from proxiv_core.reporting.text.sentences import common_precision
from proxiv_core.reporting.text.supposition import gives_only_an_interval, goes_beyond_the_bounds
from proxiv_core.reporting.text.worded_warnings import warnings_of
from proxiv_core.result import Result
from proxiv_core.study.vocabulary import Vocabulary

UNKNOWN = "?"
SUPPOSED = "your supposition, not a finding"
_NEVER_OBSERVED = "never observed, so the data alone cannot say"
_NONCOMPLIERS = "Noncompliers"
_EVERYONE = "Everyone (ATE)"
# The largest multiple of the LATE that the app offers at a click. The axis leaves room for it, and so holds still.
_LARGEST_PRESET = 2
# A judgement: a range or a mark may stretch the axis by this share of its length. Any more would flatten the bars.
_MOST_STRETCH = 0.6
# As shares of the axis's length. There is more room beyond zero, so that a bar can be dragged past it.
_ROOM_BEYOND_VALUES = 0.04
_ROOM_BEYOND_ZERO = 0.12
_MOST_PROXIES_NAMED = 3  # as many as fit in a line under a number
# An estimated share of compliers can stray outside 0 to 1, so it is kept to what a label in whole per cent can print.
_LEAST_SHARE = 0.01
_MOST_SHARE = 0.99
# Why the noncompliers' effect is unknown, by the answer's reason.
_WHY_UNKNOWN = {
    "strong_proxies": "too few to estimate",
    "weak_proxies": "never observed, and the proxies are too weak to say",
    "bounds_narrower": "never observed, and the proxies say less than the bounds",
    "conflict": "never observed, and the proxies conflict with the bounds",
}

MarkKind = Literal["break_even", "covariates", "proxies"]


@dataclass(frozen=True)
class GroupEffect:
    """What is claimed of the average effect on one group: compliers, noncompliers or everyone.

    Attributes
    ----------
    number, interval
        The effect and its 95% interval as text. Where there is no estimate, `number` is a range or `UNKNOWN`.
    rests_on
        What the claim assumes, in a few words.
    estimate
        It is None where no single value is claimed.
    spans
        The pieces of the 95% set, whose ends may be infinite.
    plausible
        Where there is no estimate, the heights that the bounds, a weak instrument or a supposed range leave open.
    """

    title: str
    number: str
    interval: str
    rests_on: str
    estimate: float | None = None
    spans: tuple[Span, ...] = ()
    plausible: tuple[Span, ...] = ()


@dataclass(frozen=True)
class Mark:
    """A height worth comparing the noncompliers' bar with. Its `label` is followed by "they gain" and the number."""

    kind: MarkKind
    label: str
    value: float
    number: str


@dataclass(frozen=True)
class EffectBars:
    """Everything that the picture shows.

    Attributes
    ----------
    axis, limits
        The title and the two ends of the effect's axis.
    share
        The share of compliers, which is the width of their bar.
    noncompliers
        It is None where everyone complied.
    supposed
        The noncompliers' effect and the ATE under the user's supposition, if she has made one.
    if_supposed
        What such an ATE rests on.
    truth
        A simulation's true ATE, and then its true LATE if that is known.
    doubts
        The gists of the warnings, for a figure that may be copied without them.
    """

    axis: str
    limits: Span
    share: float
    compliers: GroupEffect
    noncompliers: GroupEffect | None
    everyone: GroupEffect
    marks: tuple[Mark, ...]
    if_supposed: str
    simulated: bool
    supposed: tuple[GroupEffect, GroupEffect] | None = None
    truth: tuple[float, ...] = ()
    doubts: str = ""

    @property
    def bar_labels(self) -> tuple[str, str]:
        """The labels under the two bars. Their shares add up to 100%, and neither is rounded to nothing."""
        percent = min(max(round(100 * self.share), 1), 99) if self.noncompliers else 100
        return f"Compliers, {percent}%", f"Noncompliers, {100 - percent}%"

    @property
    def limits_as_drawn(self) -> Span:
        """The `limits`, stretched to hold a supposition that lies beyond them."""
        low, high = self.limits
        margin = (high - low) / 12
        heights = []
        for group in self.supposed or ():
            heights += ends_of(group.plausible)
            if group.estimate is not None:
                heights.append(group.estimate)
        beyond = [height for height in heights if math.isfinite(height) and not low <= height <= high]
        for height in beyond:
            low = min(low, height - margin)
            high = max(high, height + margin)
        return low, high

    @property
    def key(self) -> str:
        """The words under the figure that say how to read it, for print."""
        sentences = [
            "A bar is as wide as its share of people and as high as their effect, so the average treatment effect "
            "(ATE) is the level of the two together. Intervals are 95%."
        ]
        if self.noncompliers:
            sentences.append("Hatching marks what was never observed.")
        if self.truth:
            sentences.append("A dashed line is the simulation's truth.")
        return joined(*sentences)


def bars_of(result: Result, truth: tuple[float, ...] = ()) -> EffectBars:
    """The picture of a result's answer, with any supposition that it carries. `truth` is in stored units."""
    words = result.words
    everyone_complied = result.study.noncompliance == "none"
    compliers = _compliers(result)
    everyone = _everyone(result)
    noncompliers = None if everyone_complied else _noncompliers(result, everyone)
    marks = () if everyone_complied else tuple(_marks(result))
    truth = tuple(value * words.scale for value in truth)

    answer = everyone.number if everyone.estimate is None else f"{everyone.number} ({everyone.interval})"
    source = "the data alone allow" if result.verdict.kind == "bounds" else "the proxies say"
    doubts = [warning.gist for warning in warnings_of(result, "library") if warning.severity != "note"]
    bars = EffectBars(
        axis=f"Effect ({words.unit})" if words.unit else f"Effect on {words.outcome}",
        limits=_limits(compliers, noncompliers, everyone, marks, truth),
        share=1.0 if everyone_complied else _complier_share(result),
        compliers=compliers,
        noncompliers=noncompliers,
        everyone=everyone,
        marks=marks,
        if_supposed=f"if you are right; {source} {answer}",
        simulated=result.study.is_simulated,
        truth=truth,
        doubts="; ".join(doubts),
    )
    if result.supposition is None or everyone_complied:
        return bars
    rests_on = beyond_the_bounds(result) if goes_beyond_the_bounds(result) else bars.if_supposed
    return replace(bars, supposed=_supposed(result, result.supposition, rests_on))


def by_the_experiment_alone(result: Result, bars: EffectBars) -> EffectBars:
    """The same picture without the covariates and proxies: the compliers' effect, and only bounds for everyone."""
    everyone = _within_bounds(result)
    return replace(
        bars,
        noncompliers=_unknown(result, everyone, _NEVER_OBSERVED) if bars.noncompliers else None,
        everyone=everyone,
        marks=tuple(mark for mark in bars.marks if mark.kind == "break_even"),
        if_supposed=f"if you are right; the data alone allow {everyone.number}",
    )


def by_the_covariates(result: Result, bars: EffectBars) -> EffectBars:
    """The same picture if noncompliers gain as much as compliers with the same covariates, where that is estimated."""
    without_covariates = by_the_experiment_alone(result, bars)
    mark = next((mark for mark in bars.marks if mark.kind == "covariates"), None)
    if mark is None:
        return without_covariates
    rests_on = "if noncompliers gain as much as compliers with the same covariates"
    everyone = _claimed(_EVERYONE, result.effects.by_covariates, rests_on, result.words)
    noncompliers = GroupEffect(_NONCOMPLIERS, mark.number, "", "inferred from the covariates alone", mark.value)
    return replace(without_covariates, noncompliers=noncompliers, everyone=everyone)


def beyond_the_bounds(result: Result) -> str:
    """What to say of a supposed ATE that the data rule out."""
    return f"this goes beyond what the data allow, which is {_within_bounds(result).number}"


def difference(result: Result) -> str:
    """The line under the picture, which answers "Do the ATE and the LATE differ?"."""
    if result.study.noncompliance == "none":
        return "No. Everyone whose treatment is known complied, so they are the same."
    if gap := claims.gap(result):
        amount = result.words.amount(gap.estimate, rounding(result))
        interval = result.words.span(gap.ci_low, gap.ci_high, rounding(result))
        answer = "These proxies cannot tell." if gap.ci_low <= 0 <= gap.ci_high else "By these proxies, yes."
        return f"{answer} The ATE minus the LATE is {amount} ({interval}; {plain_p(gap.p_value)})."
    if not result.effects.has_strong_instrument:
        return "The instrument is too weak to tell."
    answer = "These proxies cannot tell." if result.study.has_proxies else "Without proxies, the data cannot tell."
    return joined(answer, _break_even(result))


def rounding(result: Result) -> float:
    """The standard error by which marks and supposed figures are rounded. It is never zero."""
    return common_precision(result) or result.intention_to_treat.std_error or 1.0


def _break_even(result: Result) -> str:
    """A sentence on the break-even effect, which is worth giving only if the compliers' effect has a known sign."""
    if result.late.ci_low <= 0 <= result.late.ci_high:
        return "Even the compliers' effect cannot be told from zero."
    break_even = result.break_even
    if break_even is None:
        return ""
    effect = result.words.number(break_even.estimate, rounding(result))
    interval = result.words.span(break_even.ci_low, break_even.ci_high, rounding(result))
    return f"The ATE is zero if noncompliers' effect is {effect} ({interval})."


def _complier_share(result: Result) -> float:
    return min(max(result.effects.complier_share.estimate, _LEAST_SHARE), _MOST_SHARE)


def _claimed(
    title: str, claim: claims.Claim, rests_on: str, words: Vocabulary, set_precision: float | None = None
) -> GroupEffect:
    """A claim as the picture shows it. An estimate is rounded by its standard error, and a set by `set_precision`."""
    spans = claims.scaled_intervals(claim, words)
    if isinstance(claim, ConfidenceSet):
        number = claims.in_spans(claim, words, set_precision)
        return GroupEffect(title, number, "", rests_on, spans=spans, plausible=spans)
    number = words.number(claim.estimate, claim.std_error)
    interval = claims.in_spans(claim, words, claim.std_error)
    return GroupEffect(title, number, interval, rests_on, claim.estimate * words.scale, spans)


def _compliers(result: Result) -> GroupEffect:
    is_randomised = result.study.propensity is not None and result.roles.confirmed.get("randomised", True)
    if not result.effects.has_strong_instrument:
        rests_on = "no estimate, because the instrument is weak; this is the 95% Anderson-Rubin set"
    elif is_randomised:
        rests_on = "from the random assignment, if that acts only through the treatment"
    else:
        instrument = result.words.names.column(result.roles.instrument)
        rests_on = f"if '{instrument}' is as good as random, and acts only through the treatment"
    return _claimed("Compliers (LATE)", claims.late(result), rests_on, result.words)


def _everyone(result: Result) -> GroupEffect:
    ate = claims.ate(result)
    if result.verdict.kind == "estimate":
        rests_on = result.answer.condition
    elif result.verdict.kind == "set":
        rests_on = f"a 95% range from weak proxies, {result.answer.condition}"
    elif isinstance(ate, Estimate):
        rests_on = "the same, because everyone complied"
    else:
        return _within_bounds(result)
    return _claimed(_EVERYONE, ate, rests_on, result.words, common_precision(result))


def _within_bounds(result: Result) -> GroupEffect:
    """The ATE as far as the bounds alone locate it."""
    if result.study.noncompliance == "none":
        rests_on = "95% bounds, whatever the lost outcomes were"
    else:
        rests_on = "95% bounds, whatever noncompliers gain"
    if result.bounds.is_observed_range:
        rests_on += ", if outcomes stay within the range seen"
    return _claimed(_EVERYONE, claims.bounds(result), rests_on, result.words, common_precision(result))


def _noncompliers(result: Result, everyone: GroupEffect) -> GroupEffect:
    effect = claims.noncompliers(result)
    if effect is None:
        return _unknown(result, everyone, _WHY_UNKNOWN.get(result.verdict.reason, _NEVER_OBSERVED))
    proxies = [*result.roles.treatment_proxies, *result.roles.outcome_proxies]
    if len(proxies) > _MOST_PROXIES_NAMED:
        source = f"{len(proxies)} columns"
    else:
        source = quoted(map(result.words.names.column, proxies))
    return _claimed(_NONCOMPLIERS, effect, f"never observed; inferred from the proxies, {source}", result.words)


def _unknown(result: Result, everyone: GroupEffect, why: str) -> GroupEffect:
    """An unknown effect on noncompliers, drawn over the heights that give the ATE's range. No interval is quoted."""
    heights = tuple((_height_for(result, low), _height_for(result, high)) for low, high in everyone.spans)
    return GroupEffect(_NONCOMPLIERS, UNKNOWN, "", why, plausible=heights)


def _height_for(result: Result, ate: float) -> float:
    """The noncompliers' effect that gives this ATE, e = (ATE − ITT)/(1 − p), on the scale that people read."""
    itt = result.intention_to_treat.estimate * result.words.scale
    noncomplier_share = 1 - min(result.effects.complier_share.estimate, _MOST_SHARE)
    return (ate - itt) / noncomplier_share


def _marks(result: Result) -> list[Mark]:
    effects = result.effects
    scale = result.words.scale
    if effects.break_even is None:
        return []

    def mark(kind: MarkKind, label: str, height: float) -> Mark:
        return Mark(kind, label, height, result.words.number(height / scale, rounding(result)))

    marks = [mark("break_even", "the ATE is zero if", effects.break_even.estimate * scale)]
    ate_by_covariates = effects.by_covariates.estimate
    if result.study.covariates and effects.has_strong_instrument and math.isfinite(ate_by_covariates):
        marks.append(mark("covariates", "by the covariates,", _height_for(result, ate_by_covariates * scale)))
    if by_proxies := claims.noncompliers(result):
        marks.append(mark("proxies", "by the proxies,", by_proxies.estimate * scale))
    return marks


def _supposed(result: Result, supposition: Supposition, rests_on: str) -> tuple[GroupEffect, GroupEffect]:
    """The noncompliers' effect and the ATE under a supposition. The app's script does the same as she drags."""
    words = result.words
    precision = rounding(result)
    ate = ate_if(supposition, result.measured, result.bounds)
    ate_interval = _claimed(_EVERYONE, ConfidenceSet(((ate.ci_low, ate.ci_high),)), rests_on, words, precision)
    ends = (supposition.low, supposition.high)
    if gives_only_an_interval(result):
        multiple = " to ".join(f"{end:g}" for end in dict.fromkeys(ends))
        return GroupEffect(_NONCOMPLIERS, f"{multiple} × LATE", "", SUPPOSED), ate_interval

    def value_or_range(title: str, low: float, high: float, rests_on: str) -> GroupEffect:
        if supposition.is_range:
            span = (low * words.scale, high * words.scale)
            return GroupEffect(title, words.span(low, high, precision), "", rests_on, plausible=(span,))
        return GroupEffect(title, words.number(low, precision), "", rests_on, low * words.scale)

    _, late, _ = result.measured.estimates
    effects = [end * late for end in ends] if supposition.scale == "ratio" else list(ends)
    noncompliers = value_or_range(_NONCOMPLIERS, min(effects), max(effects), SUPPOSED)
    everyone = value_or_range(_EVERYONE, ate.low, ate.high, rests_on)
    return noncompliers, replace(everyone, interval=ate_interval.number, spans=ate_interval.spans)


def _limits(
    compliers: GroupEffect,
    noncompliers: GroupEffect | None,
    everyone: GroupEffect,
    marks: tuple[Mark, ...],
    truth: tuple[float, ...],
) -> Span:
    """An axis that holds zero and every estimate with its interval; and the ranges and marks, if they are near."""
    required = [0.0, *truth]
    for group in (compliers, noncompliers, everyone):
        if group and group.estimate is not None:
            required += [group.estimate, *ends_of(group.spans)]
    if compliers.estimate is None:  # nothing is estimated, so the bounds set the scale
        required += ends_of(everyone.spans)
    elif noncompliers:
        required.append(_LARGEST_PRESET * compliers.estimate)
    required = [value for value in required if math.isfinite(value)]

    stretch = _MOST_STRETCH * (max(required) - min(required))
    optional = [*ends_of(compliers.spans), *ends_of(everyone.spans), *(mark.value for mark in marks)]
    near = [value for value in optional if min(required) - stretch <= value <= max(required) + stretch]

    low = min(required + near)
    high = max(required + near)
    length = (high - low) or 1.0
    bottom = min(low - _ROOM_BEYOND_VALUES * length, -_ROOM_BEYOND_ZERO * length)
    top = max(high + _ROOM_BEYOND_VALUES * length, _ROOM_BEYOND_ZERO * length)
    return bottom, top
