"""The effects that a result prints, against closed forms and the delta method by numerical derivatives."""

from dataclasses import astuple, replace

import numpy as np
import pandas as pd
import pytest
from linearmodels.iv import IV2SLS
from scipy import spatial, stats
from statsmodels.stats.multivariate import test_mvmean as one_sample_hotelling

import proxiv_core as px
from proxiv_core.reporting.tables.comparison import group_differences
from tests import dense
from tests.formulas.trials import CORE, UNADJUSTED, analyse, trial
from tests.samples import QUICK, run, sample


def by_delta_method(statistic, columns):
    """A function of the columns' means, as (estimate, std_error, ci_low, ci_high, p_value) for independent rows."""
    means = columns.mean(axis=0)
    gradient = dense.jacobian(statistic, means)
    estimate, n = statistic(means), len(columns)
    std_error = np.sqrt(gradient @ np.cov(columns.T) @ gradient / n)
    p_value = 2 * stats.t.sf(abs(estimate) / std_error, n - 1)
    return estimate, std_error, *stats.t.interval(0.95, n - 1, estimate, std_error), p_value


@pytest.fixture(scope="module")
def pairs():
    """A result, and the paired differences in the outcome and in uptake, which are all that it may depend on."""
    table = trial([(1, 1)] * 40)
    table["y"] -= 0.5 * table["a"]
    table.loc[:14:2, "a"] = 1
    values = table[["y", "a"]].to_numpy()
    return analyse(table, UNADJUSTED, strata=["block"]), values[1::2] - values[::2]


@pytest.mark.parametrize(
    ("printed", "statistic"),
    [
        (lambda result: result.intention_to_treat, lambda means: means[0]),
        (lambda result: result.diagnostics.complier_share, lambda means: means[1]),
        (lambda result: result.late, lambda means: means[0] / means[1]),
        (lambda result: result.break_even, lambda means: means[0] / (means[1] - 1)),
    ],
    ids=["intention to treat", "complier share", "late", "break even"],
)
def test_in_pairs_each_effect_is_a_function_of_the_paired_differences(pairs, printed, statistic):
    result, differences = pairs
    assert astuple(printed(result)) == pytest.approx(by_delta_method(statistic, differences), rel=1e-5)


def test_the_first_stage_f_is_the_square_of_students_statistic(pairs):
    result, differences = pairs
    assert result.diagnostics.instrument_f == pytest.approx(stats.ttest_1samp(differences[:, 1], 0).statistic ** 2)


@pytest.mark.parametrize("direct_effect", [0, 0.3])
def test_the_anderson_rubin_set_holds_every_late_that_students_test_accepts(pairs, direct_effect):
    result, differences = pairs
    found = result.effects.anderson_rubin_set(direct_effect) if direct_effect else result.diagnostics.late_set
    [ends] = found.intervals
    for end in ends:
        assert stats.ttest_1samp(differences @ [1, -end], direct_effect).pvalue == pytest.approx(0.05)


def test_the_control_mean_is_that_of_the_control_arm():
    table = trial([(1500, 1500)]).assign(y=lambda t: t["y"] + 10)
    controls = table["y"][table["r"] == 0]
    found = analyse(table, propensity=0.5).control_mean
    assert found.estimate == pytest.approx(controls.mean(), abs=0.02 * controls.sem())
    assert found.std_error == pytest.approx(controls.sem(), rel=0.005)
    assert (found.ci_high - found.estimate) / found.std_error == pytest.approx(stats.t.ppf(0.975, 1499))


def test_the_gap_and_the_noncompliers_effect_follow_from_the_scores_of_the_ate_and_the_late():
    result = run(sample(600), ["piv"], propensity=0.5)
    scores = np.column_stack([*result.effects.scores, *result.effects.wald_contrasts])
    printed = {
        "gap": (result.gap, lambda means: means[0] - means[1] / means[2]),
        "noncompliers": (result.diagnostics.noncomplier_effect, lambda means: (means[0] - means[1]) / (1 - means[2])),
    }
    assert scores[:, 0].mean() == pytest.approx(result.estimates.loc["piv", "estimate"])
    for name, (found, statistic) in printed.items():
        assert astuple(found) == pytest.approx(by_delta_method(statistic, scores), rel=1e-5), name


def test_several_splits_average_their_scores():
    result = run(sample(300), ["wald"], replace(QUICK, repeats=3))
    lates = result.splits["wald"]
    of_mean_scores = result.effects.wald_contrasts.outcome.mean() / result.diagnostics.complier_share.estimate
    assert of_mean_scores == pytest.approx(lates.mean(), abs=0.2 * lates.std())
    assert result.late.estimate == pytest.approx(lates.median())
    assert result.diagnostics.complier_share.estimate == pytest.approx(
        result.table()["estimate"]["first_stage"], abs=0.05
    )


def test_the_steps_from_2sls_to_the_late_reweight_it_and_then_add_the_proxies():
    rng = np.random.default_rng(0)
    table = trial([(150, 50), (100, 100)])
    table = table.assign(z=table["y"] + rng.normal(size=400), w=table["y"] + rng.normal(size=400), one=1.0)
    result = analyse(table, strata=["block"], treatment_proxies=["z"], outcome_proxies=["w"])
    inverse_chance = 200 / table.groupby(["block", "r"])["r"].transform("size")

    def two_stage(controls, weights=None):
        exogenous = table[["one", "block", *controls]]
        return IV2SLS(table["y"], exogenous, table["a"], table["r"], weights=weights).fit().params["a"]

    path = [two_stage([]), two_stage([], inverse_chance), two_stage(["z", "w"], inverse_chance), result.late.estimate]
    expected = dict(zip(["weighting", "proxies", "rest"], np.diff(path), strict=True))
    assert result.steps_from_tsls_to_late == pytest.approx(expected)


def test_grades_within_schools_are_compared_by_hotellings_test_of_the_schools_own_differences():
    rng = np.random.default_rng(0)
    table = trial([(1, 1)] * 16, 12).assign(grade=np.arange(384) % 3)
    table["y"] += 0.3 * table["r"] * table["grade"] + rng.normal(size=384)
    roles = replace(CORE, strata=["block"], cluster="unit")
    found = group_differences(px.analyze_by(table, roles, "grade", UNADJUSTED, ["wald"]))
    means = table.groupby(["r", "block", "grade"])["y"].mean()
    contrasts = np.diff((means[1] - means[0]).unstack())
    assert found["itt"].p_value == pytest.approx(one_sample_hotelling(contrasts).pvalue)


def test_first_stages_are_compared_on_the_assigned_schools_alone_where_controls_cannot_take_part():
    table = trial([(12, 12)], 30).assign(grade=np.arange(720) % 5)
    roles = replace(CORE, cluster="unit", propensity=0.5)
    found = group_differences(px.analyze_by(table, roles, "grade", QUICK, ["wald"]))["first_stage"]
    uptake = table[table["r"] == 1].groupby(["unit", "grade"])["a"].mean().unstack()
    assert found.p_value == pytest.approx(one_sample_hotelling(np.diff(uptake)).pvalue)


def test_weighted_groups_that_share_clusters_are_correlated_as_their_clusters_totals_are():
    rng = np.random.default_rng(0)
    table = trial([(20, 20)], 6).assign(man=np.arange(240) % 2, w=rng.uniform(0.2, 3, 240))
    table["y"] += 2 * rng.normal(size=40)[table["unit"]]
    roles = replace(CORE, cluster="unit", weights="w", propensity=0.5)
    groups = px.analyze_by(table, roles, "man", QUICK, ["wald"])
    influence = pd.concat(
        pd.Series(each.effects.late_splits[0].influence, each.study.row_labels) for each in groups.values()
    )
    totals = (influence * table["w"]).groupby([table["man"], table["unit"]]).sum().unstack()
    totals /= np.sqrt(1 - table.groupby("unit")["w"].sum() / table["w"].sum())
    correlation = 1 - spatial.distance.cosine(*totals.to_numpy())
    women, men = (each.late.std_error for each in groups.values())
    expected = women**2 + men**2 - 2 * correlation * women * men
    assert group_differences(groups)["late"].contrast.std_error ** 2 == pytest.approx(expected) and correlation > 0.3


def test_two_separate_groups_are_compared_by_welchs_test():
    table = pd.concat([trial([(1, 1)] * 20).assign(site="a"), trial([(1, 1)] * 50, seed=1).assign(site="b")])
    roles = replace(CORE, strata=["site", "block"])
    found = group_differences(px.analyze_by(table.reset_index(), roles, "site", UNADJUSTED, ["wald"]))["itt"]
    differences = [np.diff(rows["y"])[::2] for _, rows in table.groupby("site")]
    welch = stats.ttest_ind(differences[1], differences[0], equal_var=False)
    expected = (*welch.confidence_interval(), welch.pvalue)
    assert (found.contrast.ci_low, found.contrast.ci_high, found.p_value) == pytest.approx(expected)
