"""The stress tests that count as checks: a named placebo that misses, and a conclusion that shared noise would undo."""

import math
from collections.abc import Sequence

from proxiv_core.diagnostics.check import Check, Gauge
from proxiv_core.errors import Remedy
from proxiv_core.formatting import plain, plain_p, quoted
from proxiv_core.inference.effects import Effects, ProximalEffects
from proxiv_core.inference.placebos import Placebo
from proxiv_core.inference.robust_set import LARGEST_SHARE
from proxiv_core.inference.sensitivity import Threat

_LITTLE_NOISE = 0.25


def placebo_check(found: Effects, placebos: Sequence[Placebo]) -> Check | None:
    """None unless placebos were named, and the proxies carry an estimate."""
    named = [each for each in placebos if each.source == "placebo"]
    if not named or not found.verdict.estimate:
        return None
    worst, missed = min(named, key=lambda each: each.p_value), [each.name for each in named if each.missed]
    column = f"'{worst.name}'" + (f" = '{worst.level}'" if worst.level else "")
    after = worst.after
    evidence = plain_p(min(worst.p_value * len(named), 1))
    if named[1:]:
        evidence += f", allowing for {len(named)} placebos"
    figures = (
        f"In {column}, compliers lie {plain(worst.before.estimate, after.std_error)} standard deviations from everyone "
        f"before the correction, and {plain(after.estimate, after.std_error)} after it ({evidence})."
    )
    if missed:
        verdict = (
            f"The proxies fail to recover the known mean of {quoted(missed)}. {figures} If the treatment's effect "
            "varies with such things, the ATE is off too."
        )
    else:
        verdict = f"No placebo clearly misses its known mean, which proves nothing about the effect. {figures}"
    names = quoted(missed or [worst.name])
    action = f"Make {names} {'covariates' if missed[1:] else 'a covariate'}, or look for better proxies, and report"
    gist = f"the placebo {names} misses"
    if named[1:]:
        gist = f"{len(missed)} of {len(named)} named placebos {'miss' if missed[1:] else 'misses'}"
    return Check(
        "placebo_missed",
        "Placebos",
        not missed,
        verdict,
        Remedy(
            f"{action} result.sensitivity(missed_selection=…) with the answer.",
            f"{action} the breakdown value on the Diagnostics page with the answer.",
            f"{action} the breakdown value that --diagnostics prints with the answer.",
        ),
        topic="proxies",
        severity="serious",
        gist=gist,
        assumption="No selection beyond the latent trait",
        advice="A placebo is only a benchmark, and passing proves nothing.",
    )


def shared_noise_check(found: Effects, threats: Sequence[Threat]) -> Check | None:
    """For the answer's interval; or, where there is no estimate, for the weak-proxy-robust set."""
    if not isinstance(found, ProximalEffects) or found.is_refuted:
        return None
    code, title = "sensitive_to_shared_noise", "Noise that the proxies share"
    if found.verdict.estimate:
        subject, claimed = "The ATE's 95% interval", found.verdict.set
        [share] = [threat.breakdown for threat in threats if threat.amount == "shared_noise"]
    elif (claimed := found.pair.robust_set).is_bounded:
        subject, share = "The weak-proxy-robust confidence set", found.pair.tipping_share
    else:
        verdict = "This cannot be judged, because the proxies' confidence set is unbounded even with no shared noise."
        gist = "the effect of shared noise cannot be judged"
        return Check(code, title, False, verdict, "Find stronger proxies first.", topic="proxies", gist=gist)
    change = f"It still does if up to {LARGEST_SHARE:.0%}" if share is None else f"That changes if {share:.0%}"
    advice = "The data cannot tell the true share. Ask whether one source, occasion or interviewer lies behind both."
    return Check(
        code,
        title,
        share is None or share >= _LITTLE_NOISE,
        f"{subject} {'includes' if 0 in claimed else 'excludes'} zero. {change} of the proxies' covariance is noise "
        "that they share.",
        advice,
        topic="proxies",
        gist=f"the conclusion changes if the proxies share {share or 0:.0%} noise",
        advice=advice,
        gauge=Gauge("share", math.inf if share is None else share, at_least=_LITTLE_NOISE),
    )
