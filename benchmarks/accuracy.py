"""Bias, RMSE and coverage with the default settings. Run `python -m benchmarks.accuracy [REPLICATIONS]`."""

import sys
from dataclasses import replace

import pandas as pd

import proxiv_core as px
from benchmarks import worlds
from benchmarks.common import replicate, row
from proxiv_core.simulation.experiments import PAPER_SIZES


def errors(result: px.Result, truth: float, suffix: str = "") -> dict[str, float]:
    found = {}
    for method, line in result.estimates.iterrows():
        found[f"{method}{suffix} error"] = line["estimate"] - truth
        found[f"{method}{suffix} covers"] = line["ci_low"] <= truth <= line["ci_high"]
    return found


def summarise(draws: pd.DataFrame, name: str) -> tuple[float, float, float]:
    error = draws[f"{name} error"]
    return error.mean(), (error**2).mean() ** 0.5, draws[f"{name} covers"].mean()


def paper_world(n: int, seed: int) -> dict[str, float]:
    world, settings = px.World(), px.Settings(seed=seed)
    table, methods = world.sample(n, seed), ["piv", "piv_efficient"] if n >= 2000 else ["piv"]
    known = px.analyze(table, world.roles(), settings, methods)
    estimated = px.analyze(table, world.roles(known_propensity=False), settings, ["piv"])
    return errors(known, world.ate) | errors(estimated, world.ate, " estimated")


def other_world(name: str, seed: int) -> dict[str, float]:
    table, roles, truth = worlds.WORLDS[name](2000, seed)
    return errors(px.analyze(table, roles, px.Settings(seed=seed), ["piv"]), truth)


def clustered_world(seed: int) -> dict[str, float]:
    table, roles, truth = worlds.clustered(2000, seed)
    settings, methods = px.Settings(seed=seed), ["piv", "piv_efficient"]
    robust, plain = (px.analyze(table, each, settings, methods) for each in (roles, replace(roles, cluster=None)))
    return errors(robust, truth) | errors(plain, truth, " plain")


def main(replications: int) -> None:
    row("n", "bias", "RMSE", "coverage", "0.75 √(77.3/n)", "estimated π: RMSE ratio", "coverage", "efficient")
    for n in PAPER_SIZES:
        draws = replicate(paper_world, replications, n)
        known, estimated = summarise(draws, "piv"), summarise(draws, "piv estimated")
        efficient = summarise(draws, "piv_efficient") if n >= 2000 else ()
        row(n, *known, 0.75 * (77.3 / n) ** 0.5, estimated[1] / known[1], estimated[2], *efficient)
    row("world, n = 2,000", "bias", "RMSE", "coverage")
    for name in worlds.WORLDS:
        row(name, *summarise(replicate(other_world, replications, name), "piv"))
    draws = replicate(clustered_world, replications)
    for name in ("piv", "piv plain", "piv_efficient", "piv_efficient plain"):
        row(f"clustered, {name}", *summarise(draws, name))


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 400)
