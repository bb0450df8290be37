"""Balance, the flow of participants and Lee bounds, against computations that import nothing of ours."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import proxiv_core as px
from proxiv_core.inference.attrition import flow, lost_outcomes
from proxiv_core.inference.baseline import balance
from proxiv_core.study import build_study
from tests.samples import QUICK, run, sample

ROLES = px.Roles(outcome="y", treatment="a", instrument="r")


def trial(n=600, seed=0, lost=(0.3, 0.1)):
    """Two sites assign at unequal rates, and differ in everything."""
    rng = np.random.default_rng(seed)
    site = np.arange(n) % 2
    r = 1 * (rng.permutation(n // 2).repeat(2) < np.where(site, 0.75, 0.3) * (n // 2))
    a = r * (rng.random(n) < 0.7)
    y = np.where(rng.random(n) < np.choose(r, lost), np.nan, a + site + rng.normal(size=n))
    earlier = {"x": 3 * site + rng.normal(size=n), "kind": rng.choice(list("pqs"), n), "w": rng.uniform(0.5, 3, n)}
    return pd.DataFrame({"y": y, "a": a, "r": r, "site": site} | earlier)


def lee_by_linear_programming(table, weights):
    """The least and the greatest mean of any part of the better-recorded arm that is as large as the other's."""
    arms = [(table["y"][table["r"] == arm].to_numpy(), weights[table["r"] == arm].to_numpy()) for arm in (0, 1)]
    arms = [(y[~np.isnan(y)], w[~np.isnan(y)] / w.sum()) for y, w in arms]
    share, means = min(w.sum() for _, w in arms), []
    for y, w in arms:
        fits = (optimize.linprog(s * y, A_eq=[0 * y + 1], b_eq=[share], bounds=np.c_[0 * w, w]) for s in (1, -1))
        means.append([fit.x @ y / share for fit in fits])
    return means[1][0] - means[0][1], means[1][1] - means[0][0]


@pytest.mark.parametrize("lost", [(0.3, 0.1), (0.1, 0.35)])
@pytest.mark.parametrize(
    "rounded", [lambda y: y, np.round, lambda y: np.sign(y - 1) / 2 + 0.5], ids=["", "ties", "0/1"]
)
@pytest.mark.parametrize("design", [{}, {"weights": "w"}, {"strata": ["site"]}])
def test_lee_bounds_match_a_linear_programme(lost, rounded, design):
    table = trial(lost=lost).assign(y=lambda t: rounded(t["y"]))
    weights = table["w"] if "weights" in design else table["w"] * 0 + 1
    if "strata" in design:
        weights /= table.groupby(["site", "r"])["r"].transform("size") / 300
    found = lost_outcomes(build_study(table, replace(ROLES, **design)), QUICK).lee_bounds
    assert (found.low, found.high) == pytest.approx(lee_by_linear_programming(table, weights), abs=1e-6)
    assert found.ci_low < found.low < found.high < found.ci_high


def test_the_lee_interval_is_as_wide_as_the_bounds_vary():
    found = [
        lost_outcomes(build_study(trial(seed=seed), replace(ROLES, strata=["site"])), QUICK) for seed in range(150)
    ]
    ends = pd.DataFrame([vars(each.lee_bounds) for each in found])
    for end, margin in (("low", ends["low"] - ends["ci_low"]), ("high", ends["ci_high"] - ends["high"])):
        assert margin.mean() == pytest.approx(1.645 * ends[end].std(), rel=0.15)
    assert np.mean([each.difference.estimate for each in found]) == pytest.approx(-0.2, abs=0.01)


def test_an_adjustment_changes_who_is_analysed_but_not_the_bounds_or_the_balance():
    table = sample(900)
    table.loc[:89, "outcome"], table.loc[60:119, "proxy_z"], table.loc[890:, "assigned"] = np.nan, np.nan, np.nan
    dropped, adjusted = (run(table, ["wald"], replace(QUICK, missing=missing)) for missing in ("drop", "adjust"))
    counts = dropped.flow()["total"].drop("treated").to_dict()
    assert counts == {"assigned": 890, "excluded": 0, "lost": 90, "incomplete": 30, "unmatched": 0, "analysed": 770}
    assert dropped.flow().loc["treated", "assigned"] == (table["treated"] * table["assigned"]).sum()
    assert adjusted.flow().loc["analysed", "total"] == 890
    assert vars(adjusted.lee_bounds) == pytest.approx(vars(dropped.lee_bounds))
    pd.testing.assert_frame_equal(adjusted.balance(), dropped.balance())
    assert list(dropped.balance()["n"]) == [830, 890, 890]
    assert run(sample(), ["wald"]).lee_bounds is None


def test_a_site_that_is_left_out_stays_in_the_flow():
    table = sample(900).assign(site=np.arange(900) // 300)
    table.loc[table["site"] == 2, "proxy_z"] = np.nan
    counts = run(table, ["wald"], covariates=["covariate", "site"], categorical=["site"]).flow()
    assert list(counts["total"][["assigned", "excluded", "analysed"]]) == [900, 300, 600]
    assert counts.loc["excluded", "assigned"] == table["assigned"][600:].sum()


def test_the_partner_of_someone_lost_is_not_counted_as_lost():
    table = trial(lost=(0, 0)).assign(r=[0, 1] * 300, pair=np.arange(600) // 2).assign(a=lambda t: t["a"] * t["r"])
    table.loc[:39:2, "y"] = np.nan
    counts = flow(build_study(table, replace(ROLES, strata=["pair"])))
    assert counts.loc[["lost", "incomplete", "unmatched"], ["control", "assigned"]].to_numpy().tolist() == [
        [20, 0],
        [0, 0],
        [0, 20],
    ]


def test_the_joint_test_holds_its_size_under_strata_and_finds_a_real_imbalance():
    roles = replace(ROLES, covariates=["x", "kind", "site"], strata=["site"])
    found = [balance(build_study(trial(seed=seed, lost=(0, 0)), roles)) for seed in range(100)]
    assert stats.kstest([each.joint.p_value for each in found], "uniform").pvalue > 0.01
    assert list(found[0].table.index) == ["x", "kind = p", "kind = q", "kind = s", "site"] and found[0].joint.terms == 3
    assert found[0].table.loc["site", "difference"] == 0 and np.isnan(found[0].table.loc["site", "p_value"])
    tampered = trial().assign(x=lambda t: t["x"] + 0.5 * t["r"])
    assert balance(build_study(tampered, roles)).joint.p_value < 0.001


def test_copies_within_a_cluster_add_no_evidence():
    table, roles = trial(200, lost=(0, 0)).reset_index(), replace(ROLES, covariates=["x"])
    once = balance(build_study(table, roles)).table.loc["x", "std_error"]
    copied = balance(build_study(pd.concat([table] * 5), replace(roles, cluster="index"))).table.loc["x", "std_error"]
    assert copied == pytest.approx(once, rel=0.01)
