import io

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from proxiv_core.errors import InputError
from proxiv_core.tables import ReadOptions, ReadWarning, load, read_table

CLEAN = "city,income,age\nSão Paulo,1234.5,34\nLyon,-0.25,\nKöln,900,51\nLyon,7,28\n"
EXPECTED = pd.DataFrame(
    {
        "city": ["São Paulo", "Lyon", "Köln", "Lyon"],
        "income": [1234.5, -0.25, 900, 7],
        "age": [34, np.nan, 51, 28],
    }
)
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")
R_STYLE = """\
"city" "income" "age"
"1" "São Paulo" 1234.5 34
"2" "Lyon" -0.25 NA
"3" "Köln" 900 51
"4" "Lyon" 7 28
"""
HARMLESS = {
    "clean": CLEAN,
    "windows lines": CLEAN.replace("\n", "\r\n"),
    "old mac lines": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "decimal commas": SEMICOLONS,
    "declared delimiter": "sep=;\n" + SEMICOLONS,
    "thousands with points": SEMICOLONS.replace("1234", "1.234"),
    "thousands with spaces": SEMICOLONS.replace("1234", "1\u202f234"),
    "thousands with commas": CLEAN.replace("1234.5", '"1,234.5"'),
    "currency": CLEAN.replace("1234.5", "$1234.5").replace("-0.25", "-$0.25"),
    "minus sign": CLEAN.replace("-", "−"),
    "wide digits": CLEAN.replace("900", "９００"),
    "padding": CLEAN.replace(",", " , "),
    "padded quotes": CLEAN.replace("Lyon", ' "Lyon" '),
    "title": "Voter survey of 2001\n\n" + CLEAN,
    "padded title": "Voter survey,,\n,,\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n\n,,\n"),
    "empty columns": "".join(f",{line},,\n" for line in CLEAN.splitlines()),
    "delimiter after each row": CLEAN.replace("\n", ",\n").replace("age,", "age"),
    "repeated header": CLEAN.replace("Köln", "city,income,age\nKöln"),
    "ruled line": CLEAN.replace("age\n", "age\n---,---,---\n"),
    "row names": R_STYLE,
    "row numbers": '"",' + R_STYLE.replace('" ', '",').replace("5 ", "5,").replace("0 ", "0,").replace("7 ", "7,"),
    "aligned": ' city   income age\n"São Paulo" 1234.5 34\nLyon  -0.25  .\nKöln  900  51\nLyon  7  28 \n',
    "decomposed accents": CLEAN.replace("ö", "o\u0308"),
    **{word: CLEAN.replace(",\n", f",{word}\n") for word in ("NA", "Na", "N/A", ".", ".a", ".z", "#N/A")},
}
GUESSED = {
    "Source: us": CLEAN + "\nSource: us\n",
    "Total": CLEAN + "Total,2141.25,113\n",
    "years": CLEAN.replace("age\n", "age\n,euros,years\n"),
    "skipped 2 rows": "Exported,2024\nBy,Ana\n" + CLEAN,
    "fewer values": CLEAN.replace(",\n", "\n"),
    "among its numbers": CLEAN.replace(",\n", ",?\n"),
}


def read(text, **options):
    return load(text.encode(), "data.csv", ReadOptions(**options))


@pytest.mark.parametrize("kind", HARMLESS)
def test_an_untidy_file_reads_like_the_clean_one_and_again_with_its_options(kind):
    loaded = read(HARMLESS[kind])
    assert_frame_equal(loaded.table, EXPECTED, check_exact=True)
    assert loaded.cautions == ()
    assert_frame_equal(load(HARMLESS[kind].encode(), "", loaded.options).table, EXPECTED)


@pytest.mark.parametrize("cause", GUESSED)
def test_a_repair_that_could_be_wrong_warns(cause):
    with pytest.warns(ReadWarning, match=cause):
        assert_frame_equal(read_table(io.StringIO(GUESSED[cause])), EXPECTED)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_unicode_encodings_are_recognised(encoding):
    assert_frame_equal(load(CLEAN.encode(encoding), "").table, EXPECTED)


@pytest.mark.parametrize(
    ("encoding", "cities"), [("cp1252", ["Köln", "Besançon"]), ("cp1251", ["Москва", "Нижний Новгород"])]
)
def test_a_code_page_is_guessed_aloud(encoding, cities):
    data = f"city,n\n{cities[0]},1\n{cities[1]},2\n".encode(encoding)
    with pytest.warns(ReadWarning, match=encoding):
        assert read_table(io.BytesIO(data))["city"].tolist() == cities
    assert load(data, "", ReadOptions(encoding=encoding)).cautions == ()


def test_one_bad_byte_does_not_garble_the_rest_of_utf8():
    loaded = load("city,n\nÅäö éñü,1\n".encode() + b"caf\xe9,2\n", "")
    assert loaded.table["city"].tolist() == ["Åäö éñü", "caf\ufffd"]
    assert "Line 3" in loaded.cautions[0]


@pytest.mark.parametrize(
    ("text", "with_point", "with_comma"),
    [("a;b\n1.234;1\n", 1.234, 1234), ("a\tb\n1,234\t1\n", 1234, 1.234), ('a,b\n"1,234",1\n', 1234, 1.234)],
)
def test_an_ambiguous_mark_is_asked_about(text, with_point, with_comma):
    with pytest.raises(InputError, match=r"'a'.*decimals or thousands"):
        read(text)
    assert read(text, decimal=".").table["a"][0] == with_point
    assert read(text, decimal=",").table["a"][0] == with_comma


def test_a_list_of_answers_does_not_turn_decimals_into_thousands():
    assert read('x,answers\n1.234,"1,2"\n2.345,"2,3"\n').table["x"].tolist() == [1.234, 2.345]


def test_one_column_of_decimal_commas_is_not_split():
    assert read("x\n1,5\n2,5\n").table.to_dict("list") == {"x": [1.5, 2.5]}


def test_real_categories_are_not_missing():
    assert read("a,b\nNone,1\n?,2\n-,3\n0,4\n").table["a"].tolist() == ["None", "?", "-", "0"]


def test_na_among_country_codes_warns_and_can_be_kept():
    text = "country,x\nNA,-99\nZA,2\n"
    assert "'country'" in read(text).cautions[0]
    table = read(text, missing=("-99",)).table
    assert table["country"].tolist() == ["NA", "ZA"]
    assert table["x"].isna().tolist() == [True, False]


def test_a_word_among_numbers_is_named_with_its_row():
    loaded = read("x,y\n1,1\n2,1\nabout 3,1\n4,1\n")
    assert loaded.table["x"].tolist() == ["1", "2", "about 3", "4"]
    assert "'about 3', first in row 4" in loaded.cautions[0]


def test_percentages_keep_their_written_scale_and_say_so():
    loaded = read("x,y\n12%,5%\n7.5%,0.05\n")
    assert loaded.table.to_dict("list") == {"x": [12, 7.5], "y": ["5%", "0.05"]}
    assert len(loaded.cautions) == 2


def test_long_identifiers_stay_distinct():
    table = read("a,b\n9007199254740993,9007199254740993\n9007199254740992,\n").table
    assert table["a"].tolist() == [9007199254740993, 9007199254740992]
    assert table["b"][0] == "9007199254740993"


def test_true_and_false_become_booleans():
    table = read("a,b\nTRUE,true\nFALSE,NA\n").table
    assert table.to_dict("list") == {"a": [True, False], "b": [True, None]}


def test_names_are_trimmed_and_made_unique_without_taking_another_name():
    assert list(read("x, x ,x_2,,âge\n1,2,3,4,5\n").table) == ["x", "x_3", "x_2", "column_4", "âge"]


def test_quotation_marks_escaped_as_r_does():
    assert read('"a" "b"\n"say \\"hi\\" now" 1\n"no" 2\n').table["a"][0] == 'say "hi" now'


def test_header_row_overrules_detection():
    assert read("1,2\n3,4\n", header_row=0).table.to_dict("list") == {"column_1": [1, 3], "column_2": [2, 4]}
    assert read("1,2\n3,4\n", header_row=1).table.to_dict("list") == {"1": [3], "2": [4]}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        ("\n \n", "empty"),
        ("a,b\n", "no rows"),
        ("1,2\n3,4\n", "not column names"),
        ("a,b\n1,2\n3,4,5\n6,7\n", "Row 3 has 3 values"),
        ("a b c\n1 2 3\n4 5\n6 7 8\n9 1 2\n", "Row 3 has 2 values"),
        ('a,b\n1,2\n3,"x\n4,y\n', "Line 3 has a quotation mark"),
        ("<!DOCTYPE html><html>", "web page"),
        ('[{"a": 1}]', "JSON"),
        ("a,b\n1,\0\n2,3\n4,5\n", "NUL"),
    ],
)
def test_an_unusable_file_is_refused_with_its_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


def test_ids_that_are_one_number_are_pointed_out():
    [caution] = load(b"household,score\n1.1,1\n1.2,1.0\n1.10,2.5\n", "").cautions
    assert "'household'" in caution and "'1.1'" in caution and "'1.10'" in caution
