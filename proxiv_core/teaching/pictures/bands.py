"""Lesson 3b: how a researcher finds the compliers' line without seeing anyone's effect, by the LATE in bands."""

import numpy as np

from proxiv_core.teaching import sums
from proxiv_core.teaching.pictures import attenders, cast, comparisons
from proxiv_core.teaching.pictures.line_plot import PLOT_FOOT, LinePlot, true_ate
from proxiv_core.teaching.scene import BOTTOM, GOLD_TEXT, LARGE, SMALL, TOP, WIDE, Frame, Scale, Scene, points, swarm
from proxiv_core.teaching.town import Town

WHOLE = "The whole town"
BANDS = "Three bands"
ATTENDERS = "Who attended"
SUBTRACTION = "Subtract"
LINE = "The line"
STAGES = (WHOLE, BANDS, ATTENDERS, SUBTRACTION, LINE)
# The low band is the widest, because few people of low drive comply, and a band needs compliers.
CUTS = (40, 70)
_BAND_NAMES = (f"under {CUTS[0]}", f"{CUTS[0]} to {CUTS[1]}", f"over {CUTS[1]}")
_PANELS_FOOT = 386
_SCORES = Scale(42, 78, _PANELS_FOOT, TOP + 4)


def lottery_in_bands(number: int, sees_all: bool, stage: str, frame: Frame = WIDE) -> Scene:
    town = Town(number, noise=0, head_start=0)
    if stage == WHOLE:
        scene = comparisons.two_arms(town, sees_all, frame)
        late = points(sums.arm_averages(town).late)
        scene.reading = (
            f"The compliers are still the driven ones, so the lottery's estimate of the LATE is {late}. That is one "
            "number for them all."
        )
        return scene
    if stage == BANDS:
        return _three_lotteries(town, sees_all, frame)
    if stage == LINE:
        return _line_through_bands(town, sees_all, frame)
    return attenders.who_attended(town, sees_all, stage == SUBTRACTION, frame)


def _three_lotteries(town: Town, sees_all: bool, frame: Frame) -> Scene:
    scene = Scene(frame)
    lottery = sums.banded_lottery(town, CUTS)
    panel_left = Scale(0, 3, frame.left + 4, frame.width + 6)
    panel_width = panel_left(1) - panel_left(0) - 10
    scene.y_axis(_SCORES, range(50, 71, 10), cast.SCORE_AXIS, right=panel_left(2) + panel_width)
    scene.legend(cast.attendance_key(town, sees_all))

    heights = _SCORES.clipped(town.score)
    centres = panel_left(lottery.band) + panel_width * np.where(town.invited, 0.75, 0.25)
    across = centres + swarm(heights, centres, room=panel_width / 4 - 7)
    scene.people(across, heights, cast.hollow_unless(town.treated, cast.looks(town, sees_all)), radius=4.2)
    for band, arms in enumerate(lottery.arms):
        _draw_band(scene, band, arms, Scale(0, 1, panel_left(band), panel_left(band) + panel_width))

    scene.reading = f"Among low marks, inviting {comparisons.division_in_words(lottery.arms[0])}"
    return scene


def _draw_band(scene: Scene, band: int, arms: sums.ArmAverages, x: Scale) -> None:
    """Draw one band's averages, and under them the division that gives its LATE. `x` runs from 0 to 1 across it."""
    name = f"band {band}"
    middle = x(0.5)
    scene.panel(name, x(0), x(1), TOP - 34, _PANELS_FOOT)
    scene.text(name, f"Marks {_BAND_NAMES[band]}", middle, TOP - 16, bold=True)

    uninvited_y, invited_y = (_SCORES(score) for score in arms.scores)
    step = [(x(0), uninvited_y), (middle, uninvited_y), (middle, invited_y), (x(1), invited_y)]
    scene.line(f"{name} averages", step, width=3.5)
    for arm, words in enumerate(("not invited", "invited")):
        if not scene.is_narrow:
            words += f"\naverage {points(arms.scores[arm])}\n{arms.attendance[arm]:.0%} attend"
        scene.text(f"{name} arm {arm}", words, x(0.25 + arm / 2), _PANELS_FOOT + 40, size=SMALL, room=middle - x(0))

    division = f"{points(arms.intention_to_treat)} ÷ {arms.first_stage:.0%} ="
    scene.text(f"{name} division", division, middle, BOTTOM + 4, size=22)
    scene.marker(f"{name} average", cast.AVERAGE, middle - 42, BOTTOM + 40, 11)
    scene.text(f"{name} late", points(arms.late), middle + 12, BOTTOM + 40, bold=True, size=LARGE, colour=GOLD_TEXT)
    scene.text(f"{name} caption", "the band's LATE", middle, BOTTOM + 71, size=SMALL)


def _line_through_bands(town: Town, sees_all: bool, frame: Frame) -> Scene:
    scene = Scene(frame)
    lottery = sums.banded_lottery(town, CUTS)
    lates = [arms.late for arms in lottery.arms]
    x = Scale(0, 100, frame.left + 4, frame.right)
    y = Scale(-2, 22, PLOT_FOOT, TOP - 20)
    edges = (0, *CUTS, 100)

    plot = LinePlot(scene, town, x, y)
    plot.axes(edges, range(0, 21, 5))
    plot.everyone_in_strip(sees_all)
    plot.band_averages(lottery.mean_marks, lates)
    plot.line("fitted", lottery.line)
    plot.answer("Estimated ATE", lottery.line, true_ate(town, sees_all))
    scene.legend(cast.people_key(sees_all) | {"A band's LATE": cast.AVERAGE})
    for band, (mark, late) in enumerate(zip(lottery.mean_marks, lates, strict=True)):
        scene.panel(f"band {band}", x(edges[band]) + 2, x(edges[band + 1]) - 2, TOP - 34, PLOT_FOOT)
        label_y = y.clipped(late) - 32
        scene.text(
            f"band {band} late", points(late), x.clipped(mark) - 12, label_y, bold=True, size=26, colour=GOLD_TEXT
        )

    scene.reading = (
        f"At the town's average mark of {town.first_proxy.mean():.0f}, the line gives "
        f"{points(lottery.line.ate_in(town))}. It used no one's own effect or type."
    )
    if sees_all:
        scene.reading += f" The true ATE is {points(town.ate)}."
    return scene
