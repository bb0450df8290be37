"""Turns a file's bytes into characters: by its byte-order mark, as UTF-8, or by a guess at its code page."""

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
_ALPHABETS = ["cp1251", "cp1253", "cp1255", "cp1256"]  # Cyrillic, Greek, Hebrew and Arabic
_CODE_PAGES = ["cp1252", "cp1250", *_ALPHABETS, "cp932", "gb18030", "big5", "cp949"]
# How much of a file each guess looks at. These only save time.
_BYTES_FOR_UTF_16 = 4000
_SAMPLE_SIZE = 200_000
_BYTES_FOR_CODE_PAGE = 2_000_000
_LINES_FOR_CODE_PAGE = 500
_CHUNK_BYTES = 1 << 20
_END_OF_FILE = "\x1a"  # as DOS programs wrote it
_MOST_CONTROL_CHARACTERS = 0.01  # as a share: text may hold a stray one, and binary data hold many
_LEAST_SHARE_OF_WORDS = 0.8  # of the runs of high bytes, if they are to be taken for an alphabet
_LEAST_NON_ASCII_PER_FAULT = 4  # in UTF-8 that has a few bad bytes; a code page gives hardly any sound characters


def open_text(file: IO[bytes], encoding: str | None, notes: Notes) -> tuple[IO[str], str]:
    """The file's text, and the encoding that gave it. Clean UTF-8 is never held whole in memory."""
    file.seek(0)
    encoding = encoding or _evident_encoding(file.read(_BYTES_FOR_UTF_16))
    if encoding in (None, "utf-8") and _is_clean_utf8(file):
        encoding = "utf-8"
    else:
        file.seek(0)
        data = file.read()
        encoding = encoding or guess_encoding(data, notes)
        text = _cleaned(_decoded(data, encoding, notes))
        file = io.BytesIO(text.encode(errors="replace"))
    file.seek(0)
    return io.TextIOWrapper(file, "utf-8-sig"), encoding


def guess_encoding(data: bytes, notes: Notes) -> str:
    """UTF-8 if the bytes allow it; otherwise the likeliest code page, with a warning."""
    if _decodes(data, "utf-8") or _is_blemished_utf8(data):
        return "utf-8"
    non_ascii_lines = [line for line in data[:_BYTES_FOR_CODE_PAGE].splitlines() if not line.isascii()]
    sample = b"\n".join(non_ascii_lines[:_LINES_FOR_CODE_PAGE])
    encoding = "cp1252" if _decodes(data, "cp1252") else "latin-1"
    # Detectors do badly on a few accents among numbers, so one is asked only about runs of high bytes: other scripts.
    if re.search(rb"[\x80-\xff]{4}", sample):
        detected = _detect_code_page(sample)
        if detected and _decodes(data, detected):
            encoding = detected

    words = re.findall(r"[^ \t\r\n,;|\"]+", sample.decode(encoding, "replace"))
    examples = list(dict.fromkeys(word for word in words if not word.isascii()))[:3]
    cause = f"The file is not UTF-8 and does not name its encoding, so it was read as {encoding}, which is a guess."
    lead = f"If {listing(examples) or 'an accented letter'} looks wrong,"
    notes.caution("guessed_encoding", cause, by_option(lead, "encoding"))
    return encoding


def _detect_code_page(sample: bytes) -> str | None:
    import charset_normalizer

    # A few words of an alphabet can pass for Chinese. But Chinese, read as Cyrillic, does not give words whose only
    # capital is their first letter.
    runs = [run.decode("cp1251", "replace") for run in re.findall(rb"[\x80-\xff]{2,}", sample)]
    n_words = sum(run.isalpha() and (run.istitle() or run.islower()) for run in runs)
    is_alphabet = n_words > _LEAST_SHARE_OF_WORDS * len(runs)
    best = charset_normalizer.from_bytes(sample, cp_isolation=_ALPHABETS if is_alphabet else _CODE_PAGES).best()
    if is_alphabet and not (best and best.coherence):  # no language was recognised, so the commonest is taken
        return "cp1251"
    return best.encoding if best else None


def _is_clean_utf8(file: IO[bytes]) -> bool:
    """Whether the file is valid UTF-8 that `_cleaned` would leave as it is. It is read in chunks."""
    file.seek(0)
    start = file.read(_SAMPLE_SIZE).decode("utf-8-sig", "replace")
    if _has_many_controls(start) or "\r\r\n" in start:
        return False
    file.seek(0)
    decoder = codecs.getincrementaldecoder("utf-8-sig")()
    try:
        while chunk := file.read(_CHUNK_BYTES):
            if b"\0" in chunk or _END_OF_FILE.encode() in chunk or "\ufeff" in decoder.decode(chunk):
                return False
        last_characters = decoder.decode(b"", final=True)
    except UnicodeError:
        return False
    undecoded_bytes, _ = decoder.getstate()
    return not last_characters and not undecoded_bytes


def _cleaned(text: str) -> str:
    """The text without the byte-order marks of joined files, an end-of-file mark, or doubled carriage returns."""
    text = text.replace("\ufeff", "").rstrip(_END_OF_FILE).replace("\r\r\n", "\n")
    if "\0" in text or _has_many_controls(text[:_SAMPLE_SIZE]):
        cause = "The file has NUL or other control bytes, so it is not plain text, nor in a format that ProxIV reads."
        raise refusal("not_text", cause, "Save it again as CSV, Excel, Stata, SPSS, SAS, Parquet or R data.")
    return text


def _has_many_controls(text: str) -> bool:
    return len(re.findall("[\x00-\x08\x0e-\x19]", text)) > _MOST_CONTROL_CHARACTERS * len(text)


def _decoded(data: bytes, encoding: str, notes: Notes) -> str:
    """Decode the bytes. A few bad ones in UTF-8 give a warning, and any others an InputError."""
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
    """Whether the bytes are UTF-8 with a few faults: sound accented letters far outnumber the bad bytes."""
    text = data.decode(errors="replace")
    n_non_ascii = len(text) - len(text.encode("ascii", errors="ignore"))
    return n_non_ascii > _LEAST_NON_ASCII_PER_FAULT * text.count("\ufffd")


def _evident_encoding(start: bytes) -> str | None:
    """The encoding that a file's first bytes show, by a byte-order mark or by the pattern of UTF-16."""
    for marks, encoding in _BYTE_ORDER_MARKS.items():
        if start.startswith(marks):
            return encoding
    # Digits and delimiters put a zero in every other byte of UTF-16, and hardly any in the bytes between.
    zeros_at_even = start[0::2].count(0)
    zeros_at_odd = start[1::2].count(0)
    fewer, more = sorted((zeros_at_even, zeros_at_odd))
    if more > len(start) / 8 and fewer < more / 10:
        return "utf-16-le" if zeros_at_odd > zeros_at_even else "utf-16-be"
    return None


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeError:
        return False
    return True
