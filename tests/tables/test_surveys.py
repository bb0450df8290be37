"""Simulated exports, laid out as each tool's documentation describes."""

import io

import numpy as np
import pandas as pd
import pytest

from proxiv_core.tables import load

QUALTRICS = [
    ["StartDate", "ResponseId", "DistributionChannel", "Q1", "Q2", "Q3"],
    ["Start Date", "Response ID", "Distribution Channel", "Your age,\nin years?", "Tick all", "2024"],
    ['{"ImportId":"startDate","timeZone":"Z"}', *(f'{{"ImportId":"QID{number}"}}' for number in range(5))],
    *(
        ["2025-03-01 10:00:00", f"R_{row}", "anonymous", 20 + row, ["1", "1,3", "3"][row % 3], "Yes"]
        for row in range(9)
    ),
]


def exported(rows, kind="csv"):
    table = pd.DataFrame(rows)
    if kind == "xlsx":
        table.to_excel(file := io.BytesIO(), index=False, header=False)
        return load(file.getvalue(), "")
    delimiter, encoding = {"csv": (",", "utf-8"), "tsv": ("\t", "utf-16"), "kobo": (";", "utf-8")}[kind]
    return load(table.to_csv(index=False, header=False, sep=delimiter).encode(encoding), "")


def codes(loaded):
    return [warning.code for warning in loaded.warnings]


@pytest.mark.parametrize(("kind", "header_rows"), [("csv", 3), ("tsv", 3), ("csv", 2), ("xlsx", 2)])
def test_qualtrics_wording_becomes_labels(kind, header_rows):
    loaded = exported(QUALTRICS[:header_rows] + QUALTRICS[3:], kind)
    assert loaded.table["Q1"].tolist() == list(range(20, 29))
    assert loaded.table["Q2"][1] == "1,3"
    assert loaded.table.attrs["column_labels"]["Q1"] == "Your age,\nin years?"
    assert codes(loaded) == ["ticked_answers"]


def test_qualtrics_previews_and_unanswered_codes_are_pointed_out():
    loaded = exported([*QUALTRICS, ["2025-03-01 10:00:00", "R_x", "preview", -99, "1", "No"]])
    assert codes(loaded)[1:] == ["test_responses", "no_answer_code"]


def test_redcap_missing_codes_and_repeated_records():
    names = ["record_id", "redcap_event_name", "weight", "drugs___1", "visit_complete"]
    rows = [[row // 2, f"visit_{row % 2}_arm_1", [70.5, "UNK", "NASK", 81][row % 4], 0, 2] for row in range(8)]
    loaded = exported([names, *rows])
    np.testing.assert_array_equal(loaded.table["weight"][:4], [70.5, np.nan, np.nan, 81])
    assert codes(loaded) == ["placeholder", "repeated_records"]
    assert codes(exported([names, *rows[::4]])) == []


def test_surveycto_lists_of_choices_are_not_thousands():
    rows = [["Jan 5, 2025 9:15:00 AM", ["101 205", "205", "101"][row % 3], 1, f"uuid:{row}"] for row in range(6)]
    table = exported([["SubmissionDate", "crops", "crops_101", "KEY"], *rows]).table
    assert table.iloc[0].tolist() == ["Jan 5, 2025 9:15:00 AM", "101 205", 1, "uuid:0"]


KOBO = [
    ["farm/area", "farm/crops", "_uuid", "_submission_time", "_index"],
    *([f"1.25{row}", "1 3", f"u{row}", "2025-01-05T09:15:00", row] for row in range(1, 5)),
]


def test_kobo_has_decimal_points_between_its_semicolons():
    loaded = exported(KOBO, "kobo")
    assert (loaded.table["farm/area"][0], loaded.cautions) == (1.251, ())


def test_kobos_main_sheet_is_preferred_to_its_longer_repeats():
    with pd.ExcelWriter(file := io.BytesIO()) as book:
        pd.DataFrame(KOBO[1:], columns=KOBO[0]).to_excel(book, sheet_name="farms", index=False)
        pd.DataFrame({"_index": range(9), "_parent_index": 1}).to_excel(book, sheet_name="plots", index=False)
    assert load(file.getvalue(), "").options.sheet == "farms"
