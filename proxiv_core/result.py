"""What an analysis found."""

from dataclasses import dataclass, field

import pandas as pd

from proxiv_core.diagnostics import Diagnostics
from proxiv_core.errors import Caution
from proxiv_core.estimators.inference import Estimate
from proxiv_core.settings import Settings
from proxiv_core.study import Roles, Study


@dataclass(frozen=True, eq=False)
class Result:
    """`estimates` has a row a method, and `notes` says why any figure in it is missing.

    `gap` is the headline ATE less the Wald LATE. `splits` holds each method's estimate from each split.
    """

    estimates: pd.DataFrame
    notes: dict[str, str]
    warnings: tuple[Caution, ...]
    gap: Estimate
    diagnostics: Diagnostics = field(repr=False)
    splits: pd.DataFrame = field(repr=False)
    settings: Settings = field(repr=False)
    _study: Study = field(repr=False)

    @property
    def n_used(self) -> int:
        return self._study.n

    @property
    def roles(self) -> Roles:
        return self._study.roles
