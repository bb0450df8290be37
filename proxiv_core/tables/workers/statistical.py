"""The columns of a Stata, SPSS or SAS file, with their labels."""

import re
from contextlib import suppress
from datetime import date, datetime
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
# The first bytes of the formats that do not record their encoding: Stata 13 and older, and SAS transport.
_NAMES_NO_ENCODING = re.compile(rb"[\x68-\x73]|<stata_dta><header><release>117|HEADER RECORD")
_DATE_FORMAT = re.compile("%-?[td]|DATE|TIME|YY|DD|8601|TOD|HHMM")
_DATE_STYLES = {date: "date", datetime: "datetime"}


def extract(data: bytes, request: dict[str, Any]) -> dict[str, Any]:
    # A transport file states no row count, so its fixed record length is the only sign of a cut.
    if request["format"] == "xport" and len(data) % _XPORT_RECORD_BYTES:
        raise ValueError("it ends in the middle of a record")
    # ReadStat would take a file cut off among its value labels, and lose them.
    if data.startswith(b"<stata_dta>") and b"</stata_dta>" not in data[-1024:]:
        raise ValueError("its end is missing")
    if not request["encoding"] and not _NAMES_NO_ENCODING.match(data):
        with suppress(UnicodeError, pyreadstat.ReadstatError):  # the file may name an encoding that it does not use
            return _Reader(data, request, keeps_bytes=False).answer()
    return _Reader(data, request, keeps_bytes=True).answer()


class _Reader:
    """One reading of a file. If it `keeps_bytes`, any text beyond ASCII is left for the parent process to decode."""

    def __init__(self, data: bytes, request: dict[str, Any], keeps_bytes: bool) -> None:
        self._data = data
        self._request = request
        self._keeps_bytes = keeps_bytes
        self._undecoded: dict[str, None] = {}

    def answer(self) -> dict[str, Any]:
        request = self._request
        _, metadata = self._read(metadataonly=True)
        n_rows = metadata.number_rows or 0
        width = metadata.number_columns
        if n_rows > request["max_rows"] or width > request["max_columns"] or n_rows * width > request["max_cells"]:
            return {"shape": (n_rows, width)}
        table, metadata, undated = self._read_with_dates()
        if any(len(values) < n_rows for values in table.values()):
            raise ValueError("it has fewer rows than its header states")
        columns = [self._column(name, values, metadata, name in undated) for name, values in table.items()]
        return {"columns": columns, "undecoded": list(self._undecoded)}

    def _read(self, **options: Any) -> Any:
        encoding = "ISO-8859-1" if self._keeps_bytes else None  # in which every byte is a character
        read = _READERS[self._request["format"]]
        return read(BytesIO(self._data), encoding=encoding, output_format="dict", **options)

    def _read_with_dates(self) -> tuple[dict[str, Any], Any, list[str]]:
        """The table, its metadata, and the columns of dates that stay numbers because one value is not a date."""
        with suppress(OverflowError, ValueError):  # such a value, perhaps a code for no answer, spoils the whole read
            table, metadata = self._read()
            return table, metadata, []
        table, metadata = self._read(disable_datetime_conversion=True)
        undated = []
        for name, display_format in metadata.original_variable_types.items():
            if not _DATE_FORMAT.search(display_format or ""):
                continue
            try:
                one_column, _ = self._read(usecols=[name])
                table[name] = one_column[name]
            except (OverflowError, ValueError):
                undated.append(name)
        return table, metadata, undated

    def _column(self, name: str, values: Any, metadata: Any, is_undated: bool) -> dict[str, Any]:
        labels = metadata.variable_value_labels.get(name, {})
        value_labels = [(self._text(code), self._text(label)) for code, label in labels.items()]
        column = {
            "name": self._text(name or ""),
            "label": self._text(metadata.column_names_to_labels.get(name)),
            "value_labels": value_labels,
            "display_format": metadata.original_variable_types.get(name) or "",
        }
        first_value = next((value for value in values if not _is_missing(value)), 0)
        if isinstance(first_value, int | float | np.number):
            return column | {"numbers": np.array(values, dtype=float), "undated": is_undated}
        texts = [None if _is_missing(value) else self._text(str(value)) for value in values]
        return column | {"texts": texts, "date_style": _DATE_STYLES.get(type(first_value))}

    def _text(self, value: Any) -> Any:
        if not self._keeps_bytes or not isinstance(value, str) or value.isascii():
            return value
        escaped = value.encode("latin-1").decode("ascii", "surrogateescape")
        self._undecoded[escaped] = None
        return escaped


def _is_missing(value: Any) -> bool:
    return value is None or value != value  # only NaN differs from itself
