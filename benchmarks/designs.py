"""`piv` under dropout, blocks and many covariates. Run `python -m benchmarks.designs [REPLICATIONS [PART …]]`."""

from collections.abc import Callable
from functools import partial

import proxiv_core as px
from benchmarks import trials
from benchmarks.common import replicate, row, run_parts
from benchmarks.worlds import Sample

World = Callable[[int, int], Sample]
CASES: list[tuple[World, int, str]] = [
    (trials.lost_outcomes, 2000, "adjust"),
    (trials.missing_proxy, 2000, "adjust"),
    (trials.pairs, 2000, "drop"),
    (trials.mixed_blocks, 2000, "drop"),
    (trials.blocked_clusters, 2000, "drop"),
    (trials.product_propensity, 2000, "drop"),
    (trials.thirty_covariates, 1000, "drop"),
    (trials.thirty_covariates_one_dominant, 1000, "drop"),
]


def one_trial(world: World, n: int, missing: str, seed: int) -> dict[str, float]:
    table, roles, truth = world(n, seed)
    result = px.analyze(table, roles, px.Settings(seed=seed, missing=missing), ["piv"])
    found = result.estimates.loc["piv"]
    return {
        "error": found["estimate"] - truth,
        "std_error": found["std_error"],
        "covers": found["ci_low"] <= truth <= found["ci_high"],
        "answer covers": truth in result.answer.set,
    }


def dropping(world: World, seed: int) -> dict[str, float]:
    table, roles, truth = world(2000, seed)
    result = px.analyze(table, roles, px.Settings(seed=seed, repeats=1), ["piv"])
    found = result.estimates.loc["piv"]
    return {
        "error": found["estimate"] - truth,
        "covers": found["ci_low"] <= truth <= found["ci_high"],
        "warns": any(warning.code == "selective_loss" for warning in result.warnings),
    }


def measure(world: World, n: int, missing: str, replications: int) -> None:
    """Prints the world, n, the bias, the SD, the mean standard error, and the coverage of `piv` and of the answer."""
    draws = replicate(one_trial, replications, world, n, missing)
    means = draws.mean()
    row(world.__name__, n, means["error"], draws["error"].std(), *means[["std_error", "covers", "answer covers"]])


def measure_dropping(replications: int) -> None:
    row("rows dropped, one split", "bias", "coverage", "selective_loss fires")
    for world in (trials.lost_outcomes, trials.missing_proxy, trials.lost_at_random):
        row(world.__name__, *replicate(dropping, replications, world).mean())


if __name__ == "__main__":
    run_parts({case[0].__name__: partial(measure, *case) for case in CASES} | {"dropping": measure_dropping})
