"""What a reader tells the user about a file, and how each remedy is put in the library, the app and the command."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from proxiv_core.errors import Caution, InputError, Remedy

# For each reading option: its control on the Data page, and an example in Python and after --read.
CONTROLS = {
    "encoding": ("Encoding", "'cp1251'", "cp1251"),
    "delimiter": ("Columns split by", "';'", "';'"),
    "decimal": ("Decimal mark", "','", ","),
    "header_row": ("Row of the names", "N", "N"),
    "sheet": ("Sheet or table", "NAME", "NAME"),
    "missing": ("Spellings of missing", "['-99', '.']", "'-99|.'"),
    "column_missing": ("Missing codes", "[CODE]", "CODE"),
    "column_types": ("Read as", "TYPE", "TYPE"),
}


class ReadWarning(UserWarning):
    """The table rests on a guess or a repair that may have changed its values."""


@dataclass
class Notes:
    """Plain sentences in the order they arose. Those in `warnings` call for a check by the user."""

    sentences: list[str] = field(default_factory=list)
    warnings: list[Caution] = field(default_factory=list)

    def add(self, sentence: str) -> None:
        self.sentences.append(sentence)

    def caution(self, code: str, cause: str, remedy: Remedy | str) -> None:
        self.warnings.append(Caution(code, cause, "caution", Remedy(remedy) if isinstance(remedy, str) else remedy))
        self.add(self.warnings[-1].message)

    def adopt(self, other: "Notes") -> None:
        self.sentences += other.sentences
        self.warnings += other.warnings


def refusal(code: str, cause: str, remedy: Remedy | str) -> InputError:
    return InputError(cause, code=code, remedy=Remedy(remedy) if isinstance(remedy, str) else remedy)


def by_option(lead: str, option: str, column: str | None = None, value: str | None = None) -> Remedy:
    """A sentence that starts with `lead` and ends with how to set a reading option, perhaps for one column."""
    control, python, flag = CONTROLS[option]
    if value is not None:
        python, flag = repr([value] if option.endswith("missing") else value), value
        python = value if option == "header_row" else python
    if column is None:
        python, flag, control = f"{option}={python}", f"{option}={flag}", f"“{control}”"
    else:
        python, flag = f"{option}={{{column!r}: {python}}}", f'"{option}.{column}={flag}"'
        control = f"“{control}” for {column!r}"
    place = "under “How it was read” on the Data page"
    return Remedy(
        f"{lead} read with ReadOptions({python}).", f"{lead} set {control} {place}.", f"{lead} add --read {flag}."
    )


def listing(values: Iterable[object], most: int = 5) -> str:
    """The first few values, quoted and shortened, for use inside a sentence."""
    texts = [str(value) for value in values]
    shown = ", ".join(repr(text if len(text) <= 50 else text[:49] + "…") for text in texts[:most])
    return shown if len(texts) <= most else f"{shown} and {len(texts) - most:,} more"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
