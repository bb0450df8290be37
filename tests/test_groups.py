import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from linearmodels.iv import IV2SLS
from scipy import stats

import proxiv_core as px
from proxiv_core.reporting.files import comparison_files
from proxiv_core.reporting.tables import comparison, side_by_side
from tests.samples import QUICK, ROLES, codes, run, sample

BARE = px.Roles(outcome="y", treatment="a", instrument="r", cluster="home")


def by(table, column, roles=ROLES, **more):
    return px.analyze_by(table, roles, column, QUICK, ["wald"], **more)


def couples(n=400):
    """Homes are assigned, and each holds a woman and a man who share most of their luck."""
    rng = np.random.default_rng(0)
    home, is_man = np.arange(2 * n) // 2, np.arange(2 * n) % 2
    r, takes, luck = rng.integers(2, size=n)[home], (rng.random(n) < 0.7)[home], 3 * rng.normal(size=n)[home]
    y = r * takes * (1 + 0.5 * is_man) + luck + rng.normal(size=2 * n)
    return pd.DataFrame({"y": y, "a": r * takes, "r": r, "home": home, "man": is_man})


def test_each_group_is_its_own_analysis_in_the_levels_order():
    levels = pd.Categorical(["low", "high", "mid"] * 1000, ["low", "mid", "high"])
    table, seen = sample(3000).assign(band=levels), []
    roles = replace(ROLES, covariates=["covariate", "band"], categorical=["band"])
    groups = by(table, "band", roles, progress=lambda fraction, _: seen.append(fraction))
    assert list(groups) == ["low", "mid", "high"] and seen == sorted(seen) and seen[-1] > 2 / 3
    pd.testing.assert_frame_equal(groups["mid"].table(), run(table[table["band"] == "mid"], ["wald"]).table())
    assert "constant_covariate" not in codes(groups["mid"])

    compared = px.compare(groups)
    precision = compared["late_std_error"] ** -2
    cochran = precision @ (compared["late_estimate"] - np.average(compared["late_estimate"], weights=precision)) ** 2
    assert compared["late_p_difference"].iloc[0] == pytest.approx(stats.chi2.sf(cochran, 2), abs=0.002)
    assert px.plot(groups).data and "late_p_difference" not in px.compare({"a": groups["low"], "b": groups["low"]})


@pytest.mark.parametrize("index", [None, [0] * 800], ids=["plain", "repeated labels"])
def test_clusters_that_span_groups_give_the_interacted_regressions_test(index):
    table = couples()
    groups = by(table if index is None else table.set_axis(index), "man", BARE)
    terms = table.assign(one=1.0, a_man=table["a"] * table["man"], r_man=table["r"] * table["man"])
    peer = IV2SLS(terms["y"], terms[["one", "man"]], terms[["a", "a_man"]], terms[["r", "r_man"]]).fit(
        cov_type="clustered", clusters=terms["home"], debiased=True
    )
    found = comparison.group_differences(groups)
    expected = (peer.params["a_man"], peer.std_errors["a_man"])
    assert (found["tsls"].contrast.estimate, found["tsls"].contrast.std_error) == pytest.approx(expected, rel=0.01)
    assert found["late"].contrast.std_error == pytest.approx(expected[1], rel=0.05)
    assert found["late"].contrast.std_error < groups[0].late.std_error / 2
    assert np.isnan(found["ate"].p_value) and np.isnan(found["first_stage"].p_value)

    shown = side_by_side.main_table(groups)
    assert list(shown.cells) == ["man = 0", "man = 1", "Difference", "p-value"]
    assert list(shown.cells.loc["Average treatment effect (ATE)"])[:2] == ["bounds only"] * 2
    assert list(json.loads(comparison_files.as_json(groups))["runs"]) == ["0", "1"]


def test_groups_that_cannot_be_analysed_whole_are_named():
    table = sample(1500).assign(site=["a"] * 700 + ["b"] * 700 + ["tiny"] * 10 + [None] * 90)
    table.loc[table["site"] == "b", "proxy_z"] = np.nan
    groups = px.analyze_by(table, ROLES, "site", QUICK, ["piv"])
    assert list(groups) == ["a", "b"] and {"group_left_out", "no_group"} <= codes(groups["a"])
    assert groups["a"].study.has_proxies and "group_without_proxies" in codes(groups["b"])
    notes = side_by_side.main_table(groups).notes[0]
    assert "could not be analysed: tiny" in notes and "90 rows in no group" in notes


def test_a_stratum_that_splits_still_gives_the_share_assigned():
    table = sample(1000).assign(site=[True, False] * 500)
    group = by(table, "site", replace(ROLES, propensity=None, strata=["site"]))[True]
    assert group.study.propensity == pytest.approx(table["assigned"][table["site"]].mean())


@pytest.mark.parametrize(
    ("column", "cause"),
    [
        ("treated", "fixed before assignment"),
        ("proxy_z", "must vary"),
        ("covariate", "600 different values"),
        ("same", "does not vary"),
        ("absent", "no column 'absent'"),
        ("twenty", "No level of 'twenty' can be analysed"),
        (["same"], "one column"),
    ],
)
def test_a_column_that_cannot_split_is_refused(column, cause):
    table = sample().assign(same=1, twenty=np.minimum(np.arange(600) // 25, 19))
    table.loc[475:, "outcome"] = np.nan
    with pytest.raises(px.InputError, match=cause):
        by(table, column)


def test_a_count_stays_a_count_in_a_group_where_it_never_passes_one():
    table = px.World().sample(1200, seed=1).assign(sex=np.arange(1200) % 2)
    table["outcome"] = np.digitize(table["outcome"], [0, 2]).clip(max=1 + table["sex"])
    groups = px.analyze_by(table, px.World().roles(), "sex", px.Settings(repeats=1), ["wald"])
    assert [result.words.scale for result in groups.values()] == [1, 1]
    assert groups[0].bounds.outcome_high == 2 and groups[0].bounds.is_observed_range
