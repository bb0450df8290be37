"""How many splits are fitted, against the rule written out for independent rows."""

import math

import numpy as np
import pytest

import proxiv_core as px
from proxiv_core.estimators import augmented, wald
from proxiv_core.fitting.workspace import Workspace
from proxiv_core.inference.effects import estimate_effects
from proxiv_core.inference.repeats import repeated_cross_fits, split_noise
from proxiv_core.study import build_study


def noise(influences):
    """√(2 · Σₛ V(φₛ − mean φ)/(S − 1) / V(mean φ))."""
    averaged = np.mean(influences, axis=0)
    return np.sqrt(2 * np.var(influences, axis=0, ddof=1).sum() / (averaged @ averaged))


@pytest.mark.parametrize(
    ("n", "strength", "f_range"), [(2000, 0.8, (10, np.inf)), (80, 0.3, (0, 7)), (300, 0.72, (7, 10))]
)
def test_splits_are_added_until_the_seed_moves_each_claimed_estimate_by_a_tenth_of_an_error(n, strength, f_range):
    world = px.World(treatment_proxy_strength=strength, outcome_proxy_strength=strength)
    fits = repeated_cross_fits(Workspace(build_study(world.sample(n, 0), world.roles())), px.Settings())
    proxy_f = estimate_effects(fits).proxy_f
    assert f_range[0] < proxy_f < f_range[1]
    ate, late = (np.array([method.estimate(fit).influence for fit in fits]) for method in (augmented, wald))
    assert split_noise(fits[0], [augmented.estimate(fit) for fit in fits]) == pytest.approx(noise(ate))

    def needed(count):
        ratios = [noise(late[:count]) / 0.1]
        if proxy_f > 10:
            ratios += [noise(ate[:count]) / 0.1, noise((ate - late)[:count]) / 0.15]
        return min(math.ceil(max(ratios) ** 2), 40)

    count = 2
    while count < needed(count):
        count = min(2 * math.ceil(needed(count) / 2), 4 * count)
    assert len(fits) == count
    # So with weak proxies, the splits stopped before `piv` was steady.
    assert (noise(ate) / np.sqrt(count) > 0.1) == (proxy_f < 10)
