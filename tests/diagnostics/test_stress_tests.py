"""Sensitivity, placebos and the signs of a direct effect, against known truths and against refitting."""

import json
from dataclasses import astuple, replace

import numpy as np
import pandas as pd
import pytest

import proxiv_core as px
from benchmarks.stress_tests import Trial
from proxiv_core.reporting.figures import on_screen, stress_figures
from proxiv_core.reporting.files import exports
from proxiv_core.reporting.text import check_status, stress_tests
from tests.samples import QUICK, codes, run, sample

SIGNS = {"effect_without_uptake", "instrument_inequality"}


def analyse(trial, change=lambda table: table, seed=1, **roles):
    table, given = trial.sample(seed)
    return px.analyze(change(table), replace(given, **roles), replace(QUICK, missing="adjust"), ["wald"])


@pytest.fixture(scope="module")
def sound():
    return analyse(Trial(placebos=5))


@pytest.fixture(scope="module")
def missed():
    return analyse(Trial(missed=0.5))


@pytest.fixture(scope="module")
def weak():
    return run(sample(1000, treatment_proxy_strength=0.0), ["wald"])


def test_no_violation_gives_the_answer_and_a_tiny_one_nearly_does(sound):
    answer = sound.answer
    assert astuple(sound.sensitivity()) == (answer.estimate, answer.std_error, *answer.set.intervals[0], answer.p_value)
    assert astuple(sound.sensitivity(1e-9, 1e-9, 1e-9))[:4] == pytest.approx(astuple(sound.sensitivity())[:4], rel=1e-6)
    assert sound.sensitivity(estimand="LATE") == sound.late


def test_the_true_amounts_give_the_true_effect():
    trial = Trial(n=60_000, missed=0.5, direct=0.3, shared=0.3)
    result, amounts = analyse(trial), np.array([trial.missed_selection, trial.direct, trial.shared])
    found = result.sensitivity(*amounts)
    assert found.estimate == pytest.approx(1, abs=3 * found.std_error) and found.std_error < 0.035
    assert all(result.sensitivity(*amounts * (1 - left_out)).estimate > found.estimate + 0.05 for left_out in np.eye(3))


@pytest.mark.parametrize("design", ["simple", "estimated", "crossed"])
def test_a_direct_effect_agrees_with_taking_it_off_the_outcome(design):
    trial = Trial(n=3000, design=design)
    result, refit = analyse(trial), analyse(trial, lambda table: table.assign(y=table["y"] - 0.4 * table["r"]))
    for estimand, tolerance in (("ATE", 0.3), ("LATE", 0.1)):
        found, expected = result.sensitivity(direct_effect=0.4, estimand=estimand), refit.sensitivity(estimand=estimand)
        assert astuple(found)[:4] == pytest.approx(astuple(expected)[:4], abs=tolerance * expected.std_error)


def test_without_proxies_a_direct_effect_moves_the_late_and_the_bounds():
    trial = Trial(has_proxies=False)
    result, refit = analyse(trial), analyse(trial, lambda table: table.assign(y=table["y"] + 0.5 * table["r"]))
    assert astuple(result.sensitivity(direct_effect=-0.5))[:4] == pytest.approx(astuple(refit.late)[:4])
    bounds = result.sensitivity(direct_effect=0.5, estimand="ATE")
    assert np.isnan(bounds.estimate) and bounds.ci_low == pytest.approx(result.bounds.ci_low - 0.5)
    [threat] = result.diagnostics.threats
    assert threat.breakdown == pytest.approx(result.intention_to_treat.ci_low, rel=0.02)
    with pytest.raises(px.InputError, match="no proxies, so give direct_effect alone"):
        result.sensitivity(missed_selection=0.1)


def test_a_range_gets_no_estimate_under_any_amount(weak):
    assert (weak.sensitivity().ci_low, weak.sensitivity().ci_high) == weak.answer.set.intervals[0]
    found = weak.sensitivity(missed_selection=0.3)
    assert np.isnan(found.estimate) and (found.ci_low, found.ci_high) == (weak.bounds.ci_low, weak.bounds.ci_high)
    assert weak.diagnostics.placebos()["after"].isna().all() and weak.diagnostics.placebos()["before"].notna().all()
    assert "LATE" in stress_tests.nearest_threat(weak) and set(stress_figures.makers(weak)) == {
        "placebos",
        "direct_effect",
    }

    feeble = run(sample(400, 4, complier_share=0.06), ["wald"], treatment_proxies=(), outcome_proxies=())
    assert np.isnan(feeble.sensitivity(direct_effect=0.1).estimate) and feeble.sensitivity().ci_high == np.inf
    assert stress_tests.nearest_threat(feeble) == "" and feeble.diagnostics.placebos().empty


@pytest.mark.parametrize(
    "given",
    [
        {"direct_effect": np.nan},
        {"missed_selection": "1"},
        {"shared_noise": 1},
        {"direct_effect": [0, 1]},
        {"estimand": "ATT"},
    ],
)
def test_a_bad_amount_is_named(sound, given):
    with pytest.raises(px.InputError, match=next(iter(given))):
        sound.sensitivity(**given)


@pytest.mark.parametrize("effect", [1.0, 0.0, -1.0])
def test_the_conclusion_changes_at_each_breakdown_value_and_not_before(effect):
    result = analyse(Trial(), lambda table: table.assign(y=table["y"] + (effect - 1) * table["a"]))

    def holds_zero(threat, share):
        found = result.sensitivity(**{threat.amount: share * threat.breakdown}, estimand=threat.estimand)
        return found.ci_low <= 0 <= found.ci_high

    threats = [threat for threat in result.diagnostics.threats if threat.breakdown is not None]
    assert len(threats) >= 3 and (0 in result.answer.set) == (effect == 0)
    for threat in threats:
        assert (
            holds_zero(threat, 0) == holds_zero(threat, 0.999) == holds_zero(threat, -0.9) != holds_zero(threat, 1.001)
        )


def test_a_placebo_is_the_analysis_of_the_treatment_times_the_column(missed):
    table = Trial(missed=0.5).sample(1)[0]
    standard = (table["earlier"] - table["earlier"].mean()) / table["earlier"].std()
    refit = analyse(Trial(missed=0.5), lambda table: table.assign(y=table["a"] * standard))
    found = missed.diagnostics.placebos().loc["earlier"]
    assert found["before"] == pytest.approx(refit.late.estimate, abs=0.02)
    assert found["after"] == pytest.approx(refit.answer.estimate, abs=0.02)
    assert found["before"] > found["after"] > 4 * found["after_std_error"]
    # The effect is the trait, of which the column holds 0.7.
    assert found["after"] == pytest.approx(0.7 * (missed.answer.estimate - 1), abs=0.1)


def test_a_covariate_left_out_is_a_placebo_of_the_analysis_without_it():
    trial = Trial(missed=0.5)
    left_out = analyse(trial, covariates=["x", "earlier"], placebos=[]).diagnostics.placebos().loc["earlier"]
    named = analyse(trial).diagnostics.placebos().loc["earlier"]
    assert (left_out["source"], named["source"]) == ("covariate", "placebo")
    for stage in ("before", "by_covariates", "after"):
        assert left_out[stage] == pytest.approx(named[stage], abs=named[f"{stage}_std_error"])


@pytest.mark.parametrize(("is_flipped", "level"), [(False, "untreated"), (True, "treated")])
def test_one_sided_noncompliance_makes_an_outcome_a_placebo(is_flipped, level):
    def flipped(table):
        return table.assign(a=~table["a"], r=~table["r"]) if is_flipped else table

    trial = Trial(n=20_000)
    table, found = trial.sample(1)[0], analyse(trial, flipped).diagnostics.placebos().loc["y"]
    # The untreated outcome is the trait and noise, and the compliers' mean trait is the LATE less 1.
    assert found["before"] * table["y"].std() == pytest.approx(trial.late - 1, abs=0.08)
    assert found["level"] == level and abs(found["after"]) < 3 * found["after_std_error"] < 0.1


def test_only_a_named_placebo_that_misses_stands_beside_the_answer(sound, missed):
    assert [doubt.code for doubt in missed.answer.doubts] == [
        "placebo_missed"
    ] and "'earlier'" in missed.answer.sentence
    assert missed.diagnostics.assumptions().loc["The trait is the whole story", "status"] == "In doubt"
    assert stress_tests.nearest(missed).amount == "missed_selection"
    assert not sound.answer.doubts and not sound.diagnostics.placebos()["missed"].any()
    unnamed = analyse(Trial(missed=0.5), placebos=[], baseline="earlier")
    assert unnamed.diagnostics.placebos().loc["earlier", ["source", "missed"]].tolist() == ["baseline", True]
    assert "placebo_missed" not in codes(unnamed)


def test_many_sound_placebos_raise_no_alarm_though_some_intervals_miss():
    noise = pd.DataFrame(np.random.default_rng(0).standard_normal((2000, 80))).add_prefix("noise")
    result = analyse(Trial(n=2000), lambda table: table.join(noise), placebos=list(noise))
    found = result.diagnostics.placebos().loc[list(noise)]
    assert (found["after"] / found["after_std_error"]).std() == pytest.approx(1, abs=0.2)
    assert (found["p_value"] < 0.05).any() and "placebo_missed" not in codes(result)
    assert len(stress_figures.placebo_chart(result).panels[0].rows) == 16


def test_people_who_hardly_ever_comply_raise_no_false_alarm():
    results = [analyse(Trial(remote=0.2, always=0.3, placebos=5), seed=seed) for seed in range(6)]
    assert sum(result.answer.kind == "estimate" for result in results) >= 2
    assert not any(codes(result) & {"placebo_missed", *SIGNS} for result in results)


def test_placebos_and_sensitivity_honour_clusters_weights_and_units():
    trial = Trial(n=1500, missed=0.5, placebos=5)

    def figures(result):
        found = result.diagnostics.placebos().loc[["earlier", "gappy", "x"], ["after", "after_std_error"]]
        return np.array([*found.to_numpy(), astuple(result.sensitivity(0.5, 0.3, 0.2))[:2]])

    def copied(table):
        return table.loc[table.index.repeat(counts)].reset_index(names="person")

    counts = 1 + 2 * (trial.sample(1)[0]["earlier"] > 0)
    weighted = figures(analyse(trial, lambda table: table.assign(count=counts), weights="count"))
    clustered = figures(analyse(trial, copied, cluster="person"))
    assert (np.abs(clustered[:, 0] - weighted[:, 0]) < weighted[:, 1] / 2).all()
    np.testing.assert_allclose(clustered[:, 1], weighted[:, 1], rtol=0.15)
    rescaled = analyse(
        trial, lambda table: table.assign(count=counts, earlier=7e5 + 1e4 * table["earlier"]), weights="count"
    )
    np.testing.assert_allclose(figures(rescaled), weighted, rtol=1e-6)


def test_an_effect_where_hardly_anyone_complies_is_a_sign_of_a_direct_effect():
    result = analyse(Trial(direct=1.0, remote=0.2, has_proxies=False))
    [warning] = [each for each in result.answer.doubts if each.code == "effect_without_uptake"]
    assert "Among people whose 'remote' is '1'" in warning.message
    assert result.diagnostics.assumptions().loc["Exclusion", "status"] == "In doubt"
    assert "of which the data show a sign" in stress_tests.nearest_threat(result)


def test_a_negative_share_of_compliers_is_found_in_a_table_of_counts():
    def study(events_if_untreated, lost=0):
        # By (assigned, treated, outcome). Of 1,000 controls, 100 have the event.
        counts = {(0, 0, 0): 900, (0, 0, 1): 100, (1, 1, 0): 250, (1, 1, 1): 50}
        counts |= {(1, 0, 1): events_if_untreated, (1, 0, 0): 700 - events_if_untreated}
        table = pd.DataFrame(np.repeat(list(counts), list(counts.values()), axis=0), columns=["r", "a", "y"])
        table["y"] = table["y"].mask((table.index >= 900) & (table.index < 900 + lost))
        return px.analyze(table, px.Roles(outcome="y", treatment="a", instrument="r", propensity=0.5), QUICK, ["wald"])

    [warning] = [each for each in study(200).warnings if each.code == "instrument_inequality"]
    assert "untreated and whose 'y' is 1 are commoner when assigned, by 10.0 percentage points" in warning.message
    assert not SIGNS & codes(study(110)) and not SIGNS & codes(study(100, lost=90))


def test_every_surface_carries_the_stress_tests_and_keeps_labels_as_text():
    name = "<b>=1+1 $x$"
    result = analyse(Trial(missed=0.5), lambda table: table.rename(columns={"earlier": name}), placebos=[name])
    sections = stress_tests.sections(result)
    charts = {key: make() for key, make in stress_figures.makers(result).items()}
    assert [section.key for section in sections] == ["missed_selection", "placebos", "direct_effect", "shared_noise"]
    assert set(charts) == {section.key for section in sections}
    assert "&lt;b&gt;=1+1" in on_screen.draw(charts["placebos"]).layout.yaxis.ticktext[0]
    curve, breakdown = charts["direct_effect"], stress_tests.threat_of(result, "direct_effect").breakdown
    assert np.interp(breakdown, curve.x, curve.low) == pytest.approx(0, abs=1e-3)

    text = " ".join(exports.as_text(result, diagnostics=True).split())
    assert all(section.text in text for section in sections) and stress_tests.nearest_threat(result) in text
    content = json.loads(exports.as_json(result))["stress_tests"]
    assert content["nearest_threat"] == "missed_selection" and content["placebos"][0]["column"] == name


def test_no_summary_is_a_clean_bill_of_health(sound, weak):
    assert all(check.passed for check in sound.diagnostics.checks)
    assert check_status.limit(sound).startswith("No check can show that the proxies capture")
    assert "No check can show" in check_status.limit(weak)


def test_a_constant_assignment_probability_has_no_range(sound):
    [overlap] = [check for check in sound.diagnostics.checks if check.code == "poor_overlap"]
    assert overlap.verdict == "The known assignment probability is 0.500 for everyone."
