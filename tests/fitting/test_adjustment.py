"""Lost outcomes and missing proxies."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import expit

import proxiv_core as px
from benchmarks import crossed, trials, worlds
from proxiv_core.study import build_study, summary
from tests.samples import QUICK, codes, run, sample

ADJUST = replace(QUICK, missing="adjust")


@pytest.mark.parametrize("world", [trials.lost_outcomes, trials.missing_proxy])
def test_adjusting_recovers_the_estimates_from_the_complete_data(world):
    table, roles, _ = world(16_000, 0)
    methods = ["piv", "wald", "naive_aipw", "linear_mte"]
    whole = px.analyze(trials.complete(16_000, 0)[0], roles, QUICK, methods).estimates
    dropped, adjusted = (px.analyze(table, roles, settings, methods) for settings in (QUICK, ADJUST))
    assert "selective_loss" in {doubt.code for doubt in dropped.answer.doubts}
    assert "missing_adjusted" in codes(adjusted) and not adjusted.answer.doubts
    assert adjusted.n_used == 16_000 > dropped.n_used
    errors = [
        (each.estimates["estimate"] - whole["estimate"]).abs() / whole["std_error"] for each in (dropped, adjusted)
    ]
    assert errors[1].max() < 1.5 < errors[0].max()
    assert (adjusted.estimates["std_error"] > whole["std_error"]).all()


def test_a_mean_that_is_known_for_everyone_keeps_its_whole_sample_variance():
    table, roles, _ = trials.missing_proxy(2000, 0)
    study = px.analyze(table, roles, ADJUST, ["wald"]).study
    covariate = study.covariates[0].values
    assert study.mean(covariate) == pytest.approx(table["x"].mean(), abs=1e-4)
    assert study.covariance_of_mean(covariate - study.mean(covariate)) == pytest.approx(
        table["x"].var() / 2000, rel=0.01
    )


@pytest.mark.parametrize("settings", [QUICK, ADJUST])
def test_in_the_bounds_a_lost_outcome_may_be_anything(settings):
    table, roles, _ = trials.complete(4000, 0)
    y = (table["y"] > 1).astype(float).where((table["y"] < 3) | ~table["r"])
    treated, control = (y[table["r"] == arm].where(table["a"] == arm) for arm in (True, False))
    expected = [treated.fillna(worst).mean() - control.fillna(1 - worst).mean() for worst in (0, 1)]
    bounds = px.analyze(table.assign(y=y), replace(roles, covariates=[]), settings, ["wald"]).bounds
    assert (bounds.low, bounds.high) == pytest.approx(expected, abs=2e-3)


def test_the_loss_is_shown_by_arm_and_warned_of_only_if_selective():
    table, roles, _ = trials.lost_outcomes(2000, 0)
    study = build_study(table, roles)
    assert summary.loss_by_arm(study).loc["y", "Assigned"].startswith(f"{table['y'][table['r']].isna().sum()} of")
    differences = summary.how_the_lost_differ(study).set_index("Trait")
    assert differences.loc["w", "Mean where missing"] == pytest.approx(table["w"][table["y"].isna()].mean())
    [warning] = [warning for warning in study.warnings if warning.code == "selective_loss"]
    assert "--missing adjust" in warning.worded_for("command") and "Settings(" not in warning.worded_for("app")
    assert sum("selective_loss" in codes(build_study(*trials.lost_at_random(1000, s)[:2])) for s in range(40)) <= 2


def test_the_warning_says_how_the_lost_differ_unless_it_is_by_arm():
    table, roles, _ = trials.complete(2000, 0)
    by_arm, by_covariate = (
        next(
            w.message
            for w in build_study(table.assign(y=table["y"].mask(lost)), roles).warnings
            if w.code == "selective_loss"
        )
        for lost in (table["r"] & (table.index % 2 == 0), (table["x"] > 0) & (table.index % 2 == 0))
    )
    assert "0% of the others, and not by chance (p < 0.001)" in by_arm
    assert "not by chance: 'x' averages 0." in by_covariate


@pytest.mark.parametrize(
    ("never", "words"),
    [
        (lambda table: table["site"] == "north", "'site' is north"),
        (lambda table: table["x"] < -1, "'x' is below -0.99"),
        (lambda table: table["age"].isna(), "with no 'age'"),
    ],
)
def test_a_kind_that_was_never_recorded_stays_out_and_is_named(never, words):
    table, roles, _ = trials.complete(2000, 0)
    rng = np.random.default_rng(1)
    table = table.assign(site=rng.choice(["north", "south", "east"], 2000), age=rng.normal(40, 9, 2000))
    table.loc[::9, "age"] = np.nan
    table["z"] = table["z"].mask(never(table) | (rng.random(2000) < 0.1) & (table["x"] > -0.9))
    result = px.analyze(table, replace(roles, covariates=["x", "site", "age"]), ADJUST, ["wald"])
    assert result.n_used == (~never(table)).sum() and words in result.answer.sentence


def test_people_who_are_hardly_ever_recorded_put_the_answer_in_doubt():
    table, roles, _ = trials.complete(2000, 0)
    result = px.analyze(table.assign(y=table["y"].mask(table["r"] & ~table["a"])), roles, ADJUST, ["wald"])
    assert "rarely_recorded" in {doubt.code for doubt in result.answer.doubts}


def test_pairs_survive_the_loss_of_one_member_if_adjusted():
    table, roles, truth = trials.pairs(2000, 0)
    gaps = np.random.default_rng(1).random((3, 2000)) < 0.07
    table = table.assign(y=table["y"].mask(gaps[0]), w=table["w"].mask(gaps[1]), a=(1.0 * table["a"]).mask(gaps[2]))
    dropped = build_study(table, roles)
    [note] = [warning.message for warning in dropped.warnings if warning.code == "one_arm_strata"]
    whole_pairs = 2 * (table.dropna().groupby("block").size() == 2).sum()
    assert 'missing="adjust"' in note and (dropped.n, dropped.attrition.cohort.n) == (whole_pairs, 2000)
    result = px.analyze(table, roles, ADJUST)
    assert result.n_used == 2000 and truth in result.answer.set and result.estimates["estimate"].notna().all()
    assert "ICSW" in result.notes["icsw"]


def test_complete_data_need_no_adjustment():
    table, roles, _ = trials.complete(600, 0)
    assert px.analyze(table, roles, ADJUST).estimates.equals(px.analyze(table, roles, QUICK).estimates)


@pytest.mark.parametrize("column", ["y", "z"])
def test_loss_that_follows_the_strata_is_seen_and_adjusted_for(column):
    table, roles, _ = trials.complete(8000, 0)
    rng = np.random.default_rng(1)
    site = rng.integers(4, size=8000)
    table, roles = (
        table.assign(site=site, y=table["y"] + table["a"] * site),
        replace(roles, propensity=None, strata="site"),
    )
    lossy = table.assign(**{column: table[column].mask(rng.random(8000) < 0.2 * site)})
    whole, dropped, adjusted = (
        px.analyze(data, roles, settings, ["wald"])
        for data, settings in ((table, QUICK), (lossy, QUICK), (lossy, ADJUST))
    )
    assert "selective_loss" in codes(dropped) and dropped.late.estimate < whole.late.estimate - 0.25
    assert adjusted.late.estimate == pytest.approx(whole.late.estimate, abs=0.12)


def test_lost_clusters_are_dropout_and_not_a_kind_of_people():
    table, roles, _ = worlds.clustered(2000, 0)
    lost = table["village"].isin(table.loc[table["r"], "village"].unique()[:18])
    table = table.assign(y=table["y"].mask(lost), size=table["village"] * 7 % 101)
    study = build_study(table, replace(roles, covariates=["size"]))
    assert not study.left_out and study.attrition.cohort.n == 2000 and "selective_loss" in codes(study)


def test_pairs_that_are_wholly_lost_still_count_in_the_bounds():
    table, roles, _ = trials.pairs(1000, 0)
    table = table.assign(a=table["r"], y=(table["y"] > 0).where(table["block"] % 5 > 1).astype(float))
    bounds = px.analyze(table, roles, QUICK, ["wald"]).bounds
    assert bounds.high - bounds.low == pytest.approx(2 * 0.4, abs=0.01)


@pytest.mark.parametrize("blanked", [["y"], ["y", "w"], ["z"]])
def test_a_stray_gap_does_not_take_a_column_out_of_the_adjustment(blanked):
    table, roles, _ = trials.complete(4000, 0)
    table["w"] = table["w"].mask((table["y"] + table["z"] > 1.5) & (np.random.default_rng(1).random(4000) < 0.7))
    before = px.analyze(table, roles, ADJUST, ["wald"]).late
    table.loc[table["w"].first_valid_index(), blanked] = np.nan
    after = px.analyze(table, roles, ADJUST, ["wald"]).late
    assert after.estimate == pytest.approx(before.estimate, abs=0.5 * before.std_error)


def weighted_pairs():
    table, roles, _ = trials.pairs(4000, 0)
    table["weight"] = np.random.default_rng(1).choice([1, 5], 4000)
    table = table.assign(a=table["r"], y=table["x"] + 2 * table["r"] * (table["weight"] == 5))
    return table, replace(roles, weights="weight", treatment_proxies=(), outcome_proxies=()), 2 * 5 / 6


def test_pairs_do_not_cancel_sampling_weights():
    table, roles, truth = weighted_pairs()
    assert px.analyze(table, roles, QUICK, ["wald"]).late.estimate == pytest.approx(truth, abs=0.05)


def test_loss_that_follows_the_sampling_weights_is_seen_and_adjusted_for():
    table, roles, truth = weighted_pairs()
    table["y"] = table["y"].mask((table["weight"] == 5) & (np.random.default_rng(2).random(4000) < 0.7))
    roles = replace(roles, strata=(), propensity=0.5)
    assert "selective_loss" in codes(build_study(table, roles))
    assert px.analyze(table, roles, ADJUST, ["wald"]).late.estimate == pytest.approx(truth, abs=0.06)


def test_losing_the_refusers_does_not_make_everyone_a_complier():
    table = sample(2000, one_sided=True)
    result = run(table.assign(outcome=table["outcome"].mask(table["treated"] < table["assigned"])), ["wald"])
    assert result.study.noncompliance == "one-sided" and "Everyone complied" not in result.answer.sentence
    assert "propensity_mismatch" not in codes(result) and "selective_loss" in codes(result)


def test_a_missing_code_in_a_dropped_row_does_not_stretch_the_bounds():
    table, roles, _ = trials.complete(1000, 0)
    table["y"] = 1.0 * (table["y"] > 1)
    table.loc[:9, ["y", "w"]] = -99, np.nan
    result = px.analyze(table, roles, QUICK, ["wald"])
    assert result.bounds.low >= -1 and "loss_unchecked" in codes(result)


def test_each_pattern_of_missing_proxies_is_modelled_on_what_it_records():
    """z is missing by the recorded w, and w by the recorded z: no column is always there to explain either."""
    whole, roles, _ = trials.complete(20_000, 0)
    draw = np.random.default_rng(1).random(20_000)
    lacks_z, lacks_w = draw < 0.45 * expit(2.5 * whole["w"]), draw > 1 - 0.3 * expit(2 * whole["z"])
    table = whole.assign(z=whole["z"].mask(lacks_z), w=whole["w"].mask(lacks_w))
    result, complete = (px.analyze(each, roles, ADJUST, ["piv"]) for each in (table, whole))
    for proxy in (*result.study.treatment_proxies, *result.study.outcome_proxies):
        assert proxy.values.mean() < -0.2
        assert result.study.mean(proxy.values) == pytest.approx(whole[proxy.name].mean(), abs=0.02)
    found, expected = (each.estimates.loc["piv"] for each in (result, complete))
    assert found["estimate"] == pytest.approx(expected["estimate"], abs=2 * found["std_error"])


def test_many_proxies_with_scattered_missing_values_are_adjusted_whatever_their_scale():
    table, roles, truth = trials.complete(2000, 0)
    rng = np.random.default_rng(1)
    for name in ("z1", "z2", "z3", "w1", "w2", "w3"):
        table[name] = (table[name[0]] + rng.standard_normal(2000)).mask(rng.random(2000) < 0.06)
    roles = replace(roles, treatment_proxies=["z1", "z2", "z3"], outcome_proxies=["w1", "w2", "w3"])
    plain, skewed = (
        px.analyze(each, roles, ADJUST, ["piv"]) for each in (table, table.assign(z1=np.exp(3 * table["z1"])))
    )
    assert plain.n_used == 2000 and truth in plain.answer.set and codes(plain) == codes(skewed)
    assert "patterns_pooled" in codes(plain)
    assert skewed.late.estimate == pytest.approx(plain.late.estimate)


def test_standing_in_for_missing_proxies_keeps_the_precision_of_large_blocks():
    table, roles, *_ = crossed.draw(crossed.Cell("large"), 0)
    table["y"] += table["block"] % 5
    lossy = table.assign(z=table["z"].mask(np.random.default_rng(1).random(len(table)) < 0.15))
    whole, adjusted = (px.analyze(each, roles, ADJUST, ["wald"]).late for each in (table, lossy))
    assert adjusted.std_error < 1.1 * whole.std_error
    assert adjusted.estimate == pytest.approx(whole.estimate, abs=whole.std_error)
