"""The plot that lessons 3b to 6 share: the compliers' line against the mark, read at the town's average mark.

People whose effect is not shown stand in a strip under the axis, so that no one takes their height for an effect.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from proxiv_core.teaching import sums
from proxiv_core.teaching.pictures import cast
from proxiv_core.teaching.scene import BLUE, GREY, INK, MUTED, SMALL, Level, Point, Scale, Scene, swarm
from proxiv_core.teaching.town import Town

PLOT_FOOT = 440
_STRIP_TOP = 472
_STRIP_FOOT = 528
BAND_NAMES = ("low", "middle", "high")


@dataclass(frozen=True)
class LinePlot:
    """A scene in which `x` places a mark and `y` an effect."""

    scene: Scene
    town: Town
    x: Scale
    y: Scale

    def axes(self, mark_ticks: Iterable[int], effect_ticks: Iterable[int]) -> None:
        """Draw both axes, and the strip between the marks' ticks and their title."""
        frame = self.scene.frame
        self.scene.y_axis(self.y, effect_ticks, cast.EFFECT_AXIS)
        self.scene.x_axis(self.x, mark_ticks, cast.MARK_AXIS, PLOT_FOOT, title_y=_STRIP_FOOT + 18)
        self.scene.panel("strip", frame.left, frame.right, _STRIP_TOP, _STRIP_FOOT)

    def line(self, name: str, line: sums.Line, colour: str = INK, width: float = 4.5, opacity: float = 1) -> Point:
        """Draw as much of the line as fits in the plot, and return its right-hand end."""
        marks = np.array([self.x.low, self.x.high])
        if line.slope:
            marks_at_foot_and_top = line.centre + (np.array([self.y.low, self.y.high]) - line.height) / line.slope
            marks = np.sort(marks_at_foot_and_top).clip(self.x.low, self.x.high)
        ends = list(zip(self.x(marks), self.y.clipped(line.at(marks)), strict=True))
        self.scene.line(name, ends, colour=colour, width=width, opacity=opacity)
        return ends[-1]

    def ghost(self, name: str, line: sums.Line, label: str = "") -> None:
        """Draw another line to compare with, in grey. Its label stands where it leaves the plot."""
        end_x, end_y = self.line(name, line, GREY, width=3, opacity=0.7)
        if self.scene.is_narrow:  # the top of a narrow plot has no room for it
            end_x = self.x.end
        self.scene.text(name, label, end_x + 8, end_y - 8, anchor="start", size=SMALL, colour=MUTED)

    def answer(self, label: str, line: sums.Line, truth: Level | None) -> None:
        """Trace up from the town's average mark to the line, and across to its number. Show any truth beside it."""
        scene = self.scene
        frame = scene.frame
        estimate = line.ate_in(self.town)
        across = self.x(self.town.first_proxy.mean())
        height = self.y.clipped(estimate)
        scene.line("answer", [(across, self.y.start), (across, height), (frame.right, height)], colour=BLUE)
        words = "The town's\naverage mark"
        scene.text("town average", words, across + 10, self.y.start - 25, anchor="start", size=SMALL, colour=BLUE)

        levels = {"answer": Level(label, estimate, BLUE)}
        if truth:
            cast.truth_line(scene, "truth", frame.left, frame.right, self.y(truth.value))
            levels["truth"] = truth
        scene.levels_in_margin(self.y, levels)

    def band_averages(self, marks: Iterable[float], lates: Iterable[float]) -> None:
        for band, (mark, late) in enumerate(zip(marks, lates, strict=True)):
            self.scene.marker(f"band {band} average", cast.AVERAGE, self.x.clipped(mark), self.y.clipped(late), 11)

    def compliers(self, across: np.ndarray, opacity: float = 0.9) -> None:
        """Draw each complier at `across` and their true effect, and the noncompliers in the strip at their marks."""
        town = self.town
        by_mark = self.x(town.first_proxy)
        self.scene.people(
            np.where(town.complier, across, by_mark),
            np.where(town.complier, self.y.clipped(town.effect), self._in_strip(town.complier)),
            cast.looks(town, sees_all=True),
            radius=np.where(town.complier, 5, 3),
            opacity=np.where(town.complier, opacity, 0.9),
        )
        self._name_strip("Noncompliers' marks")

    def everyone_in_strip(self, sees_all: bool) -> None:
        heights = self._in_strip(np.zeros(self.town.size))
        self.scene.people(self.x(self.town.first_proxy), heights, cast.looks(self.town, sees_all), radius=3.2)
        self._name_strip("Everyone's marks")

    def bands_in_strip(self, bands: sums.Bands, sorted_by: str) -> None:
        """Draw what a researcher has: a row of the strip for each band, and the bands' LATEs above."""
        scene = self.scene
        rows = Scale(0, 3, _STRIP_FOOT, _STRIP_TOP)(np.arange(3) + 0.5)
        across = self.x(self.town.first_proxy)
        heights = rows[bands.band] + swarm(across, bands.band, room=7)
        scene.people(across, heights, cast.looks(self.town, sees_all=False), radius=3, opacity=0.7)
        for name, height in zip(BAND_NAMES, rows, strict=True):
            scene.text(f"row {name}", f"{name} {sorted_by}", scene.frame.right + 14, height, anchor="start", size=SMALL)
        self.band_averages(bands.mean_marks, bands.lates)
        scene.legend({"A person": cast.SOMEONE, "A band's LATE, as in lesson 3b": cast.AVERAGE})

    def _in_strip(self, groups: np.ndarray) -> np.ndarray:
        """Return a height in the strip for each person. Only people of the same group make room for one another."""
        middle = (_STRIP_TOP + _STRIP_FOOT) / 2
        return middle + swarm(self.x(self.town.first_proxy), groups, room=24, spacing=7)

    def _name_strip(self, words: str) -> None:
        middle = (_STRIP_TOP + _STRIP_FOOT) / 2
        self.scene.text("strip", words, self.scene.frame.right + 14, middle, anchor="start", size=SMALL)


def true_ate(town: Town, sees_all: bool) -> Level | None:
    return Level("True ATE", town.ate) if sees_all else None
