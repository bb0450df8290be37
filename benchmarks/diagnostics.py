"""How often the diagnostics fire and cover. Run `python -m benchmarks.diagnostics [REPLICATIONS]`."""

import sys

import numpy as np
from scipy.stats import norm

import proxiv_core as px
from benchmarks.common import replicate, row
from proxiv_core.canvassing.design import ROLES
from proxiv_core.canvassing.lookalike import canvassing_lookalike
from proxiv_core.simulation.presets import PRESETS


def one_study(world: px.World, seed: int) -> dict[str, float]:
    result = px.analyze(world.sample(2000, seed), world.roles(), px.Settings(seed=seed), ["piv"])
    diagnostics, headline = result.diagnostics, result.estimates.loc["piv"]
    curve = diagnostics.proxy_pair().sensitivity([0, world.shared_noise or 0.1])
    quarters = diagnostics.subgroups("covariate")
    edges = norm.ppf(np.linspace(0, 1, 5))
    truths = world.ate - 4 * np.diff(norm.pdf(edges))
    return {
        "interval covers": headline["ci_low"] <= world.ate <= headline["ci_high"],
        "set covers": world.ate in diagnostics.robust_set,
        "set is bounded": diagnostics.robust_set.is_bounded,
        "gap rejects": result.gap.p_value < 0.05,
        "late set covers": world.late in diagnostics.late_set,
        "curve at 0": curve["estimate"].iloc[0],
        "curve at the share": curve["estimate"].iloc[1],
        "band covers": curve["ci_low"].iloc[1] <= world.ate <= curve["ci_high"].iloc[1],
        **{
            f"quarter {k}": c for k, c in enumerate((quarters["ci_low"] <= truths) & (truths <= quarters["ci_high"]), 1)
        },
        **{check.code: not check.passed for check in diagnostics.checks},
    }


def canvassing_without_a_gap(seed: int) -> dict[str, float]:
    table = canvassing_lookalike(seed=seed, effect_spread=0)
    return {"gap rejects": px.analyze(table, ROLES, px.Settings(seed=seed), ["piv"]).gap.p_value < 0.05}


def main(replications: int) -> None:
    columns = ["interval covers", "set covers", "set is bounded", "weak_proxies", "gap rejects"]
    row("correlation with U", *columns)
    for strength in (0, 0.1, 0.25, 0.35, 0.5):
        world = px.World(treatment_proxy_strength=strength, outcome_proxy_strength=strength)
        rates = replicate(one_study, replications, world).mean()
        row(strength, *rates[columns])
    print("In the paper's simulation:", rates.round(3).to_dict())
    row("no gap: gap rejects", replicate(one_study, replications, PRESETS["no_gap"].world)["gap rejects"].mean())
    shared = replicate(one_study, replications, px.World(shared_noise=0.4))
    row(
        "shared share 0.4: curve at 0, at 0.4, band covers",
        *shared[["curve at 0", "curve at the share", "band covers"]].mean(),
    )
    row(
        "look-alike with no gap: gap rejects",
        replicate(canvassing_without_a_gap, replications // 2)["gap rejects"].mean(),
    )


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 400)
