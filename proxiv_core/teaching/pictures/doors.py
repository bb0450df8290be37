"""Lesson 7: a canvassing experiment in round figures, drawn like the town's lottery. Its outcome is yes or no."""

from typing import NamedTuple

import numpy as np

from proxiv_core.teaching import sums
from proxiv_core.teaching.pictures import cast, comparisons
from proxiv_core.teaching.scene import BOTTOM, INK, SMALL, TOP, WIDE, Frame, Look, Scale, Scene, points

# Numbers of people in each arm. They give about the real study's share reached, and its turnout among controls.
_ARM = 200
_COMPLIERS = 60
_COMPLIERS_WHO_VOTE_ANYWAY = 24
_NEVER_TAKERS_WHO_VOTE = 42

_PEOPLE_PER_COLUMN = 10
_DIVIDE = (TOP + BOTTOM) / 2  # voters stand above it, and the others below
_ROW_HEIGHT = 24


class _Voters(NamedTuple):
    """Arrays by person, with the controls first. The `persuaded` vote only because of the conversation."""

    assigned: np.ndarray
    complier: np.ndarray
    persuaded: np.ndarray
    voted: np.ndarray

    @property
    def reached(self) -> np.ndarray:
        return self.assigned & self.complier


def knocking_on_doors(number: int, sees_all: bool, effect: int, frame: Frame = WIDE) -> Scene:
    """`effect` is the percentage of compliers whom a conversation persuades. Nothing depends on `number`."""
    scene = Scene(frame, setting="voters")
    voters = _voters(effect)
    turnout = (100 * voters.voted[~voters.assigned].mean(), 100 * voters.voted[voters.assigned].mean())
    arms = sums.ArmAverages(scores=turnout, attendance=(0, _COMPLIERS / _ARM))

    # Among the controls, a researcher cannot tell who would have come to the door.
    known_compliers = voters.complier if sees_all else voters.reached
    across, heights = _places(frame, voters, known_compliers)
    _draw_people(scene, across, heights, voters, sees_all)
    if sees_all and effect:
        _ring_the_persuaded(scene, across[voters.persuaded], heights[voters.persuaded])

    summaries = [
        f"{percent:.1f}% vote\n{reached:.0%} reached"
        for percent, reached in zip(arms.scores, arms.attendance, strict=True)
    ]
    comparisons.draw_panels(scene, ("Controls", "Assigned a visit"), summaries)
    scene.horizontal("divide", frame.left, frame.right, _DIVIDE, width=1.5)
    scene.side_label("Voted", frame.left - 22, _DIVIDE - 95)
    scene.side_label("Did not vote", frame.left - 22, _DIVIDE + 105)
    true_late = effect if sees_all else None
    comparisons.draw_ratio(scene, arms, "Difference in turnout", "divided by the share reached", true_late)
    scene.reading = (
        f"Assigning a visit raises turnout by {points(arms.intention_to_treat)} percentage points, and reaches "
        f"{arms.first_stage:.0%}. So a conversation adds {points(arms.late)} points for those who come to the door."
    )
    return scene


def _voters(effect: int) -> _Voters:
    """Return two arms of the same people. In each, the compliers come first, and within a type the voters do."""
    arm, place = np.divmod(np.arange(2 * _ARM), _ARM)
    assigned = arm == 1
    complier = place < _COMPLIERS
    last_voter_anyway = np.where(complier, _COMPLIERS_WHO_VOTE_ANYWAY, _COMPLIERS + _NEVER_TAKERS_WHO_VOTE)
    votes_anyway = place < last_voter_anyway
    last_persuaded = _COMPLIERS_WHO_VOTE_ANYWAY + _COMPLIERS * effect // 100
    persuaded = assigned & ~votes_anyway & (place < last_persuaded)
    return _Voters(assigned, complier, persuaded, voted=votes_anyway | persuaded)


def _places(frame: Frame, voters: _Voters, known_compliers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each person's x and y. In each arm, the known compliers stand in a block to the left of the others."""
    across = np.zeros(2 * _ARM)
    heights = np.zeros(2 * _ARM)
    arms = (~voters.assigned, voters.assigned)
    for in_arm, (left, right) in zip(arms, comparisons.panel_edges(frame), strict=True):
        x = Scale(-1, _ARM / _PEOPLE_PER_COLUMN + 1, left, right)
        first_column = 0
        for in_block in (in_arm & known_compliers, in_arm & ~known_compliers):
            column_count = in_block.sum() // _PEOPLE_PER_COLUMN
            # The two stacks are counted from opposite ends, so that no one moves but those who change stacks.
            upward = np.flatnonzero(in_block & voters.voted)
            downward = np.flatnonzero(in_block & ~voters.voted)[::-1]
            for stack, row_step in ((upward, -_ROW_HEIGHT), (downward, _ROW_HEIGHT)):
                row, column = np.divmod(np.arange(len(stack)), max(column_count, 1))
                across[stack] = x(first_column + column)
                heights[stack] = _DIVIDE + row_step * (row + 0.7)
            first_column += column_count + 1
    return across, heights


def _ring_the_persuaded(scene: Scene, across: np.ndarray, heights: np.ndarray) -> None:
    ring = Look("circle", INK, filled=False)
    radius = 3.6 if scene.is_narrow else 7
    for person, (x, height) in enumerate(zip(across, heights, strict=True)):
        scene.marker(f"ring {person}", ring, x, height, radius, outline_width=2)
    left = across.min()
    words = f"{len(across)} of {_COMPLIERS} are persuaded"
    room = scene.frame.right - left
    scene.text("turned out", words, left - 6, heights.min() - 38, anchor="start", bold=True, size=SMALL, room=room)


def _draw_people(scene: Scene, across: np.ndarray, heights: np.ndarray, voters: _Voters, sees_all: bool) -> None:
    if sees_all:
        looks = [cast.COMPLIER if is_complier else cast.NEVER_TAKER for is_complier in voters.complier]
        key = {"Complier": cast.COMPLIER, "Never-taker": cast.NEVER_TAKER}
    else:
        looks = [cast.SOMEONE] * len(across)
        key = {"Filled: reached": cast.SOMEONE}
    scene.people(across, heights, cast.hollow_unless(voters.reached, looks), radius=3.6 if scene.is_narrow else 5.6)
    scene.legend(key | {"Hollow: no conversation": cast.SOMEONE.hollow()})
