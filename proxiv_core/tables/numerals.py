"""Reads numbers that are written as text, in whichever style the file uses."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from proxiv_core.errors import InputError
from proxiv_core.tables.notes import Notes, listing
from proxiv_core.tables.options import ReadOptions

# Leads a spreadsheet cell that holds a true number, to which the style of the text around it does not apply.
TRUE_NUMBER = "\ue000"

UNITS = "$€£¥₹%"
_MARKS = {",": ",", ".": r"\.", " ": "[ \u00a0\u202f\u2009]", "'": "['’]"}
_OTHER_MARK = {".": ",", ",": "."}
_MARK_NAMES = {",": "commas", ".": "points", " ": "spaces", "'": "apostrophes"}
_SPACE = _MARKS[" "]
_LARGEST_EXACT_FLOAT = 2**53


@dataclass(frozen=True)
class NumberStyle:
    """A decimal mark, and a thousands separator: "" for none, None for any."""

    decimal: str
    thousands: str | None

    @property
    def separators(self) -> list[str]:
        return [mark for mark in _MARKS if mark != self.decimal and self.thousands in (None, mark)]

    @property
    def pattern(self) -> str:
        point = _MARKS[self.decimal]
        groups = [f"[1-9][0-9]{{0,2}}(?:{_MARKS[mark]}[0-9]{{3}})+" for mark in self.separators]
        if "," in self.separators:
            groups.append("[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}")  # lakhs and crores
        digits = f"(?:(?:{'|'.join(['[0-9]+', *groups])})(?:{point}[0-9]*)?|{point}[0-9]+)"
        sign, unit = "[-+−]?", f"[{UNITS}]"
        plain = f"{sign}{digits}(?:[eE][-+−]?[0-9]+|{_SPACE}?{unit})?"
        priced = f"(?:{sign}{unit}{_SPACE}?|{unit}{_SPACE}?{sign}){digits}"
        return f"^(?:{plain}|{priced}|{sign}(?i:inf|infinity)|{TRUE_NUMBER}[-+.0-9e]+)$"

    def matches(self, texts: pd.Series) -> np.ndarray:
        return pc.match_substring_regex(pa.array(texts), self.pattern).to_numpy(zero_copy_only=False)

    def groups(self, texts: pd.Series, mark: str) -> bool:
        """Whether these are numbers, some with their thousands separated by `mark`."""
        grouped = texts.str.contains(f"^[^{TRUE_NUMBER}]*[0-9]{_MARKS[mark]}[0-9]{{3}}")
        return bool(grouped.any() and self.matches(texts).all())

    def parse(self, texts: pd.Series) -> np.ndarray | None:
        """The values of texts that all match; None if they are whole numbers too long to hold exactly."""
        dropped = "|".join([f"[{UNITS}]", _SPACE, r"^\+", *(_MARKS[mark] for mark in self.separators)])
        plain = texts.str.replace(dropped, "", regex=True).str.replace(",", ".").str.replace("−", "-")
        plain = plain.where(~texts.str.startswith(TRUE_NUMBER), texts.str.removeprefix(TRUE_NUMBER))
        whole = plain.str.fullmatch("-?[0-9]+").all()
        try:
            return pc.cast(pa.array(plain), pa.int64() if whole else pa.float64()).to_numpy()
        except pa.ArrowInvalid:
            return None


_ANY_NUMBER = re.compile("|".join(NumberStyle(mark, None).pattern for mark in ".,"))


def looks_numeric(text: str) -> bool:
    return bool(_ANY_NUMBER.match(text))


def fits_a_float(values: np.ndarray) -> bool:
    return values.dtype.kind == "f" or bool((np.abs(values) <= _LARGEST_EXACT_FLOAT).all())


def detect_style(columns: dict[str, pd.Series], options: ReadOptions, notes: Notes) -> NumberStyle:
    """One style for the whole file, from each column's distinct texts that are not missing."""
    decimal = options.decimal or _OTHER_MARK.get(options.thousands or "") or _detect_decimal(columns, options, notes)
    style = NumberStyle(decimal, options.thousands)
    used = [mark for mark in style.separators if any(style.groups(texts, mark) for texts in columns.values())]
    if decimal == ",":
        notes.add("Numbers have decimal commas.")
    if used:
        notes.add(f"Thousands are separated by {' and '.join(_MARK_NAMES[mark] for mark in used)}.")
    if options.thousands is None and len(used) < 2:
        return NumberStyle(decimal, "".join(used))
    return style


def _detect_decimal(columns: dict[str, pd.Series], options: ReadOptions, notes: Notes) -> str:
    votes: dict[str, list[str]] = {".": [], ",": []}
    doubtful: dict[str, str] = {}
    for name, texts in columns.items():
        marked = texts[texts.str.contains(f"^[^{TRUE_NUMBER}]*[.,]")]
        if marked.empty:
            continue
        fitting = [mark for mark in votes if NumberStyle(mark, options.thousands).matches(texts).all()]
        # Between commas, a bare 1.234 has a decimal point.
        if len(fitting) == 1 or (fitting and options.delimiter == "," and "." in marked.iloc[0]):
            votes[fitting[0]].append(name)
        elif fitting:
            doubtful[name] = marked.iloc[0]
    if doubtful and bool(votes["."]) == bool(votes[","]):
        name, text = next(iter(doubtful.items()))
        raise InputError(
            f"Column {name!r} has numbers such as {listing([text])}, and nothing in the file settles whether "
            "that mark separates decimals or thousands. Set the decimal mark: decimal='.' or decimal=','."
        )
    if len(votes[","]) <= len(votes["."]):
        return "."
    if votes["."] or options.delimiter == ",":
        notes.caution(f"The commas in {listing(votes[','])} were read as decimal marks. If not, set decimal.")
    return ","
