from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import proxiv_core as px
from proxiv_core.study import build_study, summary
from proxiv_core.study.choices import fitting_columns
from tests.samples import ROLES, codes, figures, run, sample

T = sample(400)
ROW = np.arange(400)
EXTRA = {"covariates": ["covariate", "extra"]}


def with_only_treated(count):
    return T.assign(treated=T["assigned"] * (T["assigned"].cumsum() <= count))


def one_value(column, value):
    return {column: T[column].astype(object).mask(ROW == 7, value)}


@pytest.mark.parametrize(
    ("columns", "roles", "message"),
    [
        (one_value("treated", 2), {}, "'treated' must have exactly two levels.*Make a 0/1 column"),
        ({}, {"covariates": ["outcome"]}, "'outcome' is given twice.*one role"),
        ({}, {"outcome_proxies": ["proxy_z"]}, "'proxy_z' is given twice"),
        ({}, {"outcome": "outcom"}, "no column 'outcom'. Did you mean 'outcome'"),
        ({}, {"outcome_proxies": []}, "No column is given for outcome_proxies"),
        ({}, {"categorical": ["site"]}, "'site' is listed in categorical but has no role"),
        ({"proxy_z": 1.0}, {}, "'proxy_z' is constant.*Choose"),
        ({"outcome": 3}, {}, "'outcome' is constant"),
        ({"proxy_w": 3 - 2 * T["proxy_z"]}, {}, "'proxy_z' and 'proxy_w' are identical.*Replace"),
        ({"proxy_z": np.resize(list("abc"), 400), "proxy_w": np.resize(list("yzx"), 400)}, {}, "identical"),
        ({"extra": T["assigned"]}, EXTRA, "'extra' and 'assigned' are identical"),
        ({"extra": [f"person {i}" for i in ROW]}, EXTRA, "'extra'.*ID or free text. Remove it"),
        ({"extra": pd.date_range("2001", periods=400)}, EXTRA, "'extra' holds dates"),
        ({"extra": [[i] for i in ROW]}, EXTRA, "'extra' holds lists"),
        (one_value("covariate", "unknown"), {}, "'covariate' must be numeric, but it holds 'unknown'"),
        (
            {"site": np.where(T["assigned"] == 1, "north", "south")},
            {"strata": ["site"], "propensity": None},
            "Only one arm.*2 of the 2 strata.*coarser",
        ),
        (one_value("propensity", 1.0), {}, "'propensity' is 1.*filter"),
        (one_value("propensity", 0.0), {}, "'propensity' is 0"),
        ({}, {"propensity": 1}, "strictly between 0 and 1"),
        ({"site": 1}, {"strata": ["site"]}, "Both strata and a propensity"),
        *((one_value(name, np.inf), {}, f"'{name}' is infinite") for name in ("outcome", "proxy_w", "covariate")),
        ({"treated": T["treated"].replace(1, np.inf)}, {}, "'treated' is infinite"),
        (one_value("outcome", 1e200), {}, "too extreme"),
        ({"weight": ROW - 1}, {"weights": "weight"}, "'weight' is negative"),
        ({"outcome": T["outcome"].where(ROW < 20)}, {}, "Too few rows: 20"),
        ({"outcome": np.nan}, {}, "No rows are usable: 400 with no value for the outcome"),
        (
            {"treated": T["assigned"] * (T["assigned"].cumsum() <= 3)},
            {},
            "Too few treated rows .'treated' = 1.: there are 3",
        ),
        ({"site": ROW % 3}, {"cluster": "site"}, "Too few .* clusters of 'site'"),
        ({"assigned": 1 - T["assigned"]}, {"propensity": None}, "'assigned' lowers the uptake of 'treated'.*Flip"),
        ({"assigned": ROW % 2, "treated": ROW // 2 % 2}, {"propensity": 0.5}, "'assigned' does nothing"),
    ],
)
def test_errors_come_before_any_fitting(columns, roles, message):
    with pytest.raises(px.InputError, match=message):
        build_study(T.assign(**columns), replace(ROLES, **roles))


@pytest.mark.parametrize(
    ("columns", "roles", "code", "named"),
    [
        ({"extra": np.where(ROW == 5, 2001, 20 + ROW % 60)}, EXTRA, "wild_value", "'extra' reaches 2001"),
        ({"outcome": T["outcome"].mask(ROW < 20, -99)}, {}, "wild_value", "'outcome' is -99 in 20 rows"),
        ({"extra": np.where(ROW < 40, 98 + ROW % 2, ROW % 7)}, EXTRA, "wild_value", "'extra' is 99 or 98 in 40"),
        ({"covariate": T["covariate"].mask(ROW < 80)}, {"propensity": None}, "missing_covariates", "'covariate' (20%)"),
        ({"extra": np.resize(["a", "b", None], 400)}, EXTRA | {"propensity": None}, "missing_covariates", "'extra'"),
        ({"extra": 1000 + ROW}, EXTRA, "id_column", "'extra'"),
        ({"extra": "same"}, EXTRA, "constant_covariate", "'extra'"),
        ({"outcome": 1 + (T["outcome"] > 1)}, {}, "assumed_coding", "'outcome' is analysed as numbers"),
        ({"extra": np.resize(["east", "West", "west", "south"], 400)}, EXTRA, "similar_levels", "'West' and 'west'"),
        ({"extra": np.resize(["east", "far west", "far\xa0west"], 400)}, EXTRA, "similar_levels", "spacing"),
        ({"site": 1e17 + ROW * 16}, {"cluster": "site"}, "rounded_ids", "'site'"),
        ({}, {"propensity": 0.2}, "propensity_mismatch", "'assigned'"),
        ({"site": ROW % 12}, {"cluster": "site"}, "few_clusters", "'site'"),
        ({"weight": np.where(ROW < 8, 1000, 1)}, {"weights": "weight"}, "uneven_weights", "'weight'"),
        (
            {"assigned": ROW % 2, "treated": (ROW // 2 % 2) | (ROW == 1)},
            {"propensity": 0.5},
            "weak_instrument",
            "'assigned'",
        ),
    ],
)
def test_warnings_come_before_any_fitting(columns, roles, code, named):
    study = build_study(T.assign(**columns), replace(ROLES, **roles))
    assert named in next(warning.message for warning in study.warnings if warning.code == code)


def test_a_clean_table_has_no_warnings():
    result = run(sample(3000), ["piv"])
    # The covariate drives compliance in its own right, so the proxies alone would miss it: that is only a note.
    assert {(each.code, each.severity) for each in result.warnings} <= {("known_mean_missed", "note")}


def test_many_zeros_and_gaps_under_a_known_design_are_ordinary():
    table = T.assign(extra=np.where(ROW < 100, 0, 7 + ROW % 50 / 10), covariate=T["covariate"].mask(ROW > 300))
    assert codes(build_study(table, replace(ROLES, **EXTRA))) == set()


def test_folds_beyond_the_data_are_refused():
    with pytest.raises(px.InputError, match=r"20 folds need at least 120.*fewer folds"):
        run(T[:100], settings=px.Settings(folds=20))


@pytest.mark.parametrize(
    ("table", "folds", "ending"),
    [
        (T[:20], 2, "20 are usable, and any analysis needs at least 30. Use more data."),
        (T[:20], 20, "20 are usable, and any analysis needs at least 30. Use more data."),
        (T[:35], 6, "35 are usable, and 6 folds need at least 36. Use more data, or fewer folds."),
        (with_only_treated(4), 10, "there are 4, and any analysis needs at least 5. Use more data."),
        (with_only_treated(5), 10, "there are 5, and 10 folds need at least 10. Use more data, or fewer folds."),
    ],
)
def test_a_small_study_blames_the_folds_only_if_fewer_would_do(table, folds, ending):
    with pytest.raises(px.InputError) as refusal:
        run(table, settings=px.Settings(folds=folds))
    assert str(refusal.value).endswith(ending)


@pytest.mark.parametrize(
    "settings",
    [
        {"folds": 1},
        {"repeats": 0},
        {"seed": -1},
        {"seed": 1.5},
        {"learner": "forest"},
        {"moments": "x"},
        {"outcome_bridge": {}},
    ],
)
def test_bad_settings_are_named(settings):
    with pytest.raises(px.InputError, match=next(iter(settings))):
        px.Settings(**settings)


@pytest.mark.parametrize(("methods", "named"), [(["ols"], "'ols'"), ("ols", "'ols'"), (5, "'5'"), ([["piv"]], "")])
def test_an_unknown_method_is_named(methods, named):
    with pytest.raises(px.InputError, match=f"no method {named}"):
        run(T, methods)


def test_a_level_seen_once_just_works():
    found = figures(T.assign(extra=np.where(ROW == 0, "rare", np.resize(["a", "b"], 400))), **EXTRA, propensity=None)
    assert found["estimate"].between(0.5, 3.5).all()


def test_perfect_compliance_leaves_no_gap():
    table = px.World().sample(2000, 2, reveal=True)
    table["outcome"] += (table["assigned"] - table["treated"]) * table["effect"]
    result = run(table.assign(treated=table["assigned"]))
    assert result.estimates["estimate"].between(1.75, 2.25).all()
    assert abs(result.gap.estimate) < 0.01
    assert result.gap.p_value > 0.05
    assert result.diagnostics.noncomplier_effect is None
    assert result.study.noncompliance == "none"


def test_perfect_separation_in_the_probit_just_works():
    table = T.assign(treated=T["assigned"] * (T["covariate"] > -0.5))
    assert np.isfinite(figures(table, ["icsw"])).all(axis=None)


def test_the_design_is_read_from_the_data():
    table = sample(400, one_sided=True).assign(site=ROW % 4)
    study = build_study(table, replace(ROLES, strata=["site"], propensity=None))
    assert (study.noncompliance, build_study(T, ROLES).noncompliance) == ("one-sided", "two-sided")
    np.testing.assert_allclose(study.propensity, table.groupby("site")["assigned"].transform("mean"))
    np.testing.assert_array_equal(summary.uptake_table(study), pd.crosstab(table["assigned"], table["treated"]))


def test_each_role_is_offered_only_columns_that_fit():
    fitting = fitting_columns(T.assign(note=[f"text {i}" for i in ROW], arm=np.resize(list("abc"), 400)))
    assert fitting["binary"] == ["treated", "assigned"]
    assert fitting["propensity"] == ["propensity"]
    assert "arm" in fitting["measurement"]
    assert not {"note", "arm"} & set(fitting["outcome"])
    assert "note" not in fitting["measurement"]


@pytest.mark.parametrize("rows", [3, 60])
def test_a_code_for_missing_in_the_outcome_is_serious_however_few_rows_hold_it(rows):
    table = sample(2000)
    table.loc[table.index[:rows], "outcome"] = -9999
    [warning] = [each for each in build_study(table, ROLES).warnings if each.code == "wild_value"]
    assert warning.severity == "serious" and f"-9999 in {rows} rows" in warning.message
