"""Whether the instrument and the proxies carry enough information."""

import numpy as np

from proxiv_core.diagnostics.check import Check
from proxiv_core.diagnostics.confidence_set import ConfidenceSet
from proxiv_core.diagnostics.linear_bridge import LARGEST_SHARE, ProxyPair
from proxiv_core.estimators.crossfit import Contrasts
from proxiv_core.estimators.inference import Estimate, critical_value
from proxiv_core.study import Study
from proxiv_core.study.design import WEAK_F
from proxiv_core.wording import plain, plain_p


def anderson_rubin_set(study: Study, contrasts: Contrasts) -> ConfidenceSet:
    """Every LATE θ for which the mean of ψʸ − θψᴬ cannot be told from zero."""
    scores = np.array(contrasts)
    means = study.mean(scores)
    covariance = study.covariance_of_mean(scores - means[:, None])
    return ConfidenceSet.of_ratio(means[0], means[1], covariance, critical_value(study))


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


def balance_check(p_value: float) -> Check:
    passed = p_value >= 0.001
    return Check(
        "unbalanced_proxies",
        "Proxies against the instrument",
        passed,
        f"Given the covariates, the proxies are {'alike' if passed else 'not alike'} in the two arms "
        f"({plain_p(p_value)}). The method needs them to be.",
        "Nothing to change."
        if passed
        else "A proxy may have been measured after assignment, or assignment was not random given these "
        "covariates. Check the design, or make that proxy a covariate.",
    )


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
    includes_zero, tipping = 0 in pair.robust_set, pair.tipping_share
    now = "includes zero" if includes_zero else "excludes zero"
    change = (
        f"It still does if up to {LARGEST_SHARE:.0%} of the proxies' covariance is noise that they share"
        if tipping is None
        else f"That changes if {tipping:.0%} of the proxies' covariance is noise that they share"
    )
    start, half = pair.sensitivity([0, 0.5])["estimate"]
    return Check(
        "sensitive_to_shared_noise",
        "Noise that the proxies share",
        tipping is None or tipping >= 0.25,
        f"The robust set {now}. {change}. If half were, the estimate would move from {plain(start)} to "
        f"{plain(half)}. This takes the outcome bridge as linear.",
        "The data cannot tell the true share. Ask whether one source, occasion or interviewer lies behind both.",
    )
