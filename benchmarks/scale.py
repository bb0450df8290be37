"""Time and peak memory at 100,000 and 1,000,000 rows. Run `python -m benchmarks.scale` on an idle Linux machine."""

import multiprocessing
import resource
import time

import numpy as np

import proxiv_core as px
from benchmarks.common import row


def measure(n: int, known_propensity: bool) -> None:
    world = px.World()
    extra = dict(zip("abcd", np.random.default_rng(0).standard_normal((4, n)), strict=True))
    table = world.sample(n).assign(**extra)
    roles = px.Roles(**vars(world.roles(known_propensity)) | {"covariates": ["covariate", *extra]})
    start = time.perf_counter()
    estimate = px.analyze(table, roles, px.Settings(repeats=1), ["piv"]).estimates.loc["piv", "estimate"]
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9
    row(
        f"{n:,}",
        "known π" if known_propensity else "estimated π",
        time.perf_counter() - start,
        "s",
        peak,
        "GB",
        estimate,
    )


if __name__ == "__main__":
    for known in (True, False):
        for size in (100_000, 1_000_000):
            # A process of its own for each, so that the peak is that run's.
            process = multiprocessing.get_context("spawn").Process(target=measure, args=(size, known))
            process.start()
            process.join()
