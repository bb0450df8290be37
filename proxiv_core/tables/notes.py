"""What a reader tells the user about a file."""

from collections.abc import Iterable
from dataclasses import dataclass, field


class ReadWarning(UserWarning):
    """The table rests on a guess or a repair that may have changed its values."""


@dataclass
class Notes:
    """Plain sentences in the order they arose. Those in `cautions` call for a check by the user."""

    sentences: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)

    def add(self, sentence: str) -> None:
        self.sentences.append(sentence)

    def caution(self, sentence: str) -> None:
        self.sentences.append(sentence)
        self.cautions.append(sentence)


def listing(values: Iterable[object], most: int = 5) -> str:
    """The first few values, quoted and shortened, for use inside a sentence."""
    texts = [str(value) for value in values]
    shown = ", ".join(repr(text if len(text) <= 50 else text[:49] + "…") for text in texts[:most])
    return shown if len(texts) <= most else f"{shown} and {len(texts) - most:,} more"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
