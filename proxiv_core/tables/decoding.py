"""Turns a text file's bytes into characters."""

import codecs
import re

import charset_normalizer

from proxiv_core.errors import InputError
from proxiv_core.tables.notes import Notes, listing

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_CODE_PAGES = [
    "cp1252",
    "cp1250",
    "cp1251",
    "cp1253",
    "cp1255",
    "cp1256",
    "cp932",
    "gb18030",
    "big5",
    "cp949",
]
_CONTROL = re.compile("[\x00-\x08\x0e-\x19]")
_SAMPLE = 200_000


def decode(data: bytes, encoding: str | None, notes: Notes) -> tuple[str, str]:
    """The file's text, and the encoding that gave it."""
    encoding = encoding or _marked_encoding(data)
    guessed = False
    if encoding is None:
        guessed = not (_decodes(data, "utf-8") or _is_blemished_utf8(data))
        encoding = _guess_code_page(data) if guessed else "utf-8"
    text = _to_text(data, encoding, notes).replace("\ufeff", "").rstrip("\x1a")
    if "\0" in text or len(_CONTROL.findall(text[:_SAMPLE])) > len(text[:_SAMPLE]) / 100:
        raise InputError(
            "The file has NUL or other control bytes, so it is not plain text, and it is in no other format "
            "that ProxIV reads. Save it again as CSV, Excel, Stata, SPSS, SAS, Parquet or R data."
        )
    if guessed:
        words = (word for word in re.findall(r"[^ \t\r\n,;|\"]+", text[:_SAMPLE]) if not word.isascii())
        examples = listing(list(dict.fromkeys(words))[:3]) or "accented letters"
        notes.caution(
            f"The file is not UTF-8 and does not name its encoding, so it was read as {encoding}. "
            f"If {examples} looks wrong, set encoding."
        )
    return text, encoding


def _to_text(data: bytes, encoding: str, notes: Notes) -> str:
    try:
        return data.decode(encoding)
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        if encoding != "utf-8" or not _is_blemished_utf8(data):
            raise InputError(
                f"Line {line:,} is not valid {encoding} text. Set encoding to the one that the file was "
                "saved in, or save it again as UTF-8."
            ) from error
        notes.caution(f"Line {line:,} is the first with bytes that are not UTF-8. They were read as \ufffd.")
        return data.decode(encoding, errors="replace")


def _is_blemished_utf8(data: bytes) -> bool:
    """Sound accented letters far outnumber bad bytes, which a code page does not give by chance."""
    text = data.decode(errors="replace")
    return len(text) - len(text.encode("ascii", errors="ignore")) > 4 * text.count("\ufffd")


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    # Digits and delimiters put a zero in every other byte of UTF-16.
    start = data[:4000]
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 8 and min(even, odd) < max(even, odd) / 10:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeError:
        return False
    return True


def _guess_code_page(data: bytes) -> str:
    # Detectors do badly on a few accents among numbers. Other alphabets show as runs of high bytes.
    sample = b"\n".join([line for line in data[: 10 * _SAMPLE].splitlines() if not line.isascii()][:500])
    if re.search(rb"[\x80-\xff]{4}", sample):
        best = charset_normalizer.from_bytes(sample, cp_isolation=_CODE_PAGES).best()
        if best is not None and _decodes(data, best.encoding):
            return best.encoding
    return "cp1252" if _decodes(data, "cp1252") else "latin-1"
