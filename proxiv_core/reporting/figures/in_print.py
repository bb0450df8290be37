"""A figure as SVG or PNG at a journal's column width. Every one can be read in black and grey."""

import io
import math
import threading
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from itertools import cycle
from typing import Any

from matplotlib import font_manager, style
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties

from proxiv_core.reporting.figures.curve import CurvePlot
from proxiv_core.reporting.figures.effect_bars import SUPPOSED, UNKNOWN, EffectBars, GroupEffect, Span
from proxiv_core.reporting.figures.forest import Chart, Panel, Row, round_ticks
from proxiv_core.reporting.figures.style import COMPLIERS, EVERYONE, Reference, printable

DPI = 300
# In points. A single column is 85 mm in most journals.
WIDTH = 85 / 25.4 * 72
_MARGIN, _SIZE, _SMALL, _LEADING, _BAR, _BESIDE, _TICKS = 4, 8, 7, 1.3, 15, 7, 15
_CURVE_HEIGHT, _CURVE_INDENT = 120, 34
_BLOCKS_HEIGHT = 140
_ROOM = WIDTH - 2 * _MARGIN
_INK, _MUTED, _LIGHT, _PALE = "black", "#555555", "#b5b5b5", "#e2e2e2"
# DejaVu comes with Matplotlib, and has Greek and Cyrillic. The others lend East Asian letters where installed.
_FONTS = ("DejaVu Sans", "Noto Sans CJK SC", "Noto Sans CJK JP", "Microsoft YaHei", "Malgun Gothic", "Arial Unicode MS")
_DASHES = {"dashed": "--", "dotted": ":", "dash-dotted": "-."}
# Matplotlib's settings and fonts are shared by all threads.
_DRAWING = threading.Lock()


def render(chart: Chart | EffectBars, kind: str, bare: bool = False) -> bytes:
    """`kind` is "svg" or "png". The SVG's letters are outlines, so it looks the same without our fonts.

    A `bare` picture of blocks has no numbers or key under it, for a page that sets them itself.
    """
    content = io.BytesIO()
    with _DRAWING, style.context(["default", {"svg.hashsalt": "proxiv"}]):
        lay_out(chart, bare).savefig(content, format=kind, dpi=DPI, metadata={"Date": None} if kind == "svg" else None)
    return content.getvalue()


def lay_out(chart: Chart | EffectBars, bare: bool = False) -> Figure:
    page = _Page()
    if isinstance(chart, CurvePlot):
        page.add_curve(chart)
    elif isinstance(chart, EffectBars):
        page.add_blocks(chart)
        if bare:
            return page.figure()
        page.add_numbers(chart)
    else:
        for panel in chart.panels:
            page.add_panel(panel)
    page.write(f"Simulated data. {chart.key}" if chart.simulated else chart.key, _SMALL, colour=_MUTED)
    return page.figure()


class _Page:
    """Sets text and bars from the top down. The height follows from the text, so that nothing is clipped."""

    def __init__(self) -> None:
        self.depth: float = _MARGIN
        self.texts: list[tuple[float, float, str, FontProperties, str, str]] = []
        # Each plot's left edge, top and bottom, and what draws it once the height of the page is known.
        self.plots: list[tuple[float, float, float, Callable[[Axes], None]]] = []
        self.ruler = RendererAgg(1, 1, DPI)

    def width_of(self, text: str, font: FontProperties) -> float:
        return self.ruler.get_text_width_height_descent(printable(text), font, ismath=False)[0] * 72 / DPI

    def write(self, text: str, size: float, bold: bool = False, colour: str = _INK, align: str = "left") -> None:
        font = _font(size, bold)
        x = {"left": _MARGIN, "center": WIDTH / 2, "right": WIDTH - _MARGIN}[align]
        rest = " ".join(printable(text).split())
        while rest:
            end = len(rest)
            while end > 1 and self.width_of(rest[:end], font) > 0.98 * _ROOM:
                end = space if (space := rest.rfind(" ", 0, end)) > 0 else end - 1
            self.texts.append((x, self.depth + size, rest[:end], font, colour, align))
            self.depth += size * _LEADING
            rest = rest[end:].lstrip()

    def add_panel(self, panel: Panel) -> None:
        top, centres = self.depth, []
        for line in panel.lines:
            self.write(line.label, _SIZE, bold=True)
            beside = self.width_of(line.label, _font(_SIZE, True)) + self.width_of(line.text, _font(_SIZE, False))
            if fits := beside < 0.94 * _ROOM:
                self.depth -= _SIZE * _LEADING
                self.write(line.text, _SIZE, align="right")
            self.write(line.detail, _SMALL, colour=_MUTED)
            if not fits:
                self.write(line.text, _SIZE)
            height = (_BAR if line.finite_values or line.spans else 0) + (_BESIDE if line.companion or line.rug else 0)
            centres.append(self.depth + _BAR / 2)
            self.depth += height + 4
        draw = partial(_draw_panel, panel, centres, (self.depth, top))
        self.plots.append((_MARGIN, top, self.depth, draw))
        self.close_plot(panel.axis, panel.references)

    def add_curve(self, curve: CurvePlot) -> None:
        self.write(curve.y_axis, _SIZE)
        top, self.depth = self.depth + 4, self.depth + 4 + _CURVE_HEIGHT
        self.plots.append((_MARGIN + _CURVE_INDENT, top, self.depth, partial(_draw_curve, curve)))
        self.close_plot(curve.x_axis, curve.references)

    def add_blocks(self, plot: EffectBars) -> None:
        self.write(plot.axis, _SIZE)
        top = self.depth + 4
        self.depth = top + _BLOCKS_HEIGHT
        self.plots.append((_MARGIN + _CURVE_INDENT, top, self.depth, partial(_draw_blocks, plot)))
        self.depth += _TICKS + 4

    def add_numbers(self, plot: EffectBars) -> None:
        """The answer comes first, even where the blocks show a supposition."""
        for group in filter(None, (plot.compliers, plot.noncompliers, plot.everyone)):
            self.add_effect(group.title, group)
        if plot.supposed:
            noncompliers, everyone = plot.supposed
            rests_on = "the analyst's supposition, not a finding. The picture shows it"
            self.add_effect("Noncompliers, as supposed", replace(noncompliers, rests_on=rests_on))
            self.add_effect(
                "The ATE, if so", replace(everyone, rests_on=everyone.rests_on.replace("you are", "that is"))
            )
        if plot.doubts:
            self.write(f"Take care: {plot.doubts}.", _SIZE)

    def add_effect(self, title: str, group: GroupEffect) -> None:
        number = "unknown" if group.number == UNKNOWN else group.number
        self.write(f"{title}: {number}" + (f" ({group.interval})" if group.interval else ""), _SIZE, bold=True)
        self.write(f"{group.rests_on[0].upper()}{group.rests_on[1:]}.", _SMALL, colour=_MUTED)
        self.depth += 2

    def close_plot(self, axis: str, references: tuple[Reference, ...]) -> None:
        self.depth += _TICKS
        self.write(axis, _SIZE, align="center")
        self.depth += 6
        for reference, dash in zip(references, cycle(_DASHES)):
            self.write(f"{dash.capitalize()} line: {reference.label}", _SMALL, colour=_MUTED)

    def figure(self) -> Figure:
        height = self.depth + _MARGIN
        figure = Figure(figsize=(WIDTH / 72, height / 72), dpi=DPI)
        for left, top, bottom, draw in self.plots:
            width = WIDTH - _MARGIN - left
            axes = figure.add_axes((left / WIDTH, 1 - bottom / height, width / WIDTH, (bottom - top) / height))
            axes.tick_params(length=2.5, width=0.6, pad=2)
            axes.spines[["right", "top"]].set_visible(False)
            axes.spines[["left", "bottom"]].set_linewidth(0.6)
            draw(axes)
        for x, y, text, font, colour, align in self.texts:
            figure.text(x / WIDTH, 1 - y / height, text, fontproperties=font, color=colour, ha=align, parse_math=False)
        return figure


def _draw_blocks(plot: EffectBars, axes: Axes) -> None:
    """Across, 0 to 1 is all the people, and the ATE's interval stands in the margin beyond."""
    noncompliers, everyone = plot.supposed or (plot.noncompliers, plot.everyone)
    low, high = plot.limits_as_drawn
    ticks = {tick: label for tick, label in round_ticks(low, high).items() if low <= tick <= high}
    axes.set_yticks(list(ticks), ticks.values(), fontproperties=_font(_SMALL, False))
    axes.set(xlim=(0, 1.22), ylim=(low, high), xticks=[])
    axes.spines["bottom"].set_visible(False)

    def within(span: Span) -> list[float]:
        return [min(max(end, low), high) for end in span]

    def label(x: float, y: float, text: str, **place: Any) -> None:
        place.setdefault("fontproperties", _font(_SMALL, False))
        axes.text(x, y, text, va="center", **place)

    def block(group: GroupEffect, start: float, end: float, **look: Any) -> None:
        for span in group.plausible:
            bottom, top = within(span)
            axes.fill_between(
                [start, end], bottom, top, linewidth=0.6, alpha=1 if group.rests_on == SUPPOSED else 0.45, **look
            )
        if group.estimate is not None:
            axes.fill_between([start, end], 0, group.estimate, linewidth=0.6, **look)
            for span in group.spans:
                axes.plot([(start + end) / 2] * 2, within(span), color=_INK, linewidth=0.8, marker="_", markersize=4)
        elif group.number == UNKNOWN:
            middle = sum(within(group.plausible[-1])) / 2
            label((start + end) / 2, middle, "?", fontproperties=_font(22, True), ha="center", color=_MUTED)

    block(plot.compliers, 0, plot.share, facecolor=COMPLIERS)
    label(0, -0.06, plot.bar_labels[0], transform=axes.get_xaxis_transform())
    if noncompliers:
        block(noncompliers, plot.share, 1, facecolor="white", edgecolor=_LIGHT, hatch="////")
        label(1, -0.06, plot.bar_labels[1], ha="right", transform=axes.get_xaxis_transform())
    axes.plot([0, 1], [0, 0], color=_MUTED, linewidth=0.6)

    for span in everyone.spans:
        axes.plot([1.05, 1.05], within(span), color=EVERYONE, linewidth=2, solid_capstyle="butt")
        for end, drawn, arrow in zip(span, within(span), "v^", strict=True):
            if end != drawn:
                axes.plot(1.05, drawn, marker=arrow, color=EVERYONE, markersize=5, clip_on=False)
    level = everyone.estimate
    if level is None:
        level = sum(within(everyone.spans[-1])) / 2
    else:
        axes.plot([0, 1.05], [level, level], color=EVERYONE, linewidth=1.4, marker="o", markevery=[1], markersize=4)
    label(1.09, level, "ATE,\nif so" if plot.supposed else "ATE", fontproperties=_font(_SIZE, True), color=EVERYONE)
    for value, end in zip(plot.truth, (1, plot.share), strict=False):
        axes.plot([0, end], [value, value], color=_INK, linewidth=0.7, linestyle="--")


def _draw_curve(curve: CurvePlot, axes: Axes) -> None:
    amounts = [*curve.x, *(reference.value for reference in curve.references)]
    across, up = round_ticks(min(amounts), max(amounts)), round_ticks(*curve.y_limits)
    labels = [f"{100 * tick:.4g}%" for tick in across] if curve.x_is_share else across.values()
    axes.set_xticks(list(across), labels, fontproperties=_font(_SMALL, False))
    axes.set_yticks(list(up), up.values(), fontproperties=_font(_SMALL, False))
    margin = 0.08 * (max(across) - min(across))
    axes.set(xlim=(min(across) - margin, max(across) + margin), ylim=curve.y_limits)
    axes.fill_between(*curve.band, color=_PALE, linewidth=0)
    axes.axhline(0, color=_MUTED, linewidth=0.6)
    axes.plot(curve.x, curve.y, color=_INK, linewidth=1.1)
    _draw_references(axes, curve.references)


def _draw_panel(panel: Panel, centres: list[float], depths: tuple[float, float], axes: Axes) -> None:
    axes.set_xticks(list(panel.ticks), panel.ticks.values(), fontproperties=_font(_SMALL, False))
    axes.set(xlim=panel.limits, ylim=depths, yticks=[])
    axes.spines["left"].set_visible(False)
    _draw_references(axes, panel.references)
    for line, centre in zip(panel.lines, centres, strict=True):
        if line.finite_values or line.spans:
            _draw_line(axes, panel, line, centre)


def _draw_references(axes: Axes, references: tuple[Reference, ...]) -> None:
    for reference, dash in zip(references, cycle(_DASHES.values())):
        axes.axvline(reference.value, color=_INK, linewidth=0.7, linestyle=dash)


def _draw_line(axes: Axes, panel: Panel, line: Row, y: float) -> None:
    ink, below = _INK if line.supported else _MUTED, y + _BESIDE
    if panel.window:
        axes.fill_between(panel.window, y - _BAR / 2 + 1, y + _BAR / 2, color=_PALE, linewidth=0)
    axes.plot(panel.limits, [y, y], color=_PALE, linewidth=0.4)
    foot = (below if line.companion or line.rug else y) + _BAR / 2
    axes.plot([0, 0], [y - _BAR / 2 + 1, foot], color=_MUTED, linewidth=0.6, linestyle=(0, (2, 1.5)))
    if line.core:
        axes.plot(panel.drawn(line.core), [y, y], color=_LIGHT, linewidth=6, solid_capstyle="butt")
    for span in line.spans:
        axes.plot(panel.drawn(span), [y, y], color=ink, linewidth=1.1 if line.supported else 0.6)
        for end, x, arrow in zip(span, panel.drawn(span), "<>", strict=True):
            axes.plot(x, y, marker=arrow if math.isinf(end) else "|", color=ink, markersize=4.5)
    if line.estimate is not None:
        fill = ink if line.supported else "white"
        axes.plot(line.estimate, y, marker="D" if line.is_local else "o", color=ink, markerfacecolor=fill, markersize=5)
    axes.plot(line.rug, [below] * len(line.rug), "|", color=ink, markersize=4.5)
    if companion := line.companion:
        if companion.span:
            axes.plot(panel.drawn(companion.span), [below, below], color=_MUTED, linewidth=0.7)
        axes.plot(companion.estimate, below, marker="s", color=_MUTED, markerfacecolor="white", markersize=4)


@cache
def _font(size: float, bold: bool) -> FontProperties:
    installed = font_manager.fontManager.get_font_names()
    families = [name for name in _FONTS if name in installed]
    return FontProperties(family=families, size=size, weight="bold" if bold else "normal")
