"""Reads the formats whose columns and values carry labels: Stata, SPSS, SAS and R.

A worker gives each column as a dict with its "name" and "label", any "value_labels", and its values as "texts",
"numbers" or "seconds". A column whose values all have labels becomes categories, and its codes are kept beside it.
"""

import base64
from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from proxiv_core.tables.child_process import damaged, run_worker
from proxiv_core.tables.dates import stata_style
from proxiv_core.tables.decoding import guess_encoding
from proxiv_core.tables.labels import NO_ANSWER, to_number
from proxiv_core.tables.notes import Notes, by_option, listing
from proxiv_core.tables.numerals import LARGEST_EXACT_INTEGER
from proxiv_core.tables.options import ReadOptions
from proxiv_core.tables.tidying import Contents, clean_label, unique_names


def read_labelled(data: bytes, options: ReadOptions, notes: Notes) -> Contents:
    worker = "r_objects" if options.format == "r" else "statistical"
    answer = run_worker(worker, data, options, notes)
    if answer["undecoded"]:
        answer = _with_texts_replaced(answer, _decoded(answer["undecoded"], options.encoding, notes))
    options = replace(options, sheet=answer.get("sheet", options.sheet))
    contents = Contents({}, options, sheets=tuple(answer.get("sheets", ())))
    names = unique_names((column["name"] for column in answer["columns"]), notes)
    for name, column in zip(names, answer["columns"], strict=True):
        _add_column(contents, name, column, notes)
    lengths = {len(values) for values in contents.columns.values()}
    if len(lengths) > 1:
        raise damaged(options.format, "its columns differ in length")
    return contents


def _add_column(contents: Contents, name: str, column: dict[str, Any], notes: Notes) -> None:
    options = contents.options
    values = _values(column)
    if values is None:
        cause = f"Left out column {name!r}, which does not hold one plain value in each row."
        notes.caution("column_left_out", cause, "If you need it, save it as numbers or text.")
        return
    if column.get("undated") and name not in (options.column_missing or ()):
        cause = f"Column {name!r} holds a value that is not a date, so its dates stay the numbers that the file stores."
        most_extreme = values[values.abs().idxmax()]
        remedy = by_option("If that means no answer,", "column_missing", name, f"{most_extreme:.17g}")
        notes.caution("bad_date", cause, remedy)
    if column["label"]:
        contents.labels[name] = str(column["label"]).strip()
    if labels := _value_labels(column):
        values = _without_missing_codes(name, values, labels, options)
        values, codes = _labelled(name, values, labels, options, notes)
        if codes:
            contents.codes[name] = codes
    if options.format == "stata" and "numbers" in column:
        date_style = stata_style(column["display_format"])
    else:
        date_style = column.get("date_style")
    if date_style and name not in contents.codes:
        contents.dates[name] = date_style
    contents.columns[name] = values


def _decoded(texts: list[str], encoding: str | None, notes: Notes) -> dict[str, str]:
    """Decode the texts whose encoding the file does not settle, which a worker passes on as escaped bytes."""
    raw = [text.encode("ascii", "surrogateescape") for text in texts]
    encoding = encoding or guess_encoding(b"\n".join(raw), notes)
    decoded = [text.decode(encoding, "replace") for text in raw]
    if spoilt := [text for text in decoded if "\ufffd" in text]:
        cause = f"Some of the file's text is not valid {encoding}: {listing(spoilt, 3)}."
        notes.caution("bad_bytes", cause, by_option("If it is in another encoding,", "encoding"))
    return dict(zip(texts, decoded, strict=True))


def _with_texts_replaced(value: Any, replacements: dict[str, str]) -> Any:
    """A worker's answer, or any part of it, with these texts replaced wherever they stand."""
    if isinstance(value, dict):
        return {key: _with_texts_replaced(item, replacements) for key, item in value.items()}
    if isinstance(value, list):
        return [_with_texts_replaced(item, replacements) for item in value]
    return replacements.get(value, value)


def _floats(encoded: str) -> pd.Series:
    values = np.frombuffer(base64.b64decode(encoded), "<f8")
    # R's NA is a signalling NaN, which is replaced by an ordinary one.
    return pd.Series(np.where(np.isnan(values), np.nan, values))


def _values(column: dict[str, Any]) -> pd.Series | None:
    """A column's values in the type that suits them. It is None for a column of lists or matrices."""
    if "texts" in column:
        return pd.Series(column["texts"], dtype="str")
    if "seconds" in column:
        return pd.to_datetime(_floats(column["seconds"]), unit="s", errors="coerce")
    if "numbers" not in column:
        return None
    numbers = _floats(column["numbers"])
    if "levels" in column:  # an R factor, whose codes count from 1
        levels = dict(enumerate(column["levels"], start=1))
        categories = [level for level in dict.fromkeys(levels.values()) if level is not None]
        return numbers.map(levels).astype(pd.CategoricalDtype(categories, column["ordered"]))
    if column.get("logical"):
        is_true = numbers != 0
        return is_true.astype("boolean").mask(numbers.isna()) if numbers.hasnans else is_true
    are_whole = (numbers.abs() < LARGEST_EXACT_INTEGER).all() and (numbers % 1 == 0).all()
    return numbers.astype("int64") if are_whole else numbers


def _value_labels(column: dict[str, Any]) -> dict[Any, str]:
    """Each code's label, in the order of the codes. Where two codes share a label, each gets its code in brackets."""
    holds_text = "texts" in column
    labels = {}
    for code, label in column.get("value_labels", ()):
        is_blank = not (label and label.strip())
        # A column of numbers has text for the codes of Stata's missing values, .a to .z.
        if is_blank or isinstance(code, str) != holds_text:
            continue
        if holds_text:
            labels[code] = clean_label(label)
        elif np.isfinite(code):
            labels[code if code % 1 else int(code)] = clean_label(label)
    uses = Counter(labels.values())
    return {code: f"{label} ({code})" if uses[label] > 1 else label for code, label in sorted(labels.items())}


def _without_missing_codes(name: str, values: pd.Series, labels: dict[Any, str], options: ReadOptions) -> pd.Series:
    """Blank the values that the user has declared missing, by their labels or by their codes."""
    if options.missing is None and name not in (options.column_missing or ()):
        return values
    spellings = options.spellings(name)
    # Where labels are numbers, a 9 means the one that the table shows, and not a hidden code.
    as_codes = spellings - {label.casefold() for label in labels.values()}
    labelled_codes = [code for code, label in labels.items() if label.casefold() in spellings or str(code) in as_codes]
    values = values.mask(values.isin(labelled_codes))
    return values.mask(values.isin([to_number(code) for code in as_codes]))


def _labelled(
    name: str, values: pd.Series, labels: dict[Any, str], options: ReadOptions, notes: Notes
) -> tuple[pd.Series, dict[str, Any]]:
    """The column as categories, with each label's code, if every value has a label. Otherwise it keeps its codes."""
    observed = set(values.dropna().unique()) - {""}
    in_use = {code: label for code, label in labels.items() if code in observed}
    if not in_use:
        return values, {}
    each_has_its_own_label = len(observed) == len(in_use) == len(set(in_use.values()))
    uses_labels = each_has_its_own_label and options.value_labels is not False

    def listed_with_labels(codes: list[Any]) -> str:
        return listing(f"{code} = {in_use[code]}" for code in codes)

    if no_answer := [code for code, label in in_use.items() if NO_ANSWER.search(label)]:
        kept_as = "a category" if uses_labels else "a number"
        cause = f"Column {name!r} has {listed_with_labels(no_answer)}, kept as {kept_as}."
        remedy = by_option("If that means no answer,", "column_missing", name, str(no_answer[0]))
        notes.caution("no_answer_code", cause, remedy)
    elif len(in_use) < len(observed):
        notes.add(
            f"Column {name!r} keeps its codes, because only some have labels: {listed_with_labels(list(in_use))}."
        )
    if not uses_labels:
        return values, {}
    categories = values.map(in_use).astype(pd.CategoricalDtype(list(in_use.values())))
    return categories, {label: code for code, label in in_use.items()}
