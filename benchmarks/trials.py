"""Simulated trials as they are really run, in which the assumptions hold. Each gives (table, roles, true ATE).

`python -m benchmarks.trials [REPLICATIONS]` measures `piv` in those with many covariates.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.special import expit

import proxiv_core as px
from benchmarks.common import replicate, row, run_parts
from benchmarks.worlds import Sample, measure, observe


def _people(rng: np.random.Generator, n: int) -> tuple[np.ndarray, np.ndarray, dict[str, np.ndarray]]:
    u, x = rng.standard_normal((2, n))
    return u, x, {"z": measure(rng, u, 0.65), "w": measure(rng, u, 0.65), "x": x}


def complete(n: int, seed: int) -> Sample:
    rng = np.random.default_rng(seed)
    u, x, columns = _people(rng, n)
    return *observe(rng, x - 0.5 * u, 2 + u + x, expit(0.25 + 0.6 * u + 0.4 * x), columns), 2.0


def lost_outcomes(n: int, seed: int) -> Sample:
    """About a quarter of the outcomes are lost, by arm, the covariate and a proxy."""
    table, roles, truth = complete(n, seed)
    stays = expit(1.0 + 0.8 * table["r"] + (0.7 * table["x"] + 0.5 * table["w"]) * table["r"] - 0.2 * table["x"])
    return table.assign(y=table["y"].where(np.random.default_rng([seed, 1]).random(n) < stays)), roles, truth


def missing_proxy(n: int, seed: int) -> Sample:
    """A proxy is missing for a quarter, by a covariate that changes the effect."""
    table, roles, truth = complete(n, seed)
    recorded = np.random.default_rng([seed, 1]).random(n) < expit(1.25 + 0.8 * table["x"])
    return table.assign(z=table["z"].where(recorded)), roles, truth


def lost_at_random(n: int, seed: int) -> Sample:
    table, roles, truth = complete(n, seed)
    gaps = np.random.default_rng([seed, 1]).random((2, n)) < 0.15
    return table.assign(y=table["y"].mask(gaps[0]), z=table["z"].mask(gaps[1])), roles, truth


def pairs(n: int, seed: int) -> Sample:
    """People are matched on a strong predictor that the analysis never sees."""
    rng = np.random.default_rng(seed)
    assigned = rng.random((n // 2, 2)).argsort(axis=1).ravel() == 0
    level = 3 * np.sort(rng.standard_normal(n))
    u, x, columns = _people(rng, n)
    baseline, compliance = level + x - 0.5 * u, expit(0.25 + 0.6 * u + 0.4 * x)
    table, roles = observe(rng, baseline, 2 + u + x, compliance, columns, assigned=assigned)
    return table.assign(block=np.arange(n) // 2), replace(roles, propensity=None, strata=["block"]), 2.0


def product_propensity(n: int, seed: int) -> Sample:
    """Assignment and the outcome both turn on a product of two of six covariates, and the propensity is estimated."""
    rng = np.random.default_rng(seed)
    u, *x = rng.standard_normal((7, n))
    columns = {"z": measure(rng, u, 0.65), "w": measure(rng, u, 0.65)} | {f"x{j}": x[j] for j in range(6)}
    assigned = rng.random(n) < 0.1 + 0.8 * expit(0.8 * x[0] * x[1])
    baseline, compliance = 0.6 * x[0] * x[1] + x[2], expit(0.25 + 0.6 * u + 0.3 * x[1])
    table, roles = observe(rng, baseline, 2 + u + x[2], compliance, columns, assigned=assigned)
    return table, replace(roles, propensity=None), 2.0


def thirty_covariates(n: int, seed: int, one_dominates: bool = False) -> Sample:
    """All of them drive the effect and compliance a little, or one of them a great deal."""
    rng = np.random.default_rng(seed)
    u, x = rng.standard_normal(n), rng.standard_normal((30, n))
    index = 1.8 * x[0] if one_dominates else x.sum(axis=0) / np.sqrt(30)
    columns = {"z": measure(rng, u, 0.65) + 0.2 * index, "w": measure(rng, u, 0.65) + 0.3 * x[5]}
    columns |= {f"x{j}": column for j, column in enumerate(x)}
    return *observe(rng, x[1] - 0.5 * u, 2 + u + index, expit(0.25 + 0.6 * u + 0.5 * index), columns), 2.0


def thirty_covariates_one_dominant(n: int, seed: int) -> Sample:
    return thirty_covariates(n, seed, one_dominates=True)


def two_bent_covariates(n: int, seed: int) -> Sample:
    """The effect and compliance both follow the squares of two of six covariates, which only the kernel can learn."""
    rng = np.random.default_rng(seed)
    u = rng.standard_normal(n)
    x = rng.standard_normal((6, n))
    bend = (x[0] ** 2 + x[1] ** 2 - 2) / 2
    columns = {side: measure(rng, u, 0.65) + 0.2 * x[0] for side in "zw"}
    columns |= {f"x{j}": column for j, column in enumerate(x)}
    return *observe(rng, x[1] - 0.5 * u, 2 + u + 1.3 * bend, expit(0.25 + 0.6 * u + 0.7 * bend), columns), 2.0


def _one_trial(world: Callable[[int, int], Sample], n: int, seed: int) -> dict[str, float]:
    table, roles, truth = world(n, seed)
    found = px.analyze(table, roles, px.Settings(seed=seed, repeats=1), ["piv"]).estimates.loc["piv"]
    return {"error": found["estimate"] - truth, "covers": found["ci_low"] <= truth <= found["ci_high"]}


def measure_covariates(replications: int) -> None:
    row("piv, one split", "rows", "bias in standard deviations", "coverage")
    for world, n in (
        (product_propensity, 2000),
        (thirty_covariates, 1000),
        (thirty_covariates_one_dominant, 1000),
        (thirty_covariates_one_dominant, 500),
        (two_bent_covariates, 2000),
        (two_bent_covariates, 600),
    ):
        draws = replicate(_one_trial, replications, world, n)
        row(world.__name__, n, draws["error"].mean() / draws["error"].std(), draws["covers"].mean())


if __name__ == "__main__":
    run_parts({"covariates": measure_covariates})
