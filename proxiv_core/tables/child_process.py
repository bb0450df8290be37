"""Runs a file's parser in a child process, with limits on time and memory.

On a damaged file, the libraries that read workbooks and Stata, SPSS, SAS and R files can crash, loop, or use up the
memory. In a child process any of those becomes an InputError, and the app lives on. The parsers are in `workers/`.
"""

import json
import os
import subprocess
import sys
from pathlib import Path
from typing import Any

from proxiv_core.errors import InputError
from proxiv_core.tables import limits
from proxiv_core.tables.notes import Notes, by_option, listing, refusal
from proxiv_core.tables.options import FORMATS, ReadOptions

# The limits grow with the file's size. They are meant to be far above what a sound file needs.
BASE_SECONDS = 30.0
_SECONDS_PER_BYTE = 10 / 1e6
_BASE_MEMORY = 2_000_000_000
_MEMORY_PER_BYTE = 300
_RUNNER = Path(__file__).parent / "workers" / "runner.py"
_LONGEST_CAUSE = 200  # characters of a library's own message


def damaged(format: str | None, cause: str) -> InputError:
    """The error for a file that its format's reader cannot read."""
    cause = f"The file cannot be read as {FORMATS[format or 'text']} data ({cause[:_LONGEST_CAUSE]})."
    remedy = "It may be cut off, damaged or protected by a password. Export it again, or save it as CSV."
    return refusal("unreadable_file", cause, remedy)


def run_worker(worker: str, data: bytes, options: ReadOptions, notes: Notes) -> dict[str, Any]:
    """Return what `extract(data, request)` gives in the worker of that name, or raise InputError if it failed."""
    answer = _ask(worker, data, options)
    if "library" in answer:
        cause = f"The library that reads {FORMATS[options.format or 'text']} files fails to load ({answer['library']})."
        raise refusal("reader_missing", cause, "The file is not at fault. Install ProxIV again, or save it as CSV.")
    if "error" in answer:
        raise damaged(options.format, answer["error"])
    if "unsupported" in answer:
        cause = f"The R file holds an object that ProxIV cannot read past ({answer['unsupported'][:_LONGEST_CAUSE]})."
        raise refusal("unsupported_object", cause, 'In R, save the data frame alone: saveRDS(frame, "frame.rds").')
    if "shape" in answer:
        limits.check_shape(*answer["shape"])
    if "sheets" in answer:
        _check_sheet(answer["sheets"], options.sheet, answer["sheet"], notes)
    return answer


def _ask(worker: str, data: bytes, options: ReadOptions) -> dict[str, Any]:
    request = {
        "format": options.format,
        "encoding": options.encoding,
        "sheet": options.sheet,
        "max_rows": limits.MAX_ROWS,
        "max_columns": limits.MAX_COLUMNS,
        "max_cells": limits.MAX_CELLS,
        "max_memory": _BASE_MEMORY + _MEMORY_PER_BYTE * len(data),
    }
    try:
        finished = subprocess.run(
            [sys.executable, "-P", str(_RUNNER), worker],
            input=json.dumps(request).encode() + b"\n" + data,
            capture_output=True,
            timeout=BASE_SECONDS + _SECONDS_PER_BYTE * len(data),
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"},
            check=True,
        )
        return json.loads(finished.stdout)
    except subprocess.TimeoutExpired as error:
        raise damaged(options.format, "reading it did not finish") from error
    except (subprocess.CalledProcessError, ValueError) as error:
        raise damaged(options.format, "the reader crashed, or the table is too large for memory") from error


def _check_sheet(sheets: list[str], asked: str | None, chosen: str | None, notes: Notes) -> None:
    """Check the sheet or R object that a worker settled on, and say so if there were others."""
    if not sheets:
        raise refusal("no_table", "The file holds no table.", "Save the data as a sheet or a data frame.")
    if chosen is None:
        raise refusal("no_such_sheet", f"The file has no table named {asked!r}.", f"Choose from {listing(sheets, 20)}.")
    others = [sheet for sheet in sheets if sheet != chosen]
    if asked is None and others:
        cause = f"Read {chosen!r}. The file also holds {listing(others)}."
        notes.caution("other_sheets", cause, by_option("For another,", "sheet", value=others[0]))
