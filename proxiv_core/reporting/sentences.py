"""A result in plain words."""

import math
from collections.abc import Iterable

from proxiv_core.estimators.methods import METHODS
from proxiv_core.fitting.inference import Estimate
from proxiv_core.result import Result
from proxiv_core.wording import plain, plain_p

CITATION = (
    "Zixuan Yao and Guosheng Yin (2026). Bridging Local and Population Causal Effects: "
    "A Proximal Instrumental Variable Approach."
)
OUR_EXTENSIONS = (
    "The headline estimator (piv) and the diagnostics are ProxIV's own extensions of that paper. "
    "They rest on simulation, not on a published proof."
)


def with_interval(found: Estimate) -> str:
    estimate, low, high = (plain(value, found.std_error) for value in (found.estimate, found.ci_low, found.ci_high))
    return f"{estimate} (95% interval {low} to {high})" if math.isfinite(found.std_error) else estimate


def estimate_of(result: Result, method: str) -> Estimate:
    return Estimate(*result.estimates.loc[method, ["estimate", "std_error", "ci_low", "ci_high"]])


def headline(result: Result) -> str:
    """Led by the first method, in the standard order, that the result has."""
    method = next(name for name in METHODS if name in result.estimates.index)
    roles, codings = result.roles, result.study.codings
    outcome = f"'{roles.outcome}'"
    if roles.outcome in codings:
        outcome = f"the chance that {outcome} is '{codings[roles.outcome].one}'"
    treatment = f"'{roles.treatment}'"
    if codings[roles.treatment].one != "1":
        treatment += f" = '{codings[roles.treatment].one}'"
    by = "" if method == "piv" else f", by {METHODS[method].label}"
    sentence = (
        f"For {METHODS[method].about}, {treatment} changes {outcome} by an estimated "
        f"{with_interval(estimate_of(result, method))}{by}."
    )
    if "wald" in result.estimates.index and method != "wald":
        sentence += f" For compliers alone, the estimate is {with_interval(estimate_of(result, 'wald'))}."
    return sentence


def gap(result: Result) -> str:
    found = result.gap
    verdict = "The data suggest that they differ" if found.p_value < 0.05 else "The data cannot tell them apart"
    return (
        f"Everyone's effect ({_fit(result, 'piv')}) minus the compliers' ({_fit(result, 'wald')}) is "
        f"{with_interval(found)}. {verdict} ({plain_p(found.p_value)})."
    )


def noncompliers(result: Result) -> str:
    found, share = result.diagnostics.noncomplier_effect, result.diagnostics.complier_share.estimate
    if found is None:
        return "There are too few noncompliers to estimate an effect for them."
    return (
        f"Among the {1 - share:.0%} who are not compliers, the effect is {with_interval(found)}, by "
        f"{METHODS['piv'].label} and {METHODS['wald'].label}. It is wholly extrapolated through the proxies."
    )


def robust_set(result: Result) -> str:
    pair = f" (for {names})" if (names := _first_pair(result)) else ""
    return (
        "The 95% set that stays valid with weak proxies, if the bridge is linear, is: "
        f"{result.diagnostics.robust_set}{pair}."
    )


def all_warnings(result: Result, reading_warnings: Iterable[str]) -> list[str]:
    return [*map(str, result.warnings), *(f"Reading the file: {warning}" for warning in reading_warnings)]


def checks_passed(result: Result) -> str:
    checks = result.diagnostics.checks
    failed = [check.title.lower() for check in checks if not check.passed]
    subject = (
        f"{len(checks)} checks of {METHODS['piv'].label}{'' if 'piv' in result.estimates.index else ' (not shown)'}"
    )
    if not failed:
        return f"All {subject} are fine."
    return f"{len(failed)} of {subject} {'need' if failed[1:] else 'needs'} a look: {'; '.join(failed)}."


def checked_pair(result: Result) -> str:
    """Empty where there is only one pair of proxies."""
    names = _first_pair(result)
    return (
        f"The count takes the robust set and shared noise for {names}, the first proxy on each side." if names else ""
    )


def _first_pair(result: Result) -> str:
    treatment_side, outcome_side = result.roles.treatment_proxies, result.roles.outcome_proxies
    return f"'{treatment_side[0]}' and '{outcome_side[0]}'" if treatment_side[1:] or outcome_side[1:] else ""


def _fit(result: Result, method: str) -> str:
    """The gap and the checks rest on `piv` and `wald`, whichever methods are reported."""
    return METHODS[method].label + ("" if method in result.estimates.index else ", not shown")
