import bz2
import gzip
import io
import json
import lzma
import pickle
import zipfile
from dataclasses import asdict

import pytest

from proxiv_core.errors import InputError
from proxiv_core.tables import ReadOptions, load, read_table

TEXT = b"a,b\n1,2\n"
COLUMNS = {"a": [1], "b": [2]}


def zipped(*names):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        for name in names:
            archive.writestr(name, TEXT)
    return file.getvalue()


def test_paths_and_open_files_are_read(tmp_path):
    path = tmp_path / "data"
    path.write_bytes(TEXT)
    with path.open("rb") as binary, path.open() as text:
        for source in (path, str(path), binary, text, io.BytesIO(TEXT), io.StringIO(TEXT.decode())):
            assert read_table(source).to_dict("list") == COLUMNS


def test_what_is_not_a_readable_file_is_refused(tmp_path):
    (closed := io.BytesIO()).close()
    for source, cause in (
        (tmp_path / "absent.csv", "absent.csv"),
        (tmp_path, "Cannot open"),
        ("scheme://data.csv", "web addresses"),
        (closed, "open file"),
        (3, "a path or an open file"),
        (io.BytesIO(pickle.dumps(COLUMNS)), "pickle"),
    ):
        with pytest.raises(InputError, match=cause):
            read_table(source)


@pytest.mark.parametrize(
    "data",
    [
        gzip.compress(TEXT),
        bz2.compress(TEXT),
        lzma.compress(TEXT),
        zipped("x.csv", "__MACOSX/._x.csv", "README.txt"),
    ],
    ids=["gzip", "bzip2", "xz", "zip"],
)
def test_compressed_files_are_unpacked_unless_cut_off(data):
    assert load(data, "").table.to_dict("list") == COLUMNS
    with pytest.raises(InputError, match="cut off"):
        load(data[:-8], "")


def test_a_zip_of_several_tables_is_not_guessed_at():
    with pytest.raises(InputError, match=r"'x\.csv', 'y\.csv'"):
        load(zipped("x.csv", "y.csv"), "")


def test_options_survive_repr_and_json():
    options = ReadOptions(delimiter="\t", thousands="", header_row=0, missing=("-99",))
    assert eval(repr(options)) == options
    assert ReadOptions(**json.loads(json.dumps(asdict(options)))) == options


@pytest.mark.parametrize(
    "bad",
    [
        {"format": "pickle"},
        {"encoding": "rot13"},
        {"delimiter": ",,"},
        {"decimal": ",", "thousands": ","},
        {"header_row": -1},
        {"sheet": 0},
        {"missing": "NA"},
    ],
    ids=str,
)
def test_a_bad_option_is_named(bad):
    with pytest.raises(InputError, match=next(iter(bad))):
        ReadOptions(**bad)
