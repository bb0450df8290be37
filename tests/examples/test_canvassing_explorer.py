"""The explorer's figures on the real files, beside sums that use none of its code."""

import numpy as np
import pandas as pd
import pytest

import proxiv_core as px
from proxiv_core.examples.canvassing import people, story
from proxiv_core.examples.canvassing.lookalike import canvassing_lookalike
from proxiv_core.examples.studies import CANVASSING
from proxiv_core.inference.explorer import View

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
