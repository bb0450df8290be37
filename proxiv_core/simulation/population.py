"""What an analysis would see in an endless sample from a world.

The planner takes the estimators' variances from here, and `limits.py` where they head. In place of people there is a
grid of points (Z, W, X), each with a probability mass, so every mean is taken by Gauss-Hermite quadrature.

The notation is that of `estimators/augmented.py`. R is the assignment, A the treatment and Y the outcome. The contrasts
ψʸ and ψᴬ are each person's signal of what assignment does to Y and to A. The outcome bridge is μ(W, X), and the
compliance bridge q(Z, X).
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
from proxiv_core.settings import BridgeSettings, Settings
from proxiv_core.simulation.world import (
    World,
    always_taking,
    assignment_probability,
    normal_quadrature,
    proxies,
    untreated_mean,
)

_LINEAR_FEATURES = 3  # the constant, the proxy and the covariate come first among the features
# In place of random landmarks, a 6 × 6 grid that spans 98% of each standard normal input.
_LANDMARKS = np.array(list(product(np.linspace(-2.4, 2.4, 6), repeat=2)))
# The kernel is exp(−d²/2h²), with h the median distance. Between standard normal points in the plane, h² is 4 log 2.
_KERNEL_DECAY = 1 / (8 * np.log(2))
_TRAINING_SHARE = 1 - 1 / Settings().folds


class Score(NamedTuple):
    """A person's `level + on_outcome·ψʸ + on_uptake·ψᴬ`. Each part is one number, or has a value for each point."""

    level: np.ndarray | float = 0
    on_outcome: np.ndarray | float = 0
    on_uptake: np.ndarray | float = 0


class Bridges(NamedTuple):
    """The outcome bridge μ (`effect`) and the compliance bridge q (`weight`), at each point."""

    effect: np.ndarray
    weight: np.ndarray

    def piv_score(self) -> Score:
        """Return μ + q(ψʸ − μψᴬ)."""
        return Score(level=self.effect, on_outcome=self.weight, on_uptake=-self.weight * self.effect)


class Arm(NamedTuple):
    """At each point, the chance of being in one arm, and the means in that arm of A, Y, AY and Y²."""

    chance: np.ndarray
    treatment: np.ndarray
    outcome: np.ndarray
    treated_outcome: np.ndarray
    squared_outcome: np.ndarray


@dataclass(frozen=True, eq=False)
class Population:
    """A world as a study could see it. Arrays have the shape (points,), and the masses add up to 1.

    `arms` holds the control arm and then the assigned one. `shared_variance` is that of the planner's `Design`, and is
    0 without clusters.
    """

    mass: np.ndarray
    z: np.ndarray
    w: np.ndarray
    x: np.ndarray
    arms: tuple[Arm, Arm]
    shared_variance: float

    @property
    def uptake(self) -> np.ndarray:
        """The mean of ψᴬ at each point, which is the first stage there."""
        control, assigned = self.arms
        return assigned.treatment - control.treatment

    @property
    def outcome(self) -> np.ndarray:
        """The mean of ψʸ at each point, which is the intention to treat there."""
        control, assigned = self.arms
        return assigned.outcome - control.outcome

    @property
    def proxy_signal(self) -> float:
        """What each person adds to the proxies' expected F: their covariance d, squared, over its score's variance."""
        *_, score_of_d = self.linear_bridge_scores()
        covariance, variance = self.mean_and_variance(score_of_d)
        return covariance**2 / variance

    def linear_bridge_scores(self) -> list[Score]:
        """Return the scores whose means a, b, c and d give ATE = a + bc/d, if the outcome bridge is linear.

        They are those of `inference/linear_bridge.py`. Let T = (1, X), and P(V) = Tᵀ·E[ψᴬTTᵀ]⁻¹·E[TV]. Then m = P(ψʸ)
        and h = P(1) are the two bridges from the covariate alone, and Z̃ = Z − P(ψᴬZ) and W̃ = W − P(ψᴬW) are the
        proxies' residuals among compliers. The four scores are

            a: m + h(ψʸ − mψᴬ)      b: W̃(1 − hψᴬ)      c: Z̃(ψʸ − mψᴬ)      d: Z̃W̃ψᴬ
        """
        constant = np.ones_like(self.x)
        regressors = np.array([constant, self.x])
        gram_among_compliers = (regressors * self.mass * self.uptake) @ regressors.T
        inverse_gram = np.linalg.inv(gram_among_compliers)

        def projected(values: np.ndarray) -> np.ndarray:
            coefficients = inverse_gram @ (regressors @ (self.mass * values))
            return coefficients @ regressors

        effect = projected(self.outcome)
        weight = projected(constant)
        z_residual = self.z - projected(self.uptake * self.z)
        w_residual = self.w - projected(self.uptake * self.w)
        return [
            Bridges(effect, weight).piv_score(),
            Score(level=w_residual, on_uptake=-weight * w_residual),
            Score(on_outcome=z_residual, on_uptake=-z_residual * effect),
            Score(on_uptake=z_residual * w_residual),
        ]

    def moments(self, scores: Sequence[Score]) -> tuple[np.ndarray, np.ndarray]:
        """Compute the means of k scores, (k,), and n times the covariance of their averages over n people, (k, k).

        By the law of total variance, that is the covariance over the points of the scores' means there, plus the mean
        of their covariance at a point. With the right regressions in ψʸ and ψᴬ, the second part is, for coefficients u
        on ψʸ and v on ψᴬ,

            Σ over the arms of E[Cov(uY + vA | point, arm)/P(arm | point)].

        Clusters add, for each arm, `shared_variance`·E[u]·E[u]ᵀ·E[1/P(arm | point)].
        """
        level = self._by_point([score.level for score in scores])
        on_outcome = self._by_point([score.on_outcome for score in scores])
        on_uptake = self._by_point([score.on_uptake for score in scores])

        means_by_point = level + on_outcome * self.outcome + on_uptake * self.uptake
        means = means_by_point @ self.mass
        deviations = means_by_point - means[:, None]
        covariance = (deviations * self.mass) @ deviations.T

        mean_on_outcome = on_outcome @ self.mass
        for arm in self.arms:
            mass_over_chance = self.mass / arm.chance
            outcome_variance = arm.squared_outcome - arm.outcome**2
            treatment_variance = arm.treatment * (1 - arm.treatment)
            their_covariance = arm.treated_outcome - arm.treatment * arm.outcome
            crossed = (on_outcome * mass_over_chance * their_covariance) @ on_uptake.T
            covariance += (on_outcome * mass_over_chance * outcome_variance) @ on_outcome.T + crossed + crossed.T
            covariance += (on_uptake * mass_over_chance * treatment_variance) @ on_uptake.T
            covariance += self.shared_variance * mass_over_chance.sum() * np.outer(mean_on_outcome, mean_on_outcome)
        return means, covariance

    def mean_and_variance(self, score: Score) -> tuple[float, float]:
        means, covariance = self.moments([score])
        return means.item(), covariance.item()

    def _by_point(self, parts: Sequence[np.ndarray | float]) -> np.ndarray:
        """Stack one part of k scores in the shape (k, points)."""
        return np.array([np.broadcast_to(part, self.mass.shape) for part in parts], dtype=float)


def population(world: World, shared_variance: float = 0.0, points: int = 12) -> Population:
    """Lay a grid over a world, with this many `points` along each axis. Twelve are enough for smooth functions.

    A random assignment probability of many covariates is taken as one of the covariate, which has the same spread.
    """
    nodes, masses = normal_quadrature(points)
    # The trait U and the proxies are linear in three independent normals. Rotate those, so that the proxies depend
    # only on the first two. A mean given Z, W and X is then a mean over the third, which no study sees.
    unit_trait, unit_z_noise, unit_w_noise = np.eye(3)
    loadings = np.array(proxies(world, unit_trait, np.zeros(3), unit_z_noise, unit_w_noise))
    rotation, _ = np.linalg.qr(loadings.T, mode="complete")

    # Each array has the shape (points of the grid, values of the hidden normal). X changes slowest along the grid.
    x, *rotated_normals = (axis.reshape(-1, points) for axis in np.meshgrid(nodes, nodes, nodes, nodes, indexing="ij"))
    trait, z_noise, w_noise = np.tensordot(rotation, rotated_normals, 1)
    flat_proxies = proxies(world, trait.ravel(), x.ravel(), z_noise.ravel(), w_noise.ravel())
    z, w = (proxy.reshape(x.shape) for proxy in flat_proxies)

    propensity = assignment_probability(world, x[:, 0])
    control = Arm(1 - propensity, *(means @ masses for means in _means_in_arm(world, 0, trait, x, z)))
    assigned = Arm(propensity, *(means @ masses for means in _means_in_arm(world, 1, trait, x, z)))
    mass = np.einsum("i,j,k->ijk", masses, masses, masses).ravel()
    return Population(mass, z[:, 0], w[:, 0], x[:, 0], (control, assigned), shared_variance)


def _means_in_arm(
    world: World, assignment: int, trait: np.ndarray, x: np.ndarray, z: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Compute the means of A, Y, AY and Y² given U, X, Z and the arm, from the equations of `World.sample`.

    There Y = m + ε + A·τ for a standard normal noise ε, where the effect τ is reversed for a defier. An ordinary person
    is treated if her standard normal resistance is below Φ⁻¹(p), for her chance p of uptake. Its correlation with ε is
    `confounding`, so E[Aε] = −confounding·φ(Φ⁻¹(p)) among ordinary people.
    """
    ordinary = 1 - world.defiers - world.never_comply
    uptake = np.clip(always_taking(world, trait, x) + assignment * world.compliance(trait, x), 0, 1)
    treated_defiers = world.defiers * (1 - assignment)
    effect = world.effect(trait, x)
    untreated = untreated_mean(world, trait, x, z) + world.direct_effect * assignment

    treated = ordinary * uptake + treated_defiers
    gain = (ordinary * uptake - treated_defiers) * effect  # E[Aτ]
    treated_noise = -ordinary * world.confounding * np.exp(-(ndtri(uptake) ** 2) / 2) / np.sqrt(2 * np.pi)  # E[Aε]
    outcome = untreated + gain
    treated_outcome = treated * untreated + gain + treated_noise
    squared_outcome = untreated**2 + 1 + 2 * untreated * gain + treated * effect**2 + 2 * effect * treated_noise
    return treated, outcome, treated_outcome, squared_outcome


class BridgeEquations:
    """The equations E[t − a·f(W, X) | Z, X] = 0 and E[1 − a·q(Z, X) | W, X] = 0, over a whole population.

    `slope` and `target` are the means of a and t at each point. For `piv` they are those of ψᴬ and ψʸ, and f is μ.
    """

    def __init__(self, people: Population, slope: np.ndarray, target: np.ndarray) -> None:
        self._w_features = _features(people, people.w)
        self._z_features = _features(people, people.z)
        weighted_w = self._w_features.T * people.mass
        weighted_z = self._z_features.T * people.mass
        # These are the sums for one average person, so a study of n people has n times as much.
        self._moments = Moments(
            cross=(weighted_z * slope) @ self._w_features,
            critic_gram=weighted_z @ self._z_features,
            target=weighted_z @ target,
            bridge_gram=weighted_w @ self._w_features,
            adjoint_target=weighted_w.sum(axis=1),
            crossed_target=weighted_z.sum(axis=1),
            crossed_adjoint_target=weighted_w @ target,
        )

    def linear(self) -> Bridges:
        """Solve for linear bridges, with no penalty. The proxies must be related."""
        linear = slice(_LINEAR_FEATURES)
        cross = self._moments.cross[linear, linear]
        effect_coefficients = np.linalg.solve(cross, self._moments.target[linear])
        weight_coefficients = np.linalg.solve(cross.T, self._moments.adjoint_target[linear])
        return Bridges(
            effect=self._w_features[:, linear] @ effect_coefficients,
            weight=self._z_features[:, linear] @ weight_coefficients,
        )

    def flexible(self, n: float) -> Bridges:
        """Solve for kernel bridges as `learning/minimax.py` does, with the default penalties, which ease as n grows."""
        default = BridgeSettings()
        moments = Moments(*(per_person * n * _TRAINING_SHARE for per_person in self._moments))

        def coefficients(equation: Moments) -> np.ndarray:
            return solve(equation, [default.penalty], default.critic_penalty, has_constant=True)[:, 0]

        return Bridges(
            effect=self._w_features @ coefficients(moments),
            weight=self._z_features @ coefficients(moments.adjoint()),
        )


def _features(people: Population, proxy: np.ndarray) -> np.ndarray:
    """Return a bridge's features, (points, features): a constant, its two inputs, and the kernel's Nyström features."""
    standardised_proxy = proxy / np.sqrt(people.mass @ proxy**2)
    inputs = np.column_stack([standardised_proxy, people.x])
    root = np.linalg.cholesky(_kernel_with_landmarks(_LANDMARKS))
    nystrom = solve_triangular(root, _kernel_with_landmarks(inputs), lower=True)
    return np.column_stack([np.ones(len(inputs)), inputs, nystrom.T])


def _kernel_with_landmarks(points: np.ndarray) -> np.ndarray:
    return np.exp(-_KERNEL_DECAY * cdist(_LANDMARKS, points, "sqeuclidean"))
