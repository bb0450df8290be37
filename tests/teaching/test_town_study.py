from dataclasses import replace
from itertools import islice, product
from types import SimpleNamespace

import numpy as np
import pytest

import proxiv_core as px
from proxiv_core.simulation.limits import limits
from proxiv_core.simulation.presets import PRESETS, QUICK
from proxiv_core.simulation.world import BREAKS, KNOB_RANGES
from proxiv_core.teaching.breaks import OPENING_SIZE, OPENING_TOWN, WAYS_TO_BREAK, turned, with_break
from proxiv_core.teaching.town_picture import EFFECT_AXIS, ESTIMATE_AXIS, measured_trait, town_picture
from proxiv_core.teaching.town_study import Replication, noticing, reading, replications, study_town
from tests.samples import codes


def bias(world):
    return limits(world, ["piv"])["piv"].value - world.ate


@pytest.mark.parametrize("knob", BREAKS)
def test_a_first_click_parts_the_large_study_from_the_truth_in_every_sound_scenario(knob):
    # A twelfth of the axis is 18 pixels on the smallest laptop.
    visible = (ESTIMATE_AXIS[1] - ESTIMATE_AXIS[0]) / 12
    sound = [preset.world for preset in PRESETS.values() if not any(getattr(preset.world, name) for name in BREAKS)]
    for world in (OPENING_TOWN, *sound):
        assert abs(bias(world)) < 1e-6 and abs(bias(with_break(world, knob))) >= visible, world
    assert with_break(OPENING_TOWN, knob) == replace(OPENING_TOWN, **{knob: WAYS_TO_BREAK[knob].size})


@pytest.mark.parametrize(
    ("knob", "noticed"),
    [
        ("missed_trait", "Yes, but only by a placebo"),
        ("shared_noise", "Yes, but only by a placebo"),
        ("direct_effect", "No"),
        ("defiers", "Yes: among people with certain scores"),
        ("never_comply", "No"),
    ],
)
def test_a_first_click_fails_in_the_opening_study_on_axes_that_hold_still(knob, noticed):
    study = study_town(with_break(OPENING_TOWN, knob), OPENING_SIZE, 0)
    picture = town_picture(study)
    assert "misses the truth" in reading(study) and noticing(study)[1].startswith(noticed)
    assert picture.columns[-1].is_biased
    assert (picture.effect_axis, picture.estimate_axis) == (EFFECT_AXIS, ESTIMATE_AXIS)


def test_whether_she_could_have_noticed_follows_the_warnings_and_not_the_break():
    slight, gross = (study_town(replace(OPENING_TOWN, direct_effect=size), 5000, 1) for size in (0.1, 1.0))
    assert noticing(slight)[1].startswith("No") and noticing(gross)[1].startswith("Yes")

    def with_warning(world, code):
        warning = px.Caution(code, "", "serious", gist="something else is amiss")
        return SimpleNamespace(world=world, result=replace(slight.result, warnings=(warning,)))

    # A direct effect cannot move a placebo, so its miss is no sign of one.
    assert noticing(with_warning(slight.world, "placebo_missed"))[1].startswith("Not the cause")
    assert "false alarm" in noticing(with_warning(OPENING_TOWN, "placebo_missed"))[1]
    assert noticing(with_warning(OPENING_TOWN, "weak_proxies"))[1] == "Yes: something else is amiss."


def test_the_page_has_the_figures_and_the_warnings_of_a_plain_analysis():
    study = study_town(with_break(OPENING_TOWN, "shared_noise"), OPENING_SIZE, 0)
    plain = px.analyze(study.sample, study.roles, QUICK, ["naive_aipw", "wald", "piv"])
    columns = town_picture(study).columns
    np.testing.assert_allclose([column.estimate for column in columns], plain.estimates["estimate"], rtol=1e-6)
    np.testing.assert_allclose(columns[-1].spans, plain.answer.set.intervals, rtol=1e-6)
    assert "proxies_share_noise" in codes(plain) and codes(study.result) == codes(plain)


def test_a_knob_moves_the_same_people_whatever_the_size_of_the_study():
    before = town_picture(study_town(OPENING_TOWN, 200, 3)).people
    after = town_picture(study_town(turned(OPENING_TOWN, "trait_effect", 3.0), 500, 3)).people
    assert (after.drive == before.drive).all() and (after.kind == before.kind).all()
    np.testing.assert_allclose(after.effect - before.effect, before.drive, atol=0.02)


@pytest.mark.parametrize("shared_noise", [0.0, 0.3])
def test_the_drawn_drive_is_what_the_proxies_measure(shared_noise):
    world = replace(OPENING_TOWN, missed_trait=0.64, shared_noise=shared_noise, outcome_proxy_strength=0.5)
    people = world.sample(100_000, reveal=True)
    trait = people["trait"].to_numpy()
    z, w = (people[proxy].to_numpy() - 0.25 * people["covariate"].to_numpy() for proxy in ("proxy_z", "proxy_w"))
    drive = measured_trait(world, trait, z, w, np.random.default_rng(0))
    assert np.cov([drive, trait, z, w])[0] == pytest.approx([1, 0.6, 0.7, 0.5], abs=0.015)


def test_each_break_shows_its_cause_among_the_people():
    def town(knob):
        return town_picture(study_town(with_break(OPENING_TOWN, knob), 200, 0))

    def errors_correlate(people):
        return np.corrcoef(people.mark_error, people.rating_error)[0, 1]

    missed = town("missed_trait").people
    above_the_line = missed.effect - np.polyval(np.polyfit(missed.drive, missed.effect, 1), missed.drive)
    assert above_the_line[missed.has_much_spare_time].mean() > 1.5 and abs(errors_correlate(missed)) < 0.15
    noisy = town("shared_noise").people
    assert errors_correlate(noisy) > 0.7 and not noisy.has_much_spare_time.any()
    assert "scores 0.30 more" in town("direct_effect").causes["direct_effect"]
    assert "defier" in town("defiers").people.kind and "refuser" in town("never_comply").people.kind


def test_shared_noise_gives_way_to_stronger_proxies():
    noisy = with_break(OPENING_TOWN, "shared_noise")
    stronger = turned(noisy, "outcome_proxy_strength", 0.95)
    # The noises' covariance, 0.7 × 0.95 × share/(1 − share), cannot exceed √((1 − 0.7²)(1 − 0.95²)) = 0.223.
    assert stronger.shared_noise == 0.25 and len(stronger.sample(1))
    assert turned(noisy, "outcome_proxy_strength", 0.75).shared_noise == noisy.shared_noise


def test_repeats_are_fresh_studies_and_are_counted_in_the_readings():
    world = with_break(OPENING_TOWN, "missed_trait")
    study, repeats = study_town(world, 5000, 0), [*islice(replications(world, 5000, 0), 3), Replication({})]
    column = town_picture(study, repeats).columns[-1]
    assert len({column.estimate, *column.repeats}) == 4
    assert np.mean(column.repeats) == pytest.approx(column.limit, abs=0.2)
    assert "held the truth in 0 of 3 repeats. In 1 more," in reading(study, repeats)
    assert "caught it in 3 of 3" in noticing(study, repeats)[1]


def test_every_corner_of_the_knobs_can_be_drawn_and_read():
    corners = list(product((0, 1), repeat=len(KNOB_RANGES)))
    for index in np.random.default_rng(0).choice(len(corners), 25, replace=False):
        world = px.World()
        for (knob, ends), end in zip(KNOB_RANGES.items(), corners[index], strict=True):
            world = turned(world, knob, ends[end])
        study = study_town(world, 200, 0)
        low, high = town_picture(study).estimate_axis
        assert low <= world.ate <= high and "nan" not in reading(study)
        assert study.problem or noticing(study)[1]
