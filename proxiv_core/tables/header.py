"""Finds the row that holds the column names, below any titles."""

from statistics import median_low

from proxiv_core.errors import InputError
from proxiv_core.tables.missing import MISSING_SPELLINGS
from proxiv_core.tables.notes import Notes, counted, listing
from proxiv_core.tables.numerals import TRUE_NUMBER, looks_numeric

SAMPLE_ROWS = 300


def find_header(sample: list[list[str]], chosen: int | None, notes: Notes) -> int:
    """The header's row number, counted from 1, given the first rows of the file."""
    cells = ([cell.strip() for cell in row] for row in sample)
    rows = {number: row for number, row in enumerate(cells, start=1) if any(row)}
    if not rows:
        raise InputError("The table is empty. Choose a file or sheet that has column names and data.")
    if chosen is not None:
        if chosen and chosen not in rows:
            raise InputError(f"Row {chosen:,} is empty or past the end. Set header_row to the row of names.")
        return chosen
    number = _likeliest_header(rows)
    _check_names(number, [cell for cell in rows[number] if cell], notes)
    if above := [row for earlier, row in rows.items() if earlier < number]:
        might_be_data = any(sum(map(bool, row)) > 1 for row in above)
        (notes.caution if might_be_data else notes.add)(
            f"The column names are in row {number}; skipped {counted(len(above), 'row')} above it. "
            "If that is wrong, set header_row."
        )
    return number


def _likeliest_header(rows: dict[int, list[str]]) -> int:
    body = list(rows.values())[len(rows) // 2 :]
    used = {position for row in body for position, cell in enumerate(row) if cell}
    width = median_low(map(len, body))
    filled = {number: sum(bool(row[i]) for i in used if i < len(row)) for number, row in rows.items()}
    usual = median_low(sum(map(bool, row)) for row in body)
    data = {number for number, row in rows.items() if any(map(_is_value, row))}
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
            filled[number] - sum(map(_is_value, rows[number])) / 2,
            not rows[number][0].startswith("#"),
            number + 1 in rows,
        ),
        default=first_data,
    )


def _is_value(cell: str) -> bool:
    return bool(cell) and (looks_numeric(cell) or cell.casefold() in MISSING_SPELLINGS)


def _check_names(number: int, names: list[str], notes: Notes) -> None:
    numeric = [name.removeprefix(TRUE_NUMBER) for name in names if looks_numeric(name)]
    remedy = "Set header_row to 0 if the file has no column names, or to the row that has them."
    if numeric and all(map(_is_value, names)):
        raise InputError(f"Row {number} holds numbers ({listing(numeric, 3)}), not column names. {remedy}")
    if numeric:
        notes.caution(f"Row {number} gave the column names, but has numbers ({listing(numeric, 3)}). {remedy}")
