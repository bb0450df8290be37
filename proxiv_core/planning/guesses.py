"""A researcher's guesses about a study that she is planning, and the simple world that they describe."""

import math
from dataclasses import dataclass, field

from proxiv_core.errors import InputError, Remedy
from proxiv_core.numerics import ROUNDING
from proxiv_core.planning.design import Design
from proxiv_core.planning.forecast import Forecast
from proxiv_core.simulation.world import KNOB_RANGES, World

GUESS_RANGES = {
    "complier_share": KNOB_RANGES["complier_share"],
    "proxy_quality": (0.05, KNOB_RANGES["outcome_proxy_strength"][1]),
    "trait_compliance": (0.0, KNOB_RANGES["trait_compliance"][1]),
    "trait_effect": (-1.0, 1.0),
    "share_assigned": KNOB_RANGES["propensity"],
}
LARGEST_EFFECT = KNOB_RANGES["average_effect"][1]  # in standard deviations of the outcome


@dataclass(frozen=True, kw_only=True)
class Guesses:
    """What the Planner page asks for.

    Attributes
    ----------
    effect
        The ATE, in the outcome's units.
    outcome_sd
        The standard deviation of the untreated outcome, given the covariates and proxies.
    proxy_quality
        Each proxy's correlation with the latent trait, given the covariates.
    trait_compliance, trait_effect
        What one standard deviation of the trait adds to the log odds of complying, and to the effect as a multiple of
        `outcome_sd`.
    """

    effect: float = 0.25
    outcome_sd: float = 1.0
    complier_share: float = 0.5
    proxy_quality: float = 0.6
    trait_compliance: float = 0.5
    trait_effect: float = 0.25
    share_assigned: float = 0.5
    one_sided: bool = True
    design: Design = field(default_factory=Design)

    def forecast(self) -> Forecast:
        if not ROUNDING < self.outcome_sd < math.inf:
            raise InputError("The outcome's standard deviation must be above zero. Raise it.", code="out_of_range")
        standardised_effect = self.effect / self.outcome_sd
        if not abs(standardised_effect) <= LARGEST_EFFECT:
            raise InputError(
                f"An effect of {self.effect:g} is not within {LARGEST_EFFECT:g} times the outcome's standard "
                f"deviation, {self.outcome_sd:g}.",
                code="out_of_range",
                remedy=Remedy("Give the effect in the outcome's own units.", app="Give both in the same units."),
            )
        world = World(
            average_effect=standardised_effect,
            trait_effect=self.trait_effect,
            trait_compliance=self.trait_compliance,
            treatment_proxy_strength=self.proxy_quality,
            outcome_proxy_strength=self.proxy_quality,
            complier_share=self.complier_share,
            one_sided=self.one_sided,
            propensity=self.share_assigned,
            # A plain lottery, and a noise of exactly one unit.
            propensity_slope=0.0,
            covariate_compliance=0.0,
            confounding=0.0,
        )
        return Forecast(world, self.outcome_sd, self.design)
