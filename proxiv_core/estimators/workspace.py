"""One study's inputs, and the fitted pieces that estimators and later runs can share."""

import threading
from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from typing import Any, TypeVar

from cachetools import LRUCache

from proxiv_core.learning import inputs
from proxiv_core.learning.features import Features, kernel_features, linear_features
from proxiv_core.learning.inputs import Input
from proxiv_core.learning.runtime import stream
from proxiv_core.settings import BridgeSettings, Settings
from proxiv_core.study import Study, Variable

T = TypeVar("T")

_MEMORY = 500 * 2**20
_COVARIATE_SCALE = 0.3  # in a bridge, covariates' slopes are held closer to zero than the proxies'
_REGRESSION_KERNEL = BridgeSettings(bandwidth=1.0, landmarks=40, normal_scores=False)


class Workspace:
    """Groups of inputs are spelt with the paper's letters: "WX" is the outcome-side proxies and covariates."""

    def __init__(self, study: Study) -> None:
        self.study = study
        self._inputs = {
            "Z": self._standardise(study.treatment_proxies, is_proxy=True),
            "W": self._standardise(study.outcome_proxies, is_proxy=True),
            "X": self._standardise(study.complete_covariates, is_proxy=False),
        }
        self._fitted: LRUCache[Hashable, Any] = LRUCache(_MEMORY, getsizeof=_size)
        self._lock = threading.Lock()

    def recall(self, key: Hashable, compute: Callable[[], T]) -> T:
        """`key` must hold every setting that the value depends on."""
        with self._lock:
            if key in self._fitted:
                return self._fitted[key]
        value = compute()
        with self._lock:
            self._fitted[key] = value
        return value

    def inputs(self, letters: str) -> list[Input]:
        return [item for letter in letters for item in self._inputs[letter]]

    def bridge_features(self, letters: str, bridge: BridgeSettings, seed: int) -> Features:
        return self._kernel_features(letters, kernel_only(bridge), _COVARIATE_SCALE, seed)

    def regression_features(self, letters: str, settings: Settings) -> Features:
        if settings.learner == "fast":
            return self._kernel_features(letters, _REGRESSION_KERNEL, 1.0, settings.seed)
        return linear_features(self.inputs(letters))

    def _kernel_features(self, letters: str, kernel: BridgeSettings, scale: float, seed: int) -> Features:
        def compute() -> Features:
            items = [self._ranked(item) if kernel.normal_scores else item for item in self.inputs(letters)]
            return kernel_features(items, kernel, scale, stream(seed, "landmarks", letters))

        return self.recall(("features", letters, kernel, scale, seed), compute)

    def _ranked(self, item: Input) -> Input:
        """Any one-to-one transform of a proxy is as valid, and this one tames skew."""
        if not item.is_proxy or item.shares is not None:
            return item
        scores = inputs.normal_scores(item.values, self.study.weights)
        return inputs.number(scores, self.study.weights, is_proxy=True)

    def _standardise(self, variables: Sequence[Variable], is_proxy: bool) -> list[Input]:
        return [
            (inputs.category if variable.levels else inputs.number)(
                variable.values, self.study.weights, is_proxy
            )
            for variable in variables
        ]


def kernel_only(bridge: BridgeSettings) -> BridgeSettings:
    """The settings that features and moments depend on: a change of penalty reuses both."""
    return replace(bridge, penalty=1.0, critic_penalty=1.0)


def _size(value: Any) -> int:
    if isinstance(value, list | tuple):
        return min(sum(map(_size, value)), _MEMORY)
    return min(getattr(value, "nbytes", 0) + 1024, _MEMORY)
