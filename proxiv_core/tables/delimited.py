"""Splits delimited text into cells: with PyArrow wherever rows are regular, and with `csv` wherever they are not.

PyArrow is far faster, but refuses rows of uneven length and is misled by a stray quotation mark.
"""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import chain, islice
from typing import IO, Literal, get_args

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from proxiv_core.errors import InputError
from proxiv_core.tables.batches import Batch, batches_of
from proxiv_core.tables.decoding import open_text
from proxiv_core.tables.grid import read_grid
from proxiv_core.tables.notes import Notes, refusal
from proxiv_core.tables.numerals import looks_numeric
from proxiv_core.tables.options import DELIMITERS, WHITESPACE, ReadOptions
from proxiv_core.tables.tidying import Contents

# The text is split in pieces of about this size. A wide table gets larger ones, so that each holds enough rows.
PIECE_CHARACTERS = 1 << 21
_COLUMNS_PER_PIECE_SIZE = 250
_MOST_PIECE_SIZES = 32
_MAX_LINE_CHARACTERS = 1 << 24
_MOST_LINES_IN_QUOTES = 1000  # a piece is extended by at most this many lines to close an open quotation
# How much of the file's start is used to detect the delimiter.
_SAMPLE_CHARACTERS = 1 << 18
_FURTHER_SAMPLE_LINES = 12  # so that even a very wide table gives a few rows
_SAMPLE_ROWS = 300
_SPACES = (" ", WHITESPACE)
_DECLARED_DELIMITER = re.compile(r'"?sep=([^"\n])"?[,;\t]*\n')  # Excel's way to name it, on the first line

# A fault of quoting that may be allowed for: R's backslash before a quotation mark, or spaces after a closing one.
Repair = Literal["none", "backslashes", "padding"]


def read_delimited(file: IO[bytes], options: ReadOptions, notes: Notes) -> Contents:
    csv.field_size_limit(max(csv.field_size_limit(), _MAX_LINE_CHARACTERS))
    text, encoding = open_text(file, options.encoding, notes)
    delimiter = options.delimiter or _detect_delimiter(text)
    options = replace(options, encoding=encoding, delimiter=delimiter)
    notes.add(f"The text is {encoding}, with columns separated by {DELIMITERS.get(delimiter, repr(delimiter))}.")

    # If the quoting is faulty, each repair is tried in turn. Should none help, the first fault is the one to report.
    errors = []
    for repair in get_args(Repair):
        splitter = _Splitter(text, delimiter, repair)
        notes_of_attempt = Notes()
        try:
            contents = read_grid(splitter.rows(splitter.lines()), splitter.batches, options, notes_of_attempt)
        except InputError as error:
            errors.append(error)
            if errors[0].code != "bad_quoting":
                raise
        else:
            notes.adopt(notes_of_attempt)
            return contents
    raise errors[0]


@dataclass
class _Splitter:
    """Splits one text by one delimiter. `last_line` is the number of the line on which the last whole row ended."""

    text: IO[str]
    delimiter: str
    repair: Repair = "none"
    last_line: int = 0

    def lines(self) -> Iterator[str]:
        """The text's lines from its start. The first is read at once, and each other one when it is asked for."""
        self.text.seek(0)
        self.last_line = 0
        first = self._next_line()
        if _DECLARED_DELIMITER.match(first):
            first = "\n"  # it stays as an empty line, so that rows keep their numbers
        return chain([first], iter(self._next_line, ""))

    def rows(self, lines: Iterable[str], strict: bool = True) -> Iterator[list[str]]:
        """Split lines into rows of cells with `csv`. A quoted cell may run over several lines."""
        if self.delimiter == WHITESPACE:
            lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
        elif self.repair == "padding" and self.delimiter != " ":
            padded_quote = re.compile(f'"[ \u00a0]+(?=[{re.escape(self.delimiter)}\n]|$)')
            lines = (padded_quote.sub('"', line) for line in lines)
        reader = csv.reader(
            lines,
            delimiter=" " if self.delimiter == WHITESPACE else self.delimiter,
            skipinitialspace=self.delimiter != " ",
            escapechar="\\" if self.repair == "backslashes" else None,
            strict=strict,
        )
        lines_before = self.last_line
        try:
            for row in reader:
                self.last_line = lines_before + reader.line_num
                yield row
        except csv.Error as error:
            cause = f"Line {self.last_line + 1:,} has a quotation mark that is stray or never closed."
            raise refusal("bad_quoting", cause, "Mend that line, or export the file again.") from error

    def batches(self, n_skipped: int, width: int) -> Iterator[Batch]:
        """The rows after the first `n_skipped`, cut or padded to `width` cells."""
        remaining_lines = self.lines()
        skipped_rows = islice(self.rows(remaining_lines), n_skipped)
        row_number = 1 + sum(1 for _ in skipped_rows)
        if n_skipped == 0:  # `lines` has taken the first line from the text, so no piece will hold it
            yield from batches_of(islice(self.rows(remaining_lines), 1), width, row_number)
            row_number += 1
        arrow_can_split = self.delimiter.isascii() and self.delimiter != WHITESPACE and self.repair == "none"
        while arrow_can_split and (piece := self._next_piece(width)):
            if not self._is_well_quoted(piece):  # no line end is then sure to end a row, so `csv` does all the rest
                remaining_lines = chain(io.StringIO(piece), remaining_lines)
                break
            for batch in self._split_piece(piece, width, row_number):
                row_number += batch.n_rows
                yield batch
        yield from batches_of(self.rows(remaining_lines), width, row_number)

    def _next_line(self) -> str:
        line = self.text.readline(_MAX_LINE_CHARACTERS)
        if len(line) == _MAX_LINE_CHARACTERS:
            raise refusal("long_line", "The file has a line too long to be a row.", "Export it again as CSV.")
        return line

    def _next_piece(self, width: int) -> str:
        """The next stretch of text. It ends with a line, and if it can, outside any quotation marks."""
        size = PIECE_CHARACTERS * min(1 + width // _COLUMNS_PER_PIECE_SIZE, _MOST_PIECE_SIZES)
        piece = self.text.read(size) + self._next_line()
        n_quotes = piece.count('"') if '"' in piece else 0  # looking for one is much faster than counting
        parts = [piece]
        while n_quotes % 2 and len(parts) < _MOST_LINES_IN_QUOTES:
            parts.append(self._next_line())
            n_quotes += parts[-1].count('"')
        return "".join(parts)

    def _is_well_quoted(self, piece: str) -> bool:
        """Whether quotation marks stand only round whole cells. PyArrow lets a stray one swallow the rows after it."""
        if '"' not in piece:
            return True
        cell_ends = f"\\x{ord(self.delimiter):02x}\\n"
        quoted_cell = '"(?:[^"]|"")*"'
        plain_cell = f'[^"{cell_ends}]*'
        cell = f"(?:{quoted_cell}|{plain_cell})"
        [matches] = pc.match_substring_regex(pa.array([piece], pa.binary()), f"^(?:{cell}[{cell_ends}])*{cell}$")
        return matches.as_py()

    def _split_piece(self, piece: str, width: int, first_row_number: int) -> Iterable[Batch]:
        """Split a well-quoted piece with PyArrow; or with `csv`, if its rows are not all `width` cells long."""
        names = [str(position) for position in range(width)]
        data = piece.encode()
        try:
            table = pyarrow.csv.read_csv(
                pa.BufferReader(data),
                pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=len(data) + 1),
                pyarrow.csv.ParseOptions(delimiter=self.delimiter, newlines_in_values=True, ignore_empty_lines=False),
                pyarrow.csv.ConvertOptions(check_utf8=False, column_types=dict.fromkeys(names, pa.string())),
            )
        except pa.ArrowInvalid:
            return batches_of(self.rows(io.StringIO(piece)), width, first_row_number)
        n_rows = len(table)
        self.last_line += piece.count("\n") if '"' in piece else n_rows
        columns = [column.chunk(0) if column.num_chunks == 1 else column.combine_chunks() for column in table.columns]
        return [Batch(columns, first_row_number + np.arange(n_rows), np.full(n_rows, width, np.int32))]


def _detect_delimiter(text: IO[str]) -> str:
    """The delimiter that the file declares, or else the one that splits its first rows most evenly."""
    if declared := _DECLARED_DELIMITER.match(text.readline(100)):
        return declared[1]
    if _is_one_column_of_numbers(text):
        return ";"  # any commas then belong to the numbers
    text.seek(0)
    sample = text.readlines(_SAMPLE_CHARACTERS) + list(islice(text, _FURTHER_SAMPLE_LINES))
    scores = {delimiter: _evenness(sample, _Splitter(text, delimiter)) for delimiter in DELIMITERS}
    best = max(scores, key=lambda delimiter: scores[delimiter])
    return best if scores[best] else ","


def _is_one_column_of_numbers(text: IO[str]) -> bool:
    first_lines = [line.strip() for line in islice(_Splitter(text, ",").lines(), 20) if line.strip()]
    if len(first_lines) < 2:
        return False
    header, *values = first_lines
    return not re.search("[\t;|, ]", header) and all(map(looks_numeric, values))


def _evenness(lines: list[str], splitter: _Splitter) -> float:
    """A score from 0 to 2: the share of rows that the delimiter splits, plus the share with the commonest width."""
    rows: list[list[str]] = []
    with suppress(InputError):  # the rows before a fault of quoting still count
        rows.extend(islice(filter(None, splitter.rows(lines, strict=False)), _SAMPLE_ROWS))
    rows_by_width = Counter(len(row) for row in rows if len(row) > 1)
    n_split = rows_by_width.total()
    if n_split == 0 or n_split < len(rows) / 3:
        return 0
    [(commonest_width, n_of_that_width)] = rows_by_width.most_common(1)
    score = (n_split + n_of_that_width) / len(rows)
    if splitter.delimiter not in _SPACES:
        return score
    # Spaces also pad other delimiters and sit inside values. So they must split more evenly, and they lose for each
    # cell in which they leave another delimiter.
    if n_of_that_width < len(rows) / 2:
        return 0
    cells = [cell for row in rows if len(row) == commonest_width for cell in row]
    n_badly_split = sum(bool(re.search("[;|,\t]", cell)) and not looks_numeric(cell) for cell in cells)
    return score * (1 - n_badly_split / len(cells))
