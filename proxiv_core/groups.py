"""Subgroup analysis: one whole analysis for each level of a column, with every model fitted again.

`Roles` says which column is the outcome, the treatment, the instrument and so on, and a `Study` is a table that has
been checked and encoded under those roles. *Proxies* are optional columns that measure a latent trait, and that extend
the compliers' effect to everyone. A group that cannot use them still gets its compliers' effect, by the method `wald`.
`inference/group_differences.py` tests whether the groups differ.
"""

from collections.abc import Hashable, Iterable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from proxiv_core.analysis import analyze_in
from proxiv_core.errors import Caution, InputError, Remedy, gravest_first
from proxiv_core.estimators.methods import METHODS, choose_methods
from proxiv_core.fitting.workspace import Workspace
from proxiv_core.inference.group_differences import Grouping
from proxiv_core.progress import Progress
from proxiv_core.result import Result
from proxiv_core.settings import Settings
from proxiv_core.study import Roles, Study, build_study
from proxiv_core.study.columns import read_column
from proxiv_core.study.roles import columns_by_role
from proxiv_core.study.rows import lost_in_no_group
from proxiv_core.tables.frames import as_pandas

# The most levels that can be compared. It is a judgement: each costs a whole analysis, and a column of the table.
_MOST_GROUPS = 20


def analyze_by(
    table: pd.DataFrame,
    roles: Roles,
    by: str,
    settings: Settings | None = None,
    methods: Iterable[str] | None = None,
    *,
    progress: Progress | None = None,
) -> dict[Hashable, Result]:
    """Analyse each level of a column apart, with or without proxies.

    Parameters
    ----------
    table, roles, settings, methods, progress
        As for `analyze`.
    by : str
        A column with 2 to 20 levels that was fixed before assignment. It may also be a covariate or a stratum.

    Returns
    -------
    dict
        A `Result` for each level, in the levels' order. `compare` adds a test that the groups' effects are equal,
        and `plot` draws them.

    Notes
    -----
    Rows with no level are left out, and so is a level that cannot be analysed, such as one with too few rows. Every
    result then carries a warning that says so (`no_group`, `group_left_out`). A level in which the proxies cannot be
    used is analysed without them (`group_without_proxies`).

    Examples
    --------
    >>> import proxiv_core as px
    >>> table = px.World().sample(1200, seed=1)
    >>> table["age"] = ["young" if value < 0 else "old" for value in table["covariate"]]
    >>> roles = px.Roles(outcome="outcome", treatment="treated", instrument="assigned", propensity="propensity")
    >>> groups = px.analyze_by(table, roles, "age", methods=["wald"])
    >>> list(groups)
    ['old', 'young']
    >>> px.compare(groups)["late_p_difference"].between(0, 1).all()
    np.True_
    """
    table = as_pandas(table)
    settings = Settings() if settings is None else settings
    for name, given, kind in (("roles", roles, Roles), ("settings", settings, Settings)):
        if not isinstance(given, kind):
            raise InputError(f"The {name} are a {type(given).__name__}. Pass a {kind.__name__}.", code="bad_argument")
    rows_by_level = _rows_by_level(table, roles, by)
    if roles.cluster and not table.index.is_unique:
        table = table.reset_index(drop=True)  # the groups' rows are matched to their clusters by label
    # A fault in the whole table is raised once, as itself, and not as a fault of every group.
    whole = build_study(table, without_proxies(roles), settings.missing)
    if methods is not None:
        methods = choose_methods(methods, settings.folds, bool(roles.treatment_proxies))

    roles_in_group = _without_adjusting_for(roles, by)
    results = {}
    refusals = {}
    for position, (level, rows) in enumerate(rows_by_level.items()):
        group_progress = None
        if progress is not None:
            group_progress = partial(_report_progress, progress, f"{by} = {level}", position, len(rows_by_level))
        try:
            results[level] = _analyze_group(table[rows], whole, roles_in_group, settings, methods, group_progress)
        except InputError as error:
            refusals[str(level)] = error
    if not results:
        first_level, first_error = next(iter(refusals.items()))
        cause = f"No level of '{by}' can be analysed. Where it is {first_level}: {first_error.cause}"
        raise InputError(cause, code=first_error.code, remedy=first_error.remedy)

    n_in_no_group = len(table) - sum(int(rows.sum()) for rows in rows_by_level.values())
    warnings = _left_out_warnings(by, refusals, n_in_no_group) + lost_in_no_group(table, roles, by)
    label = str(table.attrs.get("column_labels", {}).get(by) or by)
    # Groups may share clusters, so the test between them then needs the whole study's design.
    grouping = Grouping(by, label, n_in_no_group, tuple(refusals), whole if roles.cluster else None)
    return {level: replace(_with_warnings(result, warnings), grouping=grouping) for level, result in results.items()}


def without_proxies(roles: Roles) -> Roles:
    """Return the roles with no proxies, and with no options for the columns that were proxies."""
    return _with_roles(roles, treatment_proxies=(), outcome_proxies=(), suggested_from=())


def _rows_by_level(table: pd.DataFrame, roles: Roles, by: str) -> dict[Hashable, np.ndarray]:
    """Mark each level's rows, in the levels' order. Raises InputError if the column cannot split the study."""
    if not isinstance(by, str):
        raise InputError(f"The column to split by is {by!r}. Give the name of one column.", code="bad_argument")
    for role, name in columns_by_role(roles):
        if name == by and role.cannot_split:
            cause = f"'{by}' is the {role.name}, so it cannot split the study. {role.cannot_split}"
            raise InputError(f"{cause} Choose another column.", code="bad_groups")
    column = read_column(table, by, names_groups=True)
    n_levels = len(column.distinct())
    if n_levels < 2:
        raise InputError(f"'{by}' does not vary, so it makes no groups. Choose another column.", code="bad_groups")
    if n_levels > _MOST_GROUPS:
        remedy = Remedy(
            "Cut it in two with prepare and an Indicator, or merge its levels.",
            "Cut it in two with a new 0/1 column on the Data page, or merge its levels in the file.",
            "Merge its levels in the file.",
        )
        cause = f"'{by}' has {n_levels:,} different values, and at most {_MOST_GROUPS} groups can be compared."
        raise InputError(cause, code="bad_groups", remedy=remedy)

    # The results are keyed by the user's own values, so each level is looked up in the table as it was given.
    names = [str(name) for name in table.columns]
    as_stored = table.iloc[:, names.index(by)]
    rows_by_level = {}
    for text, values in column.levels().items():
        rows = np.isin(column.values, values)
        first_row = int(rows.argmax())
        [stored_value] = as_stored.iloc[[first_row]].tolist()  # as one of Python's own types, and not NumPy's
        rows_by_level[_key_of_level(stored_value, text)] = rows
    return rows_by_level


def _key_of_level(stored_value: object, text: str) -> Hashable:
    """Return the key of a level's result: a number as it is stored, with 2.0 as 2, and anything else as its text."""
    if isinstance(stored_value, float) and stored_value.is_integer():
        return int(stored_value)
    if isinstance(stored_value, int | float):
        return stored_value
    return text


def _left_out_warnings(by: str, refusals: dict[str, InputError], n_in_no_group: int) -> list[Caution]:
    warnings = []
    for level, error in refusals.items():
        message = f"The group in which '{by}' is {level} is left out. {error.cause}"
        warnings.append(Caution("group_left_out", message, gist=f"the group '{by} = {level}' could not be analysed"))
    if n_in_no_group:
        message = f"Rows with no value for '{by}' are in no group: {n_in_no_group:,}."
        warnings.append(Caution("no_group", message, "note", gist=f"{n_in_no_group:,} rows are in no group"))
    return warnings


def _analyze_group(
    table: pd.DataFrame,
    whole: Study,
    roles: Roles,
    settings: Settings,
    methods: Iterable[str] | None,
    progress: Progress | None,
) -> Result:
    """Analyse one group's rows. If that fails with the proxies, try again without them."""

    def analyze(roles: Roles, methods: Iterable[str] | None) -> Result:
        study = _on_the_scale_of(whole, build_study(table, roles, settings.missing))
        return analyze_in(Workspace(study), settings, methods, progress, table=table)

    try:
        return analyze(roles, methods)
    except InputError as error:
        if not roles.treatment_proxies:
            raise
        if methods:
            methods = [name for name in methods if not METHODS[name].needs_proxies] or ["wald"]
        result = analyze(without_proxies(roles), methods)
        cause = f"This group is analysed without proxies, because it could not be with them. {error.cause}"
        warning = Caution("group_without_proxies", cause, gist="this group is analysed without proxies")
        return _with_warnings(result, [warning])


def _on_the_scale_of(whole: Study, group: Study) -> Study:
    """Give a group the whole study's kind of outcome.

    A count that happens to be 0 or 1 throughout one group is still a count, with the whole study's range. The same goes
    for the group's `cohort`, which is its study together with the people who were lost.
    """
    if whole.is_yes_or_no == group.is_yes_or_no:
        return group
    attrition = group.attrition
    if attrition is not None:
        attrition = replace(attrition, cohort=_on_the_scale_of(whole, attrition.cohort))
    return replace(group, is_yes_or_no=whole.is_yes_or_no, outcome_range=whole.outcome_range, attrition=attrition)


def _without_adjusting_for(roles: Roles, name: str) -> Roles:
    """Take a column out of the covariates, the baseline and the placebos, since it is constant within a group.

    The baseline is the outcome as measured before assignment, and a placebo is a column that is used to test the
    estimator. If the column is a stratum it stays one, because it still gives the share that was assigned.
    """
    changes: dict[str, list[str] | None] = {}
    for role, column in columns_by_role(roles):
        # Those three are exactly the roles in which a row with a blank is kept.
        if column != name or role.if_blank != "kept":
            continue
        if role.takes_several:
            changes[role.field] = [other for other in getattr(roles, role.field) if other != name]
        else:
            changes[role.field] = None
    return _with_roles(roles, **changes)


def _with_roles(roles: Roles, **changes: Any) -> Roles:
    """Make these changes to the roles, and forget how to code any column that is left with no role."""
    changed = replace(roles, **changes)
    had_role = {name for _, name in roles.assignments()}
    has_role = {name for _, name in changed.assignments()}
    lost_role = had_role - has_role
    return replace(
        changed,
        categorical=[name for name in roles.categorical if name not in lost_role],
        counts_as_one={name: level for name, level in roles.counts_as_one.items() if name not in lost_role},
    )


def _with_warnings(result: Result, more: list[Caution]) -> Result:
    return replace(result, warnings=gravest_first([*result.warnings, *more]))


def _report_progress(progress: Progress, group: str, position: int, n_groups: int, fraction: float, step: str) -> None:
    """Report the progress within one group as progress through them all."""
    progress((position + fraction) / n_groups, f"{group}: {step}")
