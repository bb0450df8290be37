"""A result's warnings as a reader gets them: under the user's labels, and with remedies for wherever she is."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from proxiv_core.errors import Caution, Severity, Surface
from proxiv_core.formatting import joined
from proxiv_core.result import Result

_HEADINGS: dict[Severity, str] = {"serious": "Serious warning", "caution": "Warning", "note": "Note"}


@dataclass(frozen=True)
class WordedWarning:
    """One of `result.warnings`. `gist` is a clause in lower case; `cause` and `remedy` are sentences.

    Among several results, `where` names those that have it.
    """

    code: str
    severity: Severity
    gist: str
    cause: str
    remedy: str
    where: str = ""

    @property
    def heading(self) -> str:
        return joined(_HEADINGS[self.severity], self.where and f"({self.where})")

    @property
    def text(self) -> str:
        return joined(self.cause, self.remedy)


def warnings_of(result: Result, surface: Surface) -> tuple[WordedWarning, ...]:
    """Every one, the gravest first. A remedy keeps the columns' own names, since it may be code to type."""
    relabel = result.words.names.relabel
    return tuple(
        WordedWarning(
            code=caution.code,
            severity=caution.severity,
            gist=relabel(gist_of(caution)),
            cause=relabel(caution.cause),
            remedy=caution.remedy.after("", surface) if caution.remedy else "",
        )
        for caution in result.warnings
    )


def warnings_of_several(results: Sequence[tuple[str, Result]], surface: Surface) -> tuple[WordedWarning, ...]:
    """Those of these named results, each once, however many share it."""
    owners: dict[WordedWarning, list[str]] = {}
    for name, result in results:
        for finding in dict.fromkeys(warnings_of(result, surface)):
            owners.setdefault(finding, []).append(name)
    merged = [
        replace(finding, where="all runs" if len(names) == len(results) else ", ".join(names))
        for finding, names in owners.items()
    ]
    return tuple(sorted(merged, key=lambda finding: list(_HEADINGS).index(finding.severity)))


def all_gists(result: Result) -> str:
    """For one cell of a table."""
    gists = [
        joined(each.gist, "(serious)" if each.severity == "serious" else "") for each in warnings_of(result, "app")
    ]
    return "; ".join(dict.fromkeys(gists))


def caveats(result: Result) -> list[str]:
    """The gist of every warning but the notes, for a table or a figure that may travel alone."""
    return list(dict.fromkeys(gist_of(caution) for caution in result.warnings if caution.severity != "note"))


def gist_of(caution: Caution) -> str:
    return caution.gist or caution.code.replace("_", " ")
