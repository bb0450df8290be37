"""The marks of each kind of figure, drawn on Matplotlib axes that `in_print` has placed on its page.

All of them can be read in black and grey. Sizes are in points.
"""

import math
from collections.abc import Sequence
from functools import cache
from itertools import cycle
from typing import Any

from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties

from proxiv_core.reporting.figures.curve import CurvePlot
from proxiv_core.reporting.figures.effect_bars import SUPPOSED, UNKNOWN, EffectBars, GroupEffect
from proxiv_core.reporting.figures.forest import Panel, Row, Span, round_ticks
from proxiv_core.reporting.figures.style import COMPLIERS, EVERYONE, Reference

TEXT_SIZE = 8
SMALL_TEXT_SIZE = 7
ROW_HEIGHT = 15  # of a forest plot's interval
SECOND_LEVEL_HEIGHT = 7  # of a companion or a rug under it
INK = "black"
MUTED = "#555555"
_LIGHT = "#b5b5b5"
_PALE = "#e2e2e2"
# Reference lines take these styles in turn. The key under the figure calls each by its name.
DASHES = {"dashed": "--", "dotted": ":", "dash-dotted": "-."}
# DejaVu comes with Matplotlib, and has Greek and Cyrillic. The others lend East Asian letters where installed.
_FONTS = ("DejaVu Sans", "Noto Sans CJK SC", "Noto Sans CJK JP", "Microsoft YaHei", "Malgun Gothic", "Arial Unicode MS")
# Across the two bars, 0 to 1 is all the people. The ATE's interval and its label stand beyond that.
_ATE_X = 1.05
_ATE_LABEL_X = 1.09
_RIGHT_EDGE = 1.22


@cache
def font(size: float, bold: bool) -> FontProperties:
    installed = font_manager.fontManager.get_font_names()
    families = [name for name in _FONTS if name in installed]
    return FontProperties(family=families, size=size, weight="bold" if bold else "normal")


def draw_bars(bars: EffectBars, axes: Axes) -> None:
    """Draw the compliers' and the noncompliers' bars, and the ATE as the level across both."""
    noncompliers, everyone = bars.supposed or (bars.noncompliers, bars.everyone)
    low, high = bars.limits_as_drawn
    ticks = {tick: label for tick, label in round_ticks(low, high).items() if low <= tick <= high}
    axes.set_yticks(list(ticks), ticks.values(), fontproperties=font(SMALL_TEXT_SIZE, False))
    axes.set(xlim=(0, _RIGHT_EDGE), ylim=(low, high), xticks=[])
    axes.spines["bottom"].set_visible(False)

    complier_label, noncomplier_label = bars.bar_labels
    label_style: dict[str, Any] = {
        "fontproperties": font(SMALL_TEXT_SIZE, False),
        "transform": axes.get_xaxis_transform(),
    }
    _draw_bar(axes, bars.compliers, 0, bars.share, facecolor=COMPLIERS)
    axes.text(0, -0.06, complier_label, va="center", **label_style)
    if noncompliers:
        _draw_bar(axes, noncompliers, bars.share, 1, facecolor="white", edgecolor=_LIGHT, hatch="////")
        axes.text(1, -0.06, noncomplier_label, va="center", ha="right", **label_style)
    axes.plot([0, 1], [0, 0], color=MUTED, linewidth=0.6)

    _draw_ate(axes, everyone, "ATE,\nif so" if bars.supposed else "ATE")
    # The true ATE runs across both bars, and the true LATE across the compliers'.
    for true_effect, right_end in zip(bars.truth, (1, bars.share), strict=False):
        axes.plot([0, right_end], [true_effect, true_effect], color=INK, linewidth=0.7, linestyle="--")


def _draw_bar(axes: Axes, group: GroupEffect, left: float, right: float, **fill: Any) -> None:
    """Draw a bar from zero to its estimate; or, where it has none, a band over the heights that are left open."""
    middle = (left + right) / 2
    opacity = 1 if group.rests_on == SUPPOSED else 0.45
    for span in group.plausible:
        bottom, top = _within_axis(axes, span)
        axes.fill_between([left, right], bottom, top, linewidth=0.6, alpha=opacity, **fill)
    if group.estimate is not None:
        axes.fill_between([left, right], 0, group.estimate, linewidth=0.6, **fill)
        for span in group.spans:
            axes.plot([middle, middle], _within_axis(axes, span), color=INK, linewidth=0.8, marker="_", markersize=4)
    elif group.number == UNKNOWN:
        height = sum(_within_axis(axes, group.plausible[-1])) / 2
        axes.text(middle, height, "?", fontproperties=font(22, True), va="center", ha="center", color=MUTED)


def _draw_ate(axes: Axes, everyone: GroupEffect, label: str) -> None:
    """Draw the ATE's 95% set beside the bars, with an arrow at an end that is cut off, and its level across them."""
    for span in everyone.spans:
        drawn = _within_axis(axes, span)
        axes.plot([_ATE_X, _ATE_X], drawn, color=EVERYONE, linewidth=2, solid_capstyle="butt")
        for end, drawn_end, arrow in zip(span, drawn, ("v", "^"), strict=True):
            if end != drawn_end:
                axes.plot(_ATE_X, drawn_end, marker=arrow, color=EVERYONE, markersize=5, clip_on=False)
    if everyone.estimate is None:
        height = sum(_within_axis(axes, everyone.spans[-1])) / 2
    else:
        height = everyone.estimate
        axes.plot([0, _ATE_X], [height, height], color=EVERYONE, linewidth=1.4, marker="o", markevery=[1], markersize=4)
    axes.text(_ATE_LABEL_X, height, label, fontproperties=font(TEXT_SIZE, True), va="center", color=EVERYONE)


def _within_axis(axes: Axes, span: Span) -> list[float]:
    low, high = axes.get_ylim()
    return [min(max(end, low), high) for end in span]


def draw_curve(curve: CurvePlot, axes: Axes) -> None:
    amounts = [*curve.x, *(reference.value for reference in curve.references)]
    x_ticks = round_ticks(min(amounts), max(amounts))
    if curve.x_is_share:
        x_ticks = {tick: f"{100 * tick:.4g}%" for tick in x_ticks}
    y_ticks = round_ticks(*curve.y_limits)
    axes.set_xticks(list(x_ticks), x_ticks.values(), fontproperties=font(SMALL_TEXT_SIZE, False))
    axes.set_yticks(list(y_ticks), y_ticks.values(), fontproperties=font(SMALL_TEXT_SIZE, False))
    margin = 0.08 * (max(x_ticks) - min(x_ticks))
    axes.set(xlim=(min(x_ticks) - margin, max(x_ticks) + margin), ylim=curve.y_limits)
    axes.fill_between(*curve.band, color=_PALE, linewidth=0)
    axes.axhline(0, color=MUTED, linewidth=0.6)
    axes.plot(curve.x, curve.y, color=INK, linewidth=1.1)
    _draw_references(axes, curve.references)


def draw_panel(panel: Panel, row_centres: Sequence[float], top: float, bottom: float, axes: Axes) -> None:
    """Draw a forest plot's panel. Its vertical axis is the page's own, in points from the top."""
    axes.set_xticks(list(panel.ticks), panel.ticks.values(), fontproperties=font(SMALL_TEXT_SIZE, False))
    axes.set(xlim=panel.limits, ylim=(bottom, top), yticks=[])
    axes.spines["left"].set_visible(False)
    _draw_references(axes, panel.references)
    for row, centre in zip(panel.rows, row_centres, strict=True):
        if has_marks(row):
            _draw_row_background(axes, panel, row, centre)
            _draw_row(axes, panel, row, centre)


def has_marks(row: Row) -> bool:
    return bool(row.finite_values or row.spans)


def _draw_references(axes: Axes, references: tuple[Reference, ...]) -> None:
    for reference, dash in zip(references, cycle(DASHES.values())):
        axes.axvline(reference.value, color=INK, linewidth=0.7, linestyle=dash)


def _draw_row_background(axes: Axes, panel: Panel, row: Row, y: float) -> None:
    """Draw a row's guide line, zero and any shaded window. They stop short of the words between the rows."""
    top = y - ROW_HEIGHT / 2 + 1
    bottom = y + ROW_HEIGHT / 2
    if panel.window:
        axes.fill_between(panel.window, top, bottom, color=_PALE, linewidth=0)
    axes.plot(panel.limits, [y, y], color=_PALE, linewidth=0.4)
    if row.has_second_level:
        bottom += SECOND_LEVEL_HEIGHT
    axes.plot([0, 0], [top, bottom], color=MUTED, linewidth=0.6, linestyle=(0, (2, 1.5)))


def _draw_row(axes: Axes, panel: Panel, row: Row, y: float) -> None:
    ink = INK if row.supported else MUTED
    if row.core:
        axes.plot(panel.drawn(row.core), [y, y], color=_LIGHT, linewidth=6, solid_capstyle="butt")
    for span in row.spans:
        drawn = panel.drawn(span)
        axes.plot(drawn, [y, y], color=ink, linewidth=1.1 if row.supported else 0.6)
        for end, x, arrow in zip(span, drawn, ("<", ">"), strict=True):
            axes.plot(x, y, marker=arrow if math.isinf(end) else "|", color=ink, markersize=4.5)
    if row.estimate is not None:
        fill = ink if row.supported else "white"
        axes.plot(row.estimate, y, marker="D" if row.is_local else "o", color=ink, markerfacecolor=fill, markersize=5)

    below = y + SECOND_LEVEL_HEIGHT
    axes.plot(row.rug, [below] * len(row.rug), "|", color=ink, markersize=4.5)
    if row.companion:
        if row.companion.span:
            axes.plot(panel.drawn(row.companion.span), [below, below], color=MUTED, linewidth=0.7)
        axes.plot(row.companion.estimate, below, marker="s", color=MUTED, markerfacecolor="white", markersize=4)
