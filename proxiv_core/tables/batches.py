"""The rows under a header, in batches of text cells, without any empty rows, repeated headers and footers."""

import re
from collections.abc import Callable, Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from proxiv_core.tables.layout import all_numbers, is_value
from proxiv_core.tables.notes import Notes, by_option, counted, listing, refusal
from proxiv_core.tables.options import PLACEHOLDERS

_CELLS_PER_BATCH = 200_000
_LEAST_ROWS_PER_BATCH = 200
# A footer has at most this many rows, and each is judged by as many rows above it.
_NEARBY_ROWS = 30
_TOTAL = re.compile(r"(?i)(grand )?(totals?|sum|mean|average|summe|gesamt):?")


class Batch(NamedTuple):
    """Some rows: their cells by column, their numbers in the file, and how many values each was written with."""

    columns: list[pa.Array]
    row_numbers: np.ndarray
    lengths: np.ndarray

    @property
    def n_rows(self) -> int:
        return len(self.row_numbers)

    def without(self, rows: np.ndarray) -> "Batch":
        if not len(rows):
            return self
        kept = np.delete(np.arange(self.n_rows), rows)
        return Batch([column.take(kept) for column in self.columns], self.row_numbers[kept], self.lengths[kept])

    def followed_by(self, other: "Batch") -> "Batch":
        columns = [pa.concat_arrays(pair) for pair in zip(self.columns, other.columns, strict=True)]
        return Batch(columns, np.append(self.row_numbers, other.row_numbers), np.append(self.lengths, other.lengths))


def batches_of(rows: Iterator[list[str]], width: int, first_row_number: int) -> Iterator[Batch]:
    """Gather rows of any length into batches, with each row cut or padded to `width` cells."""
    rows_per_batch = max(_CELLS_PER_BATCH // width, _LEAST_ROWS_PER_BATCH)
    while some_rows := list(islice(rows, rows_per_batch)):
        lengths = [_written_length(row, width) for row in some_rows]
        even_rows = (row if len(row) == width else row[:width] + [""] * (width - len(row)) for row in some_rows)
        columns = [pa.array(column, pa.string()) for column in zip(*even_rows, strict=True)]
        yield Batch(columns, first_row_number + np.arange(len(some_rows)), np.array(lengths))
        first_row_number += len(some_rows)


def _written_length(row: list[str], width: int) -> int:
    """How many values a row has. Empty cells beyond the header's width do not count."""
    has_extra_values = any(map(str.strip, row[width:]))
    return len(row) if has_extra_values else min(len(row), width)


def observations(batches: Iterator[Batch], header: list[str], notes: Notes) -> Iterator[Batch]:
    """The batches with only their rows of data. Each waits for the next, since the last one holds any footer."""
    held = None
    n_empty = 0
    n_headers = 0
    for batch in batches:
        _refuse_long_rows(batch, header)
        empty_rows = _empty_rows(batch)
        header_rows = _repeats_of_header(batch, header)
        n_empty += len(empty_rows)
        n_headers += len(header_rows)
        batch = batch.without(np.union1d(empty_rows, header_rows))
        if held is None:
            held = batch
        elif batch.n_rows < 2 * _NEARBY_ROWS:  # too short to hold both a footer and the rows by which it is judged
            held = held.followed_by(batch)
        else:
            yield held
            held = batch
    if n_empty:
        notes.add(f"Skipped {counted(n_empty, 'empty row')}.")
    if n_headers:
        notes.add(f"Skipped {counted(n_headers, 'repeat')} of the row of column names.")
    if held is not None:
        yield _without_footer(held, notes)


def _refuse_long_rows(batch: Batch, header: list[str]) -> None:
    is_long = batch.lengths > len(header)
    if not is_long.any():
        return
    first = is_long.argmax()
    cause = (
        f"Row {batch.row_numbers[first]:,} has {counted(batch.lengths[first], 'value')}, but the header has "
        f"{counted(len(header), 'column')}."
    )
    remedy = by_option("Put quotation marks around values that contain the delimiter, or", "delimiter")
    raise refusal("long_row", cause, remedy)


def _empty_rows(batch: Batch) -> np.ndarray:
    """The rows that hold nothing, or only a ruled line of dashes."""
    return _rows_where_every_cell(batch, lambda cells, _: pc.equal(pc.ascii_trim(cells, "-="), ""))


def _repeats_of_header(batch: Batch, header: list[str]) -> np.ndarray:
    if sum(map(bool, header)) < 2:  # a lone name may well be a value too
        return np.empty(0, dtype=int)
    return _rows_where_every_cell(batch, lambda cells, position: pc.equal(cells, header[position]))


def _rows_where_every_cell(batch: Batch, test: Callable[[pa.Array, int], pa.Array]) -> np.ndarray:
    """The rows all of whose trimmed cells pass `test(cells, position)`. The first column usually rules out all."""
    rows = np.arange(batch.n_rows)
    for position, column in enumerate(batch.columns):
        if not len(rows):
            break
        cells = column if position == 0 else column.take(rows)
        passes = test(pc.utf8_trim_whitespace(cells), position)
        rows = rows[passes.to_numpy(zero_copy_only=False)]
    return rows


def _without_footer(batch: Batch, notes: Notes) -> Batch:
    """The last batch without any totals or remarks at its end. At least two rows always stay."""
    end = batch.n_rows
    earliest_end = max(2, batch.n_rows - _NEARBY_ROWS)
    labels: list[str] = []
    while end > earliest_end and (label := _footer_label(batch, end - 1)):
        labels.insert(0, label)
        end -= 1
    if labels:
        cause = f"Left out {counted(len(labels), 'row')} at the end, taken for remarks or totals: {listing(labels)}."
        notes.caution("footer", cause, "If that is data, move it up in the file.")
    return batch.without(np.arange(end, batch.n_rows))


def _footer_label(batch: Batch, row: int) -> str | None:
    """The first text of this row, if the row is a total or a lone remark."""
    cells = [column[row].as_py().strip() for column in batch.columns]
    filled_positions = [position for position, cell in enumerate(cells) if cell]
    position = filled_positions[0]
    label = cells[position]
    if is_value(label) or label.casefold() in PLACEHOLDERS:
        return None
    if label in pc.utf8_trim_whitespace(batch.columns[position][:row]).to_pylist():  # it is one of the column's values
        return None
    if _TOTAL.fullmatch(label):
        return label
    if len(filled_positions) > 1:
        return None

    # A lone text is a remark only under rows that mostly have several values. `above` is (columns, rows).
    above = np.char.strip([column[max(row - _NEARBY_ROWS, 0) : row].to_pylist() for column in batch.columns])
    has_several_values = (above != "").sum(axis=0) > 1
    if has_several_values.mean() <= 0.5:
        return None
    follows_an_empty_row = batch.row_numbers[row] - batch.row_numbers[row - 1] > 1
    reads_as_remark = label.startswith("#") or " " in label
    if follows_an_empty_row or reads_as_remark or all_numbers(above[position].tolist()):
        return label
    return None
