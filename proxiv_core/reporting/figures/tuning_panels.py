"""The Tuning page's plots as data: the two bridges, the weighted compliers and the kernel.

Each is drawn along one column, which she may choose. `Panels` holds what is the same under any settings, such as the
axes, and a `Drawing` what one choice of settings puts on them. The recommended fit alone sets the axes, so they never
move.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from proxiv_core.formatting import plain
from proxiv_core.inference.previews import INPUTS, Bridges, Place
from proxiv_core.inference.profiles import Axes, Axis, Groups, Profile
from proxiv_core.settings import SIDES, Settings
from proxiv_core.study import Study
from proxiv_core.study.vocabulary import Vocabulary

# The inputs that each panel can be drawn along. Weighting balances only those of the compliance bridge's critic.
PANELS = INPUTS | {"weighted": "WX", "kernel": "WZX"}

# Shares of an axis's length. A curve that moves less than `_VISIBLE` stays within the recommended one's grey band.
_MARGIN_ABOVE = 0.06
_MARGIN_BESIDE = 0.03
_VISIBLE = 0.025
_DIGITS_SENT = 4  # finer than any screen, and far shorter than full precision
_PEOPLE_IN_VIEW = (0.02, 0.98)  # quantiles; the few beyond them would squeeze the curve


@dataclass(frozen=True)
class Along:
    """A panel's horizontal axis, along the column `name`. `options` pairs each column on offer with its label.

    A category has `labels` and no `limits`, and its `positions` count its groups.
    """

    name: str
    options: list[tuple[str, str]]
    positions: np.ndarray
    limits: tuple[float, float] | None = None
    labels: Sequence[str] = ()


@dataclass(frozen=True)
class BridgePanel:
    """`people` and `landmarks` are positions along the axis. `truth` is the true bridge's curve, where it is known."""

    along: Along
    people: np.ndarray
    landmarks: np.ndarray
    limits: tuple[float, float]
    truth: np.ndarray | None


@dataclass(frozen=True)
class Panels:
    """`everyone` is everyone's share in each group of `weighted`. The kernel compares people with a `typical` value."""

    outcome_bridge: BridgePanel
    compliance_bridge: BridgePanel
    weighted: Along
    everyone: np.ndarray
    kernel: Along
    typical: str


class Bridge(NamedTuple):
    """A bridge's mean in each group, and its value for each person drawn. A `remark` says if it has hardly moved."""

    curve: np.ndarray
    people: np.ndarray
    remark: str = ""


class Category(NamedTuple):
    """How alike two people are who differ only in this column."""

    name: str
    likeness: float


@dataclass(frozen=True)
class Drawing:
    """What one choice of settings draws in the panels. `kernels` has a curve for each kernel in use."""

    outcome_bridge: Bridge
    compliance_bridge: Bridge
    compliers: np.ndarray
    weighted: np.ndarray
    kernels: list[np.ndarray]
    categories: list[Category]
    places: dict[str, list[Place]]


class Plots:
    """Describes the bridges of one study along the chosen columns.

    `along` names the column wanted for any of `PANELS`. `true_bridges` holds each one that is known, by side and row.
    """

    def __init__(
        self,
        study: Study,
        axes: Axes,
        recommended: Bridges,
        along: Mapping[str, str],
        true_bridges: Mapping[str, np.ndarray],
    ) -> None:
        self._study = study
        self._words = Vocabulary.of(study)
        self._axes = axes
        self._recommended = recommended
        self._scales = {"outcome_bridge": self._words.scale, "compliance_bridge": 1.0}
        self._chosen = {panel: self._axis_for(panel, along.get(panel)) for panel in PANELS}
        self._true_curves = {side: self._true_curve(side, values) for side, values in true_bridges.items()}
        self._limits = {side: self._vertical_limits(side) for side in SIDES}

    def panels(self, landmarks: Mapping[str, np.ndarray]) -> Panels:
        """Describe the axes. `landmarks` holds their rows, by side."""
        counted = self._chosen["weighted"]
        compared = self._chosen["kernel"]
        return Panels(
            outcome_bridge=self._bridge_panel("outcome_bridge", landmarks),
            compliance_bridge=self._bridge_panel("compliance_bridge", landmarks),
            weighted=self._along_groups("weighted"),
            everyone=counted.coarse.shares(np.ones(self._study.n), self._study.weights),
            kernel=self._along_kernel(compared),
            typical=self._typical_value(compared),
        )

    def drawing(self, bridges: Bridges, settings: Settings) -> Drawing:
        counted = self._chosen["weighted"].name
        compared = self._chosen["kernel"].name
        kernels = [kernel.along[compared] for kernel in bridges.kernels if compared in kernel.along]
        if settings.tuning == "fixed" and settings.outcome_bridge == settings.compliance_bridge:
            kernels = kernels[:1]  # a covariate is in both bridges' kernels, which then differ only by chance
        return Drawing(
            outcome_bridge=self._bridge("outcome_bridge", bridges),
            compliance_bridge=self._bridge("compliance_bridge", bridges),
            compliers=bridges.compliers[counted],
            weighted=bridges.weighted[counted],
            kernels=[kernel.round(_DIGITS_SENT) for kernel in kernels],
            categories=self._categories(bridges),
            places=bridges.places,
        )

    def _axis_for(self, panel: str, wanted: str | None) -> Axis:
        """Choose the wanted column, or else the first proxy. The kernel prefers a number, where bandwidth shows."""
        offered = self._axes.among(PANELS[panel])
        named = [axis for axis in offered if axis.name == wanted]
        if named:
            return named[0]
        numbers = [axis for axis in offered if not axis.variable.levels]
        if panel == "kernel" and numbers:
            return numbers[0]
        return offered[0]

    # The bridges

    def _curve(self, side: str, profile: Profile, axis: Axis) -> np.ndarray:
        drawn_groups = len(axis.centres)  # this leaves out the rows that lack the number
        return profile.means[axis.name][:drawn_groups] * self._scales[side]

    def _true_curve(self, side: str, values: np.ndarray) -> np.ndarray:
        return self._chosen[side].fine.means(values, self._study.weights) * self._scales[side]

    def _vertical_limits(self, side: str) -> tuple[float, float]:
        profile = self._recommended.profiles[side]
        curve = self._curve(side, profile, self._chosen[side])
        most_people = np.quantile(profile.people * self._scales[side], _PEOPLE_IN_VIEW)
        return limits_round([0.0, *curve, *most_people, *self._true_curves.get(side, ())], _MARGIN_ABOVE)

    def _bridge(self, side: str, bridges: Bridges) -> Bridge:
        profile = bridges.profiles[side]
        people = profile.people * self._scales[side]
        order_of_magnitude = math.floor(math.log10(np.abs(people).max() or 1))
        rounded_people = people.round(_DIGITS_SENT + 1 - order_of_magnitude)
        remark = "" if bridges is self._recommended else self._remark(side, profile)
        return Bridge(self._curve(side, profile, self._chosen[side]), rounded_people, remark)

    def _remark(self, side: str, profile: Profile) -> str:
        """If the curve cannot be told from the recommended one, say so, and name any column along which it can."""
        low, high = self._limits[side]

        def movement(axis: Axis) -> float:
            change = self._curve(side, profile, axis) - self._curve(side, self._recommended.profiles[side], axis)
            return float(np.abs(change).max()) / (high - low)

        if movement(self._chosen[side]) >= _VISIBLE:
            return ""
        most_moved = max(self._axes.among(INPUTS[side]), key=movement)
        if movement(most_moved) < _VISIBLE:
            return "Your settings hardly change this average."
        return f"This average hardly changes. Look along {self._words.names.column(most_moved.name)}."

    def _bridge_panel(self, side: str, landmarks: Mapping[str, np.ndarray]) -> BridgePanel:
        axis = self._chosen[side]
        if axis.variable.levels:
            along = self._along_groups(side)
        else:
            limits = limits_round([*axis.positions(axis.examples), *axis.centres], _MARGIN_BESIDE)
            along = Along(axis.name, self._options(side), axis.centres, limits)
        return BridgePanel(
            along=along,
            people=axis.positions(self._axes.people),
            landmarks=axis.positions(landmarks[side]),
            limits=self._limits[side],
            truth=self._true_curves.get(side),
        )

    # The kernel

    def _categories(self, bridges: Bridges) -> list[Category]:
        """Describe the first categorical proxy and the first such covariate, since those are smoothed apart."""
        categories = []
        for letters in ("WZ", "X"):
            names = [axis.name for axis in self._axes.among(letters) if axis.variable.levels]
            if names:
                likeness = next(kernel.along[names[0]] for kernel in bridges.kernels if names[0] in kernel.along)
                categories.append(Category(self._words.names.column(names[0]), float(likeness.min())))
        return categories

    def _typical_value(self, axis: Axis) -> str:
        value = axis.variable.values[axis.typical]
        if axis.variable.levels:
            return self._words.names.level(axis.name, axis.variable.levels[value])
        return _short(value, precision=np.ptp(axis.positions(axis.examples)))

    def _along_kernel(self, axis: Axis) -> Along:
        options = self._options("kernel")
        positions = axis.positions(axis.examples)
        if axis.variable.levels:
            return Along(axis.name, options, positions, labels=self._levels(axis, axis.fine))
        return Along(axis.name, options, positions, limits_round(positions, margin=0))

    # Horizontal axes

    def _along_groups(self, panel: str) -> Along:
        axis = self._chosen[panel]
        groups = axis.coarse
        if groups.levels:
            labels = [*self._levels(axis, groups), "other"]
        elif np.isin(axis.centres, groups.tops).all():  # each group is one value
            labels = [*(_short(top) for top in groups.tops), "missing"]
        else:
            labels = [*_ranges(groups.tops, precision=np.ptp(axis.centres)), "missing"]
        return Along(axis.name, self._options(panel), np.arange(groups.count), labels=labels[: groups.count])

    def _levels(self, axis: Axis, groups: Groups) -> list[str]:
        return [self._words.names.level(axis.name, level) for level in groups.levels]

    def _options(self, panel: str) -> list[tuple[str, str]]:
        return [(axis.name, self._words.names.column(axis.name)) for axis in self._axes.among(PANELS[panel])]


def limits_round(values: Sequence[float] | np.ndarray, margin: float) -> tuple[float, float]:
    """Return the limits of an axis that holds the values, with this share of their range to spare at each end."""
    low = float(min(values))
    high = float(max(values))
    room = margin * (high - low)
    if high == low:
        room = abs(high) or 1.0
    return low - room, high + room


def _ranges(tops: Sequence[float], precision: float) -> list[str]:
    """Label groups that each end at their top, and start above the top of the one before."""
    cuts = [_short(top, precision) for top in tops[:-1]]
    if not cuts:
        return ["any"]
    middle = [f"{start} to {end}" for start, end in pairwise(cuts)]
    return [f"up to {cuts[0]}", *middle, f"above {cuts[-1]}"]


def _short(value: float, precision: float | None = None) -> str:
    if value == round(value):
        return f"{value:,.0f}".replace("-", "−")
    return plain(value, precision)
