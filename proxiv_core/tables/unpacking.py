"""Takes a data file out of its zip, gzip, bzip2 or xz wrapping, without letting a small file fill the memory."""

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
from proxiv_core.tables import limits
from proxiv_core.tables.notes import Notes, listing, refusal
from proxiv_core.tables.options import EXTENSIONS

CHUNK_BYTES = 1 << 24
_SMALL_FILE_BYTES = 1 << 26  # up to this size a file is unpacked only once; a larger one is first only measured
_MAX_LAYERS = 3
_ZIP_SIGNATURE = b"PK\x03\x04"
# The first bytes of each kind of compressed stream, with the function that opens it.
_STREAMS: dict[bytes, Callable[[BytesIO], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9](1AY&SY|\x17rE8P)": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}
# A workbook is a zip archive too, and is known by such a member.
_WORKBOOK_PART = re.compile(r"(?i)content\.xml|(.*[/\\])?workbook\d*\.(xml|bin)")
_DAMAGE = (OSError, EOFError, ValueError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)


def is_packed(start: bytes) -> bool:
    """Whether a file that starts with these bytes is an archive or a compressed stream."""
    return any(re.match(signature, start) for signature in (_ZIP_SIGNATURE, *_STREAMS))


def unpack(data: bytes, notes: Notes) -> bytes:
    for _ in range(_MAX_LAYERS + 1):
        try:
            inner = _one_layer_off(data, notes)
        except InputError:
            raise
        except _DAMAGE as error:
            cause = "The file is compressed and cannot be unpacked: it is cut off, damaged or protected by a password."
            raise refusal("unreadable_file", cause, "Copy or export it again.") from error
        if inner is None:
            return data
        data = inner
    raise refusal("archive", "The file is an archive inside other archives.", "Unpack it and choose the data file.")


def _one_layer_off(data: bytes, notes: Notes) -> bytes | None:
    """What is inside the outermost wrapping, or None if there is no wrapping."""
    if data.startswith(_ZIP_SIGNATURE):
        return _only_data_file(zipfile.ZipFile(BytesIO(data)), notes)
    opener = next((opener for signature, opener in _STREAMS.items() if re.match(signature, data)), None)
    if opener is None:
        return None
    return _read_within_limit(lambda: opener(BytesIO(data)))


def _only_data_file(archive: zipfile.ZipFile, notes: Notes) -> bytes | None:
    """The one data file in a zip archive, or None if the archive is itself a workbook."""
    limits.check_unpacked_size(sum(member.file_size for member in archive.infolist()))
    if any(map(_WORKBOOK_PART.fullmatch, archive.namelist())):
        return None
    paths = {name: PurePosixPath(name.lower()) for name in archive.namelist() if not name.endswith("/")}
    names = [name for name, path in paths.items() if not path.name.startswith((".", "readme"))]
    if len(names) > 1:
        names = [name for name in names if paths[name].suffix.removeprefix(".") in EXTENSIONS]
    if len(names) != 1:
        contents = f"several data files ({listing(names)})" if names else "no data file"
        raise refusal("archive", f"The zip archive holds {contents}.", "Unpack it and choose the one to analyse.")
    notes.add(f"Read {listing(names)} from the zip archive.")
    return _read_within_limit(lambda: archive.open(names[0]))


def _read_within_limit(open_stream: Callable[[], Any]) -> bytes:
    """All of a stream. A large one is measured before it is kept, so that one over the limit never fills the memory."""
    with open_stream() as stream:
        start = stream.read(_SMALL_FILE_BYTES)
        size = len(start)
        limits.check_unpacked_size(size)
        while chunk := stream.read(CHUNK_BYTES):
            size += len(chunk)
            limits.check_unpacked_size(size)
    if size == len(start):
        return start
    with open_stream() as stream:
        return stream.read()
