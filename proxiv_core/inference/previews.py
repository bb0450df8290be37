"""What an analysis would conclude under other settings of its two kernel models, for the app's Tuning page.

The models are the *bridges* of docs/method.md, which extend the compliers' effect (the LATE) to everyone's (the ATE).
The outcome bridge stands in for a person's effect, and the compliance bridge q weights compliers to stand for everyone.
Each is a function of one set of proxies of a latent trait. It is fitted against a *critic*, a function of the other set
that looks for where its equation fails. In this file, a `side` is the name of one bridge. ψᴬ is each row's score for
the effect of assignment on treatment, so weighting by it picks out the compliers.

A *preview* is the analysis itself on its first few *splits* (random divisions into folds for cross-fitting), so equal
settings give equal numbers wherever they are shown. Its *answer* is the verdict on the ATE (`answer.py`).

The *map* is a grid of previews, with a row for each kernel bandwidth and a cell in it for each ridge penalty. A row of
the map is fitted at once: its cells share their kernel, and so differ only in the last step of the solution.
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
# enough to flatten a bridge, and to a bandwidth narrow enough to make it wiggle.
PENALTIES = tuple(sorted({*tuning.PENALTIES, BridgeSettings().penalty, 100.0, 300.0, 1000.0}))
BANDWIDTHS = (0.25, *tuning.BANDWIDTHS)
# Each bridge's inputs, and its critic's: W is the outcome-side proxies, Z the treatment-side ones and X the covariates.
INPUTS = {"outcome_bridge": "WX", "compliance_bridge": "ZX"}
_CRITIC_INPUTS = {"outcome_bridge": "ZX", "compliance_bridge": "WX"}

# Both are judgements, which bound the memory. A large study needs few splits, since the seed hardly moves its estimate.
_MOST_ROWS_TIMES_SPLITS = 600_000
_MOST_PREVIEWS_KEPT = 20 * len(PENALTIES) * len(BANDWIDTHS)


class Place(NamedTuple):
    """A place on the map. The bandwidth is a multiple of the median distance between rows of the data."""

    bandwidth: float
    penalty: float


class Likeness(NamedTuple):
    """One bridge's kernel as each input alone moves from its typical value (`profiles.py`), by the input's name."""

    side: str
    along: dict[str, np.ndarray]


@dataclass(frozen=True, eq=False)
class Bridges:
    """Both bridges under one choice of settings, averaged over the splits. A side is one of the names in `SIDES`.

    Attributes
    ----------
    profiles
        By side, the bridge's mean within groups of each of its inputs (`profiles.py`).
    compliers, weighted
        By outcome-side proxy or covariate, the compliers' share in each of its coarse groups G, before and after
        weighting: E[ψᴬ·1{G}]/E[ψᴬ] and E[qψᴬ·1{G}]. The compliance bridge q solves E[qψᴬ | W, X] = 1, so the second
        should be everyone's share. It promises no such thing for groups of Z.
    risks
        By side, how far the bridge is from solving its equation on held-out rows (`_held_out_risk`).
    places
        By side, what the bridge was fitted with. Under held-out tuning that differs between folds.
    kernels
        Each bridge's kernel, at every bandwidth that it was fitted with.
    landmarks
        By side, the rows of the data on which the first split centres its kernel features (the Nyström method).
    """

    profiles: dict[str, Profile]
    compliers: dict[str, np.ndarray]
    weighted: dict[str, np.ndarray]
    risks: dict[str, float]
    places: dict[str, list[Place]]
    kernels: list[Likeness]
    landmarks: dict[str, np.ndarray]


@dataclass(frozen=True, eq=False)
class Preview:
    """The answer under one choice of settings.

    `late` is None if the instrument is too weak for an estimate, and `late_set` is its 95% set either way.
    `late_splits` and `ate_splits` hold each split's own estimate. `bridges` is None where the answer cannot depend on
    them.
    """

    verdict: Verdict
    late: Estimate | None
    late_set: ConfidenceSet
    late_splits: list[float]
    ate_splits: list[float]
    bridges: Bridges | None


def with_places(settings: Settings, outcome: Place, compliance: Place) -> Settings:
    """Return the settings with each bridge's bandwidth and penalty fixed at its place, and all else as it is."""
    bridges: dict[str, Any] = {
        side: replace(getattr(settings, side), **place._asdict())
        for side, place in zip(SIDES, (outcome, compliance), strict=True)
    }
    return replace(settings, tuning="fixed", **bridges)


def map_row(settings: Settings, bandwidth: float) -> tuple[Settings, ...]:
    """Return the settings of each cell in one row of the map. A cell moves both bridges."""
    places = [Place(bandwidth, penalty) for penalty in PENALTIES]
    return tuple(with_places(settings, place, place) for place in places)


def is_same_map(first: Settings, second: Settings) -> bool:
    """Whether two choices of settings differ at most in their bridges' bandwidths and penalties."""
    anywhere = Place(bandwidth=1.0, penalty=1.0)
    return with_places(first, anywhere, anywhere) == with_places(second, anywhere, anywhere)


def fitted_with(settings: Settings) -> tuple[Settings, ...]:
    """Return the row of the map that these settings lie in; or, if they are no cell of it, only them."""
    bandwidth = settings.outcome_bridge.bandwidth
    if bandwidth in BANDWIDTHS and settings in map_row(settings, bandwidth):
        return map_row(settings, bandwidth)
    return (settings,)


class Previews:
    """The previews of one study that are `ready`, by their settings. One thread may add while another reads.

    They are small, and hold no fitted model. `axes` is None until a bridge has been fitted.
    """

    def __init__(self, missing: str) -> None:
        self.recommended = Settings(missing=missing)
        self.ready: dict[Settings, Preview] = {}
        self.axes: Axes | None = None

    @one_blas_thread()
    def complete(
        self,
        workspace: Workspace,
        settings: Settings,
        progress: Progress | None = None,
        on_news: Callable[[], None] = lambda: None,
    ) -> None:
        """Fit the recommended settings, then these, and then the rest of their map from the nearest row outward.

        `on_news` is called whenever more previews are ready.
        """
        if len(self.ready) > _MOST_PREVIEWS_KEPT:
            self.ready = {self.recommended: self.ready[self.recommended]}
        steps: dict[str, Sequence[Settings]] = {
            "the recommended settings": fitted_with(self.recommended),
            # The nuisance regressions are slow. If they must be fitted anyway, the rest of this row of the map adds
            # little. If they are fitted already, it would double the wait, so these settings come first, alone.
            "your settings": [settings] if self._has_regressions_of(settings) else fitted_with(settings),
        }
        if workspace.study.has_proxies:
            for bandwidth in _nearest_first(BANDWIDTHS, settings.outcome_bridge.bandwidth):
                steps[f"bandwidth {bandwidth:g}"] = map_row(settings, bandwidth)
        stages = Stages(progress, list(steps))
        with listening(stages.report):
            for step, wanted in enumerate(steps.values()):
                if step > 0:
                    stages.advance()
                if any(choice not in self.ready for choice in wanted):
                    self._fit(workspace, wanted)
                    on_news()

    def _has_regressions_of(self, settings: Settings) -> bool:
        """Whether any preview that is ready differs from these settings only in its bridges."""
        bridges: dict[str, Any] = {side: getattr(settings, side) for side in SIDES}
        return any(replace(other, **bridges) == settings for other in self.ready.copy())

    def _fit(self, workspace: Workspace, choices: Sequence[Settings]) -> None:
        """Fit a row of the map, or any one choice of settings."""
        most_splits = max(FEWEST_SPLITS, _MOST_ROWS_TIMES_SPLITS // workspace.study.n)
        fits = cross_fits(workspace, choices[0])[:most_splits]
        side_by_side(lambda fit: fit.contrasts, fits)  # fits and caches the splits' nuisance regressions in parallel
        before = before_bridges(fits)
        if before.needs_bridges:
            self.axes = self.axes or Axes.of(workspace.study)
            previews = _with_bridges(fits, choices, before, self.axes)
        else:
            previews = [_preview(before, before.verdict, [], None)] * len(choices)
        # In one step, so that a reader on another thread finds all of them or none.
        self.ready.update(dict(zip(choices, previews, strict=True)))


def _nearest_first(bandwidths: Iterable[float], chosen: float) -> list[float]:
    return sorted(bandwidths, key=lambda bandwidth: abs(math.log2(bandwidth / chosen)))


def _preview(before: BeforeBridges, verdict: Verdict, ate: Sequence[Linearised], bridges: Bridges | None) -> Preview:
    ate_splits = [split.estimate for split in ate]
    return Preview(verdict, before.late, before.late_set, before.late_splits, ate_splits, bridges)


class _SplitFit(NamedTuple):
    """One split under several choices of settings.

    By side, `values` holds the bridge with shape (choices, rows), and `risks` its held-out risk for each choice.
    `estimates` holds the ATE for each choice.
    """

    values: dict[str, np.ndarray]
    risks: dict[str, np.ndarray]
    estimates: list[Linearised]


def _with_bridges(
    fits: Sequence[CrossFit], choices: Sequence[Settings], before: BeforeBridges, axes: Axes
) -> list[Preview]:
    """Return a preview for each of the choices, which differ at most in their penalty."""
    first = fits[0]
    study = first.study
    penalties = [choice.outcome_bridge.penalty for choice in choices] if len(choices) > 1 else None
    splits = side_by_side(lambda fit: _fit_split(fit, penalties, first), fits)

    profiles = {}
    risks = {}
    for side, letters in INPUTS.items():
        values = _mean_over_splits([split.values[side] for split in splits])
        profiles[side] = axes.profiles(letters, values, study.weights)
        risks[side] = _mean_over_splits([split.risks[side] for split in splits])
    compliers, weighted = _compliers_by_group(fits, splits, axes)
    kernels = _kernels(first, _places(fits, choices[0]), axes)
    landmarks = {side: _landmarks(first, side) for side in SIDES}

    previews = []
    for choice, settings in enumerate(choices):
        bridges = Bridges(
            profiles={side: profiles[side][choice] for side in SIDES},
            compliers=compliers,
            weighted={name: shares[:, choice] for name, shares in weighted.items()},
            risks={side: float(risks[side][choice]) for side in SIDES},
            places=_places(fits, settings),
            kernels=kernels,
            landmarks=landmarks,
        )
        estimates = [split.estimates[choice] for split in splits]
        piv = aggregate_splits(study, estimates, first.aggregation)
        previews.append(_preview(before, before.verdict_given(piv), estimates, bridges))
    return previews


def _mean_over_splits(arrays: Sequence[np.ndarray]) -> np.ndarray:
    """Average one array a split. A shape of (choices, rows) becomes (rows, choices), as sums by group need."""
    mean = reduce(np.add, arrays) / len(arrays)
    return np.ascontiguousarray(mean.T)


def _compliers_by_group(
    fits: Sequence[CrossFit], splits: Sequence[_SplitFit], axes: Axes
) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
    """Return the `compliers` of `Bridges`, each by group; and its `weighted`, each with shape (groups, choices)."""
    study = fits[0].study
    uptake = _mean_over_splits([fit.contrasts.uptake for fit in fits])
    weighted_uptake = _mean_over_splits(
        [split.values["compliance_bridge"] * fit.contrasts.uptake for split, fit in zip(splits, fits, strict=True)]
    )
    complier_share = study.mean(uptake)
    balanced = axes.among(_CRITIC_INPUTS["compliance_bridge"])
    compliers = {axis.name: axis.coarse.shares(uptake, study.weights) / complier_share for axis in balanced}
    weighted = {axis.name: axis.coarse.shares(weighted_uptake, study.weights) for axis in balanced}
    return compliers, weighted


def _fit_split(fit: CrossFit, penalties: Sequence[float] | None, first: CrossFit) -> _SplitFit:
    """Fit both bridges on one split, under each of the penalties; or, if that is None, under the fit's own settings."""
    equations = augmented.equations(fit)
    values = {side: np.atleast_2d(equations.bridge(side, penalties).values()) for side in SIDES}
    outcome_bridge = values["outcome_bridge"]
    compliance_bridge = values["compliance_bridge"]
    contrasts = fit.contrasts
    estimates = [mean_of(fit.study, scores) for scores in augmented.score(contrasts, outcome_bridge, compliance_bridge)]

    residuals = {
        "outcome_bridge": contrasts.outcome - outcome_bridge * contrasts.uptake,
        "compliance_bridge": 1 - compliance_bridge * contrasts.uptake,
    }
    # These row weights even out the strata's compliance. They weight the outcome bridge's equation, and are part of q.
    if fit.compliance_factors is not None:
        residuals["outcome_bridge"] *= fit.compliance_factors
    risks = {side: _held_out_risk(fit, residuals[side], _scoring_features(first, side)) for side in SIDES}
    return _SplitFit(values, risks, estimates)


def _scoring_features(fit: CrossFit, side: str) -> Features:
    """Return the features of the kernel that scores a bridge's residuals.

    It has the median bandwidth whatever the bridge's own, since otherwise two bridges' risks could not be compared.
    """
    return fit.workspace.bridge_features(_CRITIC_INPUTS[side], BridgeSettings(linear_terms=False), fit.draw)


def _held_out_risk(fit: CrossFit, residuals: np.ndarray, scoring: Features) -> np.ndarray:
    """Compute the kernel moment risk of Yao and Yin (2026) on each fold's own rows, and average it over the folds.

    It measures how far a bridge f is from solving its equation E[t − ψᴬf | the critic's inputs] = 0. The target t is 1
    for the compliance bridge. For the outcome bridge, it is the score for the effect of assignment on the outcome.
    `residuals` holds D = t − ψᴬf with shape (choices, rows), where f was fitted without the row's fold. In a fold of m
    rows the risk is

        m⁻² Σᵢ Σⱼ Dᵢ K(i, j) Dⱼ = ‖VᵀD/m‖²,

    where V holds the `scoring` features of the kernel K. The result has one risk for each choice. Held-out tuning
    computes the same inside each training sample, so its choices may differ from the lowest here.
    """
    split = fit.split
    weights = fit.study.weights

    # The rows come in chunks, to bound the memory. Each chunk lies in one subfold, which is a part of one fold.
    def sums_of_chunk(subfold: int, rows: np.ndarray) -> tuple[int, np.ndarray]:
        features = scoring.take(rows)
        weighted = residuals.take(rows, axis=1) * weights[rows]
        fold = subfold // split.subfolds_per_fold
        return fold, weighted.astype(features.dtype) @ features

    moments = np.zeros((split.folds, len(residuals), scoring.width))
    for fold, sums in split.over_chunks(sums_of_chunk):
        moments[fold] += sums
    fold_sizes = np.bincount(split.fold, weights)
    moments /= fold_sizes[:, None, None]
    risk_by_fold = (moments**2).sum(axis=2)
    return risk_by_fold.mean(axis=0)


def _places(fits: Sequence[CrossFit], settings: Settings) -> dict[str, list[Place]]:
    """Return each bridge's place; or, under held-out tuning, the place that each fold of each split chose."""
    places: dict[str, list[Place]] = {side: [] for side in SIDES}
    for side in SIDES:
        if settings.tuning == "fixed":
            bridge = getattr(settings, side)
            places[side].append(Place(bridge.bandwidth, bridge.penalty))
            continue
        for fit in fits:
            risks_by_fold = augmented.equations(fit).risks(side)
            places[side] += [Place(*tuning.best_choice(risks)) for risks in risks_by_fold]
    return places


def _kernels(fit: CrossFit, places: dict[str, list[Place]], axes: Axes) -> list[Likeness]:
    kernels = []
    for side, letters in INPUTS.items():
        for bandwidth in sorted({place.bandwidth for place in places[side]}):
            bridge = replace(kernel_only(getattr(fit.settings, side)), bandwidth=bandwidth)
            kernels.append(Likeness(side, likeness(fit.workspace, axes, letters, bridge)))
    return kernels


def _landmarks(fit: CrossFit, side: str) -> np.ndarray:
    return fit.workspace.bridge_features(INPUTS[side], getattr(fit.settings, side), fit.draw).landmarks
