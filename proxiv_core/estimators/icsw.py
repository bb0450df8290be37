"""`icsw`: inverse compliance score weighting (Aronow and Carnegie, 2013).

A probit for uptake in each arm gives each row's compliance score c. The estimate is two-stage least squares with
weights 1/max(c, floor), over the probability of the row's arm. The floor is the scores' n^−0.275 quantile.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit, ndtr

from proxiv_core.fitting.crossfit import PROPENSITY_FLOOR, CrossFit
from proxiv_core.fitting.scores import Estimate, Linearised, interval, with_interval
from proxiv_core.fitting.workspace import ranks_proxies
from proxiv_core.learning import binary_regression as glm
from proxiv_core.learning.bootstrap import resample_counts
from proxiv_core.learning.features import beside, linear_features
from proxiv_core.learning.ridge import penalty_matrix
from proxiv_core.learning.runtime import checkpoint, stream
from proxiv_core.study import Study

# With more rows the bootstrap only repeats the delta method, at two hundred times the cost.
BOOTSTRAPPED_ROWS = 5000
_RIDGE = 0.01  # only so that separated or collinear data have a finite maximum
_LOWEST_SCORE = 0.01  # a difference of two probits can be negative even at the truncation point


class _Regression(NamedTuple):
    """A fitted probit or logit, and its linear predictor for every row."""

    batch: glm.Batch
    link: glm.Link
    predictor: np.ndarray

    def pull(self, sensitivity: np.ndarray) -> np.ndarray:
        """How each row's log weight moves the estimate through this fit, given how each row's predictor moves it."""
        design, response, weights, _ = self.batch
        sign = 2 * response - 1
        _, slope, curvature = self.link(sign * self.predictor)
        hessian = design.T * (weights * curvature) @ design + penalty_matrix(design.shape[1], _RIDGE, True)
        return weights * sign * slope * (design @ np.linalg.solve(hessian, sensitivity @ design))


class _Procedure:
    """The whole estimator as a function of row weights, so that a resample is a new set of weights."""

    def __init__(self, fit: CrossFit) -> None:
        self._study = study = fit.study
        everyone = np.arange(study.n)
        self._design = linear_features(fit.workspace.inputs("ZWX", ranks_proxies(fit.settings))).take(everyone)
        self._covariates = linear_features(fit.workspace.inputs("X")).take(everyone)
        self._propensity = fit.propensity(fit.training, nested=False)
        self._responses = np.column_stack([study.instrument, study.treatment, study.outcome - study.outcome.mean()])
        self._starts: dict[str, np.ndarray] = {}

    def __call__(self, weights: np.ndarray, with_influence: bool = False) -> Linearised:
        study, rows = self._study, np.flatnonzero(weights)
        design, weights, instrument = self._design[rows], weights[rows], study.instrument[rows]
        probits, uptake = {}, []
        for arm in (0, 1):
            taken = study.treatment[rows][instrument == arm]
            if len(np.unique(taken)) < 2:
                uptake.append(np.full(len(rows), taken.max(initial=0)))
            else:
                batch = (design, study.treatment[rows], weights * (instrument == arm), 0.0)
                probits[arm] = self._regress(f"uptake {arm}", batch, glm.probit)
                uptake.append(ndtr(probits[arm].predictor))
        compliance, level = uptake[1] - uptake[0], study.n**-0.275
        floor = max(np.quantile(compliance, level, weights=weights, method="inverted_cdf"), _LOWEST_SCORE)

        propensity, recalibration = self._propensity[rows], None
        if study.propensity is None:
            # An estimated assignment probability is recalibrated on X, so that its error counts.
            batch = (self._covariates[rows], instrument, weights, logit(propensity))
            recalibration = self._regress("propensity", batch, glm.logit)
            propensity = np.clip(expit(recalibration.predictor), PROPENSITY_FLOOR, 1 - PROPENSITY_FLOOR)
        final = weights / np.where(instrument == 1, propensity, 1 - propensity) / np.maximum(compliance, floor)
        estimate, pull = _two_stage_least_squares(design, self._responses[rows], final)
        if not with_influence:
            return Linearised(estimate, pull[:0])

        # The delta method: a row's weight also moves the estimate through the floor and through each regression.
        is_floored, indirect = compliance <= floor, np.zeros(study.n)
        by_score = np.where(is_floored, 0, -pull / np.maximum(compliance, floor))
        if floor > _LOWEST_SCORE:
            by_floor = -pull[is_floored].sum() / floor
            below, above = np.quantile(compliance, [level / 2, 1.5 * level], weights=weights, method="inverted_cdf")
            near = weights * ((below <= compliance) & (compliance <= above))
            by_score += by_floor * near / near.sum()
            indirect += by_floor * (above - below) / level * weights * (level - is_floored) / weights.sum()
        for arm, probit in probits.items():
            density = np.exp(-(probit.predictor**2) / 2) / np.sqrt(2 * np.pi)
            indirect += probit.pull((2 * arm - 1) * density * by_score)
        if recalibration:
            indirect += recalibration.pull(pull * (propensity - instrument))
        influence = (pull + indirect) * study.n / weights
        return Linearised(estimate, influence - study.mean(influence))

    def _regress(self, name: str, batch: glm.Batch, link: glm.Link) -> _Regression:
        design, response, weights, offset = batch
        used = weights > 0
        fitted_to = batch if used.all() else (design[used], response[used], weights[used], offset)
        coefficients = glm.fit_binary([fitted_to], link, _RIDGE, self._starts.get(name, np.zeros(design.shape[1])))
        self._starts.setdefault(name, coefficients)
        return _Regression(batch, link, design @ coefficients + offset)


def _two_stage_least_squares(
    controls: np.ndarray, responses: np.ndarray, weights: np.ndarray
) -> tuple[float, np.ndarray]:
    """The coefficient on A, and its derivative in each row's log weight. `responses` has the columns R, A and Y."""
    scaled = beside([controls, responses]) * np.sqrt(weights)[:, None]
    gram, width = scaled.T @ scaled, controls.shape[1]
    slopes = np.linalg.solve(gram[:width, :width] + 1e-9 * gram[0, 0] * np.eye(width), gram[:width, width:])
    instrument, treatment, outcome = (responses - controls @ slopes).T
    first_stage = weights * instrument @ treatment
    if not abs(first_stage) > 1e-7 * gram[0, 0]:
        return np.nan, np.full(len(weights), np.nan)
    estimate = float(weights * instrument @ outcome / first_stage)
    return estimate, weights * instrument * (outcome - estimate * treatment) / first_stage


def note(study: Study) -> str | None:
    if study.calibration is None or study.n > BOOTSTRAPPED_ROWS:
        return None
    return "ICSW's bootstrap takes the weights for incomplete rows as known, so its interval may be a little too wide."


def estimate(fit: CrossFit) -> Estimate:
    method = _delta_method if fit.study.n > BOOTSTRAPPED_ROWS else _bootstrap
    return fit.cached(("icsw", fit.settings.bootstrap_draws), lambda: method(fit))


def _delta_method(fit: CrossFit) -> Estimate:
    return with_interval(fit.study, _Procedure(fit)(fit.study.weights, with_influence=True))


def _bootstrap(fit: CrossFit) -> Estimate:
    study, procedure = fit.study, _Procedure(fit)
    point = procedure(study.weights).estimate
    blocks, rng = study.design.blocks, stream(fit.settings.seed, "bootstrap")
    cell, between = (blocks.cell, blocks.between) if blocks else (np.zeros(study.n_units, dtype=int), None)
    resamples = resample_counts(cell, between, rng)
    unit = np.arange(study.n) if study.clusters is None else study.clusters
    draws = np.empty(fit.settings.bootstrap_draws)
    for draw in range(len(draws)):
        checkpoint()
        draws[draw] = procedure(study.weights * next(resamples)[unit]).estimate
    finite = draws[np.isfinite(draws)]
    if len(finite) < 0.9 * len(draws):
        return Estimate(point)
    std_error = float(finite.std(ddof=1))
    if study.clusters is not None:
        # Percentiles take no account of how few the clusters are, and Student's t does.
        return interval(study, point, std_error)
    low, high = np.quantile(finite, [0.025, 0.975])
    return Estimate(point, std_error, float(low), float(high))
