"""The gap between the compliers' effect and everyone's: person by person, and then as the two blocks of a result."""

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

PEOPLE_VIEW, BLOCKS_VIEW = VIEWS = ("Each person", "Two blocks")
_Y = Scale(-3, 23)


def who_gains(number: int, sees_all: bool, view: str, pull: float, supposed: float, frame: Frame = WIDE) -> Scene:
    town = Town(number, pull=pull)
    if view == BLOCKS_VIEW:
        return _two_blocks(town, sees_all, supposed, frame)
    if sees_all:
        return _each_person(town, frame)
    scene = comparisons.arms(town, sees_all, frame)
    scene.reading += " Drive is hidden, so nothing here shows whether the rest would gain as much."
    return scene


def _each_person(town: Town, frame: Frame) -> Scene:
    scene = Scene(frame)
    x = Scale(-2, 102, frame.left, frame.right)
    drive = town.drive[town.complier].mean()
    scene.legend(cast.TYPES | {"Compliers' average": cast.AVERAGE})
    scene.y_axis(_Y, range(0, 21, 5), cast.EFFECT_AXIS, frame.right)
    scene.x_axis(x, range(0, 101, 25), "Drive, the latent trait")
    radius = np.where(town.complier, 5.8, 4.2)
    opacity = np.where(town.complier, 0.95, 0.6)
    scene.people(x(town.drive), _Y(town.effect), cast.looks(town, sees_all=True), radius, opacity)
    scene.level("compliers", frame.left, frame.right, _Y(town.late), GOLD_TEXT, 2.5, "dashed")
    cast.truth_line(scene, frame.left, frame.right, _Y(town.ate), BLUE)
    scene.marker("compliers' centre", cast.AVERAGE, x(drive), _Y(town.late), 13)
    scene.figures_at(
        _Y, {"truth": Level("Everyone (ATE)", town.ate, BLUE), "late": Level("Compliers (LATE)", town.late, GOLD_TEXT)}
    )
    scene.reading = (
        f"The compliers' drive averages {drive:.0f}, and the town's {town.drive.mean():.0f}. "
        f"The course gives compliers {points(town.late)} points, and would give everyone {points(town.ate)}."
    )
    return scene


def _two_blocks(town: Town, sees_all: bool, supposed: float, frame: Frame) -> Scene:
    """Width is a share of the town and height an effect, so the ATE is the level of the two blocks together."""
    scene = Scene(frame)
    found = sums.lottery(town)
    share = round(float(town.complier.mean()), 2) if sees_all else found.first_stage
    late = round(town.late if sees_all else found.late, 1)
    ate = share * late + (1 - share) * supposed
    x = Scale(0, 1, frame.left + 4, frame.right)
    ground = _Y(0)

    scene.y_axis(_Y, range(0, 21, 5), cast.EFFECT_AXIS, frame.right)
    scene.box("compliers' block", x(0), x(share), _Y(late), ground, GOLD, 0.85)
    scene.box("unknown", x(share), x(1), _Y.end, ground, HATCHED, 0.18)
    scene.box("others' block", x(share), x(1), _Y(supposed), ground, HATCHED, 0.8)
    scene.level("supposed", x(share), x(1), _Y(supposed), MUTED, 3)
    scene.text("unknown", "?", x((1 + share) / 2), _Y(20.5), bold=True, size=56, colour=MUTED)
    scene.level("answer", x(0), x(1), _Y(ate), BLUE, 4.5)
    _name_block(scene, "Compliers", share, f"measured: {points(late)}", x(share / 2))
    _name_block(scene, "Noncompliers", 1 - share, f"supposed: {points(supposed)}", x((1 + share) / 2))
    _line_up(scene, town, sees_all, x)

    levels = {"answer": Level("ATE, as supposed", ate, BLUE)}
    scene.reading = (
        f"If noncompliers gain {points(supposed)} points, the ATE is {share:.0%} × {points(late)} + {1 - share:.0%} × "
        f"{points(supposed)} = {points(ate)}."
    )
    if sees_all:
        cast.truth_line(scene, x(0), x(1), _Y(town.ate))
        levels["truth"] = Level("True ATE", town.ate)
        scene.reading += (
            f" Only the simulation knows that they truly gain {points(town.effect[~town.complier].mean())}."
        )
    else:
        scene.reading += " The study's data are the same, whatever they gain."
    scene.figures_at(_Y, levels)
    scene.legend(cast.TYPES if sees_all else {"A person, of unknown type": cast.SOMEONE})
    return scene


def _name_block(scene: Scene, name: str, share: float, effect: str, x: float) -> None:
    scene.text(f"name of {name}", f"{name}", x, BOTTOM + 20, bold=True, size=20 if scene.is_narrow else 22)
    scene.text(f"size of {name}", f"{share:.0%} of the town\n{effect}", x, BOTTOM + 56, size=SMALL)


def _line_up(scene: Scene, town: Town, sees_all: bool, x: Scale) -> None:
    """Everyone stands under the blocks, four deep, with the compliers first."""
    depth = 4
    order = np.argsort(cast.type_index(town) - 2 * town.complier, kind="stable") if sees_all else np.arange(town.size)
    column, row = np.divmod(np.argsort(order), depth)
    across = x((column + 0.5) * depth / town.size)
    scene.people(across, _Y(0) + 11 + 9 * row, cast.looks(town, sees_all), 2 if scene.is_narrow else 3.2)
