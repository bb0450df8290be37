"""A forest plot as data: estimates and confidence sets, row by row. The app, `on_screen` and `in_print` draw it."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from proxiv_core.reporting.figures.curve import CurvePlot
from proxiv_core.reporting.figures.style import Reference

Span = tuple[float, float]

# A judgement. A range this many times wider than all the estimates would squeeze them to dots, so it gets its own axis.
_TOO_WIDE = 5
_MOST_STEPS = 7  # between the ticks of an axis, so that their labels fit a journal's column


@dataclass(frozen=True)
class Companion:
    """A second estimate in a row. `meaning` completes the sentence "A hollow square is …"."""

    meaning: str
    estimate: float
    span: Span | None = None


@dataclass(frozen=True)
class Row:
    """One row of a forest plot, in the units of its axis.

    Attributes
    ----------
    label, detail
        What is estimated, and a remark in smaller print.
    meaning
        An explanation for a newcomer, which the app shows on hover.
    text
        The figures in words, or why there are none.
    spans
        The pieces of the 95% set. An end may be infinite.
    core
        A range that no sample size would narrow, such as the bounds.
    rug
        Further values to mark with small ticks, such as each split's estimate.
    is_local
        Whether it is about compliers, which draws a diamond in place of a circle.
    """

    label: str
    text: str
    colour: str
    detail: str = ""
    estimate: float | None = None
    spans: tuple[Span, ...] = ()
    core: Span | None = None
    companion: Companion | None = None
    rug: tuple[float, ...] = ()
    is_local: bool = False
    supported: bool = True
    is_answer: bool = False
    meaning: str = ""

    @property
    def finite_values(self) -> list[float]:
        """The places on the axis at which this row draws something."""
        values = [self.estimate, *ends_of(self.spans), *self.rug]
        if self.companion:
            values += [self.companion.estimate, *(self.companion.span or ())]
        return [value for value in values if value is not None and math.isfinite(value)]

    @property
    def has_second_level(self) -> bool:
        """Whether anything is drawn under the interval."""
        return bool(self.companion or self.rug)


@dataclass(frozen=True)
class Panel:
    """Rows on one axis, which holds zero and every finite value. `window` is a stretch of that axis to shade."""

    axis: str
    rows: tuple[Row, ...]
    references: tuple[Reference, ...] = ()
    window: Span | None = None

    @cached_property
    def ticks(self) -> dict[float, str]:
        values = [0.0, *(reference.value for reference in self.references)]
        values += [value for row in self.rows for value in row.finite_values]
        return round_ticks(min(values), max(values))

    @property
    def limits(self) -> Span:
        """The axis's ends. They lie a little beyond the outer ticks, which leaves room for labels and arrows."""
        first = min(self.ticks)
        last = max(self.ticks)
        margin = 0.08 * (last - first)
        return first - margin, last + margin

    def drawn(self, span: Span) -> Span:
        """The span, with an infinite end at the edge of the axis."""
        left, right = self.limits
        inset = (right - left) / 60
        low, high = span
        return max(low, left + inset), min(high, right - inset)


@dataclass(frozen=True)
class ForestPlot:
    panels: tuple[Panel, ...]
    simulated: bool

    @property
    def rows(self) -> list[Row]:
        return [row for panel in self.panels for row in panel.rows]

    def with_each_row(self, changed: Callable[[Row], Row]) -> "ForestPlot":
        """The same plot, with `changed(row)` in place of each row."""
        panels = [replace(panel, rows=tuple(map(changed, panel.rows))) for panel in self.panels]
        return replace(self, panels=tuple(panels))

    @property
    def key(self) -> str:
        """The words under the figure that say what its less usual marks mean."""
        rows = self.rows
        meanings = [f"A hollow square is {row.companion.meaning}." for row in rows if row.companion]
        if any(row.core for row in rows):
            meanings.append("A thick bar is the range that the bounds allow.")
        if any(math.isinf(end) for row in rows for end in ends_of(row.spans)):
            meanings.append("An arrow means that the set has no end.")
        if any(panel.window for panel in self.panels):
            meanings.append("The shaded strip is the part of this axis that the plot above shows.")
        if any(not row.supported and row.finite_values for row in rows):
            meanings.append("A hollow grey mark is not supported by these data.")
        return " ".join(dict.fromkeys(meanings))


Chart = ForestPlot | CurvePlot


def ends_of(spans: Iterable[Span]) -> list[float]:
    return [end for span in spans for end in span]


def panels_of(axis: str, rows: Sequence[Row], references: Sequence[Reference] = ()) -> tuple[Panel, ...]:
    """Put rows on one panel; or on two, where some ranges dwarf the estimates. No range is ever cut short."""
    estimated = [0.0]
    for row in rows:
        if row.estimate is not None:
            estimated += row.finite_values
    reach = _TOO_WIDE * (max(estimated) - min(estimated)) or math.inf
    wide_rows = tuple(row for row in rows if any(abs(value) > reach for value in row.finite_values))
    near_rows = tuple(row for row in rows if row not in wide_rows)
    near = Panel(axis, near_rows, tuple(references))
    if not wide_rows:
        return (near,)
    return near, Panel("The same effect, on a wider axis", wide_rows, window=near.limits)


def round_ticks(low: float, high: float) -> dict[float, str]:
    """Round values with their labels, from `low` or below to `high` or above, so that every mark lies between two."""
    if not high > low:
        low -= 1
        high += 1
    power_of_ten = 10.0 ** math.floor(math.log10((high - low) / _MOST_STEPS))
    for factor in (1, 2, 5, 10, 20):
        step = power_of_ten * factor
        first = math.floor(low / step)
        last = math.ceil(high / step)
        if last - first <= _MOST_STEPS:
            break
    ticks = [multiple * step for multiple in range(first, last + 1)]
    largest = max(map(abs, ticks))
    return {tick: _tick_label(tick, largest) for tick in ticks}


def _tick_label(tick: float, largest: float) -> str:
    """A tick's label. On an axis whose `largest` tick is long, it is in thousands (k) or millions (M)."""
    if tick == 0:
        return "0"
    if 2e6 <= largest < 1e10:
        label = f"{tick / 1e6:,.6g}M"
    elif 1e5 <= largest < 2e6:
        label = f"{tick / 1e3:,.6g}k"
    else:
        label = f"{tick:,.6g}"
    return label.replace("-", "−")
