"""A picture as a list of named SVG marks. A mark that keeps its name from one picture to the next glides there."""

import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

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

# Each has about the area of the circle of radius 1.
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
_LETTER = 0.47  # a letter's typical width, as a share of the type's size
_LINE_HEIGHT = 1.15  # likewise
_DASHES = {"solid": "none", "dashed": "11 7"}
SMALL = 19  # the least size of type: about 12 pixels, in the least room that either frame is given
_LARGE = 36


class Look(NamedTuple):
    shape: str = "circle"
    colour: str = GREY
    filled: bool = True


class Scale(NamedTuple):
    """From values between `low` and `high` to the picture's units between `start` and `end`."""

    low: float
    high: float
    start: float = BOTTOM
    end: float = TOP

    def __call__(self, value: Any) -> Any:
        return self.start + (value - self.low) / (self.high - self.low) * (self.end - self.start)

    def clipped(self, value: Any) -> Any:
        return self(np.clip(value, self.low, self.high))


class Level(NamedTuple):
    """A number that the picture shows as a height."""

    label: str
    value: float
    colour: str = INK


class Frame(NamedTuple):
    """A picture's width, and the left and right edges of its plot. Labels stand in the margin beyond the right edge."""

    width: int
    left: int
    right: int


# Type has one size in both, so on a phone the narrow frame shows it nearly twice as large.
WIDE = Frame(960, 84, 774)
NARROW = Frame(520, 62, 368)


@dataclass
class Scene:
    """`reading` says in words what the marks show. Marks are drawn layer by layer: ground, people, then lines."""

    frame: Frame = WIDE
    reading: str = ""
    marks: dict[str, dict[str, Any]] = field(default_factory=dict)
    ceiling: int = 0
    floor: int = 560

    @property
    def is_narrow(self) -> bool:
        return self.frame == NARROW

    def people(self, x: Any, y: Any, looks: Sequence[Look], radius: Any = 4.6, opacity: Any = 0.9) -> None:
        rows = zip(looks, *np.broadcast_arrays(x, y, radius * (0.8 if self.is_narrow else 1), opacity), strict=True)
        for person, (look, across, height, size, solidity) in enumerate(rows):
            self.marker(f"person {person}", look, across, height, size, solidity, layer=1, rim=1.4)

    def marker(
        self,
        name: str,
        look: Look,
        x: float,
        y: float,
        radius: float,
        opacity: float = 1,
        layer: int = 3,
        rim: float = 2.5,
    ) -> None:
        """A filled mark above the lines, such as an average, is outlined in ink. Others part from their neighbours."""
        if not look.filled:
            outline = look.colour
        elif layer >= 3:
            outline = INK
        else:
            outline = PAPER
            rim = 0.6
        self._add(
            name,
            "path",
            layer,
            d=_SHAPES[look.shape],
            transform=f"translate({x:.1f} {y:.1f}) scale({radius:.1f})",
            fill=look.colour if look.filled else "none",
            stroke=outline,
            stroke_width=f"{rim / max(radius, 0.1):.2f}",
            opacity=f"{opacity:.2f}",
        )

    def line(
        self,
        name: str,
        points: Iterable[tuple[float, float]],
        colour: str = INK,
        width: float = 3,
        dash: str = "solid",
        opacity: float = 1,
        layer: int = 2,
    ) -> None:
        path = "M" + "L".join(f"{x:.1f} {y:.1f}" for x, y in points)
        style = {"stroke": colour, "stroke_width": width, "stroke_dasharray": _DASHES[dash], "opacity": opacity}
        self._add(name, "path", layer, d=path, fill="none", **style)

    def level(self, name: str, left: float, right: float, y: float, *style: Any, **more: Any) -> None:
        self.line(name, [(left, y), (right, y)], *style, **more)

    def bracket(self, name: str, x: float, one: float, other: float, colour: str = INK) -> None:
        self.line(name, [(x - 9, one), (x, one), (x, other), (x - 9, other)], colour, 4)

    def arrow(self, name: str, x: float, start: float, end: float) -> None:
        """Straight up or down."""
        head = "arrow up" if end < start else "arrow down"
        self.line(name, [(x, start), (x, end)], INK, 4.5)
        self.marker(f"{name} head", Look(head, INK, filled=False), x, end, 9, rim=4.5)

    def box(self, name: str, left: float, right: float, top: float, bottom: float, colour: str, opacity: float) -> None:
        path = f"M{left:.1f} {top:.1f}H{right:.1f}V{bottom:.1f}H{left:.1f}Z"
        self._add(name, "path", 0, d=path, fill=colour, opacity=opacity)

    def text(
        self,
        name: str,
        words: str,
        x: float,
        y: float,
        anchor: str = "middle",
        bold: bool = False,
        size: int = 20,
        room: float | None = None,
        colour: str = INK,
    ) -> None:
        """Lines are wrapped to fit `room`, or else the picture, and are centred together on `y`."""
        to_the_edge = {"start": self.frame.width - x, "end": x, "middle": 2 * min(x, self.frame.width - x)}
        rows = _wrapped(words, room or to_the_edge[anchor], size)
        style = {"text_anchor": anchor, "font_size": size, "font_weight": 600 if bold else 400, "color": colour}
        for place, row in enumerate(rows):
            height = y + (place - (len(rows) - 1) / 2) * size * _LINE_HEIGHT
            self._add(f"{name} {place}", "text", 4, row, transform=f"translate({x:.1f} {height:.1f})", **style)

    def figure(self, name: str, label: str, number: str, x: float, top: float, colour: str = INK) -> float:
        """A large number under its label. Returns how far down the two reach."""
        label_height = self._label_height(label, x)
        self.text(f"{name} label", label, x, top + label_height / 2, "start", size=SMALL)
        self.text(f"{name} number", number, x, top + label_height + _LARGE / 2, "start", True, _LARGE, colour=colour)
        return top + label_height + _LARGE

    def figures_at(self, scale: Scale, levels: dict[str, Level]) -> None:
        """In the margin, each level's number as near to its height as the others allow, and joined to it."""
        right = self.frame.right
        x = right + 26
        heights = [scale.clipped(level.value) for level in levels.values()]
        tallest = max(self._label_height(level.label, x) for level in levels.values())
        places = apart(heights, tallest + _LARGE + 8)
        for (name, level), height, place in zip(levels.items(), heights, places, strict=True):
            top = place - _LARGE / 2 - self._label_height(level.label, x)
            self.figure(name, level.label, points(level.value), x, top, level.colour)
            self.line(f"{name} leader", [(right + 3, height), (x - 5, place)], level.colour, 1.2)

    def y_axis(self, scale: Scale, ticks: Iterable[int], title: str, right: float) -> None:
        left = self.frame.left
        for tick in ticks:
            self.level(f"grid {title} {tick}", left, right, scale(tick), INK, 1, opacity=0.13, layer=0)
            self.text(f"tick {title} {tick}", f"{tick}".replace("-", "−"), left - 10, scale(tick), "end")
        self.side_label(title, 14, (scale.start + scale.end) / 2)

    def side_label(self, words: str, x: float, y: float) -> None:
        """Turned, to read upward."""
        turned = f"translate({x:.0f} {y:.0f}) rotate(-90)"
        self._add(f"axis {words}", "text", 4, words, transform=turned, text_anchor="middle", font_size=21)

    def x_axis(self, scale: Scale, ticks: Iterable[int], title: str, y: float = BOTTOM) -> None:
        self.level("x axis", scale.start, scale.end, y, INK, 1.5, opacity=0.5, layer=0)
        for tick in ticks:
            self.text(f"x tick {tick}", f"{tick}".replace("-", "−"), scale(tick), y + 17)
        self.text("x title", title, (scale.start + scale.end) / 2, y + 46, size=21)

    def legend(self, entries: dict[str, Look]) -> None:
        """Above the picture, which grows upward if one row is not enough."""
        start = 8 if self.is_narrow else self.frame.left
        places = []
        x = start
        row = 0
        for words in entries:
            length = 23 + round(20 * _LETTER * len(words))
            if x + length > self.frame.width:
                x = start
                row += 1
            places.append((x, row))
            x += length + 12
        self.ceiling = -27 * row
        for (words, look), (x, row) in zip(entries.items(), places, strict=True):
            y = self.ceiling + 18 + 27 * row
            self.marker(f"key {words}", look, x + 8, y, 7.5, layer=0, rim=2)
            self.text(f"key words {words}", words, x + 23, y, "start")

    def _label_height(self, label: str, x: float) -> float:
        return len(_wrapped(label, self.frame.width - x, SMALL)) * SMALL * _LINE_HEIGHT

    def _add(self, name: str, tag: str, layer: int, text: str = "", /, **attributes: Any) -> None:
        named = {key.replace("_", "-"): str(value) for key, value in attributes.items()}
        self.marks[name] = {"tag": tag, "layer": layer, "text": text, "attributes": named}


def _wrapped(words: str, room: float, size: int) -> list[str]:
    letters = max(int(room / (_LETTER * size)), 1)
    return [row for line in words.split("\n") for row in textwrap.wrap(line, letters, break_long_words=False)]


def swarm(along: np.ndarray, groups: np.ndarray, room: float, spacing: float = 9.5) -> np.ndarray:
    """Sideways offsets, within ±`room`, that keep each group's dots from hiding one another."""
    offsets = np.zeros(len(along))
    rows = np.round(along / spacing)
    for group in np.unique(groups):
        inside = groups == group
        widest = np.unique(rows[inside], return_counts=True)[1].max()
        step = min(spacing, 2 * room / widest)
        for row in np.unique(rows[inside]):
            members = np.flatnonzero(inside & (rows == row))
            offsets[members] = step * (np.arange(len(members)) - (len(members) - 1) / 2)
    return offsets


def apart(heights: Sequence[float], least: float) -> list[float]:
    """Places for labels: in the same order and about the same middle, but at least `least` from each other."""
    order = np.argsort(heights, kind="stable")
    steps = least * np.arange(len(heights))
    spread = np.maximum.accumulate(np.asarray(heights)[order] - steps) + steps
    return list((spread - spread.mean() + np.mean(heights))[np.argsort(order)])


def points(value: float) -> str:
    return f"{value:z.1f}".replace("-", "−")


def change(value: float, decimals: int = 1) -> str:
    return f"{value:+z.{decimals}f}".replace("-", "−")
