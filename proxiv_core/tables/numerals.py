"""What numbers look like when they are written as text, and what only looks like them."""

import re
from functools import cache

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

# Leads a spreadsheet cell that holds a true number, to which the style of the text around it does not apply.
TRUE_NUMBER = "\ue000"
UNITS = "$€£¥₹%"
MARKS = {",": ",", ".": r"\.", " ": "[ \u00a0\u202f\u2009]", "'": "['’]"}
OTHER_MARK = {".": ",", ",": "."}
_SPACE = MARKS[" "]
_LIST = re.compile("[0-9]+(?:[,;| ] ?[0-9]+)*")
_OTHER = re.compile("66+|77+|88+|9+[6-9]")  # the usual codes for "other" and "don't know"


def separators(decimal: str, thousands: str | None) -> list[str]:
    """The marks that may separate thousands. `thousands` is "" for none, and None for any."""
    return [mark for mark in MARKS if mark != decimal and thousands in (None, mark)]


@cache
def number_pattern(decimal: str, thousands: str | None = None) -> str:
    point, marks = MARKS[decimal], separators(decimal, thousands)
    groups = [f"[1-9][0-9]{{0,2}}(?:{MARKS[mark]}[0-9]{{3}})+" for mark in marks]
    if "," in marks:
        groups.append("[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}")  # lakhs and crores
    digits = f"(?:(?:{'|'.join(['[0-9]+', *groups])})(?:{point}[0-9]*)?|{point}[0-9]+)"
    sign, before, after = "[-+−]?", f"(?:[{UNITS}]{_SPACE}?)", f"(?:{_SPACE}?[{UNITS}])"
    plain = f"{sign}{digits}{after}?|(?:{sign}{before}|{before}{sign}){digits}"
    plain += f"|{sign}(?:[0-9]+(?:{point}[0-9]*)?|{point}[0-9]+)[eE][-+−]?[0-9]+"
    owed = rf"{before}?(?:\({before}?{digits}{after}?\)|{digits}-){after}?"  # as accountants write negatives
    return f"(?:{plain}|{owed}|{sign}(?i:inf|infinity)|{TRUE_NUMBER}[-+.0-9e]+)"


ANY_NUMBER = re.compile(f"(?:{number_pattern('.')}|{number_pattern(',')})")


def looks_numeric(text: str) -> bool:
    return bool(ANY_NUMBER.fullmatch(text))


def matching(texts: pd.Series, pattern: str) -> np.ndarray:
    """PyArrow compiles the pattern for each call, which pays only for many texts."""
    if len(texts) < 500:
        return np.array([bool(re.fullmatch(pattern, text)) for text in texts.tolist()], dtype=bool)
    return pc.match_substring_regex(pa.array(texts), f"^(?:{pattern})$").to_numpy(zero_copy_only=False)


def parse(texts: pd.Series, decimal: str) -> np.ndarray | None:
    """The values of texts that are all numbers; None if they are whole numbers too long to hold exactly."""
    dropped = "|".join([f"[{UNITS}()]", r"^\+|-$", *(MARKS[mark] for mark in separators(decimal, None))])
    plain = texts.str.replace(dropped, "", regex=True).str.replace(",", ".").str.replace("−", "-")
    plain = plain.where(~texts.str.startswith(TRUE_NUMBER), texts.str.removeprefix(TRUE_NUMBER))
    whole = plain.str.fullmatch("-?[0-9]+").all()
    try:
        values = pa.array(plain).cast(pa.int64() if whole else pa.float64()).to_numpy()
    except pa.ArrowInvalid:
        return None
    return np.where(is_owed(texts), -values, values)


def is_owed(texts: pd.Series) -> pd.Series:
    return texts.str.contains(r"\(|[0-9.,]-(?:$|[^0-9])")


def are_ticks(texts: list[str], are_expected: bool = False) -> bool:
    """Whether these distinct texts are answers to "tick all that apply": lists drawn from a few codes.

    Decimals and thousands soon give themselves away, by a part that repeats (2,2) or starts with 0 (1,050).
    Where lists `are_expected`, as in a survey's export, nothing else counts against them.
    """
    if not all(map(_LIST.fullmatch, texts)):
        return False
    answers = [re.findall("[0-9]+", text) for text in texts]
    if any(len(set(codes)) < len(codes) or any(re.match("0.|.{7}", code) for code in codes) for codes in answers):
        return False
    lists = [list(map(int, codes)) for codes in answers]
    first, later = {codes[0] for codes in lists}, {code for codes in lists for code in codes[1:]}
    alone = {codes[0] for codes in lists if len(codes) == 1}
    is_beside_other = max(first) < 30 and bool(alone) and all(_OTHER.fullmatch(str(code)) for code in later)
    if later and (are_expected or is_beside_other):
        return True
    if later <= {0, 5, 25, 75}:  # halves and quarters, or no list at all
        return False
    in_order = all(codes == sorted(codes) for codes in lists)
    reused = len(later & first) >= len(later) / 2
    if min(later) >= 100:
        return (in_order or reused) if min(first) >= 100 else (reused and any(code % 50 for code in later))
    if not in_order or 0 in first:
        return later <= alone
    return reused or (len(first) > 1 and max(later) <= max(first) + 10)
