"""A study's outcome and treatment in their own words, and effects on the scale that people read.

Sentences, tables and figures all write their results through a `Vocabulary`. So an effect of 0.052 on a yes-or-no
outcome appears everywhere as 5.2 percentage points, under the name that the user gave the outcome. A unit here is a
unit of measurement, such as dollars.
"""

import math
from dataclasses import dataclass, field
from typing import Self

from proxiv_core.formatting import plain
from proxiv_core.study.names import PLAIN_YES, Names
from proxiv_core.study.study import Study

POINTS = "percentage points"


@dataclass(frozen=True)
class Vocabulary:
    """The words and the scale in which one study's results are written.

    Attributes
    ----------
    outcome, treatment : str
        Their bare names, for titles and axes.
    outcome_phrase, treatment_phrase : str
        The same as they fit into a sentence, such as "the chance of 'voted'".
    unit, scale : str, and float
        An effect times the scale is in that unit. For a yes-or-no outcome they are percentage points and 100.
    names : Names
        The names of every other column, and of every level.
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
        if study.is_yes_or_no:
            unit = POINTS
            scale = 100.0
        else:
            unit = roles.outcome_unit or ""
            scale = 1.0
        return cls(
            outcome=names.column(roles.outcome),
            treatment=names.column(roles.treatment),
            outcome_phrase=_outcome_phrase(study, names),
            treatment_phrase=_treatment_phrase(study, names),
            unit=unit,
            scale=scale,
            names=names,
        )

    def number(self, effect: float, precision: float | None = None) -> str:
        """Write an effect without its unit. `precision` is a standard error, which sets the number of digits.

        Both are given in the outcome's stored units.
        """
        scaled_precision = None if precision is None else precision * self.scale
        return plain(effect * self.scale, scaled_precision)

    def amount(self, effect: float, precision: float | None = None) -> str:
        """Write an effect with its unit."""
        return self.with_unit(self.number(effect, precision))

    def span(self, low: float, high: float, precision: float | None = None) -> str:
        """Write a range of effects without its unit. Either end may be infinite."""
        if math.isinf(low) and math.isinf(high):
            return "any value"
        if math.isinf(low):
            return f"{self.number(high, precision)} or less"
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
    coding = study.codings.get(column)
    level = names.level(column, coding.one if coding else "1")
    if level.casefold() in PLAIN_YES:
        return f"the chance of {outcome}"
    return f"the chance that {outcome} is '{level}'"


def _treatment_phrase(study: Study, names: Names) -> str:
    """Name the treatment, with its treated level unless that is a plain yes or the user has labelled the column."""
    column = study.roles.treatment
    treatment = f"'{names.column(column)}'"
    level = names.level(column, study.codings[column].one)
    if column in names.chosen or level.casefold() in PLAIN_YES:
        return treatment
    return f"{treatment} = '{level}'"
