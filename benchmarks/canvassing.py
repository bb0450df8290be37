"""The canvassing estimates over five seeds. Run `python -m benchmarks.canvassing FILE`."""

import sys
from dataclasses import replace

import pandas as pd
from joblib import Parallel, delayed

import proxiv_core as px
from benchmarks.common import row
from proxiv_core.canvassing.design import ROLES
from proxiv_core.canvassing.published import PUBLISHED

METHODS = ["piv", *PUBLISHED.index]


def main(path: str) -> None:
    table = px.read_table(path)
    for name, make in (("paper", px.Settings.paper), ("default", px.Settings)):
        results = Parallel(-1)(delayed(px.analyze)(table, ROLES, make(seed=seed), METHODS) for seed in range(5))
        for method, found in pd.concat([result.estimates for result in results]).groupby("method", sort=False):
            row(name, method, *found["estimate"], "SE", found["std_error"].min(), found["std_error"].max())
        row(name, "gap p-values", *(result.gap.p_value for result in results))
    for penalty in (0.01, 1, 10, 100, 1000):
        bridge = replace(px.Settings.paper().outcome_bridge, penalty=penalty)
        settings = px.Settings(repeats=1, outcome_bridge=bridge, compliance_bridge=bridge)
        row("pcl at λ·n", penalty, *px.analyze(table, ROLES, settings, ["pcl"]).estimates.iloc[0, 1:3])


if __name__ == "__main__":
    main(sys.argv[1])
