"""The data of one analysis, ready for fitting: its variables, its design, and the record of who was lost.

The study is an experiment with noncompliance. R is the instrument (the arm), A the treatment, Y the outcome and X the
covariates. Z and W are the treatment-side and the outcome-side *proxies*, two sets of earlier measures of a latent
trait. A unit is a cluster or else a row, and a block is a stratum within which units were randomised.

The *cohort* is everyone who was assigned and could have been recorded, and a `Study` may hold only some of them. The
others' rows are either dropped or *adjusted for*, which means imputing lost outcomes and reweighting for other gaps.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from proxiv_core.errors import Caution
from proxiv_core.numerics import NEGLIGIBLE, normal_scores
from proxiv_core.study.binary import Coding
from proxiv_core.study.block_levels import less_level_of_controls
from proxiv_core.study.calibration import Calibration
from proxiv_core.study.columns import Column
from proxiv_core.study.roles import Roles
from proxiv_core.study.variance import Design

MISSING_LEVEL = "(missing)"

# A level of a category is listed in tables, and tested by itself, if it holds at least one row in this many. It is a
# judgement, which keeps tables short and spares the tests levels that are too rare for a normal approximation.
_ROWS_PER_LISTED_LEVEL = 50

# Strata are large if they average this many rows. It is a judgement, which tells sites from matched sets.
_LARGE_STRATUM = 20

# In `Study.crowding`, a category counts as at most this many covariates. It is a judgement: the penalty in the models
# already holds back rare levels.
_MOST_COUNTED_LEVELS = 3


@dataclass(frozen=True, eq=False)
class Variable:
    """A proxy or a covariate, with a value for each row.

    For a number, `levels` is None and a missing value is NaN. For a category, `values` are positions in `levels`, and
    missing values form a last level of their own, `MISSING_LEVEL`.
    """

    name: str
    values: np.ndarray
    levels: tuple[str, ...] | None = None

    @property
    def missing(self) -> np.ndarray:
        if self.levels and self.levels[-1] == MISSING_LEVEL:
            return self.values == len(self.levels) - 1
        return np.isnan(self.values)

    def completed(self) -> list["Variable"]:
        """Return the variable in a form with no NaN, for use in a regression.

        A number with missing values becomes two variables: one with the gaps filled, and an indicator of the gaps.
        """
        missing = np.isnan(self.values)
        if not missing.any():
            return [self]
        # The mean follows any change of scale exactly. A median that falls between two values might not.
        filled = np.where(missing, self.values[~missing].mean(), self.values)
        indicator = Variable(self.name, missing.astype(np.int32), ("recorded", MISSING_LEVEL))
        return [Variable(self.name, filled), indicator]

    def ranked(self) -> "Variable":
        """Return a number as its normal scores (its ranks on a normal scale), and a category as it is."""
        if self.levels:
            return self
        known = ~self.missing
        scores = np.full(len(known), np.nan)
        scores[known] = normal_scores(self.values[known])
        return Variable(self.name, scores)

    def indicators(self) -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
        """Yield the variable as the numbers that a balance table would list: a label, the values, and where known.

        A number gives itself, with 0 for a missing value. A category of two levels gives an indicator of the second,
        and any other category an indicator of each level that is not rare.
        """
        known = ~np.isnan(self.values)
        if self.levels is None:
            yield self.name, np.where(known, self.values, 0), known
            return
        counts = np.bincount(self.values)
        common_codes = np.flatnonzero(counts * _ROWS_PER_LISTED_LEVEL >= len(known))
        listed_codes = [1] if len(counts) == 2 else common_codes.tolist()
        for code in listed_codes:
            yield f"{self.name} = {self.levels[code]}", (self.values == code).astype(float), known


@dataclass(frozen=True, eq=False)
class Attrition:
    """The record of people who were assigned, but lack the outcome, the treatment, a proxy or a value of the design.

    Every array has an entry for each row of the cohort.

    Attributes
    ----------
    cohort : Study
        Everyone who could have been recorded. It has no proxies, and holds placeholders for lost values.
    proxies : tuple of Variable
        The cohort's proxies, with their missing values.
    has_outcome, has_treatment : ndarray
        Whose outcome, and whose treatment, was recorded.
    has_design : ndarray
        Who has a stratum, cluster, weight and assignment probability of their own, wherever the study uses those.
    borrowed : dict
        For each column, the rows whose value was blank, and was filled from a donor: a random person in the same arm
        (see `donors.py`).
    kept : ndarray
        The rows that the study holds.
    is_adjusted : bool
        Whether the analysis adjusts for the missing values, and does not simply drop their rows.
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
        cohort = self.cohort
        roles = cohort.roles
        return (
            Variable(roles.outcome, np.where(self.has_outcome, cohort.outcome, np.nan)),
            Variable(roles.treatment, np.where(self.has_treatment, cohort.treatment, np.nan)),
            *self.proxies,
        )

    @cached_property
    def missing_rows(self) -> dict[str, np.ndarray]:
        """The rows that lack each column, for the columns that make anyone incomplete.

        A column that was filled from donors is listed only if it is blank for someone who has every measurement.
        """
        missing = {variable.name: variable.missing for variable in self.measured}
        has_measurements = ~np.any(list(missing.values()), axis=0)
        of_measurements = {name: rows for name, rows in missing.items() if rows.any()}
        of_design = {name: rows for name, rows in self.borrowed.items() if (rows & has_measurements).any()}
        return of_measurements | of_design

    @cached_property
    def has_chance(self) -> np.ndarray:
        """The rows whose assignment probability is their own. The others cannot be compared with the other arm."""
        roles = self.cohort.roles
        has_chance = np.ones(self.cohort.n, dtype=bool)
        for name, rows in self.borrowed.items():
            if name in (*roles.strata, roles.propensity):
                has_chance &= ~rows
        return has_chance

    def is_own(self, name: str) -> np.ndarray:
        """Mark the rows whose value of this column did not come from a donor."""
        return ~self.borrowed[name] if name in self.borrowed else np.ones(self.cohort.n, dtype=bool)


@dataclass(frozen=True, eq=False)
class Study:
    """The rows of a table that an analysis uses, checked and encoded. Its arrays have shape (n,), and are read-only.

    Attributes
    ----------
    outcome, treatment, instrument : ndarray
        Y, A and R. The last two are 0 or 1.
    treatment_proxies, outcome_proxies, covariates : tuple of Variable
        Z, W and X.
    baseline, placebos : Variable or None, and tuple of Variable
        The outcome as measured before assignment, and other earlier columns that serve in checks. These roles do not
        put them in any model.
    propensity : ndarray or None
        The chance of having been assigned, among these rows. It differs from a stated probability if the arms lost
        unequal shares. It is None if it must be estimated.
    strata, clusters : ndarray or None
        Each row's stratum and cluster, numbered from 0.
    weights : ndarray
        The weights that the estimates use. They average 1.
    given_weights : ndarray
        The weights as the user gave them, scaled to average 1. Unlike `weights`, they keep any factor for unequal
        chances of assignment, and have none for incomplete rows.
    has_whole_weights : bool
        Whether the weights column holds whole numbers, some above 1, as counts of people would.
    row_labels : Index
        Each row's label in the table.
    dropped : dict
        How many of the table's rows are not analysed, by reason.
    codings : dict
        Which level counts as 1, for the instrument, the treatment and an outcome of two named levels.
    column_labels : dict
        The file's own label for each column that has one.
    outcome_range, is_yes_or_no : (float, float), and bool
        The lowest and the highest outcome, and whether it is always 0 or 1, both as it was recorded.
    cut_from : dict
        The rule, in words, behind any column that was made from a dose or from several arms.
    stratum_columns : tuple of Column
        The columns that were crossed to make the strata.
    clusters_formed_later : bool
        Whether people were assigned one by one, and only then treated in groups.
    flow : dict
        The numbers of controls and of the assigned at each stage, from the whole table to the analysis.
    left_out : tuple of str
        The kinds of people who are left out because a column was never recorded for them.
    attrition : Attrition or None
        Who was lost or is incomplete, if anyone.
    awaits_adjustment : bool
        Whether missing values are still to be adjusted for, which `fitting/adjustment.py` does.
    shares_outcomes : bool
        Whether that adjustment completed lost outcomes from the other units of their strata.
    calibration : Calibration or None
        How that adjustment weighted the complete rows to represent the incomplete ones.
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
    shares_outcomes: bool = False
    calibration: Calibration | None = None

    def __post_init__(self) -> None:
        variables = (*self.treatment_proxies, *self.outcome_proxies, *self.covariates)
        arrays = [value for value in vars(self).values() if isinstance(value, np.ndarray)]
        arrays += [variable.values for variable in variables]
        for array in arrays:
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
        """What the variance of a mean depends on: the arms, the blocks, the clusters and the weights."""
        # Blocks balance the units that were assigned, and clusters that formed later are not those units.
        blocks = None if self.clusters_formed_later else self.strata
        return Design(
            self.instrument, blocks, self.clusters, self.weights, self.propensity, self.outcome, self.shares_outcomes
        )

    @property
    def n_units(self) -> int:
        """The number of clusters, or of rows if there are no clusters."""
        return self.design.n_units

    @property
    def n_used(self) -> int:
        """The number of rows behind the estimates. Unlike `n`, it counts incomplete rows that are adjusted for."""
        if self.attrition and self.attrition.is_adjusted:
            return self.attrition.cohort.n
        return self.n

    @property
    def has_large_strata(self) -> bool:
        """Whether there are strata, and they are groups such as sites and not small matched sets."""
        return self.strata is not None and bool(self.n >= _LARGE_STRATUM * (self.strata.max() + 1))

    @property
    def has_varying_propensity(self) -> bool:
        """Whether a column states the assignment probability, and it is not the same for everyone."""
        return isinstance(self.roles.propensity, str) and bool(np.ptp(np.asarray(self.propensity)) > NEGLIGIBLE)

    @cached_property
    def complete_covariates(self) -> tuple[Variable, ...]:
        """The covariates with their gaps filled, and an indicator of the gaps of each number that has any."""
        return tuple(part for covariate in self.covariates for part in covariate.completed())

    @property
    def design_variables(self) -> tuple[Variable, ...]:
        """Each row's stratum, stated assignment probability and weight, where those vary and are not covariates.

        Small strata are left out, since an indicator for each could show nothing.
        """
        roles = self.roles
        variables = []
        if self.strata is not None and self.strata.any() and self.has_large_strata:
            _, first_rows = np.unique(self.strata, return_index=True)
            levels = tuple(" × ".join(self._stratum_levels(row).values()) for row in first_rows)
            variables.append(Variable(" × ".join(roles.strata), self.strata, levels))
        if self.has_varying_propensity:
            variables.append(Variable(str(roles.propensity), np.asarray(self.propensity)))
        if roles.weights and np.ptp(self.weights) > NEGLIGIBLE:
            variables.append(Variable(roles.weights, self.weights))
        return tuple(variable for variable in variables if variable.name not in roles.covariates)

    @property
    def crowding(self) -> float:
        """The number of covariates for each row, in which a category counts as a few."""
        count = 0
        for covariate in self.covariates:
            count += min(len(covariate.levels) - 1, _MOST_COUNTED_LEVELS) if covariate.levels else 1
        return count / self.n

    @property
    def noncompliance(self) -> str:
        """Whether noncompliance is "none", "one-sided" or "two-sided".

        It looks at everyone whose treatment is known, since the noncompliers may be the ones who were lost.
        """
        taken_less_assigned = self.treatment - self.instrument
        if self.attrition:
            cohort = self.attrition.cohort
            taken_less_assigned = (cohort.treatment - cohort.instrument)[self.attrition.has_treatment]
        has_never_takers = (taken_less_assigned < 0).any()
        has_always_takers = (taken_less_assigned > 0).any()
        if has_never_takers and has_always_takers:
            return "two-sided"
        if has_never_takers or has_always_takers:
            return "one-sided"
        return "none"

    def stratum_in_words(self, number: int) -> str:
        """Say which values make up a stratum, as in "'city' is 'Detroit' and 'turf' is '12'"."""
        first_row = int(np.argmax(self.strata == number))
        return " and ".join(f"'{name}' is '{level}'" for name, level in self._stratum_levels(first_row).items())

    def _stratum_levels(self, row: int) -> dict[str, str]:
        return {column.name: column.text(column.values[row]) for column in self.stratum_columns}

    def mean(self, values: np.ndarray) -> np.ndarray:
        """Take the weighted mean over the rows, which are the last axis."""
        return values @ self.weights / self.n

    def with_block_levels(self, scores: np.ndarray) -> np.ndarray:
        """Remove from the row scores of k comparisons of the arms, of shape (k, n), the noise that blocks add.

        A block's level is what all its outcomes share. It usually cancels between the arms, and `block_levels.py`
        corrects the two designs in which it does not.
        """
        if self.strata is None:
            return scores
        if self.clusters_formed_later:
            if self.clusters is None or self.propensity is None:
                return scores
            return less_level_of_controls(
                scores, self.instrument, self.propensity, self.strata, self.clusters, self.weights
            )
        if self.calibration is None:
            return self.design.with_block_levels(scores)
        # An incomplete row was assigned like the others, but says nothing of its block's level. So it scores the mean.
        kept = self.calibration.kept
        cohort_scores = np.repeat(self.mean(scores)[:, None], len(kept), axis=1)
        cohort_scores[:, kept] = scores
        return self.calibration.design.with_block_levels(cohort_scores)[:, kept]

    def covariance_of_mean(self, influence: np.ndarray, credit_blocks: bool = True) -> np.ndarray:
        """Estimate the sampling covariance of weighted means, from each row's centred influence on them.

        An `influence` of shape (k, n) gives a (k, k) matrix, and one of shape (n,) gives a single variance. With
        `credit_blocks` false, the variance does not count the precision that was gained by assigning within blocks.
        """
        influences = np.atleast_2d(influence)
        if self.calibration is None:
            of_totals = self.design.covariance(influences * self.weights, credit_blocks)
        else:
            of_totals = self.calibration.design.covariance(self.calibration.totals(influences), credit_blocks)
        covariance = of_totals / self.n**2
        return covariance if influence.ndim == 2 else covariance[0, 0]
