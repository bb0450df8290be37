from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm

import proxiv_core as px
from proxiv_core.inference.answer import bounds_alone
from proxiv_core.planning import claims
from proxiv_core.planning.cautions import cautions_about
from proxiv_core.planning.checking import PlanCheck, SimulatedStudy, simulate_plan
from proxiv_core.planning.design import Design
from proxiv_core.planning.forecast import Forecast
from proxiv_core.planning.guesses import Guesses
from proxiv_core.planning.pilot import read_pilot
from proxiv_core.simulation.population import population

GOOD = {"treatment_proxy_strength": 0.8, "outcome_proxy_strength": 0.7}
ONE_SPLIT = px.Settings(repeats=1)


@pytest.mark.parametrize(
    "world",
    [
        px.World(propensity=0.3, confounding=0.8, **GOOD),
        px.World(defiers=0.1, never_comply=0.2, direct_effect=0.5, shared_noise=0.3, missed_trait=0.4, one_sided=True),
    ],
)
def test_the_quadrature_gives_the_moments_of_the_people_that_a_world_draws(world):
    sample, people = world.sample(400_000), population(world)
    a, y, z, w = (sample[name] for name in ("treated", "outcome", "proxy_z", "proxy_w"))
    for assigned, arm in enumerate(people.arms):
        for drawn, expected in zip((a, y, a * y, y * y), arm[1:], strict=True):
            for factor, on_grid in ((1, 1), (z, people.z), (z * w, people.z * people.w)):
                values = drawn * factor * (sample["assigned"] == assigned)
                assert abs(values.mean() - people.mass @ (arm.chance * expected * on_grid)) < 4 * values.sem()


def test_the_compliers_standard_error_is_the_textbook_one_where_little_varies():
    # Var(Y − LATE·A) is 1 for the noise, plus p(1 − p) for the covariate's share of the effect among the assigned.
    guesses = Guesses(outcome_sd=10, complier_share=0.4, share_assigned=0.25, trait_compliance=0, trait_effect=0)
    variance = ((1 + 0.4 * 0.6) / 0.25 + 1 / 0.75 + 0.4**2) / 0.4**2
    assert guesses.forecast().at(5000).late_std_error == pytest.approx(10 * np.sqrt(variance / 5000), rel=1e-6)


def test_a_plan_foretells_what_a_large_study_reports():
    world = px.World(average_effect=0.1, **GOOD)
    result = px.analyze(world.sample(20_000), world.roles(), ONE_SPLIT, ["piv"])
    planned = px.plan(world, sizes=[20_000]).loc[20_000]
    assert planned["std_error"] == pytest.approx(result.proximal.std_error, rel=0.06)
    assert planned["late_std_error"] == pytest.approx(result.late.std_error, rel=0.03)
    assert planned["proxy_f"] == pytest.approx(result.diagnostics.proxy_f, rel=0.15)
    shift = 0.1 / planned["std_error"]
    assert planned["power"] == pytest.approx(norm.sf(1.96 - shift) + norm.cdf(-1.96 - shift), abs=1e-3)
    assert planned["doubts"] == ""


def test_a_plan_foretells_a_study_with_clusters_and_attrition():
    world, choices = px.World(average_effect=0.1, **GOOD), {"attrition": 0.3, "cluster_size": 20, "icc": 0.2}
    design = Design(**choices)
    table, roles = design.sample(design.adapt(world), 30_000, 0)
    assert table["outcome"].isna().mean() == pytest.approx(0.3, abs=0.01)
    assert (table.groupby("cluster")["assigned"].nunique() == 1).all()
    result = px.analyze(table, roles, ONE_SPLIT, ["piv"])
    planned = px.plan(world, [30_000], **choices).loc[30_000]
    assert planned["std_error"] == pytest.approx(result.proximal.std_error, rel=0.06)
    assert planned["late_std_error"] == pytest.approx(result.late.std_error, rel=0.06)
    assert planned["proxy_f"] == pytest.approx(result.diagnostics.proxy_f, rel=0.15)


def test_clusters_cost_the_textbook_design_effect_where_only_the_outcome_varies():
    # With near full compliance, the covariate's share of the effect adds 1 to a variance of 4 that clusters inflate.
    design = Design(cluster_size=21, icc=0.1)
    guesses = Guesses(complier_share=0.95, trait_compliance=0, trait_effect=0)
    alone, together = (each.forecast().late_std_error(2100) for each in (guesses, replace(guesses, design=design)))
    assert together**2 - alone**2 == pytest.approx((21 - 1) * 0.1 * 4 / 0.95**2 / 2100)


def test_the_chosen_power_and_level_set_the_sizes_and_the_detectable_effects():
    world = px.World(average_effect=-0.4, **GOOD)
    table = px.plan(world, [4000], power=0.9, alpha=0.01)
    row = table.loc[4000]
    assert row["late_detectable_effect"] == pytest.approx(-(2.5758 + 1.2816) * row["late_std_error"], rel=1e-4)
    assert row["width"] == pytest.approx(2 * 2.5758 * row["std_error"], rel=1e-4)
    again = px.plan(world, [4000], effect=row["detectable_effect"], alpha=0.01)
    assert again["claim_power"].item() == pytest.approx(0.9, abs=0.02)
    needed = table.attrs["size_needed"]
    enough, fewer = px.plan(world, [needed, round(0.9 * needed)], alpha=0.01)["claim_power"]
    assert fewer < 0.9 <= enough


def test_the_power_of_the_answer_follows_the_answers_own_rule(monkeypatch):
    forecast = Guesses().forecast()
    assert forecast.at(5000).claim_power > 0.8
    monkeypatch.setattr(claims, "decide", lambda bounds, *_: bounds_alone(bounds, "weak_proxies"))
    assert forecast.at(5000).claim_power == pytest.approx(0)


def test_the_paragraph_states_the_design_and_the_plans_own_figures():
    table = px.plan(px.World(average_effect=0.3, **GOOD), [4000], alpha=0.1, attrition=0.25, cluster_size=10, icc=0.05)
    row = table.loc[4000]
    stated = ["4,000 people in 400 clusters of 10", "25% of outcomes", "correlation is 0.05", "10% level"]
    stated += [f"{row['claim_power']:.0%} power against an ATE of 0.3 ", f"{row['detectable_effect']:.3f} for the ATE"]
    assert [part for part in stated if part not in row["paragraph"]] == []
    assert table.attrs["size_needed"] % 10 == 0
    assert "missed trait" in px.plan(px.World(missed_trait=0.5), [4000])["paragraph"].item()


@pytest.mark.parametrize(("cluster_size", "missing"), [(1, "drop"), (1, "adjust"), (15, "drop")])
def test_a_pilot_that_lost_people_has_its_own_standard_error_at_its_own_size(cluster_size, missing):
    design = Design(attrition=0.4, cluster_size=cluster_size, icc=0.2)
    table, roles = design.sample(Guesses(proxy_quality=0.8).forecast().world, 6000, 1)
    result = px.analyze(table, roles, px.Settings(repeats=1, missing=missing), ["piv"])
    found = read_pilot(result).guesses
    assert found.design.attrition == pytest.approx(table["outcome"].isna().mean())
    assert found.design.cluster_size == cluster_size
    assert found.design.icc == pytest.approx(0.2 if cluster_size > 1 else 0, abs=0.06)
    assert found.forecast().late_std_error(6000) == pytest.approx(result.late.std_error)
    assert found.forecast().std_error(6000) == pytest.approx(result.proximal.std_error, rel=0.05)
    if cluster_size == 1 and missing == "drop":
        none_lost = px.plan(result, [6000], attrition=0)["late_std_error"].item()
        assert none_lost == pytest.approx(result.late.std_error * np.sqrt(0.6), rel=0.01)


def test_with_no_effect_the_power_is_the_level_and_no_size_will_do():
    assert px.plan(px.World(), effect=0)["power"].to_numpy() == pytest.approx(0.05, abs=1e-3)
    assert Guesses(effect=0).forecast().size_needed is None


def test_the_size_needed_is_just_enough():
    for guesses in (Guesses(), Guesses(effect=1, proxy_quality=0.3)):
        forecast = guesses.forecast()
        enough, fewer = (forecast.at(round(forecast.size_needed * share)) for share in (1, 0.9))
        assert enough.claim_power >= 0.8 and enough.chance_strong >= 0.9
        assert fewer.claim_power < 0.8 or fewer.chance_strong < 0.9


def test_the_quality_needed_is_just_enough():
    quality = px.plan(Guesses().forecast().world, [4000])["quality_needed"].item()
    enough, worse = (Guesses(proxy_quality=quality - step).forecast().at(4000) for step in (0, 0.01))
    assert worse.chance_strong < 0.9 <= enough.chance_strong


def test_poor_proxies_call_for_better_ones_and_good_ones_for_people():
    poor = px.World(treatment_proxy_strength=0.25, outcome_proxy_strength=0.25)
    assert [px.plan(world, [3000])["helps_more"].item() for world in (poor, px.World(**GOOD))] == ["proxies", "people"]


def test_at_the_size_needed_the_advice_is_whatever_saves_more_people():
    forecast = Guesses(proxy_quality=0.25).forecast()
    assert forecast.with_better_proxies.size_needed < forecast.size_needed / 2
    assert px.plan(forecast.world, [forecast.size_needed])["helps_more"].item() == "proxies"


@pytest.mark.parametrize(
    ("knobs", "n", "code"),
    [
        ({"treatment_proxy_strength": 0.0}, 5000, "weak_proxies"),
        ({"average_effect": 0.4}, 1300, "thin_proxies"),
        ({"trait_compliance": 1.5, **GOOD}, 5000, "uneven_compliance"),
        (
            {"complier_share": 0.95, "treatment_proxy_strength": 0.95, "outcome_proxy_strength": 0.95},
            150,
            "few_compliers",
        ),
        ({"shared_noise": 0.4}, 5000, "broken_assumption"),
        ({"missed_trait": 0.5}, 5000, "broken_assumption"),
        ({"propensity_dimensions": 8}, 5000, "many_covariates"),
    ],
)
def test_a_plan_says_where_not_to_trust_it(knobs, n, code):
    [doubt] = cautions_about(Forecast(px.World(**knobs)), n)
    assert doubt.code == code and px.plan(px.World(**knobs), [n])["doubts"].item() == doubt.message


@pytest.mark.parametrize(
    ("arguments", "code"),
    [
        ({"sizes": []}, "out_of_range"),
        ({"sizes": [5]}, "out_of_range"),
        ({"sizes": "many"}, "out_of_range"),
        ({"effect": "large"}, "out_of_range"),
        ({"power": 80}, "out_of_range"),
        ({"alpha": 0.95}, "out_of_range"),
        ({"attrition": 1}, "out_of_range"),
        ({"cluster_size": 20}, "out_of_range"),
        ({"icc": 0.1}, "out_of_range"),
        ({"cluster_size": 2.5, "icc": 0.1}, "out_of_range"),
        ({"world": "paper"}, "not_a_world"),
        ({"world": px.World(defiers=0.3, complier_share=0.1)}, "no_compliers"),
    ],
)
def test_what_cannot_be_planned_is_refused(arguments, code):
    with pytest.raises(px.InputError) as refusal:
        px.plan(**{"world": px.World()} | arguments)
    assert refusal.value.code == code


def test_a_pilot_gives_back_its_world_in_its_own_units():
    true = Guesses(
        effect=20, outcome_sd=50, complier_share=0.4, proxy_quality=0.7, trait_compliance=0.8, share_assigned=0.3
    )
    world = true.forecast().world
    table = world.sample(15_000).assign(outcome=lambda rows: 50 * rows["outcome"])
    result = px.analyze(table, world.roles(), ONE_SPLIT, ["piv"])
    found = read_pilot(result).guesses
    for name in ("outcome_sd", "complier_share", "proxy_quality", "share_assigned"):
        assert getattr(found, name) == pytest.approx(getattr(true, name), rel=0.08), name
    assert found.trait_compliance == pytest.approx(0.8, abs=0.2)
    planned = px.plan(result, [15_000, 3000], effect=20)
    assert planned.loc[15_000, "std_error"] == pytest.approx(result.proximal.std_error, rel=0.02)
    assert planned.loc[3000, "power"] == pytest.approx(true.forecast().at(3000).power, abs=0.07)

    bare = px.analyze(table, replace(world.roles(), treatment_proxies=(), outcome_proxies=()), ONE_SPLIT, ["wald"])
    planned = px.plan(bare, [15_000]).loc[15_000]
    assert planned["late_std_error"] == pytest.approx(bare.late.std_error) and "no proxies" in planned["doubts"]


def test_the_check_analyses_each_study_as_a_user_would():
    forecast = Guesses(proxy_quality=0.9).forecast()
    *_, check = simulate_plan(forecast, 400, [3, 4], workers=1)
    result = px.analyze(forecast.world.sample(400, 4), forecast.world.roles(), px.Settings(seed=4), ["piv"])
    assert check.studies[1].estimate == result.proximal.estimate


def test_the_check_can_fail():
    forecast = Guesses().forecast()
    planned, noise = forecast.at(3000), norm.ppf((np.arange(200) + 0.5) / 200)

    def misses(factor):
        errors = factor * planned.std_error, planned.late_std_error
        effects = zip(forecast.ate + errors[0] * noise, forecast.late + errors[1] * noise, strict=True)
        trials = [
            SimulatedStudy(a, errors[0], a > 1.96 * errors[0], b, b > 1.96 * errors[1], True, a > 1.96 * errors[0])
            for a, b in effects
        ]
        return PlanCheck(forecast, 3000, tuple(trials)).misses

    assert misses(1) == [] and misses(1.4) == ["std_error", "reported_std_error", "power", "claim_power"]
