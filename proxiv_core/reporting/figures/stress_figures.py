"""A picture for each threat, and the placebos' balance plot."""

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
from proxiv_core.reporting.text import stress_tests
from proxiv_core.result import Result

_MOST_ROWS = 16


def makers(result: Result) -> dict[str, Callable[[], Chart]]:
    """Under the keys of `stress_tests.sections`. Nothing is computed until one is called."""
    found: dict[str, Callable[[], Chart]] = {}
    if result.diagnostics.has_placebos:
        found["placebos"] = partial(placebo_chart, result)
    threats = filter(None, (stress_tests.threat_of(result, amount) for amount in stress_tests.THREATS))
    return found | {threat.amount: partial(threat_chart, result, threat) for threat in threats}


def threat_chart(result: Result, threat: Threat) -> CurvePlot:
    """The effect against the amount, out to the breakdown value and the benchmarks."""
    words, breakdown, is_share = result.words, threat.breakdown, threat.amount == "shared_noise"
    marks = {} if breakdown is None else {"Breakdown value": breakdown}
    if is_share:
        amounts = np.linspace(0, min(LARGEST_SHARE, max(0.6, (breakdown or 0) + 0.05)), 46)
    else:
        marks |= {stress_tests.BENCHMARKS[key]: size for key, size in stress_tests.benchmarks(threat).items()}
        low, high = min(0, *marks.values()), max(0, *marks.values())
        margin = 0.15 * (high - low) or result.late.std_error
        amounts = np.linspace(low - margin, high + margin, 41)

    found = [result.diagnostics.what_if.along(threat.amount, amount, threat.estimand) for amount in amounts]
    y, low_ends, high_ends = words.scale * np.array([(each.estimate, each.ci_low, each.ci_high) for each in found]).T
    scale = 1 if is_share else words.scale
    return CurvePlot(
        stress_tests.amount_axis(result, threat.amount),
        stress_tests.in_unit(result, threat.estimand),
        (scale * amounts).tolist(),
        y.tolist(),
        low_ends.tolist(),
        high_ends.tolist(),
        EVERYONE if threat.estimand == "ATE" else COMPLIERS,
        tuple(
            Reference(label, scale * value, ALERT if label == "Breakdown value" else GREY)
            for label, value in marks.items()
        ),
        x_is_share=is_share,
        simulated=result.study.is_simulated,
    )


def placebo_chart(result: Result) -> ForestPlot:
    """A balance plot. The misses come first, and then those that are left furthest from everyone."""
    found = result.diagnostics.all_placebos
    by = ""
    if result.verdict.estimate:
        by = ", corrected by the proxies and covariates"
    elif result.study.covariates:
        by = ", corrected by the covariates"

    def prominence(placebo: Placebo) -> tuple[bool, float]:
        return stress_tests.stands_out(result, placebo), abs(stress_tests.corrected(result, placebo).estimate)

    shown = sorted(found, key=prominence, reverse=True)[:_MOST_ROWS]
    precision = float(np.median([stress_tests.corrected(result, placebo).std_error for placebo in shown]))
    lines = [_placebo_line(result, placebo, precision, is_corrected=bool(by)) for placebo in shown]
    axis = f"Compliers less everyone, in standard deviations{by}"
    if len(found) > len(shown):
        axis += f" (the furthest {len(shown)} of {len(found)})"
    return ForestPlot((Panel(axis, tuple(lines)),), result.study.is_simulated)


def _placebo_line(result: Result, placebo: Placebo, precision: float, is_corrected: bool) -> Row:
    label, source = stress_tests.row_label(result, placebo)
    colour = GREY
    if stress_tests.stands_out(result, placebo):
        colour = ALERT if placebo.missed else COMPLIERS
        source = f"{'Missed' if placebo.missed else 'Compliers differ'} · {source}"
    companion = Companion("before the correction", placebo.before.estimate) if is_corrected else None
    in_deviations = replace(result.words, unit="", scale=1.0)
    found = stress_tests.corrected(result, placebo)
    return row_of(found, in_deviations, label, colour, precision, detail=source, companion=companion)
