"""The Tuning page's picture as data: the figures and words of every fit that a slider or a click can reach.

`tuning_panels.py` describes its plots, and `proxiv_ui/pictures/tuning/` lays it all out. Effects are on the scale that
people read, such as percentage points.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from proxiv_core.fitting.scores import Estimate
from proxiv_core.inference.confidence_set import ConfidenceSet
from proxiv_core.inference.previews import (
    BANDWIDTHS,
    PENALTIES,
    Bridges,
    Place,
    Preview,
    Previews,
    is_same_map,
    map_row,
)
from proxiv_core.numerics import NEGLIGIBLE
from proxiv_core.reporting.figures.tuning_panels import Drawing, Panels, Plots, limits_round
from proxiv_core.reporting.text import tuning as text
from proxiv_core.settings import SIDES, Settings
from proxiv_core.study import Study
from proxiv_core.study.vocabulary import Vocabulary

_MARGIN = 0.12  # of the effects' axis, at each end: room for an estimate to move
_DIGITS_IN_A_CELL = 3


class Truth(NamedTuple):
    """The true ATE and LATE, as far as they are known; and each true bridge that is known, by side and then by row."""

    effects: Sequence[float] = ()
    bridges: Mapping[str, np.ndarray] = {}


@dataclass(frozen=True)
class Effect:
    """An estimate and the `spans` of its 95% set, which `number` and `interval` give in words.

    `estimate` is None where only the set can be claimed.
    """

    estimate: float | None
    spans: list[tuple[float, float]]
    number: str
    interval: str


@dataclass(frozen=True)
class Fit:
    """All that the page shows of one choice of settings. `drawing` is None where there are no bridges."""

    ate: Effect
    late: Effect
    reading: text.Reading
    note: str
    drawing: Drawing | None


@dataclass(frozen=True)
class Cell:
    """One cell of the map, whose `label` is its ATE.

    `distance` is from the recommended ATE, in its standard errors. `risks` holds each bridge's held-out risk, in
    percent above the map's lowest.
    """

    fit: Fit
    label: str
    distance: float | None
    risks: dict[str, float]


@dataclass(frozen=True)
class Map:
    """The fits over penalty and bandwidth. Every cell keeps her other settings, even that at the `recommended` place.

    `cells` is by bandwidth and then penalty, with None for those still to be fitted. `lowest` gives each bridge's place
    of lowest risk, once they all are. The cells' labels are to be read with the `multiple`, such as "× 1,000".
    """

    bandwidths: Sequence[float]
    penalties: Sequence[float]
    cells: list[list[Cell | None]]
    multiple: str
    stable: float
    recommended: Place
    lowest: dict[str, Place] | None
    has_other_settings: bool


@dataclass(frozen=True)
class TuningPicture:
    """`own` is the fit of her settings, and None until it is ready. `limits` and `truth` belong to the effects' axis.

    `places` holds each bridge's place on the map, and is None if each fold chooses its own. `panels` and `map` are None
    where the answer cannot depend on the bridges.
    """

    recommended: Fit
    own: Fit | None
    places: list[Place] | None
    limits: tuple[float, float]
    truth: list[float]
    unit: str
    is_simulated: bool
    panels: Panels | None
    map: Map | None


def tuning_picture(
    study: Study, previews: Previews, settings: Settings, along: Mapping[str, str], truth: Truth
) -> TuningPicture | None:
    """Describe the page for these settings; or return None if the recommended ones are still to be fitted.

    `along` names the column that is wanted for any of the panels.
    """
    ready = previews.ready.copy()  # another thread may be adding to them
    recommended = ready.get(previews.recommended)
    if recommended is None:
        return None
    own = ready.get(settings)

    plots = None
    panels = None
    if recommended.bridges and previews.axes:
        plots = Plots(study, previews.axes, recommended.bridges, along, truth.bridges)
        latest_bridges = (own and own.bridges) or recommended.bridges
        panels = plots.panels(latest_bridges.landmarks)
    fits = _Fits(study, previews.recommended, recommended, plots)
    recommended_fit = fits.describe(recommended, previews.recommended)
    true_effects = [effect * fits.words.scale for effect in truth.effects]
    return TuningPicture(
        recommended=recommended_fit,
        own=fits.describe(own, settings) if own else None,
        places=_places(settings) if settings.tuning == "fixed" else None,
        limits=_effect_limits(recommended_fit, true_effects),
        truth=true_effects,
        unit=fits.words.unit,
        is_simulated=study.is_simulated,
        panels=panels,
        map=_map(fits, ready, settings) if panels else None,
    )


class _Fits:
    """Describes any preview of one study, in comparison with the recommended one."""

    def __init__(self, study: Study, recommended_settings: Settings, recommended: Preview, plots: Plots | None) -> None:
        self.words = Vocabulary.of(study)
        self.recommended_settings = recommended_settings
        self.recommended = recommended
        self._study = study
        self._plots = plots

    def describe(self, preview: Preview, settings: Settings) -> Fit:
        is_recommended = settings == self.recommended_settings
        reading = text.reading(preview, self.recommended, is_recommended, self.words)
        ate = preview.verdict.estimate
        if preview.verdict.reason == "full_compliance" and not self._study.attrition:
            ate = preview.late
        return Fit(
            ate=self._effect(ate, preview.verdict.set),
            late=self._effect(preview.late, preview.late_set),
            reading=reading,
            note=text.splits_note(preview, settings, self.words),
            drawing=self._plots.drawing(preview.bridges, settings) if self._plots and preview.bridges else None,
        )

    def _effect(self, estimate: Estimate | None, confidence_set: ConfidenceSet) -> Effect:
        words = self.words
        sets_the_digits = estimate or self.recommended.late
        precision = sets_the_digits.std_error if sets_the_digits else None
        spans = [(low * words.scale, high * words.scale) for low, high in confidence_set.intervals]
        in_words = ", or ".join(words.span(low, high, precision) for low, high in confidence_set.intervals)
        if estimate is None:
            return Effect(None, spans, in_words, "a range, with 95% confidence")
        number = words.number(estimate.estimate, precision)
        return Effect(estimate.estimate * words.scale, spans, number, f"95%: {in_words}")


def _places(settings: Settings) -> list[Place]:
    bridges = (settings.outcome_bridge, settings.compliance_bridge)
    return [Place(bridge.bandwidth, bridge.penalty) for bridge in bridges]


def _effect_limits(recommended: Fit, truth: Sequence[float]) -> tuple[float, float]:
    ends = [end for span in (*recommended.ate.spans, *recommended.late.spans) for end in span]
    return limits_round([value for value in (*ends, *truth) if math.isfinite(value)], _MARGIN)


def _map(fits: _Fits, ready: Mapping[Settings, Preview], settings: Settings) -> Map:
    rows = [map_row(settings, bandwidth) for bandwidth in BANDWIDTHS]
    previews = [ready[choice] for row in rows for choice in row if choice in ready]
    all_bridges = [preview.bridges for preview in previews if preview.bridges]
    least_risky = {side: _least_risky(all_bridges, side) for side in SIDES if all_bridges}
    power, decimals = _format_of_cells(fits.recommended, fits.words.scale)

    def cell(choice: Settings) -> Cell | None:
        preview = ready.get(choice)
        if preview is None or preview.bridges is None:
            return None
        label = "–"
        if ate := preview.verdict.estimate:
            label = f"{ate.estimate * fits.words.scale / 10**power:z.{decimals}f}".replace("-", "−")
        risks = {}
        for side in SIDES:
            lowest_risk = least_risky[side].risks[side] or 1
            risks[side] = 100 * (preview.bridges.risks[side] / lowest_risk - 1)
        return Cell(fits.describe(preview, choice), label, text.distance(preview, fits.recommended), risks)

    is_whole = len(all_bridges) == len(BANDWIDTHS) * len(PENALTIES)
    return Map(
        bandwidths=BANDWIDTHS,
        penalties=PENALTIES,
        cells=[[cell(choice) for choice in row] for row in rows],
        multiple=f"× {10**power:,.{max(-power, 0)}f}" if power else "",
        stable=text.STABLE,
        recommended=_places(fits.recommended_settings)[0],
        lowest={side: least_risky[side].places[side][0] for side in SIDES} if is_whole else None,
        has_other_settings=not is_same_map(settings, fits.recommended_settings),
    )


def _least_risky(candidates: Sequence[Bridges], side: str) -> Bridges:
    """Choose the fit in which this bridge has the lowest held-out risk.

    With no number among the inputs all bandwidths tie. Rounding must not choose among them, so that nearest 1 wins.
    """
    lowest = min(bridges.risks[side] for bridges in candidates)
    tied = [bridges for bridges in candidates if bridges.risks[side] <= lowest * (1 + NEGLIGIBLE)]
    return min(tied, key=lambda bridges: abs(math.log(bridges.places[side][0].bandwidth)))


def _format_of_cells(recommended: Preview, scale: float) -> tuple[int, int]:
    """Return the power of ten to take out of each cell's ATE, and the number of decimals, so that it fits its cell."""
    usual = recommended.verdict.estimate or recommended.late
    assert usual is not None
    std_error = usual.std_error * scale or 1.0
    magnitude = math.floor(math.log10(max(abs(usual.estimate) * scale, std_error)))
    fits_as_it_is = -1 <= magnitude < _DIGITS_IN_A_CELL
    power = 0 if fits_as_it_is else 3 * math.floor(magnitude / 3)  # thousands, millions and so on
    whole_digits = max(magnitude - power, 0) + 1
    decimals_with_room = _DIGITS_IN_A_CELL - whole_digits
    decimals_worth_showing = 1 - math.floor(math.log10(std_error)) + power  # to the standard error's second digit
    return power, max(0, min(decimals_worth_showing, decimals_with_room))
