"""Leaves out rows of text cells that are not observations. Rows are indexed by their number in the file."""

import re

import numpy as np
import pandas as pd

from proxiv_core.tables.missing import MISSING_SPELLINGS, PLACEHOLDERS
from proxiv_core.tables.notes import Notes, counted, listing
from proxiv_core.tables.numerals import looks_numeric

_NEARBY_ROWS = 30
_NO_VALUE = MISSING_SPELLINGS | PLACEHOLDERS
_TOTAL = re.compile(r"(?i)(grand )?(totals?|sum|mean|average|summe|gesamt):?")
_UNIT = re.compile(r"[(\[]\D*[)\]]")


def drop_empty_rows(cells: pd.DataFrame, header: list[str], notes: Notes) -> pd.DataFrame:
    empty, repeated = np.ones(len(cells), dtype=bool), np.ones(len(cells), dtype=bool)
    for position, name in enumerate(header):
        empty &= (cells[position].str.strip("-=") == "").to_numpy()  # a ruled line is as good as empty
        repeated &= (cells[position] == name).to_numpy()
    repeated &= ~empty & (sum(map(bool, header)) > 1)
    if empty.any():
        notes.add(f"Skipped {counted(empty.sum(), 'empty row')}.")
    if repeated.any():
        notes.add(f"Skipped {counted(repeated.sum(), 'repeat')} of the row of column names.")
    return cells[~(empty | repeated)] if (empty | repeated).any() else cells


def drop_footer(cells: pd.DataFrame, notes: Notes) -> pd.DataFrame:
    end = len(cells)
    labels: list[str] = []
    while end > max(2, len(cells) - _NEARBY_ROWS) and (label := _footer_label(cells.iloc[:end])):
        labels.insert(0, label)
        end -= 1
    if labels:
        notes.caution(
            f"Left out {counted(len(labels), 'row')} at the end, taken for remarks or totals: "
            f"{listing(labels)}. If that is data, move it up in the file."
        )
    return cells.iloc[:end]


def _footer_label(cells: pd.DataFrame) -> str | None:
    """The text of the last row, if that row is a total or a lone remark."""
    filled = {position: cell for position, cell in cells.iloc[-1].items() if cell}
    position, label = next(iter(filled.items()))
    if looks_numeric(label) or label.casefold() in _NO_VALUE or (cells[position] == label).sum() > 1:
        return None
    if _TOTAL.fullmatch(label):
        return label
    before = cells.iloc[-_NEARBY_ROWS - 1 : -1]
    if len(filled) > 1 or ((before != "").sum(axis=1) > 1).mean() <= 0.5:
        return None
    set_apart = cells.index[-1] - cells.index[-2] > 1
    return label if set_apart or re.search("^#| ", label) or _all_numbers(before[position].tolist()) else None


def drop_second_header(cells: pd.DataFrame, notes: Notes) -> pd.DataFrame:
    """Survey tools and spreadsheets put a row of questions or units under the names."""
    start = cells.iloc[:_NEARBY_ROWS].to_numpy()
    tops = [top for top, *rest in start.T if _all_numbers(rest)]
    words = [top for top in tops if top.casefold() not in _NO_VALUE]
    units = any(map(_UNIT.fullmatch, start[0])) and all(top.casefold() in _NO_VALUE for top in tops)
    words = [top for top in start[0] if top] if units else words
    if not words or len(tops) < 2 or any(map(looks_numeric, start[0])):
        return cells
    notes.caution(
        f"Left out row {cells.index[0]:,}, which has words ({listing(words, 3)}) above columns of numbers. "
        "If it holds the column names, set header_row to it."
    )
    return cells.iloc[1:]


def _all_numbers(cells: list[str]) -> bool:
    values = [cell for cell in cells if cell.casefold() not in _NO_VALUE]
    return len(values) >= 3 and all(map(looks_numeric, values))
