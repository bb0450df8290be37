"""The one solver for every bridge: f such that E[t − a·f | the critic's variables] = 0."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import cholesky, solve_triangular

from proxiv_core.learning.features import Features, Patterns
from proxiv_core.learning.folds import Split, Training
from proxiv_core.learning.ridge import Ridge, penalty_matrix


class Terms(NamedTuple):
    """The a and t of an equation, and the t of its adjoint. Each is by row, or by fold and row."""

    slope: np.ndarray
    target: np.ndarray
    adjoint_target: np.ndarray

    def adjoint(self) -> "Terms":
        return Terms(self.slope, self.adjoint_target, self.target)

    def weighted(self, factors: np.ndarray) -> "Terms":
        """The equation with each row weighted by its factor. The adjoint's solution is then a multiple of those."""
        return Terms(factors * self.slope, factors * self.target, self.adjoint_target)


class Moments(NamedTuple):
    """Weighted sums over rows, for bridge features Φ and critic features Ψ. They add up over rows."""

    cross: np.ndarray  # Ψᵀ diag(a) Φ
    critic_gram: np.ndarray  # ΨᵀΨ
    target: np.ndarray  # Ψᵀt
    bridge_gram: np.ndarray  # ΦᵀΦ
    adjoint_target: np.ndarray  # Φᵀt*
    crossed_target: np.ndarray  # Ψᵀt*
    crossed_adjoint_target: np.ndarray  # Φᵀt

    def adjoint(self) -> "Moments":
        """The other bridge's equation, in which Φ and Ψ change places, and so do t and t*."""
        cross, critic_gram, target, bridge_gram, adjoint_target, crossed, crossed_adjoint = self
        return Moments(cross.T, bridge_gram, adjoint_target, critic_gram, target, crossed_adjoint, crossed)


def total(parts: Iterable[Moments]) -> Moments:
    return Moments(*(sum(field[1:], field[0]) for field in zip(*parts, strict=True)))


def subfold_moments(
    bridge: Features,
    critic: Features,
    terms: Terms,
    weights: np.ndarray,
    split: Split,
    training: Training,
    alike: Patterns | None = None,
) -> list[dict[int, Moments]]:
    """For each fold, the moments of each subfold that it trains on, in one pass over the rows."""

    def of_chunk(subfold: int, rows: np.ndarray) -> tuple[int, dict[int, Moments]]:
        folds = [fold for fold, subfolds in enumerate(training) if subfold in subfolds]
        lines = [np.atleast_2d(term[rows] if term.ndim == 1 else term[:, rows][folds]) for term in terms]
        weight = weights[rows]
        if alike:
            rows, weight, means = alike.merged(rows, weight, np.vstack(lines))
            lines = np.split(means, np.cumsum([len(line) for line in lines[:-1]]))
        phi, psi = bridge.take(rows), critic.take(rows)
        # A chunk is multiplied out in the features' own precision, and chunks are added in double precision.
        slopes, *targets, root = (part.astype(phi.dtype, copy=False) for part in (*lines, np.sqrt(weight)))
        if (root != 1).any():
            phi *= root[:, None]
            psi *= root[:, None]
        crosses = [_cross(psi, slope, phi) for slope in slopes]
        (on_critic, crossed), (crossed_adjoint, on_bridge) = (
            [target * root @ side for target in targets] for side in (psi, phi)
        )
        products = (crosses, [_gram(psi)], on_critic, [_gram(phi)], on_bridge, crossed, crossed_adjoint)
        fields = [np.asarray(field, dtype=float) for field in products]
        # A field with one line serves every fold.
        return subfold, {fold: Moments(*(field[i % len(field)] for field in fields)) for i, fold in enumerate(folds)}

    sums: list[dict[int, Moments]] = [{} for _ in training]
    for subfold, parts in split.over_chunks(of_chunk):
        for fold, part in parts.items():
            sums[fold][subfold] = total([sums[fold][subfold], part]) if subfold in sums[fold] else part
    return sums


def solve(moments: Moments, penalties: Sequence[float], critic_penalty: float, has_constant: bool) -> np.ndarray:
    """The saddle point β = (BᵀMB + λI)⁻¹ BᵀMc, by (bridge feature, penalty).

    Here B = Ψᵀdiag(a)Φ/n, c = Ψᵀt/n and M = (ΨᵀΨ/n + κI)⁻¹, for bridge features Φ and critic features Ψ. It is the
    regularised minimax estimator of Yao and Yin (2026) in Nyström features. The penalties are λ·n and κ·n, so n
    cancels between them and the sums.
    """
    gram = moments.critic_gram + penalty_matrix(len(moments.target), critic_penalty, has_constant)
    root = cholesky(gram, lower=True, check_finite=False)
    both = solve_triangular(root, np.column_stack([moments.cross, moments.target]), lower=True, check_finite=False)
    products = both.T @ both
    return Ridge(products[:-1, :-1], products[:-1, -1:], has_constant).path(penalties)


@dataclass(frozen=True, eq=False)
class Bridge:
    """A fitted function for each fold: its features and its coefficients, times any `factors` by row."""

    features: Sequence[Features]
    coefficients: Sequence[np.ndarray]
    split: Split
    factors: np.ndarray | None = None

    def values(self, lag: int = 0) -> np.ndarray:
        """Each row under its own fold's function, or that of the fold `lag` before. Rows are the last axis."""
        out = np.empty((len(self.split.subfold), *self.coefficients[0].shape[1:]))

        def evaluate(subfold: int, rows: np.ndarray) -> None:
            fold = subfold // self.split.subfolds_per_fold - lag
            design = self.features[fold].take(rows)
            out[rows] = design @ self.coefficients[fold].astype(design.dtype)

        list(self.split.over_chunks(evaluate))
        values = np.ascontiguousarray(out.T)
        return values if self.factors is None else values * self.factors


def _gram(features: np.ndarray) -> np.ndarray:
    """With its diagonal raised by more than its rounding, so that collinear columns leave it positive definite."""
    gram = features.T @ features
    gram[np.diag_indices_from(gram)] *= 1 + 100 * np.finfo(gram.dtype).eps
    return gram


def _cross(psi: np.ndarray, slope: np.ndarray, phi: np.ndarray) -> np.ndarray:
    if np.count_nonzero(slope) < len(slope) / 2:
        active = slope != 0
        psi, slope, phi = psi[active], slope[active], phi[active]
    return psi.T @ (phi * slope[:, None])


_STANDS_OUT = 3.0  # times the typical covariate's spread
_MEDIAN_OF_HALF_NORMAL = 0.6745


def unshrink_strong_covariates(moments: Moments, bridge: Features, critic: Features) -> tuple[Moments, np.ndarray]:
    """Undo the shrinkage of the few covariates that plainly drive the effect or compliance.

    Such a covariate's misfit under a constant bridge is over three times the typical one's. Returns the moments with
    those columns scaled up again, and the scale of each of the bridge's columns.
    """
    own, other = np.ones(len(moments.adjoint_target)), np.ones(len(moments.target))
    if bridge.shrinkage == 1 or not moments.cross[0, 0]:
        return moments, own
    columns = critic.shrunk
    spread = np.sqrt(np.maximum(moments.critic_gram.diagonal()[columns], 1e-12))
    is_clear = np.zeros(len(spread), dtype=bool)
    for target in (moments.target, moments.crossed_target):
        # How far each covariate is from satisfying the equation under a constant bridge.
        misfit = np.abs(target - target[0] / moments.cross[0, 0] * moments.cross[:, 0])[columns] / spread
        is_clear |= misfit > _STANDS_OUT * np.median(misfit) / _MEDIAN_OF_HALF_NORMAL
    own[bridge.shrunk] = other[columns] = np.where(is_clear, 1 / bridge.shrinkage, 1)
    scales = (np.outer(other, own), np.outer(other, other), other, np.outer(own, own), own, other, own)
    return Moments(*(field * scale for field, scale in zip(moments, scales, strict=True))), own
