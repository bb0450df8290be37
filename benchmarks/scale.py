"""Time and peak memory up to a million rows. Run `python -m benchmarks.scale` on an idle Linux machine."""

import multiprocessing
import resource
from dataclasses import replace

import numpy as np

import proxiv_core as px
from benchmarks.common import row, seconds


def measure(n: int, known_propensity: bool) -> None:
    world = px.World()
    extra = dict(zip("abcd", np.random.default_rng(0).standard_normal((4, n)), strict=True))
    table = world.sample(n).assign(**extra)
    roles = replace(world.roles(known_propensity), covariates=["covariate", *extra])
    px.analyze(table.head(500), roles, px.Settings(repeats=1), ["piv"])  # so that no import is timed
    times = seconds(lambda: px.analyze(table, roles, px.Settings(repeats=1), ["piv"]))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9
    row(f"{n:,}", "known" if known_propensity else "estimated", *times, peak)


if __name__ == "__main__":
    row("rows", "propensity", "wall seconds", "processor seconds", "peak GB")
    for size in (100_000, 300_000, 1_000_000):
        for known in (True, False):
            # A process of its own for each, so that the peak is that run's.
            process = multiprocessing.get_context("spawn").Process(target=measure, args=(size, known))
            process.start()
            process.join()
