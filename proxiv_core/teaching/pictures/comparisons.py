"""Lessons 1, 2 and 2b: the treated beside the untreated, and then the invited beside the uninvited."""

from collections.abc import Sequence

import numpy as np

from proxiv_core.teaching import sums
from proxiv_core.teaching.pictures import cast
from proxiv_core.teaching.scene import (
    ALERT,
    BOTTOM,
    GOLD_TEXT,
    SMALL,
    TOP,
    WIDE,
    Frame,
    Layer,
    Scale,
    Scene,
    points,
    signed,
    swarm,
)
from proxiv_core.teaching.town import Town

_SCORES = Scale(38, 86)
_SCORES_WITH_HEAD_START = Scale(32, 88)
_SHADOW_OPACITY = 0.22


def who_is_treated(number: int, sees_all: bool, head_start: float, frame: Frame = WIDE) -> Scene:
    """Lesson 1: those who stayed home beside those who took the course."""
    town = Town(number, head_start=head_start, pull=0)
    scene = Scene(frame)
    y = _SCORES_WITH_HEAD_START
    at_home = _printed_average(town.score[~town.treated])
    at_course = _printed_average(town.score[town.treated])

    # Each group holds two types, and the compliers of both stand toward the middle.
    in_right_column = np.where(town.treated, town.always_taker, town.complier)
    _draw_people(scene, town, sees_all, y, on_right=town.treated, column=in_right_column.astype(int))
    scene.legend(cast.attendance_key(town, sees_all))
    _draw_averages(scene, y, (at_home, at_course))
    summaries = [f"average {points(average)}" for average in (at_home, at_course)]
    draw_panels(scene, ("Stayed home", "Took the course"), summaries)

    difference = at_course - at_home
    x = frame.margin + 8
    scene.bracket("difference", frame.right + 14, y(at_home), y(at_course), ALERT)
    below = scene.big_number("difference", "Difference in scores", points(difference), x, TOP + 60, ALERT)
    more_or_less = "more" if difference >= 0 else "less"
    scene.reading = f"Those who took the course score {points(abs(difference))} points {more_or_less} than the rest."
    if not sees_all:
        scene.reading += " How much of that is the course? These dots cannot say."
        return scene

    without_course = _printed_average(town.untreated_score[town.treated])
    effect = points(at_course - without_course)
    _draw_counterfactual(scene, y(without_course))
    scene.bracket("true effect", frame.right + 26, y(without_course), y(at_course))
    scene.big_number("true effect", "True effect on those who took it", effect, x, below + 20)
    if not scene.is_narrow:  # there is no room, and the legend names the types
        _name_columns(scene, 0, ("never-takers", "uninvited\ncompliers"))
        _name_columns(scene, 1, ("invited\ncompliers", "always-takers"))
    scene.reading += f" The course gave them {effect}. Without it they would be {_lead(without_course - at_home)}."
    return scene


def who_is_moved(number: int, sees_all: bool, sent: bool, complier_percent: float, frame: Frame = WIDE) -> Scene:
    """Lesson 2: the two arms of the lottery, before or after the invitations are sent."""
    town = Town(number, complier_share=complier_percent / 100, pull=0, invitations_sent=sent)
    return two_arms(town, sees_all, frame)


def broken_lottery(number: int, sees_all: bool, tips: float, defier_percent: float, frame: Frame = WIDE) -> Scene:
    """Lesson 2b: the two arms, where the invitation has an effect of its own, or puts some people off."""
    town = Town(number, pull=0, direct_effect=tips, defier_share=defier_percent / 100)
    scene = two_arms(town, sees_all, frame)
    estimate = points(sums.arm_averages(town).late)
    if not sees_all:
        scene.reading = f"The estimate is {estimate}. A researcher cannot see who moved, or why."
        return scene

    causes = []
    if tips:
        causes.append("the tips are credited to the course")
    if defier_percent:
        causes.append("the defiers offset compliers")
    verdict = ", and ".join(causes) or "both assumptions hold"
    scene.reading = f"The estimate is {estimate}, and the true LATE is {points(town.late)}: {verdict}."
    return scene


def two_arms(town: Town, sees_all: bool, frame: Frame) -> Scene:
    """Draw the uninvited beside the invited, with the ratio that estimates the LATE."""
    scene = Scene(frame)
    y = _SCORES
    arms = sums.arm_averages(town)
    key = cast.attendance_key(town, sees_all)
    _draw_people(scene, town, sees_all, y, on_right=town.invited, column=cast.type_numbers(town))
    _draw_averages(scene, y, arms.scores)
    scene.bracket("difference", frame.right + 14, y(arms.scores[0]), y(arms.scores[1]))
    summaries = [
        f"average {points(score)}\n{share:.0%} attend"
        for score, share in zip(arms.scores, arms.attendance, strict=True)
    ]
    draw_panels(scene, ("Not invited", "Invited" if town.invitations_sent else "To be invited"), summaries)

    if town.invitations_sent:
        true_late = town.late if sees_all else None
        draw_ratio(scene, arms, "Difference in scores", "÷ difference in attendance", true_late)
        scene.reading = f"Inviting {division_in_words(arms)}"
        if sees_all:
            _draw_moves(scene, town, y)
            key["Pale: if not invited"] = cast.SOMEONE.faded(_SHADOW_OPACITY)
    else:
        difference = arms.intention_to_treat
        scene.big_number("difference", "Difference in scores", points(difference), frame.margin, TOP - 30)
        scene.reading = (
            f"The lottery makes two like halves. Their average scores differ by {points(abs(difference))} points."
        )
    scene.legend(key)
    return scene


def division_in_words(arms: sums.ArmAverages) -> str:
    """Give the reason for the Wald estimate, in words that follow "Inviting"."""
    uninvited, invited = arms.attendance
    compliers = f"{arms.first_stage:.0%}"
    rise = points(arms.intention_to_treat)
    return (
        f"lifts attendance from {uninvited:.0%} to {invited:.0%}, so {compliers} are compliers. They alone lift the "
        f"mean score by {rise}, so on average they gain {rise} ÷ {compliers} = {points(arms.late)}."
    )


def draw_ratio(
    scene: Scene, arms: sums.ArmAverages, outcome_label: str, uptake_label: str, true_late: float | None
) -> None:
    """Write in the margin the two differences between the arms, their ratio, and the true LATE if it is known."""
    x = scene.frame.margin
    below = scene.big_number("difference", outcome_label, points(arms.intention_to_treat), x, TOP - 30)
    below = scene.big_number("first stage", uptake_label, f"{arms.first_stage:.0%}", x, below + 16)
    below = scene.big_number("estimate", "gives the estimated LATE", points(arms.late), x, below + 16, GOLD_TEXT)
    if true_late is not None:
        scene.big_number("truth", "True LATE", points(true_late), x, below + 36)


def panel_edges(frame: Frame) -> np.ndarray:
    """Return the left and right edges of the two groups' panels, as (2 panels, 2 edges)."""
    middle = (frame.left + frame.right) / 2
    return np.array([(frame.left + 4, middle - 5), (middle + 5, frame.right)])


def draw_panels(scene: Scene, titles: Sequence[str], summaries: Sequence[str]) -> None:
    """Shade the two groups' panels, and write under each its title and summary."""
    title_size = 20 if scene.is_narrow else 22
    for side, (left, right) in enumerate(panel_edges(scene.frame)):
        middle = (left + right) / 2
        further_lines = summaries[side].count("\n")
        scene.panel(f"side {side}", left, right, TOP - 34, BOTTOM)
        scene.text(f"title {side}", titles[side], middle, BOTTOM + 20, bold=True, size=title_size)
        scene.text(f"summary {side}", summaries[side], middle, BOTTOM + 45 + 11 * further_lines)


def _printed_average(scores: np.ndarray) -> float:
    """Return the mean as it is printed, so that a reader who checks the picture's sums finds them right."""
    return round(float(scores.mean()), 1)


def _lead(points_ahead: float) -> str:
    if points_ahead > 0:
        return f"{points(points_ahead)} ahead"
    if points_ahead < 0:
        return f"{points(-points_ahead)} behind"
    return "level"


def _draw_counterfactual(scene: Scene, height: float) -> None:
    """Mark the average that the treated would have had without the course."""
    left, right = panel_edges(scene.frame)[1]
    middle = (left + right) / 2
    cast.truth_line(scene, "without", left, right, height)
    scene.text("without", "the same people, without the course", middle, BOTTOM - 26, size=SMALL, room=170)
    scene.vertical("pointer", middle, BOTTOM - 52, height + 5, width=1.2)


def _draw_moves(scene: Scene, town: Town, y: Scale) -> None:
    """For each type among the invited, draw pale dots where they would be if not invited, and an arrow from there."""
    types = cast.type_numbers(town)
    type_count = types.max() + 1
    left, right = panel_edges(scene.frame)[1]
    column_width = (right - left) / type_count
    looks_if_not_invited = cast.hollow_unless(town.treated_if_not_invited, cast.looks(town, sees_all=True))

    labels = []
    for type_number in range(type_count):
        members = np.flatnonzero(town.invited & (types == type_number))
        moves = town.score[members] - town.score_if_not_invited[members]
        if not moves.any():
            labels.append("0")
            continue
        labels.append(signed(moves.mean(), decimals=0 if scene.is_narrow else 1))
        centre = left + column_width * (type_number + 0.5)
        heights = y(town.score_if_not_invited[members])
        across = centre + swarm(heights, types[members], column_width / 2 - 6)
        for person, x, height in zip(members, across, heights, strict=True):
            shadow = looks_if_not_invited[person].faded(_SHADOW_OPACITY)
            scene.dot(f"shadow {person}", shadow, x, height, 4.2, Layer.GROUND)
        scene.arrow(f"move {type_number}", centre, heights.mean(), y(town.score[members].mean()))

    _name_columns(scene, 1, labels, bold=True)
    heading = "Moved by:" if scene.is_narrow else "The invitation moves each type by:"
    scene.text("moves", heading, left - 14, TOP - 14, anchor="end", size=SMALL)


def _name_columns(scene: Scene, side: int, names: Sequence[str], bold: bool = False) -> None:
    left, right = panel_edges(scene.frame)[side]
    x = Scale(0, len(names), left, right)
    for column, name in enumerate(names):
        scene.text(f"column {side} {column}", name, x(column + 0.5), TOP - 14, bold=bold, size=SMALL)


def _draw_people(scene: Scene, town: Town, sees_all: bool, y: Scale, on_right: np.ndarray, column: np.ndarray) -> None:
    """Draw each person at their score. `column` sorts each panel by type, which only the simulation can do."""
    if not sees_all:
        column = np.zeros(town.size, dtype=int)
    column_count = column.max() + 1
    (first_left, first_right), (second_left, _) = panel_edges(scene.frame)
    column_width = (first_right - first_left) / column_count
    centres = np.where(on_right, second_left, first_left) + column_width * (column + 0.5)
    heights = y.clipped(town.score)
    across = centres + swarm(heights, centres, column_width / 2 - 6)
    scene.people(across, heights, cast.hollow_unless(town.treated, cast.looks(town, sees_all)))


def _draw_averages(scene: Scene, y: Scale, averages: Sequence[float]) -> None:
    """Draw the axis and each panel's average score. A thin line carries the first across to the margin."""
    edges = panel_edges(scene.frame)
    scene.y_axis(y, range(40, 81, 10), cast.SCORE_AXIS)
    for side, (left, right) in enumerate(edges):
        scene.horizontal(f"mean {side}", left, right, y(averages[side]), width=4)
    scene.horizontal("carried", edges[0, 1], scene.frame.right + 14, y(averages[0]), width=1.2, opacity=0.6)
