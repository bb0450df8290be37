"""The paper's simulation, with knobs, and the truth for any setting of them."""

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

_NODES, _MASS = np.polynomial.hermite_e.hermegauss(80)
_MASS = _MASS / _MASS.sum()
PROXY_ON_COVARIATE = 0.25
_PLACEBO_ON_TRAIT = 0.7
# E[expit(0.25 + (U + X)/2)]. It is written out because it is stored, and a computed value's last bit varies by machine.
_PAPER_COMPLIER_SHARE = 0.5559391628434649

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
    "propensity_dimensions": (0, 32),
    "shared_noise": (0.0, 0.7),
    "direct_effect": (-1.0, 1.0),
    "defiers": (0.0, 0.3),
    "never_comply": (0.0, 0.5),
    "missed_trait": (0.0, 1.0),
}
BREAKS = ("missed_trait", "shared_noise", "direct_effect", "defiers", "never_comply")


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
        # The effect is linear in V, and M and X enter c only through one normal index.
        measured = np.hypot(self.trait_compliance * np.sqrt(1 - self.missed_trait), self.covariate_compliance)
        missed = np.sqrt(self.missed_trait) * _NODES
        complies = expit(self._intercept + measured * _NODES[:, None] + self.trait_compliance * missed)
        compliers_lead = self.trait_effect * (complies * missed) @ _MASS / (complies @ _MASS)
        return float(_MASS @ compliers_lead / (1 - self.complier_share))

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
        """The function of W and X whose mean given U and X is the effect; None where there is none."""
        slope = self._bridge_slope(self.trait_effect, proxy_loadings(self)[1])
        if slope is None:
            return None
        return self.average_effect + slope * (proxy - PROXY_ON_COVARIATE * covariate) + covariate

    def compliance_bridge(self, proxy: np.ndarray, covariate: np.ndarray | float) -> np.ndarray | None:
        """The function of Z and X whose mean given U and X is 1/compliance; None where there is none."""
        slope = self._bridge_slope(self.trait_compliance, proxy_loadings(self)[0])
        if slope is None:
            return None
        noise = slope**2 * (1 - proxy_loadings(self)[0] ** 2) / 2
        index = slope * (proxy - PROXY_ON_COVARIATE * covariate) + self.covariate_compliance * covariate
        return 1 + np.exp(-self._intercept - noise - index)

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
        rng = stream(seed, "world")
        trait, x, z_noise, w_noise, resistance, y_noise = rng.standard_normal((6, n))
        group, lottery = rng.random((2, n))
        covariates = np.column_stack([x, rng.standard_normal((n, len(self._covariate_names) - 1))])
        z, w = proxies(self, trait, x, z_noise, w_noise)
        propensity = self._propensity(covariates, stream(seed, "propensity"))
        assigned = lottery < propensity

        complies = self.compliance(trait, x)
        always = always_taking(self, trait, x)
        defies, refuses = group < self.defiers, group > 1 - self.never_comply
        if_unassigned = (ndtr(resistance) <= always) & ~refuses | defies
        if_assigned = (ndtr(resistance) <= always + complies) & ~refuses & ~defies
        treated = np.where(assigned, if_assigned, if_unassigned)

        effect = self.effect(trait, x) * np.select([defies, refuses], [-1, 0], 1)
        noise = self.confounding * resistance + np.sqrt(1 - self.confounding**2) * y_noise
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
            kinds = np.array(["never-taker", "complier", "defier", "always-taker"])
            columns |= {"trait": trait, "type": kinds[2 * if_unassigned + if_assigned], "effect": effect}
        return simulated(pd.DataFrame(columns))

    @cached_property
    def _intercept(self) -> float:
        spread = np.hypot(self.trait_compliance, self.covariate_compliance)
        return brentq(lambda a: _MASS @ expit(a + spread * _NODES) - self.complier_share, -20, 20)

    @property
    def _covariate_names(self) -> list[str]:
        return ["covariate", *(f"covariate_{j}" for j in range(2, self.propensity_dimensions + 1))]

    def _bridge_slope(self, on_trait: float, strength: float) -> float | None:
        if self.defiers or self.never_comply or (on_trait and not strength):
            return None
        return on_trait / strength if on_trait else 0.0

    def _propensity(self, covariates: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        index = covariates[:, 0]
        if self.propensity_dimensions:
            # 256 random Fourier features of the Matérn 3/2 kernel, whose spectrum is Student's t on 3 df.
            frequencies = rng.standard_normal((32, 256)) / np.sqrt(rng.chisquare(3, 256) / 3)
            angles = covariates @ frequencies[: self.propensity_dimensions] + rng.uniform(0, 2 * np.pi, 256)
            index = np.sqrt(2 / 256) * np.cos(angles).sum(axis=1)
        return assignment_probability(self, index)


# The rest of a world's equations. A sample puts random draws through them, and `population.py` a grid of points.


def proxy_loadings(world: World) -> np.ndarray:
    """The correlations of Z and W with the whole trait, given X."""
    strengths = np.array([world.treatment_proxy_strength, world.outcome_proxy_strength])
    return strengths * np.sqrt(1 - world.missed_trait)


def noise_correlation(world: World) -> float:
    """The correlation of Z and W, given U and X. No world can have one of 1 or more."""
    # What they measure is √(1 − m)·U plus an independent rest. Given U, that rest is more noise that they share.
    shared = world.missed_trait + world.shared_noise / (1 - world.shared_noise)
    spreads = np.sqrt(1 - proxy_loadings(world) ** 2)
    return float(shared * (world.treatment_proxy_strength * world.outcome_proxy_strength) / spreads.prod())


def proxies(
    world: World, trait: np.ndarray, x: np.ndarray, z_noise: np.ndarray, w_noise: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Z and W, from two independent standard normal noises. Every array has the shape (people,)."""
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
    spreads = np.sqrt(1 - loadings**2)
    noises = np.array([z_noise, correlation * z_noise + np.sqrt(1 - correlation**2) * w_noise])
    z, w = PROXY_ON_COVARIATE * x + np.outer(loadings, trait) + spreads[:, None] * noises
    return z, w


def always_taking(world: World, trait: np.ndarray, x: np.ndarray) -> np.ndarray:
    """The chance of being an always-taker, for those who neither defy nor never comply."""
    return (not world.one_sided) * (1 - world.compliance(trait, x)) * expit(-0.5 + 0.25 * trait + 0.125 * x)


def untreated_mean(world: World, trait: np.ndarray, x: np.ndarray, z: np.ndarray) -> np.ndarray:
    """The mean outcome with neither the treatment nor the instrument."""
    return -world.confounding * trait + x - 0.25 * z


def assignment_probability(world: World, index: np.ndarray) -> np.ndarray:
    """π, between 0.1 and 0.9. `index` is X, or a random function of many covariates."""
    return 0.1 + 0.8 * expit(logit((world.propensity - 0.1) / 0.8) + world.propensity_slope * index)


def read_knobs(given: Mapping[str, str]) -> dict[str, Any]:
    """World's arguments from text, as in a link or on a command line."""
    kinds: dict[str, Any] = {knob.name: knob.type for knob in fields(World)}
    knobs = {}
    for name, text in given.items():
        if name not in kinds:
            raise InputError(f"A world has no knob '{name}'. Choose from {', '.join(kinds)}.", code="unknown_knob")
        try:
            knobs[name] = {"true": True, "false": False}[text.lower()] if kinds[name] is bool else kinds[name](text)
        except (ValueError, KeyError):
            wanted = {bool: "true or false", int: "a whole number", float: "a number"}[kinds[name]]
            raise InputError(f"The world's {name} is '{text}'. Give {wanted}.", code="out_of_range") from None
    return knobs
