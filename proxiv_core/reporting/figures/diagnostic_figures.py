"""The figures behind the checks: overlap, balance, the compliance weights, the robust sets and who complies."""

import re
from dataclasses import replace

import numpy as np
import plotly.graph_objects as go

from proxiv_core.diagnostics.check import Gauge
from proxiv_core.diagnostics.design import is_constant
from proxiv_core.fitting.scores import interval
from proxiv_core.formatting import plain
from proxiv_core.reporting.figures.forest import ForestPlot, Panel, Row
from proxiv_core.reporting.figures.result_figures import row_of
from proxiv_core.reporting.figures.style import ALERT, COMPLIERS, EVERYONE, GREY, finish
from proxiv_core.reporting.tables import claims
from proxiv_core.reporting.text.sentences import common_precision, with_unit_in_brackets
from proxiv_core.result import Result

_MOST_ROWS = 12  # as many as fit on a screen


def has_overlap_figure(result: Result) -> bool:
    """Whether the assignment probability varies, so that it has a spread to draw."""
    return not is_constant(result.effects.propensity)


def overlap_figure(result: Result) -> go.Figure:
    """A histogram of the assignment probability, stacked by arm."""
    study = result.study
    propensity = result.effects.propensity
    edges = np.linspace(0, 1, 42)  # an odd number of bins, so that a half falls in the middle of one
    controls = _histogram(propensity, study.weights * (study.instrument == 0), edges, GREY, "Not assigned")
    assigned = _histogram(propensity, study.weights * (study.instrument == 1), edges, EVERYONE, "Assigned")
    figure = go.Figure([controls, assigned], layout={"barmode": "stack"})
    return finish(figure, x="Assignment probability", y="People", height=300, simulated=study.is_simulated)


def weights_figure(result: Result) -> go.Figure:
    """A histogram of the compliance bridge, which weights compliers to look like everyone."""
    study = result.study
    compliance_weights = result.diagnostics.by_row()["compliance_bridge"].to_numpy()
    edges = np.linspace(compliance_weights.min() - 0.05, compliance_weights.max() + 0.05, 41)
    figure = go.Figure(_histogram(compliance_weights, study.weights, edges, EVERYONE, "People"))
    axis = "Compliance weight q: how many people a complier stands for"
    return finish(figure, x=axis, y="People", height=300, simulated=study.is_simulated)


def differences_chart(result: Result, gauge: Gauge) -> ForestPlot:
    """The balance check's largest differences. Each bar reaches as far as the threshold on either side."""
    threshold = gauge.at_most
    assert threshold is not None
    largest_first = sorted(gauge.parts, key=lambda part: -abs(part[1]))
    rows = tuple(
        Row(
            label=_unquoted(result, label),
            text=f"{plain(difference, 1)} SE",
            colour=ALERT if abs(difference) > threshold else GREY,
            estimate=difference,
            spans=((difference - threshold, difference + threshold),),
        )
        for label, difference in largest_first[:_MOST_ROWS]
    )
    axis = "Assigned less controls, in standard errors. A bar that misses zero fails the check"
    if len(gauge.parts) > len(rows):
        axis += f" (the largest {len(rows)} of {len(gauge.parts)})"
    return ForestPlot((Panel(axis, rows),), result.study.is_simulated)


def robust_sets_chart(result: Result, treatment_proxy: str | None, outcome_proxy: str | None) -> ForestPlot:
    """The weak-proxy-robust set of all the proxies, that of any which are named, and the bounds."""
    words = result.words
    precision = common_precision(result)
    pairs = {"All the proxies": result.diagnostics.proxy_pair()}
    if treatment_proxy or outcome_proxy:
        pairs["Your choice"] = result.diagnostics.proxy_pair(treatment_proxy, outcome_proxy)
    rows = []
    for label, pair in pairs.items():
        detail = words.names.relabel(f"'{pair.treatment_proxy}' with '{pair.outcome_proxy}'")
        rows.append(row_of(pair.robust_set, words, label, EVERYONE, precision, detail=detail))
    rows.append(row_of(claims.bounds(result), words, "The bounds", GREY, precision, detail="They rest on no proxies"))
    axis = f"{with_unit_in_brackets('ATE', words.unit)}, with 95% confidence sets"
    return ForestPlot((Panel(axis, tuple(rows)),), result.study.is_simulated)


def profile_chart(result: Result) -> ForestPlot:
    """How compliers differ from everyone in each column from before assignment."""
    unitless = replace(result.words, unit="", scale=1.0)
    rows = []
    for column, profile in result.diagnostics.complier_profile().iterrows():
        std_dev = profile["std_dev"]
        difference = interval(result.study, profile["difference"] / std_dev, profile["std_error"] / std_dev)
        rows.append(row_of(difference, unitless, _unquoted(result, f"'{column}'"), COMPLIERS, is_local=True))
    axis = "Compliers less everyone, in standard deviations, with 95% intervals"
    return ForestPlot((Panel(axis, tuple(rows)),), result.study.is_simulated)


def _unquoted(result: Result, phrase: str) -> str:
    """A phrase that quotes 'columns', as a row's label: under the user's names for them, and without the quotes."""
    return re.sub(r"(?<!\w)'|'(?!\w)", "", result.words.names.relabel(phrase))


def _histogram(values: np.ndarray, weights: np.ndarray, edges: np.ndarray, colour: str, name: str) -> go.Bar:
    """A histogram that is binned here and not by Plotly, so that a figure never carries a user's rows."""
    counts, _ = np.histogram(values, edges, weights=weights)
    centres = (edges[1:] + edges[:-1]) / 2
    return go.Bar(x=centres, y=counts, marker={"color": colour}, name=name)
