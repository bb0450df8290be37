"""The canvassing study's story, for whoever the explorer keeps: from compliers to everyone, in four steps."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from proxiv_core.analysis import analyze
from proxiv_core.errors import InputError, Remedy
from proxiv_core.estimators.methods import METHODS
from proxiv_core.examples.canvassing.design import ROLES
from proxiv_core.examples.canvassing.people import PAST_VOTING
from proxiv_core.formatting import joined, listed
from proxiv_core.groups import without_proxies
from proxiv_core.inference.explorer import Filters
from proxiv_core.progress import Progress
from proxiv_core.reporting.figures import blocks
from proxiv_core.reporting.figures.blocks import BlockPlot
from proxiv_core.reporting.tables import claims
from proxiv_core.reporting.text import stress_tests
from proxiv_core.result import Result
from proxiv_core.settings import Settings
from proxiv_core.study import Roles

STEPS = ("Those reached", "People like them", "Everyone", "How sure is that?")
_LOOSEN = Remedy("Loosen a filter.")
_CLEAR = 2  # standard errors


class Fit(NamedTuple):
    """An analysis of the people kept. `without_proxies` says why it could use none, where that is so."""

    result: Result
    without_proxies: str = ""


class Step(NamedTuple):
    text: str
    plot: BlockPlot


def selects_on_proxies(only: Filters) -> bool:
    return not set(dict(only).get("past_voting", PAST_VOTING)) >= set(PAST_VOTING)


def roles_for(kept: pd.DataFrame, only: Filters) -> tuple[Roles, str]:
    """The roles that suit the rows that these filters keep; and why they have no proxies, where that is so."""
    if kept.empty:
        raise InputError("These filters keep no one.", code="no_rows", remedy=_LOOSEN)
    roles = replace(ROLES, covariates=[name for name in ROLES.covariates if kept[name].nunique(dropna=False) > 1])
    if kept["voted99"].isna().all():
        why = "None of these people has a record of turnout in 1999, which is one of the two proxies."
    elif selects_on_proxies(only):
        why = "The filter chooses people by their past voting, so past voting can no longer serve as their proxies."
    else:
        return roles, ""
    return without_proxies(roles), why


def fit(
    kept: pd.DataFrame,
    only: Filters,
    methods: Iterable[str] = ("piv", "wald"),
    settings: Settings | None = None,
    progress: Progress | None = None,
) -> Fit:
    """The analysis of those rows, with the proxies if they can be used there."""
    roles, why = roles_for(kept, only)
    if roles.treatment_proxies:
        try:
            return Fit(analyze(kept, roles, settings, methods, progress=progress))
        except InputError as error:
            why = f"The proxies cannot be used for these people. {error.cause}"
    possible = [name for name in methods if not METHODS[name].needs_proxies]
    try:
        return Fit(analyze(kept, without_proxies(roles), settings, possible, progress=progress), why)
    except InputError as error:
        cause = f"These people cannot be analysed on their own. {error.cause}"
        raise InputError(cause, code=error.code, remedy=_LOOSEN if only else None) from error


def story(found: Fit, truth: tuple[float, ...] = ()) -> dict[str, Step]:
    """Each of `STEPS`, with pictures that share one axis."""
    result = found.result
    plot = blocks.blocks_plot(result, truth)
    steps = (
        Step(_those_reached(result), blocks.by_the_experiment_alone(result, plot)),
        Step(_people_like_them(result), blocks.by_the_covariates(result, plot)),
        Step(_everyone(found), plot),
        Step(_how_sure(result), plot),
    )
    return dict(zip(STEPS, steps, strict=True))


def _those_reached(result: Result) -> str:
    if not result.effects.has_strong_instrument:
        return "Too few of these people were reached to say what a conversation did, even for them."
    itt, late = result.intention_to_treat, result.late
    return (
        f"Without a visit, {result.control_mean.estimate:.1%} voted. Being assigned one changed that by "
        f"{_points(result, itt.estimate)}. Only the {result.effects.complier_share.estimate:.0%} who answered the door "
        f"can have been moved, so for these compliers the change was {_points(result, late.estimate)}: the local "
        "average treatment effect (LATE). No one saw what a conversation would do for the rest."
    )


def _people_like_them(result: Result) -> str:
    if not result.effects.has_strong_instrument or not result.study.covariates:
        return "These people have too few compliers, or too little on record, to match the rest with."
    covariates = listed(ROLES.labels.get(each.name, each.name) for each in result.study.covariates)
    return (
        f"Some kinds of people answer the door less often. Suppose that they gain as much as compliers of the same "
        f"{covariates}. The average over everyone then moves from {_number(result, result.late.estimate)} to "
        f"{_points(result, result.effects.by_covariates.estimate)}."
    )


def _everyone(found: Fit) -> str:
    result = found.result
    ate = result.verdict.estimate
    if ate is None:
        return joined(
            "Here the proxies cannot carry the effect to everyone, so there is only a range.",
            found.without_proxies or result.answer.reason,
        )
    by_covariates = result.effects.by_covariates.estimate
    is_mostly_covariates = abs(by_covariates - result.late.estimate) > abs(ate.estimate - by_covariates)
    return joined(
        _past_turnout(result),
        "Those two votes are proxies for civic engagement, which no one recorded. Allowing for it too gives an average "
        f"treatment effect (ATE) of {_points(result, ate.estimate)}.",
        "So the step before did most of the work." if is_mostly_covariates else "",
        f"At face value, a conversation does {'more' if ate.estimate > result.late.estimate else 'less'} for those who "
        "are hard to reach.",
    )


def _past_turnout(result: Result) -> str:
    profile = result.diagnostics.complier_profile()
    rows = {year: profile[profile.index.str.startswith(f"voted{year % 100:02}")].iloc[0] for year in (1999, 2000)}
    contrasts = [
        f"{row['compliers']:.0%} against everyone's {row['everyone']:.0%} in {year}" for year, row in rows.items()
    ]
    voted_more = all(row["difference"] > _CLEAR * row["std_error"] for row in rows.values())
    lead = "Compliers had voted more often:" if voted_more else "Compliers' past turnout was"
    return f"{lead} {', and '.join(contrasts)}."


def _how_sure(result: Result) -> str:
    invitation = "Drag the hatched block to try a guess of your own."
    if (gap := claims.gap(result)) is None:
        return joined("The data do not say what the rest would gain.", invitation)
    verdict = "could be chance" if gap.ci_low <= 0 <= gap.ci_high else "is more than chance"
    interval = result.words.span(gap.ci_low, gap.ci_high, blocks.rounding(result))
    difference = f"The ATE minus the LATE is {_points(result, gap.estimate)} ({interval}), which {verdict}."
    if not (tried := result.diagnostics.all_placebos):
        return joined(difference, invitation)
    outcome = "has no clear miss, which proves nothing"
    if missed := [stress_tests.row_label(result, placebo)[0].lower() for placebo in tried if placebo.missed]:
        outcome = f"misses {len(missed)} ({'; '.join(missed)}), so take care"
    placebos = f"Tried on {len(tried)} placebos, whose true averages are known, the same method {outcome}."
    return joined(difference, placebos, invitation)


def _number(result: Result, effect: float) -> str:
    return result.words.number(effect, blocks.rounding(result))


def _points(result: Result, effect: float) -> str:
    return f"{_number(result, effect)} points"
