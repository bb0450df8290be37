"""The columns of a data frame in an .rds or .RData file.

This walks rdata's parse tree, because its converter drops repeated column names and haven's labels, and fails
on a whole workspace for the sake of one object that nobody asked for.
"""

import sys
from collections.abc import Iterator
from typing import Any

import numpy as np
from rdata.parser import CharFlags, RObjectType, parse_data

_NUMERIC = (RObjectType.INT, RObjectType.REAL, RObjectType.LGL)
_PLAIN_VECTORS = (*_NUMERIC, RObjectType.STR)
# The encodings with which R may mark a single text. It reads what is marked Latin-1 as Windows does.
_MARKED_ENCODINGS = {CharFlags.UTF8: "utf-8", CharFlags.LATIN1: "cp1252"}
_SECONDS_PER_UNIT = {"Date": 86_400, "POSIXct": 1}
_LAST_SECOND = 9e9  # of the dates that pandas holds to the nanosecond
# Types that rdata refuses, each with one that it reads and that is stored alike: raw bytes as a string; a list with
# attributes in byte code as such a call; a persistent reference and a package as a namespace; the base namespace and
# an unbound value as the global environment. The numbers are those of R's serialize.c.
_STORED_ALIKE = {24: 9, 239: 240, 247: 249, 248: 249, 250: 253, 252: 253}
_BYTE_CODE_PARTS = (2, 6, 21, 239, 240, 243, 244)
_UNSUPPORTED = (NotImplementedError, KeyError)  # how rdata says that it lacks a type, or a compact form of vector


def _parse(data: bytes) -> Any:
    """Parse a file with rdata. Its private parser is patched only for a file that the public one refuses."""
    extension = ".rda" if data.startswith(b"RD") else ".rds"
    try:
        return parse_data(data, extension=extension)
    except Exception as error:  # once it has lost its place in a file, it may raise anything
        refusal = error
    try:
        _mend_parser()
    except (ImportError, AttributeError):  # another version of rdata, which the patch does not fit
        raise NotImplementedError(*refusal.args) from None
    try:
        return parse_data(data, extension=extension)
    except _UNSUPPORTED:
        raise
    except Exception:
        raise refusal from None


def _mend_parser() -> None:
    """Let rdata pass over what a workspace may hold beside its data: functions, environments and raw bytes."""
    from rdata.parser import _parser

    read_flags = _parser.parse_r_object_info
    read_object = _parser.Parser.parse_R_object

    def read_flags_as_alike(info_int: int) -> Any:
        stored_type = info_int & 0xFF  # the lowest byte of an object's flags
        return read_flags(info_int - stored_type + _STORED_ALIKE.get(stored_type, stored_type))

    def read_any_object(parser: Any, references: Any = None, repeats: Any = None, info_int: int | None = None) -> Any:
        if info_int in _BYTE_CODE_PARTS:
            return read_object(parser, references, repeats, info_int)
        # Any other constant of byte code, such as a function, is stored as it would be anywhere else.
        return read_object(parser, references)

    _parser.parse_r_object_info = read_flags_as_alike
    _parser.Parser.parse_R_object = read_any_object  # type: ignore[method-assign, assignment]


def extract(data: bytes, request: dict[str, Any]) -> dict[str, Any]:
    """The data frame that the request names, or else the one with the most rows."""
    sys.setrecursionlimit(50_000)  # each object of a workspace is nested in the one before
    try:
        parsed = _parse(data)
    except _UNSUPPORTED as error:
        return {"unsupported": str(error).replace("RObjectType.", "")}
    reader = _Reader(request["encoding"] or parsed.extra.encoding or "utf-8")
    is_workspace = parsed.object.info.type is RObjectType.LIST
    objects = reader.named_items(parsed.object) if is_workspace else [("data", parsed.object)]
    frames: dict[str, Any] = {}
    for object_name, node in objects:
        frames |= dict(reader.frames(object_name, node))

    name = request["sheet"] or max(frames, key=lambda name: _row_count(frames[name]), default=None)
    if name not in frames:
        return {"sheets": list(frames), "sheet": None}
    frame = frames[name]
    n_rows = _row_count(frame)
    width = len(frame.value)
    if n_rows > request["max_rows"] or n_rows * width > request["max_cells"]:
        return {"shape": (n_rows, width)}
    column_names = reader.attribute(frame, "names") or [""] * width
    columns = [reader.column(title or "", node) for title, node in zip(column_names, frame.value, strict=True)]
    return {"sheets": list(frames), "sheet": name, "columns": columns, "undecoded": list(reader.undecoded)}


def _resolved(node: Any) -> Any:
    """The object itself, where the file holds only a reference to an earlier copy."""
    return node.referenced_object if node.info.type is RObjectType.REF else node


def _row_count(frame: Any) -> int:
    lengths = [len(column.value) for column in frame.value if column.info.type in _PLAIN_VECTORS]
    return min(lengths, default=0)


class _Reader:
    """Reads the nodes of rdata's parse tree, and collects the texts that the file's encoding cannot decode."""

    def __init__(self, encoding: str) -> None:
        self.encoding = encoding
        self.undecoded: dict[str, None] = {}

    def text(self, node: Any) -> str | None:
        if node.value is None:
            return None
        marked = [encoding for flag, encoding in _MARKED_ENCODINGS.items() if node.info.gp & flag]
        try:
            return node.value.decode(marked[0] if marked else self.encoding)
        except (UnicodeError, LookupError):
            escaped = node.value.decode("ascii", "surrogateescape")
            self.undecoded[escaped] = None
            return escaped

    def named_items(self, node: Any) -> Iterator[tuple[str, Any]]:
        """The names and values of a pairlist, which is how R stores a workspace and an object's attributes."""
        while node is not None and node.info.type is RObjectType.LIST:
            item, rest = node.value
            yield self.text(_resolved(node.tag).value) or "", _resolved(item)
            node = rest

    def values(self, vector: Any) -> Any:
        """A list of texts, or an array of floats with NaN for NA."""
        if vector.info.type is RObjectType.STR:
            return [self.text(item) for item in vector.value]
        return np.ma.filled(np.ma.asarray(vector.value).astype(float), np.nan)

    def attribute(self, node: Any, name: str) -> list[Any]:
        """An attribute's values. The list is empty if there is no such attribute, or it is not a plain vector."""
        vector = dict(self.named_items(node.attributes)).get(name)
        if vector is None or vector.info.type not in _PLAIN_VECTORS:
            return []
        return list(self.values(vector))

    def frames(self, name: str, node: Any) -> Iterator[tuple[str, Any]]:
        """The object if it is a data frame, or else the data frames in it if it is a list, each with its name."""
        if node.info.type is not RObjectType.VEC:
            return
        if "data.frame" in self.attribute(node, "class"):
            yield name, node
            return
        item_names = self.attribute(node, "names") or range(1, len(node.value) + 1)
        for item_name, item in zip(item_names, node.value, strict=True):
            yield from self.frames(f"{name}${item_name}", item)

    def column(self, name: str, node: Any) -> dict[str, Any]:
        """A column as `labelled` expects it. A list or a matrix gets no values, and is then left out."""
        label = self.attribute(node, "label")
        column: dict[str, Any] = {"name": name, "label": label[0] if label else None}
        is_matrix = np.prod(self.attribute(node, "dim")[1:]) > 1
        if node.info.type not in _PLAIN_VECTORS or is_matrix:
            return column
        if codes := dict(self.named_items(node.attributes)).get("labels"):
            column["value_labels"] = list(zip(self.values(codes), self.attribute(codes, "names"), strict=False))
        if node.info.type is RObjectType.STR:
            return column | {"texts": self._texts(node)}
        if "integer64" in self.attribute(node, "class"):
            return column | {"texts": self._long_integers(node)}
        return column | self._numbers(node)

    def _texts(self, node: Any) -> list[str | None]:
        """A column of text, without the values that SPSS declared missing, which haven keeps as attributes."""
        missing_values = self.attribute(node, "na_values")
        missing_range = self.attribute(node, "na_range")

        def is_missing(text: str | None) -> bool:
            if text is None or text in missing_values:
                return True
            return bool(missing_range) and missing_range[0] <= text <= missing_range[1]

        return [None if is_missing(text) else text for text in self.values(node)]

    def _long_integers(self, node: Any) -> list[str | None]:
        """A column of bit64's integers as text. It keeps each one's bits in a double, and the lowest value for NA."""
        missing = np.iinfo(np.int64).min
        integers = self.values(node).view(np.int64).tolist()
        return [None if integer == missing else str(integer) for integer in integers]

    def _numbers(self, node: Any) -> dict[str, Any]:
        """The entries for a column that is stored as numbers: a quantity, a factor, true/false or dates."""
        classes = self.attribute(node, "class")
        values = self.values(node)
        values[np.isin(values, self.attribute(node, "na_values"))] = np.nan
        if missing_range := self.attribute(node, "na_range"):
            values[(missing_range[0] <= values) & (values <= missing_range[1])] = np.nan

        entries: dict[str, Any] = {}
        if "factor" in classes:
            entries |= {"levels": self.attribute(node, "levels"), "ordered": "ordered" in classes}
        for date_class in _SECONDS_PER_UNIT.keys() & classes:
            seconds = values * _SECONDS_PER_UNIT[date_class]
            if not (np.abs(seconds) > _LAST_SECOND).any():
                return entries | {"seconds": seconds}
            entries["undated"] = True
        return entries | {"numbers": values, "logical": node.info.type is RObjectType.LGL}
