from dataclasses import replace
from itertools import product

import numpy as np
import pytest

import proxiv_core as px
from proxiv_core.examples.canvassing.design import ROLES
from proxiv_core.examples.canvassing.lookalike import TRUE_EFFECT, canvassing_lookalike
from proxiv_core.simulation.presets import PRESETS, QUICK
from proxiv_core.simulation.world import KNOB_RANGES
from tests import samples
from tests.samples import codes


def test_the_default_world_is_the_papers():
    world, z, x = px.World(), np.array([-1.0, 0.4]), np.array([0.3, 2.0])
    assert (world.ate, world.late, world.complier_share) == pytest.approx((2, 2.399, 0.556), abs=1e-3)
    np.testing.assert_allclose(world.outcome_bridge(z, x), 2 + 2 * z + 0.5 * x)
    np.testing.assert_allclose(world.compliance_bridge(z, x), 1 + np.exp(-0.625 - z - 0.25 * x))
    people = world.sample(200_000, reveal=True)
    residuals = people[["proxy_z", "proxy_w", "trait"]] - np.outer(people["covariate"], [0.25, 0.25, 0])
    np.testing.assert_allclose(residuals.cov(), [[1, 0.25, 0.5], [0.25, 1, 0.5], [0.5, 0.5, 1]], atol=0.01)


@pytest.mark.parametrize("name", PRESETS)
def test_the_stated_truth_is_that_of_the_people(name):
    world = PRESETS[name].world
    people = world.sample(200_000, reveal=True)
    assert people["effect"].mean() == pytest.approx(world.ate, abs=0.02)
    assert people.loc[people["type"] == "complier", "effect"].mean() == pytest.approx(world.late, abs=0.025)


@pytest.mark.parametrize("missed_trait", [0.0, 0.3])
def test_true_bridges_solve_the_latent_equations_for_any_knobs(missed_trait):
    world = replace(PRESETS["opposite_signs"].world, missed_trait=missed_trait)
    people = world.sample(400_000, reveal=True)
    z, w, x, u = (people[name].to_numpy() for name in ("proxy_z", "proxy_w", "covariate", "trait"))
    for rows in (u < -0.5, u > 0.5):
        assert np.mean((world.outcome_bridge(w, x) - people["effect"])[rows]) == pytest.approx(0, abs=0.02)
        assert np.mean((world.compliance_bridge(z, x) * world.compliance(u, x))[rows]) == pytest.approx(1, abs=0.02)
    assert px.World(outcome_proxy_strength=0.0).outcome_bridge(w, x) is None
    assert px.World(missed_trait=1.0).compliance_bridge(z, x) is None


def test_a_sample_is_what_the_first_release_drew_with_or_without_a_placebo():
    plain, with_placebo = px.World().sample(500, 3), px.World().sample(500, 3, placebo=True)
    np.testing.assert_allclose(plain.mean(), [1.053165, 0.45, 0.486, 0.0479, 0.071622, 0.087725, 0.508508], atol=1e-6)
    assert with_placebo.drop(columns="earlier").equals(plain)


def test_a_missed_trait_is_a_second_trait_that_no_proxy_measures():
    world, n = PRESETS["missed_trait"].world, 400_000
    measured, missed, x, z_noise, w_noise, own = np.random.default_rng(0).standard_normal((6, n))
    trait = np.sqrt(0.4) * measured + np.sqrt(0.6) * missed
    proxies = [0.25 * x + 0.8 * measured + 0.6 * noise for noise in (z_noise, w_noise)]
    drawn = world.sample(n, reveal=True, placebo=True)[["proxy_z", "proxy_w", "trait", "earlier"]]
    np.testing.assert_allclose(drawn.cov(), np.cov([*proxies, trait, 0.7 * trait + np.sqrt(0.51) * own]), atol=0.01)

    # Give everyone the effect of compliers with their measured trait and covariate, by a flexible regression.
    terms = np.column_stack([np.ones(n), measured, x, measured**2, x**2, measured * x])
    root = np.sqrt(world.compliance(trait, x))
    lent = terms @ np.linalg.lstsq(terms * root[:, None], world.effect(trait, x) * root)[0]
    assert lent.mean() - world.ate == pytest.approx((1 - world.complier_share) * world.missed_selection, abs=0.01)
    assert px.World().missed_selection == 0


def covers(result, method, value):
    row = result.estimates.loc[method]
    return abs(row["estimate"] - value) < 3 * row["std_error"]


def overshoots(result, method, value):
    return not covers(result, method, value) and result.estimates.loc[method, "estimate"] > value


def only_notes(result):
    return all(warning.severity == "note" for warning in result.warnings)


CLAIMS = {
    "paper": lambda r, w: covers(r, "piv", w.ate) and covers(r, "wald", w.late) and overshoots(r, "wald", w.ate),
    "no_gap": lambda r, w: w.ate == pytest.approx(w.late) and covers(r, "piv", w.ate) and covers(r, "wald", w.ate),
    "opposite_signs": lambda r, w: (
        r.estimates.loc["wald", "ci_high"] < 0 < r.estimates.loc["piv", "ci_low"] and w.late < 0 < w.ate
    ),
    "missed_trait": lambda r, w: (
        overshoots(r, "piv", w.ate) and covers(r, "piv", w.ate + (1 - w.complier_share) * w.missed_selection)
    ),
    "no_confounding": lambda r, w: (
        covers(r, "naive_aipw", w.ate)
        and covers(r, "piv", w.ate)
        and r.estimates.loc["naive_aipw", "std_error"] < r.estimates.loc["piv", "std_error"]
    ),
    "weak_proxies": lambda r, w: overshoots(r, "piv", w.ate) and "weak_proxies" in codes(r),
    "shared_noise": lambda r, w: overshoots(r, "piv", w.ate) and r.gap.estimate < 0 and only_notes(r),
    "direct_effect": lambda r, w: overshoots(r, "piv", w.ate) and overshoots(r, "wald", w.late),
    "defiers": lambda r, w: overshoots(r, "piv", w.ate) and overshoots(r, "wald", w.late),
    "never_comply": lambda r, w: overshoots(r, "piv", w.ate) and covers(r, "wald", w.late),
}


@pytest.mark.parametrize("name", PRESETS)
def test_each_preset_teaches_what_it_claims(name):
    world = PRESETS[name].world
    for seed in (0, 1):
        result = px.analyze(world.sample(5000, seed), world.roles(), QUICK, ["piv", "wald", "naive_aipw"])
        assert CLAIMS[name](result, world), result.estimates


@pytest.mark.parametrize("name", ["direct_effect", "never_comply"])
def test_a_silent_failure_is_silent_at_the_playgrounds_sample_size(name):
    world = PRESETS[name].world
    for seed in range(6):
        result = px.analyze(world.sample(2000, seed), world.roles(), QUICK, ["piv"])
        assert result.estimates.loc["piv", "ci_low"] > world.ate and not result.answer.doubts, seed


def test_extremes_of_the_knobs_give_a_result_or_an_input_error():
    corners = list(product((0, 1), repeat=len(KNOB_RANGES) + 1))
    analysed = 0
    for index in np.random.default_rng(0).choice(len(corners), 80, replace=False):
        *ends, one_sided = corners[index]
        world = px.World(
            one_sided=bool(one_sided),
            **{name: KNOB_RANGES[name][end] for name, end in zip(KNOB_RANGES, ends, strict=True)},
        )
        assert np.isfinite([world.ate, world.late]).all()
        try:
            result = px.analyze(world.sample(200), world.roles(), samples.QUICK)
        except px.InputError:
            continue
        analysed += 1
        assert all(np.isfinite(row["estimate"]) or name in result.notes for name, row in result.estimates.iterrows())
    assert analysed > 25


def test_the_lookalike_has_its_stated_effect():
    result = px.analyze(canvassing_lookalike(), ROLES, QUICK, ["piv"])
    assert covers(result, "piv", TRUE_EFFECT)
    assert result.study.is_simulated and result.study.noncompliance == "one-sided"
