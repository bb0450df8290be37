"""A forest plot as data: estimates and confidence sets, row by row. `on_screen` and `in_print` both draw it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from proxiv_core.reporting.figures.curve import CurvePlot
from proxiv_core.reporting.figures.style import Reference

Span = tuple[float, float]

# A range this many times wider than all the estimates would squeeze them to dots, so it gets an axis of its own.
_TOO_WIDE = 5
_MOST_STEPS = 7


@dataclass(frozen=True)
class Companion:
    """A second estimate on a line's row. `meaning` completes the sentence "A hollow square is …"."""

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
        values = [self.estimate, *(end for span in self.spans for end in span), *self.rug]
        if self.companion:
            values += [self.companion.estimate, *(self.companion.span or ())]
        return [value for value in values if value is not None and math.isfinite(value)]


@dataclass(frozen=True)
class Panel:
    """Lines on one axis, which holds zero and every finite value. `window` is a stretch of it to shade."""

    axis: str
    lines: tuple[Row, ...]
    references: tuple[Reference, ...] = ()
    window: Span | None = None

    @property
    def rows(self) -> tuple[Row, ...]:
        return self.lines

    @cached_property
    def ticks(self) -> dict[float, str]:
        values = [0.0, *(reference.value for reference in self.references)]
        values += [value for line in self.lines for value in line.finite_values]
        return round_ticks(min(values), max(values))

    @property
    def limits(self) -> Span:
        """A little beyond the outer ticks, which leaves room for their labels and for arrows."""
        first, last = min(self.ticks), max(self.ticks)
        margin = 0.08 * (last - first)
        return first - margin, last + margin

    def drawn(self, span: Span) -> Span:
        """The span, with an infinite end at the edge of the axis."""
        left, right = self.limits
        inset = (right - left) / 60
        return max(span[0], left + inset), min(span[1], right - inset)


@dataclass(frozen=True)
class ForestPlot:
    panels: tuple[Panel, ...]
    simulated: bool

    @property
    def rows(self) -> list[Row]:
        return [row for panel in self.panels for row in panel.rows]

    def with_each_row(self, changed: Callable[[Row], Row]) -> "ForestPlot":
        """The same plot, with `changed(row)` in place of each row."""
        panels = [replace(panel, lines=tuple(map(changed, panel.rows))) for panel in self.panels]
        return replace(self, panels=tuple(panels))

    @property
    def key(self) -> str:
        """What the less usual marks mean; only those that are drawn."""
        lines = [line for panel in self.panels for line in panel.lines]
        meanings = [f"A hollow square is {line.companion.meaning}." for line in lines if line.companion]
        if any(line.core for line in lines):
            meanings.append("A thick bar is the range that the bounds allow.")
        if any(math.isinf(end) for line in lines for span in line.spans for end in span):
            meanings.append("An arrow means that the set has no end.")
        if any(panel.window for panel in self.panels):
            meanings.append("The shaded strip is the stretch that the axis above it shows.")
        if any(not line.supported and line.finite_values for line in lines):
            meanings.append("A hollow grey mark is not supported by these data.")
        return " ".join(dict.fromkeys(meanings))


Line = Row  # its former name
Chart = ForestPlot | CurvePlot


def panels_of(axis: str, lines: Sequence[Row], references: Sequence[Reference] = ()) -> tuple[Panel, ...]:
    """One panel; or two, where some ranges dwarf the estimates. No range is ever cut short."""
    estimated = [0.0, *(value for line in lines if line.estimate is not None for value in line.finite_values)]
    reach = _TOO_WIDE * (max(estimated) - min(estimated)) or math.inf
    wide = [line for line in lines if any(abs(value) > reach for value in line.finite_values)]
    near = Panel(axis, tuple(line for line in lines if line not in wide), tuple(references))
    if not wide:
        return (near,)
    return near, Panel("The same effect, on a wider axis", tuple(wide), window=near.limits)


def round_ticks(low: float, high: float) -> dict[float, str]:
    """Round values with their labels, from `low` or below to `high` or above, so that every mark lies between two."""
    if not high > low:
        low, high = low - 1, high + 1
    power = 10.0 ** math.floor(math.log10((high - low) / _MOST_STEPS))
    steps = (power * factor for factor in (1, 2, 5, 10, 20))
    step = next(step for step in steps if math.ceil(high / step) - math.floor(low / step) <= _MOST_STEPS)
    ticks = [count * step for count in range(math.floor(low / step), math.ceil(high / step) + 1)]
    largest = max(map(abs, ticks))
    unit, suffix = (1e6, "M") if 2e6 <= largest < 1e10 else (1e3, "k") if 1e5 <= largest < 2e6 else (1, "")
    return {tick: f"{tick / unit:,.6g}{suffix}".replace("-", "−") if tick else "0" for tick in ticks}
