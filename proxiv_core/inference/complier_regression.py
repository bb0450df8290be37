"""Linear regression among compliers, to find how the treatment effect and compliance vary with the covariates.

A *contrast* is each row's unbiased (AIPW) score for what assignment does to a variable: ψᴬ for the treatment taken, and
ψ for an outcome. No one knows which rows are compliers, but for any V from before assignment, mean(ψᴬ·V) estimates the
compliers' mean of V times their share. So a regression among compliers is least squares with ψᴬ for weights, although
some of those are negative.

This file also chooses the regressors T. They hold as much of the covariates as the compliers can give a treatment
effect for. `linear_bridge.py` then adds proxies of a latent trait, to estimate the average effect for everyone.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from proxiv_core.fitting.crossfit import Contrasts
from proxiv_core.fitting.scores import joint_p_value
from proxiv_core.learning import inputs
from proxiv_core.learning.splines import hinges
from proxiv_core.learning.strata import CLEAR_OF_ZERO
from proxiv_core.numerics import COLLINEAR, inverse_gram, least_squares
from proxiv_core.study import Study, Variable

# A level with fewer compliers gets no regressor, because its own effect would be mostly noise. The number is a
# judgement, and trades that noise against the bias of sharing other levels' effect. The checks `small_levels` and
# `few_compliers` warn where that bias may matter.
FEWEST_COMPLIERS = 15
# This keeps the rows that a level needs finite where the estimated complier share is zero or negative.
_SMALLEST_COMPLIER_SHARE = 0.01
# The chance of adding any spline that is not needed. It is a conventional level, which ProxIV's other regressions
# share.
_SPLINE_LEVEL = 0.01


class Regressor(NamedTuple):
    """One regressor's values, of shape (n,), and the names of the covariates that it is made from."""

    values: np.ndarray
    covariates: frozenset[str] = frozenset()


@dataclass(frozen=True, eq=False)
class ComplierRegression:
    """Regression on k regressors T among compliers.

    `uptake` is ψᴬ, of shape (n,). `design` is the design matrix T, of shape (k, n), and `gram` is mean(ψᴬTTᵀ), of shape
    (k, k). `made_from` names the covariates behind each regressor. Below, G is the inverse of `gram`.
    """

    study: Study
    uptake: np.ndarray
    design: np.ndarray
    gram: np.ndarray
    made_from: Sequence[frozenset[str]]

    @classmethod
    def on(cls, study: Study, uptake: np.ndarray, regressors: Sequence[Regressor]) -> Self:
        design = np.array([regressor.values for regressor in regressors], dtype=float)
        gram = design * (uptake * study.weights / study.n) @ design.T
        return cls(study, uptake, design, gram, [regressor.covariates for regressor in regressors])

    def keeping(self, positions: Sequence[int]) -> Self:
        """Return the regression on only some of the regressors. It needs no new sums over the rows."""
        if len(positions) == len(self.design):
            return self
        made_from = [self.made_from[position] for position in positions]
        design = self.design[list(positions)]
        gram = self.gram[np.ix_(positions, positions)]
        return type(self)(self.study, self.uptake, design, gram, made_from)

    def without(self, covariate: str) -> Self:
        """Return the regression without any regressor that is made from this covariate."""
        return self.keeping([position for position, names in enumerate(self.made_from) if covariate not in names])

    def predicted_effect(self, contrast: np.ndarray) -> np.ndarray:
        """Predict each row's treatment effect from T, as TᵀG·mean(Tψ), for an outcome's contrast ψ.

        This is two-stage least squares: the prediction f solves mean[(ψ − fψᴬ)T] = 0. `contrast` has shape (n,) or
        (outcomes, n), and so has the result.
        """
        moments = (contrast * self.study.weights) @ self.design.T / self.study.n
        return moments @ self._inverse_gram @ self.design

    def unexplained(self, contrast: np.ndarray) -> np.ndarray:
        """Return e = ψ − fψᴬ, which is what the predicted effect f leaves of an outcome's contrast ψ."""
        return contrast - self.uptake * self.predicted_effect(contrast)

    def residuals(self, variable: np.ndarray) -> np.ndarray:
        """Return Ṽ = V − TᵀG·mean(TψᴬV): a variable from before assignment, less its regression among compliers."""
        # ψᴬV is the contrast of a made-up outcome on which the treatment's effect is V, so predicting that predicts V.
        return variable - self.predicted_effect(self.uptake * variable)

    @cached_property
    def balancing_weights(self) -> np.ndarray:
        """The weights h = TᵀG·mean(T), with which compliers match everyone in T: mean[(1 − hψᴬ)T] = 0."""
        return self.predicted_effect(np.ones(self.study.n))

    @cached_property
    def imbalance(self) -> np.ndarray:
        """Each row's weight among everyone, less its weight among the balanced compliers: 1 − hψᴬ.

        The mean of V times this is how far everyone's mean of V lies from that of compliers who are like them in T.
        """
        return 1 - self.balancing_weights * self.uptake

    @cached_property
    def _inverse_gram(self) -> np.ndarray:
        return inverse_gram(self.gram)


def regression_on_covariates(study: Study, contrasts: Contrasts, others: Sequence[Regressor]) -> ComplierRegression:
    """Choose the regressors T, and return the regression on them.

    They are a constant, an indicator of each common level of a category, each numeric covariate, the `others` that the
    caller supplies, and a spline in any numeric covariate in which the effect is not linear.
    """
    candidates = [Regressor(np.ones(study.n))]
    numbers = {}
    for covariate in study.complete_covariates:
        if covariate.levels is None:
            numbers[covariate.name] = inputs.number(covariate.values, study.weights, is_proxy=False).values
        else:
            candidates += _common_levels(covariate, fewest_rows(study, contrasts.uptake))
    candidates += [Regressor(values, frozenset([name])) for name, values in numbers.items()]
    candidates += others

    regression = ComplierRegression.on(study, contrasts.uptake, candidates)
    kept = _with_compliers(regression)
    regression = regression.keeping(kept)
    splines = _needed_splines(regression, contrasts.outcome, numbers)
    if not splines:
        return regression
    return ComplierRegression.on(study, contrasts.uptake, [*(candidates[position] for position in kept), *splines])


def fewest_rows(study: Study, uptake: np.ndarray) -> float:
    """Return how many rows a level needs for a regressor of its own, if it complies as often as the whole study."""
    complier_share = float(np.clip(study.mean(uptake), _SMALLEST_COMPLIER_SHARE, 1))
    return FEWEST_COMPLIERS / complier_share


def _common_levels(category: Variable, fewest: float) -> list[Regressor]:
    """Return an indicator of each level with at least `fewest` rows, from the smallest to the largest.

    The rare levels together are then the reference level. If even together they are too few, they join the largest.
    """
    counts = np.bincount(category.values)
    common = [level for level in np.argsort(counts, kind="stable") if counts[level] >= fewest]
    rows_in_rare_levels = counts.sum() - counts[common].sum()
    if rows_in_rare_levels < fewest:
        common = common[:-1]
    return [Regressor(category.values == level, frozenset([category.name])) for level in common]


def _with_compliers(regression: ComplierRegression) -> list[int]:
    """List the positions of the regressors to keep: all but those that vary only among people who hardly ever comply.

    The indicator of a remote village would be one such, and would make mean(ψᴬTTᵀ) nearly singular. So each regressor
    in turn is regressed among compliers on those already kept, and leaves a residual u. The share of compliers where u
    varies is mean(ψᴬu²)/mean(u²). The regressor is dropped if the 95% interval for that share includes zero, and lies
    below the whole study's share. The people whom it marked then take their effect from the others.
    """
    study = regression.study
    uptake = regression.uptake
    design = regression.design
    gram = regression.gram
    overall_share = study.mean(uptake)

    kept = [0]  # the constant
    independent = [0]  # those of the kept that are not collinear with earlier ones
    for position in range(1, len(design)):
        slopes = np.zeros(position)
        slopes[independent] = least_squares(gram[np.ix_(independent, independent)], gram[independent, position])
        residual = design[position] - slopes @ design[:position]
        variation = study.weights * residual**2
        # No regressor has a variance much above 1, so this is on the scale that COLLINEAR expects.
        if variation.mean() > COLLINEAR:
            share = np.average(uptake, weights=variation)
            std_error = np.linalg.norm(variation * (uptake - share)) / variation.sum()
            may_be_zero = share - CLEAR_OF_ZERO * std_error < 0
            is_below_overall = share + CLEAR_OF_ZERO * std_error < overall_share
            if may_be_zero and is_below_overall:
                continue
            independent.append(position)
        kept.append(position)
    return kept


def _needed_splines(
    regression: ComplierRegression, outcome_contrast: np.ndarray, numbers: Mapping[str, np.ndarray]
) -> list[Regressor]:
    """Return a spline in each of the `numbers` (numeric covariates) in which the treatment effect is not linear.

    For a number's spline basis S, the score test is of mean(S̃·e) = 0, where S̃ and e are what the regression leaves of
    S and of the outcome's contrast. It has Bonferroni's correction for the count of numbers.
    """
    study = regression.study
    # The joint test expects scores that are free of the outcome's units.
    unexplained = regression.unexplained(outcome_contrast) / (study.outcome.std() or 1.0)
    splines = []
    for name, values in numbers.items():
        basis = hinges(values)
        p_value = joint_p_value(study, regression.residuals(basis) * unexplained)
        if p_value < _SPLINE_LEVEL / len(numbers):
            splines += [Regressor(hinge, frozenset([name])) for hinge in basis]
    return splines
