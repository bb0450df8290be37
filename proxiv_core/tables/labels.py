"""What a labelled column means. Steps and roles both ask here, so that they agree with the preview."""

import math
import re
from collections.abc import Iterable, Mapping
from typing import Any

NO_ANSWER = re.compile(
    r"(?i)refus|don.?t know|do not know|no answer|not (applicable|asked|ascertained)|missing|^(dk|n/?a|iap)$"
)
# A number, perhaps as the open end of a scale: 79+, or 5 or more.
_NUMBER = re.compile(r"[$€£]?([-+]?(?:\d{1,3}(?:,\d{3})+|\d*)\.?\d*(?:e[-+]?\d+)?)%?(?: ?\+| (?:or|and) [a-z]+)?")
_WITH_UNIT = re.compile(r"(-?[\d.,]+(?:\+| or [a-z]+)?) (?!or |and )([^\d]+?)s?")


def label_numbers(codes: Mapping[Any, Any]) -> dict[str, float]:
    """The number that each label stands for, given the file's code for each. NaN where it stands for none.

    Labels that are mostly numbers mean what they show, whatever their codes. Any others mean their codes.
    """
    stored = {str(label).strip(): to_number(code) for label, code in codes.items()}
    matches = {label: _NUMBER.fullmatch(text) for label, text in _bare(stored).items()}
    shown = {label: to_number(match[1].replace(",", "")) for label, match in matches.items() if match}
    shown = {label: number for label, number in shown.items() if not math.isnan(number)}
    answers = [label for label in stored if not NO_ANSWER.search(label)]
    shifts = {number - stored[label] for label, number in shown.items()}
    if len(shown) <= len(answers) / 2 or shifts == {0}:
        return stored
    # Words at the ends of a numbered scale continue it.
    shift = shifts.pop() if len(shifts) == 1 else math.nan
    return dict.fromkeys(stored, math.nan) | {label: stored[label] + shift for label in answers} | shown


def _bare(labels: Iterable[str]) -> dict[str, str]:
    """Each label with a decimal point for a decimal comma, and without a unit that all share, as in "2 visits"."""
    texts = {label: label.lower() for label in labels}
    if any(re.match(r"-?\d+,\d{1,2}\b", text) for text in texts.values()):
        texts = {label: text.replace(",", ".") for label, text in texts.items()}
    units = {label: match for label, text in texts.items() if (match := _WITH_UNIT.fullmatch(text))}
    if len(units) > 1 and len({match[2] for match in units.values()}) == 1:
        texts |= {label: match[1] for label, match in units.items()}
    return texts


def to_number(value: Any) -> float:
    try:
        return math.nan if "_" in str(value) else float(value)  # float() would read the label 1_2 as twelve
    except (TypeError, ValueError):
        return math.nan
