"""Reading one column of a table, whatever its dtype, as either numbers or labelled levels.

Every later step works on the resulting `Column`, and so need not know how the table was stored. A level's *label* is
its text, and its *code* is the number that a Stata or SPSS file stores for it. The reader of such a file keeps the
codes, and the spellings that mean missing, in the table's `attrs`.
"""

import difflib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from proxiv_core.tables import MISSING_SPELLINGS
from proxiv_core.tables.dates import as_stored
from proxiv_core.tables.labels import label_numbers
from proxiv_core.tables.notes import refusal

# How much of a column a message shows: so many characters of a value, so many values, and so many columns' names.
LONGEST_QUOTE = 40
_MOST_EXAMPLES = 5
_MOST_NAMES = 12


@dataclass(frozen=True, eq=False)
class Column:
    """One column as it was read, before it is encoded for a role.

    Attributes
    ----------
    values : ndarray of shape (rows,)
        The numbers themselves, or for a labelled column positions in `labels`. NaN is missing either way.
    labels : tuple of str or None
        The text of each level, or None for a column of numbers.
    codes : tuple of float or None
        The number that each label stands for, as in a Stata file, with NaN for a label that stands for none. It is None
        if no label does. See `label_numbers`.
    is_time : bool
        Whether the labels are dates or times.
    """

    name: str
    values: np.ndarray
    labels: tuple[str, ...] | None = None
    codes: tuple[float, ...] | None = None
    is_time: bool = False

    @property
    def missing(self) -> np.ndarray:
        return np.isnan(self.values)

    def distinct(self) -> np.ndarray:
        """Return the different values that occur, in ascending order and without NaN."""
        return self._distinct

    @cached_property
    def _distinct(self) -> np.ndarray:
        return np.unique(self.values[~self.missing])

    def keep(self, rows: np.ndarray) -> "Column":
        """Return the column with only these rows."""
        return replace(self, values=self.values[rows])

    def text(self, value: float) -> str:
        """Write one of the column's values as the table shows it."""
        if self.labels is not None:
            return self.labels[int(value)]
        if float(value).is_integer():
            return f"{value:z.17g}"  # a long code needs every digit
        return f"{value:.12g}"  # a fraction's last few digits are only rounding

    def levels(self) -> dict[str, list[float]]:
        """Map the text of each level to the stored values that are written so."""
        levels: dict[str, list[float]] = {}
        for value in self.distinct():
            levels.setdefault(self.text(value), []).append(value)
        return levels

    def examples(self, values: np.ndarray) -> str:
        """Quote the first few of these values, for a message."""
        shown = [f"'{self.text(value)[:LONGEST_QUOTE]}'" for value in values[:_MOST_EXAMPLES]]
        if len(values) > _MOST_EXAMPLES:
            shown.append("…")
        return ", ".join(shown)

    @property
    def is_scale(self) -> bool:
        """Whether it is labelled, and every label in these rows stands for a number."""
        if self.codes is None:
            return False
        codes_in_use = np.take(self.codes, self.distinct().astype(int))
        return not np.isnan(codes_in_use).any()

    def by_codes(self) -> "Column":
        """Return the same column with the file's codes in place of its labels."""
        positions = np.where(self.missing, -1, self.values).astype(int)
        return Column(self.name, _look_up(self.codes or (), positions))


def read_column(table: pd.DataFrame, name: str, names_groups: bool = False) -> Column:
    """Read the named column. Raises InputError unless the table has exactly one of that name.

    A column that `names_groups`, such as a cluster, stays labelled wherever reading it as numbers would merge two
    groups, as with 1.1 and 1.10, or with long IDs.
    """
    return to_column(_find(table, name), name, table.attrs, names_groups)


def to_column(series: pd.Series, name: str, attrs: Mapping[Any, Any], names_groups: bool = False) -> Column:
    """Do the work of `read_column` on a series, given the `attrs` in which the reader described its table."""
    series = as_stored(series, name, attrs)
    # Long integers may round to the same float, so those that name groups are compared as text first.
    is_integer = series.dtype.kind in "iu"
    if series.dtype.kind in "bf" or (is_integer and not names_groups):
        return Column(name, series.to_numpy(dtype=float, na_value=np.nan))

    # Anything else is read as text, once for each distinct value.
    has_own_order = isinstance(series.dtype, pd.CategoricalDtype)
    try:
        positions, distinct = pd.factorize(series, sort=has_own_order)
    except (TypeError, NotImplementedError):
        cause = f"The column '{name}' holds lists or other nested values."
        raise refusal("nested_column", cause, "Use one with one value a row.") from None
    missing_spellings = frozenset(attrs.get("missing", MISSING_SPELLINGS))
    texts = [_text_unless_missing(value, missing_spellings) for value in distinct]
    present_texts = [text for text in texts if text is not None]

    # Text that is all numbers becomes a column of numbers.
    number_of = {text: as_number(text) for text in present_texts}
    are_numbers = None not in number_of.values()
    would_merge_groups = names_groups and len(set(number_of.values())) < len(number_of)
    if are_numbers and not would_merge_groups:
        numbers = [np.nan if text is None else number_of[text] for text in texts]
        return Column(name, _look_up(numbers, positions))

    # What remains is labelled. The levels are alphabetical, unless the column came with an order of its own.
    if not has_own_order:
        present_texts.sort(key=str.casefold)
    labels = tuple(dict.fromkeys(present_texts))
    position_of = {label: position for position, label in enumerate(labels)}
    label_positions = [np.nan if text is None else position_of[text] for text in texts]
    code_of = label_numbers(attrs.get("value_codes", {}).get(name, {}))
    codes = tuple(code_of.get(label, np.nan) for label in labels)
    return Column(
        name,
        _look_up(label_positions, positions),
        labels,
        codes=None if np.isnan(codes).all() else codes,
        is_time=series.dtype.kind in "mM" or all(hasattr(value, "isoformat") for value in distinct),
    )


def as_number(value: object) -> float | None:
    """Read a value as a number, with True as 1 and False as 0. Returns None if it is not one."""
    text = str(value)
    if "_" in text:  # float() would read the label 1_2 as twelve
        return None
    try:
        return float({"True": "1", "False": "0"}.get(text, text))
    except ValueError:
        return None


def _look_up(numbers: Sequence[float | None], positions: np.ndarray) -> np.ndarray:
    """Return the number at each position, and NaN at the position −1, which marks a missing value."""
    return np.array([*numbers, np.nan], dtype=float)[positions]


def _text_unless_missing(value: object, missing_spellings: frozenset[str]) -> str | None:
    text = str(value).strip()
    if not text or text.casefold() in missing_spellings:
        return None
    return text


def _find(table: pd.DataFrame, name: str) -> pd.Series:
    names = [str(column) for column in table.columns]
    if names.count(name) > 1:
        raise refusal("repeated_column", f"The table has several columns named '{name}'.", "Rename all but one.")
    if name not in names:
        hint = f"Its columns include {', '.join(names[:_MOST_NAMES])}."
        if close_names := difflib.get_close_matches(name, names, n=1):
            hint = f"Did you mean '{close_names[0]}'?"
        raise refusal("no_such_column", f"The table has no column '{name}'.", hint)
    return table.iloc[:, names.index(name)]
