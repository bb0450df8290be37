"""Strata reach the bridges and the models of missing values, at any number and size."""

from dataclasses import replace
from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import proxiv_core as px
from benchmarks.strata import dropout, sites
from proxiv_core.estimators import augmented
from proxiv_core.fitting.crossfit import CrossFit
from proxiv_core.fitting.splits import cross_fits
from proxiv_core.fitting.strata import completed_residuals, unbalanced_strata
from proxiv_core.fitting.workspace import Workspace
from proxiv_core.learning.features import linear_features
from proxiv_core.learning.strata import Strata, rate_factors
from proxiv_core.study import build_study
from tests.samples import QUICK, codes

ADJUST = replace(QUICK, missing="adjust")


def analyse(world, methods=("piv",), settings=ADJUST, **roles):
    table, given, _ = world
    return px.analyze(table, replace(given, **roles), settings, methods)


def test_a_stratums_effect_equals_its_formula_with_clusters_and_weights():
    rng = np.random.default_rng(0)
    unit = rng.permutation(np.arange(120) % 40)
    stratum, weights = np.minimum(unit // 3, 10), rng.uniform(0.5, 2, 120)
    values = stratum % 2 + rng.standard_normal(120)
    centred = values - np.average(values, weights=weights)

    units = pd.DataFrame({"total": weights * centred, "weight": weights}).groupby([stratum, unit]).sum()
    products = pairs = null_variance = 0
    for _, own in units.groupby(level=0):
        for first, second in permutations(own.itertuples(), 2):
            products += first.total * second.total / own["weight"].sum()
            pairs += first.weight * second.weight / own["weight"].sum()
            null_variance += 2 * (first.total * second.total / own["weight"].sum()) ** 2
    between, evidence = products / pairs, 1 - null_variance / products**2
    within = (units["total"] ** 2).sum() / (units["weight"] ** 2).sum() - between
    means, reliability = np.zeros((2, 120))
    for row in range(120):
        others = units.loc[stratum[row]].drop(unit[row])
        means[row] = others["total"].sum() / others["weight"].sum()
        reliability[row] = between / (between + within * (others["weight"] ** 2).sum() / others["weight"].sum() ** 2)

    strata = Strata(stratum, unit, weights)
    found = strata.effects(values)
    assert reliability.max() < evidence < 0.95
    np.testing.assert_allclose(found[:3], [evidence * means, reliability * means, between * (1 - reliability)])

    pooled, unpooled = 4 + reliability * means, 4 + evidence * means
    np.testing.assert_allclose(rate_factors(strata, np.full(120, 4.0), found), 4 * (2 * pooled - unpooled) / pooled**2)
    assert rate_factors(strata, np.full(120, 0.1), found)[0.1 + found.pooled < 0].max() == 0


def test_the_stratum_and_the_weight_of_a_lost_outcome_equal_their_formula():
    table, roles, _ = dropout(2, seed=0, n=400, in_x=1.0)
    study = build_study(table, roles, "adjust")
    regressors = linear_features(Workspace(study).inputs("X"))
    recorded, arm = table["y"].notna().to_numpy(), study.instrument
    residuals, weight = np.nan_to_num(table["y"] - 0.25 * table["x"]), recorded * (1.2 + 0.1 * arm)
    *_, own, evidence = Strata(study.strata, np.arange(400), recorded * 1.0).effects(residuals, regressors)

    def completed(values, by_slopes=0.0):
        centred = recorded * (values - values[recorded].mean() - by_slopes / evidence)
        partner = np.arange(400) ^ 1
        level = evidence * np.where(recorded[partner], centred[partner], centred)
        return level + weight * (values - by_slopes - level)

    signal = completed(arm - arm[recorded].mean())
    expected = own + completed(residuals, own) / (signal[arm == 1].mean() - signal[arm == 0].mean())
    found = completed_residuals(study, residuals, recorded, 1.2 + 0.1 * arm, regressors)
    assert 0 < evidence < 1 and own.std() > 0.05 and found == pytest.approx(expected)


@pytest.mark.parametrize(("size", "from_totals"), [(4, 1), (8, 1 / 4), (20, 1 / 20)])
def test_small_blocks_that_lend_outcomes_have_their_variance_read_from_their_totals(size, from_totals):
    table, roles, _ = dropout(size, seed=0, n=400)
    study = cross_fits(Workspace(build_study(table, roles, "adjust")), ADJUST)[0].study
    scores = table["x"] - table["x"].mean()
    by_totals = scores.groupby(table["stratum"]).sum().var() * 400 / size
    within_arms = scores.groupby([table["stratum"], table["r"]]).var().sum() * size / 2
    expected = (from_totals * by_totals + (1 - from_totals) * within_arms) / 400**2
    assert study.covariance_of_mean(scores.to_numpy()) == pytest.approx(expected)


def test_unbalanced_strata_are_warned_of_exactly_where_their_bias_is_clear_at_one_percent():
    table, roles, _ = dropout(2, seed=0, n=400, lacks=("y", "a"))
    rng = np.random.default_rng(0)
    table["weight"] = rng.uniform(0.5, 1.5, 200).repeat(2)
    attrition = build_study(table, replace(roles, weights="weight"), "adjust").attrition
    deviations = (table["y"] - table.groupby("r")["y"].transform("mean")).fillna(0).to_numpy()
    signal = (4 * table["r"].to_numpy() - 2) * deviations[np.arange(400) ^ 1]
    noise = rng.standard_normal(400)

    def t(tilt):
        scores = (noise + tilt * np.sign(signal)) * signal
        bias = np.average(scores, weights=table["weight"])
        return bias / np.sqrt(attrition.cohort.covariance_of_mean(scores - bias))

    threshold = optimize.brentq(lambda tilt: t(tilt) - stats.norm.isf(0.005), -1, 1)
    found = [unbalanced_strata(attrition, noise + (threshold + step) * np.sign(signal)) for step in (-1e-6, 1e-6)]
    assert list(map(len, found)) == [0, 1]


def test_the_chance_of_being_recorded_takes_the_others_share_in_the_rows_stratum_and_arm():
    """The outcome is constant, but for one row, so that row's completed outcome shows its weight."""
    table, roles, _ = dropout(1000, seed=0)
    lost = table["y"].isna()
    share_recorded = (~lost).groupby([table["stratum"], table["r"]]).transform("mean")
    row = share_recorded[~lost].idxmin()
    table["y"] = (np.random.default_rng(0).normal(0, 1e-3, 4000) + (table.index == row)) * np.where(lost, np.nan, 1)
    study = cross_fits(Workspace(build_study(table, replace(roles, covariates=()), "adjust")), ADJUST)[0].study
    assert share_recorded[row] < 0.65 and study.outcome[row] == pytest.approx(1 / share_recorded[row], rel=0.02)


def test_lost_outcomes_take_their_stratas_levels_in_any_units():
    table, roles, _ = dropout(20, seed=0, n=1000)
    usual, tiny = (
        cross_fits(Workspace(build_study(table.assign(y=table["y"] * unit), roles, "adjust")), ADJUST)[0].study.outcome
        for unit in (1, 1e-7)
    )
    np.testing.assert_allclose(tiny / 1e-7, usual, atol=1e-6)


def test_a_clusters_own_treatment_and_outcome_hardly_reach_its_factors_and_its_neighbours_do():
    table, roles, _ = sites(24, seed=0, n=9600, spread=1.0)
    table["village"] = table.groupby(["stratum", "r"]).ngroup() * 4 + table.groupby(["stratum", "r"]).cumcount() // 3
    own = (table["village"] == table.loc[table["r"] & (table["stratum"] == 200), "village"].iloc[0]).to_numpy()
    neighbours = (table["stratum"] == 200).to_numpy() & ~own
    none_comply, all_comply = (
        Workspace(build_study(changed, replace(roles, cluster="village"))).compliance_factors
        for changed in (table.assign(a=table["a"].mask(own, value), y=table["y"] + 9 * own) for value in (False, True))
    )
    assert np.abs(none_comply - all_comply)[own].max() < 0.01 < 0.2 < (none_comply - all_comply)[neighbours].mean()


def test_both_arms_of_a_stratum_weigh_alike_so_its_outcome_level_cancels():
    table, roles, _ = sites(4, seed=0, spread=1.0)
    by_arm = table.assign(factor=Workspace(build_study(table, roles)).compliance_factors)
    by_arm = by_arm.pivot_table("factor", "stratum", "r")
    assert by_arm[True].std() > 0.3 and by_arm[True].to_numpy() == pytest.approx(by_arm[False].to_numpy())


@pytest.mark.parametrize(
    ("size", "knobs"),
    [(4000, {}), (8, {}), (4000, {"shift": 0.7}), (40, {"in_x": 1.0, "shift": 0.7})],
    ids=["6 sites", "3,000 sites", "6 sites that shift the proxies", "600 sites that shift a covariate too"],
)
def test_sites_that_differ_in_compliance_and_the_effect_bias_neither_piv_nor_the_robust_set(size, knobs):
    world = sites(size, seed=0, n=24_000, **knobs)
    found, blind = analyse(world, ["piv", "piv_dr"]), analyse(world, strata=(), propensity=0.5)
    assert found.estimates["estimate"].between(0.92, 1.08).all() and 1 in found.diagnostics.robust_set
    assert blind.proximal.estimate > found.proximal.estimate + 0.08
    assert not found.answer.doubts and "outcome_bridge_misfit" not in codes(found)


def test_proxies_that_share_only_their_sites_are_weak_however_few_the_sites():
    for size in (1500, 1000, 100):
        table, roles, truth = sites(size, seed=0, n=3000, shift=0.7)
        table["z"] = table.groupby("stratum")["z"].transform(np.random.default_rng(0).permutation)
        assert analyse((table, roles, truth)).diagnostics.proxy_f < 10


def test_strata_that_were_formed_on_a_proxy_leave_it_its_strength():
    table, roles, truth = sites(1500, seed=0, n=3000, spread=0.0)
    table["w"] = table["w"] > 0
    world = table.assign(stratum=table["w"]), roles, truth
    found, blind = analyse(world), analyse(world, strata=(), propensity=0.5)
    assert found.diagnostics.proxy_f == pytest.approx(blind.diagnostics.proxy_f, rel=0.1)
    assert found.proximal.estimate == pytest.approx(blind.proximal.estimate, abs=0.03)


def test_the_papers_bridges_do_not_see_the_strata_and_say_so():
    table, roles, truth = sites(1000, seed=0, n=6000, shift=0.5)
    paper = replace(px.Settings.paper(), learner="fast", tuning="fixed")
    workspace = Workspace(build_study(table, roles))
    augmented.estimate(CrossFit(workspace, QUICK))  # what this leaves in the cache must not serve
    blind = Workspace(build_study(table, replace(roles, strata=(), propensity=0.5)))
    assert augmented.estimate(CrossFit(workspace, paper)).estimate == pytest.approx(
        augmented.estimate(CrossFit(blind, paper)).estimate
    )
    result = analyse((table, roles, truth), settings=paper)
    assert "strata_left_out" in codes(result) and truth in result.answer.set


def test_pairs_are_said_to_be_too_small_for_the_ate_and_blocks_of_four_are_not():
    pairs, fours = (analyse(sites(size, seed=0, n=2000)) for size in (2, 4))
    assert "strata_too_small" in codes(pairs) and "strata_too_small" not in codes(fours)


def test_small_sites_are_allowed_for_if_they_are_covariates_too_and_warned_of_if_they_are_only_that():
    table, roles, _ = world = sites(16, seed=0, n=1600, spread=1.2)
    as_covariate = {"covariates": ["x", "stratum"], "categorical": ["stratum"]}
    alone, both = (Workspace(build_study(table, each)) for each in (roles, replace(roles, **as_covariate)))
    np.testing.assert_allclose(both.compliance_factors, alone.compliance_factors)
    assert "small_levels" in codes(analyse(world, strata=(), propensity=0.5, **as_covariate))


def test_a_site_where_no_one_complies_is_named_and_costs_the_others_little():
    table, roles, truth = sites(500, seed=0, n=5000, spread=0.0)
    usual = analyse((table, roles, truth))
    is_closed = table["stratum"] == 3
    table = table.assign(a=table["a"] & ~is_closed, stratum=table["stratum"].map("site {}".format))
    found = analyse((table, roles, truth))
    [warning] = [each for each in found.answer.doubts if each.code == "few_compliers"]
    assert "where 'stratum' is 'site 3' (0% of 500 rows)" in warning.message
    assert found.proximal.std_error < 1.3 * usual.proximal.std_error


def test_the_end_of_a_number_where_no_one_complies_is_named():
    world = px.World(one_sided=True)
    table = world.sample(5000, 0).assign(income=np.arange(5000) % 100 + 1)
    roles = replace(world.roles(), covariates=["covariate", "income"])
    assert "few_compliers" not in codes(analyse((table, roles, 2)))
    table["treated"] *= table["income"] > 10
    [warning] = [each for each in analyse((table, roles, 2)).warnings if each.code == "few_compliers"]
    assert "where 'income' is at most 10" in warning.message and "(0% of 500 rows)" in warning.message


@pytest.mark.parametrize(
    ("size", "knobs"),
    [(50, {}), (2, {}), (4, {"in_x": 1.0}), (20, {"by_effect": True}), (20, {"lacks": ("y", "a")})],
    ids=str,
)
def test_loss_that_follows_the_strata_is_adjusted_for_at_any_number_and_size(size, knobs):
    table, roles, _ = dropout(size, seed=0, n=20_000, **knobs)
    found = analyse((table, roles, 1), ["wald"])
    blind = analyse((table, roles, 1), ["wald"], strata=(), propensity=0.5)
    assert found.late.estimate == pytest.approx(1, abs=0.08) and abs(blind.late.estimate - 1) > 0.12
    assert not codes(found) & {"loss_follows_strata", "lost_together", "rarely_recorded"}


@pytest.mark.parametrize(
    ("knobs", "code"), [({"lacks": ("y", "a")}, "loss_follows_strata"), ({"by_effect": True}, "lost_together")]
)
def test_loss_that_pairs_cannot_make_up_for_is_warned_of(knobs, code):
    assert code in codes(analyse(dropout(2, seed=0, **knobs), ["wald"]))


@pytest.mark.parametrize("column", ["y", "a"])
def test_weights_that_reach_the_cap_through_their_stratum_are_warned_of(column):
    # A quarter of the strata record 4% of their people. Shrunk toward the others' 15%, their chance seems over 5%.
    table, roles, _ = dropout(100, seed=3, lacks=())
    chance = np.where(table["stratum"] % 4 == 0, 0.04, 0.15)
    table[column] = table[column].where(np.random.default_rng(3).random(len(table)) < chance)
    study = cross_fits(Workspace(build_study(table, roles, "adjust")), ADJUST)[0].study
    assert "rarely_recorded" in codes(study)


def test_a_stratum_that_is_hardly_ever_recorded_is_warned_of():
    table, roles, _ = dropout(400, seed=0)
    table["y"] = table["y"].mask((table["stratum"] == 0) & (table.index % 50 > 0))
    study = cross_fits(Workspace(build_study(table, roles, "adjust")), ADJUST)[0].study
    assert "rarely_recorded" in codes(study) and np.abs(study.outcome).max() < 100


def test_many_small_strata_that_are_hardly_ever_recorded_are_warned_of():
    table, roles, _ = sites(8, seed=0, n=4000, spread=0.0)
    rng = np.random.default_rng(0)
    for chance_in_some, is_warned in ((0.03, True), (0.7, False)):
        chance = np.where(table["stratum"] % 10 < 3, chance_in_some, 0.9)
        with_loss = table.assign(y=table["y"].where(rng.random(len(table)) < chance))
        assert ("rarely_recorded" in codes(analyse((with_loss, roles, 1), ["wald"]))) == is_warned
