"""The large-study values of `simulation/limits.py`, against the estimators themselves on a very large sample.

Run `python -m benchmarks.limits [PEOPLE]`. By default each world has a million simulated people.
"""

import sys
from dataclasses import replace

import proxiv_core as px
from benchmarks.common import FIRST_SEED, row
from proxiv_core.estimators.methods import DEFAULT_METHODS
from proxiv_core.simulation.limits import VERY_LARGE, limits
from proxiv_core.simulation.presets import PRESETS, QUICK
from proxiv_core.teaching.breaks import OPENING_TOWN, WAYS_TO_BREAK, with_break

WORLDS = {
    "opening town": OPENING_TOWN,
    **{f"opening town, {knob}": with_break(OPENING_TOWN, knob) for knob in WAYS_TO_BREAK},
    **{name: PRESETS[name].world for name in ("paper", "opposite_signs", "no_confounding", "defiers")},
    "four breaks at once": px.World(missed_trait=0.3, shared_noise=0.3, direct_effect=-0.4, never_comply=0.2),
    "unequal proxies that share noise": replace(
        OPENING_TOWN, treatment_proxy_strength=0.9, outcome_proxy_strength=0.35, shared_noise=0.4
    ),
    # In these three, a million people are far too few, or no number would do.
    "weak proxies": PRESETS["weak_proxies"].world,
    "a proxy of pure noise": replace(OPENING_TOWN, outcome_proxy_strength=0.0),
    "a direct effect where some hardly ever comply": replace(OPENING_TOWN, trait_compliance=2.0, direct_effect=0.4),
}


def main(people: int) -> None:
    row("world", "method", "limit", "exact", "estimate", "standard error", "estimate less limit")
    for seed, (name, world) in enumerate(WORLDS.items(), FIRST_SEED):
        estimates = px.analyze(world.sample(people, seed), world.roles(), QUICK).estimates
        for method, limit in limits(world, DEFAULT_METHODS).items():
            estimate, std_error = estimates.loc[method, ["estimate", "std_error"]]
            row(name, method, limit.value, limit.is_exact, estimate, std_error, estimate - limit.value)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else VERY_LARGE)
