"""The average treatment effect under five sets of assumptions. Only the bounds' is weaker than the others."""

import math
from dataclasses import dataclass

from proxiv_core.estimators import linear_mte
from proxiv_core.fitting.scores import Estimate
from proxiv_core.inference.confidence_set import ConfidenceSet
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
    """The average treatment effect (ATE) under one set of assumptions: an entry of ``result.ladder``.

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

    Examples
    --------
    >>> import proxiv_core as px
    >>> world = px.World()
    >>> result = px.analyze(world.sample(1000, 0), world.roles(), px.Settings(repeats=1), ["piv"])
    >>> [rung.key for rung in result.ladder]
    ['bounds', 'like_compliers', 'covariates', 'linear_mte', 'proxies']
    """

    key: str
    title: str
    assumes: str
    estimate: Estimate | None = None
    set: ConfidenceSet | None = None
    note: str = ""
    supported: bool = True


def estimates_by_assumption(result: Result) -> tuple[AssumedEffect, ...]:
    study, found, bounds = result.study, result.effects, result.bounds
    weak = "" if found.has_strong_instrument else _WHY_NO_ESTIMATE["weak_instrument"]

    def rung(
        key: str, title: str, assumes: str, estimate: Estimate | None, note: str, instead: ConfidenceSet | None = None
    ) -> AssumedEffect:
        if note or estimate is None or not math.isfinite(estimate.std_error):
            return AssumedEffect(
                key, title, assumes, None, instead, note or "It cannot be estimated here.", supported=False
            )
        interval = ConfidenceSet(((estimate.ci_low, estimate.ci_high),))
        # Where nearly all comply, the bounds close up, and any estimate misses them by chance.
        is_telling = key != "proxies" and bounds.high - bounds.low > estimate.ci_high - estimate.ci_low
        if is_telling and not bounds.low <= estimate.estimate <= bounds.high:
            return AssumedEffect(
                key, title, assumes, estimate, interval, "Its estimate lies outside the bounds.", False
            )
        return AssumedEffect(key, title, assumes, estimate, interval)

    reason = result.verdict.reason if study.has_proxies else "no_proxies"
    return (
        AssumedEffect(
            "bounds",
            "Bounds",
            "only that outcomes stay within the range seen"
            if bounds.is_observed_range
            else "nothing about noncompliers",
            set=ConfidenceSet(((bounds.ci_low, bounds.ci_high),)),
        ),
        rung(
            "like_compliers",
            "The LATE, taken as the ATE",
            "noncompliers gain as much as compliers",
            found.late,
            weak,
            found.late_set,
        ),
        rung(
            "covariates",
            "Covariates only",
            "noncompliers gain as much as compliers with the same covariates",
            found.by_covariates,
            weak if study.covariates else "There are no covariates.",
        ),
        rung(
            "linear_mte",
            "Linear marginal treatment effect",
            "the effect is linear in reluctance to be treated",
            found.linear_mte,
            linear_mte.why_not(study) or weak,
        ),
        rung(
            "proxies",
            "Proximal IV",
            "the proxies capture all that links compliance to benefit",
            result.answer.as_estimate,
            _WHY_NO_ESTIMATE.get(reason, ""),
            result.diagnostics.robust_set if reason in ("weak_proxies", "bounds_narrower") else None,
        ),
    )
