"""The data of one analysis, ready for fitting."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import ndtri

from proxiv_core.errors import Caution
from proxiv_core.study.binary import Coding
from proxiv_core.study.columns import Column
from proxiv_core.study.roles import Roles
from proxiv_core.study.variance import Calibration, Design

MISSING_LEVEL = "(missing)"
_LARGE_STRATUM = 20  # rows; the test of attrition looks at smaller strata only together, by their outcomes
_FEWEST_CONTROLS = 10  # centring m controls on their own mean hides a share 1/m of their variance


@dataclass(frozen=True, eq=False)
class Variable:
    """A proxy or covariate: numbers, or, where there are `levels`, positions in them."""

    name: str
    values: np.ndarray
    levels: tuple[str, ...] | None = None

    @property
    def missing(self) -> np.ndarray:
        if self.levels and self.levels[-1] == MISSING_LEVEL:
            return self.values == len(self.levels) - 1
        return np.isnan(self.values)

    def completed(self) -> list["Variable"]:
        """Itself; or, with missing values, itself filled in and an indicator of where."""
        missing = np.isnan(self.values)
        if not missing.any():
            return [self]
        # The mean, unlike a median between two ties, moves with a change of units and nothing else.
        filled = np.where(missing, self.values[~missing].mean(), self.values)
        indicator = Variable(self.name, missing.astype(np.int32), ("recorded", MISSING_LEVEL))
        return [Variable(self.name, filled), indicator]

    def ranked(self) -> "Variable":
        """A number as its normal scores, which no increasing transform can change; a category as it is."""
        if self.levels:
            return self
        known = ~self.missing
        _, position, counts = np.unique(self.values[known], return_inverse=True, return_counts=True)
        scores = np.full(len(known), np.nan)
        scores[known] = ndtri((np.cumsum(counts) - counts / 2) / known.sum())[position]
        return Variable(self.name, scores)

    def indicators(self) -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
        """(label, values, where known) for the number, or for each level that is worth a line in a table."""
        known = ~np.isnan(self.values)
        if self.levels is None:
            yield self.name, np.where(known, self.values, 0), known
            return
        counts = np.bincount(self.values)
        for code in [1] if len(counts) == 2 else np.flatnonzero(counts >= len(known) / 50):
            yield f"{self.name} = {self.levels[code]}", (self.values == code).astype(float), known


@dataclass(frozen=True, eq=False)
class Attrition:
    """Who was lost: people who were assigned, but lack the outcome, the treatment, a proxy or a value of the design.

    `cohort` is everyone who could have been recorded, with no proxies, and placeholders for lost values. The arrays
    are by its rows, and `kept` marks those that the study holds. `borrowed` marks, by column, the values that the
    cohort took from donors (see `donors.py`), and `has_design` the people whose whole design is their own.
    """

    cohort: "Study"
    proxies: tuple[Variable, ...]
    has_outcome: np.ndarray
    has_treatment: np.ndarray
    has_design: np.ndarray
    borrowed: dict[str, np.ndarray]
    kept: np.ndarray
    is_adjusted: bool

    @cached_property
    def measured(self) -> tuple[Variable, ...]:
        """The outcome, the treatment and the proxies, with their missing values."""
        cohort, roles = self.cohort, self.cohort.roles
        return (
            Variable(roles.outcome, np.where(self.has_outcome, cohort.outcome, np.nan)),
            Variable(roles.treatment, np.where(self.has_treatment, cohort.treatment, np.nan)),
            *self.proxies,
        )

    @cached_property
    def missing_rows(self) -> dict[str, np.ndarray]:
        """The rows that lack each column. One of the design is listed only if it alone makes someone incomplete."""
        found = {variable.name: rows for variable in self.measured if (rows := variable.missing).any()}
        is_complete = ~np.any([variable.missing for variable in self.measured], axis=0)
        return found | {name: rows for name, rows in self.borrowed.items() if (rows & is_complete).any()}

    @cached_property
    def has_chance(self) -> np.ndarray:
        """Whose assignment probability is their own. Without it, a person cannot be compared with the other arm."""
        roles = self.cohort.roles
        unknown = [rows for name, rows in self.borrowed.items() if name in (*roles.strata, roles.propensity)]
        return ~np.any(unknown, axis=0) if unknown else np.ones(self.cohort.n, dtype=bool)

    def is_own(self, name: str) -> np.ndarray:
        """The rows whose value of this column did not come from a donor."""
        return ~self.borrowed[name] if name in self.borrowed else np.ones(self.cohort.n, dtype=bool)


@dataclass(frozen=True, eq=False)
class Study:
    """Only the rows that are used. Weights average 1; strata and clusters are numbered from 0.

    `given_weights` are the column's own, before any assignment weights were divided out or any rows stood in for.
    `flow` counts the controls and the assigned at each stage, from the whole table on. `propensity` is the chance of
    having been assigned among these rows, which differs from a stated one if the arms lost unequal shares.
    `clusters_formed_later` says that people were assigned one by one, and only then treated in groups.
    `outcome_range` and `is_yes_or_no` describe the outcome as recorded. `cut_from` holds the rule behind any role
    that a step made from a dose or from several arms. `left_out` names the kinds of people who were never recorded.
    """

    roles: Roles
    outcome: np.ndarray
    treatment: np.ndarray
    instrument: np.ndarray
    treatment_proxies: tuple[Variable, ...]
    outcome_proxies: tuple[Variable, ...]
    covariates: tuple[Variable, ...]
    baseline: Variable | None
    placebos: tuple[Variable, ...]
    propensity: np.ndarray | None
    strata: np.ndarray | None
    clusters: np.ndarray | None
    weights: np.ndarray
    given_weights: np.ndarray
    has_whole_weights: bool
    row_labels: pd.Index
    dropped: dict[str, int]
    codings: dict[str, Coding]
    is_simulated: bool
    column_labels: dict[str, str]
    outcome_range: tuple[float, float]
    is_yes_or_no: bool
    cut_from: dict[str, str]
    warnings: tuple[Caution, ...] = ()
    stratum_columns: tuple[Column, ...] = ()
    clusters_formed_later: bool = False
    flow: dict[str, tuple[int, int]] = field(default_factory=dict)
    left_out: tuple[str, ...] = ()
    attrition: Attrition | None = None
    awaits_adjustment: bool = False
    shares_outcomes: bool = False  # as in `Design`
    calibration: Calibration | None = None

    def __post_init__(self) -> None:
        variables = (*self.treatment_proxies, *self.outcome_proxies, *self.covariates)
        for array in (*vars(self).values(), *(variable.values for variable in variables)):
            if isinstance(array, np.ndarray):
                array.flags.writeable = False

    def __repr__(self) -> str:
        return f"<Study of {self.n_used:,} rows: {self.roles!r}>"

    @property
    def n(self) -> int:
        return len(self.outcome)

    @property
    def has_proxies(self) -> bool:
        return bool(self.treatment_proxies)

    @cached_property
    def design(self) -> Design:
        # Blocks balance the units that were assigned, and clusters that formed later are not those.
        blocks = None if self.clusters_formed_later else self.strata
        return Design(
            self.instrument, blocks, self.clusters, self.weights, self.propensity, self.outcome, self.shares_outcomes
        )

    @property
    def n_units(self) -> int:
        return self.design.n_units

    @property
    def n_used(self) -> int:
        """With an adjustment, incomplete rows are used too, though they are not among the `n`."""
        return self.attrition.cohort.n if self.attrition and self.attrition.is_adjusted else self.n

    @cached_property
    def complete_covariates(self) -> tuple[Variable, ...]:
        return tuple(part for covariate in self.covariates for part in covariate.completed())

    @property
    def design_variables(self) -> tuple[Variable, ...]:
        """What the design says of each row beyond the covariates: its stratum, if large, its chance and its weight."""
        roles, found = self.roles, []
        if self.strata is not None and 1 < self.strata.max() + 1 <= self.n / _LARGE_STRATUM:
            first_rows = np.unique(self.strata, return_index=True)[1]
            levels = tuple(map(self._stratum_of_row, first_rows))
            found.append(Variable(" × ".join(roles.strata), self.strata, levels))
        if self.has_varying_propensity:
            found.append(Variable(str(roles.propensity), np.asarray(self.propensity)))
        if roles.weights and np.ptp(self.weights) > 1e-9:
            found.append(Variable(roles.weights, self.weights))
        return tuple(variable for variable in found if variable.name not in roles.covariates)

    @property
    def has_varying_propensity(self) -> bool:
        """Whether a column states one."""
        return isinstance(self.roles.propensity, str) and bool(np.ptp(np.asarray(self.propensity)) > 1e-9)

    @property
    def crowding(self) -> float:
        """Covariates for each row. A category counts as three at most, since a penalty already tames rare levels."""
        return sum(min(len(each.levels) - 1, 3) if each.levels else 1 for each in self.covariates) / self.n

    @property
    def noncompliance(self) -> str:
        """Among everyone whose treatment is known, since the noncompliers may be the ones who were lost."""
        surplus = self.treatment - self.instrument
        if self.attrition:
            surplus = (self.attrition.cohort.treatment - self.attrition.cohort.instrument)[self.attrition.has_treatment]
        untreated_when_assigned, treated_when_not = (surplus < 0).any(), (surplus > 0).any()
        return ("none", "one-sided", "two-sided")[int(untreated_when_assigned) + int(treated_when_not)]

    def stratum_name(self, number: int) -> str:
        """As the table has it, such as "Detroit × 12"."""
        return self._stratum_of_row(int(np.argmax(self.strata == number)))

    def _stratum_of_row(self, row: int) -> str:
        return " × ".join(column.text(column.values[row]) for column in self.stratum_columns)

    def mean(self, values: np.ndarray) -> np.ndarray:
        """The weighted mean over rows, which are the last axis."""
        return values @ self.weights / self.n

    def with_block_levels(self, scores: np.ndarray) -> np.ndarray:
        """Held-out contrasts of the arms, by (line, row), with the precision of the blocks. See `Design`'s own."""
        if self.clusters_formed_later:
            return self._less_level_of_controls(scores)
        if self.calibration is None:
            return self.design.with_block_levels(scores)
        if self.strata is None:
            return scores
        # An incomplete row says nothing of its block's level, but it was assigned like the others.
        whole = np.repeat(self.mean(scores)[:, None], len(self.calibration.kept), axis=1)
        whole[:, self.calibration.kept] = scores
        return self.calibration.design.with_block_levels(whole)[:, self.calibration.kept]

    def _less_level_of_controls(self, scores: np.ndarray) -> np.ndarray:
        """Contrasts less ρc, where ρ = R/π − (1 − R)/(1 − π) and c is the level of the controls in the row's stratum.

        The ρ of a stratum sum to zero, so its level cancels in the mean. But it would not cancel in the clusters'
        totals, from which the variance is read. Only controls who are in no group show c, and only if they are many.
        """
        if self.strata is None or self.clusters is None or self.propensity is None:
            return scores
        rho = np.where(self.instrument == 1, 1 / self.propensity, -1 / (1 - self.propensity))
        shows_level = (self.instrument == 0) & (np.bincount(self.clusters)[self.clusters] == 1)
        are_many = np.bincount(self.strata, shows_level) >= _FEWEST_CONTROLS
        weights = self.weights * shows_level
        totals = np.where(are_many, np.bincount(self.strata, weights), np.inf)
        residuals = (scores - self.mean(scores)[:, None]) / rho
        levels = np.array([np.bincount(self.strata, weights * residual) / totals for residual in residuals])
        return scores - rho * levels[:, self.strata]

    def covariance_of_mean(self, influence: np.ndarray, credit_blocks: bool = True) -> np.ndarray:
        """The sampling (co)variance of weighted means, from each row's centred influence on them."""
        lines = np.atleast_2d(influence)
        if self.calibration is None:
            covariance = self.design.covariance(lines * self.weights, credit_blocks)
        else:
            covariance = self.calibration.design.covariance(self.calibration.totals(lines), credit_blocks)
        return (covariance if influence.ndim == 2 else covariance[0, 0]) / self.n**2
