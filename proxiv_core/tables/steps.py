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
        keep = self.operator != "in" if self.keep_missing is None else self.keep_missing
        object.__setattr__(self, "keep_missing", keep and self.operator != "present")

    def describe(self) -> str:
        """The step as a sentence."""
        return f"Keep rows where {_in_words(self)}{', or is missing' if self.keep_missing else ''}."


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
        met, missing = _evaluate(step, prepared[step.column], table)
        if isinstance(step, Filter):
            prepared = prepared[np.where(missing, bool(step.keep_missing), met)]
            if prepared.empty:
                raise refusal("no_rows", f"No rows are left after this step: {step.describe()}", "Loosen or remove it.")
        elif step.name in prepared:
            raise refusal("name_taken", f"The table already has a column {step.name!r}.", "Choose another name.")
        else:
            unknown = missing.any() and step.operator != "present"
            prepared[step.name] = np.where(missing, np.nan, met) if unknown else met.astype("int64")
            if prepared[step.column].nunique() > 2:
                # A dose or several arms, cut in two: the analysis then rests on one more assumption.
                prepared.attrs["cut_from"] = prepared.attrs.get("cut_from", {}) | {step.name: _in_words(step)}
    return prepared


def _checked_values(column: object, sign: object, given: Any) -> tuple[Value, ...]:
    if not isinstance(column, str):
        raise refusal("bad_step", f"A step's column cannot be {column!r}.", "Give the column's name.")
    if sign not in tuple(OPERATORS):
        raise refusal("bad_step", f"{sign!r} is not an operator.", f"Use one of {listing(OPERATORS, len(OPERATORS))}.")
    items = given if pd.api.types.is_list_like(given) else [given]
    plain = (item.item() if isinstance(item, np.generic) else item for item in items)
    values = tuple(str(item) if isinstance(item, date) else item for item in plain)
    if not all(isinstance(value, str | int) or (isinstance(value, float) and math.isfinite(value)) for value in values):
        raise refusal("bad_step", f"The step on {column!r} cannot use {given!r}.", "Give texts or finite numbers.")
    if sign in _COMPARISONS and (len(values) != 1 or (isinstance(values[0], str) and not _is_date(values[0]))):
        remedy = "Give it one number, or one date such as '2020-01-31'."
        raise refusal("bad_step", f"The step on column {column!r} compares with {sign}.", remedy)
    if (sign == "present") == bool(values):
        fault, remedy = ("takes no", "Remove them.") if values else ("needs", "Choose at least one.")
        raise refusal("bad_step", f"The step {sign!r} on column {column!r} {fault} values.", remedy)
    return values


def _in_words(step: Step) -> str:
    joiner = " or " if step.operator == "in" else " nor "
    verb = "is neither" if step.operator == "not in" and len(step.values) > 1 else OPERATORS[step.operator]
    shown = (repr(value).removesuffix(".0") for value in step.values)
    return f"{step.column} {verb} {joiner.join(shown)}".strip()


def _evaluate(step: Step, column: pd.Series, original: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """Which rows meet the condition, and which have no value."""
    if step.values and all(map(_is_date, step.values)) and (column.dtype.kind == "M" or step.operator in _COMPARISONS):
        return _evaluate_dates(step, column, original.get(step.column, column))
    column, whole = (
        as_stored(each, step.column, original.attrs) for each in (column, original.get(step.column, column))
    )
    positions, distinct = column.factorize()
    levels = distinct.tolist()
    codes = label_numbers(original.attrs.get("value_codes", {}).get(step.column, {}))
    numbers = np.array([to_number(codes.get(level, level)) for level in levels], dtype=float)
    if step.operator in _COMPARISONS:
        words = [level for level, number in zip(levels, numbers, strict=True) if np.isnan(number)]
        if words := [word for word in words if str(word).strip().casefold() not in MISSING_SPELLINGS]:
            cause = f"Column {step.column!r} has values that are not numbers ({listing(words, 3)})."
            raise refusal("not_numeric", cause, "Filter those out first, or choose levels in place of a threshold.")
        met = _COMPARISONS[step.operator](numbers, step.values[0])
        return np.append(met, False)[positions], np.append(np.isnan(numbers), True)[positions]
    if step.operator == "present":
        return positions >= 0, positions < 0
    wanted = _levels_meant(step, whole, codes)
    met = np.array([bool(_spellings(level, codes) & wanted) for level in levels], dtype=bool)
    return np.append(met == (step.operator == "in"), False)[positions], positions < 0


def _is_date(value: Value) -> bool:
    pattern = r"\d{4}-\d\d-\d\d( \d\d:\d\d(:\d\d(\.\d+)?)?)?"
    return bool(re.fullmatch(pattern, str(value))) and pd.notna(pd.to_datetime(value, errors="coerce"))


def _evaluate_dates(step: Step, column: pd.Series, whole: pd.Series) -> tuple[np.ndarray, np.ndarray]:
    """A date without a time of day stands for that whole day. `whole` is the column before any filter."""
    if column.dtype.kind != "M":
        cause = f"Column {step.column!r} was not read as dates, so it cannot be compared with {step.values[0]!r}."
        raise refusal("not_dates", cause, "Compare it with a number, or choose levels in place of a threshold.")

    def meets(dates: pd.Series, value: Value) -> np.ndarray:
        local = dates.dt.tz_localize(None)
        compare = _COMPARISONS.get(step.operator, operator.eq)
        return compare(local if " " in str(value) else local.dt.normalize(), pd.Timestamp(value)).to_numpy()

    if step.operator not in _COMPARISONS and (unknown := [day for day in step.values if not meets(whole, day).any()]):
        cause = f"Column {step.column!r} has no value {listing(unknown)}."
        raise refusal("no_such_level", cause, f"Choose from {listing(whole.dropna().unique(), 10)}.")
    met = np.any([meets(column, value) for value in step.values], axis=0)
    return ~met if step.operator == "not in" else met, column.isna().to_numpy()


def _levels_meant(step: Step, column: pd.Series, codes: dict[str, Any]) -> set[Any]:
    """A misspelt level would match nothing, and go unnoticed. "1" means "01", unless the column has a "1" too."""
    levels = column.dropna().unique().tolist()
    known = set().union(*(_spellings(level, codes) for level in levels))
    if known.issuperset(step.values):
        return set(step.values)
    padded = {to_number(level) for level in levels if str(level).isdigit()}
    meant = [to_number(each) if each not in known and to_number(each) in padded else each for each in step.values]
    if unknown := [value for value in meant if isinstance(value, str) and value not in known]:
        cause = f"Column {step.column!r} has no value {listing(unknown)}."
        raise refusal("no_such_level", cause, f"Choose from {listing(levels, 10)}.")
    return set(meant)


def _spellings(level: Any, codes: dict[str, Any]) -> set[Any]:
    """A level answers to itself, to its text, and to the number that it stands for."""
    if isinstance(level, int | float):
        return {level, str(level), str(level).removesuffix(".0")}
    return {level, str(level), codes.get(level, to_number(level))}
