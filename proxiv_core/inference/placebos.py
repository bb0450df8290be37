"""Placebo tests: would the correction from compliers to everyone have recovered a mean that is already known?

ProxIV corrects the compliers' effect to everyone's by means of covariates, and of proxies of a latent trait. It
averages the row scores μ + q(ψ − μψᴬ). Here the *contrasts* ψ and ψᴬ are AIPW scores for the effect of assignment on an
outcome and on the treatment A. The *outcome bridge* μ stands in for a person's effect, and the *compliance bridge* q is
the number of people whom a complier represents. The default estimator, `piv`, fits them flexibly, and
`linear_bridge.py` fits them linearly. The proxies' stage is tested only if the analysis's *answer* (`answer.py`) is an
estimate, and not just a range.

For a column V from before assignment, the made-up outcome A·V gives each person a treatment "effect" of V. Its average
treatment effect is therefore the known mean of V, while compliance and the proxies stay real. Its contrast is V·ψᴬ. So
each row's score misses that row's own V by

    μ + q(Vψᴬ − μψᴬ) − V = (V − μ)(qψᴬ − 1),

and the mean of this is the error of the correction. Where noncompliance is one-sided, one arm shows everyone's
untreated (or treated) outcome, whose mean serves in the same way.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from proxiv_core.estimators.augmented import score
from proxiv_core.fitting.crossfit import Contrasts
from proxiv_core.fitting.scores import Estimate, interval, mean_of, with_interval
from proxiv_core.inference.effects import Effects, ProximalEffects
from proxiv_core.inference.linear_bridge import LinearBridge
from proxiv_core.learning import inputs
from proxiv_core.study import Study, Variable
from proxiv_core.study.study import MISSING_LEVEL

Source = Literal["placebo", "baseline", "outcome", "covariate"]

# The p-value below which a placebo counts as missed. It is under 0.05 by judgement, because an interval from proxies of
# modest strength covers a little less often than it says. benchmarks/stress_tests.py measures the false alarms.
_MISSED_P_VALUE = 0.025
# A level of a category is tested only if it holds this share of the rows. This is a judgement: a rarer level says
# little, and would make Bonferroni's correction stricter for the others.
_SMALLEST_LEVEL = 0.02


@dataclass(frozen=True)
class Placebo:
    """How far the compliers' mean of one column lies from everyone's, in the column's standard deviations.

    `before` is the uncorrected distance, `by_covariates` is what remains after correcting by the covariates alone, and
    `after` is what remains after correcting by the proxies too. `after` is NaN unless the answer is an estimate.

    For a category, the figures are those of the `level` whose error has the smallest p-value. `p_value` tests that
    `after` is zero, with Bonferroni's correction for the number of levels. `missed` says that it clearly is not zero,
    with the same correction for the number of columns from this `source`.

    `missed_selection` turns `after` into the violation of the assumptions that it suggests (`sensitivity.py`). It is
    how much more compliers would gain than noncompliers, beyond what the proxies find, if effects followed this column
    and varied as much as the outcome Y. The ATE would then be off by after × sd(Y). Only the noncompliers' share 1 − p
    of people is misjudged, so their effect is off by after × sd(Y)/(1 − p).
    """

    name: str
    source: Source
    level: str
    before: Estimate
    by_covariates: Estimate
    after: Estimate
    p_value: float
    missed_selection: float
    missed: bool = False


class _KnownMean(NamedTuple):
    """A standardised variable V whose mean is known: a number, or the indicator of one `level` of a category.

    The mean of `contrast` is E[V × complier], and the mean of `everyone` is E[V]. Both have shape (n,).
    """

    level: str
    contrast: np.ndarray
    everyone: np.ndarray


class _Errors(NamedTuple):
    """The error in recovering one known mean at each stage of the correction, as in `Placebo`."""

    before: Estimate
    by_covariates: Estimate
    after: Estimate


def can_be_tried(effects: Effects) -> bool:
    """Say whether there is a correction to test, which takes both compliers and noncompliers."""
    return effects.has_strong_instrument and effects.has_noncompliers


def outside_the_model(effects: Effects) -> list[Placebo]:
    """Test the means that the bridges have not seen.

    They are those of the columns named as placebos, of the outcome's baseline (its value before assignment) if the
    models do not use it, and of the outcome where noncompliance is one-sided.
    """
    if not can_be_tried(effects):
        return []
    study = effects.study
    compliance_bridge = None
    if isinstance(effects, ProximalEffects) and effects.is_supported:
        # The answer is an estimate, so its own q is tested. That is first adjusted until the weighted compliers match
        # everyone exactly in the covariates and in W. No linear μ can then change a placebo's error, so the noise in
        # fitting μ needs no term of its own in the standard error.
        compliance_bridge = effects.linear.balanced(effects.compliance_bridge)
    correction = _Correction(effects, effects.linear, compliance_bridge)

    placebos = _with_misses_marked([correction.test_column(column, "placebo") for column in study.placebos])
    # A baseline on the treatment side is refused when the study is built, so that side need not be looked at.
    names_in_use = {variable.name for variable in (*study.placebos, *study.covariates, *study.outcome_proxies)}
    if study.baseline and study.baseline.name not in names_in_use:
        placebos += _with_misses_marked([correction.test_column(study.baseline, "baseline")])
    if study.noncompliance == "one-sided":
        placebos += _with_misses_marked([correction.test_outcome()])
    return placebos


def covariates_left_out(effects: Effects) -> list[Placebo]:
    """Test each covariate on the linear bridge without it. `piv`'s own bridges will not do, since they have seen it."""
    if not can_be_tried(effects):
        return []
    placebos = []
    for covariate in effects.study.covariates:
        correction = _Correction(effects, effects.linear.without(covariate.name))
        placebos.append(correction.test_column(covariate, "covariate"))
    return _with_misses_marked(placebos)


def worst_of(placebos: Sequence[Placebo]) -> Placebo | None:
    """Return the placebo that the proxies leave furthest from its mean, or None if the answer is not an estimate."""
    corrected = [placebo for placebo in placebos if np.isfinite(placebo.after.estimate)]
    return max(corrected, key=lambda placebo: abs(placebo.after.estimate), default=None)


def as_table(placebos: Sequence[Placebo]) -> pd.DataFrame:
    """Lay the placebos out as `Diagnostics.placebos` describes."""
    columns: dict[str, list] = {
        "source": [placebo.source for placebo in placebos],
        "level": [placebo.level for placebo in placebos],
    }
    for stage in _Errors._fields:
        errors = [getattr(placebo, stage) for placebo in placebos]
        columns[stage] = [error.estimate for error in errors]
        columns[f"{stage}_std_error"] = [error.std_error for error in errors]
        columns[f"{stage}_ci_low"] = [error.ci_low for error in errors]
        columns[f"{stage}_ci_high"] = [error.ci_high for error in errors]
    columns["p_value"] = [placebo.p_value for placebo in placebos]
    columns["missed"] = [placebo.missed for placebo in placebos]
    columns["missed_selection"] = [placebo.missed_selection for placebo in placebos]
    return pd.DataFrame(columns, index=pd.Index([placebo.name for placebo in placebos], name="column"))


def spread_of_outcome(study: Study) -> float:
    """Return the standard deviation of the recorded outcomes.

    After an adjustment for attrition, `study.outcome` holds inverse-probability-weighted scores, which vary more.
    """
    outcome = study.outcome
    weights = study.weights
    if attrition := study.attrition:
        outcome = attrition.cohort.outcome[attrition.has_outcome]
        weights = attrition.cohort.weights[attrition.has_outcome]
    return float(np.sqrt(np.cov(outcome, aweights=weights, ddof=0)))


def _with_misses_marked(family: list[Placebo]) -> list[Placebo]:
    """Mark the placebos that clearly miss, with Bonferroni's correction for the size of their family."""
    return [replace(placebo, missed=bool(placebo.p_value * len(family) < _MISSED_P_VALUE)) for placebo in family]


@dataclass(frozen=True, eq=False)
class _Correction:
    """The correction from compliers to everyone that is under test.

    Both bridges come from `linear`, except that a given `compliance_bridge` serves in the last stage.
    """

    effects: Effects
    linear: LinearBridge
    compliance_bridge: np.ndarray | None = None

    def test_column(self, column: Variable, source: Source) -> Placebo:
        return self._test(column.name, source, _known_means_of(column, self.effects))

    def test_outcome(self) -> Placebo:
        return self._test(self.effects.study.roles.outcome, "outcome", [_outcome_that_one_arm_shows(self.effects)])

    def _test(self, name: str, source: Source, known_means: Iterable[_KnownMean]) -> Placebo:
        """Try to recover each of one column's known means, and report the one that is recovered worst."""
        effects = self.effects
        is_column = source != "outcome"
        errors_by_level = {known.level: self._errors(known, is_column) for known in known_means}

        def last_p_value(level: str) -> float:
            errors = errors_by_level[level]
            return errors.after.p_value if effects.verdict.kind == "estimate" else errors.by_covariates.p_value

        worst_level = min(errors_by_level, key=last_p_value)
        worst = errors_by_level[worst_level]
        noncomplier_share = 1 - effects.complier_share.estimate
        return Placebo(
            name=name,
            source=source,
            level=worst_level,
            before=worst.before,
            by_covariates=worst.by_covariates,
            after=worst.after,
            p_value=float(np.minimum(worst.after.p_value * len(errors_by_level), 1)),
            missed_selection=worst.after.estimate * spread_of_outcome(effects.study) / noncomplier_share,
        )

    def _errors(self, known: _KnownMean, is_column: bool) -> _Errors:
        """Estimate one mean's error at each stage: with constant bridges, with covariates, and with proxies too."""
        study = self.effects.study
        uptake = self.effects.contrasts.uptake

        def error(outcome_bridge: np.ndarray, compliance_bridge: np.ndarray) -> Estimate:
            scores = score(Contrasts(known.contrast, uptake), outcome_bridge, compliance_bridge)
            estimated = with_interval(study, mean_of(study, scores - known.everyone))
            if not is_column:
                return estimated
            # A rare level may happen to hold no noncompliers, and so look precise. So the standard error is at least
            # what it would be if the two factors of the error, V − μ and qψᴬ − 1, were independent.
            residual_variance = study.mean((known.everyone - outcome_bridge) ** 2)
            # A weighted mean's variance has each weight squared, and `study.mean` supplies only one of the two.
            imbalance_variance = study.mean(study.weights * (compliance_bridge * uptake - 1) ** 2)
            pooled_std_error = float(np.sqrt(residual_variance * imbalance_variance / study.n))
            return interval(study, estimated.estimate, max(estimated.std_error, pooled_std_error))

        complier_share = study.mean(uptake)
        complier_mean = study.mean(known.contrast) / complier_share
        before = error(complier_mean, 1 / complier_share)
        by_covariates = error(*self.linear.bridges(known.contrast, with_proxies=False))
        if self.effects.verdict.kind != "estimate":
            return _Errors(before, by_covariates, after=Estimate(np.nan))

        outcome_bridge, compliance_bridge = self.linear.bridges(known.contrast)
        if self.compliance_bridge is not None:
            compliance_bridge = self.compliance_bridge
        return _Errors(before, by_covariates, after=error(outcome_bridge, compliance_bridge))


def _known_means_of(column: Variable, effects: Effects) -> Iterator[_KnownMean]:
    """Yield a number itself, or an indicator of each of a category's levels that is worth testing.

    The figures are for the people who have a value.
    """
    study = effects.study
    is_recorded = ~column.missing

    def known_mean(level: str, values: np.ndarray, rows: np.ndarray) -> _KnownMean:
        standardised = np.zeros(study.n)
        # This centres and scales the values, and caps wild ones, as for any numeric covariate.
        standardised[rows] = inputs.number(values[rows].astype(float), study.weights[rows], is_proxy=False).values
        standardised /= study.mean(rows)  # so that a mean over all the rows is one over those with a value
        return _KnownMean(level, standardised * effects.contrasts.uptake, standardised)

    if not column.levels:
        yield known_mean("", column.values, is_recorded)
        return

    counts = np.bincount(column.values[is_recorded], minlength=1)
    levels_present = np.count_nonzero(counts)
    if levels_present < 2:
        # All that varies is whether there is a value. A category keeps its missing values as its last level.
        is_missing_level = column.values == len(column.levels) - 1
        yield known_mean(MISSING_LEVEL, is_missing_level, np.ones(study.n, dtype=bool))
        return

    if levels_present == 2:
        codes = [len(counts) - 1]  # the other level is its mirror image
    else:
        # The largest level is tested however small it is.
        fewest_rows = min(_SMALLEST_LEVEL * counts.sum(), counts.max())
        codes = np.flatnonzero(counts >= fewest_rows).tolist()
    for code in codes:
        yield known_mean(column.levels[code], column.values == code, is_recorded)


def _outcome_that_one_arm_shows(effects: Effects) -> _KnownMean:
    """Return the untreated outcome if no control was treated, and otherwise the treated outcome."""
    study = effects.study
    # `totals` has shape (2, 2, n). The mean of totals[r, a] is that of Y × 1{A = a} if everyone were in arm r, with Y
    # centred. One arm gives everyone the same treatment. In the other arm, only the noncompliers have that treatment.
    totals = effects.cells.totals
    if study.treatment[study.instrument == 0].any():
        level = "treated"
        everyone = totals[1, 1]
        noncompliers = totals[0, 1]
    else:
        level = "untreated"
        everyone = totals[0, 0]
        noncompliers = totals[1, 0]
    spread = spread_of_outcome(study)
    return _KnownMean(level, contrast=(everyone - noncompliers) / spread, everyone=everyone / spread)
