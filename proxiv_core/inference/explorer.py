"""The numbers behind the app's explorer, where a user filters one analysis and compares its effects between groups.

A *view* is one choice of filters, and of a column to compare by. Nothing is fitted again: the analysis gave each row
scores whose means are its estimates, so a group's figures are the means of its own rows' scores (`subgroups.py`). Each
view is remembered.

Any group that was fixed before assignment has a complier share and a compliers' effect. The average treatment effect
(ATE) for everyone in a group also rests on the *bridges*, which are the models that extend the compliers' effect by
means of proxies of a latent trait. They are valid only within groups of the covariates that they were fitted on.

The *table* is the user's data frame, and the *study* is the part of it that was analysed, so their rows differ.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, NamedTuple, Self

import numpy as np
import pandas as pd
from cachetools import LRUCache

from proxiv_core.errors import InputError
from proxiv_core.inference.column_groups import Groups, count_with_a_value, groups_of, pooled
from proxiv_core.inference.effects import Effects
from proxiv_core.inference.group_means import LEFT_OUT
from proxiv_core.inference.subgroups import Comparison, GroupEffects, RowScores, balance_p_value, compare_groups
from proxiv_core.study import Roles
from proxiv_core.study.columns import read_column
from proxiv_core.study.suspect_values import ID_NAME
from proxiv_core.study.variables import encode_covariate

_MOST_GROUPS = 20  # as many as `analyze_by` can refit, so that any view can be refitted
_REMEMBERED_VIEWS = 200  # this bounds only the memory, and no figure depends on it

# What the analysis knows of a column. A "covariate" is one that the bridges adjust for, and a "proxy" is a proxy or is
# made from them. An "earlier" column is a stratum, the outcome's baseline, or a placebo that tests the bridges. All
# those date from before assignment. A column that the user gave no role in the analysis is "unknown", and may come from
# later.
ColumnKind = Literal["covariate", "proxy", "earlier", "unknown"]
# Each filtered column, with those of its levels that are kept.
Filters = tuple[tuple[str, tuple[str, ...]], ...]


@dataclass(frozen=True)
class View:
    """What the user has asked to see: the column to compare `by`, among `only` the people who pass some filters."""

    by: str | None = None
    only: Filters = ()

    @classmethod
    def of(cls, by: str | None, only: Mapping[str, Collection[str]]) -> Self:
        """Make a view from the levels chosen in each column. A column with no level chosen filters nothing."""
        return cls(by, tuple((column, tuple(levels)) for column, levels in only.items() if levels))

    @property
    def filtered(self) -> list[str]:
        """The columns that are filtered."""
        return [column for column, _ in self.only]

    @property
    def columns(self) -> list[str]:
        """The columns that are compared by or filtered, each once."""
        compared = [self.by] if self.by else []
        return list(dict.fromkeys(compared + self.filtered))


class Explored(NamedTuple):
    """The figures of one view: those of all who pass its filters, and those of each group that it compares."""

    overall: GroupEffects
    comparison: Comparison


class Explorer:
    """The figures of any view of one study.

    `table` holds the study's rows, and perhaps others that were not analysed. `column_kinds` names the columns of it
    that may form groups. Where an analysis has already reported figures for the whole study, `everyone` holds them, so
    that the unfiltered view shows the same.
    """

    def __init__(
        self,
        scores: RowScores,
        table: pd.DataFrame,
        column_kinds: Mapping[str, ColumnKind],
        everyone: GroupEffects | None = None,
    ) -> None:
        self.study = scores.study
        self.table = table
        self.column_kinds = column_kinds
        self._everyone = everyone
        self._scores = scores
        self._scores_without_ate = replace(scores, ate=None)
        # This gives each of the study's rows its position in the table. Where the weights count people, several share
        # one position.
        self._table_rows = table.index.get_indexer(self.study.row_labels)
        self._table_weights = np.bincount(self._table_rows, self.study.weights, minlength=len(table))
        self._groups: dict[str, Groups] = {}
        self._balance_p_values: dict[str, float] = {}
        self._overall: LRUCache[Filters, GroupEffects] = LRUCache(_REMEMBERED_VIEWS)
        self._comparisons: LRUCache[View, Comparison] = LRUCache(_REMEMBERED_VIEWS)

    @classmethod
    def of(cls, effects: Effects, table: pd.DataFrame, column_kinds: Mapping[str, ColumnKind]) -> Self:
        """Explore an analysis. Groups get an ATE only if the whole study has an estimate of it, not just a range."""
        scores = RowScores.of(effects)
        if effects.verdict.estimate is None:
            scores = replace(scores, ate=None)
        return cls(scores, table, column_kinds, GroupEffects.of_everyone(effects))

    @property
    def has_ate(self) -> bool:
        return self._scores.ate is not None

    @cached_property
    def outcome_moments(self) -> tuple[float, float]:
        """The outcome's mean and standard deviation in the whole study."""
        mean = float(self.study.mean(self.study.outcome))
        variance = self.study.mean((self.study.outcome - mean) ** 2)
        return mean, float(np.sqrt(variance))

    def groups(self, column: str) -> Groups:
        """Divide the table's rows by a column, or raise `InputError` if it forms no groups."""
        if column not in self._groups:
            roles = self.study.roles
            is_category = column in (*roles.categorical, *roles.strata)
            variable = encode_covariate(read_column(self.table, column, is_category), is_category, [], "column")
            if variable is None or variable.missing[self._table_rows].all():
                raise InputError(f"'{column}' makes no groups of the people analysed.", code="bad_groups")
            groups = groups_of(variable, self._table_weights)
            self._groups[column] = pooled(groups, self._table_weights, most=_MOST_GROUPS)
        return self._groups[column]

    def can_group(self, column: str) -> bool:
        if column not in self.column_kinds:
            return False
        try:
            self.groups(column)
        except InputError:
            return False
        return True

    def checked(self, view: View) -> View:
        """Drop from a view any column or level that these data lack, and put its filters in the data's own order."""
        asked_levels = dict(view.only)
        only = {}
        for column in self.column_kinds:
            if column in asked_levels and self.can_group(column):
                only[column] = [level for level in self.groups(column).levels if level in asked_levels[column]]
        by = view.by if view.by in self.column_kinds else None
        return View.of(by, only)

    def kept(self, only: Filters) -> np.ndarray:
        """Mark the rows of the table that pass the filters, whether or not they were analysed."""
        is_kept = np.ones(len(self.table), dtype=bool)
        for column, chosen_levels in only:
            groups = self.groups(column)
            level_is_chosen = np.isin(groups.levels, chosen_levels)
            is_kept &= level_is_chosen[groups.codes]
        return is_kept

    def analysed(self, only: Filters) -> np.ndarray:
        """Mark the rows of the table that pass the filters and were analysed."""
        return self.kept(only) & (self._table_weights > 0)

    def explore(self, view: View) -> Explored:
        """Estimate all the figures of a view."""
        overall = self.overall(view.only)
        if view.by is None:
            return Explored(overall, Comparison((), {}))
        if view not in self._comparisons:
            groups = self.groups(view.by)
            codes = self._codes_in_study(groups.codes, view.only)
            # Rows with no value are shown as a group, but stay out of the tests, which are about the values.
            tested = count_with_a_value(groups.levels)
            self._comparisons[view] = compare_groups(self._scores_for(view), codes, len(groups.levels), tested)
        return Explored(overall, self._comparisons[view])

    def overall(self, only: Filters) -> GroupEffects:
        """Estimate the figures of all who pass the filters, as one group."""
        if self._everyone and not only:
            return self._everyone
        if only not in self._overall:
            codes = self._codes_in_study(0, only)  # everyone who passes is in group 0
            self._overall[only] = compare_groups(self._scores_for(View(only=only)), codes, count=1).groups[0]
        return self._overall[only]

    def balance_p_value(self, column: str) -> float:
        """Test that the arms are alike in a column.

        A small p-value suggests that the column comes from after assignment, or that assignment depended on it.
        """
        if column not in self._balance_p_values:
            codes = self.groups(column).codes[self._table_rows]
            self._balance_p_values[column] = balance_p_value(self._scores, codes)
        return self._balance_p_values[column]

    def _codes_in_study(self, codes_in_table: np.ndarray | int, only: Filters) -> np.ndarray:
        """Give each of the study's rows its group, or `LEFT_OUT` if it fails a filter."""
        return np.where(self.kept(only), codes_in_table, LEFT_OUT)[self._table_rows]

    def _scores_for(self, view: View) -> RowScores:
        """Withhold the ATE unless the view uses only covariates: the bridges' equations hold in no other groups."""
        uses_only_covariates = all(self.column_kinds[column] == "covariate" for column in view.columns)
        return self._scores if uses_only_covariates else self._scores_without_ate


def column_kinds_of(roles: Roles, candidates: Collection[str]) -> dict[str, ColumnKind]:
    """Pick the candidates that may form groups: first those whose role dates them before assignment, then the rest.

    Columns with any other role are left out, and so are those named like an identifier.
    """
    columns_by_kind: dict[ColumnKind, list[str | None]] = {
        "covariate": [*roles.covariates],
        "proxy": [*roles.treatment_proxies, *roles.outcome_proxies],
        "earlier": [roles.baseline, *roles.strata, *roles.placebos],
    }
    kinds: dict[str, ColumnKind] = {}
    for kind, columns in columns_by_kind.items():
        for column in columns:
            if column is not None and column in candidates:
                kinds.setdefault(column, kind)
    with_a_role = {column for _, column in roles.assignments()}
    for column in candidates:
        if column not in with_a_role and not ID_NAME.search(column):
            kinds[column] = "unknown"
    return kinds
