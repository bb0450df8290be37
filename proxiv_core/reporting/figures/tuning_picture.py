"""The Tuning page's picture: the figures and words of every fit that a slider or a click can reach.

Effects are on the scale that people read. Every axis is set by the recommended fit alone, so that none ever moves.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from proxiv_core.fitting.scores import Estimate
from proxiv_core.formatting import plain
from proxiv_core.inference.confidence_set import ConfidenceSet
from proxiv_core.inference.previews import BANDWIDTHS, INPUTS, PENALTIES, Bridges, Place, Preview, Previews, map_row
from proxiv_core.inference.profiles import Axes, Axis, Groups, Profile
from proxiv_core.reporting.text import tuning as text
from proxiv_core.settings import SIDES, Settings
from proxiv_core.study import Study
from proxiv_core.study.vocabulary import Vocabulary

# The inputs that each panel can be drawn along. Weighting balances only those of the compliance bridge's critic.
PANELS = INPUTS | {"weighted": "WX", "kernel": "WZX"}
_MARGIN = 0.12  # of an axis's length, at each end
_DIGITS = 4  # of an axis's length: finer than any screen


class Truth(NamedTuple):
    """The true ATE and LATE, as far as they are known; and each true bridge that is known, by side and then by row."""

    effects: Sequence[float] = ()
    bridges: Mapping[str, np.ndarray] = {}


@dataclass(frozen=True)
class Effect:
    """`estimate` is None where only the 95% set can be claimed. `number` and `interval` say the same in words."""

    estimate: float | None
    spans: list[tuple[float, float]]
    splits: list[float]
    number: str
    interval: str


class Bridge(NamedTuple):
    curve: np.ndarray
    people: np.ndarray


class Category(NamedTuple):
    """How alike two people are who differ only in this column."""

    name: str
    likeness: float


@dataclass(frozen=True)
class Drawing:
    """What a fit draws in the panels. `kernels` has a curve for each kernel in use."""

    outcome_bridge: Bridge
    compliance_bridge: Bridge
    compliers: np.ndarray
    weighted: np.ndarray
    kernels: list[np.ndarray]
    categories: list[Category]
    places: dict[str, list[Place]]


@dataclass(frozen=True)
class Fit:
    ate: Effect
    late: Effect
    line: str
    is_alarming: bool
    drawing: Drawing | None


@dataclass(frozen=True)
class Cell:
    """`distance` is from the recommended ATE, in its standard errors. `risks` are percentages above the lowest."""

    fit: Fit
    label: str
    distance: float | None
    risks: dict[str, float]


@dataclass(frozen=True)
class Along:
    """A panel's horizontal axis. A category has `labels` and no `limits`, and its `positions` count its groups.

    `options` gives the label of each column on offer.
    """

    name: str
    options: list[tuple[str, str]]
    positions: np.ndarray
    limits: tuple[float, float] | None = None
    labels: Sequence[str] = ()


@dataclass(frozen=True)
class BridgePanel:
    along: Along
    people: np.ndarray
    limits: tuple[float, float]
    truth: np.ndarray | None


@dataclass(frozen=True)
class Panels:
    """`everyone` is everyone's share in each group of `weighted`, and `typical` whom the kernel compares with."""

    outcome_bridge: BridgePanel
    compliance_bridge: BridgePanel
    weighted: Along
    everyone: np.ndarray
    kernel: Along
    typical: str


@dataclass(frozen=True)
class Map:
    """`cells` is by bandwidth and penalty, with None for those still to be fitted. `lowest` waits for them all.

    Every cell keeps the user's other settings, even the one at the `recommended` place.
    """

    bandwidths: Sequence[float]
    penalties: Sequence[float]
    cells: list[list[Cell | None]]
    multiple: str
    stable: float
    recommended: Place
    lowest: dict[str, Place] | None


@dataclass(frozen=True)
class TuningPicture:
    """`own` is the fit of the chosen settings, and None until it is ready. `places` is None if each fold chooses.

    `panels` and `map` are None where the answer cannot depend on the bridges.
    """

    recommended: Fit
    own: Fit | None
    places: list[Place] | None
    limits: tuple[float, float]
    truth: list[float]
    unit: str
    note: str
    panels: Panels | None
    map: Map | None


def tuning_picture(
    study: Study, previews: Previews, settings: Settings, along: Mapping[str, str], truth: Truth
) -> TuningPicture | None:
    """None until the recommended settings are fitted. `along` names the column that is wanted for each of `PANELS`."""
    found = previews.found.copy()  # another thread may be adding to them
    if (recommended := found.get(previews.recommended)) is None:
        return None
    artist = _Artist(study, previews, recommended, along)
    own = found.get(settings)
    places = [Place(getattr(settings, side).bandwidth, getattr(settings, side).penalty) for side in SIDES]
    usual = artist.fit(recommended, previews.recommended)
    true_effects = [effect * artist.words.scale for effect in truth.effects]
    has_map = recommended.bridges is not None
    return TuningPicture(
        recommended=usual,
        own=artist.fit(own, settings) if own else None,
        places=places if settings.tuning == "fixed" else None,
        limits=_effect_limits(usual, true_effects),
        truth=true_effects,
        unit=artist.words.unit,
        note=text.note(study, settings, own or recommended),
        panels=artist.panels(truth) if has_map else None,
        map=artist.map(found, settings) if has_map else None,
    )


class _Artist:
    """Draws any preview of one study along the chosen columns."""

    def __init__(self, study: Study, previews: Previews, recommended: Preview, along: Mapping[str, str]) -> None:
        self.study = study
        self.words = Vocabulary.of(study)
        self.axes = previews.axes or Axes((), np.empty(0, dtype=int))
        self.recommended = recommended
        self.recommended_settings = previews.recommended
        self.precision = recommended.late.std_error if recommended.late else None
        self.scales = {"outcome_bridge": self.words.scale, "compliance_bridge": 1.0}
        self.chosen = {panel: self._axis_for(panel, along.get(panel)) for panel in PANELS if self.axes.every}

    def _axis_for(self, panel: str, wanted: str | None) -> Axis:
        """By default the first proxy; but the bandwidth shows only along a number, so the kernel prefers one."""
        offered = self.axes.among(PANELS[panel])
        named = [axis for axis in offered if axis.name == wanted]
        numbers = [axis for axis in offered if panel == "kernel" and not axis.variable.levels]
        return [*named, *numbers, *offered][0]

    def fit(self, preview: Preview, settings: Settings) -> Fit:
        is_recommended = settings == self.recommended_settings
        line, is_alarming = text.reading(preview, self.recommended, is_recommended, self.study, self.words)
        ate = preview.verdict.estimate
        if preview.verdict.reason == "full_compliance" and not self.study.attrition:
            ate = preview.late
        return Fit(
            ate=self._effect(ate, preview.verdict.set, preview.ate_splits),
            late=self._effect(preview.late, preview.late_set, preview.late_splits),
            line=line,
            is_alarming=is_alarming,
            drawing=self._drawing(preview.bridges, settings) if preview.bridges else None,
        )

    def _effect(self, found: Estimate | None, allowed: ConfidenceSet, splits: Sequence[float]) -> Effect:
        words = self.words
        precision = found.std_error if found else self.precision
        spans = [(low * words.scale, high * words.scale) for low, high in allowed.intervals]
        in_words = ", or ".join(words.span(low, high, precision) for low, high in allowed.intervals)
        if found is None:
            return Effect(None, spans, [], in_words, "95% confidence")
        number = words.number(found.estimate, precision)
        scaled_splits = [split * words.scale for split in splits]
        return Effect(found.estimate * words.scale, spans, scaled_splits, number, f"95%: {in_words}")

    def _drawing(self, bridges: Bridges, settings: Settings) -> Drawing:
        outcome, compliance = (self._bridge(side, bridges.profiles[side]) for side in SIDES)
        counted = self.chosen["weighted"].name
        compared = self.chosen["kernel"].name
        kernels = [kernel.along[compared] for kernel in bridges.kernels if compared in kernel.along]
        if settings.tuning == "fixed" and settings.outcome_bridge == settings.compliance_bridge:
            kernels = kernels[:1]  # a covariate is in both bridges' kernels, which then differ only by chance
        return Drawing(
            outcome_bridge=outcome,
            compliance_bridge=compliance,
            compliers=bridges.compliers[counted],
            weighted=bridges.weighted[counted],
            kernels=[kernel.round(_DIGITS) for kernel in kernels],
            categories=self._categories(bridges),
            places=bridges.places,
        )

    def _bridge(self, side: str, profile: Profile) -> Bridge:
        axis = self.chosen[side]
        curve = profile.means[axis.name][: len(axis.centres)] * self.scales[side]
        people = profile.people * self.scales[side]
        decimals = _DIGITS + 1 - math.floor(math.log10(np.abs(people).max() or 1))
        return Bridge(curve, people.round(decimals))

    def _categories(self, bridges: Bridges) -> list[Category]:
        """The first among the proxies, and the first among the covariates, since those are smoothed apart."""
        found = []
        for letters in ("WZ", "X"):
            axis = next((each for each in self.axes.among(letters) if each.variable.levels), None)
            if axis:
                likeness = next(kernel.along[axis.name] for kernel in bridges.kernels if axis.name in kernel.along)
                found.append(Category(self.words.names.column(axis.name), float(likeness.min())))
        return found

    def panels(self, truth: Truth) -> Panels:
        outcome, compliance = (self._bridge_panel(side, truth.bridges.get(side)) for side in SIDES)
        counted = self.chosen["weighted"]
        everyone = counted.coarse.shares(np.ones(self.study.n), self.study.weights)
        compared = self.chosen["kernel"]
        value = compared.variable.values[compared.typical]
        if levels := compared.variable.levels:
            typical = self.words.names.level(compared.name, levels[value])
        else:
            typical = _short(value, precision=np.ptp(compared.variable.values[compared.examples]) / 5)
        return Panels(outcome, compliance, self._along_groups(counted), everyone, self._along_kernel(compared), typical)

    def _bridge_panel(self, side: str, true_values: np.ndarray | None) -> BridgePanel:
        assert self.recommended.bridges is not None
        axis = self.chosen[side]
        ghost = self._bridge(side, self.recommended.bridges.profiles[side])
        in_view = [0.0, *ghost.curve, *np.quantile(ghost.people, [0.02, 0.98])]
        true_curve = None
        if true_values is not None:
            true_curve = axis.fine.means(true_values, self.study.weights) * self.scales[side]
            in_view += list(true_curve)
        if axis.variable.levels:
            along = self._along_groups(axis, side)
            people = axis.fine.of_row[self.axes.people]
        else:
            limits = _hull([*axis.variable.values[axis.examples], *axis.centres], margin=0.03)
            along = Along(axis.name, self._options(side), axis.centres, limits)
            people = axis.variable.values[self.axes.people]
        return BridgePanel(along, people, _hull(in_view, _MARGIN / 2), true_curve)

    def _along_groups(self, axis: Axis, panel: str = "weighted") -> Along:
        groups = axis.coarse
        count = int(groups.of_row.max()) + 1
        if groups.levels:
            labels = [*self._levels(axis, groups), "other"]
        elif np.isin(axis.centres, groups.tops).all():  # each group is one value
            labels = [*(_short(top) for top in groups.tops), "missing"]
        else:
            labels = [*_ranges(groups.tops, precision=np.ptp(axis.centres)), "missing"]
        return Along(axis.name, self._options(panel), np.arange(count), labels=labels[:count])

    def _along_kernel(self, axis: Axis) -> Along:
        options = self._options("kernel")
        if axis.variable.levels:
            return Along(axis.name, options, np.arange(len(axis.examples)), labels=self._levels(axis, axis.fine))
        positions = axis.variable.values[axis.examples]
        return Along(axis.name, options, positions, _hull(positions, margin=0))

    def _levels(self, axis: Axis, groups: Groups) -> list[str]:
        return [self.words.names.level(axis.name, level) for level in groups.levels]

    def _options(self, panel: str) -> list[tuple[str, str]]:
        return [(axis.name, self.words.names.column(axis.name)) for axis in self.axes.among(PANELS[panel])]

    def map(self, found: Mapping[Settings, Preview], settings: Settings) -> Map:
        rows = [map_row(settings, bandwidth) for bandwidth in BANDWIDTHS]
        fitted = {each: found[each] for row in rows for each in row if each in found}
        with_bridges = [preview.bridges for preview in fitted.values() if preview.bridges]
        best = {side: _least_risky(with_bridges, side) for side in SIDES if with_bridges}
        power, decimals = self._format_of_cells()

        def cell(each: Settings) -> Cell | None:
            preview = fitted.get(each)
            if preview is None or preview.bridges is None:
                return None
            ate = preview.verdict.estimate
            label = "–"
            if ate:
                label = f"{ate.estimate * self.words.scale / 10**power:z.{decimals}f}".replace("-", "−")
            risks = {side: 100 * (preview.bridges.risks[side] / (best[side].risks[side] or 1) - 1) for side in SIDES}
            return Cell(self.fit(preview, each), label, text.distance(preview, self.recommended), risks)

        usual = self.recommended_settings.outcome_bridge
        is_whole = len(with_bridges) == len(BANDWIDTHS) * len(PENALTIES)
        return Map(
            bandwidths=BANDWIDTHS,
            penalties=PENALTIES,
            cells=[[cell(each) for each in row] for row in rows],
            multiple=f"× {10**power:,.{max(-power, 0)}f}" if power else "",
            stable=text.STABLE,
            recommended=Place(usual.bandwidth, usual.penalty),
            lowest={side: best[side].places[side][0] for side in SIDES} if is_whole else None,
        )

    def _format_of_cells(self) -> tuple[int, int]:
        """A cell has room for three digits. Returns the power of ten that is taken out, and the number of decimals."""
        usual = self.recommended.verdict.estimate or self.recommended.late
        assert usual is not None
        error = usual.std_error * self.words.scale or 1.0
        size = math.floor(math.log10(max(abs(usual.estimate) * self.words.scale, error)))
        power = 0 if -1 <= size <= 2 else 3 * math.floor(size / 3)
        worthwhile = 1 - math.floor(math.log10(error)) + power  # down to the standard error's second digit
        return power, max(0, min(worthwhile, 2 - max(size - power, 0)))


def _least_risky(candidates: Sequence[Bridges], side: str) -> Bridges:
    """Without a number among the inputs all bandwidths tie, and rounding must not choose among them."""
    lowest = min(each.risks[side] for each in candidates)
    tied = [each for each in candidates if each.risks[side] <= lowest * (1 + 1e-9)]
    return min(tied, key=lambda each: abs(math.log(each.places[side][0].bandwidth)))


def _effect_limits(fit: Fit, truth: Sequence[float]) -> tuple[float, float]:
    ends = [end for effect in (fit.ate, fit.late) for span in effect.spans for end in span]
    return _hull([end for end in (*ends, *truth) if math.isfinite(end)], _MARGIN)


def _hull(values: Sequence[float] | np.ndarray, margin: float) -> tuple[float, float]:
    low, high = float(min(values)), float(max(values))
    room = margin * (high - low) if high > low else abs(high) or 1.0
    return low - room, high + room


def _ranges(tops: Sequence[float], precision: float) -> list[str]:
    """Each group ends at its top, and starts above that of the one before."""
    cuts = [_short(top, precision) for top in tops[:-1]]
    if not cuts:
        return ["any"]
    return [f"≤ {cuts[0]}", *(f"to {cut}" for cut in cuts[1:]), f"> {cuts[-1]}"]


def _short(value: float, precision: float | None = None) -> str:
    return f"{value:,.0f}".replace("-", "−") if value == round(value) else plain(value, precision)
