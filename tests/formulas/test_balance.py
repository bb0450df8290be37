"""The balance table and its checks, against classical tests and against the lottery itself drawn every way."""

from dataclasses import replace
from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats
from statsmodels.stats.multivariate import test_mvmean as one_sample_hotelling

import proxiv_core as px
from proxiv_core.inference.baseline import balance
from proxiv_core.study import build_study
from proxiv_core.study.lottery import Lottery
from proxiv_core.study.variance import Design
from tests import dense
from tests.formulas.trials import CORE, analyse, trial

THREE = ["x1", "x2", "x3"]


def balance_of(table, **roles):
    return balance(build_study(table, replace(CORE, **roles)))


def with_covariates(table, seed=0):
    rng = np.random.default_rng(seed)
    return table.assign(**{name: rng.normal(size=len(table)) + 0.2 * table["r"] for name in THREE})


def test_the_lotterys_variance_is_that_over_every_way_to_draw_blocks_of_clusters():
    rng = np.random.default_rng(0)
    cluster = np.repeat(np.arange(9), rng.integers(1, 4, 9))
    block = np.array([0, 0, 0, 0, 0, 1, 1, 1, 1])[cluster]
    chance = np.array([2 / 5, 1 / 4])[block]
    values = rng.normal(size=len(cluster))
    differences = []
    for first, second in product(combinations(range(5), 2), range(5, 9)):
        arm = 1.0 * np.isin(cluster, [*first, second])
        differences.append(values @ (arm / chance - (1 - arm) / (1 - chance)))
    lottery = Lottery.of(Design(arm, block, cluster, np.ones(len(arm))))
    totals = lottery.scaled_totals(values)
    assert (totals @ lottery.standardised_arms, totals @ totals) == pytest.approx(
        (differences[-1], np.var(differences))
    )
    assert lottery.standardised_arms @ lottery.standardised_arms == pytest.approx(9 - 2)


def test_the_lotterys_variance_is_that_over_every_way_to_toss_unequal_coins():
    chance, values = np.array([0.2, 0.5, 0.7, 0.9]), np.array([1.0, -2, 0.5, 3])
    arms = np.array(list(product([0.0, 1.0], repeat=4)))
    differences = (arms / chance - (1 - arms) / (1 - chance)) @ values
    probabilities = np.where(arms, chance, 1 - chance).prod(axis=1)
    lottery = Lottery.of(Design(arms[5], None, None, np.ones(4), chance))
    totals = lottery.scaled_totals(values)
    assert (totals @ lottery.standardised_arms, totals @ totals) == pytest.approx(
        (differences[5], probabilities @ differences**2)
    )


@pytest.mark.parametrize("spread_of_small_arm", [0.3, 3])
def test_a_row_has_the_larger_of_students_and_welchs_standard_errors(spread_of_small_arm):
    table = with_covariates(trial([(150, 50)]))
    table["x1"] *= np.where(table["r"], spread_of_small_arm, 1)
    row = balance_of(table, covariates=["x1"]).table.loc["x1"]
    control, assigned = (table["x1"][table["r"] == arm] for arm in (0, 1))
    student = abs(row["difference"] / stats.ttest_ind(assigned, control).statistic)
    welch = np.sqrt((control.var(ddof=0) / 150 + assigned.var(ddof=0) / 50) * 200 / 199)
    assert (student > welch) == (spread_of_small_arm < 1)
    expected = [control.mean(), assigned.mean(), assigned.mean() - control.mean(), max(student, welch)]
    assert list(row[["control_mean", "assigned_mean", "difference", "std_error"]]) == pytest.approx(expected)
    everyone = table["x1"].to_numpy()
    each_arm_alike = np.where(table["r"], 1 / 50, 1 / 150)
    spread = np.sqrt(np.cov(everyone, aweights=each_arm_alike, ddof=0))
    assert row["standardised_difference"] == pytest.approx(row["difference"] / spread)


@pytest.mark.parametrize("spread_of_assigned", [0.2, 5])
def test_weights_gaps_and_unequal_chances_enter_both_of_a_rows_variances(spread_of_assigned):
    rng = np.random.default_rng(0)
    chance = rng.choice([0.15, 0.4], 120)
    arm, is_known = rng.random((2, 120)) < [chance, np.full(120, 0.85)]
    values = 5 + rng.normal(size=120) * np.where(arm, spread_of_assigned, 1)
    weights = rng.uniform(0.5, 2, 120)
    weights /= weights.mean()
    rho = np.where(arm, 1 / chance, -1 / (1 - chance))

    def difference(weights):
        control, assigned = (np.average(values, weights=weights * rho * is_known * (arm == r)) for r in (0, 1))
        return assigned - control

    own = dense.covariance_of_mean(dense.influence_of(difference, weights), weights)
    shares = weights * is_known / (weights @ is_known)
    totals = shares * (values - shares @ values)
    free = np.sum((arm - chance) * rho)
    pooled = (np.sum(totals**2 / chance / (1 - chance)) - (rho @ totals) ** 2 / free) * free / (free - 1)
    assert (pooled > own) == (spread_of_assigned < 1)
    table = pd.DataFrame({"y": rng.normal(size=120), "r": arm, "a": arm & (values > 4.9), "w": weights})
    table = table.assign(x=np.where(is_known, values, np.nan), chance=chance)
    row = balance_of(table, placebos=["x"], weights="w", propensity="chance").table.loc["x"]
    assert (row["difference"], row["std_error"] ** 2) == pytest.approx((difference(weights), max(own, pooled)))


def test_neither_units_nor_rare_levels_change_the_joint_test():
    table = with_covariates(trial([(100, 100)]))
    table["kind"] = np.where(table.index == 0, "rare", np.where(table.index % 3, "common", "less common"))
    found = balance_of(table, covariates=[*THREE, "kind"])
    assert list(found.table.index[3:]) == ["kind = common", "kind = less common"] and found.joint.terms == 4
    rescaled = table.assign(x1=table["x1"] * 1e-7, x2=table["x2"] * 1e7)
    assert balance_of(rescaled, covariates=[*THREE, "kind"]).joint == pytest.approx(found.joint)


def test_in_a_simple_lottery_the_joint_test_regresses_the_arm_on_the_covariates():
    table = with_covariates(trial([(60, 25)]))
    peer = sm.OLS(table["r"], sm.add_constant(table[THREE])).fit()
    assert balance_of(table, covariates=THREE).joint == pytest.approx((peer.fvalue, 3, peer.df_resid, peer.f_pvalue))


@pytest.mark.parametrize("cluster", [None, "unit", "block"])
def test_in_pairs_the_tests_are_those_of_the_paired_differences(cluster):
    table = with_covariates(trial([(1, 1)] * 40, rows_a_unit=3 if cluster == "unit" else 1))
    means = table.groupby(["r", "block"])[THREE].mean()
    differences = means.loc[1] - means.loc[0]
    found = balance_of(table, covariates=THREE, strata=["block"], cluster=cluster)
    peer = one_sample_hotelling(differences)
    assert found.joint == pytest.approx((peer.statistic, *peer.df, peer.pvalue))
    assert list(found.table["p_value"]) == pytest.approx(stats.ttest_1samp(differences, 0).pvalue)


def test_where_clusters_hold_both_arms_a_difference_must_stand_out_against_their_totals():
    """Classes were assigned within schools, and only the schools are given."""
    table = trial([(3, 1)] * 20, rows_a_unit=10)
    table["x1"] = np.random.default_rng(1).normal(size=80)[table["unit"]] + np.arange(800) % 10 / 100
    means = table.groupby(["r", "block"])["x1"].mean()
    by_school = stats.ttest_1samp(means[1] - means[0], 0).pvalue
    assert balance_of(table, covariates=["x1"]).joint.p_value < by_school / 5
    assert balance_of(table, covariates=["x1"], cluster="block").joint.p_value == pytest.approx(by_school)


def test_the_joint_test_allows_for_the_heavy_tail_of_a_small_arm():
    table = trial([(270, 30)])
    table["x1"] = np.random.default_rng(0).lognormal(0, 1.2, 300)
    table.loc[299, "x1"] = 150
    shares = stats.zscore(table["x1"]) ** 2 / 300
    variance = 2 + stats.bernoulli(0.1).stats("k") * np.sum(shares**2)
    statistic = 299 * np.corrcoef(table["x1"], table["r"])[0, 1] ** 2
    tail = stats.gamma.sf(statistic, 1 / variance, scale=variance)
    share = stats.chi2.isf(tail, 1) / 299
    found = balance_of(table, covariates=["x1"]).joint
    assert found.f == pytest.approx(298 * share / (1 - share)) and found.p_value > 2 * stats.chi2.sf(statistic, 1)


def test_therapy_groups_and_blank_strata_lend_the_table_nothing():
    table = with_covariates(trial([(60, 60)] * 2))
    table["group"] = (table.index // 6).where(table["r"] == 1)
    plain = balance_of(table, covariates=THREE, strata=["block"])
    pd.testing.assert_frame_equal(
        balance_of(table, covariates=THREE, strata=["block"], cluster="group").table, plain.table
    )
    with_blanks = pd.concat([table, table[::12].assign(block=np.nan, y=np.nan, x1=99)], ignore_index=True)
    found = balance_of(with_blanks, covariates=THREE, strata=["block"]).table
    assert list(found["n"]) == [240] * 3 and found["assigned_mean"].max() < 1


def test_a_rare_condition_that_a_small_arm_lacks_is_no_sign_of_imbalance():
    table = trial([(80, 320)])
    table["rare"] = 1 * (table.index >= 392)
    found = balance_of(table, covariates=["rare"], propensity=0.8)
    student = stats.ttest_ind(table["rare"][80:], table["rare"][:80]).pvalue
    assert found.joint.p_value == pytest.approx(student, abs=0.002) and student > 0.15
    assert found.table.loc["rare", "p_value"] == pytest.approx(student, abs=0.002)


@pytest.mark.parametrize("levels", [2, 15])
@pytest.mark.parametrize("design", [{"propensity": 0.5}, {"strata": ["block"]}, {}])
def test_arms_that_share_no_level_of_a_covariate_are_unbalanced(levels, design):
    table = with_covariates(trial([(60, 60)] * 3))
    table["ward"] = [f"ward {arm} {row % levels}" for row, arm in enumerate(table["r"])]
    found = balance_of(table, covariates=["x1", "ward"], **design)
    assert found.joint.p_value < 1e-30 and (found.table["p_value"][1:] < 0.001).all()


def test_the_check_finds_the_same_imbalance_as_a_formula_written_out():
    table = with_covariates(trial([(200, 100)]))
    table["x2"] = table["x2"] + 0.6 * table["r"]
    checks = analyse(table, covariates=["x1", "x2"], propensity=0.3).diagnostics.checks
    [check] = [each for each in checks if each.code == "propensity_misfit"]
    standard = stats.zscore(table["x2"])
    scores = standard * (table["r"] - 0.3)
    variances = np.where(table["r"], 0.3, 0.7) ** -2
    degrees_of_freedom = variances.sum() ** 2 / (variances**2).sum() * 299 / 300
    observed = stats.norm.isf(stats.t.sf(scores.mean() / stats.sem(scores), degrees_of_freedom))
    implied = scores.sum() / np.sqrt(0.3 * 0.7 * np.sum(standard**2))
    assert dict(check.gauge.parts)["'x2'"] == pytest.approx(min(observed, implied))
    # A constant, two covariates, their squares and their product.
    assert check.gauge.at_most == pytest.approx(stats.norm.isf(0.001 / 12)) and not check.passed


def test_the_check_reads_every_covariate_however_many_there_are():
    rng = np.random.default_rng(0)
    table = trial([(300, 300)])
    many = pd.DataFrame(rng.normal(size=(600, 64))).add_prefix("x")
    many["x63"] += table["r"]
    roles = replace(CORE, covariates=list(many), propensity=0.5)
    result = px.analyze(table.join(many), roles, px.Settings(repeats=1), ["wald"])
    assert any("still differ in 'x63'" in warning.message for warning in result.warnings)
