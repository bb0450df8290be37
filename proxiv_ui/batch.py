"""One or several analyses, run in turn as one job."""

from collections import deque
from dataclasses import dataclass, field, replace

from proxiv_core.errors import InputError
from proxiv_core.fitting.workspace import Workspace
from proxiv_core.result import Result
from proxiv_core.saved import SavedAnalysis
from proxiv_core.saved.running import run_saved, workspace_for
from proxiv_ui.jobs import Job
from proxiv_ui.runs import Run


@dataclass(eq=False)
class Batch:
    """The job's thread only adds to `answered`, `arrived` and `failed`; the page's thread takes from them.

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
        result = run_saved(analysis, workspace, report, answer)
        return replace(run, analysis=analysis.as_run_on(result.study), result=result)
