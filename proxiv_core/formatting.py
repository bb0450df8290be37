"""Numbers and lists as people read them."""

import math
import sys
import unicodedata
from collections.abc import Iterable

# How to write our own signs where an encoding lacks them. Those that stand in tables keep their width.
_ASCII_SIGNS = {"−": "-", "–": "-", "—": "-", "×": "x", "·": "*", "“": '"', "”": '"', "‘": "'", "’": "'", "†": "+"}
_ASCII_SIGNS |= {"±": "+/-", "≤": "<=", "≥": ">=", "∞": "inf", "²": "^2", "λ": "lambda", "κ": "kappa", "π": "pi"}


def plain(value: float, precision: float | None = None) -> str:
    """Three significant digits; or, given a standard error as `precision`, down to its second digit."""
    if not math.isfinite(value):
        return "–"
    if precision is not None and precision > abs(value) * 1e-9 and math.isfinite(precision):
        decimals = 1 - math.floor(math.log10(precision))
    else:
        decimals = 2 - math.floor(math.log10(abs(value))) if value else 0
    decimals = max(decimals, 0)
    # The sign of an interval's end says whether it holds zero, so a small negative gets the digits to show it.
    places = next((more for more in range(decimals, decimals + 4) if value >= 0 or round(value, more)), decimals)
    text = f"{value:z.3g}" if decimals > 8 or abs(value) >= 1e12 else f"{value:z,.{places}f}"
    return text.replace("-", "−", text.startswith("-"))


def plain_p(p_value: float) -> str:
    return "p < 0.001" if p_value < 0.001 else f"p = {p_value:.3f}"


def listed(items: Iterable[str]) -> str:
    *most, last = items
    return f"{', '.join(most)} and {last}" if most else last


def quoted(names: Iterable[str]) -> str:
    return listed(f"'{name}'" for name in names)


def joined(*parts: str) -> str:
    """Sentences, some of which may be empty."""
    return " ".join(filter(None, parts))


def printable(text: str) -> str:
    """The text in characters that standard output can take. On Windows, a pipe's code page has no minus sign."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return "".join(_spelt_in(encoding, character) for character in text)


def _spelt_in(encoding: str, character: str) -> str:
    if character.encode(encoding, "ignore"):
        return character
    if character in _ASCII_SIGNS:
        return _ASCII_SIGNS[character]
    unaccented = unicodedata.normalize("NFKD", character).encode("ascii", "ignore")
    return (unaccented or character.encode("ascii", "backslashreplace")).decode()
