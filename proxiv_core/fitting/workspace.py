"""One study's inputs and features, and a cache of all that has been fitted to it.

The *inputs* are the covariates and two groups of *proxies*, which are noisy measures of a latent trait. *Features* are
the regressors that are made of them: linear terms, and a kernel evaluated at some random rows called *landmarks*
(`learning/features.py`). They serve two kinds of model. The regressions are fitted by a *learner*, by default the
"fast" ridge regression. The two *bridges* carry the compliers' effect to everyone, and each is fitted against a
*critic*, a function of the other bridge's inputs (`learning/minimax.py`). "The paper" is Yao and Yin (2026).

Estimators, diagnostics and later runs share one workspace. So a change of penalty, say, only solves the bridges again.
"""

from collections.abc import Callable, Hashable
from dataclasses import replace
from typing import TypeVar

import numpy as np

from proxiv_core.fitting.cache import Cache
from proxiv_core.fitting.strata import strata_of
from proxiv_core.learning.distinct_rows import DistinctRows, distinct_rows
from proxiv_core.learning.features import Features, kernel_features, linear_features
from proxiv_core.learning.fitted_proxies import ProxyRegression
from proxiv_core.learning.inputs import Input, category, number
from proxiv_core.learning.runtime import in_parallel, stream
from proxiv_core.learning.shrinkage import COVARIATE_SCALE, covariate_shrinkage
from proxiv_core.learning.splines import with_splines
from proxiv_core.learning.strata_in_bridges import compliance_factors, proxy_levels
from proxiv_core.numerics import normal_scores
from proxiv_core.settings import BridgeSettings, Settings
from proxiv_core.study import Study, Variable

T = TypeVar("T")
LandmarkSeed = tuple[int, ...]

# These two affect only time and memory, and are judgements.
_CACHE_BYTES = 300 * 2**20  # for up to a million rows, and in proportion for more
_THREADED_ROWS = 50_000  # in a larger study, the columns are ranked in parallel

# In a larger study, the bridges' features are in single precision. That saves time, and a test holds its effect on the
# estimate to under 0.01 standard errors.
_SINGLE_PRECISION_ROWS = 10_000

# The fast learner's kernel. It is a judgement that half the bridges' landmarks are enough, since these regressions
# mostly add precision, and are fitted many times over.
_REGRESSION_KERNEL = BridgeSettings(bandwidth=1.0, landmarks=40)

# A number counts as skewed if its correlation with its own normal scores (its ranks, on a normal scale) is under this.
_SKEWED = 0.97


class Workspace:
    """A study, and what has been computed from it.

    Groups of inputs are spelt with the paper's letters: Z for the treatment-side proxies, W for the outcome-side
    proxies, and X for the covariates. So "WX" is what the outcome bridge is a function of.
    """

    def __init__(self, study: Study) -> None:
        self.study = study
        self._variables = {"Z": study.treatment_proxies, "W": study.outcome_proxies, "X": study.complete_covariates}
        self._inputs = {
            letter: [self._as_input(variable, is_proxy=letter != "X") for variable in variables]
            for letter, variables in self._variables.items()
        }
        self._cache = Cache(_CACHE_BYTES * max(1, study.n / 1_000_000))
        self._derived: dict[str, tuple[Hashable, Workspace]] = {}

    def cached(self, key: Hashable, compute: Callable[[], T]) -> T:
        """Compute a value once. `key` must hold every setting that the value depends on."""
        return self._cache.get(key, compute)

    def forget(self) -> None:
        """Drop everything that has been fitted, to free its memory."""
        self._cache.clear()
        self._derived.clear()

    def derived(self, kind: str, key: Hashable, make_study: Callable[[], Study]) -> "Workspace":
        """Return the workspace of a study that is made from this one, such as its adjustment for missing values.

        `key` holds the settings that it depends on. Only the latest workspace of each `kind` is kept.
        """
        if kind in self._derived:
            latest_key, latest = self._derived[kind]
            if latest_key == key:
                return latest
        workspace = Workspace(make_study())
        self._derived[kind] = (key, workspace)
        return workspace

    def inputs(self, letters: str, ranked: bool = False) -> list[Input]:
        """List these groups of inputs, in order. If `ranked`, numeric proxies are replaced by their normal scores.

        Any increasing transform of a proxy is as valid a proxy, and with normal scores it changes nothing.
        """
        items = []
        for letter in letters:
            if ranked and letter != "X":
                items += self._ranked_proxies(letter)
            else:
                items += self._inputs[letter]
        return items

    def regression_features(self, letters: str, settings: Settings, seed: LandmarkSeed) -> Features:
        """Return the features of a regression on these inputs.

        The fast learner gets linear terms, a small kernel and optional splines. Other learners get the linear terms.
        """
        ranked = ranks_proxies(settings)
        if settings.learner != "fast":
            return linear_features(self.inputs(letters, ranked))

        def compute() -> Features:
            items = self.inputs(letters, ranked) + self._scores_of_skewed_covariates()
            rng = stream(*seed, "landmarks", letters)
            features = kernel_features(items, _REGRESSION_KERNEL, covariate_scale=1.0, rng=rng)
            return with_splines(features, items).stored(self.study.n, self.distinct_rows)

        return self.cached(("regression features", letters, ranked, seed), compute)

    def bridge_features(self, letters: str, bridge: BridgeSettings, seed: LandmarkSeed) -> Features:
        """Return the features of a bridge or a critic in the inputs "WX" or "ZX".

        The paper's are a kernel's alone. With `linear_terms` they also hold a constant, the inputs themselves, any
        fitted proxies, and the strata's effects on the proxies.
        """

        def compute() -> Features:
            n = self.study.n
            items = self.inputs(letters, bridge.normal_scores)
            rng = stream(*seed, "landmarks", letters)
            dtype = np.float32 if n > _SINGLE_PRECISION_ROWS else np.float64
            features = kernel_features(items, bridge, COVARIATE_SCALE * self.shrinkage, rng, dtype)
            if not bridge.linear_terms:
                return features.stored(n, self.distinct_rows)
            fitted = self.fitted_proxies(letters[0], bridge.normal_scores, has_free_slopes=self.shrinkage == 1)
            features = features.with_columns(*(proxy.values for proxy in fitted)).stored(n, self.distinct_rows)
            # These come after the storing, because they differ between rows that are otherwise alike.
            return features.with_columns(*(level.values for level in self.proxy_levels))

        return self.cached(("bridge features", letters, kernel_only(bridge), seed), compute)

    @property
    def shrinkage(self) -> float:
        """The factor on the covariates' linear terms in a bridge, which `learning/shrinkage.py` explains."""
        return covariate_shrinkage(len(self.study.covariates))

    @property
    def distinct_rows(self) -> DistinctRows | None:
        """The groups of rows that are alike in every proxy and covariate, or None if few rows are alike."""
        columns = [variable.values for variables in self._variables.values() for variable in variables]
        return self.cached("distinct rows", lambda: distinct_rows(columns, self.study.n))

    def distinct_rows_for(self, *bridges: BridgeSettings) -> DistinctRows | None:
        """Return the groups of rows that have the same features under all these settings, or None."""
        takes_proxy_levels = any(bridge.linear_terms for bridge in bridges) and self.proxy_levels
        return None if takes_proxy_levels else self.distinct_rows

    def fitted_proxies(self, side: str, ranked: bool = False, has_free_slopes: bool = True) -> list[Input]:
        """List the fits of E[proxy | X] that the bridge in the proxies "Z" or "W" needs as further covariates.

        `learning/fitted_proxies.py` explains them. `has_free_slopes` says that the bridge does not shrink its slopes on
        the covariates, and so can fit straight lines by itself.
        """
        if not self._inputs[side]:
            return []
        # One regression serves both groups of proxies, and it lists Z's before W's.
        first = len(self._inputs["Z"]) if side == "W" else 0
        positions = range(first, first + len(self._inputs[side]))
        return self.cached(
            ("fitted proxies", side, ranked, has_free_slopes),
            lambda: self._proxy_regression(ranked).fitted_proxies(positions, has_free_slopes),
        )

    @property
    def proxy_levels(self) -> list[Input]:
        """The strata's effects on the proxies, which both bridges take as covariates."""

        def compute() -> list[Input]:
            strata = strata_of(self.study)
            if strata is None or not self.study.has_proxies:
                return []
            residuals = self._proxy_regression(ranked=True).residuals()
            return proxy_levels(strata, residuals, linear_features(self.inputs("X")))

        return self.cached("proxy levels", compute)

    @property
    def compliance_factors(self) -> np.ndarray | None:
        """The row weights that even out the strata's shares of compliers, or None if no strata differ in that."""

        def compute() -> np.ndarray | None:
            study = self.study
            strata = strata_of(study)
            if strata is None:
                return None
            # A covariate that is the strata themselves is left out. It would leave no residual for the factors to
            # correct, although a penalised bridge cannot learn the slopes of small levels.
            items = [item for item in self.inputs("ZWX", ranked=True) if item.is_proxy or not strata.is_same_as(item)]
            linear = linear_features(items)
            return compliance_factors(strata, study.instrument, study.treatment, with_splines(linear, items), linear)

        return self.cached("compliance factors", compute)

    def _proxy_regression(self, ranked: bool) -> ProxyRegression:
        return self.cached(
            ("proxy regression", ranked),
            lambda: ProxyRegression.of(self.inputs("ZW", ranked), self.inputs("X"), self.study.weights),
        )

    def _as_input(self, variable: Variable, is_proxy: bool) -> Input:
        if variable.levels:
            return category(variable.values, self.study.weights, is_proxy)
        return number(variable.values, self.study.weights, is_proxy)

    def _ranked_proxies(self, side: str) -> list[Input]:
        return self.cached(("ranked", side), lambda: self._as_normal_scores(side))

    def _scores_of_skewed_covariates(self) -> list[Input]:
        """List the normal scores of each skewed covariate, such as income. They let a fit level off in its tail."""

        def compute() -> list[Input]:
            skewed = []
            for covariate, scores in zip(self._inputs["X"], self._as_normal_scores("X"), strict=True):
                # Both are standardised, so the mean of their product is their correlation.
                if covariate.is_number and self.study.mean(covariate.values * scores.values) < _SKEWED:
                    skewed.append(scores)
            return skewed

        return self.cached("scores of skewed covariates", compute)

    def _as_normal_scores(self, letter: str) -> list[Input]:
        """Replace the numbers in a group of inputs by their normal scores, and leave the categories as they are."""
        weights = self.study.weights

        def ranked(position: int) -> Input:
            item = self._inputs[letter][position]
            if not item.is_number:
                return item
            # The values are ranked as they were recorded, since the cap on standardised values would tie the largest.
            recorded = self._variables[letter][position].values
            return number(normal_scores(recorded, weights), weights, item.is_proxy)

        return list(in_parallel(ranked, range(len(self._inputs[letter])), worthwhile=self.study.n > _THREADED_ROWS))


def ranks_proxies(settings: Settings) -> bool:
    """Say whether the regressions take the proxies as normal scores, which they do if both bridges do."""
    return settings.outcome_bridge.normal_scores and settings.compliance_bridge.normal_scores


def kernel_only(bridge: BridgeSettings) -> BridgeSettings:
    """Blank out the penalties, on which features and moments do not depend. As a cache key, it lets them be reused."""
    return replace(bridge, penalty=1.0, critic_penalty=1.0)
