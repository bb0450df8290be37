"""The variance of a mean whose weights were calibrated, so that complete rows also represent incomplete ones.

The *cohort* is everyone who was assigned and could have been recorded. Some of them lack the treatment, or a proxy (a
measure of the latent trait), and so cannot be scored. The complete rows, which are called *kept* or *donors* here, then
get extra weight to stand for them. A *pattern* is a set of incomplete rows that lack the same columns. For each
pattern, `fitting/` chooses the extra weights so that the donors match the pattern's own totals of the columns that it
does record.

That makes the estimate a regression estimator, as in survey sampling, so its variance comes from regression residuals.
This module turns each kept row's *influence* (its value of the estimate's influence function) into scores for the whole
cohort. `Design.covariance`, in `variance.py`, then gives the variance of their sum.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from proxiv_core.numerics import inverse_gram
from proxiv_core.study.variance import Design


@dataclass(frozen=True, eq=False)
class CalibratedPattern:
    """One pattern of incomplete rows, and how the complete rows were weighted to match its totals of p regressors.

    Attributes
    ----------
    rows : ndarray of shape (cohort rows,)
        The rows that have this pattern.
    donor_weights : ndarray of shape (kept rows,)
        The extra weight that each complete row carries for this pattern.
    donor_regressors : ndarray of shape (p, kept rows)
        The regressors in the complete rows.
    weighted_regressors : ndarray of shape (p, the pattern's rows)
        The regressors in the pattern's own rows, times those rows' sampling weights.
    """

    rows: np.ndarray
    donor_weights: np.ndarray
    donor_regressors: np.ndarray
    weighted_regressors: np.ndarray

    def slopes(self, influence: np.ndarray) -> np.ndarray:
        """Regress k influences, of shape (k, kept rows), on the regressors under the donor weights. Returns (k, p)."""
        return influence * self.donor_weights @ self.donor_regressors.T @ self._inverse_gram

    @cached_property
    def _inverse_gram(self) -> np.ndarray:
        return inverse_gram(self.donor_regressors * self.donor_weights @ self.donor_regressors.T)


@dataclass(frozen=True, eq=False)
class Calibration:
    """How the `kept` rows of a cohort, which has this `design`, were weighted to represent each of the `patterns`."""

    design: Design
    kept: np.ndarray
    patterns: tuple[CalibratedPattern, ...]

    def totals(self, influence: np.ndarray) -> np.ndarray:
        """Turn k influences, of shape (k, kept rows), into weighted scores for the cohort's `Design.covariance`.

        Let φ be an influence, w the sampling weights, and for each pattern let d be the donor weights and β the slopes
        of φ on its p regressors x. Then the scores, of shape (k, cohort rows), are

            w·βᵀx                                             for an incomplete row, with its own pattern's β;
            w·φ + Σ over patterns of d·(φ − βᵀx)·√(m/(m − p))   for each of the m complete rows.

        So what the regressors predict counts for the incomplete rows themselves, and the donors carry only the rest.
        The square root restores the variance that fitting p slopes takes from the residuals.
        """
        n_kept = influence.shape[1]
        scores = np.zeros((len(influence), len(self.kept)))
        scores_of_kept = influence * self.design.weights[self.kept]
        for pattern in self.patterns:
            slopes = pattern.slopes(influence)
            scores[:, pattern.rows] = slopes @ pattern.weighted_regressors
            residuals = influence - slopes @ pattern.donor_regressors
            small_sample_factor = np.sqrt(n_kept / (n_kept - len(pattern.donor_regressors)))
            scores_of_kept += residuals * pattern.donor_weights * small_sample_factor
        scores[:, self.kept] = scores_of_kept
        # The caller divides the total by the number of kept rows, but this mean is over the whole cohort. Multiplying
        # by the share kept makes up the difference.
        return scores * self.kept.mean()
