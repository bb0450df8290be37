"""The fast route for a column of plain numbers, which is most columns of a large file.

It works on the bytes of a batch of cells, and keeps no text. It gives up on whatever needs judgement, such as a unit,
a leading zero or a doubtful mark. That column is then read as text, and `cells` decides. A test holds the two routes
equal.
"""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

_MOST_EXACT_DIGITS = 15  # a double holds any whole number of this many digits
_ZERO = ord("0")
_TO_FLOAT = pc.CastOptions.safe(pa.float64())
_TO_INTEGER = pc.CastOptions.safe(pa.int64())
# One cell like these proves that its mark is a decimal mark, since it can be neither thousands nor ticked answers.
_PROOF_OF_DECIMALS = {
    # Any point but that of 1.234.
    ".": re.compile(r"(?!-?[1-9][0-9]{0,2}\.[0-9]{3}$).*\..*"),
    # 0,25 or 2,2 or -1,5 or 1,05, or seven decimals or more.
    ",": re.compile(r"-?0,[0-9]{2,}|([0-9]),\1|-[0-9]+,[0-9]{1,2}|-?[0-9]+,(0[0-9]?|[0-9]{7,})"),
}
_CELLS_SEARCHED_FOR_PROOF = 100


class PlainNumbers:
    """Gathers one column's numbers, batch by batch.

    `decimal` is its decimal mark, if that is known, and `has_marks` says whether any cell has shown one.
    """

    def __init__(self, spellings_of_missing: pa.Array, decimal: str | None, presumed_decimal: str | None) -> None:
        """`decimal` is the mark that the user gave, and `presumed_decimal` one that needs no proof in this file."""
        self.decimal = decimal
        self.has_marks = False
        self._spellings_of_missing = spellings_of_missing
        self._presumed_decimal = presumed_decimal
        self._stored = bytearray()  # it grows in place, so the column is never held twice
        self._dtype = np.dtype("int64")

    def extend(self, cells: pa.Array) -> bool:
        """Add these cells; or return False if they are not all plain numbers or missing."""
        values = self._values(cells)
        if values is None:  # try again without any padding and any words for missing
            cells = pc.ascii_trim_whitespace(cells)
            is_missing = pc.is_in(pc.ascii_lower(cells), self._spellings_of_missing)
            values = self._values_with_gaps(cells, ~is_missing.to_numpy(zero_copy_only=False))
        if values is None:
            return False
        if values.dtype.kind == "f" and self._dtype.kind == "i":
            self._stored = bytearray(self.finish().astype(float).data)
            self._dtype = values.dtype
        self._stored += values.astype(self._dtype, copy=False).data
        return True

    def finish(self) -> np.ndarray:
        return np.frombuffer(self._stored, self._dtype)

    def _values_with_gaps(self, cells: pa.Array, is_present: np.ndarray) -> np.ndarray | None:
        present = self._values(cells.filter(pa.array(is_present)))
        if present is None or is_present.all():
            return present
        values = np.full(len(cells), np.nan)
        values[is_present] = present
        return values

    def _values(self, cells: pa.Array) -> np.ndarray | None:
        """The cells' values, with NaN for an empty one; or None if any needs judgement."""
        if not len(cells):
            return np.empty(0, "int64")
        characters, edges = _bytes_of(cells)
        lengths = edges[1:] - edges[:-1]
        if not lengths.all():
            return self._values_with_gaps(cells, lengths > 0)

        non_digits = characters[edges[0] : edges[-1]].tobytes().translate(None, b"0123456789-")
        if _has_leading_zero(characters, edges, lengths):
            return None
        if not non_digits:
            return _cast(cells, _TO_INTEGER) if lengths.max() <= _MOST_EXACT_DIGITS else None

        mark = "," if b"," in non_digits else "."
        has_other_characters = bool(non_digits.translate(None, f"{mark}eE+".encode()))
        if has_other_characters or mark.encode() not in non_digits or not self._is_decimal_mark(mark, cells):
            return None
        with_points = pc.replace_substring(cells, ",", ".") if mark == "," else cells
        values = _cast(with_points, _TO_FLOAT)
        if values is None or (values.min() >= 0 and _may_be_ids(characters, edges, values, mark)):
            return None
        self.decimal = mark
        self.has_marks = True
        return values

    def _is_decimal_mark(self, mark: str, cells: pa.Array) -> bool:
        """Whether it is beyond doubt that this mark separates decimals."""
        if self.decimal not in (None, mark):
            return False
        is_expected_point = mark == "." and (self.decimal or self._presumed_decimal) == "."
        if self.has_marks or is_expected_point:
            return True
        return any(map(_PROOF_OF_DECIMALS[mark].fullmatch, cells[:_CELLS_SEARCHED_FOR_PROOF].to_pylist()))


def _bytes_of(cells: pa.Array) -> tuple[np.ndarray, np.ndarray]:
    """The buffers of n cells, without a copy. Cell i is `characters[edges[i] : edges[i + 1]]`."""
    _, offsets, data = cells.buffers()
    edges = np.frombuffer(offsets, np.int32, count=len(cells) + 1, offset=4 * cells.offset)
    return np.frombuffer(data, np.uint8), edges


def _cast(cells: pa.Array, options: pc.CastOptions) -> np.ndarray | None:
    try:
        return pc.call_function("cast", [cells], options).to_numpy()
    except pa.ArrowInvalid:
        return None


def _has_leading_zero(characters: np.ndarray, edges: np.ndarray, lengths: np.ndarray) -> bool:
    """Whether any cell starts like 007, which may be an ID. In ASCII the marks precede the digits, so 0.5 passes."""
    starts = edges[:-1]
    starts_with_zero = characters.take(starts) == _ZERO
    digit_follows = characters.take(starts + 1, mode="clip") >= _ZERO
    return bool((starts_with_zero & digit_follows & (lengths > 1)).any())


def _may_be_ids(characters: np.ndarray, edges: np.ndarray, values: np.ndarray, mark: str) -> bool:
    """Whether 1.10 could stand beside 1.1: some fraction ends in 0, and not because all have as many decimals."""
    starts = edges[:-1]
    ends = edges[1:]
    ending_in_zero = np.flatnonzero(characters.take(ends - 1) == _ZERO)
    is_fraction = values[ending_in_zero] != np.floor(values[ending_in_zero])
    if not is_fraction.any():
        return False
    example = ending_in_zero[is_fraction.argmax()]
    written = characters[starts[example] : ends[example]].tobytes()
    n_decimals = written[::-1].find(mark.encode())
    where_the_mark_would_be = np.maximum(ends - n_decimals - 1, starts)
    return not (characters[where_the_mark_would_be] == ord(mark)).all()
