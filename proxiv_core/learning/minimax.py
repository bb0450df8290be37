"""The one solver for every bridge: it finds a function f such that E[t − a·f | the critic's variables] = 0.

A *bridge* carries the compliers' effect to everyone. It is a function of the covariates X and of one of two noisy
proxies, W and Z, of a latent trait. Each row has a known *target* t and *slope* a. For the default estimator's outcome
bridge, they are the row's signals of what assignment does to its outcome and to its treatment, so f stands in for the
treatment's effect (`estimators/augmented.py`).

The equation cannot be solved by regression, because f is a function of some variables (W and X, for the outcome
bridge) while the condition is on others (Z and X). So f plays against a *critic* g, a function of those others, which
looks for any direction in which the residual t − a·f does not average zero:

    min over f, max over g, of   mean[(t − a·f)·g − g²/2] − κ‖g‖²/2 + λ‖f‖²/2.

This is the regularised minimax estimator of Yao and Yin (2026). Both functions are linear in their features
(regressors), Φ for the bridge and Ψ for the critic, and λ and κ are ridge penalties on their coefficients. So the
solution has a closed form in a few sums over the rows (`Moments`, `solve`). It is two-stage least squares of t on a·Φ,
with Ψ as the instruments and a ridge penalty at each stage.

Bridges come in pairs. The *adjoint* of an equation has the same a and a target t* of its own, and its bridge and critic
have exchanged their variables. One pass over the rows gives the sums for both.

Bridges are cross-fitted. The rows are dealt into *subfolds*, and each fold's bridge learns from a set of subfolds
outside that fold, which `training` lists (`folds.py`).
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

import numpy as np
from scipy.linalg import cholesky, solve_triangular

from proxiv_core.learning.distinct_rows import DistinctRows
from proxiv_core.learning.features import Features
from proxiv_core.learning.folds import Split, Training
from proxiv_core.learning.ridge import penalty_matrix, ridge_path

# A Gram matrix's diagonal is raised by this many units of its last digit, which is more than its rounding. Collinear
# features then leave it positive definite even in single precision.
_ROUNDING_UNITS = 100


class MomentCondition(NamedTuple):
    """The a (`slope`) and the t (`target`) of an equation E[t − a·f | …] = 0, and the t* of its adjoint.

    Each has shape (n,), or (folds, n) if each fold has its own version, from regressions that never saw that fold.
    """

    slope: np.ndarray
    target: np.ndarray
    adjoint_target: np.ndarray

    def adjoint(self) -> "MomentCondition":
        return MomentCondition(self.slope, target=self.adjoint_target, adjoint_target=self.target)

    def weighted(self, factors: np.ndarray) -> "MomentCondition":
        """Weight each row of this equation by a factor h, which evens out the strata (`strata_in_bridges.py`).

        The adjoint becomes E[t* − a·h·f | …] = 0, so the bridge that it describes is h times its solution f.
        """
        return MomentCondition(factors * self.slope, factors * self.target, self.adjoint_target)


class Moments(NamedTuple):
    """The weighted sums over some rows that an equation and its adjoint need. Those of separate rows add up.

    The bridge has b features Φ, and the critic has c features Ψ. The last two sums serve only `shrinkage.py`.
    """

    cross: np.ndarray  # Ψᵀdiag(a)Φ, of shape (c, b)
    critic_gram: np.ndarray  # ΨᵀΨ, (c, c)
    target: np.ndarray  # Ψᵀt, (c,)
    bridge_gram: np.ndarray  # ΦᵀΦ, (b, b)
    adjoint_target: np.ndarray  # Φᵀt*, (b,)
    crossed_target: np.ndarray  # Ψᵀt*, (c,)
    crossed_adjoint_target: np.ndarray  # Φᵀt, (b,)

    def adjoint(self) -> "Moments":
        """Return the sums of the adjoint equation, in which Φ and Ψ change places, and so do t and t*."""
        return Moments(
            cross=self.cross.T,
            critic_gram=self.bridge_gram,
            target=self.adjoint_target,
            bridge_gram=self.critic_gram,
            adjoint_target=self.target,
            crossed_target=self.crossed_adjoint_target,
            crossed_adjoint_target=self.crossed_target,
        )

    def plus(self, other: "Moments") -> "Moments":
        return Moments(*(first + second for first, second in zip(self, other, strict=True)))


def total(parts: Iterable[Moments]) -> Moments:
    """Add up the moments of separate sets of rows."""
    return reduce(Moments.plus, parts)


def solve(moments: Moments, penalties: Sequence[float], critic_penalty: float, has_constant: bool) -> np.ndarray:
    """Return the bridge's coefficients at the saddle point for each penalty, as (bridge features, penalties):

        β = (BᵀMB + λI)⁻¹·BᵀMc,   where   B = Ψᵀdiag(a)Φ/n,   c = Ψᵀt/n,   M = (ΨᵀΨ/n + κI)⁻¹.

    The `penalties` are λ·n and the `critic_penalty` is κ·n, so n cancels between them and the sums. With
    `has_constant`, neither function's first feature is penalised.
    """
    critic_gram = moments.critic_gram + penalty_matrix(len(moments.target), critic_penalty, has_constant)
    # If M⁻¹ = LLᵀ, this is the ridge regression of L⁻¹c on L⁻¹B.
    root = cholesky(critic_gram, lower=True, check_finite=False)
    whitened = solve_triangular(root, np.column_stack([moments.cross, moments.target]), lower=True, check_finite=False)
    products = whitened.T @ whitened
    return ridge_path(gram=products[:-1, :-1], cross=products[:-1, -1], penalties=penalties, has_constant=has_constant)


def subfold_moments(
    bridge: Features,
    critic: Features,
    condition: MomentCondition,
    weights: np.ndarray,
    split: Split,
    training: Training,
    distinct: DistinctRows | None = None,
) -> list[dict[int, Moments]]:
    """For each fold, return the moments of each subfold that it trains on, from one pass over the rows.

    If `distinct` says which rows have the same features, those are merged first, which only saves time.
    """

    def moments_of_chunk(subfold: int, rows: np.ndarray) -> tuple[int, dict[int, Moments]]:
        folds = [fold for fold, subfolds in enumerate(training) if subfold in subfolds]
        parts = [_versions(values, folds, rows) for values in condition]
        row_weights = weights[rows]
        if distinct is not None:
            rows, row_weights, parts = distinct.merged(rows, row_weights, parts)
        by_fold = _moments_of_rows(bridge.take(rows), critic.take(rows), parts, row_weights, len(folds))
        return subfold, dict(zip(folds, by_fold, strict=True))

    result: list[dict[int, Moments]] = [{} for _ in training]
    for subfold, by_fold in split.over_chunks(moments_of_chunk):
        for fold, of_chunk in by_fold.items():
            so_far = result[fold].get(subfold)
            result[fold][subfold] = of_chunk if so_far is None else so_far.plus(of_chunk)
    return result


def _versions(values: np.ndarray, folds: list[int], rows: np.ndarray) -> np.ndarray:
    """Return these rows' values for each of these folds, as (folds, rows), or as (1, rows) if all folds share them."""
    if values.ndim == 1:
        return values[None, rows]
    return values[:, rows][folds]


def _moments_of_rows(
    bridge: np.ndarray, critic: np.ndarray, condition: Sequence[np.ndarray], weights: np.ndarray, n_folds: int
) -> list[Moments]:
    """Multiply out the moments of some rows for each fold. `bridge` is Φ and `critic` is Ψ, and both are overwritten.

    `condition` holds the `_versions` of a, t and t*. A sum that all folds share is computed once. The products are in
    the features' own precision, but are returned in double precision, in which the chunks are added up.
    """
    slopes, targets, adjoint_targets = (part.astype(bridge.dtype, copy=False) for part in condition)
    # Every sum has two factors that are features or targets, so each of those takes the root of the weight.
    root_weights = np.sqrt(weights).astype(bridge.dtype, copy=False)
    if (root_weights != 1).any():
        bridge *= root_weights[:, None]
        critic *= root_weights[:, None]
    targets = targets * root_weights
    adjoint_targets = adjoint_targets * root_weights

    def for_each_fold(versions: Sequence[np.ndarray] | np.ndarray) -> list[np.ndarray]:
        in_double = [np.asarray(version, dtype=float) for version in versions]
        return in_double * n_folds if len(in_double) == 1 else in_double

    sums = (  # in the order of the fields of Moments
        for_each_fold([_cross(critic, slope, bridge) for slope in slopes]),
        for_each_fold([_gram(critic)]),
        for_each_fold(targets @ critic),
        for_each_fold([_gram(bridge)]),
        for_each_fold(adjoint_targets @ bridge),
        for_each_fold(adjoint_targets @ critic),
        for_each_fold(targets @ bridge),
    )
    return [Moments(*of_fold) for of_fold in zip(*sums, strict=True)]


def _gram(features: np.ndarray) -> np.ndarray:
    gram = features.T @ features
    gram[np.diag_indices_from(gram)] *= 1 + _ROUNDING_UNITS * np.finfo(gram.dtype).eps
    return gram


def _cross(critic: np.ndarray, slope: np.ndarray, bridge: np.ndarray) -> np.ndarray:
    """Return Ψᵀdiag(a)Φ. If a is mostly zero, as when it is a multiple of the treatment, those rows are skipped."""
    if np.count_nonzero(slope) < len(slope) / 2:
        is_active = slope != 0
        return critic[is_active].T @ (bridge[is_active] * slope[is_active, None])
    return critic.T @ (bridge * slope[:, None])


@dataclass(frozen=True, eq=False)
class Bridge:
    """A cross-fitted bridge: for each fold, the features and the coefficients of the function fitted without it.

    A fold's coefficients have shape (features,), or (features, penalties) for a path of several penalties. The
    bridge's value in a row is that function times the row's h in `factors`, if any (`MomentCondition.weighted`).
    """

    features: Sequence[Features]
    coefficients: Sequence[np.ndarray]
    split: Split
    factors: np.ndarray | None = None

    def values(self, lag: int = 0) -> np.ndarray:
        """Evaluate each row with its own fold's function, or with that of the fold `lag` places before it.

        The result has shape (n,), or (penalties, n) for a path. Only `estimators/efficient.py` needs a lag.
        """
        by_row = np.empty((len(self.split.subfold), *self.coefficients[0].shape[1:]))

        def evaluate(subfold: int, rows: np.ndarray) -> None:
            fold = (subfold // self.split.subfolds_per_fold - lag) % self.split.folds
            design = self.features[fold].take(rows)
            by_row[rows] = design @ self.coefficients[fold].astype(design.dtype)

        list(self.split.over_chunks(evaluate))  # the list only makes the lazy iterator run
        values = np.ascontiguousarray(by_row.T)
        return values if self.factors is None else values * self.factors
