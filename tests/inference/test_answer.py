"""What may be claimed, with strong proxies, weak ones and none."""

import io
import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq
from scipy.stats import norm

import proxiv_core as px
from benchmarks import worlds
from proxiv_core.reporting.figures import result_figures
from proxiv_core.reporting.files import exports
from proxiv_core.reporting.text import methods_paragraph
from tests.samples import FIGURES, QUICK, codes, run, sample

NO_PROXIES = {"treatment_proxies": (), "outcome_proxies": ()}
BARE = px.Roles(outcome="y", treatment="a", instrument="r")


def from_counts(counts):
    """`counts` maps (r, a) to the number of rows, and of those with y = 1."""
    cells = [pd.DataFrame({"r": r, "a": a, "y": np.arange(n) < ones}) for (r, a), (n, ones) in counts.items()]
    return pd.concat(cells, ignore_index=True).astype(int)


def with_strength(strength, n=2000, seed=1):
    return run(sample(n, seed, treatment_proxy_strength=strength, outcome_proxy_strength=strength), ["piv"])


def test_the_vitamin_a_bounds_match_bpbounds():
    """Counts from Sommer and Zeger (1991)."""
    table = from_counts({(0, 0): (11_588, 11_514), (1, 0): (2_419, 2_385), (1, 1): (9_677, 9_665)})
    result = px.analyze(table, BARE, QUICK, ["wald", "linear_mte"])
    bounds = result.bounds
    assert (bounds.low, bounds.high) == pytest.approx((-0.1946, 0.0054), abs=5e-5)
    assert result.answer.set.intervals == ((bounds.ci_low, bounds.ci_high),)
    assert (result.answer.kind, result.answer.estimate, result.gap) == ("bounds", None, None)
    assert "percentage points" in result.answer.sentence and result.answer.sentence.startswith(
        "The local average treatment effect (LATE)"
    )
    assert "always-takers" in result.notes["linear_mte"] and np.isnan(result.estimates.loc["linear_mte", "estimate"])

    control, assigned = 11_514 / 11_588, (2_385 + 9_665) / 12_096
    assert result.control_mean.estimate == pytest.approx(control, abs=1e-6)
    assert result.intention_to_treat.estimate == pytest.approx(assigned - control, abs=1e-6)
    assert result.break_even.estimate == pytest.approx((control - assigned) / (2_419 / 12_096), abs=1e-5)

    ends = np.array([9_665 / 12_096, (9_665 + 2_419) / 12_096])
    errors = np.sqrt(ends * (1 - ends) / 12_096 + control * (1 - control) / 11_588)
    critical = brentq(lambda c: norm.cdf(c + np.ptp(ends) / errors.max()) - norm.cdf(-c) - 0.95, 1, 3)
    assert (bounds.ci_low, bounds.ci_high) == pytest.approx(ends - control + critical * errors * [-1, 1], abs=2e-5)


def test_linear_selection_matches_ivmte_and_a_bootstrap():
    """Counts from Angrist and Evans (1998)."""
    counts = {(0, 0): (72_048, 41_843), (0, 1): (31_194, 13_651), (1, 0): (67_663, 39_499), (1, 1): (38_228, 16_890)}
    found = px.analyze(from_counts(counts), BARE, QUICK, ["wald", "linear_mte"]).estimates
    assert tuple(found["estimate"]) == pytest.approx((-0.084842, -0.077910), abs=2e-5)

    cells = np.array([[n - ones, ones] for n, ones in counts.values()]).ravel()
    draws = np.random.default_rng(0).multinomial(cells.sum(), cells / cells.sum(), 4000).T.reshape(2, 2, 2, -1)
    sizes = draws.sum(axis=2)
    means, (p0, p1) = draws[:, :, 1] / sizes, sizes[:, 1] / sizes.sum(axis=1)
    late = np.subtract(*(draws[:, :, 1].sum(axis=1) / sizes.sum(axis=1))[::-1]) / (p1 - p0)
    untreated, treated = 2 * (means[1] - means[0]) / (p1 - p0)
    ate = late + (treated - untreated) * (1 - p0 - p1) / 2
    assert found.loc["linear_mte", "std_error"] == pytest.approx(ate.std(), rel=0.05)


def test_what_needs_no_proxies_honours_a_propensity_that_varies_and_weights():
    people = px.World(propensity_slope=1.5).sample(40_000, 2, reveal=True)
    chance = np.where(people["trait"] > 0, 0.9, 0.3)
    table = people.assign(weight=1 / chance)[np.random.default_rng(0).random(40_000) < chance]
    result = run(table, ["wald"], propensity=None, weights="weight", **NO_PROXIES)
    is_complier = people["type"] == "complier"
    unassigned = people["outcome"] - people["effect"] * is_complier * people["assigned"]
    assert result.control_mean.estimate == pytest.approx(unassigned.mean(), abs=0.05)
    assert result.intention_to_treat.estimate == pytest.approx((people["effect"] * is_complier).mean(), abs=0.08)
    assert result.bounds.low < 2 < result.bounds.high and result.bounds.is_observed_range
    profile, shares = result.diagnostics.complier_profile().loc["covariate"], result.diagnostics.type_shares
    for kind, group in people.groupby("type"):
        column = kind.replace("-", "_") + "s"
        assert profile[column] == pytest.approx(group["covariate"].mean(), abs=0.07)
        assert shares[column] == pytest.approx(len(group) / 40_000, abs=3 * result.diagnostics.complier_share.std_error)


def test_without_proxies_only_what_needs_none_is_offered():
    result = run(sample(), **NO_PROXIES)
    assert list(result.estimates.index) == ["wald", "icsw", "naive_aipw"]
    assert "Proxy separation" not in result.diagnostics.assumptions().index
    for refused in (lambda: run(sample(), ["piv"], **NO_PROXIES), result.diagnostics.proxy_pair):
        with pytest.raises(px.InputError, match="proxies") as error:
            refused()
        assert error.value.code == "needs_proxies"


def test_an_estimate_takes_in_the_robust_set_and_carries_its_condition():
    result = with_strength(0.8)
    answer, piv = result.answer, result.estimates.loc["piv"]
    [(low, high)] = result.diagnostics.robust_set.intervals
    assert (answer.kind, answer.estimate) == ("estimate", piv["estimate"]) and not answer.doubts
    assert answer.set.intervals == ((min(piv["ci_low"], low), max(piv["ci_high"], high)),)
    assert answer.sentence.startswith("The average treatment effect (ATE)") and ", if the proxies" in answer.everyone


def test_the_answer_is_the_narrower_set_and_never_their_intersection():
    results = [with_strength(strength, seed=seed) for strength in (0.0, 0.3, 0.42) for seed in range(4)]
    assert {result.answer.kind for result in results} == {"bounds", "set", "estimate"}
    for result in results:
        answer, robust, bounds = result.answer, result.diagnostics.robust_set, result.bounds
        assert (answer.estimate is None) == (result.diagnostics.proxy_f < 10)
        assert answer.set.width <= bounds.ci_high - bounds.ci_low
        if answer.kind == "set":
            assert answer.set == robust and "linear bridge" in answer.everyone
        elif answer.kind == "bounds":
            assert answer.set.intervals == ((bounds.ci_low, bounds.ci_high),)
        assert result.estimates["narrower_than_answer"]["piv"]


def test_an_increasing_transform_of_the_proxies_changes_nothing():
    table = sample(1200, 2, treatment_proxy_strength=0.8, outcome_proxy_strength=0.8)
    as_money = table.assign(proxy_z=np.exp(2 * table["proxy_z"]), proxy_w=1000 * np.exp(3 * table["proxy_w"]))
    plain, skewed = run(table, propensity=None), run(as_money, propensity=None)
    np.testing.assert_allclose(skewed.estimates[FIGURES], plain.estimates[FIGURES], rtol=1e-6)
    np.testing.assert_allclose(skewed.answer.set.intervals, plain.answer.set.intervals, rtol=1e-6)
    assert skewed.diagnostics.proxy_f == pytest.approx(plain.diagnostics.proxy_f)


def test_a_set_that_barely_meets_the_bounds_is_a_conflict_and_not_a_precise_range():
    reasons = []
    for seed in range(12):
        table, roles, _ = worlds.direct_effect_on_decliners(2400, seed)
        result = px.analyze(table, roles, QUICK, ["piv"])
        assert result.answer.kind == "bounds" and -0.1 in result.answer.set
        if result.verdict.reason == "conflict":
            assert "conflict" in result.answer.sentence
            assert {each.code: each.severity for each in result.warnings}["outside_bounds"] == "serious"
        reasons.append(result.verdict.reason)
    assert reasons.count("conflict") >= 4


def test_sides_that_no_one_vouches_for_must_hold_in_either_order():
    table, roles, truth = worlds.unlike_sides(8000, 0)
    wrong = replace(roles, treatment_proxies="w", outcome_proxies="z")

    def answer(roles, **changes):
        return px.analyze(table, replace(roles, **changes), QUICK, ["piv"]).answer

    by_hand, suggested = answer(wrong), answer(wrong, suggested_from=["z", "w"])
    assert truth not in by_hand.set and truth in suggested.set and "either order" in suggested.sentence
    assert suggested.estimate == by_hand.estimate
    assert answer(wrong, confirmed={"sides_argued": False}).set == suggested.set
    assert answer(wrong, suggested_from=["z", "w"], confirmed={"sides_argued": True}).set == by_hand.set
    assert answer(roles, suggested_from=["z", "w"], baseline="w").set == answer(roles).set


def test_a_pair_picked_from_many_pays_for_the_search():
    table, candidates = sample(2000, treatment_proxy_strength=0.6, outcome_proxy_strength=0.6), list("abcdefghij")
    argued = {"confirmed": {"sides_argued": True}}
    given = run(table, ["piv"])
    picked = run(table, ["piv"], suggested_from=["proxy_z", "proxy_w", *candidates], **argued)
    best_of_66 = np.random.default_rng(0).standard_normal((20_000, 66)).max(axis=1).mean()
    assert given.diagnostics.proxy_f**0.5 - picked.diagnostics.proxy_f**0.5 == pytest.approx(best_of_66, abs=0.03)
    assert picked.diagnostics.robust_set.width > 1.05 * given.diagnostics.robust_set.width
    assert run(table, ["piv"], suggested_from=["proxy_z", "proxy_w"], **argued).answer.set == given.answer.set


def test_the_answer_says_what_is_unanswered():
    table = sample(2000, treatment_proxy_strength=0.8, outcome_proxy_strength=0.8)
    assert "You have not answered the questions" in run(table, ["piv"]).answer.sentence
    given = dict.fromkeys(["randomised", "proxies_first", "separate_sources"], True)
    sentence = run(table, ["piv"], confirmed=given).answer.sentence
    assert "You have not confirmed that every kind of person could have complied" in sentence
    answer = run(table, ["piv"], confirmed=given | {"anyone_might_comply": True}, trait="drive").answer
    assert answer.unanswered == "" and "“drive”" in answer.everyone


def test_the_answers_p_value_agrees_with_its_widened_interval():
    table, widened = sample(1500, 1), 0
    for shift in np.linspace(1.3, 2.6, 14):
        result = run(table.assign(outcome=table["outcome"] - shift * table["treated"]), ["piv"])
        assert (0 in result.answer.set) == (result.answer.p_value >= 0.05)
        widened += result.proximal.p_value < 0.05 <= result.answer.p_value
    assert widened


def test_a_weak_instrument_leaves_only_the_bounds():
    result = run(sample(400, 4, complier_share=0.06, treatment_proxy_strength=0.9, outcome_proxy_strength=0.9), ["piv"])
    assert result.answer.kind == "bounds" and "too few people" in result.answer.sentence
    assert [rung.key for rung in result.ladder if rung.estimate] == []


@pytest.mark.parametrize("proxies", [{}, NO_PROXIES])
def test_full_compliance_gives_one_interval(proxies):
    table = sample().assign(treated=lambda t: t["assigned"])
    result = run(table, ["wald"], **proxies)
    late = result.late
    assert result.bounds.low == result.bounds.high == late.estimate
    assert result.answer.set.intervals == ((late.ci_low, late.ci_high),)
    assert result.intention_to_treat.std_error == pytest.approx(late.std_error, rel=1e-3)
    assert result.answer.sentence.count("95%") == 1
    assert result.break_even is None and "only a range" not in result.answer.sentence


def test_a_no_stands_beside_the_answer_and_a_yes_passes_nothing():
    table = sample(2000, treatment_proxy_strength=0.8, outcome_proxy_strength=0.8)
    result = run(table, ["piv"], confirmed={"proxies_first": False, "randomised": True})
    assert [doubt.code for doubt in result.answer.doubts] == ["denied_proxies_first"]
    assert "recorded after assignment" in result.answer.sentence
    assumptions = result.diagnostics.assumptions()
    assert assumptions.loc["Proxies come first", "status"].startswith("In doubt")
    assert assumptions.loc[~assumptions["testable"], "status"].str.match("Yours to argue|In doubt").all()


def test_a_result_prints_as_its_answer_table_and_warnings():
    result = run(sample(treatment_proxy_strength=0.0), ["piv", "wald"], outcome_label="<b>Pay</b>", outcome_unit="EUR")
    text, html = " ".join(str(result).split()), result._repr_html_()
    assert text.startswith(result.answer.sentence) and "EUR" in result.answer.sentence
    assert "unsupported" in text.lower() or "not supported" in text.lower()
    assert "weak_proxies" in text
    assert "&lt;b&gt;Pay" in html and "<b>" not in html and "<table" in html


def test_an_exchanged_instrument_and_treatment_are_noticed():
    for world in ({"one_sided": True}, {"trait_compliance": 0.0, "covariate_compliance": -1.0, "complier_share": 0.3}):
        table = sample(6000, propensity_slope=0.0, **world)
        assert "roles_exchanged" not in codes(run(table, ["wald"], propensity=None))
        exchanged = {"instrument": "treated", "treatment": "assigned", "propensity": None}
        result = run(table, ["wald"], **exchanged)
        assert "look exchanged" in result.answer.sentence
        assert "roles_exchanged" in {check.code for check in result.diagnostics.checks if not check.passed}
    assert "roles_exchanged" not in codes(run(table, ["wald"], confirmed={"randomised": True}, **exchanged))


def test_the_seed_barely_moves_the_default_and_a_set_number_of_splits_is_kept():
    table = sample(700, 3, treatment_proxy_strength=0.7, outcome_proxy_strength=0.7)
    results = [run(table, ["piv"], px.Settings(seed=seed)) for seed in range(6)]
    for name, limit in (("proximal", 0.1), ("gap", 0.15)):
        found = [getattr(result, name) for result in results]
        assert np.std([each.estimate for each in found], ddof=1) < limit * found[0].std_error
    assert max(result.n_splits for result in results) > 6
    assert len(run(table, ["piv"], replace(QUICK, repeats=3)).splits) == 3


def test_an_estimate_that_the_bounds_refute_is_not_the_answer():
    """The treatment-side proxy drives the effect, and the other compliance: the wrong way round."""
    rng = np.random.default_rng(0)
    shared, z, w = rng.standard_normal((3, 8000))
    z, w, r = z + 0.45 * shared, w + 0.45 * shared, rng.random(8000) < 0.5
    a = r & (w > -0.8)
    table = pd.DataFrame({"y": 1 * np.where(a, z > 0, z < 0), "a": a, "r": r, "z": z, "w": w})
    result = px.analyze(table, replace(BARE, treatment_proxies="z", outcome_proxies="w"), QUICK, ["piv"])
    assert result.diagnostics.proxy_f > 25 and result.proximal.estimate < result.bounds.ci_low
    assert result.answer.kind == "bounds" and "outside_bounds" in codes(result)
    assert "stays valid" not in exports.as_text(result) and "survives weak" not in exports.as_text(result, True)
    assert "we reject it" in methods_paragraph.write(result).paragraph


def test_an_estimate_beyond_the_bounds_is_always_doubted():
    rng = np.random.default_rng(0)
    trait, z, w = rng.standard_normal((3, 4000))
    r, complies = rng.random(4000) < 0.5, rng.logistic(size=4000) < 1.5 + 2 * trait
    y = rng.logistic(size=4000) < 3 * trait * r * complies
    table, seen = pd.DataFrame({"y": y, "a": r & complies, "r": r, "z": trait + z}), set()
    for leak in np.linspace(0.5, 1.0, 11):
        leaking = table.assign(w=0.3 * trait + w + leak * ~complies)
        result = px.analyze(leaking, replace(BARE, treatment_proxies="z", outcome_proxies="w"), QUICK, ["piv"])
        warned = codes(result) & {"implausible_estimate", "outside_bounds"}
        assert bool(warned) == (result.proximal.estimate > result.bounds.ci_high)
        seen |= warned
    assert len(seen) == 2


def test_where_the_answer_is_widened_no_export_offers_the_narrow_interval_unmarked():
    result = run(sample(1500, 1, average_effect=0.5), ["piv", "wald"])
    assert 0 in result.answer.set and result.estimates["ci_low"]["piv"] > 0
    for text in (repr(result), exports.as_text(result), px.report(result)):
        assert "too narrow here" in " ".join(text.split()) and "strong evidence" not in text
    assert list(pd.read_csv(io.StringIO(exports.as_csv(result)))["too_narrow"]) == [True, False]
    assert json.loads(exports.as_json(result))["gap"]["too_narrow"]
    assert ["too narrow" in line.detail for line in result_figures.estimators_chart(result).panels[0].rows] == [
        True,
        False,
    ]
    assert "narrow" not in exports.as_text(with_strength(0.8))


def test_wrong_kinds_of_argument_are_named():
    result = with_strength(0.8)
    for call in (px.report, result.diagnostics.proxy_pair().sensitivity, lambda given: px.prepare(given, [])):
        with pytest.raises(px.InputError):
            call({"a": result})
