"""How a planned study would be run and tested, and how to draw such a study from a world."""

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

# Judgements of what a real study might have. They are meant to catch a percentage given for a share.
DESIGN_RANGES: dict[str, tuple[float, float]] = {
    "power": (0.5, 0.99),
    "alpha": (0.001, 0.2),
    "attrition": (0.0, 0.9),
    "cluster_size": (1, 10_000),
    "icc": (0.0, 0.9),
}
_AS_GOOD_AS_NORMAL = 1e9  # degrees of freedom, so that one formula serves with and without clusters


@dataclass(frozen=True, kw_only=True)
class Design:
    """The test, the attrition and the clusters of a planned study. `px.plan` describes the fields.

    Every size n counts the people who are enrolled, before any are lost.
    """

    power: float = 0.8
    alpha: float = 0.05
    attrition: float = 0.0
    cluster_size: int = 1
    icc: float = 0.0

    def __post_init__(self) -> None:
        for name, (low, high) in DESIGN_RANGES.items():
            value = getattr(self, name)
            is_count = name == "cluster_size"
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
        """The summed covariance of one person's outcome with those of the others who remain in her cluster.

        For clusters of m and attrition a it is (m − 1)(1 − a)·ICC, in units of the outcome's residual variance. One
        plus this is the usual design effect.
        """
        return (self.cluster_size - 1) * (1 - self.attrition) * self.icc

    def n_analysed(self, n: int) -> float:
        return n * (1 - self.attrition)

    def n_clusters(self, n: int) -> int:
        return math.ceil(n / self.cluster_size)

    # With no effect, a test's statistic is normal; or, with clusters, Student's t on their number less two.

    def quantile(self, n: int, probability: float) -> float:
        return float(stdtrit(self._degrees_of_freedom(n), probability))

    def cdf(self, n: int, statistic: np.ndarray | float) -> np.ndarray:
        return stdtr(self._degrees_of_freedom(n), statistic)

    def critical_value(self, n: int) -> float:
        return self.quantile(n, 1 - self.alpha / 2)

    def _degrees_of_freedom(self, n: int) -> float:
        if self.is_clustered:
            return max(self.n_clusters(n) - 2, 1)
        return _AS_GOOD_AS_NORMAL

    # Simulated studies

    def adapt(self, world: World) -> World:
        """Return the world as this design would find it: a lottery among clusters cannot follow a covariate."""
        if self.is_clustered:
            return replace(world, propensity_slope=0.0, propensity_dimensions=0)
        return world

    def sample(self, world: World, n: int, seed: int) -> tuple[pd.DataFrame, Roles]:
        """Draw a simulated study of this design, with its roles. Outcomes are lost completely at random."""
        rng = stream(seed, "design")
        roles = world.roles()
        table = world.sample(n, seed, reveal=self.is_clustered)
        if self.is_clustered:
            table = self._assigned_by_cluster(table, world, rng)
            roles = replace(roles, cluster="cluster")
        is_lost = rng.random(n) < self.attrition
        return table.assign(outcome=table["outcome"].mask(is_lost)), roles

    def _assigned_by_cluster(self, table: pd.DataFrame, world: World, rng: np.random.Generator) -> pd.DataFrame:
        """Hold the lottery again among whole clusters, and make each share `icc` of the outcome's noise."""
        n_clusters = self.n_clusters(len(table))
        cluster = np.arange(len(table)) // self.cluster_size
        is_cluster_assigned = rng.permutation(n_clusters) < world.propensity * n_clusters - 0.5  # to the nearest whole
        assigned = is_cluster_assigned[cluster]

        # Take the outcome apart, to recover each person's own noise.
        effect = table["effect"].to_numpy()
        expected = untreated_mean(world, *(table[name].to_numpy() for name in ("trait", "covariate", "proxy_z")))
        own_noise = table["outcome"] - expected - effect * table["treated"] - world.direct_effect * table["assigned"]
        cluster_noise = rng.standard_normal(n_clusters)[cluster]
        noise = math.sqrt(1 - self.icc) * own_noise + math.sqrt(self.icc) * cluster_noise

        type_that_attends = np.where(assigned, "complier", "defier")
        treated = (table["type"] == "always-taker") | (table["type"] == type_that_attends)
        outcome = expected + noise + effect * treated + world.direct_effect * assigned
        return table.assign(
            cluster=cluster, assigned=assigned.astype(int), treated=treated.astype(int), outcome=outcome
        )
