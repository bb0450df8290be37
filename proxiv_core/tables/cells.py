"""Gives each column of text cells its type: numbers, true/false or text."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from proxiv_core.tables.missing import PLACEHOLDERS, missing_spellings
from proxiv_core.tables.notes import Notes, listing
from proxiv_core.tables.numerals import TRUE_NUMBER, UNITS, NumberStyle, detect_style, fits_a_float
from proxiv_core.tables.options import ReadOptions


def convert_columns(cells: pd.DataFrame, options: ReadOptions, notes: Notes) -> tuple[pd.DataFrame, NumberStyle]:
    """Each distinct text is judged once. Missing values in text columns are left for `tidy`."""
    spellings = missing_spellings(options.missing)
    placeholders = PLACEHOLDERS if options.missing is None else frozenset()
    table, present, candidates = {}, {}, {}
    for name, column in cells.items():
        if (whole := _plain_whole_numbers(column)) is not None:
            table[name] = whole
            continue
        texts = pd.Series(column.unique())  # indexed by first appearance, as the codes of factorize are
        if texts.str.contains("[０-９]").any():
            texts = texts.str.normalize("NFKC")
        folded = texts.str.lower()
        present[name] = texts[~folded.isin(spellings)]
        candidates[name] = texts[~folded.isin(spellings | placeholders)]
    style = detect_style(candidates, options, notes)
    for name in present:
        table[name] = _convert(name, cells[name], present[name], candidates[name], style, notes)
    return pd.DataFrame({name: table[name] for name in cells}), style


def _plain_whole_numbers(column: pd.Series) -> pd.Series | None:
    """A short cut for the commonest kind of column, which reads the same in every style."""
    texts = pa.array(column)
    if not pc.all(pc.match_substring_regex(pc.unique(texts), "^(-?[0-9]{1,15})?$")).as_py():
        return None
    numbers = pc.if_else(pc.equal(texts, ""), None, texts).cast(pa.int64())
    return pd.Series(numbers.to_numpy(zero_copy_only=False), column.index, copy=True)


def _convert(
    name: str, column: pd.Series, present: pd.Series, texts: pd.Series, style: NumberStyle, notes: Notes
) -> pd.Series:
    if present.empty:
        return pd.Series(np.nan, column.index)
    if present.str.lower().isin(["true", "false"]).all():
        known = column.isin(present)
        truth = column.str.lower() == "true"
        return truth if known.all() else truth.astype("boolean").where(known)
    numeric = style.matches(texts)
    if len(texts) and numeric.all():
        numbers = _numbers(name, column, texts, style, notes)
        if numbers is not None:
            if len(texts) < len(present):
                notes.caution(
                    f"Column {name!r} has {listing(present.drop(texts.index))} among its numbers, read as "
                    "missing. If that means zero or a category, change it in the file, or set missing."
                )
            return numbers
    else:
        _explain_text(name, column, texts, numeric, style, notes)
    return column.str.removeprefix(TRUE_NUMBER)


def _numbers(name: str, column: pd.Series, texts: pd.Series, style: NumberStyle, notes: Notes) -> pd.Series | None:
    units = [unit for unit in UNITS if texts.str.contains(unit, regex=False).any()]
    # 5% beside 0.05 has no one scale, whereas a bare amount beside dollars does.
    if len(units) > 1 or (units == ["%"] and not (texts.str.contains("%") | (texts == "0")).all()):
        notes.caution(f"Column {name!r} mixes units ({listing(units)}), so it stays text. Use one throughout.")
        return None
    values = style.parse(texts)
    codes, distinct = column.factorize()
    complete = len(distinct) == len(texts)
    if values is None or not (complete or fits_a_float(values)):
        notes.add(f"Column {name!r} has whole numbers too long to hold exactly, so it stays text.")
        return None
    if units == ["%"]:
        notes.caution(f"Column {name!r} is in percent: 12% was read as 12, not 0.12.")
    elif units:
        notes.add(f"Dropped the {units[0]} sign from the numbers in column {name!r}.")
    _warn_of_merged_ids(name, texts, values, notes)
    lookup = np.zeros(len(distinct), values.dtype) if complete else np.full(len(distinct), np.nan)
    lookup[texts.index] = values
    return pd.Series(lookup[codes], column.index)


def _warn_of_merged_ids(name: str, texts: pd.Series, values: np.ndarray, notes: Notes) -> None:
    """Household 10 of village 1 is not household 1, though 1.10 equals 1.1. Mere 1 beside 1.0 is harmless."""
    if len(pd.unique(values)) == len(values):
        return  # the usual case, which need not pay for the pattern below
    is_fraction = values != np.round(values)
    written = texts[is_fraction & texts.str.fullmatch("[0-9]+[.,][0-9]+").to_numpy(dtype=bool)]
    numbers = pd.Series(values, texts.index)[written.index]
    if (repeated := numbers.duplicated()).any():
        twins = written[numbers == numbers[repeated].iloc[0]]
        notes.caution(
            f"Column {name!r} writes one number in different ways ({listing(twins)}). If these are different "
            "IDs, put a letter before each in the file, so that they stay text."
        )


def _explain_text(
    name: str, column: pd.Series, texts: pd.Series, numeric: np.ndarray, style: NumberStyle, notes: Notes
) -> None:
    """Say why a column that is nearly all numbers is not numeric."""
    other = NumberStyle("," if style.decimal == "." else ".", None)
    either = numeric | other.matches(texts) | NumberStyle(style.decimal, None).matches(texts)
    if not either.any() or (~either).sum() > max(10, len(texts) / 2):
        return
    ranks = column.factorize()[0]
    if np.isin(ranks, texts.index[either]).sum() >= np.isin(ranks, texts.index[~either]).sum():
        strays = column[np.isin(ranks, texts.index[~numeric])]
        notes.caution(
            f"Column {name!r} stays text because of {listing(strays.unique(), 3)}, first in row "
            f"{strays.index[0]:,}. If it should hold numbers, mend those cells, or set missing or decimal."
        )
