"""Lesson 3: the gap between the compliers' effect and everyone's, person by person and then as two bars."""

import numpy as np

from proxiv_core.teaching import sums
from proxiv_core.teaching.pictures import cast, comparisons
from proxiv_core.teaching.scene import (
    BLUE,
    BOTTOM,
    GOLD,
    GOLD_TEXT,
    HATCHED,
    MUTED,
    SMALL,
    WIDE,
    Frame,
    Level,
    Scale,
    Scene,
    points,
)
from proxiv_core.teaching.town import Town

PEOPLE_VIEW = "Each person"
BARS_VIEW = "Two bars"
VIEWS = (PEOPLE_VIEW, BARS_VIEW)
_EFFECTS = Scale(-3, 23)
_LEAST_LABELLED_GAP = 1.5  # points: the least whose band is as tall as its label
_QUEUE_DEPTH = 4  # people to a column, under the bars


def who_gains(number: int, sees_all: bool, view: str, pull: float, supposed: float, frame: Frame = WIDE) -> Scene:
    """`supposed` is the effect that the reader supposes for noncompliers."""
    town = Town(number, pull=pull)
    if view == BARS_VIEW:
        return _two_bars(town, sees_all, supposed, frame)
    if sees_all:
        return _each_person(town, frame)
    scene = comparisons.two_arms(town, sees_all, frame)
    scene.reading = (
        f"The lottery gives a LATE of {points(sums.arm_averages(town).late)}. Drive is hidden, so nothing here shows "
        "whether the rest would gain as much."
    )
    return scene


def _each_person(town: Town, frame: Frame) -> Scene:
    scene = Scene(frame)
    x = Scale(-2, 102, frame.left, frame.right)
    y = _EFFECTS
    scene.legend(cast.TYPES | {"Compliers' average": cast.AVERAGE})
    scene.y_axis(y, range(0, 21, 5), cast.EFFECT_AXIS)
    scene.x_axis(x, range(0, 101, 25), "Drive, from 0 (least) to 100 (most)")

    radius = np.where(town.complier, 5.8, 4.2)
    opacity = np.where(town.complier, 0.95, 0.6)
    scene.people(x(town.drive), y(town.effect), cast.looks(town, sees_all=True), radius, opacity)
    scene.marker("compliers' centre", cast.AVERAGE, x(town.drive[town.complier].mean()), y(town.late), 13)

    cast.truth_line(scene, "compliers", frame.left, frame.right, y(town.late), GOLD_TEXT)
    cast.truth_line(scene, "truth", frame.left, frame.right, y(town.ate), BLUE)
    levels = {"truth": Level("Everyone (ATE)", town.ate, BLUE), "late": Level("Compliers (LATE)", town.late, GOLD_TEXT)}
    scene.levels_in_margin(y, levels)

    gap = abs(round(town.late, 1) - round(town.ate, 1))
    scene.box("gap", frame.left, frame.right, y(town.late), y(town.ate), GOLD, opacity=0.13)
    if gap >= _LEAST_LABELLED_GAP:
        scene.text("gap", "the gap", frame.left + 8, y((town.late + town.ate) / 2), anchor="start", bold=True)
    scene.reading = (
        f"The course gives compliers {points(town.late)} points, and would give everyone {points(town.ate)}. "
        f"The gap is {points(gap)}."
    )
    return scene


def _two_bars(town: Town, sees_all: bool, supposed: float, frame: Frame) -> Scene:
    """Width is a share of the town and height an effect, so the ATE is the mean height, weighted by width."""
    if sees_all:
        share = round(float(town.complier.mean()), 2)
        late = round(town.late, 1)
    else:
        arms = sums.arm_averages(town)
        share = arms.first_stage
        late = round(arms.late, 1)
    ate = share * late + (1 - share) * supposed

    scene = Scene(frame)
    x = Scale(0, 1, frame.left + 4, frame.right)
    y = _EFFECTS
    scene.legend(cast.people_key(sees_all))
    scene.y_axis(y, range(0, 21, 5), cast.EFFECT_AXIS)
    _draw_queue(scene, town, sees_all, x)

    scene.box("compliers' bar", x(0), x(share), y(late), y(0), GOLD, opacity=0.85)
    _name_bar(scene, "Compliers", share, f"measured: {points(late)}", x(share / 2))

    others_middle = x((1 + share) / 2)
    scene.box("unknown", x(share), x(1), y.end, y(0), HATCHED, opacity=0.18)
    scene.box("others' bar", x(share), x(1), y(supposed), y(0), HATCHED, opacity=0.8)
    scene.horizontal("supposed", x(share), x(1), y(supposed), colour=MUTED)
    scene.text("unknown", "?", others_middle, y(20.5), bold=True, size=56, colour=MUTED)
    _name_bar(scene, "Noncompliers", 1 - share, f"supposed: {points(supposed)}", others_middle)

    scene.horizontal("answer", x(0), x(1), y(ate), colour=BLUE, width=4.5)
    levels = {"answer": Level("ATE, as supposed", ate, BLUE)}
    scene.reading = (
        f"If noncompliers gain {points(supposed)} points, the ATE is {share:.0%} × {points(late)} + {1 - share:.0%} × "
        f"{points(supposed)} = {points(ate)}."
    )
    if sees_all:
        cast.truth_line(scene, "truth", x(0), x(1), y(town.ate))
        levels["truth"] = Level("True ATE", town.ate)
        true_gain = town.effect[~town.complier].mean()
        scene.reading += f" Only the simulation knows that they truly gain {points(true_gain)}."
    else:
        scene.reading += " The study's data are the same, whatever they gain."
    scene.levels_in_margin(y, levels)
    return scene


def _name_bar(scene: Scene, name: str, share: float, effect: str, x: float) -> None:
    scene.text(f"name of {name}", name, x, BOTTOM + 20, bold=True, size=20 if scene.is_narrow else 22)
    scene.text(f"size of {name}", f"{share:.0%} of the town\n{effect}", x, BOTTOM + 56, size=SMALL)


def _draw_queue(scene: Scene, town: Town, sees_all: bool, x: Scale) -> None:
    """Draw everyone under the bars. The simulation puts the compliers first, under their own bar."""
    place_in_queue = np.arange(town.size)
    if sees_all:
        queue = np.concatenate([np.flatnonzero(kind) for kind in (town.complier, town.never_taker, town.always_taker)])
        place_in_queue = np.argsort(queue)
    column, row = np.divmod(place_in_queue, _QUEUE_DEPTH)
    across = x((column + 0.5) * _QUEUE_DEPTH / town.size)
    heights = _EFFECTS(0) + 11 + 9 * row
    scene.people(across, heights, cast.looks(town, sees_all), radius=2 if scene.is_narrow else 3.2)
