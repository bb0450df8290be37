"""One analysis for each level of a column."""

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

MOST_GROUPS = 20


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
    levels = group_rows(table, roles, by)
    if roles.cluster and not table.index.is_unique:
        table = table.reset_index(drop=True)  # the groups' rows are matched to their clusters by label
    # A fault in the whole table is raised once, as itself, and not as a fault of every group.
    whole = build_study(table, without_proxies(roles), settings.missing)
    if methods is not None:
        methods = choose_methods(methods, settings.folds, bool(roles.treatment_proxies))

    results, refusals = {}, {}
    for place, (level, rows) in enumerate(levels.items()):
        report = progress and partial(_report, progress, f"{by} = {level}", place, len(levels))
        try:
            results[level] = _analyze_group(table[rows], whole, _without(roles, by), settings, methods, report)
        except InputError as error:
            refusals[str(level)] = error
    if not results:
        level, first = next(iter(refusals.items()))
        cause = f"No level of '{by}' can be analysed. Where it is {level}: {first.cause}"
        raise InputError(cause, code=first.code, remedy=first.remedy)

    n_missing = len(table) - sum(int(rows.sum()) for rows in levels.values())
    warnings = [
        Caution(
            "group_left_out",
            f"The group in which '{by}' is {level} is left out. {error.cause}",
            gist=f"the group '{by} = {level}' could not be analysed",
        )
        for level, error in refusals.items()
    ]
    if n_missing:
        message = f"Rows with no value for '{by}' are in no group: {n_missing:,}."
        warnings.append(Caution("no_group", message, "note", gist=f"{n_missing:,} rows are in no group"))
    warnings += lost_in_no_group(table, roles, by)
    label = str(table.attrs.get("column_labels", {}).get(by) or by)
    grouping = Grouping(by, label, n_missing, tuple(refusals), whole if roles.cluster else None)
    return {level: replace(_warned(result, warnings), grouping=grouping) for level, result in results.items()}


def group_rows(table: pd.DataFrame, roles: Roles, by: str) -> dict[Hashable, np.ndarray]:
    """Each level's rows, in the levels' order. It raises if the column cannot split the study."""
    if not isinstance(by, str):
        raise InputError(f"The column to split by is {by!r}. Give the name of one column.", code="bad_argument")
    for role, name in columns_by_role(roles):
        if name == by and role.cannot_split:
            cause = f"'{by}' is the {role.name}, so it cannot split the study. {role.cannot_split}"
            raise InputError(f"{cause} Choose another column.", code="bad_groups")
    column = read_column(table, by, names_groups=True)
    if (count := len(column.distinct())) < 2:
        raise InputError(f"'{by}' does not vary, so it makes no groups. Choose another column.", code="bad_groups")
    if count > MOST_GROUPS:
        remedy = Remedy(
            "Cut it in two with prepare and an Indicator, or merge its levels.",
            "Cut it in two with a new 0/1 column on the Data page, or merge its levels in the file.",
            "Merge its levels in the file.",
        )
        cause = f"'{by}' has {count:,} different values, and at most {MOST_GROUPS} groups can be compared."
        raise InputError(cause, code="bad_groups", remedy=remedy)
    stored = table.iloc[:, list(map(str, table.columns)).index(by)]
    levels: dict[Hashable, np.ndarray] = {}
    for text, values in column.levels().items():
        rows = np.isin(column.values, values)
        [level] = stored.iloc[[int(rows.argmax())]].tolist()
        is_whole = isinstance(level, float) and level.is_integer()
        levels[int(level) if is_whole else level if isinstance(level, int | float) else text] = rows
    return levels


def _analyze_group(
    table: pd.DataFrame,
    whole: Study,
    roles: Roles,
    settings: Settings,
    methods: Iterable[str] | None,
    progress: Progress | None,
) -> Result:
    def analyze(roles: Roles, methods: Iterable[str] | None) -> Result:
        study = _on_the_scale_of(whole, build_study(table, roles, settings.missing))
        return analyze_in(Workspace(study), settings, methods, progress, table=table)

    try:
        return analyze(roles, methods)
    except InputError as error:
        if not roles.treatment_proxies:
            raise
        possible = methods and ([name for name in methods if not METHODS[name].needs_proxies] or ["wald"])
        result = analyze(without_proxies(roles), possible)
        cause = f"This group is analysed without proxies. With them: {error.cause}"
        return _warned(result, [Caution("group_without_proxies", cause, gist="this group is analysed without proxies")])


def _on_the_scale_of(whole: Study, group: Study) -> Study:
    """A count that happens to be 0 or 1 throughout one group is still a count, with the whole study's range."""
    if whole.is_yes_or_no == group.is_yes_or_no:
        return group
    attrition = group.attrition and replace(group.attrition, cohort=_on_the_scale_of(whole, group.attrition.cohort))
    return replace(group, is_yes_or_no=whole.is_yes_or_no, outcome_range=whole.outcome_range, attrition=attrition)


def _without(roles: Roles, name: str) -> Roles:
    """A column that is constant in a group adjusts for nothing. As a stratum it still gives the share assigned."""
    changes: dict[str, list[str] | None] = {}
    for role, column in columns_by_role(roles):
        if column != name or role.if_blank != "kept":
            continue
        changes[role.field] = None
        if role.takes_several:
            changes[role.field] = [each for each in getattr(roles, role.field) if each != name]
    return _with_roles(roles, **changes)


def without_proxies(roles: Roles) -> Roles:
    return _with_roles(roles, treatment_proxies=(), outcome_proxies=(), suggested_from=())


def _with_roles(roles: Roles, **changes: Any) -> Roles:
    """The changed roles, without the options of any column that no longer has one."""
    changed = replace(roles, **changes)
    gone = {name for _, name in roles.assignments()} - {name for _, name in changed.assignments()}
    return replace(
        changed,
        categorical=[name for name in roles.categorical if name not in gone],
        counts_as_one={name: level for name, level in roles.counts_as_one.items() if name not in gone},
    )


def _warned(result: Result, more: list[Caution]) -> Result:
    return replace(result, warnings=gravest_first([*result.warnings, *more]))


def _report(progress: Progress, group: str, place: int, count: int, fraction: float, step: str) -> None:
    progress((place + fraction) / count, f"{group}: {step}")
