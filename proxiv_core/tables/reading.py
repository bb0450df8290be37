"""From a path, an open file or bytes to a table: unpack it, tell its format, and hand it to that format's reader.

The format is told by the first bytes, since names are often wrong or absent.
"""

import bz2
import gzip
import io
import lzma
import os
import re
import warnings
import zipfile
import zlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from io import BytesIO
from pathlib import Path, PurePosixPath
from typing import IO, Any

import pandas as pd

from proxiv_core.errors import Caution, InputError
from proxiv_core.tables import carried, limits
from proxiv_core.tables.binary_formats import read_labelled, read_parquet, read_sheet
from proxiv_core.tables.delimited import read_delimited
from proxiv_core.tables.layout import check_export
from proxiv_core.tables.notes import Notes, ReadWarning, listing, refusal
from proxiv_core.tables.options import EXTENSIONS, ReadOptions
from proxiv_core.tables.tidying import tidy

_BINARY_SUFFIXES = {".dta", ".sav", ".zsav", ".sas7bdat", ".xpt", ".parquet", ".rds", ".rdata", ".rda", ".xlsx"}
_SIGNATURES = {
    "excel": rb"PK\x03\x04|\xd0\xcf\x11\xe0",
    "stata": rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01",
    "spss": rb"\$FL[23]",
    "sas": rb"\x00{12}\xc2\xea\x81\x60",
    "xport": rb"HEADER RECORD\*{7}LIB",
    "parquet": rb"PAR1[\x00-\x08\x15\x19]",
    "r": rb"RD[ABX][23]\r?\n|X\n\x00\x00\x00[\x02\x03]|A\r?\n[23]\r?\n\d{6}\r?\n\d{6}\r?\n",
}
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
_STREAMS: dict[bytes, Callable[[BytesIO], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9](1AY&SY|\x17rE8P)": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}
_WORKBOOK_PART = re.compile(r"(?i)content\.xml|(.*[/\\])?workbook\d*\.(xml|bin)")
_DAMAGE = (OSError, EOFError, ValueError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)
_MAX_LAYERS = 3
_BLOCK_BYTES = 1 << 24
_SMALL_BYTES = 1 << 26


@dataclass(frozen=True, eq=False)
class Loaded:
    """A table and how it was read.

    options: with what was detected filled in; reading again with them gives the same table.
    sheets: the choices for `options.sheet`.
    notes: what was detected or repaired, in plain sentences.
    cautions: those notes that call for a check by the user.
    warnings: the same cautions, each with its code and its remedy for the app and the command.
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
            content, options = content.encode(errors="replace"), replace(options, encoding="utf-8")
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
    if is_packed(start := file.read(1024)):
        file = io.BytesIO(unpack(start + file.read(), notes))
        start = file.read(1024)
    if not start:
        raise refusal("no_rows", "The file is empty.", "Choose a file that has column names and data.")
    if options.format is None:
        options = replace(options, format=detect_format(start))
        if options.format == "text" and (suffix := Path(name).suffix.lower()) in _BINARY_SUFFIXES:
            cause = f"The file is named {suffix}, but holds text, and was read as text."
            notes.caution("misnamed_file", cause, "Check that it is the file that you mean.")
    file.seek(0)
    if options.format == "text":
        contents = read_delimited(file, options, notes)
    else:
        read = {"parquet": read_parquet, "excel": read_sheet}.get(options.format or "", read_labelled)
        contents = read(file.read(), options, notes)
    table = tidy(contents, notes)
    check_export(table, notes)
    carried.attach(table, notes.warnings)
    cautions = tuple(warning.message for warning in notes.warnings)
    return Loaded(table, contents.options, contents.sheets, tuple(notes.sentences), cautions, tuple(notes.warnings))


def _checked(options: ReadOptions | None) -> ReadOptions:
    if not isinstance(options, ReadOptions | None):
        raise refusal("bad_option", f"The options are a {type(options).__name__}.", "Give ReadOptions(...), or None.")
    return options or ReadOptions()


def _load_path(name: str, options: ReadOptions) -> Loaded:
    if re.match(r"[A-Za-z][\w+.-]+://", name):
        raise refusal(
            "cannot_open", "ProxIV does not read from web addresses.", "Download the file, and give its path."
        )
    try:
        file = Path(name).expanduser().open("rb")
    except (OSError, ValueError, RuntimeError) as error:
        cause = f"Cannot open {name[:200]!r}: {getattr(error, 'strerror', None) or error}."
        raise refusal("cannot_open", cause, "Give the path of a data file.") from error
    with file:
        limits.check_file_size(size := os.fstat(file.fileno()).st_size)
        # A pipe has no size, and can be read only once.
        return _load(file, name, options) if size and file.seekable() else load(_read_open_file(file), name, options)


def _read_open_file(file: IO[Any]) -> Any:
    if not hasattr(file, "read"):
        raise refusal(
            "cannot_open", f"Cannot read a table from a {type(file).__name__}.", "Give a path or an open file."
        )
    try:
        blocks = [file.read(1 << 24)]
        while blocks[-1]:
            limits.check_file_size(sum(map(len, blocks)))
            blocks.append(file.read(1 << 24))
    except InputError:
        raise
    except (OSError, ValueError, EOFError) as error:
        remedy = "Open it in mode 'rb', or give its path."
        raise refusal("cannot_open", f"Cannot read the open file ({error}).", remedy) from error
    if not blocks[0]:
        raise refusal(
            "no_rows", "The file is empty, or was already read to its end.", "Open it again, or choose another."
        )
    return blocks[-1].join(blocks)


def detect_format(start: bytes) -> str:
    for name, signature in _SIGNATURES.items():
        if re.match(signature, start):
            return name
    for kind, signature in _NOT_TABLES.items():
        if re.match(signature, start):
            raise refusal("not_a_table", f"The file is {kind}.", "Save the table itself as CSV, Excel or Parquet.")
    return "text"


def is_packed(start: bytes) -> bool:
    return any(re.match(magic, start) for magic in (b"PK\x03\x04", *_STREAMS))


def unpack(data: bytes, notes: Notes) -> bytes:
    for _ in range(_MAX_LAYERS + 1):
        try:
            inner = _unwrap(data, notes)
        except InputError:
            raise
        except _DAMAGE as error:
            cause = "The file is compressed and cannot be unpacked: it is cut off, damaged or protected by a password."
            raise refusal("unreadable_file", cause, "Copy or export it again.") from error
        if inner is None:
            return data
        data = inner
    raise refusal("archive", "The file is an archive inside other archives.", "Unpack it and choose the data file.")


def _unwrap(data: bytes, notes: Notes) -> bytes | None:
    if data.startswith(b"PK\x03\x04"):
        return _only_member(zipfile.ZipFile(BytesIO(data)), notes)
    opener = next((opener for magic, opener in _STREAMS.items() if re.match(magic, data)), None)
    return None if opener is None else _read_within_limit(lambda: opener(BytesIO(data)))


def _only_member(archive: zipfile.ZipFile, notes: Notes) -> bytes | None:
    limits.check_unpacked_size(sum(member.file_size for member in archive.infolist()))
    if any(map(_WORKBOOK_PART.fullmatch, archive.namelist())):
        return None
    paths = {name: PurePosixPath(name.lower()) for name in archive.namelist() if not name.endswith("/")}
    names = [name for name, path in paths.items() if not path.name.startswith((".", "readme"))]
    tables = [name for name in names if len(names) == 1 or paths[name].suffix[1:] in EXTENSIONS]
    if len(tables) != 1:
        found = f"several data files ({listing(tables)})" if tables else "no data file"
        raise refusal("archive", f"The zip archive holds {found}.", "Unpack it and choose the one to analyse.")
    notes.add(f"Read {listing(tables)} from the zip archive.")
    return _read_within_limit(lambda: archive.open(tables[0]))


def _read_within_limit(open_stream: Callable[[], Any]) -> bytes:
    """A large stream is measured before it is kept, so that a bomb never fills the memory."""
    with open_stream() as stream:
        start = stream.read(_SMALL_BYTES)
        size = len(start)
        limits.check_unpacked_size(size)
        while block := stream.read(_BLOCK_BYTES):
            size += len(block)
            limits.check_unpacked_size(size)
    if size == len(start):
        return start
    with open_stream() as stream:
        return stream.read()


def describe_columns(table: pd.DataFrame) -> pd.DataFrame:
    """One row a column: `column`, `type`, `label`, `share_missing` (0 to 1) and `distinct`."""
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
