"""The Home page's picture, as data: the same town at each stop of a slider for who complies, and what a study finds.

`proxiv_ui/pictures/idea.js` draws it.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from proxiv_core.teaching import sums
from proxiv_core.teaching.town import GOOD_NOISE, PULLS, USUAL_PULL, Town


@dataclass(frozen=True)
class Lean:
    """The town at one stop. `drive` and `effect` are by person. `late` and `ate` use only what a study would record."""

    drive: list[float]
    effect: list[float]
    late: float
    ate: float
    true_ate: float
    reading: str


@dataclass(frozen=True)
class Idea:
    """`complier` is by person, and is the same at every stop. The slider opens at the stop `start`."""

    complier: list[bool]
    leans: list[Lean]
    start: int


@cache
def idea() -> Idea:
    leans = [_lean(pull) for pull in PULLS]
    return Idea(complier=Town().complier.tolist(), leans=leans, start=PULLS.index(USUAL_PULL))


def _lean(pull: float) -> Lean:
    town = Town(pull=pull, noise=GOOD_NOISE)
    line = sums.bands_by_rating(town, sees_all=False).line
    return Lean(
        drive=np.round(town.drive, 1).tolist(),
        effect=np.round(town.effect, 1).tolist(),
        late=round(line.height, 1),
        ate=round(line.ate_in(town), 1),
        true_ate=round(town.ate, 1),
        reading=_reading(pull),
    )


def _reading(pull: float) -> str:
    if pull > 0:
        return "Compliers gain more than most, so the lottery alone promises too much."
    if pull < 0:
        return "Compliers gain less than most, so the lottery alone promises too little."
    return "Compliers are typical, so the lottery alone speaks for everyone."
