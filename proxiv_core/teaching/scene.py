"""A lesson's picture, as named SVG marks. `proxiv_ui/pictures/stage.js` draws it.

A mark that keeps its name from one scene to the next glides to its new place, so the reader can follow a person from
lesson to lesson. Every position and size is in the units of the picture's `Frame`, with y growing downward, as in SVG.
"""

import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any, Literal, NamedTuple

import numpy as np

# Where a plot begins and ends, down the picture.
TOP = 78
BOTTOM = 478

# The colours of `proxiv_ui/pictures/drawing.css`, which follow the theme.
INK = "currentColor"
PAPER = "var(--paper)"
MUTED = "var(--muted)"
GREY = "var(--grey)"
GOLD = "var(--compliers)"
GOLD_TEXT = "var(--compliers-text)"
BLUE = "var(--everyone)"
ALERT = "var(--alert)"
HATCHED = "url(#hatch)"

# Sizes of type. The smallest comes to about 12 pixels, in the least room that either frame is given.
SMALL = 19
_NORMAL = 20
_AXIS_TITLE = 21
LARGE = 36
# A typical letter's width and a line's height, as multiples of the size of type.
_LETTER_WIDTH = 0.47
_LINE_HEIGHT = 1.15
_LEGEND_ROW_HEIGHT = 27

# SVG paths round the origin. Each closed one has about the area of the circle of radius 1.
_SHAPES = {
    "circle": "M-1 0A1 1 0 0 0 1 0A1 1 0 0 0-1 0Z",
    "square": "M-.87-.87H.87V.87H-.87Z",
    "triangle": "M0-1.3L1.2 .85H-1.2Z",
    "triangle down": "M0 1.3L1.2-.85H-1.2Z",
    "diamond": "M0-1.25L1.25 0L0 1.25L-1.25 0Z",
    "arrow up": "M-1 1.2L0 0L1 1.2",
    "arrow down": "M-1-1.2L0 0L1-1.2",
    "cross": "M-1-1L1 1M-1 1L1-1",
}

Point = tuple[float, float]
Anchor = Literal["start", "middle", "end"]


class Layer(IntEnum):
    """Marks are drawn in this order, so each layer covers those before it."""

    GROUND = 0
    PEOPLE = 1
    LINES = 2
    AVERAGES = 3
    WORDS = 4


class Look(NamedTuple):
    """How a marker is drawn."""

    shape: str = "circle"
    colour: str = GREY
    filled: bool = True
    opacity: float = 1.0

    def hollow(self) -> "Look":
        return self._replace(filled=False)

    def faded(self, opacity: float) -> "Look":
        return self._replace(opacity=opacity)


class Scale(NamedTuple):
    """A linear map from values between `low` and `high` to positions between `start` and `end`."""

    low: float
    high: float
    start: float = BOTTOM
    end: float = TOP

    def __call__(self, value: Any) -> Any:
        share = (value - self.low) / (self.high - self.low)
        return self.start + share * (self.end - self.start)

    def clipped(self, value: Any) -> Any:
        """Return the value's position, or the nearer end of the scale if the value lies beyond it."""
        return self(np.clip(value, self.low, self.high))


class Level(NamedTuple):
    """A number that the picture shows as a height, and prints in its margin."""

    label: str
    value: float
    colour: str = INK


class Frame(NamedTuple):
    """A picture's width, and the left and right edges of its plot. Labels stand in the margin beyond the right edge."""

    width: int
    left: int
    right: int

    @property
    def margin(self) -> int:
        """Where the margin's large numbers start."""
        return self.right + 26


# Type has one size in both, so on a phone the narrow frame shows it nearly twice as large as the wide one would.
WIDE = Frame(960, 84, 774)
NARROW = Frame(520, 62, 368)


@dataclass
class Scene:
    """A picture that is being drawn. Each method adds marks to it, under the `name` that it is given.

    `reading` says in words what the marks show. `setting` says what was simulated, if that is not the lessons' town.
    The picture reaches from `ceiling` down to `floor`.
    """

    frame: Frame = WIDE
    reading: str = ""
    setting: str = ""
    marks: dict[str, dict[str, Any]] = field(default_factory=dict)
    ceiling: int = 0
    floor: int = 560

    @property
    def is_narrow(self) -> bool:
        return self.frame == NARROW

    def people(self, x: Any, y: Any, looks: Sequence[Look], radius: Any = 4.6, opacity: Any = 0.9) -> None:
        """Draw a dot for each person. Each argument but `looks` is an array by person, or one number for all."""
        columns = np.broadcast_arrays(x, y, radius, opacity)
        for person, (look, across, down, size, solidity) in enumerate(zip(looks, *columns, strict=True)):
            self.dot(f"person {person}", look.faded(solidity), across, down, size)

    def dot(self, name: str, look: Look, x: float, y: float, radius: float, layer: Layer = Layer.PEOPLE) -> None:
        """Draw a marker that stands for one person. It is smaller in the narrow frame, where people are crowded."""
        shrinkage = 0.8 if self.is_narrow else 1
        self.marker(name, look, x, y, radius * shrinkage, layer=layer, outline_width=1.4)

    def marker(
        self,
        name: str,
        look: Look,
        x: float,
        y: float,
        radius: float,
        *,
        layer: Layer = Layer.AVERAGES,
        outline_width: float = 2.5,
    ) -> None:
        """Draw a shape. A filled average is outlined in ink; a filled dot, thinly in the colour of the paper."""
        if not look.filled:
            outline = look.colour
        elif layer >= Layer.AVERAGES:
            outline = INK
        else:
            outline = PAPER
            outline_width = 0.6
        # The shape is scaled by its radius, and its outline would be scaled with it.
        unscaled_width = outline_width / max(radius, 0.1)
        self._add(
            name,
            "path",
            layer,
            d=_SHAPES[look.shape],
            transform=f"translate({x:.1f} {y:.1f}) scale({radius:.1f})",
            fill=look.colour if look.filled else "none",
            stroke=outline,
            stroke_width=f"{unscaled_width:.2f}",
            opacity=f"{look.opacity:.2f}",
        )

    def line(
        self,
        name: str,
        corners: Iterable[Point],
        *,
        colour: str = INK,
        width: float = 3,
        dashed: bool = False,
        opacity: float = 1,
        layer: Layer = Layer.LINES,
    ) -> None:
        self._add(
            name,
            "path",
            layer,
            d="M" + "L".join(f"{x:.1f} {y:.1f}" for x, y in corners),
            fill="none",
            stroke=colour,
            stroke_width=width,
            stroke_dasharray="11 7" if dashed else "none",
            opacity=opacity,
        )

    def horizontal(self, name: str, left: float, right: float, y: float, **style: Any) -> None:
        """Draw a level line. `style` is that of `line`."""
        self.line(name, [(left, y), (right, y)], **style)

    def vertical(self, name: str, x: float, start: float, end: float, **style: Any) -> None:
        """Draw an upright line. `style` is that of `line`."""
        self.line(name, [(x, start), (x, end)], **style)

    def bracket(self, name: str, x: float, start: float, end: float, colour: str = INK) -> None:
        """Draw a bracket that opens to the left, to mark the difference between two heights."""
        self.line(name, [(x - 9, start), (x, start), (x, end), (x - 9, end)], colour=colour, width=4)

    def arrow(self, name: str, x: float, start: float, end: float) -> None:
        """Draw an arrow that points straight up or down."""
        head = Look("arrow up" if end < start else "arrow down", INK, filled=False)
        self.vertical(name, x, start, end, width=4.5)
        self.marker(f"{name} head", head, x, end, 9, outline_width=4.5)

    def box(self, name: str, left: float, right: float, top: float, bottom: float, fill: str, opacity: float) -> None:
        path = f"M{left:.1f} {top:.1f}H{right:.1f}V{bottom:.1f}H{left:.1f}Z"
        self._add(name, "path", Layer.GROUND, d=path, fill=fill, opacity=opacity)

    def panel(self, name: str, left: float, right: float, top: float, bottom: float) -> None:
        """Shade the ground behind a group."""
        self.box(name, left, right, top, bottom, INK, opacity=0.045)

    def text(
        self,
        name: str,
        words: str,
        x: float,
        y: float,
        *,
        anchor: Anchor = "middle",
        bold: bool = False,
        size: int = _NORMAL,
        room: float | None = None,
        colour: str = INK,
    ) -> None:
        """Write words, wrapped to fit the width `room`, or else the picture. The lines together are centred on `y`."""
        rows = _wrapped(words, room or self._room_at(x, anchor), size)
        middle_row = (len(rows) - 1) / 2
        for place, row in enumerate(rows):
            row_y = y + (place - middle_row) * size * _LINE_HEIGHT
            self._add(
                f"{name} {place}",
                "text",
                Layer.WORDS,
                row,
                transform=f"translate({x:.1f} {row_y:.1f})",
                text_anchor=anchor,
                font_size=size,
                font_weight=600 if bold else 400,
                color=colour,
            )

    def big_number(self, name: str, label: str, number: str, x: float, top: float, colour: str = INK) -> float:
        """Write a large number under its label, and return how far down the two reach."""
        label_height = self._label_height(label, x)
        number_y = top + label_height + LARGE / 2
        self.text(f"{name} label", label, x, top + label_height / 2, anchor="start", size=SMALL)
        self.text(f"{name} number", number, x, number_y, anchor="start", bold=True, size=LARGE, colour=colour)
        return top + label_height + LARGE

    def levels_in_margin(self, scale: Scale, levels: dict[str, Level]) -> None:
        """Write each level's number as near to its height as the others allow, with a thin line to that height."""
        x = self.frame.margin
        heights = [scale.clipped(level.value) for level in levels.values()]
        tallest_label = max(self._label_height(level.label, x) for level in levels.values())
        number_heights = spread_apart(heights, tallest_label + LARGE + 8)
        for (name, level), height, number_y in zip(levels.items(), heights, number_heights, strict=True):
            top = number_y - LARGE / 2 - self._label_height(level.label, x)
            leader = [(self.frame.right + 3, height), (x - 5, number_y)]
            self.big_number(name, level.label, points(level.value), x, top, level.colour)
            self.line(f"{name} leader", leader, colour=level.colour, width=1.2)

    def y_axis(self, scale: Scale, ticks: Iterable[int], title: str, right: float | None = None) -> None:
        """Draw the ticks and the title. The grid lines reach to `right`, or else to the plot's edge."""
        left = self.frame.left
        right = right or self.frame.right
        for tick in ticks:
            self.horizontal(f"grid {title} {tick}", left, right, scale(tick), width=1, opacity=0.13, layer=Layer.GROUND)
            self.text(f"tick {title} {tick}", with_minus_sign(f"{tick}"), left - 10, scale(tick), anchor="end")
        self.side_label(title, 14, (scale.start + scale.end) / 2)

    def side_label(self, words: str, x: float, y: float) -> None:
        """Write words that are turned to read upward."""
        turned = f"translate({x:.0f} {y:.0f}) rotate(-90)"
        style = {"transform": turned, "text_anchor": "middle", "font_size": _AXIS_TITLE}
        self._add(f"axis {words}", "text", Layer.WORDS, words, **style)

    def x_axis(
        self, scale: Scale, ticks: Iterable[int], title: str, y: float = BOTTOM, title_y: float | None = None
    ) -> None:
        """Draw an axis at the height `y`. Its title stands at `title_y`, or else just under the ticks."""
        self.horizontal("x axis", scale.start, scale.end, y, width=1.5, opacity=0.5, layer=Layer.GROUND)
        for tick in ticks:
            self.text(f"x tick {tick}", with_minus_sign(f"{tick}"), scale(tick), y + 17)
        self.text("x title", title, (scale.start + scale.end) / 2, title_y or y + 46, size=_AXIS_TITLE)

    def legend(self, entries: dict[str, Look]) -> None:
        """Draw a key above the picture, which grows upward if one row is not enough."""
        indent = 23  # from the start of an entry to its words
        gap = 16
        widths = [indent + round(_NORMAL * _LETTER_WIDTH * len(words)) for words in entries]
        fits_over_plot = self.frame.left + sum(widths) + gap * (len(widths) - 1) <= self.frame.width
        row_start = self.frame.left if fits_over_plot and not self.is_narrow else 4

        places = []
        x = row_start
        row = 0
        for width in widths:
            if x + width > self.frame.width:
                x = row_start
                row += 1
            places.append((x, row))
            x += width + gap

        self.ceiling = -_LEGEND_ROW_HEIGHT * row
        for (words, look), (x, row) in zip(entries.items(), places, strict=True):
            y = self.ceiling + 18 + _LEGEND_ROW_HEIGHT * row
            self.marker(f"key {words}", look, x + 8, y, 7.5, layer=Layer.GROUND, outline_width=2)
            self.text(f"key words {words}", words, x + indent, y, anchor="start")

    def _room_at(self, x: float, anchor: Anchor) -> float:
        """Return the greatest width of text that stays inside the picture, if it is anchored at `x`."""
        to_the_right = self.frame.width - x
        if anchor == "start":
            return to_the_right
        if anchor == "end":
            return x
        return 2 * min(x, to_the_right)

    def _label_height(self, label: str, x: float) -> float:
        rows = _wrapped(label, self._room_at(x, "start"), SMALL)
        return len(rows) * SMALL * _LINE_HEIGHT

    def _add(self, name: str, tag: str, layer: Layer, text: str = "", /, **attributes: Any) -> None:
        svg_attributes = {key.replace("_", "-"): str(value) for key, value in attributes.items()}
        self.marks[name] = {"tag": tag, "layer": int(layer), "text": text, "attributes": svg_attributes}


def _wrapped(words: str, room: float, size: int) -> list[str]:
    letters_per_row = max(int(room / (_LETTER_WIDTH * size)), 1)
    rows = []
    for paragraph in words.split("\n"):
        rows += textwrap.wrap(paragraph, letters_per_row, break_long_words=False)
    return rows


def swarm(positions: np.ndarray, groups: np.ndarray, room: float, spacing: float = 9.5) -> np.ndarray:
    """Return offsets, at right angles to `positions`, that keep each group's dots from hiding one another.

    Dots whose positions round to the same multiple of `spacing` stand side by side. They stand closer than `spacing`
    if that is needed to keep the group within ±`room`.
    """
    offsets = np.zeros(len(positions))
    bins = np.round(positions / spacing)
    for group in np.unique(groups):
        in_group = groups == group
        used_bins, counts = np.unique(bins[in_group], return_counts=True)
        step = min(spacing, 2 * room / counts.max())
        for used_bin, count in zip(used_bins, counts, strict=True):
            offsets[in_group & (bins == used_bin)] = step * (np.arange(count) - (count - 1) / 2)
    return offsets


def spread_apart(positions: Sequence[float], least_gap: float) -> list[float]:
    """Return positions for labels, in the same order and with the same mean, but at least `least_gap` apart."""
    spread = np.array(positions, dtype=float)
    earliest = -np.inf
    for label in np.argsort(positions, kind="stable"):
        spread[label] = max(spread[label], earliest)
        earliest = spread[label] + least_gap
    return list(spread - spread.mean() + np.mean(positions))


def with_minus_sign(number: str) -> str:
    return number.replace("-", "−")


def points(value: float) -> str:
    """Print a score or an effect to one decimal."""
    return with_minus_sign(f"{value:z.1f}")


def signed(value: float, decimals: int = 1) -> str:
    """Print a change with its sign, which zero goes without."""
    if round(value, decimals) == 0:
        return "0"
    return with_minus_sign(f"{value:+.{decimals}f}")
