"""A table from another library, as the pandas DataFrame that the rest of ProxIV works on."""

from typing import Any

import pandas as pd

from proxiv_core.tables.notes import refusal


def as_pandas(table: Any) -> pd.DataFrame:
    """A pandas DataFrame as it is, or a copy of a polars frame (eager or lazy) or of an Arrow table.

    Frames are known by their methods, so that ProxIV need not depend on the libraries that make them.
    """
    if isinstance(table, pd.DataFrame):
        return table
    is_lazy = hasattr(table, "collect_schema") and hasattr(table, "collect")
    frame = table.collect() if is_lazy else table
    converted = frame.to_pandas() if hasattr(frame, "to_pandas") else None
    if not isinstance(converted, pd.DataFrame):
        remedy = "Pass a pandas or polars DataFrame, such as the one that read_table returns."
        raise refusal("bad_argument", f"The table is a {type(table).__name__}.", remedy)
    return converted
