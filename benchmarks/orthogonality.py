"""Experiment 4 with the paper's networks, beside our learner on the same samples.

Run `python -m benchmarks.orthogonality [REPLICATIONS] [SIZE ...]`. Only the learner differs between the two, so any
difference is its doing; `proxiv simulate orthogonality --paper` changes the bridges too.
"""

import sys

import proxiv_core as px
from benchmarks.common import row
from proxiv_core.simulation.figures import mse_ratios


def main(replications: int = 60, *sizes: int) -> None:
    row("learner", "covariates", "n", "MSE ratio", "low", "high", "RMSE, orthogonal", "RMSE, plug-in", "failed")
    for learner in ("fast", "neural"):
        settings = px.Settings(repeats=1, learner=learner)
        run = px.simulate("orthogonality", replications=replications, sizes=sizes or (200, 1000), settings=settings)
        cells = run.summary.groupby(["dimensions", "n"])
        for ratio in mse_ratios(run).itertuples(index=False):
            cell = cells.get_group((ratio.dimensions, ratio.n))
            row(learner, *ratio, *cell["rmse"], cell["failed"].sum())


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
