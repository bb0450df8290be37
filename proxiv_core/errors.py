"""What ProxIV says when something is wrong: errors, warnings, and the remedies that go with both.

A message has two parts. Its cause is the same everywhere. Its remedy depends on the surface that the user works on:
in the library it names an argument, in the app a control, and at the command a flag.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Literal, get_args

from proxiv_core.formatting import printable

Surface = Literal["library", "app", "command"]
Severity = Literal["serious", "caution", "note"]
SEVERITIES: tuple[Severity, ...] = get_args(Severity)  # from the gravest down


@dataclass(frozen=True)
class Remedy:
    """What to do, in the terms of wherever the user is. The library's words serve where no others are given."""

    library: str
    app: str = ""
    command: str = ""

    def worded_for(self, surface: Surface) -> str:
        return getattr(self, surface) or self.library

    def after(self, cause: str, surface: Surface) -> str:
        """The whole message: the cause, and then this remedy."""
        return f"{cause} {self.worded_for(surface)}".strip()


class InputError(ValueError):
    """A `ValueError` for whatever you can mend. Its message names the column, the cause and the remedy.

    Attributes
    ----------
    code : str
        The kind of fault. It is stable, so programs may rely on it.

    Examples
    --------
    >>> import proxiv_core as px
    >>> try:
    ...     px.Settings(folds=1)
    ... except px.InputError as error:
    ...     print(error.code)
    bad_setting
    """

    def __init__(self, *cause: object, code: str = "invalid_input", remedy: Remedy | None = None) -> None:
        self.code = code
        self.cause = " ".join(map(str, cause))
        self.remedy = remedy
        if remedy:
            super().__init__(remedy.after(self.cause, "library"))
        else:
            super().__init__(*cause)

    def worded_for(self, surface: Surface) -> str:
        return self.remedy.after(self.cause, surface) if self.remedy else self.cause


@dataclass(frozen=True)
class Caution:
    """A warning attached to a result.

    Attributes
    ----------
    code : str
        The kind of warning. It is stable, so programs may rely on it.
    message : str
        What was found and what to do, for people.
    severity : {"serious", "caution", "note"}
        A serious warning undermines the answer, and stands beside it. A caution is a reason for doubt. A note casts
        none on the answer: it says what was done with the data, or concerns a fit that the answer does not use.

    Examples
    --------
    >>> import proxiv_core as px
    >>> world = px.World(treatment_proxy_strength=0)
    >>> warning = px.analyze(world.sample(500), world.roles(), methods=["piv"]).warnings[0]
    >>> warning.code, warning.severity
    ('weak_proxies', 'serious')
    """

    code: str
    message: str
    severity: Severity = "caution"
    remedy: Remedy | None = field(default=None, repr=False, compare=False)
    gist: str = ""  # its point in about ten words, for where the whole message does not fit

    def __post_init__(self) -> None:
        # A new warning is given only its cause as the message. A copy's message already ends with the remedy.
        if self.remedy and self.remedy.library not in self.message:
            object.__setattr__(self, "message", self.remedy.after(self.message, "library"))

    @property
    def cause(self) -> str:
        """The message without its remedy."""
        if self.remedy is None or not self.remedy.library:
            return self.message
        before, _, after = self.message.rpartition(self.remedy.library)
        return (before.rstrip() + after).strip()

    def worded_for(self, surface: Surface) -> str:
        return self.remedy.after(self.cause, surface) if self.remedy else self.message

    def __str__(self) -> str:
        return printable(self.message)


def gravest_first(cautions: Iterable[Caution]) -> tuple[Caution, ...]:
    """Sort serious warnings first, then cautions, then notes. Those of one severity keep their order."""
    return tuple(sorted(cautions, key=lambda caution: SEVERITIES.index(caution.severity)))
