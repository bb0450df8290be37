"""Nothing is lost in silence, and one odd part does not refuse a sound file."""

import io
import re
import struct
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pyreadstat
import pytest

from proxiv_core.errors import InputError
from proxiv_core.tables import ReadOptions, load


def workbook(*rows):
    book = openpyxl.Workbook()
    book.active.append(["About"])
    sheet = book.create_sheet("Data")
    for row in rows:
        sheet.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


def said(loaded):
    return {warning.code: warning.message for warning in loaded.warnings}


def test_error_cells_and_formulas_without_values_are_named():
    loaded = load(workbook(["n", "age", "town", "twice"], [1, 30, "#REF!", "=A2*2"], [2, "#N/A", "Lyon", 4]), "")
    assert loaded.table.isna().sum().tolist() == [0, 1, 1, 1]
    assert "2 cells" in said(loaded)["error_cells"] and "'town', 'age', first in row 2" in said(loaded)["error_cells"]
    assert "'twice'" in said(loaded)["uncalculated_cells"]


def test_zeros_stored_in_place_of_every_formulas_value_are_not_data():
    source = zipfile.ZipFile(io.BytesIO(workbook(["n", "twice"], [1, "=A2*2"], [2, "=A3*2"])))
    with zipfile.ZipFile(file := io.BytesIO(), "w") as stale:
        for name in source.namelist():
            stale.writestr(name, re.sub(rb"<v ?/>|<v></v>", b"<v>0</v>", source.read(name)))
    assert b"<v>0</v>" in file.getvalue()
    loaded = load(file.getvalue(), "")
    assert loaded.table["twice"].isna().all() and "'twice'" in said(loaded)["uncalculated_cells"]


def open_document():
    def row(*cells):
        return f"<table:table-row>{''.join(cells)}</table:table-row>"

    def cell(attributes, text=""):
        return f"<table:table-cell {attributes}><text:p>{text}</text:p></table:table-cell>"

    def number(value, times):
        return cell(f'office:value-type="float" office:value="{value}" table:number-columns-repeated="{times}"')

    error = 'table:formula="of:=1/0" office:value-type="string" office:string-value="" calcext:value-type="error"'
    names = row(*(cell('office:value-type="string"', name) for name in ("n", "m", "ratio")))
    rows = names + row(number(1, 2)) + row(number(2, 2), cell(error, "#DIV/0!")) + row(number(3, 3))
    spaces = " ".join(f'xmlns:{name}="urn:{name}"' for name in ("office", "table", "text", "calcext"))
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        table = f'<table:table table:name="Data">{rows}</table:table>'
        archive.writestr("content.xml", f"<office:document-content {spaces}>{table}</office:document-content>")
    return file.getvalue()


# The .xls file holds the same cells, written by xlwt, after a sheet with an error of its own.
@pytest.mark.parametrize("make", [open_document, Path(__file__).with_name("error_cells.xls").read_bytes])
def test_error_cells_are_named_in_other_workbooks(make):
    loaded = load(make(), "", ReadOptions(sheet="Data"))
    np.testing.assert_array_equal(loaded.table["ratio"], [np.nan, np.nan, 3])
    [caution] = loaded.cautions
    assert "1 cell with an error" in caution and "'ratio', first in row 3" in caution


def test_a_workbook_may_keep_its_parts_anywhere():
    source = zipfile.ZipFile(io.BytesIO(workbook(["a", "b"], [1, "#REF!"], [2, 3])))
    with zipfile.ZipFile(file := io.BytesIO(), "w") as flat:
        for name in source.namelist():
            flat.writestr(name.removeprefix("xl/"), source.read(name).replace(b"xl/", b""))
    loaded = load(file.getvalue(), "")
    assert loaded.table["a"].tolist() == [1, 2] and "error_cells" in said(loaded)


def old_stata(word, encoding):
    """Stata 13 stores bytes, and does not say what they mean."""
    raw = word.encode(encoding).decode("latin-1")
    table = pd.DataFrame({"city": [raw], "arm": pd.Categorical([raw])})
    table.to_stata(file := io.BytesIO(), version=117, write_index=False, variable_labels={"city": raw})
    return file.getvalue()


def test_an_old_stata_files_code_page_is_guessed_aloud():
    loaded = load(old_stata("Москва", "cp1251"), "")
    assert [*loaded.table.iloc[0], loaded.table.attrs["column_labels"]["city"]] == ["Москва"] * 3
    assert "cp1251" in said(loaded)["guessed_encoding"]


@pytest.mark.parametrize(("encoding", "word"), [("mac-roman", "Zürich à"), ("shift_jis", "東京表")])
def test_pythons_names_for_encodings_serve_stata(encoding, word):
    loaded = load(old_stata(word, encoding), "", ReadOptions(encoding=encoding))
    assert (loaded.table["city"][0], loaded.cautions) == (word, ())


def test_spss_takes_an_encoding_and_declared_missing_text(tmp_path):
    pyreadstat.write_sav(
        pd.DataFrame({"city": ["ZXrich", "none"]}), tmp_path / "a.sav", missing_ranges={"city": ["none"]}
    )
    data = (tmp_path / "a.sav").read_bytes().replace(b"ZXrich", "Zürich".encode("mac-roman"))
    assert load(data, "", ReadOptions(encoding="mac-roman")).table["city"].tolist() == ["Zürich", np.nan]


def test_a_code_among_dates_spoils_only_its_column(tmp_path):
    table = pd.DataFrame({"seen": [23000.0, 99999999.0], "born": [0.0, 1.0]})
    pyreadstat.write_dta(table, tmp_path / "a.dta", variable_format={"seen": "%td", "born": "%td"})
    loaded = load((tmp_path / "a.dta").read_bytes(), "")
    assert loaded.table.iloc[1].tolist() == [99999999, pd.Timestamp("1960-01-02")]
    assert "'seen'" in said(loaded)["bad_date"]


def test_an_odd_parquet_column_is_left_out():
    odd = {"photo": [b"\xff\xd8", b"\x00"], "when": pa.array([0, 1], pa.timestamp("s", "Nowhere/Land"))}
    pq.write_table(pa.table({"n": [1, 2], "word": [b"a", b"b"], **odd}), file := io.BytesIO())
    loaded = load(file.getvalue(), "")
    assert loaded.table.to_dict("list") == {"n": [1, 2], "word": ["a", "b"]}
    assert "'photo', 'when'" in said(loaded)["column_left_out"]


# R's serialisation, written by hand: flags (a type, 512 with attributes, 1024 with a tag), a length, and the values.
def ints(*numbers):
    return struct.pack(f">{len(numbers)}i", *numbers)


def r_text(text):
    return ints(9, len(text)) + text.encode()


def r_pairs(objects):
    return b"".join(ints(2 + 1024, 1) + r_text(name) + value for name, value in objects.items()) + ints(254)


def r_vector(kind, items, attributes=None):
    return (
        ints(kind + 512 * bool(attributes), len(items)) + b"".join(items) + (r_pairs(attributes) if attributes else b"")
    )


def r_texts(*texts, **attributes):
    return r_vector(16, [r_text(text) for text in texts], attributes)


def r_workspace(**objects):
    return b"RDX2\nX\n" + ints(2, 0x40000, 0x20300) + r_pairs(objects)


def r_frame(**columns):
    return r_vector(19, list(columns.values()), {"names": r_texts(*columns), "class": r_texts("data.frame")})


def test_an_r_frame_is_read_beside_other_objects_and_with_its_declared_missing_text():
    raw = r_vector(24, [b"\x00", b"\xff"])
    dates = r_vector(14, [struct.pack(">d", day) for day in (1, 1e12)], {"class": r_texts("Date")})
    frame = r_frame(site=r_texts("-99", "north", na_values=r_texts("-99")), blob=raw, seen=dates)
    others = {f"x{number}": ints(250) for number in range(1500)}
    loaded = load(r_workspace(key=raw, package=ints(248, 0, 1) + r_text("stats"), **others, trial=frame), "")
    assert loaded.table["site"].tolist() == [np.nan, "north"]
    assert set(said(loaded)) == {"column_left_out", "bad_date"}


@pytest.mark.parametrize(
    "other",
    [
        ints(3 + 1024, 250, 254, 254),  # a function whose environment is the base namespace
        ints(5 + 1024, 253, 252, 254),  # a promise, with its value unbound
        ints(248, 0, 1) + r_text("package:stats"),
        ints(247, 0, 1) + r_text("env::1"),
        # Byte code with no repeated calls and one instruction, whose one constant is a function.
        ints(21, 0, 13, 1, 12) + ints(1, 3) + ints(3 + 1024, 253, 254, 254),
    ],
)
def test_an_r_frame_is_read_beside_any_one_object_that_rdata_cannot_pass(other):
    workspace = r_workspace(other=other, trial=r_frame(site=r_texts("north")))
    assert load(workspace, "").table["site"].tolist() == ["north"]


def test_a_change_inside_rdata_costs_only_the_files_that_need_the_patch(monkeypatch, tmp_path):
    (tmp_path / "sitecustomize.py").write_text("import rdata.parser\nrdata.parser._parser = object()")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    frame = r_frame(site=r_texts("north"))
    assert load(r_workspace(trial=frame), "").table["site"].tolist() == ["north"]
    with pytest.raises(InputError, match=r"RAW.*saveRDS"):
        load(r_workspace(key=r_vector(24, [b"\x00"]), trial=frame), "")
    with pytest.raises(InputError, match=r"250.*saveRDS"):
        load(r_workspace(base=ints(250), trial=frame), "")
    (tmp_path / "sitecustomize.py").write_text("import rdata.parser\ndel rdata.parser.CharFlags")
    with pytest.raises(InputError, match="The file is not at fault"):
        load(r_workspace(trial=frame), "")


def test_an_r_object_that_cannot_be_passed_is_named_and_not_called_damage():
    with pytest.raises(InputError, match=r"WEAKREF.*saveRDS") as error:
        load(r_workspace(link=ints(23), trial=r_frame(site=r_texts("a"))), "")
    assert "damaged" not in str(error.value)
