"""The table's standard errors where Stata's do not suit the design, against dense formulas and statsmodels."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import stats

from proxiv_core.inference.controls import Controls
from proxiv_core.inference.least_squares import regressions
from proxiv_core.inference.regression_variance import SlopeVariance
from proxiv_core.study import build_study
from proxiv_core.study.stray_rows import stray_rows
from proxiv_core.study.variance import Design
from tests.formulas.trials import CORE, analyse, trial


def fitted(table, **roles):
    return regressions(build_study(table, replace(CORE, **roles)))


def paired_differences(table):
    means = table.groupby(["r", "block"])[["y", "a"]].mean()
    return means.loc[1] - means.loc[0]


@pytest.mark.parametrize(("rows_a_unit", "cluster"), [(8, "unit"), (1, "block")], ids=["villages", "pairs as clusters"])
def test_pairs_give_the_tests_of_their_paired_differences(rows_a_unit, cluster):
    table = trial([(1, 1)] * 30, rows_a_unit)
    found = fitted(table, strata=["block"], cluster=cluster)
    differences = paired_differences(table)
    for name, column in (("first_stage", "a"), ("itt", "y")):
        row, test = found.coefficients[name].reported, stats.ttest_1samp(differences[column], 0)
        assert (row.ci_low, row.ci_high, row.p_value) == pytest.approx((*test.confidence_interval(), test.pvalue))
    wald = differences["y"].mean() / differences["a"].mean()
    std_error = (differences["y"] - wald * differences["a"]).sem() / differences["a"].mean()
    tsls = found.coefficients["tsls"]
    assert (tsls.reported.estimate, tsls.reported.std_error, tsls.corrected.degrees_of_freedom) == pytest.approx(
        (wald, std_error, 29)
    )
    assert {"first_stage", "itt", "tsls"} <= set(found.corrected) and "control_mean" not in found.corrected
    assert found.n_strata == 30 and found.n_whole_strata == (30 if cluster == "unit" else 0)

    peer = smf.ols("y ~ r + C(block)", table).fit(cov_type="cluster", cov_kwds={"groups": table[cluster]})
    assert found.coefficients["itt"].stata_std_error == pytest.approx(peer.bse["r"])


def test_blocks_of_four_unequal_villages_give_cr2():
    table = trial([(2, 2)] * 8, np.random.default_rng(0).integers(2, 9, 32))
    terms = pd.get_dummies(table["block"], dtype=float).assign(r=table["r"]).to_numpy()
    loadings = np.linalg.pinv(terms)[-1]
    annihilator = np.eye(len(table)) - terms @ np.linalg.pinv(terms)
    residuals, variance = annihilator @ table["y"].to_numpy(), 0.0
    for rows in table.groupby("unit").indices.values():
        roots, vectors = np.linalg.eigh(annihilator[np.ix_(rows, rows)])
        variance += (loadings[rows] @ (vectors / np.sqrt(roots)) @ vectors.T @ residuals[rows]) ** 2
    found = fitted(table, strata=["block"], cluster="unit")
    assert found.coefficients["itt"].reported.std_error == pytest.approx(np.sqrt(variance))
    assert found.n_whole_strata == 0


def test_a_small_arm_gives_hc2_with_weights_numbers_and_categories():
    rng = np.random.default_rng(0)
    table = trial([(100, 4), (100, 4)]).assign(x=rng.normal(size=208), kind=rng.choice(list("pqs"), 208))
    table["w"] = rng.uniform(0.5, 2, 208)
    peer = smf.wls("y ~ r + x + kind + C(block)", table, weights=table["w"]).fit(cov_type="HC2")
    found = fitted(table, covariates=["x", "kind"], strata=["block"], weights="w").coefficients["itt"]
    assert found.reported.std_error == pytest.approx(peer.bse["r"]) and 4 < found.corrected.degrees_of_freedom < 9


def test_a_small_and_noisy_arm_gives_welchs_test():
    table = trial([(200, 6)]).assign(a=lambda t: 1 * (t.index > 200))
    table["y"] = 5 + 4 * table["a"] + table["y"] * np.where(table["r"], 3, 1)
    found = fitted(table).coefficients
    for name, response in (("itt", table["y"]), ("tsls", table["y"] - found["tsls"].reported.estimate * table["a"])):
        arms = response.groupby(table["r"])
        variances = arms.var(ddof=0) / arms.size()
        expected = variances.sum() ** 2 / (variances**2 / (arms.size() - 1)).sum()
        assert found[name].corrected.degrees_of_freedom == pytest.approx(expected)
    assert found["itt"].reported.std_error == pytest.approx(np.hypot(*table.groupby("r")["y"].sem()))


def test_one_assigned_in_four_has_its_first_stage_clustered_by_block():
    """All of that regression's noise is in the single assigned person, whose residual the block's mean shrinks."""
    table = trial([(3, 1)] * 100)
    found = fitted(table, strata=["block"])
    assert found.coefficients["first_stage"].reported.std_error == pytest.approx(paired_differences(table)["a"].sem())
    assert found.corrected == ["first_stage"] and found.n_whole_strata == 100


def test_the_predicted_misses_follow_from_the_expectation_of_statas_variance():
    """Unequal clusters, weights and noise, in strata that the clusters span."""
    rng = np.random.default_rng(0)
    cluster = np.repeat(np.arange(12), rng.integers(2, 7, 12))
    n = len(cluster)
    stratum, arm, weights = np.arange(n) % 4, 1.0 * (cluster % 3 == 0), rng.uniform(0.5, 2, n)
    noise = np.where(arm, 4.0, 1.0)
    dummies = np.eye(stratum.max() + 1)[stratum]
    within = np.eye(n) - dummies @ np.linalg.solve(dummies.T * weights @ dummies, dummies.T * weights)
    residual = within @ arm
    loadings = np.eye(12)[:, cluster] * weights * residual
    variances = loadings**2 @ noise
    own_leverage = (loadings @ residual) / (weights @ residual**2)
    expected = ((loadings @ within) ** 2 @ noise - own_leverage * variances).sum()
    kept = ((loadings @ within) ** 2 @ (1 / weights)) / (loadings @ residual) - own_leverage
    bias = expected / variances.sum() * 12 / 11 * (n - 1) / (n - stratum.max() - 2)
    misses = 2 * stats.t.sf(stats.t.ppf(0.975, 11) * np.sqrt(bias), variances.sum() ** 2 / (variances**2 / kept).sum())
    variance = SlopeVariance(Design(arm, stratum, cluster, weights), Controls(weights, stratum, []), residual)
    uncorrelated = (-1.0) ** np.arange(n)
    assert variance.stata_misses(uncorrelated, noise) == pytest.approx(misses)


@pytest.mark.parametrize("cluster", [None, "unit"])
def test_ordinary_designs_keep_statas_interval(cluster):
    table = trial([(20, 20)] * 2, 5).assign(x=np.sin(np.arange(400)), kind=list("pqst") * 100)
    how = {"cov_type": "cluster", "cov_kwds": {"groups": table["unit"]}} if cluster else {"cov_type": "HC1"}
    peer = smf.ols("y ~ r + x + kind + C(block)", table).fit(use_t=True, **how)
    found = fitted(table, strata=["block"], covariates=["x", "kind"], cluster=cluster)
    row = found.coefficients["itt"].reported
    expected = (*peer.conf_int().loc["r"], peer.pvalues["r"])
    assert (row.ci_low, row.ci_high, row.p_value) == pytest.approx(expected) and not found.corrected


@pytest.mark.parametrize("absorbing", [("village",), ("tilt", "x")], ids=["a category", "two numbers"])
def test_covariates_that_absorb_the_instrument_are_named(absorbing):
    table = trial([(10, 10)], 20)
    table = table.assign(village=table["unit"].map("v{}".format), x=np.sin(table.index), other=np.cos(table.index))
    table["tilt"] = table["r"] - table["x"]
    result = analyse(table, covariates=["other", *absorbing], cluster="unit", propensity=0.5)
    assert result.regressions.absorbing == absorbing and not result.regressions.absorbing_treatment
    assert result.table()["estimate"][["first_stage", "itt", "tsls"]].isna().all()
    [message] = [warning.message for warning in result.warnings if warning.code == "absorbed_column"]
    assert all(f"'{name}'" in message for name in absorbing) and "'other'" not in message


def test_a_slope_that_rests_on_one_cluster_has_no_standard_error():
    table = trial([(10, 10)], 20).assign(village=lambda t: t["unit"].map("v{}".format))
    table.loc[0, "r"] = 1
    found = fitted(table, covariates=["village"], cluster="unit", propensity=0.5).coefficients["itt"].reported
    assert np.isfinite(found.estimate) and np.isnan(found.std_error) and np.isnan(found.p_value)


@pytest.mark.parametrize(("column", "value"), [("r", 0), ("block", 7), ("unit", 2), ("unit", 20)])
def test_a_miscoded_row_in_a_paired_trial_of_clusters_is_named(column, value):
    table = trial([(1, 1)] * 30, 10)
    roles = replace(CORE, strata=["block"], cluster="unit")
    assert stray_rows(build_study(table, roles)) is None
    table.loc[35, column] = value
    assert "but row 35 differs from the rest of its cluster" in stray_rows(build_study(table, roles)).message


def test_a_miscoded_arm_keeps_the_pairing():
    table = trial([(1, 1)] * 30, 10)
    table["y"] += table["block"] / 5
    sound = analyse(table, strata=["block"], cluster="unit").late
    table.loc[35, "r"] = 0
    assert analyse(table, strata=["block"], cluster="unit").late.std_error == pytest.approx(sound.std_error, rel=0.05)


def test_clusters_that_hold_both_arms_or_span_strata_by_design_have_no_stray_rows():
    table = trial([(1, 1)] * 30, 10).assign(sex=np.arange(600) % 2)
    assert stray_rows(build_study(table, replace(CORE, cluster="block"))) is None
    assert stray_rows(build_study(table, replace(CORE, cluster="unit", strata=["sex"]))) is None
