"""What one browser tab is working on. Nothing here is shared between tabs."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import pandas as pd
import streamlit as st

from proxiv_core.errors import InputError
from proxiv_core.estimators.methods import METHODS
from proxiv_core.estimators.workspace import Workspace
from proxiv_core.result import Result
from proxiv_core.saved import SavedAnalysis, digest
from proxiv_core.settings import Settings
from proxiv_core.study import Roles, build_study
from proxiv_core.study.choices import fitting_columns
from proxiv_core.tables import Loaded, ReadOptions, Step, describe_columns, load, prepare
from proxiv_ui.jobs import Job

REQUIRED_ROLES = ("outcome", "treatment", "instrument", "treatment_proxies", "outcome_proxies")


@dataclass(frozen=True, eq=False)
class Source:
    """A data file's bytes, which an upload widget would lose on a page switch."""

    name: str
    data: bytes
    simulated: bool = False

    @cached_property
    def sha256(self) -> str:
        return digest(self.data)


@dataclass(frozen=True, eq=False)
class Dataset:
    """A source as read and prepared. Making one fails before anything current is replaced."""

    source: Source
    loaded: Loaded
    steps: tuple[Step, ...]
    table: pd.DataFrame

    @classmethod
    def of(cls, source: Source, loaded: Loaded, steps: tuple[Step, ...] = ()) -> "Dataset":
        table = prepare(loaded.table, steps)
        table.attrs["simulated"] = source.simulated
        return cls(source, loaded, steps, table)

    @classmethod
    def read(cls, source: Source, options: ReadOptions | None = None, steps: tuple[Step, ...] = ()) -> "Dataset":
        return cls.of(source, load(source.data, source.name, options), steps)

    @cached_property
    def columns(self) -> pd.DataFrame:
        return describe_columns(self.table)

    @cached_property
    def fitting(self) -> dict[str, list[str]]:
        return fitting_columns(self.table)


@dataclass
class Session:
    """`roles` holds Roles' fields as far as they are chosen. `unread` is an upload that could not be read."""

    dataset: Dataset | None = None
    unread: tuple[Source, str] | None = None
    roles: dict[str, Any] = field(default_factory=dict)
    settings: Settings = field(default_factory=Settings)
    methods: tuple[str, ...] = tuple(METHODS)
    finished: tuple[SavedAnalysis, Result] | None = None
    jobs: dict[str, Job] = field(default_factory=dict)
    revision: int = 0
    _workspace: tuple[Dataset, Roles, Workspace] | None = None

    def key(self, name: str) -> str:
        """A widget's key. Widgets start afresh from the session whenever `refresh_widgets` is called."""
        return f"{name}_{self.revision}"

    def refresh_widgets(self) -> None:
        self.revision += 1

    def use(self, dataset: Dataset, roles: Roles | None = None) -> None:
        """Without `roles`, those already chosen stay wherever their columns still exist."""
        self.roles = dict(vars(roles)) if roles else _surviving(self.roles, set(dataset.table.columns))
        self.dataset, self.unread = dataset, None
        self.refresh_widgets()

    def reopen(self, saved: SavedAnalysis, source: Source) -> None:
        saved.check_data(source.data)
        source = Source(saved.file_name, source.data, saved.simulated)
        self.use(Dataset.read(source, saved.options, saved.steps), saved.roles)
        self.settings, self.methods = saved.settings, saved.methods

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


def session() -> Session:
    return st.session_state.setdefault("session", Session())


def _surviving(roles: dict[str, Any], columns: set[str]) -> dict[str, Any]:
    kept: dict[str, Any] = {}
    for role, value in roles.items():
        if isinstance(value, Mapping):
            kept[role] = {name: level for name, level in value.items() if name in columns}
        elif isinstance(value, list | tuple):
            kept[role] = [name for name in value if name in columns]
        elif not isinstance(value, str) or value in columns:
            kept[role] = value
    return kept
