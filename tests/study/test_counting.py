"""Everyone who was assigned is counted, whatever else is blank. All the trials are simulated, with an effect of 0.3."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import proxiv_core as px
from proxiv_core.inference.attrition import flow, lost_outcomes
from proxiv_core.study import build_study
from proxiv_core.study.rows import lost_in_no_group

ROLES = px.Roles(outcome="y", treatment="a", instrument="r")
QUICK = px.Settings(repeats=1)


def trial(seed=0, n=1200, chance=0.5, lost=(0.3, 0.1), assigned=None):
    """`lost` is the chance of losing a control, and someone assigned."""
    rng = np.random.default_rng(seed)
    r = (rng.random(n) < chance) * 1 if assigned is None else assigned
    a = r * (rng.random(n) < 0.7)
    y = (rng.random(n) < 0.3 + 0.3 * a) * 1.0
    return pd.DataFrame(
        {
            "y": np.where(rng.random(n) < np.take(lost, r), np.nan, y),
            "a": a,
            "r": r,
            "weight": rng.uniform(1, 2, n),
            "home": np.arange(n) // 4,
            "site": rng.choice(["north", "south", "east"], n),
            "chance": chance,
            "age": rng.normal(40, 9, n),
        }
    )


def codes(study):
    return {warning.code for warning in study.warnings}


def lost_by_arm(table):
    return table["y"].isna().groupby(table["r"]).sum().tolist()


BLANKED = {
    "weight": ("weight", np.nan, {"weights": "weight"}),
    "zero weight": ("weight", 0, {"weights": "weight", "propensity": 0.5}),
    "cluster": ("home", np.nan, {"cluster": "home"}),
    "stratum": ("site", None, {"strata": "site"}),
    "propensity": ("chance", np.nan, {"propensity": "chance"}),
    "number": ("age", np.nan, {"covariates": "age"}),
    "category": ("site", None, {"covariates": "site", "propensity": 0.5}),
}


@pytest.mark.parametrize("missing", ["drop", "adjust"])
@pytest.mark.parametrize(("column", "blank", "design"), BLANKED.values(), ids=BLANKED)
def test_a_blank_that_came_with_the_loss_hides_no_one(column, blank, design, missing):
    table = trial()
    table[column] = table[column].mask(table["y"].isna(), blank)
    result = px.analyze(table, replace(ROLES, **design), replace(QUICK, missing=missing), ["wald"])
    counts = result.flow()[["control", "assigned"]]
    assert counts.loc["lost"].tolist() == lost_by_arm(table) and not counts.loc["excluded"].any()
    assert codes(result) >= {"borrowed_values", "selective_loss" if missing == "drop" else "missing_adjusted"}
    assert "rarely_recorded" not in codes(result)

    treated, control = (table["y"].where(table["a"] == arm)[table["r"] == arm] for arm in (1, 0))
    manski = [treated.fillna(worst).mean() - control.fillna(1 - worst).mean() for worst in (0, 1)]
    assert (result.bounds.low, result.bounds.high) == pytest.approx(manski, abs=0.02)
    recorded = table["y"].notna().groupby(table["r"]).mean()
    assert result.lost_outcomes.difference.estimate == pytest.approx(recorded[0] - recorded[1], abs=0.01)
    kept, means = recorded[0] / recorded[1], table.groupby("r")["y"].mean()
    lee = [(means[1] - (1 - kept)) / kept - means[0], means[1] / kept - means[0]]
    assert (result.lee_bounds.low, result.lee_bounds.high) == pytest.approx(lee, abs=0.02)


def test_borrowed_clusters_do_not_make_the_difference_in_attrition_surer_than_among_separate_people():
    village = np.arange(1200) // 20
    table = trial(assigned=village % 2, lost=(0.5, 0.4))
    table["village"] = np.where(table["y"].isna(), np.nan, village)
    found = lost_outcomes(build_study(table, replace(ROLES, cluster="village")), QUICK).difference
    assert found.std_error > 0.98 * np.sqrt((0.5 * 0.5 + 0.4 * 0.6) / 600)


def test_no_estimate_from_complete_rows_rests_on_a_borrowed_value():
    table = trial()
    table.loc[table["y"].isna() | (table.index % 50 == 0), ["weight", "site"]] = None
    roles = replace(ROLES, weights="weight", strata="site")
    whole, complete = (px.analyze(rows, roles, QUICK, ["wald"]) for rows in (table, table.dropna()))
    assert vars(whole.late) == pytest.approx(vars(complete.late))
    counts = whole.flow()["total"]
    assert counts["excluded"] == (table["y"].notna() & table["weight"].isna()).sum()
    assert counts["assigned"] == counts[["excluded", "lost", "incomplete", "unmatched", "analysed"]].sum()


def test_a_weight_of_zero_for_someone_recorded_puts_them_outside_the_study():
    table = trial(lost=(0, 0))
    study = build_study(
        table.assign(weight=table["weight"] * (table["site"] != "east")), replace(ROLES, weights="weight")
    )
    assert study.attrition is None and flow(study).loc["excluded", "total"] == (table["site"] == "east").sum()


def test_weights_that_are_blank_for_those_who_refused_are_selective_loss():
    table = trial(lost=(0, 0))
    table["weight"] = table["weight"].mask(table["a"] < table["r"])
    assert "selective_loss" in codes(build_study(table, replace(ROLES, weights="weight")))


@pytest.mark.parametrize("size", [1, 6])
def test_someone_lost_with_the_number_of_their_pair_goes_back_to_a_broken_pair(size):
    village = np.arange(1200) // size
    table = trial(assigned=village % 2, lost=(0, 0)).assign(village=village, pair=village // 2)
    gone = village % 10 == 0
    blanked = table.assign(y=table["y"].mask(gone), pair=table["pair"].mask(gone))
    study = build_study(blanked, replace(ROLES, strata="pair", cluster="village"))
    assert flow(study).loc[["excluded", "lost", "unmatched"], "total"].tolist() == [0, 120, 120]
    assert (study.attrition.cohort.propensity == 0.5).all()
    assert lost_outcomes(study, QUICK).difference.estimate == pytest.approx(-0.2)


@pytest.mark.parametrize("blank", ["site", "pair"])
def test_a_stratum_that_is_known_in_part_is_completed_to_one_that_exists(blank):
    row = np.arange(1200)
    table = trial(assigned=row % 2).assign(pair=row // 2, site=row // 100)
    table[blank] = table[blank].mask(table["y"].isna())
    counts = flow(build_study(table, replace(ROLES, strata=["site", "pair"])))
    assert counts.loc["lost"].tolist()[:2] == lost_by_arm(table) and not counts.loc["excluded"].any()


def test_a_village_that_was_lost_with_its_name_is_still_one_village():
    village = np.arange(1200) // 6
    table = trial(assigned=village % 2, lost=(0, 0)).assign(village=village, pair=village // 2)
    table.loc[village % 10 == 0, ["y", "village"]] = np.nan
    cohort = build_study(table, replace(ROLES, strata="pair", cluster="village")).attrition.cohort
    assert cohort.n_units == 200 and (cohort.propensity == 0.5).all()


def test_a_level_that_was_written_at_follow_up_is_no_kind_of_person():
    table = trial(lost=(0.2, 0.2))
    table["site"] = table["site"].mask(table["y"].isna(), "no reply")
    study = build_study(table, replace(ROLES, covariates="site", propensity=0.5))
    assert not study.left_out and flow(study).loc["lost", "total"] == table["y"].isna().sum()


def test_a_fault_in_a_lost_row_does_not_keep_it_from_the_flow():
    table = trial()
    table.loc[table["y"].isna().idxmax(), "age"] = np.inf
    study = build_study(table, replace(ROLES, covariates="age"))
    assert "loss_unchecked" in codes(study) and flow(study).loc["lost"].tolist()[:2] == lost_by_arm(table)


def test_subgroups_say_that_they_cannot_count_the_lost_who_have_no_group():
    table = trial()
    [warning] = lost_in_no_group(table.assign(site=table["site"].mask(table["y"].isna())), ROLES, "site")
    assert warning.severity == "serious" and f"{table['y'].isna().sum()} have no value for 'site'" in warning.message
    [note] = lost_in_no_group(table.assign(site=table["site"].mask(table.index % 5 == 0)), ROLES, "site")
    assert note.severity == "note" and not lost_in_no_group(table, ROLES, "site")


def test_loss_that_follows_many_small_strata_is_seen():
    pair = np.arange(1200) // 2
    rng = np.random.default_rng(0)
    level = rng.normal(size=600)[pair]
    table = trial(assigned=np.arange(1200) % 2).assign(pair=pair, y=level + rng.normal(size=1200))
    for chance, is_selective in ((0.1 + 0.3 * (level > 0), True), (0.25, False)):
        lossy = table.assign(y=table["y"].mask(rng.random(1200) < chance))
        assert ("selective_loss" in codes(build_study(lossy, replace(ROLES, strata="pair")))) == is_selective


@pytest.mark.parametrize("design", [{"propensity": 0.75}, {"propensity": "chance", "weights": "weight"}])
def test_a_stated_probability_allows_for_arms_that_lose_unequal_shares(design):
    table = trial(n=3000, chance=0.75, lost=(0.4, 0.1))
    stated, shared = (
        px.analyze(table, replace(ROLES, **design | change), QUICK, ["wald"]) for change in ({}, {"propensity": None})
    )
    assert codes(stated) == {"selective_loss", "rows_dropped"}
    assert stated.late.std_error == pytest.approx(shared.late.std_error, rel=0.03)
    assert stated.study.propensity[0] == pytest.approx(0.75 * 0.9 / (0.75 * 0.9 + 0.25 * 0.6), abs=0.01)
    assert "propensity_mismatch" in codes(build_study(table, replace(ROLES, propensity=0.5)))


@pytest.mark.parametrize("in_a_group", ["r", "a"])
def test_those_who_were_in_no_therapy_group_each_count_as_a_cluster(in_a_group):
    table = trial(lost=(0, 0))
    table["group"] = (table["site"] + (table.index % 12).astype(str)).where(table[in_a_group] == 1)
    study = build_study(table, replace(ROLES, cluster="group", strata="site"))
    assert "own_clusters" in codes(study) and (study.n, study.n_units) == (1200, 36 + table["group"].isna().sum())
    np.testing.assert_allclose(study.propensity, table.groupby("site")["r"].transform("mean"))


def test_the_levels_of_strata_do_not_widen_the_interval_of_a_trial_with_therapy_groups():
    table = trial(lost=(0, 0))
    table["group"] = (table["site"] + (table.index % 12).astype(str)).where(table["r"] == 1)
    shifted = table.assign(y=table["y"] + 2 * (table["site"] == "north"))
    roles = replace(ROLES, cluster="group", strata="site")
    even, uneven = (px.analyze(each, roles, QUICK, ["wald"]).late for each in (table, shifted))
    assert uneven.std_error == pytest.approx(even.std_error, rel=0.2)


@pytest.mark.parametrize(("design", "blank"), [({"weights": "weight"}, 0), ({"strata": "weight"}, np.nan)])
def test_a_design_that_is_known_for_one_arm_only_is_named(design, blank):
    table = trial()
    with pytest.raises(px.InputError, match="'weight' has a usable value in only one arm"):
        build_study(table.assign(weight=np.where(table["r"], 1, blank)), replace(ROLES, **design))


def test_many_villages_are_a_category_and_a_refusal_says_what_is_wrong_with_more():
    table = trial(n=3000, lost=(0, 0))
    roles = replace(ROLES, covariates="village", categorical="village", strata="site")
    assert len(build_study(table.assign(village=table.index // 12), roles).covariates[0].levels) == 250
    for size, words in ((3, "under 4 rows a level.*stratum"), (1, "looks like an ID")):
        with pytest.raises(px.InputError, match=words):
            build_study(table.assign(village=table.index // size), roles)


def test_a_baseline_that_is_not_adjusted_for_says_so():
    table, roles = trial(lost=(0, 0)), replace(ROLES, baseline="age")
    assert codes(build_study(table, roles)) == {"baseline_not_adjusted"}
    assert not codes(build_study(table, replace(roles, covariates="age")))
