"""Which of a column's two levels counts as 1."""

import re
from dataclasses import dataclass

import numpy as np

from proxiv_core.errors import InputError
from proxiv_core.study.columns import Column, as_number

_OPPOSITES = {
    "yes": "no", "y": "n", "true": "false", "t": "f", "on": "off", "si": "no", "sí": "no", "oui": "non",
    "ja": "nein", "voted": "abstained", "success": "failure", "present": "absent", "1": "0",
}  # fmt: skip
_ARM_ONE = {"treatment", "treated", "treat", "intervention", "encouraged", "assigned", "offered", "t"}
_ARM_ZERO = {"control", "controls", "ctrl", "placebo", "comparison", "untreated", "c"}
_NEGATION = re.compile(r"(did not|didn't|not|non|no|un|in)[ _-]?(.+)")


@dataclass(frozen=True)
class Coding:
    """The level that counts as 1 and the one that counts as 0. `assumed` marks a choice by size alone."""

    one: str
    zero: str
    assumed: bool = False


def two_levels(column: Column) -> dict[str, list[float]] | None:
    """The stored values behind each level, ignoring letter case; None unless there are exactly two."""
    levels: dict[str, list[float]] = {}
    spelling: dict[str, str] = {}
    for value in column.distinct():
        text = column.text(value)
        levels.setdefault(spelling.setdefault(text.casefold(), text), []).append(value)
        if len(levels) > 2:
            return None
    return levels if len(levels) == 2 else None


def suggest_coding(column: Column, levels: dict[str, list[float]]) -> Coding | None:
    """None where the labels do not say, so that the user is asked."""
    first, second = levels
    if column.labels is None:
        return Coding(second, first, assumed=(first, second) != ("0", "1"))
    for one, zero in ((first, second), (second, first)):
        if _reads_as_one(one.casefold(), zero.casefold()):
            return Coding(one, zero)
    if column.codes is not None:
        by_code = {column.codes[int(values[0])]: level for level, values in levels.items()}
        if set(by_code) == {0, 1}:
            return Coding(by_code[1], by_code[0])
    return None


def encode_binary(column: Column, role: str, chosen: object) -> tuple[np.ndarray, Coding]:
    levels = two_levels(column)
    if levels is None:
        found = column.distinct()
        remedy = (
            "Make a 0/1 column from a threshold or a set of levels, or filter out the extra rows."
            if len(found) > 2
            else "Choose another column, or check the filters."
        )
        raise InputError(
            f"The {role} '{column.name}' must have exactly two levels, but the rows used have "
            f"{len(found):,} ({column.examples(found)}). {remedy}"
        )
    coding = suggest_coding(column, levels) if chosen is None else _chosen_coding(column, levels, chosen)
    if coding is None:
        first, second = levels
        raise InputError(
            f"The {role} '{column.name}' has the levels '{first}' and '{second}', which do not say which "
            f"counts as 1. Choose one, for example counts_as_one={{{column.name!r}: {second!r}}}."
        )
    return np.isin(column.values, levels[coding.one]).astype(float), coding


def _chosen_coding(column: Column, levels: dict[str, list[float]], chosen: object) -> Coding:
    first, second = levels
    number = as_number(chosen)
    for one, zero in ((first, second), (second, first)):
        code = as_number(one) if column.codes is None else column.codes[int(levels[one][0])]
        if one.casefold() == str(chosen).strip().casefold() or (number is not None and number == code):
            return Coding(one, zero)
    raise InputError(
        f"The column '{column.name}' has no level {chosen!r} to count as 1. Choose '{first}' or '{second}'."
    )


def _reads_as_one(one: str, zero: str) -> bool:
    if _OPPOSITES.get(one) == zero or (one in _ARM_ONE and zero in _ARM_ZERO):
        return True
    negated = _NEGATION.fullmatch(zero)
    return negated is not None and one in (negated[2], negated[2] + "d", negated[2] + "ed")
