"""Lesson 3b: how a researcher finds the compliers' marks, although she sees no one's type.

The invited who attend are compliers and always-takers. The uninvited who attend are always-takers alone, and by the
lottery they are like the invited ones. So the first crowd, less the second, has the marks of the compliers.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from proxiv_core.teaching.pictures import cast
from proxiv_core.teaching.scene import ALERT, BOTTOM, GOLD_TEXT, INK, MUTED, TOP, Frame, Look, Scale, Scene, points
from proxiv_core.teaching.town import PEOPLE, Town

_ROWS = Scale(0, 3, TOP - 36, BOTTOM + 6)  # from the top of the first row to the top of a fourth
_INVITED_ROW = 0
_UNINVITED_ROW = 1
_REMAINDER_ROW = 2
_BIN_WIDTH = 10  # marks
_ABREAST = 3  # dots side by side in a bin
_DOT_RADIUS = 6
_CROSS = Look("cross", ALERT, filled=False)


class _Crowd(NamedTuple):
    """A number of people and their average mark, which is rounded as it is printed."""

    size: int
    average_mark: float

    @classmethod
    def of(cls, marks: np.ndarray) -> "_Crowd":
        return cls(len(marks), round(float(marks.mean()), 1))

    def less(self, other: "_Crowd") -> "_Crowd":
        size = self.size - other.size
        total_marks = self.size * self.average_mark - other.size * other.average_mark
        return _Crowd(size, total_marks / size)

    @property
    def product(self) -> str:
        return f"{self.size} × {points(self.average_mark)}"


def who_attended(town: Town, sees_all: bool, subtracts: bool, frame: Frame) -> Scene:
    """Draw each arm's attenders by mark. If it `subtracts`, a third row holds the first less the second.

    The lottery invites exactly half of a town, so head counts can be subtracted as they are.
    """
    scene = Scene(frame)
    x = Scale(0, 100, frame.left + 4, frame.right)
    marks = town.first_proxy
    invited = np.flatnonzero(town.treated & town.invited)
    uninvited = np.flatnonzero(town.treated & ~town.invited)
    cancelled = _closest_in_marks(marks, invited, uninvited)
    remainder = np.setdiff1d(invited, cancelled)

    # Those who stayed home are not shown. They wait, unseen, where they can glide in from.
    across = x(marks)
    heights = np.full(town.size, float(BOTTOM))
    # The cancelled are stacked first, so that they repeat the shape of the second row.
    first_row = np.concatenate([cancelled, remainder])
    across[first_row], heights[first_row] = _stack(marks[first_row], x, _INVITED_ROW)
    across[uninvited], heights[uninvited] = _stack(marks[uninvited], x, _UNINVITED_ROW)

    looks = cast.looks(town, sees_all)
    opacity = np.where(town.treated, 0.9, 0)
    key = cast.people_key(sees_all)
    key.pop("Never-taker", None)
    if subtracts:
        opacity[cancelled] = 0.3
        for person in cancelled:
            scene.marker(f"cross {person}", _CROSS, across[person], heights[person], 4.2, outline_width=2.2)
        # The remainder glide down to the third row, and leave copies of themselves in the first.
        for person in remainder:
            scene.dot(f"copy {person}", looks[person].faded(0.9), across[person], heights[person], _DOT_RADIUS)
        across[remainder], heights[remainder] = _stack(marks[remainder], x, _REMAINDER_ROW)
        key["Crossed out: like one of the uninvited"] = _CROSS
    scene.people(across, heights, looks, _DOT_RADIUS, opacity)
    scene.legend(key)
    scene.x_axis(x, range(0, 101, 25), cast.MARK_AXIS)
    _write_sums(scene, _Crowd.of(marks[invited]), _Crowd.of(marks[uninvited]), subtracts)
    return scene


def _write_sums(scene: Scene, invited: _Crowd, uninvited: _Crowd, subtracts: bool) -> None:
    _draw_row(scene, _INVITED_ROW, "Invited, and attended", invited)
    _draw_row(scene, _UNINVITED_ROW, "Not invited, and attended", uninvited)
    if not subtracts:
        _draw_row(scene, _REMAINDER_ROW, "The compliers", None)
        scene.reading = (
            f"Try it first on the whole town. Of the {PEOPLE // 2} who were invited, {invited.size} attended. Of the "
            f"{PEOPLE // 2} who were not, {uninvited.size} attended."
        )
        return
    compliers = invited.less(uninvited)
    _draw_row(scene, _REMAINDER_ROW, "Left over: like the compliers", compliers, GOLD_TEXT)
    division = f"({invited.product} − {uninvited.product}) ÷ {compliers.size} = {points(compliers.average_mark)}"
    on_one_line = division.replace(" ", "\N{NO-BREAK SPACE}")
    scene.reading = (
        f"{invited.size} − {uninvited.size} = {compliers.size} people are left. So the compliers' average mark is "
        f"{on_one_line}."
    )


def _closest_in_marks(marks: np.ndarray, candidates: np.ndarray, people: np.ndarray) -> np.ndarray:
    """Return a different candidate for each of `people`, with the least total of squared differences in mark."""
    costs = (marks[people, None] - marks[candidates]) ** 2
    _, chosen = linear_sum_assignment(costs)
    return candidates[chosen]


def _stack(marks: np.ndarray, x: Scale, row: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the x and y of dots that pile up into a histogram, from the foot of a row, in the order given."""
    bins = marks // _BIN_WIDTH
    place_in_bin = np.zeros(len(marks), dtype=int)
    for used_bin in np.unique(bins):
        in_bin = bins == used_bin
        place_in_bin[in_bin] = np.arange(in_bin.sum())
    storey, column = np.divmod(place_in_bin, _ABREAST)
    share_of_bin = 0.5 + 0.28 * (column - (_ABREAST - 1) / 2)
    return x(_BIN_WIDTH * (bins + share_of_bin)), _ROWS(row + 1) - 17 - 14 * storey


def _draw_row(scene: Scene, row: int, title: str, crowd: _Crowd | None, colour: str = INK) -> None:
    """Shade a row, and write its title and its crowd's figures. A crowd that is not yet known has a question mark."""
    frame = scene.frame
    top = _ROWS(row)
    scene.panel(f"row {row}", frame.left, frame.right, top, _ROWS(row + 1) - 6)
    scene.text(f"row {row} title", title, frame.left + 10, top + 16, anchor="start", bold=True)
    if crowd is None:
        scene.big_number(f"row {row}", "Their\naverage mark", "?", frame.margin, top + 30, MUTED)
    else:
        label = f"{crowd.size} people,\naverage mark"
        scene.big_number(f"row {row}", label, points(crowd.average_mark), frame.margin, top + 30, colour)
