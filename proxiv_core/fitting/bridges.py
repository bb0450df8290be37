"""Fitting a pair of bridges to their equations, in each fold of a split.

The outcome bridge μ(W, X) and the compliance bridge q(Z, X) solve

    E[t − a·μ | Z, X] = 0        E[t* − a·q | W, X] = 0,

Here X are the covariates, and W and Z are two noisy proxies of a latent trait. The bridge μ stands in for a person's
treatment effect, and q says how many people a complier represents. Each estimator supplies its own row values a, t and
t*. In the default one, a and t are signals of what assignment does to the treatment and to the outcome, and t* is 1.

`learning/minimax.py` solves each equation against a *critic*, a function of the variables that it conditions on. So one
bridge's critic has the other bridge's inputs, and the same sums over the rows (the *moments*) serve both: the second
equation is the first one's *adjoint*. This module gathers the features (regressors) and the settings. A *split* is one
random partition of the rows into folds, each of one or two *subfolds*, and `CrossFit` holds it.
"""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace

import numpy as np

from proxiv_core.fitting.crossfit import CrossFit
from proxiv_core.fitting.workspace import kernel_only
from proxiv_core.learning.features import Features
from proxiv_core.learning.folds import Training
from proxiv_core.learning.minimax import Bridge, MomentCondition, Moments, solve, subfold_moments, total
from proxiv_core.learning.runtime import checkpoint
from proxiv_core.learning.shrinkage import spare_strong_covariates
from proxiv_core.learning.tuning import BANDWIDTHS, best_choice, held_out_risk
from proxiv_core.settings import SIDES, BridgeSettings

_OUTCOME_SIDE, _COMPLIANCE_SIDE = SIDES
_BRIDGE_INPUTS = {_OUTCOME_SIDE: "WX", _COMPLIANCE_SIDE: "ZX"}
_CRITIC_INPUTS = {_OUTCOME_SIDE: "ZX", _COMPLIANCE_SIDE: "WX"}


class Equations:
    """One estimator's pair of bridge equations, on one split. A `side` is the name of a bridge's field in `Settings`.

    Parameters
    ----------
    name
        What tells these equations from another estimator's in the cache.
    training
        For each fold, the subfolds that its bridges are fitted to.
    make_condition
        It gives a, t and t*, and is called only if the cache lacks their moments.
    factors
        Row weights h that even out the strata's compliance, if there are any (`learning/strata_in_bridges.py`). The
        compliance bridge is then h times a function of Z and X, and the equations take h·a for a and h·t for t.
    """

    def __init__(
        self,
        fit: CrossFit,
        name: Hashable,
        training: Training,
        make_condition: Callable[[], MomentCondition],
        factors: np.ndarray | None = None,
    ) -> None:
        self._fit = fit
        self._training = training
        self._make_condition = make_condition
        self._factors = factors
        self._cache_key = (name, factors is not None, training)
        self._condition: MomentCondition | None = None

    def condition(self) -> MomentCondition:
        """Return the a, t and t* that are solved for, with any factors applied."""
        if self._condition is None:
            condition = self._make_condition()
            self._condition = condition if self._factors is None else condition.weighted(self._factors)
        return self._condition

    def bridges(self) -> tuple[Bridge, Bridge]:
        """Fit the outcome bridge and the compliance bridge."""
        return self.bridge(_OUTCOME_SIDE), self.bridge(_COMPLIANCE_SIDE)

    def bridge(self, side: str, penalties: Sequence[float] | None = None) -> Bridge:
        """Fit one bridge in every fold. If `penalties` are given, fit it with each of them in place of its own."""
        shrinkage = self._fit.workspace.shrinkage
        features_by_fold = []
        coefficients_by_fold = []
        for fold, settings in enumerate(self._settings_by_fold(side)):
            features = self._features(_BRIDGE_INPUTS[side], settings)
            critic_features = self._features(_CRITIC_INPUTS[side], settings)
            moments = self._moments_by_fold(settings)[fold]
            if side == _COMPLIANCE_SIDE:
                moments = moments.adjoint()
            # The covariates' slopes are shrunk, but a few that plainly matter are spared (`learning/shrinkage.py`).
            moments, column_scales = spare_strong_covariates(moments, features, critic_features, shrinkage)
            path = solve(moments, penalties or [settings.penalty], settings.critic_penalty, features.has_constant)
            path *= column_scales[:, None]
            features_by_fold.append(features)
            coefficients_by_fold.append(path if penalties else path[:, 0])
        factors = self._factors if side == _COMPLIANCE_SIDE else None
        return Bridge(features_by_fold, coefficients_by_fold, self._fit.split, factors)

    def risks(self, side: str) -> np.ndarray:
        """Return a bridge's held-out risks (`learning/tuning.py`) as (folds, bandwidths, penalties).

        A fold's risks come from its training rows alone.
        """
        # The bridge's own bandwidth and penalty play no part, so they are blanked out of the cache key.
        settings = replace(getattr(self._fit.settings, side), bandwidth=1.0, penalty=1.0)
        return self._fit.cached(("risks", self._cache_key, side, settings), lambda: self._risks(side, settings))

    def _settings_by_fold(self, side: str) -> list[BridgeSettings]:
        given = getattr(self._fit.settings, side)
        if self._fit.settings.tuning == "fixed":
            return [given] * len(self._training)
        choices = [best_choice(of_fold) for of_fold in self.risks(side)]
        return [replace(given, bandwidth=bandwidth, penalty=penalty) for bandwidth, penalty in choices]

    def _features(self, inputs: str, settings: BridgeSettings) -> Features:
        return self._fit.workspace.bridge_features(inputs, settings, self._fit.draw)

    def _moments_by_fold(self, settings: BridgeSettings) -> list[Moments]:
        """Return the outcome bridge's moments. Their adjoints serve a compliance bridge with the same kernel."""

        def compute() -> list[Moments]:
            by_fold = self._subfold_moments(_OUTCOME_SIDE, bridge=settings, critic=settings)
            return [total(by_subfold.values()) for by_subfold in by_fold]

        return self._fit.cached(("moments", self._cache_key, kernel_only(settings)), compute)

    def _subfold_moments(self, side: str, bridge: BridgeSettings, critic: BridgeSettings) -> list[dict[int, Moments]]:
        checkpoint()
        return subfold_moments(
            self._features(_BRIDGE_INPUTS[side], bridge),
            self._features(_CRITIC_INPUTS[side], critic),
            self.condition() if side == _OUTCOME_SIDE else self.condition().adjoint(),
            self._fit.study.weights,
            self._fit.split,
            self._training,
            self._fit.workspace.distinct_rows_for(bridge, critic),
        )

    def _risks(self, side: str, settings: BridgeSettings) -> np.ndarray:
        subfold_weights = np.bincount(self._fit.split.subfold, self._fit.study.weights)
        # One kernel scores every candidate, since otherwise the risks of two bandwidths could not be compared.
        validation_kernel = BridgeSettings(
            kernel=settings.kernel, bandwidth=1.0, linear_terms=False, normal_scores=settings.normal_scores
        )
        by_bandwidth = []
        for bandwidth in BANDWIDTHS:
            candidate = replace(settings, bandwidth=bandwidth)
            fitting_by_fold = self._subfold_moments(side, bridge=candidate, critic=candidate)
            validation_by_fold = self._subfold_moments(side, bridge=candidate, critic=validation_kernel)
            by_fold = [
                held_out_risk(fitting, validation, subfold_weights, settings.critic_penalty, settings.linear_terms)
                for fitting, validation in zip(fitting_by_fold, validation_by_fold, strict=True)
            ]
            by_bandwidth.append(by_fold)
        return np.swapaxes(by_bandwidth, 0, 1)
