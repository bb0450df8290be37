"""A result's warnings as a reader gets them: under the user's labels, and with remedies for wherever she works."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from proxiv_core.errors import SEVERITIES, Caution, Severity, Surface
from proxiv_core.formatting import joined
from proxiv_core.result import Result

_HEADINGS: dict[Severity, str] = {"serious": "Serious warning", "caution": "Warning", "note": "Note"}


@dataclass(frozen=True)
class WordedWarning:
    """One of `result.warnings`, ready to be shown.

    `gist` is its point as a clause in lower case, and `cause` and `remedy` are sentences. In a comparison of several
    results, `where` names those that have this warning.
    """

    code: str
    severity: Severity
    gist: str
    cause: str
    remedy: str
    where: str = ""

    @property
    def heading(self) -> str:
        heading = _HEADINGS[self.severity]
        return f"{heading} ({self.where})" if self.where else heading

    @property
    def text(self) -> str:
        return joined(self.cause, self.remedy)


def warnings_of(result: Result, surface: Surface) -> tuple[WordedWarning, ...]:
    """Every warning of a result, the gravest first. A remedy keeps the columns' own names, since it may be code."""
    relabel = result.words.names.relabel
    return tuple(
        WordedWarning(
            code=caution.code,
            severity=caution.severity,
            gist=relabel(gist_of(caution)),
            cause=relabel(caution.cause),
            remedy=caution.remedy.worded_for(surface) if caution.remedy else "",
        )
        for caution in result.warnings
    )


def warnings_of_several(results: Sequence[tuple[str, Result]], surface: Surface) -> tuple[WordedWarning, ...]:
    """The warnings of several (name, result) pairs. One that they share is given once, with all their names."""
    names_by_warning: dict[WordedWarning, list[str]] = {}
    for name, result in results:
        for warning in dict.fromkeys(warnings_of(result, surface)):
            names_by_warning.setdefault(warning, []).append(name)
    merged = []
    for warning, names in names_by_warning.items():
        where = "all runs" if len(names) == len(results) else ", ".join(names)
        merged.append(replace(warning, where=where))
    return tuple(sorted(merged, key=lambda warning: SEVERITIES.index(warning.severity)))


def all_gists(result: Result) -> str:
    """The gist of every warning and note, as one cell of a table."""
    gists = [
        f"{warning.gist} (serious)" if warning.severity == "serious" else warning.gist
        for warning in warnings_of(result, "app")
    ]
    return "; ".join(dict.fromkeys(gists))


def caveats(result: Result) -> list[str]:
    """The gist of every warning but the notes, for a table or a figure that may be copied alone."""
    gists = [gist_of(caution) for caution in result.warnings if caution.severity != "note"]
    return list(dict.fromkeys(gists))


def gist_of(caution: Caution) -> str:
    """A warning's gist; or its code in words, if it has none."""
    return caution.gist or caution.code.replace("_", " ")
