"""What a reader tells the user about a file, and how each remedy is put in the library, the app and the command."""

import shlex
from collections.abc import Iterable
from dataclasses import dataclass, field

from proxiv_core.errors import Caution, InputError, Remedy
from proxiv_core.tables import carried

_CONTROLS = {
    "encoding": "Encoding",
    "delimiter": "Columns split by",
    "decimal": "Decimal mark",
    "header_row": "Row of the names",
    "sheet": "Sheet or table",
    "missing": "Spellings of missing",
    "column_missing": "Missing codes",
    "column_types": "Read as",
}


class ReadWarning(UserWarning):
    """The table rests on a guess or a repair that may have changed its values.

    Examples
    --------
    To stop at the first such guess:

    >>> import proxiv_core as px
    >>> import warnings
    >>> from io import StringIO
    >>> with warnings.catch_warnings(action="error", category=px.ReadWarning):
    ...     px.read_table(StringIO("town,turnout\\nLyon,61%\\nNice,58%"))  # doctest: +ELLIPSIS
    Traceback (most recent call last):
    proxiv_core.tables.notes.ReadWarning: Column 'turnout' is in percent: ...
    """


@dataclass
class Notes:
    """Plain sentences in the order they arose. Those in `warnings` call for a check by the user."""

    sentences: list[str] = field(default_factory=list)
    warnings: list[Caution] = field(default_factory=list)

    def add(self, sentence: str) -> None:
        self.sentences.append(sentence)

    def caution(self, code: str, cause: str, remedy: Remedy | str) -> None:
        remedy = Remedy(remedy) if isinstance(remedy, str) else remedy
        self.warnings.append(Caution(code, cause, "caution", remedy, carried.gist_of(code, cause)))
        self.add(self.warnings[-1].message)

    def adopt(self, other: "Notes") -> None:
        self.sentences += other.sentences
        self.warnings += other.warnings


def refusal(code: str, cause: str, remedy: Remedy | str) -> InputError:
    return InputError(cause, code=code, remedy=Remedy(remedy) if isinstance(remedy, str) else remedy)


def by_option(lead: str, option: str, column: str | None = None, value: str | None = None) -> Remedy:
    """A sentence that starts with `lead` and ends with how to set a reading option, perhaps for one column."""
    python = repr([value] if option.endswith("missing") else value)
    python = "..." if value is None else value if option == "header_row" else python
    flag, control = option, f"“{_CONTROLS[option]}”"
    if column is not None:
        python, flag, control = f"{{{column!r}: {python}}}", f"{option}.{column}", f"{control} for {column!r}"
    return Remedy(
        f"{lead} read with ReadOptions({option}={python}).",
        f"{lead} set {control} under “How it was read” on the Data page.",
        f"{lead} add --read {shlex.quote(f'{flag}={value or option.upper()}')}.",
    )


def listing(values: Iterable[object], most: int = 5) -> str:
    """The first few values, quoted and shortened, for use inside a sentence."""
    texts = [str(value) for value in values]
    shown = ", ".join(repr(text if len(text) <= 50 else text[:49] + "…") for text in texts[:most])
    return shown if len(texts) <= most else f"{shown} and {len(texts) - most:,} more"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
