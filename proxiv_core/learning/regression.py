"""Cross-fitting of regressions: any learner is fitted on some subfolds, and predicts only rows that it never saw.

The rows are dealt into *subfolds*, one or two to a fold, and a training *sample* is a set of subfolds (`folds.py`).
`training` gives each fold's sample. A *learner* is a way to fit, such as ridge regression (`fast.py`) or boosted trees
(`scikit.py`). *Features* are regressors, and a *design* is their values in some rows.

Some predictions become the data of a second model, which is cross-fitted too. They need *nested* cross-fitting, which
`cross_fit` describes, or else a fold's rows would reach its second model through them.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Protocol

import numpy as np

from proxiv_core.learning.features import Features
from proxiv_core.learning.folds import Split, Subfolds, Training
from proxiv_core.learning.interactions import Interactions

# A fitted model maps a (rows, features) design to (rows, responses) predictions.
Model = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True, eq=False)
class Task:
    """A weighted regression of each of the (responses, n) `responses` on the features.

    Rows of weight zero take no part. If `is_propensity`, there is one 0/1 response, whose chance is fitted.

    The features' columns are of three kinds, in this order: those that every fit uses, any optional splines, and
    `n_products` products of two covariates. `with_interactions` appends the last kind, from the screened
    `interactions`, and records in `product_columns` which of them each training sample has chosen.
    """

    features: Features
    responses: np.ndarray
    weights: np.ndarray
    split: Split
    is_propensity: bool = False
    interactions: Interactions | None = None
    n_products: int = 0
    product_columns: Mapping[Subfolds, list[int]] = field(default_factory=dict)

    @property
    def spline_columns(self) -> np.ndarray:
        return self._n_required + np.arange(self.features.n_optional)

    def columns_without_splines(self, sample: Subfolds) -> tuple[int, ...]:
        """List the columns that every fit uses, and then the products that this sample has chosen."""
        return (*range(self._n_required), *self.product_columns.get(sample, ()))

    @property
    def _n_required(self) -> int:
        return self.features.width - self.features.n_optional - self.n_products

    def chunks(self, subfolds: Subfolds) -> Iterator[tuple[int, np.ndarray]]:
        """Yield the subfold and the rows of each chunk of these subfolds, without the rows of weight zero."""
        for subfold, rows in self.split.chunks:
            if subfold in subfolds:
                weighted_rows = rows[self.weights[rows] > 0]
                if len(weighted_rows):
                    yield subfold, weighted_rows

    def with_interactions(self, samples: Sequence[Subfolds]) -> "Task":
        """Append to the features every product that any of these training samples chooses."""
        if self.interactions is None:
            return self
        pairs_by_sample = {sample: self.interactions.chosen(sample) for sample in samples}
        all_pairs = sorted({pair for pairs in pairs_by_sample.values() for pair in pairs})
        if not all_pairs:
            return self
        column_of = {pair: column for column, pair in enumerate(all_pairs, start=self.features.width)}
        return replace(
            self,
            features=self.interactions.factors.appended_to(self.features, all_pairs),
            n_products=len(all_pairs),
            product_columns={sample: [column_of[pair] for pair in pairs] for sample, pairs in pairs_by_sample.items()},
        )


class Learner(Protocol):
    def __call__(self, task: Task, samples: Sequence[Subfolds]) -> list[Model]:
        """Fit the task's regression in each sample, which is a set of subfolds, and return a model for each."""


def cross_fit(learner: Learner, task: Task, training: Training, nested: bool) -> np.ndarray:
    """Predict each row from a model that was fitted without its fold. The result has shape (responses, n).

    If `nested`, it has shape (responses, folds, n), and holds the predictions as each fold must see them. The fold's
    own rows are predicted as before. Its training rows are predicted too, each from the other training subfolds, so
    that nothing built on them has seen the fold either. A row that is neither in the fold nor in its training is NaN.
    """
    # Every row is in the one group, whose predictions are kept as they are.
    return cross_fit_groups(learner, task, [1.0], training, nested, lambda fold, rows, by_group: by_group[0])


def cross_fit_groups(
    learner: Learner,
    task: Task,
    groups: Sequence[np.ndarray | float],
    training: Training,
    nested: bool,
    combine: Callable[[int, np.ndarray, list[np.ndarray]], np.ndarray],
) -> np.ndarray:
    """Cross-fit one model in each group of rows, such as each arm, and let all of them predict every row.

    A group is given by its 0/1 membership. The predictions are made in one pass over the features, a chunk of rows at
    a time. `combine(fold, rows, by_group)` is given each group's (responses, rows) predictions, and returns the
    (k, rows) values to keep. The result has shape (k, n), or (k, folds, n) if `nested`, as for `cross_fit`.
    """
    split = task.split
    requests = _requests_by_subfold(split, training, nested)
    samples = list(dict.fromkeys(request.sample for of_subfold in requests.values() for request in of_subfold))
    task = task.with_interactions(samples)
    models: dict[Subfolds, list[Model]] = defaultdict(list)
    for membership in groups:
        fitted = learner(replace(task, weights=task.weights * membership), samples)
        for sample, model in zip(samples, fitted, strict=True):
            models[sample].append(model)

    def predict_chunk(subfold: int, rows: np.ndarray) -> tuple[np.ndarray, dict[int, np.ndarray]]:
        design = task.features.take(rows)
        by_fold = {}
        for fold, sample in requests[subfold]:
            by_group = [model(design).T for model in models[sample]]
            by_fold[fold] = combine(fold, rows, by_group)
        return rows, by_fold

    n_versions = len(training) if nested else 1
    result = np.empty(0)
    for rows, by_fold in split.over_chunks(predict_chunk):
        for fold, combined in by_fold.items():
            if not result.size:  # only now is k known
                result = np.full((len(combined), n_versions, len(split.subfold)), np.nan)
            for destination, values in zip(result[:, fold], combined, strict=True):
                destination[rows] = values
    return result if nested else result[:, 0]


class _Request(NamedTuple):
    """A fold's need to have some subfold predicted by the model that was fitted to `sample`."""

    fold: int
    sample: Subfolds


def _requests_by_subfold(split: Split, training: Training, nested: bool) -> dict[int, list[_Request]]:
    """List the predictions that each subfold needs. Without nesting it needs only one, which is filed under fold 0."""
    requests = defaultdict(list)
    for fold, training_subfolds in enumerate(training):
        if nested:
            for subfold in sorted(split.subfolds_of(fold) | training_subfolds):
                requests[subfold].append(_Request(fold, training_subfolds - {subfold}))
        else:
            for subfold in sorted(split.subfolds_of(fold)):
                requests[subfold].append(_Request(0, training_subfolds))
    return requests
