"""What marks mean in every picture.

Shape is a person's type, hollow is going untreated, and a diamond is an average. Gold is the compliers and the LATE,
blue is everyone and the ATE, hatching is what no one observed, and a dashed line is a known truth.
"""

import numpy as np

from proxiv_core.teaching.scene import ALERT, BLUE, GOLD, GREY, INK, MUTED, Look, Scene
from proxiv_core.teaching.town import Town

TRUTH = INK
COMPLIER = Look("circle", GOLD)
TYPES = {"Never-taker": Look("square", GREY), "Complier": COMPLIER, "Always-taker": Look("triangle", MUTED)}
DEFIER = Look("triangle down", ALERT)
SOMEONE = Look("circle", GREY)
AVERAGE = Look("diamond", GOLD)
ESTIMATE = Look("diamond", BLUE)
EFFECT_AXIS = "Effect of the course, in points"
SCORE_AXIS = "Test score, in points"
FIRST_PROXY_AXIS = "Old school mark"
PANEL_SHADE = 0.045  # the opacity of the ink behind a group


def type_index(town: Town) -> np.ndarray:
    """Each person's place in TYPES. Defiers come after those."""
    return town.complier + 2 * town.always_taker + 3 * town.defier


def looks(town: Town, sees_all: bool, show_attendance: bool = False) -> list[Look]:
    kinds = [*TYPES.values(), DEFIER] if sees_all else [SOMEONE] * 4
    filled = town.treated | (not show_attendance)
    return [kinds[kind]._replace(filled=bool(solid)) for kind, solid in zip(type_index(town), filled, strict=True)]


def attendance_legend(scene: Scene, town: Town, sees_all: bool) -> None:
    stayed_home = {"Hollow: stayed home": SOMEONE._replace(filled=False)}
    if not sees_all:
        scene.legend({"Filled: attended": SOMEONE} | stayed_home)
    elif town.defier.any():
        scene.legend(TYPES | {"Defier": DEFIER} | stayed_home)
    else:
        scene.legend(TYPES | stayed_home)


def truth_line(scene: Scene, left: float, right: float, height: float, colour: str = TRUTH) -> None:
    scene.level("truth", left, right, height, colour, 2.5, "dashed")
