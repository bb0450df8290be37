"""Six exercises in rising order. A student's number fixes each one's figures, and so its answer.

No answer hangs on a computed number's last bits. The figures are drawn as whole numbers or tenths and the sums are done
in fractions, and the last exercise draws its answer first and its study afterwards.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache

import numpy as np
import pandas as pd

from proxiv_core.analysis import analyze
from proxiv_core.learning.runtime import stream
from proxiv_core.result import Result
from proxiv_core.simulation.presets import QUICK
from proxiv_core.simulation.world import World
from proxiv_core.study.design import WEAK_F
from proxiv_core.teaching.playground import PLACEBO, THREE_ESTIMATES, draw_town
from proxiv_core.teaching.scene import points

LARGEST_NUMBER = 999_999
TOLERANCE = Fraction(1, 10)  # enough for an answer that is rounded to one decimal
BELIEVE, WEAK, MISSED = DECISIONS = (
    "Yes, with care: nothing here speaks against it",
    "No: the proxies are too weak",
    "No: the proxies seem to miss a trait",
)
_PEOPLE = 4000
_MOST_DRAWS = 40

Answer = Fraction | str


@dataclass(frozen=True, kw_only=True)
class Exercise:
    """`answer` is a number, or one of `choices`. `mistakes` holds likely wrong answers, each with what went wrong."""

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
        """For a wrong answer."""
        return next((words for mistake, words in self.mistakes.items() if _agrees(given, mistake)), self.hint)


@dataclass(frozen=True, eq=False)
class HiddenStudy:
    world: World
    sample: pd.DataFrame
    result: Result


def exercises(number: int) -> list[Exercise]:
    draws = (_first_stage, _late, _ate, _two_proxies, _choosing_proxies, _hidden_truth)
    return [draw(stream(number, "exercise", place)) for place, draw in enumerate(draws, 1)]


def answer_key(numbers: Iterable[int]) -> pd.DataFrame:
    """A row for each student's number, and a column for each exercise."""
    rows = {
        number: {
            f"{place}. {each.title}": each.answer if isinstance(each.answer, str) else float(round(each.answer, 2))
            for place, each in enumerate(exercises(number), 1)
        }
        for number in numbers
    }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("Number")


@lru_cache(maxsize=4)
def hidden_study(number: int) -> HiddenStudy:
    """The last exercise's study. A sample whose evidence is borderline or misleading is drawn again.

    That choice looks only at what a researcher sees, never at whether the interval holds the truth.
    """
    decision = exercises(number)[-1].answer
    rng = stream(number, "hidden study")
    strength = 0.1 if decision == WEAK else 0.8
    world = World(
        average_effect=_whole(rng, 5, 35) / 10,
        trait_effect=_whole(rng, 15, 25) / 10 * int(rng.choice([-1, 1])),
        trait_compliance=1.0,
        treatment_proxy_strength=strength,
        outcome_proxy_strength=strength,
        missed_trait=0.7 if decision == MISSED else 0.0,
    )
    for seed in rng.integers(2**32, size=_MOST_DRAWS):
        sample, roles = draw_town(world, _PEOPLE, int(seed))
        result = analyze(sample, roles, QUICK, THREE_ESTIMATES)
        if _plain_verdict(result) == decision:
            return HiddenStudy(world, sample, result)
    raise RuntimeError(f"None of {_MOST_DRAWS} samples bears out the answer for number {number}.")


def _plain_verdict(result: Result) -> str | None:
    """The decision that the evidence calls for, if it does so with room to spare."""
    if (result.diagnostics.proxy_f or 0) < WEAK_F / 2:
        return WEAK
    if result.answer.kind != "estimate":
        return None
    placebo = result.diagnostics.placebos().loc[PLACEBO]
    standard_errors_out = abs(placebo["after"]) / placebo["after_std_error"]
    if standard_errors_out > 3.5:
        return MISSED
    return BELIEVE if standard_errors_out < 1.2 and not result.answer.doubts else None


def _first_stage(rng: np.random.Generator) -> Exercise:
    always = _whole(rng, 5, 25)
    compliers = _whole(rng, 30, 65)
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
    always = _whole(rng, 5, 25)
    compliers = _whole(rng, 30, 65)
    control = _tenths(rng, 45, 60)
    itt = round(_tenths(rng, 6, 14) * compliers / 100, 1)
    late = itt * 100 / compliers
    columns = {
        "Attended": [f"{always + compliers}%", f"{always}%"],
        "Average score": [_shown(control + itt), _shown(control)],
    }
    return Exercise(
        title="LATE",
        story="A second town held a lottery too, and then everyone sat the test. An invitation changes a score only "
        "by bringing the person to the course, so the exclusion restriction holds.",
        table=pd.DataFrame(columns, index=["Invited", "Not invited"]),
        question="What is the local average treatment effect (LATE), in points?",
        answer=late,
        working=f"The intention to treat is {_shown(itt)} points, and all of it comes from the {compliers}% who are "
        f"compliers. So the LATE is {_shown(itt)} ÷ {compliers / 100:.2f} = {_shown(late)} points.",
        hint="How much does an invitation raise the average score, and what share of people does it move?",
        mistakes={
            itt: "That is the intention to treat: an invitation's effect, averaged over many whom it did not move.",
            itt * 100 / (always + compliers): "Divide by the share who were moved. The always-takers were not.",
        },
    )


def _ate(rng: np.random.Generator) -> Exercise:
    # The share is kept away from a half, where wrong weights would give the right answer.
    compliers = 50 + _whole(rng, 10, 25) * int(rng.choice([-1, 1]))
    late = _tenths(rng, 8, 16)
    share = Fraction(compliers, 100)
    others = late - _tenths(rng, 6, 14)
    ate = share * late + (1 - share) * others
    return Exercise(
        title="ATE",
        story=f"In a third town {compliers}% are compliers, and the LATE is {_shown(late)} points. The mayor asks what "
        "the course does for the town as a whole. No experiment shows its effect on the noncompliers, but suppose that "
        f"it averages {_shown(others)} points.",
        question="What is the average treatment effect (ATE), in points?",
        answer=ate,
        working=f"Each group counts by its size: {compliers}% × {_shown(late)} + {100 - compliers}% × "
        f"{_shown(others)} = {_shown(ate)} points. The LATE alone would have promised the mayor too much.",
        hint="The ATE averages over the whole town, which has two groups of different sizes, as in lesson 3.",
        mistakes={
            late: "That is the compliers' effect alone.",
            (late + others) / 2: "The two groups are not the same size, so they should not count equally.",
            share * others + (1 - share) * late: "Check which effect goes with which share.",
        },
    )


def _two_proxies(rng: np.random.Generator) -> Exercise:
    mark = _whole(rng, 52, 62)
    apart = _whole(rng, 20, 26)
    below = _whole(rng, 4, 7)
    effect = _tenths(rng, 8, 13)
    rise = _tenths(rng, 4, 7)
    slope = rise / apart
    columns = {"Average mark": [mark, mark + apart], "LATE": [_shown(effect), _shown(effect + rise)]}
    return Exercise(
        title="Two proxies",
        story="A fourth town has two proxies for drive. Its compliers are sorted into two bands by the teacher's "
        f"rating, so that the luck in their school marks cancels. The whole town's average mark is {mark - below}.",
        table=pd.DataFrame(columns, index=["Compliers rated low", "Compliers rated high"]),
        question="Follow the compliers' straight line to the town's mark. What is the ATE, in points?",
        answer=effect - below * slope,
        working=f"The effect rises by {_shown(rise)} points over {apart} marks. The town is {below} marks below the "
        f"low band, so the ATE is {_shown(effect)} − {below} × {_shown(rise)} ÷ {apart} = "
        f"{_shown(effect - below * slope)} points.",
        hint="Find the slope of the line through the two rows. Then read it at the town's mark, as in lesson 3b.",
        mistakes={
            effect + rise / 2: "That is the LATE of all the compliers together.",
            effect: "The town's mark is lower even than that band's, so follow the line further.",
            effect + below * slope: "The town's mark is below the compliers', so follow the line downward.",
        },
    )


# For each kind of pair: its correlation in hundredths, what is wrong with it, and some ways of telling it.
_PAIRS = (
    (
        (40, 55),
        "",
        (
            "Last year's school mark, and a youth worker's rating, made before the lottery without seeing the mark",
            "Library loans last year, and a former teacher's rating from before the lottery",
            "Days present at school last year, and a questionnaire on ambition from before the lottery",
        ),
    ),
    (
        (70, 85),
        "Those two come from one source, so they share its noise, as the copy did in lesson 4.",
        (
            "Two answers about ambition, from one questionnaire filled in before the lottery",
            "One teacher's ratings of effort and of ambition, made together before the lottery",
        ),
    ),
    (
        (56, 69),
        "One of those was measured after the invitations, so the course itself may have changed it.",
        (
            "Last year's school mark, and hours of study in the week after the course",
            "A teacher's rating from before the lottery, and a questionnaire on ambition filled in after the test",
        ),
    ),
    (
        (1, 3),
        "Those two hardly move together, so they cannot both be good signs of drive. They are weak proxies.",
        (
            "Last year's school mark, and a neighbour's guess at the person's drive, made before the lottery",
            "Library loans last year, and the number of pens bought before the lottery",
        ),
    ),
)


def _choosing_proxies(rng: np.random.Generator) -> Exercise:
    rows = {}
    faults = {}
    for letter, kind in zip("ABCD", rng.permutation(len(_PAIRS)), strict=True):
        hundredths, faults[letter], tellings = _PAIRS[kind]
        rows[letter] = (tellings[rng.integers(len(tellings))], f"{_whole(rng, *hundredths) / 100:.2f}")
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
        story=f"A sixth town ran a study of {_PEOPLE:,} people. You see only what its researcher sees. Once you have "
        "decided, you will be shown the truth.",
        question="Should she believe her estimate of the ATE?",
        choices=DECISIONS,
        answer=answer,
        working=evidence[answer],
        hint=evidence[answer],
        mistakes={},
    )


def _whole(rng: np.random.Generator, low: int, high: int) -> int:
    return int(rng.integers(low, high + 1))


def _tenths(rng: np.random.Generator, low: int, high: int) -> Fraction:
    return Fraction(_whole(rng, 10 * low, 10 * high), 10)


def _shown(value: Fraction) -> str:
    return points(float(round(value, 1)))


def _agrees(given: float | str, answer: Answer) -> bool:
    if isinstance(answer, str):
        return given == answer
    return abs(Fraction(f"{given:.6f}") - answer) <= TOLERANCE  # by way of its digits, so that 8.1 is exactly 8.1
