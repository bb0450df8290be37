"""The columns of a Stata, SPSS or SAS file, with their labels."""

from io import BytesIO
from typing import Any

import numpy as np
import pyreadstat

_READERS: dict[str, Any] = {
    "stata": pyreadstat.read_dta,
    "spss": pyreadstat.read_sav,
    "sas": pyreadstat.read_sas7bdat,
    "xport": pyreadstat.read_xport,
}
_XPORT_RECORD_BYTES = 80


def extract(data: bytes, request: dict[str, Any]) -> dict[str, Any]:
    # A transport file states no row count, so its fixed record length is the only sign of a cut.
    if request["format"] == "xport" and len(data) % _XPORT_RECORD_BYTES:
        raise ValueError("it ends in the middle of a record")
    # ReadStat would take a file cut off among its value labels, and lose them.
    if data.startswith(b"<stata_dta>") and b"</stata_dta>" not in data[-1024:]:
        raise ValueError("its end is missing")
    if request["encoding"]:
        return _read(data, request, request["encoding"].replace("latin-1", "latin1"))
    try:
        return _read(data, request, None)
    except (UnicodeError, pyreadstat.ReadstatError):
        return _read(data, request, "cp1252") | {"guessed_encoding": "cp1252"}


def _read(data: bytes, request: dict[str, Any], encoding: str | None) -> dict[str, Any]:
    reader = _READERS[request["format"]]
    _, meta = reader(BytesIO(data), metadataonly=True, encoding=encoding, output_format="dict")
    rows, width = meta.number_rows or 0, meta.number_columns
    if rows > request["max_rows"] or width > request["max_columns"] or rows * width > request["max_cells"]:
        return {"shape": (rows, width)}
    table, meta = reader(BytesIO(data), encoding=encoding, output_format="dict")
    if any(len(values) < rows for values in table.values()):
        raise ValueError("it has fewer rows than its header states")
    return {"columns": [_column(name, values, meta) for name, values in table.items()]}


def _column(name: str, values: Any, meta: Any) -> dict[str, Any]:
    column = {
        "name": name or "",
        "label": meta.column_names_to_labels.get(name),
        "value_labels": list(meta.variable_value_labels.get(name, {}).items()),
    }
    first = next((value for value in values if value is not None and value == value), 0)
    if isinstance(first, int | float | np.number):
        return column | {"numbers": np.array(values, dtype=float)}
    return column | {"texts": [None if value is None or value != value else str(value) for value in values]}
