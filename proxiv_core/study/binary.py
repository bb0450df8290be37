"""Deciding which of a column's two levels counts as 1, such as "treated" in the treatment or "voted" in the outcome.

The user's own choice comes first. Without one, the coding is read from the levels' words, or from the file's codes,
which are the numbers that a Stata or SPSS file stores behind its labels. In a column of bare numbers, the larger counts
as 1. A wrong choice reverses the sign of an effect, so any guess gives a warning.

A `Remedy` words one piece of advice three times: for the Python library, the app and the command line.
"""

import re
from dataclasses import dataclass

import numpy as np

from proxiv_core.errors import Caution, Remedy
from proxiv_core.study.columns import Column, as_number
from proxiv_core.tables.notes import refusal

# Pairs of words, in which the first counts as 1 and the second as 0.
_OPPOSITES = {
    "yes": "no", "y": "n", "true": "false", "t": "f", "on": "off", "si": "no", "sí": "no", "oui": "non",
    "ja": "nein", "voted": "abstained", "success": "failure", "present": "absent", "1": "0",
    "checked": "unchecked",
}  # fmt: skip
# Names of arms. Any name in `_ARM_ONE` counts as 1 against any in `_ARM_ZERO`.
_ARM_ONE = {"treatment", "treated", "treat", "intervention", "encouraged", "assigned", "offered", "t"}
_CONTROL = {"control", "controls", "ctrl", "placebo", "comparison"}
_ARM_ZERO = {*_CONTROL, "untreated", "c"}
_NEGATION = re.compile(r"(did not|didn't|not|non|no|un|in)[ _-]?(.+)")


@dataclass(frozen=True)
class Coding:
    """The level that counts as 1 and the one that counts as 0.

    `assumed` says that they are two numbers other than 0 and 1, of which the larger was simply taken.
    """

    one: str
    zero: str
    assumed: bool = False


def two_levels(column: Column) -> dict[str, list[float]] | None:
    """Map each of the column's two levels to its stored values, or return None unless there are exactly two.

    Spellings that differ only in letter case are one level, which goes by the first of them.
    """
    levels: dict[str, list[float]] = {}
    first_spellings: dict[str, str] = {}
    for value in column.distinct():
        text = column.text(value)
        level = first_spellings.setdefault(text.casefold(), text)
        levels.setdefault(level, []).append(value)
        if len(levels) > 2:
            return None
    return levels if len(levels) == 2 else None


def suggest_coding(column: Column, levels: dict[str, list[float]]) -> Coding | None:
    """Read from the column which level counts as 1. Returns None if it does not say, so that the user is asked.

    A file's own codes of 0 and 1 outrank a guess from its words. But a level called "Control" is no guess, so it counts
    as 0 whatever its code.
    """
    if column.labels is None:
        lower, higher = levels
        return Coding(one=higher, zero=lower, assumed=(lower, higher) != ("0", "1"))
    by_words = coding_by_words(levels)
    if by_words and by_words.zero.casefold() in _CONTROL:
        return by_words
    return _coding_by_codes(column, levels) or by_words


def coding_by_words(levels: dict[str, list[float]]) -> Coding | None:
    """Read the coding from the levels' words, such as yes and no, or "attended" and "did not attend", if they say."""
    first, second = levels
    for one, zero in ((first, second), (second, first)):
        if _is_stock_pair(one.casefold(), zero.casefold()) or _negates(one.casefold(), zero.casefold()):
            return Coding(one, zero)
    return None


def encode_binary(column: Column, role: str, counts_as_one: object) -> tuple[np.ndarray, Coding]:
    """Return the column as 0 and 1, with NaN where it is missing, and the coding that was used.

    `counts_as_one` is the user's choice of level, or None. Raises InputError unless the column has two levels, and it
    is clear which counts as 1.
    """
    levels = two_levels(column)
    if levels is None:
        distinct = column.distinct()
        cause = (
            f"The {role} '{column.name}' must have exactly two levels, but the rows used have "
            f"{len(distinct):,} ({column.examples(distinct)})."
        )
        if len(distinct) > 2:
            raise refusal("too_many_levels", cause, cut_in_two(role, column.name))
        raise refusal("constant_column", cause, "Choose another column, or check the filters.")

    coding = suggest_coding(column, levels) if counts_as_one is None else _chosen_coding(column, levels, counts_as_one)
    if coding is None:
        first, second = levels
        cause = (
            f"The {role} '{column.name}' has the levels '{first}' and '{second}', which do not say which counts as 1."
        )
        raise refusal("unknown_coding", cause, by_choosing("To settle it,", column.name, second))
    is_one = np.isin(column.values, levels[coding.one])
    return np.where(column.missing, np.nan, is_one), coding


def coding_doubts(column: Column, role: str, coding: Coding) -> list[Caution]:
    """Warn if a coding that the user did not choose may be the wrong way round."""
    levels = two_levels(column) or {}
    by_codes = _coding_by_codes(column, levels)
    by_words = coding_by_words(levels)
    codes_contradict_words = by_codes and by_words and by_codes != by_words
    if coding.assumed:
        reason = "only because it is the larger"
    elif codes_contradict_words and coding == by_codes:
        reason = "as the file codes them"
    elif codes_contradict_words:
        reason = "although the file codes them the other way round"
    # A negation does not say which outcome is the event: a study may count the "unemployed" or the "employed".
    elif role == "outcome" and not by_codes and not _is_stock_pair(coding.one.casefold(), coding.zero.casefold()):
        reason = "going by the words alone"
    else:
        return []
    cause = f"In the {role} '{column.name}', {coding.one} counts as 1 and {coding.zero} as 0, {reason}."
    remedy = by_choosing("To reverse that,", column.name, coding.zero)
    gist = f"in '{column.name}', {coding.one} is taken to count as 1"
    return [Caution("assumed_coding", cause, "caution", remedy, gist)]


def cut_in_two(role: str, name: str) -> Remedy:
    """Advise how to reduce a column in this role to two levels."""
    keep_flag = f"--keep '{name}=LEVEL|LEVEL'"
    if role == "treatment":
        app = "On the Roles page, choose the dose or the levels that count as treated."
        command = "Add --treated-from NUMBER (the smallest dose that counts), or --treated-levels 'LEVEL|LEVEL'."
    elif role == "instrument":
        app = "On the Roles page, choose the two arms to compare."
        command = f"Choose two arms with {keep_flag}."
    else:
        app = "Make a 0/1 column, or filter out rows, on the Data page."
        command = f"Keep two levels with {keep_flag}."
    library = "Make a 0/1 column from a threshold or a set of levels with Indicator, or leave rows out with Filter."
    return Remedy(library, app, command)


def by_choosing(lead: str, name: str, level: str) -> Remedy:
    """Complete the advice that `lead` begins, by saying how to make this level count as 1."""
    return Remedy(
        f"{lead} give Roles counts_as_one={{{name!r}: {level!r}}}.",
        f"{lead} pick the level that counts as 1, under its box on the Roles page.",
        f'{lead} add --counts-as-one "{name}={level}".',
    )


def _coding_by_codes(column: Column, levels: dict[str, list[float]]) -> Coding | None:
    """Read the coding from the file's codes for the two labels, if those are 0 and 1."""
    if column.codes is None:
        return None
    level_by_code = {column.codes[int(values[0])]: level for level, values in levels.items()}
    if set(level_by_code) != {0, 1}:
        return None
    return Coding(one=level_by_code[1], zero=level_by_code[0])


def _chosen_coding(column: Column, levels: dict[str, list[float]], chosen: object) -> Coding:
    """Find the level that the user chose, which she may have given by its text or by its number."""
    first, second = levels
    chosen_text = str(chosen).strip().casefold()
    chosen_number = as_number(chosen)
    for one, zero in ((first, second), (second, first)):
        stored_value = levels[one][0]
        number = as_number(one) if column.codes is None else column.codes[int(stored_value)]
        if one.casefold() == chosen_text or (chosen_number is not None and chosen_number == number):
            return Coding(one, zero)
    cause = f"The column '{column.name}' has no level {chosen!r} to count as 1."
    raise refusal("no_such_level", cause, f"Choose '{first}' or '{second}'.")


def _is_stock_pair(one: str, zero: str) -> bool:
    return _OPPOSITES.get(one) == zero or (one in _ARM_ONE and zero in _ARM_ZERO)


def _negates(one: str, zero: str) -> bool:
    """Say whether `zero` is the negative of `one`, as "unemployed" is of "employed", or "did not vote" of "voted"."""
    negation = _NEGATION.fullmatch(zero)
    if negation is None:
        return False
    _, stem = negation.groups()
    return one in (stem, f"{stem}d", f"{stem}ed")
