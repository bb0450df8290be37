"""The regressors T of the linear bridge: as much of the covariates as the compliers can give an effect for."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from proxiv_core.fitting.crossfit import Contrasts
from proxiv_core.fitting.scores import joint_p_value
from proxiv_core.learning import inputs
from proxiv_core.learning.splines import hinges
from proxiv_core.learning.strata import CLEAR_OF_ZERO
from proxiv_core.study import Study, Variable

FEWEST_COMPLIERS = 15  # a level with fewer cannot carry an effect of its own
_SPLINE_LEVEL = 0.01  # the chance of taking any spline that is not needed
_COLLINEAR = 1e-9  # no term's variance is above 1, so one with less left than this is made of the others


class Term(NamedTuple):
    """One regressor, by row, and the names of the covariates that it is made from."""

    values: np.ndarray
    covariates: frozenset[str] = frozenset()


def linear_terms(study: Study, contrasts: Contrasts, background: Sequence[Term]) -> list[Term]:
    """A constant, each common level, each number, the proxies' `background`, and any spline that the effect needs."""
    terms, numbers = [Term(np.ones(study.n))], {}
    for variable in study.complete_covariates:
        if variable.levels is None:
            numbers[variable.name] = inputs.number(variable.values, study.weights, is_proxy=False).values
        else:
            terms += _common_levels(variable, fewest_rows(study, contrasts.uptake))
    terms += [Term(values, frozenset([name])) for name, values in numbers.items()]
    terms = _with_compliers(study, contrasts.uptake, [*terms, *background])
    return terms + _needed_splines(study, contrasts, terms, numbers)


def fewest_rows(study: Study, uptake: np.ndarray) -> float:
    """How many rows a level needs for a term of its own."""
    return FEWEST_COMPLIERS / float(np.clip(study.mean(uptake), 0.01, 1))


def _common_levels(variable: Variable, fewest: float) -> list[Term]:
    """An indicator of each, with the largest last. A rare level's effect would be pure noise."""
    counts = np.bincount(variable.values)
    common = [level for level in np.argsort(counts, kind="stable") if counts[level] >= fewest]
    if counts.sum() - counts[common].sum() < fewest:
        # Too few rows are left over to stand alone, so they join the largest level.
        common = common[:-1]
    return [Term(variable.values == level, frozenset([variable.name])) for level in common]


def _with_compliers(study: Study, uptake: np.ndarray, terms: Sequence[Term]) -> list[Term]:
    """Without the terms that vary only among people who hardly ever comply, such as one remote level's indicator.

    The bridge inverts mean(ψᴬTTᵀ), which such a term makes nearly singular. Each term in turn is regressed among
    compliers on those that were kept, and leaves f. The share of compliers where f varies is mean(ψᴬf²)/mean(f²). The
    term goes if that share cannot be told from zero, and is clearly below everyone's. The people whom it marked then
    take their effect from the others.
    """
    design = np.array([term.values for term in terms], dtype=float)
    gram = design * (uptake * study.weights / study.n) @ design.T
    overall_share = study.mean(uptake)
    kept, independent = [terms[0]], [0]
    for position in range(1, len(terms)):
        slopes = np.zeros(position)
        slopes[independent] = np.linalg.lstsq(gram[np.ix_(independent, independent)], gram[independent, position])[0]
        leverage = study.weights * (design[position] - slopes @ design[:position]) ** 2
        if leverage.mean() > _COLLINEAR:
            share = np.average(uptake, weights=leverage)
            margin = CLEAR_OF_ZERO * np.linalg.norm(leverage * (uptake - share)) / leverage.sum()
            if share - margin < 0 and share + margin < overall_share:
                continue
            independent.append(position)
        kept.append(terms[position])
    return kept


def _needed_splines(
    study: Study, contrasts: Contrasts, terms: Sequence[Term], numbers: Mapping[str, np.ndarray]
) -> list[Term]:
    """A spline in each number with which the effect bends, by a score test of the straight lines."""
    psi_y, psi_a = contrasts
    straight = np.array([term.values for term in terms], dtype=float)
    weighted = straight * (psi_a * study.weights / study.n)
    inverse = np.linalg.pinv(weighted @ straight.T, rcond=1e-9, hermitian=True)
    unexplained = psi_y - psi_a * (inverse @ (straight @ (psi_y * study.weights)) / study.n @ straight)
    unexplained /= study.outcome.std() or 1.0
    needed = []
    for name, values in numbers.items():
        spline = hinges(values)
        beyond_straight = spline - spline @ weighted.T @ inverse @ straight
        if joint_p_value(study, beyond_straight * unexplained) < _SPLINE_LEVEL / len(numbers):
            needed += [Term(hinge, frozenset([name])) for hinge in spline]
    return needed
