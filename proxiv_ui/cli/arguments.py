"""What the commands do with their arguments: files to read and write, and NAME=VALUE pairs."""

import os
import shutil
import tempfile
from collections.abc import Iterable, Mapping
from pathlib import Path

from proxiv_core.errors import InputError, Remedy
from proxiv_core.saved.running import read_file


def read(path: Path) -> bytes:
    return read_file(path)


def write(path: Path, content: str | bytes) -> None:
    """As bytes, so that a file is the same on every system."""
    try:
        path.write_bytes(content.encode() if isinstance(content, str) else content)
    except OSError as error:
        raise cannot_write(path, error.strerror) from error


def replace_whole(path: Path, content: str) -> None:
    """Write so that a full disk or an interruption leaves an existing file as it was."""
    if not os.path.isfile(path):  # noqa: PTH113 (Path.is_file raises for a name that is too long)
        write(path, content)
        return
    target = path.resolve()  # a link stays a link
    if not os.access(target, os.W_OK):
        raise cannot_write(path, "it is read-only")
    try:
        with tempfile.TemporaryDirectory(dir=target.parent, prefix=".proxiv-") as folder:
            draft = Path(folder) / target.name
            with draft.open("wb") as file:
                file.write(content.encode())
                file.flush()
                os.fsync(file.fileno())
            shutil.copymode(target, draft)
            draft.replace(target)
    except OSError as error:
        raise cannot_write(path, error.strerror) from error


def is_same_file(first: Path, second: Path) -> bool:
    return _identity(first) == _identity(second)


def check_outputs(outputs: Iterable[Path], inputs: Mapping[str, Path | None]) -> None:
    """Refuse an output that is an input, or another output, under any spelling or link. Call it before any work.

    `inputs` maps each file's description, such as "the data file", to its path.
    """
    taken = {_identity(path): f"{what} '{path}'" for what, path in inputs.items() if path}
    for path in outputs:
        if (identity := _identity(path)) in taken:
            cause = f"Writing '{path}' would overwrite {taken[identity]}."
            raise InputError(cause, code="bad_flag", remedy=Remedy("Choose another path. Nothing was written."))
        if os.path.isdir(path):  # noqa: PTH112 (Path.is_dir raises for a name that is too long)
            raise cannot_write(path, "it is a folder")
        taken[identity] = f"another output, '{path}'"


def check_folder_of(path: Path) -> None:
    if not path.parent.is_dir():
        raise cannot_write(path, "its folder does not exist")


def _identity(path: Path) -> object:
    """The same for all names of one file: its device and inode, or its real path if it does not exist yet."""
    real = Path(os.path.normcase(os.path.realpath(path)))
    try:
        status = real.stat()
    except OSError:
        return real
    return (status.st_dev, status.st_ino) if status.st_ino else real


def cannot_write(path: Path, cause: object) -> InputError:
    remedy = Remedy("Choose another path.")
    return InputError(f"Cannot write to '{path}': {cause}.", code="cannot_write", remedy=remedy)


def pairs(option: str, given: list[str] | None) -> dict[str, str]:
    """A repeated NAME=VALUE option."""
    for item in given or ():
        if "=" not in item:
            raise InputError(
                f"{option} takes NAME=VALUE, but got '{item}'.", code="bad_flag", remedy=Remedy("Add the value.")
            )
    return dict(item.split("=", 1) for item in given or ())
