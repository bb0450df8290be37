"""The one way in which a table becomes CSV, so that a spreadsheet reads it as it was meant."""

import re
from collections.abc import Iterable
from dataclasses import replace

import pandas as pd

from proxiv_core.reporting.tables.journal_table import JournalTable

_STARTS_A_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_SIGNED_NUMBER = re.compile(r"[-+](\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_TYPESET_NEGATIVE = re.compile(r"−[\d,.]+")


def csv_text(table: pd.DataFrame, index: bool = True, header: bool = True) -> str:
    """The table at full precision. Text that would be run as a formula, such as =1+1 or +ve, gets an apostrophe."""
    safe = table.rename(index=_never_a_formula, columns=_never_a_formula)
    safe = safe.rename_axis(index=[_never_a_formula(name) for name in table.index.names])
    for position, dtype in enumerate(table.dtypes):
        if not pd.api.types.is_numeric_dtype(dtype):
            column = safe.iloc[:, position].astype(object)
            safe.isetitem(position, column.map(_never_a_formula))
    return safe.to_csv(index=index, header=header, lineterminator="\n")


def tables_as_csv(elements: Iterable[object]) -> str:
    """A document's tables as they are printed, one under another, each with its caption and notes."""
    tables = [element for element in elements if isinstance(element, JournalTable)]
    rows: list[list[str]] = []
    for number, table in enumerate(tables, 1):
        # A spreadsheet would take a standard error in parentheses, alone in its cell, for a negative number.
        unstacked = replace(table, is_stacked=False)
        rows.append([f"Table {number}. {table.caption}"])
        rows += [[_as_number(cell) for cell in row] for row in unstacked.rows if any(row)]
        rows += [[note] for note in table.notes]
        rows.append([])
    width = max(map(len, rows))
    padded = [row + [""] * (width - len(row)) for row in rows]
    return csv_text(pd.DataFrame(padded), index=False, header=False)


def csv_bytes(text: str) -> bytes:
    """CSV text for a file. Excel garbles whatever is not ASCII unless there is a byte-order mark; pandas skips it."""
    encoding = "ascii" if text.isascii() else "utf-8-sig"
    return text.encode(encoding, errors="replace")


def _as_number(cell: str) -> str:
    """Write a lone negative figure as a spreadsheet expects it. With a typeset minus sign it would be read as text."""
    if _TYPESET_NEGATIVE.fullmatch(cell):
        return cell.replace("−", "-").replace(",", "")
    return cell


def _never_a_formula(value: object) -> object:
    if not isinstance(value, str):
        return value
    if _STARTS_A_FORMULA.match(value) and not _SIGNED_NUMBER.fullmatch(value):
        value = f"'{value}"
    # A lone carriage return is not quoted by every Python, and would start a new row.
    return value.replace("\r", "\n")
