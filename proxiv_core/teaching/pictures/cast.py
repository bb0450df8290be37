"""What marks mean in every picture: shape is a person's type, hollow is staying home, and a diamond is an average."""

import numpy as np

from proxiv_core.teaching.scene import ALERT, BLUE, GOLD, GREY, MUTED, Look, Scene
from proxiv_core.teaching.town import Town

TRUTH = BLUE
COMPLIER = Look("circle", GOLD)
TYPES = {"Never-taker": Look("square", GREY), "Complier": COMPLIER, "Always-taker": Look("triangle", MUTED)}
DEFIER = Look("triangle down", ALERT)
SOMEONE = Look("circle", GREY)
AVERAGE = Look("diamond", GOLD)
EFFECT_AXIS = "Effect of the course, in points"
FIRST_PROXY_AXIS = "First proxy: an old school mark"


def type_index(town: Town) -> np.ndarray:
    """Each person's place in TYPES."""
    return town.complier + 2 * town.always_taker


def looks(town: Town, sees_all: bool, show_attendance: bool = False) -> list[Look]:
    kinds = list(TYPES.values()) if sees_all else [SOMEONE] * 3
    filled = town.treated | (not show_attendance)
    return [kinds[kind]._replace(filled=bool(solid)) for kind, solid in zip(type_index(town), filled, strict=True)]


def truth_line(scene: Scene, left: float, right: float, height: float) -> None:
    scene.level("truth", left, right, height, TRUTH, 3.5, "dashed")
