"""The default learner: ridge regression with an empirical-Bayes penalty, or ridge logistic regression for a chance.

Where the inputs predict nothing, the penalty shrinks the fit to a constant. A `Task` (`regression.py`) holds the
regressors, which are called features, with the responses and the weights. The features include optional splines, which
a fit takes only if a score test asks for them (`splines.py`). A *propensity* is a task whose response is 0 or 1.

Cross-fitting needs the same regression in many overlapping training *samples*. Each sample is a set of *subfolds*, the
small parts into which the rows were dealt (`folds.py`). So one pass over the rows makes a Gram matrix (the weighted
sums of products of the columns) for each subfold. Every sample's linear fit then comes from the sum of its subfolds'
matrices, without going back to the rows. For a propensity, that fit gives the logistic one its penalty and its start.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from proxiv_core.learning.binary_regression import fit_binary, logit
from proxiv_core.learning.features import beside
from proxiv_core.learning.folds import Subfolds
from proxiv_core.learning.regression import Model, Task
from proxiv_core.learning.ridge import empirical_bayes_ridge, penalty_matrix
from proxiv_core.learning.splines import needed_splines

# Samples are solved together until their Gram matrices hold this many numbers (16 MB). It affects only time and memory.
_BATCH_CELLS = 2_000_000

# Above this many rows, a logistic fit takes the shortcut of `_one_step_from_common_point`. Both routes reach the same
# fit, so the number only trades time against a negligible error.
_MANY_ROWS = 50_000
# That shortcut may leave an error of this many standard errors. It is a judgement, and the estimators' scores are
# insensitive to an error in a chance.
_TOLERATED_ERROR = 0.3
_MOST_COMMON_STEPS = 25  # a guard against looping, since one or two steps are usual

# These keep p(1 − p) away from zero where it is divided by: in a starting value, and in a Newton step.
_START_MARGIN = 0.01
_STEP_MARGIN = 1e-4

# Given some rows' design and their positions, this gives their (responses, rows) values and their (rows,) weights.
_Regressand = Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]


class _RidgeFit(NamedTuple):
    """One sample's linear fit. Its (features, responses) `coefficients` are zero outside the `columns` that it uses."""

    columns: np.ndarray
    coefficients: np.ndarray
    penalties: np.ndarray


class _LogitStart(NamedTuple):
    """The columns and the penalty of one sample's logistic fit, and the (features,) coefficients to start from."""

    columns: np.ndarray
    coefficients: np.ndarray
    penalty: float


def fast_learner(task: Task, samples: Sequence[Subfolds]) -> list[Model]:
    """Fit the task's regression in each sample."""
    subfold_grams = _subfold_grams(task, lambda _, rows: (task.responses[:, rows], task.weights[rows]))
    batch_size = max(1, _BATCH_CELLS // task.features.width**2)
    fits = []
    for first in range(0, len(samples), batch_size):
        fits += _ridge_fits(task, samples[first : first + batch_size], subfold_grams)
    if not task.is_propensity:
        return [partial(_predict_linear, fit.coefficients) for fit in fits]

    starts = []
    for sample, fit in zip(samples, fits, strict=True):
        # The constant's row of a Gram matrix holds the total weight, first, and the response's total, last.
        totals = _sum_over(sample, subfold_grams[:, 0])
        starts.append(_logit_start(fit, share=totals[-1] / (totals[0] or 1)))
    if len(task.weights) > _MANY_ROWS:
        logits = _one_step_from_common_point(task, samples, starts)
    else:
        logits = _converged_logits(task, samples, starts)
    return [partial(_predict_logistic, coefficients) for coefficients in logits]


def _subfold_grams(task: Task, regressand: _Regressand) -> np.ndarray:
    """Return each subfold's weighted Gram matrix of the k features and the r responses, as (subfolds, k + r, k + r)."""

    def gram_of_chunk(subfold: int, rows: np.ndarray) -> tuple[int, np.ndarray | float]:
        rows = rows[task.weights[rows] > 0]
        if not len(rows):
            return subfold, 0.0
        design = task.features.take(rows)
        responses, weights = regressand(design, rows)
        scaled = beside([design, responses.T])
        scaled *= np.sqrt(weights)[:, None]
        return subfold, scaled.T @ scaled

    size = task.features.width + len(task.responses)
    grams = np.zeros((task.split.n_subfolds, size, size))
    for subfold, gram in task.split.over_chunks(gram_of_chunk):
        grams[subfold] += gram
    return grams


def _sum_over(sample: Subfolds, by_subfold: np.ndarray) -> np.ndarray:
    return by_subfold[sorted(sample)].sum(axis=0)


def _ridge_fits(task: Task, samples: Sequence[Subfolds], subfold_grams: np.ndarray) -> list[_RidgeFit]:
    """Fit each sample without splines, and then again with any that its residuals ask for."""
    grams = np.array([_sum_over(sample, subfold_grams) for sample in samples])
    # Samples that use the same columns are solved in one call. A sample's second fit, if any, replaces its first.
    fits: dict[int, _RidgeFit] = {}

    def fit_together(columns: tuple[int, ...], positions: list[int], splines_to_test: np.ndarray) -> list[np.ndarray]:
        """Fit the samples at these positions on the same columns, and return the splines that each one needs."""
        ridge = empirical_bayes_ridge(grams[positions], np.array(columns), len(task.responses))
        for position, on_columns, penalties in zip(positions, ridge.coefficients, ridge.penalties, strict=True):
            coefficients = np.zeros((task.features.width, len(task.responses)))
            coefficients[ridge.columns] = on_columns
            fits[position] = _RidgeFit(ridge.columns, coefficients, penalties)
        return needed_splines(grams[positions], ridge, splines_to_test)

    # Each of these maps a choice of columns to the positions of the samples that use it.
    first_round = defaultdict(list)
    second_round = defaultdict(list)
    for position, sample in enumerate(samples):
        first_round[task.columns_without_splines(sample)].append(position)
    for columns, positions in first_round.items():
        needed = fit_together(columns, positions, task.spline_columns)
        for position, splines in zip(positions, needed, strict=True):
            if len(splines):
                second_round[(*columns, *splines.tolist())].append(position)
    for columns, positions in second_round.items():
        fit_together(columns, positions, splines_to_test=np.empty(0, dtype=int))
    return [fits[position] for position in range(len(samples))]


def _logit_start(fit: _RidgeFit, share: float) -> _LogitStart:
    """Translate a linear fit of a 0/1 response, whose mean is `share`, to the logistic scale.

    Near a constant chance p, logit(x) ≈ logit(p) + (x − p)/v, where v = p(1 − p). So the logistic slopes are the linear
    ones over v, and the same prior on them is a penalty of v times the linear one.
    """
    share = float(np.clip(share, _START_MARGIN, 1 - _START_MARGIN))
    variance = share * (1 - share)
    coefficients = fit.coefficients[:, 0] / variance
    coefficients[0] += np.log(share / (1 - share)) - share / variance
    return _LogitStart(fit.columns, coefficients, fit.penalties[0] * variance)


def _converged_logits(task: Task, samples: Sequence[Subfolds], starts: list[_LogitStart]) -> list[np.ndarray]:
    """Run Newton's method to convergence in each sample."""
    chunks = list(task.chunks(frozenset().union(*samples)))
    logits = []
    # Samples mostly use the same columns as the one before, so the chunks' designs are kept until the columns change.
    designs: list[np.ndarray] = []
    columns_of_designs = None
    for sample, start in zip(samples, starts, strict=True):
        if start.columns.tolist() != columns_of_designs:
            designs = [task.features.take(rows).take(start.columns, axis=1) for _, rows in chunks]
            columns_of_designs = start.columns.tolist()
        batches = [
            (design, task.responses[0, rows], task.weights[rows], 0.0)
            for (subfold, rows), design in zip(chunks, designs, strict=True)
            if subfold in sample
        ]
        coefficients = np.zeros(task.features.width)
        coefficients[start.columns] = fit_binary(batches, logit, start.penalty, start.coefficients[start.columns])
        logits.append(coefficients)
    return logits


def _one_step_from_common_point(task: Task, samples: Sequence[Subfolds], starts: list[_LogitStart]) -> list[np.ndarray]:
    """Find the logistic fit to all the rows, and take one Newton step from there in each sample.

    With many rows the samples' fits lie so close together that one step reaches each of them. A Newton step is a
    weighted least-squares fit, so all those steps come from one set of subfold Gram matrices.
    """
    width = task.features.width
    columns_of_any = np.unique(np.concatenate([start.columns for start in starts]))
    common = np.mean([start.coefficients for start in starts], axis=0)
    for _ in range(_MOST_COMMON_STEPS):
        subfold_grams = _subfold_grams(task, partial(_working_response, task, common))
        gram = subfold_grams.sum(axis=0)
        step = _newton_update(gram, columns_of_any, starts[0].penalty) - common
        # A step whose squared length is D, in standard errors, leaves an error of about D/√n standard errors.
        squared_length = step @ gram[:width, :width] @ step
        if squared_length < _TOLERATED_ERROR * np.sqrt(task.weights.sum()):
            break
        common = common + step
    return [
        _newton_update(_sum_over(sample, subfold_grams), start.columns, start.penalty)
        for sample, start in zip(samples, starts, strict=True)
    ]


def _working_response(
    task: Task, coefficients: np.ndarray, design: np.ndarray, rows: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the response η + (y − p)/v and the weights w·v of iteratively reweighted least squares.

    Here η is the linear predictor at these coefficients, p is the chance that it gives, and v = p(1 − p).
    """
    predictor = design @ coefficients
    chance = np.clip(expit(predictor), _STEP_MARGIN, 1 - _STEP_MARGIN)
    variance = chance * (1 - chance)
    response = predictor + (task.responses[0, rows] - chance) / variance
    return response[None], task.weights[rows] * variance


def _newton_update(gram: np.ndarray, columns: np.ndarray, penalty: float) -> np.ndarray:
    """Regress the working response, which is the Gram matrix's last column, on these columns. The others get zero."""
    penalised = gram[np.ix_(columns, columns)] + penalty_matrix(len(columns), penalty, has_constant=True)
    coefficients = np.zeros(len(gram) - 1)
    coefficients[columns] = np.linalg.solve(penalised, gram[columns, -1])
    return coefficients


def _predict_linear(coefficients: np.ndarray, design: np.ndarray) -> np.ndarray:
    return design @ coefficients


def _predict_logistic(coefficients: np.ndarray, design: np.ndarray) -> np.ndarray:
    return expit(design @ coefficients)[:, None]
