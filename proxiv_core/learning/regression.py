"""Cross-fitted regressions."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import Protocol

import numpy as np

from proxiv_core.learning.features import Features
from proxiv_core.learning.folds import Split, Subfolds, Training
from proxiv_core.learning.interactions import Interactions

Model = Callable[[np.ndarray], np.ndarray]  # (rows, features) -> (rows, responses)


@dataclass(frozen=True, eq=False)
class Task:
    """Regress each line of `responses` on the features. Rows of weight zero take no part.

    The last `n_interactions` features are `interactions`; `chosen` holds those that each sample takes.
    """

    features: Features
    responses: np.ndarray
    weights: np.ndarray
    split: Split
    is_propensity: bool = False
    interactions: Interactions | None = None
    n_interactions: int = 0
    chosen: Mapping[Subfolds, list[int]] = field(default_factory=dict)

    def chunks(self, subfolds: Subfolds) -> Iterator[tuple[int, np.ndarray]]:
        for subfold, rows in self.split.chunks:
            if subfold in subfolds and len(rows := rows[self.weights[rows] > 0]):
                yield subfold, rows

    def with_interactions(self, samples: Sequence[Subfolds]) -> "Task":
        interactions, features = self.interactions, self.features
        chosen = {sample: interactions.chosen(sample) for sample in samples} if interactions else {}
        if interactions is None or not (pairs := sorted({pair for pairs in chosen.values() for pair in pairs})):
            return self
        return replace(
            self,
            features=interactions.factors.appended_to(features, pairs),
            n_interactions=len(pairs),
            chosen={sample: [features.width + pairs.index(pair) for pair in own] for sample, own in chosen.items()},
        )


class Learner(Protocol):
    def __call__(self, task: Task, samples: Sequence[Subfolds]) -> list[Model]:
        """A model for each sample of subfolds."""


def cross_fit(learner: Learner, task: Task, training: Training, nested: bool) -> np.ndarray:
    """Predictions by (response, row), each from a model that never saw the row's fold.

    With `nested` they are by (response, fold, row), as each fold must see them: its training rows are
    predicted too, by inner cross-fitting, so nothing built on them has seen the fold either.
    """
    return cross_fit_groups(learner, task, [1.0], training, nested, lambda fold, rows, fitted: fitted[0])


def cross_fit_groups(
    learner: Learner,
    task: Task,
    groups: Sequence[np.ndarray | float],
    training: Training,
    nested: bool,
    combine: Callable[[int, np.ndarray, list[np.ndarray]], np.ndarray],
) -> np.ndarray:
    """The same with a model for each group of rows, all of which predict every row in one pass over the features.

    `combine(fold, rows, fitted)` turns the groups' predictions, each by (response, row), into the lines to keep.
    """
    split = task.split
    wanted: dict[int, list[tuple[int, Subfolds]]] = {}
    for fold, subfolds in enumerate(training):
        for subfold in sorted(split.subfolds_of(fold) | (subfolds if nested else frozenset())):
            wanted.setdefault(subfold, []).append((fold if nested else 0, subfolds - {subfold}))
    samples = list(dict.fromkeys(sample for requests in wanted.values() for _, sample in requests))
    task = task.with_interactions(samples)
    by_group = [learner(replace(task, weights=task.weights * member), samples) for member in groups]
    models = dict(zip(samples, zip(*by_group, strict=True), strict=True))

    def predict(subfold: int, rows: np.ndarray) -> list[tuple[int, np.ndarray, np.ndarray]]:
        design = task.features.take(rows)
        return [
            (fold, rows, combine(fold, rows, [model(design).T for model in models[sample]]))
            for fold, sample in wanted[subfold]
        ]

    out = np.empty(0)
    for fold, rows, lines in chain.from_iterable(split.over_chunks(predict)):
        if not out.size:
            out = np.full((len(lines), len(training) if nested else 1, len(split.subfold)), np.nan)
        for line, values in zip(out[:, fold], lines, strict=True):
            line[rows] = values
    return out if nested else out[:, 0]
