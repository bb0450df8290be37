"""One analysis, and a named set of them, as they are stored."""

import hashlib
import json
from collections.abc import Container, Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any, Self

import pandas as pd

from proxiv_core.errors import Caution, InputError, Remedy
from proxiv_core.estimators.methods import choose_methods
from proxiv_core.formatting import storable
from proxiv_core.inference.supposition import Supposition
from proxiv_core.saved.envelope import damaged, seal, unseal
from proxiv_core.settings import Settings, settings_from_dict, settings_to_dict
from proxiv_core.study import Roles, Study
from proxiv_core.tables import Filter, Indicator, Loaded, ReadOptions, Step, load, prepare

_STEPS: dict[str, type[Filter] | type[Indicator]] = {"filter": Filter, "indicator": Indicator}
# The reading options that a reader guesses and may warn about, in the groups in which it guesses them.
_GUESSED_OPTIONS = (("format",), ("encoding",), ("sheet",), ("header_row",), ("decimal", "thousands"))


def is_simulated_name(file_name: str) -> bool:
    """Whether a file is named as ProxIV names its simulated ones, which keeps them labelled when read again."""
    return file_name.startswith("simulated_")


def digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def unused_name(wanted: str, taken: Container[str]) -> str:
    """The wanted name; or, if it is taken, the first free one of "name (2)", "name (3)" and so on."""
    name = wanted
    number = 1
    while name in taken:
        number += 1
        name = f"{wanted} ({number})"
    return name


@dataclass(frozen=True, kw_only=True)
class SavedAnalysis:
    """Everything that an analysis's numbers depend on. Two that are equal give the same numbers.

    The last three fields do not count toward that equality.

    Attributes
    ----------
    codings
        The level that counted as 1 in each two-level column, once a run has recorded it. It is None for an analysis
        from format 1, which recorded none.
    supposition
        What the user supposed of noncompliers. Like a label, it changes only what is reported.
    changes
        Warnings on what came to mean something else, when an analysis from format 1 was opened. They are not stored.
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
        """A copy that records how this study coded its two-level columns."""
        return replace(self, codings={name: coding.one for name, coding in study.codings.items()})

    def check(self, data: bytes) -> None:
        """Raise InputError unless these are the bytes that were analysed."""
        if digest(data) != self.sha256:
            raise InputError(
                f"This analysis was made with '{self.file_name}', and the data file given is not that file: "
                "their SHA-256 digests differ.",
                code="other_data",
                remedy=Remedy("Use the original, unchanged file."),
            )

    def read(self, data: bytes) -> Loaded:
        """Read the file as it was read then, with the same warnings.

        A reader is silent about an option that it is given. So each option is left for it to guess again, wherever the
        guess comes out as the saved value.
        """
        self.check(data)
        all_options = [name for group in _GUESSED_OPTIONS for name in group]
        if loaded := self._read_guessing(data, all_options):
            return loaded
        loaded = load(data, self.file_name, self.options)
        guessed: list[str] = []
        for group in _GUESSED_OPTIONS:
            if all(getattr(self.options, name) is None for name in group):
                continue
            if with_guess := self._read_guessing(data, [*guessed, *group]):
                loaded = with_guess
                guessed += group
        return loaded

    def beside(self, path: Path) -> Path:
        """The path at which its data file is looked for, given the path of the saved analysis."""
        name = Path(self.file_name).name
        # A name that the locale cannot decode was stored in another form, so it is looked for in that form.
        if not name.isascii():
            with suppress(OSError):
                for neighbour in path.parent.iterdir():
                    if storable(neighbour.name) == name:
                        return neighbour
        return path.parent / name

    def table(self, loaded: Loaded) -> pd.DataFrame:
        """The table that is analysed: the file's, after the steps."""
        table = prepare(loaded.table, self.steps)
        table.attrs["simulated"] = self.simulated
        return table

    def provenance(self) -> list[str]:
        """Lines for a report on where the data came from."""
        return [f"File: {self.file_name} (SHA-256 {self.sha256})", *(step.describe() for step in self.steps)]

    def to_json(self) -> str:
        return SavedRuns({self.roles.outcome: self}, self.roles.outcome, tried=1).to_json()

    @staticmethod
    def from_json(text: str | bytes) -> "SavedAnalysis":
        """The file's current run."""
        return SavedRuns.from_json(text).run()

    def _read_guessing(self, data: bytes, names: list[str]) -> Loaded | None:
        """Read the file with these options left to be guessed. Return None unless the guesses are the saved values."""
        try:
            loaded = load(data, self.file_name, replace(self.options, **dict.fromkeys(names)))
        except InputError:
            return None
        return loaded if loaded.options == self.options else None


@dataclass(frozen=True)
class SavedRuns:
    """What one saved file holds: runs on one data file, by name. `tried` also counts the runs that were not kept."""

    runs: Mapping[str, SavedAnalysis]
    current: str
    tried: int

    def run(self, name: str | None = None) -> SavedAnalysis:
        """The run of this name, or by default the current one."""
        if name is not None and name not in self.runs:
            remedy = Remedy(f"Choose from {', '.join(map(repr, self.runs))}.")
            raise InputError(f"The saved analysis has no run named {name!r}.", code="no_such_run", remedy=remedy)
        return self.runs[self.current if name is None else name]

    def to_json(self) -> str:
        """The file's text. The current run stands at the top level, and `position` is its place among the others."""
        content = _as_stored(self.current, self.run())
        content["runs_tried"] = self.tried
        content["position"] = list(self.runs).index(self.current)
        content["other_runs"] = [_as_stored(name, run) for name, run in self.runs.items() if name != self.current]
        return seal(content)

    @classmethod
    def from_json(cls, text: str | bytes) -> Self:
        """Read a file of any released format, or raise InputError if it is damaged."""
        stored = unseal(text)
        try:
            entries = list(stored["other_runs"])
            tried = stored["runs_tried"]
            entries.insert(stored["position"], stored)
            runs = {str(entry["name"]): _from_stored(entry) for entry in entries}
        except InputError as error:
            raise damaged(str(error)) from error
        except (KeyError, TypeError, AttributeError, OverflowError) as error:
            raise damaged(f"A part is missing or unknown ({error}).") from error
        if len(runs) < len(entries):
            raise damaged("Two of its runs have the same name.")
        if len({run.sha256 for run in runs.values()}) > 1:
            raise damaged("Its runs are on different data files.")
        if type(tried) is not int or tried < len(runs):
            raise damaged("It counts fewer runs tried than it holds.")
        for entry, (name, run) in zip(entries, runs.items(), strict=True):
            _check_nothing_was_filled_in(entry, name, run)
        return cls(runs, stored["name"], tried)


def _check_nothing_was_filled_in(entry: dict[str, Any], name: str, run: SavedAnalysis) -> None:
    """Check that the run would be stored as it was read. A lost field would take its default and move numbers."""
    stored_again = json.loads(json.dumps(_as_stored(name, run)))
    for section, content in stored_again.items():
        if entry[section] != content:
            raise damaged(f"Its '{section}' section is incomplete or altered.")


def _as_stored(name: str, run: SavedAnalysis) -> dict[str, Any]:
    return {
        "name": name,
        "data": {"file_name": run.file_name, "sha256": run.sha256, "simulated": run.simulated},
        "reading": asdict(run.options),
        "steps": [{type(step).__name__.lower(): asdict(step)} for step in run.steps],
        "roles": asdict(run.roles),
        "settings": settings_to_dict(run.settings),
        "methods": run.methods,
        "codings": run.codings,
        "supposition": run.supposition.arguments if run.supposition else None,
    }


def _from_stored(entry: dict[str, Any]) -> SavedAnalysis:
    roles = Roles(**entry["roles"])
    settings = settings_from_dict(entry["settings"])
    codings = entry["codings"]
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
