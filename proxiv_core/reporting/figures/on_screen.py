"""A forest plot or a curve as a Plotly figure, for `px.plot` and the HTML report."""

import html
import math
import textwrap
from itertools import cycle

import plotly.graph_objects as go

from proxiv_core.formatting import without_control_characters
from proxiv_core.reporting.figures.curve import CurvePlot
from proxiv_core.reporting.figures.forest import Chart, ForestPlot, Panel, Row, Span
from proxiv_core.reporting.figures.style import GREY, Reference, band, faded, finish, mark

# In pixels.
_TEXT_LINE_HEIGHT = 17
_ROW_PADDING = 8
_AXIS_HEIGHT = 54
_TOP_MARGIN = 20
_LEGEND_HEIGHT = 26

_DASHES = ("dash", "dot", "dashdot")
_LEVEL_OFFSET = 0.2  # in rows: how far an interval moves up, and its companion or rug down, to make room for both

Trace = dict[str, object]


def draw(chart: Chart, with_key: bool = False) -> go.Figure:
    """The chart as a figure. Without `with_key`, its key is left in the layout's `meta`, for a page to print."""
    figure = _forest(chart) if isinstance(chart, ForestPlot) else _curve(chart)
    if not (with_key and chart.key):
        return figure.update_layout(meta={"key": chart.key})
    key = _wrapped(chart.key, 70)
    bottom_margin = figure.layout.margin.b
    under_the_axis = {"xref": "paper", "yref": "paper", "x": 0.5, "y": 0, "yanchor": "top", "yshift": -bottom_margin}
    figure.add_annotation(text=key, showarrow=False, font={"size": 11}, **under_the_axis)
    key_height = _TEXT_LINE_HEIGHT * _count_lines(key)
    return figure.update_layout(height=figure.layout.height + key_height, margin={"b": bottom_margin + key_height})


def _curve(curve: CurvePlot) -> go.Figure:
    line = go.Scatter(x=list(curve.x), y=list(curve.y), mode="lines", line={"color": curve.colour})
    figure = go.Figure([band(*curve.band, curve.colour, "95% interval"), line]).update_traces(showlegend=False)
    mark(figure, "y", 0)
    _add_references(figure, curve.references)
    finish(figure, x=_wrapped(curve.x_axis, 70), y=_wrapped(curve.y_axis, 36), height=320, simulated=curve.simulated)
    figure.update_xaxes(tickformat=".0%" if curve.x_is_share else None)
    figure.update_yaxes(range=curve.y_limits)
    return figure.update_layout(margin={"b": _AXIS_HEIGHT}, showlegend=bool(curve.references))


def _forest(forest: ForestPlot) -> go.Figure:
    """The panels stand one under another, each above its own axis. The last axis is in the figure's margin."""
    panel_heights = [len(panel.rows) * _row_height(panel) for panel in forest.panels]
    axis_heights = [_axis_height(panel) for panel in forest.panels]
    plot_height = sum(panel_heights) + sum(axis_heights[:-1])
    figure = go.Figure()
    top = 0
    for number, panel in enumerate(forest.panels):
        bottom = top + panel_heights[number]
        # Plotly measures a panel's domain upward, as shares of the plot's height.
        _add_panel(figure, panel, number, domain=[max(1 - bottom / plot_height, 0), 1 - top / plot_height])
        top = bottom + axis_heights[number]
    has_legend = any(panel.references for panel in forest.panels)
    top_margin = _TOP_MARGIN + (_LEGEND_HEIGHT if has_legend else 0)
    finish(figure, height=top_margin + plot_height + axis_heights[-1], simulated=forest.simulated)
    return figure.update_layout(margin={"t": top_margin, "b": axis_heights[-1]}, showlegend=has_legend)


def _add_panel(figure: go.Figure, panel: Panel, number: int, domain: list[float]) -> None:
    """Add a panel with three axes. Labels go on the left one and figures on the right, so that Plotly makes room."""
    x = _axis_suffix(number + 1)
    left = _axis_suffix(2 * number + 1)
    right = _axis_suffix(2 * number + 2)
    top = -0.5
    bottom = len(panel.rows) - 0.5
    effect_axis = {
        "title": {"text": _axis_title(panel), "font": {"size": 13}, "standoff": 8},
        "range": panel.limits,
        "tickvals": list(panel.ticks),
        "ticktext": list(panel.ticks.values()),
        "anchor": f"y{left}",
        "showgrid": True,
        "zeroline": False,
        "fixedrange": True,
    }
    row_axis = {
        "tickvals": list(range(len(panel.rows))),
        "range": [bottom, top],
        "anchor": f"x{x}",
        "fixedrange": True,
        "showgrid": False,
        "zeroline": False,
        "ticklabelstandoff": 8,
        "tickfont": {"size": 14},
    }
    labels = row_axis | {"ticktext": [_label(row) for row in panel.rows], "domain": domain}
    figures = row_axis | {"ticktext": [_figures(row) for row in panel.rows], "overlaying": f"y{left}", "side": "right"}
    figure.update_layout({f"xaxis{x}": effect_axis, f"yaxis{left}": labels, f"yaxis{right}": figures})

    full_height = {"xref": f"x{x}", "yref": f"y{left}", "y0": top, "y1": bottom, "layer": "below"}
    figure.add_shape(type="line", x0=0, x1=0, line={"color": GREY, "width": 1}, **full_height)
    if panel.window:
        start, end = panel.window
        figure.add_shape(type="rect", x0=start, x1=end, fillcolor=faded(GREY), line={"width": 0}, **full_height)
    _add_references(figure, panel.references, showlegend=True, **full_height)

    traces: list[Trace] = []
    for position, row in enumerate(panel.rows):
        common = {"name": _wrapped(row.label, 90), "xaxis": f"x{x}", "yaxis": f"y{left}"}
        traces += [trace | common for trace in _traces(panel, row, position)]
    # An axis without a trace is not drawn.
    traces += [{"x": [None], "y": [None], "xaxis": f"x{x}", "yaxis": f"y{side}"} for side in (left, right)]
    figure.add_traces([go.Scatter(trace, hoverinfo="skip", showlegend=False) for trace in traces])


def _axis_suffix(number: int) -> str:
    """Plotly calls its axes x, x2, x3 and so on."""
    return "" if number == 1 else str(number)


def _add_references(figure: go.Figure, references: tuple[Reference, ...], **placement: object) -> None:
    for reference, dash in zip(references, cycle(_DASHES)):
        mark(figure, "x", reference.value, _wrapped(reference.label, 90), reference.colour, dash)
        figure.layout.shapes[-1].update(placement)


def _traces(panel: Panel, row: Row, position: int) -> list[Trace]:
    colour = row.colour if row.supported else GREY
    y = position - _LEVEL_OFFSET if row.has_second_level else position
    below = position + _LEVEL_OFFSET
    traces = []
    if row.core:
        traces.append(_segment(panel.drawn(row.core), y, faded(colour, 0.45), width=13))
    for span in row.spans:
        interval = _segment(panel.drawn(span), y, colour, width=2.5 if row.supported else 1.2)
        traces.append(interval | {"mode": "lines+markers", "marker": _end_markers(span, colour)})
    if row.estimate is not None:
        shape = "diamond" if row.is_local else "circle"
        traces.append(_points([row.estimate], y, colour, shape if row.supported else f"{shape}-open", size=13))
    if row.rug:
        traces.append(_points(list(row.rug), below, colour, "line-ns-open", size=11))
    if row.companion:
        if row.companion.span:
            traces.append(_segment(panel.drawn(row.companion.span), below, colour, width=1.2))
        traces.append(_points([row.companion.estimate], below, colour, "square-open", size=9))
    return traces


def _segment(span: Span, y: float, colour: str, width: float) -> Trace:
    return {"x": span, "y": [y, y], "mode": "lines", "line": {"color": colour, "width": width}}


def _points(xs: list[float], y: float, colour: str, symbol: str, size: int) -> Trace:
    outline = {"width": 2 if symbol.endswith("open") else 0}
    marker = {"color": colour, "size": size, "symbol": symbol, "line": outline}
    return {"x": xs, "y": [y] * len(xs), "mode": "markers", "marker": marker}


def _end_markers(span: Span, colour: str) -> dict[str, object]:
    """A tick at each end of an interval; or an arrow, where that end is infinite."""
    arrows = ("triangle-left", "triangle-right")
    return {
        "symbol": [arrow if math.isinf(end) else "line-ns-open" for end, arrow in zip(span, arrows, strict=True)],
        "size": [12 if math.isinf(end) else 7 for end in span],
        "color": colour,
        "line": {"width": 2, "color": colour},
    }


def _axis_title(panel: Panel) -> str:
    return _wrapped(panel.axis, 90)


def _label(row: Row) -> str:
    label = f"<b>{_wrapped(row.label, 50)}</b>"
    if row.detail:
        label += f"<br><span style='font-size:12px'>{_wrapped(row.detail, 66)}</span>"
    return label


def _figures(row: Row) -> str:
    text = _wrapped(row.text, 32)
    return f"<b>{text}</b>" if row.is_answer else text


def _wrapped(text: str, width: int) -> str:
    """Plain text as Plotly's HTML, in lines of at most `width` characters."""
    lines = textwrap.wrap(without_control_characters(text), width)
    return "<br>".join(html.escape(line, quote=False) for line in lines)


def _count_lines(wrapped: str) -> int:
    return wrapped.count("<br>") + 1


def _axis_height(panel: Panel) -> int:
    return _AXIS_HEIGHT + _TEXT_LINE_HEIGHT * (_count_lines(_axis_title(panel)) - 1)


def _row_height(panel: Panel) -> int:
    """All rows of a panel are as high as the one with the most lines of text."""
    n_lines = [2 if any(row.has_second_level for row in panel.rows) else 1]
    for row in panel.rows:
        n_lines += [_count_lines(_label(row)), _count_lines(_figures(row))]
    return _ROW_PADDING + _TEXT_LINE_HEIGHT * max(n_lines)
