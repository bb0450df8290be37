import math
from dataclasses import replace

import numpy as np
import pytest

import proxiv_core as px
from benchmarks import worlds
from proxiv_core.inference.confidence_set import ConfidenceSet
from tests.samples import QUICK, codes, run, sample


@pytest.fixture(scope="module")
def people():
    table = px.World().sample(40_000, 5, reveal=True)
    return table, run(table, ["piv", "wald"])


def failed(result):
    return {check.code for check in result.diagnostics.checks if not check.passed}


@pytest.mark.parametrize(
    ("numerator", "denominator", "pieces", "bounded"), [(3, 5, 1, True), (5, 0.5, 2, False), (0.5, 0.5, 1, False)]
)
def test_a_ratio_set_is_exactly_the_values_that_its_test_accepts(numerator, denominator, pieces, bounded):
    covariance = np.array([[1.0, 0.3], [0.3, 0.8]])
    found = ConfidenceSet.of_ratio(numerator, denominator, covariance, 1.96, shift=2)
    assert (len(found.intervals), found.is_bounded) == (pieces, bounded)
    for t in np.linspace(-30, 30, 601):
        assert (2 + t in found) == (
            (numerator - t * denominator) ** 2 <= 1.96**2 * np.array([1, -t]) @ covariance @ [1, -t]
        )


def test_sets_in_words():
    assert str(ConfidenceSet(((-math.inf, -1.5), (2.0, math.inf)))) == "−1.50 or less, or 2.00 or more"
    assert str(ConfidenceSet(((-math.inf, math.inf),))) == "any value"


def test_a_sound_study_passes_every_check(people):
    table, result = people
    diagnostics = result.diagnostics
    assert failed(result) == set()
    assert 2 in diagnostics.robust_set and 2.4 not in diagnostics.robust_set
    assert 2.399 in diagnostics.late_set and 2 not in diagnostics.late_set
    assert diagnostics.complier_share.estimate == pytest.approx(0.556, abs=0.012)
    assert result.gap.estimate == pytest.approx(-0.399, abs=3 * result.gap.std_error)
    assert result.gap.estimate == np.subtract(*result.estimates["estimate"])
    assert result.gap.p_value < 1e-6
    noncompliers = diagnostics.noncomplier_effect
    assert (
        abs(noncompliers.estimate - table.loc[table["type"] != "complier", "effect"].mean())
        < 3 * noncompliers.std_error
        < 0.25
    )


def test_subgroups_and_the_complier_profile_match_the_hidden_truth(people):
    table, result = people
    groups = result.diagnostics.subgroups("covariate")
    truth = table.sort_values("covariate")["effect"].to_numpy().reshape(4, -1).mean(axis=1)
    assert (np.abs(groups["estimate"] - truth) < 3 * groups["std_error"]).all()
    assert groups["std_error"].max() < 0.1
    profile = result.diagnostics.complier_profile()
    np.testing.assert_allclose(
        profile["compliers"], table.loc[table["type"] == "complier", profile.index].mean(), atol=0.03
    )
    with pytest.raises(px.InputError, match="'age' is not among"):
        result.diagnostics.subgroups("age")


def test_weak_proxies_warn_and_the_robust_set_still_covers():
    results = [
        run(sample(1000, seed, treatment_proxy_strength=0.1, outcome_proxy_strength=0.1), ["piv"]) for seed in range(30)
    ]
    assert sum("weak_proxies" in codes(result) for result in results) >= 28
    assert sum(2 in result.diagnostics.robust_set for result in results) >= 27
    assert sum(result.diagnostics.robust_set.is_bounded for result in results) <= 6
    assert results[0].diagnostics.assumptions().loc["Informative proxies", "status"] == "In doubt"


def test_one_useless_pair_among_several_does_no_harm_and_can_be_picked():
    noise = np.random.default_rng(0).standard_normal((2, 4000))
    table = sample(4000).assign(z2=noise[0], w2=noise[1])
    result = run(table, ["piv"], treatment_proxies=["proxy_z", "z2"], outcome_proxies=["proxy_w", "w2"])
    assert result.answer.kind == "estimate"
    assert result.diagnostics.robust_set.is_bounded
    assert not result.diagnostics.proxy_pair("z2", "w2").robust_set.is_bounded
    table, roles, _ = worlds.two_traits(4000, 0)
    assert px.analyze(table, roles, QUICK, ["piv"]).diagnostics.proxy_f > 10


def test_the_sensitivity_curve_meets_the_truth_at_the_true_share():
    table = sample(60_000, trait_effect=2.0, trait_compliance=1.0, shared_noise=0.5)
    curve = run(table, ["piv"]).diagnostics.proxy_pair().sensitivity([0, 0.5])
    assert curve.loc[0, "ci_low"] > 2.1
    assert curve.loc[0.5, "estimate"] == pytest.approx(2, abs=0.08)


def test_the_tipping_share_is_where_the_set_first_reaches_zero():
    pair = run(sample(4000, average_effect=0.6), ["piv"]).diagnostics.proxy_pair()
    before, after = pair.sensitivity([pair.tipping_share - 1e-4, pair.tipping_share + 1e-4])["ci_low"]
    assert before > 0 > after


def test_a_weak_instrument_warns_once():
    result = run(sample(400, 4, complier_share=0.06), ["wald"])
    assert [warning.code for warning in result.warnings].count("weak_instrument") == 1
    assert not result.diagnostics.late_set.is_bounded


def test_flattened_bridges_fail_their_held_out_checks():
    flat = px.BridgeSettings(penalty=1e6)
    for side in ("outcome", "compliance"):
        result = run(sample(5000), ["piv"], replace(QUICK, **{f"{side}_bridge": flat}))
        assert failed(result) == {f"{side}_bridge_misfit", "bridges_disagree"}


def test_thin_overlap_and_a_dominant_row_are_named():
    table = sample(1000)
    table.loc[:99, ["propensity", "assigned", "treated"]] = 0.02, 0, 0
    # The least likely complier has the largest weight, so a slip there counts most.
    slip = table.loc[100:, "proxy_z"].idxmin()
    table.loc[slip, "outcome"] += 150
    result = run(table, ["piv"])
    assert {"poor_overlap", "dominant_rows"} <= codes(result)
    assert result.diagnostics.influential_rows.index[0] == slip


def test_diagnostics_honour_clusters():
    table = sample(2000)
    copies = table.loc[table.index.repeat(4)].reset_index(names="person")
    once, clustered, naive = (
        run(data, ["piv"], cluster=cluster).diagnostics
        for data, cluster in ((table, None), (copies, "person"), (copies, None))
    )
    for name in ("proxy_f", "instrument_f"):
        assert getattr(clustered, name) == pytest.approx(getattr(once, name), rel=0.25)
        assert getattr(naive, name) > 3 * getattr(clustered, name)


def test_a_proxy_that_the_instrument_moves_is_flagged():
    table = sample(2000)
    assert "unbalanced_proxies" in codes(run(table.assign(proxy_w=table["proxy_w"] + 0.5 * table["treated"]), ["piv"]))
