"""Tells answers to "tick all that apply", such as 1,3 or 101 205, from numbers with a decimal comma or thousands.

Such answers are lists drawn from a few codes. Each code is ticked at most once, the codes usually stand in order, and
one that follows another in some answer also comes first in other answers. The digits of numbers do none of that.
"""

import re

_LIST = re.compile("[0-9]+(?:[,;| ] ?[0-9]+)*")
_NOT_A_CODE = re.compile("0.|.{7}")  # it has a leading zero, as in 1,050, or seven digits or more
_CODE_FOR_OTHER = re.compile("66+|77+|88+|9+[6-9]")  # the usual codes for "other" and "don't know"
_MOST_OPTIONS = 30  # a question with a code for "other" has fewer ordinary options than this
_HALVES_AND_QUARTERS = {0, 5, 25, 75}
_LEAST_GROUP_OF_THOUSANDS = 100  # a part with three digits could be one
_MOST_OPTIONS_NEVER_FIRST = 10  # the last options of a list may always be ticked after another


def are_ticks(texts: list[str], are_expected: bool = False) -> bool:
    """Whether a column's distinct texts are such answers.

    Where they `are_expected`, as in a survey tool's export, any lists of distinct codes count.
    """
    answers = _as_lists_of_codes(texts)
    if answers is None:
        return False
    first_codes = {answer[0] for answer in answers}
    later_codes = {code for answer in answers for code in answer[1:]}
    lone_codes = {answer[0] for answer in answers if len(answer) == 1}
    if not later_codes:
        return False
    if are_expected:
        return True
    only_other_follows = all(_CODE_FOR_OTHER.fullmatch(str(code)) for code in later_codes)
    if only_other_follows and lone_codes and max(first_codes) < _MOST_OPTIONS:
        return True
    # If every answer ends in ",5", as "1,5" and "2,5" do, we read decimals and not ticked boxes.
    if later_codes <= _HALVES_AND_QUARTERS:
        return False

    are_in_order = all(answer == sorted(answer) for answer in answers)
    later_codes_also_come_first = len(later_codes & first_codes) >= len(later_codes) / 2
    if min(later_codes) >= _LEAST_GROUP_OF_THOUSANDS:
        if min(first_codes) >= _LEAST_GROUP_OF_THOUSANDS:
            return are_in_order or later_codes_also_come_first
        are_round_amounts = all(code % 50 == 0 for code in later_codes)
        return later_codes_also_come_first and not are_round_amounts
    if not are_in_order or 0 in first_codes:
        # These look like decimals, unless every later part is also somebody's whole answer.
        return later_codes <= lone_codes
    if later_codes_also_come_first:
        return True
    return len(first_codes) > 1 and max(later_codes) <= max(first_codes) + _MOST_OPTIONS_NEVER_FIRST


def _as_lists_of_codes(texts: list[str]) -> list[list[int]] | None:
    """Each text as its codes; or None if any cannot be a list of distinct codes, as 2,2 and 1,050 cannot."""
    answers = []
    for text in texts:
        if not _LIST.fullmatch(text):
            return None
        codes = re.findall("[0-9]+", text)
        if len(set(codes)) < len(codes) or any(_NOT_A_CODE.match(code) for code in codes):
            return None
        answers.append([int(code) for code in codes])
    return answers
