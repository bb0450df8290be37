"""A simulated population with knobs, and the truth for any setting of them.

The notation is that of Yao and Yin (2026): U is the latent trait, X the covariate, Z the treatment-side proxy and W the
outcome-side one. The fixed numbers in the equations below are those of their main simulation.
"""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import expit, logit, ndtr

from proxiv_core.errors import InputError, Remedy
from proxiv_core.learning.runtime import stream
from proxiv_core.study import Roles

PROXY_ON_COVARIATE = 0.25
_PLACEBO_ON_TRAIT = 0.7  # our own judgement of how well an earlier measure might do
_MOST_COVARIATES = 32
_FOURIER_FEATURES = 256  # enough for their sum to look like a smooth random function
# E[expit(0.25 + (U + X)/2)]. It is written out because it is stored, and a computed value's last bit varies by machine.
_PAPER_COMPLIER_SHARE = 0.5559391628434649

# Judgements of what a slider should reach.
KNOB_RANGES: dict[str, tuple[float, float]] = {
    "average_effect": (-4.0, 4.0),
    "trait_effect": (-3.0, 3.0),
    "trait_compliance": (-2.0, 2.0),
    "treatment_proxy_strength": (0.0, 0.95),
    "outcome_proxy_strength": (0.0, 0.95),
    "complier_share": (0.05, 0.95),
    "covariate_compliance": (-1.0, 1.0),
    "confounding": (0.0, 0.95),
    "propensity": (0.15, 0.85),
    "propensity_slope": (0.0, 2.0),
    "propensity_dimensions": (0, _MOST_COVARIATES),
    "shared_noise": (0.0, 0.7),
    "direct_effect": (-1.0, 1.0),
    "defiers": (0.0, 0.3),
    "never_comply": (0.0, 0.5),
    "missed_trait": (0.0, 1.0),
}
_TRUTH_VALUES = {"true": True, "false": False}
# The knobs that break an assumption.
BREAKS = ("missed_trait", "shared_noise", "direct_effect", "defiers", "never_comply")


def normal_quadrature(points: int) -> tuple[np.ndarray, np.ndarray]:
    """Return Gauss-Hermite nodes, and masses that add up to 1, for the mean of a function of a standard normal."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(points)
    return nodes, weights / weights.sum()


_NODES, _MASS = normal_quadrature(80)


def simulated(table: pd.DataFrame) -> pd.DataFrame:
    """Mark a table, so that every figure and report made from it says that it is simulated."""
    table.attrs["simulated"] = True
    return table


@dataclass(frozen=True, kw_only=True)
class World:
    """A simulated population whose truth is known. The defaults are the main simulation of Yao and Yin (2026).

    The latent trait U and the covariate X are independent and standard normal. A person's effect is
    ``average_effect + trait_effect·U + X``, and their chance of being a complier is
    ``expit(a + trait_compliance·U + covariate_compliance·X)``, where a gives ``complier_share``.
    The last five parameters each break an assumption.

    Parameters
    ----------
    average_effect, trait_effect : float
        The effect's mean, and its slope in the trait.
    trait_compliance, covariate_compliance : float
        The slopes of the log odds of being a complier.
    treatment_proxy_strength, outcome_proxy_strength : float
        Each proxy's correlation, given X, with what the proxies measure. That is U, unless `missed_trait` is set.
    complier_share : float
        The share of compliers, among those who neither defy nor never comply.
    confounding : float
        How strongly unmeasured things move both uptake and the untreated outcome.
    one_sided : bool
        Whether only those who are assigned can take the treatment.
    propensity, propensity_slope : float
        The assignment probability where X is 0, and how much it changes with X.
    propensity_dimensions : int
        Above 0, the assignment probability is a random Matérn function of this many covariates.
    shared_noise : float
        The share of the proxies' covariance that comes from noise which they share.
    direct_effect : float
        The instrument's own effect on the outcome, which breaks the exclusion restriction.
    defiers : float
        The share who do the opposite of their assignment, which breaks monotonicity. Their effect is reversed.
    never_comply : float
        The share who never take the treatment, and would gain nothing from it.
    missed_trait : float
        The share m of the trait that the proxies miss. U is then √(1 − m)·M + √m·V for independent standard normal
        traits M and V, and the proxies measure M alone. The true effects stay as they are.

    Examples
    --------
    >>> import proxiv_core as px
    >>> world = px.World(missed_trait=0.5)
    >>> round(world.ate, 1), round(world.late, 1)
    (2.0, 2.4)
    >>> list(world.sample(100, seed=1, placebo=True))
    ['outcome', 'treated', 'assigned', 'proxy_z', 'proxy_w', 'covariate', 'propensity', 'earlier']
    """

    average_effect: float = 2.0
    trait_effect: float = 1.0
    trait_compliance: float = 0.5
    treatment_proxy_strength: float = 0.5
    outcome_proxy_strength: float = 0.5
    complier_share: float = _PAPER_COMPLIER_SHARE
    covariate_compliance: float = 0.5
    confounding: float = 0.5
    one_sided: bool = False
    propensity: float = 0.5
    propensity_slope: float = 0.5
    propensity_dimensions: int = 0
    shared_noise: float = 0.0
    direct_effect: float = 0.0
    defiers: float = 0.0
    never_comply: float = 0.0
    missed_trait: float = 0.0

    def __post_init__(self) -> None:
        for knob in fields(self):
            value = getattr(self, knob.name)
            low, high = KNOB_RANGES.get(knob.name, (False, True))
            is_right_kind = isinstance(value, Real if knob.type is float else Integral)
            if not is_right_kind or not low <= value <= high:
                raise InputError(
                    f"The world's {knob.name} is {value!r}. Use a value from {low} to {high}.", code="out_of_range"
                )

    @property
    def ate(self) -> float:
        """The true average treatment effect."""
        return float(self.average_effect_at(np.zeros(1))[0])

    @property
    def late(self) -> float:
        """The true local average treatment effect: the average among compliers."""
        trait, covariate = np.meshgrid(_NODES, _NODES)
        mass = np.outer(_MASS, _MASS) * self.compliance(trait, covariate)
        return float(np.average(self.effect(trait, covariate), weights=mass))

    @property
    def missed_selection(self) -> float:
        """The true δ that `missed_trait` causes, as `Result.sensitivity` takes it.

        It is how much more compliers gain than noncompliers with the same measured trait M and covariate, averaged
        over noncompliers: E[Cov(effect, c | M, X)/E[c | M, X]]/(1 − p), where c is the chance of being a complier and
        p its mean. Those who defy or never comply are left out.
        """
        # M and X enter c only through one normal index, and the effect is linear in V, so two dimensions are enough.
        index_sd = np.hypot(self.trait_compliance * np.sqrt(1 - self.missed_trait), self.covariate_compliance)
        index = index_sd * _NODES[:, None]
        missed_part = np.sqrt(self.missed_trait) * _NODES
        complies = expit(self._intercept + index + self.trait_compliance * missed_part)  # by (index, missed part)
        compliers_extra_gain = self.trait_effect * (complies * missed_part) @ _MASS / (complies @ _MASS)
        return float(_MASS @ compliers_extra_gain / (1 - self.complier_share))

    def effect(self, trait: np.ndarray, covariate: np.ndarray | float) -> np.ndarray:
        """The effect on people with these values of U and X, unless they defy or never comply."""
        return self.average_effect + self.trait_effect * trait + covariate

    def compliance(self, trait: np.ndarray, covariate: np.ndarray | float) -> np.ndarray:
        """The chance that people with these values of U and X are compliers, unless they defy or never comply."""
        return expit(self._intercept + self.trait_compliance * trait + self.covariate_compliance * covariate)

    def average_effect_at(self, trait: np.ndarray) -> np.ndarray:
        """The average effect among everyone with each value of U."""
        return self.effect(trait, 0.0) * (1 - 2 * self.defiers - self.never_comply)

    def complier_share_at(self, trait: np.ndarray) -> np.ndarray:
        """The share of compliers among everyone with each value of U."""
        return self.compliance(trait[:, None], _NODES) @ _MASS * (1 - self.defiers - self.never_comply)

    def outcome_bridge(self, proxy: np.ndarray, covariate: np.ndarray | float) -> np.ndarray | None:
        """The function of W and X whose mean given U and X is the effect; None where there is none.

        Given U and X, W − X/4 has the mean ℓU for its loading ℓ. So the bridge is the effect with (W − X/4)/ℓ for U.
        """
        _, loading = proxy_loadings(self)
        slope = self._bridge_slope(self.trait_effect, loading)
        if slope is None:
            return None
        return self.average_effect + slope * (proxy - PROXY_ON_COVARIATE * covariate) + covariate

    def compliance_bridge(self, proxy: np.ndarray, covariate: np.ndarray | float) -> np.ndarray | None:
        """The function of Z and X whose mean given U and X is 1/compliance; None where there is none.

        That is 1 + exp(−log odds), with (Z − X/4)/ℓ for U in the log odds, where ℓ is Z's loading. Z's noise would
        multiply the mean of the exponential by exp(half its variance), so that is divided out.
        """
        loading, _ = proxy_loadings(self)
        slope = self._bridge_slope(self.trait_compliance, loading)
        if slope is None:
            return None
        half_the_noise_variance = slope**2 * (1 - loading**2) / 2
        index = slope * (proxy - PROXY_ON_COVARIATE * covariate) + self.covariate_compliance * covariate
        return 1 + np.exp(-self._intercept - half_the_noise_variance - index)

    def roles(self, known_propensity: bool = True, *, placebo: bool = False) -> Roles:
        """The part that each column of a sample plays.

        Parameters
        ----------
        known_propensity : bool
            Whether the analysis is given the true assignment probability, or must estimate it.
        placebo : bool
            Whether to name ``earlier`` as a placebo, for a sample drawn with ``placebo=True``.

        Returns
        -------
        Roles
        """
        return Roles(
            outcome="outcome",
            treatment="treated",
            instrument="assigned",
            treatment_proxies=["proxy_z"],
            outcome_proxies=["proxy_w"],
            covariates=self._covariate_names,
            propensity="propensity" if known_propensity else None,
            placebos=["earlier"] if placebo else [],
        )

    def sample(self, n: int, seed: int = 0, *, reveal: bool = False, placebo: bool = False) -> pd.DataFrame:
        """Draw simulated people.

        Parameters
        ----------
        n, seed : int
            How many people, and the number that fixes the draw.
        reveal : bool
            Add what no study sees: each person's ``trait``, ``type`` and ``effect``.
        placebo : bool
            Add ``earlier``, a column from before assignment whose correlation with the whole trait is 0.7. The other
            columns stay as they are.

        Returns
        -------
        pandas.DataFrame
            A row a person, with the columns that `roles` names.
        """
        if not isinstance(n, Integral) or not isinstance(seed, Integral) or n < 1 or seed < 0:
            raise InputError(
                f"n is {n!r} and seed is {seed!r}. Use whole numbers, n from 1 and seed from 0.", code="out_of_range"
            )
        # The order of these draws is fixed, so that a seed gives the same people in every release.
        rng = stream(seed, "world")
        trait, x, z_noise, w_noise, resistance, outcome_noise = rng.standard_normal((6, n))
        group, lottery = rng.random((2, n))
        further_covariates = rng.standard_normal((n, len(self._covariate_names) - 1))

        covariates = np.column_stack([x, further_covariates])
        z, w = proxies(self, trait, x, z_noise, w_noise)
        propensity = self._propensity(covariates, stream(seed, "propensity"))
        assigned = lottery < propensity

        # The least resistant people are always-takers, the next compliers, and the rest never-takers.
        always_taker_share = always_taking(self, trait, x)
        is_always_taker = ndtr(resistance) <= always_taker_share
        is_willing = ndtr(resistance) <= always_taker_share + self.compliance(trait, x)
        defies = group < self.defiers
        refuses = group > 1 - self.never_comply
        treated_if_unassigned = (is_always_taker & ~refuses) | defies
        treated_if_assigned = is_willing & ~refuses & ~defies
        treated = np.where(assigned, treated_if_assigned, treated_if_unassigned)

        effect = self.effect(trait, x) * np.select([defies, refuses], [-1, 0], default=1)
        noise = self.confounding * resistance + np.sqrt(1 - self.confounding**2) * outcome_noise
        untreated = untreated_mean(self, trait, x, z) + noise + self.direct_effect * assigned
        columns = {
            "outcome": untreated + treated * effect,
            "treated": treated.astype(int),
            "assigned": assigned.astype(int),
            "proxy_z": z,
            "proxy_w": w,
            **dict(zip(self._covariate_names, covariates.T, strict=True)),
            "propensity": propensity,
        }
        if placebo:
            own_noise = stream(seed, "placebo").standard_normal(n)
            columns["earlier"] = _PLACEBO_ON_TRAIT * trait + np.sqrt(1 - _PLACEBO_ON_TRAIT**2) * own_noise
        if reveal:
            columns["trait"] = trait
            columns["type"] = _compliance_types(treated_if_assigned, treated_if_unassigned)
            columns["effect"] = effect
        return simulated(pd.DataFrame(columns))

    @cached_property
    def _intercept(self) -> float:
        """The constant in the log odds of being a complier that gives `complier_share`."""
        sd_of_log_odds = np.hypot(self.trait_compliance, self.covariate_compliance)

        def excess_share(intercept: float) -> float:
            return _MASS @ expit(intercept + sd_of_log_odds * _NODES) - self.complier_share

        return brentq(excess_share, -20, 20)

    @property
    def _covariate_names(self) -> list[str]:
        return ["covariate", *(f"covariate_{number}" for number in range(2, self.propensity_dimensions + 1))]

    def _bridge_slope(self, slope_in_trait: float, loading: float) -> float | None:
        """Return the slope in a proxy that stands for this slope in the trait; or None if no bridge exists."""
        if self.defiers or self.never_comply:
            return None
        if not slope_in_trait:
            return 0.0
        return slope_in_trait / loading if loading else None

    def _propensity(self, covariates: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        if self.propensity_dimensions:
            return assignment_probability(self, _random_function(covariates, rng))
        return assignment_probability(self, covariates[:, 0])


def _random_function(covariates: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Draw a rough function with variance 1, and return its values at covariates of shape (people, dimensions).

    It is a sum of random Fourier features of the Matérn 3/2 kernel, whose frequencies follow Student's t on 3 degrees
    of freedom.
    """
    normals = rng.standard_normal((_MOST_COVARIATES, _FOURIER_FEATURES))
    frequencies = normals / np.sqrt(rng.chisquare(3, _FOURIER_FEATURES) / 3)
    phases = rng.uniform(0, 2 * np.pi, _FOURIER_FEATURES)
    angles = covariates @ frequencies[: covariates.shape[1]] + phases
    return np.sqrt(2 / _FOURIER_FEATURES) * np.cos(angles).sum(axis=1)


def _compliance_types(treated_if_assigned: np.ndarray, treated_if_unassigned: np.ndarray) -> np.ndarray:
    return np.select(
        [treated_if_assigned & treated_if_unassigned, treated_if_assigned, treated_if_unassigned],
        ["always-taker", "complier", "defier"],
        default="never-taker",
    )


# The rest of a world's equations. A sample puts random draws through them, and `population.py` a grid of points.


def proxy_loadings(world: World) -> np.ndarray:
    """Return the correlations of Z and W with the whole trait, given X."""
    strengths = np.array([world.treatment_proxy_strength, world.outcome_proxy_strength])
    return strengths * np.sqrt(1 - world.missed_trait)


def noise_correlation(world: World) -> float:
    """Compute the correlation of Z and W, given U and X. No world can have one of 1 or more.

    Proxies of strengths r and r′ have the covariance rr′ through what they measure. If a share s of their whole
    covariance is shared noise, that adds rr′·s/(1 − s). With a missed share m, U explains only (1 − m) of what they
    measure, so the other rr′·m remains given U too.
    """
    remaining_share = world.missed_trait + world.shared_noise / (1 - world.shared_noise)
    covariance = remaining_share * (world.treatment_proxy_strength * world.outcome_proxy_strength)
    noise_sds = np.sqrt(1 - proxy_loadings(world) ** 2)
    return float(covariance / noise_sds.prod())


def proxies(
    world: World, trait: np.ndarray, x: np.ndarray, z_noise: np.ndarray, w_noise: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Make Z and W, from two independent standard normal noises. Every array has the shape (people,)."""
    correlation = noise_correlation(world)
    if correlation >= 1:
        raise InputError(
            f"Proxies this strong have too little noise for {world.shared_noise:.0%} of their covariance "
            "to come from it.",
            code="impossible_world",
            remedy=Remedy(
                "Lower shared_noise, or a proxy's strength.", app="Lower the shared noise, or weaken a proxy."
            ),
        )
    loadings = proxy_loadings(world)
    noise_sds = np.sqrt(1 - loadings**2)
    noises = np.array([z_noise, correlation * z_noise + np.sqrt(1 - correlation**2) * w_noise])
    z, w = PROXY_ON_COVARIATE * x + np.outer(loadings, trait) + noise_sds[:, None] * noises
    return z, w


def always_taking(world: World, trait: np.ndarray, x: np.ndarray) -> np.ndarray:
    """Return the chance of being an always-taker, for those who neither defy nor never comply."""
    if world.one_sided:
        return np.zeros_like(trait)
    share_of_noncompliers = expit(-0.5 + 0.25 * trait + 0.125 * x)
    return (1 - world.compliance(trait, x)) * share_of_noncompliers


def untreated_mean(world: World, trait: np.ndarray, x: np.ndarray, z: np.ndarray) -> np.ndarray:
    """Return the mean outcome with neither the treatment nor the instrument."""
    return -world.confounding * trait + x - 0.25 * z


def assignment_probability(world: World, index: np.ndarray) -> np.ndarray:
    """Return π, which lies between 0.1 and 0.9. `index` is X, or a random function of many covariates."""
    intercept = logit((world.propensity - 0.1) / 0.8)  # so that π is `propensity` where the index is 0
    return 0.1 + 0.8 * expit(intercept + world.propensity_slope * index)


def read_knobs(given: Mapping[str, str]) -> dict[str, Any]:
    """Read World's arguments from text, as in a link or on a command line."""
    kinds: dict[str, Any] = {knob.name: knob.type for knob in fields(World)}
    knobs = {}
    for name, text in given.items():
        if name not in kinds:
            raise InputError(f"A world has no knob '{name}'. Choose from {', '.join(kinds)}.", code="unknown_knob")
        try:
            knobs[name] = _TRUTH_VALUES[text.lower()] if kinds[name] is bool else kinds[name](text)
        except (ValueError, KeyError):
            wanted = {bool: "true or false", int: "a whole number", float: "a number"}[kinds[name]]
            raise InputError(f"The world's {name} is '{text}'. Give {wanted}.", code="out_of_range") from None
    return knobs
