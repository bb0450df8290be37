"""Reads one sheet of an Excel or OpenDocument workbook. Its cells go the same way as those of delimited text."""

from collections.abc import Iterator
from dataclasses import replace

from proxiv_core.tables.batches import Batch, batches_of
from proxiv_core.tables.child_process import run_worker
from proxiv_core.tables.grid import read_grid
from proxiv_core.tables.notes import Notes, counted, listing
from proxiv_core.tables.numerals import TRUE_NUMBER
from proxiv_core.tables.options import ReadOptions
from proxiv_core.tables.tidying import Contents

# The kinds of cell that are read as missing, by their warning's code: how to describe them, and the remedy.
_UNREADABLE_CELLS = {
    "error_cells": ("with an error, such as #DIV/0! or #N/A", "If they should hold values, mend them in the workbook."),
    "uncalculated_cells": ("with a formula but no stored value", "Open the workbook in a spreadsheet, and save it."),
}


def read_sheet(data: bytes, options: ReadOptions, notes: Notes) -> Contents:
    answer = run_worker("workbook", data, options, notes)
    if answer["merged"]:
        notes.add("Cells merged down a column give their value to each row that they span.")
    rows = [[_as_text(cell) for cell in row] for row in answer.pop("rows")]

    def batches(n_skipped: int, width: int) -> Iterator[Batch]:
        return batches_of(iter(rows[n_skipped:]), width, n_skipped + 1)

    contents = read_grid(iter(rows), batches, replace(options, sheet=answer["sheet"]), notes)
    _warn_of_unreadable_cells(answer["lost"], rows, contents.options.header_row or 0, notes)
    return replace(contents, sheets=tuple(answer["sheets"]))


def _as_text(cell: str | float) -> str:
    return cell if isinstance(cell, str) else TRUE_NUMBER + repr(cell).removesuffix(".0")


def _warn_of_unreadable_cells(
    unreadable: list[tuple[int, int, str]], rows: list[list[str]], header_row: int, notes: Notes
) -> None:
    """Warn of those below the header. Each is given as its row and column, counted from 0, and its warning's code."""
    header = dict(enumerate(rows[header_row - 1])) if header_row else {}

    def name_of(column: int) -> str:
        return header.get(column, "").removeprefix(TRUE_NUMBER) or f"column_{column + 1}"

    for code, (description, remedy) in _UNREADABLE_CELLS.items():
        cells = [(row, column) for row, column, cell_code in unreadable if cell_code == code and row >= header_row]
        if not cells:
            continue
        names = dict.fromkeys(name_of(column) for _, column in cells)
        first_row, _ = cells[0]
        cause = (
            f"Found {counted(len(cells), 'cell')} {description}, in {listing(names)}, first in row {first_row + 1:,}. "
            "Such cells are read as missing."
        )
        notes.caution(code, cause, remedy)
