"""Makes a table from rows of text cells, whether they came from delimited text or from a sheet."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from proxiv_core.errors import InputError
from proxiv_core.tables.cells import convert_columns
from proxiv_core.tables.header import SAMPLE_ROWS, find_header
from proxiv_core.tables.limits import MAX_ROWS, check_shape
from proxiv_core.tables.notes import Notes, counted
from proxiv_core.tables.numerals import TRUE_NUMBER
from proxiv_core.tables.options import WHITESPACE, ReadOptions
from proxiv_core.tables.stray_rows import drop_empty_rows, drop_footer, drop_second_header
from proxiv_core.tables.tidying import unique_names

_BATCH_CELLS = 200_000
# Excel leaves the last, empty cells out of a CSV file for blocks of this many rows.
_EXCEL_BLOCK_ROWS = 16


def grid_to_table(rows: Iterator[list[str]], options: ReadOptions, notes: Notes) -> tuple[pd.DataFrame, ReadOptions]:
    sample = list(islice(rows, min(options.header_row or 0, MAX_ROWS) + SAMPLE_ROWS))
    check_shape(0, max(map(len, sample), default=0))
    header_row = find_header(sample, options.header_row, notes)
    body = sample[header_row:]
    header = sample[header_row - 1] if header_row else [""] * max(map(len, body))
    header = [cell.strip() for cell in header]
    if _has_row_names(header, body):
        header = ["", *header]
        like_r = options.delimiter != "," and all(row[0].isdigit() for row in body if any(row))
        (notes.add if like_r else notes.caution)(
            "Each row has one value more than the header, so the first was read as a row name, as R writes "
            "them. If it is not, add the missing column name to the file."
        )
    cells, lengths = _collect(chain(body, rows), len(header), header_row + 1)
    _refuse_rows(lengths[lengths > len(header)], len(header))
    cells = drop_footer(drop_empty_rows(cells, header, notes), notes)
    if cells.empty:
        raise InputError("The file has column names but no rows of data. Check the file, and header_row.")
    _check_short_rows(lengths.loc[cells.index], header, options, notes)
    cells = drop_second_header(_name_columns(cells, header, notes), notes)
    table, style = convert_columns(cells, options, notes)
    return table, replace(options, header_row=header_row, decimal=style.decimal, thousands=style.thousands)


def _has_row_names(header: list[str], body: list[list[str]]) -> bool:
    """R writes a distinct name before each row, and no heading above those names."""
    rows = [row for row in body if any(row)]
    return (
        all(header)
        and all(len(row) == len(header) + 1 for row in rows)
        and any(row[-1].strip() for row in rows)
        and len({row[0] for row in rows}) == len(rows)
    )


def _collect(rows: Iterator[list[str]], width: int, first_number: int) -> tuple[pd.DataFrame, pd.Series]:
    """The trimmed cells, and each row's length as written, both indexed by row number in the file."""
    chunks: list[list[pa.Array]] = [[] for _ in range(width)]
    lengths: list[int] = []
    while batch := list(islice(rows, max(_BATCH_CELLS // width, 200))):
        check_shape(len(lengths) + len(batch), width)
        for row in batch:
            length = len(row)
            if length != width:
                lengths.append(length if any(map(str.strip, row[width:])) else min(length, width))
                row[:] = row[:width] + [""] * (width - length)
            else:
                lengths.append(length)
        flat = pc.utf8_trim_whitespace(pa.array(list(chain.from_iterable(batch)), pa.large_string()))
        for position, chunk in enumerate(chunks):
            chunk.append(flat.take(np.arange(position, len(flat), width)))
    index = pd.RangeIndex(first_number, first_number + len(lengths))
    columns = (pd.array(pa.chunked_array(chunk, pa.large_string()), dtype="str") for chunk in chunks)
    return pd.DataFrame(dict(enumerate(columns)), index=index), pd.Series(lengths, index=index, dtype="int64")


def _refuse_rows(lengths: pd.Series, width: int) -> None:
    if not lengths.empty:
        raise InputError(
            f"Row {lengths.index[0]:,} has {counted(lengths.iloc[0], 'value')}, but the header has "
            f"{counted(width, 'column')}. Put quotation marks around values that contain the delimiter and "
            "write NA for missing ones, or set delimiter and header_row."
        )


def _check_short_rows(lengths: pd.Series, header: list[str], options: ReadOptions, notes: Notes) -> None:
    named = max((position + 1 for position, name in enumerate(header) if name), default=len(header))
    short = lengths[lengths < named]
    if options.delimiter in (" ", WHITESPACE):  # nothing shows which value such a row lacks
        _refuse_rows(short, len(header))
    if not short.empty:
        routine = short.value_counts().min() >= _EXCEL_BLOCK_ROWS
        (notes.add if routine else notes.caution)(
            f"Found {counted(len(short), 'row')} with fewer values than the header, first row "
            f"{short.index[0]:,}, and took the last values as missing."
            + ("" if routine else " Check that the file is not cut off.")
        )


def _name_columns(cells: pd.DataFrame, header: list[str], notes: Notes) -> pd.DataFrame:
    kept = [position for position, name in enumerate(header) if name or (cells[position] != "").any()]
    if len(kept) < len(header):
        notes.add(f"Skipped {counted(len(header) - len(kept), 'empty column')}.")
    if not header[kept[0]] and any(header) and _counts_rows(cells[kept[0]]):
        notes.add("Left out the first column, which has no name and only numbers the rows.")
        kept = kept[1:]
    names = unique_names([header[position].removeprefix(TRUE_NUMBER) for position in kept], notes)
    return cells[kept].set_axis(names, axis="columns")


def _counts_rows(column: pd.Series) -> bool:
    texts = column.str.removeprefix(TRUE_NUMBER)
    if texts.iloc[0] not in ("0", "1"):
        return False
    return bool((texts == pd.Series(np.arange(len(texts)) + int(texts.iloc[0]), texts.index).astype("str")).all())
