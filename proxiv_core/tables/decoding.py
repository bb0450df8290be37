"""Turns bytes into characters."""

import codecs
import io
import re
from typing import IO

from proxiv_core.tables.notes import Notes, by_option, listing, refusal

_BYTE_ORDER_MARKS = {
    (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE): "utf-32",
    (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE): "utf-16",
    (codecs.BOM_UTF8,): "utf-8",
}
_ALPHABETS = ["cp1251", "cp1253", "cp1255", "cp1256"]
_CODE_PAGES = ["cp1252", "cp1250", *_ALPHABETS, "cp932", "gb18030", "big5", "cp949"]
_SAMPLE = 200_000


def open_text(file: IO[bytes], encoding: str | None, notes: Notes) -> tuple[IO[str], str]:
    """The file's text, and the encoding that gave it. Clean UTF-8 is never held whole."""
    file.seek(0)
    encoding = encoding or _marked_encoding(file.read(4000))
    if encoding in (None, "utf-8") and _is_clean_utf8(file):
        encoding = "utf-8"
    else:
        file.seek(0)
        data = file.read()
        encoding = encoding or guess_encoding(data, notes)
        text = _to_text(data, encoding, notes).replace("\ufeff", "").rstrip("\x1a").replace("\r\r\n", "\n")
        if "\0" in text or _has_controls(text[:_SAMPLE]):
            cause = (
                "The file has NUL or other control bytes, so it is not plain text, nor in a format that ProxIV reads."
            )
            raise refusal("not_text", cause, "Save it again as CSV, Excel, Stata, SPSS, SAS, Parquet or R data.")
        file = io.BytesIO(text.encode(errors="replace"))
    file.seek(0)
    return io.TextIOWrapper(file, "utf-8-sig"), encoding


def guess_encoding(data: bytes, notes: Notes) -> str:
    if _decodes(data, "utf-8") or _is_blemished_utf8(data):
        return "utf-8"
    # Detectors do badly on a few accents among numbers. Other alphabets show as runs of high bytes.
    sample = b"\n".join([line for line in data[: 10 * _SAMPLE].splitlines() if not line.isascii()][:500])
    encoding = "cp1252" if _decodes(data, "cp1252") else "latin-1"
    if re.search(rb"[\x80-\xff]{4}", sample):
        import charset_normalizer

        # A few words pass for Chinese too, but Chinese does not give letters with capitals only at the start.
        runs = [run.decode("cp1251", "replace") for run in re.findall(rb"[\x80-\xff]{2,}", sample)]
        spelt = sum(run.isalpha() and (run.istitle() or run.islower()) for run in runs) > 0.8 * len(runs)
        matches = charset_normalizer.from_bytes(sample, cp_isolation=_ALPHABETS if spelt else _CODE_PAGES)
        best = matches.best()
        guess = "cp1251" if spelt and not (best and best.coherence) else best.encoding if best else encoding
        encoding = guess if _decodes(data, guess) else encoding
    words = [word for word in re.findall(r"[^ \t\r\n,;|\"]+", sample.decode(encoding, "replace")) if not word.isascii()]
    cause = f"The file is not UTF-8 and does not name its encoding, so it was read as {encoding}, which is a guess."
    lead = f"If {listing(list(dict.fromkeys(words))[:3]) or 'an accented letter'} looks wrong,"
    notes.caution("guessed_encoding", cause, by_option(lead, "encoding"))
    return encoding


def _is_clean_utf8(file: IO[bytes]) -> bool:
    file.seek(0)
    start = file.read(_SAMPLE).decode("utf-8-sig", "replace")
    if _has_controls(start) or "\r\r\n" in start:
        return False
    file.seek(0)
    decoder = codecs.getincrementaldecoder("utf-8-sig")()
    try:
        while block := file.read(1 << 20):
            if b"\0" in block or b"\x1a" in block or "\ufeff" in decoder.decode(block):
                return False
        return not decoder.decode(b"", final=True) and not decoder.getstate()[0]
    except UnicodeError:
        return False


def _has_controls(text: str) -> bool:
    return len(re.findall("[\x00-\x08\x0e-\x19]", text)) > len(text) / 100


def _to_text(data: bytes, encoding: str, notes: Notes) -> str:
    try:
        return data.decode(encoding)
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        if encoding != "utf-8" or not _is_blemished_utf8(data):
            remedy = by_option("Save the file again as UTF-8, or", "encoding")
            raise refusal("wrong_encoding", f"Line {line:,} is not valid {encoding} text.", remedy) from error
        cause = f"Line {line:,} is the first with bytes that are not UTF-8. They were read as \ufffd."
        notes.caution("bad_bytes", cause, "If those cells matter, type them again in the file.")
        return data.decode(encoding, errors="replace")


def _is_blemished_utf8(data: bytes) -> bool:
    """Sound accented letters far outnumber bad bytes, which a code page does not give by chance."""
    text = data.decode(errors="replace")
    return len(text) - len(text.encode("ascii", errors="ignore")) > 4 * text.count("\ufffd")


def _marked_encoding(start: bytes) -> str | None:
    for marks, encoding in _BYTE_ORDER_MARKS.items():
        if start.startswith(marks):
            return encoding
    # Digits and delimiters put a zero in every other byte of UTF-16.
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
