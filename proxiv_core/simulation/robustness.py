"""The fifth experiment of Yao and Yin (2026): which estimators survive which wrong models.

Their four estimators rest on up to four fitted functions: the outcome bridge μ, the compliance bridge q, the assignment
probability π, and the efficient estimator's regression ν. Each is either fitted flexibly, and so is right, or held
constant, and so is wrong. That makes a grid of 16 cells.
"""

from itertools import product
from typing import NamedTuple

import numpy as np

from proxiv_core.estimators import adjoint, doubly_robust, efficient
from proxiv_core.fitting.crossfit import CrossFit
from proxiv_core.fitting.paper_moments import HeldOut, equations, signed_weight
from proxiv_core.fitting.scores import Linearised, mean_of, without_interval
from proxiv_core.learning.features import linear_features
from proxiv_core.learning.folds import Training
from proxiv_core.learning.minimax import Bridge


class Cell(NamedTuple):
    """Whether each function is right. The fields' names are stored in the results of a run."""

    mu: bool
    q: bool
    pi: bool
    nu: bool


RIGHT_OR_WRONG = list(product((True, False), repeat=2))  # for a pair of functions
CELLS = [Cell(*bridges, *others) for bridges, others in product(RIGHT_OR_WRONG, repeat=2)]
GRID_METHODS = ("piv_primal", "piv_adjoint", "piv_dr", "piv_efficient")


def cell_name(cell: Cell) -> str:
    flexible = [function for function, is_right in cell._asdict().items() if is_right]
    return f"flexible: {' '.join(flexible) or 'none'}"


def bridges_in_words(mu: bool, q: bool) -> str:
    if mu == q:
        return f"both bridges {_right_or_wrong(mu)}"
    return "compliance bridge wrong" if mu else "outcome bridge wrong"


def propensity_in_words(pi: bool, nu: bool) -> str:
    """Say whether π and ν are right. The page calls ν the backup, since its use is to make up for a wrong π."""
    return f"π {_right_or_wrong(pi)}, backup {_right_or_wrong(nu)}"


def _right_or_wrong(is_right: bool) -> str:
    return "right" if is_right else "wrong"


def should_be_right(method: str, cell: Cell) -> bool:
    """Whether the paper's theory says that this estimator is consistent in this cell."""
    has_a_bridge = cell.mu or cell.q
    return {
        "piv_primal": cell.mu,
        "piv_adjoint": cell.q and cell.pi,
        "piv_dr": has_a_bridge and cell.pi,
        "piv_efficient": has_a_bridge and (cell.pi or cell.nu),
    }[method]


def grid_estimates(known: CrossFit, estimated: CrossFit) -> dict[tuple[str, str], Linearised]:
    """Compute all four estimators in every cell, by method and the cell's name.

    `known` and `estimated` are the same split of one sample, with π given and with π estimated. The bridges are always
    fitted with the given π, so that a wrong π cannot make them wrong too. Only the scores take the cell's π.
    """
    study = known.study
    split = known.split
    # The efficient estimator keeps a further fold out of its bridges, for its regression.
    usual = _WorkingModels.fit(known, estimated, split.training())
    for_efficient = _WorkingModels.fit(known, estimated, split.three_way_training())
    outcome = split.own(known.centred_outcome(split.training()))

    estimates = {}
    for mu, q in RIGHT_OR_WRONG:
        effect = usual.outcome_bridge[mu].values()
        weight = usual.compliance_bridge[q].values()
        efficient_bridges = (for_efficient.outcome_bridge[mu], for_efficient.compliance_bridge[q])
        efficient_effect = for_efficient.outcome_bridge[mu].values()
        pseudo_outcome = efficient.pseudo_outcome(known, efficient_bridges, lag=0)
        regression = _regressions(known, efficient_bridges)
        for pi, nu in RIGHT_OR_WRONG:
            rows = HeldOut(effect, weight, signed_weight(study.instrument, usual.propensity[pi]), outcome)
            efficient_scores = efficient.score(
                study.instrument, efficient_effect, pseudo_outcome, regression[nu], for_efficient.propensity[pi]
            )
            name = cell_name(Cell(mu, q, pi, nu))
            estimates["piv_primal", name] = without_interval(study, effect)
            estimates["piv_adjoint", name] = without_interval(study, adjoint.score(rows))
            estimates["piv_dr", name] = mean_of(study, doubly_robust.score(rows, study.treatment))
            estimates["piv_efficient", name] = mean_of(study, efficient_scores)
    return estimates


class _WorkingModels(NamedTuple):
    """The bridges, and each row's held-out π. Each is there as the right model (True) and as the wrong one (False)."""

    outcome_bridge: dict[bool, Bridge]
    compliance_bridge: dict[bool, Bridge]
    propensity: dict[bool, np.ndarray]

    @classmethod
    def fit(cls, known: CrossFit, estimated: CrossFit, training: Training) -> "_WorkingModels":
        split = known.split
        system = equations(known, training)
        flexible_outcome, flexible_compliance = system.bridges()

        # The constant that solves E[t − a·f] = 0 is mean(t)/mean(a), in each fold's training rows.
        condition = system.condition()
        mean_slope = known.training_means(condition.slope, training)

        def constant_bridge(target: np.ndarray) -> Bridge:
            constants = known.training_means(target, training) / mean_slope
            only_a_constant = [linear_features([])] * len(training)
            return Bridge(only_a_constant, list(constants[:, None]), split)

        share_assigned = known.training_means(known.study.instrument, training)
        return cls(
            outcome_bridge={True: flexible_outcome, False: constant_bridge(condition.target)},
            compliance_bridge={True: flexible_compliance, False: constant_bridge(condition.adjoint_target)},
            propensity={True: split.own(estimated.propensity(training)), False: share_assigned[split.fold]},
        )


def _regressions(fit: CrossFit, bridges: tuple[Bridge, Bridge]) -> dict[bool, np.ndarray]:
    """Fit ν on the fold after each row's own: flexibly (True), and as one constant (False). Each has shape (2, n)."""
    split = fit.split
    pseudo_outcome = efficient.pseudo_outcome(fit, bridges, lag=1)
    next_folds = tuple(split.subfolds_of(fold + 1) for fold in range(split.folds))
    constant = fit.training_means(pseudo_outcome, next_folds)[split.fold]
    return {True: efficient.pooled_regression(fit, pseudo_outcome), False: np.array([constant, constant])}
