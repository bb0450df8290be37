"""Makes a table from rows of text cells, whether they came from delimited text or from a sheet.

The first rows give the header. The rest are then read in batches, once: a column of plain numbers is converted as it
comes, and any other keeps its text until the whole column can be judged.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from proxiv_core.tables.batches import Batch, observations
from proxiv_core.tables.cells import Cells
from proxiv_core.tables.decimal_marks import convert_columns
from proxiv_core.tables.layout import find_header, find_labels
from proxiv_core.tables.limits import MAX_ROWS, check_shape
from proxiv_core.tables.notes import Notes, by_option, counted, refusal
from proxiv_core.tables.numerals import TRUE_NUMBER
from proxiv_core.tables.options import WHITESPACE, ReadOptions
from proxiv_core.tables.plain_numbers import PlainNumbers
from proxiv_core.tables.survey_exports import tool_of
from proxiv_core.tables.tidying import Contents, arrow_set, unique_names

# Given how many rows to skip and the header's width, it returns the rest of the rows. It may be called twice.
Batches = Callable[[int, int], Iterator[Batch]]

# The layout is judged from this many rows; or in a wide table from fewer, so as to save time.
_SAMPLE_ROWS = 300
_SAMPLE_CELLS = 30_000
_LEAST_SAMPLE_ROWS = 12
# Excel leaves the last, empty cells out of a CSV file for runs of this many rows.
_EXCEL_RUN_ROWS = 16
_USUAL_DECIMAL_MARKS = {",": ".", ";": ","}  # by the delimiter


class _Gathered(NamedTuple):
    """The columns by position, as plain numbers or as text; and each row's number in the file and count of values."""

    plain: dict[int, PlainNumbers]
    texts: dict[int, pd.Series]
    row_numbers: np.ndarray
    lengths: np.ndarray


def read_grid(rows: Iterator[list[str]], batches: Batches, options: ReadOptions, notes: Notes) -> Contents:
    """Read a table. `rows` are looked at only for its layout, and the data come from `batches`."""
    sample = _sample_of(rows, n_skipped=min(options.header_row or 0, MAX_ROWS))
    header_row = find_header(sample, options.header_row, notes)
    options = replace(options, header_row=header_row)
    body = sample[header_row:]
    header = sample[header_row - 1] if header_row else [""] * max(map(len, body))
    if _has_row_names(header, body):
        header = ["", *header]
        _note_row_names(body, options, notes)
    labels, n_label_rows = find_labels(header, body, header_row, notes)

    written_names = [name.removeprefix(TRUE_NUMBER) for name in header]
    # These names are provisional, since some columns may yet be left out. So what is said of them is discarded.
    provisional_names = unique_names(written_names, Notes())
    is_survey = tool_of(provisional_names) is not None
    usual_mark = "." if is_survey else _USUAL_DECIMAL_MARKS.get(options.delimiter or "")

    def data(notes: Notes) -> Iterator[Batch]:
        return observations(batches(header_row + n_label_rows, len(header)), header, notes)

    candidates = {
        position: _plain_numbers(name, options, usual_mark)
        for position, name in enumerate(provisional_names)
        if written_names[position] and (options.column_types or {}).get(name) != "text"
    }
    plain, texts, row_numbers, lengths = _gather(data, candidates, len(header), notes)
    _check_short_rows(row_numbers, lengths, header, options, notes)

    kept = _kept_columns(written_names, texts, notes)
    names = dict(zip(kept, unique_names([written_names[position] for position in kept], notes), strict=True))
    columns = {names[position]: numbers.finish() for position, numbers in plain.items()}
    marks = {names[position]: numbers.decimal or "." for position, numbers in plain.items() if numbers.has_marks}
    text_columns = [
        Cells(name, texts.pop(position), row_numbers, options, notes, is_survey)
        for position, name in names.items()
        if position in texts
    ]
    options = convert_columns(text_columns, columns, marks, usual_mark, options, notes)
    column_labels = {names[position]: label for position, label in enumerate(labels) if label and position in names}
    return Contents({name: columns[name] for name in names.values()}, options, column_labels)


def _sample_of(rows: Iterable[list[str]], n_skipped: int) -> list[list[str]]:
    """The first rows, trimmed. The first `n_skipped` do not count toward the sample's size."""
    sample = []
    n_cells = 0
    for row in islice(rows, n_skipped + _SAMPLE_ROWS):
        check_shape(0, len(row))
        sample.append([cell.strip() for cell in row])
        if len(sample) > n_skipped:
            n_cells += len(row)
        if n_cells > max(_SAMPLE_CELLS, _LEAST_SAMPLE_ROWS * len(row)):
            break
    return sample


def _has_row_names(header: list[str], body: list[list[str]]) -> bool:
    """Whether each row starts with a distinct name that has no heading above it, as R writes them."""
    rows = [row for row in body if any(row)]
    if not all(header) or any(len(row) != len(header) + 1 for row in rows):
        return False
    last_cells_are_used = any(row[-1] for row in rows)  # otherwise each row merely ends with a delimiter
    return last_cells_are_used and len({row[0] for row in rows}) == len(rows)


def _note_row_names(body: list[list[str]], options: ReadOptions, notes: Notes) -> None:
    cause = "Each row has one value more than the header, so the first was read as a row name, as R writes them."
    are_row_numbers = all(row[0].isdigit() for row in body if any(row))
    # In a comma-separated file, the extra value may come from a decimal comma.
    if are_row_numbers and options.delimiter != ",":
        notes.add(cause)
    else:
        notes.caution("row_names", cause, "If it is not, add the missing column name to the file.")


def _plain_numbers(name: str, options: ReadOptions, usual_mark: str | None) -> PlainNumbers:
    presumed_decimal = "." if usual_mark == "." else None  # a decimal comma always needs proof
    return PlainNumbers(arrow_set(options.spellings(name)), options.decimal_of(name), presumed_decimal)


def _gather(
    data: Callable[[Notes], Iterator[Batch]], plain: dict[int, PlainNumbers], width: int, notes: Notes
) -> _Gathered:
    """Read all the rows. `plain` starts with every column that may be plain numbers, and loses those that are not.

    Text is kept only for the columns that fail in the first batch. One that fails later has lost its earlier text, so
    the file is read a second time for it.
    """
    chunks: dict[int, list[pa.Array]] = {}
    row_numbers: list[np.ndarray] = []
    lengths = []
    n_rows = 0
    for batch in data(notes):
        n_rows += batch.n_rows
        check_shape(n_rows, width)
        for position in list(plain):
            is_still_plain = plain[position].extend(batch.columns[position])
            if not is_still_plain:
                del plain[position]
        is_first_batch = not row_numbers
        if is_first_batch:
            chunks = {position: [] for position in range(width) if position not in plain}
        _keep_text(batch, chunks)
        row_numbers.append(batch.row_numbers)
        lengths.append(batch.lengths)
    if n_rows == 0:
        remedy = by_option("Check the file; if the names are in another row,", "header_row")
        raise refusal("no_rows", "The file has column names but no rows of data.", remedy)

    late_chunks: dict[int, list[pa.Array]] = {
        position: [] for position in range(width) if position not in plain and position not in chunks
    }
    if late_chunks:
        for batch in data(Notes()):  # all that there is to note was noted the first time
            _keep_text(batch, late_chunks)
    chunks |= late_chunks
    texts = {position: _trimmed(chunks.pop(position)) for position in sorted(chunks)}
    return _Gathered(plain, texts, np.concatenate(row_numbers), np.concatenate(lengths))


def _keep_text(batch: Batch, chunks: dict[int, list[pa.Array]]) -> None:
    for position, column_chunks in chunks.items():
        column_chunks.append(batch.columns[position])


def _trimmed(chunks: list[pa.Array]) -> pd.Series:
    trimmed = pc.utf8_trim_whitespace(pa.chunked_array(chunks))
    return pd.Series(pd.array(trimmed, dtype="str"))


def _check_short_rows(
    row_numbers: np.ndarray, lengths: np.ndarray, header: list[str], options: ReadOptions, notes: Notes
) -> None:
    """Say which rows end before the last named column, or refuse them if nothing shows which values they lack."""
    named_width = max((position + 1 for position, name in enumerate(header) if name), default=len(header))
    is_short = lengths < named_width
    if not is_short.any():
        return
    first = is_short.argmax()
    if options.delimiter in (" ", WHITESPACE):
        cause = (
            f"Row {row_numbers[first]:,} has {counted(lengths[first], 'value')}, but the header has "
            f"{counted(len(header), 'column')}."
        )
        raise refusal("short_row", cause, by_option("Write NA for missing values, or", "delimiter"))
    cause = (
        f"Found {counted(is_short.sum(), 'row')} with fewer values than the header, first row {row_numbers[first]:,}, "
        "and took the last values as missing."
    )
    may_be_from_excel = np.unique_counts(lengths[is_short]).counts.min() >= _EXCEL_RUN_ROWS
    if may_be_from_excel:
        notes.add(cause)
    else:
        notes.caution("short_row", cause, "Check that the file is not cut off.")


def _kept_columns(names: list[str], texts: dict[int, pd.Series], notes: Notes) -> list[int]:
    """The positions of the columns to keep: not an unnamed one that is empty, or that only numbers the rows."""
    kept = [position for position, name in enumerate(names) if name or (texts[position] != "").any()]
    if len(kept) < len(names):
        notes.add(f"Skipped {counted(len(names) - len(kept), 'empty column')}.")
    first = kept[0]
    if any(names) and not names[first] and _numbers_the_rows(texts[first]):
        notes.add("Left out the first column, which has no name and only numbers the rows.")
        return kept[1:]
    return kept


def _numbers_the_rows(column: pd.Series) -> bool:
    """Whether a column counts up from 0 or from 1."""
    texts = column.str.removeprefix(TRUE_NUMBER)
    start = 1 if texts.iloc[0] == "1" else 0
    counting = pa.array(start + np.arange(len(texts))).cast(pa.string())
    return bool((texts == pd.array(counting, dtype="str")).all())
