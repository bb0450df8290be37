"""Means of row scores within groups of one study, with their covariance. `subgroups.py` turns them into effects.

A *score* is a number for each row whose mean estimates something, such as the AIPW score for the intention to treat. A
row's *influence* is what it adds to an estimate's error, to first order. `Study.covariance_of_mean` turns influences
into a covariance that allows for the study's strata, clusters and weights.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from proxiv_core.numerics import ROUNDING
from proxiv_core.study import Study

LEFT_OUT = -1  # the code of a row that is in no group


class GroupMeans(NamedTuple):
    """An estimate for each group, and the influence of each row that is in a group on its own group's estimate."""

    estimates: np.ndarray
    influence: np.ndarray


class GroupedRows:
    """The rows of a study, divided into `count` groups.

    `codes` gives each row's group, or `LEFT_OUT`, and `chance_of_own_arm` the probability of the arm that it drew. Both
    have shape (n,). A *cell* is one arm of one group, and is numbered 2 × group + arm. A *unit* is a cluster, or a row
    where there are no clusters.

    `members` marks each group's rows, with shape (count, n). `rows_by_arm` and `units_by_arm` count those of each cell,
    with shape (count, 2).
    """

    def __init__(self, study: Study, chance_of_own_arm: np.ndarray, codes: np.ndarray, count: int) -> None:
        self._study = study
        self._count = count
        self.members = codes == np.arange(count)[:, None]

        # From here on, an array by row holds only the rows that are in a group.
        self._rows = np.flatnonzero(codes != LEFT_OUT)
        self._group = codes[self._rows]
        self._cell = 2 * self._group + study.instrument[self._rows].astype(np.intp)
        self._chance = chance_of_own_arm[self._rows]
        sampling_weights = study.weights[self._rows]
        weights = sampling_weights / self._chance
        self._share_of_cell = weights / self._sum_by_cell(weights)[self._cell]

        self.rows_by_arm = np.bincount(self._cell, minlength=2 * count).reshape(count, 2)
        self.units_by_arm, leverage = self._units_and_leverage()
        # `Study.covariance_of_mean` expects influences on a weighted mean over all the study's rows.
        share_of_study = sampling_weights / study.n
        self._influence_scale = self._share_of_cell / share_of_study / np.sqrt(np.maximum(1 - leverage, ROUNDING))

    def means(self, scores: np.ndarray) -> GroupMeans:
        """Estimate each group's mean score, with each of its arms weighted to stand for all of it (Hájek's estimator).

        By chance, more or fewer of a group are assigned than their probability says. A plain mean of the scores would
        pass that on as noise, and could show 104% complying. So with c the study's mean score, and P the chance of a
        row's own arm, let v = (score − c)·P. The plain mean is then c plus each arm's Σ(v/P) over the group's size. We
        divide by the arm's own Σ(1/P) instead. So the estimate is c + v̄₀ + v̄₁, where v̄ᵣ is the mean of v in the
        group's arm r, weighted by 1/P.

        A row's influence is its share of that weight times v − v̄ᵣ. It is divided by √(1 − h), where the leverage h is
        its unit's share, because a mean of few units lies close to each of them (Bell and McCaffrey, 2002).
        """
        overall_mean = float(self._study.mean(scores))
        values = (scores[self._rows] - overall_mean) * self._chance
        cell_means = self._sum_by_cell(self._share_of_cell * values)
        estimates = overall_mean + cell_means.reshape(self._count, 2).sum(axis=1)
        influence = self._influence_scale * (values - cell_means[self._cell])
        return GroupMeans(estimates, influence)

    def ratios(self, numerators: GroupMeans, denominators: GroupMeans) -> GroupMeans:
        """Estimate each group's ratio θ = a/b of two means. With influences φ_a and φ_b, its own is (φ_a − θφ_b)/b."""
        # A ratio with a denominator of zero is never shown, but it must not spoil the other groups' covariance.
        divisors = np.where(denominators.estimates == 0, 1, denominators.estimates)
        ratios = numerators.estimates / divisors
        influence = (numerators.influence - ratios[self._group] * denominators.influence) / divisors[self._group]
        return GroupMeans(ratios, influence)

    def covariance(self, means: GroupMeans) -> np.ndarray:
        """Return the covariance of the groups' estimates under the study's design, with shape (count, count)."""
        influence = np.zeros((self._count, self._study.n))
        influence[self._group, self._rows] = means.influence
        return self._study.covariance_of_mean(influence)

    def _units_and_leverage(self) -> tuple[np.ndarray, np.ndarray]:
        """Count each cell's units, and give each row its leverage: the share of its cell's weight that its unit has."""
        clusters = self._study.clusters
        if clusters is None:
            return self.rows_by_arm, self._share_of_cell
        # A cluster may reach into several cells, and is then a unit in each.
        cell_count = 2 * self._count
        unit_of_row, unit_labels = pd.factorize(clusters[self._rows] * cell_count + self._cell)
        cell_of_unit = unit_labels % cell_count
        units_by_cell = np.bincount(cell_of_unit, minlength=cell_count)
        share_by_unit = np.bincount(unit_of_row, self._share_of_cell)
        return units_by_cell.reshape(self._count, 2), share_by_unit[unit_of_row]

    def _sum_by_cell(self, values: np.ndarray) -> np.ndarray:
        return np.bincount(self._cell, values, minlength=2 * self._count)
