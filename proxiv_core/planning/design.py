"""How a planned study would be run and tested, and drawing such a study from a world."""

import math
from dataclasses import dataclass, replace
from numbers import Integral, Real

import numpy as np
import pandas as pd
from scipy.special import stdtr, stdtrit

from proxiv_core.errors import InputError
from proxiv_core.learning.runtime import stream
from proxiv_core.simulation.world import World, untreated_mean
from proxiv_core.study import Roles

DESIGN_RANGES: dict[str, tuple[float, float]] = {
    "power": (0.5, 0.99),
    "alpha": (0.001, 0.2),
    "attrition": (0.0, 0.9),
    "cluster_size": (1, 10_000),
    "icc": (0.0, 0.9),
}
_AS_GOOD_AS_NORMAL = 1e9  # degrees of freedom


@dataclass(frozen=True, kw_only=True)
class Design:
    """`px.plan` describes the fields. Every size n counts the people who are enrolled, before any are lost."""

    power: float = 0.8
    alpha: float = 0.05
    attrition: float = 0.0
    cluster_size: int = 1
    icc: float = 0.0

    def __post_init__(self) -> None:
        for name, (low, high) in DESIGN_RANGES.items():
            value, is_count = getattr(self, name), name == "cluster_size"
            if not isinstance(value, Integral if is_count else Real) or not low <= float(value) <= high:
                wanted = "a whole number" if is_count else "a number"
                raise InputError(
                    f"The {name} is {value!r}. Give {wanted} from {low:g} to {high:,g}.", code="out_of_range"
                )

    @property
    def is_clustered(self) -> bool:
        return self.cluster_size > 1

    @property
    def shared_variance(self) -> float:
        """The covariance of one person's outcome with those of all the others who remain in their cluster."""
        return (self.cluster_size - 1) * (1 - self.attrition) * self.icc

    def analysed(self, n: int) -> float:
        return n * (1 - self.attrition)

    def clusters(self, n: int) -> int:
        return math.ceil(n / self.cluster_size)

    def quantile(self, n: int, chance: float) -> float:
        """Of a test's statistic when there is no effect: Student's t on the clusters less two, or else normal."""
        return float(stdtrit(self._degrees_of_freedom(n), chance))

    def critical(self, n: int) -> float:
        return self.quantile(n, 1 - self.alpha / 2)

    def chance_below(self, n: int, statistic: np.ndarray | float) -> np.ndarray:
        return stdtr(self._degrees_of_freedom(n), statistic)

    def fitted_to(self, world: World) -> World:
        """A lottery among clusters cannot follow each person's covariates."""
        return replace(world, propensity_slope=0.0, propensity_dimensions=0) if self.is_clustered else world

    def sample(self, world: World, n: int, seed: int) -> tuple[pd.DataFrame, Roles]:
        """A simulated study. Whole clusters are assigned and share `icc` of the outcome's noise; loss is at random."""
        rng, roles = stream(seed, "design"), world.roles()
        table = world.sample(n, seed, reveal=self.is_clustered)
        if self.is_clustered:
            cluster, count = np.arange(n) // self.cluster_size, self.clusters(n)
            assigned = (rng.permutation(count) < world.propensity * count - 0.5)[cluster]
            trait, x, z, effect = (table[name].to_numpy() for name in ("trait", "covariate", "proxy_z", "effect"))
            expected = untreated_mean(world, trait, x, z)
            noise = table["outcome"] - expected - effect * table["treated"] - world.direct_effect * table["assigned"]
            noise = math.sqrt(1 - self.icc) * noise + math.sqrt(self.icc) * rng.standard_normal(count)[cluster]
            treated = (table["type"] == "always-taker") | (table["type"] == np.where(assigned, "complier", "defier"))
            outcome = expected + noise + effect * treated + world.direct_effect * assigned
            table = table.assign(cluster=cluster, assigned=assigned * 1, treated=treated * 1, outcome=outcome)
            roles = replace(roles, cluster="cluster")
        return table.assign(outcome=table["outcome"].mask(rng.random(n) < self.attrition)), roles

    def _degrees_of_freedom(self, n: int) -> float:
        return max(self.clusters(n) - 2, 1) if self.is_clustered else _AS_GOOD_AS_NORMAL
