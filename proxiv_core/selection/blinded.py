"""The study with its outcome hidden, and the regression on its covariates that every test of a candidate uses.

A *candidate* is a column that might serve as a proxy, which is an earlier measure of a latent trait that drives
compliance. Choosing proxies with the outcome in view could bias the estimate, so the search never sees it.

R is the arm (the instrument), π the probability of being assigned, and A the treatment. ψᴬ, called `uptake`, is each
row's augmented inverse-probability-weighted (AIPW) score for the effect of R on A. It acts as a noisy indicator of
being a complier.

Throughout this package, an array of k variables has shape (k, n), with one entry on its last axis for each of the
study's n rows. A variable is zero wherever it was not recorded, and a boolean array `rows`, of shape (n,), marks the
rows to use.
"""

from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from proxiv_core.estimators import wald
from proxiv_core.fitting.scores import Estimate, interval
from proxiv_core.fitting.splits import cross_fits
from proxiv_core.fitting.workspace import Workspace
from proxiv_core.learning.features import linear_features
from proxiv_core.learning.runtime import stream
from proxiv_core.learning.splines import with_splines
from proxiv_core.numerics import COLLINEAR, least_squares, whitening
from proxiv_core.settings import Settings
from proxiv_core.study import Roles, Study, build_study

# With fewer rows than this for each regressor, the splines are left out. It is a judgement: they would use up so many
# degrees of freedom that little of a candidate would remain to be tested.
_ROWS_PER_REGRESSOR = 3


def without_proxies(roles: Roles) -> Roles:
    """Return the roles without proxies, placebos (earlier columns kept for checks) or a record of a search."""
    return replace(roles, treatment_proxies=(), outcome_proxies=(), placebos=(), suggested_from=())


def blind_study(table: pd.DataFrame, roles: Roles) -> Study:
    """Build the study with noise in place of the outcome, so that neither its values nor its gaps can sway a choice.

    The study's `row_labels` are positions in the table.
    """
    is_not_outcome = [str(name) != roles.outcome for name in table.columns]
    table = table.loc[:, is_not_outcome].reset_index(drop=True)
    table[roles.outcome] = stream(0, "no outcome").random(len(table))

    # A coding of the real outcome does not apply to the noise, and a candidate has no role to be coded for.
    has_role = {name for _, name in roles.assignments()} - {roles.outcome}
    categorical = [name for name in roles.categorical if name in has_role]
    counts_as_one = {name: level for name, level in roles.counts_as_one.items() if name in has_role}
    return build_study(table, replace(roles, categorical=categorical, counts_as_one=counts_as_one))


class CovariateAdjustment:
    """Regressions on a study's covariates, and the first stage that says who complies.

    The regressors are a constant, an indicator for each level of a category, and a spline in each number. So two
    columns that merely bend with age in the same way do not pass for measures of one trait.

    Attributes
    ----------
    uptake : ndarray of shape (n,)
        ψᴬ, each row's AIPW score for the first stage. Its mean is the share of compliers, and mean(V·ψᴬ)/mean(ψᴬ) is
        the mean of V among compliers.
    propensity : ndarray of shape (n,)
        π, each row's known or estimated probability of assignment.
    """

    def __init__(self, study: Study) -> None:
        workspace = Workspace(study)
        # One random split into folds is enough for choosing proxies, where an analysis would average several.
        [fit] = cross_fits(workspace, Settings(repeats=1))
        self.study = study
        self.uptake = wald.contrasts(fit).uptake
        self.propensity = fit.propensity(fit.training, nested=False)

        regressors = _covariate_regressors(workspace)
        self._covariate_of = [regressor.covariate for regressor in regressors]
        self._regressors = np.array([regressor.values for regressor in regressors], dtype=float)
        self._gram = self._regressors * study.weights @ self._regressors.T / study.n

    def residuals(self, variables: np.ndarray, rows: np.ndarray, excluding: Collection[str]) -> np.ndarray:
        """Return the residuals of k variables from their weighted regression on the covariates, in the marked rows.

        `excluding` names the covariates to leave out, because they are being tried as proxies. The result has the shape
        (k, n) of `variables`, and is zero in the other rows.
        """
        weights = self.study.weights / self.study.n
        # Few rows are usually unmarked, so it is quicker to take them out of the whole Gram matrix than to start again.
        unmarked = self._regressors[:, ~rows]
        gram = self._gram - unmarked * weights[~rows] @ unmarked.T
        cross = self._regressors @ (variables * (weights * rows)).T

        # A search solves hundreds of these. A ridge copes with collinear regressors far faster than `least_squares`.
        is_used = np.array([covariate not in excluding for covariate in self._covariate_of])
        ridge = COLLINEAR * np.eye(is_used.sum())
        slopes = np.zeros_like(cross)
        slopes[is_used] = np.linalg.solve(gram[np.ix_(is_used, is_used)] + ridge, cross[is_used])
        return (variables - slopes.T @ self._regressors) * rows

    def whitened_residuals(self, variables: np.ndarray, rows: np.ndarray, excluding: Collection[str]) -> np.ndarray:
        """Return uncorrelated variables of variance 1 that span those residuals. There are none if nothing varies."""
        residuals = self.residuals(variables, rows, excluding)
        weights = self.study.weights
        covariance = residuals * weights @ residuals.T / (weights @ rows)
        return whitening(covariance) @ residuals

    def uptake_given(self, variables: np.ndarray) -> np.ndarray:
        """Return ψᴬ adjusted for these variables V too, as the analysis would adjust it if they were its proxies.

        Since assignment R is random, V·(R − π)/(π(1 − π)) has a mean of zero. Taking off the part of ψᴬ that it
        predicts therefore removes noise and adds no bias.
        """
        study = self.study
        arm_weights = (study.instrument - self.propensity) / (self.propensity * (1 - self.propensity))
        control_variates = variables * arm_weights
        weighted = control_variates * study.weights
        centred_uptake = self.uptake - study.mean(self.uptake)
        slopes = least_squares(weighted @ control_variates.T, weighted @ centred_uptake)
        return self.uptake - slopes @ control_variates

    def compliance_scores(self, variable: np.ndarray, rows: np.ndarray, uptake: np.ndarray) -> np.ndarray:
        """Return row scores whose mean is the change in the chance of complying with one standard deviation of V.

        That change is cov(V, ψᴬ)/sd(V). The variable V must have a mean of zero in the marked rows.
        """
        weights = self.study.weights * rows
        standard_deviation = np.sqrt(np.average(variable**2, weights=weights)) or 1
        centred_uptake = uptake - np.average(uptake, weights=weights)
        return variable / standard_deviation * centred_uptake * rows

    def mean(self, scores: np.ndarray, rows: np.ndarray) -> Estimate:
        """Estimate the mean of the scores in the marked rows, with its interval under the study's design."""
        study = self.study
        share_marked = study.mean(rows)
        mean = float(study.mean(scores) / share_marked)
        influence = (scores - mean * rows) / share_marked
        return interval(study, mean, float(np.sqrt(study.covariance_of_mean(influence))))


class _Regressor(NamedTuple):
    covariate: str | None  # None for the constant
    values: np.ndarray
    is_spline: bool = False


def _covariate_regressors(workspace: Workspace) -> list[_Regressor]:
    study = workspace.study
    regressors = [_Regressor(None, np.ones(study.n))]
    for covariate, encoded in zip(study.complete_covariates, workspace.inputs("X"), strict=True):
        if covariate.levels is None:
            features = with_splines(linear_features([encoded]), [encoded])
            _constant, linear, *splines = features.take(np.arange(study.n)).T
            regressors.append(_Regressor(covariate.name, linear))
            regressors += [_Regressor(covariate.name, spline, is_spline=True) for spline in splines]
        else:
            _reference, *levels = np.unique(encoded.values)
            regressors += [_Regressor(covariate.name, encoded.values == level) for level in levels]
    if study.n < _ROWS_PER_REGRESSOR * len(regressors):
        return [regressor for regressor in regressors if not regressor.is_spline]
    return regressors
