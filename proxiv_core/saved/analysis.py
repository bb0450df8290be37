"""One analysis, and a named set of them, as they are stored."""

import hashlib
import json
from collections.abc import Container, Mapping
from dataclasses import asdict, dataclass, field, replace
from itertools import count
from pathlib import Path
from typing import Any, Self

import pandas as pd

from proxiv_core.errors import Caution, InputError, Remedy
from proxiv_core.estimators.methods import choose_methods
from proxiv_core.inference.supposition import Supposition
from proxiv_core.saved.envelope import damaged, seal, unseal
from proxiv_core.settings import Settings, settings_from_dict, settings_to_dict
from proxiv_core.study import Roles, Study
from proxiv_core.tables import Filter, Indicator, Loaded, ReadOptions, Step, load, prepare

_STEPS: dict[str, type[Filter] | type[Indicator]] = {"filter": Filter, "indicator": Indicator}
_GUESSED = (("format",), ("encoding",), ("sheet",), ("header_row",), ("decimal", "thousands"))


def is_simulated_name(file_name: str) -> bool:
    """ProxIV names its simulated files this way, so they stay labelled when they are read again."""
    return file_name.startswith("simulated_")


def digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def unused_name(wanted: str, taken: Container[str]) -> str:
    names = (wanted if number == 1 else f"{wanted} ({number})" for number in count(1))
    return next(name for name in names if name not in taken)


@dataclass(frozen=True, kw_only=True)
class SavedAnalysis:
    """`codings` holds the level that counted as 1 in each two-level column, once a run has recorded it.

    It is None for an analysis from format 1, which recorded none. `changes` says what came to mean something
    else when such an analysis was opened; it is not stored. A `supposition`, like a label, makes no other analysis.
    """

    file_name: str
    sha256: str
    simulated: bool
    options: ReadOptions
    steps: tuple[Step, ...]
    roles: Roles
    settings: Settings
    methods: tuple[str, ...]
    codings: Mapping[str, str] | None = field(default_factory=dict, compare=False)
    supposition: Supposition | None = field(default=None, compare=False)
    changes: tuple[Caution, ...] = field(default=(), compare=False)

    def as_run_on(self, study: Study) -> Self:
        return replace(self, codings={name: coding.one for name, coding in study.codings.items()})

    def check(self, data: bytes) -> None:
        if digest(data) != self.sha256:
            raise InputError(
                f"This analysis was made with '{self.file_name}', and the data file given is not that file: "
                "their SHA-256 digests differ.",
                code="other_data",
                remedy=Remedy("Use the original, unchanged file."),
            )

    def read(self, data: bytes) -> Loaded:
        """The file as it was read, with the cautions that it gave then."""
        self.check(data)
        # A reader is silent about an option that it is given, so each guess is made again where it comes out the same.
        if loaded := self._guessing(data, [name for names in _GUESSED for name in names]):
            return loaded
        loaded = load(data, self.file_name, self.options)
        guessed: list[str] = []
        for names in _GUESSED:
            if any(getattr(self.options, name) is not None for name in names) and (
                again := self._guessing(data, [*guessed, *names])
            ):
                loaded, guessed = again, [*guessed, *names]
        return loaded

    def beside(self, path: Path) -> Path:
        """Where its data are looked for, given the saved file's own path."""
        return path.parent / Path(self.file_name).name

    def table(self, loaded: Loaded) -> pd.DataFrame:
        table = prepare(loaded.table, self.steps)
        table.attrs["simulated"] = self.simulated
        return table

    def provenance(self) -> list[str]:
        return [f"File: {self.file_name} (SHA-256 {self.sha256})", *(step.describe() for step in self.steps)]

    def to_json(self) -> str:
        return SavedRuns({self.roles.outcome: self}, self.roles.outcome, tried=1).to_json()

    @staticmethod
    def from_json(text: str | bytes) -> "SavedAnalysis":
        """The file's current run."""
        return SavedRuns.from_json(text).run()

    def _guessing(self, data: bytes, names: list[str]) -> Loaded | None:
        """The file read with these options left open; None unless that arrives at the saved ones."""
        try:
            loaded = load(data, self.file_name, replace(self.options, **dict.fromkeys(names)))
        except InputError:
            return None
        return loaded if loaded.options == self.options else None


@dataclass(frozen=True)
class SavedRuns:
    """Runs on one data file, by name. `tried` also counts those that were not kept."""

    runs: Mapping[str, SavedAnalysis]
    current: str
    tried: int

    def run(self, name: str | None = None) -> SavedAnalysis:
        if name is not None and name not in self.runs:
            remedy = Remedy(f"Choose from {', '.join(map(repr, self.runs))}.")
            raise InputError(f"The saved analysis has no run named {name!r}.", code="no_such_run", remedy=remedy)
        return self.runs[self.current if name is None else name]

    def to_json(self) -> str:
        """The current run stands at the top, where a file of one run has it."""
        others = [_content(name, run) for name, run in self.runs.items() if name != self.current]
        place = {"runs_tried": self.tried, "position": list(self.runs).index(self.current), "other_runs": others}
        return seal(_content(self.current, self.run()) | place)

    @classmethod
    def from_json(cls, text: str | bytes) -> Self:
        stored = unseal(text)
        try:
            entries, tried = [*stored["other_runs"]], stored["runs_tried"]
            entries.insert(stored["position"], stored)
            runs = {str(entry["name"]): _analysis(entry) for entry in entries}
        except InputError as error:
            raise damaged(str(error)) from error
        except (KeyError, TypeError, AttributeError, OverflowError) as error:
            raise damaged(f"A part is missing or unknown ({error}).") from error
        if len(runs) < len(entries):
            raise damaged("Two of its runs have one name.")
        if len({run.sha256 for run in runs.values()}) > 1:
            raise damaged("Its runs are on different data files.")
        if type(tried) is not int or tried < len(runs):
            raise damaged("It counts fewer runs tried than it holds.")
        # A lost field would otherwise fall back to its default, and change the numbers unnoticed.
        for entry, (name, run) in zip(entries, runs.items(), strict=True):
            for section, content in json.loads(json.dumps(_content(name, run))).items():
                if entry[section] != content:
                    raise damaged(f"Its '{section}' section is incomplete or altered.")
        return cls(runs, stored["name"], tried)


def _content(name: str, run: SavedAnalysis) -> dict[str, Any]:
    return {
        "name": name,
        "data": {"file_name": run.file_name, "sha256": run.sha256, "simulated": run.simulated},
        "reading": asdict(run.options),
        "steps": [{type(step).__name__.lower(): asdict(step)} for step in run.steps],
        "roles": asdict(run.roles),
        "settings": settings_to_dict(run.settings),
        "methods": run.methods,
        "codings": run.codings,
        "supposition": run.supposition and run.supposition.arguments,
    }


def _analysis(entry: dict[str, Any]) -> SavedAnalysis:
    roles, settings, codings = Roles(**entry["roles"]), settings_from_dict(entry["settings"]), entry["codings"]
    return SavedAnalysis(
        file_name=str(entry["data"]["file_name"]),
        sha256=str(entry["data"]["sha256"]),
        simulated=bool(entry["data"]["simulated"]),
        options=ReadOptions(**entry["reading"]),
        steps=tuple(_STEPS[kind](**fields) for step in entry["steps"] for kind, fields in step.items()),
        roles=roles,
        settings=settings,
        methods=choose_methods(entry["methods"], settings.folds, bool(roles.treatment_proxies)),
        codings=None if codings is None else {column: str(level) for column, level in codings.items()},
        supposition=None if entry["supposition"] is None else Supposition.of(**entry["supposition"]),
    )
