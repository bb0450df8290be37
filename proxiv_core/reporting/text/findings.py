"""A result's warnings as a reader gets them: under the user's labels, and with remedies for wherever she is."""

from dataclasses import dataclass

from proxiv_core.errors import Caution, Severity, Surface
from proxiv_core.formatting import joined
from proxiv_core.result import Result

HEADINGS: dict[Severity, str] = {"serious": "Serious warning", "caution": "Warning", "note": "Note"}


@dataclass(frozen=True)
class Finding:
    """One of `result.warnings`. `gist` is a clause in lower case; `cause` and `remedy` are sentences."""

    code: str
    severity: Severity
    gist: str
    cause: str
    remedy: str

    @property
    def heading(self) -> str:
        return HEADINGS[self.severity]

    @property
    def text(self) -> str:
        return joined(self.cause, self.remedy)


def findings_of(result: Result, surface: Surface) -> tuple[Finding, ...]:
    """Every one, the gravest first. A remedy keeps the columns' own names, since it may be code to type."""
    relabel = result.words.names.relabel
    return tuple(
        Finding(
            code=caution.code,
            severity=caution.severity,
            gist=relabel(gist_of(caution)),
            cause=relabel(caution.cause),
            remedy=caution.remedy.after("", surface) if caution.remedy else "",
        )
        for caution in result.warnings
    )


def gist_of(caution: Caution) -> str:
    return caution.gist or caution.code.replace("_", " ")
