"""The average treatment effect (ATE) under each of five sets of assumptions.

The bounds assume least. The other four are alternatives to each other: none of them is weaker than another.
"""

import math
from dataclasses import dataclass, replace

from proxiv_core.estimators import linear_mte
from proxiv_core.fitting.scores import Estimate
from proxiv_core.inference.confidence_set import ConfidenceSet
from proxiv_core.reporting.tables import claims
from proxiv_core.result import Result

_WHY_NO_ESTIMATE = {
    "no_proxies": "There are no proxies.",
    "full_compliance": "Everyone complied, so no proxies are needed.",
    "weak_instrument": "The instrument is too weak for an estimate.",
    "conflict": "The proxies conflict with the bounds.",
    "weak_proxies": "The proxies are too weak for an estimate, so this is the weak-proxy-robust confidence set.",
    "bounds_narrower": "The proxies say less than the bounds, so this is only the weak-proxy-robust confidence set.",
}


@dataclass(frozen=True)
class AssumedEffect:
    """The ATE under one set of assumptions. The JSON export lists these under "ladder", so the fields keep their names.

    Attributes
    ----------
    key : str
        One of "bounds", "like_compliers", "covariates", "linear_mte" and "proxies".
    title, assumes : str
        Its name, and what it assumes, in words.
    estimate : Estimate or None
        The ATE, where these assumptions give a single number in this study.
    set : ConfidenceSet or None
        The 95% confidence set, where there is one.
    note : str
        Why there is no estimate, or why it is not supported.
    supported : bool
        False where there is no estimate to be had, or the bounds rule it out.
    """

    key: str
    title: str
    assumes: str
    estimate: Estimate | None = None
    set: ConfidenceSet | None = None
    note: str = ""
    supported: bool = True


def estimates_by_assumption(result: Result) -> tuple[AssumedEffect, ...]:
    return (_bounds(result), _like_compliers(result), _covariates(result), _linear_mte(result), _proxies(result))


def _bounds(result: Result) -> AssumedEffect:
    if result.bounds.is_observed_range:
        assumes = "only that outcomes stay within the range seen"
    else:
        assumes = "nothing about noncompliers"
    return AssumedEffect("bounds", "Bounds", assumes, set=claims.bounds(result))


def _like_compliers(result: Result) -> AssumedEffect:
    assumes = "noncompliers gain as much as compliers"
    entry = AssumedEffect("like_compliers", "The LATE, taken as the ATE", assumes, set=result.effects.late_set)
    entry = _with_estimate(entry, result.late, why_not=_weak_instrument(result))
    return _checked_against_bounds(result, entry)


def _covariates(result: Result) -> AssumedEffect:
    assumes = "noncompliers gain as much as compliers with the same covariates"
    entry = AssumedEffect("covariates", "Covariates only", assumes)
    why_not = _weak_instrument(result) if result.study.covariates else "There are no covariates."
    entry = _with_estimate(entry, result.effects.by_covariates, why_not)
    return _checked_against_bounds(result, entry)


def _linear_mte(result: Result) -> AssumedEffect:
    assumes = "the effect is linear in reluctance to be treated"
    entry = AssumedEffect("linear_mte", "Linear marginal treatment effect", assumes)
    why_not = linear_mte.why_not(result.study) or _weak_instrument(result)
    entry = _with_estimate(entry, result.effects.linear_mte, why_not)
    return _checked_against_bounds(result, entry)


def _proxies(result: Result) -> AssumedEffect:
    """The answer's own rule has already checked this one against the bounds."""
    reason = result.verdict.reason if result.study.has_proxies else "no_proxies"
    entry = AssumedEffect("proxies", "Proximal IV", "the proxies capture all that links compliance to benefit")
    if reason in ("weak_proxies", "bounds_narrower"):
        entry = replace(entry, set=result.diagnostics.robust_set)
    return _with_estimate(entry, result.answer.as_estimate, why_not=_WHY_NO_ESTIMATE.get(reason, ""))


def _weak_instrument(result: Result) -> str:
    return "" if result.effects.has_strong_instrument else _WHY_NO_ESTIMATE["weak_instrument"]


def _with_estimate(entry: AssumedEffect, estimate: Estimate | None, why_not: str) -> AssumedEffect:
    """Give the entry its estimate and interval. If it can have none, it keeps whatever set it came with."""
    if why_not or estimate is None or not math.isfinite(estimate.std_error):
        return replace(entry, note=why_not or "It cannot be estimated here.", supported=False)
    return replace(entry, estimate=estimate, set=ConfidenceSet(claims.intervals(estimate)))


def _checked_against_bounds(result: Result, entry: AssumedEffect) -> AssumedEffect:
    """Mark an estimate that lies outside the bounds as not supported."""
    bounds = result.bounds
    estimate = entry.estimate
    if estimate is None or bounds.low <= estimate.estimate <= bounds.high:
        return entry
    # Where nearly everyone complies the bounds close up, and any estimate misses them by chance.
    if bounds.high - bounds.low > estimate.ci_high - estimate.ci_low:
        return replace(entry, note="Its estimate lies outside the bounds.", supported=False)
    return entry
