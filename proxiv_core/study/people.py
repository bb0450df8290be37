"""Whether each row is one person. A collapsed table has fewer rows than people, and a table with repeats has more.

A collapsed table has one row for each combination of values, and a column of counts. Either fault would make the
standard errors wrong, so this module warns of both, and expands a table whose weights the user has declared to be
counts. A column "has a role" if the analysis uses it, as the outcome, a covariate and so on.

The thresholds here are judgements, except where a comment derives one.
"""

from collections.abc import Iterable
from functools import reduce

import numpy as np
import pandas as pd

from proxiv_core.errors import Caution, InputError, Remedy, Severity
from proxiv_core.study.assignment import ASSIGNED_WHOLE, agreement, crossed, group_means
from proxiv_core.study.columns import read_column
from proxiv_core.study.design import AS_COUNTS, checked_weights
from proxiv_core.study.roles import Roles
from proxiv_core.study.study import Study
from proxiv_core.study.suspect_values import ID_NAME
from proxiv_core.tables import MAX_ROWS

# To bound its time, the search looks at a random sample of this many rows, in which repeats that could matter still
# meet. Beyond the second figure's number of columns, it looks only at those that have a role or are named like an ID.
_SAMPLE_SIZE = 50_000
_MOST_COLUMNS = 50

# A column may name people if this many rows repeat an earlier value of it. Each arm must also hold the second figure's
# number of repeated values. Fewer could agree in their arm by chance.
_FEWEST_REPEATS = 20
_FEWEST_GROUPS_PER_ARM = 5

# A table with no two rows alike looks collapsed if separate people would give this many like pairs. The chance of none
# is then about e⁻⁵, which is under 1%.
_FEWEST_EXPECTED_PAIRS = 5

# Repeats are serious above this many rows for each person. If they are copies, the standard errors are then about 10%
# too small.
_MANY_ROWS_PER_PERSON = 1.1


def expand_counts(table: pd.DataFrame, roles: Roles, name: str) -> pd.DataFrame:
    """Return the columns that have a role, with each row repeated as often as the column `name` says."""
    counts = checked_weights(read_column(table, name))
    remedy = Remedy(
        "Correct the counts, or leave out weights_are_counts if they are sampling weights.",
        "Correct the counts, or, if they are sampling weights, say on the Roles page that they are not counts.",
        "Correct the counts, or leave out --weights-are-counts if they are sampling weights.",
    )
    n_wrong = int((counts != np.round(counts)).sum())
    if n_wrong:
        cause = f"The counts in '{name}' must be whole numbers, but are missing or fractional in {n_wrong:,} rows."
        raise InputError(cause, code="bad_counts", remedy=remedy)
    if counts.sum() > MAX_ROWS:
        cause = f"The counts in '{name}' add up to {counts.sum():,.0f} people, and the limit is {MAX_ROWS:,}."
        raise InputError(cause, code="bad_counts", remedy=remedy)
    wanted = {column for _, column in roles.assignments()} - {name}
    people = table.loc[:, [str(column) in wanted for column in table.columns]]
    people = people.iloc[np.repeat(np.arange(len(table)), counts.astype(int))]
    people[name] = 1.0
    return people


def repetition_warnings(table: pd.DataFrame, study: Study, rows: np.ndarray) -> list[Caution]:
    """Warn if the study's rows, which `rows` marks in the table, seem to be fewer or more than its people."""
    roles = study.roles
    if roles.weights_are_counts:
        return []
    sample = np.arange(study.n)
    if study.n > _SAMPLE_SIZE:
        sample = np.sort(np.random.default_rng(0).choice(study.n, _SAMPLE_SIZE, replace=False))
    columns = _columns_to_search(table, roles)
    sampled_rows = np.flatnonzero(rows)[sample]
    sampled_codes = {name: _codes(column.iloc[sampled_rows]) for name, column in columns.items()}

    warnings = _collapsed_table_warning(study, sampled_codes)
    if not roles.cluster:
        warnings += _repeats_warning(study, columns, rows, sampled_codes, sample)
    return warnings


def _columns_to_search(table: pd.DataFrame, roles: Roles) -> dict[str, pd.Series]:
    has_role = {name for _, name in roles.assignments()}
    bare = pd.DataFrame(table)  # without the attrs, which pandas would copy for each column
    return {
        name: bare.iloc[:, position]
        for position, name in enumerate(map(str, table.columns))
        if position < _MOST_COLUMNS or name in has_role or ID_NAME.search(name)
    }


def _repeats_warning(
    study: Study,
    columns: dict[str, pd.Series],
    rows: np.ndarray,
    sampled_codes: dict[str, np.ndarray],
    sample: np.ndarray,
) -> list[Caution]:
    """Warn if several rows seem to be one person, or one group that was assigned whole.

    People are assigned independently, so rows that share a value, and always share their arm too, are not separate
    draws. Such rows are first sought in a `sample` of the study's rows, whose values `sampled_codes` holds as numbers.
    If any are found, they are counted in the full `columns`, of which `rows` marks the study's part.
    """
    roles = study.roles
    arm = study.instrument[sample]
    strata = np.zeros(len(arm), dtype=int) if study.strata is None else study.strata[sample]
    with_role = [name for _, name in roles.assignments()]
    # Rows that agree in one of these columns may share an arm by design, so that is no sign of a repeat.
    follows_the_arm = {roles.instrument, roles.treatment, roles.weights, roles.propensity, *roles.strata}

    suspects = [
        name for name, codes in sampled_codes.items() if name not in follows_the_arm and _share_arms(codes, arm, strata)
    ]
    measurements = [sampled_codes[name] for name in with_role if name not in follows_the_arm]
    measurements_recur = _share_arms(reduce(crossed, measurements, strata), arm, strata)
    if not suspects and not measurements_recur:
        return []

    used = {name: column.iloc[rows] for name, column in columns.items()}
    # A column of IDs gives the more useful warning, since the user can make it the cluster.
    possible_ids = [name for name in suspects if name != roles.outcome and _could_be_ids(used[name])]
    if possible_ids:
        named_as_ids = [name for name in possible_ids if ID_NAME.search(name)]
        id_name = (named_as_ids or possible_ids)[0]
        n_ids = _count_distinct([_codes(used[id_name])])
        if n_ids < study.n:
            return [_repeated_ids_warning(id_name, n_ids, study.n)]

    # Copies may differ in a column that has no role, such as a row number.
    compared = with_role if measurements_recur else list(used)
    n_distinct = _count_distinct(_codes(used[name]) for name in compared)
    if n_distinct < study.n:
        return [_repeated_rows_warning(n_distinct, study.n)]
    return []


def _repeated_ids_warning(name: str, n_ids: int, n_rows: int) -> Caution:
    cause = (
        f"'{name}' has only {n_ids:,} values in {n_rows:,} rows, and rows with the same value are in the same arm. "
        "If it names people, or groups that were assigned whole, the standard errors are too small."
    )
    remedy = Remedy(
        f"Give Roles cluster={name!r}.",
        f"Choose '{name}' as the cluster on the Roles page.",
        f'Add --cluster "{name}".',
    )
    gist = f"rows that share a value of '{name}' are counted as separate people"
    return Caution("repeated_ids", cause, _severity_of_repeats(n_ids, n_rows), remedy, gist)


def _repeated_rows_warning(n_distinct: int, n_rows: int) -> Caution:
    cause = (
        f"Of the {n_rows:,} rows, {n_rows - n_distinct:,} repeat another row, too many for chance. "
        "If they are the same people, the standard errors are too small."
    )
    remedy = Remedy("Remove the repeats from the data, or give the person's ID as the cluster.")
    gist = "repeated rows are counted as separate people"
    return Caution("repeated_rows", cause, _severity_of_repeats(n_distinct, n_rows), remedy, gist)


def _severity_of_repeats(n_people: int, n_rows: int) -> Severity:
    return "serious" if n_rows > _MANY_ROWS_PER_PERSON * n_people else "caution"


def _share_arms(groups: np.ndarray, arm: np.ndarray, strata: np.ndarray) -> bool:
    """Say whether the rows of each group agree in their arm, in too many groups for chance."""
    sizes = np.bincount(groups)
    n_repeats = len(arm) - len(sizes)
    if n_repeats < _FEWEST_REPEATS or len(sizes) < 2 * _FEWEST_GROUPS_PER_ARM:
        return False
    share_assigned = group_means(groups, arm)[sizes > 1]
    n_control_groups = (share_assigned == 0).sum()
    n_assigned_groups = (share_assigned == 1).sum()
    if min(n_control_groups, n_assigned_groups) < _FEWEST_GROUPS_PER_ARM:
        return False
    if not agreement(groups, arm, strata) > ASSIGNED_WHOLE:
        return False
    # A mere label for each arm of each stratum says nothing that the design does not, so the groups must divide those.
    arms_of_strata = crossed(strata, arm.astype(int))
    return _count_distinct([arms_of_strata, groups]) > _count_distinct([arms_of_strata])


def _collapsed_table_warning(study: Study, sampled_codes: dict[str, np.ndarray]) -> list[Caution]:
    """Warn if the weights are whole numbers and no two rows are alike, although separate people often would be."""
    roles = study.roles
    if roles.weights is None or not study.has_whole_weights:
        return []
    # The table may have been collapsed on the columns that have a role, or on others too.
    with_role = {name for _, name in roles.assignments()}
    for names in (with_role, set(sampled_codes)):
        columns = [sampled_codes[name] for name in names - {roles.weights}]
        n_rows = len(columns[0])
        # If the columns are independent, two people are alike in all with the product of their chances in each.
        chance_alike = np.prod([(np.bincount(codes) ** 2).sum() / n_rows**2 for codes in columns])
        expected_pairs = n_rows**2 / 2 * chance_alike
        if expected_pairs >= _FEWEST_EXPECTED_PAIRS and _count_distinct(columns) == n_rows:
            cause = (
                f"The weights '{roles.weights}' are whole numbers and no two rows are alike, as in a table of counts. "
                f"They are being used as sampling weights, so the standard errors are those of {study.n:,} people."
            )
            gist = "the weights look like counts of people"
            return [Caution("collapsed_table", cause, "serious", AS_COUNTS, gist)]
    return []


def _codes(column: pd.Series) -> np.ndarray:
    """Number the column's values from 0, with equal numbers for equal values. A missing value is one more value."""
    try:
        codes, _ = pd.factorize(column, use_na_sentinel=False)
    except (TypeError, NotImplementedError):  # lists and other nested values
        codes, _ = pd.factorize(column.map(str))
    return codes


def _count_distinct(columns: Iterable[np.ndarray]) -> int:
    """Count the different combinations of these columns' codes."""
    return int(reduce(crossed, columns).max()) + 1


def _could_be_ids(column: pd.Series) -> bool:
    """Say whether the column holds text or whole numbers, and not fractions or times."""
    if column.dtype.kind == "f":
        return bool((column.dropna() % 1 == 0).all())
    return column.dtype.kind not in "mM"
