"""Bias, RMSE and coverage with the default settings. Run `python -m benchmarks.accuracy [REPLICATIONS [PART …]]`."""

from collections.abc import Callable
from functools import partial

import proxiv_core as px
from benchmarks import worlds
from benchmarks.common import replicate, row, run_parts
from proxiv_core.simulation.experiments import PAPER_SIZES

World = Callable[[int, int], worlds.Sample]


def paper(n: int, seed: int, known_propensity: bool = True) -> worlds.Sample:
    world = px.World()
    return world.sample(n, seed), world.roles(known_propensity), world.ate


def errors(world: World, n: int, methods: list[str], seed: int) -> dict[str, float]:
    table, roles, truth = world(n, seed)
    result = px.analyze(table, roles, px.Settings(seed=seed), methods)
    found = {"splits": result.n_splits}
    for method, line in result.estimates.iterrows():
        found[f"{method} error"] = line["estimate"] - truth
        found[f"{method} covers"] = line["ci_low"] <= truth <= line["ci_high"]
    return found


def measure(name: str, world: World, n: int, methods: list[str], replications: int) -> None:
    """Prints the world, n, the method, its bias, RMSE and coverage, and the mean number of splits."""
    draws = replicate(errors, replications, world, n, methods)
    for method in methods:
        error, covers = draws[f"{method} error"], draws[f"{method} covers"]
        row(name, n, method, error.mean(), (error**2).mean() ** 0.5, covers.mean(), draws["splits"].mean())


_CASES = {
    **{f"known-{n}": (paper, n, ["piv", "piv_efficient"] if n == 2000 else ["piv"]) for n in PAPER_SIZES},
    **{f"estimated-{n}": (partial(paper, known_propensity=False), n, ["piv"]) for n in PAPER_SIZES},
    **{name: (world, 2000, ["piv"]) for name, world in (worlds.WORLDS | {"clustered": worlds.clustered}).items()},
}

if __name__ == "__main__":
    run_parts({name: partial(measure, name, *case) for name, case in _CASES.items()})
