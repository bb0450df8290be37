"""The quick form of `benchmarks.designs`: one trial of each of a few random designs, with every printed number."""

import pandas as pd
import pytest

from benchmarks import designs
from benchmarks.printed_numbers import Judged, judge
from benchmarks.random_designs import RandomDesign
from benchmarks.truths import truths


def test_on_random_designs_errors_are_as_large_as_every_printed_interval_says():
    drawn = map(RandomDesign.drawn, range(12))
    judged = pd.DataFrame([each for design in drawn for each in judge(design, truths(design, n_trials=15), 0)])
    by_number = judged.groupby("name")
    assert by_number.ngroups > 70 and judged["is_wrong"].mean() < designs.MOST_WRONG
    # At 5%, six misses in twelve trials come once in 90,000.
    assert by_number["is_wrong"].sum().max() < 6
    assert judged["error"].abs().max() < 4.5 and 0.75 < judged["error"].std() < 1.25


def test_the_verdict_allows_for_chance_and_for_the_number_of_rates():
    alone = pd.DataFrame({"printed": [400], "wrong": [45]})
    assert designs.fails(alone).all()
    among_many = pd.DataFrame({"printed": 400, "wrong": [45, 70, *[20] * 30]})
    assert list(among_many["wrong"][designs.fails(among_many)]) == [70]


def test_an_interrupted_run_resumes_where_it_stopped(tmp_path, monkeypatch):
    asked = []

    def missing_in_odd_trials(design, truth, number):
        asked.append(number)
        return [Judged("late", number % 2 == 1, float(number))]

    monkeypatch.setattr(designs, "judge", missing_in_odd_trials)
    monkeypatch.setattr(designs, "truths", lambda design: {"late": 1.0})
    path = tmp_path / "trials.jsonl"
    designs.Journal(path).run([7], range(3), jobs=1)
    path.write_text(path.read_text()[:-10])
    journal = designs.Journal(path)
    journal.run([7], range(4), jobs=1)
    assert asked == [0, 1, 2, 2, 3]
    rate = designs.Journal(path).rates([7], range(4)).loc[7, "late"]
    assert list(rate[["printed", "wrong", "bias"]]) == pytest.approx([4, 2, 1.5])
