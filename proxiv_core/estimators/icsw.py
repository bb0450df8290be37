"""`icsw`: inverse compliance score weighting (Aronow and Carnegie, 2013).

It estimates the average treatment effect, for comparison with ProxIV's own estimate. A person's *compliance score* c is
the chance of being a complier, given the covariates X and any proxies Z and W of the latent trait. It is estimated as
the difference between two probit regressions of the treatment, one in each arm. Weighting by 1/c makes the compliers
resemble everyone in those variables, so the estimate is two-stage least squares with the weights

    1 / [max(c, floor) × the probability of the row's arm].

The *floor* keeps a tiny score from giving a huge weight. The estimate is right only if nothing unrecorded drives both
compliance and the effect. The interval comes from a bootstrap of the whole procedure, or in a large study from the
delta method. Below, R is the instrument (the arm), A the treatment, Y the outcome, and π the chance of being assigned.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit, ndtr

from proxiv_core.fitting.crossfit import CrossFit, clipped_propensity
from proxiv_core.fitting.scores import Estimate, Linearised, interval, with_interval
from proxiv_core.learning import binary_regression
from proxiv_core.learning.binary_regression import Batch, Link
from proxiv_core.learning.bootstrap import resample_counts
from proxiv_core.learning.features import beside
from proxiv_core.learning.ridge import penalty_matrix
from proxiv_core.learning.runtime import checkpoint, stream
from proxiv_core.numerics import NEGLIGIBLE, least_squares
from proxiv_core.study import Study

# With more rows the bootstrap only repeats the delta method, at two hundred times the cost.
BOOTSTRAPPED_ROWS = 5000
# If fewer of the resamples than this give an estimate, the rest are no fair sample of them. The share is a judgement.
_FEWEST_FINITE_DRAWS = 0.9

# The floor is the scores' n^−0.275 quantile, as in Yao and Yin (2026). A difference of two probits can be
# negative even there, so we add a lowest floor. Its size is a judgement, which keeps any weight under 100.
_FLOOR_EXPONENT = -0.275
_LOWEST_FLOOR = 0.01

# This penalty is only there so that separated or collinear data have a finite maximum. It is worth far less than a row.
_RIDGE = 0.01


def estimate(fit: CrossFit) -> Estimate:
    method = _by_delta_method if fit.study.n > BOOTSTRAPPED_ROWS else _by_bootstrap
    return fit.cached(("icsw", fit.settings.bootstrap_draws), lambda: method(fit))


def note(study: Study) -> str | None:
    """Say what a reader must know of this study's interval, if anything."""
    # A study has a `calibration` if its complete rows were weighted to represent incomplete ones.
    if study.calibration is None or study.n > BOOTSTRAPPED_ROWS:
        return None
    return "ICSW's bootstrap takes the weights for incomplete rows as known, so its interval may be a little too wide."


class _BinaryFit(NamedTuple):
    """A fitted probit or logit, and its linear predictor for every row of its batch.

    The `batch` holds the regressors, the 0/1 response, the weights and an offset (`learning/binary_regression.py`).
    """

    batch: Batch
    link: Link
    predictor: np.ndarray

    def derivative_through_fit(self, by_predictor: np.ndarray) -> np.ndarray:
        """Return the derivative of an estimate in each row's log weight, as far as it acts through this regression.

        `by_predictor` is the estimate's derivative in each row's linear predictor. A row's log weight moves the
        coefficients by the inverse information times the gradient of that row's log-likelihood, and the coefficients
        move every row's predictor.
        """
        design, response, weights, _ = self.batch
        sign = 2 * response - 1
        likelihood = self.link(sign * self.predictor)
        information = (design.T * (weights * likelihood.curvature)) @ design
        information += penalty_matrix(design.shape[1], _RIDGE, has_constant=True)
        by_coefficient = by_predictor @ design
        return weights * sign * likelihood.slope * (design @ np.linalg.solve(information, by_coefficient))


class _Solution(NamedTuple):
    """The estimate under one set of weights, and its parts. The arrays hold the rows of positive weight.

    `direct` is the estimate's derivative in the log of each row's final weight. `probits` is by arm, and lacks an arm
    in which everyone had the same treatment. `recalibration` is None if the design gives the `propensity`.
    """

    estimate: float
    direct: np.ndarray
    compliance: np.ndarray
    floor: float
    propensity: np.ndarray
    probits: dict[int, _BinaryFit]
    recalibration: _BinaryFit | None


class _Procedure:
    """The whole estimator as a function of the rows' weights, so that a resample is only a new set of weights."""

    def __init__(self, fit: CrossFit) -> None:
        study = fit.study
        everyone = np.arange(study.n)
        self._study = study
        self._design = fit.linear_regressors("ZWX").take(everyone)
        self._covariates = fit.linear_regressors("X").take(everyone)
        self._propensity = fit.propensity(fit.training, nested=False)
        self._responses = np.column_stack([study.instrument, study.treatment, study.outcome - study.outcome.mean()])
        self._first_coefficients: dict[str, np.ndarray] = {}

    def solve(self, weights: np.ndarray) -> _Solution:
        study = self._study
        rows = np.flatnonzero(weights)
        weights = weights[rows]
        design = self._design[rows]
        instrument = study.instrument[rows]
        treatment = study.treatment[rows]

        probits = {}
        uptake = np.empty((2, len(rows)))
        for arm in (0, 1):
            in_arm = instrument == arm
            if len(np.unique(treatment[in_arm])) < 2:
                # Everyone in this arm had the same treatment, as under one-sided noncompliance, so no probit is needed.
                uptake[arm] = treatment[in_arm].max(initial=0)
            else:
                batch = (design, treatment, weights * in_arm, 0.0)
                probits[arm] = self._regress(f"uptake in arm {arm}", batch, binary_regression.probit)
                uptake[arm] = ndtr(probits[arm].predictor)
        compliance = uptake[1] - uptake[0]
        floor = max(_quantile(compliance, study.n**_FLOOR_EXPONENT, weights), _LOWEST_FLOOR)

        propensity = self._propensity[rows]
        recalibration = None
        if study.propensity is None:
            # An estimated π is corrected by a logit on X. A resample refits that, so the interval holds π's error.
            batch = (self._covariates[rows], instrument, weights, logit(propensity))
            recalibration = self._regress("propensity", batch, binary_regression.logit)
            propensity = clipped_propensity(expit(recalibration.predictor))

        chance_of_arm = np.where(instrument == 1, propensity, 1 - propensity)
        final_weights = weights / chance_of_arm / np.maximum(compliance, floor)
        effect, direct = _two_stage_least_squares(design, self._responses[rows], final_weights)
        return _Solution(effect, direct, compliance, floor, propensity, probits, recalibration)

    def _regress(self, name: str, batch: Batch, link: Link) -> _BinaryFit:
        """Fit a probit or a logit. Later fits of the same name start from the first, which is near their answer."""
        design, response, weights, offset = batch
        is_used = weights > 0
        used_rows = batch if is_used.all() else (design[is_used], response[is_used], weights[is_used], offset)
        start = self._first_coefficients.get(name, np.zeros(design.shape[1]))
        coefficients = binary_regression.fit_binary([used_rows], link, _RIDGE, start)
        self._first_coefficients.setdefault(name, coefficients)
        return _BinaryFit(batch, link, design @ coefficients + offset)


def _quantile(values: np.ndarray, level: float, weights: np.ndarray) -> float:
    return float(np.quantile(values, level, weights=weights, method="inverted_cdf"))


def _two_stage_least_squares(
    controls: np.ndarray, responses: np.ndarray, weights: np.ndarray
) -> tuple[float, np.ndarray]:
    """Return the weighted 2SLS coefficient on the treatment, and its derivative in each row's log weight.

    `controls` has shape (n, k) and starts with the constant. `responses` has shape (n, 3), with the columns R, A and Y.
    Let r, a and y be their residuals on the controls. The coefficient is θ = Σ w·r·y / Σ w·r·a, and a row's derivative
    is w·r·(y − θa)/Σ w·r·a. Both are NaN if there is no first stage.
    """
    k = controls.shape[1]
    scaled = beside([controls, responses]) * np.sqrt(weights)[:, None]
    gram = scaled.T @ scaled
    slopes = least_squares(gram[:k, :k], gram[:k, k:])
    instrument, treatment, outcome = (responses - controls @ slopes).T

    weighted_instrument = weights * instrument
    first_stage = weighted_instrument @ treatment
    if not abs(first_stage) > NEGLIGIBLE * weights.sum():
        return np.nan, np.full(len(weights), np.nan)
    effect = float(weighted_instrument @ outcome / first_stage)
    return effect, weighted_instrument * (outcome - effect * treatment) / first_stage


def _by_bootstrap(fit: CrossFit) -> Estimate:
    """Refit everything in resamples that follow the design. The interval is the percentile one, unless clustered."""
    study = fit.study
    procedure = _Procedure(fit)
    point = procedure.solve(study.weights).estimate

    rng = stream(fit.settings.seed, "bootstrap")
    # Units (clusters, or else rows) are resampled within each arm of each block, the stratum they were assigned in.
    blocks = study.design.blocks
    if blocks is None:
        resamples = resample_counts(np.zeros(study.n_units, dtype=int), None, rng)
    else:
        resamples = resample_counts(blocks.cell, blocks.between, rng)
    unit_of_row = np.arange(study.n) if study.clusters is None else study.clusters
    draws = np.empty(fit.settings.bootstrap_draws)
    for draw in range(len(draws)):
        checkpoint()
        counts = next(resamples)[unit_of_row]
        draws[draw] = procedure.solve(study.weights * counts).estimate

    finite = draws[np.isfinite(draws)]
    if len(finite) < _FEWEST_FINITE_DRAWS * len(draws):
        return Estimate(point)
    std_error = float(finite.std(ddof=1))
    if study.clusters is not None:
        # Percentiles take no account of how few the clusters are, and Student's t does.
        return interval(study, point, std_error)
    low, high = np.quantile(finite, [0.025, 0.975])
    return Estimate(point, std_error, float(low), float(high))


def _by_delta_method(fit: CrossFit) -> Estimate:
    """Take each row's influence to be the estimate's derivative in its weight, which is the infinitesimal jackknife.

    A weight acts directly in the two-stage least squares, and also through the floor, the probits, and the
    recalibration of π. The names below that begin with `by_` are the estimate's derivatives in what follows.
    """
    study = fit.study
    solution = _Procedure(fit).solve(study.weights)
    is_floored = solution.compliance <= solution.floor

    by_log_weight = solution.direct.copy()
    # A final weight is proportional to 1/c, so its log has the derivative −1/c, unless the floor has replaced c.
    by_score = np.where(is_floored, 0, -solution.direct / np.maximum(solution.compliance, solution.floor))
    if solution.floor > _LOWEST_FLOOR:
        by_floor = -solution.direct[is_floored].sum() / solution.floor
        floor_by_score, floor_by_log_weight = _derivatives_of_floor(study, solution.compliance, is_floored)
        by_score += by_floor * floor_by_score
        by_log_weight += by_floor * floor_by_log_weight
    for arm, probit in solution.probits.items():
        # The score is Φ(the assigned arm's predictor) − Φ(the control arm's).
        density = np.exp(-(probit.predictor**2) / 2) / np.sqrt(2 * np.pi)
        sign = 1 if arm == 1 else -1
        by_log_weight += probit.derivative_through_fit(sign * density * by_score)
    if solution.recalibration is not None:
        # The log of 1/P(the row's arm) has the derivative π − R in the logit of π.
        by_logit = solution.direct * (solution.propensity - study.instrument)
        by_log_weight += solution.recalibration.derivative_through_fit(by_logit)

    # The estimate's error is a weighted mean of influences, in which a row's share is its weight over n.
    influence = by_log_weight * study.n / study.weights
    return with_interval(study, Linearised(solution.estimate, influence - study.mean(influence)))


def _derivatives_of_floor(
    study: Study, compliance: np.ndarray, is_floored: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the derivatives of the floor, which is the τ quantile of the scores, in each score and each log weight.

    A quantile moves with the mean of the scores near it. A row's share of the weight moves it by
    (τ − 1{score ≤ floor}) over the scores' density there. Both are read from the scores between the quantiles τ/2 and
    3τ/2.
    """
    weights = study.weights
    level = study.n**_FLOOR_EXPONENT
    below = _quantile(compliance, level / 2, weights)
    above = _quantile(compliance, 1.5 * level, weights)
    weights_nearby = weights * ((below <= compliance) & (compliance <= above))
    inverse_density = (above - below) / level
    return weights_nearby / weights_nearby.sum(), inverse_density * (level - is_floored) * weights / weights.sum()
