"""Finds the row that holds the column names, below any titles, and any rows of wording under it."""

import re
from statistics import median_low

from proxiv_core.tables.notes import Notes, by_option, counted, listing, refusal
from proxiv_core.tables.numerals import TRUE_NUMBER, looks_numeric
from proxiv_core.tables.options import MISSING_SPELLINGS, PLACEHOLDERS
from proxiv_core.tables.surveys import tool_of

SAMPLE_ROWS = 300
_NO_VALUE = MISSING_SPELLINGS | PLACEHOLDERS
_UNIT = re.compile(r"[(\[]\D*[)\]]")
_IMPORT_ID = re.compile(r"""\{["']ImportId["']:""")


def find_header(sample: list[list[str]], chosen: int | None, notes: Notes) -> int:
    """The header's row number, counted from 1, given the first rows of the file."""
    rows = {number: row for number, row in enumerate(sample, start=1) if any(row)}
    if not rows:
        raise refusal("no_rows", "The table is empty.", "Choose a file or sheet that has column names and data.")
    if chosen is not None:
        if chosen and chosen not in rows:
            remedy = by_option("To give the row of names,", "header_row")
            raise refusal("no_header", f"Row {chosen:,} is empty or past the end.", remedy)
        return chosen
    first = min(rows)
    is_export = tool_of(rows[first]) or any(map(_IMPORT_ID.match, rows.get(first + 2, ())))
    number = first if is_export else _likeliest_header(rows)
    _check_names(number, [cell for cell in rows[number] if cell], notes)
    if above := [row for earlier, row in rows.items() if earlier < number]:
        cause = f"The column names are in row {number}; skipped {counted(len(above), 'row')} above it."
        if any(sum(map(bool, row)) > 1 for row in above):
            notes.caution("rows_above", cause, by_option("If that is wrong,", "header_row"))
        else:
            notes.add(cause)
    return number


def wording_rows(header: list[str], body: list[list[str]], header_row: int, notes: Notes) -> tuple[list[str], int]:
    """The questions or units that stand under the names, and how many rows to skip for them."""
    rows = {count: row for count, row in enumerate(body[:40], start=1) if any(cell.strip("-=") for cell in row)}
    if not rows or not header_row:
        return [], 0
    (count, top), *below = rows.items()
    ids = [number for number, row in [(count, top), *below[:1]] if any(map(_IMPORT_ID.match, row))]
    if ids or (tool_of(header) == "Qualtrics" and {"Start Date", "Response ID"} & set(top)):
        notes.add("This is a Qualtrics export. The wording of its questions labels the columns.")
        return ([] if ids == [count] else top), max([count, *ids])
    if top == header or any(map(looks_numeric, top)):
        return [], 0
    tops = [cell for place, cell in enumerate(top) if all_numbers([row[place] for _, row in below if place < len(row)])]
    words = [cell for cell in (top if any(map(_UNIT.fullmatch, top)) else tops) if cell.casefold() not in _NO_VALUE]
    if not words or len(tops) < 2:
        return [], 0
    cause = f"Left out row {header_row + count:,}, which has words ({listing(words, 3)}) above columns of numbers."
    remedy = by_option("They label the columns. If they are the names,", "header_row", value=str(header_row + count))
    notes.caution("second_header", cause, remedy)
    return top, count


def all_numbers(cells: list[str]) -> bool:
    values = [cell for cell in cells if cell.casefold() not in _NO_VALUE]
    return len(values) >= 3 and all(map(looks_numeric, values))


def _likeliest_header(rows: dict[int, list[str]]) -> int:
    body = list(rows.values())[len(rows) // 2 :]
    used = {position for row in body for position, cell in enumerate(row) if cell}
    width = median_low(map(len, body))
    filled = {number: sum(bool(row[i]) for i in used if i < len(row)) for number, row in rows.items()}
    usual = median_low(sum(map(bool, row)) for row in body)
    data = {number for number, row in rows.items() if any(map(is_value, row))}
    first_data = min((number for number in data if filled[number] >= usual), default=None)
    wide = [number for number in rows if filled[number] > usual / 2]
    if first_data is None:
        return wide[0]
    # R leaves the column of row names without a heading.
    above = [number for number in rows if number < first_data and filled[number] >= max(usual / 2, min(usual, 2))]
    return max(
        above,
        key=lambda number: (
            abs(len(rows[number]) - width) <= 1,
            filled[number] - sum(map(is_value, rows[number])) / 2,
            not rows[number][0].startswith("#"),
            number + 1 in rows,
        ),
        default=first_data,
    )


def is_value(cell: str) -> bool:
    return bool(cell) and (looks_numeric(cell) or cell.casefold() in MISSING_SPELLINGS)


def _check_names(number: int, names: list[str], notes: Notes) -> None:
    numeric = [name.removeprefix(TRUE_NUMBER) for name in names if looks_numeric(name)]
    remedy = by_option("If the file has no column names,", "header_row", value="0")
    if numeric and all(map(is_value, names)):
        raise refusal("no_header", f"Row {number} holds numbers ({listing(numeric, 3)}), not column names.", remedy)
    if numeric:
        cause = f"Row {number} gave the column names, but has numbers ({listing(numeric, 3)})."
        notes.caution("numeric_names", cause, remedy)
