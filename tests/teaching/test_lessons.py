"""The town and the lessons' sums, against known truths; and each picture against its own marks."""

import itertools
import re
from types import SimpleNamespace

import numpy as np
import pytest
from linearmodels.iv import IV2SLS

from proxiv_core.teaching import sums
from proxiv_core.teaching.idea import idea
from proxiv_core.teaching.pictures import bands, bridges, comparisons, doors, gap, limits, missed_trait, proxies
from proxiv_core.teaching.scene import NARROW, WIDE, spread_apart
from proxiv_core.teaching.town import AVERAGE_EFFECT, GOOD_NOISE, PEOPLE, PULLS, Town
from proxiv_ui.lessons import LESSONS

TOWNS = range(1, 101)


def numbers(text):
    return [float(number.replace("−", "-")) for number in re.findall(r"[-−]?\d+\.?\d*", text)]


def places(scene):
    """Each person's x, y and radius."""
    return np.array([numbers(scene.marks[f"person {each}"]["attributes"]["transform"]) for each in range(PEOPLE)])


def read_off_axis(scene, heights):
    """What a reader with a ruler would make of these heights."""
    grid = [(name, mark) for name, mark in scene.marks.items() if name.startswith("grid")]
    ticks = [(numbers(mark["attributes"]["d"])[1], numbers(name)[-1]) for name, mark in grid]
    return np.polyval(np.polyfit(*np.transpose(ticks), 1), heights)


def test_controls_rearrange_the_same_people():
    town, leaning = Town(3, pull=0), Town(3, pull=2, noise=5, head_start=-8)
    assert (town.complier == leaning.complier).all() and (town.invited == leaning.invited).all()
    assert (np.argsort(town.drive[town.complier]) == np.argsort(leaning.drive[town.complier])).all()
    assert (Town(3, size=5000).first_proxy[:PEOPLE] == Town(3).first_proxy).all()
    assert (Town(4).complier != town.complier).any()


@pytest.mark.parametrize("knobs", [{}, {"pull": -2}, {"complier_share": 0.2}, {"second_trait": 1}])
def test_a_large_town_has_the_stated_effects(knobs):
    town = Town(size=200_000, evenly_mixed=False, **knobs)
    assert (town.ate, town.late) == pytest.approx((AVERAGE_EFFECT, town.large_sample_late), abs=0.06)


@pytest.mark.parametrize("head_start", [-20, 0, 20])
def test_lesson_1_reads_its_dots_and_the_head_start_is_the_bias(head_start):
    scene, treated = comparisons.who_is_treated(2, True, head_start), Town(2).treated
    scores = read_off_axis(scene, places(scene)[:, 1])
    difference, effect = numbers(scene.reading)[:2]
    assert difference == pytest.approx(abs(scores[treated].mean() - scores[~treated].mean()), abs=0.11)
    # Always-takers are half of one group, and never-takers half of the other.
    assert difference - effect == pytest.approx(head_start / 2, abs=0.5)


def test_lesson_2_moves_only_invited_compliers():
    before, after = (places(comparisons.who_is_moved(2, True, sent, 50)) for sent in (False, True))
    moved, town = (before != after).any(axis=1), Town(2)
    assert (moved == town.complier & town.invited).all()


@pytest.mark.parametrize(("tips", "defiers"), [(0, 0), (4, 0), (0, 0.25), (2, 0.1)])
def test_lesson_2b_is_wrong_by_what_its_formula_says(tips, defiers):
    # The defiers are the top 2 × `defiers` of the noncompliers, whose effects run evenly from 0 to 20.
    expected = (0.5 * 10 - defiers * 20 * (1 - defiers) + tips) / (0.5 - defiers)
    shown = [numbers(comparisons.broken_lottery(town, True, tips, 100 * defiers).reading) for town in TOWNS[:12]]
    assert np.mean(shown, axis=0) == pytest.approx([expected, 10], abs=0.25)


def test_lesson_2b_moves_all_the_invited_up_or_only_defiers_down():
    before, after = (places(comparisons.broken_lottery(2, True, tips, 0))[:, 1] for tips in (0, 4))
    assert ((after < before) == Town(2).invited).all()
    town = Town(2, pull=0, defier_share=0.25)
    assert (town.treated[town.defier] != town.invited[town.defier]).all()
    assert ((town.score < town.score_if_not_invited) & ~town.complier == town.defier & town.invited).all()


@pytest.mark.parametrize("supposed", [0, 20])
def test_lesson_3_draws_the_ate_level_with_the_two_bars(supposed):
    scene = gap.who_gains(2, False, gap.BARS_VIEW, 1.5, supposed)
    bars = np.array([numbers(scene.marks[name]["attributes"]["d"]) for name in ("compliers' bar", "others' bar")])
    left, top, right = bars.T[:3]
    level = numbers(scene.marks["answer"]["attributes"]["d"])[1]
    assert level == pytest.approx(np.average(top, weights=right - left), abs=0.2)


def test_lesson_3b_finds_each_bands_compliers_and_the_ate_from_recorded_columns_alone():
    town = Town(noise=0, size=2**14)
    recorded = {name: getattr(town, name) for name in ("invited", "treated", "score", "first_proxy")}
    found = sums.banded_lottery(SimpleNamespace(**recorded), bands.CUTS)
    for band, lottery in enumerate(found.arms):
        compliers = town.complier & (found.band == band)
        # A first stage of 0.16 magnifies the rounding of the averages.
        assert lottery.late == pytest.approx(town.effect[compliers].mean(), abs=0.7)
        assert found.mean_marks[band] == pytest.approx(town.drive[compliers].mean(), abs=0.5)
    assert found.line.at(50) == pytest.approx(AVERAGE_EFFECT, abs=0.3)


@pytest.mark.parametrize("number", [1, 2, 3, 999_999])
def test_lesson_3b_leaves_over_dots_with_the_compliers_marks_in_both_views(number):
    town = Town(number, noise=0)
    scene = bands.lottery_in_bands(number, False, bands.SUBTRACTION)
    assert (places(scene) == places(bands.lottery_in_bands(number, True, bands.SUBTRACTION))).all()
    third_row_top = numbers(scene.marks["row 2"]["attributes"]["d"])[1]
    left_over = town.treated & (places(scene)[:, 1] > third_row_top)
    *_, count, average = numbers(scene.reading)
    assert town.invited.sum() == PEOPLE / 2 and left_over.sum() == count
    assert average == pytest.approx(sums.compliers_mean_mark(town, np.full(PEOPLE, True)), abs=0.16)
    assert average == pytest.approx(town.first_proxy[left_over].mean(), abs=1)
    assert average == pytest.approx(town.drive[town.complier].mean(), abs=1.5)


def test_lesson_3b_shows_its_idea_in_every_town():
    for number in TOWNS:
        town = Town(number, noise=0, head_start=0)
        found = sums.banded_lottery(town, bands.CUTS)
        low, middle, high = (lottery.late for lottery in found.arms)
        assert low < middle < high
        assert abs(found.line.at(50) - town.ate) < (town.late - town.ate) / 2


@pytest.mark.parametrize("effect", [0, 10, 20])
def test_lesson_7_counts_its_dots(effect):
    scene = doors.knocking_on_doors(1, True, effect)
    x, y, _ = places(scene).T
    voted = y < numbers(scene.marks["divide"]["attributes"]["d"])[1]
    assigned = x > (WIDE.left + WIDE.right) / 2
    rise, reached, late = numbers(scene.reading)
    assert rise == pytest.approx(100 * (voted[assigned].mean() - voted[~assigned].mean()))
    assert (reached, late) == (30, effect)


def test_the_first_pages_late_follows_the_lean_and_its_ate_stays_by_the_truth():
    shown = idea()
    for pull, lean in zip(PULLS, shown.leans, strict=True):
        assert lean.late == pytest.approx(np.average(lean.effect, weights=shown.complier), abs=0.3)
        assert lean.ate == pytest.approx(np.mean(lean.effect), abs=0.8)
        assert ("too much" in lean.reading) == (pull > 0) == (lean.late > lean.true_ate + 0.3)


@pytest.mark.parametrize("pull", [-2, 0, 2])
def test_lesson_3_reads_its_dots(pull):
    scene, complier = gap.who_gains(2, True, gap.PEOPLE_VIEW, pull, 0), Town(2).complier
    effects = read_off_axis(scene, places(scene)[:, 1])
    late, ate, stated_gap = numbers(scene.reading)
    assert (late, ate) == pytest.approx((effects[complier].mean(), effects.mean()), abs=0.06)
    assert late - ate == pytest.approx(2.1 * pull, abs=0.2)
    assert stated_gap == pytest.approx(abs(late - ate))


def test_lesson_4_lines_are_least_squares_and_two_stage_least_squares():
    town = Town(2, noise=40)
    lines, among = sums.proxy_fits(town, sees_all=True), town.complier
    effect, mark = town.effect[among], town.first_proxy[among]
    dummies = np.eye(3)[lines.by_rating.band[among]][:, 1:]
    assert lines.one_proxy.slope == pytest.approx(np.polyfit(mark, effect, 1)[0])
    assert lines.by_rating.line.slope == pytest.approx(
        IV2SLS(effect, np.ones(len(mark)), mark, dummies).fit().params.iloc[1]
    )


def test_lesson_4_luck_follows_the_bands_by_mark_and_cancels_in_the_bands_by_rating():
    for number in TOWNS[:20]:
        by_mark, by_rating, by_copy = (
            proxies.follow_the_line(number, True, proxies.LUCK_VIEW, 40, second) for second in proxies.SECOND_PROXIES
        )
        high, low = numbers(by_mark.reading)
        assert high > 14 and low < -14 and by_copy.marks == by_mark.marks
        assert np.abs(numbers(by_rating.reading)).max() < 7
        assert (places(by_mark)[:, 0] == places(by_rating)[:, 0]).all()  # people change bands, and keep their luck


@pytest.mark.parametrize("second", proxies.SECOND_PROXIES)
def test_lesson_4_draws_the_line_that_fits_its_dots(second):
    scene = proxies.follow_the_line(2, True, proxies.LINE_VIEW, 40, second)
    x, y, _ = places(scene)[Town(2).complier].T
    x0, y0, x1, y1 = numbers(scene.marks["fitted"]["attributes"]["d"])
    # Gathered dots are spread a little sideways, which flattens their fit a little.
    assert (y1 - y0) / (x1 - x0) == pytest.approx(np.polyfit(x, y, 1)[0], rel=0.05)


@pytest.mark.parametrize("sees_all", [True, False])
def test_lesson_4_shows_its_idea_in_nearly_every_town(sees_all):
    misses = []
    for number in TOWNS:
        town = Town(number, noise=40)
        alone, by_copy, by_second = sums.proxy_fits(town, sees_all)
        misses.append([line.at(town.first_proxy.mean()) - town.ate for line in (alone, by_copy.line, by_second.line)])
    one, copy, two = np.transpose(misses)
    assert min(one.min(), copy.min()) > 0.8
    assert np.mean(abs(two) < one) >= 0.95 and abs(two.mean()) < 0.2


def test_lesson_5_needs_only_one_sound_bridge_in_every_town():
    for number in TOWNS:
        town = Town(number, noise=GOOD_NOISE)
        known = sums.contrasts_in(town, sees_all=True)
        sound, flat_line, flat_weights, neither = (
            sums.bridges(town, known, *s) for s in [(0, 0), (1, 0), (0, 1), (1, 1)]
        )
        assert sound.by_both == pytest.approx(town.ate, abs=0.8)
        assert [flat_line.by_both, flat_weights.by_both] == pytest.approx([sound.by_both] * 2)
        lost = [flat_line.by_outcome_bridge, flat_weights.by_compliance_bridge, neither.by_both]
        assert lost == pytest.approx([town.late] * 3)


def test_lesson_5_sizes_are_the_weights():
    scene = bridges.two_bridges(2, True, 100, 30)
    _, y, radius = places(scene)[Town(2).complier].T
    assert numbers(scene.reading)[1] == pytest.approx(np.average(read_off_axis(scene, y), weights=radius**2), abs=0.1)


@pytest.mark.parametrize("sees_all", [True, False])
@pytest.mark.parametrize("as_placebo", [False, True])
def test_lesson_6_misses_by_the_compliers_lead_in_the_second_trait(sees_all, as_placebo):
    for second_trait, lead in ((0, 0), (1, 17.8)):  # in percentiles: 50 × (Φ(1.5/√2) − ½)
        misses = []
        for number in TOWNS[:40]:
            town = Town(number, noise=GOOD_NOISE, second_trait=second_trait)
            reached = sums.bands_by_rating(town, sees_all, as_placebo).line.at(town.first_proxy.mean())
            misses.append(reached - (town.study_hours.mean() if as_placebo else town.ate))
        assert np.mean(misses) == pytest.approx(0.14 * lead, abs=0.3)


def test_lesson_6_reads_the_placebos_known_average_off_its_dots():
    scene = missed_trait.placebo_line(2, False, True, WIDE)
    _, reached, known, difference = numbers(scene.reading)
    assert known == pytest.approx(read_off_axis(scene, places(scene)[:, 1]).mean(), abs=0.06)
    assert difference == pytest.approx(reached - known)


def test_a_researcher_with_a_large_study_finds_what_the_simulation_knows():
    town = Town(size=200_000, evenly_mixed=False)
    assert sums.bridges(town, sums.contrasts_in(town, sees_all=False), 0, 0).by_both == pytest.approx(town.ate, abs=0.4)


@pytest.mark.parametrize("lesson", LESSONS, ids=lambda lesson: lesson.name)
def test_every_extreme_keeps_everyone_in_the_picture(lesson):
    ends = [(control.values[0], control.values[-1]) for control in lesson.controls]
    for (number, frame), sees_all, *values in itertools.product(((1, WIDE), (999_999, NARROW)), (True, False), *ends):
        scene = lesson.picture(number, sees_all, *values, frame)
        x, y, _ = places(scene).T
        assert 0 < x.min() <= x.max() < frame.width and 30 < y.min() <= y.max() < scene.floor
        assert not re.search(r"\b(nan|inf)\b", str(scene))


@pytest.mark.parametrize("lesson", LESSONS, ids=lambda lesson: lesson.name)
def test_types_differ_in_shape_and_a_researcher_sees_none(lesson):
    for prediction in lesson.predictions:
        shapes = {}
        for sees_all in (True, False):
            scene = lesson.picture(1, sees_all, *prediction.reveal)
            shapes[sees_all] = {scene.marks[f"person {person}"]["attributes"]["d"] for person in range(PEOPLE)}
        assert len(shapes[True]) > len(shapes[False]) == 1
        assert "true" not in str(scene).lower()
        # A dashed line is a known truth, and the placebo's average is the only one that a researcher knows.
        is_dashed = [mark["attributes"].get("stroke-dasharray", "none") != "none" for mark in scene.marks.values()]
        assert any(is_dashed) == (limits.PLACEBO in prediction.reveal)


def test_labels_are_moved_apart_in_order():
    assert spread_apart([100, 104, 98], 20) == pytest.approx(np.array([0, 20, -20]) + 302 / 3)
    assert spread_apart([10, 90], 20) == [10, 90]
