"""Ordinary and two-stage least squares as Stata computes them, with the strata's fixed effects absorbed."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from proxiv_core.fitting.scores import Estimate, t_interval
from proxiv_core.inference.controls import COLLINEAR, Controls
from proxiv_core.inference.regression_variance import Precision, SlopeVariance
from proxiv_core.study import Study, Variable
from proxiv_core.study.design import arm_weights
from proxiv_core.study.variance import Design, noise_by_arm

_SPANNED = 0.01  # with less of its variance left than this, the controls stand in for the assignment probability


@dataclass(frozen=True, eq=False)
class Sample:
    """The n rows of a regression: those with a recorded outcome, treatment and design, under the weights as given.

    `rows` marks the n among those of `source`.
    """

    source: Study
    rows: np.ndarray
    weights: np.ndarray
    variables: tuple[Variable, ...] = ()

    @classmethod
    def of(cls, study: Study) -> Self:
        """Where ProxIV adjusts for missing values, Stata would still take the recorded rows as they stand."""
        rows = np.ones(study.n, dtype=bool)
        if (attrition := study.attrition) and attrition.is_adjusted:
            study = attrition.cohort
            rows = attrition.has_outcome & attrition.has_treatment & attrition.has_design
        return cls(study, rows, study.given_weights[rows]).controlling_for(*study.covariates)

    def controlling_for(self, *variables: Variable) -> Self:
        """`variables` are by the rows of `source`. A missing value is filled in, beside an indicator."""
        kept = (replace(variable, values=variable.values[self.rows]) for variable in variables)
        parts = [part for variable in kept if not variable.missing.all() for part in variable.completed()]
        return replace(self, variables=(*self.variables, *parts))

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
        """With the strata and clusters numbered from 0 among these rows."""
        strata, clusters = (
            None if groups is None else pd.factorize(groups[self.rows])[0]
            for groups in (self.source.strata, self.source.clusters)
        )
        return Design(self.instrument, strata, clusters, self.weights)

    @cached_property
    def controls(self) -> Controls:
        strata = self.design.strata
        return Controls(
            self.weights, np.zeros(len(self.weights), dtype=int) if strata is None else strata, self.variables
        )

    def absorbs(self, indicator: np.ndarray) -> bool:
        """Whether the controls leave nothing of a 0/1 column but rounding error."""
        return bool(np.average(self.controls.residuals(indicator) ** 2, weights=self.weights) <= COLLINEAR)


class _Column(NamedTuple):
    """Its values as recorded, and those less their projection on the controls."""

    recorded: np.ndarray
    residual: np.ndarray


class Coefficient(NamedTuple):
    """One row of the table.

    `errors` is each row's part in the estimate's error, by row label, and is kept only where there are clusters.
    `stata_std_error` is None unless Stata's does not suit the design, so that `found` has the `corrected` one.
    """

    found: Estimate
    n: int
    errors: pd.Series | None = None
    corrected: Precision = Precision(np.nan, np.nan)
    stata_std_error: float | None = None


@dataclass(frozen=True, eq=False)
class Regressions:
    """`coefficients` has the keys control_mean, first_stage, itt, ols and tsls.

    `n_whole_strata` counts the strata with a single unit in an arm, each of which is one cluster to a corrected
    standard error. `absorbing` names the covariates that leave nothing of the instrument, and `absorbing_treatment`
    those that leave nothing of the treatment.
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
        """The keys of the rows whose standard errors are not Stata's."""
        return [name for name, each in self.coefficients.items() if each.stata_std_error is not None]


def regressions(study: Study) -> Regressions:
    """The regressions that a paper prints, on the covariates and the strata's fixed effects.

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
        "first_stage": _slope(sample, treatment, instrument, instrument, by_instrument),
        "itt": _slope(sample, outcome, instrument, instrument, by_instrument),
        "ols": _slope(sample, outcome, treatment, treatment, by_treatment),
        "tsls": _slope(sample, outcome, treatment, instrument, by_instrument),
    }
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
    """Covariates that with the strata leave nothing of a 0/1 column, and of which none can be spared; or none."""
    if not sample.absorbs(indicator):
        return ()
    for name in dict.fromkeys(variable.name for variable in reversed(sample.variables)):
        without = replace(sample, variables=tuple(each for each in sample.variables if each.name != name))
        if without.absorbs(indicator):
            sample = without
    return tuple(dict.fromkeys(variable.name for variable in sample.variables))


def steps_to_late(study: Study, late: float, adjusts_for_proxies: bool) -> dict[str, float]:
    """How far each of the differences between 2SLS and the AIPW Wald estimator moves the estimate, taken in turn.

    "weighting" weights each arm to stand for everyone, where 2SLS favours strata with even shares. "proxies" adds
    them as controls. "rest" is what remains: the adjustment for missing values, and flexible regressions.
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
    return dict(zip(list(estimates)[1:], np.diff(list(estimates.values())).tolist(), strict=True))


def _controlled(study: Study) -> tuple[Sample, bool]:
    """The sample, and whether the assignment probability had to join its controls."""
    sample = Sample.of(study)
    if sample.source.has_varying_propensity:
        propensity = np.asarray(sample.source.propensity)
        if sample.controls.residuals(propensity[sample.rows]).var() > _SPANNED * propensity.var():
            return sample.controlling_for(Variable(str(study.roles.propensity), propensity)), True
    return sample, False


def _columns(sample: Sample) -> list[_Column]:
    """The outcome, the treatment and the instrument."""
    recorded = (sample.outcome, sample.treatment, sample.instrument)
    return [_Column(values, sample.controls.residuals(values)) for values in recorded]


def _control_mean(sample: Sample) -> Coefficient:
    """The regression on a constant among the controls, with no fixed effects."""
    rows = sample.rows & (sample.source.instrument == 0)
    arm = Sample(sample.source, rows, sample.source.given_weights[rows])
    ones = np.ones(len(arm.weights))
    constant = _Column(ones, ones)
    variance = SlopeVariance(replace(arm.design, strata=None), None, ones)
    return _slope(arm, _Column(arm.outcome, arm.outcome), constant, constant, variance)


def _slope(
    sample: Sample, response: _Column, regressor: _Column, instrument: _Column, variance: SlopeVariance
) -> Coefficient:
    """β = Σwzy / Σwzx, for the residuals y of the `response`, x of the `regressor` and z of the `instrument`.

    Row i's part in its error is wᵢzᵢ(yᵢ − βxᵢ) / Σwzx.
    """
    loadings = sample.weights * instrument.residual
    n = len(loadings)
    denominator = float(loadings @ regressor.residual)
    # The controls may leave nothing of a regressor but rounding error.
    if abs(denominator) <= COLLINEAR * sample.weights.sum() or variance.spare_rows < 1:
        return Coefficient(Estimate(np.nan), n)
    slope = float(loadings @ response.residual) / denominator
    residuals = (response.residual - slope * regressor.residual) / denominator
    # From the recorded values, since a small stratum's mean would carry one arm's noise into the other's residuals.
    noise = noise_by_arm(response.recorded - slope * regressor.recorded, instrument.recorded)

    by_stata = variance.by_stata(residuals)
    corrected = variance.corrected(residuals, noise)
    suits = variance.stata_suits(residuals, noise)
    chosen = by_stata if suits else corrected
    found = t_interval(slope, chosen.std_error, chosen.degrees_of_freedom)
    errors = None
    if sample.source.clusters is not None:
        errors = pd.Series(loadings * residuals, sample.source.row_labels[sample.rows])
    return Coefficient(found, n, errors, corrected, None if suits else by_stata.std_error)
