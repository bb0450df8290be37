"""The Planner's chart: power and the interval's width against the sample size."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from proxiv_core.planning.cautions import STRENGTH_DOUBTED
from proxiv_core.planning.forecast import LARGEST_SIZE, SMALLEST_SIZE, Forecast
from proxiv_core.reporting.figures.style import COMPLIERS, EVERYONE, GREY, faded, finish, literal

_POWER_PANEL = 1
_WIDTH_PANEL = 2
_HOVER = {_POWER_PANEL: "%{y:.0%} with %{x:,} people", _WIDTH_PANEL: "%{y:.3g} with %{x:,} people"}
_STYLES: dict[str, dict[str, object]] = {
    "ATE": {"color": EVERYONE, "width": 3.5},
    "ATE, unreliable": {"color": faded(EVERYONE, 0.45), "width": 2},
    "LATE": {"color": COMPLIERS, "width": 2.5},
    "Proxies prove strong": {"color": "#009E73", "dash": "dot"},
}
_GUIDE = {"color": GREY, "width": 1}
_POINTS = 40
_REACH = 3  # the axis runs this many times below and above the sizes that matter


def planning_figure(forecast: Forecast, n: int, unit: str = "") -> go.Figure:
    """Draw both panels, with a mark at n people.

    The ATE's power is that of ProxIV's answer. Its curves are faint where the proxies may well prove too weak.
    """
    table = forecast.table(_sizes(forecast, n))
    is_reliable = table["chance_strong"] >= STRENGTH_DOUBTED
    reliable = table[is_reliable]
    unreliable = table[~is_reliable.shift(fill_value=False)]  # with the first reliable size, so that the curves join

    figure = make_subplots(1, 2, horizontal_spacing=0.2)
    power_curves = {
        "ATE": reliable["claim_power"],
        "ATE, unreliable": unreliable["claim_power"],
        "LATE": table["late_power"],
        "Proxies prove strong": table["chance_strong"],
    }
    width_curves = {"ATE": reliable["width"], "ATE, unreliable": unreliable["width"], "LATE": table["late_width"]}
    _draw_panel(figure, _POWER_PANEL, power_curves, n)
    _draw_panel(figure, _WIDTH_PANEL, width_curves, n)
    figure.add_hline(forecast.design.power, line=_GUIDE, row=1, col=_POWER_PANEL)

    _size_axis(figure, table.index[0], table.index[-1])
    figure.update_yaxes(title="Power: chance of detecting it", tickformat=".0%", range=[0, 1.02], col=_POWER_PANEL)
    widest = max([table["late_width"].max(), *reliable["width"]])  # an unreliable width can be vast
    level = 100 * (1 - forecast.design.alpha)
    in_unit = f"<br>({literal(unit, 24)})" if unit else ""
    figure.update_yaxes(title=f"Width of the {level:g}% interval{in_unit}", range=[0, 1.3 * widest], col=_WIDTH_PANEL)
    return finish(figure, x="People enrolled", height=340).update_layout(margin={"t": 60})


def _sizes(forecast: Forecast, n: int) -> np.ndarray:
    of_interest = [size for size in (n, forecast.size_needed, forecast.late_size_needed) if size]
    smallest = max(min(of_interest) / _REACH, SMALLEST_SIZE)
    largest = min(max(of_interest) * _REACH, LARGEST_SIZE)
    return np.unique(np.geomspace(smallest, largest, _POINTS).round().astype(int))


def _draw_panel(figure: go.Figure, panel: int, curves: dict[str, pd.Series], n: int) -> None:
    for name, values in curves.items():
        if len(values) > 1:
            figure.add_scatter(
                x=values.index,
                y=values,
                mode="lines",
                line=_STYLES[name],
                name=name,
                legendgroup=name,
                showlegend=panel == _POWER_PANEL,
                hovertemplate=_HOVER[panel],
                row=1,
                col=panel,
            )
    figure.add_vline(n, line=_GUIDE, row=1, col=panel)
    figure.add_annotation(
        text=f"{n:,}", x=np.log10(n), xref=f"x{panel}", y=1, yref="paper", yanchor="bottom", showarrow=False
    )


def _size_axis(figure: go.Figure, smallest: int, largest: int) -> None:
    has_room_for_more_ticks = largest < 40 * smallest
    steps = (1, 2, 5) if has_room_for_more_ticks else (1,)
    ticks = [step * 10**power for power in range(1, 8) for step in steps]
    labels = [f"{tick:,}" for tick in ticks]
    figure.update_xaxes(type="log", tickvals=ticks, ticktext=labels, range=np.log10([smallest, largest]))
