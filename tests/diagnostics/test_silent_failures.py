"""Designs in which a wrong answer could look sound: each must be put right, or warned of."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import proxiv_core as px
from benchmarks import trials, worlds
from tests.samples import QUICK, codes, run, sample


def analyse(world, methods=("piv",), **roles):
    table, given, _ = world
    return px.analyze(table, replace(given, **roles), QUICK, methods)


def test_a_propensity_that_bends_with_one_of_six_covariates_is_learnt():
    world = worlds.curved_propensity(12_000, 0)
    result = analyse(world)
    truth = 0.2 + 0.6 * np.exp(-(world[0]["x0"] ** 2) / 2)
    assert (result.diagnostics.by_row()["propensity"] - truth).abs().mean() < 0.04
    assert result.estimates.loc["piv", "estimate"] == pytest.approx(2, abs=0.2)
    assert "propensity_misfit" not in codes(result)


def test_a_product_in_the_propensity_is_learnt_and_only_where_there_is_one(monkeypatch):
    world = trials.product_propensity(8000, 0)
    result, plain = analyse(world), analyse(worlds.dozen_covariates(1000, 0), propensity=None)
    truth = 0.1 + 0.8 * expit(0.8 * world[0]["x0"] * world[0]["x1"])
    assert (result.diagnostics.by_row()["propensity"] - truth).abs().mean() < 0.03
    assert 2 in result.answer.set and "propensity_misfit" not in codes(result)

    monkeypatch.setattr("proxiv_core.learning.interactions._MOST_PRODUCTS", 0)
    assert analyse(worlds.dozen_covariates(1000, 0), propensity=None).estimates.equals(plain.estimates)
    assert "'x0' × 'x1'" in analyse(world).answer.sentence


@pytest.mark.parametrize("world", [trials.thirty_covariates, trials.thirty_covariates_one_dominant])
def test_thirty_covariates_on_a_thousand_rows_neither_bias_nor_pass_unremarked(world):
    results = [analyse(world(1000, seed)) for seed in range(12)]
    simulation_error = np.mean([result.proximal.std_error for result in results]) / np.sqrt(len(results))
    assert np.mean([result.proximal.estimate for result in results]) == pytest.approx(2, abs=3 * simulation_error)
    assert "many_covariates" in codes(results[0])


def test_a_propensity_column_that_is_right_only_on_average_is_flagged():
    table = sample(2000, propensity_slope=1.0)
    assert "propensity_misfit" not in codes(run(table, ["piv"], covariates=[]))
    assert "propensity_misfit" in codes(run(table.assign(propensity=1 - table["propensity"]), ["piv"], covariates=[]))


def test_a_background_that_both_proxies_follow_is_not_taken_for_the_trait():
    weak = [analyse(worlds.shared_background(2000, seed, strength=0.1)) for seed in range(5)]
    assert all("weak_proxies" in codes(result) and 2 in result.diagnostics.robust_set for result in weak)
    strong = [analyse(worlds.shared_background(3000, seed)) for seed in range(12)]
    assert np.mean([result.gap.estimate for result in strong]) == pytest.approx(true_gap(), abs=0.07)


def true_gap():
    u, x = np.random.default_rng(0).standard_normal((2, 200_000))
    return -np.average(u + 0.5 * x, weights=expit(0.25 + 0.7 * u + 0.3 * x))


def test_strata_that_hold_most_of_the_proxies_variance_are_flagged_until_they_are_covariates():
    design = {"strata": ["site"], "propensity": None, "categorical": ["site"]}
    even = sample(6000, propensity_slope=0.0).assign(site=np.arange(6000) % 10)
    assert "proxies_follow_strata" not in codes(run(even, ["piv"], **design))
    shifted = even.assign(**{name: even[name] + even["site"] for name in ("proxy_z", "proxy_w")})
    assert "proxies_follow_strata" in codes(run(shifted, ["piv"], **design))
    assert "proxies_follow_strata" not in codes(run(shifted, ["piv"], covariates=["covariate", "site"], **design))


def test_the_names_of_a_proxys_levels_do_not_matter():
    table = sample(20_000, treatment_proxy_strength=0.8, outcome_proxy_strength=0.8)

    def diagnostics(labels):
        cut = {name: pd.qcut(table[name], 3, labels).astype(str) for name in ("proxy_z", "proxy_w")}
        return run(table.assign(**cut), ["piv"]).diagnostics

    in_order, jumbled = diagnostics(["a", "b", "c"]), diagnostics(["low", "medium", "high"])
    np.testing.assert_allclose(jumbled.robust_set.intervals, in_order.robust_set.intervals, rtol=1e-4)
    assert jumbled.proxy_f == pytest.approx(in_order.proxy_f, rel=1e-4)
    assert 2 in jumbled.robust_set and 2.399 not in jumbled.robust_set


def test_the_best_of_many_useless_proxies_is_still_weak():
    for seed in range(12):
        noise = {f"z{j}": z for j, z in enumerate(np.random.default_rng([seed, 1]).standard_normal((12, 600)))}
        assert "weak_proxies" in codes(run(sample(600, seed).assign(**noise), ["piv"], treatment_proxies=list(noise)))


def test_a_subgroup_with_hardly_any_compliers_gets_no_estimate():
    table = sample(2000, one_sided=True).assign(remote=np.arange(2000) < 100)
    table.loc[10:99, "treated"] = 0
    groups = run(table, ["piv"], covariates=["covariate", "remote"]).diagnostics.subgroups("remote")
    assert groups["estimate"].isna().tolist() == [False, True]
    assert "too few compliers" in groups["note"].iloc[1]


@pytest.mark.parametrize(("penalty", "is_warned"), [(0.3, False), (1000, True)])
def test_heavy_penalties_are_warned_of_only_where_they_move_the_estimate(penalty, is_warned):
    bridge = px.BridgeSettings(penalty=penalty)
    result = run(sample(2000), ["piv"], replace(QUICK, outcome_bridge=bridge, compliance_bridge=bridge))
    assert ("heavy_regularisation" in codes(result)) == is_warned


def test_shared_noise_is_not_called_harmless_when_the_set_is_unbounded():
    diagnostics = run(sample(1000, treatment_proxy_strength=0.0), ["piv"]).diagnostics
    assert not diagnostics.robust_set.is_bounded
    assert not next(check for check in diagnostics.checks if check.code == "sensitive_to_shared_noise").passed


def test_streamed_features_give_the_estimate_of_stored_ones(monkeypatch):
    world = worlds.curved_propensity(1500, 0)
    for covariates in (world[1].covariates, ["x1", "x2"]):  # with a curve chosen, and with none
        stored = analyse(world, covariates=covariates).estimates
        with monkeypatch.context() as patch:
            patch.setattr("proxiv_core.learning.features._MOST_STORED_ROWS", 0)
            pd.testing.assert_frame_equal(analyse(world, covariates=covariates).estimates, stored, rtol=1e-7)


def test_blocks_that_are_unrelated_to_the_proxies_raise_no_alarm():
    strong = {"treatment_proxy_strength": 0.8, "outcome_proxy_strength": 0.8, "propensity_slope": 0.0}
    table = sample(6000, trait_compliance=2.0, complier_share=0.4, **strong).assign(block=np.arange(6000) % 60)
    assert "proxies_follow_strata" not in codes(run(table, ["piv"], strata=["block"], propensity=None))


def test_dummies_of_one_variable_are_noticed_despite_a_few_slips():
    region = np.random.default_rng(0).integers(3, size=6000)
    table = sample(6000).assign(proxy_z=region == 1, proxy_w=region == 2)
    table.loc[np.flatnonzero(region == 2)[:8], "proxy_z"] = True
    assert "proxies_by_construction" in codes(run(table, ["wald"]))


def test_a_placebo_that_cannot_be_tried_is_named_as_a_placebo():
    table = sample().assign(flat=1, day=pd.date_range("2020-01-01", periods=600))
    assert any(
        "placebo 'flat' does not vary" in each.message for each in run(table, ["wald"], placebos="flat").warnings
    )
    with pytest.raises(px.InputError, match=r"The placebo 'day' holds dates.*such as a year\.$"):
        run(table, ["wald"], placebos="day")
