"""Numbers, lists and sentences as people read them, and text that is safe to print."""

import math
import re
import sys
import unicodedata
from collections.abc import Iterable

# These three are judgements about what is easy to read.
_SIGNIFICANT_DIGITS = 3
_MOST_DECIMALS = 8
_SCIENTIFIC_FROM = 1e12
# A standard error below this share of its estimate is rounding error, and says nothing about how to round. It is
# `numerics.NEGLIGIBLE`, which is not imported so that `import proxiv_core` need not load SciPy.
_NEGLIGIBLE_ERROR = 1e-9
_MOST_DECIMALS_ADDED_FOR_A_SIGN = 3

# The characters that XML forbids or that no font draws.
_CONTROL_CHARACTERS = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
# Python keeps each byte of an argument or a file name that the locale cannot decode as one of these characters.
_UNDECODED_BYTES = re.compile("[\udc80-\udcff]+")
# How to write our own signs where an encoding lacks them. Those that stand in tables keep their width.
_ASCII_SIGNS = {"−": "-", "–": "-", "—": "-", "×": "x", "·": "*", "“": '"', "”": '"', "‘": "'", "’": "'", "†": "+"}
_ASCII_SIGNS |= {"±": "+/-", "≤": "<=", "≥": ">=", "∞": "inf", "²": "^2", "λ": "lambda", "κ": "kappa", "π": "pi"}


def plain(value: float, precision: float | None = None) -> str:
    """A number as text, with thousands separators and a true minus sign. One that is not finite is a dash.

    It has three significant digits by default. If `precision` gives its standard error, it is rounded where that
    standard error's second digit is: 1.2345 with a standard error of 0.21 is "1.23".
    """
    if not math.isfinite(value):
        return "–"
    decimals = _decimals(value, precision)
    if decimals > _MOST_DECIMALS or abs(value) >= _SCIENTIFIC_FROM:
        text = f"{value:z.{_SIGNIFICANT_DIGITS}g}"
    else:
        text = f"{value:z,.{_decimals_that_show_the_sign(value, decimals)}f}"
    return f"−{text[1:]}" if text.startswith("-") else text


def _decimals(value: float, precision: float | None) -> int:
    if precision is not None and math.isfinite(precision) and precision > abs(value) * _NEGLIGIBLE_ERROR:
        return max(1 - math.floor(math.log10(precision)), 0)
    if value == 0:
        return 0
    return max(_SIGNIFICANT_DIGITS - 1 - math.floor(math.log10(abs(value))), 0)


def _decimals_that_show_the_sign(value: float, decimals: int) -> int:
    """The sign of an interval's end says whether it holds zero, so a small negative number must not round to 0."""
    if value < 0:
        for more_decimals in range(decimals, decimals + _MOST_DECIMALS_ADDED_FOR_A_SIGN + 1):
            if round(value, more_decimals) != 0:
                return more_decimals
    return decimals


def plain_p(p_value: float) -> str:
    return "p < 0.001" if p_value < 0.001 else f"p = {p_value:.3f}"


def listed(items: Iterable[str]) -> str:
    """A list in a sentence, as in "a, b and c"."""
    *most, last = items
    return f"{', '.join(most)} and {last}" if most else last


def listed_with_semicolons(items: Iterable[str]) -> str:
    """A list whose items may hold commas themselves, as in "a; b; and c"."""
    *most, last = items
    return f"{'; '.join(most)}; and {last}" if most else last


def quoted(names: Iterable[str]) -> str:
    """A list of names in quotation marks, as in "'a', 'b' and 'c'"."""
    return listed(f"'{name}'" for name in names)


def joined(*parts: str) -> str:
    """Join sentences or phrases with spaces, leaving out those that are empty."""
    return " ".join(filter(None, parts))


def capitalised(text: str) -> str:
    """The text with its first letter in upper case. Unlike `str.capitalize`, this leaves "LATE" alone."""
    return text[:1].upper() + text[1:]


def uncapitalised(text: str) -> str:
    return text[:1].lower() + text[1:]


def without_control_characters(text: str) -> str:
    """The text with a space for each control character. A single one would spoil an SVG, Word or LaTeX file."""
    return _CONTROL_CHARACTERS.sub(" ", text)


def storable(text: str) -> str:
    """A text from the system, with any bytes that the locale could not decode read as UTF-8, or else replaced."""

    def decoded(undecoded: re.Match[str]) -> str:
        return undecoded[0].encode("ascii", "surrogateescape").decode("utf-8", "replace")

    return _UNDECODED_BYTES.sub(decoded, text)


def printable(text: str) -> str:
    """The text in characters that standard output can take. On Windows, a pipe's code page has no minus sign."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return "".join(_spelt_in(encoding, character) for character in text)


def _spelt_in(encoding: str, character: str) -> str:
    """The character itself if the encoding has it, and otherwise the nearest thing in ASCII."""
    if character.encode(encoding, "ignore"):
        return character
    if character in _ASCII_SIGNS:
        return _ASCII_SIGNS[character]
    unaccented = unicodedata.normalize("NFKD", character).encode("ascii", "ignore")
    escaped = character.encode("ascii", "backslashreplace")
    return (unaccented or escaped).decode()
