"""The explorer's picture, as data: three charts that share a row for each group, with the words that go round them.

Every figure here is on the scale that people read, so a yes-or-no outcome is in per cent and its effects in points.
"""

from dataclasses import dataclass, replace
from typing import Self

from proxiv_core.errors import InputError
from proxiv_core.fitting.scores import Estimate
from proxiv_core.formatting import capitalised, joined, listed, plain, plain_p, uncapitalised
from proxiv_core.inference.column_groups import POOLED_LEVEL
from proxiv_core.inference.explorer import Explorer, Filters, View
from proxiv_core.inference.subgroups import GroupEffects, Shortfall
from proxiv_core.reporting.figures.forest import Span
from proxiv_core.reporting.text.sentences import with_unit_in_brackets
from proxiv_core.result import Result
from proxiv_core.study.names import Names
from proxiv_core.study.study import MISSING_LEVEL
from proxiv_core.study.vocabulary import Vocabulary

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
_SIGNIFICANT = 0.05  # the usual level, which `REMINDER` gives as one in twenty
_UNBALANCED = 0.01  # a judgement: stricter than usual, since every column that she opens is tested
# A group of an eighth of the study has √8 times its standard error. Its interval, and its distance from the study's
# effect, each reach about two of those. So an axis this many of the study's standard errors each way holds most groups.
_EFFECT_REACH = 11


@dataclass(frozen=True)
class Wording:
    """A study's own words for the charts.

    Attributes
    ----------
    condition
        The "if" on which a group's ATE rests.
    uptake
        The words that complete "the groups differ in …".
    late_qualifier
        Words that tell this LATE from another on its page.
    not_analysed
        What to say of a group that the study left out.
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
        """The wording for any result. `names` must know every column of the table, and not only those with a role."""
        words = replace(result.words, names=names)
        has_label = words.outcome != result.roles.outcome
        outcome_title = capitalised(words.outcome) if has_label else words.outcome
        if words.scale == 1:  # a yes-or-no outcome's means are in per cent, and only its effects in points
            outcome_title = with_unit_in_brackets(outcome_title, words.unit)
        return cls(
            words=words,
            uptake_title="Who complied?",
            outcome_title=outcome_title,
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
    """One group, or with no `level` all the people whom the filters keep.

    `ghost` is the same group without the filters, and `note` says why any figure is absent.
    """

    level: str | None
    label: str
    count: str
    marks: Marks | None
    ghost: Marks | None
    note: str


@dataclass(frozen=True)
class Choice:
    """A column to compare or filter by. Only one with a button of its own lists its (level, label) pairs."""

    column: str
    label: str
    is_from_before: bool
    levels: tuple[tuple[str, str], ...] | None = None


@dataclass(frozen=True)
class GroupCharts:
    """The whole picture. `reading` says whether the groups differ; `alerts` undermine it, and `notes` qualify it."""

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
    """The picture of a view, which must have passed `Explorer.checked`."""
    words = wording.words
    alerts = []
    shown = view
    try:
        labels = level_labels(explorer, view.by, words) if view.by else {}
    except InputError as error:  # the column cannot form groups, so only the row for everyone is shown
        alerts.append(error.cause)
        labels = {}
        shown = replace(view, by=None)
    alerts += _imbalances(explorer, shown, words)
    notes = [_about_timing(explorer, shown, words), _about_the_ate(explorer, shown, wording)]

    rows = _rows(explorer, shown, labels, wording)
    all_marks = [marks for row in rows for marks in (row.marks, row.ghost) if marks]
    reading = _reading(explorer, shown, labels, wording)
    no_test = "There are not two groups here to test against each other." if labels else ""
    return GroupCharts(
        view=view,
        choices=_choices(explorer, view, words),
        titles=(wording.uptake_title, wording.outcome_title, wording.effect_title),
        arms=wording.arms,
        late_qualifier=wording.late_qualifier,
        rows=rows,
        outcome_limits=_outcome_limits(explorer, all_marks, words),
        outcome_suffix="%" if explorer.study.is_yes_or_no else "",
        effect_limits=_effect_limits(explorer, all_marks, words),
        whom=whom(explorer, view.only, words),
        reading=reading or no_test,
        reminder=REMINDER if reading else "",
        alerts=tuple(alerts),
        notes=tuple(note for note in notes if note),
        simulated=explorer.study.is_simulated,
    )


def _rows(explorer: Explorer, view: View, labels: dict[str, str], wording: Wording) -> tuple[Row, ...]:
    """A row for all who are kept, and then one for each group."""

    def row(level: str | None, label: str, group: GroupEffects, unfiltered_group: GroupEffects) -> Row:
        return Row(
            level=level,
            label=label,
            count=f"{group.n:,}" if unfiltered_group.n else "",
            marks=_marks(group, explorer, wording.words),
            ghost=_marks(unfiltered_group, explorer, wording.words) if view.only else None,
            note=_absence(group, unfiltered_group, wording),
        )

    filtered = explorer.explore(view)
    unfiltered = explorer.explore(View(view.by))
    rows = [row(None, "All kept" if view.only else "All", filtered.overall, unfiltered.overall)]
    for level, group, unfiltered_group in zip(
        labels, filtered.comparison.groups, unfiltered.comparison.groups, strict=True
    ):
        rows.append(row(level, labels[level], group, unfiltered_group))
    return tuple(rows)


def ate_caveat(result: Result) -> str:
    """A sentence for the groups' ATEs, if the study's own interval had to be widened."""
    if not result.verdict.is_widened:
        return ""
    return "The intervals of the groups' ATEs are too narrow: unlike the study's, they do not allow for weak proxies."


def level_labels(explorer: Explorer, column: str, words: Vocabulary) -> dict[str, str]:
    """What each of a column's groups is called. A band of a numeric column is called by its two ends."""
    levels, _, bands = explorer.groups(column)
    labels = {level: _LEVEL_NAMES.get(level) or words.names.level(column, level) for level in levels}
    ranges = {level: (low, high) for level, (low, high) in zip(levels, bands, strict=False) if low != high}
    if not ranges:
        return labels
    # Whole numbers stay whole. Fractions are rounded as far as still tells the narrowest band's two ends apart.
    are_whole = all(float(end).is_integer() for band in ranges.values() for end in band)
    precision = min(high - low for low, high in ranges.values())

    def in_print(end: float) -> str:
        return f"{end:.0f}".replace("-", "−") if are_whole else plain(end, precision)

    return labels | {level: f"{in_print(low)} to {in_print(high)}" for level, (low, high) in ranges.items()}


def filters_in_words(explorer: Explorer, only: Filters, words: Vocabulary) -> str:
    """The filters as text, such as "City: Detroit or Raleigh; Sex: Women"."""
    phrases = []
    for column, chosen in only:
        labels = level_labels(explorer, column, words)
        phrases.append(f"{words.names.column(column)}: {' or '.join(labels[level] for level in chosen)}")
    return "; ".join(phrases)


def whom(explorer: Explorer, only: Filters, words: Vocabulary) -> str:
    """A sentence on how many people the filters keep."""
    study = explorer.study
    people = "simulated people" if study.is_simulated else "people"
    if study.n < study.n_used:
        people += " with complete records, who stand in for the others"
    if not only:
        return f"All {study.n:,} {people}."
    kept = explorer.overall(only).n
    return f"Only {kept:,} of the {study.n:,} {people} ({filters_in_words(explorer, only, words)})."


def _choices(explorer: Explorer, view: View, words: Vocabulary) -> tuple[Choice, ...]:
    """Every column that can be chosen. The first few from before assignment have buttons, and so has any in use."""
    from_before = [column for column, kind in explorer.column_kinds.items() if kind != "unknown"]
    featured = [*from_before[:_MOST_FEATURED], *view.columns]
    choices = []
    for column in explorer.column_kinds:
        has_button = column in featured and explorer.can_group(column)
        levels = tuple(level_labels(explorer, column, words).items()) if has_button else None
        choices.append(Choice(column, words.names.column(column), column in from_before, levels))
    return tuple(choices)


def _absence(group: GroupEffects, unfiltered: GroupEffects, wording: Wording) -> str:
    if unfiltered.n == 0:
        return wording.not_analysed
    return _SHORTFALLS[group.shortfall] if group.shortfall and group.n else ""


def _marks(group: GroupEffects, explorer: Explorer, words: Vocabulary) -> Marks | None:
    share = group.complier_share
    if share is None:
        return None
    # Every row is rounded alike: as the study's own effect is, or to a hundredth or so of the outcome's spread.
    _, std_dev = explorer.outcome_moments
    study_late = explorer.overall(()).late
    precision = study_late.std_error if study_late else std_dev / 10

    def outcome(mean: float) -> Figure:
        if explorer.study.is_yes_or_no:
            return Figure(_percent(mean), f"{_percent(mean):.1f}%")
        return Figure(mean, plain(mean, precision))

    def effect(estimate: Estimate | None) -> Figure | None:
        if estimate is None:
            return None
        return Figure(
            value=estimate.estimate * words.scale,
            number=words.number(estimate.estimate, precision),
            span=(estimate.ci_low * words.scale, estimate.ci_high * words.scale),
            interval=words.span(estimate.ci_low, estimate.ci_high, precision),
        )

    percent = _percent(share.estimate)
    low = _percent(share.ci_low)
    high = _percent(share.ci_high)
    return Marks(
        share=Figure(percent, f"{percent:.0f}%", (low, high), f"{low:.0f}% to {high:.0f}%"),
        control=outcome(group.control_mean),
        assigned=outcome(group.assigned_mean),
        late=effect(group.late),
        ate=effect(group.ate),
    )


def _percent(share: float) -> float:
    """A share in per cent, kept from 0 to 100, since an adjusted estimate can stray a little outside."""
    return 100 * min(max(share, 0), 1)


def _outcome_limits(explorer: Explorer, all_marks: list[Marks], words: Vocabulary) -> Span:
    """An axis that reaches a standard deviation each way from the study's mean, and further only if a group does."""
    mean, std_dev = explorer.outcome_moments
    lowest, highest = explorer.study.outcome_range
    values = [max(mean - std_dev, lowest) * words.scale, min(mean + std_dev, highest) * words.scale]
    for marks in all_marks:
        values += [marks.control.value, marks.assigned.value]
    return min(values), max(values)


def _effect_limits(explorer: Explorer, all_marks: list[Marks], words: Vocabulary) -> Span:
    """An axis that is the same in every view, unless an estimate lies beyond it. A long interval runs off its end."""
    usual = [0.0]
    if late := explorer.overall(()).late:
        reach = _EFFECT_REACH * late.std_error
        usual += [(late.estimate - reach) * words.scale, (late.estimate + reach) * words.scale]
    estimates = [effect.value for marks in all_marks for effect in (marks.late, marks.ate) if effect]
    low = min(usual + estimates)
    high = max(usual + estimates)
    if low == high:
        return -1.0, 1.0
    # Leave room for intervals beyond zero, and beyond an estimate that stretches the axis.
    room = (high - low) / 6
    if low == 0 or low < min(usual):
        low -= room
    if high == 0 or high > max(usual):
        high += room
    return low, high


def _reading(explorer: Explorer, view: View, labels: dict[str, str], wording: Wording) -> str:
    """A sentence on whether the groups differ by more than chance. It is empty if nothing could be tested."""
    comparison = explorer.explore(view).comparison
    p_values = comparison.p_values
    if not p_values:
        return ""
    subjects = {
        "complier_share": wording.uptake,
        "late": "the LATE" if "ate" in p_values else "the effect",
        "ate": "the ATE",
    }
    clear = []
    unclear = []
    for name, p_value in p_values.items():
        clause = f"in {subjects[name]} ({plain_p(p_value)})"
        if p_value < _SIGNIFICANT:
            clear.append(clause)
        else:
            unclear.append(clause)
    if not clear:
        sentence = f"Chance alone could explain how these groups differ {' or '.join(unclear)}."
    elif unclear:
        sentence = f"These groups differ by more than chance {listed(clear)}, but not clearly {' or '.join(unclear)}."
    else:
        sentence = f"These groups differ by more than chance {listed(clear)}."
    # Those with no value form the last group, which is drawn but not tested.
    if MISSING_LEVEL in labels and comparison.groups[-1].complier_share:
        return f"Leaving aside “{labels[MISSING_LEVEL]}”, {uncapitalised(sentence)}"
    return sentence


def _without_a_role(explorer: Explorer, view: View) -> list[str]:
    return [column for column in view.columns if explorer.column_kinds[column] == "unknown"]


def _imbalances(explorer: Explorer, view: View, words: Vocabulary) -> list[str]:
    """An alert for each column in use in which the arms differ. Diagnostics checks those that have a role."""
    alerts = []
    for column in _without_a_role(explorer, view):
        p_value = explorer.balance_p_value(column)
        if p_value < _UNBALANCED:
            alerts.append(
                f"Do not read these figures as effects. The two arms differ in {words.names.phrase(column)} "
                f"({plain_p(p_value)}), so it probably comes from after assignment, or assignment depended on it."
            )
    return alerts


def _about_timing(explorer: Explorer, view: View, words: Vocabulary) -> str:
    columns = _without_a_role(explorer, view)
    if not columns:
        return ""
    note = (
        f"You gave no role to {listed(map(words.names.phrase, columns))}, so check the timing: these figures hold only "
        "for groups that were fixed before assignment."
    )
    if explorer.study.propensity is None:
        note += " They also assume that assignment did not depend on the groups, given the covariates."
    return note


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
    kinds = {words.names.phrase(column): explorer.column_kinds[column] for column in view.columns}
    if of_proxies := [name for name, kind in kinds.items() if kind == "proxy"]:
        return f"Groups formed by the proxies ({listed(of_proxies)}) get no ATE: the method would be biased in them."
    if others := [name for name, kind in kinds.items() if kind != "covariate"]:
        return f"These groups get no ATE, because the analysis's covariates do not include {listed(others)}."
    return ""
