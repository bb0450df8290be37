"""From a path, an open file or bytes to a table: unpack it, tell its format, and hand it to that format's reader.

The format is told by the first bytes, since names are often wrong or absent.
"""

import io
import os
import re
import warnings
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO, Any

import pandas as pd

from proxiv_core.errors import Caution, InputError
from proxiv_core.tables import carried, limits
from proxiv_core.tables.delimited import read_delimited
from proxiv_core.tables.labelled import read_labelled
from proxiv_core.tables.notes import Notes, ReadWarning, refusal
from proxiv_core.tables.options import ReadOptions
from proxiv_core.tables.parquet import read_parquet
from proxiv_core.tables.sheets import read_sheet
from proxiv_core.tables.survey_exports import check_export
from proxiv_core.tables.tidying import Contents, tidy
from proxiv_core.tables.unpacking import CHUNK_BYTES, is_packed, unpack

_BINARY_SUFFIXES = {".dta", ".sav", ".zsav", ".sas7bdat", ".xpt", ".parquet", ".rds", ".rdata", ".rda", ".xlsx"}
# The first bytes of each format, as a regular expression.
_SIGNATURES = {
    "excel": rb"PK\x03\x04|\xd0\xcf\x11\xe0",
    "stata": rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01",
    "spss": rb"\$FL[23]",
    "sas": rb"\x00{12}\xc2\xea\x81\x60",
    "xport": rb"HEADER RECORD\*{7}LIB",
    "parquet": rb"PAR1[\x00-\x08\x15\x19]",
    "r": rb"RD[ABX][23]\r?\n|X\n\x00\x00\x00[\x02\x03]|A\r?\n[23]\r?\n\d{6}\r?\n\d{6}\r?\n",
}
# The same for files that are often mistaken for data, with what to call them.
_NOT_TABLES = {
    "a Python pickle, which is never opened because it can run code": rb"\x80[\x02-\x05]",
    "a PDF document": rb"%PDF-",
    "a web page or an XML document": rb"(?i)(\xef\xbb\xbf)?\s*<(!doctype|html|\?xml|table|head|body)\b",
    "JSON": rb'(\xef\xbb\xbf)?\s*(\[\s*[\[{]|\{\s*")',
    "a Feather file": rb"ARROW1\x00",
    "a Git LFS pointer to the data": rb"version https://git-lfs",
    "a tar archive": rb"(?s).{257}ustar(\x00|  \x00)",
    "an SPSS portable file": rb"(?s).{40}ASCII SPSS PORT FILE",
}
_SIGNATURE_BYTES = 1024  # enough for any of those
_WEB_ADDRESS = re.compile(r"[A-Za-z][\w+.-]+://")


@dataclass(frozen=True, eq=False)
class Loaded:
    """A table and how it was read.

    Attributes
    ----------
    options
        The options with what was detected filled in. Reading again with them gives the same table.
    sheets
        The choices for `options.sheet`.
    notes
        What was detected or repaired, in plain sentences.
    cautions
        Those notes that call for a check by the user.
    warnings
        The same cautions, each with its code and its remedy for the app and the command.
    """

    table: pd.DataFrame
    options: ReadOptions
    sheets: tuple[str, ...]
    notes: tuple[str, ...]
    cautions: tuple[str, ...]
    warnings: tuple[Caution, ...] = ()


def read_table(source: str | os.PathLike[str] | IO[Any], options: ReadOptions | None = None) -> pd.DataFrame:
    """Read a data file: delimited text, Excel, Stata, SPSS, SAS, Parquet or R, told apart by their content.

    Parameters
    ----------
    source : path or open file
        The file, which may be compressed. A web address is never fetched.
    options : ReadOptions, optional
        Whatever should not be detected.

    Returns
    -------
    DataFrame
        The table. Its `attrs` hold the file's "column_labels", and the "value_codes" behind labelled values.
        They also carry any warnings, so that a result made from the table lists those with its own.

    Raises
    ------
    InputError
        If the file is unreadable or ambiguous.

    Warns
    -----
    ReadWarning
        For each guess or repair that may have changed values.

    Examples
    --------
    >>> import proxiv_core as px
    >>> from io import StringIO
    >>> px.read_table(StringIO("town;income\\nLyon;1.250,50\\nNice;NA"))
       town  income
    0  Lyon  1250.5
    1  Nice     NaN
    """
    options = _checked(options)
    if isinstance(source, str | os.PathLike):
        loaded = _load_path(os.fsdecode(source), options)
    else:
        content = _read_open_file(source)
        if isinstance(content, str):
            content = content.encode(errors="replace")
            options = replace(options, encoding="utf-8")
        loaded = load(content, str(getattr(source, "name", "")), options)
    for caution in loaded.cautions:
        warnings.warn(caution, ReadWarning, stacklevel=2)
    return loaded.table


def load(data: bytes, name: str, options: ReadOptions | None = None) -> Loaded:
    """Read a file's bytes, and report what was detected."""
    limits.check_file_size(len(data))
    return _load(io.BytesIO(data), name, _checked(options))


def _load(file: IO[bytes], name: str, options: ReadOptions) -> Loaded:
    notes = Notes()
    start = file.read(_SIGNATURE_BYTES)
    if is_packed(start):
        file = io.BytesIO(unpack(start + file.read(), notes))
        start = file.read(_SIGNATURE_BYTES)
    if not start:
        raise refusal("no_rows", "The file is empty.", "Choose a file that has column names and data.")
    if options.format is None:
        options = replace(options, format=_detect_format(start))
        suffix = Path(name).suffix.lower()
        if options.format == "text" and suffix in _BINARY_SUFFIXES:
            cause = f"The file is named {suffix}, but holds text, and was read as text."
            notes.caution("misnamed_file", cause, "Check that it is the file that you mean.")
    file.seek(0)
    contents = _read_format(file, options, notes)
    table = tidy(contents, notes)
    check_export(table, notes)
    carried.attach(table, notes.warnings)
    cautions = tuple(warning.message for warning in notes.warnings)
    return Loaded(table, contents.options, contents.sheets, tuple(notes.sentences), cautions, tuple(notes.warnings))


def _read_format(file: IO[bytes], options: ReadOptions, notes: Notes) -> Contents:
    match options.format:
        case "text":
            return read_delimited(file, options, notes)
        case "excel":
            return read_sheet(file.read(), options, notes)
        case "parquet":
            return read_parquet(file.read(), options, notes)
    return read_labelled(file.read(), options, notes)


def _checked(options: ReadOptions | None) -> ReadOptions:
    if not isinstance(options, ReadOptions | None):
        raise refusal("bad_option", f"The options are a {type(options).__name__}.", "Give ReadOptions(...), or None.")
    return options or ReadOptions()


def _load_path(name: str, options: ReadOptions) -> Loaded:
    if _WEB_ADDRESS.match(name):
        remedy = "Download the file, and give its path."
        raise refusal("cannot_open", "ProxIV does not read from web addresses.", remedy)
    try:
        file = Path(name).expanduser().open("rb")
    except (OSError, ValueError, RuntimeError) as error:
        cause = f"Cannot open {name[:200]!r}: {getattr(error, 'strerror', None) or error}."
        raise refusal("cannot_open", cause, "Give the path of a data file.") from error
    with file:
        size = os.fstat(file.fileno()).st_size
        limits.check_file_size(size)
        if size and file.seekable():
            return _load(file, name, options)
        # A pipe has no size, and can be read only once.
        return load(_read_open_file(file), name, options)


def _read_open_file(file: IO[Any]) -> Any:
    """All that is left in an open file, as bytes or as text. It stops as soon as that is over the limit."""
    if not hasattr(file, "read"):
        cause = f"Cannot read a table from a {type(file).__name__}."
        raise refusal("cannot_open", cause, "Give a path or an open file.")
    chunks = []
    try:
        while chunk := file.read(CHUNK_BYTES):
            chunks.append(chunk)
            limits.check_file_size(sum(map(len, chunks)))
    except InputError:
        raise
    except (OSError, ValueError, EOFError) as error:
        remedy = "Open it in mode 'rb', or give its path."
        raise refusal("cannot_open", f"Cannot read the open file ({error}).", remedy) from error
    if not chunks:
        cause = "The file is empty, or was already read to its end."
        raise refusal("no_rows", cause, "Open it again, or choose another.")
    return "".join(chunks) if isinstance(chunks[0], str) else b"".join(chunks)


def _detect_format(start: bytes) -> str:
    for name, signature in _SIGNATURES.items():
        if re.match(signature, start):
            return name
    for kind, signature in _NOT_TABLES.items():
        if re.match(signature, start):
            raise refusal("not_a_table", f"The file is {kind}.", "Save the table itself as CSV, Excel or Parquet.")
    return "text"


def describe_columns(table: pd.DataFrame) -> pd.DataFrame:
    """A row for each column of a table: `column`, `type`, `label`, `share_missing` (0 to 1) and `distinct`."""
    labels = table.attrs.get("column_labels", {})
    rows = [
        (name, _plain_type(column), labels.get(name, ""), column.isna().mean(), column.nunique())
        for name, column in pd.DataFrame(table).items()  # without the attrs, which each column would copy
    ]
    return pd.DataFrame(rows, columns=["column", "type", "label", "share_missing", "distinct"])


def _plain_type(column: pd.Series) -> str:
    present = column.dropna()
    if present.empty:
        return "empty"
    if isinstance(column.dtype, pd.CategoricalDtype):
        return "categories"
    if column.dtype.kind in "iuf":
        if present.isin([0, 1]).all():
            return "0/1"
        return "whole numbers" if (present == present.round()).all() else "numbers"
    return {"b": "true/false", "M": "dates", "m": "durations"}.get(column.dtype.kind, "text")
