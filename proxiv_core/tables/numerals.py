"""What a number looks like when it is written as text, in the styles of many countries, and how to get its value."""

import re
from functools import cache

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

# This character leads a spreadsheet cell that holds a true number, to which the style of the text does not apply.
TRUE_NUMBER = "\ue000"
UNITS = "$€£¥₹%"
# Each mark that may stand within a number, with the pattern that matches it and its variants.
MARKS = {",": ",", ".": r"\.", " ": "[ \u00a0\u202f\u2009]", "'": "['’]"}
OTHER_MARK = {".": ",", ",": "."}
LARGEST_EXACT_INTEGER = 2**53  # in a double
_SPACE = MARKS[" "]
_LEAST_TEXTS_FOR_ARROW = 500  # PyArrow compiles a pattern on each call, which pays only for many texts


def separators(decimal: str, thousands: str | None) -> list[str]:
    """The marks that may separate thousands. `thousands` is "" for none, and None for any."""
    return [mark for mark in MARKS if mark != decimal and thousands in (None, mark)]


@cache
def number_pattern(decimal: str, thousands: str | None = None) -> str:
    """A regular expression for a number with this decimal mark. Both Python and PyArrow accept it."""
    point = MARKS[decimal]
    thousands_marks = separators(decimal, thousands)
    whole_parts = ["[0-9]+"]
    whole_parts += [f"[1-9][0-9]{{0,2}}(?:{MARKS[mark]}[0-9]{{3}})+" for mark in thousands_marks]
    if "," in thousands_marks:
        whole_parts.append("[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}")  # lakhs and crores: 12,34,567
    digits = f"(?:(?:{'|'.join(whole_parts)})(?:{point}[0-9]*)?|{point}[0-9]+)"
    sign = "[-+−]?"
    unit_before = f"(?:[{UNITS}]{_SPACE}?)"
    unit_after = f"(?:{_SPACE}?[{UNITS}])"
    forms = [
        f"{sign}{digits}{unit_after}?",  # -12.5 or 12%
        f"(?:{sign}{unit_before}|{unit_before}{sign}){digits}",  # -$12 or $-12
        f"{sign}(?:[0-9]+(?:{point}[0-9]*)?|{point}[0-9]+)[eE][-+−]?[0-9]+",  # 1.2e-3
        rf"{unit_before}?(?:\({unit_before}?{digits}{unit_after}?\)|{digits}-){unit_after}?",  # (12) or 12-
        f"{sign}(?i:inf|infinity)",
        f"{TRUE_NUMBER}[-+.0-9e]+",
    ]
    return f"(?:{'|'.join(forms)})"


ANY_NUMBER = re.compile(f"(?:{number_pattern('.')}|{number_pattern(',')})")


def looks_numeric(text: str) -> bool:
    return bool(ANY_NUMBER.fullmatch(text))


def matching(texts: pd.Series, pattern: str) -> np.ndarray:
    """Whether each text matches the pattern in full."""
    if len(texts) < _LEAST_TEXTS_FOR_ARROW:
        return np.array([bool(re.fullmatch(pattern, text)) for text in texts.tolist()], dtype=bool)
    return pc.match_substring_regex(pa.array(texts), f"^(?:{pattern})$").to_numpy(zero_copy_only=False)


def parse(texts: pd.Series, decimal: str) -> np.ndarray | None:
    """The values of texts that all match `number_pattern`; or None if they are whole numbers too long to hold."""
    thousands_marks = [MARKS[mark] for mark in separators(decimal, None)]
    decoration = "|".join([f"[{UNITS}()]", r"^\+", "-$", *thousands_marks])
    bare = texts.str.replace(decoration, "", regex=True)
    bare = bare.str.replace(",", ".").str.replace("−", "-")
    bare = bare.mask(texts.str.startswith(TRUE_NUMBER), texts.str.removeprefix(TRUE_NUMBER))
    are_whole = bare.str.fullmatch("-?[0-9]+").all()
    try:
        values = pa.array(bare).cast(pa.int64() if are_whole else pa.float64()).to_numpy()
    except pa.ArrowInvalid:
        return None
    return np.where(is_accountants_negative(texts), -values, values)


def is_accountants_negative(texts: pd.Series) -> pd.Series:
    """Whether each number is written as accountants write a negative one: (12) or 12-."""
    return texts.str.contains(r"\(|[0-9.,]-(?:$|[^0-9])")
