"""Decides, across a file's columns, whether a mark separates decimals or thousands.

A column's own cells decide where they can. Only where they cannot, as when all are like 1.234, do the other columns
count, and then the mark that is usual in this kind of file.
"""

from dataclasses import replace
from typing import Any

import pandas as pd

from proxiv_core.tables.cells import Cells
from proxiv_core.tables.notes import Notes, by_option, listing, refusal
from proxiv_core.tables.numerals import OTHER_MARK
from proxiv_core.tables.options import ReadOptions

_MANY_FRACTIONS = 8  # this many distinct ones are measurements, and not IDs such as 1.12 or lists such as 1,3
_MARK_NAMES = {",": "commas", ".": "points", " ": "spaces", "'": "apostrophes"}
_COLUMN_TYPES = {".": "point", ",": "comma"}


def convert_columns(
    text_columns: list[Cells],
    columns: dict[str, Any],
    marks: dict[str, str],
    usual_mark: str | None,
    options: ReadOptions,
    notes: Notes,
) -> ReadOptions:
    """Give each of `text_columns` its type and add it to `columns`, which holds the plain numbers already.

    `marks` has the decimal mark of each column that shows one, and is completed too. The options that are returned name
    the file's marks, if one pair of them would read every column as it was read here.
    """
    ambiguous = []
    for cells in text_columns:
        if not cells.decimal_marks:
            columns[cells.name] = cells.as_text()
        elif cells.with_marks.empty:
            columns[cells.name] = cells.as_numbers(cells.decimal_marks[0])
        elif len(cells.decimal_marks) == 1:
            columns[cells.name] = cells.as_numbers(cells.decimal_marks[0])
            marks[cells.name] = cells.decimal_marks[0]
        else:
            ambiguous.append(cells)

    # A column whose type the user gave, or that may hold codes, says nothing of the file's style.
    exceptions = {*(options.column_types or ()), *(cells.name for cells in text_columns if cells.may_be_codes)}
    evidence = {
        name: mark for name, mark in marks.items() if name not in exceptions and columns[name].dtype.kind in "if"
    }
    _warn_of_unexpected_commas(evidence, options, notes)
    if ambiguous:
        shown_marks = set(evidence.values())
        certain_marks = {mark for name, mark in evidence.items() if _is_measured(pd.Series(columns[name]))}
        for cells in ambiguous:
            marks[cells.name] = _guess_mark(cells, shown_marks, certain_marks, usual_mark, notes)
            columns[cells.name] = cells.as_numbers(marks[cells.name])

    decimal_marks = set(marks.values()) or {"."}
    thousands_marks = set()
    for cells in text_columns:
        if cells.decimal_marks:
            thousands_marks.update(cells.thousands_marks(marks.get(cells.name, ".")))
    _note_marks(decimal_marks, thousands_marks, notes)
    if exceptions or len(decimal_marks) > 1:
        return options
    [decimal] = decimal_marks
    thousands = options.thousands
    if thousands is None and len(thousands_marks) <= 1:
        thousands = "".join(thousands_marks)
    return replace(options, decimal=options.decimal_of() or decimal, thousands=thousands)


def _warn_of_unexpected_commas(marks: dict[str, str], options: ReadOptions, notes: Notes) -> None:
    """Warn of decimal commas in a comma-separated file, or beside columns that have decimal points."""
    with_commas = [name for name, mark in marks.items() if mark == ","]
    are_unexpected = options.delimiter == "," or len(with_commas) < len(marks)
    if with_commas and are_unexpected and not options.decimal_of():
        cause = f"The commas in {listing(with_commas)} were read as decimal marks."
        notes.caution("decimal_commas", cause, by_option("If they are not,", "column_types", with_commas[0], "text"))


def _note_marks(decimal_marks: set[str], thousands_marks: set[str], notes: Notes) -> None:
    if decimal_marks == {","}:
        notes.add("Numbers have decimal commas.")
    elif "," in decimal_marks:
        notes.add("Some numbers have decimal commas.")
    if thousands_marks:
        names = sorted(_MARK_NAMES[mark] for mark in thousands_marks)
        notes.add(f"Thousands are separated by {' and '.join(names)}.")


def _is_measured(values: pd.Series) -> bool:
    """Whether a column's marks are beyond doubt those of numbers, and not part of an ID or of a list."""
    fractions = values[values % 1 > 0]  # there are none where the marks were those of 1,234,567
    return fractions.empty or fractions.min() < 1 or fractions.nunique() >= _MANY_FRACTIONS


def _guess_mark(
    cells: Cells, shown_marks: set[str], certain_marks: set[str], usual_mark: str | None, notes: Notes
) -> str:
    """The decimal mark of a column that is numbers under either. It warns unless the evidence is good and agrees.

    `shown_marks` are the decimal marks of the other columns, and `certain_marks` those of the measured ones among them.
    """
    example = cells.with_marks.iloc[0]
    written_mark = "." if "." in example else ","
    if written_mark == usual_mark == ".":
        return "."
    if len(certain_marks) == 1:
        [decimal] = certain_marks
    elif written_mark == "." and usual_mark is None:
        decimal = "."
    elif written_mark == usual_mark and shown_marks:
        decimal = written_mark
    elif len(shown_marks) == 1:
        [decimal] = shown_marks
    else:
        cause = (
            f"Column {cells.name!r} has numbers such as {listing([example])}, and nothing in the file settles "
            "whether that mark separates decimals or thousands."
        )
        raise refusal("ambiguous_mark", cause, by_option("To say whether the decimal mark is '.' or ',',", "decimal"))

    all_agree = shown_marks == {decimal} and decimal in (written_mark, usual_mark)
    evidence_is_good = bool(certain_marks) or written_mark == usual_mark
    if not (all_agree and evidence_is_good):
        separated = "decimals" if decimal == written_mark else "thousands"
        cause = f"In column {cells.name!r}, the mark in {example!r} was taken to separate {separated}."
        remedy = by_option("If not,", "column_types", cells.name, _COLUMN_TYPES[OTHER_MARK[decimal]])
        notes.caution("guessed_mark", cause, remedy)
    return decimal
