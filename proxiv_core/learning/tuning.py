"""Choosing a bridge's bandwidth and penalty by the held-out kernel moment risk of Yao and Yin (2026).

A *bridge* f is a function of the covariates and of one proxy of a latent trait, which carries the compliers' effect to
everyone. It must solve E[t − a·f | the other proxy, covariates] = 0, where t and a are known for each row: for example,
signals of what assignment does to the row's outcome and to its treatment. `minimax.py` fits f by penalised two-stage
least squares on kernel features. The instruments are the features of the *critic*, a function of the other proxy and
the covariates.

A candidate is judged by how far its residuals t − a·f, in rows that it never saw, still depend on the critic's inputs.
Those rows are a *subfold*, one of the parts of a cross-fitting fold's training sample. `Equations.risks`
(`fitting/bridges.py`) loops over `BANDWIDTHS`, since each needs new features, and calls `held_out_risk` for each.
`best_choice` then reads the whole table. All this runs only with `Settings(tuning="held_out")`.
"""

import numpy as np

from proxiv_core.learning.minimax import Moments, solve, total
from proxiv_core.numerics import NEGLIGIBLE

# The candidates. A bandwidth is a multiple of the median distance between two rows' inputs. A penalty is the bridge's
# ridge penalty λ times the number of rows n, so that one grid suits every n. The paper does not give its grids, so
# these are our judgement. They lie on both sides of the defaults in `BridgeSettings`.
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

    Each subfold is held out in turn, and the bridge f = Φβ, with features Φ, is fitted to the others. If it leaves the
    residuals D = t − a·f in the m held-out rows, the risk is m⁻² ΣᵢΣⱼ Dᵢ·K(i, j)·Dⱼ, for a kernel K in the critic's
    inputs. K is not the critic's own kernel, which changes with the candidate's bandwidth. It is the same for all
    candidates, so that their risks can be compared. With K's features V, the risk needs no m × m matrix, since it is

        ‖VᵀD/m‖²,   where   VᵀD = Vᵀt − Vᵀdiag(a)Φ·β.

    Parameters
    ----------
    fitting
        For each subfold, the sums over its rows from which β is solved, with the candidate's own critic.
    validation
        The same sums with V in the critic's place. So `target` is Vᵀt, and `cross` is Vᵀdiag(a)Φ.
    subfold_weights
        Each subfold's m. It is the total of its rows' sampling weights, which is their count in an unweighted study.
    critic_penalty
        The critic's ridge penalty, times n. It stays as set, since the search is only over the two settings that limit
        how freely the bridge itself can bend.
    has_constant
        Whether the first feature of the bridge and of the critic is a constant, which is not penalised.
    """
    risks = []
    for held_out, moments in validation.items():
        of_others = total(part for subfold, part in fitting.items() if subfold != held_out)
        coefficients = solve(of_others, PENALTIES, critic_penalty, has_constant)
        # VᵀD/m, with a column for each penalty.
        mean_violations = (moments.target[:, None] - moments.cross @ coefficients) / subfold_weights[held_out]
        risks.append((mean_violations**2).sum(axis=0))
    return np.mean(risks, axis=0)


def best_choice(risk: np.ndarray) -> tuple[float, float]:
    """Return the bandwidth and the penalty with the lowest risk, from risks of shape (bandwidths, penalties)."""
    # Without numeric inputs all bandwidths tie, and then the first must win whatever the rounding.
    is_lowest = risk <= risk.min() * (1 + NEGLIGIBLE)
    bandwidth_position, penalty_position = np.argwhere(is_lowest)[0]
    return BANDWIDTHS[bandwidth_position], PENALTIES[penalty_position]
