"""What number each label of a labelled column stands for. Steps and roles both ask here, so that they agree."""

import math
import re
from collections.abc import Iterable, Mapping
from typing import Any

# A label that means that there is no answer.
NO_ANSWER = re.compile(
    r"(?i)refus|don.?t know|do not know|no answer|not (applicable|asked|ascertained)|missing|^(dk|n/?a|iap)$"
)
# A number, perhaps as the open end of a scale: 79+, or 5 or more.
_NUMBER = re.compile(r"[$€£]?([-+]?(?:\d{1,3}(?:,\d{3})+|\d*)\.?\d*(?:e[-+]?\d+)?)%?(?: ?\+| (?:or|and) [a-z]+)?")
# Such a number and a word after it, whose plural s is left out: 1 visit, or 5+ visits.
_WITH_UNIT = re.compile(r"(?P<number>-?[\d.,]+(?:\+| or [a-z]+)?) (?!or |and )(?P<unit>[^\d]+?)s?")
_WITH_DECIMAL_COMMA = re.compile(r"-?\d+,\d{1,2}\b")


def label_numbers(codes: Mapping[Any, Any]) -> dict[str, float]:
    """The number that each label stands for, given the file's code for each. NaN where it stands for none.

    Labels that are mostly numbers mean what they show, whatever their codes. Any others mean their codes.
    """
    code_of = {str(label).strip(): to_number(code) for label, code in codes.items()}
    shown = _numbers_shown(code_of)
    answers = [label for label in code_of if not NO_ANSWER.search(label)]
    shifts = {number - code_of[label] for label, number in shown.items()}
    are_mostly_numbers = len(shown) > len(answers) / 2
    if not are_mostly_numbers or shifts == {0}:
        return code_of
    numbers = dict.fromkeys(code_of, math.nan)
    if len(shifts) == 1:
        # The numbers run in step with the codes, so words at the ends of the scale, such as "never", continue it.
        [shift] = shifts
        numbers |= {label: code_of[label] + shift for label in answers}
    return numbers | shown


def _numbers_shown(labels: Iterable[str]) -> dict[str, float]:
    """The number in each label that is one."""
    shown = {}
    for label, text in _without_unit(labels).items():
        match = _NUMBER.fullmatch(text)
        number = to_number(match[1].replace(",", "")) if match else math.nan
        if not math.isnan(number):
            shown[label] = number
    return shown


def _without_unit(labels: Iterable[str]) -> dict[str, str]:
    """Each label with a decimal point for a decimal comma, and without a unit that all share, as in "2 visits"."""
    texts = {label: label.lower() for label in labels}
    if any(map(_WITH_DECIMAL_COMMA.match, texts.values())):
        texts = {label: text.replace(",", ".") for label, text in texts.items()}
    matches = {label: _WITH_UNIT.fullmatch(text) for label, text in texts.items()}
    with_unit = {label: match for label, match in matches.items() if match}
    units = {match["unit"] for match in with_unit.values()}
    if len(with_unit) > 1 and len(units) == 1:
        texts |= {label: match["number"] for label, match in with_unit.items()}
    return texts


def to_number(value: Any) -> float:
    """The value as a number, or NaN if it is not one."""
    if "_" in str(value):  # float() would read the label 1_2 as twelve
        return math.nan
    try:
        return float(value)
    except (TypeError, ValueError):
        return math.nan
