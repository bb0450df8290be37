"""How often `result.suppose` covers the ATE, when the truth lies at either end of the supposed range.

Run `python -m benchmarks.supposition [REPLICATIONS]`. Noncompliers' outcomes never show their effect, so one simulated
sample serves both ends.
"""

from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

import proxiv_core as px
from benchmarks.common import replicate, row, run_parts

RANGES = {"ratio": (0.0, 2.0), "effect": (-0.5, 0.5)}


class Trial(NamedTuple):
    """`villages` are assigned whole, and differ in their outcomes and in compliance; 0 assigns rows."""

    late: float
    share: float
    villages: int


TRIALS = [
    *(Trial(late, 0.3, villages) for late, villages in product((1.0, 0.1, 0.0, -0.1, -1.0), (0, 40))),
    Trial(0.5, 0.01, 0),  # a weak instrument
]


def one(trial: Trial, seed: int) -> dict[str, bool]:
    rng, n = np.random.default_rng(seed), 1200
    unit = np.arange(n) % (trial.villages or n)
    arm = (rng.permutation(unit.max() + 1) % 2)[unit]
    level, keenness = (rng.uniform(-1, 1, (2, unit.max() + 1)) * bool(trial.villages))[:, unit]
    kind = rng.random(n)
    always_taker = kind > 0.95
    complier = kind < trial.share * (1 + 0.5 * keenness)
    treated = always_taker | (complier & (arm == 1))
    outcome = trial.late * treated + 0.5 * level + 0.5 * complier + rng.standard_normal(n)
    table = pd.DataFrame({"y": outcome, "a": treated, "r": arm, "village": unit})
    cluster = "village" if trial.villages else None
    roles = px.Roles(outcome="y", treatment="a", instrument="r", propensity=0.5, cluster=cluster)
    try:
        result = px.analyze(table, roles, px.Settings(seed=seed, repeats=1), ["wald"])
    except px.InputError:  # by chance, the weak instrument lowered uptake
        return {}
    covers = {}
    for scale, ends in RANGES.items():
        for end in ends:
            gain = end * trial.late if scale == "ratio" else end
            ate = trial.share * trial.late + (1 - trial.share) * gain
            for name, supposed in (("range", ends), ("value", end)):
                found = result.suppose(**{scale: supposed})
                covers[f"{scale} {end:g}, {name}"] = found.ci_low <= ate <= found.ci_high
    return covers


def measure(replications: int) -> None:
    for place, trial in enumerate(TRIALS):
        coverage = replicate(one, replications, trial).astype(float).mean()
        if place == 0:
            row(*Trial._fields, *coverage.index)
        row(*trial, *coverage)


if __name__ == "__main__":
    run_parts({"coverage": measure})
