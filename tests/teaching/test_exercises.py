"""The exercises, solved from what the student is shown."""

import re

import numpy as np
import pytest

from proxiv_core.teaching.exercises import BELIEVE, DECISIONS, MISSED, WEAK, answer_key, exercises
from proxiv_core.teaching.hidden_study import hidden_study
from proxiv_core.teaching.playground import bare_evidence, estimate_against_truth


def figures(text):
    return [float(each.replace("−", "-")) for each in re.findall(r"−?\d+(?:\.\d+)?", text)]


def by_hand(first_stage, late, ate, two_proxies):
    uptake = first_stage.table["Attended"] / first_stage.table["People"]
    (invited, invited_score), (other, other_score) = late.table.map(lambda cell: figures(cell)[0]).to_numpy()
    percent, compliers_effect, others_effect = figures(ate.story)
    line = np.polyfit(*two_proxies.table.astype(float).to_numpy().T, 1)
    return [
        100 * (uptake["Invited"] - uptake["Not invited"]),
        100 * (invited_score - other_score) / (invited - other),
        np.average([compliers_effect, others_effect], weights=[percent, 100 - percent]),
        np.polyval(line, figures(two_proxies.story)[0]),
    ]


def test_a_careful_student_agrees_with_the_key_and_each_mistake_gets_its_own_advice():
    for number, key in answer_key(range(1, 61)).iterrows():
        *sums, pairs, _ = exercises(number)
        for exercise, found, listed in zip(sums, by_hand(*sums), key, strict=False):
            assert listed == pytest.approx(found, abs=0.006)
            assert exercise.is_right(round(found, 1)) and not exercise.is_right(found + 0.2)
            assert figures(exercise.working.split("points. The LATE")[0])[-1] == pytest.approx(found, abs=0.051)
            for mistake, advice in exercise.mistakes.items():
                given = round(float(mistake), 1)
                assert not exercise.is_right(given) and exercise.advice(given) == advice
        sound = pairs.table.loc[key.iloc[4]]
        assert float(sound["Correlation"]) > 0.3 and not re.search("after|[Oo]ne ", sound["Pair"])


def test_a_number_gives_what_it_always_gave_and_a_class_gets_different_answers():
    key = answer_key(range(1, 31))
    assert list(key.loc[7]) == [33.0, 11.56, 8.02, 10.42, "B", "No: the proxies seem to miss a trait"]
    assert not key.duplicated().any() and set(key.iloc[:, 5]) == set(DECISIONS)


def test_the_edge_of_the_tolerance_is_exact():
    exercise = exercises(1)[0]
    whole = int(exercise.answer)
    assert [exercise.is_right(whole + off) for off in (-0.11, -0.1, 0.1, 0.11, 1e300)] == [0, 1, 1, 0, 0]


@pytest.mark.parametrize("decision", DECISIONS)
def test_the_hidden_studys_evidence_calls_for_the_keys_decision(decision):
    key = answer_key(range(1, 31)).iloc[:, 5]
    for number in key.index[key == decision][:2]:
        study = hidden_study(number)
        evidence = bare_evidence(study.result, study.sample)
        if figures(evidence["The proxies' strength"])[0] < 10:
            reading = WEAK
        else:
            known, *_, low, high = figures(evidence["The placebo"])
            reading = BELIEVE if low <= known <= high else MISSED
        assert reading == decision and len(evidence) == 4 and "nan" not in str(evidence)
        *_, low, high = figures(evidence["The ATE, by proximal IV"])
        assert ("holds" in estimate_against_truth(study.world, study.result)) == (low <= study.world.ate <= high)
        assert (study.world.missed_trait > 0) == (decision == MISSED)
