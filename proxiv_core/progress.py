"""Telling a caller how far an analysis has come."""

from collections.abc import Callable, Sequence

Progress = Callable[[float, str], None]

_HALF_WAY = 60  # reports


class Stages:
    """A stage's length is not known in advance, so each report closes part of the distance to its end."""

    def __init__(self, progress: Progress | None, labels: Sequence[str]) -> None:
        self._progress, self._labels = progress, labels
        self._stage = self._reports = 0

    def advance(self) -> None:
        self._stage, self._reports = self._stage + 1, 0
        self.report()

    def report(self) -> None:
        if self._progress:
            share = self._reports / (self._reports + _HALF_WAY)
            self._reports += 1
            self._progress((self._stage + share) / len(self._labels), self._labels[self._stage])
