"""The one way in which a table becomes CSV, so that a spreadsheet reads it as it was meant."""

import re
from collections.abc import Iterable
from dataclasses import replace

import pandas as pd

from proxiv_core.reporting.tables.journal_table import JournalTable

# What a spreadsheet would run as a formula. A signed number is not one.
_FORMULA = re.compile(r"(?![-+](\d+\.?\d*|\.\d+)([eE][-+]?\d+)?\Z)(\s*[=+\-@]|[\t\r])")


def csv_text(table: pd.DataFrame, index: bool = True, header: bool = True) -> str:
    """The table at full precision. Text that would be run as a formula, such as =1+1 or +ve, gets an apostrophe."""
    safe = table.rename(index=_as_text, columns=_as_text).rename_axis(index=list(map(_as_text, table.index.names)))
    for position, dtype in enumerate(table.dtypes):
        if not pd.api.types.is_numeric_dtype(dtype):
            safe.isetitem(position, safe.iloc[:, position].astype(object).map(_as_text))
    return safe.to_csv(index=index, header=header, lineterminator="\n")


def tables_as_csv(blocks: Iterable[object]) -> str:
    """The tables among the blocks as they are printed, one under another, each with its caption and notes."""
    tables = [block for block in blocks if isinstance(block, JournalTable)]
    lines: list[list[str]] = []
    for number, table in enumerate(tables, 1):
        # A spreadsheet would take a standard error in parentheses, alone in its cell, for a negative number.
        rows = [list(map(_as_number, row)) for row in replace(table, is_stacked=False).rows if any(row)]
        lines += [[f"Table {number}. {table.caption}"], *rows, *([note] for note in table.notes), []]
    width = max(map(len, lines))
    return csv_text(pd.DataFrame([line + [""] * (width - len(line)) for line in lines]), index=False, header=False)


def csv_bytes(text: str) -> bytes:
    """For a file or a download. Without a byte-order mark, Excel garbles whatever is not ASCII; pandas skips it."""
    return text.encode("ascii" if text.isascii() else "utf-8-sig", errors="replace")


def _as_number(cell: str) -> str:
    """A spreadsheet takes a lone figure with a typeset minus sign for text."""
    return cell.replace("−", "-").replace(",", "") if re.fullmatch(r"−[\d,.]+", cell) else cell


def _as_text(value: object) -> object:
    if not isinstance(value, str):
        return value
    # A lone carriage return is not quoted by every Python, and would start a new row.
    return ("'" + value if _FORMULA.match(value) else value).replace("\r", "\n")
