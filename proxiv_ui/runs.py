"""A tab's runs: making them, keeping them within its memory, and counting how many it has tried."""

from collections import defaultdict, deque
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from itertools import count
from types import FunctionType, ModuleType
from typing import Any

import numpy as np
import pandas as pd

from proxiv_core.errors import InputError, Remedy
from proxiv_core.fitting.workspace import Workspace
from proxiv_core.inference.supposition import Supposition
from proxiv_core.result import Result, relabelled
from proxiv_core.saved import SavedAnalysis, SavedRuns, unused_name
from proxiv_core.saved.running import open_on, run_saved, workspace_for
from proxiv_core.tables import Filter
from proxiv_ui.dataset import Dataset, Source
from proxiv_ui.jobs import Job
from proxiv_ui.labels import FIELDS, given_in, merged

GB = 2**30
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
        """`labels` holds fields of `Roles` that change only words."""
        roles = replace(self.analysis.roles, **labels)
        if vars(roles) != vars(self.analysis.roles):
            self.analysis = replace(self.analysis, roles=roles)
            self.result = self.result and relabelled(self.result, roles)

    def suppose(self, supposition: Supposition | None) -> None:
        self.analysis = replace(self.analysis, supposition=supposition)
        if self.result and self.result.supposition != supposition:
            self.result = replace(self.result, supposition=supposition)


@dataclass(eq=False)
class Batch:
    """One or several analyses, run in turn as one job.

    The job's thread only adds to `answered`, `arrived` and `failed`; the page's thread takes from them.

    `ready` is an analysis whose workspace exists already. `early` is the answer of the run under way.
    """

    runs: list[Run]
    ready: tuple[SavedAnalysis, Workspace] | None = None
    early: tuple[SavedAnalysis, Result] | None = None
    answered: deque[SavedAnalysis] = field(default_factory=deque)
    arrived: deque[Run] = field(default_factory=deque)
    failed: list[tuple[Run, InputError]] = field(default_factory=list)

    def work(self, job: Job) -> None:
        try:
            for place, run in enumerate(self.runs):
                try:
                    self.arrived.append(self._finished(run, place, job))
                except InputError as error:  # one outcome's fault does not stop the others
                    self.failed.append((run, error.with_traceback(None)))
                job.news += 1
        finally:
            self.ready = self.early = None

    def _finished(self, run: Run, place: int, job: Job) -> Run:
        analysis, total = run.analysis, len(self.runs)
        which = f"run {place + 1} of {total}, " if total > 1 else ""

        def report(fraction: float, step: str) -> None:
            job.report((place + fraction) / total, which + step)

        def answer(result: Result) -> None:
            self.early = analysis, result
            self.answered.append(analysis)
            job.news += 1

        report(0, "Starting")
        is_ready = self.ready is not None and self.ready[0] == analysis
        workspace = self.ready[1] if self.ready and is_ready else workspace_for(analysis, run.dataset.loaded)
        result = run_saved(analysis, run.dataset.loaded, workspace, report, answer)
        return replace(run, analysis=analysis.as_run_on(result.study), result=result)


def group_analysis(analysis: SavedAnalysis, column: str, level: Any) -> SavedAnalysis:
    """One group of a split analysis, as it is described in a report and counted among the runs tried."""
    return replace(analysis, steps=(*analysis.steps, Filter(column, "in", (level,))))


def _unanswered(analysis: SavedAnalysis) -> SavedAnalysis:
    """Answers to the questions change warnings, never numbers, so they make no new run."""
    return replace(analysis, roles=replace(analysis.roles, confirmed={}))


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
        self._tried[analysis.sha256].add(replace(_unanswered(analysis), file_name=""))

    def keep(self, run: Run) -> Run:
        """A run that is kept already stays where it is, under its name."""
        self.count(run.analysis)
        if same := self.find(run.analysis):
            if same.result is None and run.result is not None:
                latest = same.analysis  # its labels may have been edited while it ran
                same.analysis = replace(run.analysis, roles=latest.roles)
                same.result = relabelled(run.result, latest.roles)
                same.suppose(latest.supposition)
            elif run.result is None:  # from a saved file, whose words are not to be lost
                same.relabel(given_in(run.analysis.roles))
                same.suppose(run.analysis.supposition or same.analysis.supposition)
            return same
        for earlier in self.kept if run.result else ():
            if _unanswered(earlier.analysis) == _unanswered(run.analysis):
                supposition = earlier.analysis.supposition
                earlier.analysis, earlier.result = run.analysis, run.result
                earlier.suppose(supposition)
                return earlier
        run.name = unused_name(run.name, {other.name for other in self.kept})
        self.kept.append(run)
        return run

    def reopen(self, saved: SavedRuns, data: bytes) -> dict[str, Run]:
        """Keep a saved file's runs, which are returned under the names that they have there."""
        runs: dict[str, Run] = {}
        datasets: dict[object, Dataset] = {}
        for name, (one, loaded) in open_on(saved.runs, data).items():
            if (table := (one.file_name, one.options, one.steps)) not in datasets:
                datasets[table] = Dataset.of(Source(one.file_name, data, one.simulated), loaded, one.steps)
            runs[name] = Run(name, datasets[table], one)
        runs = {name: self.keep(run) for name, run in runs.items()}  # last, so that a refusal changes nothing
        # The file may count runs that it does not hold, and this tab may have tried those very runs.
        sha256 = saved.run().sha256
        self._tried_elsewhere[sha256] += max(0, saved.tried - self.tried(sha256))
        self.trim(spared=list(runs.values()))
        return runs

    def saved(self, current: Run) -> SavedRuns:
        sha256 = current.analysis.sha256
        runs = {run.name: run.analysis for run in self.kept if run.analysis.sha256 == sha256}
        return SavedRuns(runs, current.name, self.tried(sha256))

    def relabel(self, sha256: str, roles: Mapping[str, Any], edited: Collection[str]) -> None:
        """Give the labels in `roles` to the runs on this file; those of an `edited` role, if its column is the same."""
        for run in self.kept:
            if run.analysis.sha256 != sha256:
                continue
            labels = merged(run.analysis.roles, roles)
            for role in edited:
                if getattr(run.analysis.roles, role) == roles.get(role):
                    labels |= {name: roles.get(name) for name in FIELDS[role]}
            run.relabel(labels)

    def remove(self, run: Run) -> None:
        self.kept = [other for other in self.kept if other is not run]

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
                self.remove(run)
                self.dropped = [*self.dropped, run.name][-MOST_RUNS:]


def footprint(*roots: object) -> int:
    """The bytes in the files, arrays and tables that these objects hold, each counted once."""
    total = 0
    seen: dict[int, object] = {}  # holding each object keeps its id from being reused
    waiting: list[Any] = list(roots)
    while waiting:
        item = waiting.pop()
        if id(item) in seen or isinstance(item, type | ModuleType | FunctionType):
            continue
        seen[id(item)] = item
        if isinstance(item, bytes):
            total += len(item)
        elif isinstance(item, np.ndarray) and isinstance(item.base, np.ndarray):
            waiting.append(item.base)
        elif isinstance(item, np.ndarray | pd.Series | pd.Index):
            total += item.nbytes
        elif isinstance(item, pd.DataFrame):
            total += int(item.memory_usage().sum())
        elif isinstance(item, dict):
            waiting += list(item.values())
        elif isinstance(item, list | tuple | set):
            waiting += list(item)
        elif hasattr(item, "__dict__"):
            waiting.append(vars(item))
    return total
