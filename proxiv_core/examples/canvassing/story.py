"""The canvassing study's story, for whoever the explorer keeps: from compliers to everyone, in four steps.

Each step is a few sentences and the picture of Results. Every figure in it comes from the analysis of those people.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from proxiv_core.analysis import analyze
from proxiv_core.errors import InputError, Remedy
from proxiv_core.estimators.methods import METHODS
from proxiv_core.examples.canvassing.design import ROLES
from proxiv_core.examples.canvassing.people import PAST_VOTING, effects_by_past_voting
from proxiv_core.fitting.scores import Estimate
from proxiv_core.formatting import joined, listed
from proxiv_core.groups import without_proxies
from proxiv_core.inference.explorer import Filters
from proxiv_core.inference.placebos import spread_of_outcome
from proxiv_core.inference.subgroups import GroupEffects
from proxiv_core.progress import Progress
from proxiv_core.reporting.figures import effect_bars
from proxiv_core.reporting.figures.effect_bars import EffectBars
from proxiv_core.reporting.tables import claims
from proxiv_core.result import Result
from proxiv_core.settings import Settings
from proxiv_core.study import Roles

STEPS = ("Those reached", "People like them", "Everyone", "How sure is that?")
_LOOSEN_A_FILTER = Remedy("Loosen a filter.")
_CLEAR_DIFFERENCE = 2  # standard errors: about the usual test at 5%


class Fit(NamedTuple):
    """An analysis of the people kept. If it could use no proxies, `why_no_proxies` gives the reason.

    If it could, `by_past_voting` holds its figures for each level of `PAST_VOTING` that these people have.
    """

    result: Result
    why_no_proxies: str = ""
    by_past_voting: Mapping[str, GroupEffects] | None = None


class Step(NamedTuple):
    """One step of the story. For simulated people, `against_truth` says how its estimate stands to the truth."""

    text: str
    plot: EffectBars
    against_truth: str = ""


def selects_on_proxies(only: Filters) -> bool:
    """Return whether the filters leave anyone out because of their past voting."""
    kept_levels = dict(only).get("past_voting", PAST_VOTING)
    return any(level not in kept_levels for level in PAST_VOTING)


def roles_for(kept: pd.DataFrame, only: Filters) -> tuple[Roles, str]:
    """Return the roles that suit the rows which these filters keep, and the reason if those roles have no proxies."""
    if kept.empty:
        raise InputError("These filters keep no one.", code="no_rows", remedy=_LOOSEN_A_FILTER)
    varying_covariates = [name for name in ROLES.covariates if kept[name].nunique(dropna=False) > 1]
    roles = replace(ROLES, covariates=varying_covariates)
    if kept["voted99"].isna().all():
        reason = "None of these people has a record of turnout in 1999, which is one of the two proxies."
        return without_proxies(roles), reason
    if selects_on_proxies(only):
        reason = "The filter chooses people by their past voting, so past voting can no longer serve as their proxies."
        return without_proxies(roles), reason
    return roles, ""


def fit(
    kept: pd.DataFrame,
    only: Filters,
    methods: Iterable[str] = ("piv", "wald"),
    settings: Settings | None = None,
    progress: Progress | None = None,
) -> Fit:
    """Analyse the rows that the filters keep, with the proxies if they can be used there."""
    roles, why_no_proxies = roles_for(kept, only)
    if roles.treatment_proxies:
        try:
            result = analyze(kept, roles, settings, methods, progress=progress)
        except InputError as error:
            why_no_proxies = f"The proxies cannot be used for these people. {error.cause}"
        else:
            return Fit(result, by_past_voting=effects_by_past_voting(kept, result))

    possible_methods = [name for name in methods if not METHODS[name].needs_proxies]
    try:
        result = analyze(kept, without_proxies(roles), settings, possible_methods, progress=progress)
    except InputError as error:
        cause = f"These people cannot be analysed on their own. {error.cause}"
        raise InputError(cause, code=error.code, remedy=_LOOSEN_A_FILTER if only else None) from error
    return Fit(result, why_no_proxies)


def story(fitted: Fit, truth: tuple[float, ...] = ()) -> dict[str, Step]:
    """Return each of `STEPS`, with pictures that share one axis. `truth` is a simulation's ATE and LATE."""
    result = fitted.result
    plot = effect_bars.bars_of(result, truth)
    texts = (_those_reached(result), _people_like_them(result), _everyone(fitted), _how_sure(result))
    plots = (effect_bars.by_the_experiment_alone(result, plot), effect_bars.by_the_covariates(result, plot), plot, plot)
    against_truth = _against_truths(result, *truth) if truth else ("",) * len(STEPS)
    steps = map(Step, texts, plots, against_truth)
    return dict(zip(STEPS, steps, strict=True))


def _those_reached(result: Result) -> str:
    if not result.effects.has_strong_instrument:
        return "Too few of these people were reached to say what a conversation did, even for them."
    # Both have one digit more than usual, so that a reader who does the division gets the LATE.
    itt = result.words.number(result.intention_to_treat.estimate, effect_bars.rounding(result) / 10)
    share = f"{result.effects.complier_share.estimate:.1%}"
    return (
        f"Without a visit, {result.control_mean.estimate:.1%} voted. Being assigned one changed that by {itt} points. "
        f"Only the {share} who answered the door can have been moved, so these compliers gained {itt} ÷ {share}, or "
        f"about {_points(result, result.late.estimate)}: the local average treatment effect (LATE). No one saw what a "
        "conversation would do for the rest, so for everyone there are only the bounds."
    )


def _can_match_on_covariates(result: Result) -> bool:
    return result.effects.has_strong_instrument and bool(result.study.covariates)


def _people_like_them(result: Result) -> str:
    if not _can_match_on_covariates(result):
        return "These people have too few compliers, or too little on record, to match the rest with."
    covariates = listed(ROLES.labels.get(covariate.name, covariate.name) for covariate in result.study.covariates)
    return (
        "Some kinds of people answer the door less often. Suppose that noncompliers gain as much as compliers with the "
        f"same covariates: {covariates}. The average over everyone then moves from "
        f"{_number(result, result.late.estimate)} to {_points(result, result.effects.by_covariates.estimate)}."
    )


def _everyone(fitted: Fit) -> str:
    result = fitted.result
    if result.verdict.estimate is None:
        return joined(
            "Here the proxies cannot carry the effect to everyone, so there is no single estimate.",
            fitted.why_no_proxies or result.answer.reason,
        )
    late = result.late.estimate
    by_covariates = result.effects.by_covariates.estimate
    ate = result.verdict.estimate.estimate
    covariates_did_more = abs(by_covariates - late) > abs(ate - by_covariates)
    return joined(
        _who_is_missing_among_compliers(result, fitted.by_past_voting or {}),
        "The two votes are proxies for civic engagement. One sorts people into two bands, which is enough for a line, "
        "and the other places them on it. With the covariates, that line leads to an average treatment effect "
        f"(ATE) of {_points(result, ate)}.",
        "The covariates did most of the work." if covariates_did_more else "",
    )


def _who_is_missing_among_compliers(result: Result, groups: Mapping[str, GroupEffects]) -> str:
    """Compare the people who voted in neither earlier election with those who voted in both."""
    never = groups.get(PAST_VOTING[0])
    twice = groups.get(PAST_VOTING[-1])
    if never is None or never.complier_share is None:
        return ""
    share_of_everyone = never.n / result.study.n
    share_of_compliers = share_of_everyone * never.complier_share.estimate / result.effects.complier_share.estimate
    shares = (
        f"People who voted in neither 1999 nor 2000 are {share_of_everyone:.0%} of everyone, and "
        f"{share_of_compliers:.0%} of compliers."
    )
    if share_of_compliers < share_of_everyone:
        shares += " So the estimate must lean on those compliers."
    if never.late is None or twice is None or twice.late is None:
        return shares

    difference = never.late.estimate - twice.late.estimate
    is_clear = abs(difference) > _CLEAR_DIFFERENCE * math.hypot(never.late.std_error, twice.late.std_error)
    if not is_clear:
        verdict = "That difference could be chance."
    elif difference > 0:
        verdict = "Here, unlike in the lessons' town, it is the less keen who gain more."
    else:
        verdict = "Here, as in the lessons' town, it is the keen who gain more."
    return (
        f"{shares} Their LATE is {_points(result, never.late.estimate)}, against "
        f"{_number(result, twice.late.estimate)} for those who voted in both. {verdict}"
    )


def _how_sure(result: Result) -> str:
    invitation = "Drag the hatched bar to try a guess of your own."
    gap = claims.gap(result)
    if gap is None:
        return joined("The data do not say what the rest would gain.", invitation)
    verdict = "could be chance" if gap.ci_low <= 0 <= gap.ci_high else "is more than chance"
    interval = result.words.span(gap.ci_low, gap.ci_high, effect_bars.rounding(result))
    difference = _points(result, _printed_gap(result, gap))
    return joined(
        f"The ATE minus the LATE is {difference} (95% interval {interval}), which {verdict}.",
        _placebo(result),
        invitation,
    )


def _placebo(result: Result) -> str:
    """Report the one placebo that is no part of the model: the untreated outcome, which the controls show."""
    placebo = next((tried for tried in result.diagnostics.all_placebos if tried.source == "outcome"), None)
    if placebo is None:
        return ""
    error = placebo.after.estimate * spread_of_outcome(result.study)  # a placebo's error is in standard deviations
    verdict = "That could be chance, though a pass proves nothing."
    if placebo.missed:
        verdict = "That is more than chance, so take care."
    return (
        "In one placebo, we estimate everyone's turnout without a visit from the compliers alone, by the same method. "
        f"Against what the controls show, it comes out {_too_high_or_low(result, error)}. {verdict}"
    )


def _against_truths(result: Result, true_ate: float, true_late: float) -> tuple[str, ...]:
    """Return for each step a sentence on what the simulation's truth is, and how the step's estimate stands to it."""
    late = result.late if result.effects.has_strong_instrument else None
    by_covariates = result.effects.by_covariates if _can_match_on_covariates(result) else None
    ate = result.verdict.estimate

    about_ate = _against_truth(result, "ATE", true_ate, ate)
    if ate is None:
        holds = "holds" if true_ate in result.answer.set else "misses"
        about_ate += f" The interval for everyone {holds} it."
    else:
        error_of_late = _printed_difference(result, result.late.estimate, true_ate)
        about_ate += f" The LATE would have been {_too_high_or_low(result, error_of_late)}."
    gap = claims.gap(result)
    if gap is not None:
        gap = replace(gap, estimate=_printed_gap(result, gap))
    true_gap = _printed_difference(result, true_ate, true_late)
    return (
        "Until you get the real data, these people are simulated. " + _against_truth(result, "LATE", true_late, late),
        _against_truth(result, "ATE", true_ate, by_covariates),
        about_ate,
        _against_truth(result, "ATE minus LATE", true_gap, gap),
    )


def _against_truth(result: Result, name: str, truth: float, estimate: Estimate | None) -> str:
    statement = f"The simulation's true {name} is {_number(result, truth)}."
    if estimate is None:
        return statement
    error = _too_high_or_low(result, _printed_difference(result, estimate.estimate, truth))
    verdict = "beyond chance: its 95% interval misses the truth"
    if estimate.ci_low <= truth <= estimate.ci_high:
        verdict = "within chance: its 95% interval holds the truth"
    return f"{statement} So {_number(result, estimate.estimate)} is {error}, which is {verdict}."


def _printed_difference(result: Result, first: float, second: float) -> float:
    """Subtract two effects as they are printed, so that a reader who checks the sum finds it right."""
    decimals = 1 - math.floor(math.log10(effect_bars.rounding(result)))  # down to the standard error's second digit
    return round(first, decimals) - round(second, decimals)


def _printed_gap(result: Result, gap: Estimate) -> float:
    late = result.late.estimate
    return _printed_difference(result, late + gap.estimate, late)


def _too_high_or_low(result: Result, error: float) -> str:
    direction = "high" if error > 0 else "low"
    return f"{_points(result, abs(error))} too {direction}"


def _number(result: Result, effect: float) -> str:
    return result.words.number(effect, effect_bars.rounding(result))


def _points(result: Result, effect: float) -> str:
    return f"{_number(result, effect)} points"
