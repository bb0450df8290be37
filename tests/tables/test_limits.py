import gzip
import io
import struct

import pandas as pd
import pytest

from proxiv_core.errors import InputError
from proxiv_core.tables import child_process, limits, load


@pytest.mark.parametrize(
    ("limit", "unit"),
    [("MAX_FILE_BYTES", "MB"), ("MAX_ROWS", "rows"), ("MAX_COLUMNS", "columns"), ("MAX_CELLS", "cells")],
)
def test_text_and_parquet_over_a_limit_are_refused(monkeypatch, saved, people, limit, unit):
    monkeypatch.setattr(limits, limit, 3)
    for data in (people.to_csv(index=False).encode(), saved["parquet"]):
        with pytest.raises(InputError, match=f"over the limit of .* {unit}"):
            load(data, "")


def test_small_files_that_unpack_hugely_are_refused(monkeypatch, saved):
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 10_000)
    repeated_text = pd.DataFrame({"text": ["x" * 500] * 500}).to_parquet()
    for data in (gzip.compress(b"1\n" * 10_000), repeated_text, saved["xlsx"]):
        assert len(data) < 10_000
        with pytest.raises(InputError, match="Unpacked"):
            load(data, "")


def test_a_header_that_claims_a_billion_rows_is_refused(people):
    people.to_stata(file := io.BytesIO(), version=114, byteorder="<")
    data = file.getvalue()
    with pytest.raises(InputError, match=r"limit|cut off"):
        load(data[:6] + struct.pack("<i", 10**9) + data[10:], "")


@pytest.mark.parametrize("suffix", ["xlsx", "dta", "sav", "xpt", "parquet", "rds"])
def test_a_cut_off_file_is_refused(saved, suffix):
    with pytest.raises(InputError, match="cut off"):
        load(saved[suffix][:-30], "")


@pytest.mark.parametrize(
    ("script", "seconds", "cause"),
    [("import os; os._exit(139)", 30, "crashed"), ("import time; time.sleep(60)", 0.1, "did not finish")],
)
def test_a_reader_that_dies_or_hangs_gives_an_input_error(monkeypatch, tmp_path, saved, script, seconds, cause):
    (runner := tmp_path / "runner.py").write_text(script)
    monkeypatch.setattr(child_process, "_RUNNER", runner)
    monkeypatch.setattr(child_process, "BASE_SECONDS", seconds)
    with pytest.raises(InputError, match=cause):
        load(saved["dta"], "")
