"""Steps that prepare a table: keep some rows, or add a 0/1 column."""

import math
import operator
import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from proxiv_core.errors import InputError
from proxiv_core.tables import carried
from proxiv_core.tables.dates import as_stored
from proxiv_core.tables.frames import as_pandas
from proxiv_core.tables.labels import label_numbers, to_number
from proxiv_core.tables.notes import listing, refusal
from proxiv_core.tables.options import MISSING_SPELLINGS

OPERATORS = {
    "<": "is below",
    "<=": "is at most",
    ">": "is above",
    ">=": "is at least",
    "in": "is",
    "not in": "is not",
    "present": "is not missing",
}
_COMPARISONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}

_DATE = re.compile(r"\d{4}-\d\d-\d\d( \d\d:\d\d(:\d\d(\.\d+)?)?)?")
Value = str | int | float | bool


@dataclass(frozen=True)
class Filter:
    """A step for `prepare` that keeps the rows where a column meets a condition.

    Parameters
    ----------
    column : str
        The column that is tested.
    operator : {"<", "<=", ">", ">=", "in", "not in", "present"}
        The test.
    values : number, date or list
        One number, or one date such as "2020-01-31", for a comparison; the levels for "in" and "not in"; nothing for
        "present". A labelled column answers to its labels and to the numbers that they stand for.
    keep_missing : bool, optional
        Whether a row with a missing value is kept. By default the operators that rule values out (the comparisons and
        "not in") keep it, and "in" and "present" drop it.

    Examples
    --------
    >>> import proxiv_core as px
    >>> px.Filter("age", "<=", 110).describe()
    'Keep rows where age is at most 110, or is missing.'
    """

    column: str
    operator: str
    values: tuple[Value, ...] = ()
    keep_missing: bool | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "values", _checked_values(self.column, self.operator, self.values))
        if not isinstance(self.keep_missing, bool | None):
            raise refusal("bad_step", f"keep_missing cannot be {self.keep_missing!r}.", "Give True or False.")
        if self.operator == "present":
            object.__setattr__(self, "keep_missing", False)
        elif self.keep_missing is None:
            object.__setattr__(self, "keep_missing", self.operator != "in")

    def describe(self) -> str:
        """The step as a sentence."""
        or_missing = ", or is missing" if self.keep_missing else ""
        return f"Keep rows where {_in_words(self)}{or_missing}."


@dataclass(frozen=True)
class Indicator:
    """A step for `prepare` that adds a 0/1 column: 1 where another column meets a condition, and 0 where it does not.

    Where that column is missing, so is the new one, except that "present" gives 0.

    Parameters
    ----------
    name : str
        The new column's name.
    column, operator, values
        The condition, as for `Filter`.

    Examples
    --------
    >>> import proxiv_core as px
    >>> px.Indicator("attended", "sessions", ">=", 1).describe()
    'Add attended: 1 where sessions is at least 1, otherwise 0.'
    """

    name: str
    column: str
    operator: str
    values: tuple[Value, ...] = ()

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name.strip():
            raise refusal("bad_step", "The new 0/1 column has no name.", "Give it one.")
        object.__setattr__(self, "values", _checked_values(self.column, self.operator, self.values))

    def describe(self) -> str:
        """The step as a sentence."""
        return f"Add {self.name}: 1 where {_in_words(self)}, otherwise 0."


Step = Filter | Indicator


def prepare(table: pd.DataFrame, steps: Iterable[Step]) -> pd.DataFrame:
    """Keep some rows of a table, or add 0/1 columns to it.

    Parameters
    ----------
    table : DataFrame
        A pandas or polars frame. It is not changed.
    steps : list of Filter or Indicator
        The steps, which are applied in order.

    Returns
    -------
    DataFrame
        A new pandas frame, whose rows keep their index.

    Examples
    --------
    >>> import proxiv_core as px
    >>> import pandas as pd
    >>> table = pd.DataFrame({"age": [34, 2001, 51], "sessions": [0, 2, 5]})
    >>> px.prepare(table, [px.Filter("age", "<=", 110), px.Indicator("attended", "sessions", ">=", 1)])
       age  sessions  attended
    0   34         0         0
    2   51         5         1
    """
    table = as_pandas(table)
    if not isinstance(steps, Iterable):
        raise refusal("bad_step", "The steps must be a list.", "Put a single step in square brackets.")
    prepared = table.copy(deep=False)
    for step in steps:
        if not isinstance(step, Step):
            raise refusal("bad_step", f"{step!r} is not a preparation step.", "Give Filter(...) or Indicator(...).")
        if list(prepared.columns).count(step.column) != 1:
            remedy = f"Choose one of {listing(prepared.columns, 10)}, or remove the step."
            raise refusal("no_such_column", f"The table has no single column named {step.column!r}.", remedy)
        carried.mark_as_used(prepared, step.column)
        is_met, is_missing = _evaluate(step, prepared[step.column], table)
        if isinstance(step, Filter):
            prepared = _filtered(prepared, step, is_met, is_missing)
        else:
            _add_indicator(prepared, step, is_met, is_missing)
    return prepared


def _filtered(table: pd.DataFrame, step: Filter, is_met: np.ndarray, is_missing: np.ndarray) -> pd.DataFrame:
    kept = table[np.where(is_missing, bool(step.keep_missing), is_met)]
    if kept.empty:
        raise refusal("no_rows", f"No rows are left after this step: {step.describe()}", "Loosen or remove it.")
    return kept


def _add_indicator(table: pd.DataFrame, step: Indicator, is_met: np.ndarray, is_missing: np.ndarray) -> None:
    if step.name in table:
        raise refusal("name_taken", f"The table already has a column {step.name!r}.", "Choose another name.")
    if is_missing.any() and step.operator != "present":
        table[step.name] = np.where(is_missing, np.nan, is_met)
    else:
        table[step.name] = is_met.astype("int64")
    if table[step.column].nunique() > 2:
        # A dose or several arms were cut in two, so an analysis of this column rests on one more assumption.
        table.attrs["cut_from"] = table.attrs.get("cut_from", {}) | {step.name: _in_words(step)}


def _checked_values(column: object, sign: object, given: Any) -> tuple[Value, ...]:
    """A step's values as a tuple of plain Python values, once they are known to suit its operator, `sign`."""
    if not isinstance(column, str):
        raise refusal("bad_step", f"A step's column cannot be {column!r}.", "Give the column's name.")
    if sign not in tuple(OPERATORS):
        raise refusal("bad_step", f"{sign!r} is not an operator.", f"Use one of {listing(OPERATORS, len(OPERATORS))}.")
    items = given if pd.api.types.is_list_like(given) else [given]
    values = tuple(_as_plain_value(item) for item in items)
    if not all(map(_is_text_or_finite, values)):
        raise refusal("bad_step", f"The step on {column!r} cannot use {given!r}.", "Give texts or finite numbers.")
    if sign in _COMPARISONS and not _is_one_threshold(values):
        remedy = "Give it one number, or one date such as '2020-01-31'."
        raise refusal(
            "bad_step", f"The step on column {column!r} compares with {sign}, which needs a single threshold.", remedy
        )
    if sign == "present" and values:
        raise refusal("bad_step", f"The step {sign!r} on column {column!r} takes no values.", "Remove them.")
    if sign != "present" and not values:
        raise refusal("bad_step", f"The step {sign!r} on column {column!r} needs values.", "Choose at least one.")
    return values


def _as_plain_value(item: Any) -> Any:
    """A value as JSON can store it: a NumPy number as Python's own, and a date as text."""
    if isinstance(item, np.generic):
        item = item.item()
    return str(item) if isinstance(item, date) else item


def _is_text_or_finite(value: object) -> bool:
    return isinstance(value, str | int) or (isinstance(value, float) and math.isfinite(value))


def _is_one_threshold(values: tuple[Value, ...]) -> bool:
    return len(values) == 1 and (not isinstance(values[0], str) or _is_date(values[0]))


def _is_date(value: Value) -> bool:
    return bool(_DATE.fullmatch(str(value))) and pd.notna(pd.to_datetime(value, errors="coerce"))


def _in_words(step: Step) -> str:
    """A step's condition as a clause, such as "age is at most 110"."""
    verb = OPERATORS[step.operator]
    if step.operator == "not in" and len(step.values) > 1:
        verb = "is neither"
    conjunction = " or " if step.operator == "in" else " nor "
    values = conjunction.join(repr(value).removesuffix(".0") for value in step.values)
    return f"{step.column} {verb} {values}".strip()


def _evaluate(step: Step, column: pd.Series, original: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """Which rows meet a step's condition, and which have no value.

    `original` is the table before any step. Levels are checked against it, since a filter may have removed one.
    """
    unfiltered = original.get(step.column, column)
    names_dates = bool(step.values) and all(map(_is_date, step.values))
    if names_dates and (column.dtype.kind == "M" or step.operator in _COMPARISONS):
        return _evaluate_dates(step, column, unfiltered)

    # Each distinct level is judged once. A missing row has the level number −1.
    level_of_row, distinct = as_stored(column, step.column, original.attrs).factorize()
    is_missing = level_of_row < 0
    if step.operator == "present":
        return ~is_missing, is_missing
    levels = distinct.tolist()
    label_values = label_numbers(original.attrs.get("value_codes", {}).get(step.column, {}))

    def by_row(by_level: np.ndarray, if_missing: bool) -> np.ndarray:
        return np.append(by_level, if_missing)[level_of_row]  # so that −1 picks what is appended

    if step.operator in _COMPARISONS:
        numbers = _numbers_of(levels, label_values, step.column)
        meets = _COMPARISONS[step.operator](numbers, step.values[0])
        return by_row(meets, if_missing=False), by_row(np.isnan(numbers), if_missing=True)
    wanted = _levels_meant(step, as_stored(unfiltered, step.column, original.attrs), label_values)
    is_named = np.array([bool(_spellings(level, label_values) & wanted) for level in levels], dtype=bool)
    meets = is_named if step.operator == "in" else ~is_named
    return by_row(meets, if_missing=False), is_missing


def _numbers_of(levels: list[Any], label_values: dict[str, float], column: str) -> np.ndarray:
    """The number that each level stands for, with NaN for a spelling of missing. Any other word is refused."""
    numbers = np.array([to_number(label_values.get(level, level)) for level in levels], dtype=float)
    not_numbers = [level for level, number in zip(levels, numbers, strict=True) if np.isnan(number)]
    if words := [level for level in not_numbers if str(level).strip().casefold() not in MISSING_SPELLINGS]:
        cause = f"Column {column!r} has values that are not numbers ({listing(words, 3)})."
        raise refusal("not_numeric", cause, "Filter those out first, or choose levels in place of a threshold.")
    return numbers


def _evaluate_dates(step: Step, column: pd.Series, unfiltered: pd.Series) -> tuple[np.ndarray, np.ndarray]:
    """The same as `_evaluate`, for a step whose values are dates. One with no time stands for its whole day."""
    if column.dtype.kind != "M":
        cause = f"Column {step.column!r} was not read as dates, so it cannot be compared with {step.values[0]!r}."
        raise refusal("not_dates", cause, "Compare it with a number, or choose levels in place of a threshold.")
    compare = _COMPARISONS.get(step.operator, operator.eq)

    def meets(dates: pd.Series, value: Value) -> np.ndarray:
        local_times = dates.dt.tz_localize(None)
        has_time_of_day = " " in str(value)
        compared = local_times if has_time_of_day else local_times.dt.normalize()
        return compare(compared, pd.Timestamp(value)).to_numpy()

    if step.operator not in _COMPARISONS:
        unknown = [value for value in step.values if not meets(unfiltered, value).any()]
        if unknown:
            raise _no_such_level(step, unknown, unfiltered.dropna().unique())
    meets_any = np.any([meets(column, value) for value in step.values], axis=0)
    is_met = ~meets_any if step.operator == "not in" else meets_any
    return is_met, column.isna().to_numpy()


def _levels_meant(step: Step, column: pd.Series, label_values: dict[str, float]) -> set[Any]:
    """The spellings that a step's values stand for. "1" also means "01", unless the column has a "1" too.

    A text that is no level is refused, since it would match nothing and go unnoticed.
    """
    levels = column.dropna().unique().tolist()
    known = set().union(*(_spellings(level, label_values) for level in levels))
    if known.issuperset(step.values):
        return set(step.values)
    whole_numbers = {to_number(level) for level in levels if str(level).isdigit()}
    meant = []
    for value in step.values:
        lacks_only_zeros = value not in known and to_number(value) in whole_numbers
        meant.append(to_number(value) if lacks_only_zeros else value)
    if unknown := [value for value in meant if isinstance(value, str) and value not in known]:
        raise _no_such_level(step, unknown, levels)
    return set(meant)


def _no_such_level(step: Step, unknown: Iterable[object], levels: Iterable[object]) -> InputError:
    cause = f"Column {step.column!r} has no value {listing(unknown)}."
    return refusal("no_such_level", cause, f"Choose from {listing(levels, 10)}.")


def _spellings(level: Any, label_values: dict[str, float]) -> set[Any]:
    """The values by which a step may name a level: itself, its text, and the number that it stands for."""
    if isinstance(level, int | float):
        return {level, str(level), str(level).removesuffix(".0")}
    return {level, str(level), label_values.get(level, to_number(level))}
