"""The last step for every format: usable names, trimmed text, and one way to say missing."""

import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from proxiv_core.tables.dates import as_dates
from proxiv_core.tables.labels import to_number
from proxiv_core.tables.limits import check_shape
from proxiv_core.tables.notes import Notes, by_option, listing, refusal
from proxiv_core.tables.options import ReadOptions

_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff"))
_MOST_SEPARATE_COLUMNS = 90  # beyond 100, pandas warns whenever a column is added
_LARGEST_SINGLE_PRECISION_CODE = 1e6  # single precision has seven digits, so a longer code would match its neighbours


@dataclass
class Contents:
    """What a format's reader found, before it is tidied into a table.

    `labels` holds the columns' labels. `codes` holds, for each labelled column, the code behind each label, and `dates`
    the style of each column of dates.
    """

    columns: dict[str, Any]  # each a Series, or an array of numbers
    options: ReadOptions
    labels: dict[str, str] = field(default_factory=dict)
    codes: dict[str, dict[str, Any]] = field(default_factory=dict)
    sheets: tuple[str, ...] = ()
    dates: dict[str, str] = field(default_factory=dict)


def unique_names(written: Iterable[str], notes: Notes) -> list[str]:
    """Clean the columns' names, name those that have none, and number any repeats as "age_2"."""
    cleaned = [_clean_name(name) for name in written]
    in_the_file = set(cleaned)
    names: list[str] = []
    taken: set[str] = set()
    copies_by_stem: dict[str, int] = {}
    for position, original in enumerate(cleaned, start=1):
        stem = original or f"column_{position}"
        name = stem
        # A name that we make must not be one that a later column has in the file.
        while name in taken or (name != original and name in in_the_file):
            copies_by_stem[stem] = copies_by_stem.get(stem, 1) + 1
            name = f"{stem}_{copies_by_stem[stem]}"
        names.append(name)
        taken.add(name)

    changed = [(original, name) for original, name in zip(cleaned, names, strict=True) if name != original]
    if unnamed := [name for original, name in changed if not original]:
        notes.add(f"Columns without a name are called {listing(unnamed)}.")
    if repeated := [name for original, name in changed if original]:
        cause = f"Some columns share a name. The later ones are called {listing(repeated)}."
        notes.caution("repeated_names", cause, "Check that you choose the one that you mean.")
    return names


def _clean_name(name: str) -> str:
    visible = unicodedata.normalize("NFC", name).translate(_INVISIBLE)
    return " ".join(visible.split())


def clean_label(text: str) -> str:
    return unicodedata.normalize("NFC", text).strip()


@lru_cache(4)
def arrow_set(texts: frozenset[str]) -> pa.Array:
    """A set of texts as PyArrow's `is_in` takes it. It is cached, since most columns use the same set."""
    return pa.array(list(texts), pa.string())


def tidy(contents: Contents, notes: Notes) -> pd.DataFrame:
    """The finished table, with what else the file said of its columns in `attrs`."""
    columns = contents.columns
    options = contents.options
    _check_columns(columns, options)
    for name, column in columns.items():
        if isinstance(column.dtype, pd.CategoricalDtype | pd.StringDtype):
            columns[name] = _tidy_text(name, column, options, notes)
        elif column.dtype.kind in "iuf" and (options.missing or name in (options.column_missing or ())):
            columns[name] = _without_missing_codes(column, options.spellings(name))
    # This comes after the codes for missing are out, since those need not be dates.
    date_styles = {}
    for name, style in contents.dates.items():
        dates = as_dates(columns[name], style)
        if dates is not None:
            columns[name] = dates
            date_styles[name] = style

    table = pd.DataFrame(columns, copy=len(columns) > _MOST_SEPARATE_COLUMNS)
    value_codes = {
        name: {label: code for label, code in codes.items() if label in columns[name].cat.categories}
        for name, codes in contents.codes.items()
    }
    table.attrs = {"column_labels": contents.labels, "value_codes": value_codes}
    if date_styles:
        table.attrs["dates"] = date_styles
    if options.missing is not None:
        table.attrs["missing"] = sorted(options.spellings())  # so that the analysis does not undo the user's choice
    return table


def _check_columns(columns: dict[str, Any], options: ReadOptions) -> None:
    n_rows = max(map(len, columns.values()), default=0)
    check_shape(n_rows, len(columns))
    if n_rows == 0:
        raise refusal("no_rows", "The table has no rows or no columns.", "Choose a file or sheet that holds the data.")
    named_in_options = {*(options.column_missing or ()), *(options.column_types or ())}
    if unknown := sorted(named_in_options - set(columns)):
        cause = f"The reading options name {listing(unknown)}, but the file has no such column."
        raise refusal("no_such_column", cause, f"Choose from {listing(columns, 10)}.")


def _without_missing_codes(numbers: Any, spellings: frozenset[str]) -> pd.Series:
    codes = np.array([to_number(text) for text in spellings])
    # Stata keeps a code such as 99.9 in single precision, where it is another number.
    in_single_precision = codes[np.abs(codes) < _LARGEST_SINGLE_PRECISION_CODE].astype("float32").tolist()
    return pd.Series(numbers).mask(np.isin(numbers, [*codes, *in_single_precision]))


def _tidy_text(name: str, column: pd.Series, options: ReadOptions, notes: Notes) -> pd.Series:
    """Trim a column of text or categories, and blank what means missing. Each distinct text is handled once."""
    is_categorical = isinstance(column.dtype, pd.CategoricalDtype)
    if is_categorical:
        text_of_row = column.cat.codes.to_numpy()
        distinct = column.cat.categories
    else:
        text_of_row, distinct = column.factorize()
    if not isinstance(distinct.dtype, pd.StringDtype):  # categories that are numbers
        return column.mask(column.isin([to_number(text) for text in options.spellings(name)]))

    texts, lower_case = _cleaned_texts(distinct)
    missing_in_any_column = texts.filter(pc.is_in(lower_case, arrow_set(options.spellings())))
    texts = pc.if_else(_means_missing(lower_case, options.spellings(name)), pa.scalar(None, texts.type), texts)
    if options.missing is None:
        _note_missing_words(name, missing_in_any_column.to_pylist(), texts, is_categorical, notes)

    if not is_categorical:
        return pd.Series(pd.array(texts, dtype="str").take(text_of_row, allow_fill=True))
    # Trimming may have made two categories one. A missing row has the number −1, which picks the −1 that is appended.
    level_of_text, levels = pd.array(texts, dtype="str").factorize()
    level_of_row = np.append(level_of_text, -1)[text_of_row]
    return pd.Series(pd.Categorical.from_codes(level_of_row, levels, column.cat.ordered))


def _cleaned_texts(distinct: pd.Index) -> tuple[pa.Array, pa.Array]:
    """The texts trimmed and normalised, and the same in lower case. Plain ASCII takes a faster route."""
    texts = pc.utf8_trim_whitespace(pa.array(distinct))
    if pc.all(pc.string_is_ascii(texts), min_count=0).as_py():
        return texts, pc.ascii_lower(texts)
    cleaned = [clean_label(text) for text in texts.to_pylist()]
    return pa.array(cleaned, texts.type), pa.array([text.casefold() for text in cleaned], texts.type)


def _means_missing(lower_case: pa.Array, spellings: frozenset[str]) -> pa.Array:
    """Whether each text is one of the spellings. The code 9 also means 09, unless the column has both."""
    is_missing = pc.is_in(lower_case, arrow_set(spellings))
    numeric_codes = frozenset(filter(str.isdigit, spellings))
    if not numeric_codes:
        return is_missing
    codes_not_written = numeric_codes - set(lower_case.to_pylist())
    without_leading_zeros = pc.replace_substring_regex(lower_case, "^0+([0-9])", r"\1")
    return pc.or_(is_missing, pc.is_in(without_leading_zeros, arrow_set(codes_not_written)))


def _note_missing_words(name: str, spellings: list[str], others: pa.Array, is_categorical: bool, notes: Notes) -> None:
    """Say which of the usual `spellings` a column has. `others` are its remaining texts."""
    written = [spelling for spelling in spellings if spelling]
    if not written:
        return
    cause = f"Read {listing(written)} in column {name!r} as missing."
    # NA may be a real value as a category, beside another way to say missing, or among codes of countries or regions.
    may_be_real = any(spelling.isalpha() for spelling in written) and (
        is_categorical or len(spellings) > 1 or _has_country_codes(others)
    )
    if may_be_real:
        notes.caution("missing_word", cause, by_option("If that is a real value,", "missing", value="."))
    else:
        notes.add(cause)


def _has_country_codes(texts: pa.Array) -> bool:
    return bool(pc.any(pc.match_substring_regex(texts, "^[A-Z]{2,4}$")).as_py())
