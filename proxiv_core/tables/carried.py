"""Keeps the reader's warnings on the table itself, so that every result made from that table can show them.

They are one JSON text in its `attrs`, which pandas copies cheaply to each table made from it, and can save as Parquet.
"""

import ast
import json
import re
from collections.abc import Collection, Iterable
from dataclasses import asdict
from typing import Any

import pandas as pd

from proxiv_core.errors import Caution, Remedy

_ATTRIBUTE = "reading_warnings"
# The readers name the one column that a warning is about as "column 'age'", by its repr.
_NAMED_COLUMN = re.compile(r"""\b[Cc]olumn ('(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")""")
# Each warning's point in a few words, by its code.
GISTS = {
    "bad_bytes": "some of the file's text could not be decoded",
    "bad_date": "{column} holds a value that is not a date",
    "bracketed_numbers": "bracketed numbers in {column} are read as negative",
    "column_left_out": "{column} of the file could not be read",
    "decimal_commas": "commas are read as decimal marks",
    "error_cells": "cells with spreadsheet errors are read as missing",
    "footer": "the file's last rows are left out, as remarks",
    "guessed_encoding": "the file's encoding is a guess",
    "guessed_mark": "the decimal mark in {column} is a guess",
    "merged_ids": "{column} writes one number in different ways",
    "misnamed_file": "the file holds text, despite its name",
    "missing_word": "a word in {column} is read as missing",
    "mixed_units": "{column} mixes units",
    "no_answer_code": "a code for no answer is kept in {column}",
    "numeric_names": "some of the columns' names are numbers",
    "other_sheets": "the file holds other tables too",
    "percent": "{column} is read in percent",
    "placeholder": "a placeholder in {column} is read as missing",
    "repeated_names": "some columns share a name",
    "repeated_records": "the file has several rows for one person",
    "row_names": "each row's first value is read as its name",
    "rows_above": "rows above the columns' names are skipped",
    "second_header": "a second row of headings is left out",
    "short_row": "some rows have too few values",
    "stays_text": "{column} stays text, because of a few cells",
    "test_responses": "the file holds previews, tests or spam",
    "uncalculated_cells": "cells with no stored value are read as missing",
    "ticked_answers": "{column} may hold ticked answers",
}


def gist_of(code: str, cause: str) -> str:
    column = _column_in(cause)
    return GISTS[code].format(column="a column" if column is None else f"'{column}'")


def attach(table: pd.DataFrame, warnings: Iterable[Caution]) -> None:
    entries = [
        {
            "code": warning.code,
            "cause": warning.cause,
            "remedy": asdict(warning.remedy) if warning.remedy else None,
            "column": _column_in(warning.cause),
        }
        for warning in warnings
    ]
    if entries:
        table.attrs[_ATTRIBUTE] = json.dumps(entries)


def mark_as_used(table: pd.DataFrame, column: str) -> None:
    """Record that a step reads this column. Its warnings then bear on every analysis, even if it has no role."""
    entries = _entries(table)
    for entry in entries:
        if entry["column"] == column:
            entry["column"] = None
    if entries:
        table.attrs[_ATTRIBUTE] = json.dumps(entries)


def warnings_of(table: pd.DataFrame, used: Collection[str]) -> list[Caution]:
    """The warnings that a table carries. One about a column that is not `used` is only a note: a survey has dozens."""
    warnings = []
    for entry in _entries(table):
        bears_on_analysis = entry["column"] is None or entry["column"] in used
        remedy = Remedy(**entry["remedy"]) if entry["remedy"] else None
        gist = gist_of(entry["code"], entry["cause"])
        warnings.append(
            Caution(entry["code"], entry["cause"], "caution" if bears_on_analysis else "note", remedy, gist)
        )
    return warnings


def _entries(table: pd.DataFrame) -> list[dict[str, Any]]:
    return json.loads(table.attrs.get(_ATTRIBUTE, "[]"))


def _column_in(cause: str) -> str | None:
    """The one column that a warning is about, or None if it is about the file."""
    match = _NAMED_COLUMN.search(cause)
    return ast.literal_eval(match[1]) if match else None
