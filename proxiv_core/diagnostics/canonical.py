"""How many hidden traits two sets of proxies share, and how strongly they measure them."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from proxiv_core.study import Study

_CLEAR_F = 10
_MOST_TRAITS = 6


@dataclass(frozen=True, eq=False)
class Directions:
    """Each side reduced to a line a trait, strongest first.

    `strength` is the weakest line's F, less what choosing among many terms adds by chance. `selection_bias` is how
    far that choice may have moved a covariance, in standard errors.
    """

    left: np.ndarray
    right: np.ndarray
    strength: float
    selection_bias: float

    @classmethod
    def of(cls, study: Study, z: np.ndarray, w: np.ndarray, uptake: np.ndarray, surplus: np.ndarray) -> Self:
        """`z` and `w` are uncorrelated terms. The mean of `surplus` × W is how far everyone lies from the compliers."""
        left, right, roots = _canonical(study, z * uptake, w)
        rank, strengths = 1, _discounted(roots, len(z), len(w))
        if len(roots) > 1:
            # Compliance is one more sign of a trait, and one that the proxies miss is the kind that matters.
            scale = np.sqrt(study.mean(uptake**2) / max(study.mean(surplus**2), 1e-6))
            with_compliance = _canonical(study, np.vstack([z * uptake, scale * surplus]), w)[2]
            clearest = np.maximum(strengths, _discounted(with_compliance, len(z) + 1, len(w))[: len(roots)])
            rank += int(np.cumprod(clearest[1:] >= _CLEAR_F).sum())
        spare = len(z) + len(w) - 2 * rank
        bias = min(_chance_root(len(z) - rank + 1, len(w) - rank + 1), spare / max(roots[:rank].min(), 1e-9))
        return cls(left[:rank] @ z, right[:rank] @ w, float(strengths[:rank].min()), float(bias))


def _canonical(study: Study, left: np.ndarray, right: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The singular vectors of the two sides' cross moments, and each pair's t statistic."""
    u, _, v = np.linalg.svd(left * study.weights @ right.T, full_matrices=False)
    u, v = u.T[:_MOST_TRAITS], v[:_MOST_TRAITS]
    scores = (u @ left) * (v @ right)
    means = study.mean(scores)
    variances = study.covariance_of_mean(scores - means[:, None]).diagonal()
    return u, v, np.abs(means) / np.sqrt(np.maximum(variances, 1e-20))


def _discounted(roots: np.ndarray, rows: int, columns: int) -> np.ndarray:
    return np.array([max(root - _chance_root(rows - k, columns - k), 0) ** 2 for k, root in enumerate(roots)])


def _chance_root(rows: int, columns: int) -> float:
    """The largest singular value of a matrix of pure noise exceeds a single cell's by about this."""
    return float(np.sqrt(rows) + np.sqrt(columns) - 2)
