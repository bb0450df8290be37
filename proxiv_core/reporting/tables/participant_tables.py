"""The tables on a study's participants: balance at baseline, their flow, attrition, and who complies."""

import math
from dataclasses import replace
from typing import Any

from proxiv_core.formatting import joined, listed, plain, plain_p
from proxiv_core.numerics import NEGLIGIBLE
from proxiv_core.reporting.tables.journal_table import (
    AS_STORED,
    ESTIMATE_COLUMNS,
    INDENT,
    NONE,
    JournalTable,
    TextRow,
    bounds_cells,
    effect_precision,
    estimate_cells,
    figures_table,
    p_cell,
    precision_for,
    table_precision,
    text_frame,
)
from proxiv_core.reporting.text import table_notes
from proxiv_core.reporting.text.table_notes import label, phrase
from proxiv_core.result import Result
from proxiv_core.study import summary
from proxiv_core.study.names import PLAIN_YES

_STAGES = {
    "assigned": "Allocated",
    "excluded": "Excluded",
    "treated": "Received the treatment",
    "lost": "Outcome missing",
    "incomplete": "Treatment or a proxy missing",
    "unmatched": "Other arm of the stratum lost",
    "analysed": "Analysed",
}
_TYPES = {
    "everyone": "Everyone",
    "compliers": "Compliers",
    "never_takers": "Never-takers",
    "always_takers": "Always-takers",
}
_ARMS = ["Control", "Assigned"]
_PERCENT = replace(AS_STORED, scale=100.0)
_BALANCE_COLUMNS = [*_ARMS, "Difference", "Std. error", "p-value", "N"]


def balance(result: Result) -> JournalTable | None:
    """`result.balance()` as text. It is None if no column from before assignment has a role."""
    table = result.baseline_balance.table
    if table.empty:
        return None
    names = result.words.names
    rows: list[TextRow] = []
    previous_column = None
    for row in table.itertuples():
        name = label(result, row.column)
        level = names.level(row.column, row.level)
        is_share = isinstance(row.level, str)
        is_one_of_several_levels = row.Index != row.column
        if is_one_of_several_levels:
            if row.column != previous_column:
                rows.append((name, [""] * len(_BALANCE_COLUMNS)))
            name = INDENT + level
        elif is_share and level.casefold() not in PLAIN_YES:
            name += f": {level}"
        rows.append((name, _balance_cells(row, is_share)))
        previous_column = row.column
    return JournalTable("Balance at baseline", text_frame(rows, _BALANCE_COLUMNS), [_balance_note(result)])


def _balance_cells(row: Any, is_share: bool) -> list[str]:
    precision = precision_for(3) if is_share else table_precision(row.std_error, AS_STORED)
    figures = (row.control_mean, row.assigned_mean, row.difference, row.std_error)
    return [*(_rounded(figure, precision) for figure in figures), p_cell(row.p_value), f"{row.n:,}"]


def _rounded(figure: float, precision: float | None) -> str:
    """A figure as text. Unlike an interval's end, one that rounds to zero gets no further digits to show its sign."""
    size = plain(abs(figure), precision)
    rounds_to_zero = not size.strip("0.")
    return f"−{size}" if figure < 0 and not rounds_to_zero else size


def _balance_note(result: Result) -> str:
    table = result.baseline_balance.table
    sentences = ["Means at baseline, whether or not the outcome was later recorded."]
    if table["level"].notna().any():
        sentences.append("For a category, the mean is its share.")
    rows_of_levels = table[table.index != table["column"]]
    shares_shown = rows_of_levels.groupby("column")["control_mean"].sum()
    if (shares_shown < 1 - NEGLIGIBLE).any():
        sentences.append("Categories that hold under 2% of people are not shown.")
    sentences.append(_design_note(result))
    sentences.append(
        "Each is the larger of two: the one from each arm's own variance, and the one that the randomisation implies."
    )
    if result.study.propensity is None and result.study.covariates:
        sentences.append("These differences are unadjusted; the LATE weights by an estimated assignment probability.")
    if table["std_error"].isna().any():
        sentences.append("A difference that the design holds at zero has no test.")
    return joined(*sentences, _joint_test(result))


def _joint_test(result: Result) -> str:
    test = result.baseline_balance.joint
    if not math.isfinite(test.p_value):
        return "There are too few independent units for a joint test." if test.terms else ""
    if math.isinf(test.f):
        statistic = "together they tell the arms apart without error"
    else:
        statistic = f"F({test.terms}, {test.degrees_of_freedom:.0f}) = {test.f:.2f}"
    return (
        "Joint test that all differences are zero, with the variance that the randomisation implies (Hansen and Bowers "
        f"2008): {statistic}, {plain_p(test.p_value)}."
    )


def flow(result: Result) -> JournalTable:
    """`result.flow()` as text, without the unusual stages that no one reached."""
    counts = result.flow()
    eligible = counts.loc["assigned"] - counts.loc["excluded"]
    rows = []
    for stage, name in _STAGES.items():
        if counts.loc[stage, "total"] == 0 and stage not in ("treated", "lost"):
            continue
        cells = [f"{count:,}" for count in counts.loc[stage]]
        if stage not in ("assigned", "excluded"):
            shares = counts.loc[stage] / eligible
            cells = [f"{cell} ({share:.1%})" for cell, share in zip(cells, shares, strict=True)]
        rows.append((name, cells))

    sentences = []
    if result.roles.weights and not result.roles.weights_are_counts:
        sentences.append("Counts are unweighted.")
    if counts.loc["excluded", "total"]:
        sentences.append(f"{table_notes.excluded(result)} Percentages are of the rest.")
    n_rows = result.study.n_used + sum(result.study.dropped.values())
    n_unallocated = n_rows - counts.loc["assigned", "total"]
    if n_unallocated > 0:
        sentences.append(f"A further {n_unallocated:,} rows have no recorded assignment.")
    if table_notes.adjusts_for_missing(result):
        sentences.append("Those with missing values are analysed, and taken to be missing at random.")
    notes = [joined(*sentences)] if sentences else []
    return JournalTable("Flow of participants", text_frame(rows, [*_ARMS, "Total"]), notes)


def attrition(result: Result) -> JournalTable | None:
    """The arms' difference in attrition, and Lee's bounds. It is None if no outcome was lost."""
    lost = result.lost_outcomes
    if lost is None:
        return None
    difference = estimate_cells(lost.difference, _PERCENT, precision_for(4))
    lee_bounds = bounds_cells(lost.lee_bounds, result.words, effect_precision(result))
    rows = [
        ("Difference in attrition", [*difference, p_cell(lost.difference.p_value)]),
        ("Intention to treat, Lee bounds", [*lee_bounds, NONE]),
    ]
    in_unit = f", in {result.words.unit}," if result.words.unit else ""
    note = joined(
        "The difference is the percentage with no outcome among the assigned, less that among controls.",
        f"The bounds of Lee (2009){in_unit} are for those whose outcome would be recorded in either arm, and assume "
        "that assignment moves attrition in one direction only. Their interval is that of Imbens and Manski (2004).",
        table_notes.borrowed_values(result),
        _design_note(result, estimates_propensity=True),
    )
    return JournalTable("Attrition", text_frame(rows, [*ESTIMATE_COLUMNS, "p-value"]), [note])


def loss_by_arm(result: Result) -> JournalTable:
    """How much of each column is missing in each arm. It has no rows if nothing is."""
    lost = summary.loss_by_arm(result.study).rename(index=result.words.names.column)
    return figures_table("Missing values, by arm", lost)


def how_the_lost_differ(result: Result) -> JournalTable:
    """How people with a missing value differ from the others at baseline. It has no rows if nothing is missing."""
    names = result.words.names
    differences = summary.how_the_lost_differ(result.study)
    traits = differences.pop("Trait").map(names.term)
    labels = [f"{trait}, by whether {names.phrase(column)} is missing" for column, trait in traits.items()]
    return figures_table("How the lost differ", differences.set_axis(labels))


def compliance_types(result: Result) -> JournalTable:
    """Each compliance type's share of the study, and its mean of each column. One that does not occur is left out."""
    shares = {"everyone": 1.0} | result.diagnostics.type_shares
    types = [name for name in _TYPES if shares[name] > 0]
    rows = [("Share of the study", [f"{shares[name]:.0%}" for name in types])]
    for column, means in result.diagnostics.complier_profile().iterrows():
        rows.append((result.words.names.term(column), [plain(means[name]) for name in types]))
    note = (
        "Compliers take the treatment only if assigned to it. Never-takers do not take it either way, and "
        "always-takers take it either way. The other rows are means, which are rough for a small group."
    )
    return JournalTable("Who complies", text_frame(rows, [_TYPES[name] for name in types]), [note])


def _design_note(result: Result, estimates_propensity: bool = False) -> str:
    """How a comparison of the arms is weighted, and what its standard error allows for."""
    study = result.study
    is_stratified = result.regressions.n_strata > 1
    sentences = []
    if is_stratified or study.has_varying_propensity:
        sentences.append("Each arm is weighted by the inverse of its probability.")
    elif study.propensity is None and study.covariates and estimates_propensity:
        sentences.append("Each arm is weighted by the inverse of its estimated probability.")
    sentences.append(table_notes.weighting(result))

    allowed_for = []
    if is_stratified and study.design.blocks:
        allowed_for.append("assignment within strata")
    if result.roles.cluster:
        allowed_for.append(f"clustering by {phrase(result, result.roles.cluster)}")
    sentences.append(f"Standard errors allow for {listed(allowed_for or ['heteroskedasticity'])}.")
    return joined(*sentences)
