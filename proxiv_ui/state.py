"""What one browser tab is working on. Nothing here is shared between tabs."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import streamlit as st

from proxiv_core.errors import InputError
from proxiv_core.estimators.methods import choose_methods
from proxiv_core.fitting.workspace import Workspace
from proxiv_core.result import Result
from proxiv_core.saved import SavedAnalysis
from proxiv_core.settings import Settings
from proxiv_core.simulation.experiments import Plan
from proxiv_core.simulation.outcome import Simulation
from proxiv_core.study import Roles, build_study
from proxiv_core.tables import Loaded
from proxiv_ui.carry_over import surviving_roles, working_steps
from proxiv_ui.dataset import Dataset, Source
from proxiv_ui.jobs import Job

ANALYSIS = "Results"
REQUIRED_ROLES = ("outcome", "treatment", "instrument")
_USUAL_METHODS = choose_methods(None, Settings().folds)


@dataclass(frozen=True, eq=False)
class Work:
    """A session's data and choices, kept while something else is loaded."""

    dataset: Dataset
    borrowed: bool
    roles: dict[str, Any]
    settings: Settings
    methods: tuple[str, ...]
    finished: tuple[SavedAnalysis, Result] | None


@dataclass
class Session:
    """`roles` holds Roles' fields as far as they are chosen. `unread` is an upload that could not be read.

    `borrowed` data came from an example or another page. `carried` and `losses` say what the last change
    of data did with the choices made before it.
    """

    dataset: Dataset | None = None
    borrowed: bool = False
    unread: tuple[Source, str] | None = None
    carried: str = ""
    losses: list[str] = field(default_factory=list)
    set_aside: Work | None = None
    roles: dict[str, Any] = field(default_factory=dict)
    settings: Settings = field(default_factory=Settings)
    methods: tuple[str, ...] = _USUAL_METHODS
    finished: tuple[SavedAnalysis, Result] | None = None
    jobs: dict[str, Job] = field(default_factory=dict)
    simulations: dict[Plan, Simulation] = field(default_factory=dict)
    revision: int = 0
    _workspace: tuple[Dataset, Roles, Workspace] | None = None

    def key(self, name: str) -> str:
        """A widget's key. Widgets start afresh from the session whenever `refresh_widgets` is called."""
        return f"{name}_{self.revision}"

    def refresh_widgets(self) -> None:
        self.revision += 1

    def use(self, dataset: Dataset, roles: Roles | None = None) -> None:
        """Without `roles`, those already chosen stay wherever their columns still exist."""
        self.roles, self.losses = surviving_roles(vars(roles) if roles else self.roles, set(dataset.table.columns))
        self.dataset, self.unread, self.carried = dataset, None, ""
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
            self.roles, self.settings, self.methods, self.finished = {}, Settings(), _USUAL_METHODS, None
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
                "the choice of methods": self.methods != _USUAL_METHODS,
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
        self.borrowed, self.finished = work.borrowed, work.finished
        self.use(work.dataset)
        self._drop_other_analysis()

    def reopen(self, saved: SavedAnalysis, source: Source) -> None:
        loaded = saved.read(source.data)
        self.use(Dataset.of(Source(saved.file_name, source.data, saved.simulated), loaded, saved.steps), saved.roles)
        self.settings, self.methods, self.borrowed = saved.settings, saved.methods, False

    @property
    def has_roles(self) -> bool:
        return self.dataset is not None and all(self.roles.get(role) for role in REQUIRED_ROLES)

    def workspace(self) -> Workspace:
        """The checked study, and all that has been fitted to it. Raises InputError."""
        assert self.dataset is not None
        roles = Roles(**self.roles)
        if self._workspace is None or self._workspace[:2] != (self.dataset, roles):
            self._workspace = self.dataset, roles, Workspace(build_study(self.dataset.table, roles))
        return self._workspace[2]

    def analysis(self) -> SavedAnalysis | None:
        """Everything that the numbers depend on; None while the roles are incomplete or clash."""
        if self.dataset is None or not self.has_roles:
            return None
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
            methods=self.methods,
        )

    def _work(self) -> Work | None:
        if self.dataset is None or self.dataset.source.simulated:
            return None
        return Work(self.dataset, self.borrowed, dict(self.roles), self.settings, self.methods, self.finished)

    def _put_aside(self, work: Work | None) -> None:
        """Borrowed data never push out the user's own."""
        if work and (not work.borrowed or self.set_aside is None or self.set_aside.borrowed):
            self.set_aside = work

    def _drop_other_analysis(self) -> None:
        """Its result would otherwise be collected in place of `finished`."""
        if ANALYSIS in self.jobs and self.jobs[ANALYSIS].key != self.analysis():
            self.jobs.pop(ANALYSIS).cancel()


def session() -> Session:
    return st.session_state.setdefault("session", Session())
