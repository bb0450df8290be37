"""Reads Parquet, judging its size before any of it is expanded."""

import re

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from proxiv_core.errors import InputError
from proxiv_core.tables.isolation import damaged
from proxiv_core.tables.limits import check_shape, check_unpacked_size
from proxiv_core.tables.notes import Notes, listing
from proxiv_core.tables.options import ReadOptions
from proxiv_core.tables.tidying import Contents, unique_names

_FAULTS = (pa.ArrowException, OSError, ValueError, OverflowError, KeyError)


def read_parquet(data: bytes, options: ReadOptions, notes: Notes) -> Contents:
    try:
        return Contents(_read(data, notes), options)
    except InputError:
        raise
    except _FAULTS as error:
        raise damaged("parquet", str(error)) from error


def _read(data: bytes, notes: Notes) -> dict[str, pd.Series]:
    import pyarrow.parquet as pq

    file = pq.ParquetFile(pa.BufferReader(data))
    meta, schema = file.metadata, file.schema_arrow
    groups = [meta.row_group(number) for number in range(meta.num_row_groups)]
    check_shape(max(meta.num_rows, sum(group.num_rows for group in groups)), meta.num_columns)
    check_unpacked_size(sum(group.total_byte_size for group in groups))
    nested = [field.name for field in schema if pa.types.is_nested(field.type)]
    wanted = [name for name in schema.names if name not in nested and not re.match(r"__index_level_\d", name)]
    # One long text repeated in every row is tiny on disk, so texts stay coded until they are measured.
    file = pq.ParquetFile(pa.BufferReader(data), read_dictionary=wanted, page_checksum_verification=True)
    stored = file.read(list(dict.fromkeys(wanted)), use_threads=False)
    if wanted and stored.num_rows != meta.num_rows:
        raise damaged("parquet", "its rows do not add up to the number that it states")
    check_unpacked_size(sum(_text_bytes(chunk) for column in stored.columns for chunk in column.chunks))
    categorical = {field.name for field in schema if pa.types.is_dictionary(field.type)}
    columns, left_out = {}, list(nested)
    for name, written, column in zip(
        unique_names(stored.column_names, notes), stored.column_names, stored.columns, strict=True
    ):
        try:
            column.validate(full=True)
            columns[name] = _series(column, written in categorical)
        except _FAULTS:
            left_out.append(name)
    if left_out:
        cause = f"Left out {listing(left_out)}, which cannot be read as one number, date or text in each row."
        notes.caution("column_left_out", cause, "If you need such a column, save it as numbers or text.")
    return columns


def _text_bytes(chunk: pa.Array) -> int:
    if not pa.types.is_dictionary(chunk.type) or pa.types.is_primitive(chunk.type.value_type):
        return 0
    return pc.sum(pc.binary_length(chunk.dictionary).take(chunk.indices)).as_py() or 0


def _series(column: pa.ChunkedArray, categorical: bool) -> pd.Series:
    if pa.types.is_dictionary(column.type) and not categorical:
        column = column.cast(pa.large_string())
    elif pa.types.is_decimal(column.type):
        column = column.cast(pa.string()).cast(pa.float64())  # by way of text, to round correctly
    elif pa.types.is_null(column.type) or pa.types.is_floating(column.type):
        column = column.cast(pa.float64())
    elif column.null_count and pa.types.is_boolean(column.type):
        return column.to_pandas().astype("boolean")
    elif column.null_count and pa.types.is_integer(column.type):
        try:
            column = column.cast(pa.float64())
        except pa.ArrowInvalid:  # identifiers too long for a float
            column = column.cast(pa.string())
    series = column.to_pandas(date_as_object=False)
    if series.dtype == "category" and series.cat.categories.dtype == object:  # bytes
        return column.cast(pa.large_string()).to_pandas().astype("category")
    return series.map(str, na_action="ignore").astype("str") if series.dtype == object else series
