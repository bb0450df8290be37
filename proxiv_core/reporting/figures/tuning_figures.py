"""What the tuning knobs do."""

from dataclasses import replace

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from proxiv_core.fitting.scores import Estimate
from proxiv_core.learning.tuning import best_choice
from proxiv_core.reporting.figures.style import ALERT, COMPLIERS, EVERYONE, GREY, band, effect_in, finish, literal, mark
from proxiv_core.result import Result
from proxiv_core.settings import BridgeSettings
from proxiv_core.study import Variable
from proxiv_core.study.vocabulary import Vocabulary

_BINS = 15


def path_figure(
    path: pd.DataFrame, late: Estimate, current: float | None, words: Vocabulary, supported: bool, simulated: bool
) -> go.Figure:
    penalties, path = list(path.index), path * words.scale
    colour, name = (EVERYONE, "ATE") if supported else (GREY, "ATE, not supported")
    line = {"color": colour, "dash": "solid" if supported else "dot"}
    figure = go.Figure(
        [
            band(penalties, list(path["ci_low"]), list(path["ci_high"]), colour, "95% interval"),
            go.Scatter(x=penalties, y=path["estimate"], mode="lines", line=line, name=name),
        ]
    )
    if current is not None:
        marker = {"color": colour, "size": 14, "symbol": "star"}
        figure.add_scatter(
            x=[current], y=[path.loc[current, "estimate"]], mode="markers", marker=marker, name="Current"
        )
    mark(figure, "y", late.estimate * words.scale, "LATE", COMPLIERS, "dot")
    figure.update_xaxes(type="log", dtick=1, exponentformat="none")
    return finish(
        figure, x="Penalty λ·n of the outcome bridge", y=literal(effect_in(words)), height=400, simulated=simulated
    )


def risk_figure(risk: pd.DataFrame, current: BridgeSettings | None, simulated: bool) -> go.Figure:
    """Colour is the excess over the lowest risk. `current` is None where each fold chooses for itself."""
    values = risk.to_numpy()
    excess = 100 * (values / (values.min() or 1) - 1)
    columns, rows = np.log10(risk.columns), np.log10(risk.index)
    bandwidth, penalty = best_choice(values)
    figure = go.Figure(
        [
            go.Heatmap(
                z=excess,
                x=columns,
                y=rows,
                colorscale="Viridis",
                reversescale=True,
                zmin=0,
                zmax=max(float(np.quantile(excess, 0.9)), 1e-6),
                colorbar={"title": {"text": "% above best", "side": "right"}, "thickness": 12},
                hovertemplate="%{z:.2f}% above the best<extra></extra>",
            ),
            go.Scatter(
                x=np.log10([penalty]),
                y=np.log10([bandwidth]),
                mode="markers",
                name="Lowest risk",
                showlegend=True,
                hoverinfo="name",
                marker={"symbol": "star", "size": 16, "color": ALERT},
            ),
        ]
    )
    # The axes are logarithms, so that a setting between the cells, or beyond them, has its true place.
    if current:
        figure.add_scatter(
            x=np.log10([current.penalty]),
            y=np.log10([current.bandwidth]),
            mode="markers",
            name=f"Current: λ·n = {current.penalty:g}, bandwidth {current.bandwidth:g}",
            hoverinfo="name",
            marker={"size": 11, "color": "white", "line": {"color": "black", "width": 2}},
        )
    for update, values in ((figure.update_xaxes, risk.columns), (figure.update_yaxes, risk.index)):
        update(tickvals=np.log10(values), ticktext=[f"{value:g}" for value in values], zeroline=False, showgrid=False)
    return finish(figure, x="Penalty λ·n", y="Bandwidth multiplier", height=280, simulated=simulated)


def _bridge_figure(
    proxy: Variable,
    fitted: np.ndarray,
    weights: np.ndarray,
    title: str,
    simulated: bool,
    true: np.ndarray | None = None,
) -> go.Figure:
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
    if true is not None:
        figure.add_scatter(x=x, y=means(true), mode="lines", line={"color": GREY, "dash": "dash"}, name="True")
    if proxy.levels:
        figure.update_xaxes(type="category")
    return finish(figure, x=literal(proxy.name), y=title, height=320, simulated=simulated)


def _labelled(proxy: Variable, result: Result) -> Variable:
    names = result.words.names
    levels = proxy.levels and tuple(names.level(proxy.name, level) for level in proxy.levels)
    return replace(proxy, name=names.column(proxy.name), levels=levels)


def bridge_figures(result: Result, true: tuple[np.ndarray | None, ...] = (None, None)) -> list[go.Figure]:
    """The outcome bridge against each of its proxies, then the compliance bridge against each of its own."""
    study, rows = result.study, result.diagnostics.by_row()
    sides = (
        (study.outcome_proxies, "outcome_bridge", "Outcome bridge μ (effect)"),
        (study.treatment_proxies, "compliance_bridge", "Compliance bridge q (weight)"),
    )
    return [
        _bridge_figure(
            _labelled(proxy, result), rows[column].to_numpy(), study.weights, title, study.is_simulated, truth
        )
        for (proxies, column, title), truth in zip(sides, true, strict=True)
        for proxy in proxies
    ]
