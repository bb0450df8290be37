"""Reads a sheet of an Excel or OpenDocument workbook."""

from dataclasses import replace

import pandas as pd

from proxiv_core.tables.grid import grid_to_table
from proxiv_core.tables.isolation import run_worker
from proxiv_core.tables.notes import Notes
from proxiv_core.tables.numerals import TRUE_NUMBER
from proxiv_core.tables.options import ReadOptions, choose_sheet


def read_sheet(data: bytes, options: ReadOptions, notes: Notes) -> tuple[pd.DataFrame, ReadOptions, list[str]]:
    answer = run_worker("workbook", data, options)
    sheet = choose_sheet(answer["sheets"], options.sheet, answer["sheet"], notes)
    if answer["merged"]:
        notes.add("Cells merged down a column give their value to each row that they span.")
    rows = ([_as_text(cell) for cell in row] for row in answer["rows"])
    table, options = grid_to_table(rows, replace(options, sheet=sheet), notes)
    return table, options, answer["sheets"]


def _as_text(cell: str | float) -> str:
    return cell if isinstance(cell, str) else TRUE_NUMBER + repr(cell).removesuffix(".0")
