"""One random split of a study, and the regressions that estimators fit on it."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np

from proxiv_core.fitting.scores import Aggregation
from proxiv_core.fitting.workspace import Draw, Workspace, ranks_proxies
from proxiv_core.learning.fast import fast_learner
from proxiv_core.learning.folds import Split, Training, draw_split
from proxiv_core.learning.interactions import Factors, Interactions
from proxiv_core.learning.regression import Learner, Task, cross_fit, cross_fit_groups
from proxiv_core.learning.runtime import checkpoint, stream
from proxiv_core.settings import Settings
from proxiv_core.study import Study

T = TypeVar("T")

PROPENSITY_FLOOR = 0.01


class Contrasts(NamedTuple):
    """Each row's unbiased signal of what the instrument does to the outcome (ψʸ) and to uptake (ψᴬ)."""

    outcome: np.ndarray
    uptake: np.ndarray


@dataclass(frozen=True, eq=False)
class CrossFit:
    """Arrays are by row; `nested` ones are by fold and row, as `cross_fit` explains."""

    workspace: Workspace
    settings: Settings
    repeat: int = 0

    @property
    def study(self) -> Study:
        return self.workspace.study

    @property
    def split(self) -> Split:
        # Not a cached_property: before Python 3.12 its lock is shared by all instances, and so by all threads.
        if "split" not in vars(self):
            vars(self)["split"] = self._draw_split()
        return vars(self)["split"]

    def _draw_split(self) -> Split:
        study = self.study
        # In this order the treated, the untreated and the assigned are each dealt in one run.
        cells = np.where(study.treatment == 1, 3 - study.instrument, study.instrument).astype(np.int8)
        key = ("folds", self.settings.seed, self.settings.folds, self.repeat)
        rng = stream(self.settings.seed, "folds", self.repeat)
        return self.workspace.cached(
            key, lambda: draw_split(cells, study.design.kept_together, self.settings.folds, rng)
        )

    @property
    def draw(self) -> Draw:
        """A set number of splits shares its landmarks. An open number must average over those too."""
        is_shared = self.settings.repeats is not None or self.repeat <= 0
        return (self.settings.seed,) if is_shared else (self.settings.seed, self.repeat)

    @property
    def aggregation(self) -> Aggregation:
        """A set number of splits is aggregated by the median. The mean settles sooner, so it serves an open number."""
        return "median" if self.settings.repeats else "mean"

    @property
    def training(self) -> Training:
        return self.split.training()

    @property
    def compliance_factors(self) -> np.ndarray | None:
        """The workspace's. A compliance bridge of kernels alone is the paper's, which does not see the strata."""
        return self.workspace.compliance_factors if self.settings.compliance_bridge.linear_terms else None

    @cached_property
    def learner(self) -> Learner:
        if self.settings.learner == "fast":
            return fast_learner
        from proxiv_core.learning.scikit import ScikitLearner  # scikit-learn is slow to import

        seed = int(stream(self.settings.seed, "learner", self.repeat).integers(2**31))
        return ScikitLearner(self.settings.learner, seed)

    def cached(self, key: Hashable, compute: Callable[[], T]) -> T:
        checkpoint()
        settings = self.settings
        shared = (self.draw, settings.folds, settings.learner, ranks_proxies(settings), self.repeat)
        return self.workspace.cached((key, *shared), compute)

    def task(
        self,
        letters: str,
        responses: np.ndarray,
        among: np.ndarray | float = 1.0,
        is_propensity: bool = False,
    ) -> Task:
        weights = self.study.weights
        # Learners read the total weight as the amount of evidence, which uneven weights reduce.
        evidence = len(weights) / (weights @ weights)
        if is_propensity:
            evidence *= self.study.n_units / self.study.n
        features = self.workspace.regression_features(letters, self.settings, self.draw)
        weights = weights * among * evidence
        return Task(features, np.atleast_2d(responses), weights, self.split, is_propensity, self._interactions())

    def _interactions(self) -> Interactions | None:
        """Every regression takes those that assignment turns on, since they are what could confound."""
        study, workspace = self.study, self.workspace
        if study.propensity is not None or self.settings.learner != "fast":
            return None
        factors = Factors.of(workspace.inputs("X"))
        return self.cached(
            "interactions", lambda: Interactions.screened(factors, study.instrument, study.weights, self.split)
        )

    def chance_of(self, event: np.ndarray, letters: str, training: Training, nested: bool) -> np.ndarray:
        """The chance of a 0/1 event given those inputs, kept away from 0 and 1."""
        [chance] = cross_fit(self.learner, self.task(letters, event, is_propensity=True), training, nested)
        return np.clip(chance, PROPENSITY_FLOOR, 1 - PROPENSITY_FLOOR)

    def propensity(self, training: Training, letters: str = "X", nested: bool = True) -> np.ndarray:
        """The instrument's. A known one is by row, whatever is asked."""
        if self.study.propensity is not None:
            return self.study.propensity
        key = ("propensity", training, letters, nested)
        return self.cached(key, lambda: self.chance_of(self.study.instrument, letters, training, nested))

    def training_means(self, values: np.ndarray, training: Training) -> np.ndarray:
        """For each fold, the weighted mean of the values, nested or not, over its training rows."""
        lines = np.broadcast_to(values, (len(training), self.study.n))
        members = map(self.split.within, training)
        weights = self.study.weights
        return np.array(
            [np.average(line[rows], weights=weights[rows]) for line, rows in zip(lines, members, strict=True)]
        )

    def centred_outcome(self, training: Training) -> np.ndarray:
        """Y less each fold's training mean: the paper's formulas depend on where Y's zero is."""
        return self.study.outcome - self.training_means(self.study.outcome, training)[:, None]

    def arm_scores(
        self,
        letters: str,
        responses: np.ndarray,
        arm: np.ndarray,
        chance: np.ndarray,
        nested: bool,
        combine: Callable[[list[np.ndarray]], np.ndarray] = np.vstack,
    ) -> np.ndarray:
        """mᵣ + 1{R = r}(V − mᵣ)/P(R = r) for each response V: its mean had everyone been in arm r.

        `chance` is P(R = 1). `combine` gets the scores of arm 0 and of arm 1, a few rows at a time.
        """

        def scores(fold: int, rows: np.ndarray, fitted: list[np.ndarray]) -> np.ndarray:
            member, share = arm[rows], chance[rows] if chance.ndim == 1 else chance[fold, rows]
            values, inverses = responses.take(rows, axis=1), ((1 - member) / (1 - share), member / share)
            return combine([mean + inverse * (values - mean) for mean, inverse in zip(fitted, inverses, strict=True)])

        task = self.task(letters, responses)
        return cross_fit_groups(self.learner, task, [1 - arm, arm], self.training, nested, scores)

    def contrast(
        self, letters: str, responses: np.ndarray, arm: np.ndarray, chance: np.ndarray, nested: bool
    ) -> np.ndarray:
        """The AIPW score ψ = m₁ − m₀ + R(V − m₁)/π − (1 − R)(V − m₀)/(1 − π), for R = `arm` and π = `chance`.

        `responses` is by (response, row), and mᵣ regresses each on the inputs `letters` within arm r (Robins,
        Rotnitzky and Zhao, 1994). The result is shaped the same, or if `nested` by (response, fold, row).
        """
        # A shift leaves the contrast as it is; this one only saves digits.
        responses = responses - self.study.mean(responses)[:, None]
        return self.arm_scores(letters, responses, arm, chance, nested, lambda scores: scores[1] - scores[0])

    def instrument_contrasts(self, letters: str, nested: bool) -> Contrasts:
        def compute() -> Contrasts:
            study = self.study
            responses = np.array([study.outcome, study.treatment])
            chance = self.propensity(self.training, letters, nested)
            contrasts = self.contrast(letters, responses, study.instrument, chance, nested)
            return Contrasts(*(contrasts if nested else study.with_block_levels(contrasts)))

        return self.cached(("contrasts", letters, nested), compute)

    @property
    def contrasts(self) -> Contrasts:
        """By row, adjusted for the proxies as well as the covariates."""
        if not self.study.has_proxies:
            return self.instrument_contrasts("X", nested=False)

        def compute() -> Contrasts:
            own = [self.split.own(by_fold) for by_fold in self.instrument_contrasts("ZWX", nested=True)]
            return Contrasts(*self.study.with_block_levels(np.array(own)))

        return self.cached("own contrasts", compute)
