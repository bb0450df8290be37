"""The columns of a data frame in an .rds or .RData file.

This walks rdata's parse tree, because its converter drops repeated column names and haven's labels, and fails
on a whole workspace for the sake of one object that nobody asked for.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from rdata.parser import CharFlags, RObjectType, parse_data

_NUMERIC = (RObjectType.INT, RObjectType.REAL, RObjectType.LGL)
_SECONDS_PER_UNIT = {"Date": 86_400, "POSIXct": 1}


def extract(data: bytes, request: dict[str, Any]) -> dict[str, Any]:
    parsed = parse_data(data, extension=".rda" if data.startswith(b"RD") else ".rds")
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
    answer = {"sheets": list(frames), "sheet": name, "columns": columns}
    return answer | {"guessed_encoding": reader.guessed_encoding}


def _resolved(node: Any) -> Any:
    return node.referenced_object if node.info.type is RObjectType.REF else node


def _row_count(frame: Any) -> int:
    vectors = [column.value for column in frame.value if column.info.type in (*_NUMERIC, RObjectType.STR)]
    return min(map(len, vectors), default=0)


class _Reader:
    def __init__(self, encoding: str) -> None:
        self.encoding = encoding
        self.guessed_encoding: str | None = None

    def text(self, node: Any) -> str | None:
        if node.value is None:
            return None
        marked = {CharFlags.UTF8: "utf-8", CharFlags.LATIN1: "cp1252"}
        encoding = next((name for flag, name in marked.items() if node.info.gp & flag), self.encoding)
        try:
            return node.value.decode(encoding)
        except (UnicodeError, LookupError):
            self.guessed_encoding = "cp1252"
            return node.value.decode("cp1252", errors="replace")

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
            return column | {"texts": values}
        if "integer64" in classes:  # bit64 keeps an integer's bits in a double, and the lowest for NA
            lowest = np.iinfo(np.int64).min
            return column | {"texts": [None if n == lowest else str(n) for n in values.view(np.int64).tolist()]}
        if "factor" in classes:
            column |= {"levels": self.attribute(node, "levels"), "ordered": "ordered" in classes}
        for kind in _SECONDS_PER_UNIT.keys() & classes:
            return column | {"seconds": values * _SECONDS_PER_UNIT[kind]}
        values[np.isin(values, self.attribute(node, "na_values"))] = np.nan
        if bounds := self.attribute(node, "na_range"):
            values[(bounds[0] <= values) & (values <= bounds[1])] = np.nan
        return column | {"numbers": values, "logical": node.info.type is RObjectType.LGL}
