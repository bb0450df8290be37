"""From a path, an open file or bytes to a table."""

import io
import os
import re
import warnings
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO, Any

import pandas as pd

from proxiv_core.errors import Caution, InputError
from proxiv_core.tables import limits
from proxiv_core.tables.delimited import read_delimited
from proxiv_core.tables.labelled import read_labelled
from proxiv_core.tables.notes import Notes, ReadWarning, refusal
from proxiv_core.tables.options import ReadOptions
from proxiv_core.tables.parquet import read_parquet
from proxiv_core.tables.signatures import detect_format
from proxiv_core.tables.spreadsheets import read_sheet
from proxiv_core.tables.surveys import check_export
from proxiv_core.tables.tidying import tidy
from proxiv_core.tables.unpacking import is_packed, unpack

_BINARY_SUFFIXES = {".dta", ".sav", ".zsav", ".sas7bdat", ".xpt", ".parquet", ".rds", ".rdata", ".rda", ".xlsx"}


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
    """Read a path or an open file, whose format is told by its content.

    Raises InputError if the file is unreadable or ambiguous. Gives a ReadWarning for each guess or repair
    that may have changed values.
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
    cautions = tuple(map(str, notes.warnings))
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
