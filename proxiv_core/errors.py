"""What ProxIV says when something is wrong."""

from dataclasses import dataclass


class InputError(ValueError):
    """Something the user can mend. The message names the column, the cause and the remedy."""


@dataclass(frozen=True)
class Caution:
    """A warning attached to a result: a stable `code` for programs, a plain `message` for people."""

    code: str
    message: str

    def __str__(self) -> str:
        return self.message
