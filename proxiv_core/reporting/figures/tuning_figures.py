"""The fitted bridges, for the report."""

from dataclasses import replace

import numpy as np
import plotly.graph_objects as go

from proxiv_core.reporting.figures.style import EVERYONE, band, finish, literal
from proxiv_core.result import Result
from proxiv_core.study import Variable

_BINS = 15


def _bridge_figure(proxy: Variable, fitted: np.ndarray, weights: np.ndarray, title: str, simulated: bool) -> go.Figure:
    """A bridge's mean within bins of one proxy. The band is its spread over everything else, not an interval."""
    values = proxy.values
    edges = np.unique(values)
    if len(edges) > _BINS and not proxy.levels:
        edges = np.quantile(values, np.linspace(0, 1, _BINS + 1)[1:])
    bins = np.unique(np.searchsorted(edges, values), return_inverse=True)[1]

    def means(of: np.ndarray) -> np.ndarray:
        return np.bincount(bins, of * weights) / np.bincount(bins, weights)

    x = [literal(level) for level in proxy.levels] if proxy.levels else list(means(values))
    centre = means(fitted)
    spread = np.sqrt(means((fitted - centre[bins]) ** 2))
    figure = go.Figure(
        [
            band(x, list(centre - spread), list(centre + spread), EVERYONE, "± 1 SD"),
            go.Scatter(x=x, y=centre, mode="lines+markers", line={"color": EVERYONE}, name="Fitted"),
        ]
    )
    if proxy.levels:
        figure.update_xaxes(type="category")
    return finish(figure, x=literal(proxy.name), y=title, height=320, simulated=simulated)


def _labelled(proxy: Variable, result: Result) -> Variable:
    names = result.words.names
    levels = proxy.levels and tuple(names.level(proxy.name, level) for level in proxy.levels)
    return replace(proxy, name=names.column(proxy.name), levels=levels)


def bridge_figures(result: Result) -> list[go.Figure]:
    """The outcome bridge against each of its proxies, then the compliance bridge against each of its own."""
    study, rows = result.study, result.diagnostics.by_row()
    sides = (
        (study.outcome_proxies, "outcome_bridge", "Outcome bridge μ (effect)"),
        (study.treatment_proxies, "compliance_bridge", "Compliance bridge q (weight)"),
    )
    return [
        _bridge_figure(_labelled(proxy, result), rows[column].to_numpy(), study.weights, title, study.is_simulated)
        for proxies, column, title in sides
        for proxy in proxies
    ]
