"""The Planner page's sentences: the size that is needed, what would help most, and what a simulation found."""

import math

import pandas as pd

from proxiv_core.formatting import joined, plain
from proxiv_core.planning.checking import POWER_TOLERANCE, STD_ERROR_TOLERANCE, PlanCheck
from proxiv_core.planning.forecast import STRENGTH_WANTED, Forecast
from proxiv_core.planning.phrases import amount, chance, expected_effect, people, percentage
from proxiv_core.planning.pilot import Pilot
from proxiv_core.result import Result
from proxiv_core.study.design import WEAK_F

_FIGURES = {
    "std_error": "ATE: standard deviation of the estimates",
    "reported_std_error": "ATE: standard error that a study reports",
    "claim_power": "ATE: power of ProxIV's answer",
    "power": "ATE: power of the estimator's own interval",
    "late_std_error": "LATE: standard deviation of the estimates",
    "late_power": "LATE: power",
    "chance_strong": "The proxies prove strong enough for an estimate",
}
_VERDICTS = {
    "people": "More people would help more than better proxies.",
    "proxies": "Better proxies would help more than more people.",
}
_FEWEST_TO_JUDGE = 50  # a judgement: with fewer studies, a power of one half is uncertain by over 13 points
_SIZE_IF_NONE_WOULD_DO = 2000


# The size that is needed


def size_to_show(forecast: Forecast) -> int:
    return forecast.size_needed or forecast.late_size_needed or _SIZE_IF_NONE_WOULD_DO


def headline(forecast: Forecast, unit: str = "") -> str:
    effect = f"an average treatment effect (ATE) of {expected_effect(forecast, unit)}"
    if forecast.size_needed:
        return f"You need about {people(forecast.design, forecast.size_needed)} to detect {effect}."
    if forecast.smallest_size(lambda outlook: outlook.chance_strong >= STRENGTH_WANTED):
        return f"Even ten million people would not reliably detect {effect}."
    return "These proxies are too weak, even for ten million people."


def reasons(forecast: Forecast, unit: str = "") -> str:
    """Say what the headline's size achieves, and how many would do for the LATE."""
    design = forecast.design
    sentences = []
    if forecast.size_needed:
        sentences.append(
            f"That gives at least {percentage(design.power)} power at the {percentage(design.alpha)} level, and a "
            f"{STRENGTH_WANTED:.0%} chance or more that the proxies prove strong enough for an estimate."
        )
        if design.attrition:
            sentences.append(f"It includes the {percentage(design.attrition)} whom you expect to lose.")
        if forecast.is_sized_by_proxies:
            sentences.append("It is the proxies that call for so many.")
    if forecast.late_size_needed:
        sentences.append(
            f"About {forecast.late_size_needed:,} would do for the local average treatment effect (LATE), the effect "
            f"among compliers, which these guesses put at {amount(forecast.late, unit)}."
        )
    return joined(*sentences)


def at_size(forecast: Forecast, n: int) -> str:
    outlook = forecast.at(n)
    quality = forecast.quality_needed(n)
    needs = f"they need a quality of {quality:.2f} or more" if quality else "no proxies would reliably do"
    return (
        f"With {people(forecast.design, n)}, the power is {chance(outlook.claim_power)} for the ATE and "
        f"{chance(outlook.late_power)} for the LATE. The chance that the proxies prove strong enough is "
        f"{chance(outlook.chance_strong)}: at this size {needs}."
    )


# More people, or better proxies


def helps_more(forecast: Forecast, n: int) -> str:
    """Choose between twice the "people", and twice the measures in the "proxies".

    While the proxies' strength is what holds the study back, the higher F wins; and otherwise the narrower interval.
    """
    more_people = forecast.at(2 * n)
    better_proxies = forecast.with_better_proxies.at(n)
    if _is_short_of_strength(forecast, n):
        people_help_more = more_people.proxy_f > better_proxies.proxy_f
    else:
        people_help_more = more_people.width < better_proxies.width
    return "people" if people_help_more else "proxies"


def people_or_proxies(forecast: Forecast, n: int, unit: str = "") -> tuple[str, str]:
    """Return the verdict of `helps_more` in a sentence, and the figures behind it."""
    now = forecast.at(n)
    more_people = forecast.at(2 * n)
    better_proxies = forecast.with_better_proxies.at(n)
    if _is_short_of_strength(forecast, n):
        measure = f"the proxies' expected F, which must reach {WEAK_F},"
        change_by_people = f"from {now.proxy_f:,.1f} to {more_people.proxy_f:,.1f}"
        with_proxies = f"{better_proxies.proxy_f:,.1f}"
    else:
        measure = "the interval's width"
        change_by_people = f"from {plain(now.width)} to {amount(more_people.width, unit)}"
        with_proxies = plain(better_proxies.width)
    quality = forecast.with_better_proxies.world.outcome_proxy_strength
    figures = (
        f"Twice the people would take {measure} {change_by_people}. Twice the measures in each proxy "
        f"(a quality of {quality:.2f}) would take it to {with_proxies}."
    )
    return _VERDICTS[helps_more(forecast, n)], figures


def _is_short_of_strength(forecast: Forecast, n: int) -> bool:
    """Whether the proxies' strength sets the size needed, or would still be in doubt after either remedy."""
    if n <= (forecast.size_needed or 0) and forecast.is_sized_by_proxies:
        return True
    remedies = (forecast.at(2 * n), forecast.with_better_proxies.at(n))
    return any(outlook.chance_strong < STRENGTH_WANTED for outlook in remedies)


# A pilot, and a check by simulation


def about_pilot(pilot: Pilot, result: Result, file_name: str) -> str:
    file = f"the simulated {file_name}" if result.study.is_simulated else file_name
    estimand = "ATE" if pilot.is_about_everyone else "LATE"
    source = pilot.source
    estimate = result.words.amount(source.estimate, source.std_error)
    interval = result.words.span(source.ci_low, source.ci_high, source.std_error)
    return (
        f"Started from {file} ({pilot.n:,} people), whose {estimand} is {estimate} (95% interval {interval}). A "
        "pilot's effect is uncertain, so plan for the smallest that would matter."
    )


def about_check(check: PlanCheck) -> str:
    count = len(check.studies)
    if count - check.refused < _FEWEST_TO_JUDGE:
        verdict = f"{count} simulated studies are too few to judge the plan by."
    elif check.misses:
        figures = "; ".join(_FIGURES[name] for name in check.misses)
        verdict = f"The plan and {count} simulated studies disagree, so go by the simulation ({figures})."
    else:
        verdict = (
            f"The plan agrees with {count} simulated studies: to within {STD_ERROR_TOLERANCE:.0%} for a standard error "
            f"and {100 * POWER_TOLERANCE:.0f} points for a chance, or within the simulation's own margin."
        )
    refused = f"In {check.refused} of them, ProxIV found too little to analyse." if check.refused else ""
    return joined(verdict, refused)


def comparison_table(check: PlanCheck) -> pd.DataFrame:
    """Word the check's comparison for the page."""

    def in_words(figures: pd.Series) -> pd.Series:
        if str(figures.name).endswith("std_error"):
            return figures.map(plain)
        return figures.map(lambda share: "–" if math.isnan(share) else f"{share:.0%}")

    table = check.comparison.apply(in_words, axis=1).rename(index=_FIGURES)
    return table.set_axis(["Planned", "Simulated", "Give or take"], axis=1).rename_axis(f"With {check.n:,} people")
