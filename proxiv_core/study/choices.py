"""Which of a table's columns could fill each role, so that the app offers the user only those.

A role is a part that a column plays in the analysis, such as the outcome or the cluster. Each role takes one kind of
column, a `ColumnKind`, which `role_table.py` names. This module sorts the columns into those kinds by their values.
"""

from typing import get_args

import numpy as np
import pandas as pd

from proxiv_core.errors import InputError
from proxiv_core.study.binary import Coding, suggest_coding, two_levels
from proxiv_core.study.columns import Column, read_column, to_column
from proxiv_core.study.role_table import ColumnKind
from proxiv_core.study.variables import most_levels


def fitting_columns(table: pd.DataFrame) -> dict[str, list[str]]:
    """List the columns of each `ColumnKind`. A column may be of several kinds, or of none."""
    names_by_kind: dict[str, list[str]] = {kind: [] for kind in get_args(ColumnKind)}
    bare = pd.DataFrame(table).rename(columns=str)  # without the attrs, which pandas would copy for each column
    has_unique_name = ~bare.columns.duplicated(keep=False)
    for name, series in bare.loc[:, has_unique_name].items():
        try:
            column = to_column(series, name, table.attrs)
        except InputError:
            continue
        for kind in _kinds_of(column):
            names_by_kind[kind].append(name)
    return names_by_kind


def binary_levels(table: pd.DataFrame, name: str) -> tuple[list[str], Coding | None]:
    """Return a column's two levels and the coding that they suggest. The list is empty unless it has exactly two."""
    column = read_column(table, name)
    levels = two_levels(column)
    if levels is None:
        return [], None
    return list(levels), suggest_coding(column, levels)


def _kinds_of(column: Column) -> list[str]:
    distinct = column.distinct()
    if not len(distinct):
        return []
    n_rows = len(column.values)
    lowest = distinct[0]
    highest = distinct[-1]
    varies = len(distinct) > 1
    is_binary = two_levels(column) is not None
    is_number = column.labels is None
    is_whole = is_number and bool(np.all(distinct == np.round(distinct)))
    could_be_category = len(distinct) <= most_levels(n_rows)
    values_repeat = len(distinct) <= n_rows / 2
    is_dummy = is_binary and lowest == 0

    fits = {
        "binary": is_binary,
        # A scale has labels that all stand for numbers, such as 1 = "never" to 5 = "always".
        "outcome": is_binary or (varies and (is_number or column.is_scale)),
        # Proxies and covariates are of this kind.
        "measurement": varies and not column.is_time and (is_number or could_be_category),
        # These are numbers that might really be the codes of a category.
        "countable": (is_whole or column.is_scale) and len(distinct) > 2 and could_be_category,
        # Strata and clusters are of this kind. Fractions can name groups only if they repeat.
        "group": varies and (is_whole or not is_number or values_repeat),
        "propensity": is_number and lowest >= 0 and highest <= 1 and not is_whole,
        "weights": is_number and lowest >= 0 and highest > 0 and not is_dummy,
    }
    return [kind for kind, does_fit in fits.items() if does_fit]
