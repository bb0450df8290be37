"""What an analysis would see in an endless sample from a world.

The planner takes the estimators' variances from here, and `limits.py` where they head. Every mean is taken by
Gauss-Hermite quadrature.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular
from scipy.spatial.distance import cdist
from scipy.special import ndtri

from proxiv_core.learning.minimax import Moments, solve
from proxiv_core.settings import BridgeSettings
from proxiv_core.simulation.world import World, always_taking, assignment_probability, proxies, untreated_mean

_LINEAR = 3  # the constant, the proxy and the covariate come first among the features
_LANDMARKS = np.array(list(product(np.linspace(-2.4, 2.4, 6), repeat=2)))
_GAMMA = 1 / (8 * np.log(2))  # from the median squared distance between standard normal pairs, 4 log 2
_TRAINING_SHARE = 0.8  # four folds of five


Values = np.ndarray | float


class Score(NamedTuple):
    """A person's `level + on_outcome·ψʸ + on_uptake·ψᴬ`."""

    level: Values
    on_outcome: Values
    on_uptake: Values


class Bridges(NamedTuple):
    """The values of an outcome bridge, which is a function of W and X, and of its weights, a function of Z and X."""

    level: np.ndarray
    weight: np.ndarray


class Arm(NamedTuple):
    """The chance of being in an arm, and the means there of A, Y, AY and Y², given Z, W and X."""

    chance: np.ndarray
    a: np.ndarray
    y: np.ndarray
    ay: np.ndarray
    yy: np.ndarray


@dataclass(frozen=True, eq=False)
class Population:
    """Arrays are by point of a grid over the two proxies and the covariate.

    `shared_variance` is that of the planner's `Design`, and is 0 without clusters.
    """

    mass: np.ndarray
    z: np.ndarray
    w: np.ndarray
    x: np.ndarray
    arms: tuple[Arm, Arm]
    shared_variance: float

    @property
    def uptake(self) -> np.ndarray:
        """The mean of ψᴬ at each point."""
        return self.arms[1].a - self.arms[0].a

    @property
    def outcome(self) -> np.ndarray:
        """The mean of ψʸ at each point."""
        return self.arms[1].y - self.arms[0].y

    @property
    def proxy_signal(self) -> float:
        """What each person adds to the proxies' F: their covariance among compliers, squared, over its variance."""
        means, covariance = self.moments(self.linear_bridge_scores()[3:])
        return float(means[0] ** 2 / covariance[0, 0])

    def linear_bridge_scores(self) -> list[Score]:
        """Those of a, b, c and d, where ATE = a + bc/d, as `inference/linear_bridge.py` defines them."""
        basis = np.array([np.ones_like(self.x), self.x])
        inverse_gram = np.linalg.inv(basis * self.mass * self.uptake @ basis.T)

        def projected(values: np.ndarray) -> np.ndarray:
            return inverse_gram @ (basis @ (self.mass * values)) @ basis

        effect, weight = projected(self.outcome), projected(np.ones_like(self.x))
        z, w = (proxy - projected(self.uptake * proxy) for proxy in (self.z, self.w))
        return [
            Score(effect, weight, -weight * effect),
            Score(w, 0, -weight * w),
            Score(0, z, -z * effect),
            Score(0, 0, z * w),
        ]

    def moments(self, scores: Sequence[Score]) -> tuple[np.ndarray, np.ndarray]:
        """The means of k scores, and n times the covariance of their averages over n people, with shape (k, k).

        That is the covariance of their means at each point, plus the noise of Y and A within each arm over the arm's
        chance. Clusters add `shared_variance` times the product of the scores' mean weights on ψʸ, in each arm.
        """
        level, on_y, on_a = (np.array([part + 0 * self.mass for part in parts]) for parts in zip(*scores, strict=True))
        at_points = level + on_y * self.outcome + on_a * self.uptake
        means, mean_weights = at_points @ self.mass, on_y @ self.mass
        covariance = (at_points - means[:, None]) * self.mass @ (at_points - means[:, None]).T
        for arm in self.arms:
            mass = self.mass / arm.chance
            crossed = on_y * mass * (arm.ay - arm.a * arm.y) @ on_a.T
            covariance += on_y * mass * (arm.yy - arm.y**2) @ on_y.T + crossed + crossed.T
            covariance += on_a * mass * arm.a * (1 - arm.a) @ on_a.T
            covariance += self.shared_variance * mass.sum() * np.outer(mean_weights, mean_weights)
        return means, covariance

    def score(self, level: Values, on_outcome: Values, on_uptake: Values) -> tuple[float, float]:
        """The mean and variance of one score."""
        means, covariance = self.moments([Score(level, on_outcome, on_uptake)])
        return means.item(), covariance.item()

    def piv_score(self, bridges: Bridges) -> tuple[float, float]:
        """The mean and variance of μ + q(ψʸ − μψᴬ)."""
        return self.score(bridges.level, bridges.weight, -bridges.weight * bridges.level)


def normal_quadrature(points: int) -> tuple[np.ndarray, np.ndarray]:
    """Gauss-Hermite nodes, and masses that add up to 1, for the mean of a function of a standard normal."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(points)
    return nodes, weights / weights.sum()


def population(world: World, shared_variance: float = 0.0, points: int = 12) -> Population:
    """The grid has this many `points` along each axis; twelve are enough for the means of smooth functions.

    A random propensity of many covariates is taken as one of the covariate, which has the same spread.
    """
    nodes, masses = normal_quadrature(points)
    # Z, W and U are linear in three independent normals. Turn those so that only the last is hidden.
    unit_trait, unit_z_noise, unit_w_noise = np.eye(3)
    loadings = np.array(proxies(world, unit_trait, np.zeros(3), unit_z_noise, unit_w_noise))
    rotation = np.linalg.qr(loadings.T, mode="complete")[0]

    # Each array is by point of the grid, and then by the hidden normal. X changes slowest along the grid.
    x, *normals = (axis.reshape(-1, points) for axis in np.meshgrid(*[nodes] * 4, indexing="ij"))
    trait, z_noise, w_noise = np.tensordot(rotation, normals, 1)
    flat_proxies = proxies(world, trait.ravel(), x.ravel(), z_noise.ravel(), w_noise.ravel())
    z, w = (proxy.reshape(x.shape) for proxy in flat_proxies)
    always = always_taking(world, trait, x)
    effect = world.effect(trait, x)
    baseline = untreated_mean(world, trait, x, z)
    propensity = assignment_probability(world, x[:, 0])

    def arm(assigned: int) -> Arm:
        usual = 1 - world.defiers - world.never_comply
        takes = np.clip(always + assigned * world.compliance(trait, x), 0, 1)
        defies = world.defiers * (1 - assigned)
        # The treated have low resistance, which the outcome's noise shares.
        noise = -usual * world.confounding * np.exp(-(ndtri(takes) ** 2) / 2) / np.sqrt(2 * np.pi)
        untreated = baseline + world.direct_effect * assigned
        treated = usual * takes + defies
        gain = (usual * takes - defies) * effect
        outcome = untreated + gain
        treated_outcome = treated * untreated + gain + noise
        squared_outcome = untreated**2 + 1 + 2 * untreated * gain + treated * effect**2 + 2 * effect * noise
        means = (values @ masses for values in (treated, outcome, treated_outcome, squared_outcome))
        return Arm(propensity if assigned else 1 - propensity, *means)

    mass = np.einsum("i,j,k->ijk", masses, masses, masses).ravel()
    return Population(mass, z[:, 0], w[:, 0], x[:, 0], (arm(0), arm(1)), shared_variance)


class BridgeEquations:
    """E[t − a·f(W, X) | Z, X] = 0 and E[1 − a·q(Z, X) | W, X] = 0, as `learning/minimax.py` solves them.

    `slope` and `target` are the means of a and t at each point. For `piv` they are those of ψᴬ and ψʸ.
    """

    def __init__(self, people: Population, slope: np.ndarray, target: np.ndarray) -> None:
        self._on_w = _features(people, people.w)
        self._on_z = _features(people, people.z)
        weighted_w = self._on_w.T * people.mass
        weighted_z = self._on_z.T * people.mass
        # These are the moments of one average person, so a study of n people has n times as much.
        self._moments = Moments(
            cross=weighted_z * slope @ self._on_w,
            critic_gram=weighted_z @ self._on_z,
            target=weighted_z @ target,
            bridge_gram=weighted_w @ self._on_w,
            adjoint_target=weighted_w.sum(axis=1),
            crossed_target=weighted_z.sum(axis=1),
            crossed_adjoint_target=weighted_w @ target,
        )

    def linear(self) -> Bridges:
        """Straight, unpenalised bridges. The proxies must be related."""
        moments = self._moments
        cross = moments.cross[:_LINEAR, :_LINEAR]
        level = self._on_w[:, :_LINEAR] @ np.linalg.solve(cross, moments.target[:_LINEAR])
        weight = self._on_z[:, :_LINEAR] @ np.linalg.solve(cross.T, moments.adjoint_target[:_LINEAR])
        return Bridges(level, weight)

    def flexible(self, n: float) -> Bridges:
        """Kernel bridges under the default penalties, which ease as n grows."""
        default = BridgeSettings()
        moments = Moments(*(part * n * _TRAINING_SHARE for part in self._moments))

        def coefficients(side: Moments) -> np.ndarray:
            return solve(side, [default.penalty], default.critic_penalty, has_constant=True)[:, 0]

        return Bridges(self._on_w @ coefficients(moments), self._on_z @ coefficients(moments.adjoint()))


def _features(people: Population, proxy: np.ndarray) -> np.ndarray:
    points = np.column_stack([proxy / np.sqrt(people.mass @ proxy**2), people.x])
    root = np.linalg.cholesky(_kernel(_LANDMARKS))
    nystrom = solve_triangular(root, _kernel(points), lower=True)
    return np.column_stack([np.ones(len(points)), points, nystrom.T])


def _kernel(points: np.ndarray) -> np.ndarray:
    return np.exp(-_GAMMA * cdist(_LANDMARKS, points, "sqeuclidean"))
