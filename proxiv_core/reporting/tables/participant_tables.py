"""The tables on a study's participants: balance at baseline, their flow, attrition, and who complies."""

import math
from dataclasses import replace

from proxiv_core.formatting import joined, listed, plain, plain_p
from proxiv_core.reporting.tables.journal_table import (
    AS_STORED,
    ESTIMATE_COLUMNS,
    INDENT,
    NONE,
    JournalTable,
    effect_precision,
    estimate_cells,
    figures_table,
    p_cell,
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
_SHARE, _POINTS = 0.015, 0.0015  # precisions that print three decimals, and two of a percentage point


def balance(result: Result) -> JournalTable | None:
    """None without baseline columns."""
    table, joint = result.baseline_balance
    if table.empty:
        return None
    rows: list[tuple[str, list[str]]] = []
    previous = None
    for row in table.itertuples():
        is_share, name = isinstance(row.level, str), label(result, row.column)
        level = result.words.names.level(row.column, row.level)
        if row.Index != row.column:  # one of several levels
            rows += [(name, [""] * 6)] if row.column != previous else []
            name = INDENT + level
        elif is_share and level.casefold() not in PLAIN_YES:
            name += f": {level}"
        precision = _SHARE if is_share else table_precision(row.std_error, AS_STORED)
        figures = (row.control_mean, row.assigned_mean, row.difference, row.std_error)
        cells = [_rounded(figure, precision) for figure in figures]
        rows.append((name, [*cells, p_cell(row.p_value), f"{row.n:,}"]))
        previous = row.column
    tested = f"F({joint.terms}, {joint.degrees_of_freedom:.0f}) = {joint.f:.2f}, {plain_p(joint.p_value)}"
    if math.isinf(joint.f):
        tested = f"together they tell the arms apart without error, {plain_p(joint.p_value)}"
    shown = table[table.index != table["column"]].groupby("column")["control_mean"].sum()
    notes = joined(
        "Means at baseline, whether or not the outcome was later recorded.",
        "For a category, the mean is its share." if table["level"].notna().any() else "",
        "Categories that hold under 2% of people are not shown." if (shown < 1 - 1e-9).any() else "",
        _design_note(result),
        "Each is the larger of that from each arm's own variance and that which the lottery implies.",
        "These differences are unadjusted; the LATE weights by an estimated assignment probability."
        if result.study.propensity is None and result.study.covariates
        else "",
        "A difference that the design holds at zero has no test." if table["std_error"].isna().any() else "",
        "Joint test that all differences are zero, with the variance that the lottery implies (Hansen and Bowers "
        f"2008): {tested}."
        if math.isfinite(joint.p_value)
        else "There are too few independent units for a joint test."
        if joint.terms
        else "",
    )
    columns = [*_ARMS, "Difference", "Std. error", "p-value", "N"]
    return JournalTable("Balance at baseline", text_frame(rows, columns), [notes])


def flow(result: Result) -> JournalTable:
    counts, study = result.flow(), result.study
    eligible = counts.loc["assigned"] - counts.loc["excluded"]
    rows = []
    for stage, name in _STAGES.items():
        cells = [f"{count:,}" for count in counts.loc[stage]]
        if stage not in ("assigned", "excluded"):
            cells = [f"{cell} ({share:.1%})" for cell, share in zip(cells, counts.loc[stage] / eligible, strict=True)]
        if counts.loc[stage, "total"] or stage in ("treated", "lost"):
            rows.append((name, cells))
    unallocated = study.n_used + sum(study.dropped.values()) - counts.loc["assigned", "total"]
    notes = ["Counts are unweighted."] if result.roles.weights and not result.roles.weights_are_counts else []
    if counts.loc["excluded", "total"]:
        notes.append(f"{table_notes.excluded(result)} Percentages are of the rest.")
    if unallocated > 0:
        notes.append(f"A further {unallocated:,} rows have no recorded assignment.")
    if study.attrition and study.attrition.is_adjusted:
        notes.append("Those with missing values are analysed, and taken to be missing at random.")
    cells = text_frame(rows, [*_ARMS, "Total"])
    return JournalTable("Flow of participants", cells, [joined(*notes)] if notes else [])


def attrition(result: Result) -> JournalTable | None:
    """None if no outcome was lost."""
    if (lost := result.lost_outcomes) is None:
        return None
    bounds, words, precision = lost.lee_bounds, result.words, effect_precision(result)
    ends = [words.span(*pair, precision) for pair in ((bounds.low, bounds.high), (bounds.ci_low, bounds.ci_high))]
    difference = estimate_cells(lost.difference, _PERCENT, _POINTS)
    rows = [
        ("Difference in attrition", [*difference, p_cell(lost.difference.p_value)]),
        ("Intention to treat, Lee bounds", [ends[0], NONE, ends[1], NONE]),
    ]
    notes = joined(
        "The difference is the percentage with no outcome among the assigned, less that among controls.",
        f"The bounds of Lee (2009){f', in {words.unit},' if words.unit else ''} are for those whose outcome would be "
        "recorded in either arm, and assume that assignment moves attrition in one direction only. Their interval is "
        "that of Imbens and Manski (2004).",
        table_notes.borrowed_values(result),
        _design_note(result, estimates_propensity=True),
    )
    return JournalTable("Attrition", text_frame(rows, [*ESTIMATE_COLUMNS, "p-value"]), [notes])


def loss_by_arm(result: Result) -> JournalTable:
    """It has no rows if nothing is missing."""
    lost = summary.loss_by_arm(result.study).rename(index=result.words.names.column)
    return figures_table("Missing values, by arm", lost)


def how_the_lost_differ(result: Result) -> JournalTable:
    """It has no rows if nothing is missing."""
    names = result.words.names
    found = summary.how_the_lost_differ(result.study)
    traits = found.pop("Trait").map(names.term)
    rows = [f"{trait}, by whether {names.phrase(column)} is missing" for column, trait in traits.items()]
    return figures_table("How the lost differ", found.set_axis(rows))


def types(result: Result) -> JournalTable:
    """Each type's share of the study, and its mean of each column. A type that does not occur is left out."""
    profile = result.diagnostics.complier_profile()
    shares = {"everyone": 1.0} | result.diagnostics.type_shares
    kinds = [kind for kind in _TYPES if shares[kind] > 0]
    rows = [("Share of the study", [f"{shares[kind]:.0%}" for kind in kinds])]
    rows += [
        (result.words.names.term(term), [plain(means[kind]) for kind in kinds]) for term, means in profile.iterrows()
    ]
    note = (
        "Compliers take the treatment only if assigned to it. Never-takers do not take it either way, and "
        "always-takers take it either way. The other rows are means, which are rough for a small group."
    )
    return JournalTable("Who complies", text_frame(rows, [_TYPES[kind] for kind in kinds]), [note])


def _design_note(result: Result, estimates_propensity: bool = False) -> str:
    """How a comparison of the arms is weighted, and what its standard error allows for."""
    study, roles = result.study, result.roles
    is_stratified = result.regressions.n_strata > 1
    if is_stratified or study.has_varying_propensity:
        weighted = "Each arm is weighted by the inverse of its probability."
    elif study.propensity is None and study.covariates and estimates_propensity:
        weighted = "Each arm is weighted by the inverse of its estimated probability."
    else:
        weighted = ""
    allowed = ["assignment within strata"] if is_stratified and study.design.blocks else []
    allowed += [f"clustering by {phrase(result, roles.cluster)}"] if roles.cluster else []
    return joined(
        weighted,
        table_notes.weighting(result),
        f"Standard errors allow for {listed(allowed or ['heteroskedasticity'])}.",
    )


def _rounded(figure: float, precision: float | None) -> str:
    """Unlike an interval's end, a difference that rounds to zero needs no more digits to show its sign."""
    size = plain(abs(figure), precision)
    return f"−{size}" if figure < 0 and size.strip("0.") else size
