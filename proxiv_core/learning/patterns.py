"""Rows that are alike in every input. With discrete data most are, and their features need computing only once."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from proxiv_core.learning.inputs import Input


class Patterns(NamedTuple):
    """`of_row` numbers each row's pattern, and `examples` holds a row of each."""

    of_row: np.ndarray
    examples: np.ndarray

    def merged(self, rows: np.ndarray, weights: np.ndarray, lines: np.ndarray) -> tuple[np.ndarray, ...]:
        """One row for each pattern among `rows`, with their total weight and their weighted mean of each line."""
        position, found = pd.factorize(self.of_row[rows])
        totals = np.bincount(position, weights)
        return (
            self.examples[found],
            totals,
            np.array([np.bincount(position, weights * line) for line in lines]) / totals,
        )


def patterns(inputs: Sequence[Input], n: int) -> Patterns | None:
    """None unless that at least halves the rows."""
    of_row = np.zeros(n, dtype=np.int64)
    for item in inputs:
        position, found = pd.factorize(item.values)
        of_row, seen = pd.factorize(of_row * len(found) + position)
        if len(seen) > n / 2:
            return None
    examples = np.zeros(of_row.max() + 1, dtype=int)
    examples[of_row] = np.arange(n)
    return Patterns(of_row, examples)
