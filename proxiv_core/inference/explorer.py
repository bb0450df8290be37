"""One analysis, filtered and compared by any column from before assignment. Nothing is fitted again."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, NamedTuple, Self

import numpy as np
import pandas as pd
from cachetools import LRUCache

from proxiv_core.errors import InputError
from proxiv_core.inference.effects import Effects
from proxiv_core.inference.subgroups import (
    LEFT_OUT,
    Comparison,
    GroupEffects,
    Groups,
    RowScores,
    balance_p_value,
    compare_groups,
    groups_of,
)
from proxiv_core.study import Roles
from proxiv_core.study.columns import read_column
from proxiv_core.study.study import MISSING_LEVEL
from proxiv_core.study.variables import ID_NAME, encode_covariate

# As many as `analyze_by` can refit.
_MOST_GROUPS = 20
_REMEMBERED_VIEWS = 200
POOLED_LEVEL = "(all others)"

# What the analysis knows of a column. The first three date from before assignment: it is a covariate, it is made from
# the proxies, or it is a stratum, baseline or placebo. Of a column with no role, nothing is known.
Standing = Literal["covariate", "proxy", "earlier", "unknown"]
Filters = tuple[tuple[str, tuple[str, ...]], ...]


@dataclass(frozen=True)
class View:
    """The column to compare `by`. `only` pairs each filtered column with the levels of it that are kept."""

    by: str | None = None
    only: Filters = ()

    @classmethod
    def of(cls, by: str | None, only: Mapping[str, Collection[str]]) -> Self:
        """A column of which no level is chosen filters nothing."""
        return cls(by, tuple((column, tuple(levels)) for column, levels in only.items() if levels))

    @property
    def filtered(self) -> list[str]:
        return [column for column, _ in self.only]

    @property
    def columns(self) -> list[str]:
        """Every column that it uses."""
        return list(dict.fromkeys([self.by, *self.filtered] if self.by else self.filtered))


class Explored(NamedTuple):
    """The figures of all who are kept, and of each level of the column that they are compared by."""

    overall: GroupEffects
    comparison: Comparison


class Explorer:
    """`table` holds the study's rows and perhaps others. `standings` lists the columns of it that may form groups.

    `everyone` stands in for the figures of the whole study, where an analysis has already reported them.
    """

    def __init__(
        self,
        scores: RowScores,
        table: pd.DataFrame,
        standings: Mapping[str, Standing],
        everyone: GroupEffects | None = None,
    ) -> None:
        self.study = scores.study
        self.table = table
        self.standings = standings
        self._scores = scores
        self._scores_without_ate = replace(scores, ate=None)
        # Where the weights count people, a row of the table is several of the study's.
        self._table_rows = table.index.get_indexer(self.study.row_labels)
        self._weights = np.bincount(self._table_rows, self.study.weights, minlength=len(table))
        self._groups: dict[str, Groups] = {}
        self._balance: dict[str, float] = {}
        self._overall: LRUCache[Filters, GroupEffects] = LRUCache(_REMEMBERED_VIEWS)
        self._comparisons: LRUCache[View, Comparison] = LRUCache(_REMEMBERED_VIEWS)
        self._everyone = everyone

    @classmethod
    def of(cls, effects: Effects, table: pd.DataFrame, standings: Mapping[str, Standing]) -> Self:
        """Groups get an average treatment effect (ATE) only if the whole study's answer is an estimate of it."""
        scores = RowScores.of(effects)
        if effects.verdict.estimate is None:
            scores = replace(scores, ate=None)
        return cls(scores, table, standings, GroupEffects.of_everyone(effects))

    @property
    def has_ate(self) -> bool:
        return self._scores.ate is not None

    @cached_property
    def outcome_moments(self) -> tuple[float, float]:
        """The outcome's mean and standard deviation in the whole study."""
        mean = float(self.study.mean(self.study.outcome))
        return mean, float(np.sqrt(self.study.mean((self.study.outcome - mean) ** 2)))

    def groups(self, column: str) -> Groups:
        """By row of the table. It raises InputError if the column can form none."""
        if column not in self._groups:
            roles = self.study.roles
            is_category = column in (*roles.categorical, *roles.strata)
            variable = encode_covariate(read_column(self.table, column, is_category), is_category, [], "column")
            if variable is None or variable.missing[self._table_rows].all():
                raise InputError(f"'{column}' makes no groups of the people analysed.", code="bad_groups")
            self._groups[column] = _pooled(groups_of(variable, self._weights), self._weights)
        return self._groups[column]

    def can_group(self, column: str) -> bool:
        try:
            return column in self.standings and bool(self.groups(column))
        except InputError:
            return False

    def checked(self, view: View) -> View:
        """The view without whatever these data do not have, and with its filters in the columns' and levels' order."""
        asked = dict(view.only)
        only = {
            column: [level for level in self.groups(column).levels if level in asked[column]]
            for column in self.standings
            if column in asked and self.can_group(column)
        }
        return View.of(view.by if view.by in self.standings else None, only)

    def kept(self, only: Filters) -> np.ndarray:
        """Whether each row of the table passes the filters, whether or not it was analysed."""
        kept = np.ones(len(self.table), dtype=bool)
        for column, chosen in only:
            levels, codes, _ = self.groups(column)
            kept &= np.isin(levels, chosen)[codes]
        return kept

    def analysed(self, only: Filters) -> np.ndarray:
        """Whether each row of the table passes the filters and was analysed."""
        return self.kept(only) & (self._weights > 0)

    def explore(self, view: View) -> Explored:
        """Rows with no value are a group of their own, but stay out of the tests, which are about the values."""
        if view.by is None:
            return Explored(self.overall(view.only), Comparison((), {}))
        if view not in self._comparisons:
            levels, codes, _ = self.groups(view.by)
            codes = np.where(self.kept(view.only), codes, LEFT_OUT)[self._table_rows]
            recorded = len(levels) - (levels[-1] == MISSING_LEVEL)
            self._comparisons[view] = compare_groups(self._scores_for(view.columns), codes, len(levels), recorded)
        return Explored(self.overall(view.only), self._comparisons[view])

    def overall(self, only: Filters) -> GroupEffects:
        if self._everyone and not only:
            return self._everyone
        if only not in self._overall:
            codes = np.where(self.kept(only), 0, LEFT_OUT)[self._table_rows]
            [self._overall[only]] = compare_groups(self._scores_for(View(only=only).columns), codes, 1).groups
        return self._overall[only]

    def balance_p_value(self, column: str) -> float:
        """A small one suggests that the column comes from after assignment, or that assignment depended on it."""
        if column not in self._balance:
            self._balance[column] = balance_p_value(self._scores, self.groups(column).codes[self._table_rows])
        return self._balance[column]

    def _scores_for(self, columns: list[str]) -> RowScores:
        """The bridges' equations hold within groups of their covariates, and within no others."""
        are_covariates = all(self.standings[column] == "covariate" for column in columns)
        return self._scores if are_covariates else self._scores_without_ate


def standings_of(roles: Roles, candidates: Collection[str]) -> dict[str, Standing]:
    """The candidates that may form groups: first those whose role dates them before assignment, then the others."""
    known: dict[Standing, list[str | None]] = {
        "covariate": [*roles.covariates],
        "proxy": [*roles.treatment_proxies, *roles.outcome_proxies],
        "earlier": [roles.baseline, *roles.strata, *roles.placebos],
    }
    standings: dict[str, Standing] = {}
    for standing, columns in known.items():
        for column in columns:
            if column is not None and column in candidates:
                standings.setdefault(column, standing)
    with_role = {column for _, column in roles.assignments()}
    for column in candidates:
        if column not in with_role and not ID_NAME.search(column):
            standings[column] = "unknown"
    return standings


def _pooled(groups: Groups, weights: np.ndarray) -> Groups:
    """Of too many levels, the largest stay and the rest become one. Rows with no value stay apart."""
    if len(groups.levels) <= _MOST_GROUPS:
        return groups
    has_missing = groups.levels[-1] == MISSING_LEVEL
    recorded = len(groups.levels) - has_missing
    sizes = np.bincount(groups.codes, weights, minlength=recorded)[:recorded]
    largest = np.sort(np.argsort(-sizes, kind="stable")[: _MOST_GROUPS - 1 - has_missing])
    levels = [*(groups.levels[code] for code in largest), POOLED_LEVEL]
    new_codes = np.full(len(groups.levels), len(largest))
    new_codes[largest] = np.arange(len(largest))
    if has_missing:
        new_codes[-1] = len(levels)
        levels.append(MISSING_LEVEL)
    return Groups(tuple(levels), new_codes[groups.codes])
