"""Whether the instrument and the proxies carry enough information, and whether the proxies agree with the data.

*Proxies* are earlier measures of a latent trait, in two sets: the treatment *side* and the outcome side. They carry the
compliers' effect (the LATE) over to everyone (the ATE), through fitted functions called *bridges*. Like an instrument
they can be weak, and their F statistic measures how clearly the two sides move together among compliers.

`effects` holds the fitted analysis, of which these checks read:

- `piv`, the estimate of the ATE, and `is_supported`, which says whether it is reported as the answer;
- `bounds`, Manski's worst-case bounds on the ATE, which use no proxies;
- `linear`, a closed-form version of the analysis with a linear bridge, which is quick to solve again;
- `pair.robust_set`, that version's confidence set for the ATE, which holds however weak the proxies are;
- `is_refuted`, which says that what the proxies imply conflicts with the bounds.
"""

from scipy.special import stdtrit

from proxiv_core.diagnostics.check import (
    CHECK_LEVEL,
    TOLERATED_SHIFT,
    Check,
    Gauge,
    check,
    in_standard_errors,
    proxy_check,
)
from proxiv_core.errors import Remedy
from proxiv_core.fitting.scores import with_interval
from proxiv_core.formatting import plain_p, quoted
from proxiv_core.inference import proxy_tests
from proxiv_core.inference.canonical import search_bias
from proxiv_core.inference.effects import Effects, ProximalEffects
from proxiv_core.study import Study
from proxiv_core.study.design import WEAK_F

# The conventional significance level, for the test that compliers differ in the proxies. This check passes by
# rejecting, so the stricter `CHECK_LEVEL` would give more warnings and not fewer.
_RELATION_LEVEL = 0.05

# A larger F comes from nearly perfect compliance, and its digits mean nothing.
_LARGEST_F_SHOWN = 1e6

_LOOK_FOR_OTHERS = Remedy(
    "Report the answer's range. suggest_roles looks for better proxies, without reading the outcome.",
    "Report the answer's range. The Roles page can look for better proxies, without reading the outcome.",
    "Report the answer's range. 'proxiv suggest' looks for better proxies, without reading the outcome.",
)


def _proxy_names(study: Study) -> tuple[str, ...]:
    return (*study.roles.treatment_proxies, *study.roles.outcome_proxies)


@check
def instrument_strength(effects: Effects) -> Check:
    """Check that the first stage's F reaches the usual minimum."""
    f_statistic = effects.instrument_f
    passed = effects.has_strong_instrument
    size = f"F = {f_statistic:,.1f}" if f_statistic < _LARGEST_F_SHOWN else "F above a million"
    verdict = (
        f"The instrument is {'strong' if passed else 'weak'}: '{effects.study.roles.instrument}' moves "
        f"{effects.complier_share.estimate:.1%} of people into treatment ({size}; {WEAK_F} is the usual minimum). The "
        f"Anderson-Rubin 95% set for the LATE, which holds at any strength, is "
        f"{effects.late_set.in_words(effects.words)}."
    )
    return Check(
        "weak_instrument",
        title="Instrument strength",
        passed=passed,
        verdict=verdict,
        remedy="Report the Anderson-Rubin set, not the intervals. Only more data or a stronger encouragement helps.",
        topic="instrument",
        severity="serious",
        gist=f"the instrument is weak (F = {f_statistic:,.1f})",
        assumption="Relevance",
        gauge=Gauge("F", f_statistic, at_least=WEAK_F),
    )


@check
def roles_exchanged(effects: Effects) -> Check | None:
    """List among the checks any warning, given before the fit, that the instrument and treatment look exchanged."""
    for warning in effects.study.warnings:
        if warning.code == "roles_exchanged":
            return Check(
                warning.code,
                title="Instrument against treatment",
                passed=False,
                verdict=warning.cause,
                remedy=warning.remedy or "",
                topic="instrument",
                severity=warning.severity,
                gist=warning.gist,
            )
    return None


@proxy_check
def proxy_strength(effects: ProximalEffects) -> Check:
    """Check that the proxies' F reaches the minimum, for every latent trait that they clearly show."""
    proxies = _proxy_names(effects.study)
    names = quoted(proxies)
    strength = f"F = {effects.proxy_f:,.1f}"
    # If a search chose the proxies from more candidates, their F was lowered for the luck of that choice.
    if search_bias(len(effects.study.roles.suggested_from), len(proxies)) > 0:
        strength += " after allowing for the search that found them"

    passed = effects.proxy_f >= WEAK_F
    f_of_best_trait = max(effects.linear.strengths)
    if passed:
        verdict = f"The proxies are strong enough: {names} move together among compliers ({strength}, above {WEAK_F})."
    elif f_of_best_trait >= WEAK_F:
        verdict = (
            f"The proxies are weak for one of the latent traits that they show: {names} measure one well (F = "
            f"{f_of_best_trait:,.1f}), but another only faintly ({strength}, below {WEAK_F}). An estimate from them "
            "would leave that one uncorrected."
        )
    else:
        verdict = (
            f"The proxies are weak: {names} barely move together among compliers ({strength}, below {WEAK_F}). An "
            "estimate from them is pulled toward the LATE while its interval looks precise."
        )
    return Check(
        "weak_proxies",
        title="Proxy strength",
        passed=passed,
        verdict=verdict,
        remedy=_LOOK_FOR_OTHERS,
        topic="proxies",
        severity="serious",
        gist=f"the proxies are too weak for an estimate (F = {effects.proxy_f:,.1f})",
        assumption="Informative proxies",
        gauge=Gauge("F", effects.proxy_f, at_least=WEAK_F),
    )


@proxy_check
def within_bounds(effects: ProximalEffects) -> Check | None:
    """Check that what the proxies say lies within the bounds, which assume nothing about them.

    Passing says little, since the bounds are wide, so only a failure is listed.
    """
    words = effects.words
    bounds = effects.bounds
    estimate = effects.piv.estimate
    # "bounds_narrower" means that the bounds were reported only because they were the narrower range.
    proxies_are_strong = effects.verdict.reason in ("strong_proxies", "bounds_narrower")
    if effects.is_refuted:
        code = "outside_bounds"
        finding = f"put the ATE at {effects.pair.robust_set.in_words(words)}, which hardly meets the bounds"
        advice = "Report the bounds."
    elif proxies_are_strong and not bounds.ci_low <= estimate <= bounds.ci_high:
        code = "implausible_estimate"
        finding = f"lead to an ATE of {words.amount(estimate)}, which lies outside the bounds"
        advice = "It may also be chance. Report the bounds beside the estimate."
    else:
        return None
    allowed = words.with_unit(words.span(bounds.ci_low, bounds.ci_high))
    return Check(
        code,
        title="The proxies against the bounds",
        passed=False,
        verdict=f"The proxies conflict with the data: {quoted(_proxy_names(effects.study))} {finding}, {allowed}.",
        remedy="The proxies may share noise or be on the wrong sides, or assignment may change the outcome by itself, "
        f"against the exclusion restriction. {advice}",
        topic="proxies",
        severity="serious",
        gist="the estimate lies outside the bounds",
    )


@proxy_check
def exchanged_sides(effects: ProximalEffects) -> Check | None:
    """Check whether the estimate would move if the two sides' proxies were exchanged.

    An outcome-side proxy may change the effect in its own right, and a treatment-side proxy may change compliance. On
    the wrong side, either would bias the estimate. The shift is measured with the linear bridge, which needs no refit.
    """
    if not effects.is_supported:
        return None
    study = effects.study
    roles = study.roles
    piv = effects.piv
    words = effects.words
    shift = with_interval(study, effects.linear.estimate(exchanged=True).minus(effects.linear.estimate()))

    # To count, a shift must be both statistically significant and large enough to matter.
    critical_t = stdtrit(study.design.degrees_of_freedom, 1 - CHECK_LEVEL / 2)
    tolerated = max(critical_t * shift.std_error, TOLERATED_SHIFT * piv.std_error)
    size = abs(shift.estimate)

    verdict = (
        f"With the sides exchanged ({quoted(roles.outcome_proxies)} for compliance, {quoted(roles.treatment_proxies)} "
        f"for the effect), a linear bridge moves the ATE from {words.number(piv.estimate, piv.std_error)} to "
        f"{words.amount(piv.estimate + shift.estimate, piv.std_error)} ({plain_p(shift.p_value)})."
    )
    remedy = (
        "The choice of sides matters, which does not mean that this one is wrong. A proxy that may change the effect "
        "in its own right belongs on the outcome side, and one that may change compliance on the treatment side."
    )
    # `orders` lists the arrangements of the sides that the answer's interval covers: as given, and perhaps exchanged.
    if len(effects.orders) > 1:
        remedy += " The answer's interval holds in either order."
    else:
        remedy += " Answer no to the question on sides (sides_argued) for an interval that holds in either order."
    return Check(
        "sides_matter",
        title="The proxies with their sides exchanged",
        passed=not size > tolerated,
        verdict=verdict,
        remedy=remedy,
        topic="proxies",
        # The baseline (the outcome before assignment) belongs on the outcome side, so having it there settles the
        # choice.
        severity="note" if roles.baseline in roles.outcome_proxies else "caution",
        gist=f"exchanging the proxies' sides moves the ATE by {words.amount(size, piv.std_error)}",
        gauge=Gauge("standard errors", in_standard_errors(size, piv), at_most=in_standard_errors(tolerated, piv)),
    )


@proxy_check
def relation_to_compliance(effects: ProximalEffects) -> Check | None:
    """Check that compliers differ from everyone in the outcome-side proxies. If not, the proxies correct nothing."""
    if not effects.is_supported or not effects.has_noncompliers:
        return None
    p_value = proxy_tests.compliance_p_value(effects.linear)
    passed = p_value < _RELATION_LEVEL
    names = quoted(effects.study.roles.outcome_proxies)
    if passed:
        verdict = (
            f"Given the covariates, compliers differ from everyone in {names} ({plain_p(p_value)}), so the proxies "
            "have something to correct."
        )
    else:
        verdict = (
            "The proxies are strong, but may be unrelated to compliance: given the covariates, compliers do not "
            f"clearly differ from everyone in {names} ({plain_p(p_value)}). If so, the proxies correct nothing, and "
            "any gap between the ATE and the LATE comes from the covariates."
        )
    return Check(
        "proxies_unrelated_to_compliance",
        title="Proxies against compliance",
        passed=passed,
        verdict=verdict,
        remedy="Either compliers are typical, or these proxies measure the wrong trait. Do not report the estimate as "
        "evidence that the two effects are alike.",
        topic="proxies",
        severity="caution",
        gist="these proxies cannot show that the two effects are alike",
        gauge=Gauge("p-value", p_value, at_most=_RELATION_LEVEL),
    )


@proxy_check
def robust_set_is_bounded(effects: ProximalEffects) -> Check | None:
    """Check that the weak-proxy-robust confidence set is bounded, and so rules some effects out."""
    if effects.is_refuted:
        return None
    pair = effects.pair
    extent = pair.robust_set.in_words(effects.words)
    if not pair.robust_set.is_bounded:
        extent += ": it is unbounded"
    return Check(
        "unbounded_robust_set",
        title="The weak-proxy-robust confidence set",
        passed=pair.robust_set.is_bounded,
        verdict=f"With '{pair.treatment_proxy}' and '{pair.outcome_proxy}', the weak-proxy-robust 95% set for the ATE "
        f"is {extent}. It takes the outcome bridge to be linear in the proxies' normal scores.",
        remedy="These proxies cannot pin the effect down. Report the LATE and the bounds.",
        topic="proxies",
        gist="the proxies cannot pin the ATE down",
        advice="An estimate's interval is widened to include this set.",
    )
