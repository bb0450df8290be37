"""A result's checks and warnings as a list, each with its status, its figure and a small picture.

A picture's places run from 0 to 1 along its axis, so that it can be drawn at any size.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from proxiv_core.diagnostics.check import Check, Gauge
from proxiv_core.diagnostics.design import THIN
from proxiv_core.formatting import plain_p
from proxiv_core.inference.robust_set import LARGEST_SHARE
from proxiv_core.reporting.figures.forest import Span
from proxiv_core.reporting.text import check_status, stress_tests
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
    """Statistics as `dots` beside their threshold. A dot in one of the `zones` fails, and one outside 0 to 1 is off the
    scale. With `bars` the picture is a histogram, whose heights also run from 0 to 1.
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
    """Intervals round `zero`. Many of them stand upright, side by side."""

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
    """The gravest first. Notes on the data are left out, since they cast no doubt on the answer."""
    checks, findings = result.diagnostics.checks, warnings_of(result, "app")
    by_code = {finding.code: finding for finding in findings}
    found = [_check_row(result, check, by_code.get(check.code)) for check in checks if check.code != "placebo_missed"]
    if result.diagnostics.has_placebos or result.verdict.estimate:
        found.append(_placebo_row(result, [each for each in findings if each.code in PLACEBO_WARNINGS]))
    listed = {*(check.code for check in checks), *PLACEBO_WARNINGS}
    found += [
        Row(finding.code, finding.severity, gist=_capitalised(finding.gist), meaning=finding.cause)
        for finding in findings
        if finding.code not in listed and finding.severity != "note"
    ]
    # Among equals the instrument comes first, since all else rests on it.
    return sorted(found, key=lambda row: (list(STATUSES).index(row.status), row.topic != "instrument"))


def _check_row(result: Result, check: Check, finding: WordedWarning | None) -> Row:
    row = Row(check.code, "fine", check.title, check.topic, check_status.meaning(check))
    match check_status.status_of(check):
        case CheckStatus.failed:
            gist = _capitalised(result.words.names.relabel(check.gist))
            row = replace(row, status=finding.severity if finding else "caution", gist=gist)
        case CheckStatus.untestable:
            row = replace(row, status="untestable")
        case CheckStatus.unsupported:
            # Its number means nothing, and a dot in the clear would look like a pass.
            return replace(row, status="unsupported")
    if check.code == "unbounded_robust_set":
        return _with_robust_set(result, row)
    if check.code in ("outside_bounds", "implausible_estimate"):
        return _against_the_bounds(result, row)
    if check.gauge is None:
        return row
    track = _overlap(result) if check.code == "poor_overlap" else _track(check.gauge)
    figure = _figure(check.gauge)
    return replace(
        row,
        rule=check_status.rule(check.gauge),
        gist=row.gist.removesuffix(f" ({figure})"),  # which stands beside it here
        figure=figure,
        caption=_CAPTIONS.get(check.code, ""),
        track=track,
    )


def _capitalised(clause: str) -> str:
    return clause[:1].upper() + clause[1:]


def _figure(gauge: Gauge) -> str:
    match gauge.scale:
        case "F" if gauge.value >= 1e6:
            return "F > 1,000,000"
        case "F" if gauge.at_least is not None and gauge.value < gauge.at_least:
            return f"F = {min(gauge.value, gauge.at_least - 0.1):.1f}"  # never rounded up to the threshold
        case "F":
            return f"F = {gauge.value:,.{0 if gauge.value >= 100 else 1}f}"
        case "p-value":
            return plain_p(gauge.value)
        case "share" if math.isinf(gauge.value):
            return f"> {LARGEST_SHARE:.0%}"
        case "share":
            return f"{gauge.value:.{1 if 0 < gauge.value < 0.1 else 0}%}"
        case "standard errors":
            return f"{gauge.value:.{2 if gauge.value < 1 else 1}f} SE"


def _track(gauge: Gauge) -> Track:
    fails_below = gauge.at_least is not None
    threshold = gauge.at_least if gauge.at_least is not None else gauge.at_most
    assert threshold is not None
    label = f"{threshold:.0%}" if gauge.scale == "share" else f"{threshold:.2g}"
    if gauge.parts and gauge.scale == "standard errors":
        # Signed differences, with zero in the middle and the threshold on either side.
        dots = tuple(0.5 + value / (3 * threshold) for _, value in gauge.parts)
        return Track(((0, 1 / 6), (5 / 6, 1)), label, dots)
    place = _axis(gauge, threshold, fails_below)
    zone = (0.0, place(threshold)) if fails_below else (place(threshold), 1.0)
    return Track((zone,), label, (place(gauge.value),))


def _axis(gauge: Gauge, threshold: float, fails_below: bool) -> Callable[[float], float]:
    """A value's place. The values that fail get a third of the axis, except among shares that may be anything."""

    def logarithm(value: float) -> float:
        return math.log(max(value, 1e-300))

    if gauge.scale == "F":
        return lambda value: logarithm(value) / (3 * logarithm(threshold))
    if gauge.scale == "p-value":
        above_threshold = 2 / 3 if fails_below else 1 / 3
        return lambda value: 1 - above_threshold * logarithm(value) / logarithm(threshold)
    largest = 1.0 if fails_below else 1.5 * threshold
    return lambda value: value / largest


def _overlap(result: Result) -> Track:
    counts, _ = np.histogram(result.effects.propensity, _OVERLAP_BARS, (0, 1), weights=result.study.weights)
    return Track(((0, THIN), (1 - THIN, 1)), "", bars=tuple((counts / counts.max()).tolist()))


def _with_robust_set(result: Result, row: Row) -> Row:
    robust_set = result.diagnostics.proxy_pair().robust_set
    if not robust_set.is_bounded:
        return replace(row, figure="Unbounded", intervals=_on_one_axis([Interval(robust_set.intervals, None, "grey")]))
    [(low, high)] = robust_set.intervals
    std_error = (high - low) / 4  # roughly, which is enough to round by
    intervals = _on_one_axis([Interval(robust_set.intervals, None, "everyone")])
    return replace(row, figure=result.words.span(low, high, std_error), intervals=intervals)


def _against_the_bounds(result: Result, row: Row) -> Row:
    """What the proxies say, above what the bounds allow."""
    bounds, robust_set, piv = result.bounds, result.diagnostics.proxy_pair().robust_set, result.proximal
    allowed = Interval(((bounds.ci_low, bounds.ci_high),), None, "grey")
    if row.code == "implausible_estimate" and piv:
        said = Interval(((piv.ci_low, piv.ci_high),), piv.estimate, "alert")
        row = replace(row, figure=result.words.number(piv.estimate, piv.std_error), caption="is outside")
    else:
        said = Interval(robust_set.intervals, None, "alert")
        narrower = min(robust_set.width, bounds.ci_high - bounds.ci_low)
        in_common = robust_set.within(bounds.ci_low, bounds.ci_high).width
        row = replace(row, figure=f"{in_common / (narrower or 1):.0%}", caption="in common")
    return replace(row, intervals=_on_one_axis([said, allowed]))


def _placebo_row(result: Result, warnings: Sequence[WordedWarning]) -> Row:
    placebos = result.diagnostics.all_placebos
    row = Row(PLACEBOS, "unsupported", "Placebos", "proxies", stress_tests.PLACEBO_MEANING)
    if not placebos:
        return row
    intervals = []
    for placebo in placebos:
        found, stands_out = stress_tests.corrected(result, placebo), stress_tests.stands_out(result, placebo)
        colour: Literal["alert", "compliers"] = "alert" if result.verdict.estimate else "compliers"
        intervals.append(Interval(((found.ci_low, found.ci_high),), found.estimate, colour if stands_out else "grey"))
    count = sum(stress_tests.stands_out(result, placebo) for placebo in placebos)
    row = replace(row, figure=f"{count} of {len(placebos)}", intervals=_on_one_axis(intervals, are_upright=True))
    if not result.verdict.estimate:
        return replace(row, status="untestable", topic="instrument", caption="differ")
    if not count:
        return replace(row, status="fine", caption="miss")
    status: Status = warnings[0].severity if warnings else "caution"
    gist = "The correction misses a mean that is known"
    if all(placebo.source == "covariate" for placebo in placebos if placebo.missed):
        gist = "Only a covariate is missed, and only when it is left out of the model"
    return replace(row, status=status, caption="miss" if count > 1 else "misses", gist=gist)


def _on_one_axis(intervals: Sequence[Interval], are_upright: bool = False) -> Intervals:
    ends = [0.0, *(end for each in intervals for span in each.spans for end in span if math.isfinite(end))]
    low, high = min(ends), max(ends)
    margin = 0.08 * (high - low) or 1.0

    def place(value: float) -> float:
        return (value - low + margin) / (high - low + 2 * margin)

    placed = (
        replace(
            each,
            spans=tuple((place(start), place(end)) for start, end in each.spans),
            estimate=None if each.estimate is None else place(each.estimate),
        )
        for each in intervals
    )
    return Intervals(tuple(placed), place(0.0), are_upright)
