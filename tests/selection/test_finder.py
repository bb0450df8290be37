from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import proxiv_core as px
from proxiv_core.selection import adopted, doubts_about, strength_of
from proxiv_core.study import build_study
from tests.candidates import ROLES, SHARING, SOUND, with_candidates
from tests.samples import QUICK

PAIR = SOUND[:2]


@pytest.fixture(scope="module")
def table():
    return with_candidates()


def pairs(found):
    return [set(pair) for pair in zip(found["treatment_proxy"], found["outcome_proxy"], strict=True)]


def rejection(found, *names):
    [record] = [r for r in found.attrs["rejected"] if {r["treatment_proxy"], r["outcome_proxy"]} == set(names)]
    return record


def sides(roles):
    return set(roles.treatment_proxies), set(roles.outcome_proxies)


def are_apart(roles, names):
    return all(side & set(names) for side in sides(roles))


def analysed_f(table, roles):
    return px.analyze(table, roles, QUICK, ["wald"]).diagnostics.proxy_f


def test_the_best_measures_come_first_and_the_better_one_takes_the_treatment_side(table):
    found = px.suggest_proxies(table, ROLES, ["useless_0", *SOUND[::-1], "useless_1"])
    assert tuple(found.iloc[0, :2]) == ("sound_0", "sound_1")
    assert len(found) == 6 and set().union(*pairs(found)) == set(SOUND)
    assert "too weak" in rejection(found, "useless_0", "useless_1")["reason"]
    assert {name for side in found.attrs["group"].values() for name in side} == set(SOUND)
    assert list(found.attrs["left_out"]) == ["useless_0", "useless_1"]


def test_many_poor_measures_are_strong_together_where_no_pair_is(table):
    noise = np.random.default_rng(0).standard_normal((12, len(table)))
    poor = {f"poor_{j}": 0.33 * table["trait"] + line for j, line in enumerate(noise)}
    table, candidates = table.assign(**poor), [*poor, "useless_0", "useless_1"]
    roles = px.suggest_roles(table, ROLES, candidates)
    assert set.union(*sides(roles)) == set(poor) and min(map(len, sides(roles))) >= 5
    assert roles.suggested_from == tuple(candidates)
    found = px.suggest_proxies(table, ROLES, candidates)
    assert found.empty and found.attrs["recommended"]["proxy_f"] == pytest.approx(analysed_f(table, roles), rel=0.05)


@pytest.mark.parametrize("baseline", SOUND)
def test_the_baseline_is_never_on_the_treatment_side(table, baseline):
    roles = replace(ROLES, baseline=baseline)
    assert baseline in px.suggest_roles(table, roles, SOUND).outcome_proxies
    assert baseline not in set(px.suggest_proxies(table, roles, SOUND)["treatment_proxy"])


def test_adopting_moves_columns_out_of_other_roles_and_drops_an_argument_for_other_sides(table):
    said = {"randomised": True, "sides_argued": True}
    given = replace(ROLES, covariates=["covariate", "sound_1"], placebos=["sound_0", "useless_0"], confirmed=said)
    roles = px.suggest_roles(table, given, PAIR)
    assert (roles.covariates, roles.placebos, roles.confirmed) == (("covariate",), ("useless_0",), {"randomised": True})
    # With other candidates on offer, a covariate stays one.
    assert set.union(*sides(px.suggest_roles(table, given, SOUND))) == set(SOUND) - {"sound_1"}
    assert px.suggest_roles(table, roles, ["useless_0", "useless_1"]) == replace(
        ROLES, placebos=["useless_0"], confirmed={"randomised": True}
    )


def test_an_increasing_transform_of_a_candidate_changes_nothing(table):
    skewed = table.assign(**{name: np.exp(2 * table[name]) for name in SOUND[::2]}, item_a=table["item_a"] ** 3)
    expected, found = (px.suggest_proxies(each, ROLES, SOUND + SHARING) for each in (table, skewed))
    pd.testing.assert_frame_equal(found, expected)
    assert found.attrs["recommended"].pop("proxy_f") == pytest.approx(expected.attrs["recommended"].pop("proxy_f"))
    assert found.attrs["recommended"] == expected.attrs["recommended"]


def test_dummies_of_one_variable_are_never_a_pair(table):
    band = pd.qcut(table["sound_2"], 3, labels=False)
    table = table.assign(low=band == 0, high=band == 2)
    found = px.suggest_proxies(table, ROLES, ["low", "high"])
    assert found.empty and "by construction" in found.attrs["verdict"] and not found.attrs["recommended"]
    by_hand = px.analyze(table, adopted(ROLES, ["low"], ["high"], ()), QUICK, ["wald"])
    assert ("proxies_by_construction", "serious") in [(each.code, each.severity) for each in by_hand.warnings]
    roles = px.suggest_roles(table, ROLES, ["low", "high", *PAIR])
    assert {"low", "high"} <= set.union(*sides(roles)) and not are_apart(roles, ["low", "high"])


def test_columns_that_are_missing_for_the_same_people_stay_on_one_side(table):
    answered = table.index % 20 > 0
    for survey in (["sound_2", "sound_3"], ["sound_1", "sound_3"]):
        roles = px.suggest_roles(table.assign(**{name: table[name].where(answered) for name in survey}), ROLES, SOUND)
        assert set.union(*sides(roles)) == set(SOUND) and not are_apart(roles, survey)


def test_a_measure_with_many_missing_values_is_left_out(table):
    found = px.suggest_proxies(table.assign(sound_3=table["sound_3"].where(table.index % 3 > 0)), ROLES, SOUND)
    assert "missing in too many" in found.attrs["left_out"]["sound_3"]


def test_counts_give_the_suggestion_of_the_rows_that_they_stand_for(table):
    rows = table.iloc[:1200].assign(people=lambda t: 1 + t.index % 2)
    counted = px.suggest_roles(rows, replace(ROLES, weights="people", weights_are_counts=True), SOUND)
    assert sides(counted) == sides(px.suggest_roles(rows.loc[rows.index.repeat(rows["people"])], ROLES, SOUND))


def test_sides_follow_the_better_measure_unless_compliance_clearly_says_otherwise(table):
    found = px.suggest_proxies(table, ROLES, SOUND)
    assert (found["treatment_proxy"] < found["outcome_proxy"]).all()
    eager = table.assign(sound_3=table["sound_3"] + 1.5 * (table["type"] == "complier"))
    found = px.suggest_proxies(eager, ROLES, SOUND)
    assert "sound_3" in set(found["treatment_proxy"]) - set(found["outcome_proxy"])


def test_the_strongest_pair_is_refused_when_it_shares_noise(table):
    found = px.suggest_proxies(table, ROLES, SOUND + SHARING)
    noisy = rejection(found, *SHARING)
    assert noisy["proxy_f"] > found["proxy_f"].max() and noisy["reason"] == "they seem to share noise"
    assert noisy["unexplained_share"] == pytest.approx(0.62**2 / (0.62**2 + 0.6**2), abs=0.07)
    assert set(PAIR) in pairs(found)
    roles = px.suggest_roles(table, ROLES, SOUND + SHARING)
    assert set.union(*sides(roles)) == {*SOUND, *SHARING} and not are_apart(roles, SHARING)


def test_items_of_one_questionnaire_do_not_vouch_for_each_other(table):
    rng = np.random.default_rng(0)
    mood = rng.standard_normal(len(table))
    items = {f"q{j}": 0.6 * table["trait"] + 0.6 * mood + rng.normal(0, 0.5, len(table)) for j in range(9)}
    [best, *_] = pairs(px.suggest_proxies(table.assign(**items), ROLES, [*items, *SOUND[2:]]))
    assert len(best & set(items)) == 1
    assert set(items) in sides(px.suggest_roles(table.assign(**items), ROLES, [*items, *SOUND[2:]]))


def test_a_second_trait_is_named_and_joins_the_group():
    table = with_candidates(6000)
    first, second = np.random.default_rng(0).standard_normal((2, len(table)))
    table = table.assign(early=table["covariate"] + first, late=table["covariate"] + second)
    found = px.suggest_proxies(table, replace(ROLES, covariates=()), [*PAIR, "early", "late"])
    assert "second trait" in found.attrs["verdict"]
    assert all(len(side) == 2 and len(set(side) & set(PAIR)) == 1 for side in found.attrs["group"].values())
    assert "second trait" not in px.suggest_proxies(table, ROLES, SOUND + SHARING).attrs["verdict"]


def test_too_few_candidates_to_test_are_called_so(table):
    found = px.suggest_proxies(table, ROLES, [*PAIR, "useless_0"])
    assert list(found["shared_noise"]) == ["untested"] and "Too few candidates" in found.attrs["verdict"]


def test_with_three_candidates_uptake_is_the_fourth():
    found = px.suggest_proxies(with_candidates(8000), ROLES, [*SHARING, "sound_0"])
    assert "and uptake" in rejection(found, *SHARING)["evidence"] and len(found) == 2


def test_the_best_of_many_useless_pairs_is_not_suggested():
    found = px.suggest_proxies(with_candidates(useless=50), ROLES, [f"useless_{j}" for j in range(50)])
    assert found.empty and {"treatment_proxy", "outcome_proxy", "proxy_f"} <= set(found.columns)
    for words in ("No pair is strong enough", "1,225 pairs", "without proxies"):
        assert words in found.attrs["verdict"]


def test_a_strong_pair_that_says_nothing_of_compliance_is_not_suggested(table):
    height, *errors = np.random.default_rng(0).standard_normal((3, len(table)))
    found = px.suggest_proxies(table.assign(arm=height + errors[0], leg=height + errors[1]), ROLES, ["arm", "leg"])
    assert found.empty and rejection(found, "arm", "leg")["reason"] == "they say little about who complies"


def test_columns_that_only_bend_with_a_covariate_together_are_weak(table):
    curve = table["covariate"] ** 2
    bent = table.assign(first=curve + table["useless_0"], second=curve + table["useless_1"])
    assert rejection(px.suggest_proxies(bent, ROLES, ["first", "second"]), "first", "second")["proxy_f"] < 6


def test_nothing_about_the_outcome_is_read(table):
    expected = px.suggest_proxies(table, ROLES, SOUND + SHARING)
    shuffled = np.random.default_rng(0).permutation(table["outcome"])
    for other in (
        table.assign(outcome=shuffled),
        table.assign(outcome=table["outcome"].where(table["trait"] > 0)),
        table.drop(columns="outcome").set_axis([0] * len(table)),
    ):
        found = px.suggest_proxies(other, ROLES, SOUND + SHARING)
        pd.testing.assert_frame_equal(found, expected, check_exact=True)
        assert found.attrs["recommended"] == expected.attrs["recommended"]


def _paired(table):
    table = table.sort_values("covariate")
    table["pair"] = table.groupby("assigned").cumcount()
    return table[table.duplicated("pair", keep=False)]


def _clustered(table):
    """Each row three times over: as clusters, they must count once."""
    return table.assign(home=range(len(table))).loc[table.index.repeat(3)]


@pytest.mark.parametrize(
    ("change", "roles"),
    [
        (lambda t: t, {}),
        (lambda t: t, {"propensity": None}),
        (lambda t: t, {"covariates": ["covariate", "sound_1", "sound_2"]}),
        (lambda t: t.assign(sound_0=t["sound_0"].where(t["covariate"] < 0.5)), {}),
        (lambda t: t.assign(sound_0=np.where(t["sound_0"] > 0, "yes", "no")), {}),
        (lambda t: t.assign(sound_0=pd.qcut(t["sound_0"], 3, labels=["low", "mid", "high"])), {}),
        (lambda t: t.assign(sound_1=pd.qcut(t["sound_1"], 3, labels=[2, 0, 1]).astype(int)), {"categorical": PAIR[1:]}),
        (lambda t: t.assign(w=np.exp(t["useless_0"] / 2)), {"weights": "w"}),
        (lambda t: t.assign(site=pd.qcut(t["covariate"], 20, labels=False)), {"propensity": None, "strata": ["site"]}),
        (_clustered, {"cluster": "home"}),
        (_paired, {"propensity": None, "strata": ["pair"]}),
    ],
)
def test_the_strength_is_the_one_that_the_analysis_reports(table, change, roles):
    table, roles = change(table), replace(ROLES, **roles)
    found = px.suggest_proxies(table, roles, PAIR)
    chosen = adopted(roles, found["treatment_proxy"], found["outcome_proxy"], PAIR)
    expected = analysed_f(table, chosen)
    assert found["proxy_f"][0] == pytest.approx(expected, rel=0.15)
    assert strength_of(table, chosen) == pytest.approx(expected, rel=0.05)
    assert found["missing_share"][0] == pytest.approx(table["sound_0"].isna().mean())


def test_a_group_has_the_strength_that_the_analysis_reports(table):
    roles = adopted(ROLES, SOUND[::2], SOUND[1::2], SOUND)
    assert strength_of(table, roles) == pytest.approx(analysed_f(table, roles), rel=0.05)


def test_compliance_is_the_slope_on_being_a_complier():
    table = with_candidates(20_000)
    both = table["sound_0"] + table["sound_1"]
    truth = np.polyfit(both / both.std(), table["type"] == "complier", 1)[0]
    assert px.suggest_proxies(table, ROLES, PAIR)["compliance"][0] == pytest.approx(truth, abs=0.015)


@pytest.mark.parametrize(
    ("make", "reason"),
    [
        (lambda t: t["sound_1"] + 0.8 * t["treated"], "differs between the arms"),
        (lambda t: t["sound_1"].where((t["assigned"] == 0) | (t.index % 4 > 0)), "differs between the arms"),
        (lambda t: t["sound_0"] ** 2, "nearly a copy"),
    ],
    ids=["follow-up", "lost in one arm", "squared"],
)
def test_later_measurements_and_copies_are_refused(table, make, reason):
    table = table.assign(other=make(table))
    found = px.suggest_proxies(table, ROLES, ["sound_0", "other"])
    assert found.empty and reason in rejection(found, "sound_0", "other")["reason"]
    [doubt] = doubts_about(table, build_study(table, adopted(ROLES, ["sound_0"], ["other"], ())), before_fitting=True)
    assert reason in doubt.message and "'other'" in doubt.message


def test_a_covariate_that_drives_assignment_is_refused(table):
    roles = replace(ROLES, propensity=None, covariates=["signal"])
    table = table.assign(signal=table["covariate"] + table["trait"])
    found = px.suggest_proxies(table, roles, ["signal", "sound_0"])
    assert "differs between the arms" in rejection(found, "signal", "sound_0")["reason"]


def test_unusable_columns_are_set_aside_with_the_reason(table):
    days = pd.Timestamp("2020-01-01") + pd.to_timedelta(table.index % 9, unit="D")
    unusable = {
        "id": (table.index, "an ID"),
        "comment": ([f"remark {j}" for j in table.index], "free text"),
        "day": (days, "dates"),
        "day_as_text": (days.strftime("%d/%m/%Y"), "dates"),
        "wave": (1, "constant"),
        "household": (table.index * 9 // 10, "an ID"),
        "site": (table.index % 5, "a site"),
        "income_miss": (table["sound_2"] > 1, "flag for missing"),
        "blank": (np.nan, "only 0"),
        "ratio": (table["sound_2"].where(table.index > 0, np.inf), "infinite"),
        "doubled": (2 * table["covariate"], "covariates determine"),
        "dose": (table["treated"] * (1 + table.index % 3), "copy of the treatment"),
        "outcome": (table["outcome"], "outcome"),
    }
    table = table.assign(**{name: values for name, (values, _) in unusable.items()})
    found = px.suggest_proxies(table, ROLES, [*unusable, *PAIR])
    assert pairs(found) == [set(PAIR)] and list(found.attrs["set_aside"]) == list(unusable)
    for name, (_, reason) in unusable.items():
        assert reason in found.attrs["set_aside"][name]
    assert "fewer than two" in px.suggest_proxies(table, ROLES, ["id", "sound_0"]).attrs["verdict"]


def test_candidates_that_are_never_recorded_together_make_no_pair(table):
    early = table.index % 2 == 0
    apart = table.assign(sound_0=table["sound_0"].where(early), sound_1=table["sound_1"].where(~early))
    assert "same rows" in px.suggest_proxies(apart, ROLES, PAIR).attrs["verdict"]
    assert set(PAIR) not in pairs(px.suggest_proxies(apart, ROLES, SOUND))


def test_full_compliance_needs_no_proxies(table):
    found = px.suggest_proxies(table.assign(treated=table["assigned"]), ROLES, SOUND)
    assert found.empty and "everyone complied" in found.attrs["verdict"]


@pytest.mark.parametrize(
    ("candidates", "words"),
    [("sound_0", "at least two"), ([], "at least two"), ([1, 2], "names"), (["sound_0", "sund_1"], "'sound_1'")],
)
def test_bad_candidates_are_named(table, candidates, words):
    with pytest.raises(px.InputError, match=words):
        px.suggest_proxies(table, ROLES, candidates)


def test_a_covariate_behind_both_proxies_neither_accuses_nor_replaces_them():
    world = px.World()
    roles = replace(world.roles(), treatment_proxies=(), outcome_proxies=())
    found = px.suggest_proxies(world.sample(30_000, seed=1), roles, ["proxy_z", "proxy_w", "covariate"])
    assert pairs(found)[0] == {"proxy_z", "proxy_w"} and found["shared_noise"][0] == "untested"


def test_a_real_questionnaires_bins_and_skips_are_never_pairs(real_data):
    table = px.read_table(real_data / "online_surveys.dta")
    roles = px.Roles(outcome="drink_0717", treatment="hra_c_yr1", instrument="treat", blank_controls_untreated=True)
    tied = [("age50", "age37_49"), ("drink_0716", "drinkhvy_0716"), ("cursmk_0716", "formsmk_0716")]
    found = px.suggest_proxies(table, roles, [name for pair in tied for name in pair])
    assert all("by construction" in rejection(found, *pair)["reason"] for pair in tied)


def test_a_polars_frame_is_searched(table):
    polars = pytest.importorskip("polars")
    assert px.suggest_roles(polars.from_pandas(table), ROLES, PAIR) == px.suggest_roles(table, ROLES, PAIR)
