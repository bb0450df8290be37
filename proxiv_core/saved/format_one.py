"""Finds where an analysis saved in format 1 meant something else than the same choices mean today.

The reader and the rules for labelled columns have been corrected since. Where the old meaning can be kept it is, and
otherwise the result gets a warning that its numbers may differ.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from proxiv_core.errors import Caution, InputError, Remedy, Severity
from proxiv_core.study.binary import by_choosing, coding_by_words, suggest_coding, two_levels
from proxiv_core.study.columns import read_column
from proxiv_core.study.roles import Roles
from proxiv_core.tables import Loaded, ReadOptions, Step, load, prepare
from proxiv_core.tables.labels import label_numbers, to_number
from proxiv_core.tables.notes import listing

_CHECK = Remedy("Its numbers may differ from those that it gave then: check any that you have reported.")
_MAY_DIFFER = "the numbers may differ from those that were saved"


def options_meant(data: bytes, name: str, options: ReadOptions) -> tuple[ReadOptions, list[Caution]]:
    """The reading options to use for an old analysis, and warnings on what is now read differently.

    Format 1 stored one decimal mark for the whole file, and a column of ticked answers, such as 1,3, could decide it.
    """
    as_saved = load(data, name, options)
    cautions = _warnings_of_padded_ids(as_saved)
    if not any(warning.code == "ticked_answers" for warning in as_saved.warnings):
        return options, cautions
    try:
        afresh = load(data, name, replace(options, decimal=None, thousands=None))
    except InputError:
        return options, cautions
    changed = [column for column in as_saved.table if not as_saved.table[column].equals(afresh.table.get(column))]
    if not changed:
        return options, cautions
    cause = (
        "When this analysis was saved, ticked answers were taken for numbers, and set the decimal mark of the whole "
        f"file. Each column is now read by its own marks, which changes {listing(changed)}."
    )
    return afresh.options, [*cautions, _meaning_changed(cause, "serious")]


def roles_meant(table: pd.DataFrame, steps: Sequence[Step], roles: Roles) -> tuple[Roles, list[Caution]]:
    """The roles with the codings that an old analysis ran with, and warnings. `table` is as read, before the steps."""
    prepared = prepare(table, steps)
    old_codings, coding_warnings = _old_codings(prepared, roles)
    cautions = [*_warnings_of_steps(table, steps), *coding_warnings, *_warnings_of_scales(table, prepared, roles)]
    return replace(roles, counts_as_one={**roles.counts_as_one, **old_codings}), cautions


def _old_codings(table: pd.DataFrame, roles: Roles) -> tuple[dict[str, str], list[Caution]]:
    """The level that counted as 1 in each labelled column where that was chosen by its words, against its codes."""
    levels_counted = {}
    cautions = []
    for name in (roles.outcome, roles.treatment, roles.instrument):
        column = read_column(table, name)
        if name in roles.counts_as_one or column.labels is None:
            continue
        levels = two_levels(column)
        if not levels:
            continue
        old_coding = coding_by_words(levels)
        if old_coding and old_coding != suggest_coding(column, levels):
            levels_counted[name] = old_coding.one
            cause = (
                f"In '{name}', {old_coding.one} counts as 1, as when this analysis was saved. The file codes it as 0."
            )
            remedy = by_choosing("To follow the file,", name, old_coding.zero)
            cautions.append(
                Caution("coding_kept", cause, "caution", remedy, f"'{name}' is coded as saved, against the file")
            )
    return levels_counted, cautions


def _warnings_of_steps(table: pd.DataFrame, steps: Sequence[Step]) -> list[Caution]:
    """Warnings on the steps that compare a number with a column whose labels are other numbers than its codes."""
    cautions = []
    for step in steps:
        names_a_number = not all(isinstance(value, str) for value in step.values)
        if names_a_number and _labels_differ_from_codes(table, step.column):
            cause = (
                f"When this analysis was saved, the step “{step.describe()}” went by the hidden codes of "
                f"'{step.column}'. It now goes by the numbers that the table shows."
            )
            cautions.append(_meaning_changed(cause, "serious"))
    return cautions


def _warnings_of_scales(table: pd.DataFrame, prepared: pd.DataFrame, roles: Roles) -> list[Caution]:
    """The same for an outcome or a proxy that is such a column."""
    cautions = []
    for name in (roles.outcome, *roles.treatment_proxies, *roles.outcome_proxies):
        if name in roles.categorical or not _labels_differ_from_codes(table, name):
            continue
        column = read_column(prepared, name)
        if column.labels is not None and not two_levels(column):
            cause = f"When this analysis was saved, '{name}' went by its hidden codes, not by the numbers shown."
            cautions.append(_meaning_changed(cause, "serious"))
    return cautions


def _warnings_of_padded_ids(loaded: Loaded) -> list[Caution]:
    """A warning on the columns that hold both 0101 and 101, which format 1 read as one number in text or a sheet."""
    if loaded.options.format not in ("text", "excel"):
        return []
    merged = []
    for name, column in loaded.table.items():
        is_digits = column.dtype == "str" and column.dropna().str.isdigit().all()
        if is_digits and column.str.lstrip("0").nunique() < column.nunique():
            merged.append(name)
    if not merged:
        return []
    cause = (
        f"When this analysis was saved, values of {listing(merged)} that differ only by leading zeros were read as the "
        "same value."
    )
    return [_meaning_changed(cause, "caution")]


def _meaning_changed(cause: str, severity: Severity) -> Caution:
    return Caution("meaning_changed", cause, severity, _CHECK, _MAY_DIFFER)


def _labels_differ_from_codes(table: pd.DataFrame, name: str) -> bool:
    """Whether a labelled column stands for other numbers than its codes, as when the code 1 is labelled "0"."""
    codes = table.attrs.get("value_codes", {}).get(name, {})
    shown = list(label_numbers(codes).values())
    stored = [to_number(code) for code in codes.values()]
    return not np.array_equal(shown, stored, equal_nan=True)
