"""An analysis as a JSON file: everything but the data, which a digest identifies."""

import hashlib
import json
from dataclasses import asdict, dataclass, replace
from typing import Any, Self

import pandas as pd

from proxiv_core.errors import InputError
from proxiv_core.estimators.methods import choose_methods
from proxiv_core.settings import Settings, settings_from_dict, settings_to_dict
from proxiv_core.study import Roles
from proxiv_core.tables import Filter, Indicator, Loaded, ReadOptions, Step, load, prepare
from proxiv_core.version import __version__

FORMAT = "proxiv-analysis"
FORMAT_VERSION = 1
_STEPS: dict[str, type[Filter] | type[Indicator]] = {"filter": Filter, "indicator": Indicator}
_GUESSED = (("format",), ("encoding",), ("sheet",), ("header_row",), ("decimal", "thousands"))


def is_simulated_name(file_name: str) -> bool:
    """ProxIV names its simulated files this way, so they stay labelled when they are read again."""
    return file_name.startswith("simulated_")


def digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


@dataclass(frozen=True, kw_only=True)
class SavedAnalysis:
    file_name: str
    sha256: str
    simulated: bool
    options: ReadOptions
    steps: tuple[Step, ...]
    roles: Roles
    settings: Settings
    methods: tuple[str, ...]

    def read(self, data: bytes) -> Loaded:
        """The file as it was read, with the cautions that it gave then."""
        if digest(data) != self.sha256:
            raise InputError(
                f"This analysis was made with '{self.file_name}', and the data file given is not that file: "
                "their SHA-256 digests differ. Use the original, unchanged file."
            )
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

    def table(self, loaded: Loaded) -> pd.DataFrame:
        table = prepare(loaded.table, self.steps)
        table.attrs["simulated"] = self.simulated
        return table

    def provenance(self) -> list[str]:
        return [f"File: {self.file_name} (SHA-256 {self.sha256})", *(step.describe() for step in self.steps)]

    def to_json(self) -> str:
        header = {"format": FORMAT, "format_version": FORMAT_VERSION, "written_by": __version__}
        return json.dumps(header | self._content(), indent=2, ensure_ascii=False) + "\n"

    @classmethod
    def from_json(cls, text: str | bytes) -> Self:
        stored = _read_envelope(text)
        try:
            settings = settings_from_dict(stored["settings"])
            saved = cls(
                file_name=str(stored["data"]["file_name"]),
                sha256=str(stored["data"]["sha256"]),
                simulated=bool(stored["data"]["simulated"]),
                options=ReadOptions(**stored["reading"]),
                steps=tuple(_STEPS[kind](**fields) for step in stored["steps"] for kind, fields in step.items()),
                roles=Roles(**stored["roles"]),
                settings=settings,
                methods=choose_methods(stored["methods"], settings.folds),
            )
        except InputError as error:
            raise _damaged(str(error)) from error
        except (KeyError, TypeError, AttributeError) as error:
            raise _damaged(f"A part is missing or unknown ({error}).") from error
        # A lost field would otherwise fall back to its default, and change the numbers unnoticed.
        for section, content in json.loads(json.dumps(saved._content())).items():
            if stored[section] != content:
                raise _damaged(f"Its '{section}' section is incomplete or altered.")
        return saved

    def _guessing(self, data: bytes, names: list[str]) -> Loaded | None:
        """The file read with these options left open; None unless that arrives at the saved ones."""
        try:
            loaded = load(data, self.file_name, replace(self.options, **dict.fromkeys(names)))
        except InputError:
            return None
        return loaded if loaded.options == self.options else None

    def _content(self) -> dict[str, Any]:
        return {
            "data": {"file_name": self.file_name, "sha256": self.sha256, "simulated": self.simulated},
            "reading": asdict(self.options),
            "steps": [{type(step).__name__.lower(): asdict(step)} for step in self.steps],
            "roles": asdict(self.roles),
            "settings": settings_to_dict(self.settings),
            "methods": self.methods,
        }


def _read_envelope(text: str | bytes) -> dict[str, Any]:
    try:
        stored = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise _damaged("It is not valid JSON, and may have been cut off.") from error
    if not isinstance(stored, dict) or stored.get("format") != FORMAT:
        raise InputError("This is not a saved ProxIV analysis. Choose the JSON file that 'Save the analysis' gave.")
    version = stored.get("format_version")
    if type(version) is not int or version < 1:
        raise _damaged("It has no format version.")
    if version > FORMAT_VERSION:
        raise InputError(
            f"This analysis was saved by a newer ProxIV, in format {version}; this one reads up to format "
            f"{FORMAT_VERSION}. Upgrade ProxIV to open it."
        )
    return stored


def _damaged(cause: str) -> InputError:
    return InputError(f"The saved analysis is damaged. {cause} Use another copy, or save it again.")
