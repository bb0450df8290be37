"""A tab's runs: making them, keeping them within its memory, and counting how many it has tried."""

from collections import defaultdict, deque
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from itertools import count
from typing import Any, NamedTuple

from proxiv_core.errors import InputError, Remedy
from proxiv_core.fitting.workspace import Workspace
from proxiv_core.inference.answer import must_hold_in_either_order
from proxiv_core.inference.supposition import Supposition
from proxiv_core.result import Result, relabelled
from proxiv_core.saved import SavedAnalysis, SavedRuns, unused_name
from proxiv_core.saved.running import open_on, run_saved, workspace_for
from proxiv_core.tables import Filter
from proxiv_ui.dataset import Dataset, Source
from proxiv_ui.jobs import Job
from proxiv_ui.labels import FIELDS, given_in, merged
from proxiv_ui.memory import GB, footprint

# What one tab may keep. Both are judgements: more than anyone compares, and little enough for a laptop.
MOST_RUNS = 100
MEMORY = 1 * GB

_run_numbers = count()


class Finished(NamedTuple):
    analysis: SavedAnalysis
    result: Result


class Ready(NamedTuple):
    """An analysis whose study has been checked already, with whatever has been fitted to it."""

    analysis: SavedAnalysis
    workspace: Workspace


@dataclass(eq=False)
class Run:
    """One analysis in the list of runs. `number` identifies its widgets, and `is_compared` is its tick.

    One without a `result` has still to be run: it came from a saved file, or gave up its memory.
    """

    name: str
    dataset: Dataset
    analysis: SavedAnalysis
    result: Result | None = None
    is_compared: bool = True
    number: int = field(default_factory=lambda: next(_run_numbers))

    def relabel(self, labels: Mapping[str, Any]) -> None:
        """Change the fields of its `Roles` that change only words."""
        roles = replace(self.analysis.roles, **labels)
        if vars(roles) == vars(self.analysis.roles):  # `==` on the roles themselves would ignore their labels
            return
        self.analysis = replace(self.analysis, roles=roles)
        if self.result:
            self.result = relabelled(self.result, roles)

    def suppose(self, supposition: Supposition | None) -> None:
        self.analysis = replace(self.analysis, supposition=supposition)
        if self.result and self.result.supposition != supposition:
            self.result = replace(self.result, supposition=supposition)


@dataclass(eq=False)
class Batch:
    """One or several analyses, run in turn as one job.

    The job's thread only adds to `answered`, `arrived` and `failed`, and the page's thread takes from them.

    Attributes
    ----------
    early
        The answer of the run that is under way, while its comparators are still fitted.
    answered
        The analyses that got as far as an answer, which count as tried even if they are then cancelled.
    arrived
        The runs that have finished.
    """

    runs: list[Run]
    ready: Ready | None = None
    early: Finished | None = None
    answered: deque[SavedAnalysis] = field(default_factory=deque)
    arrived: deque[Run] = field(default_factory=deque)
    failed: list[tuple[Run, InputError]] = field(default_factory=list)

    def work(self, job: Job) -> None:
        try:
            for position, run in enumerate(self.runs):
                try:
                    self.arrived.append(self._with_result(run, position, job))
                except InputError as error:  # one outcome's fault does not stop the others
                    self.failed.append((run, error.with_traceback(None)))
                job.news += 1
        finally:
            self.ready = None
            self.early = None

    def _with_result(self, run: Run, position: int, job: Job) -> Run:
        analysis = run.analysis
        n_runs = len(self.runs)
        which_run = f"run {position + 1} of {n_runs}, " if n_runs > 1 else ""

        def report(fraction: float, step: str) -> None:
            job.report((position + fraction) / n_runs, which_run + step)

        def on_answer(result: Result) -> None:
            self.early = Finished(analysis, result)
            self.answered.append(analysis)
            job.news += 1

        report(0, "Starting")
        if self.ready and self.ready.analysis == analysis:
            workspace = self.ready.workspace
        else:
            workspace = workspace_for(analysis, run.dataset.loaded)
        result = run_saved(analysis, run.dataset.loaded, workspace, report, on_answer)
        return replace(run, analysis=analysis.as_run_on(result.study), result=result)


def group_analysis(analysis: SavedAnalysis, column: str, level: Any) -> SavedAnalysis:
    """One group of a split analysis, as it is described in a report and counted among the runs tried."""
    return replace(analysis, steps=(*analysis.steps, Filter(column, "in", (level,))))


def _without_answers(analysis: SavedAnalysis) -> SavedAnalysis:
    """The analysis without the user's answers to the questions. Changing only those does not count as a new run.

    The exception is an answer that decides whether the proxies' sides may be exchanged, since that moves the interval.
    """
    are_sides_settled = not must_hold_in_either_order(analysis.roles)
    return replace(analysis, roles=replace(analysis.roles, confirmed={"sides_argued": are_sides_settled}))


class Runs:
    """The runs that a tab keeps, oldest first, and how many it has tried on each file.

    There is one run for each distinct analysis. `dropped` names those that the limits on memory pushed out.
    """

    def __init__(self) -> None:
        self.kept: list[Run] = []
        self.dropped: list[str] = []
        self._tried: dict[str, set[SavedAnalysis]] = defaultdict(set)
        self._tried_elsewhere: dict[str, int] = defaultdict(int)

    def find(self, analysis: SavedAnalysis | None) -> Run | None:
        return next((run for run in self.kept if run.analysis == analysis), None)

    def tried(self, sha256: str) -> int:
        """How many analyses were run on the file with this digest, here or before it was saved."""
        return len(self._tried[sha256]) + self._tried_elsewhere[sha256]

    def count(self, analysis: SavedAnalysis) -> None:
        """Count an analysis as tried. A copy of the file under another name is the same file."""
        self._tried[analysis.sha256].add(replace(_without_answers(analysis), file_name=""))

    def keep(self, run: Run) -> Run:
        """Add a run, and return the one that now stands for it. One that is kept already keeps its place and name."""
        self.count(run.analysis)
        if same := self.find(run.analysis):
            _merge_into(same, run)
            return same
        if run.result and (answered_otherwise := self._find_ignoring_answers(run.analysis)):
            supposition = answered_otherwise.analysis.supposition
            answered_otherwise.analysis = run.analysis
            answered_otherwise.result = run.result
            answered_otherwise.suppose(supposition)
            return answered_otherwise
        run.name = unused_name(run.name, {other.name for other in self.kept})
        self.kept.append(run)
        return run

    def _find_ignoring_answers(self, analysis: SavedAnalysis) -> Run | None:
        wanted = _without_answers(analysis)
        return next((run for run in self.kept if _without_answers(run.analysis) == wanted), None)

    def reopen(self, saved: SavedRuns, data: bytes) -> dict[str, Run]:
        """Keep a saved file's runs, and return them under the names that they have there."""
        opened: dict[str, Run] = {}
        datasets: dict[object, Dataset] = {}
        for name, (analysis, loaded) in open_on(saved.runs, data).items():
            table_key = (analysis.file_name, analysis.options, analysis.steps)
            if table_key not in datasets:
                source = Source(analysis.file_name, data, analysis.simulated)
                datasets[table_key] = Dataset.of(source, loaded, analysis.steps)
            opened[name] = Run(name, datasets[table_key], analysis)
        # Nothing is kept until all have opened, so that a refusal changes nothing.
        runs = {name: self.keep(run) for name, run in opened.items()}
        # The file may count runs that it does not hold, and this tab may have tried those very runs.
        sha256 = saved.run().sha256
        self._tried_elsewhere[sha256] += max(0, saved.tried - self.tried(sha256))
        self.trim(spared=list(runs.values()))
        return runs

    def saved(self, current: Run) -> SavedRuns:
        """What to save: every kept run on the same file as the current one."""
        sha256 = current.analysis.sha256
        analyses = {run.name: run.analysis for run in self._on_file(sha256)}
        return SavedRuns(analyses, current.name, self.tried(sha256))

    def relabel(self, sha256: str, roles: Mapping[str, Any], edited: Collection[str]) -> None:
        """Give the labels among `roles` to every run on this file.

        The labels of an `edited` role go only to the runs that have the same column in that role.
        """
        for run in self._on_file(sha256):
            labels = merged(run.analysis.roles, roles)
            for role in edited:
                if getattr(run.analysis.roles, role) == roles.get(role):
                    labels |= {name: roles.get(name) for name in FIELDS[role]}
            run.relabel(labels)

    def _on_file(self, sha256: str) -> list[Run]:
        return [run for run in self.kept if run.analysis.sha256 == sha256]

    def remove(self, run: Run) -> None:
        self.kept = [other for other in self.kept if other is not run]

    def rename(self, run: Run, name: str) -> None:
        name = " ".join(name.split())
        if not name or any(other.name == name for other in self.kept if other is not run):
            cause = f"Another run is named '{name}'." if name else "A run needs a name."
            raise InputError(cause, code="bad_run_name", remedy=Remedy("Type a different one."))
        run.name = name

    def trim(self, spared: list[Run]) -> None:
        """Get within the limits. Old runs first give up their results, which can be made again, and then their data."""
        oldest_first = [run for run in self.kept if run not in spared]
        for run in oldest_first:
            if footprint(self.kept) <= MEMORY:
                break
            run.result = None
        needed_datasets = {run.dataset for run in spared}
        for run in oldest_first:
            could_free_data = run.dataset not in needed_datasets
            if len(self.kept) > MOST_RUNS or (could_free_data and footprint(self.kept) > MEMORY):
                self.remove(run)
                self.dropped = [*self.dropped, run.name][-MOST_RUNS:]


def _merge_into(kept: Run, arrival: Run) -> None:
    """Give a kept run what a new run of the same analysis brings: its result, or the words from a saved file."""
    if arrival.result is None:
        kept.relabel(given_in(arrival.analysis.roles))
        kept.suppose(arrival.analysis.supposition or kept.analysis.supposition)
    elif kept.result is None:
        latest = kept.analysis  # its labels may have been edited while it ran
        kept.analysis = replace(arrival.analysis, roles=latest.roles)
        kept.result = relabelled(arrival.result, latest.roles)
        kept.suppose(latest.supposition)
