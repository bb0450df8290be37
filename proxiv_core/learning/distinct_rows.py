"""Groups of identical rows, which let a model compute its regressors once for a group and not for every row.

Rows are identical if they have the same value of every proxy and covariate, as most do where those are discrete.
Grouping them saves time and memory, and changes no fit.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd


class DistinctRows(NamedTuple):
    """The groups of rows that are alike. `group` numbers each row's group, and `examples` holds one row of each."""

    group: np.ndarray
    examples: np.ndarray

    def merged(
        self, rows: np.ndarray, weights: np.ndarray, variables: Sequence[np.ndarray]
    ) -> tuple[np.ndarray, np.ndarray, list[np.ndarray]]:
        """Replace these m rows by one for each of the g groups among them, leaving weighted sums as they were.

        `weights` has shape (m,), and each array in `variables` has shape (k, m). The result is the groups' example
        rows, their total weights, and their weighted means of the variables, each array of which has shape (k, g).
        """
        position, groups = pd.factorize(self.group[rows])
        total_weights = np.bincount(position, weights)
        means = []
        for array in variables:
            totals = np.array([np.bincount(position, weights * values) for values in array])
            means.append(totals / total_weights)
        return self.examples[groups], total_weights, means


def distinct_rows(columns: Sequence[np.ndarray], n: int) -> DistinctRows | None:
    """Group the n rows by their values in all these columns. Return None if that would not at least halve them."""
    group = np.zeros(n, dtype=np.int64)
    for values in columns:
        codes, distinct_values = pd.factorize(values)
        # Split each group by this column's values, and number the new groups from 0 so that the codes stay small.
        group, combinations = pd.factorize(group * len(distinct_values) + codes)
        if len(combinations) > n / 2:
            return None
    examples = np.zeros(group.max() + 1, dtype=int)
    # Each group keeps whichever of its rows is written last, and any of them will do.
    examples[group] = np.arange(n)
    return DistinctRows(group, examples)
