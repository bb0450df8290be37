"""Placebos: would the correction from compliers to everyone have recovered something that we do know?

For a column V from before assignment, the outcome A·V gives each person an "effect" of V, so its ATE is mean(V), while
compliance and the proxies stay real. Its contrast is V·ψᴬ, and a pair of bridges errs, row by row, by

    μ + q(Vψᴬ − μψᴬ) − V = (V − μ)(qψᴬ − 1)

Where noncompliance is one-sided, one arm shows everyone's untreated (or treated) outcome, which serves in the same way.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from proxiv_core.fitting.scores import Estimate, interval, mean_of, with_interval
from proxiv_core.inference.effects import Effects, ProximalEffects
from proxiv_core.inference.linear_bridge import LinearBridge
from proxiv_core.learning import inputs
from proxiv_core.study import Study, Variable
from proxiv_core.study.study import MISSING_LEVEL

Source = Literal["placebo", "baseline", "outcome", "covariate"]

# Below 0.05, because an interval from proxies of modest strength covers a little less often than it says.
LEVEL = 0.025
_STAGES = ("before", "by_covariates", "after")
_RARE = 0.02  # a level with a smaller share of the rows is not tried


@dataclass(frozen=True)
class Placebo:
    """How far compliers lie from everyone in one column, in its standard deviations.

    `before` is uncorrected, `by_covariates` is corrected by the covariates alone, and `after` by the proxies too. The
    last is NaN unless the answer is an estimate. Of a category, `level` is the one that is recovered worst, and
    `p_value` allows for the number of levels. `missed` also allows for the number of columns from the same `source`.
    `missed_selection` is the δ that `after` would mean, if effects followed this column and were as spread out as
    the outcome: after × sd(Y)/(1 − p).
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


class _Known(NamedTuple):
    """By row: a contrast whose mean is E[V × complier], and scores whose mean is E[V]. V has variance 1."""

    level: str
    contrast: np.ndarray
    everyone: np.ndarray


def outside_the_model(found: Effects) -> list[Placebo]:
    """The named placebos, a baseline that has no other role, and the outcome where noncompliance is one-sided."""
    study = found.study
    if not can_be_tried(found):
        return []
    weight = balancing_weight(found) if isinstance(found, ProximalEffects) and found.is_supported else None

    def tried(name: str, source: Source, targets: Iterator[_Known]) -> Placebo:
        return _tried(found, found.linear, weight, name, source, targets)

    placebos = _judged([tried(each.name, "placebo", _column(found, each)) for each in study.placebos])
    in_use = {each.name for each in (*study.placebos, *study.covariates, *study.outcome_proxies)}
    if study.baseline and study.baseline.name not in in_use:
        placebos += _judged([tried(study.baseline.name, "baseline", _column(found, study.baseline))])
    if study.noncompliance == "one-sided":
        placebos += _judged([tried(study.roles.outcome, "outcome", _outcome_of_one_arm(found))])
    return placebos


def covariates_left_out(found: Effects) -> list[Placebo]:
    """Each covariate as a placebo for the linear bridge without it, since `piv`'s own weights have seen it."""
    return _judged(
        [
            _tried(found, found.linear.without(each.name), None, each.name, "covariate", _column(found, each))
            for each in (found.study.covariates if can_be_tried(found) else ())
        ]
    )


def worst_of(placebos: Sequence[Placebo]) -> Placebo | None:
    """The one that the proxies leave furthest from its known mean; None unless the answer is an estimate."""
    corrected = [each for each in placebos if np.isfinite(each.after.estimate)]
    return max(corrected, key=lambda each: abs(each.after.estimate), default=None)


def balancing_weight(found: ProximalEffects) -> np.ndarray:
    """`piv`'s q, plus the linear term that makes it balance X and W exactly.

    Beside a linear μ, that term changes no mean. It makes the scores' spread allow for the error in fitting μ, which
    is large where some kind of person hardly ever complies.
    """
    return found.linear.balanced(found.weight)


def as_table(placebos: Sequence[Placebo]) -> pd.DataFrame:
    figures = {"": "estimate", "_std_error": "std_error", "_ci_low": "ci_low", "_ci_high": "ci_high"}
    columns = {name: [getattr(each, name) for each in placebos] for name in ("source", "level")}
    for stage in _STAGES:
        for suffix, figure in figures.items():
            columns[stage + suffix] = [getattr(getattr(each, stage), figure) for each in placebos]
    columns |= {name: [getattr(each, name) for each in placebos] for name in ("p_value", "missed", "missed_selection")}
    return pd.DataFrame(columns, index=pd.Index([each.name for each in placebos], name="column"))


def can_be_tried(found: Effects) -> bool:
    return found.has_strong_instrument and found.has_noncompliers


def _judged(family: list[Placebo]) -> list[Placebo]:
    return [replace(each, missed=bool(each.p_value * len(family) < LEVEL)) for each in family]


def _tried(
    found: Effects,
    linear: LinearBridge,
    weight: np.ndarray | None,
    name: str,
    source: Source,
    targets: Iterator[_Known],
) -> Placebo:
    """The three stages are one score, with richer and richer bridges. `weight` replaces the linear q in the last."""
    study, uptake = found.study, found.contrasts.uptake
    share = study.mean(uptake)

    def error(known: _Known, mu: np.ndarray, q: np.ndarray) -> Estimate:
        fitted = with_interval(study, mean_of(study, mu + q * (known.contrast - mu * uptake) - known.everyone))
        if source == "outcome":
            return fitted
        # A rare level may happen to hold no noncompliers, and so look precise. Take at least the pooled spread.
        pooled = study.mean((known.everyone - mu) ** 2) * study.mean(study.weights * (q * uptake - 1) ** 2)
        return interval(study, fitted.estimate, max(fitted.std_error, float(np.sqrt(pooled / study.n))))

    by_level = {}
    for known in targets:
        before = error(known, study.mean(known.contrast) / share, 1 / share)
        by_covariates, after = error(known, *linear.bridges(known.contrast, with_proxies=False)), Estimate(np.nan)
        if found.verdict.estimate:
            mu, q = linear.bridges(known.contrast)
            after = error(known, mu, q if weight is None else weight)
        by_level[known.level] = before, by_covariates, after

    last = 2 if found.verdict.estimate else 1
    level = min(by_level, key=lambda level: by_level[level][last].p_value)
    before, by_covariates, after = by_level[level]
    as_selection = after.estimate * spread_of_outcome(study) / (1 - found.complier_share.estimate)
    p_value = float(np.minimum(after.p_value * len(by_level), 1))
    return Placebo(name, source, level, before, by_covariates, after, p_value, as_selection)


def _column(found: Effects, variable: Variable) -> Iterator[_Known]:
    """The number, or each common level. The figures are for the people who have a value."""
    study, recorded = found.study, ~variable.missing
    lines: dict[str, int | None] = {"": None}
    if variable.levels:
        counts = np.bincount(variable.values[recorded], minlength=1)
        codes = [code for code, count in enumerate(counts) if count >= min(_RARE * counts.sum(), counts.max())]
        if np.count_nonzero(counts) == 2:
            codes = [len(counts) - 1]  # the other level is its mirror image
        lines = {variable.levels[code]: code for code in codes}
        if np.count_nonzero(counts) < 2:
            # All that varies is whether there is a value.
            lines, recorded = {MISSING_LEVEL: len(variable.levels) - 1}, np.ones(study.n, dtype=bool)
    for level, code in lines.items():
        values = variable.values[recorded] if code is None else (variable.values[recorded] == code) * 1.0
        standard = np.zeros(study.n)
        standard[recorded] = inputs.number(values, study.weights[recorded], is_proxy=False).values
        standard /= study.mean(recorded)
        yield _Known(level, standard * found.contrasts.uptake, standard)


def _outcome_of_one_arm(found: Effects) -> Iterator[_Known]:
    """The untreated outcome if no one unassigned was treated, and otherwise the treated outcome."""
    study = found.study
    arm = int(study.treatment[study.instrument == 0].any())
    totals = found.cells.totals[:, arm] / spread_of_outcome(study)
    yield _Known(("untreated", "treated")[arm], totals[arm] - totals[1 - arm], totals[arm])


def spread_of_outcome(study: Study) -> float:
    """Its standard deviation as recorded, which the stand-ins for lost outcomes would overstate."""
    outcome, weights = study.outcome, study.weights
    if attrition := study.attrition:
        outcome, weights = (
            each[attrition.has_outcome] for each in (attrition.cohort.outcome, attrition.cohort.weights)
        )
    return float(np.sqrt(np.cov(outcome, aweights=weights, ddof=0)))
