"""However a column is typed or spelt, the answer is that of clean floats."""

from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

import proxiv_core as px
from tests.samples import codes, figures, run, sample

TABLE = sample(300).round(4)
TABLE["site"] = np.arange(300) % 3
CLEAN = figures(TABLE, ["piv", "wald"])


def same(table, **roles):
    pd.testing.assert_frame_equal(figures(table, ["piv", "wald"], **roles), CLEAN, rtol=1e-7)


@pytest.mark.parametrize(
    "levels",
    [
        (False, True), ("False", "True"), ("FALSE", "TRUE"), ("no", "YES"), ("N", "Y"), ("0", "1"), (1, 2), (-1, 1),
        ("Control", "Treatment"), ("Abstained", "Voted"), ("not contacted", "contacted"), (" Untreated", "Treated "),
        (Decimal(0), Decimal(1)),
    ],
    ids=str,
)  # fmt: skip
def test_binary_spellings(levels):
    same(TABLE.assign(**{name: TABLE[name].map(dict(enumerate(levels))) for name in ("treated", "assigned")}))


def test_letter_case_may_vary_within_a_column():
    spelt = np.where(TABLE["treated"], np.resize(["Yes", "yes", "YES"], 300), np.resize(["No", "no"], 300))
    same(TABLE.assign(treated=spelt))


@pytest.mark.parametrize(
    "convert",
    [
        pd.DataFrame.convert_dtypes,
        lambda table: table.convert_dtypes(dtype_backend="pyarrow"),
        lambda table: table.astype(str),
        lambda table: table.astype(object),
        lambda table: table.astype("category"),
        lambda table: table.map(lambda value: Decimal(str(value))),
        lambda table: table.astype({"treated": "boolean"}),
        lambda table: table.set_axis(["same"] * len(table)),
    ],
)
def test_dtypes(convert):
    same(convert(TABLE))


def test_labels_that_do_not_say_are_asked_about_and_can_be_flipped():
    table = TABLE.assign(assigned=TABLE["assigned"].map({0: "B", 1: "A"}))
    with pytest.raises(px.InputError, match=r"'assigned' has the levels 'A' and 'B'.*counts_as_one"):
        run(table)
    same(table, counts_as_one={"assigned": "a"})
    with pytest.raises(px.InputError, match="no level 'C'"):
        run(table, counts_as_one={"assigned": "C"})


def test_one_and_two_are_flagged_until_confirmed():
    table = TABLE.assign(treated=TABLE["treated"] + 1)
    assert "assumed_coding" in codes(run(table, ["wald"]))
    assert "assumed_coding" not in codes(run(table, ["wald"], counts_as_one={"treated": 2}))
    same(TABLE.assign(treated=2 - TABLE["treated"]), counts_as_one={"treated": 1})


def test_value_labels_outrank_their_codes(tmp_path):
    coded = TABLE.assign(treated=2 - TABLE["treated"])
    labels = {"treated": {1: "Yes", 2: "No"}, "assigned": {0: "Zebra", 1: "Aardvark"}}
    coded.to_stata(tmp_path / "study.dta", write_index=False, value_labels=labels)
    same(px.read_table(tmp_path / "study.dta"))


def test_a_labelled_scale_as_outcome_is_read_by_its_codes(tmp_path):
    scored = TABLE.assign(outcome=np.digitize(TABLE["outcome"], [0, 2]) ** 2)
    scored.to_stata(tmp_path / "s.dta", write_index=False, value_labels={"outcome": {0: "low", 1: "mid", 4: "high"}})
    result = run(px.read_table(tmp_path / "s.dta"), ["wald"])
    assert result.estimates.loc["wald", "estimate"] == pytest.approx(figures(scored, ["wald"]).iloc[0, 0])
    assert "labelled_outcome" in codes(result)


def test_declared_categories_equal_text_and_their_order_is_immaterial():
    roles = {"covariates": ["covariate", "site"]}
    declared = figures(TABLE, categorical=["site"], **roles)
    pd.testing.assert_frame_equal(
        figures(TABLE.assign(site=TABLE["site"].map(dict(enumerate("zam")))), **roles), declared, rtol=1e-5
    )
    assert not np.allclose(figures(TABLE, **roles)["estimate"], declared["estimate"])


@pytest.mark.parametrize(
    "rename",
    [
        lambda k: 10**13 + k,
        lambda k: 10**17 + k,
        lambda k: str(10**20 + k),
        lambda k: f"1.{k}",
        lambda k: "0" * k + "7",
    ],
    ids=["14 digits", "18 digits", "21 digits", "dotted", "padded"],
)
@pytest.mark.parametrize(
    "roles",
    [{"cluster": "site"}, {"strata": ["site"], "propensity": None}, {"covariates": ["site"], "categorical": ["site"]}],
    ids=["cluster", "strata", "category"],
)
def test_different_ids_stay_different(rename, roles):
    table = TABLE.assign(site=np.arange(300) % 12)
    renamed = table.assign(site=table["site"].map(rename))
    pd.testing.assert_frame_equal(figures(renamed, ["wald"], **roles), figures(table, ["wald"], **roles), rtol=1e-5)


def test_missing_covariates_are_kept_and_other_gaps_counted():
    table = TABLE.astype({"proxy_w": object})
    table.loc[:49, "covariate"] = np.nan
    table.loc[45:54, "outcome"] = np.nan
    table.loc[50:56, "proxy_w"] = ["NA", "Na", "N/A", ".", "", "n/a", None]
    result = run(table, ["piv"])
    assert result.n_used == 288
    assert list(result.study.dropped.values()) == [10, 2]
    assert [variable.levels for variable in result.study.complete_covariates] == [None, ("recorded", "(missing)")]
    assert "rows_dropped" in codes(result)


def test_a_level_that_the_reader_was_told_to_keep_is_kept(tmp_path):
    TABLE.assign(site=TABLE["site"].map(dict(enumerate(["NA", "EU", "AS"])))).to_csv(tmp_path / "s.csv", index=False)
    table = px.read_table(tmp_path / "s.csv", px.ReadOptions(missing=("",)))
    table = px.prepare(table, [px.Filter("site", "not in", ("AS",))])
    assert run(table, ["wald"], strata=["site"], propensity=None).n_used == 200


def test_the_table_is_not_changed_or_frozen():
    table = TABLE.copy()
    run(table, ["piv"])
    pd.testing.assert_frame_equal(table, TABLE)
    table.loc[0, "outcome"] = 99
    assert table.loc[0, "outcome"] == 99
