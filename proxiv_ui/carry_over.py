"""Which of the user's choices still apply when her table or her proxies change, and which are lost.

`roles` is always a dict of the fields of `Roles`, as far as they have been chosen.
"""

from typing import Any

import pandas as pd

from proxiv_core.errors import InputError
from proxiv_core.estimators.methods import DEFAULT_METHODS, METHODS
from proxiv_core.study import Roles
from proxiv_core.study.role_table import ROLES, SIDES, columns_of
from proxiv_core.tables import Step, prepare

# Each answer to a question, and each other statement, with the roles that it is about. It lapses when one changes.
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
    """Remove from `roles` whatever was said about the columns that the `changed` role held until now."""
    changed = ROLES[changed].field  # so that a misspelt role fails, and does not silently forget nothing
    if "confirmed" in roles:
        roles["confirmed"] = {
            question: answer for question, answer in roles["confirmed"].items() if changed not in _ANSWERS[question]
        }
    lapsed = [statement for statement, subjects in _STATEMENTS.items() if changed in subjects]
    if changed in SIDES:
        proxies = {name for side in SIDES for name in roles.get(side, ())}
        if not proxies:
            lapsed += ["trait", "suggested_from"]
        # Another choice among the same candidates still comes from that search, and the analysis must allow for it.
        elif not proxies <= set(roles.get("suggested_from", ())):
            lapsed.append("suggested_from")
    for statement in lapsed:
        roles.pop(statement, None)


def working_steps(table: pd.DataFrame, steps: tuple[Step, ...]) -> tuple[tuple[Step, ...], list[str]]:
    """The steps that work on this table, and a sentence on each one that does not."""
    kept: tuple[Step, ...] = ()
    losses = []
    prepared = table
    for step in steps:
        try:
            prepared = prepare(table, (*kept, step))
        except InputError as error:
            first_sentence, _, _ = str(error).partition(". ")
            cause = first_sentence if step.column in prepared else f"There is no column '{step.column}'"
            losses.append(f"Dropped a step that does not work on this file: “{step.describe()}” {cause}.")
        else:
            kept = (*kept, step)
    return kept, losses


def surviving_roles(roles: dict[str, Any], columns: set[str]) -> tuple[dict[str, Any], list[str]]:
    """The roles without the columns that are gone, and a sentence that names those, if there are any."""
    kept = dict(roles)
    gone = []
    for field, role in ROLES.items():
        chosen = columns_of(roles.get(field))
        remaining = tuple(name for name in chosen if name in columns)
        if len(remaining) < len(chosen):
            gone += [f"'{name}' ({role.name})" for name in chosen if name not in columns]
            kept[field] = remaining if role.takes_several else None
            forget_what_rests_on(kept, field)
    if "categorical" in roles:
        kept["categorical"] = [name for name in roles["categorical"] if name in columns]
    if "counts_as_one" in roles:
        kept["counts_as_one"] = {name: level for name, level in roles["counts_as_one"].items() if name in columns}
    losses = [f"Dropped from the roles, because the column is gone: {', '.join(gone)}."] if gone else []
    return kept, losses


def methods_to_run(chosen: tuple[str, ...], roles: Roles) -> tuple[str, ...]:
    """The chosen methods that these roles allow. If all of them need proxies and there are none, the usual ones run."""
    if roles.treatment_proxies or not chosen:
        return chosen
    return _needing_no_proxies(chosen) or _needing_no_proxies(DEFAULT_METHODS)


def methods_to_offer(ran: tuple[str, ...], roles: Roles) -> tuple[str, ...]:
    """The methods to show as chosen for a restored run. One without proxies did not decline those that need them."""
    if roles.treatment_proxies:
        return ran
    if ran == _needing_no_proxies(DEFAULT_METHODS):
        return DEFAULT_METHODS
    needing_proxies = [name for name in DEFAULT_METHODS if METHODS[name].needs_proxies]
    return (*needing_proxies, *ran)


def _needing_no_proxies(names: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(name for name in names if not METHODS[name].needs_proxies)
