"""What still applies when the table or the proxies change under the user's choices, and what is lost."""

from typing import Any

import pandas as pd

from proxiv_core.errors import InputError
from proxiv_core.estimators.methods import DEFAULT_METHODS, METHODS
from proxiv_core.study import Roles
from proxiv_core.study.role_table import ROLES, SIDES, columns_of
from proxiv_core.tables import Step, prepare

# What the user said, and the roles that it is about. It lapses when one of them changes.
_ANSWERS = {
    "randomised": ("instrument",),
    "proxies_first": SIDES,
    "separate_sources": SIDES,
    "sides_argued": SIDES,
    "anyone_might_comply": ("instrument", "treatment"),
}
_STATEMENTS = {
    "baseline": ("outcome",),
    "blank_controls_untreated": ("instrument", "treatment"),
    "weights_are_counts": ("weights",),
}


def forget_what_rests_on(roles: dict[str, Any], changed: str) -> None:
    """Take from `roles` what was said about the columns that a role held until now."""
    changed = ROLES[changed].field  # so that a misspelt role fails, and does not silently forget nothing
    if "confirmed" in roles:
        roles["confirmed"] = {name: yes for name, yes in roles["confirmed"].items() if changed not in _ANSWERS[name]}
    lapsed = [name for name, subjects in _STATEMENTS.items() if changed in subjects]
    if changed in SIDES:
        proxies = {name for side in SIDES for name in roles.get(side, ())}
        if not proxies:
            lapsed += ["trait", "suggested_from"]
        # Another choice among the same candidates is still the fruit of that search, and must pay for it.
        elif not proxies <= set(roles.get("suggested_from", ())):
            lapsed += ["suggested_from"]
    for name in lapsed:
        roles.pop(name, None)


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
    kept, gone = dict(roles), []
    for role in (role for role in ROLES if role in roles):
        lost = [name for name in columns_of(roles[role]) if name not in columns]
        gone += [f"'{name}' ({ROLES[role].name})" for name in lost]
        if lost:
            left = tuple(name for name in columns_of(roles[role]) if name in columns)
            kept[role] = left if ROLES[role].takes_several else None
            forget_what_rests_on(kept, role)
    if "categorical" in roles:
        kept["categorical"] = [name for name in roles["categorical"] if name in columns]
    if "counts_as_one" in roles:
        kept["counts_as_one"] = {name: level for name, level in roles["counts_as_one"].items() if name in columns}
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
