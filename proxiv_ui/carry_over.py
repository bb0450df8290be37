"""What still applies when the table or the proxies change under the user's choices, and what is lost."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from proxiv_core.errors import InputError
from proxiv_core.estimators.methods import DEFAULT_METHODS, METHODS
from proxiv_core.study import Roles
from proxiv_core.tables import Step, prepare

_NOT_COLUMNS = ("confirmed", "outcome_label", "outcome_unit", "treatment_label")


def working_steps(table: pd.DataFrame, steps: tuple[Step, ...]) -> tuple[tuple[Step, ...], list[str]]:
    """The steps that work on this table, and a sentence on each one that does not."""
    kept: tuple[Step, ...] = ()
    losses = []
    prepared = table
    for step in steps:
        try:
            prepared = prepare(table, (*kept, step))
        except InputError as error:
            cause = str(error).partition(". ")[0] if step.column in prepared else f"There is no column '{step.column}'"
            losses.append(f"Dropped a step that does not work on this file: “{step.describe()}” {cause}.")
        else:
            kept = (*kept, step)
    return kept, losses


def surviving_roles(roles: dict[str, Any], columns: set[str]) -> tuple[dict[str, Any], list[str]]:
    """The roles whose columns exist, and a sentence that names the others."""
    kept: dict[str, Any] = {}
    gone = []
    for role, value in roles.items():
        if role in _NOT_COLUMNS:
            kept[role] = value
            continue
        names = value if isinstance(value, list | tuple) else [value] * isinstance(value, str)
        if role not in ("categorical", "suggested_from"):
            gone += [f"'{name}' ({role.replace('_', ' ')})" for name in names if name not in columns]
        if isinstance(value, Mapping):
            kept[role] = {name: level for name, level in value.items() if name in columns}
        elif isinstance(value, list | tuple):
            kept[role] = [name for name in value if name in columns]
        elif not isinstance(value, str) or value in columns:
            kept[role] = value
    return kept, [f"Dropped from the roles, because the column is gone: {', '.join(gone)}."] if gone else []


def methods_to_run(chosen: tuple[str, ...], roles: Roles) -> tuple[str, ...]:
    """Without proxies, those chosen that need none; or the usual ones, if all that were chosen need them."""
    if roles.treatment_proxies or not chosen:
        return chosen
    return _needing_no_proxies(chosen) or _needing_no_proxies(DEFAULT_METHODS)


def methods_to_offer(ran: tuple[str, ...], roles: Roles) -> tuple[str, ...]:
    """The choice behind a run: one without proxies did not decline the methods that need them."""
    if roles.treatment_proxies:
        return ran
    if ran == _needing_no_proxies(DEFAULT_METHODS):
        return DEFAULT_METHODS
    return (*(name for name in DEFAULT_METHODS if METHODS[name].needs_proxies), *ran)


def _needing_no_proxies(names: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(name for name in names if not METHODS[name].needs_proxies)
