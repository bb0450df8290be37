"""Makes a table from rows of text cells, whether they came from delimited text or from a sheet."""

import re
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
from proxiv_core.tables.missing import MISSING_SPELLINGS, PLACEHOLDERS
from proxiv_core.tables.notes import Notes, counted, listing
from proxiv_core.tables.numerals import TRUE_NUMBER, looks_numeric
from proxiv_core.tables.options import WHITESPACE, ReadOptions
from proxiv_core.tables.tidying import unique_names

_BATCH_CELLS = 200_000
_MAX_FOOTER_ROWS = 20
_TOTAL = re.compile(r"(?i)(grand )?(totals?|sum|mean|average|summe|gesamt):?")


def grid_to_table(
    rows: Iterator[list[str]], options: ReadOptions, notes: Notes
) -> tuple[pd.DataFrame, ReadOptions]:
    sample = list(islice(rows, min(options.header_row or 0, MAX_ROWS) + SAMPLE_ROWS))
    check_shape(0, max(map(len, sample), default=0))
    header_row = find_header(sample, options.header_row, notes)
    body = sample[header_row:]
    header = sample[header_row - 1] if header_row else [""] * max(map(len, body))
    header = [cell.strip() for cell in header]
    if _has_row_names(header, body):
        header = ["", *header]
    cells, lengths = _collect(chain(body, rows), len(header), header_row + 1)
    cells = _drop_footer(_drop_empty_rows(cells, header, notes), notes)
    if cells.empty:
        raise InputError("The file has column names but no rows of data. Check the file, and header_row.")
    named = max((position + 1 for position, name in enumerate(header) if name), default=0)
    _check_lengths(lengths.loc[cells.index], named, len(header), options, notes)
    cells = _drop_second_header(_name_columns(cells, header, notes), notes)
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


def _drop_empty_rows(cells: pd.DataFrame, header: list[str], notes: Notes) -> pd.DataFrame:
    empty, repeated = np.ones(len(cells), dtype=bool), np.ones(len(cells), dtype=bool)
    for position, name in enumerate(header):
        empty &= (cells[position] == "").to_numpy()
        repeated &= (cells[position] == name).to_numpy()
    repeated &= ~empty & (sum(map(bool, header)) > 1)
    if empty.any():
        notes.add(f"Skipped {counted(empty.sum(), 'empty row')}.")
    if repeated.any():
        notes.add(f"Skipped {counted(repeated.sum(), 'repeat')} of the row of column names.")
    return cells[~(empty | repeated)] if (empty | repeated).any() else cells


def _drop_footer(cells: pd.DataFrame, notes: Notes) -> pd.DataFrame:
    """Remarks and totals under a table are not observations."""
    end = len(cells)
    labels = []
    while end > max(2, len(cells) - _MAX_FOOTER_ROWS):
        filled = {position: cell for position, cell in cells.iloc[end - 1].items() if cell}
        position, label = next(iter(filled.items()))
        above = cells[position].iloc[: end - 1]
        before = cells.iloc[max(0, end - 1 - SAMPLE_ROWS) : end - 1]
        remark = (
            len(filled) == 1
            and not looks_numeric(label)
            and ((before != "").sum(axis=1) > 1).mean() > 0.5
            and (" " in label or label.startswith("#") or cells.index[end - 1] - cells.index[end - 2] > 1)
        )
        if not (remark or _TOTAL.fullmatch(label)) or (above == label).any():
            break
        labels.append(label)
        end -= 1
    if labels:
        notes.caution(
            f"Left out {counted(len(labels), 'row')} at the end, taken for remarks or totals: "
            f"{listing(reversed(labels))}. If that is data, move it up in the file."
        )
    return cells.iloc[:end]


def _check_lengths(lengths: pd.Series, named: int, width: int, options: ReadOptions, notes: Notes) -> None:
    # Where spaces separate the values, nothing shows which one a short row lacks.
    short = lengths[lengths < named]
    wrong = lengths[(lengths > width) | ((lengths < named) & (options.delimiter in (" ", WHITESPACE)))]
    if not wrong.empty:
        raise InputError(
            f"Row {wrong.index[0]:,} has {counted(wrong.iloc[0], 'value')}, but the header has "
            f"{counted(width, 'column')}. Put quotation marks around values that contain the delimiter and "
            "write NA for missing ones, or set delimiter and header_row."
        )
    if not short.empty:
        notes.caution(
            f"Found {counted(len(short), 'row')} with fewer values than the header, first row "
            f"{short.index[0]:,}, and took the last values as missing. Check that the file is not cut off."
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
    return bool(
        (texts == pd.Series(np.arange(len(texts)) + int(texts.iloc[0]), texts.index).astype("str")).all()
    )


def _drop_second_header(cells: pd.DataFrame, notes: Notes) -> pd.DataFrame:
    """Survey tools and spreadsheets put a row of questions or units under the names."""
    start = cells.iloc[:30]
    tops = []
    for name in start:
        top, *rest = start[name].tolist()
        values = [cell for cell in rest if cell]
        if len(values) >= 3 and all(map(looks_numeric, values)):
            if looks_numeric(top):
                return cells
            tops.append(top)
    words = [top for top in dict.fromkeys(tops) if top.casefold() not in MISSING_SPELLINGS | PLACEHOLDERS]
    if len(words) < 2:
        return cells
    notes.caution(
        f"Left out row {cells.index[0]:,}, which has words ({listing(words, 3)}) above columns of numbers. "
        "If it holds the column names, set header_row to it."
    )
    return cells.iloc[1:]
