"""Two stress tests of the average treatment effect (ATE), each reported as a check that passes or fails.

The analysis uses proxies, which are earlier measures of a latent trait, to move from the compliers' effect to
everyone's. That move is *the correction*, and these checks ask how far it can be trusted:

- A *placebo* is a column from before assignment, so its mean among everyone is known. The same correction, applied to
  the compliers' mean of it, should recover that mean. The placebo *misses* if it clearly does not.
- *Shared noise* is covariance between the proxies that does not come from the trait. Its *breakdown value* is the share
  of their covariance that would have to be such noise to change whether the ATE can be told from zero.

`effects.verdict` is the answer that the analysis reports: an estimate with its interval, or only a range. The *robust
set* is a confidence set for the ATE that holds however weak the proxies are. The figures themselves come from
`inference/placebos.py` and `inference/sensitivity.py`.
"""

import math
from collections.abc import Sequence

from proxiv_core.diagnostics.check import Check, Gauge
from proxiv_core.errors import Remedy
from proxiv_core.formatting import plain, plain_p, quoted
from proxiv_core.inference.effects import Effects, ProximalEffects
from proxiv_core.inference.placebos import Placebo
from proxiv_core.inference.robust_set import LARGEST_SHARE
from proxiv_core.inference.sensitivity import Threat

# A conclusion is fragile if its breakdown value is below this share. It is a judgement, since the data cannot show the
# true share.
_LITTLE_NOISE = 0.25


def placebo_check(effects: Effects, placebos: Sequence[Placebo]) -> Check | None:
    """Check that the correction recovers the known mean of each placebo that the user named.

    Other columns, such as the covariates, are tried as placebos too, but do not count here. The check applies only if
    she named some, and the answer is an estimate.
    """
    named = [placebo for placebo in placebos if placebo.source == "placebo"]
    if not named or not effects.verdict.estimate:
        return None
    worst = min(named, key=lambda placebo: placebo.p_value)
    missed = [placebo.name for placebo in named if placebo.missed]
    figures = _placebo_in_words(worst, len(named))
    if missed:
        verdict = (
            f"The proxies fail to recover the known mean of {quoted(missed)}. {figures} If the treatment's effect "
            "varies with such things, the ATE is off too."
        )
    else:
        verdict = f"No placebo clearly misses its known mean, which proves nothing about the effect. {figures}"

    names = quoted(missed or [worst.name])
    several_missed = len(missed) > 1
    action = f"Make {names} {'covariates' if several_missed else 'a covariate'}, or look for better proxies, and report"
    gist = f"the placebo {names} misses"
    if len(named) > 1:
        gist = f"{len(missed)} of {len(named)} named placebos {'miss' if several_missed else 'misses'}"
    return Check(
        "placebo_missed",
        title="Placebos",
        passed=not missed,
        verdict=verdict,
        remedy=Remedy(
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


def _placebo_in_words(placebo: Placebo, n_placebos: int) -> str:
    column = f"'{placebo.name}'"
    if placebo.level:
        column += f" = '{placebo.level}'"
    before = plain(placebo.before.estimate, placebo.after.std_error)
    after = plain(placebo.after.estimate, placebo.after.std_error)
    evidence = plain_p(min(placebo.p_value * n_placebos, 1))
    if n_placebos > 1:
        evidence += f", allowing for {n_placebos} placebos"
    return (
        f"In {column}, compliers lie {before} standard deviations from everyone before the correction, and {after} "
        f"after it ({evidence})."
    )


def shared_noise_check(effects: Effects, threats: Sequence[Threat]) -> Check | None:
    """Check that a little shared noise would not change whether the ATE can be told from zero.

    That conclusion is read from the answer's interval or, where there is no estimate, from the weak-proxy-robust set.
    """
    # There is no conclusion to test without proxies, or if they conflict with the worst-case bounds on the ATE.
    if not isinstance(effects, ProximalEffects) or effects.is_refuted:
        return None
    code = "sensitive_to_shared_noise"
    title = "Noise that the proxies share"
    if effects.verdict.estimate:
        subject = "The ATE's 95% interval"
        confidence_set = effects.verdict.set
        [breakdown] = [threat.breakdown for threat in threats if threat.amount == "shared_noise"]
    elif effects.pair.robust_set.is_bounded:
        subject = "The weak-proxy-robust confidence set"
        confidence_set = effects.pair.robust_set
        breakdown = effects.pair.tipping_share
    else:
        verdict = "This cannot be judged, because the proxies' confidence set is unbounded even with no shared noise."
        gist = "the effect of shared noise cannot be judged"
        remedy = "Find stronger proxies first."
        return Check(code, title, passed=False, verdict=verdict, remedy=remedy, topic="proxies", gist=gist)

    # A breakdown value of None means that no share up to the largest one tried changes the conclusion.
    conclusion = "includes" if 0 in confidence_set else "excludes"
    change = f"It still does if up to {LARGEST_SHARE:.0%}" if breakdown is None else f"That changes if {breakdown:.0%}"
    advice = "The data cannot tell the true share. Ask whether one source, occasion or interviewer lies behind both."
    return Check(
        code,
        title,
        passed=breakdown is None or breakdown >= _LITTLE_NOISE,
        verdict=f"{subject} {conclusion} zero. {change} of the proxies' covariance is noise that they share.",
        remedy=advice,
        topic="proxies",
        gist=f"the conclusion changes if the proxies share {breakdown or 0:.0%} noise",
        advice=advice,
        gauge=Gauge("share", math.inf if breakdown is None else breakdown, at_least=_LITTLE_NOISE),
    )
