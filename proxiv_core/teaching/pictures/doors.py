"""A canvassing experiment in round figures, drawn like the town's lottery. Its outcome is yes or no."""

import numpy as np

from proxiv_core.teaching import sums
from proxiv_core.teaching.pictures import cast, comparisons
from proxiv_core.teaching.scene import BOTTOM, INK, SMALL, TOP, WIDE, Frame, Scale, Scene, points

_ARM = 200
_COMPLIERS = 60  # in each arm: about the share who were reached in the real study
_DEPTH = 10  # people to a column
_COMPLIERS_WHO_VOTE_ANYWAY = 24
_OTHERS_WHO_VOTE = 42
_DIVIDE = (TOP + BOTTOM) / 2
_ROW_HEIGHT = 24


def knocking_on_doors(number: int, sees_all: bool, effect: int, frame: Frame = WIDE) -> Scene:
    """`effect` is the percentage of compliers whom a conversation turns out. No one is drawn at random here."""
    scene = Scene(frame)
    arm, place = np.divmod(np.arange(2 * _ARM), _ARM)
    assigned = arm == 1
    complier = place < _COMPLIERS
    persuaded = assigned * (_COMPLIERS * effect // 100)
    voted = np.where(complier, place < _COMPLIERS_WHO_VOTE_ANYWAY + persuaded, place < _COMPLIERS + _OTHERS_WHO_VOTE)
    reached = assigned & complier
    turnout = (100 * voted[~assigned].mean(), 100 * voted[assigned].mean())
    found = sums.Lottery(turnout, (0, _COMPLIERS / _ARM))

    # Among the controls, a researcher cannot tell who would have come to the door.
    across, heights = _places(frame, assigned, complier & (assigned | sees_all), voted)
    _draw_people(scene, across, heights, complier, reached, sees_all)
    if sees_all and effect:
        turned_out = voted & reached & (place >= _COMPLIERS_WHO_VOTE_ANYWAY)
        _point_out(scene, across[turned_out], heights[turned_out])
    summaries = [
        f"{share:.1f}% vote\n{met:.0%} reached" for share, met in zip(found.scores, found.attendance, strict=True)
    ]
    comparisons.draw_panels(scene, ("Controls", "Assigned a visit"), summaries)
    scene.level("divide", frame.left, frame.right, _DIVIDE, INK, 1.5)
    scene.side_label("Voted", frame.left - 22, _DIVIDE - 95)
    scene.side_label("Did not vote", frame.left - 22, _DIVIDE + 105)
    truth = effect if sees_all else None
    comparisons.draw_ratio(scene, found, "Difference in turnout", "divided by the share reached", truth)
    scene.reading = (
        f"Assigning a visit raises turnout by {points(found.intention_to_treat)} percentage points, and reaches "
        f"{found.first_stage:.0%}. So a conversation adds {points(found.late)} points for those who come to the door."
    )
    return scene


def _places(
    frame: Frame, assigned: np.ndarray, on_left: np.ndarray, voted: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Voters are stacked upward from the dividing line and the others downward, those `on_left` apart from the rest."""
    across = np.zeros(len(assigned))
    heights = np.zeros(len(assigned))
    for arm, (left, right) in enumerate(comparisons.sides(frame)):
        x = Scale(-1, _ARM / _DEPTH + 1, left, right)
        in_arm = assigned == arm
        first_column = 0
        for group in (in_arm & on_left, in_arm & ~on_left):
            columns = group.sum() // _DEPTH
            # Counted from opposite ends, so that no one moves but those who change stacks.
            for stack, direction in ((np.flatnonzero(group & voted), -1), (np.flatnonzero(group & ~voted)[::-1], 1)):
                row, column = np.divmod(np.arange(len(stack)), max(columns, 1))
                across[stack] = x(first_column + column)
                heights[stack] = _DIVIDE + direction * _ROW_HEIGHT * (row + 0.7)
            first_column += columns + 1
    return across, heights


def _point_out(scene: Scene, across: np.ndarray, heights: np.ndarray) -> None:
    """Ring those who vote only because of the conversation."""
    ring = cast.COMPLIER._replace(colour=INK, filled=False)
    for person, (x, height) in enumerate(zip(across, heights, strict=True)):
        scene.marker(f"ring {person}", ring, x, height, 3.6 if scene.is_narrow else 7, rim=2)
    words = f"{len(across)} of {_COMPLIERS} are persuaded"
    room = scene.frame.right - across.min()
    scene.text("turned out", words, across.min() - 6, heights.min() - 38, "start", True, SMALL, room)


def _draw_people(
    scene: Scene, across: np.ndarray, heights: np.ndarray, complier: np.ndarray, reached: np.ndarray, sees_all: bool
) -> None:
    never_taker = cast.TYPES["Never-taker"]
    kinds = [cast.COMPLIER if is_complier else never_taker for is_complier in complier]
    if not sees_all:
        kinds = [cast.SOMEONE] * len(kinds)
    looks = [kind._replace(filled=bool(met)) for kind, met in zip(kinds, reached, strict=True)]
    scene.people(across, heights, looks, 3.6 if scene.is_narrow else 5.6)
    types = {"Complier": cast.COMPLIER, "Never-taker": never_taker} if sees_all else {"Filled: reached": cast.SOMEONE}
    scene.legend(types | {"Hollow: no conversation": cast.SOMEONE._replace(filled=False)})
