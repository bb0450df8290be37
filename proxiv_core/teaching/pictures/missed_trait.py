"""Lesson 6: a second trait, spare time, which good proxies miss; and the placebo that can reveal it."""

from dataclasses import replace

import numpy as np

from proxiv_core.teaching import sums
from proxiv_core.teaching.pictures import cast
from proxiv_core.teaching.pictures.line_plot import PLOT_FOOT, LinePlot, true_ate
from proxiv_core.teaching.scene import TOP, Frame, Level, Scale, Scene, points
from proxiv_core.teaching.town import GOOD_NOISE, Town

_ESTIMATE_LABEL = "With two proxies"
_AVERAGE_KEY = {"Compliers' average": cast.AVERAGE}


def effect_line(number: int, sees_all: bool, spare_time_matters: bool, frame: Frame) -> Scene:
    """Draw the line that two good proxies give for the effect."""
    town = Town(number, noise=GOOD_NOISE, second_trait=float(spare_time_matters))
    scene = Scene(frame)
    plot = LinePlot(scene, town, _marks(frame), y=Scale(-6, 30, PLOT_FOOT, TOP - 30))
    bands = sums.bands_by_rating(town, sees_all)
    line = bands.line

    plot.axes(range(0, 101, 25), range(0, 31, 10))
    scene.reading = (
        f"From the LATE of {points(line.height)}, two proxies lead to an ATE of {points(line.ate_in(town))}."
    )
    if sees_all:
        plot.compliers(plot.x(town.first_proxy))
        scene.marker("compliers' centre", cast.AVERAGE, plot.x(line.centre), plot.y(line.height), 12)
        scene.legend(cast.TYPES | _AVERAGE_KEY)
        scene.reading += f" The true ATE is {points(town.ate)}."
    else:
        plot.bands_in_strip(bands, "rating")
        scene.reading += " Nothing here shows whether that is right."
    _draw_lines(plot, line, sees_all, as_placebo=False)
    plot.answer(_ESTIMATE_LABEL, line, true_ate(town, sees_all))
    return scene


def placebo_line(number: int, sees_all: bool, spare_time_matters: bool, frame: Frame) -> Scene:
    """Draw the same method's line for hours of study, whose average over everyone a researcher knows."""
    town = Town(number, noise=GOOD_NOISE, second_trait=float(spare_time_matters))
    scene = Scene(frame)
    x = _marks(frame)
    y = Scale(0, 40, end=TOP - 30)
    plot = LinePlot(scene, town, x, y)
    line = sums.bands_by_rating(town, sees_all, as_placebo=True).line
    known_average = float(town.study_hours.mean())

    scene.x_axis(x, range(0, 101, 25), cast.MARK_AXIS)
    scene.y_axis(y, range(0, 41, 10), "Hours of study before the lottery")
    radius = np.where(town.complier, 5, 3.4) if sees_all else 4
    scene.people(x(town.first_proxy), y.clipped(town.study_hours), cast.looks(town, sees_all), radius, opacity=0.75)
    scene.marker("compliers' centre", cast.AVERAGE, x(line.centre), y(line.height), 12)
    scene.legend(cast.people_key(sees_all) | _AVERAGE_KEY)
    _draw_lines(plot, line, sees_all, as_placebo=True)
    plot.answer(_ESTIMATE_LABEL, line, Level("Known average", known_average))

    estimate = line.ate_in(town)
    miss = abs(round(estimate, 1) - round(known_average, 1))
    scene.reading = (
        f"From the compliers' {points(line.height)} hours, two proxies lead to {points(estimate)}. The town's "
        f"average is known to be {points(known_average)}, a difference of {points(miss)}."
    )
    return scene


def _marks(frame: Frame) -> Scale:
    return Scale(-22, 122, frame.left, frame.right)


def _draw_lines(plot: LinePlot, line: sums.Line, sees_all: bool, as_placebo: bool) -> None:
    """Draw the fitted line and, if spare time matters, the line as it would be otherwise."""
    if plot.town.second_trait:
        otherwise = sums.bands_by_rating(replace(plot.town, second_trait=0), sees_all, as_placebo).line
        plot.ghost("ghost", otherwise, "grey line: if spare time did not matter")
    plot.line("fitted", line)
