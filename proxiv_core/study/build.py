"""From a table and its roles to a Study."""

from dataclasses import replace

import numpy as np
import pandas as pd

from proxiv_core.errors import Caution, InputError
from proxiv_core.study import design, variables
from proxiv_core.study.binary import Coding, encode_binary
from proxiv_core.study.columns import Column, read_column
from proxiv_core.study.roles import Roles
from proxiv_core.study.study import Study

_MANY_DROPPED = 0.05


def build_study(table: pd.DataFrame, roles: Roles) -> Study:
    columns = _read_columns(table, roles)
    used, dropped = _usable_rows(columns, roles, len(table))
    columns = {name: column.keep(used) for name, column in columns.items()}
    warnings = _dropped_warning(dropped, len(table))

    treatment, treatment_coding = _binary(columns[roles.treatment], "treatment", roles, warnings)
    instrument, instrument_coding = _binary(columns[roles.instrument], "instrument", roles, warnings)
    outcome, outcome_coding = variables.encode_outcome(
        columns[roles.outcome], roles.counts_as_one.get(roles.outcome), warnings
    )
    codings = {roles.instrument: instrument_coding, roles.treatment: treatment_coding}
    if outcome_coding:
        codings[roles.outcome] = outcome_coding
    treatment_proxies, outcome_proxies = (
        tuple(variables.encode_proxy(columns[name], role, name in roles.categorical, warnings) for name in names)
        for role, names in (
            ("treatment-side proxy", roles.treatment_proxies),
            ("outcome-side proxy", roles.outcome_proxies),
        )
    )
    covariates = [
        variables.encode_covariate(columns[name], name in roles.categorical, warnings) for name in roles.covariates
    ]
    for name, column in columns.items():
        warnings.extend(variables.doubtful_levels(column, _names_groups(name, roles)))
    weights = np.ones(len(outcome)) if roles.weights is None else design.checked_weights(columns[roles.weights])
    strata, propensity = _assignment(columns, roles, instrument, weights)

    study = Study(
        roles=roles,
        outcome=outcome,
        treatment=treatment,
        instrument=instrument,
        treatment_proxies=treatment_proxies,
        outcome_proxies=outcome_proxies,
        covariates=tuple(covariate for covariate in covariates if covariate),
        propensity=propensity,
        strata=strata,
        clusters=None if roles.cluster is None else design.number_groups([columns[roles.cluster]]),
        weights=weights / weights.mean(),
        row_labels=table.index[used],
        dropped=dropped,
        codings=codings,
        is_simulated=bool(table.attrs.get("simulated")),
        column_labels={
            name: str(text) for name, text in table.attrs.get("column_labels", {}).items() if name in columns
        },
    )
    design.check_folds(study, folds=2)
    variables.check_width(study)
    variables.check_no_copies(study)
    return replace(study, warnings=(*warnings, *design.design_warnings(study)))


def _read_columns(table: pd.DataFrame, roles: Roles) -> dict[str, Column]:
    if not isinstance(table, pd.DataFrame):
        raise InputError(f"The table is a {type(table).__name__}. Pass a DataFrame, such as read_table gives.")
    if not isinstance(roles, Roles):
        raise InputError(f"The roles are a {type(roles).__name__}. Pass a Roles.")
    columns = {name: read_column(table, name, _names_groups(name, roles)) for _, name in roles.assignments()}
    for option, names in (("categorical", roles.categorical), ("counts_as_one", roles.counts_as_one)):
        for name in names:
            if name not in columns:
                raise InputError(f"'{name}' is listed in {option} but has no role. Give it one, or remove it.")
    return columns


def _names_groups(name: str, roles: Roles) -> bool:
    return name in (*roles.strata, *roles.categorical, roles.cluster)


def _usable_rows(columns: dict[str, Column], roles: Roles, n: int) -> tuple[np.ndarray, dict[str, int]]:
    """Each dropped row is counted once, under the first reason that applies."""
    faults = {
        f"no value for the {role} '{name}'": columns[name].missing
        for role, name in roles.assignments()
        if role != "covariate"
    }
    if roles.weights is not None:
        faults[f"a weight of zero in '{roles.weights}'"] = design.checked_weights(columns[roles.weights]) == 0
    used = np.ones(n, dtype=bool)
    dropped = {}
    for reason, rows in faults.items():
        if count := int((used & rows).sum()):
            dropped[reason] = count
        used &= ~rows
    if not used.any():
        cause = _list_dropped(dropped) or "the table is empty"
        raise InputError(f"No rows are usable: {cause}. Choose other columns, or check the filters.")
    return used, dropped


def _list_dropped(dropped: dict[str, int]) -> str:
    return "; ".join(f"{count:,} with {reason}" for reason, count in dropped.items())


def _dropped_warning(dropped: dict[str, int], n: int) -> list[Caution]:
    total = sum(dropped.values())
    if not total:
        return []
    message = f"Rows left out: {total:,} of {n:,} ({_list_dropped(dropped)})."
    if total > _MANY_DROPPED * n:
        message += " The estimates describe the rows that remain, who may differ."
    return [Caution("rows_dropped", message)]


def _binary(column: Column, role: str, roles: Roles, warnings: list[Caution]) -> tuple[np.ndarray, Coding]:
    if column.labels is None:
        variables.numbers_of(column, role)  # refuses infinities
    values, coding = encode_binary(column, role, roles.counts_as_one.get(column.name))
    if coding.assumed:
        message = (
            f"In the {role} '{column.name}', {coding.one} counts as 1 and {coding.zero} as 0, only because "
            "it is the larger. If it is the other way round, flip it with counts_as_one."
        )
        warnings.append(Caution("assumed_coding", message))
    return values, coding


def _assignment(
    columns: dict[str, Column], roles: Roles, instrument: np.ndarray, weights: np.ndarray
) -> tuple[np.ndarray | None, np.ndarray | None]:
    """The strata and the known propensity, each None where the design gives none."""
    if roles.strata:
        parts = [columns[name] for name in roles.strata]
        strata = design.number_groups(parts)
        return strata, design.share_within_strata(strata, parts, instrument, weights)
    if isinstance(roles.propensity, str):
        return None, design.checked_propensity(columns[roles.propensity])
    return None, None if roles.propensity is None else np.full(len(instrument), roles.propensity)
