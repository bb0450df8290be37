"""What columns and their levels are called in print, so that every table, figure and warning calls them the same.

A column named `age_ra` may have two better names: a label that the user gave in `Roles`, and one that a Stata or SPSS
file stores. A level is one value of a category, and the user may label those too.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Self

from proxiv_core.study.roles import Roles, level_text

# Levels that need no naming: "voted" says as much as "voted = yes".
PLAIN_YES = ("1", "yes", "true")
# The ways in which messages name a column with one of its levels.
_WITH_A_LEVEL = ("'{}' = '{}'", "'{}' is '{}'", "'{}' is {}", "'{} = {}'")
# A file's label that only lists the codes, such as "0=control, 1=treat", and so names nothing.
_CODE_LIST = re.compile(r"\s*-?\d+\s*=")


@dataclass(frozen=True)
class Names:
    """The names for print. A column goes by the user's label, or else by the file's, or else by its own name.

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
        stored = {column: label for column, label in file_labels.items() if label and not _CODE_LIST.match(label)}
        return cls(chosen, stored, roles.level_labels)

    def column(self, column: str) -> str:
        """Name a column where it stands alone, as in a table's heading or on an axis."""
        return self.chosen.get(column) or self.stored.get(column) or column

    def phrase(self, column: str) -> str:
        """Name a column within a sentence. A file's label is often a sentence itself, so it gets quotation marks."""
        label = self.column(column)
        is_from_file = column not in self.chosen and label != column
        return f"“{label}”" if is_from_file and " " in label else label

    def level(self, column: str, level: object) -> str:
        """Name one of a column's levels."""
        return self._label_of_level(column, level) or str(level)

    def group(self, column: str, level: object) -> str:
        """Name the people who have that level, as in "sex = female". A level that the user has named stands alone."""
        return self._label_of_level(column, level) or f"{self.column(column)} = {level}"

    def term(self, term: str) -> str:
        """Put the labels into a table's row heading, which is either a column's name or "column = level"."""
        # The longest name is tried first, since a name may itself hold " = ".
        for column in sorted({*self.chosen, *self.stored, *self.levels}, key=len, reverse=True):
            prefix = f"{column} = "
            if term.startswith(prefix):
                return f"{self.column(column)} = {self.level(column, term.removeprefix(prefix))}"
        return self.column(term)

    def relabel(self, message: str) -> str:
        """Put the user's labels in place of the 'columns' and 'levels' that a message quotes.

        Messages put single quotes round every name from the data. The file's labels are not used here: they are long,
        and the reader of a warning must find the column.
        """
        replacements = {}
        for column, label in self.chosen.items():
            replacements[f"'{column}'"] = f"'{label}'"
            replacements[f"'{column} = "] = f"'{label} = "
        for column, labels in self.levels.items():
            column_label = self.chosen.get(column, column)
            for level, label in labels.items():
                for form in _WITH_A_LEVEL:
                    replacements[form.format(column, level)] = form.format(column_label, label)
        if not replacements:
            return message
        # One pass, with the longest text first, so that a label is never itself replaced.
        longest_first = sorted(replacements, key=len, reverse=True)
        pattern = "|".join(map(_whole_word_pattern, longest_first))
        return re.sub(pattern, lambda match: replacements[match[0]], message)

    def _label_of_level(self, column: str, level: object) -> str | None:
        return self.levels.get(column, {}).get(level_text(level))


def _whole_word_pattern(text: str) -> str:
    """Return a pattern that matches the text, but not a level such as 1 at the start of 12 or of 1.5."""
    if text.endswith(("'", " ")):
        return re.escape(text)
    return re.escape(text) + r"(?!\w|\.\d)"
