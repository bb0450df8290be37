"""Fit the outcome bridge μ(W, X) and the compliance bridge q(Z, X) to one pair of equations."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np

from proxiv_core.fitting.crossfit import CrossFit
from proxiv_core.fitting.workspace import kernel_only
from proxiv_core.learning.features import Features
from proxiv_core.learning.folds import Training
from proxiv_core.learning.minimax import (
    Bridge,
    Moments,
    Terms,
    solve,
    subfold_moments,
    total,
    unshrink_strong_covariates,
)
from proxiv_core.learning.runtime import checkpoint
from proxiv_core.learning.tuning import BANDWIDTHS, best_choice, held_out_risk
from proxiv_core.settings import SIDES, BridgeSettings

_OWN_INPUTS = {"outcome_bridge": "WX", "compliance_bridge": "ZX"}
_CRITIC_INPUTS = {"outcome_bridge": "ZX", "compliance_bridge": "WX"}
# One kernel scores every candidate; otherwise the risks of two bandwidths could not be compared.
_VALIDATION_KERNEL = BridgeSettings(bandwidth=1.0, linear_terms=False)


@dataclass(frozen=True, eq=False)
class Equations:
    """`make_terms` gives a, the t for μ and the t for q. `name` tells these equations from others.

    With the strata's compliance `factors` h, the compliance bridge is h times a function of Z and X. Both equations
    are then solved with h·a for a, and with h·t for μ's t.
    """

    fit: CrossFit
    name: Hashable
    training: Training
    make_terms: Callable[[], Terms]
    factors: np.ndarray | None = None

    def __post_init__(self) -> None:
        given, factors = self.make_terms, self.factors
        object.__setattr__(self, "make_terms", cache(given if factors is None else lambda: given().weighted(factors)))
        object.__setattr__(self, "name", (self.name, factors is not None))

    def bridges(self) -> tuple[Bridge, Bridge]:
        return self.bridge(SIDES[0]), self.bridge(SIDES[1])

    def bridge(self, side: str, penalties: Sequence[float] | None = None) -> Bridge:
        """With `penalties`, a whole path: the bridge's values then have a line for each."""
        features, coefficients = [], []
        for fold, chosen in enumerate(self._choices(side)):
            moments = self._moments(chosen)[fold]
            own, critic = (self._features(letters[side], chosen) for letters in (_OWN_INPUTS, _CRITIC_INPUTS))
            moments, scale = unshrink_strong_covariates(moments if side == SIDES[0] else moments.adjoint(), own, critic)
            path = solve(moments, penalties or [chosen.penalty], chosen.critic_penalty, chosen.linear_terms)
            path *= scale[:, None]
            features.append(own)
            coefficients.append(path if penalties else path[:, 0])
        return Bridge(features, coefficients, self.fit.split, self.factors if side == SIDES[1] else None)

    def risks(self, side: str) -> np.ndarray:
        """Held-out moment risk by fold, bandwidth and penalty, from each fold's training rows alone."""
        given: BridgeSettings = replace(getattr(self.fit.settings, side), bandwidth=1.0, penalty=1.0)
        return self.fit.cached(("risks", self.name, self.training, side, given), lambda: self._risks(side, given))

    def _choices(self, side: str) -> list[BridgeSettings]:
        given = getattr(self.fit.settings, side)
        if self.fit.settings.tuning == "fixed":
            return [given] * len(self.training)
        best = map(best_choice, self.risks(side))
        return [replace(given, bandwidth=bandwidth, penalty=penalty) for bandwidth, penalty in best]

    def _features(self, letters: str, bridge: BridgeSettings) -> Features:
        return self.fit.workspace.bridge_features(letters, bridge, self.fit.draw)

    def _by_subfold(self, side: str, bridge: BridgeSettings, critic: BridgeSettings) -> list[dict[int, Moments]]:
        checkpoint()
        return subfold_moments(
            self._features(_OWN_INPUTS[side], bridge),
            self._features(_CRITIC_INPUTS[side], critic),
            self.make_terms() if side == SIDES[0] else self.make_terms().adjoint(),
            self.fit.study.weights,
            self.fit.split,
            self.training,
            self.fit.workspace.bridge_patterns(bridge, critic),
        )

    def _moments(self, bridge: BridgeSettings) -> list[Moments]:
        """μ's moments by fold. Their adjoints are q's, so two bridges with one kernel share the work."""
        return self.fit.cached(
            ("moments", self.name, self.training, kernel_only(bridge)),
            lambda: [total(subfolds.values()) for subfolds in self._by_subfold(SIDES[0], bridge, bridge)],
        )

    def _risks(self, side: str, given: BridgeSettings) -> np.ndarray:
        subfold_weights = np.bincount(self.fit.split.subfold, self.fit.study.weights)
        by_bandwidth = []
        as_given: dict[str, Any] = {"kernel": given.kernel, "normal_scores": given.normal_scores}
        for bandwidth in BANDWIDTHS:
            candidate = replace(given, bandwidth=bandwidth)
            fitting = self._by_subfold(side, candidate, candidate)
            validation = self._by_subfold(side, candidate, replace(_VALIDATION_KERNEL, **as_given))
            by_bandwidth.append(
                [
                    held_out_risk(*pair, subfold_weights, given.critic_penalty, given.linear_terms)
                    for pair in zip(fitting, validation, strict=True)
                ]
            )
        return np.swapaxes(by_bandwidth, 0, 1)
