"""How a researcher finds the compliers' line without seeing anyone's effect: she estimates the LATE in bands."""

import numpy as np

from proxiv_core.teaching import sums
from proxiv_core.teaching.pictures import cast, comparisons
from proxiv_core.teaching.pictures.proxies import draw_answers, draw_line
from proxiv_core.teaching.scene import (
    BOTTOM,
    GOLD_TEXT,
    INK,
    SMALL,
    TOP,
    WIDE,
    Frame,
    Scale,
    Scene,
    points,
    swarm,
)
from proxiv_core.teaching.town import Town

WHOLE, BANDS, LINE = STAGES = ("The whole town", "Three bands", "The line")
# The low band is the widest, because few people of low drive comply, and a band needs compliers.
CUTS = (40, 70)
_NAMES = (f"under {CUTS[0]}", f"{CUTS[0]} to {CUTS[1]}", f"over {CUTS[1]}")
_PLOT_FOOT = 386
_SCORES = Scale(42, 78, _PLOT_FOOT, TOP + 4)


def lottery_in_bands(number: int, sees_all: bool, stage: str, frame: Frame = WIDE) -> Scene:
    town = Town(number, noise=0, head_start=0)
    if stage == WHOLE:
        scene = comparisons.arms(town, sees_all, frame)
        scene.reading += " That is one number for all the compliers."
        return scene
    found = sums.banded_lottery(town, CUTS)
    draw = _three_lotteries if stage == BANDS else _line_through_bands
    return draw(town, sees_all, found, frame)


def _three_lotteries(town: Town, sees_all: bool, found: sums.BandedLottery, frame: Frame) -> Scene:
    scene = Scene(frame)
    panels = Scale(0, 3, frame.left + 4, frame.width + 6)
    width = panels(1) - panels(0) - 10
    scene.y_axis(_SCORES, range(50, 71, 10), cast.SCORE_AXIS, panels(2) + width)
    cast.attendance_legend(scene, town, sees_all)

    heights = _SCORES.clipped(town.score)
    centres = panels(found.band) + width * np.where(town.invited, 0.75, 0.25)
    across = centres + swarm(heights, 2 * found.band + town.invited, width / 4 - 7)
    scene.people(across, heights, cast.looks(town, sees_all, show_attendance=True), 4.2)
    for band, lottery in enumerate(found.lotteries):
        _draw_band(scene, band, lottery, Scale(0, 1, panels(band), panels(band) + width))

    low, _, high = found.lotteries
    scene.reading = (
        f"Among low marks, inviting adds {points(low.intention_to_treat)} points and brings in {low.first_stage:.0%}: "
        f"{points(low.late)} for each person moved. Among high marks it is {points(high.late)}."
    )
    return scene


def _draw_band(scene: Scene, band: int, lottery: sums.Lottery, x: Scale) -> None:
    scene.box(f"band {band}", x(0), x(1), TOP - 34, _PLOT_FOOT, INK, cast.PANEL_SHADE)
    scene.text(f"band {band}", f"Marks {_NAMES[band]}", x(0.5), TOP - 16, bold=True, size=20)
    for arm, name in enumerate(("not invited", "invited")):
        scene.level(f"band {band} mean {arm}", x(arm / 2), x((arm + 1) / 2), _SCORES(lottery.scores[arm]), INK, 3.5)
        figures = f"\naverage {points(lottery.scores[arm])}\n{lottery.attendance[arm]:.0%} attend"
        words = name if scene.is_narrow else name + figures
        scene.text(f"band {band} arm {arm}", words, x(0.25 + arm / 2), _PLOT_FOOT + 40, size=SMALL, room=x(0.5) - x(0))
    scene.line(f"band {band} step", [(x(0.5), _SCORES(score)) for score in lottery.scores], INK, 3.5)
    working = f"{points(lottery.intention_to_treat)} ÷ {lottery.first_stage:.0%} ="
    scene.text(f"band {band} sum", working, x(0.5), BOTTOM + 4, size=22)
    scene.marker(f"third {band}", cast.AVERAGE, x(0.5) - 42, BOTTOM + 40, 11)
    scene.text(
        f"band {band} late", points(lottery.late), x(0.5) + 12, BOTTOM + 40, "middle", True, 36, colour=GOLD_TEXT
    )
    scene.text(f"band {band} name", "the band's LATE", x(0.5), BOTTOM + 71, size=SMALL)


def _line_through_bands(town: Town, sees_all: bool, found: sums.BandedLottery, frame: Frame) -> Scene:
    scene = Scene(frame)
    x = Scale(0, 100, frame.left + 4, frame.right)
    y = Scale(-4, 23)
    scene.y_axis(y, range(0, 21, 5), cast.EFFECT_AXIS, frame.right)
    scene.x_axis(x, (0, *CUTS, 100), cast.FIRST_PROXY_AXIS)
    scene.legend((cast.TYPES if sees_all else {"A person": cast.SOMEONE}) | {"A band's LATE": cast.AVERAGE})

    across = x(town.first_proxy)
    heights = BOTTOM - 26 + swarm(across, np.zeros(town.size), 22, spacing=7)
    scene.people(across, heights, cast.looks(town, sees_all), 3.2)
    edges = x(np.array([0, *CUTS, 100]))
    for band, lottery in enumerate(found.lotteries):
        across_band = x.clipped(found.proxy[band])
        height = y.clipped(lottery.late)
        scene.box(f"band {band}", edges[band] + 2, edges[band + 1] - 2, TOP - 34, BOTTOM, INK, cast.PANEL_SHADE)
        scene.marker(f"third {band}", cast.AVERAGE, across_band, height, 11)
        scene.text(
            f"band {band} late", points(lottery.late), across_band - 8, height - 26, "end", True, 26, colour=GOLD_TEXT
        )
    draw_line(scene, "fitted", found.line, x, y, INK, 4)

    mark = town.first_proxy.mean()
    reached = float(found.line.at(mark))
    draw_answers(scene, town, {"Estimated ATE": reached}, {"True ATE": town.ate} if sees_all else {}, x, y)
    scene.reading = (
        f"At the town's average mark of {mark:.0f}, the line gives {points(reached)}. It used no one's own effect."
    )
    if sees_all:
        scene.reading += f" The true ATE is {points(town.ate)}."
    return scene
