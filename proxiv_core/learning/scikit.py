"""Neural networks, gradient boosting and users' own scikit-learn estimators, as learners."""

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

Predictor = Callable[[np.ndarray], np.ndarray]

_NETWORKS = [(layers, decay) for layers in ((16,), (32, 16)) for decay in (0.1, 3.0)]
_INTERRUPTED = "Training interrupted by user"
_BATCH = 256
_RACED_ROWS = 2000
_THREADED_ROWS = 3000
_FEWEST_ROWS = 20  # below this, a sample cannot spare rows for validation, and its mean serves


@dataclass(frozen=True)
class ScikitLearner:
    """`choice` is "neural", "boosting" or an estimator."""

    choice: Any
    seed: int

    def __call__(self, task: Task, samples: Sequence[Subfolds]) -> list[Model]:
        with _strict_warnings():
            fitted = in_parallel(partial(self._fit_all, task), samples, len(task.weights) >= _THREADED_ROWS)
            return [partial(_predict_all, predictors) for predictors in fitted]

    def _fit_all(self, task: Task, sample: Subfolds) -> list[Predictor]:
        rows = np.flatnonzero(task.split.within(sample) & (task.weights > 0))
        design = task.features.take(rows)
        predictors = []
        for line, response in enumerate(task.responses[:, rows]):
            checkpoint()
            is_trivial = len(rows) < _FEWEST_ROWS or design.shape[1] == 1 or np.ptp(response) == 0
            is_binary = task.is_propensity or len(np.unique(response)) == 2
            if is_trivial or (self._is_classifier and not is_binary):
                predictors.append(_fall_back(task, line, sample, is_trivial))
            else:
                weights = task.weights[rows] / task.weights[rows].mean()
                predictors.append(self._fit(design[:, 1:], response, weights, task.is_propensity))
        return predictors

    @property
    def _is_classifier(self) -> bool:
        return not isinstance(self.choice, str) and is_classifier(self.choice)

    def _fit(self, design: np.ndarray, response: np.ndarray, weights: np.ndarray, is_propensity: bool) -> Predictor:
        classify = self._is_classifier or (is_propensity and isinstance(self.choice, str))
        if classify:
            centre, scale = response.min(), np.ptp(response)
        else:
            # Standardised, with a sign of its own, the response looks the same in any units.
            centre = np.average(response, weights=weights)
            leading = (response - centre)[np.abs(response - centre) > response.std() / 2][0]
            scale = np.copysign(response.std(), leading)
        target = np.round((response - centre) / scale, 6)

        if self.choice == "neural":
            model = self._best_network(design, target, weights, classify)
        else:
            model = self._train(self._seeded(self._estimator(classify, len(target))), design, target, weights)
        return lambda new: centre + scale * _predict(model, new[:, 1:])

    def _estimator(self, classify: bool, n: int) -> Any:
        if self.choice != "boosting":
            return self.choice
        kind = HistGradientBoostingClassifier if classify else HistGradientBoostingRegressor
        # Early stopping holds out a stratified sample, which a rare class cannot give; hence small trees.
        return kind(max_depth=3, max_iter=int(np.clip(n // 10, 30, 100)), early_stopping=False)

    def _best_network(self, design: np.ndarray, target: np.ndarray, weights: np.ndarray, classify: bool) -> Any:
        """The network with the lowest held-out squared error, which for a classifier is the Brier score.

        A step's cost is mostly scikit-learn's own overhead. So a large sample takes larger batches, and only the
        network that leads after a third of the training finishes it.
        """
        held_out = np.random.default_rng(self.seed).permutation(len(target)) % 5 == 0
        training = design[~held_out], target[~held_out], weights[~held_out]
        n = int((~held_out).sum())
        batch = min(n, int(np.clip(math.ceil(n / 5), _BATCH, 4 * _BATCH)))
        epochs = int(np.clip(400 * min(n, _BATCH) / n, 10, 100))
        heat = epochs if n < _RACED_ROWS else math.ceil(epochs / 3)
        candidates = []
        for layers, decay in _NETWORKS:
            checkpoint()
            network = (MLPClassifier if classify else MLPRegressor)(
                hidden_layer_sizes=layers,
                alpha=decay * 10 * batch / n,  # scikit-learn applies it once a batch
                batch_size=batch,
                learning_rate_init=0.01,
                max_iter=heat,
                n_iter_no_change=5,
                tol=1e-3,
            )
            model = self._train(self._seeded(network), *training)
            errors = target[held_out] - _predict(model, design[held_out])
            candidates.append((weights[held_out] @ errors**2, model))
        best = min(candidates, key=lambda candidate: candidate[0])[1]
        if heat == epochs:
            return best
        return self._train(best.set_params(warm_start=True, max_iter=epochs - heat), *training)

    def _seeded(self, estimator: Any) -> Any:
        model = clone(estimator)
        unseeded = [key for key, value in model.get_params().items() if key.endswith("random_state") and value is None]
        return model.set_params(**dict.fromkeys(unseeded, self.seed))

    def _train(self, model: Any, design: np.ndarray, target: np.ndarray, weights: np.ndarray) -> Any:
        arguments = {} if np.ptp(weights) == 0 else {_weight_argument(model): np.round(weights, 9)}
        try:
            # The samples already share the cores. Rounding keeps a change of units from moving a tree's split.
            # Weights are passed by name, which scikit-learn refuses while its metadata routing is on.
            with _openmp().limit(limits=1), config_context(enable_metadata_routing=False):
                return model.fit(np.round(design, 6), target, **arguments)
        except UserWarning as warning:
            if _INTERRUPTED in str(warning):
                raise KeyboardInterrupt from None
            raise
        except (ValueError, TypeError) as error:
            rows = "weighted rows" if arguments else "rows"
            raise InputError(
                f"The learner {type(model).__name__} could not be fitted to {len(target):,} {rows}: {error} "
                "Change its parameters, or use the fast learner.",
                code="learner_failed",
            ) from error


@contextmanager
def _filters() -> Iterator[None]:
    """A network swallows Ctrl-C, keeps its half-trained fit, and only warns."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        warnings.filterwarnings("error", _INTERRUPTED, UserWarning)
        yield


_strict_warnings = ProcessWide(_filters)
# A limit restores every library that its controller knows, so this one must not know BLAS.
_openmp = cache(lambda: ThreadpoolController().select(user_api="openmp"))


def _fall_back(task: Task, line: int, sample: Subfolds, mean_only: bool) -> Predictor:
    width = 1 if mean_only else task.features.width
    features = Features(lambda rows: task.features.take(rows)[:, :width], has_constant=True)
    [model] = fast_learner(Task(features, task.responses[line : line + 1], task.weights, task.split), [sample])
    return lambda design: model(design[:, :width])[:, 0]


def _weight_argument(model: Any) -> str:
    if isinstance(model, Pipeline):
        name, last = model.steps[-1]
        return f"{name}__{_weight_argument(last)}"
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
    inner = [getattr(model, name, None) for name in ("estimator", "regressor")]
    return next((_weight_argument(each) for each in inner if each is not None), "sample_weight")


def _predict(model: Any, design: np.ndarray) -> np.ndarray:
    design = np.round(design, 6)
    if not is_classifier(model):
        return np.ravel(model.predict(design))
    if not hasattr(model, "predict_proba"):
        raise InputError(
            f"The learner {type(model).__name__} gives no probabilities. Choose one that does.", code="learner_failed"
        )
    return model.predict_proba(design)[:, -1]


def _predict_all(predictors: list[Predictor], design: np.ndarray) -> np.ndarray:
    return np.column_stack([predict(design) for predict in predictors])
