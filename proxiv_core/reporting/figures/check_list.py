"""The Diagnostics page's list, as data: each check and warning with its status, its figure and a small picture.

A position in such a picture runs from 0 to 1 along its axis, so that it can be drawn at any size.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from proxiv_core.diagnostics.check import Check, Gauge
from proxiv_core.diagnostics.design import THIN
from proxiv_core.formatting import capitalised, plain_p
from proxiv_core.inference.robust_set import LARGEST_SHARE
from proxiv_core.numerics import TINY
from proxiv_core.reporting.figures.forest import Span, ends_of
from proxiv_core.reporting.text import check_status, placebos
from proxiv_core.reporting.text.check_status import CheckStatus
from proxiv_core.reporting.text.worded_warnings import WordedWarning, warnings_of
from proxiv_core.result import Result

# A failed check has its warning's severity, and any other has the name of its `CheckStatus`.
Status = Literal["serious", "caution", "note", "fine", "untestable", "unsupported"]
STATUSES: dict[Status, str] = {
    "serious": "Serious",
    "caution": "Needs a look",
    "note": "Does not bear on the answer",
    "fine": CheckStatus.fine,
    "untestable": CheckStatus.untestable,
    "unsupported": CheckStatus.unsupported,
}
PLACEBOS = "placebos"  # the code of their row, which stands for these two warnings
PLACEBO_WARNINGS = ("placebo_missed", "known_mean_missed")
_OVERLAP_BARS = 20
# The part of its axis in which a statistic fails. It is the same for most checks, so that their rows look alike.
_FAILING_PART = 1 / 3
# What a share is a share of, or what the standard errors measure, where that fits beside the number.
_CAPTIONS = {
    "dominant_rows": "of variance",
    "poor_overlap": "at the edges",
    "sensitive_to_shared_noise": "breakdown",
    "uneven_compliance_weights": "of precision",
    "propensity_misfit": "at most",
    "bridges_disagree": "apart",
}


@dataclass(frozen=True)
class Track:
    """A check's statistics, as `dots` on an axis with their threshold.

    A dot in one of the `zones` fails, and one outside 0 to 1 is off the scale. With `bars` the picture is a histogram,
    whose heights also run from 0 to 1.
    """

    zones: tuple[Span, ...]
    threshold: str
    dots: tuple[float, ...] = ()
    bars: tuple[float, ...] = ()


@dataclass(frozen=True)
class Interval:
    """A 95% set, whose ends may be infinite. Its `colour` is one that the pictures know by name."""

    spans: tuple[Span, ...]
    estimate: float | None
    colour: Literal["everyone", "compliers", "alert", "grey"]


@dataclass(frozen=True)
class Intervals:
    """Intervals on one axis, on which `zero` is the position of zero. Where there are many, they stand upright."""

    intervals: tuple[Interval, ...]
    zero: float
    are_upright: bool = False


@dataclass(frozen=True)
class Row:
    """One check, or a warning that no check gave, which has a `gist` and no `title`.

    `meaning` says what the check asks, and `rule` where it fails.
    """

    code: str
    status: Status
    title: str = ""
    topic: str = ""
    meaning: str = ""
    rule: str = ""
    gist: str = ""
    figure: str = ""
    caption: str = ""
    track: Track | None = None
    intervals: Intervals | None = None


def rows(result: Result) -> list[Row]:
    """The list's rows, the gravest first. Notes on the data are left out, since they cast no doubt on the answer."""
    checks = result.diagnostics.checks
    warnings = warnings_of(result, "app")
    warnings_by_code = {warning.code: warning for warning in warnings}
    all_rows = [
        _check_row(result, check, warnings_by_code.get(check.code))
        for check in checks
        if check.code not in PLACEBO_WARNINGS
    ]
    if result.diagnostics.has_placebos or result.verdict.estimate:
        all_rows.append(_placebo_row(result, [warning for warning in warnings if warning.code in PLACEBO_WARNINGS]))
    codes_shown = {*(check.code for check in checks), *PLACEBO_WARNINGS}
    for warning in warnings:
        if warning.code not in codes_shown and warning.severity != "note":
            all_rows.append(Row(warning.code, warning.severity, gist=capitalised(warning.gist), meaning=warning.cause))
    # Among equals the instrument comes first, since all else rests on it.
    return sorted(all_rows, key=lambda row: (list(STATUSES).index(row.status), row.topic != "instrument"))


def _check_row(result: Result, check: Check, warning: WordedWarning | None) -> Row:
    row = Row(check.code, "fine", check.title, check.topic, check_status.meaning(check))
    match check_status.status_of(check):
        case CheckStatus.failed:
            gist = capitalised(result.words.names.relabel(check.gist))
            row = replace(row, status=warning.severity if warning else "caution", gist=gist)
        case CheckStatus.untestable:
            row = replace(row, status="untestable")
        case CheckStatus.unsupported:
            # Its number means nothing, and a dot outside the failing zone would look like a pass.
            return replace(row, status="unsupported")
    if check.code == "unbounded_robust_set":
        return _with_robust_set(result, row)
    if check.code in ("outside_bounds", "implausible_estimate"):
        return _against_the_bounds(result, row)
    if check.gauge is None:
        return row
    figure = _figure(check.gauge)
    return replace(
        row,
        rule=check_status.rule(check.gauge),
        gist=row.gist.removesuffix(f" ({figure})"),  # the figure stands beside the gist here
        figure=figure,
        caption=_CAPTIONS.get(check.code, ""),
        track=_overlap(result) if check.code == "poor_overlap" else _track(check.gauge),
    )


def _figure(gauge: Gauge) -> str:
    """A check's statistic in a few characters."""
    value = gauge.value
    match gauge.scale:
        case "F" if value >= 1e6:
            return "F > 1,000,000"
        case "F" if gauge.at_least is not None and value < gauge.at_least:
            return f"F = {min(value, gauge.at_least - 0.1):.1f}"  # never rounded up to the threshold
        case "F":
            return f"F = {value:,.0f}" if value >= 100 else f"F = {value:.1f}"
        case "p-value":
            return plain_p(value)
        case "share" if math.isinf(value):
            return f"> {LARGEST_SHARE:.0%}"
        case "share":
            return f"{value:.1%}" if 0 < value < 0.1 else f"{value:.0%}"
        case "standard errors":
            return f"{value:.2f} SE" if value < 1 else f"{value:.1f} SE"


def _track(gauge: Gauge) -> Track:
    fails_below = gauge.at_least is not None
    threshold = gauge.at_least if fails_below else gauge.at_most
    assert threshold is not None
    label = f"{threshold:.0%}" if gauge.scale == "share" else f"{threshold:.2g}"
    if gauge.parts and gauge.scale == "standard errors":
        # These are signed differences, so zero is in the middle, and half of the failing part is at each end.
        axis_length = 2 * threshold / (1 - _FAILING_PART)
        dots = tuple(0.5 + difference / axis_length for _, difference in gauge.parts)
        return Track(((0, _FAILING_PART / 2), (1 - _FAILING_PART / 2, 1)), label, dots)
    at_threshold = _position(threshold, gauge.scale, threshold, fails_below)
    zone = (0.0, at_threshold) if fails_below else (at_threshold, 1.0)
    return Track((zone,), label, (_position(gauge.value, gauge.scale, threshold, fails_below),))


def _position(value: float, scale: str, threshold: float, fails_below: bool) -> float:
    """Where a value lies on its axis. An F starts from 1 and a p-value ends at 1, both on logarithmic scales."""
    threshold_position = _FAILING_PART if fails_below else 1 - _FAILING_PART
    if scale == "F":
        return _FAILING_PART * _logarithm(value) / _logarithm(threshold)
    if scale == "p-value":
        return 1 - (1 - threshold_position) * _logarithm(value) / _logarithm(threshold)
    if fails_below:  # a share that should be large, whose axis runs from 0 to 1
        return value
    return threshold_position * value / threshold


def _logarithm(value: float) -> float:
    return math.log(max(value, TINY))


def _overlap(result: Result) -> Track:
    """A histogram of the assignment probability, whose two edges are the failing zones."""
    counts, _ = np.histogram(result.effects.propensity, _OVERLAP_BARS, (0, 1), weights=result.study.weights)
    heights = counts / counts.max()
    return Track(((0, THIN), (1 - THIN, 1)), "", bars=tuple(heights.tolist()))


def _with_robust_set(result: Result, row: Row) -> Row:
    robust_set = result.diagnostics.proxy_pair().robust_set
    if not robust_set.is_bounded:
        return replace(row, figure="Unbounded", intervals=_on_one_axis([Interval(robust_set.intervals, None, "grey")]))
    [(low, high)] = robust_set.intervals
    std_error = (high - low) / 4  # a 95% interval is about four wide, which is near enough to round by
    intervals = _on_one_axis([Interval(robust_set.intervals, None, "everyone")])
    return replace(row, figure=result.words.span(low, high, std_error), intervals=intervals)


def _against_the_bounds(result: Result, row: Row) -> Row:
    """The row with what the proxies say drawn above what the bounds allow."""
    bounds = result.bounds
    piv = result.proximal
    if row.code == "implausible_estimate" and piv:
        by_proxies = Interval(((piv.ci_low, piv.ci_high),), piv.estimate, "alert")
        row = replace(row, figure=result.words.number(piv.estimate, piv.std_error), caption="is outside")
    else:
        robust_set = result.diagnostics.proxy_pair().robust_set
        by_proxies = Interval(robust_set.intervals, None, "alert")
        narrower_width = min(robust_set.width, bounds.ci_high - bounds.ci_low)
        common_width = robust_set.within(bounds.ci_low, bounds.ci_high).width
        row = replace(row, figure=f"{common_width / (narrower_width or 1):.0%}", caption="in common")
    by_bounds = Interval(((bounds.ci_low, bounds.ci_high),), None, "grey")
    return replace(row, intervals=_on_one_axis([by_proxies, by_bounds]))


def _placebo_row(result: Result, warnings: Sequence[WordedWarning]) -> Row:
    """One row for all the placebos. `warnings` are those that they gave, the gravest first."""
    all_placebos = result.diagnostics.all_placebos
    row = Row(PLACEBOS, "unsupported", "Placebos", "proxies", placebos.MEANING)
    if not all_placebos:
        return row
    highlight: Literal["alert", "compliers"] = "alert" if result.verdict.estimate else "compliers"
    intervals = []
    for placebo in all_placebos:
        difference = placebos.corrected(result, placebo)
        span = (difference.ci_low, difference.ci_high)
        stands_out = placebos.stands_out(result, placebo)
        intervals.append(Interval((span,), difference.estimate, highlight if stands_out else "grey"))
    standing_out = placebos.standing_out(result)
    figure = f"{len(standing_out)} of {len(all_placebos)}"
    row = replace(row, figure=figure, intervals=_on_one_axis(intervals, are_upright=True))

    if not result.verdict.estimate:
        return replace(row, status="untestable", topic="instrument", caption="differ")
    if not standing_out:
        return replace(row, status="fine", caption="miss")
    if all(placebo.source == "covariate" for placebo in standing_out):
        gist = "Only a covariate is missed, and only when it is left out of the model"
    else:
        gist = "The correction misses a mean that is known"
    status: Status = warnings[0].severity if warnings else "caution"
    return replace(row, status=status, caption="misses" if len(standing_out) == 1 else "miss", gist=gist)


def _on_one_axis(intervals: Sequence[Interval], are_upright: bool = False) -> Intervals:
    """Rescale intervals to positions on an axis that holds zero and all their finite ends."""
    ends = [0.0]
    for interval in intervals:
        ends += filter(math.isfinite, ends_of(interval.spans))
    low = min(ends)
    length = max(ends) - low
    margin = 0.08 * length or 1.0

    def position(value: float) -> float:
        return (value - low + margin) / (length + 2 * margin)

    rescaled = []
    for interval in intervals:
        spans = tuple((position(start), position(end)) for start, end in interval.spans)
        estimate = None if interval.estimate is None else position(interval.estimate)
        rescaled.append(Interval(spans, estimate, interval.colour))
    return Intervals(tuple(rescaled), position(0.0), are_upright)
