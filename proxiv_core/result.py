"""What an analysis found."""

from dataclasses import dataclass, replace
from functools import cached_property

import pandas as pd

from proxiv_core import printing
from proxiv_core.diagnostics import Diagnostics
from proxiv_core.diagnostics.answer import Answer, decide
from proxiv_core.diagnostics.bounds import Bounds
from proxiv_core.diagnostics.ladder import Rung, ladder
from proxiv_core.errors import Caution
from proxiv_core.fitting.inference import Estimate
from proxiv_core.settings import Settings
from proxiv_core.study import Roles, Study
from proxiv_core.study.words import Words


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """`answer` is what may be claimed. `estimates` has a row a method, and `notes` says why any figure is missing.

    `splits` holds each method's estimate from each split. `study` is the checked data behind it, for ProxIV's own
    figures and pages; it is not public.
    """

    estimates: pd.DataFrame
    notes: dict[str, str]
    warnings: tuple[Caution, ...]
    diagnostics: Diagnostics
    splits: pd.DataFrame
    n_splits: int
    settings: Settings
    study: Study

    @cached_property
    def answer(self) -> Answer:
        return decide(self.study, self.diagnostics, self.warnings)

    @property
    def ladder(self) -> tuple[Rung, ...]:
        return ladder(self.study, self.diagnostics, self.answer)

    @property
    def late(self) -> Estimate:
        return self.diagnostics.figures.late

    @property
    def proximal(self) -> Estimate | None:
        """`piv`, whether or not the answer stands by it."""
        return self.diagnostics.figures.proximal

    @property
    def gap(self) -> Estimate | None:
        """`piv` less `wald`."""
        return self.diagnostics.figures.gap

    @property
    def bounds(self) -> Bounds:
        return self.diagnostics.figures.bounds

    @property
    def intention_to_treat(self) -> Estimate:
        return self.diagnostics.figures.intention_to_treat

    @property
    def control_mean(self) -> Estimate:
        return self.diagnostics.figures.control_mean

    @property
    def break_even(self) -> Estimate | None:
        """The noncompliers' effect at which everyone's would be zero."""
        return self.diagnostics.figures.break_even

    @property
    def n_used(self) -> int:
        return self.study.n_used

    @property
    def roles(self) -> Roles:
        return self.study.roles

    @property
    def words(self) -> Words:
        return Words.of(self.study)

    def __repr__(self) -> str:
        return printing.as_text(self)

    def _repr_html_(self) -> str:
        return printing.as_html(self)


def relabelled(result: Result, roles: Roles) -> Result:
    """The same numbers, under the labels and unit of roles that are otherwise equal."""
    assert roles == result.roles
    return replace(result, study=replace(result.study, roles=roles))
