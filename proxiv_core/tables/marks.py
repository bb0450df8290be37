"""Settles each column's decimal mark.

A column's own cells decide. Only where they cannot, as when all are like 1.234, does the rest of the file count.
"""

from dataclasses import replace
from typing import Any

import pandas as pd

from proxiv_core.tables.cells import Cells
from proxiv_core.tables.notes import Notes, by_option, listing, refusal
from proxiv_core.tables.numerals import OTHER_MARK
from proxiv_core.tables.options import ReadOptions

_MANY_FRACTIONS = 8
_NAMES = {",": "commas", ".": "points", " ": "spaces", "'": "apostrophes"}


def convert(
    texts: list[Cells],
    columns: dict[str, Any],
    decimals: dict[str, str],
    usual: str | None,
    options: ReadOptions,
    notes: Notes,
) -> ReadOptions:
    """Adds `texts` to `columns`, whose marks are in `decimals`. `usual` is the mark that goes with this kind of file.

    The options returned name the marks, if one pair of them reads every column as it was read here.
    """
    doubtful = []
    for cells in texts:
        if not cells.decimals:
            columns[cells.name] = cells.as_text()
        elif len(cells.decimals) > 1 and len(cells.marked):
            doubtful.append(cells)
        else:
            columns[cells.name] = cells.as_numbers(cells.decimals[0])
            if len(cells.marked):
                decimals[cells.name] = cells.decimals[0]
    told = {*(options.column_types or ()), *(cells.name for cells in texts if cells.may_be_codes)}
    shown = {name: mark for name, mark in decimals.items() if name not in told and columns[name].dtype.kind in "if"}
    commas = [name for name, mark in shown.items() if mark == ","]
    if commas and not options.decimal_of() and (options.delimiter == "," or len(commas) < len(shown)):
        cause = f"The commas in {listing(commas)} were read as decimal marks."
        notes.caution("decimal_commas", cause, by_option("If they are not,", "column_types", commas[0], "text"))
    sure = {mark for name, mark in shown.items() if doubtful and _is_measured(pd.Series(columns[name]))}
    for cells in doubtful:
        decimals[cells.name] = _settle(cells, set(shown.values()), sure, usual, notes)
        columns[cells.name] = cells.as_numbers(decimals[cells.name])
    numeric = [cells for cells in texts if cells.decimals]
    used = {mark for cells in numeric for mark in cells.separators(decimals.get(cells.name, "."))}
    marks = set(decimals.values()) or {"."}
    if "," in marks:
        notes.add(f"{'Numbers' if len(marks) == 1 else 'Some numbers'} have decimal commas.")
    if used:
        notes.add(f"Thousands are separated by {' and '.join(sorted(_NAMES[mark] for mark in used))}.")
    if told or len(marks) > 1:
        return options
    thousands = "".join(used) if options.thousands is None and len(used) < 2 else options.thousands
    return replace(options, decimal=options.decimal_of() or marks.pop(), thousands=thousands)


def _is_measured(values: pd.Series) -> bool:
    """Whether its mark is beyond doubt a decimal one, and not part of an ID such as 1.12 or a list such as 1,3."""
    fractions = values[values % 1 > 0]  # none, where the marks were those of 1,234,567
    return fractions.empty or fractions.min() < 1 or fractions.nunique() >= _MANY_FRACTIONS


def _settle(cells: Cells, shown: set[str], sure: set[str], usual: str | None, notes: Notes) -> str:
    example = cells.marked.iloc[0]
    written = "." if "." in example else ","
    if written == usual == ".":
        return "."
    if len(sure) == 1:
        (decimal,) = sure
    elif written == (usual or ".") and (shown or written == "."):
        decimal = written
    elif len(shown) == 1:
        (decimal,) = shown
    else:
        cause = (
            f"Column {cells.name!r} has numbers such as {listing([example])}, and nothing in the file settles "
            "whether that mark separates decimals or thousands."
        )
        raise refusal("ambiguous_mark", cause, by_option("To say whether the decimal mark is '.' or ',',", "decimal"))
    is_agreed = shown == {decimal} and decimal in (written, usual)
    if not is_agreed or not (sure or written == usual):
        cause = f"In column {cells.name!r}, the mark in {example!r} was taken to separate "
        remedy = by_option("If not,", "column_types", cells.name, {".": "point", ",": "comma"}[OTHER_MARK[decimal]])
        notes.caution("guessed_mark", cause + ("decimals." if decimal == written else "thousands."), remedy)
    return decimal
