"""The explorer's figures on the real files, beside sums that use none of its code."""

import re
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import proxiv_core as px
from proxiv_core.examples.canvassing import people, story
from proxiv_core.examples.canvassing.lookalike import canvassing_lookalike, true_effects
from proxiv_core.examples.studies import CANVASSING
from proxiv_core.inference.explorer import View
from proxiv_ui import examples

CSV = "GreenGerberNickerson_JP_2003.csv"


def by_hand(rows):
    """The share reached, turnout in each arm, and the Wald estimate with a standard error that ignores the blocks."""
    arms = [rows[rows["treatmen"] == arm] for arm in (0, 1)]
    reached = np.average(arms[1]["contact"], weights=arms[1]["weight"])
    control, assigned = (np.average(arm["voted01"], weights=arm["weight"]) for arm in arms)
    late = (assigned - control) / reached
    variance = 0
    for arm in arms:
        residuals = arm["voted01"] - late * arm["contact"]
        residuals -= np.average(residuals, weights=arm["weight"])
        variance += ((arm["weight"] * residuals) ** 2).sum() / arm["weight"].sum() ** 2
    return (len(rows), reached, control, assigned, late), np.sqrt(variance) / reached


@pytest.mark.parametrize("name", [CSV, "GreenGerberNickerson_JP_2003-1.dta"])
def test_the_three_questions_match_a_separate_calculation(real_data, name):
    file = pd.read_csv(real_data / CSV)
    chance = file.groupby(["city", "turf"])["treatmen"].transform("mean")
    file = file.assign(weight=1 / chance.where(file["treatmen"] == 1, 1 - chance))[chance.between(0.01, 0.99)]
    explorer = people.by_the_lottery(px.read_table(real_data / name, CANVASSING.options))
    for view, level, condition in (
        (View("age"), "18 to 29", "age < 30"),
        (View("age"), "65 and over", "65 <= age < 200"),
        (View("age"), "(missing)", "not age < 200"),
        (View("past_voting"), "Never voted", "voted99 == 0 and voted00 == 0"),
        (View.of("sex", {"city": ["Detroit"]}), "Women", "city == 'DETROIT' and sex == 'F'"),
        (View("city"), "Bridgeport", "city == 'Bridgeport'"),
    ):
        group = explorer.explore(view).comparison.groups[explorer.groups(view.by).levels.index(level)]
        figures, std_error = by_hand(file.query(condition))
        ours = (group.n, group.complier_share.estimate, group.control_mean, group.assigned_mean, group.late.estimate)
        assert ours == pytest.approx(figures)
        assert 0.9 * std_error < group.late.std_error < 1.01 * std_error


def test_the_lookalike_has_groups_in_every_column_and_says_which_cities_lack_one():
    explorer = people.by_the_lottery(canvassing_lookalike())
    for column in people.LABELS:
        assert "late" in explorer.explore(View(column)).comparison.p_values
    assert people.about_column(explorer.table, "race") == "Race is on record only in Simulated E."
    assert people.about_column(explorer.table, "age") == "Age is not on record in Simulated B."


@pytest.mark.parametrize(
    ("only", "why"),
    [({"city": ["Simulated A"]}, "record of turnout in 1999"), ({"past_voting": ["Voted once"]}, "chooses people by")],
)
def test_the_story_says_when_the_proxies_cannot_carry_it(only, why):
    table = canvassing_lookalike(6000)
    only = View.of(None, only).only
    kept = table[people.by_the_lottery(table).kept(only)]
    steps = story.story(story.fit(kept, only, settings=px.Settings(repeats=1)))
    assert why in steps["Everyone"].text and steps["Everyone"].plot.everyone.estimate is None


def test_the_lookalikes_true_effects_are_those_of_a_very_large_one():
    table = canvassing_lookalike(600_000).query("city == 'Simulated B' or city == 'Simulated D'")
    arms = table.groupby("treatmen")[["voted01", "contact"]].mean()
    difference = arms.loc[1] - arms.loc[0]
    assert true_effects(table)[1] == pytest.approx(difference["voted01"] / difference["contact"], abs=0.025)
    assert true_effects(table)[0] > true_effects(table)[1] + 0.05


def test_the_story_says_how_each_estimate_stands_to_the_truth_in_sums_that_add_up():
    fitted = story.fit(canvassing_lookalike(), (), settings=px.Settings(repeats=1))
    ate = fitted.result.answer.as_estimate
    for true_ate, verdict in ((ate.ci_low + 0.001, "holds"), (ate.ci_low - 0.001, "misses")):
        steps = story.story(fitted, (true_ate, 0.08))
        sentence = steps["Everyone"].against_truth
        truth, error = map(float, re.search(r"ATE is (\S+)\. So \S+ is (\S+) points too high", sentence).groups())
        assert truth + error == pytest.approx(float(steps["Everyone"].plot.everyone.number))
        assert f"{verdict} the truth" in sentence
    table = canvassing_lookalike().dropna(subset="voted99")
    never_voted = table["voted99"] + table["voted00"] == 0
    shares = re.search(r"are (\d+)% of everyone, and (\d+)% of compliers", steps["Everyone"].text).groups()
    by_hand = (100 * never_voted.mean(), 100 * never_voted[table["contact"] == 1].mean())
    assert tuple(map(float, shares)) == pytest.approx(by_hand, abs=1.5)
    assert "the less keen who gain more" in steps["Everyone"].text
    itt, share, late = map(float, re.search(r"(\S+) ÷ (\S+)%, or about (\S+)", steps["Those reached"].text).groups())
    assert 100 * itt / share == pytest.approx(late, abs=0.08)
    assert not any(step.against_truth for step in story.story(fitted).values())


def test_an_analysis_saved_on_the_earlier_lookalike_finds_its_table():
    digest_as_released = "6713498b6769f48adcbf9c5ee9f4b3da16b3e7caa83e117bca239c18f7df34b3"
    assert examples.earlier_example(SimpleNamespace(simulated=True, sha256=digest_as_released)).simulated
    assert examples.earlier_example(SimpleNamespace(simulated=True, sha256="0" * 64)) is None
