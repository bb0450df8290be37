"""Lesson 5: one bridge predicts each person's effect, and the other weights the compliers to look like the town."""

from dataclasses import replace

import numpy as np

from proxiv_core.teaching import sums
from proxiv_core.teaching.pictures import cast
from proxiv_core.teaching.pictures.line_plot import LinePlot
from proxiv_core.teaching.scene import BLUE, BOTTOM, GOLD, SMALL, TOP, WIDE, Frame, Layer, Scale, Scene, points
from proxiv_core.teaching.town import GOOD_NOISE, Town

# Seen only through the invitation, a few hundred people give wild weights. So a researcher has a study of this size,
# of which the town is the first part.
_LARGE_STUDY = 30_000
_PLOT_FOOT = 392
_EFFECTS = Scale(-5, 25, _PLOT_FOOT, TOP - 30)
_BARS_FOOT = BOTTOM + 12
_WHOLE_TOWN_BAR = 240  # the height of a bar that held everyone
_BIN_EDGES = np.linspace(-GOOD_NOISE, 100 + GOOD_NOISE, 6)


def two_bridges(number: int, sees_all: bool, line_percent: float, weights_percent: float, frame: Frame = WIDE) -> Scene:
    """The two percentages say how far the line and the weights have been flattened."""
    town = Town(number, noise=GOOD_NOISE)
    study = town if sees_all else replace(town, size=_LARGE_STUDY)
    contrasts = sums.contrasts_in(study, sees_all)
    bridges = sums.bridges(study, contrasts, line_percent / 100, weights_percent / 100)

    scene = Scene(frame)
    x = Scale(-22, 122, frame.left, 288 if scene.is_narrow else 630)
    plot = LinePlot(scene, town, x, _EFFECTS)
    scene.y_axis(_EFFECTS, range(0, 21, 5), cast.EFFECT_AXIS, right=x.end)
    scene.x_axis(x, range(0, 101, 50), cast.MARK_AXIS, _BARS_FOOT)
    _draw_people(plot, sees_all, bridges)
    plot.ghost("ghost", bridges.sound_line)
    plot.line("fitted", bridges.line, width=3)
    _name_bridges(plot, bridges.line)
    _draw_histograms(scene, study, contrasts.uptake * bridges.weights, x)
    _draw_estimates(scene, town, sees_all, bridges, left=x.end + 14)

    scene.reading = (
        f"The line alone gives {points(bridges.by_outcome_bridge)}, the weights alone "
        f"{points(bridges.by_compliance_bridge)}, and the line mended by the weights {points(bridges.by_both)}."
    )
    if sees_all:
        scene.reading += f" The true ATE is {points(town.ate)}."
    else:
        scene.reading += f" These come from {_LARGE_STUDY:,} people like the ones drawn."
    return scene


def _name_bridges(plot: LinePlot, line: sums.Line) -> None:
    scene = plot.scene
    x = plot.x
    y = plot.y
    outcome_bridge = "Outcome bridge:\nthe line"
    compliance_bridge = "Compliance bridge:\nthe dots' weights"
    scene.text("outcome bridge", outcome_bridge, x.start + 8, y(22.5), anchor="start", bold=True, size=SMALL)
    scene.vertical("pointer", x(20), y(20.2), y.clipped(line.at(20)) - 6, width=1.2)
    scene.text("compliance bridge", compliance_bridge, x.end - 4, y(-2.6), anchor="end", bold=True, size=SMALL)


def _draw_people(plot: LinePlot, sees_all: bool, bridges: sums.Bridges) -> None:
    """Draw each weighted person with an area in proportion to the weight. Anyone of unknown effect sits on the line."""
    scene = plot.scene
    town = plot.town
    across = plot.x(town.first_proxy)
    on_line = plot.y(bridges.line.at(town.first_proxy))
    weighted_radius = 3.6 * np.sqrt(bridges.weights[: town.size])
    if not sees_all:
        radius = np.where(town.invited & town.treated, weighted_radius, 5)
        scene.people(across, on_line, cast.looks(town, sees_all), radius, opacity=0.4)
        scene.legend({"A person, on the line; weighted if invited and treated": cast.SOMEONE})
        return

    heights = np.where(town.complier, plot.y(town.effect), on_line)
    radius = np.where(town.complier, weighted_radius, 5)
    scene.people(across, heights, cast.looks(town, sees_all), radius, opacity=0.75)
    for person in np.flatnonzero(town.complier):
        residual = [(across[person], heights[person]), (across[person], on_line[person])]
        scene.line(f"residual {person}", residual, colour=GOLD, width=1, opacity=0.4, layer=Layer.GROUND)
    scene.legend({"Complier, at their own effect": cast.COMPLIER, "Noncomplier, put on the line": cast.NEVER_TAKER})


def _draw_histograms(scene: Scene, town: Town, complier_weights: np.ndarray, x: Scale) -> None:
    """Draw two histograms of the mark: the whole town's as an outline, and the weighted compliers' as bars."""

    def bar_tops(weights: np.ndarray | None) -> np.ndarray:
        counts, _ = np.histogram(town.first_proxy, _BIN_EDGES, weights=weights)
        return _BARS_FOOT - _WHOLE_TOWN_BAR * counts.clip(0) / town.size

    edges = x(_BIN_EDGES)
    for bar, top in enumerate(bar_tops(complier_weights)):
        scene.box(f"bar {bar}", edges[bar] + 2, edges[bar + 1] - 2, top, _BARS_FOOT, GOLD, opacity=0.7)
    outline = [(edges[0], _BARS_FOOT)]
    for bar, top in enumerate(bar_tops(None)):
        outline += [(edges[bar], top), (edges[bar + 1], top)]
    outline.append((edges[-1], _BARS_FOOT))
    scene.line("town outline", outline, colour=BLUE, width=3.5)

    key_x = x.end + 14
    scene.box("bar key", key_x, key_x + 24, _BARS_FOOT - 54, _BARS_FOOT - 36, GOLD, opacity=0.7)
    scene.text("bar key", "Weighted compliers", key_x + 32, _BARS_FOOT - 45, anchor="start", size=SMALL)
    scene.horizontal("outline key", key_x, key_x + 24, _BARS_FOOT - 16, colour=BLUE, width=3.5)
    scene.text("outline key", "The whole town", key_x + 32, _BARS_FOOT - 16, anchor="start", size=SMALL)


def _draw_estimates(scene: Scene, town: Town, sees_all: bool, bridges: sums.Bridges, left: float) -> None:
    """Draw the three estimates side by side, in a panel that shares the plot's axis."""
    y = _EFFECTS
    columns = Scale(0, 3, left, scene.frame.width - 2)
    middle = columns(1.5)
    scene.panel("answers", columns.start, columns.end, y.end, _PLOT_FOOT)
    scene.text("answers", "Estimates of the ATE", middle, y.end + 18, bold=True, size=SMALL)
    estimates = {
        "Line\nalone": bridges.by_outcome_bridge,
        "Weights\nalone": bridges.by_compliance_bridge,
        "Mended\nline": bridges.by_both,
    }
    for place, (label, estimate) in enumerate(estimates.items()):
        x = columns(place + 0.5)
        height = y.clipped(estimate)
        scene.marker(f"estimate {place}", cast.ESTIMATE, x, height, 11, outline_width=1)
        scene.text(f"value {place}", points(estimate), x, height - 31, bold=True, size=30, room=100, colour=BLUE)
        scene.text(f"name {place}", label, x, _PLOT_FOOT - 34, size=SMALL, room=100)
        if sees_all:
            scene.vertical(f"miss {place}", x, y(town.ate), height, colour=BLUE)
    if sees_all:
        cast.truth_line(scene, "truth", scene.frame.left, columns.end, y(town.ate))
        scene.text("true effect", f"True ATE {points(town.ate)}", middle, y(town.ate) + 34, size=SMALL)
