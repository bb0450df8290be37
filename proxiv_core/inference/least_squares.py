"""Ordinary and two-stage least squares (OLS and 2SLS) as Stata computes them, with fixed effects for the strata.

These are the familiar entries of a paper's main table, which a reader will want to reproduce before trusting any other.
ProxIV's own cross-fitted estimates do not depend on them. `controls.py` regresses out their controls, and
`regression_variance.py` gives their variance.

The instrument is the arm to which a person was assigned, and the treatment is what they took. The *design* is the rows'
arms, strata, clusters and weights. A *unit* is whatever was assigned as one: a cluster, or else a row.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from proxiv_core.fitting.scores import Estimate, t_interval
from proxiv_core.inference.controls import RAW_COLLINEAR, Controls
from proxiv_core.inference.regression_variance import Precision, SlopeVariance
from proxiv_core.study import Study, Variable
from proxiv_core.study.design import arm_weights
from proxiv_core.study.variance import Design, noise_by_arm

# The assignment probability is not added as a control if the other controls leave less than this share of its variance.
# It is a judgement, which lets a probability that was rounded, or is nearly linear in them, count as already there.
_SPANNED = 0.01


@dataclass(frozen=True, eq=False)
class Sample:
    """The n rows of a regression: those with a recorded outcome, treatment and design, under the weights as given.

    `rows` marks those n among the rows of `source`. `variables` are the covariates to control for, on those rows.
    """

    source: Study
    rows: np.ndarray
    weights: np.ndarray
    variables: tuple[Variable, ...] = ()

    @classmethod
    def of(cls, study: Study) -> Self:
        """Take the rows that Stata would: the recorded ones as they stand, even where ProxIV adjusts for the rest."""
        rows = np.ones(study.n, dtype=bool)
        attrition = study.attrition
        if attrition and attrition.is_adjusted:
            study = attrition.cohort  # everyone who was assigned, before anything was imputed or reweighted
            rows = attrition.has_outcome & attrition.has_treatment & attrition.has_design
        return cls(study, rows, study.given_weights[rows]).controlling_for(*study.covariates)

    def controlling_for(self, *variables: Variable) -> Self:
        """Add controls that are given for the rows of `source`. A missing value is filled in, beside an indicator."""
        added: list[Variable] = []
        for variable in variables:
            in_sample = replace(variable, values=variable.values[self.rows])
            if not in_sample.missing.all():
                added += in_sample.completed()
        return replace(self, variables=(*self.variables, *added))

    @property
    def outcome(self) -> np.ndarray:
        return self.source.outcome[self.rows]

    @property
    def treatment(self) -> np.ndarray:
        return self.source.treatment[self.rows]

    @property
    def instrument(self) -> np.ndarray:
        return self.source.instrument[self.rows]

    @cached_property
    def design(self) -> Design:
        """The design of these rows alone, with its strata and clusters numbered afresh from 0."""
        strata = self._renumbered(self.source.strata)
        clusters = self._renumbered(self.source.clusters)
        return Design(self.instrument, strata, clusters, self.weights)

    @cached_property
    def controls(self) -> Controls:
        strata = self.design.strata
        if strata is None:
            strata = np.zeros(len(self.weights), dtype=int)  # the one fixed effect is the constant
        return Controls(self.weights, strata, self.variables)

    def absorbs(self, indicator: np.ndarray) -> bool:
        """Say whether the controls leave nothing of a 0/1 column but rounding error."""
        variance_left = np.average(self.controls.residuals(indicator) ** 2, weights=self.weights)
        return bool(variance_left <= RAW_COLLINEAR)

    def _renumbered(self, groups: np.ndarray | None) -> np.ndarray | None:
        return None if groups is None else pd.factorize(groups[self.rows])[0]


class _Column(NamedTuple):
    """One variable of a regression: its values as recorded, and the same less their projection on the controls."""

    recorded: np.ndarray
    residual: np.ndarray


class Coefficient(NamedTuple):
    """The coefficient of one regression on n rows, which is one entry of the main table.

    `reported` has Stata's standard error if that suits the design. If not, it has the one that is `corrected` for
    leverage, and Stata's is then kept in `stata_std_error`. `errors` is each row's part in the sampling error, by row
    label. It is kept only where there are clusters, to compare groups that share them.
    """

    reported: Estimate
    n: int
    errors: pd.Series | None = None
    corrected: Precision = Precision(np.nan, np.nan)
    stata_std_error: float | None = None


@dataclass(frozen=True, eq=False)
class Regressions:
    """The regressions of the main table, with what its notes must say about them.

    `coefficients` has the keys "control_mean", "first_stage", "itt", "ols" and "tsls".

    `n_whole_strata` counts the strata with a single unit in an arm, each of which a corrected standard error treats as
    one cluster. `absorbing` names the covariates that leave nothing of the instrument, and `absorbing_treatment` those
    that leave nothing of the treatment.
    """

    coefficients: dict[str, Coefficient]
    n_strata: int
    n_clusters: int
    controls_for_propensity: bool
    n_whole_strata: int
    absorbing: tuple[str, ...]
    absorbing_treatment: tuple[str, ...]

    @property
    def corrected(self) -> list[str]:
        """The keys of the coefficients whose standard errors are not Stata's."""
        return [name for name, coefficient in self.coefficients.items() if coefficient.stata_std_error is not None]


def regressions(study: Study) -> Regressions:
    """Run the regressions that a paper prints, on the covariates and the strata's fixed effects.

    Write ỹ, ã and r̃ for the outcome, the treatment and the instrument, less their weighted projections on the
    controls. The first stage is the slope of ã on r̃, the intention to treat that of ỹ on r̃, and OLS that of ỹ on ã.
    2SLS is Σwr̃ỹ / Σwr̃ã (Frisch, Waugh and Lovell). The control mean is the weighted mean where r = 0.

    A stated assignment probability that varies is a control too, unless the covariates already span it: without it,
    the instrument would not be as good as random.
    """
    sample, controls_for_propensity = _controlled(study)
    design = sample.design
    outcome, treatment, instrument = _columns(sample)
    by_instrument = SlopeVariance(design, sample.controls, instrument.residual)
    by_treatment = SlopeVariance(design, sample.controls, treatment.residual)
    coefficients = {
        "control_mean": _control_mean(sample),
        "first_stage": _slope(sample, treatment, on=instrument, instrument=instrument, variance=by_instrument),
        "itt": _slope(sample, outcome, on=instrument, instrument=instrument, variance=by_instrument),
        "ols": _slope(sample, outcome, on=treatment, instrument=treatment, variance=by_treatment),
        "tsls": _slope(sample, outcome, on=treatment, instrument=instrument, variance=by_instrument),
    }
    # `blocks.between` is the share of a stratum's variance that is read from its total, so 1 means all of it.
    return Regressions(
        coefficients,
        n_strata=0 if design.strata is None else int(design.strata.max()) + 1,
        n_clusters=0 if design.clusters is None else design.n_units,
        controls_for_propensity=controls_for_propensity,
        n_whole_strata=0 if design.blocks is None else int(np.sum(design.blocks.between == 1)),
        absorbing=absorbing_covariates(sample, sample.instrument),
        absorbing_treatment=absorbing_covariates(sample, sample.treatment),
    )


def absorbing_covariates(sample: Sample, indicator: np.ndarray) -> tuple[str, ...]:
    """Name a set of covariates that, with the strata, leaves nothing of a 0/1 column. Each one named is needed.

    The result is empty if the column is not absorbed, or if the strata alone absorb it.
    """
    if not sample.absorbs(indicator):
        return ()
    # Each covariate in turn is dropped for good, if the rest still absorb the column.
    for name in dict.fromkeys(variable.name for variable in reversed(sample.variables)):
        others = tuple(variable for variable in sample.variables if variable.name != name)
        without = replace(sample, variables=others)
        if without.absorbs(indicator):
            sample = without
    return tuple(dict.fromkeys(variable.name for variable in sample.variables))


def steps_to_late(study: Study, late: float, adjusts_for_proxies: bool) -> dict[str, float]:
    """Split the distance from 2SLS to the `late` into the steps by which the two estimators differ, taken in turn.

    `late` is ProxIV's cross-fitted estimate of the local average treatment effect. The step "weighting" weights each
    arm to stand for everyone, where 2SLS favours strata with even shares. "proxies" also controls for the proxies,
    which are measures of a latent trait from before assignment. "rest" is what remains: the adjustment for missing
    values, and flexible regressions.
    """

    def two_stage(sample: Sample) -> float:
        outcome, treatment, instrument = _columns(sample)
        loadings = sample.weights * instrument.residual
        return float(loadings @ outcome.residual / (loadings @ treatment.residual))

    sample, _ = _controlled(study)
    source = sample.source
    estimates = {"tsls": two_stage(sample)}
    if source.propensity is not None:
        sample = replace(sample, weights=arm_weights(source)[sample.rows])
        estimates["weighting"] = two_stage(sample)
    if study.has_proxies and adjusts_for_proxies:
        proxies = (*study.treatment_proxies, *study.outcome_proxies)
        if source is not study and study.attrition:
            proxies = study.attrition.proxies
        estimates["proxies"] = two_stage(sample.controlling_for(*proxies))
    estimates["rest"] = late
    return {step: estimates[step] - estimates[previous] for previous, step in pairwise(estimates)}


def _controlled(study: Study) -> tuple[Sample, bool]:
    """Return the sample with all its controls, and whether the assignment probability had to be one of them."""
    sample = Sample.of(study)
    if sample.source.has_varying_propensity:
        propensity = np.asarray(sample.source.propensity)
        variance_left = sample.controls.residuals(propensity[sample.rows]).var()
        if variance_left > _SPANNED * propensity.var():
            return sample.controlling_for(Variable(str(study.roles.propensity), propensity)), True
    return sample, False


def _columns(sample: Sample) -> list[_Column]:
    """Return the outcome, the treatment and the instrument."""
    recorded = (sample.outcome, sample.treatment, sample.instrument)
    return [_Column(values, sample.controls.residuals(values)) for values in recorded]


def _control_mean(sample: Sample) -> Coefficient:
    """Estimate the control arm's mean outcome, as its regression on a constant with no fixed effects."""
    rows = sample.rows & (sample.source.instrument == 0)
    arm = Sample(sample.source, rows, sample.source.given_weights[rows])
    ones = np.ones(len(arm.weights))
    constant = _Column(ones, ones)
    variance = SlopeVariance(replace(arm.design, strata=None), None, ones)
    outcome = _Column(arm.outcome, arm.outcome)
    return _slope(arm, outcome, on=constant, instrument=constant, variance=variance)


def _slope(sample: Sample, response: _Column, on: _Column, instrument: _Column, variance: SlopeVariance) -> Coefficient:
    """Estimate the slope of the `response` y `on` a regressor x, with an `instrument` z, which for OLS is x itself.

    With all three as residuals from the controls, the slope is β = Σwzy / Σwzx, and row i's part in its sampling error
    is wᵢzᵢ(yᵢ − βxᵢ) / Σwzx.
    """
    loadings = sample.weights * instrument.residual
    n = len(loadings)
    denominator = float(loadings @ on.residual)
    # The controls may leave nothing of a regressor but rounding error.
    if abs(denominator) <= RAW_COLLINEAR * sample.weights.sum() or variance.residual_degrees_of_freedom < 1:
        return Coefficient(Estimate(np.nan), n)
    slope = float(loadings @ response.residual) / denominator
    # Dividing by Σwzx here puts the variance of the total Σwz × residual on the scale of the slope.
    residuals = (response.residual - slope * on.residual) / denominator
    # Each arm's error variance comes from the recorded values. A small stratum's mean would carry one arm's noise into
    # the other's residuals.
    noise = noise_by_arm(response.recorded - slope * on.recorded, instrument.recorded)

    errors = None
    if sample.source.clusters is not None:
        errors = pd.Series(loadings * residuals, sample.source.row_labels[sample.rows])
    by_stata = variance.by_stata(residuals)
    corrected = variance.corrected(residuals, noise)
    if variance.stata_suits(residuals, noise):
        return Coefficient(t_interval(slope, *by_stata), n, errors, corrected)
    return Coefficient(t_interval(slope, *corrected), n, errors, corrected, stata_std_error=by_stata.std_error)
