"""The runs that a tab keeps, and how many it has tried."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import count
from typing import Any

from proxiv_core.errors import InputError, Remedy
from proxiv_core.result import Result, relabelled
from proxiv_core.saved import SavedAnalysis, unused_name
from proxiv_ui.dataset import Dataset
from proxiv_ui.memory import GB, footprint

MOST_RUNS = 100
MEMORY = 1 * GB


@dataclass(eq=False)
class Run:
    """Without a `result` it has still to be run: it came from a saved file, or gave up its memory."""

    name: str
    dataset: Dataset
    analysis: SavedAnalysis
    result: Result | None = None
    is_compared: bool = True
    number: int = field(default_factory=count().__next__)

    def relabel(self, labels: Mapping[str, Any]) -> None:
        self.analysis = replace(self.analysis, roles=replace(self.analysis.roles, **labels))
        self.result = self.result and relabelled(self.result, self.analysis.roles)


class Runs:
    """Oldest first, one for each distinct analysis. `dropped` names those that the limits pushed out."""

    def __init__(self) -> None:
        self.kept: list[Run] = []
        self.dropped: list[str] = []
        self._tried: dict[str, set[SavedAnalysis]] = defaultdict(set)
        self._tried_elsewhere: dict[str, int] = defaultdict(int)

    def find(self, analysis: SavedAnalysis | None) -> Run | None:
        return next((run for run in self.kept if run.analysis == analysis), None)

    def tried(self, sha256: str) -> int:
        return len(self._tried[sha256]) + self._tried_elsewhere[sha256]

    def count(self, analysis: SavedAnalysis) -> None:
        """A copy of the file under another name is the same file."""
        self._tried[analysis.sha256].add(replace(analysis, file_name=""))

    def count_earlier(self, sha256: str, tried: int) -> None:
        """Runs that a saved file counts but does not hold. This tab may have tried those very runs."""
        self._tried_elsewhere[sha256] += max(0, tried - self.tried(sha256))

    def keep(self, run: Run) -> Run:
        """A run that is kept already stays where it is, under its name."""
        self.count(run.analysis)
        if same := self.find(run.analysis):
            if same.result is None and run.result is not None:
                same.analysis, same.result = run.analysis, run.result
            return same
        run.name = unused_name(run.name, {other.name for other in self.kept})
        self.kept.append(run)
        return run

    def rename(self, run: Run, name: str) -> None:
        name = " ".join(name.split())
        if not name or any(other.name == name for other in self.kept if other is not run):
            cause = f"Another run is named '{name}'." if name else "A run needs a name."
            raise InputError(cause, code="bad_run_name", remedy=Remedy("Type a different one."))
        run.name = name

    def trim(self, spared: list[Run]) -> None:
        """Over the limit, old runs give up their results, which can be made again, and only then their data."""
        old = [run for run in self.kept if run not in spared]
        for run in old:
            if footprint(self.kept) <= MEMORY:
                break
            run.result = None
        needed = {run.dataset for run in spared}
        for run in old:
            if len(self.kept) > MOST_RUNS or (run.dataset not in needed and footprint(self.kept) > MEMORY):
                self.kept.remove(run)
                self.dropped = [*self.dropped, run.name][-MOST_RUNS:]
