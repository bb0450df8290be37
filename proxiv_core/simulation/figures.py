"""The figure of each Monte Carlo experiment."""

from typing import TypeAlias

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
_HEIGHT = 410  # pixels: what the first screen of a small laptop leaves
_NORMAL_95 = 1.96

Column: TypeAlias = np.ndarray | pd.Series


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
    """Compare the mean squared errors of orthogonal and plug-in moments, for each size and number of covariates.

    The `ratio` is orthogonal over plug-in, on the same samples. Its 95% interval, from `low` to `high`, is by the delta
    method: with squared errors a and b, the ratio's logarithm has the standard error of the mean of a/ā − b/b̄.
    """
    draws = simulation.draws
    draws["squared_error"] = (draws["estimate"] - simulation.ate) ** 2
    setting = ["dimensions", "n"]
    paired = draws.pivot(index=[*setting, "replication"], columns="variant", values="squared_error").dropna()
    by_setting = paired.groupby(setting)
    ratio = by_setting["orthogonal"].mean() / by_setting["plug_in"].mean()

    relative = paired / by_setting.transform("mean")
    std_error_of_log = (relative["orthogonal"] - relative["plug_in"]).groupby(setting).sem()
    factor = np.exp(_NORMAL_95 * std_error_of_log)
    return pd.DataFrame({"ratio": ratio, "low": ratio / factor, "high": ratio * factor}).reset_index()


def _error_bars(values: Column, low: Column, high: Column) -> dict[str, object]:
    return {"array": high - values, "arrayminus": values - low, "width": 0, "thickness": 1.5}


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
    return _with_legend_below(finish(figure, x=_SIZE, y="Estimate", height=_HEIGHT, simulated=True))


def _coverage(simulation: Simulation) -> go.Figure:
    figure = go.Figure()
    series = simulation.summary.dropna(subset="coverage").groupby(["method", "variant"], sort=False)
    for place, ((method, variant), cells) in enumerate(series):
        share = cells["coverage"].to_numpy()
        low, high = _wilson_intervals(share, cells["replications"] - cells["failed"])
        figure.add_scatter(
            x=cells["n"] * 1.025 ** (place - series.ngroups / 2),  # side by side, so that the bars show
            y=share,
            error_y=_error_bars(share, low, high),
            name=_label(method, variant),
            mode="lines+markers",
            line={"color": COLOURS[method], "dash": "dot" if variant else "solid"},
            hovertemplate="%{y:.0%}",
        )
    mark(figure, "y", 0.95, "95%")
    figure.update_yaxes(tickformat=".0%", range=[-0.03, 1.03])
    return _by_size(figure, simulation, "Share of intervals that cover the ATE")


def _wilson_intervals(shares: np.ndarray, counts: pd.Series) -> np.ndarray:
    """Return the lower and the upper 95% limits of these proportions, with shape (2, proportions)."""
    tests = [binomtest(round(share * count), count) for share, count in zip(shares, counts, strict=True)]
    return np.transpose([test.proportion_ci(method="wilson") for test in tests])


def _mse(simulation: Simulation) -> go.Figure:
    figure = go.Figure(layout={"yaxis": {"type": "log", "dtick": "D2", "tickformat": "~g"}})
    for method, cells in simulation.summary.groupby("method", sort=False):
        line = {"color": COLOURS[method], "width": 4 if method == "piv" else 2}
        name = METHODS[method].label + (" (ours)" if method == "piv" else "")
        figure.add_scatter(x=cells["n"], y=cells["rmse"] ** 2, name=name, mode="lines+markers", line=line)
    return _by_size(figure, simulation, "Mean squared error")


def _mse_ratio(simulation: Simulation) -> go.Figure:
    """Draw a panel for each number of covariates, since their intervals overlap."""
    series = mse_ratios(simulation).groupby("dimensions")
    titles = [f"<b>{dimensions} covariates</b>" for dimensions, _ in series]
    figure = make_subplots(1, max(len(titles), 1), shared_yaxes=True, horizontal_spacing=0.04, subplot_titles=titles)
    for panel, (dimensions, cells) in enumerate(series):
        colour, symbol = _RATIO_STYLES[panel]
        ratio = cells["ratio"]
        figure.add_scatter(
            x=cells["n"],
            y=ratio,
            error_y=_error_bars(ratio, cells["low"], cells["high"]),
            name=f"{dimensions} covariates",
            showlegend=False,
            mode="lines+markers",
            line={"color": colour},
            marker={"symbol": symbol, "size": 10},
            row=1,
            col=panel + 1,
        )
    mark(figure, "y", 1, "No difference: below it, orthogonal moments are better")
    figure.update_yaxes(type="log", tickvals=[1 / 16, 0.125, 0.25, 0.5, 0.7, 1, 1.4, 2, 4, 8], tickformat="~g")
    figure.update_yaxes(title="Mean squared error, orthogonal ÷ plug-in", col=1)
    _by_size(figure, simulation, "")
    return figure.update_annotations(yshift=20, selector={"text": "Simulated data"})  # clear of the panels' titles


def _grid(simulation: Simulation) -> go.Figure:
    """Draw a panel for each cell: its bridges by column, and its other two models by row."""
    pairs = robustness.RIGHT_OR_WRONG
    figure = make_subplots(
        rows=len(pairs),
        cols=len(pairs),
        shared_yaxes="all",
        horizontal_spacing=0.02,
        vertical_spacing=0.03,
        y_title="Estimate",
        column_titles=[robustness.bridges_in_words(mu, q).capitalize() for mu, q in pairs],
        row_titles=[robustness.propensity_in_words(pi, nu).replace(", ", ",<br>") for pi, nu in pairs],
    )
    estimates = simulation.draws.groupby(["method", "variant"])["estimate"]
    for cell in robustness.CELLS:
        panel = {"row": pairs.index((cell.pi, cell.nu)) + 1, "col": pairs.index((cell.mu, cell.q)) + 1}
        is_in_legend = cell == robustness.CELLS[0]
        for position, method in enumerate(robustness.GRID_METHODS):
            opacity = 0.7 if robustness.should_be_right(method, cell) else 0
            figure.add_box(
                y=estimates.get_group((method, robustness.cell_name(cell))),
                x0=position,
                name=METHODS[method].label,
                legendgroup=method,
                showlegend=is_in_legend,
                marker={"color": COLOURS[method], "size": 2},
                line={"width": 1},
                fillcolor=faded(COLOURS[method], opacity),
                **panel,
            )
        figure.add_scatter(
            x=[-0.5, len(robustness.GRID_METHODS) - 0.5],
            y=[simulation.ate, simulation.ate],
            mode="lines",
            line={"color": EVERYONE, "dash": "dash", "width": 1},
            name="True ATE",
            legendgroup="truth",
            showlegend=is_in_legend,
            **panel,
        )
    figure.update_xaxes(visible=False)
    figure.update_yaxes(nticks=4)
    figure.update_annotations(font={"size": 14})
    figure.update_annotations(textangle=0, align="left", selector={"textangle": 90})  # the rows' titles
    figure.update_annotations(xshift=-22, selector={"text": "Estimate"})
    finish(figure, height=_HEIGHT, simulated=True)
    figure.update_annotations(xshift=100, selector={"text": "Simulated data"})  # clear of the columns' titles
    return _with_legend_below(figure).update_layout(margin={"l": 50, "r": 130, "t": 26})


def _by_size(figure: go.Figure, simulation: Simulation, y: str) -> go.Figure:
    sizes = simulation._plan.sizes
    figure.update_xaxes(type="log", tickvals=sizes, ticktext=[f"{n:,}" for n in sizes])
    return _with_legend_below(finish(figure, x=_SIZE, y=y, height=_HEIGHT, simulated=True))


def _with_legend_below(figure: go.Figure) -> go.Figure:
    return figure.update_layout(legend={"y": 0, "yanchor": "bottom"})
