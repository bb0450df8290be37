"""The picture of a result, as data: two blocks, as wide as their shares of people and as high as their effects.

The average treatment effect (ATE) is the level that the two blocks would have together. The app and `in_print` both
draw it. Every figure here is on the scale that people read, so a yes-or-no outcome is in percentage points.
"""

import math
from dataclasses import dataclass, replace
from typing import Literal

from proxiv_core.fitting.scores import Estimate
from proxiv_core.formatting import joined, plain_p, quoted
from proxiv_core.inference.confidence_set import ConfidenceSet
from proxiv_core.inference.supposition import Supposition, ate_if
from proxiv_core.reporting.tables import claims
from proxiv_core.reporting.text.supposition import goes_beyond_the_bounds
from proxiv_core.reporting.text.worded_warnings import warnings_of
from proxiv_core.result import Result
from proxiv_core.study.vocabulary import Vocabulary

Span = tuple[float, float]

UNKNOWN = "?"
SUPPOSED = "your supposition, not a finding"
_NEVER_OBSERVED = "never observed, so the data alone cannot say"
_NONCOMPLIERS = "Noncompliers"
_EVERYONE = "Everyone (ATE)"
# The largest multiple of the LATE that the app offers at a click. The axis leaves room for it, and so holds still.
_LARGEST_PRESET = 2
# A range or a mark may stretch the axis by this share of its length. Any further, and the blocks would be slivers.
_MOST_STRETCH = 0.6
_MOST_NAMES = 3  # proxies that fit in a line under a number


@dataclass(frozen=True)
class GroupEffect:
    """What is claimed of one group's average effect.

    `estimate` is None where no single value is claimed. `spans` are the pieces of the 95% set, whose ends may be
    infinite. `plausible` holds the values among which nothing says where the effect lies: those that the bounds, a
    weak instrument or a supposed range leave open. `number`, `interval` and `rests_on` say the same in words.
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
    """A height worth comparing the noncompliers' block with. Its `label` is followed by "they gain" and the number."""

    kind: Literal["break_even", "covariates", "proxies"]
    label: str
    value: float
    number: str


@dataclass(frozen=True)
class EffectBars:
    """`share` is the compliers'. `noncompliers` is None where everyone complied.

    `supposed` holds the noncompliers' effect and the ATE under the user's supposition, if she has made one.
    `if_supposed` is what such an ATE rests on. `truth` holds a simulation's true ATE, and its true LATE if known.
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
        """The shares add up to 100%, and neither is rounded to nothing while both blocks are drawn."""
        percent = min(max(round(100 * self.share), 1), 99) if self.noncompliers else 100
        return f"Compliers, {percent}%", f"Noncompliers, {100 - percent}%"

    @property
    def limits_as_drawn(self) -> Span:
        """The `limits`, stretched to hold a supposition that lies beyond them."""
        low, high = self.limits
        margin = (high - low) / 12
        heights = [end for group in self.supposed or () for span in group.plausible for end in span]
        heights += [group.estimate for group in self.supposed or () if group.estimate is not None]
        heights = [height for height in heights if math.isfinite(height) and not low <= height <= high]
        return min([low, *(each - margin for each in heights)]), max([high, *(each + margin for each in heights)])

    @property
    def key(self) -> str:
        """For a figure in print, which has no page round it."""
        return joined(
            "A block is as wide as its share of people and as high as their effect, so the average treatment effect "
            "(ATE) is the level of the two together. Intervals are 95%.",
            "Hatching marks what was never observed." if self.noncompliers else "",
            "A dashed line is the simulation's truth." if self.truth else "",
        )


def bars_of(result: Result, truth: tuple[float, ...] = ()) -> EffectBars:
    """The answer, with any supposition that the result carries. `truth` is in the outcome's stored units."""
    words = result.words
    everyone_complied = result.study.noncompliance == "none"
    compliers = _compliers(result)
    everyone = _everyone(result)
    noncompliers = None if everyone_complied else _noncompliers(result, everyone)
    marks = tuple(_marks(result)) if noncompliers else ()
    truth = tuple(value * words.scale for value in truth)

    answer = everyone.number if everyone.estimate is None else f"{everyone.number} ({everyone.interval})"
    source = "the data alone allow" if result.verdict.kind == "bounds" else "the proxies say"
    plot = EffectBars(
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
        doubts="; ".join(each.gist for each in warnings_of(result, "library") if each.severity != "note"),
    )
    if result.supposition is None or noncompliers is None:
        return plot
    rests_on = beyond_the_bounds(result) if goes_beyond_the_bounds(result) else plot.if_supposed
    return replace(plot, supposed=_supposed(result, result.supposition, rests_on))


def by_the_experiment_alone(result: Result, plot: EffectBars) -> EffectBars:
    """The first step toward `plot`, on its axis: the compliers' effect, and only the bounds for everyone."""
    everyone = _bounded(result)
    noncompliers = plot.noncompliers and _unknown(result, everyone, _NEVER_OBSERVED)
    if_supposed = f"if you are right; the data alone allow {everyone.number}"
    marks = tuple(mark for mark in plot.marks if mark.kind == "break_even")
    return replace(plot, noncompliers=noncompliers, everyone=everyone, marks=marks, if_supposed=if_supposed)


def by_the_covariates(result: Result, plot: EffectBars) -> EffectBars:
    """The second step: noncompliers gain what compliers like them do. Where that gives nothing, it is the first."""
    first = by_the_experiment_alone(result, plot)
    mark = next((mark for mark in plot.marks if mark.kind == "covariates"), None)
    if mark is None:
        return first
    rests_on = "if noncompliers gain as much as compliers with the same covariates"
    everyone = _claimed(_EVERYONE, result.effects.by_covariates, rests_on, result.words, None)
    noncompliers = GroupEffect(_NONCOMPLIERS, mark.number, "", "inferred from the covariates alone", mark.value)
    return replace(first, noncompliers=noncompliers, everyone=everyone)


def beyond_the_bounds(result: Result) -> str:
    """What to say of a supposed ATE that the data rule out."""
    return f"this goes beyond what the data allow, which is {_bounded(result).number}"


def difference(result: Result) -> str:
    """The line under the picture, which answers "Do the ATE and the LATE differ?"."""
    if result.study.noncompliance == "none":
        return "No. Everyone whose treatment is known complied, so they are the same."
    if gap := claims.gap(result):
        words = result.words
        interval = words.span(gap.ci_low, gap.ci_high, rounding(result))
        figures = f"{words.amount(gap.estimate, rounding(result))} ({interval}; {plain_p(gap.p_value)})"
        if gap.ci_low <= 0 <= gap.ci_high:
            return f"These proxies cannot tell. The ATE minus the LATE is {figures}."
        return f"By these proxies, yes. The ATE minus the LATE is {figures}."
    if not result.effects.has_strong_instrument:
        return "The instrument is too weak to tell."
    cannot_tell = "These proxies cannot tell." if result.study.has_proxies else "Without proxies, the data cannot tell."
    return joined(cannot_tell, _break_even(result))


def rounding(result: Result) -> float:
    """The standard error by which marks and supposed figures are rounded. It is never zero."""
    return claims.precision(result) or result.intention_to_treat.std_error or 1.0


def _break_even(result: Result) -> str:
    """It is worth saying only if the compliers' effect has a known sign."""
    late, found, words = result.late, result.break_even, result.words
    if late.ci_low <= 0 <= late.ci_high:
        return "Even the compliers' effect cannot be told from zero."
    if found is None:
        return ""
    interval = words.span(found.ci_low, found.ci_high, rounding(result))
    effect = words.number(found.estimate, rounding(result))
    return f"The ATE is zero if noncompliers' effect is {effect} ({interval})."


def _complier_share(result: Result) -> float:
    """Kept within what `bar_labels` prints, since an estimated share can stray outside 0 to 1."""
    return min(max(result.effects.complier_share.estimate, 0.01), 0.99)


def _claimed(
    title: str, found: Estimate | ConfidenceSet, rests_on: str, words: Vocabulary, precision: float | None
) -> GroupEffect:
    """An estimate is rounded by its own standard error, and a set by `precision`."""
    spans = tuple((low * words.scale, high * words.scale) for low, high in claims.intervals(found))
    if isinstance(found, ConfidenceSet):
        number = claims.in_spans(found, words, precision)
        return GroupEffect(title, number, "", rests_on, spans=spans, plausible=spans)
    number = words.number(found.estimate, found.std_error)
    interval = claims.in_spans(found, words, found.std_error)
    return GroupEffect(title, number, interval, rests_on, found.estimate * words.scale, spans)


def _compliers(result: Result) -> GroupEffect:
    study = result.study
    instrument = result.words.names.column(study.roles.instrument)
    if not result.effects.has_strong_instrument:
        rests_on = "no estimate, because the instrument is weak; this is the 95% Anderson-Rubin set"
    elif study.propensity is not None and study.roles.confirmed.get("randomised", True):
        rests_on = "from the random assignment, if that acts only through the treatment"
    else:
        rests_on = f"if '{instrument}' is as good as random, and acts only through the treatment"
    return _claimed("Compliers (LATE)", claims.late(result), rests_on, result.words, None)


def _everyone(result: Result) -> GroupEffect:
    found = claims.ate(result)
    if result.verdict.kind == "estimate":
        rests_on = result.answer.condition
    elif result.verdict.kind == "set":
        rests_on = f"a 95% range from weak proxies, {result.answer.condition}"
    elif isinstance(found, Estimate):
        rests_on = "the same, because everyone complied"
    else:
        return _bounded(result)
    return _claimed(_EVERYONE, found, rests_on, result.words, claims.precision(result))


def _bounded(result: Result) -> GroupEffect:
    bounds = result.bounds
    rests_on = "95% bounds, whatever noncompliers gain"
    if result.study.noncompliance == "none":
        rests_on = "95% bounds, whatever the lost outcomes were"
    if bounds.is_observed_range:
        rests_on += ", if outcomes stay within the range seen"
    found = ConfidenceSet(((bounds.ci_low, bounds.ci_high),))
    return _claimed(_EVERYONE, found, rests_on, result.words, claims.precision(result))


def _noncompliers(result: Result, everyone: GroupEffect) -> GroupEffect:
    if found := claims.noncompliers(result):
        proxies = [*result.roles.treatment_proxies, *result.roles.outcome_proxies]
        source = quoted(map(result.words.names.column, proxies))
        if len(proxies) > _MOST_NAMES:
            source = f"{len(proxies)} columns"
        return _claimed(
            _NONCOMPLIERS, found, f"never observed; inferred from the proxies, {source}", result.words, None
        )
    reasons = {
        "strong_proxies": "too few to estimate",
        "weak_proxies": "never observed, and the proxies are too weak to say",
        "bounds_narrower": "never observed, and the proxies say less than the bounds",
        "conflict": "never observed, and the proxies conflict with the bounds",
    }
    return _unknown(result, everyone, reasons.get(result.verdict.reason, _NEVER_OBSERVED))


def _unknown(result: Result, everyone: GroupEffect, why: str) -> GroupEffect:
    """With the heights that would give the ATE's own range. They are drawn, but are no interval to quote."""
    heights = tuple((_height_for(result, low), _height_for(result, high)) for low, high in everyone.spans)
    return GroupEffect(_NONCOMPLIERS, UNKNOWN, "", why, plausible=heights)


def _height_for(result: Result, ate: float) -> float:
    """The noncompliers' effect e that gives this ATE, both as people read them: e = (ATE − ITT)/(1 − p)."""
    itt = result.intention_to_treat.estimate * result.words.scale
    return (ate - itt) / (1 - min(result.effects.complier_share.estimate, 0.99))


def _marks(result: Result) -> list[Mark]:
    effects, words = result.effects, result.words

    def mark(kind: Literal["break_even", "covariates", "proxies"], label: str, value: float) -> Mark:
        return Mark(kind, label, value, words.number(value / words.scale, rounding(result)))

    if effects.break_even is None:
        return []
    marks = [mark("break_even", "the ATE is zero if", effects.break_even.estimate * words.scale)]
    by_covariates = effects.by_covariates.estimate
    if result.study.covariates and effects.has_strong_instrument and math.isfinite(by_covariates):
        marks.append(mark("covariates", "by the covariates,", _height_for(result, by_covariates * words.scale)))
    if by_proxies := claims.noncompliers(result):
        marks.append(mark("proxies", "by the proxies,", by_proxies.estimate * words.scale))
    return marks


def _supposed(result: Result, supposition: Supposition, rests_on: str) -> tuple[GroupEffect, GroupEffect]:
    """`proxiv_ui/pictures/blocks.js` does the same as she drags."""
    words = result.words
    precision = rounding(result)
    found = ate_if(supposition, result.measured, result.bounds)
    interval = ConfidenceSet(((found.ci_low, found.ci_high),))
    only_a_range = _claimed(_EVERYONE, interval, rests_on, words, precision)
    ends = (supposition.low, supposition.high)
    if supposition.scale == "ratio" and any(ends) and not result.effects.has_strong_instrument:
        multiple = " to ".join(f"{end:g}" for end in dict.fromkeys(ends))
        return GroupEffect(_NONCOMPLIERS, f"{multiple} × LATE", "", SUPPOSED), only_a_range

    def between(title: str, low: float, high: float, rests_on: str) -> GroupEffect:
        if supposition.is_range:
            span = (low * words.scale, high * words.scale)
            return GroupEffect(title, words.span(low, high, precision), "", rests_on, plausible=(span,))
        return GroupEffect(title, words.number(low, precision), "", rests_on, low * words.scale)

    unit = result.measured.estimates[1] if supposition.scale == "ratio" else 1.0
    low, high = sorted(unit * end for end in ends)
    everyone = between(_EVERYONE, found.low, found.high, rests_on)
    everyone = replace(everyone, interval=only_a_range.number, spans=only_a_range.spans)
    return between(_NONCOMPLIERS, low, high, SUPPOSED), everyone


def _limits(
    compliers: GroupEffect,
    noncompliers: GroupEffect | None,
    everyone: GroupEffect,
    marks: tuple[Mark, ...],
    truth: tuple[float, ...],
) -> Span:
    """An axis that holds zero and every estimate with its interval; and the ranges and marks, if they are near."""
    values = [0.0, *truth]
    for group in (compliers, noncompliers, everyone):
        if group and group.estimate is not None:
            values += [group.estimate, *(end for span in group.spans for end in span)]
    if compliers.estimate is None:  # nothing is estimated, so the bounds set the scale
        values += [end for span in everyone.spans for end in span]
    elif noncompliers:
        values.append(_LARGEST_PRESET * compliers.estimate)
    values = [value for value in values if math.isfinite(value)]

    low, high = min(values), max(values)
    reach = _MOST_STRETCH * (high - low)
    optional = [*(end for span in (*compliers.spans, *everyone.spans) for end in span), *(m.value for m in marks)]
    values += [value for value in optional if low - reach <= value <= high + reach]
    low, high = min(values), max(values)
    length = (high - low) or 1.0
    # A little room beyond the outer values, and more beyond zero, so that a block can be dragged past it.
    return min(low - 0.04 * length, -0.12 * length), max(high + 0.04 * length, 0.12 * length)
