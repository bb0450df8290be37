"""Small simulated trials, and an analysis with no fitted regressions, whose every figure has a closed form."""

from dataclasses import replace

import numpy as np
import pandas as pd
from sklearn.dummy import DummyRegressor

import proxiv_core as px
from tests.samples import QUICK

CORE = px.Roles(outcome="y", treatment="a", instrument="r")
UNADJUSTED = px.Settings(repeats=1, learner=DummyRegressor(strategy="constant", constant=0))


def trial(blocks, rows_a_unit=1, seed=0):
    """`blocks` holds each block's numbers of control and assigned units. `rows_a_unit` may differ by unit."""
    units = [(block, arm) for block, sizes in enumerate(blocks) for arm in (0, 1) for _ in range(sizes[arm])]
    table = pd.DataFrame(units, columns=["block", "r"]).reset_index(names="unit")
    rng = np.random.default_rng(seed)
    table["y"] = rng.normal(size=len(blocks))[table["block"]] + 0.5 * rng.normal(size=len(table))
    table = table.loc[table.index.repeat(rows_a_unit)].reset_index(drop=True)
    table["a"] = table["r"] * (rng.random(len(table)) < 0.7)
    table["y"] += table["a"] + rng.normal(size=len(table))
    return table


def analyse(table, settings=QUICK, **roles):
    return px.analyze(table, replace(CORE, **roles), settings, ["wald"])
