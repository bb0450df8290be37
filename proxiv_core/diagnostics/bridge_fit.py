"""Whether the headline's two bridges solve their equations on rows that they never saw."""

import numpy as np

from proxiv_core.diagnostics.check import Check
from proxiv_core.fitting.inference import Estimate, joint_p_value
from proxiv_core.learning.features import linear_features
from proxiv_core.learning.inputs import Input, normal_scores
from proxiv_core.study import Study
from proxiv_core.wording import plain, plain_p

_LEVEL = 0.01  # several checks are read at once, so each is strict about what counts as a failure
_MOST_TESTS = 8
_RETUNE = "On the Tuning page, lower λ or the bandwidth and see whether the estimate moves."


def equation_p_value(study: Study, residual: np.ndarray, critic: list[Input]) -> float:
    """Test that a held-out residual is uncorrelated with a few functions of the critic's inputs."""
    return joint_p_value(study, _test_functions(study, critic) * residual)


def equation_check(side: str, p_value: float) -> Check:
    passed = p_value >= _LEVEL
    return Check(
        f"{side}_bridge_misfit",
        f"The {side} bridge, on held-out rows",
        passed,
        f"Its errors show {'no clear' if passed else 'a'} pattern in the other proxy and the covariates "
        f"({plain_p(p_value)}).",
        "Nothing to change; a small misfit can go unseen."
        if passed
        else f"One right bridge is enough, but the interval needs both to be close. {_RETUNE}",
    )


def agreement_check(primal: float, adjoint: float, headline: Estimate) -> Check:
    """A rule of thumb, since the primal estimate has no standard error of its own."""
    passed = abs(primal - adjoint) <= 2 * headline.std_error
    first, second = (plain(value, headline.std_error) for value in (primal, adjoint))
    return Check(
        "bridges_disagree",
        "Primal against adjoint",
        passed,
        f"The headline's outcome bridge alone gives {first}, and its compliance bridge alone {second}: "
        f"{'less' if passed else 'more'} than two standard errors apart.",
        "Nothing to change; weak proxies can make both wrong alike." if passed else f"One bridge fits badly. {_RETUNE}",
    )


def _test_functions(study: Study, critic: list[Input]) -> np.ndarray:
    """A constant, each numeric proxy's rank and its square, and the leading directions of everything else."""
    functions = [np.ones(study.n)]
    others = []
    for item in critic:
        if item.is_proxy and item.shares is None:
            rank = normal_scores(item.values, study.weights)
            functions += [rank, rank**2 - 1]
        elif item.is_proxy:
            functions += list(item.linear_terms(np.arange(study.n)).T[:2])
        else:
            others.append(item)
    terms = linear_features(others).take(np.arange(study.n))[:, 1:]
    values, vectors = np.linalg.eigh(terms.T * study.weights @ terms / study.n)
    leading = vectors[:, values > 1e-6][:, ::-1][:, :3]
    return np.array([*functions, *(terms @ leading).T][:_MOST_TESTS])
