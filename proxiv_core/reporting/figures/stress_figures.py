"""The stress tests' figures for a report: a curve for each threat, and a balance plot of the placebos."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from proxiv_core.inference.placebos import Placebo
from proxiv_core.inference.robust_set import LARGEST_SHARE
from proxiv_core.inference.sensitivity import Threat
from proxiv_core.reporting.figures.curve import CurvePlot
from proxiv_core.reporting.figures.forest import Chart, Companion, ForestPlot, Panel, Row
from proxiv_core.reporting.figures.result_figures import row_of
from proxiv_core.reporting.figures.style import ALERT, COMPLIERS, EVERYONE, GREY, Reference
from proxiv_core.reporting.text import placebos, stress_tests
from proxiv_core.reporting.text.sentences import with_unit_in_brackets
from proxiv_core.result import Result

# The correction grows as 1/(1 − share), and would dwarf the answer, so an axis goes further only to reach a mark.
_USUAL_LARGEST_SHARE = 0.6
_MOST_PLACEBOS = 16  # as many as fit on a page
_BREAKDOWN = "Breakdown value"


def makers(result: Result) -> dict[str, Callable[[], Chart]]:
    """A function that makes each figure, under the keys of `stress_tests.sections`. Nothing is computed until then."""
    by_key: dict[str, Callable[[], Chart]] = {}
    if result.diagnostics.has_placebos:
        by_key["placebos"] = partial(placebo_chart, result)
    for threat in stress_tests.threats(result):
        by_key[threat.amount] = partial(threat_chart, result, threat)
    return by_key


def largest_share_shown(breakdown: float) -> float:
    """Where an axis of shared noise ends, so that it reaches a little past this breakdown value."""
    return min(LARGEST_SHARE, max(_USUAL_LARGEST_SHARE, breakdown + 0.05))


def threat_chart(result: Result, threat: Threat) -> CurvePlot:
    """The effect against the amount by which an assumption fails, out to the breakdown value and the benchmarks."""
    words = result.words
    is_share = threat.amount == "shared_noise"
    marks = {} if threat.breakdown is None else {_BREAKDOWN: threat.breakdown}
    if is_share:
        amounts = np.linspace(0, largest_share_shown(threat.breakdown or 0), 46)
    else:
        marks |= {stress_tests.BENCHMARKS[key]: size for key, size in stress_tests.benchmarks(threat).items()}
        low = min(0, *marks.values())
        high = max(0, *marks.values())
        margin = 0.15 * (high - low) or result.late.std_error
        amounts = np.linspace(low - margin, high + margin, 41)

    effects = [result.diagnostics.what_if.along(threat.amount, amount, threat.estimand) for amount in amounts]
    amount_scale = 1 if is_share else words.scale
    references = tuple(
        Reference(label, amount_scale * value, ALERT if label == _BREAKDOWN else GREY) for label, value in marks.items()
    )
    return CurvePlot(
        x_axis=stress_tests.amount_axis(result, threat.amount),
        y_axis=with_unit_in_brackets(threat.estimand, words.unit),
        x=(amount_scale * amounts).tolist(),
        y=[words.scale * effect.estimate for effect in effects],
        low=[words.scale * effect.ci_low for effect in effects],
        high=[words.scale * effect.ci_high for effect in effects],
        colour=EVERYONE if threat.estimand == "ATE" else COMPLIERS,
        references=references,
        x_is_share=is_share,
        simulated=result.study.is_simulated,
    )


def placebo_chart(result: Result) -> ForestPlot:
    """How far compliers lie from everyone in each placebo. Those that stand out come first, and then the furthest."""
    all_placebos = result.diagnostics.all_placebos

    def prominence(placebo: Placebo) -> tuple[bool, float]:
        return placebos.stands_out(result, placebo), abs(placebos.corrected(result, placebo).estimate)

    shown = sorted(all_placebos, key=prominence, reverse=True)[:_MOST_PLACEBOS]
    precision = float(np.median([placebos.corrected(result, placebo).std_error for placebo in shown]))
    rows = tuple(_placebo_row(result, placebo, precision) for placebo in shown)

    axis = "Compliers less everyone, in standard deviations"
    if result.verdict.estimate:
        axis += ", corrected by the proxies and covariates"
    elif result.study.covariates:
        axis += ", corrected by the covariates"
    if len(all_placebos) > len(shown):
        axis += f" (the furthest {len(shown)} of {len(all_placebos)})"
    return ForestPlot((Panel(axis, rows),), result.study.is_simulated)


def _placebo_row(result: Result, placebo: Placebo, precision: float) -> Row:
    label, detail = placebos.row_label(result, placebo)
    if not placebos.stands_out(result, placebo):
        colour = GREY
    elif placebo.missed:
        colour = ALERT
        detail = f"Missed · {detail}"
    else:
        colour = COMPLIERS
        detail = f"Compliers differ · {detail}"
    is_corrected = result.verdict.estimate or result.study.covariates
    companion = Companion("before the correction", placebo.before.estimate) if is_corrected else None
    unitless = replace(result.words, unit="", scale=1.0)
    difference = placebos.corrected(result, placebo)
    return row_of(difference, unitless, label, colour, precision, detail=detail, companion=companion)
