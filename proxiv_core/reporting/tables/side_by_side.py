"""Several results as a paper prints them: the main table with a column for each, and their warnings."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from proxiv_core.formatting import capitalised, joined, listed
from proxiv_core.inference.group_differences import Difference, Grouping
from proxiv_core.reporting.tables import comparison, paper_tables
from proxiv_core.reporting.tables.journal_table import NONE, JournalTable, TextRow, estimate_cells, p_cell, text_frame
from proxiv_core.reporting.text import supposition, table_notes
from proxiv_core.reporting.text.worded_warnings import warnings_of_several
from proxiv_core.result import Result
from proxiv_core.study.names import Names

# A judgement. Where a heading has more characters, the columns are numbered, so that the notes can name them briefly.
_LONGEST_HEADING = 24
# The quantities whose intervals get a row of their own, with their short names.
_WITH_INTERVAL = {"late": "LATE", "ate": "ATE", "risk_ratio": "Risk ratio"}
_HOLM_COLUMNS = {"late": "late_p_holm", "ate": "p_holm"}
_WITHOUT_ESTIMATE = {"set": "set only", "bounds": "bounds only"}


def main_table(results: Mapping[Any, Result], analyses: comparison.Analyses = None) -> JournalTable:
    """The main table with a column for each group, outcome or run. Groups get a test of their difference."""
    runs = list(results.values())
    compared = comparison.comparison_table(results, analyses)
    differences = comparison.group_differences(results)
    test_headings = []
    if differences:
        test_headings = ["Difference", "p-value"] if len(runs) == 2 else ["p-value"]
    untested = [""] * len(test_headings)

    rows: list[TextRow] = []
    cells_by_run = [paper_tables.main_cells(result) for result in runs]
    for key, label in paper_tables.QUANTITIES.items():
        if not any(key in cells for cells in cells_by_run):
            continue
        figures = [cells.get(key, [NONE] * 3) for cells in cells_by_run]
        estimates = [_estimate_cell(result, key, cells) for result, cells in zip(runs, figures, strict=True)]
        tests = _test_cells(runs, key, differences[key]) if key in differences else untested
        rows.append((label, estimates + tests))
        rows += [(label, cells + untested) for label, cells in _rows_under(key, runs, figures, compared)]
    rows += [(label, cells + untested) for label, cells in _count_rows(runs)]

    headings = headings_of(results)
    names_in_notes = headings
    all_headings = headings + test_headings
    if len(set(all_headings)) < len(all_headings) or max(map(len, headings)) > _LONGEST_HEADING:
        names_in_notes = [f"({number})" for number in range(1, len(runs) + 1)]
        headings = [joined(number, heading) for number, heading in zip(names_in_notes, headings, strict=True)]
    differ_by_choices = not differences and "p_holm" not in compared
    what_differs = list(compared["differs"]) if differ_by_choices else [""] * len(runs)
    notes = _notes(results, names_in_notes, what_differs)
    return JournalTable(_caption(results), text_frame(rows, headings + test_headings), notes, is_stacked=True)


def _estimate_cell(result: Result, key: str, figures: Sequence[str]) -> str:
    """An estimate with its standard error in parentheses. `figures` are its `main_cells`."""
    estimate, std_error, _ = figures
    kind = result.table()["kind"].get(key, "estimate")
    if kind != "estimate":
        return _WITHOUT_ESTIMATE[kind]
    if std_error == NONE or key == "risk_ratio":
        return estimate
    return f"{estimate} ({std_error})"


def _test_cells(runs: Sequence[Result], key: str, difference: Difference) -> list[str]:
    """The p-value of the test that the groups are equal; and before it, for two groups, their difference."""
    p_value = p_cell(difference.p_value)
    if len(runs) > 2:
        return [p_value]
    if difference.contrast is None:
        return [NONE, p_value]
    words, precision = paper_tables.scale_of(runs[0], key)
    estimate, std_error, _ = estimate_cells(difference.contrast, words, precision)
    return [f"{estimate} ({std_error})", p_value]


def _rows_under(key: str, runs: Sequence[Result], figures: list[list[str]], compared: pd.DataFrame) -> list[TextRow]:
    """The rows that follow a quantity's estimates: its intervals, its Holm p-values, and any suppositions."""
    if key not in _WITH_INTERVAL:
        return []
    name = _WITH_INTERVAL[key]
    rows = [(f"{name}, 95% interval", [interval for _, _, interval in figures])]
    holm_column = _HOLM_COLUMNS.get(key)
    if holm_column in compared and compared[holm_column].notna().any():
        rows.append((f"{name}, Holm p-value", [p_cell(p_value) for p_value in compared[holm_column]]))
    if key == "ate" and any(result.supposition for result in runs):
        supposed = [paper_tables.supposed_cells(result) for result in runs]
        rows.append((supposition.LABEL, [figure for figure, _ in supposed]))
        rows.append(("Its 95% interval", [interval for _, interval in supposed]))
    return rows


def _count_rows(runs: Sequence[Result]) -> list[TextRow]:
    """The rows at the table's foot. One that applies to no run is left out."""
    counts_by_run = []
    for result in runs:
        n_in_regressions = result.regressions.coefficients["itt"].n
        observations = {
            "Observations": f"{result.n_used:,}",
            "Observations in the regressions": NONE if n_in_regressions == result.n_used else f"{n_in_regressions:,}",
        }
        counts_by_run.append(observations | paper_tables.design_counts(result))
    rows = [(label, [counts[label] for counts in counts_by_run]) for label in counts_by_run[0]]
    return [(label, cells) for label, cells in rows if any(cell != NONE for cell in cells)]


def _notes(results: Mapping[Any, Result], names: list[str], what_differs: list[str]) -> list[str]:
    """A paragraph on what all the columns share, and then those on only some, which go by `names`."""
    notes_by_column = {}
    for name, result, differs in zip(names, results.values(), what_differs, strict=True):
        notes_by_column[name] = [*table_notes.main_notes(result), table_notes.why_tsls_differs(result)]
        if differs:
            notes_by_column[name].append(f"What differs is {differs}.")
    shared, *others = table_notes.merged(notes_by_column)
    grouping = comparison.grouping_of(results)
    on_comparing = _note_on_groups(results, grouping, names) if grouping else comparison.holm_note(results)
    return [joined("Standard errors are in parentheses.", on_comparing, shared), *others]


def _note_on_groups(results: Mapping[Any, Result], grouping: Grouping, headings: list[str]) -> str:
    sentences = ["Each group is analysed separately."]
    if len(results) == 2:
        sentences.append(f"The difference is {headings[1]} less {headings[0]}.")
    elif len(results) > 2:
        sentences.append("The p-value tests that the groups which have an estimate are equal.")
    if len(results) > 1 and grouping.whole:
        sentences.append("The test allows for clusters that span groups.")
    if any(math.isnan(test.p_value) for test in comparison.group_differences(results).values()):
        sentences.append(
            "A test is blank where too few groups have an estimate, or there are too few clusters for so many groups."
        )
    if grouping.n_missing:
        sentences.append(f"The {grouping.n_missing:,} rows in no group are left out.")
    if grouping.left_out:
        names = _names_of_groups(next(iter(results.values())), grouping)
        left_out = listed(names.level(grouping.column, level) for level in grouping.left_out)
        sentences.append(f"These groups could not be analysed: {left_out}.")
    return joined(*sentences)


def _caption(results: Mapping[Any, Result]) -> str:
    first = next(iter(results.values()))
    if grouping := comparison.grouping_of(results):
        column = _names_of_groups(first, grouping).phrase(grouping.column)
        return f"Average effects of {table_notes.treatment_on_outcome(first)}, by {column}"
    if len({result.roles.treatment for result in results.values()}) > 1:
        return "Average effects in each analysis"
    if len({result.roles.outcome for result in results.values()}) > 1:
        return f"Average effects of {table_notes.phrase(first, first.roles.treatment)} on each outcome"
    return f"Average effects of {table_notes.treatment_on_outcome(first)} in each analysis"


def headings_of(results: Mapping[Any, Result]) -> list[str]:
    """What each result is called in print: a group by its column and level, an outcome by its label, a run by name."""
    grouping = comparison.grouping_of(results)
    headings = []
    for key, result in results.items():
        if grouping:
            headings.append(_names_of_groups(result, grouping).group(grouping.column, key))
        elif key == result.roles.outcome:
            headings.append(table_notes.label(result, key))
        else:
            headings.append(str(key))
    return headings


def with_headings(results: Mapping[Any, Result]) -> list[tuple[str, Result]]:
    """Each result after its heading. These are pairs, since two results may have the same heading."""
    return list(zip(headings_of(results), results.values(), strict=True))


def _names_of_groups(result: Result, grouping: Grouping) -> Names:
    """The result's names, with the label of the column that forms the groups, which need have no role."""
    return Names.of(result.roles, {grouping.column: grouping.label})


def warnings_table(results: Mapping[Any, Result]) -> JournalTable:
    """The warnings of one result or several, for a file in which only tables are printed.

    A remedy is printed only if the app and the command word it alike. Otherwise it is about working ProxIV, and does
    not belong in a paper.
    """
    in_the_app = warnings_of_several(with_headings(results), "app")
    at_the_command = warnings_of_several(with_headings(results), "command")
    rows = []
    for warning, same_warning in zip(in_the_app, at_the_command, strict=True):
        remedy = warning.remedy if warning.remedy == same_warning.remedy else ""
        heading = warning.heading if len(results) > 1 else replace(warning, where="").heading
        text = joined(f"{capitalised(warning.gist)}.", warning.cause, remedy)
        for result in results.values():
            text = table_notes.with_file_labels(result, text)
        rows.append((heading, [text]))
    return JournalTable("Warnings and notes", text_frame(rows, [""]), [], is_prose=True)
