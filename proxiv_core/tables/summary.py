"""A table's columns at a glance."""

import pandas as pd


def describe_columns(table: pd.DataFrame) -> pd.DataFrame:
    """One row a column: `column`, `type`, `label`, `share_missing` (0 to 1) and `distinct`."""
    labels = table.attrs.get("column_labels", {})
    rows = [
        (name, _plain_type(column), labels.get(name, ""), column.isna().mean(), column.nunique())
        for name, column in pd.DataFrame(table).items()  # without the attrs, which each column would copy
    ]
    return pd.DataFrame(rows, columns=["column", "type", "label", "share_missing", "distinct"])


def _plain_type(column: pd.Series) -> str:
    present = column.dropna()
    if present.empty:
        return "empty"
    if isinstance(column.dtype, pd.CategoricalDtype):
        return "categories"
    if column.dtype.kind in "iuf":
        if present.isin([0, 1]).all():
            return "0/1"
        return "whole numbers" if (present == present.round()).all() else "numbers"
    return {"b": "true/false", "M": "dates", "m": "durations"}.get(column.dtype.kind, "text")
