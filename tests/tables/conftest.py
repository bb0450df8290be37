import numpy as np
import pandas as pd
import pyreadstat
import pytest
import rdata


@pytest.fixture(scope="session")
def people():
    return pd.DataFrame(
        {
            "city": ["Zürich", "São Paulo", "Lyon", "Köln", "Zürich"],
            "income": [52000.5, 1234567.0, 48000.25, 900.0, 0.1 + 0.2],
            "age": [34, np.nan, 51, 28, 45],
            "voted": [1, 0, 1, 0, 0],
        }
    )


@pytest.fixture(scope="session")
def saved(people, tmp_path_factory):
    """The bytes of `people` in each binary format."""
    writers = {
        "xlsx": lambda path: people.to_excel(path, index=False),
        "dta": lambda path: people.to_stata(path, write_index=False, version=118),
        "sav": lambda path: pyreadstat.write_sav(people, path),
        "xpt": lambda path: pyreadstat.write_xport(people, path),
        "parquet": people.to_parquet,
        "rds": lambda path: rdata.write_rds(path, people.astype({"city": object}), compression=None),
    }
    folder = tmp_path_factory.mktemp("saved")
    for suffix, write in writers.items():
        write(folder / f"people.{suffix}")
    return {suffix: (folder / f"people.{suffix}").read_bytes() for suffix in writers}
