"""Keeps the names and units that the user types with their columns.

`Roles` has two kinds of label. `labels` and `level_labels` name their columns themselves. The others, such as
`outcome_unit`, belong to a role, so they must be swapped when she gives that role to another column, and brought back
when she returns to the first.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from proxiv_core.result import Result, relabelled
from proxiv_core.study import Roles

# The fields that label each role. The trait's name is one too, but it stays while she adds or removes a proxy.
FIELDS = {
    "outcome": ("outcome_label", "outcome_unit"),
    "treatment": ("treatment_label",),
    "outcome_proxies": ("trait",),
}
_BY_COLUMN = ("labels", "level_labels")
_ALL = (*(name for names in FIELDS.values() for name in names), *_BY_COLUMN)


def merged(roles: Roles, newer: Mapping[str, Any]) -> dict[str, Any]:
    """The `labels` and `level_labels` of `roles`, overlaid with those among the fields `newer`. A blank erases one."""
    by_column = {column: dict(levels) for column, levels in roles.level_labels.items()}
    for column, levels in newer.get("level_labels", {}).items():
        by_column.setdefault(column, {}).update(levels)
    return {"labels": {**roles.labels, **newer.get("labels", {})}, "level_labels": by_column}


def given_in(roles: Roles) -> dict[str, Any]:
    """The fields of these roles that change only words, as far as they are filled in."""
    return {name: getattr(roles, name) for name in _ALL if getattr(roles, name)}


def with_labels_of(result: Result, roles: Roles) -> Result:
    """A result under the labels of other roles, such as a group's under those that the whole study now has."""
    return relabelled(result, replace(result.roles, **{name: getattr(roles, name) for name in _ALL}))


class Labels:
    """Remembers the labels that each column had in each role. `roles` are the fields of `Roles` as chosen so far."""

    def __init__(self) -> None:
        self._by_role_and_column: dict[tuple[str, str], dict[str, Any]] = {}
        self._last_column_by_role: dict[str, Any] = {}

    def of(self, role: str, column: object) -> dict[str, Any]:
        """The labels that this column last had in this role. Each is None if it had none."""
        # The proxies' "column" is a list, which cannot be a key itself.
        return self._by_role_and_column.get((role, repr(column)), dict.fromkeys(FIELDS[role]))

    def remember(self, roles: dict[str, Any]) -> None:
        """Take these roles' labels as their columns' own."""
        for role in FIELDS:
            column = roles.get(role)
            self._last_column_by_role[role] = column
            self._by_role_and_column[role, repr(column)] = _labels_in(roles, role)

    def follow(self, roles: dict[str, Any]) -> list[str]:
        """Give each newly chosen column its own labels, in `roles`. Return the roles whose labels she has edited."""
        edited = []
        for role in FIELDS:
            labels = _labels_in(roles, role)
            last_seen = self.of(role, self._last_column_by_role.get(role))
            of_present_column = self.of(role, roles.get(role))
            if labels != last_seen:
                edited.append(role)
            elif role != "outcome_proxies" and labels != of_present_column:
                roles |= of_present_column
        self.remember(roles)
        return edited


def _labels_in(roles: dict[str, Any], role: str) -> dict[str, Any]:
    return {name: roles.get(name) for name in FIELDS[role]}
