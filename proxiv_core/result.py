"""What an analysis found."""

from dataclasses import dataclass, field, replace

import pandas as pd

from proxiv_core.diagnostics import Diagnostics
from proxiv_core.errors import Caution
from proxiv_core.fitting.inference import Estimate
from proxiv_core.settings import Settings
from proxiv_core.study import Roles, Study
from proxiv_core.study.words import Words


@dataclass(frozen=True, eq=False)
class Result:
    """`estimates` has a row a method, and `notes` says why any figure in it is missing.

    `gap` is the headline ATE less the Wald LATE. `splits` holds each method's estimate from each split.
    `study` is the checked data behind it, for ProxIV's own figures and pages; it is not public.
    """

    estimates: pd.DataFrame
    notes: dict[str, str]
    warnings: tuple[Caution, ...]
    gap: Estimate
    diagnostics: Diagnostics = field(repr=False)
    splits: pd.DataFrame = field(repr=False)
    settings: Settings = field(repr=False)
    study: Study = field(repr=False)

    @property
    def n_used(self) -> int:
        return self.study.n

    @property
    def roles(self) -> Roles:
        return self.study.roles

    @property
    def words(self) -> Words:
        return Words.of(self.study)


def relabelled(result: Result, roles: Roles) -> Result:
    """The same numbers, under the labels and unit of roles that are otherwise equal."""
    assert roles == result.roles
    return replace(result, study=replace(result.study, roles=roles))
