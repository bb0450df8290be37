"""What one browser tab is working on. Nothing here is shared between tabs."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import streamlit as st

from proxiv_core.errors import InputError
from proxiv_core.estimators.methods import DEFAULT_METHODS
from proxiv_core.fitting.workspace import Workspace
from proxiv_core.inference.supposition import Supposition
from proxiv_core.saved import SavedAnalysis, SavedRuns
from proxiv_core.saved.running import for_outcome
from proxiv_core.settings import Settings
from proxiv_core.simulation.experiments import Plan
from proxiv_core.simulation.outcome import Simulation
from proxiv_core.study import Roles, build_study
from proxiv_core.study.role_table import ROLES
from proxiv_core.tables import Loaded
from proxiv_ui.carry_over import methods_to_offer, methods_to_run, surviving_roles, working_steps
from proxiv_ui.dataset import Dataset, Source
from proxiv_ui.jobs import Job
from proxiv_ui.labels import FIELDS, Labels
from proxiv_ui.runs import Batch, Finished, Run, Runs

ANALYSIS = "Results"  # the name of the analysis's job, which is that of the page where it is followed
REQUIRED_ROLES = tuple(role.field for role in ROLES.values() if role.is_required)


class _BuiltWorkspace(NamedTuple):
    """A workspace, with the choices that its study was built from."""

    dataset: Dataset
    roles: Roles
    missing: str
    workspace: Workspace


@dataclass(frozen=True, eq=False)
class Work:
    """A session's data and choices, kept while something else is loaded."""

    dataset: Dataset
    borrowed: bool
    roles: dict[str, Any]
    settings: Settings
    methods: tuple[str, ...]
    more_outcomes: dict[str, str | None]
    last: Run | None


@dataclass
class Session:
    """One tab's data, choices, runs and jobs.

    Attributes
    ----------
    borrowed
        Whether the data came from an example or another page, and are not the user's own.
    unread
        An upload that could not be read, with the reason.
    carried, losses
        What the last change of data kept of the choices made before it, and what it lost.
    set_aside
        The work that she can go back to.
    roles
        The fields of `Roles`, as far as they are chosen.
    more_outcomes
        Each further outcome, with the level that counts as 1 if she picked one.
    last
        The run that was last shown.
    batch
        The runs of the latest analysis job.
    revision
        A number in every widget's key. Raising it makes the widgets start afresh from this session.
    """

    dataset: Dataset | None = None
    borrowed: bool = False
    unread: tuple[Source, InputError] | None = None
    carried: str = ""
    losses: list[str] = field(default_factory=list)
    set_aside: Work | None = None
    roles: dict[str, Any] = field(default_factory=dict)
    settings: Settings = field(default_factory=Settings)
    methods: tuple[str, ...] = DEFAULT_METHODS
    more_outcomes: dict[str, str | None] = field(default_factory=dict)
    proxy_search: dict[str, Any] = field(default_factory=dict)
    labels: Labels = field(default_factory=Labels)
    runs: Runs = field(default_factory=Runs)
    last: Run | None = None
    batch: Batch | None = None
    jobs: dict[str, Job] = field(default_factory=dict)
    simulations: dict[Plan, Simulation] = field(default_factory=dict)
    revision: int = 0
    _workspace: _BuiltWorkspace | None = None

    def key(self, name: str) -> str:
        """A widget's key. Widgets start afresh from the session whenever `refresh_widgets` is called."""
        return f"{name}_{self.revision}"

    def refresh_widgets(self) -> None:
        self.revision += 1

    def clear(self) -> None:
        """Stop every job and forget everything, in place."""
        for job in list(self.jobs.values()):
            job.cancel()
        empty = Session(revision=self.revision + 1)
        vars(self).update(vars(empty))

    @property
    def has_work(self) -> bool:
        return bool(self.dataset or self.unread or self.runs.kept or self.jobs or self.simulations)

    def use(self, dataset: Dataset, roles: Roles | None = None) -> None:
        """Make this the current table. Without `roles`, those already chosen stay wherever their columns exist."""
        wanted_roles = vars(roles) if roles else self.roles
        self.roles, self.losses = surviving_roles(wanted_roles, set(dataset.table.columns))
        if roles:
            self.more_outcomes = {}
            self.labels.remember(self.roles)
        else:
            self.more_outcomes = {name: level for name, level in self.more_outcomes.items() if name in dataset.table}
        self.dataset = dataset
        self.unread = None
        self.carried = ""
        self.refresh_widgets()

    def borrow(self, dataset: Dataset, roles: Roles) -> None:
        """Load an example, or another page's data, with a way back."""
        self._put_aside(self._work())
        self.use(dataset, roles)
        self.borrowed = True

    def receive(self, source: Source, loaded: Loaded, losses: Sequence[str] = ()) -> None:
        """Load the user's file. Choices made for her last one carry over, but not those tried on an example."""
        previous = self.dataset
        if previous is None:
            self.use(Dataset.of(source, loaded))
        elif (self.borrowed or previous.source.simulated) and not source.simulated:
            self._start_afresh(source, loaded, previous)
        else:
            self._carry_over(source, loaded, previous, losses)
        self.borrowed = False

    def _start_afresh(self, source: Source, loaded: Loaded, previous: Dataset) -> None:
        self._put_aside(self._work())
        self.roles = {}
        self.settings = Settings()
        self.methods = DEFAULT_METHODS
        self.more_outcomes = {}
        self.proxy_search = {}
        self.labels = Labels()
        self.last = None
        self._cancel_stale_analysis()
        self.use(Dataset.of(source, loaded))
        self.carried = f"Steps, roles, settings and methods start afresh: none come from {previous.source.name}."

    def _carry_over(self, source: Source, loaded: Loaded, previous: Dataset, reading_losses: Sequence[str]) -> None:
        previous_work = self._work()
        steps, lost_steps = working_steps(loaded.table, previous.steps)
        self.use(Dataset.of(source, loaded, steps))
        self.losses = [*reading_losses, *lost_steps, *self.losses]
        is_carried = {
            "the steps listed below": bool(steps),
            "the roles": any(self.roles.values()),
            "the settings": self.settings != Settings(),
            "the choice of methods": self.methods != DEFAULT_METHODS,
        }
        if parts := [part for part in is_carried if is_carried[part]]:
            self.carried = f"Carried over from {previous.source.name}: {', '.join(parts)}."
        if self.losses or source.simulated:
            self._put_aside(previous_work)

    def go_back(self) -> None:
        """Restore what was set aside. If another file of the user's is loaded, it is set aside in turn."""
        work = self.set_aside
        if work is None:
            return
        self.set_aside = None if self.borrowed else self._work()
        self.borrowed = work.borrowed
        self.roles = work.roles
        self.settings = work.settings
        self.methods = work.methods
        self.more_outcomes = work.more_outcomes
        self.last = work.last
        self.labels.remember(self.roles)
        self.use(work.dataset)
        self._cancel_stale_analysis()

    def reopen(self, saved: SavedRuns, source: Source) -> None:
        """Keep every run of the file, ready to be run, and take up its current one."""
        runs = self.runs.reopen(saved, source.data)
        for run in runs.values():
            self.labels.remember(vars(run.analysis.roles))
        self.restore(runs[saved.current])

    def restore(self, run: Run) -> None:
        """Take up a kept run's data and choices. Work on another file is set aside."""
        analysis = run.analysis
        more_outcomes = self.more_outcomes
        if self.dataset and self.dataset.source.sha256 != analysis.sha256:
            self._put_aside(self._work())
            more_outcomes = {}
        self.use(run.dataset, analysis.roles)
        with_roles = {name for _, name in analysis.roles.assignments()}
        self.more_outcomes = {
            name: level for name, level in more_outcomes.items() if name in run.dataset.table and name not in with_roles
        }
        self.settings = analysis.settings
        self.methods = methods_to_offer(analysis.methods, analysis.roles)
        self.borrowed = False
        self.last = run

    def collect(self) -> None:
        """Take in whatever the analysis job has finished."""
        self._follow_labels()
        batch = self.batch
        if batch is None:
            return
        while batch.answered:
            self.runs.count(batch.answered.popleft())
        while batch.arrived:
            run = self.runs.keep(batch.arrived.popleft())
            is_on_current_file = self.dataset and self.dataset.source.sha256 == run.analysis.sha256
            if is_on_current_file:
                self.last = self.last or run
                if run.analysis == self.analysis():  # its labels may have been edited meanwhile
                    self.runs.relabel(run.analysis.sha256, self.roles, edited=FIELDS)
            wanted = [self.analysis(), *(other.analysis for other in batch.runs)]
            self.runs.trim(spared=[kept for kept in self.runs.kept if kept.analysis in wanted])

    @property
    def current_run(self) -> Run | None:
        """The kept run of what is chosen now, if there is one."""
        return self.runs.find(self.analysis())

    @property
    def finished(self) -> Finished | None:
        """The result to show: that of what is chosen now, or else the last one shown, which is out of date.

        Asking for it records it as the last one shown.
        """
        self.last = self.current_run or self.last
        run = self.last
        if run is None or run.result is None or run not in self.runs.kept:
            return None
        return Finished(run.analysis, run.result)

    def suppose(self, supposition: Supposition | None) -> None:
        """Keep a supposition with the run that is shown, or with None take it back. It makes no new run.

        The run gets a new `Result`, so read `finished` again afterwards. An impossible one raises InputError.
        """
        run = self.current_run
        if run is None or run.result is None:
            return
        if supposition:
            run.result.suppose(**supposition.arguments)  # only to check it
        run.suppose(supposition)

    def rename(self, column: str, text: str, level: str | None = None) -> None:
        """Give a column, or one of its levels, a name for print in every run on this file. A blank takes it away."""
        assert self.dataset is not None
        if level is None:
            self.roles["labels"] = {**self.roles.get("labels", {}), column: text}
        else:
            by_column = self.roles.get("level_labels", {})
            self.roles["level_labels"] = {**by_column, column: {**by_column.get(column, {}), level: text}}
        self.runs.relabel(self.dataset.source.sha256, self.roles, edited=())

    @property
    def runs_tried(self) -> int:
        return self.runs.tried(self.dataset.source.sha256) if self.dataset else 0

    def saved_runs(self) -> SavedRuns:
        """Every kept run on the file of the one that is shown."""
        run = self.current_run or self.last
        assert run is not None
        return self.runs.saved(run)

    @property
    def has_roles(self) -> bool:
        return self.dataset is not None and all(self.roles.get(role) for role in REQUIRED_ROLES)

    def workspace(self) -> Workspace:
        """The checked study, with all that has been fitted to it. It raises InputError if the roles need mending."""
        assert self.dataset is not None
        self._follow_labels()
        roles = Roles(**self.roles)
        missing = self.settings.missing
        built = self._workspace
        if built is None or (built.dataset, built.roles, built.missing) != (self.dataset, roles, missing):
            study = build_study(self.dataset.table, roles, missing)
            built = _BuiltWorkspace(self.dataset, roles, missing, Workspace(study))
            self._workspace = built
        workspace = built.workspace
        labels_differ = vars(workspace.study.roles) != vars(roles)  # `==` on the roles themselves ignores those
        if labels_differ:
            workspace.study = replace(workspace.study, roles=roles)
        return workspace

    def drop_workspace(self) -> None:
        """Free the workspace's memory. Results do not need it, and it is built again when it is asked for."""
        self._workspace = None

    def analysis(self) -> SavedAnalysis | None:
        """What is chosen now, as everything that the numbers depend on. It is None until the roles are usable."""
        if self.dataset is None or not self.has_roles:
            return None
        self._follow_labels()
        try:
            roles = Roles(**self.roles)
        except InputError:
            return None
        return SavedAnalysis(
            file_name=self.dataset.source.name,
            sha256=self.dataset.source.sha256,
            simulated=self.dataset.source.simulated,
            options=self.dataset.loaded.options,
            steps=self.dataset.steps,
            roles=roles,
            settings=self.settings,
            methods=methods_to_run(self.methods, roles),
        )

    def further_analyses(self) -> list[SavedAnalysis]:
        """The same analysis for each further outcome. It raises InputError if one clashes with another role."""
        main = self.analysis()
        if main is None:
            return []
        further = []
        for outcome, level in self.more_outcomes.items():
            if outcome == main.roles.outcome:
                continue
            roles = for_outcome(main.roles, outcome, [main.roles.outcome])
            levels = dict(roles.counts_as_one)
            if level is not None:
                levels[outcome] = level
            roles = replace(roles, counts_as_one=levels, **self.labels.of("outcome", outcome))
            further.append(replace(main, roles=roles))
        return further

    def _follow_labels(self) -> None:
        """Give any names and units that she has edited to every kept run of that column."""
        edited = self.labels.follow(self.roles)
        if edited and self.dataset:
            self.runs.relabel(self.dataset.source.sha256, self.roles, edited)

    def _work(self) -> Work | None:
        """The present work, if it is worth going back to. Simulated data are not, since they can be made again."""
        if self.dataset is None or self.dataset.source.simulated:
            return None
        return Work(
            self.dataset, self.borrowed, dict(self.roles), self.settings, self.methods, self.more_outcomes, self.last
        )

    def _put_aside(self, work: Work | None) -> None:
        """Keep this work as the one to go back to, unless it is borrowed and would push out the user's own."""
        if work is None:
            return
        holds_her_own = self.set_aside is not None and not self.set_aside.borrowed
        if not (work.borrowed and holds_her_own):
            self.set_aside = work

    def _cancel_stale_analysis(self) -> None:
        """Stop an analysis job that is for data which have just been put away."""
        if ANALYSIS in self.jobs and self.jobs[ANALYSIS].key != self.analysis():
            self.jobs.pop(ANALYSIS).cancel()


def session() -> Session:
    return st.session_state.setdefault("session", Session())
