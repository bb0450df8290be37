"""What columns and their levels are called in print."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Self

from proxiv_core.study.roles import Roles, level_text

PLAIN_YES = ("1", "yes", "true")  # levels that need no naming
# The ways in which messages name a column with one of its levels.
_WITH_A_LEVEL = ("'{}' = '{}'", "'{}' is '{}'", "'{}' is {}", "'{} = {}'")
_CODE_LIST = re.compile(r"\s*-?\d+\s*=")


@dataclass(frozen=True)
class Names:
    """A column goes by the user's label, or else by the file's, or else by its own name.

    `chosen` and `stored` map columns to the user's and the file's labels. `levels` holds the user's labels for levels,
    by column and then by the level as the table shows it.
    """

    chosen: Mapping[str, str] = field(default_factory=dict)
    stored: Mapping[str, str] = field(default_factory=dict)
    levels: Mapping[str, Mapping[str, str]] = field(default_factory=dict)

    @classmethod
    def of(cls, roles: Roles, file_labels: Mapping[str, str]) -> Self:
        by_role = {roles.outcome: roles.outcome_label, roles.treatment: roles.treatment_label}
        chosen = {column: label for column, label in by_role.items() if label} | dict(roles.labels)
        # A label that only lists the codes, such as "0=control, 1=treat", names nothing.
        stored = {column: label for column, label in file_labels.items() if label and not _CODE_LIST.match(label)}
        return cls(chosen, stored, roles.level_labels)

    def column(self, column: str) -> str:
        """For a heading, a row or an axis."""
        return self.chosen.get(column) or self.stored.get(column) or column

    def phrase(self, column: str) -> str:
        """The same within a sentence. A file's label is often a sentence itself, so it stands in quotation marks."""
        label = self.column(column)
        is_the_files = column not in self.chosen and label != column
        return f"“{label}”" if is_the_files and " " in label else label

    def level(self, column: str, level: object) -> str:
        return self.levels.get(column, {}).get(level_text(level), str(level))

    def group(self, column: str, level: object) -> str:
        """The people who have that level, as in "sex = female". A level that the user has named stands alone."""
        return self.levels.get(column, {}).get(level_text(level)) or f"{self.column(column)} = {level}"

    def term(self, term: str) -> str:
        """A table's row that is a column's name, or "column = level"."""
        for column in sorted({*self.chosen, *self.stored, *self.levels}, key=len, reverse=True):
            if term.startswith(f"{column} = "):
                return f"{self.column(column)} = {self.level(column, term.removeprefix(f'{column} = '))}"
        return self.column(term)

    def relabel(self, message: str) -> str:
        """A message with the user's labels in place of the 'columns' and 'levels' that it quotes.

        The file's labels are not used here: they are long, and the reader of a warning must find the column.
        """
        swaps = {}
        for column, label in self.chosen.items():
            swaps[f"'{column}'"] = f"'{label}'"
            swaps[f"'{column} = "] = f"'{label} = "
        for column, labels in self.levels.items():
            name = self.chosen.get(column, column)
            for level, label in labels.items():
                swaps |= {form.format(column, level): form.format(name, label) for form in _WITH_A_LEVEL}
        if not swaps:
            return message
        patterns = [re.escape(text) + _whole_word(text) for text in sorted(swaps, key=len, reverse=True)]
        return re.sub("|".join(patterns), lambda quoted: swaps[quoted[0]], message)


def _whole_word(text: str) -> str:
    """A pattern to follow it, so that the level 1 is not found at the start of 12 or of 1.5."""
    return "" if text.endswith(("'", " ")) else r"(?!\w|\.\d)"
