"""Power and width against the sample size."""

import numpy as np
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from proxiv_core.planning.forecast import FEWEST, MOST, STRENGTH_DOUBTED, Forecast
from proxiv_core.reporting.figures.style import COMPLIERS, EVERYONE, GREY, faded, finish, literal

_PROXIES = "#009E73"
_HOVER = {"power": "%{y:.0%} with %{x:,} people", "width": "%{y:.3g} with %{x:,} people"}


def planning_figure(forecast: Forecast, n: int, unit: str = "") -> go.Figure:
    """The ATE's power is that of ProxIV's answer. Its curves are faint where the proxies may well prove too weak."""
    marks = [size for size in (n, forecast.size_needed, forecast.late_size_needed) if size]
    sizes = np.geomspace(max(min(marks) / 3, FEWEST), min(max(marks) * 3, MOST), 40).round().astype(int)
    table = forecast.table(np.unique(sizes)).assign(power=lambda rows: rows["claim_power"])
    is_sound = table["chance_strong"] >= STRENGTH_DOUBTED
    sound, shaky = table[is_sound], table[~is_sound.shift(fill_value=False)]

    figure = make_subplots(1, 2, horizontal_spacing=0.2)
    for place, column in enumerate(("power", "width"), 1):
        curves = [
            (sound[column], "ATE", {"color": EVERYONE, "width": 3.5}),
            (shaky[column], "ATE, unreliable", {"color": faded(EVERYONE, 0.45), "width": 2}),
            (table[f"late_{column}"], "LATE", {"color": COMPLIERS, "width": 2.5}),
        ]
        if column == "power":
            curves.append((table["chance_strong"], "Proxies prove strong", {"color": _PROXIES, "dash": "dot"}))
        for values, name, line in curves:
            if len(values) > 1:
                shown = {"name": name, "legendgroup": name, "showlegend": place == 1, "hovertemplate": _HOVER[column]}
                figure.add_scatter(x=values.index, y=values, mode="lines", line=line, row=1, col=place, **shown)
        figure.add_vline(n, line={"color": GREY, "width": 1}, row=1, col=place)
        top = {"y": 1, "yref": "paper", "yanchor": "bottom", "showarrow": False}
        figure.add_annotation(x=np.log10(n), xref=f"x{place}", text=f"{n:,}", **top)
    figure.add_hline(forecast.design.power, line={"color": GREY, "width": 1}, row=1, col=1)

    steps = (1, 2, 5) if sizes[-1] < 40 * sizes[0] else (1,)
    ticks = [step * 10**power for power in range(1, 8) for step in steps]
    figure.update_xaxes(type="log", tickvals=ticks, ticktext=[f"{t:,}" for t in ticks], range=np.log10(sizes[[0, -1]]))
    figure.update_yaxes(title="Power: chance of detecting it", tickformat=".0%", range=[0, 1.02], col=1)
    tallest = 1.3 * max([table["late_width"].max(), *sound["width"]])
    in_unit = f"<br>({literal(unit, 24)})" if unit else ""
    figure.update_yaxes(
        title=f"Width of the {100 * (1 - forecast.design.alpha):g}% interval{in_unit}", range=[0, tallest], col=2
    )
    return finish(figure, x="People enrolled", height=340).update_layout(margin={"t": 60})
