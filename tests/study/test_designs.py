"""Strata, clusters and weights, crossed."""

from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest
from sklearn.dummy import DummyRegressor

import proxiv_core as px
from benchmarks import crossed
from benchmarks.crossed import Cell
from proxiv_core.study import build_study
from proxiv_core.study.variance import Design
from tests.samples import QUICK, codes

CORE = px.Roles(outcome="y", treatment="a", instrument="r")


def drawn(*parts, seed=0, n=1200):
    table, roles, *_ = crossed.draw(Cell(*parts), seed, n)
    return table, replace(roles, treatment_proxies=(), outcome_proxies=())


def late(table, roles):
    return px.analyze(table, roles, QUICK, ["wald"]).late


@pytest.mark.parametrize(("size", "assigned"), [(2, 1), (4, 1), (5, 2)])
def test_over_every_rotation_of_the_arms_unequal_clusters_give_the_true_effect(size, assigned):
    """A fixed population, in which larger clusters score higher and gain more."""
    rng = np.random.default_rng(0)
    rows = rng.integers(2, 30, 60 * size)
    village = np.repeat(np.arange(len(rows)), rows)
    before, effect = (rows / 5 + rng.standard_normal(len(rows)))[village], rows[village] / 10
    settings = replace(QUICK, learner=DummyRegressor(strategy="constant", constant=0))
    found = []
    for turn in range(size):
        r = (village + turn) % size < assigned
        table = pd.DataFrame({"y": before + r * effect, "a": r, "r": r, "village": village, "block": village // size})
        roles = replace(CORE, strata="block", cluster="village")
        found.append(px.analyze(table, roles, settings, ["wald"]).intention_to_treat.estimate)
    assert np.mean(found) == pytest.approx(effect.mean(), abs=0.03)


def test_where_blocks_differ_greatly_the_mean_is_that_of_hartley_and_ross():
    rng = np.random.default_rng(0)
    block, arm, weights = np.arange(600) // 6, np.arange(600) % 3 == 0, rng.lognormal(0, 0.5, 600)
    y = 100 * rng.standard_normal(100)[block] + rng.standard_normal(600) + arm * weights
    y -= y.mean()
    expected = 0.0
    for number, (level, sign) in product(range(100), [(True, 1), (False, -1)]):
        own = (block == number) & (arm == level)
        expected += sign * (weights[block == number].sum() * y[own].mean() + 5 * np.cov(weights[own], y[own])[0, 1])
    scores = (y / np.where(arm, 1 / 3, -2 / 3))[None]
    adjusted = Design(1.0 * arm, block, None, weights).with_block_levels(scores)
    noise = abs(scores[0] @ weights - expected)
    assert abs(adjusted[0] @ weights - expected) < 0.01 * noise


@pytest.mark.parametrize("size", [4, 20])
def test_sampling_weights_keep_the_precision_of_small_blocks(size):
    rng = np.random.default_rng(0)
    table = pd.DataFrame(
        {"block": np.arange(2000) // size, "r": np.arange(2000) % 2, "wt": rng.lognormal(0, 0.5, 2000)}
    )
    table["a"] = table["r"] * (rng.random(2000) < 0.7)
    table["y"] = table["a"] + 5 * rng.standard_normal(2000)[table["block"]] + rng.standard_normal(2000)
    roles = replace(CORE, strata="block")
    weighted, even = late(table, replace(roles, weights="wt")), late(table, roles)
    kish = np.sqrt((table["wt"] ** 2).mean()) / table["wt"].mean()
    assert weighted.std_error < 1.2 * kish * even.std_error and weighted.ci_low < 1 < weighted.ci_high


@pytest.mark.parametrize(("blocks", "clusters"), [("small", 0), ("small", 120), ("large", 0)])
@pytest.mark.parametrize("lost", [0, 0.2])
def test_assignment_weights_change_nothing(blocks, clusters, lost):
    table, roles = drawn(blocks, clusters, "assignment")
    table["y"] = table["y"].mask(np.random.default_rng(0).random(len(table)) < lost)
    weighted, plain = build_study(table, roles), build_study(table, replace(roles, weights=None))
    np.testing.assert_allclose(weighted.weights, 1, atol=1e-7)
    np.testing.assert_allclose(weighted.propensity, plain.propensity)
    assert "assignment_weights" in codes(weighted) and np.ptp(weighted.given_weights) > 0.5


def test_assignment_weights_are_known_in_a_file_that_has_already_lost_rows():
    table, roles = drawn("large", 0, "assignment")
    study = build_study(table.sample(frac=0.7, random_state=0), roles)
    assert np.ptp(study.weights[study.strata == 0]) < 1e-7


@pytest.mark.parametrize("blocks", ["none", "small"])
def test_the_sampling_part_of_a_weight_is_kept(blocks):
    table, roles = drawn(blocks, 0, "both", n=6000)
    sampling = table["weight"] * np.where(table["r"], table["chance"], 1 - table["chance"])
    np.testing.assert_allclose(build_study(table, roles).weights, sampling / sampling.mean(), rtol=0.08)
    untouched = build_study(table.assign(weight=sampling), roles)
    np.testing.assert_allclose(untouched.weights, sampling / sampling.mean())
    assert "assignment_weights" not in codes(untouched)


def test_weights_stay_where_the_stated_probability_describes_the_weighted_sample():
    table, roles = drawn("none", 0, "assignment", n=3000)
    study = build_study(table[table["chance"] < 0.6], replace(roles, propensity=0.5))
    assert np.ptp(study.weights) > 0.5 and not codes(study)


def test_the_variance_of_a_mean_over_clusters_is_cr2():
    rng = np.random.default_rng(0)
    clusters = np.repeat(np.arange(12), rng.integers(1, 40, 12))
    n = len(clusters)
    residuals = (values := rng.standard_normal(n) + rng.standard_normal(12)[clusters]) - values.mean()
    expected = 0.0
    for own in clusters == np.arange(12)[:, None]:
        roots, vectors = np.linalg.eigh(np.eye(own.sum()) - 1 / n)
        expected += (vectors / np.sqrt(roots) @ vectors.T @ residuals[own]).sum() ** 2
    design = Design(clusters % 2, None, clusters, np.ones(n))
    assert design.covariance(residuals[None])[0, 0] == pytest.approx(expected)


def test_few_assigned_or_very_unequal_clusters_give_few_degrees_of_freedom():
    def degrees(sizes, assigned):
        clusters = np.repeat(np.arange(len(sizes)), sizes)
        return Design(1.0 * (clusters < assigned), None, clusters, np.ones(len(clusters))).degrees_of_freedom

    assert degrees([10] * 60, 30) == pytest.approx(59)
    assert 4 < degrees([10] * 60, 5) < 6.5  # Welch's rule gives 4.8
    assert degrees([500, *[5] * 58, 500], 30) < 3


def test_cluster_numbers_that_restart_in_each_stratum_name_different_clusters():
    table, roles = drawn("large", 120)
    restarted = table.assign(village=table["village"] % 40)
    assert build_study(restarted, roles).n_units == 120 and "clusters_restart" in codes(build_study(restarted, roles))
    assert late(restarted, roles).std_error == pytest.approx(late(table, roles).std_error)


def test_clusters_that_keep_their_arm_across_strata_stay_whole():
    table, roles = drawn("none", 120)
    study = build_study(table.assign(sex=table.index % 2), replace(roles, propensity=None, strata="sex"))
    assert study.n_units == 120 and "clusters_span_strata" in codes(study)


def test_one_miscoded_row_does_not_turn_a_trial_of_clusters_into_one_of_rows():
    table, roles = drawn("small", 120)
    in_largest = table["village"] == table["village"].mode()[0]
    table.loc[in_largest.idxmax(), "r"] ^= True
    np.testing.assert_allclose(build_study(table, roles).propensity, table["chance"], atol=0.02)


def test_lotteries_that_everyone_won_are_left_out_and_counted():
    table, roles = drawn("large", 0)
    table.loc[table["block"] < 4, "r"] = True
    study = build_study(table, roles)
    [note] = [warning for warning in study.warnings if warning.code == "one_arm_strata"]
    assert "4 of the 30 strata (160 rows)" in note.message and note.severity == "note"
    assert late(table, roles) == late(table[table["block"] >= 4], roles)


@pytest.mark.parametrize(
    ("events", "values", "is_few"),
    [
        ((6, 1), (0, 1), True),
        ((0, 7), (1, 0), True),
        ((8, 3), (0, 250.5), True),
        ((90, 25), (0, 1), False),
        ((0, 150), (0, 1), False),
    ],
)
def test_rare_events_stand_beside_the_answer(events, values, is_few):
    """Of 1,200 controls and 300 assigned. An arm with none is no trouble if the other has plenty."""
    row = np.arange(1500)
    event = (row < events[0]) | (row >= 1500 - events[1])
    table = pd.DataFrame({"y": np.take(values, event), "r": row >= 1200, "a": (row >= 1200) & (row % 4 > 0)})
    doubts = {each.code: each for each in px.analyze(table, CORE, QUICK, ["wald"]).answer.doubts}
    assert ("few_events" in doubts) == is_few
    assert not is_few or f"{events[1]} of the assigned and {events[0]} of the controls" in doubts["few_events"].message


def test_clusters_that_hold_both_arms_do_not_flatten_an_estimated_probability():
    rng = np.random.default_rng(0)
    x = rng.standard_normal(2000)
    chance = 0.5 + 0.15 * np.tanh(x)
    assigned = rng.random(2000) < chance
    treated = assigned & (rng.random(2000) < 0.7)
    table = pd.DataFrame({"y": treated + x + rng.standard_normal(2000), "a": treated, "r": assigned, "x": x})
    roles = px.Roles(outcome="y", treatment="a", instrument="r", covariates=["x"], cluster="school")
    result = px.analyze(table.assign(school=np.arange(2000) % 50), roles, px.Settings(repeats=1), ["wald"])
    slope, _ = np.polyfit(chance, result.effects.propensity, 1)
    assert slope == pytest.approx(1, abs=0.4)
