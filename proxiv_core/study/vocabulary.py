"""A study's outcome and treatment in their own words, and effects on the scale that people read."""

import math
from dataclasses import dataclass, field
from typing import Self

from proxiv_core.formatting import plain
from proxiv_core.study.names import PLAIN_YES, Names
from proxiv_core.study.study import Study

POINTS = "percentage points"


@dataclass(frozen=True)
class Vocabulary:
    """`outcome` and `treatment` are bare names, for titles and axes; the two phrases fit into a sentence.

    An effect times `scale` is in `unit`: percentage points for a yes-or-no outcome. `names` names every other column,
    and every level.
    """

    outcome: str
    treatment: str
    outcome_phrase: str
    treatment_phrase: str
    unit: str
    scale: float
    names: Names = field(default_factory=Names, compare=False)

    @classmethod
    def of(cls, study: Study) -> Self:
        roles = study.roles
        names = Names.of(roles, study.column_labels)
        return cls(
            outcome=names.column(roles.outcome),
            treatment=names.column(roles.treatment),
            outcome_phrase=_outcome_phrase(study, names),
            treatment_phrase=_treatment_phrase(study, names),
            unit=POINTS if study.is_yes_or_no else roles.outcome_unit or "",
            scale=100.0 if study.is_yes_or_no else 1.0,
            names=names,
        )

    def number(self, effect: float, precision: float | None = None) -> str:
        """Without its unit. `precision` is a standard error in the outcome's stored units."""
        return plain(effect * self.scale, None if precision is None else precision * self.scale)

    def amount(self, effect: float, precision: float | None = None) -> str:
        return self.with_unit(self.number(effect, precision))

    def span(self, low: float, high: float, precision: float | None = None) -> str:
        """Without its unit. Either end may be infinite."""
        if math.isinf(low):
            return "any value" if math.isinf(high) else f"{self.number(high, precision)} or less"
        if math.isinf(high):
            return f"{self.number(low, precision)} or more"
        return f"{self.number(low, precision)} to {self.number(high, precision)}"

    def with_unit(self, text: str) -> str:
        return f"{text} {self.unit}".strip()


def _outcome_phrase(study: Study, names: Names) -> str:
    column = study.roles.outcome
    outcome = f"'{names.column(column)}'"
    if not study.is_yes_or_no:
        return outcome
    level = names.level(column, study.codings[column].one if column in study.codings else "1")
    if level.casefold() in PLAIN_YES:
        return f"the chance of {outcome}"
    return f"the chance that {outcome} is '{level}'"


def _treatment_phrase(study: Study, names: Names) -> str:
    """The user's own name for the treatment is taken to say what the treated received."""
    column = study.roles.treatment
    treatment = f"'{names.column(column)}'"
    level = names.level(column, study.codings[column].one)
    if column in names.chosen or level.casefold() in PLAIN_YES:
        return treatment
    return f"{treatment} = '{level}'"
