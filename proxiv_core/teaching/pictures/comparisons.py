"""Two groups side by side: the treated against the untreated, and the invited against the uninvited."""

from collections.abc import Sequence

import numpy as np

from proxiv_core.teaching import sums
from proxiv_core.teaching.pictures import cast
from proxiv_core.teaching.scene import (
    ALERT,
    BOTTOM,
    GOLD,
    GOLD_TEXT,
    INK,
    SMALL,
    TOP,
    WIDE,
    Frame,
    Scale,
    Scene,
    change,
    points,
    swarm,
)
from proxiv_core.teaching.town import Town

_WIDE_SCORES = Scale(32, 88)
_SCORES = Scale(38, 86)
_LARGEST_ESTIMATE = 22  # points: what the bar under the LATE has room for


def who_is_treated(number: int, sees_all: bool, head_start: float, frame: Frame = WIDE) -> Scene:
    town = Town(number, head_start=head_start, pull=0)
    scene = Scene(frame)
    y = _WIDE_SCORES
    home = _average(town.score[~town.treated])
    course = _average(town.score[town.treated])
    columns = np.where(town.treated, town.always_taker, town.complier) if sees_all else None
    _draw_people(scene, town, y, town.treated, columns)
    _draw_groups(scene, y, ("Stayed home", "Took the course"), (home, course))
    scene.bracket("difference", frame.right + 14, y(home), y(course), ALERT)
    x = frame.right + 34
    below = scene.figure("difference", "Difference in scores", points(course - home), x, TOP + 60, ALERT)
    more_or_less = "more" if course >= home else "less"
    scene.reading = f"Those who took the course score {points(abs(course - home))} points {more_or_less} than the rest."
    if not sees_all:
        scene.reading += " How much of that is the course? These dots cannot say."
        return scene

    without = _average(town.untreated_score[town.treated])
    left, right = sides(frame)[1]
    scene.level("without", left, right, y(without), cast.TRUTH, 2.5, "dashed")
    scene.text("without", "the same people, without the course", (left + right) / 2, BOTTOM - 26, size=SMALL, room=170)
    scene.line("pointer", [((left + right) / 2, BOTTOM - 52), ((left + right) / 2, y(without) + 5)], INK, 1.2)
    scene.bracket("true effect", frame.right + 26, y(without), y(course), cast.TRUTH)
    scene.figure("true effect", "True effect on those who took it", points(course - without), x, below + 20)
    if not scene.is_narrow:  # there is no room, and the legend names the types
        _name_columns(scene, 0, ("never-takers", "uninvited\ncompliers"))
        _name_columns(scene, 1, ("invited\ncompliers", "always-takers"))
    scene.reading += (
        f" The course gave them {points(course - without)}. Without it they would be {_lead(without - home)}."
    )
    return scene


def who_is_moved(number: int, sees_all: bool, sent: bool, complier_share: float, frame: Frame = WIDE) -> Scene:
    town = Town(number, complier_share=complier_share / 100, pull=0, invitations_sent=sent)
    scene = arms(town, sees_all, frame)
    if sent and sees_all:
        scene.reading += f" The compliers' true effect is {points(town.late)}."
    return scene


def broken_lottery(number: int, sees_all: bool, tips: float, defier_share: float, frame: Frame = WIDE) -> Scene:
    """The same comparison, where the invitation has an effect of its own, or puts some people off."""
    town = Town(number, pull=0, direct_effect=tips, defier_share=defier_share / 100)
    scene = arms(town, sees_all, frame)
    if not sees_all:
        scene.reading += " A researcher cannot see who moved, or why."
        return scene

    causes = []
    if tips:
        causes.append("the tips are credited to the course")
    if defier_share:
        causes.append("the defiers offset compliers")
    verdict = ", and ".join(causes) or "both assumptions hold"
    estimate = points(sums.lottery(town).late)
    scene.reading = f"The estimate is {estimate}, and the true LATE is {points(town.late)}: {verdict}."
    return scene


def arms(town: Town, sees_all: bool, frame: Frame) -> Scene:
    """The uninvited beside the invited, with the ratio that estimates the LATE."""
    scene = Scene(frame)
    y = _SCORES
    found = sums.lottery(town)
    titles = ("Not invited", "Invited" if town.invitations_sent else "To be invited")
    _draw_people(scene, town, y, town.invited, cast.type_index(town) if sees_all else None)
    _draw_groups(scene, y, titles, found.scores, [f"\n{share:.0%} attend" for share in found.attendance])
    scene.bracket("difference", frame.right + 14, y(found.scores[0]), y(found.scores[1]))
    rise = points(found.intention_to_treat)
    if not town.invitations_sent:
        scene.figure("difference", "Difference in scores", rise, frame.right + 26, TOP - 30)
        scene.reading = f"The lottery makes two like halves. Their average scores differ by {rise.lstrip('−')} points."
        return scene

    truth = town.late if sees_all else None
    draw_ratio(scene, found, "Difference in scores", "divided by that in attendance", truth)
    scene.reading = (
        f"Inviting raises the average score by {rise} points, and brings in {found.first_stage:.0%} of the invited: "
        f"{points(found.late)} points for each person moved."
    )
    if sees_all:
        _draw_moves(scene, town, y)
    return scene


def draw_ratio(scene: Scene, found: sums.Lottery, rise: str, uptake: str, truth: float | None) -> None:
    """In the margin: the two differences under these labels, their ratio, and a bar of it against any known truth."""
    x = scene.frame.right + 26
    below = scene.figure("difference", rise, points(found.intention_to_treat), x, TOP - 30)
    below = scene.figure("first stage", uptake, f"{found.first_stage:.0%}", x, below + 12)
    below = scene.figure("estimate", "gives the estimated LATE", points(found.late), x, below + 12, GOLD_TEXT)
    if truth is None:
        return
    length = Scale(0, _LARGEST_ESTIMATE, x, scene.frame.width - 4)
    scene.box("estimate bar", x, length.clipped(found.late), below + 14, below + 40, GOLD, 1)
    scene.line("truth", [(length(truth), below + 4), (length(truth), below + 54)], cast.TRUTH, 2.5, "dashed")
    scene.figure("truth", "True LATE", points(truth), x, below + 58)


def sides(frame: Frame) -> np.ndarray:
    """The left and right edges of the two groups' panels."""
    middle = (frame.left + frame.right) / 2
    return np.array([(frame.left + 4, middle - 5), (middle + 5, frame.right)])


def draw_panels(scene: Scene, titles: Sequence[str], summaries: Sequence[str]) -> None:
    for side, (left, right) in enumerate(sides(scene.frame)):
        middle = (left + right) / 2
        scene.box(f"side {side}", left, right, TOP - 34, BOTTOM, INK, cast.PANEL_SHADE)
        scene.text(f"title {side}", titles[side], middle, BOTTOM + 20, bold=True, size=20 if scene.is_narrow else 22)
        scene.text(f"summary {side}", summaries[side], middle, BOTTOM + 45 + 11 * summaries[side].count("\n"))


def _average(scores: np.ndarray) -> float:
    """Rounded as it is shown, so that a reader who checks the picture's sums finds them right."""
    return round(float(scores.mean()), 1)


def _lead(ahead: float) -> str:
    if ahead == 0:
        return "level"
    return f"{points(abs(ahead))} {'ahead' if ahead > 0 else 'behind'}"


def _draw_moves(scene: Scene, town: Town, y: Scale) -> None:
    """For each type among the invited: shadows where they would have stood, and an arrow for their average move."""
    kinds = cast.type_index(town)
    count = kinds.max() + 1
    left, right = sides(scene.frame)[1]
    width = (right - left) / count
    looks = cast.looks(town, sees_all=True)
    decimals = 0 if scene.is_narrow else 1
    labels = []
    for kind in range(count):
        members = np.flatnonzero(town.invited & (kinds == kind))
        move = np.mean(town.score[members] - town.score_if_not_invited[members]) if members.size else 0
        labels.append(change(move, decimals) if move else "0")
        if not move:
            continue
        centre = left + width * (kind + 0.5)
        before = y(town.score_if_not_invited[members])
        across = centre + swarm(before, kinds[members], width / 2 - 6)
        for person, x, height in zip(members, across, before, strict=True):
            scene.marker(f"shadow {person}", looks[person]._replace(filled=False), x, height, 4, 0.22, layer=0, rim=1.2)
        scene.arrow(f"move {kind}", centre, before.mean(), y(town.score[members].mean()))
    _name_columns(scene, 1, labels, bold=True)
    heading = "Moved by:" if scene.is_narrow else "The invitation moves each type by:"
    scene.text("moves", heading, left - 14, TOP - 14, "end", size=SMALL)


def _name_columns(scene: Scene, side: int, names: Sequence[str], bold: bool = False) -> None:
    across = Scale(0, len(names), *sides(scene.frame)[side])
    for place, words in enumerate(names):
        scene.text(f"column {side} {place}", words, across(place + 0.5), TOP - 14, bold=bold, size=SMALL)


def _draw_people(scene: Scene, town: Town, y: Scale, on_right: np.ndarray, columns: np.ndarray | None) -> None:
    """`columns` splits each group by type, which only the simulation can do."""
    sees_all = columns is not None
    column = np.zeros(town.size, dtype=int) if columns is None else columns.astype(int)
    count = column.max() + 1
    edges = sides(scene.frame)
    width = (edges[0, 1] - edges[0, 0]) / count
    heights = y.clipped(town.score)
    centres = edges[on_right.astype(int), 0] + width * (column + 0.5)
    across = centres + swarm(heights, count * on_right + column, width / 2 - 6)
    scene.people(across, heights, cast.looks(town, sees_all, show_attendance=True))
    cast.attendance_legend(scene, town, sees_all)


def _draw_groups(
    scene: Scene, y: Scale, titles: Sequence[str], averages: Sequence[float], notes: Sequence[str] = ("", "")
) -> None:
    scene.y_axis(y, range(40, 81, 10), cast.SCORE_AXIS, scene.frame.right)
    draw_panels(scene, titles, [f"average {points(mean)}{note}" for mean, note in zip(averages, notes, strict=True)])
    edges = sides(scene.frame)
    for side, (left, right) in enumerate(edges):
        scene.level(f"mean {side}", left, right, y(averages[side]), INK, 4)
    scene.level("carried", edges[0, 1], scene.frame.right + 14, y(averages[0]), INK, 1.2, opacity=0.6)
