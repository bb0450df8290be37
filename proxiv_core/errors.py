"""What ProxIV says when something is wrong."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Literal, get_args

from proxiv_core.formatting import printable

Surface = Literal["library", "app", "command"]
Severity = Literal["serious", "caution", "note"]  # from the gravest down


@dataclass(frozen=True)
class Remedy:
    """What to do, in the terms of wherever the user is. The library's words serve where no others are given."""

    library: str
    app: str = ""
    command: str = ""

    def after(self, cause: str, surface: Surface) -> str:
        return f"{cause} {getattr(self, surface) or self.library}".strip()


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
        # With a `remedy`, the text given is only the cause.
        self.code, self.cause, self.remedy = code, " ".join(map(str, cause)), remedy
        super().__init__(*([remedy.after(self.cause, "library")] if remedy else cause))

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
    gist : str
        Its point, in about ten words.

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
    gist: str = ""

    def __post_init__(self) -> None:
        # The message given may be only the cause. That of a copy already holds the remedy.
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
    """Serious warnings, then cautions, then notes. Those of one severity keep their order."""
    order = get_args(Severity)
    return tuple(sorted(cautions, key=lambda caution: order.index(caution.severity)))
