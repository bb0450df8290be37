"""From a path, an open file or bytes to a table."""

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
from proxiv_core.tables.notes import Notes, ReadWarning
from proxiv_core.tables.options import ReadOptions
from proxiv_core.tables.parquet import read_parquet
from proxiv_core.tables.signatures import detect_format
from proxiv_core.tables.spreadsheets import read_sheet
from proxiv_core.tables.tidying import tidy
from proxiv_core.tables.unpacking import unpack

_BINARY_SUFFIXES = {
    ".dta",
    ".sav",
    ".zsav",
    ".sas7bdat",
    ".xpt",
    ".parquet",
    ".rds",
    ".rdata",
    ".rda",
    ".xlsx",
}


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
        name, content = os.fsdecode(source), _read_path(os.fsdecode(source))
    else:
        name, content = str(getattr(source, "name", "")), _read_open_file(source)
    if isinstance(content, str):
        content, options = content.encode(errors="replace"), replace(options, encoding="utf-8")
    loaded = load(content, name, options)
    for caution in loaded.cautions:
        warnings.warn(caution, ReadWarning, stacklevel=2)
    return loaded.table


def load(data: bytes, name: str, options: ReadOptions | None = None) -> Loaded:
    """Read a file's bytes, and report what was detected."""
    options = _checked(options)
    limits.check_file_size(len(data))
    notes = Notes()
    data = unpack(bytes(data), notes)
    if not data:
        raise InputError("The file is empty. Choose a file that has column names and data.")
    if options.format is None:
        options = replace(options, format=detect_format(data))
        if options.format == "text" and (suffix := Path(name).suffix.lower()) in _BINARY_SUFFIXES:
            notes.caution(f"The file is named {suffix}, but holds text, and was read as text.")
    sheets: list[str] = []
    if options.format == "text":
        table, options = read_delimited(data, options, notes)
    elif options.format == "parquet":
        table = read_parquet(data, notes)
    elif options.format == "excel":
        table, options, sheets = read_sheet(data, options, notes)
    else:
        table, options, sheets = read_labelled(data, options, notes)
    table = tidy(table, options, notes)
    coded = tuple(Caution("reading", caution) for caution in notes.cautions)
    return Loaded(table, options, tuple(sheets), tuple(notes.sentences), tuple(notes.cautions), coded)


def _checked(options: ReadOptions | None) -> ReadOptions:
    if not isinstance(options, ReadOptions | None):
        raise InputError(f"The options are a {type(options).__name__}. Give ReadOptions(...), or None.")
    return options or ReadOptions()


def _read_path(name: str) -> bytes | str:
    if re.match(r"[A-Za-z][\w+.-]+://", name):
        raise InputError("ProxIV does not read from web addresses. Download the file, and give its path.")
    try:
        path = Path(name).expanduser()
        limits.check_file_size(path.stat().st_size)
        with path.open("rb") as file:
            return _read_open_file(file)
    except InputError:
        raise
    except (OSError, ValueError, RuntimeError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"Cannot open {name[:200]!r}: {cause}. Give the path of a data file.") from error


def _read_open_file(file: IO[Any]) -> bytes | str:
    if not hasattr(file, "read"):
        raise InputError(f"Cannot read a table from a {type(file).__name__}. Give a path or an open file.")
    try:
        blocks = [file.read(1 << 24)]
        while blocks[-1]:
            limits.check_file_size(sum(map(len, blocks)))
            blocks.append(file.read(1 << 24))
    except InputError:
        raise
    except (OSError, ValueError, EOFError) as error:
        raise InputError(f"Cannot read the open file ({error}). Open it in mode 'rb', or give its path.") from error
    if not blocks[0]:
        raise InputError("The file is empty, or was already read to its end. Open it again, or choose another.")
    return blocks[-1].join(blocks)
