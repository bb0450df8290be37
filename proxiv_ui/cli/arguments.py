"""What the commands do with their arguments: files to read and write, and NAME=VALUE pairs."""

from pathlib import Path

from proxiv_core.errors import InputError
from proxiv_core.tables.limits import check_file_size


def read(path: Path) -> bytes:
    try:
        check_file_size(path.stat().st_size)
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot open '{path}': {error.strerror}. Check the path.") from error


def write(path: Path, text: str) -> None:
    try:
        path.write_text(text, encoding="utf-8")
    except OSError as error:
        raise InputError(f"Cannot write to '{path}': {error.strerror}. Choose another path.") from error


def pairs(option: str, given: list[str] | None) -> dict[str, str]:
    """A repeated NAME=VALUE option."""
    for item in given or ():
        if "=" not in item:
            raise InputError(f"{option} takes NAME=VALUE, but got '{item}'. Add the value.")
    return dict(item.split("=", 1) for item in given or ())
