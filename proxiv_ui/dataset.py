"""A data file in the app: its bytes, and the table made from them."""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from proxiv_core.examples.studies import RealStudy
from proxiv_core.saved import digest
from proxiv_core.simulation.world import World
from proxiv_core.study import Roles
from proxiv_core.study.choices import fitting_columns
from proxiv_core.tables import Loaded, Step, describe_columns, load, prepare


@dataclass(frozen=True)
class Simulated:
    """What is known of a simulated table: its story in a line, and the truth for these `roles`.

    `effects` holds the true ATE, and the true LATE if that is known. `world` made the table, if one did.
    """

    story: str
    roles: Roles
    effects: tuple[float, ...]
    world: World | None = None


@dataclass(frozen=True, eq=False)
class Source:
    """A data file's bytes, which an upload widget would lose on a page switch.

    `study` is set for one of the real studies that ProxIV offers, and `known` for a simulation whose truth is known.
    """

    name: str
    data: bytes
    simulated: bool = False
    study: RealStudy | None = None
    known: Simulated | None = None

    @cached_property
    def sha256(self) -> str:
        return digest(self.data)


@dataclass(frozen=True, eq=False)
class Dataset:
    """A source as read and prepared. It cannot be changed, so a file that fails to load replaces nothing."""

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
    def read(cls, source: Source) -> "Dataset":
        options = source.study.options if source.study else None
        return cls.of(source, load(source.data, source.name, options))

    def truth_for(self, roles: Roles) -> Simulated | None:
        """What is known of a simulated table, provided that these roles ask the question whose answer is known."""
        known = self.source.known
        if known is None or self.steps:
            return None
        question = ("outcome", "treatment", "instrument", "weights")
        asks_the_same = all(getattr(roles, role) == getattr(known.roles, role) for role in question)
        reverses_a_coding = any(str(level) not in ("1", "1.0") for level in roles.counts_as_one.values())
        return known if asks_the_same and not reverses_a_coding else None

    @cached_property
    def columns(self) -> pd.DataFrame:
        """A row on each column, for the Data page."""
        return describe_columns(self.table)

    @cached_property
    def day_columns(self) -> list[str]:
        """The columns of dates that have no times of day."""
        dates = self.table.select_dtypes("datetime")
        return [name for name, column in dates.items() if column.dt.normalize().equals(column)]

    @cached_property
    def fitting(self) -> dict[str, list[str]]:
        """The columns that could fill each kind of role, such as "binary" or "measurement"."""
        return fitting_columns(self.table)
