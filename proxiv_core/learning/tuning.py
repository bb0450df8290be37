"""Choosing a bridge's bandwidth and penalty by the held-out kernel moment risk of Yao and Yin (2026)."""

import numpy as np

from proxiv_core.learning.minimax import Moments, solve, total
from proxiv_core.numerics import NEGLIGIBLE

# The candidates, as multiples of the median distance and as λ·n. The paper does not give its grids, so these are our
# judgement. They lie on both sides of the defaults in `BridgeSettings`.
BANDWIDTHS = (0.5, 1.0, 2.0, 4.0)
PENALTIES = (0.01, 0.03, 0.1, 0.3, 1.0, 3.0, 10.0, 30.0)


def held_out_risk(
    fitting: dict[int, Moments],
    validation: dict[int, Moments],
    subfold_weights: np.ndarray,
    critic_penalty: float,
    has_constant: bool,
) -> np.ndarray:
    """Cross-validate each of `PENALTIES` within one training sample, and return their mean risks.

    Each subfold is held out in turn. If the bridge fitted to the others leaves the residuals D = t − a·f in its m rows,
    the risk is m⁻² ΣᵢΣⱼ Dᵢ·K(i, j)·Dⱼ, for a fixed kernel K in the critic's inputs. With that kernel's features V, it
    equals ‖VᵀD/m‖², so no m × m matrix is formed.

    Both dictionaries are by subfold. `fitting` holds the moments against the bridge's own critic, and `validation`
    holds those against V. `subfold_weights` are the subfolds' sizes m.
    """
    risks = []
    for held_out, moments in validation.items():
        of_others = total(part for subfold, part in fitting.items() if subfold != held_out)
        coefficients = solve(of_others, PENALTIES, critic_penalty, has_constant)
        mean_violations = (moments.target[:, None] - moments.cross @ coefficients) / subfold_weights[held_out]
        risks.append((mean_violations**2).sum(axis=0))
    return np.mean(risks, axis=0)


def best_choice(risk: np.ndarray) -> tuple[float, float]:
    """Return the bandwidth and the penalty with the lowest risk, from risks of shape (bandwidths, penalties)."""
    # Without numeric inputs all bandwidths tie, and then the first must win whatever the rounding.
    is_lowest = risk <= risk.min() * (1 + NEGLIGIBLE)
    row, column = np.argwhere(is_lowest)[0]
    return BANDWIDTHS[row], PENALTIES[column]
