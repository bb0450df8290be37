"""Splits delimited text into a header and columns of cells."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice
from typing import Any

import pandas as pd

from proxiv_core.errors import InputError
from proxiv_core.tables.decoding import decode
from proxiv_core.tables.grid import grid_to_table
from proxiv_core.tables.header import SAMPLE_ROWS
from proxiv_core.tables.limits import check_cells, check_shape
from proxiv_core.tables.notes import Notes
from proxiv_core.tables.numerals import looks_numeric
from proxiv_core.tables.options import DELIMITERS, WHITESPACE, ReadOptions

_BLOCK_CHARACTERS = 1 << 20
_MAX_LINE_CHARACTERS = 1 << 24
_SPACES = (" ", WHITESPACE)


class _QuotingError(InputError):
    pass


def read_delimited(data: bytes, options: ReadOptions, notes: Notes) -> tuple[pd.DataFrame, ReadOptions]:
    text, encoding = decode(data, options.encoding, notes)
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    # Excel's way to declare the delimiter. Its line stays, empty, so that rows keep their numbers.
    if declared := re.match(r'"?sep=([^"\n])"?[,;\t]*(?=\n)', text):
        text = text[declared.end() :]
    delimiter = options.delimiter or (declared[1] if declared else _detect_delimiter(text))
    options = replace(options, encoding=encoding, delimiter=delimiter)
    notes.add(f"The text is {encoding}, with columns separated by {DELIMITERS.get(delimiter, repr(delimiter))}.")
    check_shape(text.count("\n") - SAMPLE_ROWS, 0)
    if delimiter not in _SPACES:
        check_cells(text.count(delimiter))
    first_error = None
    for repaired, dialect in _readings(text, delimiter):
        attempt = Notes()
        try:
            result = grid_to_table(_records(repaired, delimiter, **dialect), options, attempt)
        except _QuotingError as error:
            first_error = first_error or error
            continue
        notes.sentences += attempt.sentences
        notes.cautions += attempt.cautions
        return result
    raise InputError(str(first_error))


def _readings(text: str, delimiter: str) -> Iterator[tuple[str, dict[str, Any]]]:
    """Standard quoting first, then R's backslashes, then spaces after closing quotes."""
    yield text, {}
    if '\\"' in text:
        yield text, {"escapechar": "\\"}
    if delimiter not in _SPACES:
        yield re.sub(f'"[ \u00a0]+(?=[{re.escape(delimiter)}\n]|$)', '"', text), {}


def _lines(text: str) -> Iterator[list[str]]:
    """Lines with their endings, a block at a time, so that a large text is never copied whole."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + _BLOCK_CHARACTERS) + 1 or len(text)
        if end - start > _MAX_LINE_CHARACTERS:
            raise InputError("The file has a line too long to be a row of a table. Export it again as CSV.")
        yield [line + "\n" for line in text[start:end].removesuffix("\n").split("\n")]
        start = end


def _records(text: str, delimiter: str, strict: bool = True, **dialect: Any) -> Iterator[list[str]]:
    lines: Iterator[str] = chain.from_iterable(_lines(text))
    if delimiter == WHITESPACE:
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    reader = csv.reader(
        lines,
        delimiter=" " if delimiter == WHITESPACE else delimiter,
        skipinitialspace=delimiter != " ",
        strict=strict,
        **dialect,
    )
    line = 0
    try:
        for record in reader:
            line = reader.line_num
            yield record
    except csv.Error as error:
        raise _QuotingError(
            f"Line {line + 1:,} has a quotation mark that is stray or never closed, or a value of over "
            f"{csv.field_size_limit():,} characters. Mend that line, or export the file again."
        ) from error


def _detect_delimiter(text: str) -> str:
    """The delimiter that splits the first rows most evenly."""
    start = text[: 4 * _BLOCK_CHARACTERS]
    lines = [line.strip() for line in start.split("\n", SAMPLE_ROWS)[:SAMPLE_ROWS] if line.strip()]
    if len(lines) > 1 and not re.search("[\t;|, ]", lines[0]) and all(map(looks_numeric, lines[1:])):
        return ";"  # one column, whose commas belong to its numbers
    scores = {delimiter: _evenness(start, delimiter) for delimiter in DELIMITERS}
    best = max(scores, key=scores.__getitem__)
    return best if scores[best] else ","


def _evenness(text: str, delimiter: str) -> float:
    rows: list[list[str]] = []
    try:
        rows.extend(islice(filter(None, _records(text, delimiter, strict=False)), SAMPLE_ROWS))
    except _QuotingError:
        return 0
    widths = Counter(len(row) for row in rows if len(row) > 1)
    if not widths or widths.total() < len(rows) / 3:
        return 0
    width, count = widths.most_common(1)[0]
    if delimiter not in _SPACES:
        check_shape(0, width)
        return (count + widths.total()) / len(rows)
    # Spaces also pad other delimiters and sit inside values, where they leave those delimiters in the cells.
    cells = [cell for row in rows if len(row) == width for cell in row]
    split_badly = sum(bool(re.search("[;|,\t]", cell)) and not looks_numeric(cell) for cell in cells)
    if count < len(rows) / 2:
        return 0
    return (count + widths.total()) / len(rows) * (1 - split_badly / len(cells))
