"""Lesson 6: many studies' intervals as the proxies weaken, and what ProxIV reports in their place."""

from typing import NamedTuple

import numpy as np

from proxiv_core.formatting import listed
from proxiv_core.inference.confidence_set import ConfidenceSet
from proxiv_core.study.design import WEAK_F
from proxiv_core.teaching.pictures import cast, missed_trait
from proxiv_core.teaching.scene import (
    ALERT,
    BLUE,
    BOTTOM,
    GOLD_TEXT,
    GREY,
    INK,
    SMALL,
    WIDE,
    Frame,
    Layer,
    Level,
    Look,
    Scale,
    Scene,
    points,
)
from proxiv_core.teaching.studies import CITY_PULL, RECRUITS, SHOWN, StudyRun, some_studies
from proxiv_core.teaching.town import AVERAGE_EFFECT, Town

WEAK = "Weak proxies"
REMEDY = "The remedy"
MISSED = "A missed trait"
PLACEBO = "A trial run"
FAILURES = (WEAK, REMEDY, MISSED, PLACEBO)

_NEAR_THE_TRUTH = Scale(6, 15, BOTTOM - 8, 106)
_OUT_TO_THE_BOUNDS = Scale(-2, 23, BOTTOM - 8, 106)
_MISS = Look("cross", ALERT, filled=False)
_RUNS_OFF = Look("arrow up", BLUE, filled=False)
_ANSWER_KINDS = {"estimate": "an estimate", "set": "the robust set", "bounds": "the bounds"}
_SCATTER_SIDE = 130


class _Bar(NamedTuple):
    """One study's interval, with its estimate if it gives one."""

    interval: ConfidenceSet
    estimate: float | None
    colour: str = BLUE

    @property
    def misses(self) -> bool:
        return AVERAGE_EFFECT not in self.interval


def failure(number: int, sees_all: bool, which: str, noise: int, spare_time: bool, frame: Frame = WIDE) -> Scene:
    if which == MISSED:
        return missed_trait.effect_line(number, sees_all, spare_time, frame)
    if which == PLACEBO:
        return missed_trait.placebo_line(number, sees_all, spare_time, frame)
    return many_studies(number, sees_all, noise, which == REMEDY, frame)


def many_studies(number: int, sees_all: bool, noise: int, with_remedy: bool, frame: Frame = WIDE) -> Scene:
    """Draw a panel of the studies' usual intervals and, `with_remedy`, one of ProxIV's answers."""
    scene = Scene(frame, setting="city")
    runs = some_studies(noise, number)
    city = Town(number, noise=noise, pull=CITY_PULL)
    typical_f = float(np.median([run.proxy_f for run in runs]))
    y = _OUT_TO_THE_BOUNDS if with_remedy else _NEAR_THE_TRUTH
    ticks = range(0, 21, 5) if with_remedy else range(6, 15, 2)
    key = {"Estimate": cast.ESTIMATE}
    panels = {"The usual interval": [_Bar(run.usual, run.estimate) for run in runs]}
    if with_remedy:
        panels["What ProxIV reports"] = [_answer_bar(run) for run in runs]
        key["Robust set"] = Look("square", BLUE, opacity=0.6)
        key["Bounds"] = Look("square", GREY, opacity=0.6)

    # A narrow picture gives its whole width to the panels, and what stood in the margin goes underneath.
    right = frame.width if scene.is_narrow else frame.right
    panel_left = Scale(0, len(panels), frame.left + 4, right + 8)
    scene.y_axis(y, ticks, "Estimate of the ATE, in points", right)
    for place, (title, bars) in enumerate(panels.items()):
        x = Scale(0, len(bars) + 1, panel_left(place), panel_left(place + 1) - 8)
        _draw_panel(scene, place, title, bars, sees_all, x, y)
    scene.text(
        "studies", f"Each interval is from one study of {RECRUITS:,} people", (frame.left + right) / 2, BOTTOM + 22
    )
    _draw_strength(scene, city, sees_all, typical_f)

    if sees_all:
        key["Misses the truth"] = _MISS
        _draw_truths(scene, city.large_sample_late, y, right)
    if any(_ends_off_the_axis(bar, y) for bars in panels.values() for bar in bars):
        key["Runs off the picture"] = _RUNS_OFF
    scene.legend(key)
    scene.reading = (
        _about_answers(runs, typical_f) if with_remedy else _about_usual_intervals(runs, sees_all, typical_f)
    )
    return scene


def _answer_bar(run: StudyRun) -> _Bar:
    if run.kind == "estimate":
        return _Bar(run.claimed, run.estimate)
    return _Bar(run.claimed, None, GREY if run.kind == "bounds" else BLUE)


def _about_usual_intervals(runs: list[StudyRun], sees_all: bool, typical_f: float) -> str:
    if typical_f < WEAK_F:
        strength = f"An F under {WEAK_F} says that the proxies hardly move together, so such intervals are unsafe."
    else:
        strength = f"An F statistic over {WEAK_F} says that the proxies clearly move together."
    if not sees_all:
        return f"No researcher sees which intervals miss. {strength}"
    misses = sum(AVERAGE_EFFECT not in run.usual for run in runs)
    average = points(float(np.mean([run.estimate for run in runs])))
    return f"Of {SHOWN} studies, the usual interval misses in {misses}. The estimates average {average}. {strength}"


def _about_answers(runs: list[StudyRun], typical_f: float) -> str:
    kinds = [run.kind for run in runs]
    counts = [f"{words} in {kinds.count(kind)}" for kind, words in _ANSWER_KINDS.items() if kind in kinds]
    reading = f"ProxIV reports {listed(counts)} studies."
    if typical_f < WEAK_F:
        reading += f" With F under {WEAK_F}, a researcher cannot tell whether the usual interval is safe."
    return reading


def _draw_panel(scene: Scene, place: int, title: str, bars: list[_Bar], sees_all: bool, x: Scale, y: Scale) -> None:
    """`x` places the bars, which are counted from 1."""
    middle = (x.start + x.end) / 2
    scene.panel(f"panel {place}", x.start, x.end, 44, BOTTOM + 2)
    scene.text(f"panel {place}", title, middle, 60, bold=True, size=21)
    if sees_all:
        scene.text(f"misses {place}", f"{sum(bar.misses for bar in bars)} of {len(bars)} miss", middle, 84, size=21)
    spacing = x(1) - x(0)
    thickness = min(0.4 * spacing, 6)
    for study, bar in enumerate(bars, 1):
        _draw_bar(scene, f"study {place} {study}", bar, x(study), y, thickness, sees_all)


def _draw_bar(scene: Scene, name: str, bar: _Bar, x: float, y: Scale, thickness: float, sees_all: bool) -> None:
    shows_miss = sees_all and bar.misses
    colour = ALERT if shows_miss else bar.colour
    for part, (low, high) in enumerate(bar.interval.intervals):
        ends = [(x, y.clipped(low)), (x, y.clipped(high))]
        scene.line(f"{name} part {part}", ends, colour=colour, width=thickness, opacity=0.6)
    for shape, height in _ends_off_the_axis(bar, y).items():
        arrow = Look(shape, colour, filled=False)
        scene.marker(f"{name} {shape}", arrow, x, height, thickness, layer=Layer.LINES, outline_width=2)
    if shows_miss:
        highest = bar.interval.intervals[-1][1]
        scene.marker(f"{name} miss", _MISS, x, y.clipped(highest) - 12, 0.9 * thickness, outline_width=2)
    if bar.estimate is not None:
        diamond = Look("diamond", colour)
        scene.marker(f"{name} estimate", diamond, x, y.clipped(bar.estimate), thickness, outline_width=0.6)


def _ends_off_the_axis(bar: _Bar, y: Scale) -> dict[str, float]:
    """Return the shape and the height of an arrow for each end of the bar that the axis cannot hold."""
    arrows = {}
    if bar.interval.intervals[0][0] < y.low:
        arrows["arrow down"] = y.start
    if bar.interval.intervals[-1][1] > y.high:
        arrows["arrow up"] = y.end
    return arrows


def _draw_truths(scene: Scene, late: float, y: Scale, right: float) -> None:
    levels = {"late": Level("The city's LATE", late, GOLD_TEXT), "truth": Level("True ATE", AVERAGE_EFFECT)}
    for name, level in levels.items():
        cast.truth_line(scene, name, scene.frame.left, right, y(level.value), level.colour)
    if not scene.is_narrow:
        scene.levels_in_margin(y, levels)
        return
    for place, (name, level) in enumerate(levels.items()):
        top = BOTTOM + 60 + 76 * place
        cast.truth_line(scene, f"{name} key", 8, 52, top + 40, level.colour)
        scene.big_number(name, level.label, points(level.value), 64, top, level.colour)


def _draw_strength(scene: Scene, city: Town, sees_all: bool, typical_f: float) -> None:
    """Draw the signs of trouble that a researcher can see: one proxy against the other, and their F statistic."""
    if scene.is_narrow:
        left = scene.frame.width - _SCATTER_SIDE - 10
        top = BOTTOM + 52
        f_x = 224
        f_top = BOTTOM + 60
    else:
        left = scene.frame.margin
        top = 374
        f_x = scene.frame.margin
        f_top = 48
    right = left + _SCATTER_SIDE
    foot = top + _SCATTER_SIDE
    x = Scale(-city.noise, 100 + city.noise, left + 6, right - 6)
    y = Scale(-city.noise, 100 + city.noise, foot - 6, top + 6)
    scene.panel("scatter", left, right, top, foot)
    scene.people(x(city.first_proxy), y(city.second_proxy), cast.looks(city, sees_all), radius=2, opacity=0.8)
    scene.text("scatter", "Rating against\nmark", (left + right) / 2, foot + 26, size=SMALL)
    scene.floor = max(scene.floor, foot + 52)

    number = f"{typical_f:,.0f}" if typical_f >= WEAK_F else points(typical_f)
    colour = ALERT if typical_f < WEAK_F else INK
    scene.big_number("f statistic", "A typical study's\nF statistic", number, f_x, f_top, colour)
