"""The lesson on limits: many studies' intervals as the proxies weaken, and then a trait that good proxies miss."""

import numpy as np

from proxiv_core.inference.confidence_set import ConfidenceSet
from proxiv_core.teaching.pictures import cast, proxies
from proxiv_core.teaching.scene import (
    ALERT,
    BLUE,
    BOTTOM,
    GOLD_TEXT,
    INK,
    SMALL,
    WIDE,
    Frame,
    Level,
    Look,
    Scale,
    Scene,
    points,
)
from proxiv_core.teaching.studies import PULL, RECRUITS, SHOWN, StudyRun, some_studies
from proxiv_core.teaching.town import AVERAGE_EFFECT, Town

WEAK, REMEDY, MISSED, PLACEBO = FAILURES = ("Weak proxies", "The remedy", "A missed trait", "The placebo")
_Y = Scale(4, 16, BOTTOM - 10, 112)
_MISS = Look("cross", ALERT, filled=False)
_Sets = list[tuple[ConfidenceSet, float | None]]  # each with its estimate, if it has one
_CLAIMS = {"estimate": "an estimate", "set": "only a range", "bounds": "only the bounds"}


def failure(number: int, sees_all: bool, which: str, noise: int, second_trait: float, frame: Frame = WIDE) -> Scene:
    if which in (WEAK, REMEDY):
        return many_studies(number, sees_all, noise, which == REMEDY, frame)
    return proxies.missed_trait(number, sees_all, second_trait, which == PLACEBO, frame)


def many_studies(number: int, sees_all: bool, noise: int, with_remedy: bool, frame: Frame = WIDE) -> Scene:
    scene = Scene(frame)
    runs = some_studies(noise, number)
    town = Town(number, noise=noise, pull=PULL)
    panels: dict[str, _Sets] = {"Usual interval": [(run.usual, run.estimate) for run in runs]}
    if with_remedy:
        panels["Robust set"] = [(run.robust, None) for run in runs]
        panels["ProxIV's claim"] = [(run.claimed, run.estimate if run.kind == "estimate" else None) for run in runs]

    # A narrow picture gives its whole width to the panels, and what stood in the margin goes underneath.
    right = frame.width if scene.is_narrow else frame.right
    across = Scale(0, len(panels), frame.left + 4, right + 8)
    scene.y_axis(_Y, range(4, 17, 2), "Estimate of the ATE, in points", right)
    for place, (title, sets) in enumerate(panels.items()):
        _draw_panel(scene, place, title, sets, sees_all, Scale(0, 1, across(place), across(place + 1) - 8))
    scene.text("studies", f"Each bar is one study of {RECRUITS:,} people", (frame.left + right) / 2, BOTTOM + 22)
    key = {"Estimate": cast.ESTIMATE, "Runs off the picture": Look("arrow up", BLUE, filled=False)}
    if sees_all:
        key["Misses the truth"] = _MISS
        _draw_truths(scene, town.large_sample_late, right)
    scene.legend(key)
    _draw_town(scene, town, sees_all, BOTTOM + 82 if scene.is_narrow else 362)

    misses = [_count_misses(sets) for sets in panels.values()]
    if not sees_all:
        scene.reading = "No researcher sees which intervals miss. She can see how little the proxies move together."
    elif with_remedy:
        scene.reading = f"Of {SHOWN} studies, the robust set misses in {misses[1]}, and ProxIV's claim in {misses[2]}."
    else:
        average = points(float(np.mean([run.estimate for run in runs])))
        scene.reading = (
            f"Of {SHOWN} studies, the usual interval misses in {misses[0]}. Their estimates average {average}."
        )
    if with_remedy:
        claimed = ", and ".join(f"{words} in {count}" for words, count in _count_claims(runs).items())
        scene.reading += f" ProxIV gives {claimed} of them."
    return scene


def _draw_truths(scene: Scene, late: float, right: float) -> None:
    cast.truth_line(scene, scene.frame.left, right, _Y(AVERAGE_EFFECT))
    scene.level("compliers", scene.frame.left, right, _Y(late), GOLD_TEXT, 2.5, "dashed")
    levels = {"late": Level("True LATE", late, GOLD_TEXT), "truth": Level("True ATE", AVERAGE_EFFECT)}
    if not scene.is_narrow:
        scene.figures_at(_Y, levels)
        return
    for place, (name, level) in enumerate(levels.items()):
        top = BOTTOM + 80 + 76 * place
        scene.level(f"{name} key", 62, 106, top + 40, level.colour, 2.5, "dashed")
        scene.figure(name, level.label, points(level.value), 120, top, level.colour)


def _count_claims(runs: list[StudyRun]) -> dict[str, int]:
    kinds = [run.kind for run in runs]
    return {words: kinds.count(kind) for kind, words in _CLAIMS.items() if kind in kinds}


def _count_misses(sets: _Sets) -> int:
    return sum(AVERAGE_EFFECT not in values for values, _ in sets)


def _draw_panel(scene: Scene, place: int, title: str, sets: _Sets, sees_all: bool, across: Scale) -> None:
    scene.box(f"panel {place}", across.start, across.end, 44, BOTTOM + 2, INK, cast.PANEL_SHADE)
    scene.text(f"panel {place}", title, across(0.5), 60, bold=True, size=21)
    if sees_all:
        scene.text(f"misses {place}", f"{_count_misses(sets)} of {len(sets)} miss", across(0.5), 84, size=21)
    spacing = (across.end - across.start) / (len(sets) + 1)
    thickness = min(0.4 * spacing, 6)
    for study, (values, estimate) in enumerate(sets):
        name = f"study {place} {study}"
        x = across.start + spacing * (study + 1)
        lowest = values.intervals[0][0]
        highest = values.intervals[-1][1]
        is_marked = sees_all and AVERAGE_EFFECT not in values
        colour = ALERT if is_marked else BLUE
        for part, (low, high) in enumerate(values.intervals):
            ends = [(x, _Y.clipped(low)), (x, _Y.clipped(high))]
            scene.line(f"{name} part {part}", ends, colour, thickness, opacity=0.6)
        if highest > _Y.high:
            scene.marker(f"{name} above", Look("arrow up", colour, False), x, _Y.end, thickness, layer=2, rim=2)
        if lowest < _Y.low:
            scene.marker(f"{name} below", Look("arrow down", colour, False), x, _Y.start, thickness, layer=2, rim=2)
        if is_marked:
            scene.marker(f"{name} miss", _MISS, x, _Y.clipped(highest) - 12, 0.9 * thickness, rim=2)
        if estimate is not None:
            scene.marker(f"{name} estimate", Look("diamond", colour), x, _Y.clipped(estimate), 1.2 * thickness, rim=0.6)


def _draw_town(scene: Scene, town: Town, sees_all: bool, top: float) -> None:
    """One proxy against the other: the sign of trouble that a researcher can see."""
    side = 146
    right = scene.frame.width - 10
    left = right - side
    x = Scale(-town.noise, 100 + town.noise, left + 6, right - 6)
    y = Scale(-town.noise, 100 + town.noise, top + side - 6, top + 6)
    together = np.corrcoef(town.first_proxy, town.second_proxy)[0, 1]
    caption = f"Mark and rating:\ncorrelation {together:z.2f}".replace("-", "−")
    scene.box("town", left, right, top, top + side, INK, cast.PANEL_SHADE)
    scene.people(x(town.first_proxy), y(town.second_proxy), cast.looks(town, sees_all), 2, 0.8)
    scene.text("town", caption, left + side / 2, top + side + 26, size=SMALL)
    scene.floor = round(top + side + 52)
