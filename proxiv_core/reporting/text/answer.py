"""The answer in words. `inference/answer.py` decides what may be claimed about the ATE, and this module says it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from proxiv_core.errors import Caution
from proxiv_core.fitting.scores import Estimate
from proxiv_core.formatting import joined, plain, printable
from proxiv_core.inference.answer import Kind, must_hold_in_either_order
from proxiv_core.inference.confidence_set import ConfidenceSet
from proxiv_core.inference.main_table import ate_estimate
from proxiv_core.reporting.text.sentences import common_precision, with_interval
from proxiv_core.reporting.text.worded_warnings import gist_of
from proxiv_core.result import Result
from proxiv_core.study.design import WEAK_F

# The answer's own sentences already give these warnings as its reason, so they are not repeated as doubts.
_GIVEN_AS_THE_REASON = ("weak_proxies", "weak_instrument", "outside_bounds")
_QUESTIONS = {
    "randomised": "the instrument was randomised",
    "proxies_first": "the proxies were recorded before assignment",
    "separate_sources": "the proxies come from separate sources",
    "anyone_might_comply": "every kind of person could have complied",
}
_TOO_NARROW = (
    "Unlike the answer's interval, these are not widened to allow for weak proxies. So any that rests on the proxies "
    "is too narrow here, and its p-value too small."
)
_MOST_GROUPS_NAMED = 3  # so that the sentence on who is left out stays readable


@dataclass(frozen=True, kw_only=True, repr=False)
class Answer:
    """What may be claimed about the average treatment effect (ATE), in numbers and in words.

    Attributes
    ----------
    kind : {"estimate", "set", "bounds"}
        "estimate" where `piv` stands, "set" where only the weak-proxy-robust set does, and otherwise "bounds".
    set : ConfidenceSet
        The 95% set that ProxIV stands by. For an estimate it is an interval, at least as wide as `piv`'s own.
    estimate, std_error, p_value : float or None
        `piv` and its standard error, and the p-value that agrees with `set`. They are None unless `kind` is
        "estimate".
    sentence : str
        The whole answer.
    everyone, compliers, reason, would_narrow, population, unanswered : str
        Its parts: the claims about the ATE and about compliers, why the answer is of its kind, what would narrow a
        range, who is left out of "everyone", and what you have not confirmed. Each is empty where it does not apply.
    condition : str
        The "if" on which the claim about the ATE rests.
    doubts : tuple of Caution
        The serious warnings that undermine it.

    Examples
    --------
    >>> import proxiv_core as px
    >>> world = px.World()
    >>> answer = px.analyze(world.sample(2000), world.roles(), methods=["piv"]).answer
    >>> answer.kind, world.ate in answer.set
    ('estimate', True)
    """

    kind: Kind
    set: ConfidenceSet
    estimate: float | None = None
    std_error: float | None = None
    p_value: float | None = None
    everyone: str
    compliers: str
    condition: str = ""
    reason: str = ""
    would_narrow: str = ""
    population: str = ""
    unanswered: str = ""
    too_narrow: str = ""  # what to say beside anything else that rests on the proxies
    doubts: tuple[Caution, ...] = ()
    doubts_in_words: str = ""

    @property
    def proxies_supported(self) -> bool:
        return self.kind == "estimate"

    @property
    def as_estimate(self) -> Estimate | None:
        """The estimate with the answer's interval. It is None unless `kind` is "estimate"."""
        if self.estimate is None or self.std_error is None or self.p_value is None:
            return None
        ci_low, ci_high = self.set.intervals[0]
        return Estimate(self.estimate, self.std_error, ci_low, ci_high, self.p_value)

    @property
    def sentence(self) -> str:
        if self.proxies_supported:
            parts = [self.everyone, self.compliers, self.reason]
        else:
            parts = [self.compliers, self.reason, self.everyone, self.would_narrow]
        return joined(*parts, self.population, self.doubts_in_words, self.unanswered)

    def __repr__(self) -> str:
        return printable(self.sentence)


def in_words(result: Result) -> Answer:
    verdict = result.verdict
    estimate = verdict.estimate
    relabel = result.words.names.relabel
    serious = [caution for caution in result.warnings if caution.severity == "serious"]
    doubts = tuple(caution for caution in serious if caution.code not in _GIVEN_AS_THE_REASON)
    return Answer(
        kind=verdict.kind,
        set=verdict.set,
        estimate=estimate.estimate if estimate else None,
        std_error=estimate.std_error if estimate else None,
        p_value=estimate.p_value if estimate else None,
        everyone=_ate_sentence(result),
        compliers=_late_sentence(result),
        condition=_condition(result),
        reason=_reason(result),
        would_narrow=_what_would_narrow(result),
        population=relabel(_who_is_left_out(result)),
        unanswered=unconfirmed(result, by="You"),
        too_narrow=_TOO_NARROW if verdict.is_widened else "",
        doubts=doubts,
        doubts_in_words=relabel(_take_care(doubts)),
    )


def unconfirmed(result: Result, by: str) -> str:
    """A sentence on the assumptions that the analyst has not confirmed. `by` is its subject, "You" or "We".

    It is empty unless the claim about the ATE rests on the proxies.
    """
    if result.verdict.kind == "bounds":
        return ""
    roles = result.roles
    open_claims = [f"that {claim}" for name, claim in _QUESTIONS.items() if name not in roles.confirmed]
    omissions = []
    if len(open_claims) == len(_QUESTIONS):
        omissions.append("answered the questions on whether these proxies can be trusted")
    elif open_claims:
        omissions.append(f"confirmed {', or '.join(open_claims)}")
    if not roles.trait:
        omissions.append("named the latent trait")
    if not omissions:
        return ""
    return f"{by} have not {', and have not '.join(omissions)}."


def _take_care(doubts: Sequence[Caution]) -> str:
    if not doubts:
        return ""
    return f"Take care: {'; '.join(map(gist_of, doubts))}."


def _who_is_left_out(result: Result) -> str:
    left_out = result.study.left_out
    if not left_out:
        return ""
    groups = list(left_out[:_MOST_GROUPS_NAMED])
    if len(left_out) > len(groups):
        groups.append(f"and {len(left_out) - len(groups)} more such groups")
    return f"“Everyone” leaves out {'; '.join(groups)}."


def _late_is_the_ate(result: Result) -> bool:
    return result.verdict.reason == "full_compliance" and not result.study.attrition


def _ate_sentence(result: Result) -> str:
    words = result.words
    if estimate := ate_estimate(result.effects):
        claim = (
            f"The average treatment effect (ATE) of {words.treatment_phrase} on {words.outcome_phrase}, for everyone "
            f"in the study, is an estimated {with_interval(estimate, words)}"
        )
    else:
        claim = (
            "The data allow only a range for the average treatment effect (ATE), which is for everyone in the study: "
            f"{result.verdict.set.in_words(words, common_precision(result))} (95% confidence)"
        )
    condition = _condition(result)
    return f"{claim}, {condition}." if condition else f"{claim}."


def _late_sentence(result: Result) -> str:
    if _late_is_the_ate(result):
        return ""
    words = result.words
    effects = result.effects
    subject = "The local average treatment effect (LATE)"
    if result.verdict.kind != "estimate":  # this sentence then comes first, so it must say what the effect is of
        subject += f" of {words.treatment_phrase} on {words.outcome_phrase}"
    if not effects.has_strong_instrument:
        return f"{subject}, for compliers, has this 95% confidence set: {effects.late_set.in_words(words)}."
    # The share is not rounded up to 100% while there are noncompliers.
    largest_share = 1 if result.verdict.reason == "full_compliance" else 0.99
    share = min(effects.complier_share.estimate, largest_share)
    return f"{subject}, for the {share:.0%} who are compliers, is an estimated {with_interval(effects.late, words)}."


def _condition(result: Result) -> str:
    """The assumption on which the claim about the ATE rests, as a clause that starts with "if"."""
    if result.verdict.kind == "bounds":
        if result.bounds.is_observed_range and not _late_is_the_ate(result):
            return "if no one's outcome could lie outside those seen"
        return ""
    condition = "if the proxies capture what links compliance to benefit"
    if result.roles.trait:
        condition += f", taken to be “{result.roles.trait}”"
    if result.verdict.kind == "set":
        condition += ", and the effect is linear in them and the covariates (a linear bridge)"
    return condition


def _reason(result: Result) -> str:
    """Why the answer is only a range; or, for an estimate, what is special about its interval."""
    diagnostics = result.diagnostics
    match result.verdict.reason:
        case "strong_proxies" if must_hold_in_either_order(result.roles):
            return "The ATE's interval holds for the proxies in either order, if the bridge is linear."
        case "strong_proxies" if result.verdict.is_widened:
            return "The ATE's interval is widened to include the weak-proxy-robust set, which assumes a linear bridge."
        case "weak_instrument":
            instrument = result.words.names.column(result.roles.instrument)
            return (
                f"The instrument is weak: '{instrument}' moves too few people for an estimate "
                f"(instrument F = {_rounded_down(diagnostics.instrument_f)})."
            )
        case "full_compliance" if result.study.attrition:
            return "Everyone whose treatment is known complied, so only the incomplete rows leave the ATE in doubt."
        case "full_compliance":
            return "Everyone complied, so the local average treatment effect (LATE) is the ATE."
        case "conflict":
            return (
                "The proxies conflict with the bounds that the data set, so an assumption behind them probably fails."
            )
        case "weak_proxies":
            proxy_f = _rounded_down(diagnostics.proxy_f or 0)
            return f"The proxies are too weak for an estimate of the ATE (F = {proxy_f}, and {WEAK_F} is needed)."
        case "bounds_narrower":
            return (
                "The proxies leave a wider range than the bounds do. That happens where they measure a second trait "
                "faintly, where some kind of person hardly ever complies, or where nearly everyone does."
            )
    return ""


def _what_would_narrow(result: Result) -> str:
    """What a study would need for a narrower range of the ATE."""
    match result.verdict.reason:
        case "weak_instrument":
            return "A stronger encouragement, or more people, would narrow it."
        case "full_compliance" if result.study.attrition:
            return "Fewer missing values would narrow it."
        case "no_proxies":
            return "Two separate, earlier measures of whatever drives compliance (proxies) could narrow it."
        case "conflict":
            return "Proxies that meet the assumptions would narrow it."
        case "weak_proxies":
            return "Proxies that move together more closely, or more people, would narrow it."
    return ""


def _rounded_down(f_statistic: float) -> str:
    """An F statistic to one decimal. It is rounded down, so that 9.97 is not printed as the 10 that is needed."""
    if not math.isfinite(f_statistic):
        return plain(f_statistic)
    return f"{math.floor(10 * f_statistic) / 10:.1f}"
