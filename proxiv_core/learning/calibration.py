"""Raking: the weights nearest to given ones that reproduce known totals (Deville and Särndal, 1992).

It serves the adjustment for missing values (`fitting/incomplete_rows.py`). There the complete rows are weighted to
represent the incomplete ones, and must match them in every total that both record, such as the number assigned.
"""

import numpy as np

from proxiv_core.numerics import NEGLIGIBLE

# With this ridge on the slopes, a total that no weights can reach is only approached. It is a judgement, and is small
# beside the weight of one row, so a total that can be reached is hardly disturbed.
_RIDGE = 0.01

# Raking changes no weight by more than a factor of e³, about 20. It is a judgement, which gives up a total rather than
# rest it on a few rows.
_LARGEST_LOG_CHANGE = 3

_MOST_STEPS = 50  # a guard against looping, since a handful of steps is usual


def raked(weights: np.ndarray, variables: np.ndarray, totals: np.ndarray) -> np.ndarray:
    """Return the weights w·exp(bᵀx), with the slopes b that make the weighted totals of x equal to `totals`.

    `weights` has shape (n,) and `totals` has shape (k,). The `variables` x have shape (k, n), and are standardised but
    for a constant. The slopes are found by Newton's method.
    """
    slopes = np.zeros(len(variables))
    for _ in range(_MOST_STEPS):
        current = weights * np.exp(slopes @ variables)
        shortfall = totals - variables @ current - _RIDGE * slopes
        derivative = (variables * current) @ variables.T + _RIDGE * np.eye(len(variables))
        step = np.linalg.solve(derivative, shortfall)
        # The exponential overshoots easily, so a step may change no log weight by more than 1.
        largest_change = np.abs(step @ variables).max()
        slopes += step / max(largest_change, 1)
        if largest_change < NEGLIGIBLE:
            break
    log_changes = np.clip(slopes @ variables, -_LARGEST_LOG_CHANGE, _LARGEST_LOG_CHANGE)
    return weights * np.exp(log_changes)
