"""Lesson 4: noise in the mark flattens the compliers' line, and bands by a second proxy restore its slope."""

from dataclasses import replace

import numpy as np

from proxiv_core.teaching import sums
from proxiv_core.teaching.pictures import cast, luck
from proxiv_core.teaching.pictures.line_plot import BAND_NAMES, PLOT_FOOT, LinePlot, true_ate
from proxiv_core.teaching.scene import SMALL, TOP, WIDE, Frame, Scale, Scene, points, spread_apart, swarm
from proxiv_core.teaching.town import Town

LINE_VIEW = "The line"
LUCK_VIEW = "The luck"
VIEWS = (LINE_VIEW, LUCK_VIEW)
NO_SECOND = "None"
RATING = "A rating"
COPY = "Copied mark"  # which shares all of the mark's noise
SECOND_PROXIES = (NO_SECOND, RATING, COPY)
_ESTIMATE_LABELS = {NO_SECOND: "With one proxy", RATING: "With two proxies", COPY: "With a copy"}


def follow_the_line(number: int, sees_all: bool, view: str, noise: float, second: str, frame: Frame = WIDE) -> Scene:
    """`second` is the second proxy, by which the bands are made. Without one, they are made by the mark."""
    town = Town(number, noise=noise)
    fits = sums.proxy_fits(town, sees_all)
    bands = fits.by_rating if second == RATING else fits.by_mark
    sorted_by = "rating" if second == RATING else "mark"
    if view == LUCK_VIEW and sees_all:
        return luck.luck_in_bands(town, bands, sorted_by, frame)

    scene = Scene(frame)
    plot = LinePlot(scene, town, x=Scale(-42, 142, frame.left, frame.right), y=Scale(-4, 23, PLOT_FOOT, TOP + 4))
    plot.axes(range(0, 101, 25), range(0, 21, 5))
    line = fits.one_proxy if second == NO_SECOND else bands.line
    if not sees_all:
        plot.bands_in_strip(bands, sorted_by)
    elif second == NO_SECOND:
        plot.compliers(plot.x(town.first_proxy))
        scene.marker("compliers' centre", cast.AVERAGE, plot.x(line.centre), plot.y(line.height), 12)
        scene.legend(cast.TYPES | {"Compliers' average": cast.AVERAGE})
    else:
        _gather_into_bands(plot, bands, sorted_by)

    if noise:
        without_noise = sums.proxy_fits(replace(town, noise=0), sees_all).one_proxy
        plot.ghost("without noise", without_noise, "without noise")
        if second == RATING:
            plot.ghost("one proxy", fits.one_proxy, "one proxy")
    plot.line("fitted", line)
    plot.answer(_ESTIMATE_LABELS[second], line, true_ate(town, sees_all))

    scene.reading = _reading(town, second, line, fits.one_proxy)
    if sees_all:
        scene.reading += f" The true ATE is {points(town.ate)}."
    elif view == LUCK_VIEW:
        scene.reading += " No researcher sees anyone's luck."
    return scene


def _reading(town: Town, second: str, line: sums.Line, one_proxy: sums.Line) -> str:
    start = f"From the LATE of {points(line.height)}"
    ate = points(line.ate_in(town))
    if second == RATING:
        return f"{start}, two proxies lead to an ATE of {ate}, and one proxy to {points(one_proxy.ate_in(town))}."
    if second == COPY:
        return f"A copy of the mark sorts people by the same luck, so none of it cancels: the line leads to {ate}."
    return f"{start}, the line leads to an ATE of {ate} at the town's average mark."


def _gather_into_bands(plot: LinePlot, bands: sums.Bands, sorted_by: str) -> None:
    """Move each complier to their band's average mark, and name the bands above the plot."""
    town = plot.town
    crowd = np.where(town.complier, bands.band, -1)
    offsets = swarm(plot.y(town.effect), crowd, room=plot.x(6) - plot.x(0))
    plot.compliers(plot.x(bands.mean_marks[bands.band]) + offsets, opacity=0.5)
    plot.band_averages(bands.mean_marks, bands.lates)
    for name, across in zip(BAND_NAMES, spread_apart(plot.x(bands.mean_marks), 66), strict=True):
        plot.scene.text(f"name of {name}", f"{name}\n{sorted_by}", across, TOP - 18, bold=True, size=SMALL)
    plot.scene.legend(cast.TYPES | {"A band's LATE": cast.AVERAGE})
