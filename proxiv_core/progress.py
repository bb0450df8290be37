"""Telling a caller how far an analysis has come."""

from collections.abc import Callable, Sequence

# It is called with the share of the work that is done, and the name of the present stage.
Progress = Callable[[float, str], None]

# A judgement: after this many reports a stage is shown as half done. It changes only how evenly the bar moves.
_REPORTS_AT_HALF_WAY = 60


class Stages:
    """Turns reports that work is going on into a share of the whole, with an equal part for each stage.

    A stage's length is not known in advance, so each report closes part of the remaining distance to its end.
    """

    def __init__(self, progress: Progress | None, labels: Sequence[str]) -> None:
        self._progress = progress
        self._labels = labels
        self._stage = 0
        self._reports_in_stage = 0

    def advance(self) -> None:
        """Move on to the next stage."""
        self._stage += 1
        self._reports_in_stage = 0
        self.report()

    def report(self) -> None:
        if not self._progress:
            return
        share_of_stage = self._reports_in_stage / (self._reports_in_stage + _REPORTS_AT_HALF_WAY)
        share_of_whole = (self._stage + share_of_stage) / len(self._labels)
        self._reports_in_stage += 1
        self._progress(share_of_whole, self._labels[self._stage])
