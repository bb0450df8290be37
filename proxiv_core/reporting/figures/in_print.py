"""A figure as SVG or PNG at a journal's column width. This module sets its words, and `print_marks` draws its marks."""

import io
import threading
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import cycle
from typing import NamedTuple

from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties

from proxiv_core.formatting import capitalised, without_control_characters
from proxiv_core.reporting.figures import print_marks
from proxiv_core.reporting.figures.curve import CurvePlot
from proxiv_core.reporting.figures.effect_bars import UNKNOWN, EffectBars, GroupEffect
from proxiv_core.reporting.figures.forest import Chart, Panel, Row
from proxiv_core.reporting.figures.print_marks import INK, MUTED, SMALL_TEXT_SIZE, TEXT_SIZE, font
from proxiv_core.reporting.figures.style import Reference

DPI = 300
_POINTS_PER_INCH = 72
# Lengths are in points. A single column is 85 mm wide in most journals.
WIDTH = 85 / 25.4 * _POINTS_PER_INCH
_MARGIN = 4
_TEXT_WIDTH = WIDTH - 2 * _MARGIN
_GAP = 4
_TICK_LABELS_HEIGHT = 15
_TICK_LABELS_WIDTH = 34
_CURVE_HEIGHT = 120
_BARS_HEIGHT = 140
_LINE_SPACING = 1.3  # as a multiple of the font's size
_ANCHORS = {"left": _MARGIN, "center": WIDTH / 2, "right": WIDTH - _MARGIN}
# Matplotlib's settings and fonts are shared by all threads.
_DRAWING = threading.Lock()


def render(chart: Chart | EffectBars, kind: str, bare: bool = False) -> bytes:
    """The chart as a file of this `kind`, "svg" or "png". An SVG's letters are outlines, so it needs no fonts.

    `bare` bars have no numbers or key under them, for a page that sets those itself.
    """
    content = io.BytesIO()
    # With a fixed salt and no date, the same chart always gives the same file.
    metadata = {"Date": None} if kind == "svg" else None
    with _DRAWING, style.context(["default", {"svg.hashsalt": "proxiv"}]):
        lay_out(chart, bare).savefig(content, format=kind, dpi=DPI, metadata=metadata)
    return content.getvalue()


def lay_out(chart: Chart | EffectBars, bare: bool = False) -> Figure:
    page = _Page()
    if isinstance(chart, CurvePlot):
        _add_curve(page, chart)
    elif isinstance(chart, EffectBars):
        _add_bars(page, chart)
        if bare:
            return page.figure()
        _add_numbers(page, chart)
    else:
        for panel in chart.panels:
            _add_panel(page, panel)
    key = f"Simulated data. {chart.key}" if chart.simulated else chart.key
    page.write(key, SMALL_TEXT_SIZE, colour=MUTED)
    return page.figure()


class _TextLine(NamedTuple):
    text: str
    baseline: float
    font: FontProperties
    colour: str
    align: str


class _Plot(NamedTuple):
    """A plot's place on the page, and the function that draws it once the page's height is known."""

    left: float
    top: float
    bottom: float
    draw: Callable[[Axes], None]


class _Page:
    """A figure that is filled from the top down. Its height follows from its text, so that nothing is clipped.

    `depth` is how far down it has been filled.
    """

    def __init__(self) -> None:
        self.depth: float = _MARGIN
        self.plots: list[_Plot] = []
        self._lines: list[_TextLine] = []
        self._ruler = RendererAgg(1, 1, DPI)

    def width_of(self, text: str, size: float, bold: bool = False) -> float:
        text = without_control_characters(text)
        pixels, _, _ = self._ruler.get_text_width_height_descent(text, font(size, bold), ismath=False)
        return pixels * _POINTS_PER_INCH / DPI

    def write(self, text: str, size: float, bold: bool = False, colour: str = INK, align: str = "left") -> None:
        """Add a paragraph, wrapped to the page's width."""
        rest = " ".join(without_control_characters(text).split())
        while rest:
            line = self._first_line(rest, size, bold)
            self._lines.append(_TextLine(line, self.depth + size, font(size, bold), colour, align))
            self.depth += size * _LINE_SPACING
            rest = rest.removeprefix(line).lstrip()

    def _first_line(self, text: str, size: float, bold: bool) -> str:
        """As much of the text as fits on a line. It breaks at a space, or within a word that is too long."""
        line = text
        while len(line) > 1 and self.width_of(line, size, bold) > 0.98 * _TEXT_WIDTH:
            before_last_word, _, _ = line.rpartition(" ")
            line = before_last_word or line[:-1]
        return line

    def figure(self) -> Figure:
        height = self.depth + _MARGIN
        figure = Figure(figsize=(WIDTH / _POINTS_PER_INCH, height / _POINTS_PER_INCH), dpi=DPI)
        # Matplotlib measures from the bottom left, in shares of the figure's size.
        for left, top, bottom, draw in self.plots:
            width = WIDTH - _MARGIN - left
            axes = figure.add_axes((left / WIDTH, 1 - bottom / height, width / WIDTH, (bottom - top) / height))
            axes.tick_params(length=2.5, width=0.6, pad=2)
            axes.spines[["right", "top"]].set_visible(False)
            axes.spines[["left", "bottom"]].set_linewidth(0.6)
            draw(axes)
        for line in self._lines:
            x = _ANCHORS[line.align] / WIDTH
            y = 1 - line.baseline / height
            figure.text(x, y, line.text, fontproperties=line.font, color=line.colour, ha=line.align, parse_math=False)
        return figure


def _add_panel(page: _Page, panel: Panel) -> None:
    """Add a forest plot's panel, with each row's words above its interval."""
    top = page.depth
    row_centres = []
    for row in panel.rows:
        _add_row_words(page, row)
        row_centres.append(page.depth + print_marks.ROW_HEIGHT / 2)
        if print_marks.has_marks(row):
            page.depth += print_marks.ROW_HEIGHT
        if row.has_second_level:
            page.depth += print_marks.SECOND_LEVEL_HEIGHT
        page.depth += _GAP
    draw = partial(print_marks.draw_panel, panel, row_centres, top, page.depth)
    page.plots.append(_Plot(_MARGIN, top, page.depth, draw))
    _add_axis_title(page, panel.axis, panel.references)


def _add_row_words(page: _Page, row: Row) -> None:
    """Add a row's label and detail. Its figures go on the label's line if they fit, and otherwise last."""
    width_together = page.width_of(row.label, TEXT_SIZE, bold=True) + page.width_of(row.text, TEXT_SIZE)
    page.write(row.label, TEXT_SIZE, bold=True)
    if width_together < 0.94 * _TEXT_WIDTH:
        page.depth -= TEXT_SIZE * _LINE_SPACING
        page.write(row.text, TEXT_SIZE, align="right")
        page.write(row.detail, SMALL_TEXT_SIZE, colour=MUTED)
    else:
        page.write(row.detail, SMALL_TEXT_SIZE, colour=MUTED)
        page.write(row.text, TEXT_SIZE)


def _add_curve(page: _Page, curve: CurvePlot) -> None:
    _add_plot(page, curve.y_axis, _CURVE_HEIGHT, partial(print_marks.draw_curve, curve))
    _add_axis_title(page, curve.x_axis, curve.references)


def _add_bars(page: _Page, bars: EffectBars) -> None:
    _add_plot(page, bars.axis, _BARS_HEIGHT, partial(print_marks.draw_bars, bars))
    page.depth += _TICK_LABELS_HEIGHT + _GAP


def _add_plot(page: _Page, y_axis: str, height: float, draw: Callable[[Axes], None]) -> None:
    """Add a plot that has a vertical axis, whose title stands above it."""
    page.write(y_axis, TEXT_SIZE)
    top = page.depth + _GAP
    page.depth = top + height
    page.plots.append(_Plot(_MARGIN + _TICK_LABELS_WIDTH, top, page.depth, draw))


def _add_axis_title(page: _Page, title: str, references: tuple[Reference, ...]) -> None:
    """Add the title under a horizontal axis, and the key to the lines that cross it."""
    page.depth += _TICK_LABELS_HEIGHT
    page.write(title, TEXT_SIZE, align="center")
    page.depth += 6
    for reference, dash in zip(references, cycle(print_marks.DASHES)):
        page.write(f"{dash.capitalize()} line: {reference.label}", SMALL_TEXT_SIZE, colour=MUTED)


def _add_numbers(page: _Page, bars: EffectBars) -> None:
    """Add the effects in figures. The answer comes first, even where the bars show a supposition."""
    for group in (bars.compliers, bars.noncompliers, bars.everyone):
        if group:
            _add_effect(page, group)
    if bars.supposed:
        noncompliers, everyone = bars.supposed
        whose = "the analyst's supposition, not a finding. The picture shows it"
        _add_effect(page, replace(noncompliers, title="Noncompliers, as supposed", rests_on=whose))
        # On paper the reader is not the one who supposed it.
        rests_on = everyone.rests_on.replace("you are", "that is")
        _add_effect(page, replace(everyone, title="The ATE, if so", rests_on=rests_on))
    if bars.doubts:
        page.write(f"Take care: {bars.doubts}.", TEXT_SIZE)


def _add_effect(page: _Page, group: GroupEffect) -> None:
    figures = "unknown" if group.number == UNKNOWN else group.number
    if group.interval:
        figures += f" ({group.interval})"
    page.write(f"{group.title}: {figures}", TEXT_SIZE, bold=True)
    page.write(f"{capitalised(group.rests_on)}.", SMALL_TEXT_SIZE, colour=MUTED)
    page.depth += 2
