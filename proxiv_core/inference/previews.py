"""What the answer and the bridges would be under other settings, and over a map of penalties and bandwidths.

A preview is the analysis itself on its first few splits, so equal settings give equal numbers wherever they are shown.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from proxiv_core.estimators import augmented
from proxiv_core.fitting.crossfit import CrossFit
from proxiv_core.fitting.scores import Estimate, Linearised, aggregate_splits, mean_of
from proxiv_core.fitting.splits import cross_fits, side_by_side
from proxiv_core.fitting.workspace import Workspace, kernel_only
from proxiv_core.inference.answer import Verdict
from proxiv_core.inference.confidence_set import ConfidenceSet
from proxiv_core.inference.effects import BeforeBridges, before_bridges
from proxiv_core.inference.profiles import Axes, Profile, likeness
from proxiv_core.inference.repeats import FEWEST_SPLITS
from proxiv_core.learning import tuning
from proxiv_core.learning.features import Features
from proxiv_core.learning.runtime import listening, one_blas_thread
from proxiv_core.progress import Progress, Stages
from proxiv_core.settings import SIDES, BridgeSettings, Settings

# The map holds every choice that held-out tuning can make, and the recommended one. It goes on to penalties heavy
# enough to flatten a bridge.
PENALTIES = tuple(sorted({*tuning.PENALTIES, BridgeSettings().penalty, 100.0, 300.0, 1000.0}))
BANDWIDTHS = (0.25, *tuning.BANDWIDTHS)
INPUTS = dict(zip(SIDES, ("WX", "ZX"), strict=True))

_MOST_SCORES = 600_000  # rows times splits. A large study needs few splits, and has memory for no more.
_MOST_KEPT = 1200  # previews, which is twenty maps


class Place(NamedTuple):
    bandwidth: float
    penalty: float


class Likeness(NamedTuple):
    """One bridge's kernel along each of its inputs, by name."""

    side: str
    along: dict[str, np.ndarray]


@dataclass(frozen=True, eq=False)
class Bridges:
    """Both bridges under one choice of settings, averaged over the splits. Sides are the names in `SIDES`.

    `compliers` and `weighted` hold, for each outcome-side proxy and covariate, the compliers' share in each of its
    coarse groups G before and after weighting: E[ψᴬ·1{G}]/E[ψᴬ] and E[qψᴬ·1{G}]. The compliance bridge solves
    E[qψᴬ | W, X] = 1, so the second should be everyone's share. It promises no such thing for groups of Z.
    `places` holds what each bridge was fitted with, which under held-out tuning differs between folds.
    """

    profiles: dict[str, Profile]
    compliers: dict[str, np.ndarray]
    weighted: dict[str, np.ndarray]
    risks: dict[str, float]
    places: dict[str, list[Place]]
    kernels: list[Likeness]


@dataclass(frozen=True, eq=False)
class Preview:
    """`late` is None if the instrument is too weak for an estimate, and `late_set` is its 95% set either way.

    `bridges` is None where the answer cannot depend on them. The splits are each one's own estimate.
    """

    verdict: Verdict
    late: Estimate | None
    late_set: ConfidenceSet
    late_splits: list[float]
    ate_splits: list[float]
    bridges: Bridges | None


def with_places(settings: Settings, outcome: Place, compliance: Place) -> Settings:
    """With each bridge's bandwidth and penalty fixed there, and all else as it is."""
    bridges: dict[str, Any] = {
        side: replace(getattr(settings, side), **place._asdict())
        for side, place in zip(SIDES, (outcome, compliance), strict=True)
    }
    return replace(settings, tuning="fixed", **bridges)


def map_row(settings: Settings, bandwidth: float) -> tuple[Settings, ...]:
    """The settings of each cell in one row of the map. A cell moves both bridges."""
    places = [Place(bandwidth, penalty) for penalty in PENALTIES]
    return tuple(with_places(settings, place, place) for place in places)


def fitted_with(settings: Settings) -> tuple[Settings, ...]:
    """Its whole row if it is a cell of the map, since more penalties cost next to nothing; or else itself alone."""
    bandwidth = settings.outcome_bridge.bandwidth
    row = map_row(settings, bandwidth) if bandwidth in BANDWIDTHS else ()
    return row if settings in row else (settings,)


class Previews:
    """Those that have been `found` for one study, by their settings. One thread may add while another reads.

    They are small, and hold no fitted model.
    """

    def __init__(self, missing: str) -> None:
        self.recommended = Settings(missing=missing)
        self.found: dict[Settings, Preview] = {}
        self.axes: Axes | None = None

    @one_blas_thread()
    def complete(
        self,
        workspace: Workspace,
        settings: Settings,
        progress: Progress | None = None,
        on_news: Callable[[], None] = lambda: None,
    ) -> None:
        """Fit the recommended settings, then these, and then the rest of their map from the nearest row outward."""
        if len(self.found) > _MOST_KEPT:
            self.found = {self.recommended: self.found[self.recommended]}
        own = settings.outcome_bridge.bandwidth
        steps: dict[str, Sequence[Settings]] = {"the recommended settings": [self.recommended]}
        steps["your settings"] = [settings]
        if workspace.study.has_proxies:
            for bandwidth in sorted(BANDWIDTHS, key=lambda other: abs(math.log2(other / own))):
                steps[f"bandwidth {bandwidth:g}"] = map_row(settings, bandwidth)
        stages = Stages(progress, list(steps))
        with listening(stages.report):
            for rank, wanted in enumerate(steps.values()):
                if rank:
                    stages.advance()
                if any(each not in self.found for each in wanted):
                    self._fit(workspace, fitted_with(wanted[0]))
                    on_news()

    def _fit(self, workspace: Workspace, alike: Sequence[Settings]) -> None:
        """`alike` is a row of the map, or any one choice of settings."""
        fits = cross_fits(workspace, alike[0])[: max(FEWEST_SPLITS, _MOST_SCORES // workspace.study.n)]
        side_by_side(lambda fit: fit.contrasts, fits)
        before = before_bridges(fits)
        if before.needs_bridges:
            self.axes = self.axes or Axes.of(workspace.study)
            previews = _with_bridges(fits, alike, before, self.axes)
        else:
            previews = [_preview(before, before.verdict, [], None)] * len(alike)
        # As a dict, so that a reader finds all of them or none.
        self.found.update(dict(zip(alike, previews, strict=True)))


def _preview(before: BeforeBridges, verdict: Verdict, ate: Sequence[Linearised], bridges: Bridges | None) -> Preview:
    ate_splits = [split.estimate for split in ate]
    return Preview(verdict, before.late, before.late_set, before.late_splits, ate_splits, bridges)


class _Split(NamedTuple):
    """One split under several settings. `values` holds each side's bridge, by (settings, row)."""

    values: dict[str, np.ndarray]
    risks: dict[str, np.ndarray]
    estimates: list[Linearised]


def _with_bridges(
    fits: Sequence[CrossFit], alike: Sequence[Settings], before: BeforeBridges, axes: Axes
) -> list[Preview]:
    first = fits[0]
    study = first.study
    penalties = [each.outcome_bridge.penalty for each in alike] if len(alike) > 1 else None
    splits = side_by_side(lambda fit: _fit_split(fit, penalties, first), fits)

    def averaged(arrays: Iterable[np.ndarray]) -> np.ndarray:
        """Over the splits, and then with the rows first."""
        return np.ascontiguousarray(np.transpose(reduce(np.add, arrays) / len(fits)))

    profiles = {
        side: axes.profiles(letters, averaged(split.values[side] for split in splits), study.weights)
        for side, letters in INPUTS.items()
    }
    risks = {side: averaged(split.risks[side] for split in splits) for side in SIDES}
    uptake = averaged(fit.contrasts.uptake for fit in fits)
    weighted_uptake = averaged(
        split.values["compliance_bridge"] * fit.contrasts.uptake for split, fit in zip(splits, fits, strict=True)
    )
    groups = {axis.name: axis.coarse for axis in axes.among("WX")}
    compliers = {name: each.shares(uptake, study.weights) / study.mean(uptake) for name, each in groups.items()}
    weighted = {name: each.shares(weighted_uptake, study.weights) for name, each in groups.items()}
    kernels = _kernels(first, _places(fits, alike[0]), axes)

    previews = []
    for column, settings in enumerate(alike):
        bridges = Bridges(
            profiles={side: profiles[side][column] for side in SIDES},
            compliers=compliers,
            weighted={name: shares[:, column] for name, shares in weighted.items()},
            risks={side: float(risks[side][column]) for side in SIDES},
            places=_places(fits, settings),
            kernels=kernels,
        )
        estimates = [split.estimates[column] for split in splits]
        piv = aggregate_splits(study, estimates, first.aggregation)
        previews.append(_preview(before, before.verdict_given(piv), estimates, bridges))
    return previews


def _fit_split(fit: CrossFit, penalties: Sequence[float] | None, first: CrossFit) -> _Split:
    equations = augmented.equations(fit)
    effect, weight = (np.atleast_2d(equations.bridge(side, penalties).values()) for side in SIDES)
    contrasts = fit.contrasts
    estimates = [mean_of(fit.study, scores) for scores in augmented.score(contrasts, effect, weight)]
    outcome_residuals = contrasts.outcome - effect * contrasts.uptake
    if fit.compliance_factors is not None:  # they weight this equation, and are already part of q
        outcome_residuals *= fit.compliance_factors
    risks = {
        "outcome_bridge": _held_out_risk(fit, outcome_residuals, _validator(first, "ZX")),
        "compliance_bridge": _held_out_risk(fit, 1 - weight * contrasts.uptake, _validator(first, "WX")),
    }
    return _Split(dict(zip(SIDES, (effect, weight), strict=True)), risks, estimates)


def _validator(fit: CrossFit, letters: str) -> Features:
    """One kernel, at the median bandwidth, scores every candidate. Otherwise their risks could not be compared."""
    return fit.workspace.bridge_features(letters, BridgeSettings(linear_terms=False), fit.draw)


def _held_out_risk(fit: CrossFit, residuals: np.ndarray, validator: Features) -> np.ndarray:
    """The kernel moment risk of Yao and Yin (2026) on each fold's own rows, averaged over the folds.

    `residuals` holds D = t − ψᴬf by (settings, row), for the bridge f that was fitted without the row's fold. In a
    fold of m rows the risk is m⁻² ΣΣ DᵢK(i, j)Dⱼ = ‖VᵀD/m‖², where V holds the features of a kernel K in the critic's
    inputs. Held-out tuning computes the same inside each training sample, so its choices may differ.
    """
    split = fit.split
    weights = fit.study.weights

    def of_chunk(subfold: int, rows: np.ndarray) -> tuple[int, np.ndarray]:
        features = validator.take(rows)
        weighted = (residuals.take(rows, axis=1) * weights[rows]).astype(features.dtype)
        return subfold // split.subfolds_per_fold, weighted @ features

    violations = np.zeros((split.folds, len(residuals), validator.width))
    for fold, part in split.over_chunks(of_chunk):
        violations[fold] += part
    violations /= np.bincount(split.fold, weights)[:, None, None]
    return (violations**2).sum(axis=2).mean(axis=0)


def _places(fits: Sequence[CrossFit], settings: Settings) -> dict[str, list[Place]]:
    if settings.tuning == "fixed":
        bridges = {side: getattr(settings, side) for side in SIDES}
        return {side: [Place(bridge.bandwidth, bridge.penalty)] for side, bridge in bridges.items()}
    return {
        side: [Place(*tuning.best_choice(risks)) for fit in fits for risks in augmented.equations(fit).risks(side)]
        for side in SIDES
    }


def _kernels(fit: CrossFit, places: dict[str, list[Place]], axes: Axes) -> list[Likeness]:
    """Each bridge's, at every bandwidth that it was fitted with."""
    kernels = []
    for side, letters in INPUTS.items():
        for bandwidth in sorted({place.bandwidth for place in places[side]}):
            bridge = replace(kernel_only(getattr(fit.settings, side)), bandwidth=bandwidth)
            kernels.append(Likeness(side, likeness(fit.workspace, axes, letters, bridge)))
    return kernels
