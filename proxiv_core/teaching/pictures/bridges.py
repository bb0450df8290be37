"""One bridge predicts each person's effect. The other weights the compliers until they look like the town."""

import numpy as np

from proxiv_core.teaching import sums
from proxiv_core.teaching.pictures import cast
from proxiv_core.teaching.pictures.proxies import GOOD_NOISE, draw_line
from proxiv_core.teaching.scene import BLUE, BOTTOM, GOLD, GREY, INK, SMALL, TOP, WIDE, Frame, Scale, Scene, points
from proxiv_core.teaching.town import Town

_LARGE_STUDY = 30_000
_PLOT_FOOT = 392
_BARS_FOOT = BOTTOM + 12
_WHOLE_TOWN_BAR = 240  # the height of a bar that held everyone
_Y = Scale(-5, 25, _PLOT_FOOT, TOP - 30)
_BINS = np.linspace(-GOOD_NOISE, 100 + GOOD_NOISE, 6)


def two_bridges(
    number: int, sees_all: bool, outcome_spoilt: float, compliance_spoilt: float, frame: Frame = WIDE
) -> Scene:
    town = Town(number, noise=GOOD_NOISE)
    scene = Scene(frame)
    x = Scale(-22, 122, frame.left, 288 if scene.is_narrow else 630)
    # Seen only through the invitation, a few hundred people give wild weights. The town is part of the large study.
    study = town if sees_all else Town(number, noise=GOOD_NOISE, size=_LARGE_STUDY)
    known = sums.complier_scores(study, sees_all)
    found = sums.bridges(study, known, outcome_spoilt / 100, compliance_spoilt / 100)
    scene.y_axis(_Y, range(0, 21, 5), cast.EFFECT_AXIS, x.end)
    scene.x_axis(x, range(0, 101, 50), cast.FIRST_PROXY_AXIS, _BARS_FOOT)
    _draw_people(scene, town, sees_all, found, x)
    draw_line(scene, "ghost", found.sound_line, x, _Y, GREY, 3, opacity=0.7)
    draw_line(scene, "fitted", found.line, x, _Y, INK, 3)
    scene.text("outcome bridge", "Outcome bridge:\nthe line", x.start + 8, _Y(22.5), "start", True, SMALL)
    scene.line("pointer", [(x(20), _Y(20.2)), (x(20), _Y.clipped(found.line.at(20)) - 6)], INK, 1.2)
    scene.text("compliance bridge", "Compliance bridge:\nthe dots' weights", x.end - 4, _Y(-2.6), "end", True, SMALL)
    _draw_crowds(scene, study, known.heads * found.weights, x)
    _draw_answers(scene, town, sees_all, found, x.end + 14)
    scene.reading = (
        f"The line alone gives {points(found.by_outcome_bridge)}, the weights alone "
        f"{points(found.by_compliance_bridge)}, and the line mended by the weights {points(found.by_both)}."
    )
    if sees_all:
        scene.reading += f" The true ATE is {points(town.ate)}."
    else:
        scene.reading += f" These come from {_LARGE_STUDY:,} people like the ones drawn."
    return scene


def _draw_people(scene: Scene, town: Town, sees_all: bool, found: sums.Bridges, x: Scale) -> None:
    """Whoever's effect is unknown sits at the line's prediction. For a researcher, that is everyone."""
    across = x(town.first_proxy)
    predicted = _Y(found.line.at(town.first_proxy))
    resized = town.complier if sees_all else town.invited & town.treated
    radius = np.where(resized, 3.6 * np.sqrt(found.weights[: town.size]), 5)
    heights = np.where(resized & sees_all, _Y(town.effect), predicted)
    scene.people(across, heights, cast.looks(town, sees_all), radius, 0.75 if sees_all else 0.4)
    if not sees_all:
        scene.legend({"A person, on the line; weighted if invited and treated": cast.SOMEONE})
        return
    for person in np.flatnonzero(resized):
        ends = [(across[person], heights[person]), (across[person], predicted[person])]
        scene.line(f"distance {person}", ends, GOLD, 1, opacity=0.4, layer=0)
    never_taker = cast.TYPES["Never-taker"]
    scene.legend({"Complier, at their own effect": cast.COMPLIER, "Noncomplier, put on the line": never_taker})


def _draw_crowds(scene: Scene, town: Town, weights: np.ndarray, x: Scale) -> None:
    """Two histograms of the first proxy: the town as an outline, and the weighted compliers as bars."""

    def tops(counted_as: np.ndarray | None) -> np.ndarray:
        counts = np.histogram(town.first_proxy, _BINS, weights=counted_as)[0]
        return _BARS_FOOT - _WHOLE_TOWN_BAR * counts.clip(0) / town.size

    edges = x(_BINS)
    for place, top in enumerate(tops(weights)):
        scene.box(f"bar {place}", edges[place] + 2, edges[place + 1] - 2, top, _BARS_FOOT, GOLD, 0.7)
    outline = [_BARS_FOOT, *np.repeat(tops(None), 2), _BARS_FOOT]
    scene.line("town outline", zip(np.repeat(edges, 2), outline, strict=True), BLUE, 3.5)
    key = x.end + 14
    scene.box("bar key", key, key + 24, _BARS_FOOT - 54, _BARS_FOOT - 36, GOLD, 0.7)
    scene.text("bar key", "Weighted compliers", key + 32, _BARS_FOOT - 45, "start", size=SMALL)
    scene.level("outline key", key, key + 24, _BARS_FOOT - 16, BLUE, 3.5)
    scene.text("outline key", "The whole town", key + 32, _BARS_FOOT - 16, "start", size=SMALL)


def _draw_answers(scene: Scene, town: Town, sees_all: bool, found: sums.Bridges, left: float) -> None:
    across = Scale(0, 3, left, scene.frame.width - 2)
    scene.box("answers", across.start, across.end, _Y.end, _PLOT_FOOT, INK, cast.PANEL_SHADE)
    scene.text("answers", "Estimates of the ATE", across(1.5), _Y.end + 18, bold=True, size=SMALL)
    answers = {
        "Line\nalone": found.by_outcome_bridge,
        "Weights\nalone": found.by_compliance_bridge,
        "Mended\nline": found.by_both,
    }
    for place, (words, value) in enumerate(answers.items()):
        x = across(place + 0.5)
        height = _Y.clipped(value)
        scene.marker(f"estimate {place}", cast.ESTIMATE, x, height, 11, rim=1)
        scene.text(f"value {place}", points(value), x, height - 31, bold=True, size=30, room=100, colour=BLUE)
        scene.text(f"name {place}", words, x, _PLOT_FOOT - 34, size=SMALL, room=100)
        if sees_all:
            scene.line(f"miss {place}", [(x, _Y(town.ate)), (x, height)], BLUE, 3)
    if sees_all:
        cast.truth_line(scene, scene.frame.left, across.end, _Y(town.ate))
        scene.text("true effect", f"True ATE {points(town.ate)}", across(1.5), _Y(town.ate) + 34, size=SMALL)
