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
_SECONDS_PER_UNIT = {"Date": 86_400, "POSIXct": 1}
_LAST_SECOND = 9e9  # of the dates that pandas holds to the nanosecond
# Types that rdata refuses, each with one that it reads and that is stored alike: raw bytes as a string; a list with
# attributes in byte code as such a call; a persistent reference and a package as a namespace; the base namespace and
# an unbound value as the global environment. The numbers are those of R's serialize.c.
_STORED_ALIKE = {24: 9, 239: 240, 247: 249, 248: 249, 250: 253, 252: 253}
_BYTE_CODE_PARTS = (2, 6, 21, 239, 240, 243, 244)
_UNSUPPORTED = (NotImplementedError, KeyError)  # how rdata says that it lacks a type, or a compact form of vector


def _parse(data: bytes) -> Any:
    """By rdata's public parser. Its private one is patched only for a file that the public one refuses."""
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
    sys.setrecursionlimit(50_000)  # each object of a workspace is nested in the one before
    try:
        parsed = _parse(data)
    except _UNSUPPORTED as error:
        return {"unsupported": str(error).replace("RObjectType.", "")}
    reader = _Reader(request["encoding"] or parsed.extra.encoding or "utf-8")
    root = parsed.object
    objects = reader.pairs(root) if root.info.type is RObjectType.LIST else [("data", root)]
    frames = {name: frame for outer, value in objects for name, frame in reader.frames(outer, value)}
    name = request["sheet"] or max(frames, key=lambda name: _row_count(frames[name]), default=None)
    if name not in frames:
        return {"sheets": list(frames), "sheet": None}
    frame = frames[name]
    rows, width = _row_count(frame), len(frame.value)
    if rows > request["max_rows"] or rows * width > request["max_cells"]:
        return {"shape": (rows, width)}
    names = reader.attribute(frame, "names") or [""] * width
    columns = [reader.column(title or "", value) for title, value in zip(names, frame.value, strict=True)]
    return {"sheets": list(frames), "sheet": name, "columns": columns, "undecoded": list(reader.undecoded)}


def _resolved(node: Any) -> Any:
    return node.referenced_object if node.info.type is RObjectType.REF else node


def _row_count(frame: Any) -> int:
    vectors = [column.value for column in frame.value if column.info.type in (*_NUMERIC, RObjectType.STR)]
    return min(map(len, vectors), default=0)


class _Reader:
    def __init__(self, encoding: str) -> None:
        self.encoding = encoding
        self.undecoded: dict[str, None] = {}

    def text(self, node: Any) -> str | None:
        if node.value is None:
            return None
        marked = {CharFlags.UTF8: "utf-8", CharFlags.LATIN1: "cp1252"}
        encoding = next((name for flag, name in marked.items() if node.info.gp & flag), self.encoding)
        try:
            return node.value.decode(encoding)
        except (UnicodeError, LookupError):
            self.undecoded[raw := node.value.decode("ascii", "surrogateescape")] = None
            return raw

    def pairs(self, node: Any) -> Iterator[tuple[str, Any]]:
        while node is not None and node.info.type is RObjectType.LIST:
            yield self.text(_resolved(node.tag).value) or "", _resolved(node.value[0])
            node = node.value[1]

    def values(self, node: Any) -> Any:
        if node.info.type is RObjectType.STR:
            return [self.text(item) for item in node.value]
        return np.ma.filled(np.ma.asarray(node.value).astype(float), np.nan)

    def attribute(self, node: Any, name: str) -> list[Any]:
        found = dict(self.pairs(node.attributes)).get(name)
        readable = found is not None and found.info.type in (*_NUMERIC, RObjectType.STR)
        return list(self.values(found)) if readable else []

    def frames(self, name: str, node: Any) -> Iterator[tuple[str, Any]]:
        """The object if it is a data frame, or else the data frames in it if it is a list."""
        if node.info.type is not RObjectType.VEC:
            return
        if "data.frame" in self.attribute(node, "class"):
            yield name, node
            return
        names = self.attribute(node, "names") or range(1, len(node.value) + 1)
        for inner, value in zip(names, node.value, strict=True):
            yield from self.frames(f"{name}${inner}", value)

    def column(self, name: str, node: Any) -> dict[str, Any]:
        classes = self.attribute(node, "class")
        column: dict[str, Any] = {"name": name, "label": next(iter(self.attribute(node, "label")), None)}
        if node.info.type not in (*_NUMERIC, RObjectType.STR) or np.prod(self.attribute(node, "dim")[1:]) > 1:
            return column
        if labels := dict(self.pairs(node.attributes)).get("labels"):
            column["value_labels"] = list(zip(self.values(labels), self.attribute(labels, "names"), strict=False))
        values = self.values(node)
        if node.info.type is RObjectType.STR:
            absent = self.attribute(node, "na_values")
            low, high = self.attribute(node, "na_range") or ("z", "a")
            return column | {"texts": [None if v is None or v in absent or low <= v <= high else v for v in values]}
        if "integer64" in classes:  # bit64 keeps an integer's bits in a double, and the lowest for NA
            lowest = np.iinfo(np.int64).min
            return column | {"texts": [None if n == lowest else str(n) for n in values.view(np.int64).tolist()]}
        if "factor" in classes:
            column |= {"levels": self.attribute(node, "levels"), "ordered": "ordered" in classes}
        values[np.isin(values, self.attribute(node, "na_values"))] = np.nan
        if bounds := self.attribute(node, "na_range"):
            values[(bounds[0] <= values) & (values <= bounds[1])] = np.nan
        for kind in _SECONDS_PER_UNIT.keys() & classes:
            if not (np.abs(seconds := values * _SECONDS_PER_UNIT[kind]) > _LAST_SECOND).any():
                return column | {"seconds": seconds}
            column["undated"] = True
        return column | {"numbers": values, "logical": node.info.type is RObjectType.LGL}
