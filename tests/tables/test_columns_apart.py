"""One column never decides for another, and what only looks like a number is not read as one."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from proxiv_core.errors import InputError
from proxiv_core.tables import Filter, ReadOptions, delimited, load, prepare

ROWS = 60
SCORES = [f"{10 + row * 0.137:.3f}" for row in range(ROWS)]


def read(delimiter=",", options=None, **columns):
    table = pd.DataFrame({name: np.resize(cells, ROWS) for name, cells in columns.items()})
    data = table.to_csv(index=False, sep=delimiter).encode()
    loaded = load(data, "", options)
    assert_frame_equal(load(data, "", loaded.options).table, loaded.table)
    return loaded


def codes(loaded):
    return [warning.code for warning in loaded.warnings]


TICKS = [
    ["1", "2", "1,3"],
    ["1,2", "2,4", "1,4"],
    ["3,1", "1", "2", "2,3", "3"],
    ["0,1", "0", "1", "2", "1,2"],
    ["1,2,3", "2", "2,10"],
    ["101", "101,205", "205,310,412", "310"],
    ["101,205", "310"],
    ["101 205", "205", "101"],
    ["1 3", "2", "1 2 3"],
    ["1", "2", "888", "1,888"],
    ["1,99", "2", "2,99", "3"],
    ["2,888", "1", "3"],
]


@pytest.mark.parametrize("ticks", TICKS, ids="|".join)
@pytest.mark.parametrize("delimiter", ",\t|")
def test_ticked_answers_stay_text_and_leave_other_columns_alone(ticks, delimiter):
    table = read(delimiter, y=SCORES, ticks=ticks).table
    assert table["y"].tolist() == list(map(float, SCORES))
    assert table["ticks"].tolist()[: len(ticks)] == ticks


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1,5", "2", "3,5", "4"], [1.5, 2, 3.5, 4]),
        (["1,65", "1,72", "1,8", "2"], [1.65, 1.72, 1.8, 2]),
        (["1,3", "2", "3,3", "1"], [1.3, 2, 3.3, 1]),
        (["0,1", "0,3", "1", "0"], [0.1, 0.3, 1, 0]),
        (["12,4", "13,1", "15"], [12.4, 13.1, 15]),
        (["1 500", "2 500", "500"], [1500, 2500, 500]),
    ],
    ids=str,
)
def test_numbers_that_resemble_ticks_are_numbers(cells, values):
    loaded = read(";", x=cells, n=["1"])
    assert (loaded.table["x"].tolist()[: len(values)], loaded.cautions) == (values, ())


def test_ids_with_points_do_not_turn_decimal_commas_into_thousands():
    loaded = read(";", y=[score.replace(".", ",") for score in SCORES], household=["1.1", "1.2", "2.11"])
    assert loaded.table["y"][1] == 10.137
    assert "'y'" in loaded.cautions[0]


def test_each_column_keeps_its_own_marks():
    loaded = read("\t", point=["0.5", "1,234.5"], comma=["0,5", "1.234,5"])
    assert loaded.table.iloc[1].tolist() == [1234.5, 1234.5]
    assert codes(loaded) == ["decimal_commas"]


def test_thousands_that_rest_on_another_column_are_announced_and_can_be_overruled():
    columns = {"y": SCORES, "share": ["0,5", "-1,25"]}
    guessed = read("\t", **columns)
    assert (guessed.table["y"][1], codes(guessed)) == (10137, ["guessed_mark"])
    told = read("\t", ReadOptions(column_types={"y": "point"}), **columns)
    assert (told.table.iloc[1].tolist(), told.cautions) == ([10.137, -1.25], ())


@pytest.mark.parametrize(("delimiter", "y"), [(";", ["7.318", "10.502"]), ("\t", ["15,255", "92,612"])])
def test_a_mark_that_rests_on_a_few_halves_is_announced(delimiter, y):
    assert "guessed_mark" in codes(read(delimiter, y=y, t=["1,5", "2", "2,5"]))


@pytest.mark.parametrize("ticks", [["1 101", "2", "2 102"], ["1,5", "2", "2,5"]], ids="|".join)
def test_in_a_surveys_export_any_list_of_codes_is_ticks(ticks):
    table = read(KEY=["a"], SubmissionDate=["b"], crops=ticks, income=["1,000", "250.5"]).table
    assert (table["crops"].tolist()[:3], table["income"][0]) == (ticks, 1000)


def test_a_negative_code_does_not_merge_padded_ids():
    assert read(village=["0101", "101", "-99"], n=["1"]).table["village"].nunique() == 3


def test_codes_and_steps_reach_padded_numbers_unless_both_spellings_occur():
    table = read(",", ReadOptions(missing=("99",)), y=["03", "12", "099"], id=["99", "099", "3"]).table
    assert table.isna().sum().tolist() == [20, 20]
    assert set(prepare(table, [Filter("y", "in", ("3",))])["y"]) == {"03"}
    assert set(prepare(pd.DataFrame({"id": ["3", "03"]}), [Filter("id", "in", ("3",))])["id"]) == {"3"}


def test_a_grade_with_a_minus_is_doubted():
    assert codes(read(grade=["1", "2", "3-"], n=["1"])) == ["bracketed_numbers"]


def test_marks_given_for_the_file_are_obeyed_with_a_warning_about_ticks():
    loaded = read(",", ReadOptions(decimal=".", thousands=","), crops=["101,205", "205", "101"], n=["1"])
    assert (loaded.table["crops"][0], codes(loaded)) == (101205, ["ticked_answers"])


def test_a_column_can_be_declared_text_or_numbers():
    options = ReadOptions(column_types={"id": "text", "month": "point", "grade": "comma"})
    loaded = read(";", options, id=["1.1", "1.10"], month=["01", "02"], grade=["1,3", "2", "1"])
    assert (loaded.table.iloc[1].tolist(), loaded.table["grade"][0], loaded.cautions) == (["1.10", 2, 2], 1.3, ())


def test_leading_zeros_keep_ids_apart():
    table = read(village=["101", "0101", "NA"], hex=["0x1F", "12"], dose=["0", "0.5", "00.25"]).table
    assert table["village"].tolist()[:3] == ["101", "0101", np.nan]
    assert (table["hex"][0], table["dose"][2]) == ("0x1F", 0.25)


def test_missing_codes_of_one_column_spare_the_others():
    options = ReadOptions(column_missing={"married": [9], "town": "unknown", "age": ["refused"]})
    table = read(",", options, y=["9"], married=["9", "1"], town=["Unknown", "NA", "Lyon"], age=["Refused", "9"]).table
    assert table.isna().sum().tolist() == [0, 30, 40, 30]
    assert table["age"][1] == 9
    with pytest.raises(InputError, match=r"'age'.*no such column"):
        read(",", options, married=["1"], town=["a"])


@pytest.mark.parametrize("cell", ["(1,234.5)", "($1,234.50)", "$(1234.5)", "1234.5-", "(1234.5 €)"])
def test_accountants_negatives_are_numbers(cell):
    assert read(x=["3", cell], n=["1"]).table["x"].tolist()[:2] == [3, -1234.5]


def test_brackets_beside_minus_signs_are_doubted():
    assert codes(read(x=["-3", "(5)"], n=["1"])) == ["bracketed_numbers"]


@pytest.fixture
def long_file(monkeypatch):
    """Lines of a file that is read in many blocks."""
    monkeypatch.setattr(delimited, "PIECE_CHARACTERS", 2000)
    return ["id,x,town", *(f'{row},{row}.5,"a,\n{row % 3}"' for row in range(2, 1001))]


def test_blocks_join_up_to_what_pandas_reads(long_file, tmp_path):
    long_file[700] = ",1e3,b"
    (path := tmp_path / "long.csv").write_text("\n".join(long_file))
    assert_frame_equal(load(path.read_bytes(), "").table, pd.read_csv(path), check_exact=True)


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("901,about 3,b", "'x' stays text because of 'about 3', first in row 901"),
        ("901,?,b", "'x' has '?' among its numbers"),
        ("0901,1.5,b", "'id' has leading zeros"),
        ("901,2.50,b", "'2.5', '2.50'"),
        ("901,1.5", "fewer values than the header, first row 901"),
        ("901,1.5,b,c", "Row 901 has 4 values"),
        ('901,1.5,"b"c', "Line 1,800 has a quotation mark"),
        ("id,x,town", "1 repeat"),
    ],
)
def test_a_fault_late_in_a_file_is_found_and_named(long_file, line, said):
    long_file[900] = line
    try:
        loaded = load("\n".join(long_file).encode(), "")
    except InputError as error:
        assert said in str(error)
    else:
        assert said in " ".join(loaded.notes)
        assert loaded.table["town"].iloc[-1] == "a,\n1"


def test_a_footer_in_a_block_of_its_own_is_left_out(long_file):
    for rows in range(200, 330, 9):
        loaded = load("\n".join([*long_file[:rows], "Total,1,", "Source: us"]).encode(), "")
        assert loaded.table["id"].tolist() == list(range(2, rows + 1))


def test_a_very_long_answer_does_not_refuse_the_file():
    assert load(b'n,essay\n1,"' + b"word " * 40_000 + b'"\n2,short\n', "").table["n"].tolist() == [1, 2]
