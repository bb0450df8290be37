"""What the commands do with their arguments: files to read and write, and NAME=VALUE pairs."""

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
