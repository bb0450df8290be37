"""Experiment 4 with the paper's networks, beside our learner on the same samples.

Run `python -m benchmarks.orthogonality [REPLICATIONS]`. Only the learner differs between the two, so any difference
is its doing; `proxiv simulate orthogonality --paper` changes the bridges too. With networks a sample takes some
seconds, so only two cells are run, where the paper expects a gain and the stored run shows none.
"""

import sys

import numpy as np

import proxiv_core as px
from benchmarks.common import row
from proxiv_core.fitting.crossfit import CrossFit
from proxiv_core.fitting.workspace import Workspace
from proxiv_core.simulation.experiments import Plan, Task
from proxiv_core.simulation.figures import mse_ratios
from proxiv_core.simulation.outcome import Simulation
from proxiv_core.simulation.runner import run_batches
from proxiv_core.study import build_study

CELLS = ((500, 8), (200, 32))  # the size, and the number of covariates


def propensity_error(settings: px.Settings, n: int, dimensions: int, seed: int) -> float:
    world = px.World(propensity_dimensions=dimensions)
    sample = world.sample(n, seed)
    fit = CrossFit(Workspace(build_study(sample, world.roles(known_propensity=False))), settings)
    return float(np.sqrt(np.mean((fit.propensity(fit.training, nested=False) - sample["propensity"]) ** 2)))


def main(replications: int = 40) -> None:
    errors = "RMSE: orthogonal", "plug-in", "the propensity"
    row("learner", "covariates", "n", "MSE ratio", "low", "high", *errors, "failed")
    for learner in ("fast", "neural"):
        plan = Plan(experiment="orthogonality", settings=px.Settings(repeats=1, learner=learner))
        for cell in CELLS:
            batches = run_batches(plan, [Task(replication, *cell) for replication in range(replications)])
            run = Simulation(plan, {task: draws for batch in batches for task, draws in batch.items()})
            [ratio] = mse_ratios(run).itertuples(index=False)
            propensity = np.mean([propensity_error(plan.settings, *cell, seed) for seed in range(5)])
            row(learner, *ratio, *run.summary["rmse"], propensity, run.summary["failed"].sum())


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
