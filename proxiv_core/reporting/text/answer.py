"""The verdict of `inference/answer.py`, in words."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from proxiv_core.errors import Caution
from proxiv_core.fitting.scores import Estimate
from proxiv_core.formatting import joined, plain, printable
from proxiv_core.inference.answer import Kind, must_hold_in_either_order
from proxiv_core.inference.confidence_set import ConfidenceSet
from proxiv_core.inference.main_table import ate_estimate
from proxiv_core.reporting.text.worded_warnings import gist_of
from proxiv_core.result import Result
from proxiv_core.study.design import WEAK_F
from proxiv_core.study.vocabulary import Vocabulary

# The answer's own sentences already give these warnings as its reason.
_REASONS = ("weak_proxies", "weak_instrument", "outside_bounds")
_QUESTIONS = {
    "randomised": "the instrument was randomised",
    "proxies_first": "the proxies were recorded before assignment",
    "separate_sources": "the proxies come from separate sources",
    "anyone_might_comply": "every kind of person could have complied",
}
_TOO_NARROW = (
    "The answer's interval is widened, but these are not: any that rests on the proxies is too narrow here, and its "
    "p-value too small."
)
_MOST_NAMED = 3  # groups that are left out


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
        The whole answer. `everyone`, `compliers`, `reason`, `would_narrow`, `population` and `unanswered` are its
        parts, and each is empty where it does not apply.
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
        """`piv` with the interval that we stand by; None unless it stands."""
        if self.estimate is None or self.std_error is None or self.p_value is None:
            return None
        return Estimate(self.estimate, self.std_error, *self.set.intervals[0], self.p_value)

    @property
    def sentence(self) -> str:
        parts = [self.compliers, self.reason, self.everyone, self.would_narrow]
        if self.proxies_supported:
            parts = [self.everyone, self.compliers, self.reason]
        return joined(*parts, self.population, self.doubts_in_words, self.unanswered)

    def __repr__(self) -> str:
        return printable(self.sentence)


def take_care(doubts: Sequence[Caution]) -> str:
    return f"Take care: {'; '.join(map(gist_of, doubts))}." if doubts else ""


def in_words(result: Result) -> Answer:
    verdict = result.verdict
    estimate = verdict.estimate
    relabel = result.words.names.relabel
    condition = _condition(result)
    reason, would_narrow = _reason(result)
    doubts = tuple(each for each in result.warnings if each.severity == "serious" and each.code not in _REASONS)
    return Answer(
        kind=verdict.kind,
        set=verdict.set,
        estimate=estimate.estimate if estimate else None,
        std_error=estimate.std_error if estimate else None,
        p_value=estimate.p_value if estimate else None,
        everyone=f"{_average_effect(result)}, {condition}." if condition else f"{_average_effect(result)}.",
        compliers=_local_effect(result),
        condition=condition,
        reason=reason,
        would_narrow=would_narrow,
        population=relabel(_population(result)),
        unanswered=unconfirmed(result, by="You"),
        too_narrow=_TOO_NARROW if verdict.is_widened else "",
        doubts=doubts,
        doubts_in_words=relabel(take_care(doubts)),
    )


def unconfirmed(result: Result, by: str) -> str:
    """What the analyst, called "You" or "We", has left unsaid. Empty unless the claim rests on the proxies."""
    if result.verdict.kind == "bounds":
        return ""
    roles = result.roles
    open_questions = [f"that {claim}" for name, claim in _QUESTIONS.items() if name not in roles.confirmed]
    if len(open_questions) == len(_QUESTIONS):
        omissions = ["answered the questions on whether these proxies can be trusted"]
    elif open_questions:
        omissions = [f"confirmed {', or '.join(open_questions)}"]
    else:
        omissions = []
    if not roles.trait:
        omissions.append("named the latent trait")
    return f"{by} have not {', and have not '.join(omissions)}." if omissions else ""


def _population(result: Result) -> str:
    named = result.study.left_out[:_MOST_NAMED]
    more = len(result.study.left_out) - len(named)
    others = f"; and {more} more such groups" if more else ""
    return f"“Everyone” leaves out {'; '.join(named)}{others}." if named else ""


def _is_one_quantity(result: Result) -> bool:
    return result.verdict.reason == "full_compliance" and not result.study.attrition


def _average_effect(result: Result) -> str:
    words, verdict = result.words, result.verdict
    if estimate := ate_estimate(result.effects):
        return (
            f"The average treatment effect (ATE) of {words.treatment_phrase} on {words.outcome_phrase}, for everyone "
            f"in the study, is an estimated {_with_interval(estimate, words)}"
        )
    precision = result.late.std_error if result.effects.has_strong_instrument else None
    return (
        "The data allow only a range for the average treatment effect (ATE), which is for everyone in the study: "
        f"{verdict.set.in_words(words, precision)} (95% confidence)"
    )


def _local_effect(result: Result) -> str:
    words, found = result.words, result.effects
    if _is_one_quantity(result):
        return ""
    subject = "The local average treatment effect (LATE)"
    if result.verdict.kind != "estimate":
        subject += f" of {words.treatment_phrase} on {words.outcome_phrase}"
    if not found.has_strong_instrument:
        return f"{subject}, for compliers, has this 95% confidence set: {found.late_set.in_words(words)}."
    share = min(found.complier_share.estimate, 1 if result.verdict.reason == "full_compliance" else 0.99)
    return f"{subject}, for the {share:.0%} who are compliers, is an estimated {_with_interval(found.late, words)}."


def _condition(result: Result) -> str:
    if result.verdict.kind == "bounds":
        is_assumed = result.bounds.is_observed_range and not _is_one_quantity(result)
        return "if no one's outcome could lie outside those seen" if is_assumed else ""
    trait = f", taken to be “{result.roles.trait}”" if result.roles.trait else ""
    condition = f"if the proxies capture what links compliance to benefit{trait}"
    if result.verdict.kind == "set":
        condition += ", and the effect is linear in them and the covariates (a linear bridge)"
    return condition


def _reason(result: Result) -> tuple[str, str]:
    """Why the answer is of its kind, and what would narrow a range."""
    study, diagnostics = result.study, result.diagnostics
    match result.verdict.reason:
        case "strong_proxies" if must_hold_in_either_order(result.roles):
            return "The ATE's interval holds for the proxies in either order, if the bridge is linear.", ""
        case "strong_proxies" if result.verdict.is_widened:
            return (
                "The ATE's interval is widened to include the weak-proxy-robust set, which assumes a linear bridge.",
                "",
            )
        case "weak_instrument":
            instrument = result.words.names.column(study.roles.instrument)
            return (
                f"The instrument is weak: '{instrument}' moves too few people for an estimate "
                f"(instrument F = {_rounded_down(diagnostics.instrument_f)}).",
                "A stronger encouragement, or more people, would narrow it.",
            )
        case "full_compliance" if study.attrition:
            return (
                "Everyone whose treatment is known complied, so only the incomplete rows leave the ATE in doubt.",
                "Fewer missing values would narrow it.",
            )
        case "full_compliance":
            return "Everyone complied, so the local average treatment effect (LATE) is the ATE.", ""
        case "no_proxies":
            return "", "Two separate, earlier measures of whatever drives compliance (proxies) could narrow it."
        case "conflict":
            return (
                "The proxies conflict with the bounds that the data set, so an assumption behind them probably fails.",
                "Proxies that meet the assumptions would narrow it.",
            )
        case "weak_proxies":
            return (
                f"The proxies are too weak for an estimate of the ATE (F = {_rounded_down(diagnostics.proxy_f or 0)}, "
                f"and {WEAK_F} is needed).",
                "Proxies that move together more closely, or more people, would narrow it.",
            )
        case "bounds_narrower":
            return (
                "The proxies leave a wider range than the bounds do. That happens where they measure a second trait "
                "faintly, where some kind of person hardly ever complies, or where nearly everyone does.",
                "",
            )
    return "", ""


def _rounded_down(strength: float) -> str:
    """So that an F just short of the minimum is not printed as the minimum."""
    return f"{math.floor(10 * strength) / 10:.1f}" if math.isfinite(strength) else plain(strength)


def _with_interval(found: Estimate, words: Vocabulary) -> str:
    span = words.span(found.ci_low, found.ci_high, found.std_error)
    return f"{words.amount(found.estimate, found.std_error)} (95% interval {span})"
