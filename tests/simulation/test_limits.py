"""`benchmarks/limits.py` makes the comparison with the estimators on a million people, in more worlds."""

from dataclasses import replace

import numpy as np
import pytest

import proxiv_core as px
from proxiv_core.estimators.methods import DEFAULT_METHODS
from proxiv_core.simulation.limits import limits
from proxiv_core.simulation.presets import PRESETS, QUICK

TOWN = px.World(trait_effect=2.0, trait_compliance=0.7, treatment_proxy_strength=0.7, outcome_proxy_strength=0.6)


def limit(world, method):
    return limits(world, [method])[method]


@pytest.mark.parametrize(
    "world",
    [
        replace(TOWN, one_sided=True, propensity=0.35),
        replace(TOWN, missed_trait=0.4, shared_noise=0.3, direct_effect=-0.3, never_comply=0.15),
    ],
)
def test_every_estimator_is_near_its_limit_in_a_large_sample(world):
    estimates = px.analyze(world.sample(60_000, 5), world.roles(), QUICK).estimates
    # Those with no interval of their own are about as noisy as the doubly robust form.
    std_errors = estimates["std_error"].fillna(estimates.loc["piv_dr", "std_error"])
    for method, found in limits(world, DEFAULT_METHODS).items():
        assert abs(estimates.loc[method, "estimate"] - found.value) < 3.5 * std_errors[method] < 0.2, method


@pytest.mark.parametrize("name", ["paper", "no_gap", "opposite_signs", "no_confounding", "weak_proxies"])
def test_in_a_sound_world_the_instrumental_estimators_head_for_their_truths(name):
    world = PRESETS[name].world
    assert limit(world, "piv") == (pytest.approx(world.ate, abs=1e-6), True)
    assert limit(world, "wald") == (pytest.approx(world.late, abs=1e-6), True)


def test_each_break_has_the_bias_that_its_own_formula_gives():
    missed = replace(TOWN, missed_trait=0.6)
    assert limit(missed, "piv").value == pytest.approx(2 + (1 - missed.complier_share) * missed.missed_selection)
    assert limit(replace(TOWN, never_comply=0.3), "piv").value == pytest.approx(TOWN.average_effect)

    # A direct effect is divided by each person's chance of complying, and the Wald ratio divides it by their mean.
    direct = replace(TOWN, direct_effect=0.5)
    trait, covariate = np.random.default_rng(0).standard_normal((2, 400_000))
    assert limit(direct, "piv").value == pytest.approx(2 + np.mean(0.5 / TOWN.compliance(trait, covariate)), abs=0.005)
    assert limit(direct, "wald").value == pytest.approx(TOWN.late + 0.5 / TOWN.complier_share)


def test_without_confounding_ignoring_the_instrument_is_right():
    world = PRESETS["no_confounding"].world
    assert limit(world, "naive_aipw") == (pytest.approx(world.ate, abs=1e-6), True)


def test_a_value_with_no_formula_is_called_rough():
    for world in (replace(TOWN, defiers=0.1), replace(TOWN, outcome_proxy_strength=0.0)):
        assert limit(world, "piv").in_words().startswith("roughly 2.") and limit(world, "wald").is_exact
    assert not limit(TOWN, "pcl").is_exact and not limit(TOWN, "icsw").is_exact
    assert not limit(replace(TOWN, propensity_dimensions=4), "naive_aipw").is_exact
    assert limit(px.World(defiers=0.3, complier_share=0.1), "wald").in_words() == "–"
