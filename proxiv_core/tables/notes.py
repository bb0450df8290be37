"""What a reader tells the user about a file, and how each remedy is put in the library, the app and the command."""

import shlex
from collections.abc import Iterable
from dataclasses import dataclass, field

from proxiv_core.errors import Caution, InputError, Remedy
from proxiv_core.tables import carried

LONGEST_QUOTED = 50  # characters of a value that a message quotes
# The app's name for each reading option.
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
    """What a reader did, as plain sentences in the order they arose. Those in `warnings` call for the user's check."""

    sentences: list[str] = field(default_factory=list)
    warnings: list[Caution] = field(default_factory=list)

    def add(self, sentence: str) -> None:
        self.sentences.append(sentence)

    def caution(self, code: str, cause: str, remedy: Remedy | str) -> None:
        warning = Caution(code, cause, "caution", _as_remedy(remedy), carried.gist_of(code, cause))
        self.warnings.append(warning)
        self.add(warning.message)

    def adopt(self, other: "Notes") -> None:
        self.sentences += other.sentences
        self.warnings += other.warnings


def refusal(code: str, cause: str, remedy: Remedy | str) -> InputError:
    """The error to raise for a file or an option that cannot be used."""
    return InputError(cause, code=code, remedy=_as_remedy(remedy))


def _as_remedy(remedy: Remedy | str) -> Remedy:
    return Remedy(remedy) if isinstance(remedy, str) else remedy


def by_option(lead: str, option: str, column: str | None = None, value: str | None = None) -> Remedy:
    """A remedy that starts with `lead` and ends with how to set a reading option, perhaps for one column."""
    argument = _as_python(option, value)
    control = f"“{_CONTROLS[option]}”"
    flag_name = option
    if column is not None:
        argument = f"{{{column!r}: {argument}}}"
        control += f" for {column!r}"
        flag_name += f".{column}"
    flag = shlex.quote(f"{flag_name}={value or option.upper()}")
    return Remedy(
        library=f"{lead} read with ReadOptions({option}={argument}).",
        app=f"{lead} set {control} under “How it was read” on the Data page.",
        command=f"{lead} add --read {flag}.",
    )


def _as_python(option: str, value: str | None) -> str:
    """A value as it is written in a call of `ReadOptions`."""
    if value is None:
        return "..."
    if option == "header_row":
        return value
    return repr([value]) if option.endswith("missing") else repr(value)


def listing(values: Iterable[object], most: int = 5) -> str:
    """The first few values, quoted and shortened, for use inside a sentence."""
    texts = [str(value) for value in values]
    shown = ", ".join(repr(_shortened(text)) for text in texts[:most])
    return shown if len(texts) <= most else f"{shown} and {len(texts) - most:,} more"


def _shortened(text: str) -> str:
    return text if len(text) <= LONGEST_QUOTED else text[: LONGEST_QUOTED - 1] + "…"


def counted(count: int, noun: str) -> str:
    """A count with its noun, as in "1 row" or "1,200 rows"."""
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"
