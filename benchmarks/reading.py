"""Reading a clean CSV, side by side with pandas: processor time, peak memory, and how both grow. Needs Linux."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv
from common import row

RUNS = 3
READERS = {"pandas": "from pandas import read_csv as read", "proxiv": "from proxiv_core import read_table as read"}
# A process of its own for each reading, so that the peak is its own. It includes the imports; the time does not.
MEASURE = """
import json, re, sys, time
{imports}
start = time.process_time()
shape = read(sys.argv[1]).shape
seconds = time.process_time() - start
peak = int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]) / 1024
print(json.dumps([seconds, peak, shape]))
"""


def write(path: Path, rows: int, columns: int, kind: str) -> None:
    """Simulated data: a quarter dummies, a quarter counts and half measurements, unless `kind` adds to them."""
    random = np.random.default_rng(0)
    table = {}
    for place in range(columns):
        if kind == "text and gaps" and place % 10 == 9:
            values = random.choice(["north", "south", "east", "west, upper"], rows)
        elif place % 4 < 2:
            values = random.integers(0, 100 if place % 4 else 2, rows)
        else:
            values = random.normal(size=rows).round(17 if kind == "all digits" else 4)
        table[f"x{place}"] = pa.array(values, mask=random.random(rows) < 0.05 if kind == "text and gaps" else None)
    pyarrow.csv.write_csv(pa.table(table), path)


def measure(reader: str, path: Path, shape: tuple[int, int]) -> pd.Series:
    script = MEASURE.format(imports=READERS[reader])
    runs = [json.loads(subprocess.check_output([sys.executable, "-c", script, path])) for _ in range(RUNS)]
    assert all(tuple(found) == shape for *_, found in runs)
    return pd.DataFrame([run[:2] for run in runs], columns=["seconds", "peak"]).min()


def main() -> None:
    row("Rows × columns", "Values", "ProxIV, s", "pandas, s", "Ratio", "ProxIV, MB", "pandas, MB", "Ratio")
    row(*["---"] * 8)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "simulated.csv"
        for rows, columns, kind in (
            (100_000, 20, "numbers"),
            (1_000_000, 20, "numbers"),
            (1_000_000, 20, "all digits"),
            (1_000_000, 20, "text and gaps"),
            (3_000, 300, "numbers"),
            (3_000, 3_000, "numbers"),
            (3_000, 3_000, "text and gaps"),
        ):
            write(path, rows, columns, kind)
            ours, theirs = (measure(reader, path, (rows, columns)) for reader in ("proxiv", "pandas"))
            times = (f"{value:.2f}" for value in (ours.seconds, theirs.seconds, ours.seconds / theirs.seconds))
            row(
                f"{rows:,} × {columns:,}",
                kind,
                *times,
                round(ours.peak),
                round(theirs.peak),
                f"{ours.peak / theirs.peak:.2f}",
            )


if __name__ == "__main__":
    main()
