"""Which of a column's two levels counts as 1."""

import re
from dataclasses import dataclass

import numpy as np

from proxiv_core.errors import Caution, Remedy
from proxiv_core.study.columns import Column, as_number
from proxiv_core.tables.notes import refusal

_OPPOSITES = {
    "yes": "no", "y": "n", "true": "false", "t": "f", "on": "off", "si": "no", "sí": "no", "oui": "non",
    "ja": "nein", "voted": "abstained", "success": "failure", "present": "absent", "1": "0",
    "checked": "unchecked",
}  # fmt: skip
_ARM_ONE = {"treatment", "treated", "treat", "intervention", "encouraged", "assigned", "offered", "t"}
_CONTROL = {"control", "controls", "ctrl", "placebo", "comparison"}
_ARM_ZERO = {*_CONTROL, "untreated", "c"}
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
    """None where the labels do not say, so that the user is asked.

    A file's own 0/1 codes outrank a guess from its words. A level called "Control" is no guess.
    """
    first, second = levels
    if column.labels is None:
        return Coding(second, first, assumed=(first, second) != ("0", "1"))
    worded = coding_by_words(levels)
    if worded and worded.zero.casefold() in _CONTROL:
        return worded
    return _coding_by_codes(column, levels) or worded


def coding_by_words(levels: dict[str, list[float]]) -> Coding | None:
    first, second = levels
    for one, zero in ((first, second), (second, first)):
        if _is_stock_pair(one.casefold(), zero.casefold()) or _negates(one.casefold(), zero.casefold()):
            return Coding(one, zero)
    return None


def encode_binary(column: Column, role: str, chosen: object) -> tuple[np.ndarray, Coding]:
    """0 and 1, with NaN where the column has no value."""
    levels = two_levels(column)
    if levels is None:
        found = column.distinct()
        cause = (
            f"The {role} '{column.name}' must have exactly two levels, but the rows used have "
            f"{len(found):,} ({column.examples(found)})."
        )
        if len(found) > 2:
            raise refusal("too_many_levels", cause, cut_in_two(role, column.name))
        raise refusal("constant_column", cause, "Choose another column, or check the filters.")
    coding = suggest_coding(column, levels) if chosen is None else _chosen_coding(column, levels, chosen)
    if coding is None:
        first, second = levels
        cause = (
            f"The {role} '{column.name}' has the levels '{first}' and '{second}', which do not say which counts as 1."
        )
        raise refusal("unknown_coding", cause, by_choosing("To settle it,", column.name, second))
    return np.where(column.missing, np.nan, np.isin(column.values, levels[coding.one])), coding


def coding_doubts(column: Column, role: str, coding: Coding) -> list[Caution]:
    """Why a coding that the user did not choose may be the wrong way round."""
    levels = two_levels(column) or {}
    coded, worded = _coding_by_codes(column, levels), coding_by_words(levels)
    if coding.assumed:
        reason = "only because it is the larger"
    elif coded and worded and coded != worded:
        reason = "as the file codes them" if coding == coded else "although the file codes them the other way round"
    elif role == "outcome" and not coded and not _is_stock_pair(coding.one.casefold(), coding.zero.casefold()):
        reason = "going by the words alone"
    else:
        return []
    cause = f"In the {role} '{column.name}', {coding.one} counts as 1 and {coding.zero} as 0, {reason}."
    remedy = by_choosing("To reverse that,", column.name, coding.zero)
    return [
        Caution("assumed_coding", cause, "caution", remedy, f"in '{column.name}', {coding.one} is taken to count as 1")
    ]


def cut_in_two(role: str, name: str) -> Remedy:
    keep = f"--keep '{name}=LEVEL|LEVEL'"
    app, command = {
        "treatment": (
            "On the Roles page, choose the dose or the levels that count as treated.",
            "Add --treated-from NUMBER (the smallest dose that counts), or --treated-levels 'LEVEL|LEVEL'.",
        ),
        "instrument": ("On the Roles page, choose the two arms to compare.", f"Choose two arms with {keep}."),
    }.get(role, ("Make a 0/1 column, or filter out rows, on the Data page.", f"Keep two levels with {keep}."))
    library = "Make a 0/1 column from a threshold or a set of levels with Indicator, or leave rows out with Filter."
    return Remedy(library, app, command)


def by_choosing(lead: str, name: str, level: str) -> Remedy:
    return Remedy(
        f"{lead} give Roles counts_as_one={{{name!r}: {level!r}}}.",
        f"{lead} pick the level that counts as 1, under its box on the Roles page.",
        f'{lead} add --counts-as-one "{name}={level}".',
    )


def _coding_by_codes(column: Column, levels: dict[str, list[float]]) -> Coding | None:
    if column.codes is None:
        return None
    by_code = {column.codes[int(values[0])]: level for level, values in levels.items()}
    return Coding(by_code[1], by_code[0]) if set(by_code) == {0, 1} else None


def _chosen_coding(column: Column, levels: dict[str, list[float]], chosen: object) -> Coding:
    first, second = levels
    number = as_number(chosen)
    for one, zero in ((first, second), (second, first)):
        code = as_number(one) if column.codes is None else column.codes[int(levels[one][0])]
        if one.casefold() == str(chosen).strip().casefold() or (number is not None and number == code):
            return Coding(one, zero)
    cause = f"The column '{column.name}' has no level {chosen!r} to count as 1."
    raise refusal("no_such_level", cause, f"Choose '{first}' or '{second}'.")


def _is_stock_pair(one: str, zero: str) -> bool:
    return _OPPOSITES.get(one) == zero or (one in _ARM_ONE and zero in _ARM_ZERO)


def _negates(one: str, zero: str) -> bool:
    negated = _NEGATION.fullmatch(zero)
    return negated is not None and one in (negated[2], negated[2] + "d", negated[2] + "ed")
