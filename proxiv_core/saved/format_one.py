"""Where an analysis saved in format 1 meant something else than the same choices mean today."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from proxiv_core.errors import Caution, InputError, Remedy
from proxiv_core.study.binary import by_choosing, coding_by_words, suggest_coding, two_levels
from proxiv_core.study.columns import read_column
from proxiv_core.study.roles import Roles
from proxiv_core.tables import Loaded, ReadOptions, Step, load, prepare
from proxiv_core.tables.labels import label_numbers, to_number
from proxiv_core.tables.notes import listing

_CHECK = Remedy("Its numbers may differ from those that it gave then: check any that you have reported.")
_MAY_DIFFER = "the numbers may differ from those that were saved"


def options_meant(data: bytes, name: str, options: ReadOptions) -> tuple[ReadOptions, list[Caution]]:
    """Format 1 stored one pair of marks for the file, and a column of ticked answers could decide them."""
    saved = load(data, name, options)
    cautions = _padded_ids(saved)
    if not any(warning.code == "ticked_answers" for warning in saved.warnings):
        return options, cautions
    try:
        fresh = load(data, name, replace(options, decimal=None, thousands=None))
    except InputError:
        return options, cautions
    changed = [column for column in saved.table if not saved.table[column].equals(fresh.table.get(column))]
    if not changed:
        return options, cautions
    cause = (
        "When this analysis was saved, ticked answers were taken for numbers, and set the marks of the whole file. "
        f"Each column is read by its own marks, which changes {listing(changed)}."
    )
    return fresh.options, [*cautions, Caution("meaning_changed", cause, "serious", _CHECK, _MAY_DIFFER)]


def roles_meant(table: pd.DataFrame, steps: Sequence[Step], roles: Roles) -> tuple[Roles, list[Caution]]:
    """The roles with the codings that they ran with, and what could not be kept. `table` is as read."""
    cautions = [
        Caution(
            "meaning_changed",
            f"When this analysis was saved, the step “{step.describe()}” went by the hidden codes of '{step.column}'. "
            "It goes by the numbers that the table shows.",
            "serious",
            _CHECK,
            _MAY_DIFFER,
        )
        for step in steps
        if _shows_other_numbers(table, step.column) and not all(isinstance(value, str) for value in step.values)
    ]
    prepared, kept = prepare(table, steps), {}
    for name in (roles.outcome, roles.treatment, roles.instrument):
        column = read_column(prepared, name)
        if name in roles.counts_as_one or column.labels is None or not (levels := two_levels(column)):
            continue
        if (then := coding_by_words(levels)) and then != suggest_coding(column, levels):
            kept[name] = then.one
            cause = f"In '{name}', {then.one} counts as 1, as when this analysis was saved. The file codes it as 0."
            remedy = by_choosing("To follow the file,", name, then.zero)
            gist = f"'{name}' is coded as saved, against the file"
            cautions.append(Caution("coding_kept", cause, "caution", remedy, gist))
    for name in (roles.outcome, *roles.treatment_proxies, *roles.outcome_proxies):
        if _shows_other_numbers(table, name) and name not in roles.categorical:
            column = read_column(prepared, name)
            if column.labels is not None and not two_levels(column):
                cause = f"When this analysis was saved, '{name}' went by its hidden codes, not by the numbers shown."
                cautions.append(Caution("meaning_changed", cause, "serious", _CHECK, _MAY_DIFFER))
    return replace(roles, counts_as_one={**roles.counts_as_one, **kept}), cautions


def _padded_ids(loaded: Loaded) -> list[Caution]:
    """Format 1 read 0101 and 101, in text or in a sheet, as one number."""
    merged = [
        name
        for name, column in loaded.table.items()
        if loaded.options.format in ("text", "excel")
        and column.dtype == "str"
        and column.dropna().str.isdigit().all()
        and column.str.lstrip("0").nunique() < column.nunique()
    ]
    cause = f"When this analysis was saved, values of {listing(merged)} that differ only by leading zeros were one."
    return [Caution("meaning_changed", cause, "caution", _CHECK, _MAY_DIFFER)] if merged else []


def _shows_other_numbers(table: pd.DataFrame, name: str) -> bool:
    codes = table.attrs.get("value_codes", {}).get(name, {})
    stored = [to_number(code) for code in codes.values()]
    return not np.array_equal(list(label_numbers(codes).values()), stored, equal_nan=True)
