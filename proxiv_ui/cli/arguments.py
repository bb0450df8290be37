"""What the commands do with their arguments: files to read and write, and NAME=VALUE pairs."""

import os
import shutil
import tempfile
from collections.abc import Iterable, Mapping
from pathlib import Path

from proxiv_core.errors import InputError, Remedy


def write(path: Path, content: str | bytes) -> None:
    """Write a file. Text is encoded here, so that the file is the same on every system."""
    try:
        path.write_bytes(content.encode() if isinstance(content, str) else content)
    except OSError as error:
        raise cannot_write(path, error.strerror) from error


def replace_whole(path: Path, content: str) -> None:
    """Write a file by way of a draft, so that a full disk or an interruption leaves an existing one as it was."""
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
        identity = _identity(path)
        if identity in taken:
            cause = f"Writing '{path}' would overwrite {taken[identity]}."
            raise mistake(cause, "Choose another path. Nothing was written.")
        if os.path.isdir(path):  # noqa: PTH112 (Path.is_dir raises for a name that is too long)
            raise cannot_write(path, "it is a folder")
        taken[identity] = f"another output, '{path}'"


def check_folder_of(path: Path) -> None:
    if not path.parent.is_dir():
        raise cannot_write(path, "its folder does not exist")


def _identity(path: Path) -> object:
    """A key that all names of one file share: its device and inode, or its real path if it does not exist yet."""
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
    """The values of a repeated NAME=VALUE option, by name."""
    values = {}
    for item in given or ():
        name, equals_sign, value = item.partition("=")
        if not equals_sign:
            raise mistake(f"{option} takes NAME=VALUE, but got '{item}'.", "Add the value.")
        values[name] = value
    return values


def mistake(cause: str, remedy: str) -> InputError:
    """The error for a flag that is wrong, or that does not go with another."""
    return InputError(cause, code="bad_flag", remedy=Remedy(remedy))
