"""Leaves out rows of text cells that are not observations."""

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from proxiv_core.tables.header import all_numbers, is_value
from proxiv_core.tables.notes import Notes, by_option, counted, listing, refusal
from proxiv_core.tables.options import PLACEHOLDERS

_NEARBY_ROWS = 30
_TOTAL = re.compile(r"(?i)(grand )?(totals?|sum|mean|average|summe|gesamt):?")


class Block(NamedTuple):
    """Some rows: their cells by column, their numbers in the file, and how many values each was written with."""

    columns: list[pa.Array]
    numbers: np.ndarray
    lengths: np.ndarray

    def without(self, rows: np.ndarray) -> "Block":
        if not len(rows):
            return self
        kept = np.delete(np.arange(len(self.numbers)), rows)
        return Block([column.take(kept) for column in self.columns], self.numbers[kept], self.lengths[kept])


def observations(blocks: Iterator[Block], header: list[str], notes: Notes) -> Iterator[Block]:
    held, empty, repeats = None, 0, 0
    for block in blocks:
        if (long := block.lengths > len(header)).any():
            cause = (
                f"Row {block.numbers[long][0]:,} has {counted(block.lengths[long][0], 'value')}, but the header has "
                f"{counted(len(header), 'column')}."
            )
            remedy = by_option("Put quotation marks around values that contain the delimiter, or", "delimiter")
            raise refusal("long_row", cause, remedy)
        blank = _rows_where(block, lambda cells, _: pc.equal(pc.ascii_trim(cells, "-="), ""))  # or a ruled line
        again = _rows_where(block, lambda cells, place: pc.equal(cells, header[place]))
        again = again[: len(again) * (sum(map(bool, header)) > 1)]
        empty, repeats = empty + len(blank), repeats + len(again)
        block = block.without(np.union1d(blank, again))
        if held and len(block.numbers) < 2 * _NEARBY_ROWS:  # a footer is judged by the rows above it
            columns = [pa.concat_arrays(pair) for pair in zip(held.columns, block.columns, strict=True)]
            block = Block(columns, np.append(held.numbers, block.numbers), np.append(held.lengths, block.lengths))
        elif held:
            yield held
        held = block
    if empty:
        notes.add(f"Skipped {counted(empty, 'empty row')}.")
    if repeats:
        notes.add(f"Skipped {counted(repeats, 'repeat')} of the row of column names.")
    if held:
        yield _without_footer(held, notes)


def _rows_where(block: Block, test: Callable[[pa.Array, int], pa.Array]) -> np.ndarray:
    """The rows all of whose cells pass. The first column usually rules out every one."""
    rows = np.arange(len(block.numbers))
    for place, column in enumerate(block.columns):
        if len(rows):
            rows = rows[
                test(pc.utf8_trim_whitespace(column.take(rows) if place else column), place).to_numpy(
                    zero_copy_only=False
                )
            ]
    return rows


def _without_footer(block: Block, notes: Notes) -> Block:
    end = size = len(block.numbers)
    labels: list[str] = []
    while end > max(2, size - _NEARBY_ROWS) and (label := _footer_label(block, end - 1)):
        labels.insert(0, label)
        end -= 1
    if labels:
        cause = f"Left out {counted(len(labels), 'row')} at the end, taken for remarks or totals: {listing(labels)}."
        notes.caution("footer", cause, "If that is data, move it up in the file.")
    return block.without(np.arange(end, size))


def _footer_label(block: Block, row: int) -> str | None:
    """The text of this row, if it is a total or a lone remark."""
    filled = {place: cell for place, column in enumerate(block.columns) if (cell := column[row].as_py().strip())}
    place, label = next(iter(filled.items()))
    if (
        is_value(label)
        or label.casefold() in PLACEHOLDERS
        or label in pc.utf8_trim_whitespace(block.columns[place][:row]).to_pylist()
    ):
        return None
    if _TOTAL.fullmatch(label):
        return label
    if len(filled) > 1:
        return None
    before = np.char.strip([column[max(row - _NEARBY_ROWS, 0) : row].to_pylist() for column in block.columns])
    if ((before != "").sum(axis=0) > 1).mean() <= 0.5:
        return None
    set_apart = block.numbers[row] - block.numbers[row - 1] > 1
    return label if set_apart or re.search("^#| ", label) or all_numbers(before[place].tolist()) else None
