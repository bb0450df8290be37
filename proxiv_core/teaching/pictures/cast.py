"""What the marks mean, which is the same in every lesson.

Shape is a person's type, hollow is going untreated, and a diamond is an average. Gold is the compliers and the LATE,
blue is everyone and the ATE, hatching is what no one observed, and a dashed line is a known truth.
"""

import numpy as np

from proxiv_core.teaching.scene import ALERT, BLUE, GOLD, GREY, INK, MUTED, Look, Scene
from proxiv_core.teaching.town import Town

NEVER_TAKER = Look("square", GREY)
COMPLIER = Look("circle", GOLD)
ALWAYS_TAKER = Look("triangle", MUTED)
DEFIER = Look("triangle down", ALERT)
TYPES = {"Never-taker": NEVER_TAKER, "Complier": COMPLIER, "Always-taker": ALWAYS_TAKER}
SOMEONE = Look("circle", GREY)  # of unknown type, as everyone is to a researcher
AVERAGE = Look("diamond", GOLD)
ESTIMATE = Look("diamond", BLUE)

EFFECT_AXIS = "Gain in test score, in points"
SCORE_AXIS = "Test score, in points"
MARK_AXIS = "Old school mark"


def type_numbers(town: Town) -> np.ndarray:
    """Return each person's place in `TYPES`. Defiers come after those, at 3."""
    return np.select([town.never_taker, town.complier, town.always_taker], [0, 1, 2], default=3)


def looks(town: Town, sees_all: bool) -> list[Look]:
    if not sees_all:
        return [SOMEONE] * town.size
    by_number = [*TYPES.values(), DEFIER]
    return [by_number[number] for number in type_numbers(town)]


def hollow_unless(treated: np.ndarray, filled_looks: list[Look]) -> list[Look]:
    return [look if is_treated else look.hollow() for look, is_treated in zip(filled_looks, treated, strict=True)]


def people_key(sees_all: bool) -> dict[str, Look]:
    """Return the legend's entries for the `looks` of a town that has no defiers."""
    return dict(TYPES) if sees_all else {"A person": SOMEONE}


def attendance_key(town: Town, sees_all: bool) -> dict[str, Look]:
    """Return the legend's entries for a picture in which those who stayed home are hollow."""
    entries = dict(TYPES) if sees_all else {"Filled: attended": SOMEONE}
    if sees_all and town.defier.any():
        entries["Defier"] = DEFIER
    entries["Hollow: stayed home"] = SOMEONE.hollow()
    return entries


def truth_line(scene: Scene, name: str, left: float, right: float, y: float, colour: str = INK) -> None:
    scene.horizontal(name, left, right, y, colour=colour, width=2.5, dashed=True)
