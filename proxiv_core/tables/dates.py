"""Dates in Stata, SPSS and SAS files, which a table shows as dates.

ReadStat hands over the commonest formats as text, and Stata's others as counts from 1960. Steps and roles may name
a date by either, so `table.attrs["dates"]` keeps each column's style, and `as_stored` goes back to those values.
"""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

TEXT_STYLES = ("date", "datetime")
# Stata counts from the start of 1960, in the unit that its format names.
_EPOCH_YEAR = 1960
_EPOCH = np.datetime64("1960-01-01", "ms")
_MILLISECONDS_PER_UNIT = {"%tc": 1, "%tC": 1, "%td": 86_400_000}
_MONTHS_PER_UNIT = {"%tm": 1, "%tq": 3, "%th": 6}
_WEEKS_A_YEAR = 52  # Stata's last week of a year takes in the days left over
_LARGEST_COUNT = 1e15  # beyond any date in any unit, and still a whole number in a double
_STATA_FORMAT = re.compile("%-?(?:t(?P<unit>[cCdwmqh])|d)(?P<details>.*)")


def stata_style(display_format: str) -> str | None:
    """The unit of a Stata date format, such as `%td` for `%-tdDD/NN/CCYY`.

    It is None for a format of years, of times of day, or of no date at all.
    """
    match = _STATA_FORMAT.fullmatch(display_format)
    if match is None:
        return None
    unit = match["unit"] or "d"
    shows_a_day_or_year = not match["details"] or re.search("[YyDdJj]", match["details"])
    if unit in "cC" and not shows_a_day_or_year:
        return None
    return f"%t{unit}"


def as_dates(stored: pd.Series, style: str) -> pd.Series | None:
    """The dates that a column's values stand for, a period by its first day.

    It is None unless those dates give the same values back, so that nothing is lost.
    """
    if style in TEXT_STYLES:
        dates = pd.to_datetime(stored, format="ISO8601", errors="coerce")
    else:
        counts = stored.fillna(0).to_numpy(dtype=float).clip(-_LARGEST_COUNT, _LARGEST_COUNT).astype("int64")
        moments = _moments(counts, style).astype("datetime64[ms]")
        is_date = stored.notna() & (np.datetime64("0001") <= moments) & (moments < np.datetime64("9999"))
        dates = pd.Series(np.where(is_date, moments, np.datetime64("NaT", "ms")), stored.index)
    comes_back = (_stored_values(dates, style) == stored) | stored.isna()
    return dates if comes_back.all() else None


def as_stored(column: pd.Series, name: str, attrs: Mapping[Any, Any]) -> pd.Series:
    """A column of the file's dates as the text or the counts that they were read from; any other column as it is."""
    style = attrs.get("dates", {}).get(name)
    if style and pd.api.types.is_datetime64_dtype(column):
        return _stored_values(column, style)
    return column


def _moments(counts: np.ndarray, style: str) -> np.ndarray:
    """The moments at which Stata's counts start."""
    if style in _MILLISECONDS_PER_UNIT:
        return _EPOCH + counts * _MILLISECONDS_PER_UNIT[style]
    if style in _MONTHS_PER_UNIT:
        return _EPOCH.astype("datetime64[M]") + counts * _MONTHS_PER_UNIT[style]
    years, weeks = np.divmod(counts, _WEEKS_A_YEAR)
    new_years_days = (_EPOCH.astype("datetime64[Y]") + years).astype("datetime64[D]")
    return new_years_days + 7 * weeks


def _stored_values(dates: pd.Series, style: str) -> pd.Series:
    """The inverse of `as_dates`."""
    if style in TEXT_STYLES:
        shown = dates.dt.date if style == "date" else dates
        return shown.map(str, na_action="ignore").astype("str")
    if style in _MILLISECONDS_PER_UNIT:
        counts = (dates.dt.as_unit("ms") - _EPOCH) // np.timedelta64(_MILLISECONDS_PER_UNIT[style], "ms")
    elif style in _MONTHS_PER_UNIT:
        months = 12 * (dates.dt.year - _EPOCH_YEAR) + dates.dt.month - 1
        counts = months // _MONTHS_PER_UNIT[style]
    else:
        counts = _WEEKS_A_YEAR * (dates.dt.year - _EPOCH_YEAR) + (dates.dt.day_of_year - 1) // 7
    return counts if counts.hasnans else counts.astype("int64")
