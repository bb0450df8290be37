"""Takes a file out of its gzip, bzip2, xz or zip wrapping, within the limit on unpacked size."""

import bz2
import gzip
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable
from io import BytesIO
from pathlib import PurePosixPath
from typing import Any

from proxiv_core.errors import InputError
from proxiv_core.tables.limits import check_unpacked_size
from proxiv_core.tables.notes import Notes, listing, refusal
from proxiv_core.tables.options import EXTENSIONS

_STREAMS: dict[bytes, Callable[[BytesIO], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9](1AY&SY|\x17rE8P)": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}
_WORKBOOK_PART = re.compile(r"(?i)content\.xml|(.*[/\\])?workbook\d*\.(xml|bin)")
_DAMAGE = (OSError, EOFError, ValueError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)
_MAX_LAYERS = 3
_BLOCK_BYTES = 1 << 24
_SMALL_BYTES = 1 << 26


def is_packed(start: bytes) -> bool:
    return any(re.match(magic, start) for magic in (b"PK\x03\x04", *_STREAMS))


def unpack(data: bytes, notes: Notes) -> bytes:
    for _ in range(_MAX_LAYERS + 1):
        try:
            inner = _unwrap(data, notes)
        except InputError:
            raise
        except _DAMAGE as error:
            cause = "The file is compressed and cannot be unpacked: it is cut off, damaged or protected by a password."
            raise refusal("unreadable_file", cause, "Copy or export it again.") from error
        if inner is None:
            return data
        data = inner
    raise refusal("archive", "The file is an archive inside other archives.", "Unpack it and choose the data file.")


def _unwrap(data: bytes, notes: Notes) -> bytes | None:
    if data.startswith(b"PK\x03\x04"):
        return _only_member(zipfile.ZipFile(BytesIO(data)), notes)
    opener = next((opener for magic, opener in _STREAMS.items() if re.match(magic, data)), None)
    return None if opener is None else _read_within_limit(lambda: opener(BytesIO(data)))


def _only_member(archive: zipfile.ZipFile, notes: Notes) -> bytes | None:
    check_unpacked_size(sum(member.file_size for member in archive.infolist()))
    if any(map(_WORKBOOK_PART.fullmatch, archive.namelist())):
        return None
    paths = {name: PurePosixPath(name.lower()) for name in archive.namelist() if not name.endswith("/")}
    names = [name for name, path in paths.items() if not path.name.startswith((".", "readme"))]
    tables = [name for name in names if len(names) == 1 or paths[name].suffix[1:] in EXTENSIONS]
    if len(tables) != 1:
        found = f"several data files ({listing(tables)})" if tables else "no data file"
        raise refusal("archive", f"The zip archive holds {found}.", "Unpack it and choose the one to analyse.")
    notes.add(f"Read {listing(tables)} from the zip archive.")
    return _read_within_limit(lambda: archive.open(tables[0]))


def _read_within_limit(open_stream: Callable[[], Any]) -> bytes:
    """A large stream is measured before it is kept, so that a bomb never fills the memory."""
    with open_stream() as stream:
        start = stream.read(_SMALL_BYTES)
        size = len(start)
        check_unpacked_size(size)
        while block := stream.read(_BLOCK_BYTES):
            size += len(block)
            check_unpacked_size(size)
    if size == len(start):
        return start
    with open_stream() as stream:
        return stream.read()
