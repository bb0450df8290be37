import io
from decimal import Decimal

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest
import rdata
from pandas.testing import assert_frame_equal

from proxiv_core.errors import InputError
from proxiv_core.tables import ReadOptions, ReadWarning, describe_columns, load, read_table


@pytest.mark.parametrize("suffix", ["xlsx", "dta", "sav", "xpt", "parquet", "rds"])
def test_each_format_is_told_by_content_and_gives_the_same_table(saved, people, suffix):
    loaded = load(saved[suffix], "misnamed.csv")
    # openpyxl writes 16 digits.
    assert_frame_equal(loaded.table, people, check_exact=suffix != "xlsx")
    assert loaded.cautions == ()


def test_a_workbook_offers_its_sheets_and_reads_the_longest():
    book = openpyxl.Workbook()
    book.active.title = "About"
    book.active.append(["field", "meaning"])
    book.active.append(["dose", "in grams"])
    sheet = book.create_sheet("Data")
    for row in (["Trial"], [], ["site", "dose", "typed"], ["A", 1.234, "1,5"], [None, 2.345, 2.5]):
        sheet.append(row)
    sheet.merge_cells("A4:A5")
    book.save(file := io.BytesIO())

    loaded = load(file.getvalue(), "")
    assert loaded.table.to_dict("list") == {"site": ["A", "A"], "dose": [1.234, 2.345], "typed": [1.5, 2.5]}
    assert (loaded.sheets, loaded.options.sheet, loaded.options.header_row) == (("About", "Data"), "Data", 3)
    assert "'About'" in loaded.cautions[0]
    assert list(load(file.getvalue(), "", ReadOptions(sheet="About")).table) == ["field", "meaning"]
    with pytest.raises(InputError, match="'About', 'Data'"):
        load(file.getvalue(), "", ReadOptions(sheet="Sheet9"))


@pytest.fixture(scope="module")
def survey(tmp_path_factory):
    path = tmp_path_factory.mktemp("survey") / "survey.dta"
    pyreadstat.write_dta(
        pd.DataFrame({"arm": [2, 1, "a", 2], "age": [30, 99, 41, 52], "note": ["", "None", " x ", "x"]}),
        path,
        column_labels={"arm": "Assigned arm"},
        variable_value_labels={
            "arm": {2: "Control", 1: "Treated", 3: "Unused", "a": "Lost"},
            "age": {99: "Refused"},
        },
        missing_user_values={"arm": ["a"]},
    )
    return path


def test_value_labels_become_categories_in_code_order(survey):
    with pytest.warns(ReadWarning, match="99 = Refused"):
        table = read_table(survey)
    assert table["arm"].cat.categories.tolist() == ["Treated", "Control"]
    assert table["arm"].cat.codes.tolist() == [1, 0, -1, 1]
    assert table.attrs["value_codes"] == {"arm": {"Treated": 1, "Control": 2}}
    assert table["age"].tolist() == [30, 99, 41, 52]
    assert describe_columns(table).to_numpy().tolist() == [
        ["arm", "categories", "Assigned arm", 0.25, 2],
        ["age", "whole numbers", "", 0, 4],
        ["note", "text", "", 0.25, 2],
    ]


def test_codes_can_be_kept_and_a_label_declared_missing(survey):
    table = read_table(survey, ReadOptions(value_labels=False, missing=("refused",)))
    np.testing.assert_array_equal(table[["arm", "age"]].T, [[2, 1, np.nan, 2], [30, np.nan, 41, 52]])


def test_spss_user_missing_values_are_missing_and_shared_labels_stay_apart(tmp_path):
    pyreadstat.write_sav(
        pd.DataFrame({"q": [1.0, 2.0, 9.0]}),
        tmp_path / "q.sav",
        variable_value_labels={"q": {1: "Other", 2: "Other", 9: "Refused"}},
        missing_ranges={"q": [9]},
    )
    assert read_table(tmp_path / "q.sav")["q"].tolist() == ["Other (1)", "Other (2)", np.nan]


def test_an_r_workspace_offers_its_data_frames(tmp_path):
    trial = pd.DataFrame(
        {
            "arm": pd.Categorical(["low", None, "high"], ["low", "high"]),
            "count": pd.array([1, None, 3], "Int32"),
            "done": pd.array([True, None, False], "boolean"),
        }
    )
    rdata.write_rda(tmp_path / "all.RData", {"seed": np.array([1.0]), "head": trial[:1], "trial": trial})
    loaded = load((tmp_path / "all.RData").read_bytes(), "all.RData")
    assert (loaded.sheets, loaded.options.sheet) == (("head", "trial"), "trial")
    assert_frame_equal(loaded.table, trial.astype({"count": float}))


def test_parquet_types_become_plain_ones():
    stored = pd.DataFrame(
        {
            "price": [Decimal("0.10"), None],
            "count": pd.array([1, None], "Int64"),
            "arm": pd.Categorical(["b", "a"], ["b", "a"]),
            "tags": [[1], [2, 3]],
        },
        index=pd.Index(["p", "q"], name="person"),
    )
    with pytest.warns(ReadWarning, match="'tags'"):
        table = read_table(io.BytesIO(stored.to_parquet()))
    expected = {
        "price": [0.1, np.nan],
        "count": [1, np.nan],
        "arm": stored["arm"].array,
        "person": ["p", "q"],
    }
    assert_frame_equal(table, pd.DataFrame(expected), check_exact=True)
