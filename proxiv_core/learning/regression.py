"""Cross-fitted regressions, and the fast default learner."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Protocol

import numpy as np
from scipy.special import expit

from proxiv_core.learning.binary_regression import Batch, fit_binary, logit
from proxiv_core.learning.curves import needed_curves
from proxiv_core.learning.features import Features
from proxiv_core.learning.folds import Blocks, Split, Training
from proxiv_core.learning.ridge import Ridge

Model = Callable[[np.ndarray], np.ndarray]  # (rows, features) -> (rows, responses)


@dataclass(frozen=True, eq=False)
class Task:
    """Regress each line of `responses` on the features. Rows of weight zero take no part."""

    features: Features
    responses: np.ndarray
    weights: np.ndarray
    split: Split
    is_propensity: bool = False

    def chunks(self, blocks: Blocks) -> Iterator[tuple[int, np.ndarray]]:
        for block, rows in self.split.chunks:
            if block in blocks and len(rows := rows[self.weights[rows] > 0]):
                yield block, rows


class Learner(Protocol):
    def __call__(self, task: Task, samples: Sequence[Blocks]) -> list[Model]:
        """A model for each sample of blocks."""


def cross_fit(learner: Learner, task: Task, training: Training, nested: bool) -> np.ndarray:
    """Predictions by (response, row), each from a model that never saw the row's fold.

    With `nested` they are by (response, fold, row), as each fold must see them: its training rows are
    predicted too, by inner cross-fitting, so nothing built on them has seen the fold either.
    """
    split = task.split
    wanted: dict[int, list[tuple[int, Blocks]]] = {}
    for fold, blocks in enumerate(training):
        for block in sorted(split.blocks_of(fold) | (blocks if nested else frozenset())):
            wanted.setdefault(block, []).append((fold if nested else 0, blocks - {block}))
    samples = list(dict.fromkeys(sample for requests in wanted.values() for _, sample in requests))
    models = dict(zip(samples, learner(task, samples), strict=True))

    out = np.full((len(task.responses), len(training) if nested else 1, len(split.block)), np.nan)
    for block, rows in split.chunks:
        design = task.features.take(rows)
        for fold, sample in wanted[block]:
            out[:, fold, rows] = models[sample](design).T
    return out if nested else out[:, 0]


def fast_learner(task: Task, samples: Sequence[Blocks]) -> list[Model]:
    """Ridge, logistic for a propensity. With no signal, its penalty shrinks it to a constant."""
    width = task.features.width
    grams: dict[int, np.ndarray] = {}
    for block, rows in task.chunks(frozenset().union(*samples)):
        scaled = np.hstack([task.features.take(rows), task.responses[:, rows].T])
        scaled *= np.sqrt(task.weights[rows])[:, None]
        grams[block] = grams.get(block, 0) + scaled.T @ scaled

    models: list[Model] = []
    for sample in samples:
        gram = sum(
            (grams[block] for block in sorted(sample & grams.keys())),
            np.zeros((width + len(task.responses),) * 2),
        )
        columns = np.arange(width - task.features.optional)
        coefficients, penalties = _most_likely(gram, columns, width)
        if len(curves := needed_curves(gram, coefficients, penalties)):
            columns = np.append(columns, curves)
            coefficients, penalties = _most_likely(gram, columns, width)
        if task.is_propensity:
            share = float(np.clip(gram[0, width] / (gram[0, 0] or 1), 0.01, 0.99))
            models.append(_logistic(task, sample, columns, coefficients[:, 0], penalties[0], share))
        else:
            models.append(partial(_linear, _spread(coefficients, columns, width)))
    return models


def _most_likely(gram: np.ndarray, columns: np.ndarray, width: int) -> tuple[np.ndarray, np.ndarray]:
    ridge = Ridge(gram[np.ix_(columns, columns)], gram[columns, width:], has_constant=True)
    return ridge.most_likely(gram.diagonal()[width:], n=gram[0, 0])


def _spread(coefficients: np.ndarray, columns: np.ndarray, width: int) -> np.ndarray:
    """With zeros for the columns left out."""
    spread = np.zeros((width, *coefficients.shape[1:]))
    spread[columns] = coefficients
    return spread


def _linear(coefficients: np.ndarray, design: np.ndarray) -> np.ndarray:
    return design @ coefficients


def _logistic(
    task: Task, sample: Blocks, columns: np.ndarray, linear_fit: np.ndarray, penalty: float, share: float
) -> Model:
    """Near a constant p, logit slopes are linear ones over p(1 − p): that gives the start and the penalty."""

    def batches() -> Iterator[Batch]:
        for _, rows in task.chunks(sample):
            yield task.features.select(rows, columns), task.responses[0, rows], task.weights[rows], 0.0

    variance = share * (1 - share)
    start = linear_fit / variance
    start[0] += np.log(share / (1 - share)) - share / variance
    coefficients = _spread(fit_binary(batches, logit, penalty * variance, start), columns, task.features.width)
    return lambda design: expit(design @ coefficients)[:, None]
