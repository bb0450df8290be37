"""The choices that decide how a file is read."""

from collections.abc import Callable
from dataclasses import dataclass, field
from string import ascii_lowercase
from typing import Any

from proxiv_core.tables.notes import listing, refusal

FORMATS = {
    "text": "delimited text",
    "excel": "Excel or OpenDocument",
    "stata": "Stata",
    "spss": "SPSS",
    "sas": "SAS",
    "xport": "SAS transport",
    "parquet": "Parquet",
    "r": "R",
}
EXTENSIONS = (
    *("csv", "tsv", "tab", "txt", "dat", "xlsx", "xlsm", "xlsb", "xls", "ods", "dta", "sav", "zsav"),
    *("sas7bdat", "xpt", "parquet", "rds", "rdata", "rda", "zip", "gz", "bz2", "xz"),
)
WHITESPACE = "whitespace"
# In order of preference: the rarer a character is inside values, the more its regular presence says.
DELIMITERS = {
    "\t": "tabs",
    ";": "semicolons",
    "|": "vertical bars",
    ",": "commas",
    WHITESPACE: "runs of spaces",
    " ": "single spaces",
}
MISSING_SPELLINGS = frozenset(
    {"", ".", "na", "n/a", "n.a.", "#n/a", "#na", "<na>", "nan", "-nan", "null", "#null!", "\\n", "._"}
    | {f".{letter}" for letter in ascii_lowercase}
)
# These can be real categories, so they count as missing only among numbers, and with a warning.
PLACEHOLDERS = frozenset(
    {"-", "--", "---", "–", "—", "?", "..", "...", "missing", "#div/0!", "#value!", "#ref!", "#num!", "#name?"}
    | {"ni", "unk", "nask", "asku", "nav", "navu", "msk", "inv"}  # REDCap's missing data codes
)
COLUMN_TYPES = {"text": "text", "point": "numbers with a decimal point", "comma": "numbers with a decimal comma"}


@dataclass(frozen=True, kw_only=True, repr=False)
class ReadOptions:
    """How to read a file. Whatever is left as None is detected.

    Parameters
    ----------
    format : {"text", "excel", "stata", "spss", "sas", "xport", "parquet", "r"}, optional
        The file's format.
    encoding : str, optional
        A Python codec's name, such as "utf-8" or "cp1252".
    delimiter : str, optional
        One character, or "whitespace" for runs of spaces and tabs.
    decimal : {".", ","}, optional
        The decimal mark.
    thousands : {",", ".", " ", "'", ""}, optional
        The mark between thousands; "" means that there is none.
    header_row : int, optional
        The row that holds the column names, counted from 1; 0 if there is none.
    sheet : str, optional
        The name of a workbook's sheet, or of a data frame in an R file.
    missing : list of str, optional
        Spellings of a missing value, in place of the usual ones. An empty cell is always missing.
    value_labels : bool, optional
        False keeps the codes of labelled Stata, SPSS and R columns as numbers.
    column_missing : dict, optional
        For single columns, further codes or labels that mean missing, such as ``{"married": ["9"]}``.
    column_types : dict, optional
        For single columns of text or of a sheet: "text", or numbers with a decimal "point" or "comma".

    Examples
    --------
    >>> import proxiv_core as px
    >>> from io import StringIO
    >>> options = px.ReadOptions(column_missing={"married": [9]})
    >>> px.read_table(StringIO("age,married\\n9,1\\n40,9"), options)
       age  married
    0    9      1.0
    1   40      NaN
    """

    format: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    thousands: str | None = None
    header_row: int | None = None
    sheet: str | None = None
    missing: tuple[str, ...] | None = None
    value_labels: bool | None = None
    column_missing: dict[str, tuple[str, ...]] | None = field(default=None, hash=False)
    column_types: dict[str, str] | None = field(default=None, hash=False)

    def __post_init__(self) -> None:
        self._normalise()
        for name, (is_valid, expected) in _RULES.items():
            value = getattr(self, name)
            if value is not None and not is_valid(value):
                raise refusal("bad_option", f"The option {name} cannot be {value!r}.", f"Give {expected}.")
        if self.decimal is not None and self.decimal == self.thousands:
            raise refusal("bad_option", f"The decimal and thousands marks are both {self.decimal!r}.", "Change one.")

    def _normalise(self) -> None:
        """Put options that mean the same in one form, so that they compare equal, as after a trip through JSON."""
        if isinstance(self.missing, list):
            object.__setattr__(self, "missing", tuple(self.missing))
        if isinstance(self.column_missing, dict):
            as_texts = {name: _as_texts(codes) for name, codes in self.column_missing.items()}
            object.__setattr__(self, "column_missing", as_texts or None)
        if isinstance(self.column_types, dict):
            object.__setattr__(self, "column_types", dict(self.column_types) or None)

    def spellings(self, column: str = "") -> frozenset[str]:
        """The texts that mean missing, in every column or in this one, in lower case."""
        usual = MISSING_SPELLINGS if self.missing is None else frozenset({""})
        for_all_columns = self.missing or ()
        for_this_column = (self.column_missing or {}).get(column, ())
        return usual.union(text.strip().casefold() for text in (*for_all_columns, *for_this_column))

    def decimal_of(self, column: str = "") -> str | None:
        """The decimal mark that the user gave or implied, for the file or for this column."""
        column_type = (self.column_types or {}).get(column, "")
        of_column = {"point": ".", "comma": ","}.get(column_type)
        implied_by_thousands = {".": ",", ",": "."}.get(self.thousands or "")
        return of_column or self.decimal or implied_by_thousands

    def __repr__(self) -> str:
        arguments = [f"{name}={value!r}" for name, value in vars(self).items() if value is not None]
        return f"ReadOptions({', '.join(arguments)})"


def _as_texts(codes: object) -> tuple[str, ...]:
    """One code or several as texts. It is empty unless they are all texts or numbers."""
    items = codes if isinstance(codes, list | tuple) else [codes]
    if not all(isinstance(item, str | int | float) for item in items):
        return ()
    return tuple(map(str, items))


def _is_encoding(name: object) -> bool:
    try:
        return isinstance(name, str) and bool("a".encode(name))
    except (LookupError, ValueError):
        return False


def _is_delimiter(text: object) -> bool:
    return text == WHITESPACE or (isinstance(text, str) and len(text) == 1 and text not in '"\r\n\0')


def _are_texts(texts: object) -> bool:
    return isinstance(texts, tuple) and all(isinstance(text, str) for text in texts)


def _are_codes_by_column(codes: object) -> bool:
    return isinstance(codes, dict) and all(codes.values())


def _are_types_by_column(types: object) -> bool:
    return isinstance(types, dict) and all(str(name) in COLUMN_TYPES for name in types.values())


# For each option, the test that its value must pass, and the words that complete "Give …" if it does not.
_RULES: dict[str, tuple[Callable[[Any], bool], str]] = {
    "format": (lambda name: name in tuple(FORMATS), f"one of {listing(FORMATS, len(FORMATS))}"),
    "encoding": (_is_encoding, "the name of an encoding, such as 'utf-8' or 'cp1252'"),
    "delimiter": (_is_delimiter, f"one character, such as ';', or {WHITESPACE!r}"),
    "decimal": (lambda mark: mark in (".", ","), "'.' or ','"),
    "thousands": (lambda mark: mark in (",", ".", " ", "'", ""), "',', '.', ' ', \"'\" or '' for none"),
    "header_row": (lambda number: type(number) is int and number >= 0, "a row number, or 0"),
    "sheet": (lambda name: isinstance(name, str), "the sheet's name"),
    "missing": (_are_texts, "a list of texts, such as ['NA', '-99']"),
    "value_labels": (lambda value: isinstance(value, bool), "True or False"),
    "column_missing": (_are_codes_by_column, "each column its codes, such as {'married': ['9']}"),
    "column_types": (_are_types_by_column, f"each column one of {listing(COLUMN_TYPES)}"),
}
