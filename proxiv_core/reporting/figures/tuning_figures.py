"""The fitted bridges, for the report."""

from dataclasses import replace

import numpy as np
import plotly.graph_objects as go

from proxiv_core.reporting.figures.style import EVERYONE, band, finish, literal
from proxiv_core.result import Result
from proxiv_core.study import Variable

_BINS = 15  # a judgement: enough to show a bend, and few enough that each mean is steady


def _bridge_figure(proxy: Variable, fitted: np.ndarray, weights: np.ndarray, title: str, simulated: bool) -> go.Figure:
    """Draw a bridge's mean within bins of one proxy. The band is its spread there, and no interval."""
    values = proxy.values
    edges = np.unique(values)
    if len(edges) > _BINS and not proxy.levels:
        edges = np.quantile(values, np.linspace(0, 1, _BINS + 1)[1:])
    # Tied quantiles leave some bins empty, so the others are numbered afresh.
    _, bin_of_row = np.unique(np.searchsorted(edges, values), return_inverse=True)

    def means(by_row: np.ndarray) -> np.ndarray:
        return np.bincount(bin_of_row, by_row * weights) / np.bincount(bin_of_row, weights)

    x = [literal(level) for level in proxy.levels] if proxy.levels else list(means(values))
    centre = means(fitted)
    sd = np.sqrt(means((fitted - centre[bin_of_row]) ** 2))
    figure = go.Figure(
        [
            band(x, list(centre - sd), list(centre + sd), EVERYONE, "± 1 SD"),
            go.Scatter(x=x, y=centre, mode="lines+markers", line={"color": EVERYONE}, name="Fitted"),
        ]
    )
    if proxy.levels:
        figure.update_xaxes(type="category")
    return finish(figure, x=literal(proxy.name), y=title, height=320, simulated=simulated)


def _labelled(proxy: Variable, result: Result) -> Variable:
    names = result.words.names
    labelled = replace(proxy, name=names.column(proxy.name))
    if proxy.levels:
        labelled = replace(labelled, levels=tuple(names.level(proxy.name, level) for level in proxy.levels))
    return labelled


def bridge_figures(result: Result) -> list[go.Figure]:
    """Draw the outcome bridge against each of its proxies, then the compliance bridge against each of its own."""
    study = result.study
    rows = result.diagnostics.by_row()
    sides = (
        (study.outcome_proxies, "outcome_bridge", "Outcome bridge μ (effect)"),
        (study.treatment_proxies, "compliance_bridge", "Compliance bridge q (weight)"),
    )
    return [
        _bridge_figure(_labelled(proxy, result), rows[column].to_numpy(), study.weights, title, study.is_simulated)
        for proxies, column, title in sides
        for proxy in proxies
    ]
