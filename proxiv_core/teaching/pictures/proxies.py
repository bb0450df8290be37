"""The compliers' line through a proxy: noise flattens it, a second proxy restores it, and a missed trait lifts it."""

from typing import Any

import numpy as np

from proxiv_core.teaching import sums
from proxiv_core.teaching.pictures import cast
from proxiv_core.teaching.scene import (
    BLUE,
    BOTTOM,
    GREY,
    HATCHED,
    INK,
    MUTED,
    SMALL,
    TOP,
    WIDE,
    Frame,
    Level,
    Look,
    Scale,
    Scene,
    apart,
    points,
    swarm,
)
from proxiv_core.teaching.town import Town

NO_SECOND, SECOND, COPY = SECOND_PROXIES = ("None", "A teacher's rating", "A copy of the mark")
GOOD_NOISE = 20
_LINE_NAMES = {NO_SECOND: "With one proxy", SECOND: "With two proxies", COPY: "With a copy"}
_BANDS = ("low", "middle", "high")
_CENTRE = {"Compliers' average": cast.AVERAGE}


def follow_the_line(number: int, sees_all: bool, noise: float, second: str, frame: Frame = WIDE) -> Scene:
    town = Town(number, noise=noise)
    scene = Scene(frame)
    x = Scale(-42, 142, frame.left, frame.right)
    y = Scale(-4, 23)
    alone, by_first, by_second = sums.proxy_lines(town, sees_all)
    thirds = by_second if second == SECOND else by_first
    fitted = alone if second == NO_SECOND else thirds.line
    sorted_by = "rating" if second == SECOND else "mark"

    scene.y_axis(y, range(0, 21, 5), cast.EFFECT_AXIS, frame.right)
    scene.x_axis(x, range(0, 101, 25), cast.FIRST_PROXY_AXIS)
    if not sees_all:
        _draw_everyone_in_rows(scene, town, thirds, sorted_by, x, y)
    elif second == NO_SECOND:
        _draw_compliers(scene, town, x(town.first_proxy), y, 0.9)
        scene.marker("compliers' centre", cast.AVERAGE, x(alone.centre), y(alone.height), 12)
        scene.legend(cast.TYPES | _CENTRE)
    else:
        _draw_gathered(scene, town, thirds, sorted_by, x, y)

    lines = {_LINE_NAMES[second]: fitted}
    if second == SECOND:
        lines[_LINE_NAMES[NO_SECOND]] = alone
        _draw_ghost(scene, alone, "one proxy", x, y, label_below=True)
    elif noise:
        _draw_ghost(scene, sums.proxy_lines(Town(number, noise=0), sees_all).alone, "without noise", x, y)
    draw_line(scene, "fitted", fitted, x, y, INK, 4.5)

    reached = {name: float(line.at(town.first_proxy.mean())) for name, line in lines.items()}
    draw_answers(scene, town, reached, {"True ATE": town.ate} if sees_all else {}, x, y)
    scene.reading = {
        NO_SECOND: "From the LATE of {late}, the line leads to an ATE of {0} at the town's average mark.",
        SECOND: "From the LATE of {late}, two proxies lead to an ATE of {0}, and one proxy to {1}.",
        COPY: "A copy sorts people by the same noise, so none of it cancels: the line leads to {0}.",
    }[second].format(*map(points, reached.values()), late=points(fitted.height))
    if sees_all:
        scene.reading += f" The true ATE is {points(town.ate)}."
    return scene


def missed_trait(number: int, sees_all: bool, second_trait: float, as_placebo: bool, frame: Frame = WIDE) -> Scene:
    """The line that two good proxies give, for the effect, or for a placebo whose average a researcher knows."""
    town = Town(number, noise=GOOD_NOISE, second_trait=second_trait / 100)
    scene = Scene(frame)
    thirds = sums.two_proxy_thirds(town, sees_all, as_placebo)
    line = thirds.line
    reached = float(line.at(town.first_proxy.mean()))

    x = Scale(-22, 122, frame.left, frame.right)
    y = Scale(0, 38) if as_placebo else Scale(-10, 28)
    scene.x_axis(x, range(0, 101, 25), cast.FIRST_PROXY_AXIS)
    if as_placebo:
        known = float(town.study_hours.mean())
        truth = {"Known average": known}
        miss = abs(round(reached, 1) - round(known, 1))
        scene.y_axis(y, range(0, 31, 10), "Hours of study before the lottery", frame.right)
        radius = np.where(town.complier, 5, 3.4) if sees_all else 4
        scene.people(x(town.first_proxy), y.clipped(town.study_hours), cast.looks(town, sees_all), radius, 0.75)
        scene.legend((cast.TYPES if sees_all else {"A person": cast.SOMEONE}) | _CENTRE)
        scene.reading = (
            f"From the compliers' {points(line.height)} hours, two proxies lead to {points(reached)}. The town's "
            f"average is known to be {points(known)}, a difference of {points(miss)}."
        )
    else:
        truth = {"True ATE": town.ate} if sees_all else {}
        scene.y_axis(y, range(0, 21, 10), cast.EFFECT_AXIS, frame.right)
        scene.reading = f"From the LATE of {points(line.height)}, two proxies lead to an ATE of {points(reached)}."
        if sees_all:
            _draw_compliers(scene, town, x(town.first_proxy), y, 0.9)
            scene.legend(cast.TYPES | _CENTRE)
            scene.reading += f" The true ATE is {points(town.ate)}."
        else:
            _draw_everyone_in_rows(scene, town, thirds, "rating", x, y)
            scene.reading += " Nothing here shows whether that is right."
    if sees_all or as_placebo:
        scene.marker("compliers' centre", cast.AVERAGE, x(line.centre), y(line.height), 12)
    if second_trait:
        before = sums.two_proxy_thirds(Town(number, noise=GOOD_NOISE), sees_all, as_placebo).line
        _draw_ghost(scene, before, "before", x, y, label_below=True)
    draw_line(scene, "fitted", line, x, y, INK, 4.5)
    draw_answers(scene, town, {_LINE_NAMES[SECOND]: reached}, truth, x, y)
    return scene


def draw_line(
    scene: Scene, name: str, line: sums.Line, x: Scale, y: Scale, *style: Any, **more: Any
) -> tuple[float, float]:
    """Draw as much of the line as fits, and return its right-hand end."""
    edges = line.centre + (np.array([y.low, y.high]) - line.height) / (line.slope or 1e-9)
    ends = np.sort(edges).clip(x.low, x.high)
    corners = list(zip(x(ends), y.clipped(line.at(ends)), strict=True))
    scene.line(name, corners, *style, **more)
    return corners[-1]


def draw_answers(
    scene: Scene, town: Town, reached: dict[str, float], truth: dict[str, float], x: Scale, y: Scale
) -> None:
    """Where the line leads at the town's average mark, where any earlier line led, and the truth if it is known."""
    average = x(town.first_proxy.mean())
    right = scene.frame.right
    scene.line("town average", [(average, BOTTOM), (average, TOP - 24)], BLUE, 1.5)
    room = min(200, average - 10 - scene.frame.left)
    scene.text(
        "town average", "The town's average mark", average - 10, TOP - 6, "end", size=SMALL, room=room, colour=BLUE
    )
    levels = {}
    for label, value in truth.items():
        cast.truth_line(scene, scene.frame.left, right, y(value))
        levels["truth"] = Level(label, value)
    for place, ((label, value), colour) in enumerate(zip(reached.items(), (BLUE, MUTED), strict=False)):
        height = y.clipped(value)
        scene.level(f"answer {place}", average, right, height, colour, 1.5 if place else 3)
        scene.marker(f"answer point {place}", Look("circle", colour), average, height, 7, rim=1)
        levels[f"reached {place}"] = Level(label, value, colour)
    scene.figures_at(y, levels)


def _draw_ghost(scene: Scene, line: sums.Line, words: str, x: Scale, y: Scale, label_below: bool = False) -> None:
    """An earlier line, in grey. Its label goes on the side away from the present one."""
    across, height = draw_line(scene, "ghost", line, x, y, GREY, 3, opacity=0.7)
    if label_below:
        scene.text("ghost", words, across + 8, height + 14, "start", size=SMALL, colour=MUTED)
    else:
        scene.text("ghost", words, across - 20, height - 14, "start", size=SMALL, colour=MUTED)


def _draw_compliers(scene: Scene, town: Town, across: np.ndarray, y: Scale, opacity: float) -> None:
    """The others wait along the axis: their marks count in the town's average, but no experiment shows their effect."""
    heights = np.where(town.complier, y.clipped(town.effect), BOTTOM - 15 + swarm(across, town.complier, 11))
    radius = np.where(town.complier, 5, 3)
    scene.people(across, heights, cast.looks(town, sees_all=True), radius, np.where(town.complier, opacity, 0.9))
    scene.box("unseen", scene.frame.left, scene.frame.right, BOTTOM - 30, BOTTOM, HATCHED, 0.35)
    scene.text("unseen", "Noncompliers: effect unseen", scene.frame.right + 14, BOTTOM - 15, "start", size=SMALL)


def _draw_gathered(scene: Scene, town: Town, thirds: sums.Thirds, sorted_by: str, x: Scale, y: Scale) -> None:
    """Each complier moves to their band's average mark, and leaves a shadow."""
    measured = x(town.first_proxy)
    heights = y(town.effect)
    for person in np.flatnonzero(town.complier):
        scene.marker(f"shadow {person}", cast.SOMEONE, measured[person], heights[person], 3, 0.22, layer=0)
    jitter = swarm(heights, np.where(town.complier, thirds.member, 3), x(6) - x(0))
    gathered = x(thirds.proxy[thirds.member]) + jitter
    _draw_compliers(scene, town, np.where(town.complier, gathered, measured), y, 0.6)
    _draw_averages(scene, thirds, x, y)
    for words, across in zip(_BANDS, apart(x(thirds.proxy), 66), strict=True):
        scene.text(f"name of {words}", f"{words}\n{sorted_by}", across, BOTTOM - 56, bold=True, size=SMALL)
    scene.legend(cast.TYPES | {"A band's LATE": cast.AVERAGE})


def _draw_everyone_in_rows(scene: Scene, town: Town, thirds: sums.Thirds, sorted_by: str, x: Scale, y: Scale) -> None:
    rows = BOTTOM - 14 - 25.0 * np.arange(3)
    across = x(town.first_proxy)
    heights = rows[thirds.member] + swarm(across, thirds.member, 10)
    scene.people(across, heights, cast.looks(town, sees_all=False), 3.2, 0.7)
    _draw_averages(scene, thirds, x, y)
    for words, height in zip(_BANDS, rows, strict=True):
        scene.text(f"row {words}", f"{words} {sorted_by}", scene.frame.right + 14, height, "start", size=SMALL)
    scene.legend({"A person: effect unknown": cast.SOMEONE, "A band's LATE, as in lesson 3b": cast.AVERAGE})


def _draw_averages(scene: Scene, thirds: sums.Thirds, x: Scale, y: Scale) -> None:
    for third, (proxy, effect) in enumerate(zip(thirds.proxy, thirds.effect, strict=True)):
        scene.marker(f"third {third}", cast.AVERAGE, x.clipped(proxy), y.clipped(effect), 10)
