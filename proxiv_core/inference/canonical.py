"""How many latent traits two sets of proxies share, and how strongly they measure them."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy.special import ndtri

from proxiv_core.study import Study
from proxiv_core.study.design import WEAK_F

_POSSIBLE_F = 6
_NEGLIGIBLE = 0.15  # of the first trait's F


class Signals(NamedTuple):
    """By row: ψᴬ; the weight among everyone less that among compliers; and ψʸ less what the covariates explain."""

    uptake: np.ndarray
    surplus: np.ndarray
    effect: np.ndarray


@dataclass(frozen=True, eq=False)
class Directions:
    """Each side reduced to a line for each trait that cannot be ruled out, strongest first.

    `strengths` are the F's of the traits that clearly show. With t the statistic of a direction's covariance, and k
    and l terms on the two sides to choose it from, F = (t − (√k + √l − 2) − luck of the search)². That takes off what
    choosing adds by chance, and leaves t² for one given pair. `luck` is how far the choices may have raised the
    weakest covariance, in standard errors.
    """

    left: np.ndarray
    right: np.ndarray
    strengths: list[float]
    luck: float

    def sides(self, exchanged: bool) -> tuple[np.ndarray, np.ndarray]:
        """The treatment side, then the outcome side."""
        return (self.right, self.left) if exchanged else (self.left, self.right)

    @classmethod
    def of(
        cls,
        study: Study,
        z: np.ndarray,
        w: np.ndarray,
        signals: Signals,
        most_traits: int,
        has_levels: bool,
        searched: float,
    ) -> Self:
        """`z` and `w` are uncorrelated terms, by (term, row). `searched` is the luck of the search for the proxies."""
        left, right, roots = _canonical(study, z * signals.uptake, w, most_traits)
        strengths = _discounted(roots, len(z), len(w))
        clear = possible = 1
        if len(strengths) > 1:
            further = _further_traits(study, z, w, signals, strengths)
            clear += int(np.cumprod(further > WEAK_F).sum())
            # Only a strong first trait shows that a second, left unseen, is small beside it.
            doubtful = min(_POSSIBLE_F, _NEGLIGIBLE * strengths[0]) if strengths[0] >= WEAK_F else -np.inf
            possible += int(np.cumprod(further > doubtful).sum())
        spare = len(z) + len(w) - 2 * possible
        chance = _chance_root(len(z) - possible + 1, len(w) - possible + 1)
        # Scores for named levels only approximate the trait, however many rows there are.
        bias = chance if has_levels else min(chance, spare / max(roots[:possible].min(), 1e-9))
        paid = np.maximum(np.sqrt(strengths[:clear]) - searched, 0) ** 2
        return cls(left[:possible] @ z, right[:possible] @ w, paid.tolist(), float(bias + searched))


def luck_of_search(candidates: int, used: int = 2) -> float:
    """How many standard errors the best of many pairs gains by chance, where `used` of the candidates became proxies.

    It is the expected largest of K standard normals (Blom, 1958), for the K pairs that the unused candidates and one
    pair could form. So it is zero where every candidate is used.
    """
    pool = max(candidates - used, 0) + 2
    pairs = pool * (pool - 1) / 2
    return float(ndtri((pairs - 0.375) / (pairs + 0.25)))


def strongest_pair(study: Study, z: np.ndarray, w: np.ndarray, uptake: np.ndarray) -> tuple[np.ndarray, float]:
    """For one proxy a side: the line that each is reduced to, and their F."""
    left, right, roots = _canonical(study, z * uptake, w, most=1)
    return np.array([left[0] @ z, right[0] @ w]), float(_discounted(roots, len(z), len(w))[0])


def _further_traits(study: Study, z: np.ndarray, w: np.ndarray, signals: Signals, strengths: np.ndarray) -> np.ndarray:
    """The evidence for each. Compliance and the effect are two more signs of a trait, and of the kind that matters."""

    def with_line(terms: np.ndarray, line: np.ndarray, others: np.ndarray) -> np.ndarray:
        scale = np.sqrt(study.mean(signals.uptake**2) / max(study.mean(line**2), 1e-300))
        roots = _canonical(study, np.vstack([terms * signals.uptake, scale * line]), others, len(strengths))[2]
        return _discounted(roots, len(terms) + 1, len(others))[1 : len(strengths)]

    with_both = with_line(z, signals.surplus, w) + with_line(w, signals.effect, z) - strengths[1:]
    return np.maximum(with_both, strengths[1:])


def _canonical(
    study: Study, left: np.ndarray, right: np.ndarray, most: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The first `most` singular vectors of the two sides' cross moments, and each pair's t statistic."""
    u, _, v = np.linalg.svd(left * study.weights @ right.T, full_matrices=False)
    u, v = u.T[:most], v[:most]
    scores = (u @ left) * (v @ right)
    means = study.mean(scores)
    variances = study.covariance_of_mean(scores - means[:, None]).diagonal()
    return u, v, np.abs(means) / np.sqrt(np.maximum(variances, 1e-20))


def _discounted(roots: np.ndarray, rows: int, columns: int) -> np.ndarray:
    return np.array([max(root - _chance_root(rows - k, columns - k), 0) ** 2 for k, root in enumerate(roots)])


def _chance_root(rows: int, columns: int) -> float:
    """The largest singular value of a matrix of pure noise exceeds a single cell's by about this."""
    return float(np.sqrt(rows) + np.sqrt(columns) - 2)
