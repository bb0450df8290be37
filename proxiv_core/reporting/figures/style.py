"""What all figures share. Colours and greys are chosen to read on light and dark backgrounds alike."""

import html
import json
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import plotly.graph_objects as go

from proxiv_core.formatting import without_control_characters

# The colour-blind-safe palette of Okabe and Ito, with three more from Paul Tol's.
COLOURS = {
    "piv": "#0072B2",
    "piv_efficient": "#56B4E9",
    "piv_dr": "#009E73",
    "piv_primal": "#999933",
    "piv_adjoint": "#AA4499",
    "wald": "#E69F00",
    "icsw": "#D55E00",
    "linear_mte": "#44AA99",
    "pcl": "#CC79A7",
    "naive_aipw": "#999999",
}
EVERYONE = COLOURS["piv"]
COMPLIERS = COLOURS["wald"]
ALERT = COLOURS["icsw"]
GREY = "#888888"
# On a dark page the deep blue is the dimmest of them, so `piv` takes the bright one there.
_ON_DARK = {COLOURS["piv"]: COLOURS["piv_efficient"], COLOURS["piv_efficient"]: "#3D7FD0"}


@dataclass(frozen=True)
class Reference:
    """A labelled line across a plot, such as a known truth."""

    label: str
    value: float
    colour: str


def for_dark_page(figure: go.Figure) -> go.Figure:
    """A copy of the figure in the colours for a dark page, wherever they are used, whether solid or faded."""
    swaps = dict(_ON_DARK)
    for on_light, on_dark in _ON_DARK.items():
        swaps[_rgba_prefix(on_light)] = _rgba_prefix(on_dark)
    any_colour = "|".join(map(re.escape, swaps))
    recoloured = re.sub(f'(?<=")({any_colour})', lambda match: swaps[match[0]], figure.to_json())
    return go.Figure(json.loads(recoloured))


def literal(text: object, longest: int = 48) -> str:
    """A user's text as a label, cut short if need be. It is escaped, because Plotly would render any HTML in it."""
    text = without_control_characters(str(text))
    if len(text) > longest:
        text = text[: longest - 1] + "…"
    return html.escape(text, quote=False)


def faded(colour: str, opacity: float = 0.2) -> str:
    return f"{_rgba_prefix(colour)}{opacity})"


def _rgba_prefix(colour: str) -> str:
    """A colour such as "#0072B2" as "rgba(0,114,178,", which lacks only its opacity."""
    red, green, blue = bytes.fromhex(colour[1:])
    return f"rgba({red},{green},{blue},"


def finish(figure: go.Figure, *, x: str = "", y: str = "", height: int = 340, simulated: bool = False) -> go.Figure:
    """Give a figure the common margins, font and legend, the titles of its axes, and any label of simulated data."""
    figure.update_layout(
        height=height,
        margin={"l": 10, "r": 10, "t": 52, "b": 10},
        legend={"orientation": "h", "x": 0, "y": 1, "yanchor": "top", "yref": "container", "title": None},
        font={"size": 13},
    )
    figure.update_xaxes(automargin=True)
    figure.update_yaxes(automargin=True)
    if x:
        figure.update_xaxes(title=x)
    if y:
        figure.update_yaxes(title=y)
    if simulated:
        figure.add_annotation(
            text="Simulated data",
            xref="paper",
            yref="paper",
            x=1,
            y=1,
            xanchor="right",
            yanchor="bottom",
            showarrow=False,
            font={"size": 11},
        )
    return figure


def mark(figure: go.Figure, axis: str, value: float, label: str = "", colour: str = GREY, dash: str = "dash") -> None:
    """A reference line at `value` on the "x" or "y" axis. A label goes in the legend, where none can collide."""
    other = "y" if axis == "x" else "x"
    ends = {f"{axis}0": value, f"{axis}1": value, f"{other}0": 0, f"{other}1": 1, f"{other}ref": "paper"}
    line = {"color": colour, "dash": dash, "width": 2 if label else 1}
    figure.add_shape(type="line", line=line, name=label, showlegend=bool(label), opacity=1, **ends)


def mark_truth(figure: go.Figure, axis: str, ate: float, late: float | None = None) -> None:
    mark(figure, axis, ate, f"True ATE, {ate:z.2f}", EVERYONE)
    if late is not None:
        mark(figure, axis, late, f"True LATE, {late:z.2f}", COMPLIERS, "dot")


def label_rows(figure: go.Figure, labels: Sequence[str]) -> None:
    """Name the positions 0, 1, … from the top down."""
    ticks = list(range(len(labels)))
    figure.update_yaxes(tickvals=ticks, ticktext=list(labels), range=[len(labels) - 0.5, -0.5], zeroline=False)


def band(x: Sequence[Any], low: Sequence[float], high: Sequence[float], colour: str, name: str) -> go.Scatter:
    """A shaded band between two curves, such as an interval's ends."""
    return go.Scatter(
        x=[*x, *x[::-1]],
        y=[*low, *high[::-1]],
        fill="toself",
        fillcolor=faded(colour),
        mode="none",
        name=name,
        hoverinfo="skip",
    )
