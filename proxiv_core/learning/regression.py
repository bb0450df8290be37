"""Cross-fitted regressions."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Protocol

import numpy as np

from proxiv_core.learning.features import Features
from proxiv_core.learning.folds import Blocks, Split, Training
from proxiv_core.learning.products import Products

Model = Callable[[np.ndarray], np.ndarray]  # (rows, features) -> (rows, responses)


@dataclass(frozen=True, eq=False)
class Task:
    """Regress each line of `responses` on the features. Rows of weight zero take no part.

    The last `n_products` features are `products`, and `chosen` holds the columns of those that each sample takes.
    """

    features: Features
    responses: np.ndarray
    weights: np.ndarray
    split: Split
    is_propensity: bool = False
    products: Products | None = None
    n_products: int = 0
    chosen: Mapping[Blocks, list[int]] = field(default_factory=dict)

    def chunks(self, blocks: Blocks) -> Iterator[tuple[int, np.ndarray]]:
        for block, rows in self.split.chunks:
            if block in blocks and len(rows := rows[self.weights[rows] > 0]):
                yield block, rows

    def with_products(self, samples: Sequence[Blocks]) -> "Task":
        products, features = self.products, self.features
        chosen = {sample: products.chosen(sample) for sample in samples} if products else {}
        if products is None or not (pairs := sorted({pair for pairs in chosen.values() for pair in pairs})):
            return self
        return replace(
            self,
            features=replace(
                features, take=lambda rows: np.hstack([features.take(rows), products.values(pairs, rows)])
            ),
            n_products=len(pairs),
            chosen={sample: [features.width + pairs.index(pair) for pair in own] for sample, own in chosen.items()},
        )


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
    task = task.with_products(samples)
    models = dict(zip(samples, learner(task, samples), strict=True))
    out = np.full((len(task.responses), len(training) if nested else 1, len(split.block)), np.nan)

    def predict(block: int, rows: np.ndarray) -> None:
        design = task.features.take(rows)
        for fold, sample in wanted[block]:
            out[:, fold, rows] = models[sample](design).T

    list(split.over_chunks(predict))
    return out if nested else out[:, 0]
