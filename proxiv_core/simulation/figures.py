"""The figure of each Monte Carlo experiment."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from plotly.subplots import make_subplots
from scipy.stats import binomtest

from proxiv_core.estimators.methods import METHODS
from proxiv_core.reporting.figures.style import COLOURS, EVERYONE, faded, finish, mark, mark_truth
from proxiv_core.simulation import robustness
from proxiv_core.simulation.outcome import Simulation

# Experiment 4 draws one method three times, so its colours are no method's.
_RATIO_STYLES = (("#44AA99", "circle"), ("#CC6677", "square"), ("#7B68D9", "diamond"))
_SIZE = "Sample size"


def experiment_figure(simulation: Simulation) -> go.Figure:
    draw = {
        "distributions": _distributions,
        "world": _distributions,
        "coverage": _coverage,
        "mse": _mse,
        "orthogonality": _mse_ratio,
        "robustness": _grid,
    }[simulation._plan.experiment]
    return draw(simulation)


def mse_ratios(simulation: Simulation) -> pd.DataFrame:
    """Orthogonal over plug-in on the same samples, with a 95% interval by the delta method on its logarithm."""
    draws = simulation.draws.assign(squared=lambda table: (table["estimate"] - simulation.ate) ** 2)
    paired = draws.pivot(index=["dimensions", "n", "replication"], columns="variant", values="squared").dropna()
    cells = paired.groupby(["dimensions", "n"])
    relative = paired / cells.transform("mean")
    log_se = (relative["orthogonal"] - relative["plug_in"]).groupby(["dimensions", "n"]).sem()
    ratio, factor = cells["orthogonal"].mean() / cells["plug_in"].mean(), np.exp(1.96 * log_se)
    return pd.DataFrame({"ratio": ratio, "low": ratio / factor, "high": ratio * factor}).reset_index()


def _label(method: str, variant: str) -> str:
    return METHODS[method].label + (", estimated π" if variant else "")


def _distributions(simulation: Simulation) -> go.Figure:
    figure = go.Figure(layout={"boxmode": "group", "xaxis": {"type": "category"}})
    for (method, variant), draws in simulation.draws.groupby(["method", "variant"], sort=False):
        figure.add_box(
            x=[f"{n:,}" for n in draws["n"]],
            y=draws["estimate"],
            name=_label(method, variant),
            marker={"color": COLOURS[method], "size": 3},
            line={"width": 1.5},
            fillcolor=faded(COLOURS[method], 0 if variant else 0.5),
        )
    mark_truth(figure, "y", simulation.ate, simulation.late)
    return _with_legend_below(finish(figure, x=_SIZE, y="Estimate", height=410, simulated=True))


def _coverage(simulation: Simulation) -> go.Figure:
    figure = go.Figure()
    series = simulation.summary.dropna(subset="coverage").groupby(["method", "variant"], sort=False)
    for place, ((method, variant), cells) in enumerate(series):
        share, counts = cells["coverage"].to_numpy(), cells["replications"] - cells["failed"]
        limits = np.array(
            [binomtest(round(p * n), n).proportion_ci(method="wilson") for p, n in zip(share, counts, strict=True)]
        )
        figure.add_scatter(
            x=cells["n"] * 1.025 ** (place - series.ngroups / 2),  # side by side, so that the bars show
            y=share,
            error_y={
                "array": limits[:, 1] - share,
                "arrayminus": share - limits[:, 0],
                "width": 0,
                "thickness": 1.5,
            },
            name=_label(method, variant),
            mode="lines+markers",
            line={"color": COLOURS[method], "dash": "dot" if variant else "solid"},
            hovertemplate="%{y:.0%}",
        )
    mark(figure, "y", 0.95, "95%")
    figure.update_yaxes(tickformat=".0%", range=[-0.03, 1.03])
    return _by_size(figure, simulation, "Share of intervals that cover the ATE")


def _mse(simulation: Simulation) -> go.Figure:
    figure = go.Figure(layout={"yaxis": {"type": "log", "dtick": "D2", "tickformat": "~g"}})
    for method, cells in simulation.summary.groupby("method", sort=False):
        line = {"color": COLOURS[method], "width": 4 if method == "piv" else 2}
        name = METHODS[method].label + (" (ours)" if method == "piv" else "")
        figure.add_scatter(x=cells["n"], y=cells["rmse"] ** 2, name=name, mode="lines+markers", line=line)
    return _by_size(figure, simulation, "Mean squared error")


def _mse_ratio(simulation: Simulation) -> go.Figure:
    """A panel for each number of covariates, since their intervals overlap."""
    series = mse_ratios(simulation).groupby("dimensions")
    titles = [f"<b>{dimensions} covariates</b>" for dimensions, _ in series]
    figure = make_subplots(1, max(len(titles), 1), shared_yaxes=True, horizontal_spacing=0.04, subplot_titles=titles)
    for column, ((dimensions, cells), (colour, symbol)) in enumerate(zip(series, _RATIO_STYLES, strict=False), 1):
        ratio = cells["ratio"]
        figure.add_scatter(
            x=cells["n"],
            y=ratio,
            error_y={"array": cells["high"] - ratio, "arrayminus": ratio - cells["low"], "width": 0, "thickness": 1.5},
            name=f"{dimensions} covariates",
            showlegend=False,
            mode="lines+markers",
            line={"color": colour},
            marker={"symbol": symbol, "size": 10},
            row=1,
            col=column,
        )
    mark(figure, "y", 1, "No difference: below it, orthogonal moments are better")
    figure.update_yaxes(type="log", tickvals=[1 / 16, 0.125, 0.25, 0.5, 0.7, 1, 1.4, 2, 4, 8], tickformat="~g")
    figure.update_yaxes(title="Mean squared error, orthogonal ÷ plug-in", col=1)
    return _by_size(figure, simulation, "").update_annotations(yshift=20, selector=-1)


def _grid(simulation: Simulation) -> go.Figure:
    pairs = [cell[2:] for cell in robustness.CELLS[:4]]
    figure = make_subplots(
        4,
        4,
        shared_yaxes="all",
        horizontal_spacing=0.02,
        vertical_spacing=0.03,
        y_title="Estimate",
        column_titles=[robustness.bridges_in_words(*pair).capitalize() for pair in pairs],
        row_titles=[robustness.propensity_in_words(*pair).replace(", ", ",<br>") for pair in pairs],
    )
    estimates = simulation.draws.groupby(["method", "variant"])["estimate"]
    for position, cell in enumerate(robustness.CELLS):
        panel = {"row": position % 4 + 1, "col": position // 4 + 1}
        for place, method in enumerate(robustness.GRID_METHODS):
            figure.add_box(
                y=estimates.get_group((method, robustness.cell_name(cell))),
                x0=place,
                name=METHODS[method].label,
                legendgroup=method,
                showlegend=not position,
                marker={"color": COLOURS[method], "size": 2},
                line={"width": 1},
                fillcolor=faded(COLOURS[method], 0.7 if robustness.should_be_right(method, cell) else 0),
                **panel,
            )
        truth = {"name": "True ATE", "legendgroup": "truth", "showlegend": not position}
        line = {"color": EVERYONE, "dash": "dash", "width": 1}
        figure.add_scatter(x=[-0.5, 3.5], y=[simulation.ate] * 2, mode="lines", line=line, **truth, **panel)
    figure.update_xaxes(visible=False)
    figure.update_annotations(font={"size": 14}).update_annotations(
        textangle=0, align="left", selector={"textangle": 90}
    ).update_annotations(xshift=-22, selector={"text": "Estimate"})
    figure.update_yaxes(nticks=4)
    finish(figure, height=410, simulated=True).update_annotations(xshift=100, selector=-1)  # clear of the titles
    return _with_legend_below(figure).update_layout(margin={"l": 50, "r": 130, "t": 26})


def _by_size(figure: go.Figure, simulation: Simulation, y: str) -> go.Figure:
    sizes = simulation._plan.sizes
    figure.update_xaxes(type="log", tickvals=sizes, ticktext=[f"{n:,}" for n in sizes])
    return _with_legend_below(finish(figure, x=_SIZE, y=y, height=410, simulated=True))


def _with_legend_below(figure: go.Figure) -> go.Figure:
    return figure.update_layout(legend={"y": 0, "yanchor": "bottom"})
