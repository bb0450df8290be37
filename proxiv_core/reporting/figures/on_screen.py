"""A forest plot or a curve as a Plotly figure."""

import html
import math
import textwrap
from itertools import accumulate, cycle

import plotly.graph_objects as go

from proxiv_core.reporting.figures.curve import CurvePlot
from proxiv_core.reporting.figures.forest import Chart, ForestPlot, Panel, Row
from proxiv_core.reporting.figures.style import GREY, Reference, band, faded, finish, mark, printable

# In pixels.
_TEXT_LINE, _ROW_PADDING, _AXIS, _TOP, _LEGEND = 17, 8, 54, 20, 26
_DASHES = ("dash", "dot", "dashdot")
_BESIDE = 0.2  # how far a companion or a rug sits from the middle of its row


def draw(chart: Chart, with_key: bool = False, narrow: bool = False) -> go.Figure:
    """Without `with_key`, the key is left in the layout's `meta`, for a page to print under the figure.

    A `narrow` forest plot has its words above each line, and not beside it, so that it can be read on a phone.
    """
    figure = _forest(chart, narrow) if isinstance(chart, ForestPlot) else _curve(chart)
    if not (with_key and chart.key):
        return figure.update_layout(meta={"key": chart.key})
    key, foot = _wrapped(chart.key, 70), figure.layout.margin.b
    place = {"xref": "paper", "yref": "paper", "x": 0.5, "y": 0, "yanchor": "top", "yshift": -foot}
    figure.add_annotation(text=key, showarrow=False, font={"size": 11}, **place)
    room = _TEXT_LINE * (key.count("<br>") + 1)
    return figure.update_layout(height=figure.layout.height + room, margin={"b": foot + room})


def _curve(curve: CurvePlot) -> go.Figure:
    line = go.Scatter(x=list(curve.x), y=list(curve.y), mode="lines", line={"color": curve.colour})
    figure = go.Figure([band(*curve.band, curve.colour, "95% interval"), line]).update_traces(showlegend=False)
    mark(figure, "y", 0)
    _add_references(figure, curve.references)
    finish(figure, x=_wrapped(curve.x_axis, 70), y=_wrapped(curve.y_axis, 36), height=320, simulated=curve.simulated)
    figure.update_xaxes(tickformat=".0%" if curve.x_is_share else None).update_yaxes(range=curve.y_limits)
    return figure.update_layout(margin={"b": _AXIS}, showlegend=bool(curve.references))


def _forest(forest: ForestPlot, narrow: bool) -> go.Figure:
    heights = [len(panel.lines) * _row_height(panel, narrow) for panel in forest.panels]
    axes = [_AXIS + _TEXT_LINE * _axis_title(panel, narrow).count("<br>") for panel in forest.panels]
    total = sum(heights) + sum(axes[:-1])
    tops = accumulate(map(sum, zip(heights, axes, strict=True)), initial=0)
    figure = go.Figure()
    for number, (panel, height, top) in enumerate(zip(forest.panels, heights, tops, strict=False)):
        _add_panel(figure, panel, number, [max(1 - (top + height) / total, 0), 1 - top / total], narrow)
    has_legend = any(panel.references for panel in forest.panels)
    head = _TOP + (_LEGEND * (2 if narrow else 1) if has_legend else 0)
    finish(figure, height=total + axes[-1] + head, simulated=forest.simulated)
    return figure.update_layout(margin={"t": head, "b": axes[-1]}, showlegend=has_legend)


def _add_panel(figure: go.Figure, panel: Panel, number: int, domain: list[float], narrow: bool) -> None:
    """Labels go on a left axis and figures on a right one, so that Plotly makes room for both."""
    x, left, right = (str(place) if place > 1 else "" for place in (number + 1, 2 * number + 1, 2 * number + 2))
    rows = list(range(len(panel.lines)))
    shared = {"tickvals": rows, "range": [len(rows) - 0.5, -0.5], "anchor": f"x{x}", "fixedrange": True}
    shared |= {"showgrid": False, "zeroline": False, "ticklabelstandoff": 8, "tickfont": {"size": 14}}
    if narrow:
        below = 2 * _ROW_PADDING / _row_height(panel, narrow)
        shared |= {"showticklabels": False, "range": [len(rows) - 1 + below, below - 1]}
        place = {"xref": "paper", "x": 0, "xanchor": "left", "yref": f"y{left}", "yanchor": "bottom", "yshift": 7}
        for row, line in enumerate(panel.lines):
            figure.add_annotation(text=_heading(line), y=row, align="left", showarrow=False, **place)
    labels, figures = [_label(line) for line in panel.lines], [_figures(line) for line in panel.lines]
    figure.update_layout(
        {
            f"xaxis{x}": {
                "title": {"text": _axis_title(panel, narrow), "font": {"size": 13}, "standoff": 8},
                "range": panel.limits,
                "tickvals": list(panel.ticks),
                "ticktext": list(panel.ticks.values()),
                "anchor": f"y{left}",
                "showgrid": not narrow,
                "zeroline": False,
                "fixedrange": True,
            },
            f"yaxis{left}": {"ticktext": labels, "domain": domain, **shared},
            f"yaxis{right}": {"ticktext": figures, "overlaying": f"y{left}", "side": "right", **shared},
        }
    )
    # Upright lines run the panel's height; or, in a narrow plot, stop short of the words above each row.
    reach = 1.5 * _ROW_PADDING / _row_height(panel, narrow)
    stretches = [(row - reach, row + reach) for row in rows] if narrow else [(-0.5, len(rows) - 0.5)]
    for count, (top, bottom) in enumerate(stretches):
        place = {"xref": f"x{x}", "yref": f"y{left}", "y0": top, "y1": bottom, "layer": "below"}
        figure.add_shape(type="line", x0=0, x1=0, line={"color": GREY, "width": 1}, **place)
        if panel.window:
            start, end = panel.window
            figure.add_shape(type="rect", x0=start, x1=end, fillcolor=faded(GREY), line={"width": 0}, **place)
        _add_references(figure, panel.references, showlegend=count == 0, **place)

    axes = {"xaxis": f"x{x}", "yaxis": f"y{left}"}
    traces = [trace | axes for row, line in enumerate(panel.lines) for trace in _traces(panel, line, row)]
    # An axis without a trace is not drawn.
    traces += [{"x": [None], "y": [None], "xaxis": f"x{x}", "yaxis": f"y{side}"} for side in (left, right)]
    figure.add_traces([go.Scatter(trace, hoverinfo="skip", showlegend=False) for trace in traces])


def _add_references(figure: go.Figure, references: tuple[Reference, ...], **place: object) -> None:
    for reference, dash in zip(references, cycle(_DASHES)):
        mark(figure, "x", reference.value, _wrapped(reference.label, 90), reference.colour, dash)
        figure.layout.shapes[-1].update(place)


def _traces(panel: Panel, line: Row, row: int) -> list[dict[str, object]]:
    colour = line.colour if line.supported else GREY
    y = row - _BESIDE if line.companion or line.rug else row
    traces: list[dict[str, object]] = []

    def points(xs: list[float], at: float, symbol: str, size: int) -> None:
        marker = {"color": colour, "size": size, "symbol": symbol, "line": {"width": 2 if "open" in symbol else 0}}
        traces.append({"x": xs, "y": [at] * len(xs), "mode": "markers", "marker": marker})

    if line.core:
        thick = {"color": faded(colour, 0.45), "width": 13}
        traces.append({"x": panel.drawn(line.core), "y": [y, y], "mode": "lines", "line": thick})
    for span in line.spans:
        arrows = zip(span, ("triangle-left", "triangle-right"), strict=True)
        ends = {
            "symbol": [arrow if math.isinf(end) else "line-ns-open" for end, arrow in arrows],
            "size": [12 if math.isinf(end) else 7 for end in span],
            "color": colour,
            "line": {"width": 2, "color": colour},
        }
        stroke = {"color": colour, "width": 2.5 if line.supported else 1.2}
        traces.append({"x": panel.drawn(span), "y": [y, y], "mode": "lines+markers", "line": stroke, "marker": ends})
    if line.estimate is not None:
        shape = "diamond" if line.is_local else "circle"
        points([line.estimate], y, shape if line.supported else f"{shape}-open", 13)
    if line.rug:
        points(list(line.rug), row + _BESIDE, "line-ns-open", 11)
    if companion := line.companion:
        if companion.span:
            thin = {"color": colour, "width": 1.2}
            traces.append({"x": panel.drawn(companion.span), "y": [row + _BESIDE] * 2, "mode": "lines", "line": thin})
        points([companion.estimate], row + _BESIDE, "square-open", 9)
    return [trace | {"name": _wrapped(line.label, 90)} for trace in traces]


def _axis_title(panel: Panel, narrow: bool) -> str:
    return _wrapped(panel.axis, 52 if narrow else 90)


def _label(line: Row) -> str:
    detail = f"<br><span style='font-size:12px'>{_wrapped(line.detail, 66)}</span>" if line.detail else ""
    return f"<b>{_wrapped(line.label, 50)}</b>{detail}"


def _heading(line: Row) -> str:
    return f"<b>{_wrapped(line.label, 46)}</b><br>{_wrapped(line.text, 46)}"


def _figures(line: Row) -> str:
    text = _wrapped(line.text, 32)
    return f"<b>{text}</b>" if line.is_answer else text


def _wrapped(text: str, width: int) -> str:
    return "<br>".join(html.escape(part, quote=False) for part in textwrap.wrap(printable(text), width))


def _row_height(panel: Panel, narrow: bool) -> int:
    if narrow:
        return 4 * _ROW_PADDING + _TEXT_LINE * max(_heading(line).count("<br>") + 1 for line in panel.lines)
    text_lines = [text.count("<br>") + 1 for line in panel.lines for text in (_label(line), _figures(line))]
    fewest = 2 if any(line.companion or line.rug for line in panel.lines) else 1
    return _ROW_PADDING + _TEXT_LINE * max([fewest, *text_lines])
