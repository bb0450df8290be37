"""Reads the formats that carry types and labels: Stata, SPSS, SAS and R."""

import base64
import re
from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from proxiv_core.tables.isolation import damaged, run_worker
from proxiv_core.tables.missing import missing_spellings
from proxiv_core.tables.notes import Notes, listing
from proxiv_core.tables.options import ReadOptions, choose_sheet
from proxiv_core.tables.tidying import clean_label, unique_names

_NO_ANSWER = re.compile(
    r"(?i)refus|don.?t know|do not know|no answer|not (applicable|asked|ascertained)|missing|^(dk|n/?a|iap)$"
)


def read_labelled(data: bytes, options: ReadOptions, notes: Notes) -> tuple[pd.DataFrame, ReadOptions, list[str]]:
    answer = run_worker("r_objects" if options.format == "r" else "statistical", data, options)
    if "sheets" in answer:
        options = replace(options, sheet=choose_sheet(answer["sheets"], options.sheet, answer["sheet"], notes))
    if encoding := answer.get("guessed_encoding"):
        notes.caution(f"The file's text was read as {encoding}. If accented letters look wrong, set encoding.")
    names = unique_names((column["name"] for column in answer["columns"]), notes)
    columns, column_labels, value_codes = {}, {}, {}
    for name, column in zip(names, answer["columns"], strict=True):
        values = _values(column)
        if values is None:
            notes.caution(f"Left out column {name!r}, which does not hold one plain value in each row.")
            continue
        if column["label"]:
            column_labels[name] = str(column["label"]).strip()
        if labels := _usable_labels(column):
            values, codes = _apply_labels(name, values, labels, options, notes)
            if codes:
                value_codes[name] = codes
        columns[name] = values
    if len({len(values) for values in columns.values()}) > 1:
        raise damaged(options.format, "its columns differ in length")
    table = pd.DataFrame(columns)
    table.attrs = {"column_labels": column_labels, "value_codes": value_codes}
    return table, options, answer.get("sheets", [])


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
    if options.missing is not None:
        spellings = missing_spellings(options.missing)
        absent = [code for code, label in labels.items() if {str(code), label.casefold()} & spellings]
        values = values.mask(values.isin(absent))
    observed = set(values.dropna().unique()) - {""}
    used = {code: label for code, label in labels.items() if code in observed}
    if not used:
        return values, {}
    as_labels = len(used) == len(observed) == len(set(used.values())) and options.value_labels is not False
    if suspects := [f"{code} = {label}" for code, label in used.items() if _NO_ANSWER.search(label)]:
        notes.caution(
            f"Column {name!r} has {listing(suspects)}, kept as {'a category' if as_labels else 'a number'}. "
            "If that means no answer, list the code or the label under missing, or filter those rows out."
        )
    elif len(used) < len(observed):
        notes.add(
            f"Column {name!r} keeps its codes, because only some have labels: "
            f"{listing(f'{code} = {label}' for code, label in used.items())}."
        )
    if not as_labels:
        return values, {}
    labelled = values.map(used).astype(pd.CategoricalDtype(list(used.values())))
    return labelled, {label: code for code, label in used.items()}
