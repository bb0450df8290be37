"""The names and units that the user types belong to columns, and follow them in and out of a role."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from proxiv_core.result import Result, relabelled
from proxiv_core.study import Roles

# The trait's name is a label too, but it stays put while the user adds or removes one of its measures.
FIELDS = {
    "outcome": ("outcome_label", "outcome_unit"),
    "treatment": ("treatment_label",),
    "outcome_proxies": ("trait",),
}
# These name their columns themselves, so they hold for every run on a file.
_BY_COLUMN = ("labels", "level_labels")
_ALL = (*(name for names in FIELDS.values() for name in names), *_BY_COLUMN)


def merged(roles: Roles, newer: Mapping[str, Any]) -> dict[str, Any]:
    """The labels of columns and levels in `roles`, overlaid with those in the fields `newer`. A blank erases one."""
    by_column = {column: dict(levels) for column, levels in roles.level_labels.items()}
    for column, levels in newer.get("level_labels", {}).items():
        by_column.setdefault(column, {}).update(levels)
    return {"labels": {**roles.labels, **newer.get("labels", {})}, "level_labels": by_column}


def given_in(roles: Roles) -> dict[str, Any]:
    """The fields that change only words, as far as they are filled in."""
    return {name: getattr(roles, name) for name in _ALL if getattr(roles, name)}


def with_labels_of(result: Result, roles: Roles) -> Result:
    """A group's result, under the names that the whole study now has."""
    return relabelled(result, replace(result.roles, **{name: getattr(roles, name) for name in _ALL}))


class Labels:
    def __init__(self) -> None:
        self._given: dict[tuple[str, str], dict[str, Any]] = {}
        self._columns: dict[str, Any] = {}

    def of(self, role: str, column: object) -> dict[str, Any]:
        return self._given.get((role, repr(column)), dict.fromkeys(FIELDS[role]))

    def remember(self, roles: dict[str, Any]) -> None:
        """Take these roles' labels as their columns' own."""
        for role, names in FIELDS.items():
            self._columns[role] = roles.get(role)
            self._given[role, repr(roles.get(role))] = {name: roles.get(name) for name in names}

    def follow(self, roles: dict[str, Any]) -> list[str]:
        """Give a newly chosen column its own labels, in `roles`. Returns the roles whose labels were edited."""
        edited = []
        for role, names in FIELDS.items():
            shown = {name: roles.get(name) for name in names}
            if shown != self.of(role, self._columns.get(role)):
                edited.append(role)
            elif role != "outcome_proxies" and shown != (own := self.of(role, roles.get(role))):
                roles |= own
        self.remember(roles)
        return edited
