"""Keeping the whole sample as the population, if what is missing is missing at random.

Rows that lack a proxy or the treatment are stood in for by similar complete rows, through weights. A lost outcome
is replaced, in every row, by m + S(Y − m)/s: S marks a recorded outcome, and m and s predict Y and S.
Every model sees the strata as `learning/strata.py` describes.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from proxiv_core.errors import Caution, Remedy
from proxiv_core.fitting.crossfit import CrossFit
from proxiv_core.fitting.strata import completed_residuals, lost_together, strata_of, unbalanced_strata
from proxiv_core.fitting.workspace import Workspace, ranks_proxies
from proxiv_core.formatting import quoted
from proxiv_core.learning.calibration import calibrated
from proxiv_core.learning.features import linear_features
from proxiv_core.learning.inputs import standardise
from proxiv_core.learning.regression import cross_fit
from proxiv_core.learning.strata import rate_factors
from proxiv_core.settings import Settings
from proxiv_core.study import Study, Variable
from proxiv_core.study.assignment import crossed
from proxiv_core.study.study import Attrition
from proxiv_core.study.variance import Calibration, StandIns

_SPLITS = 2
_LOWEST_CHANCE = 0.05
_ROWS_PER_TOTAL = 25
_MOST_PATTERNS = 6  # the rarer ones are pooled
_STRAY = 0.2  # pooled rows are modelled on a column that at most this share of them lack
_SWEEPS = 3


class _Pattern(NamedTuple):
    """Incomplete `rows` that lack the same columns, and the kept rows that may stand in for them.

    `known` is the cohort, with all that those rows record as its covariates.
    """

    rows: np.ndarray
    stand_ins: np.ndarray
    known: Study


class _Chance(NamedTuple):
    """By row, that of being recorded: as the covariates predict it, and with its stratum's pooled effect too.

    `factors` turn one over the first into an estimate of one over the chance in the row's stratum.
    """

    by_covariates: np.ndarray
    in_stratum: np.ndarray
    factors: np.ndarray

    @property
    def inverse(self) -> np.ndarray:
        return np.minimum(self.factors / np.maximum(self.by_covariates, _LOWEST_CHANCE), 1 / _LOWEST_CHANCE)

    @property
    def odds_against(self) -> np.ndarray:
        return np.maximum(self.inverse - 1, 1e-6)


def adjusted(workspace: Workspace, settings: Settings) -> Workspace:
    """The workspace itself, unless its study awaits an adjustment."""
    study = workspace.study
    attrition = study.attrition
    if attrition is None or not study.awaits_adjustment:
        return workspace

    def make() -> Study:
        weighted = replace(
            study if attrition.kept.all() else _reweighted(study, attrition, settings), awaits_adjustment=False
        )
        return (
            weighted if attrition.has_outcome[attrition.kept].all() else _with_outcomes(weighted, attrition, settings)
        )

    return workspace.derived("adjusted", (settings.seed, settings.folds, settings.learner), make)


def _with_outcomes(study: Study, attrition: Attrition, settings: Settings) -> Study:
    recorded = attrition.has_outcome[attrition.kept]
    of_design = [replace(each, values=each.values[attrition.kept]) for each in _design_variables(attrition.cohort)]

    def given(name: str, values: np.ndarray) -> list[CrossFit]:
        extra = Variable(name, values.astype(np.int32), ("0", "1"))
        return _fits(replace(study, covariates=(*of_design, *study.covariates, extra)), settings)

    with_treatment = given(study.roles.treatment, study.treatment)
    chance = _chance(with_treatment, recorded, "ZWX", np.ones(study.n))
    centre = study.outcome[recorded].mean()
    outcome, expected = study.outcome - centre, np.zeros(study.n)
    # Fitted for the treated and the untreated apart, since the effect varies.
    for fit in given(study.roles.instrument, study.instrument):
        for member in (study.treatment == 0, study.treatment == 1):
            [fitted] = cross_fit(fit.learner, fit.task("ZWX", outcome, member & recorded), fit.training, nested=False)
            expected += member * fitted / _SPLITS
    regressors = linear_features(with_treatment[0].workspace.inputs("ZWX", ranks_proxies(settings)))
    residuals = completed_residuals(study, outcome - expected, recorded, chance.inverse, regressors)
    warnings = [*study.warnings, *_rarely_recorded(study, chance.in_stratum, f"'{study.roles.outcome}'")]
    if not any(warning.code == "lost_together" for warning in warnings):
        warnings += lost_together(study, recorded - chance.by_covariates)
    calibration = study.calibration
    if calibration is not None:
        calibration = replace(calibration, design=replace(calibration.design, shares_outcomes=True))
    completed = centre + expected + residuals
    return replace(study, outcome=completed, shares_outcomes=True, calibration=calibration, warnings=tuple(warnings))


def _reweighted(study: Study, attrition: Attrition, settings: Settings) -> Study:
    """Weights 1/P(complete), with each pattern modelled on what it records (Sun and Tchetgen Tchetgen, 2018).

    If pattern k has the chance πₖ, a complete row stands for itself and for oₖ = πₖ/P(complete) rows of that pattern.
    The complete rows, weighted by 1 + Σoₗ over the other patterns, represent everyone outside pattern k; so oₖ is that
    weight times the odds of the pattern against them. The patterns take turns, first by raking alone, which is quick,
    and then by the learner. Each oₖ ends raked to its pattern's totals, which the variance allows for.
    """
    cohort, kept, patterns = attrition.cohort, attrition.kept, _patterns(attrition)
    stands_for = np.zeros((len(patterns), cohort.n))

    def outside(k: int) -> np.ndarray:
        return patterns[k].stand_ins * (1 + stands_for.sum(axis=0) - stands_for[k])

    def rake(k: int, start: np.ndarray, terms: np.ndarray) -> None:
        rows, stand_ins, _ = patterns[k]
        weights, totals = (cohort.weights * start)[stand_ins], terms[:, rows] @ cohort.weights[rows]
        raked = calibrated(weights * totals[0] / weights.sum(), terms[:, stand_ins], totals)
        stands_for[k, stand_ins] = raked / cohort.weights[stand_ins]

    terms = [_calibration_terms(pattern) for pattern in patterns]
    for k in list(range(len(patterns))) * (_SWEEPS if len(patterns) > 1 else 0):
        rake(k, outside(k), terms[k])

    lowest_chance = np.ones(cohort.n)
    for k, (rows, stand_ins, known) in enumerate(patterns):
        chance = _chance(_fits(known, settings), stand_ins, "X", rows + outside(k))
        lowest_chance = np.minimum(lowest_chance, chance.in_stratum)
        # The strata's factors are unbiased but noisy, and raking on them would shrink them toward 1.
        terms[k] = _calibration_terms(patterns[k], chance._replace(factors=np.ones(cohort.n)).odds_against)
        rake(k, outside(k) * chance.odds_against, terms[k])

    by_pattern = tuple(
        StandIns(rows, (cohort.weights * shares)[kept], lines[:, kept], lines[:, rows] * cohort.weights[rows])
        for (rows, _, _), shares, lines in zip(patterns, stands_for, terms, strict=True)
    )
    counts_as = kept * (1 + stands_for.sum(axis=0))
    weights = (cohort.weights * counts_as)[kept]
    incomplete = " or ".join(f"'{name}'" for name in attrition.missing_rows if name != study.roles.outcome)
    warnings = _rarely_recorded(cohort, lowest_chance, incomplete)
    warnings += _pooled_patterns(attrition, patterns[-1])
    # A pattern that records the outcome is raked to its total, so only the others can leave the arms unequal in it.
    lacks_outcome = [np.mean(~attrition.has_outcome[pattern.rows]) > _STRAY for pattern in patterns]
    excess = (stands_for - [pattern.rows for pattern in patterns])[lacks_outcome].sum(axis=0)
    warnings += unbalanced_strata(attrition, excess) or lost_together(cohort, counts_as - 1)
    return replace(
        study,
        weights=weights / weights.mean(),
        calibration=Calibration(cohort.design, kept, by_pattern),
        warnings=(*study.warnings, *warnings),
    )


def _patterns(attrition: Attrition) -> list[_Pattern]:
    """The commonest patterns of missing values among the incomplete rows, and then the rest as one."""
    cohort, incomplete = attrition.cohort, ~attrition.kept
    number = np.zeros(incomplete.sum(), dtype=int)
    for missing in attrition.missing_rows.values():
        number = crossed(number, missing[incomplete])
    common = pd.Series(number).value_counts()[:_MOST_PATTERNS]
    groups = [number == each for each in common.index[common >= _ROWS_PER_TOTAL]]
    groups.append(~np.isin(number, common.index[: len(groups)]))

    patterns, measured = [], [*attrition.measured[:2], *(proxy.ranked() for proxy in attrition.proxies)]
    for group in filter(np.any, groups):
        rows = np.zeros(cohort.n, dtype=bool)
        rows[incomplete] = group
        recorded = [each for each in measured[::-1] if each.missing[rows].mean() <= _STRAY]
        stand_ins = attrition.kept & ~np.any([each.missing for each in recorded], axis=0)
        covariates = (*_design_variables(cohort), *cohort.covariates, *(_filled(each, rows) for each in recorded))
        patterns.append(_Pattern(rows, stand_ins, replace(cohort, covariates=covariates)))
    return patterns


def _pooled_patterns(attrition: Attrition, last: _Pattern) -> list[Caution]:
    """A note if pooling the rare patterns has kept from their model a column that some of their rows record."""
    modelled = {variable.name for variable in last.known.covariates}
    unused = [
        each.name for each in attrition.measured if each.name not in modelled and not each.missing[last.rows].all()
    ]
    if not unused:
        return []
    count = int(last.rows.sum())
    message = (
        f"The {count:,} rows with the rarest patterns of missing values are adjusted for together, without "
        f"{quoted(unused)}, which only some of them record. That takes their gaps to be unrelated to those columns, "
        "given the rest."
    )
    return [
        Caution("patterns_pooled", message, "note", gist=f"{count:,} rows with rare gaps are adjusted for together")
    ]


def _filled(variable: Variable, rows: np.ndarray) -> Variable:
    """With the values that these rows record, taken in turn, wherever one is missing."""
    values, missing = variable.values.copy(), variable.missing
    values[missing] = np.resize(values[rows & ~missing], missing.sum())
    return replace(variable, values=values)


def _calibration_terms(pattern: _Pattern, *first: np.ndarray) -> np.ndarray:
    """A constant and standardised lines by row. The most useful come first, since few rows can match few totals."""
    rows, stand_ins, known = pattern
    columns = [values for variable in known.complete_covariates[::-1] for _, values, _ in variable.indicators()]
    by_arm = [known.instrument * standardise(line, known.weights) for line in columns]
    lines = [line for line in (known.instrument, *first, *columns, *by_arm) if np.ptp(line[stand_ins]) > 1e-9]
    most = min(stand_ins.sum() // _ROWS_PER_TOTAL, rows.sum() // 5)
    return np.array([np.ones(known.n), *(standardise(line, known.weights) for line in lines[:most])])


def _fits(study: Study, settings: Settings) -> list[CrossFit]:
    workspace = Workspace(study)
    return [CrossFit(workspace, settings, -1 - repeat) for repeat in range(_SPLITS)]


def _design_variables(cohort: Study) -> list[Variable]:
    """Without the strata, which reach the models as effects on their residuals."""
    return [each for each in cohort.design_variables if each.values is not cohort.strata]


def _chance(fits: list[CrossFit], recorded: np.ndarray, letters: str, among: np.ndarray) -> _Chance:
    """With rows weighted by `among`. The arms may lose different people, so each has its own model."""
    study, workspace = fits[0].study, fits[0].workspace
    strata = strata_of(study)
    chance = _Chance(np.ones(study.n), np.ones(study.n), np.ones(study.n))
    for arm in (0, 1):
        member = (among > 0) & (study.instrument == arm)
        if recorded[member].all():
            continue
        tasks = [(fit, fit.task(letters, recorded * 1.0, among * member, is_propensity=True)) for fit in fits]
        fitted = np.mean([cross_fit(fit.learner, task, fit.training, nested=False)[0] for fit, task in tasks], axis=0)
        chance.by_covariates[member] = chance.in_stratum[member] = fitted[member]
        if strata is not None:
            regressors = linear_features(workspace.inputs(letters, ranks_proxies(fits[0].settings)))
            effects = strata.arm(among * member).effects(recorded - fitted, regressors)
            chance.by_covariates[member] += effects.own[member]
            chance.in_stratum[member] += (effects.own + effects.pooled)[member]
            chance.factors[member] = rate_factors(strata.among(among * member), fitted, effects)[member]
    return chance


def _rarely_recorded(study: Study, chance: np.ndarray, columns: str) -> list[Caution]:
    share = float(study.mean(chance < _LOWEST_CHANCE))
    if share <= 0.01:
        return []
    cause = (
        f"For {share:.0%} of people, the chance of having a value for {columns} is under {_LOWEST_CHANCE:.0%}. The "
        "adjustment only extrapolates to them, and the intervals do not allow for that."
    )
    remedy = Remedy("Report the bounds, or filter to the groups in which it was usually recorded.")
    return [Caution("rarely_recorded", cause, "serious", remedy, gist="some kinds of people were hardly ever recorded")]
