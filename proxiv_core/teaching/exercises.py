"""Six exercises in rising order. A student's number fixes each one's figures, and so its answer.

No answer hangs on a computed number's last bits. The figures are drawn as whole numbers or tenths and the sums are done
in fractions, and the last exercise draws its answer first and its study afterwards.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np
import pandas as pd

from proxiv_core.learning.runtime import stream
from proxiv_core.study.design import WEAK_F
from proxiv_core.teaching.scene import points

LARGEST_NUMBER = 999_999
TOLERANCE = Fraction(1, 10)  # enough for an answer that is rounded to one decimal

# The choices of the last exercise, whose study `hidden_study.py` draws.
BELIEVE = "Yes, with care: nothing here speaks against it"
WEAK = "No: the proxies are too weak"
MISSED = "No: the proxies seem to miss a trait"
DECISIONS = (BELIEVE, WEAK, MISSED)
HIDDEN_STUDY_SIZE = 4000

Answer = Fraction | str


@dataclass(frozen=True, kw_only=True)
class Exercise:
    """One exercise, with one student's figures.

    `answer` is a number, or one of `choices`, and `working` shows how to reach it. `mistakes` holds likely wrong
    answers, each with what went wrong. Any other wrong answer gets the `hint`.
    """

    title: str
    story: str
    table: pd.DataFrame | None = None
    question: str
    choices: tuple[str, ...] = ()
    answer: Answer
    working: str
    hint: str
    mistakes: Mapping[Answer, str]

    def is_right(self, given: float | str) -> bool:
        return _agrees(given, self.answer)

    def advice(self, given: float | str) -> str:
        """Return what to tell a student who gave this wrong answer."""
        for mistake, explanation in self.mistakes.items():
            if _agrees(given, mistake):
                return explanation
        return self.hint


def exercises(number: int) -> list[Exercise]:
    """Return the six exercises for a student's number. Each has a random stream of its own."""
    makers = (_first_stage, _late, _ate, _two_proxies, _choosing_proxies, _hidden_truth)
    return [make(stream(number, "exercise", place)) for place, make in enumerate(makers, 1)]


def answer_key(numbers: Iterable[int]) -> pd.DataFrame:
    """Return the answers, with a row for each student's number and a column for each exercise."""
    rows = {number: _answers_for(number) for number in numbers}
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("Number")


def _answers_for(number: int) -> dict[str, str | float]:
    answers = {}
    for place, exercise in enumerate(exercises(number), 1):
        answer = exercise.answer
        answers[f"{place}. {exercise.title}"] = answer if isinstance(answer, str) else float(round(answer, 2))
    return answers


def _first_stage(rng: np.random.Generator) -> Exercise:
    always = draw_whole(rng, 5, 25)  # per cent of the town, as is `compliers`
    compliers = draw_whole(rng, 30, 65)
    # The arms differ in size, so that comparing head counts gives a wrong answer.
    hundreds = rng.permutation([2, 3, 4, 5, 6])[:2]
    counts = {"People": 100 * hundreds, "Attended": hundreds * [always + compliers, always]}
    return Exercise(
        title="First stage",
        story="A town held a lottery for invitations to the course. Some came without one, and some who had one "
        "stayed at home. No one was put off by being invited, so monotonicity holds.",
        table=pd.DataFrame(counts, index=["Invited", "Not invited"]),
        question="What percentage of the town are compliers?",
        answer=Fraction(compliers),
        working=f"Of the invited, {always + compliers}% attended, and of the others {always}%. Those {always}% are "
        "always-takers, and the lottery gave the invited the same share of them. So the difference, which is the first "
        f"stage, is the share of compliers: {compliers}%.",
        hint="Find the percentage who attended in each row. What makes the two differ? Lesson 2 shows it.",
        mistakes={
            Fraction(always + compliers): "That is everyone who attended when invited. Some would have come anyway.",
            Fraction(compliers, 100): "That looks like a share of 1. Give it as a percentage.",
        },
    )


def _late(rng: np.random.Generator) -> Exercise:
    always = draw_whole(rng, 5, 25)  # per cent of the town, as is `compliers`
    compliers = draw_whole(rng, 30, 65)
    control_score = _draw_tenths(rng, 45, 60)
    itt = round(_draw_tenths(rng, 6, 14) * compliers / 100, 1)
    late = itt * 100 / compliers
    columns = {
        "Attended": [f"{always + compliers}%", f"{always}%"],
        "Average score": [_printed(control_score + itt), _printed(control_score)],
    }
    return Exercise(
        title="LATE",
        story="A second town held a lottery too, and then everyone sat the test. An invitation changes a score only "
        "by bringing the person to the course, so the exclusion restriction holds.",
        table=pd.DataFrame(columns, index=["Invited", "Not invited"]),
        question="What is the local average treatment effect (LATE), in points?",
        answer=late,
        working=f"The intention to treat is {_printed(itt)} points, and all of it comes from the {compliers}% who are "
        f"compliers. So the LATE is {_printed(itt)} ÷ {compliers / 100:.2f} = {_printed(late)} points.",
        hint="How much does an invitation raise the average score, and what share of people does it move?",
        mistakes={
            itt: "That is the intention to treat: an invitation's effect, averaged over many whom it did not move.",
            itt * 100 / (always + compliers): "Divide by the share who were moved. The always-takers were not.",
        },
    )


def _ate(rng: np.random.Generator) -> Exercise:
    # The share is kept away from a half, where wrong weights would give the right answer.
    compliers = 50 + draw_whole(rng, 10, 25) * int(rng.choice([-1, 1]))
    late = _draw_tenths(rng, 8, 16)
    share = Fraction(compliers, 100)
    others_effect = late - _draw_tenths(rng, 6, 14)
    ate = share * late + (1 - share) * others_effect
    return Exercise(
        title="ATE",
        story=f"In a third town {compliers}% are compliers, and the LATE is {_printed(late)} points. The mayor asks "
        "what the course does for the town as a whole. No experiment shows its effect on the noncompliers, but suppose "
        f"that it averages {_printed(others_effect)} points.",
        question="What is the average treatment effect (ATE), in points?",
        answer=ate,
        working=f"Each group counts by its size: {compliers}% × {_printed(late)} + {100 - compliers}% × "
        f"{_printed(others_effect)} = {_printed(ate)} points. The LATE alone would have promised the mayor too much.",
        hint="The ATE averages over the whole town, which has two groups of different sizes, as in lesson 3.",
        mistakes={
            late: "That is the compliers' effect alone.",
            (late + others_effect) / 2: "The two groups are not the same size, so they should not count equally.",
            share * others_effect + (1 - share) * late: "Check which effect goes with which share.",
        },
    )


def _two_proxies(rng: np.random.Generator) -> Exercise:
    low_mark = draw_whole(rng, 52, 62)
    run = draw_whole(rng, 20, 26)  # from the low band's mark to the high band's
    town_below = draw_whole(rng, 4, 7)  # from the town's mark to the low band's
    low_late = _draw_tenths(rng, 8, 13)
    rise = _draw_tenths(rng, 4, 7)
    slope = rise / run
    ate = low_late - town_below * slope
    columns = {"Average mark": [low_mark, low_mark + run], "LATE": [_printed(low_late), _printed(low_late + rise)]}
    return Exercise(
        title="Two proxies",
        story="A fourth town has two proxies for drive. Its compliers are sorted into two bands by the teacher's "
        "rating, so that the luck in their school marks cancels. The whole town's average mark is "
        f"{low_mark - town_below}.",
        table=pd.DataFrame(columns, index=["Compliers rated low", "Compliers rated high"]),
        question="Follow the compliers' straight line to the town's mark. What is the ATE, in points?",
        answer=ate,
        working=f"The effect rises by {_printed(rise)} points over {run} marks. The town is {town_below} marks below "
        f"the low band, so the ATE is {_printed(low_late)} − {town_below} × {_printed(rise)} ÷ {run} = "
        f"{_printed(ate)} points.",
        hint="Find the slope of the line through the two rows. Then read it at the town's mark, as in lesson 3b.",
        mistakes={
            low_late + rise / 2: "That is the LATE of all the compliers together.",
            low_late: "The town's mark is lower even than that band's, so follow the line further.",
            low_late + town_below * slope: "The town's mark is below the compliers', so follow the line downward.",
        },
    )


class _KindOfPair(NamedTuple):
    """A kind of pair of proxies. Its range of correlations is in hundredths. The sound kind has no `fault`."""

    correlation_range: tuple[int, int]
    fault: str
    examples: tuple[str, ...]


_KINDS_OF_PAIR = (
    _KindOfPair(
        correlation_range=(40, 55),
        fault="",
        examples=(
            "Last year's school mark, and a youth worker's rating, made before the lottery without seeing the mark",
            "Library loans last year, and a former teacher's rating from before the lottery",
            "Days present at school last year, and a questionnaire on ambition from before the lottery",
        ),
    ),
    _KindOfPair(
        correlation_range=(70, 85),
        fault="Those two come from one source, so they share its noise, as the copy did in lesson 4.",
        examples=(
            "Two answers about ambition, from one questionnaire filled in before the lottery",
            "One teacher's ratings of effort and of ambition, made together before the lottery",
        ),
    ),
    _KindOfPair(
        correlation_range=(56, 69),
        fault="One of those was measured after the invitations, so the course itself may have changed it.",
        examples=(
            "Last year's school mark, and hours of study in the week after the course",
            "A teacher's rating from before the lottery, and a questionnaire on ambition filled in after the test",
        ),
    ),
    _KindOfPair(
        correlation_range=(1, 3),
        fault="Those two hardly move together, so they cannot both be good signs of drive. They are weak proxies.",
        examples=(
            "Last year's school mark, and a neighbour's guess at the person's drive, made before the lottery",
            "Library loans last year, and the number of pens bought before the lottery",
        ),
    ),
)


def _choosing_proxies(rng: np.random.Generator) -> Exercise:
    rows = {}
    faults = {}
    for letter, index in zip("ABCD", rng.permutation(len(_KINDS_OF_PAIR)), strict=True):
        kind = _KINDS_OF_PAIR[index]
        example = kind.examples[rng.integers(len(kind.examples))]
        correlation = draw_whole(rng, *kind.correlation_range) / 100
        rows[letter] = (example, f"{correlation:.2f}")
        faults[letter] = kind.fault
    sound = next(letter for letter, fault in faults.items() if not fault)
    return Exercise(
        title="Choosing proxies",
        story="A fifth town's researcher could use any of these pairs as her proxies for drive.",
        table=pd.DataFrame.from_dict(rows, orient="index", columns=["Pair", "Correlation"]),
        question="Which pair should she use?",
        choices=tuple(rows),
        answer=sound,
        working=f"Pair {sound} was measured before the invitations, comes from separate sources, and still moves "
        "together. The highest correlation is not the best: it may be shared noise.",
        hint="Ask when each was measured, by whom, and whether the two move together.",
        mistakes={letter: fault for letter, fault in faults.items() if fault},
    )


def _hidden_truth(rng: np.random.Generator) -> Exercise:
    evidence = {
        BELIEVE: "The proxies are strong, and the placebo's interval holds the known average. That is a reason to "
        "believe, but no proof: a breach of the exclusion restriction, for one, would pass both checks.",
        WEAK: f"The proxies' F statistic is well under {WEAK_F}. The estimate then drifts toward the LATE, and its "
        "interval cannot be trusted.",
        MISSED: "The proxies are strong, but the placebo's interval misses the known average. They leave out something "
        "that sets the compliers apart.",
    }
    answer = DECISIONS[rng.integers(len(DECISIONS))]
    return Exercise(
        title="Hidden truth",
        story=f"A sixth town ran a study of {HIDDEN_STUDY_SIZE:,} people. You see only what its researcher sees. "
        "Once you have decided, you will be shown the truth.",
        question="Should she believe her estimate of the ATE?",
        choices=DECISIONS,
        answer=answer,
        working=evidence[answer],
        hint=evidence[answer],
        mistakes={},
    )


def draw_whole(rng: np.random.Generator, low: int, high: int) -> int:
    """Draw a whole number from `low` to `high`, both included."""
    return int(rng.integers(low, high + 1))


def _draw_tenths(rng: np.random.Generator, low: int, high: int) -> Fraction:
    return Fraction(draw_whole(rng, 10 * low, 10 * high), 10)


def _printed(value: Fraction) -> str:
    return points(float(round(value, 1)))


def _agrees(given: float | str, answer: Answer) -> bool:
    if isinstance(answer, str):
        return given == answer
    as_typed = Fraction(f"{given:.6f}")  # by way of its digits, so that 8.1 is exactly 8.1
    return abs(as_typed - answer) <= TOLERANCE
