"""How often the answer covers and the checks fire. Run `python -m benchmarks.diagnostics [REPLICATIONS [PART …]]`."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.stats import norm

import proxiv_core as px
from benchmarks import worlds
from benchmarks.common import replicate, row, run_parts
from proxiv_core.simulation.presets import PRESETS

_CLAIMS = ["answer covers", "is an estimate", "is a set", "piv covers", "robust set covers", "median width"]


def claims(result: px.Result, truth: float) -> dict[str, float]:
    answer, piv = result.answer, result.estimates.loc["piv"]
    return {
        "answer covers": truth in answer.set,
        "is an estimate": answer.kind == "estimate",
        "is a set": answer.kind == "set",
        "piv covers": piv["ci_low"] <= truth <= piv["ci_high"],
        "robust set covers": truth in result.diagnostics.robust_set,
        "median width": sum(high - low for low, high in answer.set.intervals),
        **{check.code: not check.passed for check in result.diagnostics.checks},
    }


def of_sample(world: Callable[[int, int], worlds.Sample], n: int, seed: int) -> dict[str, float]:
    table, roles, truth = world(n, seed)
    return claims(px.analyze(table, roles, px.Settings(seed=seed), ["piv"]), truth)


def of_world(world: px.World, seed: int) -> dict[str, float]:
    result = px.analyze(world.sample(2000, seed), world.roles(), px.Settings(seed=seed), ["piv"])
    diagnostics = result.diagnostics
    curve = diagnostics.proxy_pair().sensitivity([0, world.shared_noise or 0.1])
    quarters = diagnostics.subgroups("covariate")
    truths = world.ate - 4 * np.diff(norm.pdf(norm.ppf(np.linspace(0, 1, 5))))
    covered = (quarters["ci_low"] <= truths) & (truths <= quarters["ci_high"])
    return claims(result, world.ate) | {
        "gap rejects": result.gap.p_value < 0.05,
        "late set covers": world.late in diagnostics.late_set,
        "curve at 0": curve["estimate"].iloc[0],
        "curve at the share": curve["estimate"].iloc[1],
        "band covers": curve["ci_low"].iloc[1] <= world.ate <= curve["ci_high"].iloc[1],
        **{f"quarter {k} covers": covers for k, covers in enumerate(covered, 1)},
    }


def measure(name: str, one: Callable[[int], dict[str, float]], replications: int) -> None:
    """A check that did not apply in a sample did not fire there."""
    draws = replicate(one, replications).astype(float)
    rates = draws.fillna(0).mean()
    rates["median width"] = draws["median width"].median()
    row(name, *rates[_CLAIMS])
    print("   ", rates.drop(_CLAIMS)[lambda rest: rest != 0].round(3).to_dict(), flush=True)


def _by_trait(strength: float) -> px.World:
    return px.World(
        trait_effect=2.0, trait_compliance=1.0, treatment_proxy_strength=strength, outcome_proxy_strength=strength
    )


_STEEP = px.World(trait_compliance=1.5, complier_share=0.4, treatment_proxy_strength=0.8, outcome_proxy_strength=0.8)
_CASES = {
    **{f"strength-{s}": partial(of_world, _by_trait(s)) for s in (0.0, 0.15, 0.28, 0.35, 0.42, 0.5, 0.7)},
    "paper": partial(of_world, px.World()),
    "steep-compliance": partial(of_world, _STEEP),
    **{f"two-traits-{s}": partial(of_sample, partial(worlds.two_traits, strength=s), 2000) for s in (0.65, 0.35)},
    **{f"four-measures-{s}": partial(of_sample, partial(worlds.four_measures, strength=s), 2000) for s in (0.5, 0.2)},
    "unlike-sides": partial(of_sample, worlds.unlike_sides, 2000),
    "no-gap": partial(of_world, PRESETS["no_gap"].world),
    "shared-noise": partial(of_world, px.World(shared_noise=0.4)),
}

if __name__ == "__main__":
    row("world", *_CLAIMS)
    run_parts({name: partial(measure, name, one) for name, one in _CASES.items()})
