import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

from proxiv_core.errors import InputError
from proxiv_core.tables import describe_columns, load
from proxiv_core.tables.plain_numbers import PlainNumbers

FRAGMENTS = [
    *',,;;\t| \n\n\n\r"\\#$%-.?',
    "a",
    "b",
    "é",
    "1",
    "0",
    "234",
    "1,5",
    "1.234",
    "NA",
    "true",
    "1e999",
]
TEXTS = st.lists(st.sampled_from(FRAGMENTS), max_size=40).map(lambda parts: "".join(parts).encode())
ROWS = st.tuples(
    st.floats(),
    st.integers(-(2**63), 2**63 - 1),
    st.text('xyé ,;|"\n', max_size=6).map(lambda text: f"k{text}k".replace("\n", "k\nk")),
)


def check_table_or_input_error(data):
    try:
        loaded = load(data, "")
    except InputError as error:
        assert str(error).endswith(".")
        return
    table = loaded.table
    assert isinstance(table.index, pd.RangeIndex)
    assert table.columns.is_unique
    assert all(isinstance(name, str) and name for name in describe_columns(table)["column"])
    assert_frame_equal(load(data, "", loaded.options).table, table, check_exact=True)


@settings(max_examples=120)
@given(st.one_of(st.binary(max_size=60), TEXTS, TEXTS.map(b"a,b\n".__add__), TEXTS.map(b"a;b;c\n".__add__)))
def test_any_bytes_give_a_table_or_an_input_error(data):
    check_table_or_input_error(data)


@settings(max_examples=40)
@given(place=st.floats(0, 1), byte=st.binary(min_size=1, max_size=1))
def test_corrupted_parquet_gives_a_table_or_an_input_error(saved, place, byte):
    data = saved["parquet"]
    position = int(place * (len(data) - 1))
    check_table_or_input_error(data[:position] + byte + data[position + 1 :])


@settings(max_examples=50)
@given(
    rows=st.lists(ROWS, max_size=6),
    style=st.sampled_from([(",", "."), ("\t", "."), ("|", "."), (";", ","), (";", "."), (" ", ".")]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_text_round_trips_exactly(rows, style, encoding):
    table = pd.DataFrame([*rows, (0.5, 1, "k")], columns=["real", "whole", "word"])
    data = table.to_csv(index=False, sep=style[0], decimal=style[1]).encode(encoding)
    assert_frame_equal(load(data, "").table, table, check_exact=True)


CELLS = [
    "1",
    "-2",
    "0",
    "007",
    "+3",
    "1.5",
    "1.50",
    "0.25",
    "1.234",
    "0,5",
    "1,3",
    "1e3",
    "1.",
    "",
    " 4",
    "NA",
    ".",
    "-",
]


@settings(max_examples=60)
@given(st.lists(st.sampled_from([*CELLS, "9" * 17]), min_size=1, max_size=4), st.sampled_from(",;\t"))
def test_the_short_cut_for_plain_numbers_changes_nothing(cells, delimiter):
    data = pd.DataFrame({"n": 1, "x": cells * 2}).to_csv(index=False, sep=delimiter).encode()

    def outcome():
        try:
            loaded = load(data, "")
        except InputError as error:
            return str(error)
        return loaded.table.to_csv(), loaded.table.dtypes.tolist(), loaded.notes, loaded.options

    quick = outcome()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(PlainNumbers, "extend", lambda *_: False)
        assert outcome() == quick
