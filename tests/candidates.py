"""A simulated study with candidate proxies whose nature is known."""

from dataclasses import replace

import numpy as np

import proxiv_core as px

WORLD = px.World(trait_compliance=1.0)
ROLES = replace(WORLD.roles(), treatment_proxies=(), outcome_proxies=())
SOUND = ["sound_0", "sound_1", "sound_2", "sound_3"]
SHARING = ["item_a", "item_b"]


def with_candidates(n=2500, seed=1, useless=2):
    """Four sound measures, the best first; two that share noise; and some that measure nothing."""
    table, rng = WORLD.sample(n, seed, reveal=True), np.random.default_rng(seed)
    occasion = rng.standard_normal(n)
    for name, strength in zip(SOUND, (0.85, 0.7, 0.6, 0.55), strict=True):
        table[name] = strength * table["trait"] + rng.normal(0, np.sqrt(1 - strength**2), n)
    for name in SHARING:
        table[name] = 0.6 * table["trait"] + 0.62 * occasion + rng.normal(0, 0.5, n)
    return table.assign(**{f"useless_{j}": table["covariate"] + rng.standard_normal(n) for j in range(useless)})
