import math
from functools import cache

import numpy as np
import pytest

from proxiv_core.reporting.figures import stress_sliders
from tests.kinds_of_answer import NO_PROXIES, STUDIES, result_of
from tests.samples import run, sample


@cache
def sliders_of(kind):
    return {slider.key: slider for slider in stress_sliders.sliders(result_of(kind))}


def holds_zero(stop):
    return any(low <= 0 <= high for low, high in stop.readings[0].spans)


@pytest.mark.parametrize("kind", STUDIES)
def test_a_slider_starts_at_what_is_reported_and_its_conclusion_holds_until_the_breakdown_value(kind):
    result = result_of(kind)
    for slider in sliders_of(kind).values():
        start, leading = slider.stops[slider.start], slider.effects[0]
        reported = result.answer.set.intervals
        if leading.estimand == "LATE":
            late = ((result.late.ci_low, result.late.ci_high),)
            reported = result.diagnostics.late_set.intervals if kind == "weak instrument" else late
        assert start.amount == 0 and not start.is_changed
        np.testing.assert_allclose(start.readings[0].spans, result.words.scale * np.array(reported))

        reach = abs(slider.stops[slider.breakdown.stop].amount) if slider.breakdown else math.inf
        nearer = [stop for stop in slider.stops if abs(stop.amount) < reach]
        assert all(holds_zero(stop) == holds_zero(start) and not stop.is_changed for stop in nearer)
        if slider.breakdown:
            ends = np.ravel(slider.stops[slider.breakdown.stop].readings[0].spans)
            assert np.abs(ends).min() == pytest.approx(0, abs=1e-6)


def test_only_what_the_answer_rests_on_is_tested_and_no_estimate_is_made_up():
    forms = {
        kind: {key: [(each.estimand, each.form) for each in slider.effects] for key, slider in sliders_of(kind).items()}
        for kind in STUDIES
    }
    both = [("ATE", "interval"), ("LATE", "interval")]
    late_and_bounds = {"direct_effect": [("LATE", "interval"), ("ATE", "bounds")]}
    assert forms["estimate"] == {"missed_selection": both, "direct_effect": both, "shared_noise": both}
    assert forms["set"] == late_and_bounds | {"shared_noise": [("ATE", "set"), ("LATE", "interval")]}
    assert forms["no proxies"] == forms["weak proxies"] == forms["conflict"] == late_and_bounds
    assert forms["weak instrument"] == {"direct_effect": [("LATE", "set"), ("ATE", "bounds")]}
    assert forms["full compliance"] == {"direct_effect": [("ATE", "interval")]}
    assert all(each.estimate is None for each in sliders_of("weak instrument")["direct_effect"].stops[0].readings)


@pytest.mark.parametrize("kind", ["estimate", "negative"])
def test_every_stop_is_the_librarys_figure_and_lies_within_the_fixed_axis(kind):
    for key, slider in sliders_of(kind).items():
        for stop in slider.stops:
            amount = stop.amount / 100 if key == "shared_noise" else stop.amount
            expected = result_of(kind).sensitivity(**{key: amount})
            [(low, high)] = stop.readings[0].spans
            assert (low, high) == pytest.approx((expected.ci_low, expected.ci_high), abs=1e-9)
            assert slider.limits[0] < low < high < slider.limits[1]


def test_a_direct_effect_on_a_yes_or_no_outcome_is_in_points_and_moves_the_late_by_its_share_of_compliers():
    table = sample(1000)
    result = run(table.assign(outcome=table["outcome"] > 1), ["wald"], **NO_PROXIES)
    [slider] = stress_sliders.sliders(result)
    stop = slider.stops[-1]
    late, bounds = stop.readings
    assert late.estimate == pytest.approx(
        100 * result.late.estimate - stop.amount / result.diagnostics.complier_share.estimate
    )
    assert bounds.spans[0][0] == pytest.approx(100 * result.bounds.ci_low - stop.amount)
    assert stop.line.startswith(f"If assignment itself raised the outcome by {stop.label}") and "points" in stop.label
    # A direct effect as large as the benchmark leaves nothing to the treatment.
    assert slider.stops[slider.benchmarks[0].stop].readings[0].estimate == pytest.approx(0, abs=1e-6)


def test_a_set_that_must_hold_in_either_order_is_stressed_whole():
    result = run(sample(700, seed=2), ["piv"], confirmed={"sides_argued": False})
    assert result.answer.kind == "set" and result.answer.set.width > result.diagnostics.robust_set.width
    slider = stress_sliders.sliders(result)[-1]
    np.testing.assert_allclose(slider.stops[slider.start].readings[0].spans, result.answer.set.intervals)
    first_change = next(place for place, stop in enumerate(slider.stops) if stop.is_changed)
    assert first_change == slider.breakdown.stop
