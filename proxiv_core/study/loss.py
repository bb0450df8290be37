"""Who was lost: people who were assigned, but lack the outcome, the treatment or a proxy."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from proxiv_core.errors import Caution, Remedy
from proxiv_core.study.association import Association, associations, strongest
from proxiv_core.study.columns import Column
from proxiv_core.study.study import Study, Variable
from proxiv_core.wording import plain, plain_p

ADJUST = Remedy(
    'Settings(missing="adjust") keeps them, if they are missing at random given what was recorded.',
    "Choose to adjust for missing values, which keeps them if they are missing at random given what was recorded.",
    "--missing adjust keeps them, if they are missing at random given what was recorded.",
)
_LEVEL = 0.02
_NEGLIGIBLE = 0.02  # a share of people so small that their loss can hardly matter
_FEWEST_OF_A_KIND = 30


@dataclass(frozen=True, eq=False)
class Loss:
    """`cohort` is everyone who could have been recorded, with no proxies, and placeholders for lost values.

    The arrays are by its rows, and `kept` marks those that the study holds.
    """

    cohort: Study
    proxies: tuple[Variable, ...]
    has_outcome: np.ndarray
    has_treatment: np.ndarray
    kept: np.ndarray
    is_adjusted: bool

    @cached_property
    def gaps(self) -> dict[str, np.ndarray]:
        """The rows that lack each column, for the columns that have gaps."""
        roles = self.cohort.roles
        gaps = {roles.outcome: ~self.has_outcome, roles.treatment: ~self.has_treatment}
        gaps |= {proxy.name: proxy.missing for proxy in self.proxies}
        return {name: rows for name, rows in gaps.items() if rows.any()}

    @property
    def incomplete_columns(self) -> str:
        return " or ".join(f"'{name}'" for name in self.gaps if name != self.cohort.roles.outcome)

    def always_recorded(self) -> list[Variable]:
        """What can stand beside the covariates in explaining why a proxy or the treatment is missing."""
        return [variable for variable in self._measured[::-1] if variable.name not in self.gaps]

    @cached_property
    def differences(self) -> dict[str, list[Association]]:
        """For each column with gaps, how those who lack it differ in everything else."""
        cohort = self.cohort
        others = [Variable(cohort.roles.instrument, cohort.instrument), *self._measured, *cohort.covariates]
        others += cohort.design_variables
        return {
            name: associations(cohort, rows, (other for other in others if other.name != name))
            for name, rows in self.gaps.items()
        }

    def warnings(self) -> list[Caution]:
        if self.is_adjusted:
            listed = ", ".join(f"'{name}' ({rows.sum():,} rows)" for name, rows in self.gaps.items())
            message = (
                f"Gaps in {listed} are adjusted for. That assumes that they are missing at random, given what was "
                "recorded, which no data can confirm. The bounds do not assume it."
            )
            return [Caution("missing_adjusted", message, "note")]
        sizeable = [name for name, rows in self.gaps.items() if rows.mean() >= _NEGLIGIBLE]
        tests = [(*strongest(self.differences[name]), name) for name in sizeable]
        found, p_value, name = min(tests, key=lambda test: test[1], default=(None, 1.0, ""))
        if found is None or (p_value := p_value * len(tests)) >= _LEVEL:
            return []
        rows, assigned = self.gaps[name], self.cohort.instrument == 1
        cause = (
            f"'{name}' is missing for {rows[assigned].mean():.0%} of the assigned and {rows[~assigned].mean():.0%} of "
            f"the others, and not by chance: '{found.term}' averages {plain(found.with_event)} where it is missing, "
            f"against {plain(found.without_event)} ({plain_p(p_value)}). Leaving those people out can bias the "
            "estimates."
        )
        return [
            Caution("selective_loss", cause, "serious", ADJUST, gist=f"the people who lack '{name}' are not typical")
        ]

    @property
    def _measured(self) -> list[Variable]:
        cohort, roles = self.cohort, self.cohort.roles
        return [
            Variable(roles.outcome, np.where(self.has_outcome, cohort.outcome, np.nan)),
            Variable(roles.treatment, np.where(self.has_treatment, cohort.treatment, np.nan)),
            *self.proxies,
        ]


def never_recorded(gaps: dict[str, np.ndarray], groups: Sequence[Column]) -> tuple[np.ndarray, list[str]]:
    """The rows of kinds of people among whom some column is never recorded, and a phrase for each kind."""
    left_out, phrases = np.zeros(len(next(iter(gaps.values()))), dtype=bool), []
    for name, missing in gaps.items():
        for column in groups if missing.any() else ():
            for kind, rows in _empty_kinds(column, missing):
                if (rows & ~left_out).any():
                    phrases.append(f"{kind}, for whom '{name}' was never recorded")
                    left_out |= rows
    return left_out, phrases


def _empty_kinds(column: Column, missing: np.ndarray) -> Iterator[tuple[str, np.ndarray]]:
    """Levels, or ends of a number's range, with too many gaps in a row for chance."""
    known = ~column.missing
    found, position = np.unique(column.values[known], return_inverse=True)
    sizes, recorded = np.bincount(position), np.bincount(position, ~missing[known])
    if not recorded.any():
        return
    if missing[~known].all() and (~known).sum() >= 5 and missing[known].mean() ** (~known).sum() < 1e-4:
        yield f"those with no '{column.name}'", ~known
    elsewhere = 1 - recorded.sum() / sizes[recorded > 0].sum()
    is_empty = (recorded == 0) & (sizes >= 5) & (elsewhere**sizes < 1e-4 / len(found))
    for value in found[is_empty]:
        yield f"those whose '{column.name}' is {column.text(value)}", column.values == value
    if column.labels is not None:
        return
    order = np.argsort(column.values[known], kind="stable")
    for word, sign in (("below", 1), ("above", -1)):
        edge = found[recorded > 0][::sign][0]
        beyond = sign * column.values < sign * edge
        nearest = ~missing[known][order[::sign]][beyond.sum() :][:_FEWEST_OF_A_KIND]
        # Where recording only fades out, the next people along are seldom recorded either.
        if beyond.sum() >= _FEWEST_OF_A_KIND and (1 - nearest.mean()) ** beyond.sum() < 1e-4 and nearest.mean() > 0.3:
            yield f"those whose '{column.name}' is {word} {column.text(edge)}", beyond
