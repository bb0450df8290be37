"""The numbers behind each lesson's picture. Large simulated samples stand in for populations."""

from dataclasses import replace

import numpy as np
import pandas as pd

from proxiv_core.analysis import analyze
from proxiv_core.simulation.presets import QUICK
from proxiv_core.simulation.world import World

_POPULATION = 200_000
_TRAIT_MATTERS = World(trait_effect=2.0, trait_compliance=1.0, covariate_compliance=0.0)


def who_is_treated(confounding: float) -> tuple[pd.DataFrame, float]:
    """Each type's share of the treated and of the untreated, with its mean outcome without treatment.

    Everyone's effect is 2, so any other difference in means is selection.
    """
    world = World(confounding=confounding, trait_effect=0.0, covariate_compliance=0.0, complier_share=0.3)
    people = world.sample(_POPULATION, reveal=True)
    # Leave out all that the covariate and the proxy add, so that only hidden differences remain.
    observed = people["covariate"] * (1 + people["treated"]) - 0.25 * people["proxy_z"]
    people["outcome"] -= observed
    people["baseline"] = people["outcome"] - people["treated"] * world.ate
    groups = people.groupby(["treated", "type"])["baseline"].agg(share="size", baseline="mean")
    groups["share"] /= groups.groupby("treated")["share"].transform("sum")
    means = people.groupby("treated")["outcome"].mean()
    return groups.reset_index(), float(means[1] - means[0])


def diluted_effect(complier_share: float) -> tuple[pd.DataFrame, float]:
    """Each type's share and what assignment does to its outcome; and what it does on average."""
    people = World(complier_share=complier_share).sample(_POPULATION, reveal=True)
    people["change"] = people["effect"] * (people["type"] == "complier")
    groups = people.groupby("type")["change"].agg(share="size", change="mean")
    return groups.assign(share=groups["share"] / _POPULATION), float(people["change"].mean())


def gap_world(trait_compliance: float) -> World:
    return replace(_TRAIT_MATTERS, trait_compliance=trait_compliance)


def proxy_lines(strength: float) -> dict[str, float]:
    """Slopes of the compliers' effect on a proxy: by least squares, and with the other proxy as instrument."""
    world = replace(_TRAIT_MATTERS, treatment_proxy_strength=strength, outcome_proxy_strength=strength)
    people = world.sample(_POPULATION, reveal=True)
    values = people[["effect", "proxy_w", "proxy_z"]].to_numpy()
    covariate = people[["covariate"]].to_numpy()
    values = values - covariate @ np.linalg.lstsq(covariate, values)[0]
    compliers = values[people["type"] == "complier"]
    covariance = np.cov(compliers.T)
    return {
        "ate": world.ate,
        "late": float(compliers[:, 0].mean()),
        "complier_proxy": float(compliers[:, 1].mean()),
        "one proxy": float(covariance[0, 1] / covariance[1, 1]),
        "two proxies": float(covariance[0, 2] / covariance[1, 2]),
    }


def spoilt_bridges(outcome_error: float, compliance_error: float) -> dict[str, float]:
    """Each estimator's limit when a bridge is moved that share of the way from the truth to a constant."""
    world = replace(_TRAIT_MATTERS, treatment_proxy_strength=0.8, outcome_proxy_strength=0.8)
    people = world.sample(_POPULATION, reveal=True)
    trait, x, z, w = (people[name].to_numpy() for name in ("trait", "covariate", "proxy_z", "proxy_w"))
    true_effect, true_weight = world.outcome_bridge(w, x), world.compliance_bridge(z, x)
    assert true_effect is not None and true_weight is not None
    effect = true_effect + outcome_error * (world.late - true_effect)
    weight = true_weight + compliance_error * (1 / world.complier_share - true_weight)
    complies, gain = world.compliance(trait, x), world.effect(trait, x)
    return {
        "ate": world.ate,
        "late": world.late,
        "piv_primal": float(effect.mean()),
        "piv_adjoint": float(np.mean(weight * complies * gain)),
        "piv_dr": float(np.mean(effect + weight * complies * (gain - effect))),
    }


def repeated_studies(strength: float, studies: int = 15) -> tuple[pd.DataFrame, World]:
    """The headline interval of each of several studies of 1,000 people, and whether it came with a warning."""
    world = replace(_TRAIT_MATTERS, treatment_proxy_strength=strength, outcome_proxy_strength=strength)
    results = [analyze(world.sample(1000, seed), world.roles(), QUICK, ["piv"]) for seed in range(studies)]
    table = pd.concat([result.estimates for result in results], ignore_index=True)
    table["warned"] = [any(w.code == "weak_proxies" for w in result.warnings) for result in results]
    return table, world
