"""Whether the instrument and the proxies carry enough information."""

import numpy as np

from proxiv_core.diagnostics.check import Check
from proxiv_core.diagnostics.confidence_set import ConfidenceSet
from proxiv_core.diagnostics.proxy_pair import LARGEST_SHARE, ProxyPair
from proxiv_core.fitting.crossfit import Contrasts
from proxiv_core.fitting.inference import Estimate, critical_value
from proxiv_core.study import Study
from proxiv_core.study.design import WEAK_F
from proxiv_core.wording import plain


def anderson_rubin_set(study: Study, contrasts: Contrasts) -> ConfidenceSet:
    """Every LATE θ for which the mean of ψʸ − θψᴬ cannot be told from zero."""
    scores = np.array(contrasts)
    means = study.mean(scores)
    covariance = study.covariance_of_mean(scores - means[:, None])
    return ConfidenceSet.of_ratio(means[0], means[1], covariance, critical_value(study))


def first_stage_f(share: Estimate) -> float:
    return (max(share.estimate, 0) / max(share.std_error, 1e-12)) ** 2


def instrument_check(share: Estimate, f_statistic: float, late_set: ConfidenceSet) -> Check:
    passed = f_statistic >= WEAK_F
    size = f"F = {f_statistic:,.1f}" if f_statistic < 1e6 else "F above a million"
    return Check(
        "weak_instrument",
        "Instrument strength",
        passed,
        f"The instrument is {'strong' if passed else 'weak'}: it moves {share.estimate:.1%} of people into "
        f"treatment ({size}; {WEAK_F} is the usual minimum). The Anderson-Rubin 95% set for the compliers' "
        f"effect, which holds at any strength, is {late_set}.",
        "Nothing to change."
        if passed
        else "Report the Anderson-Rubin set, not the intervals. Only more data or a stronger encouragement helps.",
    )


def proxy_check(strengths: list[float]) -> Check:
    weakest = min(strengths)
    passed = weakest >= WEAK_F
    verdict = (
        f"The proxies are strong enough: they move together among compliers (F = {weakest:,.1f}, above {WEAK_F})."
        if passed
        else f"The proxies are weak (F = {weakest:.1f}, below {WEAK_F}). The estimate for everyone may be pulled "
        "toward the compliers' effect while its interval looks precise."
    )
    advice = "Nothing to change." if passed else "Report the robust set, and look for better measures of the trait."
    if not passed and max(strengths) >= WEAK_F:
        advice += (
            f" The strongest combination of your proxies has F = {max(strengths):,.1f}: if they all measure "
            "one trait, keep the best on each side, or average them."
        )
    return Check("weak_proxies", "Proxy strength", passed, verdict, advice)


def robust_set_check(pair: ProxyPair) -> Check:
    bounded = pair.robust_set.is_bounded
    return Check(
        "unbounded_robust_set",
        "A set that survives weak proxies",
        bounded,
        f"With '{pair.treatment_proxy}' and '{pair.outcome_proxy}', the 95% set for everyone's effect is "
        f"{pair.robust_set}{'' if bounded else ': it is unbounded'}. It takes the outcome bridge as linear.",
        "If it is much wider than the headline interval, report both."
        if bounded
        else "These proxies cannot pin the effect down. Report the compliers' effect, or try another pair.",
    )


def sensitivity_check(pair: ProxyPair) -> Check:
    code, title = "sensitive_to_shared_noise", "Noise that the proxies share"
    if not pair.robust_set.is_bounded:
        verdict = "This cannot be judged, because the robust set is unbounded even with no shared noise."
        return Check(code, title, False, verdict, "Find a stronger pair of proxies first.")
    includes_zero, tipping = 0 in pair.robust_set, pair.tipping_share
    now = "includes zero" if includes_zero else "excludes zero"
    change = (
        f"It still does if up to {LARGEST_SHARE:.0%} of the proxies' covariance is noise that they share"
        if tipping is None
        else f"That changes if {tipping:.0%} of the proxies' covariance is noise that they share"
    )
    start, half = pair.sensitivity([0, 0.5])["estimate"]
    return Check(
        code,
        title,
        tipping is None or tipping >= 0.25,
        f"The robust set {now}. {change}. This takes the outcome bridge as linear, which gives an estimate of its "
        f"own, {plain(start)}; if half were shared, that would move to {plain(half)}.",
        "The data cannot tell the true share. Ask whether one source, occasion or interviewer lies behind both.",
    )


def strata_check(pair: ProxyPair, share: float, headline: Estimate) -> Check:
    """Strata that shift both proxies are shared noise, unless they differ in the trait itself."""
    start, moved = pair.sensitivity([0, share])["estimate"].iloc[[0, -1]]
    shift = abs(moved - start)
    passed = not shift > headline.std_error / 2
    size = "less than half a standard error" if passed else f"about {plain(shift, headline.std_error)}"
    verdict = (
        f"Given the covariates, {share:.0%} of the proxies' covariance lies between strata. If that is not the "
        f"hidden trait, the estimate for everyone is off by {size}."
        if share
        else "Given the covariates, the proxies show no clear tendency to differ together between strata."
    )
    advice = "Nothing to change." if passed else "Add the strata as categorical covariates too, and compare."
    return Check("proxies_follow_strata", "Proxies against the strata", passed, verdict, advice)
