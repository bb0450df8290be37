from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import proxiv_core as px
from proxiv_core.inference.column_groups import groups_of
from proxiv_core.inference.explorer import Explorer, View, column_kinds_of
from proxiv_core.inference.subgroups import RowScores, compare_groups
from proxiv_core.reporting.figures.group_charts import Wording, group_charts
from proxiv_core.study import Variable, build_study

ROLES = px.Roles(outcome="y", treatment="a", instrument="r", propensity=0.4)
QUICK = px.Settings(repeats=1)


def trial(n=900, seed=0):
    rng = np.random.default_rng(seed)
    table = pd.DataFrame({"r": (rng.random(n) < 0.4) * 1, "group": rng.integers(3, size=n)})
    table["a"] = table["r"] * (rng.random(n) < 0.4 + 0.2 * table["group"])
    return table.assign(y=5 * table["group"] + table["a"] + rng.standard_normal(n))


def compared(table, roles=ROLES):
    study = build_study(table, roles)
    return compare_groups(RowScores.unadjusted(study), table["group"].to_numpy(), table["group"].max() + 1)


def test_a_group_has_the_wald_estimate_and_the_welch_variance_of_its_own_rows():
    table = trial()
    found = compared(table)
    lates, variances = [], []
    for group, (_, rows) in zip(found.groups, table.groupby("group"), strict=True):
        means = rows.groupby("r")[["a", "y"]].mean()
        share, itt = means.loc[1] - means.loc[0]
        residuals = (rows["y"] - itt / share * rows["a"]).groupby(rows["r"])
        lates.append(itt / share)
        variances.append((residuals.var() / residuals.size()).sum() / share**2)
        assert (group.n, group.control_mean, group.assigned_mean) == pytest.approx((len(rows), *means["y"]))
        assert (group.complier_share.estimate, group.late.estimate) == pytest.approx((share, lates[-1]))
        assert group.late.std_error == pytest.approx(np.sqrt(variances[-1]), rel=1e-3)

    precisions = 1 / np.array(variances)
    cochrans_q = precisions @ (lates - np.average(lates, weights=precisions)) ** 2
    assert found.p_values["late"] == pytest.approx(stats.chi2.sf(cochrans_q, 2), abs=0.005)
    assert found.p_values["complier_share"] < 0.001


def test_a_group_of_few_clusters_has_the_t_interval_of_their_means():
    rng = np.random.default_rng(1)
    village = np.repeat(np.arange(200), 10)
    table = pd.DataFrame({"village": village, "r": village % 2, "a": village % 2, "group": (village >= 10) * 1})
    table["y"] = rng.standard_normal(200)[village] + 0.1 * rng.standard_normal(2000)
    few = compared(table, replace(ROLES, propensity=0.5, cluster="village")).groups[0].late
    means = table[table["group"] == 0].groupby("village")["y"].mean()
    test = stats.ttest_ind(means[1::2], means[::2])
    assert few.estimate / few.std_error == pytest.approx(test.statistic, rel=0.01)
    assert (few.ci_low, few.ci_high) == pytest.approx(test.confidence_interval(), abs=0.1 * few.std_error)


def test_with_no_treated_control_a_complier_share_has_the_t_interval_of_the_assigned_clusters():
    rng = np.random.default_rng(2)
    village = np.repeat(np.arange(200), 10)
    table = pd.DataFrame({"village": village, "r": village % 2, "group": (village >= 12) * 1})
    table = table.assign(a=table["r"] * (rng.random(2000) < 0.6), y=rng.standard_normal(2000))
    share = compared(table, replace(ROLES, propensity=0.5, cluster="village")).groups[0].complier_share
    means = table.query("group == 0 and r == 1").groupby("village")["a"].mean()
    expected = stats.ttest_1samp(means, 0).confidence_interval()
    assert (share.ci_low, share.ci_high) == pytest.approx(expected, abs=0.05 * share.std_error)


def test_each_kind_of_small_group_says_what_it_lacks():
    table = trial(2000).assign(y=lambda rows: (rows["y"] % 1 < 0.4) * 1, village=np.arange(2000))
    table["group"] = np.repeat([0, 1, 2, 3, 4], [20, 200, 200, 80, 1500])
    table.loc[(table.index > 1900) & (table["r"] == 1), "group"] = 5
    table.loc[25:219, "a"] = 0
    table.loc[225:419, "y"] = 0
    table.loc[420:499, "village"] = 5000 + table["r"] + 2 * (table.index % 2)
    found = compared(table, replace(ROLES, cluster="village"))
    assert [group.shortfall for group in found.groups] == ["people", "compliers", "events", "clusters", None, "arm"]
    assert [group.late is None for group in found.groups] == [True, True, True, True, False, True]
    assert "late" not in found.p_values


def test_bands_are_weighted_quarters_and_hold_rows_that_were_not_analysed():
    values = np.array([*range(1, 13), 99, np.nan])
    levels, codes, _ = groups_of(Variable("age", values), np.array([3, *[1] * 9, 0, 0, 0, 1]))
    assert levels == ("1", "2 to 4", "5 to 7", "8 to 10", "(missing)")
    assert codes.tolist() == [0, 1, 1, 1, 2, 2, 2, 3, 3, 3, 3, 3, 3, 4]
    days = Variable("day", np.array([20240130.0, 20240131.0]))
    assert groups_of(days, np.ones(2)).levels == ("20240130", "20240131")


@pytest.fixture(scope="module")
def explored():
    world = px.World()
    table = world.sample(3000, 2)
    rng = np.random.default_rng(0)
    table["site"] = rng.choice([f"site {number}" for number in range(30)], len(table))
    table["colour"] = rng.choice(["red", "blue", None], len(table))
    table["came_twice"] = (rng.random(len(table)) < 0.2 + 0.4 * table["treated"]) * 1
    table["person_id"] = np.arange(len(table))
    table.index = table.index[::-1]
    result = px.analyze(table, world.roles(), QUICK, ["piv"])
    explorer = Explorer.of(result.effects, table, column_kinds_of(result.roles, list(table.columns)))
    return result, explorer, lambda view: group_charts(explorer, view, Wording.of(result, result.words.names))


def test_the_explorer_agrees_with_the_result_and_with_its_subgroups(explored):
    result, explorer, _ = explored
    overall, comparison = explorer.explore(View("covariate"))
    assert (overall.late, overall.ate) == (result.late, result.answer.as_estimate)
    table = result.diagnostics.subgroups("covariate")
    assert explorer.groups("covariate").levels == tuple(table.index)
    assert [group.ate.ci_low for group in comparison.groups] == pytest.approx(table["ci_low"].tolist())
    top = explorer.overall((("covariate", (table.index[-1],)),))
    assert top.late.ci_high == pytest.approx(comparison.groups[-1].late.ci_high)


def test_only_groups_of_covariates_get_an_ate(explored):
    _, explorer, charts = explored
    lowest = explorer.groups("proxy_z").levels[0]
    for view, why in (
        (View("proxy_w"), "formed by the proxies"),
        (View.of("covariate", {"proxy_z": [lowest]}), "formed by the proxies"),
        (View("colour"), "do not include colour"),
    ):
        found = charts(view)
        assert all(row.marks.late and not row.marks.ate for row in found.rows[1:]) and why in found.notes[-1]


def test_a_column_with_no_role_is_offered_with_a_doubt_and_checked(explored):
    _, explorer, charts = explored
    assert not {"outcome", "treated", "assigned", "propensity", "person_id"} & set(explorer.column_kinds)
    sound, later = charts(View("colour")), charts(View("came_twice"))
    assert "check the timing" in sound.notes[0] and not sound.alerts
    assert "after assignment" in later.alerts[0]


def test_missing_values_and_rare_levels_are_groups_and_everyone_is_in_one(explored):
    _, explorer, charts = explored
    assert [row.label for row in charts(View("colour")).rows] == ["All", "blue", "red", "Not recorded"]
    rows = charts(View.of("site", {"colour": ["(missing)"]})).rows
    counts = [int(row.count.replace(",", "")) for row in rows]
    assert len(rows) == 21 and rows[-1].label == "All others"
    assert counts[0] == sum(counts[1:]) == explorer.table["colour"].isna().sum()


def test_a_table_of_counts_is_explored_as_its_people():
    people = trial().assign(y=lambda rows: (rows["y"] % 1 < 0.4) * 1)
    counts = people.value_counts().rename("count").reset_index()
    study = build_study(counts, replace(ROLES, weights="count", weights_are_counts=True))
    found = Explorer(RowScores.unadjusted(study), counts, {"group": "unknown"}).explore(View("group"))
    for ours, theirs in zip(found.comparison.groups, compared(people).groups, strict=True):
        assert (ours.n, ours.late.ci_low) == pytest.approx((theirs.n, theirs.late.ci_low))
