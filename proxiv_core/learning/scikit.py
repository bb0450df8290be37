"""Neural networks, gradient boosting and users' own scikit-learn estimators, as learners for `regression.py`.

They are given the standardised inputs themselves, without kernel features or splines, and find their own curves.

A *learner* fits one regression in each of several training *samples*, for cross-fitting. A sample is a set of the
subfolds into which the rows were dealt (`folds.py`). The `Task` holds the regressors, the responses and the weights,
and `is_propensity` if its response is a 0/1 event whose chance is wanted. The *fast learner* is the default one, a
ridge regression (`fast.py`).
"""

import inspect
import math
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np
from sklearn import config_context
from sklearn.base import clone, is_classifier
from sklearn.ensemble import HistGradientBoostingClassifier, HistGradientBoostingRegressor
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPClassifier, MLPRegressor
from sklearn.pipeline import Pipeline
from threadpoolctl import ThreadpoolController

from proxiv_core.errors import InputError
from proxiv_core.learning.fast import fast_learner
from proxiv_core.learning.features import Features
from proxiv_core.learning.folds import Subfolds
from proxiv_core.learning.regression import Model, Task
from proxiv_core.learning.runtime import ProcessWide, checkpoint, in_parallel

# A fitted predictor of one response maps a (rows, features) design, whose first column is the constant, to (rows,).
_Predictor = Callable[[np.ndarray], np.ndarray]

# A smaller sample has too few rows to hold any out, and its mean serves as the prediction. The number is a judgement.
_FEWEST_ROWS = 20
# In a smaller study, threads cost more time than they save.
_THREADED_ROWS = 3000

# What an estimator is given is rounded to this many decimals. A change of units moves the last bits of a standardised
# value, and that could otherwise move a tree's split.
_DECIMALS = 6
_WEIGHT_DECIMALS = 9

# The sizes of the built-in learners below are all judgements, which trade a closer fit against the time that dozens of
# cross-fitted models take.
_TREE_DEPTH = 3
_ROWS_PER_TREE = 10
_N_TREES = (30, 100)  # the fewest and the most

_HIDDEN_LAYERS = ((16,), (32, 16))
_WEIGHT_DECAYS = (0.1, 3.0)
_HOLD_OUT_ONE_IN = 5
_BATCHES_PER_EPOCH = 5
_BATCH_ROWS = (256, 1024)  # the fewest and the most
_N_STEPS = 400  # the budget for one network, in steps of the smallest batch
_N_EPOCHS = (10, 100)  # the fewest and the most
_ROWS_FOR_EARLY_CHOICE = 2000  # from here on, the best network is chosen after a third of the training

_INTERRUPTED = "Training interrupted by user"  # the warning into which a network turns Ctrl-C


@dataclass(frozen=True)
class ScikitLearner:
    """A learner whose `choice` is "neural", "boosting", or a scikit-learn estimator to clone."""

    choice: Any
    seed: int

    def __call__(self, task: Task, samples: Sequence[Subfolds]) -> list[Model]:
        with _strict_warnings():
            worthwhile = len(task.weights) >= _THREADED_ROWS
            by_sample = in_parallel(partial(self._fit_each_response, task), samples, worthwhile)
            return [partial(_predict_each_response, predictors) for predictors in by_sample]

    def _fit_each_response(self, task: Task, sample: Subfolds) -> list[_Predictor]:
        rows = np.flatnonzero(task.split.within(sample) & (task.weights > 0))
        inputs = task.features.take(rows)[:, 1:]
        predictors = []
        for position, response in enumerate(task.responses[:, rows]):
            checkpoint()
            has_nothing_to_learn = len(rows) < _FEWEST_ROWS or inputs.shape[1] == 0 or np.ptp(response) == 0
            is_binary = task.is_propensity or len(np.unique(response)) == 2
            if has_nothing_to_learn:
                predictors.append(_fit_fast_learner(task, position, sample, n_columns=1))
            elif self._is_users_classifier and not is_binary:
                # A classifier cannot fit a response with many values, such as a numeric outcome.
                predictors.append(_fit_fast_learner(task, position, sample, n_columns=task.features.width))
            else:
                weights = task.weights[rows] / task.weights[rows].mean()
                predictors.append(self._fit(inputs, response, weights, task.is_propensity))
        return predictors

    @property
    def _is_built_in(self) -> bool:
        return isinstance(self.choice, str)

    @property
    def _is_users_classifier(self) -> bool:
        return not self._is_built_in and is_classifier(self.choice)

    def _fit(self, inputs: np.ndarray, response: np.ndarray, weights: np.ndarray, is_propensity: bool) -> _Predictor:
        """Fit one response, as 0 and 1 for a classifier and otherwise standardised, and predict in its own units."""
        classifies = self._is_users_classifier or (self._is_built_in and is_propensity)
        if classifies:
            centre = response.min()
            scale = np.ptp(response)
        else:
            centre = np.average(response, weights=weights)
            scale = _signed_standard_deviation(response - centre)
        target = np.round((response - centre) / scale, _DECIMALS)

        if self.choice == "neural":
            model = self._best_network(inputs, target, weights, classifies)
        else:
            estimator = _boosted_trees(len(target), classifies) if self.choice == "boosting" else self.choice
            model = _train(self._seeded_clone(estimator), inputs, target, weights)
        return lambda design: centre + scale * _predict(model, design[:, 1:])

    def _best_network(self, inputs: np.ndarray, target: np.ndarray, weights: np.ndarray, classifies: bool) -> Any:
        """Train four networks, and keep the one with the lowest squared error on held-out rows.

        For a classifier that error is the Brier score. A step's cost is mostly scikit-learn's own overhead. So a large
        sample takes larger batches, and only the network that leads after a third of the training finishes it.
        """
        is_held_out = np.random.default_rng(self.seed).permutation(len(target)) % _HOLD_OUT_ONE_IN == 0
        training = (inputs[~is_held_out], target[~is_held_out], weights[~is_held_out])
        n = int((~is_held_out).sum())
        batch_size = min(n, int(np.clip(math.ceil(n / _BATCHES_PER_EPOCH), *_BATCH_ROWS)))
        n_epochs = int(np.clip(_N_STEPS * min(n, *_BATCH_ROWS) / n, *_N_EPOCHS))
        epochs_before_choice = n_epochs if n < _ROWS_FOR_EARLY_CHOICE else math.ceil(n_epochs / 3)

        network_class = MLPClassifier if classifies else MLPRegressor
        networks = []
        errors = []
        for layers in _HIDDEN_LAYERS:
            for decay in _WEIGHT_DECAYS:
                checkpoint()
                untrained = network_class(
                    hidden_layer_sizes=layers,
                    alpha=decay * 10 * batch_size / n,  # it is applied once a batch, so this is 10·decay an epoch
                    batch_size=batch_size,
                    learning_rate_init=0.01,
                    max_iter=epochs_before_choice,
                    n_iter_no_change=5,
                    tol=1e-3,
                )
                network = _train(self._seeded_clone(untrained), *training)
                residuals = target[is_held_out] - _predict(network, inputs[is_held_out])
                networks.append(network)
                errors.append(weights[is_held_out] @ residuals**2)

        best = networks[errors.index(min(errors))]
        if epochs_before_choice == n_epochs:
            return best
        best.set_params(warm_start=True, max_iter=n_epochs - epochs_before_choice)
        return _train(best, *training)

    def _seeded_clone(self, estimator: Any) -> Any:
        """Clone the estimator, and give our seed to every part of it that has none."""
        model = clone(estimator)
        unseeded = [key for key, value in model.get_params().items() if key.endswith("random_state") and value is None]
        return model.set_params(**dict.fromkeys(unseeded, self.seed))


def _signed_standard_deviation(centred: np.ndarray) -> float:
    """Return the standard deviation, with the sign of the first value that is clearly away from the mean.

    Divided by it, a response looks the same to the learner in any units, even in units that reverse its direction.
    """
    standard_deviation = centred.std()
    first_clear = centred[np.abs(centred) > standard_deviation / 2][0]
    return np.copysign(standard_deviation, first_clear)


def _boosted_trees(n: int, classifies: bool) -> Any:
    """Early stopping would hold out a stratified sample, which a rare class cannot give. So the trees stay small."""
    booster_class = HistGradientBoostingClassifier if classifies else HistGradientBoostingRegressor
    n_trees = int(np.clip(n // _ROWS_PER_TREE, *_N_TREES))
    return booster_class(max_depth=_TREE_DEPTH, max_iter=n_trees, early_stopping=False)


def _fit_fast_learner(task: Task, position: int, sample: Subfolds, n_columns: int) -> _Predictor:
    """Fit one response with the fast learner instead, on the first columns. On the constant alone, that is its mean."""
    features = Features(lambda rows: task.features.take(rows)[:, :n_columns], has_constant=True)
    response = task.responses[position : position + 1]
    [model] = fast_learner(Task(features, response, task.weights, task.split), [sample])
    return lambda design: model(design[:, :n_columns])[:, 0]


def _train(model: Any, inputs: np.ndarray, target: np.ndarray, weights: np.ndarray) -> Any:
    """Fit the model on one thread, since the samples already share the cores. Its failure is the user's to mend."""
    is_weighted = np.ptp(weights) > 0
    keywords = {_weight_keyword(model): np.round(weights, _WEIGHT_DECIMALS)} if is_weighted else {}
    try:
        # Weights are passed by name, which scikit-learn refuses while its metadata routing is on.
        with _openmp_libraries().limit(limits=1), config_context(enable_metadata_routing=False):
            return model.fit(np.round(inputs, _DECIMALS), target, **keywords)
    except UserWarning as warning:
        if _INTERRUPTED in str(warning):
            raise KeyboardInterrupt from None
        raise
    except (ValueError, TypeError) as error:
        rows = "weighted rows" if is_weighted else "rows"
        raise InputError(
            f"The learner {type(model).__name__} could not be fitted to {len(target):,} {rows}: {error} "
            "Change its parameters, or use the fast learner.",
            code="learner_failed",
        ) from error


@cache
def _openmp_libraries() -> ThreadpoolController:
    """A limit restores every library that its controller knows when it ends, so this one must not know of BLAS."""
    return ThreadpoolController().select(user_api="openmp")


@contextmanager
def _warning_filters() -> Iterator[None]:
    """A network swallows Ctrl-C, keeps its half-trained fit, and only warns. This makes that warning an error."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        warnings.filterwarnings("error", _INTERRUPTED, UserWarning)
        yield


_strict_warnings = ProcessWide(_warning_filters)


def _weight_keyword(model: Any) -> str:
    """Find the keyword of `fit` through which sample weights reach the model, even inside pipelines and searches."""
    if isinstance(model, Pipeline):
        name, last_step = model.steps[-1]
        return f"{name}__{_weight_keyword(last_step)}"
    parameters = inspect.signature(model.fit).parameters
    if "sample_weight" in parameters:
        return "sample_weight"
    if not any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters.values()):
        raise InputError(
            f"The learner {type(model).__name__} takes no sample weights, and this study has them. "
            "Choose one that does.",
            code="learner_failed",
        )
    # A search, or another wrapper, hands its keywords on to the estimator inside.
    for attribute in ("estimator", "regressor"):
        inner = getattr(model, attribute, None)
        if inner is not None:
            return _weight_keyword(inner)
    return "sample_weight"


def _predict(model: Any, inputs: np.ndarray) -> np.ndarray:
    """Return a regressor's predictions, or a classifier's chance of the higher class."""
    inputs = np.round(inputs, _DECIMALS)
    if not is_classifier(model):
        return np.ravel(model.predict(inputs))
    if not hasattr(model, "predict_proba"):
        raise InputError(
            f"The learner {type(model).__name__} gives no probabilities. Choose one that does.", code="learner_failed"
        )
    return model.predict_proba(inputs)[:, -1]


def _predict_each_response(predictors: list[_Predictor], design: np.ndarray) -> np.ndarray:
    return np.column_stack([predict(design) for predict in predictors])
