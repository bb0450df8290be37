"""The explorer's picture, as data: three charts that share a row for each group, with the words that go round them.

Every figure here is on the scale that people read, so a yes-or-no outcome is in per cent and its effects in points.
"""

from dataclasses import dataclass, replace
from typing import Self

from proxiv_core.errors import InputError
from proxiv_core.fitting.scores import Estimate
from proxiv_core.formatting import joined, listed, plain, plain_p
from proxiv_core.inference.explorer import POOLED_LEVEL, Explorer, Filters, View
from proxiv_core.inference.subgroups import GroupEffects, Shortfall
from proxiv_core.result import Result
from proxiv_core.study.names import Names
from proxiv_core.study.study import MISSING_LEVEL
from proxiv_core.study.vocabulary import Vocabulary

Span = tuple[float, float]

REMINDER = "Try many comparisons, and about one in twenty will pass that test by chance alone."
_LEVEL_NAMES = {MISSING_LEVEL: "Not recorded", POOLED_LEVEL: "All others"}
_SHORTFALLS: dict[Shortfall, str] = {
    "people": "Too few people for an estimate",
    "arm": "Too few people in one arm for an estimate",
    "clusters": "Too few clusters for an estimate",
    "compliers": "Too few compliers for an estimate",
    "events": "The outcome varies too little for an estimate",
}
_MOST_FEATURED = 7  # columns whose buttons fit in a line
_SIGNIFICANT = 0.05
_UNBALANCED = 0.01  # stricter, since every column that she opens is tested
# A group of an eighth of the study has √8 times its standard error. Its interval, and its distance from the study's
# effect, each reach about two of those. So an axis this many of the study's standard errors each way holds most groups.
_EFFECT_REACH = 11


@dataclass(frozen=True)
class Wording:
    """A study's own words. `uptake` completes "the groups differ in …", and `condition` is what an ATE rests on.

    `late_qualifier` tells this LATE from another on its page. `not_analysed` is for a group that the study left out.
    """

    words: Vocabulary
    uptake_title: str
    outcome_title: str
    effect_title: str
    condition: str
    uptake: str = "their share of compliers"
    arms: tuple[str, str] = ("Control", "Assigned")
    late_qualifier: str = ""
    ate_caveat: str = ""
    not_analysed: str = "None of them could be analysed"

    @classmethod
    def of(cls, result: Result, names: Names) -> Self:
        """`names` must know every column of the table, and not only those with a role."""
        words = replace(result.words, names=names)
        unit = f" ({words.unit})" if words.unit and words.scale == 1 else ""
        is_bare_name = words.outcome == result.roles.outcome
        outcome = words.outcome if is_bare_name else words.outcome[:1].upper() + words.outcome[1:]
        return cls(
            words=words,
            uptake_title="Who complied?",
            outcome_title=outcome + unit,
            effect_title=f"Effect, in {words.unit}" if words.unit else "Effect",
            condition=result.answer.condition,
            ate_caveat=ate_caveat(result),
        )


@dataclass(frozen=True)
class Figure:
    """A value and its `number` in print. Where it has a 95% interval, that is `span`, and `interval` in print."""

    value: float
    number: str
    span: Span | None = None
    interval: str = ""


@dataclass(frozen=True)
class Marks:
    """What one row of the three charts shows. `share` is the compliers', in per cent."""

    share: Figure
    control: Figure
    assigned: Figure
    late: Figure | None
    ate: Figure | None


@dataclass(frozen=True)
class Row:
    """`level` is None for all who are kept. `ghost` is the same group unfiltered, and `note` says what is absent."""

    level: str | None
    label: str
    count: str
    marks: Marks | None
    ghost: Marks | None
    note: str


@dataclass(frozen=True)
class Choice:
    """A column to compare or filter by. Only those with a button of their own list their (level, label) pairs."""

    column: str
    label: str
    is_from_before: bool
    levels: tuple[tuple[str, str], ...] | None = None


@dataclass(frozen=True)
class GroupCharts:
    """`reading` says whether the groups differ. `alerts` undermine the figures, and `notes` qualify them."""

    view: View
    choices: tuple[Choice, ...]
    titles: tuple[str, str, str]
    arms: tuple[str, str]
    late_qualifier: str
    rows: tuple[Row, ...]
    outcome_limits: Span
    outcome_suffix: str
    effect_limits: Span
    whom: str
    reading: str
    reminder: str
    alerts: tuple[str, ...]
    notes: tuple[str, ...]
    simulated: bool


def group_charts(explorer: Explorer, view: View, wording: Wording) -> GroupCharts:
    """`view` must have passed `Explorer.checked`."""
    words = wording.words
    alerts = []
    shown = view
    try:
        levels = level_labels(explorer, view.by, words) if view.by else {}
    except InputError as error:
        alerts.append(error.cause)
        levels = {}
        shown = replace(view, by=None)

    found = explorer.explore(shown)
    unfiltered = explorer.explore(View(shown.by))
    pairs = [
        (None, "All kept" if view.only else "All", found.overall, unfiltered.overall),
        *zip(levels, levels.values(), found.comparison.groups, unfiltered.comparison.groups, strict=True),
    ]
    rows = tuple(
        Row(
            level=level,
            label=label,
            count=f"{group.n:,}" if whole.n else "",
            marks=_marks(group, explorer, words),
            ghost=_marks(whole, explorer, words) if view.only else None,
            note=_absence(group, whole, wording),
        )
        for level, label, group, whole in pairs
    )
    marks = [each for row in rows for each in (row.marks, row.ghost) if each]
    reading = _reading(found.comparison.p_values, wording)
    if reading and MISSING_LEVEL in levels and found.comparison.groups[-1].complier_share:
        reading = f"Leaving aside “{levels[MISSING_LEVEL]}”, {reading[0].lower()}{reading[1:]}"
    return GroupCharts(
        view=view,
        choices=_choices(explorer, view, words),
        titles=(wording.uptake_title, wording.outcome_title, wording.effect_title),
        arms=wording.arms,
        late_qualifier=wording.late_qualifier,
        rows=rows,
        outcome_limits=_outcome_limits(explorer, marks, words),
        outcome_suffix="%" if explorer.study.is_yes_or_no else "",
        effect_limits=_effect_limits(explorer, marks, words),
        whom=whom(explorer, view.only, words),
        reading=reading or ("There are not two groups here to test against each other." if levels else ""),
        reminder=REMINDER if reading else "",
        alerts=(*alerts, *_imbalances(explorer, shown, words)),
        notes=tuple(filter(None, (_about_timing(explorer, shown, words), _about_the_ate(explorer, shown, wording)))),
        simulated=explorer.study.is_simulated,
    )


def ate_caveat(result: Result) -> str:
    if not result.verdict.is_widened:
        return ""
    return "The intervals of the groups' ATEs are too narrow: unlike the study's, they do not allow for weak proxies."


def level_labels(explorer: Explorer, column: str, words: Vocabulary) -> dict[str, str]:
    """What each of a column's groups is called."""
    levels, _, bands = explorer.groups(column)
    labels = {level: _LEVEL_NAMES.get(level) or words.names.level(column, level) for level in levels}
    cut_up = {level: band for level, band in zip(levels, bands, strict=False) if band[0] != band[1]}
    if not cut_up:
        return labels
    # Whole numbers stay whole. Fractions are rounded as far as still tells the narrowest band's two ends apart.
    are_whole = all(float(end).is_integer() for band in cut_up.values() for end in band)
    precision = min(high - low for low, high in cut_up.values())

    def in_print(end: float) -> str:
        return f"{end:.0f}".replace("-", "−") if are_whole else plain(end, precision)

    return labels | {level: f"{in_print(low)} to {in_print(high)}" for level, (low, high) in cut_up.items()}


def filters_in_words(explorer: Explorer, only: Filters, words: Vocabulary) -> str:
    """As in "City: Detroit or Raleigh; Sex: Women"."""
    phrases = []
    for column, chosen in only:
        labels = level_labels(explorer, column, words)
        phrases.append(f"{words.names.column(column)}: {' or '.join(labels[level] for level in chosen)}")
    return "; ".join(phrases)


def whom(explorer: Explorer, only: Filters, words: Vocabulary) -> str:
    """Whom the filters keep."""
    study = explorer.study
    people = "simulated people" if study.is_simulated else "people"
    if study.n < study.n_used:
        people += " with complete records, who stand in for the others"
    if not only:
        return f"All {study.n:,} {people}."
    kept = explorer.overall(only).n
    return f"Only {kept:,} of the {study.n:,} {people} ({filters_in_words(explorer, only, words)})."


def _choices(explorer: Explorer, view: View, words: Vocabulary) -> tuple[Choice, ...]:
    """The first few columns from before assignment have buttons, and so has any that is in use."""
    from_before = [column for column, standing in explorer.standings.items() if standing != "unknown"]
    featured = [*from_before[:_MOST_FEATURED], *view.columns]
    choices = []
    for column in explorer.standings:
        has_button = column in featured and explorer.can_group(column)
        levels = tuple(level_labels(explorer, column, words).items()) if has_button else None
        choices.append(Choice(column, words.names.column(column), column in from_before, levels))
    return tuple(choices)


def _absence(group: GroupEffects, unfiltered: GroupEffects, wording: Wording) -> str:
    if unfiltered.n == 0:
        return wording.not_analysed
    return _SHORTFALLS[group.shortfall] if group.shortfall and group.n else ""


def _marks(group: GroupEffects, explorer: Explorer, words: Vocabulary) -> Marks | None:
    if group.complier_share is None:
        return None
    # Every row is rounded alike: as the study's own effect is, or to a hundredth or so of the outcome's spread.
    _, spread = explorer.outcome_moments
    late = explorer.overall(()).late
    precision = late.std_error if late else spread / 10

    def percent(share: float) -> float:
        """An adjusted estimate of a share can stray a little outside 0 to 1."""
        return 100 * min(max(share, 0), 1)

    def outcome(mean: float) -> Figure:
        if explorer.study.is_yes_or_no:
            return Figure(percent(mean), f"{percent(mean):.1f}%")
        return Figure(mean, plain(mean, precision))

    def effect(found: Estimate | None) -> Figure | None:
        if found is None:
            return None
        span = (found.ci_low * words.scale, found.ci_high * words.scale)
        interval = words.span(found.ci_low, found.ci_high, precision)
        return Figure(found.estimate * words.scale, words.number(found.estimate, precision), span, interval)

    found = group.complier_share
    share, low, high = map(percent, (found.estimate, found.ci_low, found.ci_high))
    return Marks(
        share=Figure(share, f"{share:.0f}%", (low, high), f"{low:.0f}% to {high:.0f}%"),
        control=outcome(group.control_mean),
        assigned=outcome(group.assigned_mean),
        late=effect(group.late),
        ate=effect(group.ate),
    )


def _outcome_limits(explorer: Explorer, marks: list[Marks], words: Vocabulary) -> Span:
    """A standard deviation each way from the study's mean, in every view that fits within that."""
    mean, spread = explorer.outcome_moments
    lowest, highest = explorer.study.outcome_range
    values = [max(mean - spread, lowest) * words.scale, min(mean + spread, highest) * words.scale]
    values += [arm.value for each in marks for arm in (each.control, each.assigned)]
    return min(values), max(values)


def _effect_limits(explorer: Explorer, marks: list[Marks], words: Vocabulary) -> Span:
    """The same axis in every view, unless an estimate lies beyond it. A long interval only runs off its end."""
    usual = [0.0]
    if late := explorer.overall(()).late:
        usual += [(late.estimate + side * _EFFECT_REACH * late.std_error) * words.scale for side in (-1, 1)]
    values = [*usual, *(effect.value for each in marks for effect in (each.late, each.ate) if effect)]
    low, high = min(values), max(values)
    if low == high:
        return -1.0, 1.0
    # Leave room for intervals beyond zero, and beyond an estimate that stretches the axis.
    room = (high - low) / 6
    return low - room * (low < min(usual) or low == 0), high + room * (high > max(usual) or high == 0)


def _reading(p_values: dict[str, float], wording: Wording) -> str:
    subjects = {"complier_share": wording.uptake, "late": "the effect", "ate": "the ATE"}
    if "ate" in p_values:
        subjects["late"] = "the LATE"
    clauses = {name: f"in {subjects[name]} ({plain_p(p_value)})" for name, p_value in p_values.items()}
    clear = [clause for name, clause in clauses.items() if p_values[name] < _SIGNIFICANT]
    unclear = " or ".join(clause for clause in clauses.values() if clause not in clear)
    if not clear:
        return f"Chance alone could explain how these groups differ {unclear}." if unclear else ""
    rest = f", but not clearly {unclear}" if unclear else ""
    return f"These groups differ by more than chance {listed(clear)}{rest}."


def _unknown(explorer: Explorer, view: View) -> list[str]:
    return [column for column in view.columns if explorer.standings[column] == "unknown"]


def _imbalances(explorer: Explorer, view: View, words: Vocabulary) -> list[str]:
    """Diagnostics checks the balance of the columns that have a role, so only the others are checked here."""
    return [
        f"Do not read these figures as effects. The two arms differ in {words.names.phrase(column)} "
        f"({plain_p(p_value)}), so it probably comes from after assignment, or assignment depended on it."
        for column in _unknown(explorer, view)
        if (p_value := explorer.balance_p_value(column)) < _UNBALANCED
    ]


def _about_timing(explorer: Explorer, view: View, words: Vocabulary) -> str:
    if not (unknown := _unknown(explorer, view)):
        return ""
    return joined(
        f"You gave no role to {listed(map(words.names.phrase, unknown))}, so check the timing: these figures hold only "
        "for groups that were fixed before assignment.",
        "They also assume that assignment did not depend on the groups, given the covariates."
        if explorer.study.propensity is None
        else "",
    )


def _about_the_ate(explorer: Explorer, view: View, wording: Wording) -> str:
    """What an ATE rests on; or why these groups have none, although the study has proxies."""
    if not explorer.study.has_proxies:
        return ""
    if not explorer.has_ate:
        return "The study has no estimate of the average treatment effect (ATE), so its groups have none either."
    if explorer.overall(view.only).ate is None:
        return _why_no_ate(explorer, view, wording.words)
    rests_on = f"An ATE comes from the whole study's fit, and holds {wording.condition}."
    return joined(rests_on, _why_no_ate(explorer, view, wording.words) or wording.ate_caveat)


def _why_no_ate(explorer: Explorer, view: View, words: Vocabulary) -> str:
    standings = {words.names.phrase(column): explorer.standings[column] for column in view.columns}
    if of_proxies := [name for name, standing in standings.items() if standing == "proxy"]:
        return f"Groups formed by the proxies ({listed(of_proxies)}) get no ATE: the method would be biased in them."
    if others := [name for name, standing in standings.items() if standing != "covariate"]:
        return f"These groups get no ATE, because the analysis's covariates do not include {listed(others)}."
    return ""
