"""One random split of a study into folds, and the nuisance functions that the estimators cross-fit on it.

Cross-fitting scores each row with models that were fitted without its fold (Chernozhukov et al., 2018). A fold is one
or two *subfolds*, and `training` lists the subfolds that each fold's models learn from (`learning/folds.py`).

R is the instrument (the arm), π the chance of being assigned, A the treatment and Y the outcome. Z and W are two
proxies of a latent trait, and X the covariates, so the `inputs` "ZWX" mean all three. A *contrast* ψ is a row's
augmented inverse probability weighted (AIPW) score for the effect of the arm on some variable.

The *bridges*, which carry the compliers' effect to everyone (`bridges.py`), are fitted to contrasts that themselves
come from regressions. So those need *nested* cross-fitting: each fold gets its own version of every training row's
score, made without that fold. A nested array has shape (folds, n), and `Split.own` picks from it each row's held-out
value.
"""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np

from proxiv_core.fitting.scores import Aggregation
from proxiv_core.fitting.workspace import LandmarkSeed, Workspace, ranks_proxies
from proxiv_core.learning.fast import fast_learner
from proxiv_core.learning.features import Features, linear_features
from proxiv_core.learning.folds import Split, Training, draw_split
from proxiv_core.learning.interactions import Factors, Interactions
from proxiv_core.learning.regression import Learner, Task, cross_fit, cross_fit_groups
from proxiv_core.learning.runtime import checkpoint, stream
from proxiv_core.settings import Settings
from proxiv_core.study import Study
from proxiv_core.study.assignment import agreement

T = TypeVar("T")

# An estimated probability is kept this far from 0 and 1, so that no row's inverse weight passes 100. It is a judgement,
# which accepts some bias where the arms hardly overlap in return for a finite variance.
_PROPENSITY_MARGIN = 0.01


class Contrasts(NamedTuple):
    """Each row's AIPW scores for the effects of assignment on the outcome (ψʸ) and on taking the treatment (ψᴬ).

    Their means are the intention to treat and the first stage. `CrossFit.contrast` gives the formula.
    """

    outcome: np.ndarray
    uptake: np.ndarray


@dataclass(frozen=True, eq=False)
class CrossFit:
    """One of the repeated splits of a study, which `repeat` numbers. Its fits are kept in the `workspace`'s cache."""

    workspace: Workspace
    settings: Settings
    repeat: int = 0

    @property
    def study(self) -> Study:
        return self.workspace.study

    @property
    def split(self) -> Split:
        # This is no cached_property, because before Python 3.12 that has one lock for all instances and all threads.
        if "split" not in vars(self):
            key = ("folds", self.settings.seed, self.settings.folds, self.repeat)
            vars(self)["split"] = self.workspace.cached(key, self._draw_split)
        return vars(self)["split"]

    def _draw_split(self) -> Split:
        """Draw folds that are stratified on the arm and the treatment, and that keep clusters whole."""
        study = self.study
        # The cells run: untreated controls, untreated assigned, treated assigned, treated controls. Rows are dealt to
        # the folds in that order, so the untreated, the assigned and the treated are each shared out evenly too.
        cells = np.where(study.treatment == 1, 3 - study.instrument, study.instrument).astype(np.int8)
        rng = stream(self.settings.seed, "folds", self.repeat)
        return draw_split(cells, study.design.kept_together, self.settings.folds, rng)

    @property
    def training(self) -> Training:
        """For each fold, the subfolds that its models learn from: all those outside it."""
        return self.split.training()

    @property
    def draw(self) -> LandmarkSeed:
        """The seed from which this split draws the landmarks, which are the rows at which a kernel is evaluated.

        A set number of splits shares one draw, and so computes its features once. Where splits are added until the seed
        no longer matters, each has its own, so that their average takes out the landmarks' noise too.
        """
        if self.settings.repeats is None and self.repeat > 0:
            return (self.settings.seed, self.repeat)
        return (self.settings.seed,)

    @property
    def aggregation(self) -> Aggregation:
        """How the splits are combined: a set number by the median, an open number by the mean, which settles sooner."""
        return "median" if self.settings.repeats else "mean"

    @property
    def compliance_factors(self) -> np.ndarray | None:
        """The row weights that even out the strata's compliance, or None if the compliance bridge takes none.

        A bridge without linear terms is that of Yao and Yin (2026), which does not see the strata.
        """
        if not self.settings.compliance_bridge.linear_terms:
            return None
        return self.workspace.compliance_factors

    @cached_property
    def learner(self) -> Learner:
        if self.settings.learner == "fast":
            return fast_learner
        from proxiv_core.learning.scikit import ScikitLearner  # scikit-learn is slow to import

        seed = int(stream(self.settings.seed, "learner", self.repeat).integers(2**31))
        return ScikitLearner(self.settings.learner, seed)

    def cached(self, key: Hashable, compute: Callable[[], T]) -> T:
        """Compute a value once for this split. `key` must hold any setting that it needs beyond the regressions'."""
        checkpoint()
        settings = self.settings
        of_regressions = (self.draw, settings.folds, settings.learner, ranks_proxies(settings), self.repeat)
        return self.workspace.cached((key, *of_regressions), compute)

    def linear_regressors(self, inputs: str) -> Features:
        """Return a constant and these inputs, on the scale on which the regressions take them."""
        return linear_features(self.workspace.inputs(inputs, ranks_proxies(self.settings)))

    def task(
        self,
        inputs: str,
        responses: np.ndarray,
        row_weights: np.ndarray | float = 1.0,
        is_propensity: bool = False,
        correlation: float = 1.0,
    ) -> Task:
        """Describe, for a learner, the regression of the responses on these inputs.

        `responses` has shape (n,) or (responses, n), and `row_weights` multiply the study's own weights. A learner
        reads the total weight as the amount of evidence. So the study's weights w are scaled to add up to the effective
        number of rows, (Σw)²/Σw². For a propensity, a cluster's rows may share one draw. So the evidence is also
        divided by the design effect 1 + (m − 1)·r, for clusters of m rows whose events have the intraclass
        `correlation` r. By default r is 1, and each cluster counts once.
        """
        study = self.study
        evidence_per_row = study.n / (study.weights @ study.weights)
        if is_propensity:
            cluster_size = study.n / study.n_units
            evidence_per_row /= 1 + (cluster_size - 1) * correlation
        return Task(
            features=self.workspace.regression_features(inputs, self.settings, self.draw),
            responses=np.atleast_2d(responses),
            weights=study.weights * row_weights * evidence_per_row,
            split=self.split,
            is_propensity=is_propensity,
            interactions=self._interactions(),
        )

    def _interactions(self) -> Interactions | None:
        """Screen the products of two covariates for those that predict assignment, which are what could confound.

        Every regression takes them. They are not needed if π is known, or if the learner finds its own interactions.
        """
        study = self.study
        if study.propensity is not None or self.settings.learner != "fast":
            return None

        def screen() -> Interactions:
            factors = Factors.of(self.workspace.inputs("X"))
            return Interactions.screened(factors, study.instrument, study.weights, self.split)

        return self.cached("interactions", screen)

    def chance_of(
        self, event: np.ndarray, inputs: str, training: Training, nested: bool, correlation: float = 1.0
    ) -> np.ndarray:
        """Cross-fit the chance of a 0/1 event given these inputs, as (n,), or as (folds, n) if `nested`.

        `correlation` is the event's intraclass correlation, as in `task`.
        """
        task = self.task(inputs, event, is_propensity=True, correlation=correlation)
        [chance] = cross_fit(self.learner, task, training, nested)
        return clipped_propensity(chance)

    def propensity(self, training: Training, inputs: str = "X", nested: bool = True) -> np.ndarray:
        """Return π, the chance of being assigned. If the design gives it, its shape is (n,) even when `nested`."""
        if self.study.propensity is not None:
            return self.study.propensity

        def estimate() -> np.ndarray:
            return self.chance_of(self.study.instrument, inputs, training, nested, _correlation_of_arms(self.study))

        return self.cached(("propensity", training, inputs, nested), estimate)

    def training_means(self, values: np.ndarray, training: Training) -> np.ndarray:
        """Average the values, of shape (n,) or (folds, n), over each fold's training rows. The result is (folds,)."""
        values_by_fold = np.broadcast_to(values, (len(training), self.study.n))
        means = []
        for fold_values, subfolds in zip(values_by_fold, training, strict=True):
            rows = self.split.within(subfolds)
            means.append(np.average(fold_values[rows], weights=self.study.weights[rows]))
        return np.array(means)

    def centred_outcome(self, training: Training) -> np.ndarray:
        """Return Y less each fold's training mean, as (folds, n). Some scores depend on where Y's zero is."""
        return self.study.outcome - self.training_means(self.study.outcome, training)[:, None]

    def arm_scores(
        self,
        inputs: str,
        responses: np.ndarray,
        arm: np.ndarray,
        chance: np.ndarray,
        nested: bool,
        combine: Callable[[np.ndarray, np.ndarray], np.ndarray],
    ) -> np.ndarray:
        """Compute the AIPW scores for the mean of each response V, had everyone been in arm 0, and in arm 1.

        The score for arm r is mᵣ + 1{R = r}(V − mᵣ)/P(R = r), where mᵣ regresses V on the inputs within that arm
        (Robins, Rotnitzky and Zhao, 1994). `arm` is R, `chance` is P(R = 1), and `responses` has shape (responses, n).

        To save memory, `combine` reduces the two arms' scores a few rows at a time: it is given two arrays of shape
        (responses, rows), and returns one of shape (k, rows). The result is (k, n), or (k, folds, n) if `nested`.
        """

        def scores_of_rows(fold: int, rows: np.ndarray, fitted_by_arm: list[np.ndarray]) -> np.ndarray:
            values = responses.take(rows, axis=1)
            assigned = arm[rows]
            chance_assigned = chance[rows] if chance.ndim == 1 else chance[fold, rows]
            control_fit, assigned_fit = fitted_by_arm
            if_control = control_fit + (1 - assigned) / (1 - chance_assigned) * (values - control_fit)
            if_assigned = assigned_fit + assigned / chance_assigned * (values - assigned_fit)
            return combine(if_control, if_assigned)

        task = self.task(inputs, responses)
        return cross_fit_groups(self.learner, task, [1 - arm, arm], self.training, nested, scores_of_rows)

    def contrast(
        self, inputs: str, responses: np.ndarray, arm: np.ndarray, chance: np.ndarray, nested: bool
    ) -> np.ndarray:
        """Compute the AIPW score for the effect of the arm on each response V, in the notation of `arm_scores`:

            ψ = m₁ − m₀ + R(V − m₁)/π − (1 − R)(V − m₀)/(1 − π).

        The result has shape (responses, n), or (responses, folds, n) if `nested`.
        """
        # Centring leaves the contrast as it is, but keeps a large mean from swamping its digits.
        centred = responses - self.study.mean(responses)[:, None]
        return self.arm_scores(
            inputs, centred, arm, chance, nested, combine=lambda if_control, if_assigned: if_assigned - if_control
        )

    def instrument_contrasts(self, inputs: str, nested: bool) -> Contrasts:
        """Return ψʸ and ψᴬ adjusted for these inputs, each as (n,), or as (folds, n) if `nested`."""

        def compute() -> Contrasts:
            study = self.study
            responses = np.array([study.outcome, study.treatment])
            chance = self.propensity(self.training, inputs, nested)
            scores = self.contrast(inputs, responses, study.instrument, chance, nested)
            if not nested:
                # Where clusters differ in size, a stratum's level adds noise, which this removes
                # (`study/block_levels.py`). Nested scores train the bridges, and are left as they are.
                scores = study.with_block_levels(scores)
            return Contrasts(*scores)

        return self.cached(("contrasts", inputs, nested), compute)

    @property
    def contrasts(self) -> Contrasts:
        """Each row's held-out ψʸ and ψᴬ, adjusted for the proxies as well as the covariates."""
        if not self.study.has_proxies:
            return self.instrument_contrasts("X", nested=False)

        def compute() -> Contrasts:
            # The bridges need the nested scores anyway, and those include the held-out ones.
            nested = self.instrument_contrasts("ZWX", nested=True)
            held_out = np.array([self.split.own(nested.outcome), self.split.own(nested.uptake)])
            return Contrasts(*self.study.with_block_levels(held_out))

        return self.cached("held-out contrasts", compute)


def clipped_propensity(chance: np.ndarray) -> np.ndarray:
    """Keep an estimated probability far enough from 0 and 1 to be divided by."""
    return np.clip(chance, _PROPENSITY_MARGIN, 1 - _PROPENSITY_MARGIN)


def _correlation_of_arms(study: Study) -> float:
    """Return the instrument's intraclass correlation: 1 if clusters were assigned whole, and near 0 if rows were.

    If clusters that hold both arms counted once each, a covariate that does drive assignment would look like noise. Its
    slope would be shrunk to nothing, and its confounding would stay.
    """
    if study.clusters is None or study.n_units == study.n:
        return 1.0
    one_stratum = np.zeros(study.n, dtype=int)
    return max(agreement(study.clusters, study.instrument, one_stratum), 0.0)
