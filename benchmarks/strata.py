"""`piv` and the adjusted LATE where strata matter, at every size.

Run `python -m benchmarks.strata [REPLICATIONS [PART …]]`. The true effect is 1 in every world. Each line gives the
bias, the standard deviation, the root mean squared standard error, the coverage, and the share of samples with a
warning about the strata.
"""

from collections.abc import Callable, Mapping
from functools import partial

import numpy as np
import pandas as pd
from scipy.special import expit, ndtri

import proxiv_core as px
from benchmarks.common import replicate, row, run_parts
from benchmarks.worlds import Sample, measure

World = Callable[[int], Sample]
_WARNINGS = {"strata_too_small", "proxies_follow_strata", "few_compliers", "loss_follows_strata", "lost_together"}


def _stratified(rng: np.random.Generator, n: int, size: int) -> tuple[pd.DataFrame, np.ndarray]:
    """Half of each stratum is assigned. Also each row's stratum's level, which is standard normal."""
    count = n // size
    stratum = np.repeat(np.arange(count), size)
    assigned = np.argsort(rng.random((count, size)), axis=1).ravel() < size // 2
    return pd.DataFrame({"stratum": stratum, "r": assigned}), ndtri((stratum + 0.5) / count)


def sites(size: int, seed: int, n: int = 8000, spread: float = 0.6, shift: float = 0.0, in_x: float = 0.0) -> Sample:
    """Sites differ by `spread` in compliance and the effect, by `shift` in the proxies, and by `in_x` in x."""
    rng = np.random.default_rng(seed)
    table, level = _stratified(rng, n, size)
    trait, x, noise = rng.standard_normal((3, len(table)))
    table["a"] = table["r"] & (rng.random(len(table)) < 0.1 + 0.85 * expit(trait + 1.5 * spread * level))
    table["y"] = table["a"] * (1 + 0.5 * trait + spread * level) + trait + noise
    other_level = rng.permutation(level[::size])[table["stratum"]]
    for side in "zw":
        table[side] = measure(rng, trait, 0.75) + shift * other_level
    roles = px.Roles(
        outcome="y",
        treatment="a",
        instrument="r",
        treatment_proxies="z",
        outcome_proxies="w",
        covariates="x",
        strata="stratum",
    )
    return table.assign(x=x + in_x * level), roles, 1.0


def dropout(
    size: int, seed: int, n: int = 4000, lacks: tuple[str, ...] = ("y",), by_effect: bool = False, in_x: float = 0.0
) -> Sample:
    """Controls drop out where outcomes are high; or, `by_effect`, both arms do where the effect is."""
    rng = np.random.default_rng(seed)
    table, level = _stratified(rng, n, size)
    x, noise = rng.standard_normal((2, len(table)))
    table["a"] = 1.0 * (table["r"] & (rng.random(len(table)) < 0.7))
    table["y"] = table["a"] * (1 + by_effect * level) + level + noise
    is_lost = rng.random(len(table)) < expit(-1.5 + level * (by_effect | ~table["r"]))
    table.loc[is_lost, list(lacks)] = np.nan
    roles = px.Roles(outcome="y", treatment="a", instrument="r", covariates="x", strata="stratum")
    return table.assign(x=x + in_x * level), roles, 1.0


def one_sample(world: World, seed: int) -> dict[str, float]:
    table, roles, truth = world(seed)
    method = "piv" if roles.treatment_proxies else "wald"
    result = px.analyze(table, roles, px.Settings(seed=seed, repeats=1, missing="adjust"), [method])
    found = result.estimates.loc[method]
    return {
        "error": found["estimate"] - truth,
        "variance": found["std_error"] ** 2,
        "covers": found["ci_low"] <= truth <= found["ci_high"],
        "warned": any(warning.code in _WARNINGS for warning in result.warnings),
    }


def measure_sizes(
    world: Callable[..., Sample], sizes: tuple[int, ...], knobs: Mapping[str, object], replications: int
) -> None:
    for size in sizes:
        draws = replicate(one_sample, replications, partial(world, size, **knobs)).astype(float)
        means = draws.mean()
        spreads = draws["error"].std(), means["variance"] ** 0.5
        row(world.__name__, dict(knobs), size, means["error"], *spreads, means["covers"], means["warned"])


PARTS = {
    "sites": partial(measure_sizes, sites, (1000, 176, 40, 10, 4, 2), {}),
    "sites-alike": partial(measure_sizes, sites, (176, 4), {"spread": 0.0}),
    "sites-in-proxies": partial(measure_sizes, sites, (1000, 40, 10), {"shift": 0.5}),
    "sites-in-covariate": partial(measure_sizes, sites, (1000, 10), {"in_x": 1.0}),
    "dropout": partial(measure_sizes, dropout, (500, 50, 10, 4, 2), {}),
    "dropout-in-covariate": partial(measure_sizes, dropout, (50, 2), {"in_x": 1.0}),
    "dropout-by-effect": partial(measure_sizes, dropout, (50, 4, 2), {"by_effect": True}),
    "dropout-with-treatment": partial(measure_sizes, dropout, (50, 10, 4, 2), {"lacks": ("y", "a")}),
}

if __name__ == "__main__":
    row("world", "knobs", "rows a stratum", "bias", "standard deviation", "standard error", "coverage", "warned")
    run_parts(PARTS)
