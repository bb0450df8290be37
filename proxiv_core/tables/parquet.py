"""Reads Parquet. A small file can expand enormously, so its size is checked before any of it is expanded."""

import re

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from proxiv_core.errors import InputError
from proxiv_core.tables import limits
from proxiv_core.tables.child_process import damaged
from proxiv_core.tables.notes import Notes, listing
from proxiv_core.tables.options import ReadOptions
from proxiv_core.tables.tidying import Contents, unique_names

# What PyArrow may raise on a damaged file, or on a column that pandas cannot hold.
_FAULTS = (pa.ArrowException, OSError, ValueError, OverflowError, KeyError)
_PANDAS_INDEX = re.compile(r"__index_level_\d")


def read_parquet(data: bytes, options: ReadOptions, notes: Notes) -> Contents:
    try:
        stored, schema = _read_within_limits(data)
        return Contents(_columns(stored, schema, notes), options)
    except InputError:
        raise
    except _FAULTS as error:
        raise damaged("parquet", str(error)) from error


def _read_within_limits(data: bytes) -> tuple[pa.Table, pa.Schema]:
    """The file's flat columns, with their texts still dictionary-encoded, and the schema that the file states."""
    import pyarrow.parquet as pq

    file = pq.ParquetFile(pa.BufferReader(data))
    metadata = file.metadata
    schema = file.schema_arrow
    row_groups = [metadata.row_group(number) for number in range(metadata.num_row_groups)]
    n_rows = max(metadata.num_rows, sum(group.num_rows for group in row_groups))
    limits.check_shape(n_rows, metadata.num_columns)
    limits.check_unpacked_size(sum(group.total_byte_size for group in row_groups))

    nested = _nested_columns(schema)
    wanted = [name for name in schema.names if name not in nested and not _PANDAS_INDEX.match(name)]
    # One long text repeated in every row is tiny on disk, so texts stay encoded until they are measured.
    file = pq.ParquetFile(pa.BufferReader(data), read_dictionary=wanted, page_checksum_verification=True)
    stored = file.read(list(dict.fromkeys(wanted)), use_threads=False)
    if wanted and stored.num_rows != metadata.num_rows:
        raise damaged("parquet", "its rows do not add up to the number that it states")
    limits.check_unpacked_size(sum(_text_bytes(chunk) for column in stored.columns for chunk in column.chunks))
    return stored, schema


def _nested_columns(schema: pa.Schema) -> list[str]:
    return [field.name for field in schema if pa.types.is_nested(field.type)]


def _text_bytes(chunk: pa.Array) -> int:
    """How many bytes a dictionary-encoded column of text will take once it is expanded."""
    if not pa.types.is_dictionary(chunk.type) or pa.types.is_primitive(chunk.type.value_type):
        return 0
    lengths = pc.binary_length(chunk.dictionary).take(chunk.indices)
    return pc.sum(lengths).as_py() or 0


def _columns(stored: pa.Table, schema: pa.Schema, notes: Notes) -> dict[str, pd.Series]:
    categorical = {field.name for field in schema if pa.types.is_dictionary(field.type)}
    names = unique_names(stored.column_names, notes)
    columns = {}
    left_out = _nested_columns(schema)
    for name, stored_name, column in zip(names, stored.column_names, stored.columns, strict=True):
        try:
            column.validate(full=True)
            columns[name] = _series(column, is_categorical=stored_name in categorical)
        except _FAULTS:
            left_out.append(name)
    if left_out:
        cause = f"Left out {listing(left_out)}, which cannot be read as one number, date or text in each row."
        notes.caution("column_left_out", cause, "If you need such a column, save it as numbers or text.")
    return columns


def _series(column: pa.ChunkedArray, is_categorical: bool) -> pd.Series:
    """A column in the types that the other readers give: numbers, true/false, dates, text or categories."""
    if pa.types.is_dictionary(column.type) and not is_categorical:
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
    if series.dtype == "category" and series.cat.categories.dtype == object:  # its levels are bytes
        return column.cast(pa.large_string()).to_pandas().astype("category")
    if series.dtype == object:
        return series.map(str, na_action="ignore").astype("str")
    return series
