"""The last step for every format: usable names, trimmed text, and one way to say missing."""

import unicodedata
from collections.abc import Iterable
from contextlib import suppress

import numpy as np
import pandas as pd

from proxiv_core.errors import InputError
from proxiv_core.tables.limits import check_shape
from proxiv_core.tables.missing import missing_spellings
from proxiv_core.tables.notes import Notes, listing
from proxiv_core.tables.options import ReadOptions

_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff"))


def unique_names(written: Iterable[str], notes: Notes) -> list[str]:
    cleaned = [" ".join(unicodedata.normalize("NFC", name).translate(_INVISIBLE).split()) for name in written]
    reserved = set(cleaned)
    names: dict[str, None] = {}
    copies: dict[str, int] = {}
    for position, original in enumerate(cleaned, start=1):
        name = stem = original or f"column_{position}"
        while name in names or (name != original and name in reserved):
            copies[stem] = copies.get(stem, 1) + 1
            name = f"{stem}_{copies[stem]}"
        names[name] = None
    changed = [(old, new) for old, new in zip(cleaned, names, strict=True) if old != new]
    if unnamed := [new for old, new in changed if not old]:
        notes.add(f"Columns without a name are called {listing(unnamed)}.")
    if repeated := [new for old, new in changed if old]:
        notes.caution(f"Some columns share a name. The later ones are called {listing(repeated)}.")
    return list(names)


def tidy(table: pd.DataFrame, options: ReadOptions, notes: Notes) -> pd.DataFrame:
    check_shape(*table.shape)
    if table.empty:
        raise InputError("The table has no rows or no columns. Choose a file or sheet that holds the data.")
    spellings = missing_spellings(options.missing)
    codes = _numeric_codes(options.missing or ())
    columns = {}
    for name, column in table.reset_index(drop=True).items():
        if isinstance(column.dtype, pd.CategoricalDtype | pd.StringDtype):
            column = _tidy_text(name, column, spellings, options.missing is None, notes)
        elif codes and column.dtype.kind in "iuf":
            column = column.mask(column.isin(codes))
        columns[name] = column
    tidied = pd.DataFrame(columns)
    value_codes = {
        name: {label: code for label, code in labels.items() if label in tidied[name].cat.categories}
        for name, labels in table.attrs.get("value_codes", {}).items()
    }
    tidied.attrs = {"column_labels": table.attrs.get("column_labels", {}), "value_codes": value_codes}
    if options.missing is not None:
        tidied.attrs["missing"] = sorted(spellings)  # so that the analysis does not undo the user's choice
    return tidied


def clean_label(text: str) -> str:
    return unicodedata.normalize("NFC", text).strip()


def _numeric_codes(spellings: tuple[str, ...]) -> list[float]:
    codes = []
    for spelling in spellings:
        with suppress(ValueError):
            codes.append(float(spelling))
    return codes


def _tidy_text(name: str, column: pd.Series, spellings: frozenset[str], usual: bool, notes: Notes) -> pd.Series:
    categorical = isinstance(column.dtype, pd.CategoricalDtype)
    codes, distinct = (column.cat.codes.to_numpy(), column.cat.categories) if categorical else column.factorize()
    if not isinstance(distinct.dtype, pd.StringDtype):
        return column
    labels = pd.Series([clean_label(text) for text in distinct.tolist()], dtype="str")
    absent = np.array([label.casefold() in spellings for label in labels.tolist()], dtype=bool)
    if usual and (words := [label for label in labels[absent] if label]):
        # Among country or region codes, or beside another way to say missing, NA may be a real value.
        doubtful = any(word.isalpha() for word in words) and (
            categorical or absent.sum() > 1 or labels[~absent].str.fullmatch("[A-Z]{2,4}").any()
        )
        (notes.caution if doubtful else notes.add)(
            f"Read {listing(words)} in column {name!r} as missing. If that is a real value, set missing."
        )
    merged, levels = labels.mask(absent).factorize()
    values = pd.Categorical.from_codes(np.append(merged, -1)[codes], levels, categorical and column.cat.ordered)
    return pd.Series(values) if categorical else pd.Series(values).astype("str")
