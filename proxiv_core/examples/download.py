"""A study's data file that ProxIV does not carry: finding a copy, downloading one, and checking either."""

import hashlib
import os
import tempfile
import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from http import HTTPStatus
from pathlib import Path

import pandas as pd

from proxiv_core.errors import InputError, Remedy
from proxiv_core.formatting import joined
from proxiv_core.tables.notes import ReadWarning, listing
from proxiv_core.tables.reading import load
from proxiv_core.version import __version__

_HEADERS = {"User-Agent": f"ProxIV/{__version__}"}  # a Dataverse may refuse that of requests
_SUFFIXES = (".dta", ".csv", ".tab", ".tsv")  # in order of preference
_CHUNK_BYTES = 65_536

Folder = str | os.PathLike[str]


@dataclass(frozen=True, kw_only=True)
class PublicFile:
    """A public data file, and what is known of it.

    Attributes
    ----------
    name, host
        What messages call the data, and the place that serves them.
    url, page
        The address of the file itself, and that of a page where a person can get it.
    sha256
        The digest of the file that `url` is expected to serve.
    is_pinned
        Whether `url` always serves the same bytes, so that any others are refused. An archive may reissue its file, so
        from there, as from the user, a file is accepted with a note if it has the study's `columns` and `rows`.
    original_name
        How the authors' own name for the file starts. A copy under that name is found too.
    about
        Words for the user on which release this copy is, and on its terms.
    older_releases, older_terms
        The digests of earlier releases, which are accepted without a note, and their terms.
    fallback
        Another copy, which is tried if this one cannot be had.
    """

    name: str
    host: str
    url: str
    page: str
    sha256: str
    is_pinned: bool
    columns: tuple[str, ...]
    rows: int
    original_name: str
    suffix: str = ".dta"
    about: str = ""
    older_releases: tuple[str, ...] = ()
    older_terms: str = ""
    fallback: "PublicFile | None" = None

    @property
    def file_name(self) -> str:
        return self.name.lower() + self.suffix

    @property
    def copies(self) -> list["PublicFile"]:
        """This file and its fallbacks, in the order in which they are tried."""
        if self.fallback is None:
            return [self]
        return [self, *self.fallback.copies]

    def fetch(self, cache: Folder | None = None, timeout: float = 30) -> Path:
        """Return the cached file, downloaded first if need be. A failure raises InputError and leaves no file."""
        folder = _cache_folder(cache)
        path = self._first_sound(folder / copy.file_name for copy in self.copies)
        if path is None:
            path = self._download_any(folder, timeout)
        if note := self.checksum_note(path.read_bytes()):
            warnings.warn(note, ReadWarning, stacklevel=3)
        return path

    def find(self, folders: Iterable[Folder] = (), cache: Folder | None = None) -> Path | None:
        """Return a sound copy from these folders or from the cache, if there is one. The network is not used."""
        candidates = []
        for folder in [*folders, _cache_folder(cache)]:
            candidates += self._files_with_its_name(Path(folder))
        return self._first_sound(candidates)

    def check(self, table: pd.DataFrame) -> None:
        """Raise InputError unless the table has the study's columns and its number of rows."""
        if absent := [name for name in self.columns if name not in table.columns]:
            cause = f"This is not the {self.name} data: it lacks the columns {listing(absent)}."
        elif len(table) != self.rows:
            cause = f"The {self.name} data has {self.rows:,} rows, but this has {len(table):,}."
        else:
            return
        remedy = Remedy(f"Use the unchanged file from {self.page}.")
        raise InputError(cause, code=f"not_{self.name.lower()}", remedy=remedy)

    def is_on_record(self, data: bytes) -> bool:
        """Return whether these are the very bytes of a known release."""
        return hashlib.sha256(data).hexdigest() in (self.sha256, *self.older_releases)

    def checksum_note(self, data: bytes) -> str | None:
        """Return what to tell the user about an accepted file whose checksum is not on record, and None if it is."""
        if self.is_on_record(data):
            return None
        return (
            "This file's checksum differs from the one on record, so it may be another release or format. "
            f"It was accepted because it has the expected columns and {self.rows:,} rows."
        )

    def _files_with_its_name(self, folder: Path) -> list[Path]:
        """Return the folder's files whose names start as this file's do, with the preferred formats first."""
        beginnings = (self.name.lower(), self.original_name.lower())
        named = sorted(path for path in folder.glob("*") if path.name.lower().startswith(beginnings))
        return [path for suffix in _SUFFIXES for path in named if path.suffix.lower() == suffix]

    def _first_sound(self, paths: Iterable[Path]) -> Path | None:
        for path in paths:
            try:
                self._check_bytes(path.read_bytes())
            except (InputError, OSError):
                continue
            return path
        return None

    def _check_bytes(self, data: bytes) -> None:
        if not self.is_on_record(data):
            self.check(load(data, "").table)

    def _download_any(self, folder: Path, timeout: float) -> Path:
        """Download the first copy that can be had. If none can, the error gives each one's reason."""
        failures: list[InputError] = []
        for copy in self.copies:
            try:
                copy._download(folder / copy.file_name, timeout)
            except InputError as error:
                if error.code == "cannot_write":
                    raise
                failures.append(error)
                continue
            if failures:
                instead = f"So the file comes from {copy.host} ({copy.about})."
                warnings.warn(joined(*(failure.cause for failure in failures), instead), ReadWarning, stacklevel=4)
            return folder / copy.file_name
        by_hand = Remedy(
            f"Try again, or get the file from {self.page} and open it with read_table.",
            app=f"Try again, or get the file from {self.page} and upload it here.",
        )
        cause = joined(*(failure.cause for failure in failures))
        raise InputError(cause, code=failures[-1].code, remedy=by_hand) from failures[-1]

    def _download(self, target: Path, timeout: float) -> None:
        """Download into a scratch folder, so that `target` only ever holds a file that has passed its checks."""
        # Imported here, so that only a download waits for them to load.
        import pooch
        import requests

        try:
            target.parent.mkdir(parents=True, exist_ok=True)
            target.unlink(missing_ok=True)
            with tempfile.TemporaryDirectory(dir=target.parent) as scratch:
                download = Path(scratch) / self.file_name
                downloader = pooch.HTTPDownloader(timeout=timeout, chunk_size=_CHUNK_BYTES, headers=_HEADERS)
                downloader(self.url, str(download), None)
                data = download.read_bytes()
                if self.is_pinned and hashlib.sha256(data).hexdigest() != self.sha256:
                    raise InputError("Its SHA-256 checksum differs from the one on record.")
                self._check_bytes(data)
                download.replace(target)
        except InputError as error:
            first_sentence = error.cause.split(". ")[0].rstrip(".")
            cause = f"The download from {self.host} was discarded. {first_sentence}."
            raise InputError(cause, code="bad_download") from error
        except requests.RequestException as error:
            cause = f"The download from {self.host} failed: {self._why_it_failed(error)}."
            raise InputError(cause, code="download_failed") from error
        except OSError as error:
            raise InputError(
                f"Cannot write to {target.parent}: {error.strerror}. Set PROXIV_CACHE to a folder that allows it.",
                code="cannot_write",
            ) from error

    def _why_it_failed(self, error: Exception) -> str:
        import requests

        if isinstance(error, requests.HTTPError) and error.response is not None:
            status = error.response.status_code
            # Since its version 6.10, a Dataverse refuses in this way until a file's guestbook is signed.
            wants_guestbook = status == HTTPStatus.BAD_REQUEST and "Dataverse" in self.host
            hint = ", which may mean that it wants its guestbook signed" if wants_guestbook else ""
            return f"the server answered with error {status}{hint}"
        if isinstance(error, requests.exceptions.ChunkedEncodingError):
            return "the file was cut off"
        if isinstance(error, requests.Timeout):
            return "the server did not answer in time"
        return "the server could not be reached"


def _cache_folder(cache: Folder | None) -> Path:
    """Return the folder given, or else that of `PROXIV_CACHE`, or else the user's cache folder."""
    if chosen := cache or os.environ.get("PROXIV_CACHE"):
        return Path(chosen)
    import pooch

    return pooch.os_cache("proxiv")
