"""The tables that a paper prints: the main results, alone or side by side, and the further estimates."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from proxiv_core.fitting.scores import Estimate
from proxiv_core.formatting import joined, listed
from proxiv_core.inference.confidence_set import ConfidenceSet
from proxiv_core.inference.group_differences import Grouping
from proxiv_core.inference.main_table import regression_f
from proxiv_core.reporting.tables import claims, comparison, estimator_tables
from proxiv_core.reporting.tables.journal_table import (
    AS_STORED,
    DAGGER,
    ESTIMATE_COLUMNS,
    NONE,
    JournalTable,
    effect_precision,
    estimate_cells,
    p_cell,
    text_frame,
)
from proxiv_core.reporting.tables.participant_tables import attrition, balance, flow
from proxiv_core.reporting.text import stress_tests, supposition, table_notes
from proxiv_core.reporting.text.table_notes import label, phrase, why_tsls_differs
from proxiv_core.reporting.text.worded_warnings import warnings_of_several
from proxiv_core.result import Result
from proxiv_core.study.names import Names
from proxiv_core.study.vocabulary import Vocabulary

_QUANTITIES = {
    "control_mean": "Control mean",
    "first_stage": "First stage",
    "itt": "Intention to treat (ITT)",
    "ols": "OLS",
    "tsls": "2SLS",
    "late": "Local average treatment effect (LATE)",
    "ate": "Average treatment effect (ATE)",
    "risk_ratio": "Risk ratio among compliers",
}
_LONG_HEADING = 24  # beyond it, columns are numbered, so that the notes can name them
_FOUR_DECIMALS, _TWO_DECIMALS = 0.0015, 0.15  # as precisions


def all_tables(result: Result) -> list[JournalTable]:
    """Those that apply, in a paper's order."""
    makers = (main, balance, flow, attrition, further, sensitivity, placebos, estimator_tables.for_a_paper)
    return list(filter(None, (make(result) for make in makers)))


def main(result: Result) -> JournalTable:
    table, cells = result.table(), _main_cells(result)
    rows = []
    for key, figures in cells.items():
        kind, row = table.loc[key, "kind"], table.loc[key]
        name = _QUANTITIES[key] + {"estimate": "", "set": ", confidence set", "bounds": ", bounds"}[kind]
        p_value = NONE if key == "control_mean" else p_cell(row["p_value"])
        rows.append((name, [*figures, p_value, f"{row['n']:,}"]))
        if key == "ate" and result.supposition:
            figure, interval = _supposed_cells(result)
            rows.append((supposition.LABEL, [figure, NONE, interval, NONE, f"{row['n']:,}"]))
    counts = [
        f"{name}: {value}." for name, value in _counts(result).items() if "Observations" not in name and value != NONE
    ]
    statas = table_notes.statas_errors(result, partial(_printed, result))
    notes = [joined(*table_notes.main_notes(result), why_tsls_differs(result)), joined(*counts, statas)]
    return JournalTable(
        f"Average effects of {table_notes.title(result)}",
        text_frame(rows, [*ESTIMATE_COLUMNS, "p-value", "N"]),
        list(filter(None, notes)),
        units=table_notes.units(result),
    )


def side_by_side(results: Mapping[Any, Result], analyses: comparison.Analyses = None) -> JournalTable:
    """The main table with a column for each group, outcome or run. Groups get a test of their difference."""
    runs, headings = list(results.values()), headings_of(results)
    cells, tables = [_main_cells(result) for result in runs], [result.table() for result in runs]
    compared, differences = comparison.comparison_table(results, analyses), comparison.group_differences(results)
    tests = [] if not differences else ["Difference", "p-value"] if len(runs) == 2 else ["p-value"]
    blank, rows = [""] * len(tests), []
    for key, name in _QUANTITIES.items():
        if not any(key in own for own in cells):
            continue
        line = []
        for own, table in zip(cells, tables, strict=True):
            estimate, std_error, _ = own.get(key, [NONE] * 3)
            kind = table["kind"].get(key, "estimate")
            shown = estimate if std_error == NONE or key == "risk_ratio" else f"{estimate} ({std_error})"
            line.append(shown if kind == "estimate" else {"set": "set only", "bounds": "bounds only"}[kind])
        tested = blank
        if difference := differences.get(key):
            estimate, std_error, _ = estimate_cells(difference.contrast or Estimate(math.nan), *_scale(runs[0], key))
            contrast = f"{estimate} ({std_error})" if difference.contrast else NONE
            tested = [contrast, p_cell(difference.p_value)][-len(tests) :]
        rows.append((name, line + tested))
        if key in ("late", "ate", "risk_ratio"):
            short = "Risk ratio" if key == "risk_ratio" else key.upper()
            rows.append((f"{short}, 95% interval", [own.get(key, [NONE])[-1] for own in cells] + blank))
        if (holm := {"late": "late_p_holm", "ate": "p_holm"}.get(key)) in compared and compared[holm].notna().any():
            rows.append((f"{key.upper()}, Holm p-value", [*map(p_cell, compared[holm]), *blank]))
        if key == "ate" and any(result.supposition for result in runs):
            figures, intervals = zip(*map(_supposed_cells, runs), strict=True)
            rows += [(supposition.LABEL, [*figures, *blank]), ("Its 95% interval", [*intervals, *blank])]
    counts = [_counts(result) for result in runs]
    rows += [
        (name, [own[name] for own in counts] + blank) for name in counts[0] if any(own[name] != NONE for own in counts)
    ]

    own_notes = [[*table_notes.main_notes(result), why_tsls_differs(result)] for result in runs]
    is_about_choices = not differences and "p_holm" not in compared
    for sentences, differs in zip(own_notes, compared["differs"], strict=True):
        sentences.append(f"What differs is {differs}." if is_about_choices and differs else "")
    names = headings
    if len({*headings, *tests}) < len(headings) + len(tests) or max(map(len, headings)) > _LONG_HEADING:
        names = [f"({place})" for place in range(1, len(runs) + 1)]
        headings = list(map(joined, names, headings))
    shared, *others = table_notes.merged(dict(zip(names, own_notes, strict=True)))
    lead = joined("Standard errors are in parentheses.", _comparison_notes(results, names), shared)
    return JournalTable(_caption_of_several(results), text_frame(rows, headings + tests), [lead, *others], True)


def further(result: Result) -> JournalTable | None:
    """What lies between the LATE and the ATE. None where everyone complied."""
    if result.study.noncompliance == "none":
        return None
    (words, precision), bounds, rows, notes = _scale(result, "ate"), result.bounds, [], [table_notes.units(result)]
    if result.verdict.kind != "bounds":
        rows.append(("ATE, bounds", _bounds_cells(result)))
        notes.append(f"The first row gives {table_notes.bounds_note(result)}.")
        notes.append(table_notes.borrowed_values(result))
    found: dict[str, Estimate | ConfidenceSet | None] = {}
    if result.effects.has_strong_instrument:
        found["LATE, Anderson-Rubin set"] = result.effects.late_set
        notes.append("The set of Anderson and Rubin (1949) holds however weak the instrument is.")
    if result.answer.proxies_supported:
        found |= {"ATE minus LATE": claims.gap(result), "Average effect on noncompliers": claims.noncompliers(result)}
        notes.append("The difference and the noncompliers' effect rest on the proxies, as the ATE does.")
        notes.append("Their intervals are widened as the ATE's is." if result.verdict.is_widened else "")
    if (break_even := result.break_even) is not None:
        found["Break-even effect for noncompliers"] = break_even
        notes.append("The break-even effect is the noncompliers' average effect at which the ATE would be zero.")
        if abs(break_even.estimate) > bounds.outcome_high - bounds.outcome_low:
            notes.append("It exceeds the outcome's range.")
    rows += [(name, estimate_cells(each, words, precision)) for name, each in found.items() if each]
    if not rows:
        return None
    cells = text_frame(rows, ESTIMATE_COLUMNS)
    return JournalTable("From the LATE to the ATE", cells, [joined(*notes)], units=table_notes.units(result))


def sensitivity(result: Result) -> JournalTable | None:
    """None where no estimate is claimed."""
    if (cells := stress_tests.breakdown_table(result)).empty:
        return None
    notes = [
        "The breakdown value is the size of a violation at which the 95% interval gains or loses zero.",
        table_notes.units(result),
        "Selection on gains is how much more compliers gain than noncompliers with the same covariates and latent "
        "trait; its benchmark follows Altonji, Elder and Taber (2005)."
        if stress_tests.threat_of(result, "missed_selection")
        else "",
        "A direct effect is a constant effect of assignment itself, as in Conley, Hansen and Rossi (2012).",
        "The AIPW intention to treat is the numerator of the LATE, and differs a little from the main table's ITT.",
    ]
    return JournalTable("Sensitivity to the assumptions", cells.rename_axis(None), [joined(*notes)])


def placebos(result: Result, unless_uncorrected: bool = True) -> JournalTable | None:
    """None without a column to try; and by default, unless the proxies gave an estimate."""
    if (unless_uncorrected and not result.verdict.estimate) or (cells := stress_tests.placebo_table(result)).empty:
        return None
    note = (
        "Each cell is the compliers' mean less everyone's, in standard deviations, with its 95% interval, before and "
        "after the correction that carries the LATE to the ATE. A covariate is left out of the correction for its own "
        "row. A difference of zero does not establish the assumptions."
    )
    return JournalTable("Placebo variables", cells.drop(columns="Source").rename_axis(None), [note], is_stacked=True)


def warnings(results: Mapping[Any, Result]) -> JournalTable:
    """For a file in which only tables are printed. It has no rows if there are none.

    Advice is printed too, unless it is about how to work ProxIV, and so differs from one surface to another.
    """
    named = list(zip(headings_of(results), results.values(), strict=True))
    in_the_app, at_the_command = (warnings_of_several(named, surface) for surface in ("app", "command"))
    rows = []
    for finding, twin in zip(in_the_app, at_the_command, strict=True):
        advice = finding.remedy if finding.remedy == twin.remedy else ""
        heading = finding.heading if len(results) > 1 else replace(finding, where="").heading
        text = joined(f"{finding.gist[0].upper()}{finding.gist[1:]}.", finding.cause, advice)
        for result in results.values():
            text = table_notes.with_file_labels(result, text)
        rows.append((heading, [text]))
    return JournalTable("Warnings and notes", text_frame(rows, [""]), [], is_prose=True)


def _supposed_cells(result: Result) -> tuple[str, str]:
    if result.supposition is None:
        return NONE, NONE
    figure, interval = supposition.in_figures(result, effect_precision(result))
    return figure or NONE, interval


def _scale(result: Result, key: str) -> tuple[Vocabulary, float | None]:
    """How a row of the main table is printed."""
    if key in ("first_stage", "risk_ratio"):
        return AS_STORED, _FOUR_DECIMALS if key == "first_stage" else _TWO_DECIMALS
    return result.words, effect_precision(result)


def _printed(result: Result, key: str, figure: float) -> str:
    words, precision = _scale(result, key)
    return words.number(figure, precision)


def _main_cells(result: Result) -> dict[str, list[str]]:
    """The estimate, its standard error and its interval, for each row of `result.table()`."""
    cells = {}
    for key, row in result.table().iterrows():
        found = {"late": claims.late(result), "ate": claims.ate(result)}.get(key) or Estimate(*row.iloc[:5])
        cells[key] = _bounds_cells(result) if row["kind"] == "bounds" else estimate_cells(found, *_scale(result, key))
        if not row["supported"] and cells[key][0] != NONE:
            cells[key][0] += DAGGER
    return cells


def _bounds_cells(result: Result) -> list[str]:
    (words, precision), bounds = _scale(result, "ate"), result.bounds
    return [words.span(bounds.low, bounds.high, precision), NONE, words.span(bounds.ci_low, bounds.ci_high, precision)]


def _counts(result: Result) -> dict[str, str]:
    fitted, diagnostics = result.regressions, result.diagnostics
    n_recorded = fitted.coefficients["itt"].n
    strengths = {"First-stage F": regression_f(fitted), "Proxy F": diagnostics.proxy_f}
    return {
        "Observations": f"{result.n_used:,}",
        "Observations in the regressions": f"{n_recorded:,}" if n_recorded != result.n_used else NONE,
        "Strata": f"{fitted.n_strata:,}" if fitted.n_strata > 1 else NONE,
        "Clusters": f"{fitted.n_clusters:,}" if fitted.n_clusters else NONE,
        **{name: f"{f:,.1f}" if f is not None and f < 1e9 else NONE for name, f in strengths.items()},
    }


def headings_of(results: Mapping[Any, Result]) -> list[str]:
    """What each is called in print. A group says whose level it is, and an outcome's name gives way to its label."""
    if grouping := comparison.grouping_of(results):
        return [_names_of_groups(result, grouping).group(grouping.column, level) for level, result in results.items()]
    return [label(result, key) if key == result.roles.outcome else str(key) for key, result in results.items()]


def _names_of_groups(result: Result, grouping: Grouping) -> Names:
    """The column that forms the groups need have no role, so the result itself may not know its label."""
    return Names.of(result.roles, {grouping.column: grouping.label})


def _caption_of_several(results: Mapping[Any, Result]) -> str:
    first = next(iter(results.values()))
    if grouping := comparison.grouping_of(results):
        by = _names_of_groups(first, grouping).phrase(grouping.column)
        return f"Average effects of {table_notes.title(first)}, by {by}"
    if len({result.roles.treatment for result in results.values()}) > 1:
        return "Average effects in each analysis"
    if len({result.roles.outcome for result in results.values()}) > 1:
        return f"Average effects of {phrase(first, first.roles.treatment)} on each outcome"
    return f"Average effects of {table_notes.title(first)} in each analysis"


def _comparison_notes(results: Mapping[Any, Result], headings: list[str]) -> str:
    grouping = comparison.grouping_of(results)
    if grouping is None:
        return comparison.holm_note(results)
    names = _names_of_groups(next(iter(results.values())), grouping)
    left_out = [names.level(grouping.column, level) for level in grouping.left_out]
    test = {
        1: "",
        2: f"The difference is {headings[-1]} less {headings[0]}.",
    }.get(len(results), "The p-value tests that the groups which have an estimate are equal.")
    return joined(
        "Each group is analysed apart.",
        test,
        "The test allows for clusters that span groups." if test and grouping.whole else "",
        "A test is blank where too few groups have an estimate, or there are too few clusters for so many groups."
        if any(math.isnan(each.p_value) for each in comparison.group_differences(results).values())
        else "",
        f"The {grouping.n_missing:,} rows in no group are left out." if grouping.n_missing else "",
        f"These groups could not be analysed: {listed(left_out)}." if grouping.left_out else "",
    )
