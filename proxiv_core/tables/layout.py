"""Finds the header among a file's first rows, below any titles, and any row of questions or units under it."""

import re
from statistics import median_low

from proxiv_core.tables.notes import Notes, by_option, counted, listing, refusal
from proxiv_core.tables.numerals import TRUE_NUMBER, looks_numeric
from proxiv_core.tables.options import MISSING_SPELLINGS, PLACEHOLDERS
from proxiv_core.tables.survey_exports import tool_of

_NO_VALUE = MISSING_SPELLINGS | PLACEHOLDERS
_UNIT = re.compile(r"[(\[]\D*[)\]]")  # such as (kg)
_IMPORT_ID = re.compile(r"""\{["']ImportId["']:""")  # Qualtrics's third row of headings
_ROWS_JUDGED_UNDER_HEADER = 40
# Fewer numbers than this do not show that a column is numeric, and words above fewer such columns may be a stray row.
_LEAST_NUMBERS = 3
_LEAST_NUMERIC_COLUMNS = 2

# The rows that are not empty, by their numbers in the file.
Rows = dict[int, list[str]]


def is_value(cell: str) -> bool:
    """Whether a cell is a number or a spelling of missing, and so is unlikely to be a name."""
    return bool(cell) and (looks_numeric(cell) or cell.casefold() in MISSING_SPELLINGS)


def all_numbers(cells: list[str]) -> bool:
    """Whether these cells of one column hold several numbers, and nothing else but missing values."""
    values = [cell for cell in cells if cell.casefold() not in _NO_VALUE]
    return len(values) >= _LEAST_NUMBERS and all(map(looks_numeric, values))


def find_header(first_rows: list[list[str]], chosen: int | None, notes: Notes) -> int:
    """The header's row number, counted from 1. `chosen` is the one that the user gave, which is 0 for none."""
    rows = {number: row for number, row in enumerate(first_rows, start=1) if any(row)}
    if not rows:
        raise refusal("no_rows", "The table is empty.", "Choose a file or sheet that has column names and data.")
    if chosen is not None:
        if chosen and chosen not in rows:
            remedy = by_option("To give the row of names,", "header_row")
            raise refusal("no_header", f"Row {chosen:,} is empty or past the end.", remedy)
        return chosen
    first = min(rows)
    is_survey_export = tool_of(rows[first]) or _has_import_ids(rows.get(first + 2, []))
    header_row = first if is_survey_export else _likeliest_header(rows)
    _check_names(header_row, [cell for cell in rows[header_row] if cell], notes)

    if rows_above := [row for number, row in rows.items() if number < header_row]:
        cause = f"The column names are in row {header_row}; skipped {counted(len(rows_above), 'row')} above it."
        are_only_titles = all(_count_filled(row) == 1 for row in rows_above)
        if are_only_titles:
            notes.add(cause)
        else:
            notes.caution("rows_above", cause, by_option("If that is wrong,", "header_row"))
    return header_row


def _likeliest_header(rows: Rows) -> int:
    """Of the rows above the first row of data, the one that is most like a header.

    The later half of the rows is taken to be data, and shows how wide a row is and how many cells it fills.
    """
    data_rows = list(rows.values())[len(rows) // 2 :]
    usual_width = median_low(map(len, data_rows))
    usual_filled = median_low(map(_count_filled, data_rows))
    data_columns = {position for row in data_rows for position, cell in enumerate(row) if cell}
    filled = {
        number: sum(1 for position, cell in enumerate(row) if cell and position in data_columns)
        for number, row in rows.items()
    }
    full_rows_with_values = [
        number for number, row in rows.items() if filled[number] >= usual_filled and any(map(is_value, row))
    ]
    if not full_rows_with_values:  # the table is all words, so the header is its first wide row
        return next(number for number in rows if filled[number] > usual_filled / 2)
    first_data_row = min(full_rows_with_values)

    # A header may leave some columns unnamed, as R does its row names. A title fills only one cell.
    least_filled = max(usual_filled / 2, min(usual_filled, 2))
    candidates = [number for number in rows if number < first_data_row and filled[number] >= least_filled]

    def likeness(number: int) -> tuple[bool, float, bool, bool]:
        row = rows[number]
        has_usual_width = abs(len(row) - usual_width) <= 1
        n_names = filled[number] - sum(map(is_value, row)) / 2  # a number counts as half a name
        is_comment = row[0].startswith("#")
        has_row_directly_below = number + 1 in rows
        return has_usual_width, n_names, not is_comment, has_row_directly_below

    return max(candidates, key=likeness, default=first_data_row)


def _count_filled(row: list[str]) -> int:
    return sum(map(bool, row))


def _has_import_ids(row: list[str]) -> bool:
    return any(map(_IMPORT_ID.match, row))


def _check_names(header_row: int, names: list[str], notes: Notes) -> None:
    """Refuse a header that is all numbers, and warn of one that has some."""
    numbers = [name.removeprefix(TRUE_NUMBER) for name in names if looks_numeric(name)]
    if not numbers:
        return
    remedy = by_option("If the file has no column names,", "header_row", value="0")
    if all(map(is_value, names)):
        raise refusal("no_header", f"Row {header_row} holds numbers ({listing(numbers, 3)}), not column names.", remedy)
    cause = f"Row {header_row} gave the column names, but has numbers ({listing(numbers, 3)})."
    notes.caution("numeric_names", cause, remedy)


def find_labels(header: list[str], body: list[list[str]], header_row: int, notes: Notes) -> tuple[list[str], int]:
    """The questions or units that stand under the header, if any, and how many rows of `body` to skip for them."""
    # Rows are counted from the header here. Empty ones and ruled lines are passed over.
    rows = {
        count: row
        for count, row in enumerate(body[:_ROWS_JUDGED_UNDER_HEADER], start=1)
        if any(cell.strip("-=") for cell in row)
    }
    if not rows or not header_row:
        return [], 0
    first = min(rows)
    first_row, *rows_below = rows.values()

    import_id_rows = [count for count in list(rows)[:2] if _has_import_ids(rows[count])]
    has_qualtrics_wording = tool_of(header) == "Qualtrics" and {"Start Date", "Response ID"} & set(first_row)
    if import_id_rows or has_qualtrics_wording:
        notes.add("This is a Qualtrics export. The wording of its questions labels the columns.")
        labels = [] if import_id_rows == [first] else first_row
        return labels, max([first, *import_id_rows])

    if first_row == header:
        return [], 0
    words = _words_above_numbers(first_row, rows_below)
    if not words:
        return [], 0
    cause = f"Left out row {header_row + first:,}, which has words ({listing(words, 3)}) above columns of numbers."
    remedy = by_option("They label the columns. If they are the names,", "header_row", value=str(header_row + first))
    notes.caution("second_header", cause, remedy)
    return first_row, first


def _words_above_numbers(row: list[str], rows_below: list[list[str]]) -> list[str]:
    """The words that show a row to be a second header: it has no numbers, but stands above several numeric columns."""
    if any(map(looks_numeric, row)):
        return []
    above_numbers = []
    for position, cell in enumerate(row):
        column = [below[position] for below in rows_below if position < len(below)]
        if all_numbers(column):
            above_numbers.append(cell)
    if len(above_numbers) < _LEAST_NUMERIC_COLUMNS:
        return []
    is_row_of_units = any(map(_UNIT.fullmatch, row))
    cells = row if is_row_of_units else above_numbers
    return [cell for cell in cells if cell.casefold() not in _NO_VALUE]
