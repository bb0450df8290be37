"""What one browser tab is working on. Nothing here is shared between tabs."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import streamlit as st

from proxiv_core.errors import InputError
from proxiv_core.estimators.methods import DEFAULT_METHODS
from proxiv_core.fitting.workspace import Workspace
from proxiv_core.inference.supposition import Supposition
from proxiv_core.result import Result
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
from proxiv_ui.runs import Batch, Run, Runs

ANALYSIS = "Results"
REQUIRED_ROLES = tuple(role.field for role in ROLES.values() if role.is_required)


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
    """`roles` holds Roles' fields as far as they are chosen. `unread` is an upload that could not be read.

    `borrowed` data came from an example or another page. `carried` and `losses` say what the last change
    of data did with the choices made before it. `more_outcomes` maps each further outcome to the level that
    counts as 1, if one was picked. `last` is the run that was last shown.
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
    _workspace: tuple[Dataset, Roles, str, Workspace] | None = None

    def key(self, name: str) -> str:
        """A widget's key. Widgets start afresh from the session whenever `refresh_widgets` is called."""
        return f"{name}_{self.revision}"

    def refresh_widgets(self) -> None:
        self.revision += 1

    def clear(self) -> None:
        for job in list(self.jobs.values()):
            job.cancel()
        vars(self).update(vars(Session(revision=self.revision + 1)))

    @property
    def has_work(self) -> bool:
        return bool(self.dataset or self.unread or self.runs.kept or self.jobs or self.simulations)

    def use(self, dataset: Dataset, roles: Roles | None = None) -> None:
        """Without `roles`, those already chosen stay wherever their columns still exist."""
        self.roles, self.losses = surviving_roles(vars(roles) if roles else self.roles, set(dataset.table.columns))
        self.more_outcomes = {
            name: one for name, one in self.more_outcomes.items() if name in dataset.table and not roles
        }
        self.dataset = dataset
        self.unread = None
        self.carried = ""
        if roles:
            self.labels.remember(self.roles)
        self.refresh_widgets()

    def borrow(self, dataset: Dataset, roles: Roles) -> None:
        """Load an example, or another page's data, with a way back."""
        self._put_aside(self._work())
        self.use(dataset, roles)
        self.borrowed = True

    def receive(self, source: Source, loaded: Loaded, losses: Sequence[str] = ()) -> None:
        """Load the user's file. Choices made for their last one carry over, but not those tried on an example."""
        before, work = self.dataset, self._work()
        if before is None:
            self.use(Dataset.of(source, loaded))
        elif (self.borrowed or before.source.simulated) and not source.simulated:
            self._put_aside(work)
            self.roles, self.settings, self.methods, self.last = {}, Settings(), DEFAULT_METHODS, None
            self.more_outcomes, self.proxy_search, self.labels = {}, {}, Labels()
            self._drop_other_analysis()
            self.use(Dataset.of(source, loaded))
            self.carried = f"Steps, roles, settings and methods start afresh: none come from {before.source.name}."
        else:
            steps, lost_steps = working_steps(loaded.table, before.steps)
            self.use(Dataset.of(source, loaded, steps))
            self.losses = [*losses, *lost_steps, *self.losses]
            kept = {
                "the steps listed below": steps,
                "the roles": any(self.roles.values()),
                "the settings": self.settings != Settings(),
                "the choice of methods": self.methods != DEFAULT_METHODS,
            }
            if parts := [part for part, is_kept in kept.items() if is_kept]:
                self.carried = f"Carried over from {before.source.name}: {', '.join(parts)}."
            if self.losses or source.simulated:
                self._put_aside(work)
        self.borrowed = False

    def go_back(self) -> None:
        """Restore what was set aside. Another file of the user's takes its place there."""
        if (work := self.set_aside) is None:
            return
        self.set_aside = None if self.borrowed else self._work()
        self.roles, self.settings, self.methods = work.roles, work.settings, work.methods
        self.borrowed, self.more_outcomes, self.last = work.borrowed, work.more_outcomes, work.last
        self.labels.remember(self.roles)
        self.use(work.dataset)
        self._drop_other_analysis()

    def reopen(self, saved: SavedRuns, source: Source) -> None:
        """Keep every run of the file, ready to be run, and take up its current one."""
        runs = self.runs.reopen(saved, source.data)
        for run in runs.values():
            self.labels.remember(vars(run.analysis.roles))
        self.restore(runs[saved.current])

    def restore(self, run: Run) -> None:
        """Take up a kept run's data and choices. Work on another file is set aside."""
        outcomes = self.more_outcomes
        if self.dataset and self.dataset.source.sha256 != run.analysis.sha256:
            self._put_aside(self._work())
            outcomes = {}
        self.use(run.dataset, run.analysis.roles)
        taken = {name for _, name in run.analysis.roles.assignments()}
        self.more_outcomes = {
            name: one for name, one in outcomes.items() if name in run.dataset.table and name not in taken
        }
        self.settings, self.methods = run.analysis.settings, methods_to_offer(run.analysis.methods, run.analysis.roles)
        self.borrowed, self.last = False, run

    def collect(self) -> None:
        """Take in whatever the analysis job has finished."""
        self._follow_labels()
        if (batch := self.batch) is None:
            return
        while batch.answered:
            self.runs.count(batch.answered.popleft())  # an answer that was seen was tried, even if then cancelled
        while batch.arrived:
            run = self.runs.keep(batch.arrived.popleft())
            if self.dataset and self.dataset.source.sha256 == run.analysis.sha256:
                self.last = self.last or run
                if run.analysis == self.analysis():  # its labels may have been edited meanwhile
                    self.runs.relabel(run.analysis.sha256, self.roles, FIELDS)
            wanted = [self.analysis(), *(other.analysis for other in batch.runs)]
            self.runs.trim(spared=[kept for kept in self.runs.kept if kept.analysis in wanted])

    @property
    def finished(self) -> tuple[SavedAnalysis, Result] | None:
        """The run of what is chosen now, if one is kept; or else the last one shown, which is out of date."""
        run = self.last = self.runs.find(self.analysis()) or self.last
        return (run.analysis, run.result) if run and run.result and run in self.runs.kept else None

    def suppose(self, supposition: Supposition | None) -> None:
        """Keep it with the run that is shown, or with None take it back. It makes no new run.

        The run gets a new `Result`, so read `finished` again afterwards. Raises InputError if it cannot be so.
        """
        run = self.runs.find(self.analysis())
        if run is None or run.result is None:
            return
        if supposition:
            run.result.suppose(**supposition.arguments)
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
        run = self.runs.find(self.analysis()) or self.last
        assert run is not None
        return self.runs.saved(run)

    @property
    def has_roles(self) -> bool:
        return self.dataset is not None and all(self.roles.get(role) for role in REQUIRED_ROLES)

    def workspace(self) -> Workspace:
        """The checked study, and all that has been fitted to it. Raises InputError."""
        assert self.dataset is not None
        self._follow_labels()
        roles, missing = Roles(**self.roles), self.settings.missing
        if (built := self._workspace) is None or built[:3] != (self.dataset, roles, missing):
            built = self.dataset, roles, missing, Workspace(build_study(self.dataset.table, roles, missing))
        self._workspace, workspace = built, built[3]
        if vars(workspace.study.roles) != vars(roles):  # only in their labels
            workspace.study = replace(workspace.study, roles=roles)
        return workspace

    def drop_workspace(self) -> None:
        """Results do not need it, and it is built again when asked for."""
        self._workspace = None

    def analysis(self) -> SavedAnalysis | None:
        """Everything that the numbers depend on; None while the roles are incomplete or clash."""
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
        """One for each further outcome. Raises InputError."""
        if (first := self.analysis()) is None:
            return []
        further = []
        for name, level in self.more_outcomes.items():
            if name != first.roles.outcome:
                roles = for_outcome(first.roles, name, [first.roles.outcome])
                levels = {**roles.counts_as_one, **({} if level is None else {name: level})}
                further.append(
                    replace(first, roles=replace(roles, counts_as_one=levels, **self.labels.of("outcome", name)))
                )
        return further

    def _follow_labels(self) -> None:
        """Edited names and units reach every kept run of that column."""
        if (edited := self.labels.follow(self.roles)) and self.dataset:
            self.runs.relabel(self.dataset.source.sha256, self.roles, edited)

    def _work(self) -> Work | None:
        if self.dataset is None or self.dataset.source.simulated:
            return None
        return Work(
            self.dataset, self.borrowed, dict(self.roles), self.settings, self.methods, self.more_outcomes, self.last
        )

    def _put_aside(self, work: Work | None) -> None:
        """Borrowed data never push out the user's own."""
        if work and (not work.borrowed or self.set_aside is None or self.set_aside.borrowed):
            self.set_aside = work

    def _drop_other_analysis(self) -> None:
        """It was for data that have been put away."""
        if ANALYSIS in self.jobs and self.jobs[ANALYSIS].key != self.analysis():
            self.jobs.pop(ANALYSIS).cancel()


def session() -> Session:
    return st.session_state.setdefault("session", Session())
