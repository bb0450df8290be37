"""The pictures behind the diagnostics."""

import re
from dataclasses import replace

import numpy as np
import plotly.graph_objects as go

from proxiv_core.diagnostics.check import Gauge
from proxiv_core.diagnostics.design import is_constant
from proxiv_core.fitting.scores import interval
from proxiv_core.formatting import plain
from proxiv_core.inference.confidence_set import ConfidenceSet
from proxiv_core.reporting.figures.forest import ForestPlot, Panel, Row
from proxiv_core.reporting.figures.result_figures import row_of
from proxiv_core.reporting.figures.style import ALERT, COMPLIERS, EVERYONE, GREY, finish
from proxiv_core.result import Result

_MOST_ROWS = 12


def has_overlap_figure(result: Result) -> bool:
    """A constant assignment probability has no spread to draw."""
    return not is_constant(result.effects.propensity)


def overlap_figure(result: Result) -> go.Figure:
    study, propensity = result.study, result.effects.propensity
    edges = np.linspace(0, 1, 42)
    bars = [
        _histogram(propensity, study.weights * (study.instrument == arm), edges, colour, name)
        for arm, colour, name in ((0, GREY, "Not assigned"), (1, EVERYONE, "Assigned"))
    ]
    figure = go.Figure(bars, layout={"barmode": "stack"})
    return finish(figure, x="Assignment probability", y="People", height=300, simulated=study.is_simulated)


def weights_figure(result: Result) -> go.Figure:
    study, weight = result.study, result.diagnostics.by_row()["compliance_bridge"].to_numpy()
    edges = np.linspace(weight.min() - 0.05, weight.max() + 0.05, 41)
    figure = go.Figure(_histogram(weight, study.weights, edges, EVERYONE, "People"))
    return finish(
        figure,
        x="Compliance weight q: how many people a complier stands for",
        y="People",
        height=300,
        simulated=study.is_simulated,
    )


def differences_chart(result: Result, gauge: Gauge) -> ForestPlot:
    """The balance test's differences. Each bar is as long as its threshold, so one that misses zero fails."""
    assert gauge.at_most is not None
    largest_first = sorted(gauge.parts, key=lambda part: -abs(part[1]))
    lines = tuple(
        Row(
            _unquoted(result, label),
            f"{plain(difference, 1)} SE",
            ALERT if abs(difference) > gauge.at_most else GREY,
            estimate=difference,
            spans=((difference - gauge.at_most, difference + gauge.at_most),),
        )
        for label, difference in largest_first[:_MOST_ROWS]
    )
    axis = "Assigned less controls, in standard errors. A bar that misses zero fails the check"
    if len(gauge.parts) > len(lines):
        axis += f" (the largest {len(lines)} of {len(gauge.parts)})"
    return ForestPlot((Panel(axis, lines),), result.study.is_simulated)


def robust_sets_chart(result: Result, treatment_proxy: str | None, outcome_proxy: str | None) -> ForestPlot:
    """The weak-proxy-robust set of all the proxies, that of any which are named, and the bounds."""
    words, bounds = result.words, result.bounds
    precision = result.late.std_error if result.effects.has_strong_instrument else None
    choices: dict[str, tuple[str | None, str | None]] = {"All the proxies": (None, None)}
    if treatment_proxy or outcome_proxy:
        choices["Your choice"] = (treatment_proxy, outcome_proxy)
    lines = []
    for label, names in choices.items():
        pair = result.diagnostics.proxy_pair(*names)
        detail = words.names.relabel(f"'{pair.treatment_proxy}' with '{pair.outcome_proxy}'")
        lines.append(row_of(pair.robust_set, words, label, EVERYONE, precision, detail=detail))
    allowed = ConfidenceSet(((bounds.ci_low, bounds.ci_high),))
    lines.append(row_of(allowed, words, "The bounds", GREY, precision, detail="They rest on no proxies"))
    axis = f"ATE{f' ({words.unit})' if words.unit else ''}, with 95% confidence sets"
    return ForestPlot((Panel(axis, tuple(lines)),), result.study.is_simulated)


def profile_chart(result: Result) -> ForestPlot:
    in_deviations, lines = replace(result.words, unit="", scale=1.0), []
    for label, row in result.diagnostics.complier_profile().iterrows():
        difference = interval(result.study, row["difference"] / row["std_dev"], row["std_error"] / row["std_dev"])
        lines.append(row_of(difference, in_deviations, _unquoted(result, f"'{label}'"), COMPLIERS, is_local=True))
    axis = "Compliers less everyone, in standard deviations, with 95% intervals"
    return ForestPlot((Panel(axis, tuple(lines)),), result.study.is_simulated)


def _unquoted(result: Result, phrase: str) -> str:
    """A phrase that quotes 'columns', as a row's label: under the user's names for them, and without the quotes."""
    return re.sub(r"(?<!\w)'|'(?!\w)", "", result.words.names.relabel(phrase))


def _histogram(values: np.ndarray, weights: np.ndarray, edges: np.ndarray, colour: str, name: str) -> go.Bar:
    """Binned here, so that a figure never carries a user's rows."""
    counts = np.histogram(values, edges, weights=weights)[0]
    return go.Bar(x=(edges[1:] + edges[:-1]) / 2, y=counts, marker={"color": colour}, name=name)
