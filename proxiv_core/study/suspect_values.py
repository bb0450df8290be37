"""Warnings on a column whose values look wrong: a slip, a code for missing, an ID, or one level spelt in two ways.

None of these stops an analysis, since each could be real. Each function returns a list with one `Caution` or none.
`by_option` words the advice on how to declare a value as missing.
"""

import re
import unicodedata

import numpy as np

from proxiv_core.errors import Caution, Remedy, Severity
from proxiv_core.study.binary import two_levels
from proxiv_core.study.columns import LONGEST_QUOTE, Column
from proxiv_core.tables.notes import by_option

# A value is wild if it lies this many times the width of the middle 98% outside that range. It is a judgement, set wide
# because incomes and the like have real long tails.
_WILD_WIDTHS = 10

# Up to `_MOST_CODES` extreme values look like codes for missing, if their distance from the other values exceeds
# `_CODE_GAP` times the range of those others. Both are judgements. Surveys often have several codes, such as −7, −8 and
# −9.
_MOST_CODES = 4
_CODE_GAP = 2.5

# Whole numbers look like IDs if they are all different and typically at most `_LARGEST_ID_STEP` apart. They also do if
# the column is named like an ID, and has more than `_FEW_ID_VALUES` values. Both are judgements.
_LARGEST_ID_STEP = 2
_FEW_ID_VALUES = 20

# Above this, a double cannot hold every whole number.
_LARGEST_EXACT_INTEGER = 2**53

# Such as 'id', 'person_id', 'idnum' or 'personID', but not 'paid'.
ID_NAME = re.compile(r"(?i:(^|[_ .])id(num|no)?$)|[a-z]I[Dd]$")


def wild_value_warnings(name: str, values: np.ndarray, severity_of_code: Severity) -> list[Caution]:
    """Warn of what looks like a code for missing, or else of a value far from all the others.

    A long tail is often real, so it is only a caution. A code seldom is, and gets the severity that is given. Either
    remedy names the reading option `column_missing`, with which the user can declare a value missing.
    """
    present = values[~np.isnan(values)]
    if warnings := missing_code_warnings(name, present, severity_of_code):
        return warnings
    low = np.quantile(present, 0.01, method="higher")
    high = np.quantile(present, 0.99, method="lower")
    distance_outside = np.maximum(present - high, low - present)
    is_wild = distance_outside > _WILD_WIDTHS * (high - low)
    if high <= low or not is_wild.any():
        return []
    furthest = present[distance_outside.argmax()]
    cause = (
        f"'{name}' reaches {furthest:g}, while 98% of its values lie between {low:g} and {high:g} "
        f"(rows this far out: {is_wild.sum():,})."
    )
    remedy = by_option("If that is a slip or a code for missing,", "column_missing", name, f"{furthest:.17g}")
    return [Caution("wild_value", cause, "caution", remedy, f"'{name}' has a wild value, {furthest:g}")]


def missing_code_warnings(name: str, present: np.ndarray, severity: Severity) -> list[Caution]:
    """Warn of a few values, such as −99, that several rows hold and that lie far from all the others."""
    ascending, counts = np.unique(present, return_counts=True)
    if _is_share_or_filled_dummy(ascending, counts):
        return []
    # Codes lie at one end, so try the 1, 2, … most extreme values at each end in turn.
    from_lowest = (ascending, counts)
    from_highest = (ascending[::-1], counts[::-1])
    most_codes = min(_MOST_CODES, len(ascending) - 2)
    for values, rows_with_value in (from_lowest, from_highest):
        for n_codes in range(1, most_codes + 1):
            codes, others = values[:n_codes], values[n_codes:]
            n_rows = rows_with_value[:n_codes].sum()
            are_far = abs(others[0] - codes[-1]) > _CODE_GAP * abs(others[-1] - others[0])
            # A code is repeated, but most rows have a real value.
            if are_far and n_codes < n_rows < len(present) / 2:
                cause = (
                    f"'{name}' is {' or '.join(f'{code:g}' for code in codes)} in {n_rows:,} rows, while its other "
                    f"values lie between {others.min():g} and {others.max():g}."
                )
                remedy = by_option("If that is a code for missing,", "column_missing", name, f"{codes[0]:.17g}")
                gist = f"{codes[0]:g} in '{name}' looks like a code for missing"
                return [Caution("wild_value", cause, severity, remedy, gist)]
    return []


def id_warnings(name: str, role: str, values: np.ndarray) -> list[Caution]:
    """Warn if a column that is used as a quantity looks like an ID."""
    # Everyone has an ID, and it is a whole number.
    if np.isnan(values).any() or (values % 1).any():
        return []
    distinct = np.unique(values)
    is_serial = len(distinct) == len(values) and np.median(np.diff(distinct)) <= _LARGEST_ID_STEP
    is_named_as_id = ID_NAME.search(name) and len(distinct) > _FEW_ID_VALUES
    if not (is_serial or is_named_as_id):
        return []
    cause = f"The {role} '{name}' looks like an ID, and is being used as a quantity."
    return [Caution("id_column", cause, "caution", Remedy("If it is one, remove it."), f"'{name}' looks like an ID")]


def level_warnings(column: Column, names_groups: bool) -> list[Caution]:
    """Warn of levels that may have been split by their spelling, or merged by rounding, before they got here.

    `names_groups` says that the column's numbers are only names, as those of clusters are.
    """
    if column.labels is not None:
        return _similar_levels(column)
    return _rounded_ids(column) if names_groups else []


def _is_share_or_filled_dummy(ascending: np.ndarray, counts: np.ndarray) -> bool:
    """Say whether the column is a share or a dummy, whose ends could otherwise pass for codes for missing.

    A share that piles up at an end, as at 0 and at 1, spans exactly 1. A dummy whose gaps were filled with means has
    two common values, with a few fractions between them. It may be coded −1 and 1, but a lower value may be a code
    after
    all.
    """
    inner_values = ascending[1:-1]
    has_few_fractions = (inner_values % 1).all() and counts[1:-1].sum() < min(counts[0], counts[-1])
    return bool(np.ptp(ascending) == 1 or (has_few_fractions and ascending[0] >= -1))


def _rounded_ids(column: Column) -> list[Caution]:
    ids = column.distinct()
    if not (np.abs(ids) > _LARGEST_EXACT_INTEGER).any():
        return []
    cause = (
        f"'{column.name}' holds IDs too long for floating-point numbers ({column.examples(ids[-1:])}), so "
        "different ones may have been rounded together."
    )
    gist = f"the IDs in '{column.name}' may have been rounded together"
    return [Caution("rounded_ids", cause, "caution", Remedy("Store them in the data as text or integers."), gist)]


def _similar_levels(column: Column) -> list[Caution]:
    if two_levels(column):  # `binary.py` reads such a column itself, and merges its spellings
        return []
    first_spellings: dict[str, str] = {}
    for spelling in map(column.text, column.distinct()):
        first_spelling = first_spellings.setdefault(_as_it_looks(spelling), spelling)
        if spelling != first_spelling:
            cause = (
                f"In '{column.name}', '{first_spelling[:LONGEST_QUOTE]}' and '{spelling[:LONGEST_QUOTE]}' differ only "
                "in letter case, spacing or the encoding of a letter, and count as different levels."
            )
            remedy = Remedy("If they are one, spell them alike in the data.")
            gist = f"two levels of '{column.name}' look like one"
            return [Caution("similar_levels", cause, "caution", remedy, gist)]
    return []


def _as_it_looks(text: str) -> str:
    """Remove what a reader cannot see or would not mind: case, no-break or doubled spaces, and detached accents."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())
