"""One study's inputs, and the fitted pieces that estimators and later runs can share."""

import math
import threading
from collections import ChainMap
from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from typing import Any, TypeVar
from weakref import WeakValueDictionary

import numpy as np
from cachetools import LRUCache

from proxiv_core.fitting.strata import strata_of
from proxiv_core.learning import inputs
from proxiv_core.learning.features import Features, Patterns, kernel_features, linear_features, patterns
from proxiv_core.learning.fitted_proxies import Background
from proxiv_core.learning.inputs import Input
from proxiv_core.learning.runtime import checkpoint, in_parallel, stream
from proxiv_core.learning.splines import with_splines
from proxiv_core.learning.strata import compliance_factors, proxy_levels
from proxiv_core.settings import BridgeSettings, Settings
from proxiv_core.study import Study, Variable

T = TypeVar("T")
Draw = tuple[int, ...]  # what seeds the landmarks

_MEMORY = 300 * 2**20  # for each of two caches, and for each million rows beyond the first
_BULKY = 0.13  # of a cache
# Above this, bridge features are in single precision, which saves time and is lost in the sampling noise.
_SINGLE_PRECISION_ROWS = 10_000
_COVARIATE_SCALE = 0.3  # in a bridge, covariates' slopes are held closer to zero than the proxies'
_REGRESSION_KERNEL = BridgeSettings(bandwidth=1.0, landmarks=40)
_ROOMY = 0.0075  # covariates a row
_ALLOWANCE = 13.5
_SKEWED = 0.97  # a number's correlation with its own normal scores


class Workspace:
    """Groups of inputs are spelt with the paper's letters: "WX" is the outcome-side proxies and covariates."""

    def __init__(self, study: Study) -> None:
        self.study = study
        self._variables = {"Z": study.treatment_proxies, "W": study.outcome_proxies, "X": study.complete_covariates}
        self._inputs = {letter: self._standardise(each, letter != "X") for letter, each in self._variables.items()}
        # Bulky values are kept apart, so that they cannot push out the small ones that were made from them.
        memory = _MEMORY * max(1, study.n / 1e6)
        self._small: LRUCache[Hashable, Any] = LRUCache(memory, getsizeof=lambda value: min(_size(value), memory))
        self._bulky: LRUCache[Hashable, Any] = LRUCache(memory, getsizeof=self._small.getsizeof)
        self._fitted = ChainMap(self._small, self._bulky)
        self._lock = threading.Lock()
        self._busy: WeakValueDictionary[Hashable, Any] = WeakValueDictionary()
        self._derived: dict[str, tuple[Hashable, Workspace]] = {}

    def cached(self, key: Hashable, compute: Callable[[], T]) -> T:
        """`key` must hold every setting that the value depends on. Of two threads that want it, one waits."""
        with self._lock:
            if key in self._fitted:
                return self._fitted[key]
            turn = self._busy.setdefault(key, threading.Lock())
        while not turn.acquire(timeout=0.05):
            checkpoint()
        try:
            with self._lock:
                if key in self._fitted:
                    return self._fitted[key]
            value = compute()
            is_bulky = _size(value) > _BULKY * self._bulky.maxsize or isinstance(value, Features)
            with self._lock:
                (self._bulky if is_bulky else self._small)[key] = value
            return value
        finally:
            turn.release()

    def forget(self) -> None:
        with self._lock:
            self._small.clear()
            self._bulky.clear()
            self._derived.clear()

    def derived(self, kind: str, key: Hashable, make: Callable[[], Study]) -> "Workspace":
        """The workspace of a study made from this one. Only the latest of each kind is kept."""
        latest = self._derived.get(kind)
        if latest is None or latest[0] != key:
            latest = self._derived[kind] = key, Workspace(make())
        return latest[1]

    def inputs(self, letters: str, ranked: bool = False) -> list[Input]:
        """With `ranked`, numeric proxies are normal scores: any one-to-one transform of a proxy is as valid a proxy."""
        sides = [self._ranked(letter) if ranked and letter != "X" else self._inputs[letter] for letter in letters]
        return [item for side in sides for item in side]

    @property
    def patterns(self) -> Patterns | None:
        return self.cached(
            "patterns",
            lambda: patterns([each.values for side in self._variables.values() for each in side], self.study.n),
        )

    def bridge_patterns(self, *bridges: BridgeSettings) -> Patterns | None:
        """None if any of these bridges takes the strata's levels, which differ from row to row."""
        return None if any(bridge.linear_terms for bridge in bridges) and self.proxy_levels else self.patterns

    @property
    def compliance_factors(self) -> np.ndarray | None:
        """By row, the weight that evens out the strata's shares of compliers; None if no strata differ in that."""

        def compute() -> np.ndarray | None:
            study = self.study
            if (strata := strata_of(study)) is None:
                return None
            # Strata that are a covariate too would leave no residual, though a bridge cannot learn small ones' slopes.
            items = [item for item in self.inputs("ZWX", ranked=True) if item.is_proxy or not strata.is_same_as(item)]
            linear = linear_features(items)
            return compliance_factors(strata, study.instrument, study.treatment, with_splines(linear, items), linear)

        return self.cached("compliance factors", compute)

    @property
    def proxy_levels(self) -> list[Input]:
        """The strata's effects on the proxies, which both bridges take as covariates."""

        def compute() -> list[Input]:
            if not self.study.has_proxies or (strata := strata_of(self.study)) is None:
                return []
            return proxy_levels(strata, self._background(ranked=True).residuals(), linear_features(self.inputs("X")))

        return self.cached("proxy levels", compute)

    @property
    def shrinkage(self) -> float:
        """Below 1 where covariates are many for the rows. Each free slope adds noise to both bridges, and the
        product of their noises is a bias.
        """
        crowding = self.study.crowding - _ROOMY
        return min(1.0, math.sqrt(_ALLOWANCE / (self.study.n * math.sqrt(crowding)))) if crowding > 0 else 1.0

    def fitted_proxies(self, side: str, ranked: bool = False, has_lines: bool = True) -> list[Input]:
        """Those of the proxies "Z" or "W"."""
        if not self._inputs[side]:
            return []
        first = len(self._inputs["Z"]) if side == "W" else 0
        positions = range(first, first + len(self._inputs[side]))
        return self.cached(
            ("fitted_proxies", side, ranked, has_lines),
            lambda: self._background(ranked).fitted_proxies(positions, has_lines),
        )

    def _background(self, ranked: bool) -> Background:
        return self.cached(
            ("background", ranked),
            lambda: Background.of(self.inputs("ZW", ranked), self.inputs("X"), self.study.weights),
        )

    def bridge_features(self, letters: str, bridge: BridgeSettings, draw: Draw) -> Features:
        def compute() -> Features:
            side, ranked = letters[0], bridge.normal_scores
            items = self.inputs(side, ranked) + self.inputs("X")
            shrinkage = self.shrinkage if bridge.linear_terms else 1.0
            dtype = np.float32 if self.study.n > _SINGLE_PRECISION_ROWS else np.float64
            rng = stream(*draw, "landmarks", letters)
            features = kernel_features(items, bridge, _COVARIATE_SCALE, rng, shrinkage, dtype)
            if not bridge.linear_terms:
                return features.stored(self.study.n, self.patterns)
            fitted = self.fitted_proxies(side, ranked, shrinkage == 1)
            features = features.with_columns(*(each.values for each in fitted)).stored(self.study.n, self.patterns)
            return features.with_columns(*(level.values for level in self.proxy_levels))

        return self.cached(("bridge features", letters, kernel_only(bridge), draw), compute)

    def regression_features(self, letters: str, settings: Settings, draw: Draw) -> Features:
        ranked = ranks_proxies(settings)
        if settings.learner != "fast":
            return linear_features(self.inputs(letters, ranked))

        def compute() -> Features:
            items = self.inputs(letters, ranked) + self._ranks_of_skewed_covariates()
            features = kernel_features(items, _REGRESSION_KERNEL, 1.0, stream(*draw, "landmarks", letters))
            return with_splines(features, items).stored(self.study.n, self.patterns)

        return self.cached(("regression features", letters, ranked, draw), compute)

    def _ranks_of_skewed_covariates(self) -> list[Input]:
        """A skewed number, such as income, enters as its ranks too, so a fit can level off in its tail."""

        def compute() -> list[Input]:
            pairs = zip(self._inputs["X"], self._as_normal_scores("X"), strict=True)
            return [new for old, new in pairs if old is not new and self.study.mean(old.values * new.values) < _SKEWED]

        return self.cached("ranks of skewed", compute)

    def _ranked(self, letter: str) -> list[Input]:
        return self.cached(("ranked", letter), lambda: self._as_normal_scores(letter))

    def _as_normal_scores(self, letter: str) -> list[Input]:
        """From the values as recorded, since the cap on standardised ones would tie the largest."""
        weights = self.study.weights

        def ranked(pair: tuple[Variable, Input]) -> Input:
            variable, item = pair
            if variable.levels:
                return item
            return inputs.number(inputs.normal_scores(variable.values, weights), weights, item.is_proxy)

        pairs = zip(self._variables[letter], self._inputs[letter], strict=True)
        return list(in_parallel(ranked, pairs, self.study.n > 50_000))

    def _standardise(self, variables: Sequence[Variable], is_proxy: bool) -> list[Input]:
        return [
            (inputs.category if variable.levels else inputs.number)(variable.values, self.study.weights, is_proxy)
            for variable in variables
        ]


def ranks_proxies(settings: Settings) -> bool:
    """Regressions take the proxies as the bridges do."""
    return settings.outcome_bridge.normal_scores and settings.compliance_bridge.normal_scores


def kernel_only(bridge: BridgeSettings) -> BridgeSettings:
    """The settings that features and moments depend on: a change of penalty reuses both."""
    return replace(bridge, penalty=1.0, critic_penalty=1.0)


def _size(value: Any) -> int:
    if isinstance(value, list | tuple):
        return sum(map(_size, value))
    return getattr(value, "nbytes", 0) + 1024
