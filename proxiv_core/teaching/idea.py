"""The idea in one picture, for the first page: the same town at each lean of its compliers, and what a study finds."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from proxiv_core.teaching import sums
from proxiv_core.teaching.pictures.proxies import GOOD_NOISE
from proxiv_core.teaching.scene import points
from proxiv_core.teaching.town import Town

PULLS = tuple(step / 4 for step in range(-8, 9))
FIRST_PULL = 1.5


@dataclass(frozen=True)
class Lean:
    """`drive` and `effect` have an entry for each person. `late` and `ate` use only what a study would record."""

    drive: list[float]
    effect: list[float]
    late: float
    ate: float
    true_ate: float
    reading: str


@dataclass(frozen=True)
class Idea:
    complier: list[bool]
    leans: list[Lean]
    start: int


@cache
def idea() -> Idea:
    return Idea(Town().complier.tolist(), [_lean(pull) for pull in PULLS], PULLS.index(FIRST_PULL))


def _lean(pull: float) -> Lean:
    town = Town(pull=pull, noise=GOOD_NOISE)
    line = sums.proxy_lines(town, sees_all=False).by_second.line
    late = round(line.height, 1)
    true_ate = round(town.ate, 1)
    against_truth = f"it finds {points(late)} points, where the truth for everyone is {points(true_ate)}."
    if pull > 0:
        reading = f"The lottery alone promises too much: {against_truth}"
    elif pull < 0:
        reading = f"The lottery alone promises too little: {against_truth}"
    else:
        reading = "Here the compliers are typical, so the lottery alone speaks for everyone."
    return Lean(
        drive=np.round(town.drive, 1).tolist(),
        effect=np.round(town.effect, 1).tolist(),
        late=late,
        ate=round(float(line.at(town.first_proxy.mean())), 1),
        true_ate=true_ate,
        reading=reading,
    )
