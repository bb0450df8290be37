"""How large a file may be. The limits are judgements, meant to refuse a file before it exhausts a laptop's memory."""

from proxiv_core.tables.notes import refusal

MAX_FILE_BYTES = 1_000_000_000
MAX_UNPACKED_BYTES = 2_000_000_000
MAX_ROWS = 20_000_000
MAX_COLUMNS = 20_000
MAX_CELLS = 200_000_000

_REMEDY = "Save only the rows and columns that the analysis needs, and try again."


def check_file_size(size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise refusal("too_large", f"The file is over the limit of {MAX_FILE_BYTES / 1e6:,g} MB.", _REMEDY)


def check_unpacked_size(size: int) -> None:
    if size > MAX_UNPACKED_BYTES:
        raise refusal(
            "too_large", f"Unpacked, the file is over the limit of {MAX_UNPACKED_BYTES / 1e6:,g} MB.", _REMEDY
        )


def check_shape(rows: int, columns: int) -> None:
    _check_count(rows, MAX_ROWS, "rows")
    _check_count(columns, MAX_COLUMNS, "columns")
    _check_count(rows * columns, MAX_CELLS, "cells")


def _check_count(count: int, limit: int, unit: str) -> None:
    if count > limit:
        raise refusal("too_large", f"The table is over the limit of {limit:,} {unit}.", _REMEDY)
