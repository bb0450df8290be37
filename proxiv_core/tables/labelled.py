"""Reads the formats that carry types and labels: Stata, SPSS, SAS and R."""

import base64
from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from proxiv_core.tables.decoding import guess_encoding
from proxiv_core.tables.isolation import damaged, run_worker
from proxiv_core.tables.labels import NO_ANSWER, to_number
from proxiv_core.tables.notes import Notes, by_option, listing
from proxiv_core.tables.options import ReadOptions
from proxiv_core.tables.tidying import Contents, clean_label, unique_names


def read_labelled(data: bytes, options: ReadOptions, notes: Notes) -> Contents:
    answer = run_worker("r_objects" if options.format == "r" else "statistical", data, options, notes)
    if answer["undecoded"]:
        answer = _replaced(answer, _decoded(answer["undecoded"], options.encoding, notes))
    contents = Contents(
        {}, replace(options, sheet=answer.get("sheet", options.sheet)), sheets=tuple(answer.get("sheets", ()))
    )
    names = unique_names((column["name"] for column in answer["columns"]), notes)
    for name, column in zip(names, answer["columns"], strict=True):
        if (values := _values(column)) is None:
            cause = f"Left out column {name!r}, which does not hold one plain value in each row."
            notes.caution("column_left_out", cause, "If you need it, save it as numbers or text.")
            continue
        if column.get("undated") and name not in (options.column_missing or ()):
            cause = (
                f"Column {name!r} holds a value that is no date, so its dates stay the numbers that the file stores."
            )
            code = f"{values[values.abs().idxmax()]:.17g}"
            notes.caution("bad_date", cause, by_option("If that means no answer,", "column_missing", name, code))
        if column["label"]:
            contents.labels[name] = str(column["label"]).strip()
        if labels := _usable_labels(column):
            values, codes = _apply_labels(name, values, labels, options, notes)
            if codes:
                contents.codes[name] = codes
        contents.columns[name] = values
    if len(set(map(len, contents.columns.values()))) > 1:
        raise damaged(options.format, "its columns differ in length")
    return contents


def _decoded(texts: list[str], encoding: str | None, notes: Notes) -> dict[str, str]:
    """Workers pass on, as escaped bytes, any text whose encoding the file does not settle."""
    raw = [text.encode("ascii", "surrogateescape") for text in texts]
    encoding = encoding or guess_encoding(b"\n".join(raw), notes)
    decoded = [text.decode(encoding, "replace") for text in raw]
    if spoilt := [text for text in decoded if "\ufffd" in text]:
        cause = f"Some of the file's text is not valid {encoding}: {listing(spoilt, 3)}."
        notes.caution("bad_bytes", cause, by_option("If it is in another encoding,", "encoding"))
    return dict(zip(texts, decoded, strict=True))


def _replaced(value: Any, texts: dict[str, str]) -> Any:
    if isinstance(value, dict):
        return {key: _replaced(item, texts) for key, item in value.items()}
    return [_replaced(item, texts) for item in value] if isinstance(value, list) else texts.get(value, value)


def _floats(encoded: str) -> pd.Series:
    values = np.frombuffer(base64.b64decode(encoded), "<f8")
    return pd.Series(np.where(np.isnan(values), np.nan, values))  # R's NA is a signalling NaN


def _values(column: dict[str, Any]) -> pd.Series | None:
    if "texts" in column:
        return pd.Series(column["texts"], dtype="str")
    if "seconds" in column:
        return pd.to_datetime(_floats(column["seconds"]), unit="s", errors="coerce")
    if "numbers" not in column:
        return None
    numbers = _floats(column["numbers"])
    if "levels" in column:
        levels = dict(enumerate(column["levels"], start=1))
        categories = [level for level in dict.fromkeys(levels.values()) if level is not None]
        return numbers.map(levels).astype(pd.CategoricalDtype(categories, column["ordered"]))
    if column.get("logical"):
        return (numbers != 0).astype("boolean").mask(numbers.isna()) if numbers.hasnans else numbers != 0
    whole = (numbers.abs() < 2**53).all() and (numbers % 1 == 0).all()
    return numbers.astype("int64") if whole else numbers


def _usable_labels(column: dict[str, Any]) -> dict[Any, str]:
    """Labels in code order, without those of Stata's .a to .z, and told apart where two codes share one."""
    textual = "texts" in column
    labels = {
        code if textual or code % 1 else int(code): clean_label(label)
        for code, label in column.get("value_labels", ())
        if label and label.strip() and isinstance(code, str) == textual and (textual or np.isfinite(code))
    }
    uses = Counter(labels.values())
    return {code: f"{label} ({code})" if uses[label] > 1 else label for code, label in sorted(labels.items())}


def _apply_labels(
    name: str, values: pd.Series, labels: dict[Any, str], options: ReadOptions, notes: Notes
) -> tuple[pd.Series, dict[str, Any]]:
    if options.missing is not None or name in (options.column_missing or ()):
        spellings = options.spellings(name)
        # Where labels are numbers, a 9 means the one that the table shows, not a hidden code.
        codes = spellings - {label.casefold() for label in labels.values()}
        values = values.mask(
            values.isin([c for c, label in labels.items() if label.casefold() in spellings or str(c) in codes])
        )
        values = values.mask(values.isin([to_number(code) for code in codes]))
    observed = set(values.dropna().unique()) - {""}
    used = {code: label for code, label in labels.items() if code in observed}
    if not used:
        return values, {}
    as_labels = len(used) == len(observed) == len(set(used.values())) and options.value_labels is not False
    if suspects := {code: f"{code} = {label}" for code, label in used.items() if NO_ANSWER.search(label)}:
        cause = (
            f"Column {name!r} has {listing(suspects.values())}, kept as {'a category' if as_labels else 'a number'}."
        )
        remedy = by_option("If that means no answer,", "column_missing", name, str(next(iter(suspects))))
        notes.caution("no_answer_code", cause, remedy)
    elif len(used) < len(observed):
        notes.add(
            f"Column {name!r} keeps its codes, because only some have labels: "
            f"{listing(f'{code} = {label}' for code, label in used.items())}."
        )
    if not as_labels:
        return values, {}
    labelled = values.map(used).astype(pd.CategoricalDtype(list(used.values())))
    return labelled, {label: code for code, label in used.items()}
