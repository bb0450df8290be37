"""Which columns could fill each role."""

from typing import get_args

import numpy as np
import pandas as pd

from proxiv_core.errors import InputError
from proxiv_core.study.binary import Coding, suggest_coding, two_levels
from proxiv_core.study.columns import read_column, to_column
from proxiv_core.study.role_table import ColumnKind
from proxiv_core.study.variables import most_levels

KINDS = get_args(ColumnKind)


def fitting_columns(table: pd.DataFrame) -> dict[str, list[str]]:
    """The columns of each kind. `countable` ones are numbers that might really be category codes."""
    fitting: dict[str, list[str]] = {kind: [] for kind in KINDS}
    bare = pd.DataFrame(table).rename(columns=str)  # without the attrs, which each column would copy
    for name, series in bare.loc[:, ~bare.columns.duplicated(keep=False)].items():
        try:
            column = to_column(series, name, table.attrs)
        except InputError:
            continue
        found = column.distinct()
        if not len(found):
            continue
        varies, is_number, is_binary = len(found) > 1, column.labels is None, two_levels(column) is not None
        is_whole = is_number and bool(np.all(found == np.round(found)))
        fits = {
            "binary": is_binary,
            "outcome": is_binary or (varies and (is_number or column.is_scale)),
            "measurement": varies and not column.is_time and (is_number or len(found) <= most_levels(len(table))),
            "countable": (is_whole or column.is_scale) and 2 < len(found) <= most_levels(len(table)),
            "group": varies and (is_whole or not is_number or len(found) <= len(table) / 2),
            "propensity": is_number and found[0] >= 0 and found[-1] <= 1 and not is_whole,
            "weights": is_number and found[0] >= 0 and found[-1] > 0 and (found[0] > 0 or not is_binary),
        }
        for kind in KINDS:
            if fits[kind]:
                fitting[kind].append(name)
    return fitting


def binary_levels(table: pd.DataFrame, name: str) -> tuple[list[str], Coding | None]:
    """A column's two levels, or none if it has another number; and the coding that they suggest."""
    column = read_column(table, name)
    levels = two_levels(column)
    return (list(levels), suggest_coding(column, levels)) if levels else ([], None)
