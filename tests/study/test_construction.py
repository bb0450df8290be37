from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from proxiv_core.study import build_study
from tests.candidates import ROLES, with_candidates

TABLE = with_candidates(1500)
A, B, C = (TABLE[f"sound_{j}"] for j in range(3))
REGION = pd.Series(np.random.default_rng(0).integers(0, 8, len(TABLE)))


def warnings_of(table, roles):
    return [each for each in build_study(table, roles).warnings if each.code.startswith("prox")]


def codes(columns, **roles):
    """The first column goes on the treatment side, and the others on the outcome side."""
    first, *others = (name for name in columns if name not in roles.get("covariates", ()))
    roles = replace(ROLES, treatment_proxies=[first], outcome_proxies=others, **roles)
    found = warnings_of(TABLE.assign(**columns, area=REGION), roles)
    assert all(each.severity == "serious" and f"'{first}'" in each.message for each in found)
    return [each.code for each in found]


TIED = {
    "dummies": (REGION == 1, REGION == 2),
    "dummies in words": ((REGION == 1).map({True: "yes", False: "no"}), REGION == 2),
    "a dummy and its variable": (REGION.map("abcdefgh".__getitem__), REGION == 2),
    "nested cuts": (A > 0, A > 1),
    "a cut": (A, A > 0.3),
    "a middle bin": (A, A.between(0, 1)),
    "named bins": (A, pd.qcut(A, 4, labels=["b", "d", "a", "c"]).astype(str)),
    "a transform": (A, np.exp(A)),
    "a skip": (A > 0, np.exp(B).where(A > 0, 0)),
    "two answers after one skip": (np.exp(C).where(A > 0, 0), np.exp(B).where(A > 0, 0)),
    "a missing flag": (B.where(A < 1, B.mean()), A >= 1),
    "a part of an amount": (np.exp(A), np.exp(A) + np.exp(B)),
    "a part of a count": ((A > 0) * 1 + (A > 1), (A > 0) * 1 + (A > 1) + (B > 0) + (C > 0)),
    "a rounded mean of signed parts": (((A + B + C) / 3).round(2), A, B, C),
}


@pytest.mark.parametrize("columns", TIED.values(), ids=TIED)
def test_columns_made_from_each_other_are_no_pair(columns):
    assert codes(dict(zip("zwvu", columns, strict=False))) == ["proxies_by_construction"]


def test_two_parts_are_tied_only_given_their_total():
    assert codes({"z": A, "w": B}) == []
    assert codes({"z": A, "w": B, "total": A + B}, covariates=["total"]) == ["proxies_by_construction"]


SEPARATE = {
    "yes or no": (A > 0.5, B > -0.5),
    "scales": (A.round().clip(-2, 2), B.round().clip(-2, 2)),
    "other units": (np.exp(A), 1000 * np.exp(B)),
    "growth": (A + 10, B + 13),
    "very close": (A, A + 0.15 * TABLE["useless_0"]),
    "dummies on one side": (A, REGION == 1, REGION == 2),
}


@pytest.mark.parametrize("columns", SEPARATE.values(), ids=SEPARATE)
def test_separate_measurements_pass(columns):
    assert codes(dict(zip("zwv", columns, strict=False))) == []


def test_measures_of_whole_clusters_pass():
    home = TABLE.index // 25
    table = TABLE.assign(home=home, z=A.groupby(home).transform("mean"), w=B.groupby(home).transform("mean"))
    roles = replace(ROLES, treatment_proxies=["z"], outcome_proxies=["w"], cluster="home")
    assert warnings_of(table, roles) == []


def test_dates_sites_and_labels_of_the_design_are_no_measures():
    days = pd.Timestamp("2020-01-01") + pd.to_timedelta(REGION, unit="D")
    for name in ("site", "StudySite", "site_3", "school_id", "interview_date", "cohort"):
        assert codes({name: REGION, "w": B}) == ["proxy_is_design_label"]
    for when in (days.dt.strftime("%d/%m/%Y"), days.dt.strftime("%Y%m%d").astype(int)):
        assert codes({"when": when, "w": B}) == ["proxy_is_design_label"]
    assert codes({"when": days, "w": B}, categorical=["when"]) == ["proxy_is_design_label"]
    assert codes({"north": REGION < 3, "w": B}, strata=["area"], propensity=None) == ["proxy_is_design_label"]
    for name in ("school_attendance", "score_wave1", "up_to_date", "state_anxiety", "years_of_school", "site_visits"):
        assert codes({name: A.round(), "w": B}) == []
    assert codes({"panas_na": A.round(), "w": B}) == codes({"state": A, "w": B}) == []


@pytest.mark.parametrize("direction", [1, -1])
def test_a_rare_and_a_common_sign_of_one_trait_are_not_tied(direction):
    found = []
    for seed in range(20):
        trait, *noises = np.random.default_rng(seed).normal(size=(3, len(TABLE)))
        z, w = (np.sqrt(0.75) * trait + np.sqrt(0.25) * noise for noise in noises)
        table = TABLE.assign(z=z > 1.645, w=direction * w > -0.253 * direction)
        found += warnings_of(table, replace(ROLES, treatment_proxies=["z"], outcome_proxies=["w"]))
    # A sample whose rare cell happens to be empty looks just like two cuts of one answer, so it gets that caution.
    assert {each.code for each in found} <= {"proxies_leave_empty_cell"}


def test_a_rare_and_a_common_dummy_are_tied_by_their_names_and_otherwise_doubted():
    rare, common = A.quantile(0.95) < A, A.quantile(0.6) > A
    assert codes({"race_black": rare, "race_white": common}) == ["proxies_by_construction"]
    assert codes({"drinkheavy": rare, "drink": A.quantile(0.4) < A}) == ["proxies_by_construction"]
    roles = replace(ROLES, treatment_proxies=["black"], outcome_proxies=["white"])
    assert "proxies_leave_empty_cell" in {
        each.code for each in build_study(TABLE.assign(black=rare, white=common), roles).warnings
    }


def test_two_cuts_of_one_answer_are_doubted_even_where_strong_measures_could_look_so():
    table = TABLE.assign(s=A.quantile(0.95) < A, t=A.quantile(0.3) < A)
    roles = replace(ROLES, treatment_proxies=["s"], outcome_proxies=["t"])
    assert [each.code for each in warnings_of(table, roles)] == ["proxies_leave_empty_cell"]
