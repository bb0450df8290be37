"""Gathers a column of numbers block by block, without keeping their text, for as long as nothing is in doubt.

It gives up on whatever needs judgement. The column is then read as text, and `cells` decides.
"""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

_EXACT_DIGITS = 15
_ZERO = ord("0")
_TO_FLOAT, _TO_INTEGER = pc.CastOptions.safe(pa.float64()), pc.CastOptions.safe(pa.int64())
# Cells that cannot be thousands, nor a list of ticked codes.
_PROOF = {
    ".": re.compile(r"(?!-?[1-9][0-9]{0,2}\.[0-9]{3}$).*\..*"),
    ",": re.compile(r"-?0,[0-9]{2,}|([0-9]),\1|-[0-9]+,[0-9]{1,2}|-?[0-9]+,(0[0-9]?|[0-9]{7,})"),
}


class PlainNumbers:
    def __init__(self, spellings: pa.Array, decimal: str | None, presumed: str | None) -> None:
        """`decimal` is the mark that the user gave, and `presumed` one that needs no proof."""
        self.spellings, self.presumed = spellings, presumed
        self.decimal, self.has_marks = decimal, False
        self.stored, self.dtype = bytearray(), np.dtype("int64")  # grows in place, so the column is never held twice

    def extend(self, cells: pa.Array) -> bool:
        """False if these cells are not all plain numbers or missing."""
        values = self._values(cells)
        if values is None:
            cells = pc.ascii_trim_whitespace(cells)
            known = pc.invert(pc.is_in(pc.ascii_lower(cells), self.spellings))
            values = self._among_gaps(cells, known.to_numpy(zero_copy_only=False))
        if values is None:
            return False
        if values.dtype.kind == "f" and self.dtype.kind == "i":
            self.stored, self.dtype = bytearray(np.frombuffer(self.stored, self.dtype).astype(float).data), values.dtype
        self.stored += values.astype(self.dtype, copy=False).data
        return True

    def finish(self) -> np.ndarray:
        return np.frombuffer(self.stored, self.dtype)

    def _among_gaps(self, cells: pa.Array, known: np.ndarray) -> np.ndarray | None:
        if (present := self._values(cells.filter(pa.array(known)))) is None or known.all():
            return present
        values = np.full(len(cells), np.nan)
        values[known] = present
        return values

    def _values(self, cells: pa.Array) -> np.ndarray | None:
        if not len(cells):
            return np.empty(0, "int64")
        _, offsets, characters = cells.buffers()
        edges, text = (
            np.frombuffer(offsets, np.int32, len(cells) + 1, 4 * cells.offset),
            np.frombuffer(characters, np.uint8),
        )
        if not (lengths := edges[1:] - edges[:-1]).all():
            return self._among_gaps(cells, lengths > 0)
        signs = text[edges[0] : edges[-1]].tobytes().translate(None, b"0123456789-")
        mark = "," if b"," in signs else "."
        if signs.translate(None, f"{mark}eE+".encode()) or (signs and not self._is_decimal(mark, signs, cells)):
            return None
        starts = edges[:-1]
        is_padded = (text.take(starts) == _ZERO) & (text.take(starts + 1, mode="clip") >= _ZERO) & (lengths > 1)
        if is_padded.any() or (not signs and lengths.max() > _EXACT_DIGITS):
            return None
        try:
            cells = pc.replace_substring(cells, ",", ".") if mark == "," else cells
            values = pc.call_function("cast", [cells], _TO_FLOAT if signs else _TO_INTEGER).to_numpy()
        except pa.ArrowInvalid:
            return None
        if signs and values.min() >= 0 and _may_be_ids(text, edges, values, mark):
            return None
        if signs:
            self.decimal, self.has_marks = mark, True
        return values

    def _is_decimal(self, mark: str, signs: bytes, cells: pa.Array) -> bool:
        if self.decimal not in (None, mark) or mark.encode() not in signs:
            return False
        is_settled = self.has_marks or mark == "." == (self.decimal or self.presumed)
        return is_settled or any(map(_PROOF[mark].fullmatch, cells[:100].to_pylist()))


def _may_be_ids(text: np.ndarray, edges: np.ndarray, values: np.ndarray, mark: str) -> bool:
    """Whether 1.10 could stand beside 1.1: some fraction ends in 0, and not because all have as many digits."""
    padded = np.flatnonzero(text.take(edges[1:] - 1) == _ZERO)
    if not len(padded := padded[values[padded] != np.floor(values[padded])]):
        return False
    places = text[edges[padded[0]] : edges[padded[0] + 1]].tobytes()[::-1].find(mark.encode())
    return not (text[np.maximum(edges[1:] - places - 1, edges[:-1])] == ord(mark)).all()
