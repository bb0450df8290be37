"""The checks in words: what each one asks, what it found, and its status.

A check that could not have found anything is never shown as passed.
"""

from enum import StrEnum

from proxiv_core.diagnostics.check import Check, Gauge
from proxiv_core.errors import Surface
from proxiv_core.formatting import joined
from proxiv_core.result import Result

TOPICS = {"proxies": "Proxies", "instrument": "Instrument and design", "bridges": "Bridges"}
_BRIDGE_FIT = "Does it solve its equation on rows that it was not fitted to?"
_AGAINST_BOUNDS = (
    "The bounds are the lowest and highest average treatment effect (ATE) that the data allow, whatever the treatment "
    "would do for noncompliers. Does what the proxies say lie within them?"
)
# By each check's code: what it asks, for a reader who does not know its terms.
_MEANINGS = {
    "weak_instrument": "Does assignment move enough people into treatment? The F statistic measures how clearly it "
    "does. With a weak instrument, ordinary intervals mislead.",
    "roles_exchanged": "Do the instrument and the treatment look as if their columns were exchanged?",
    "absorbed_column": "Once the covariates are known, do the instrument and the treatment still vary?",
    "propensity_misfit": "Are those who were assigned like the controls, once each person's chance of being assigned "
    "is allowed for? Each dot is the arms' difference in one covariate.",
    "poor_overlap": "Could every kind of person have landed in either arm? The bars show people's chances of being "
    "assigned, from 0 to 1. Near either edge, a few people must stand for many.",
    "dominant_rows": "Does one row, or one cluster, carry much of the estimate? The figure is the largest share of the "
    "estimate's variance that comes from a single one.",
    "seed_matters": "The rows are split at random, so that no model is judged on rows that it has seen. How far would "
    "the estimate move with other splits, from another seed?",
    "effect_without_uptake": "Where assignment moves hardly anyone into treatment, it should hardly change the outcome "
    "either. If it does, assignment has a direct effect, against the exclusion restriction.",
    "instrument_inequality": "If the instrument is valid, no range of the outcome can hold a negative share of "
    "compliers. Do the data imply one?",
    "weak_proxies": "Do the two sides' proxies move together among compliers, as two measures of one trait should? The "
    "F statistic measures how clearly they do.",
    "unbalanced_proxies": "Proxies come from before assignment, so they should be alike in the two arms. Are they?",
    "proxies_unrelated_to_compliance": "Do compliers differ from everyone in the outcome-side proxy? If not, the "
    "proxies have nothing to correct, so here a small p-value is good news.",
    "proxies_follow_strata": "Strata are groups that each had their own lottery. If they shift both proxies, that can "
    "pass for the latent trait. How far could it move the average treatment effect (ATE)?",
    "few_compliers": "Does every level of a covariate, and every stratum, hold some compliers? Without them, the data "
    "say nothing of what the treatment would do there.",
    "small_levels": "Does a covariate have many small levels, such as villages, of which some comply more than others?",
    "strata_too_small": "Strata are groups that each had their own lottery. Are they large enough to show whether "
    "some comply more than others?",
    "strata_left_out": "These settings keep the strata out of the bridges. How far would the average treatment effect "
    "(ATE) move if they were in?",
    "sides_matter": "One proxy stands in for the effect, and the other for compliance. How far does the average "
    "treatment effect (ATE) move if they change places?",
    "unbounded_robust_set": "This is a 95% confidence set for the average treatment effect (ATE) that widens as the "
    "proxies weaken, if need be without limit. Does it have two ends?",
    "outside_bounds": _AGAINST_BOUNDS,
    "implausible_estimate": _AGAINST_BOUNDS,
    "sensitive_to_shared_noise": "Proxies from one source, such as one survey, may agree partly by sharing its errors. "
    "How much of their agreement would have to be such noise to change the conclusion? That is its breakdown value.",
    "outcome_bridge_misfit": f"The outcome bridge predicts each person's effect from the proxies. {_BRIDGE_FIT}",
    "compliance_bridge_misfit": f"The compliance bridge weights compliers to look like everyone. {_BRIDGE_FIT}",
    "bridges_disagree": "Each bridge gives its own estimate of the average treatment effect (ATE). Do they agree? One "
    "right bridge is enough for the estimate, but its interval needs both to be close.",
    "uneven_compliance_weights": "Compliers are weighted to look like everyone. Uneven weights lean on a few people. "
    "How much of the precision of equal weights do these keep?",
    "heavy_regularisation": "A penalty keeps a bridge smooth, and pulls the estimate toward the compliers' effect. "
    "Have the penalties that you raised moved it?",
}
# This check says how much shared noise the conclusion could bear. No data can tell how much there is.
_UNTESTABLE = ("sensitive_to_shared_noise",)


class CheckStatus(StrEnum):
    failed = "Look"
    fine = "Nothing found"
    untestable = "Yours to judge"
    unsupported = "Could not tell"


def status_of(check: Check) -> CheckStatus:
    if not check.passed:
        return CheckStatus.failed
    if check.cannot_tell:
        return CheckStatus.unsupported
    if check.code in _UNTESTABLE:
        return CheckStatus.untestable
    return CheckStatus.fine


def meaning(check: Check) -> str:
    """What the check asks, for a reader who does not know its terms."""
    return _MEANINGS.get(check.code, "")


def verdict(check: Check, result: Result) -> str:
    """What the check found, under the user's labels. If it could not have found anything, this says why."""
    return result.words.names.relabel(joined(check.verdict, check.cannot_tell))


def rule(gauge: Gauge) -> str:
    """A sentence on the threshold at which a check fails, with its scale explained."""
    fails_below = gauge.at_most is None
    side = "below" if fails_below else "above"
    threshold = gauge.at_least if fails_below else gauge.at_most
    match gauge.scale:
        case "F":
            return f"It needs a look where F is {side} {threshold:g}."
        case "p-value":
            return (
                f"It needs a look where p is {side} {threshold:g}. The p-value is how often chance alone would give a "
                "pattern at least this strong."
            )
        case "share":
            return f"It needs a look {side} {threshold:.0%}."
        case "standard errors":
            return (
                f"It needs a look {side} {threshold:.2g} standard errors (SE). A standard error is how much an "
                "estimate would vary from study to study."
            )


def advice(check: Check, surface: Surface) -> str:
    """What to do about a check. It is empty if the check found nothing, or could not tell."""
    if status_of(check) in (CheckStatus.failed, CheckStatus.untestable):
        return check.advice_for(surface)
    return ""


def checks_by_topic(result: Result) -> dict[str, list[Check]]:
    """The checks under each topic's title, with those that failed first. A topic with none is left out."""
    failed_first = sorted(result.diagnostics.checks, key=lambda check: check.passed)
    by_title = {}
    for topic, title in TOPICS.items():
        if checks := [check for check in failed_first if check.topic == topic]:
            by_title[title] = checks
    return by_title


def limit(result: Result) -> str:
    """A sentence on what the answer assumes and no check can test."""
    if result.verdict.kind == "bounds":
        return "No check can show that the exclusion restriction holds."
    return (
        "No check can show that the proxies capture what links compliance to benefit, or that the exclusion "
        "restriction holds."
    )
