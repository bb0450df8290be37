"""Whether the instrument and the proxies carry enough information, and whether the proxies agree with the data."""

from scipy.special import stdtrit

from proxiv_core.diagnostics.bridges import CHECK_LEVEL, in_errors
from proxiv_core.diagnostics.check import Check, Gauge, check, proxy_check
from proxiv_core.errors import Remedy
from proxiv_core.fitting.scores import with_interval
from proxiv_core.formatting import plain_p, quoted
from proxiv_core.inference.canonical import luck_of_search
from proxiv_core.inference.effects import Effects, ProximalEffects
from proxiv_core.study import Study
from proxiv_core.study.design import WEAK_F

_LOOK_FOR_OTHERS = Remedy(
    "Report the answer's range. suggest_roles looks for better proxies, without reading the outcome.",
    "Report the answer's range. The Roles page can look for better proxies, without reading the outcome.",
    "Report the answer's range. 'proxiv suggest' looks for better proxies, without reading the outcome.",
)


def _proxy_names(study: Study) -> tuple[str, ...]:
    return (*study.roles.treatment_proxies, *study.roles.outcome_proxies)


def _proxies(study: Study) -> str:
    return quoted(_proxy_names(study))


@check
def instrument_strength(found: Effects) -> Check:
    passed, f_statistic, roles = found.has_strong_instrument, found.instrument_f, found.study.roles
    size = f"F = {f_statistic:,.1f}" if f_statistic < 1e6 else "F above a million"
    return Check(
        "weak_instrument",
        "Instrument strength",
        passed,
        f"The instrument is {'strong' if passed else 'weak'}: '{roles.instrument}' moves "
        f"{found.complier_share.estimate:.1%} of people into treatment ({size}; {WEAK_F} is the usual minimum). The "
        "Anderson-Rubin 95% set for the LATE, which holds at any strength, is "
        f"{found.late_set.in_words(found.words)}.",
        "Report the Anderson-Rubin set, not the intervals. Only more data or a stronger encouragement helps.",
        topic="instrument",
        severity="serious",
        gist=f"the instrument is weak (F = {f_statistic:,.1f})",
        assumption="Relevance",
        gauge=Gauge("F", f_statistic, at_least=WEAK_F),
    )


@check
def roles_order(found: Effects) -> Check | None:
    """Found before fitting, so that the Roles page can show it."""
    for warning in found.study.warnings:
        if warning.code == "roles_exchanged":
            return Check(
                warning.code,
                "Instrument against treatment",
                False,
                warning.cause,
                warning.remedy or "",
                topic="instrument",
                severity=warning.severity,
                gist=warning.gist,
            )
    return None


@proxy_check
def proxy_strength(found: ProximalEffects) -> Check:
    passed, names, strength = found.proxy_f >= WEAK_F, _proxies(found.study), f"F = {found.proxy_f:,.1f}"
    if luck_of_search(len(found.study.roles.suggested_from), len(_proxy_names(found.study))) > 0:
        strength += " after allowing for the search that found them"
    if passed:
        verdict = f"The proxies are strong enough: {names} move together among compliers ({strength}, above {WEAK_F})."
    elif (best := max(found.linear.strengths)) >= WEAK_F:
        verdict = (
            f"The proxies are weak for one of the latent traits that they show: {names} measure one well (F = "
            f"{best:,.1f}), but another only faintly ({strength}, below {WEAK_F}). An estimate from them would leave "
            "that one uncorrected."
        )
    else:
        verdict = (
            f"The proxies are weak: {names} barely move together among compliers ({strength}, below {WEAK_F}). An "
            "estimate from them is pulled toward the LATE while its interval looks precise."
        )
    return Check(
        "weak_proxies",
        "Proxy strength",
        passed,
        verdict,
        _LOOK_FOR_OTHERS,
        topic="proxies",
        severity="serious",
        gist=f"the proxies are too weak for an estimate (F = {found.proxy_f:,.1f})",
        assumption="Informative proxies",
        gauge=Gauge("F", found.proxy_f, at_least=WEAK_F),
    )


@proxy_check
def within_bounds(found: ProximalEffects) -> Check | None:
    """Passing says little, since the bounds are wide, so only a failure is listed."""
    words, bounds, estimate = found.words, found.bounds, found.piv.estimate
    allowed = words.with_unit(words.span(bounds.ci_low, bounds.ci_high))
    if found.is_refuted:
        code, then = "outside_bounds", "Report the bounds."
        what = f"put the ATE at {found.pair.robust_set.in_words(words)}, which hardly meets the bounds"
    elif (
        found.verdict.reason in ("strong_proxies", "bounds_narrower")
        and not bounds.ci_low <= estimate <= bounds.ci_high
    ):
        code, then = "implausible_estimate", "It may also be chance. Report the bounds beside the estimate."
        what = f"lead to an ATE of {words.amount(estimate)}, which lies outside the bounds"
    else:
        return None
    return Check(
        code,
        "The proxies against the bounds",
        False,
        f"The proxies conflict with the data: {_proxies(found.study)} {what}, {allowed}.",
        "The proxies may share noise or be on the wrong sides, or assignment may change the outcome by itself, "
        f"against the exclusion restriction. {then}",
        topic="proxies",
        severity="serious",
        gist="the estimate lies outside the bounds",
    )


@proxy_check
def exchanged_sides(found: ProximalEffects) -> Check | None:
    """The outcome-side proxy may change the effect in its own right, and the treatment-side proxy compliance.

    With the sides exchanged, either would bias the estimate. The shift is that of the linear bridge.
    """
    if not found.is_supported:
        return None
    piv, roles, words = found.piv, found.study.roles, found.words
    shift = with_interval(found.study, found.linear.estimate(exchanged=True).minus(found.linear.estimate()))
    # To count, a shift must be both clear and larger than half a standard error.
    clear = shift.std_error * stdtrit(found.study.design.degrees_of_freedom, 1 - CHECK_LEVEL / 2)
    tolerated = max(clear, piv.std_error / 2)
    passed = not abs(shift.estimate) > tolerated
    z, w = quoted(roles.treatment_proxies), quoted(roles.outcome_proxies)
    then = (
        "The answer's interval holds in either order."
        if len(found.orders) > 1
        else "Answer no to the question on sides (sides_argued) for an interval that holds in either order."
    )
    return Check(
        "sides_matter",
        "The proxies with their sides exchanged",
        passed,
        f"With the sides exchanged ({w} for compliance, {z} for the effect), a linear bridge moves the ATE from "
        f"{words.number(piv.estimate, piv.std_error)} to "
        f"{words.amount(piv.estimate + shift.estimate, piv.std_error)} ({plain_p(shift.p_value)}).",
        "The choice of sides matters, which does not mean that this one is wrong. A proxy that may change the effect "
        "in its own right belongs on the outcome side, and one that may change compliance on the treatment side. "
        + then,
        topic="proxies",
        # The outcome's baseline belongs on the outcome side, which settles the matter.
        severity="note" if roles.baseline in roles.outcome_proxies else "caution",
        gist=f"exchanging the proxies' sides moves the ATE by {words.amount(abs(shift.estimate), piv.std_error)}",
        gauge=Gauge("standard errors", in_errors(abs(shift.estimate), piv), at_most=in_errors(tolerated, piv)),
    )


@proxy_check
def relation_to_compliance(found: ProximalEffects) -> Check | None:
    if not found.is_supported or not found.has_noncompliers:
        return None
    p_value, names = found.linear.compliance_p_value(), quoted(found.study.roles.outcome_proxies)
    passed = p_value < 0.05
    verdict = (
        f"Given the covariates, compliers differ from everyone in {names} ({plain_p(p_value)}), so the proxies have "
        "something to correct."
        if passed
        else f"The proxies are strong, but may be unrelated to compliance: given the covariates, compliers do not "
        f"clearly differ from everyone in {names} ({plain_p(p_value)}). If so, they correct nothing, and any gap "
        "comes from the covariates."
    )
    return Check(
        "proxies_unrelated_to_compliance",
        "Proxies against compliance",
        passed,
        verdict,
        "Either compliers are typical, or these proxies measure the wrong trait. Do not report the estimate as "
        "evidence that the two effects are alike.",
        topic="proxies",
        severity="caution",
        gist="these proxies cannot show that the two effects are alike",
        gauge=Gauge("p-value", p_value, at_most=0.05),
    )


@proxy_check
def robust_set(found: ProximalEffects) -> Check | None:
    if found.is_refuted:
        return None
    pair, words, bounded = found.pair, found.words, found.pair.robust_set.is_bounded
    return Check(
        "unbounded_robust_set",
        "The weak-proxy-robust confidence set",
        bounded,
        f"With '{pair.treatment_proxy}' and '{pair.outcome_proxy}', the weak-proxy-robust 95% set for the ATE is "
        f"{pair.robust_set.in_words(words)}{'' if bounded else ': it is unbounded'}. "
        "It takes the outcome bridge to be linear in the proxies' normal scores.",
        "These proxies cannot pin the effect down. Report the LATE and the bounds.",
        topic="proxies",
        gist="the proxies cannot pin the ATE down",
        advice="An estimate's interval is widened to include this set.",
    )
