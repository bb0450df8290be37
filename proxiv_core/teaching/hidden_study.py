"""The study of the last exercise, which a student must judge before she is shown its truth.

The right decision is drawn first, with the exercise. This module then finds a sample whose evidence plainly calls for
that decision, so that the answer key is the same on every machine.
"""

from dataclasses import dataclass
from functools import lru_cache

import pandas as pd

from proxiv_core.analysis import analyze
from proxiv_core.learning.runtime import stream
from proxiv_core.result import Result
from proxiv_core.simulation.presets import QUICK
from proxiv_core.simulation.world import World
from proxiv_core.study.design import WEAK_F
from proxiv_core.teaching.exercises import BELIEVE, HIDDEN_STUDY_SIZE, MISSED, WEAK, draw_whole, exercises
from proxiv_core.teaching.playground import PLACEBO, THREE_ESTIMATES, draw_town

# What counts as plain evidence. These are judgements: each leaves a wide margin round the usual line (an F of 10, or
# 1.96 standard errors), so that a student is never marked on a close call. Wider margins would reject more samples.
_PLAINLY_WEAK_F = WEAK_F / 2
_PLAIN_PASS = 1.2  # standard errors between the placebo's estimate and its known mean
_PLAIN_MISS = 3.5
_MOST_SAMPLES = 40  # only a guard against an endless search


@dataclass(frozen=True, eq=False)
class HiddenStudy:
    world: World
    sample: pd.DataFrame
    result: Result


@lru_cache(maxsize=4)
def hidden_study(number: int) -> HiddenStudy:
    """Return the study for a student's number. A sample whose evidence is borderline or misleading is drawn again.

    That choice looks only at what a researcher sees, and never at whether the interval holds the truth.
    """
    decision = exercises(number)[-1].answer
    rng = stream(number, "hidden study")
    proxy_strength = 0.1 if decision == WEAK else 0.8
    world = World(
        average_effect=draw_whole(rng, 5, 35) / 10,
        trait_effect=draw_whole(rng, 15, 25) / 10 * int(rng.choice([-1, 1])),
        trait_compliance=1.0,
        treatment_proxy_strength=proxy_strength,
        outcome_proxy_strength=proxy_strength,
        missed_trait=0.7 if decision == MISSED else 0.0,
    )
    for seed in rng.integers(2**32, size=_MOST_SAMPLES):
        sample, roles = draw_town(world, HIDDEN_STUDY_SIZE, int(seed))
        result = analyze(sample, roles, QUICK, THREE_ESTIMATES)
        if _plain_decision(result) == decision:
            return HiddenStudy(world, sample, result)
    raise RuntimeError(f"None of {_MOST_SAMPLES} samples bears out the answer for number {number}.")


def _plain_decision(result: Result) -> str | None:
    """Return the decision that the evidence plainly calls for, or None if it is a close call."""
    if (result.diagnostics.proxy_f or 0) < _PLAINLY_WEAK_F:
        return WEAK
    if result.answer.kind != "estimate":
        return None
    placebo = result.diagnostics.placebos().loc[PLACEBO]
    standard_errors_out = abs(placebo["after"]) / placebo["after_std_error"]
    if standard_errors_out > _PLAIN_MISS:
        return MISSED
    if standard_errors_out < _PLAIN_PASS and not result.answer.doubts:
        return BELIEVE
    return None
