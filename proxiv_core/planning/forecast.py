"""Precision and power at any sample size, and where they should not be trusted."""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtr

from proxiv_core.errors import Caution, InputError, Remedy
from proxiv_core.planning.claims import Claims
from proxiv_core.planning.design import Design
from proxiv_core.simulation.population import BridgeEquations, population
from proxiv_core.simulation.world import BREAKS, KNOB_RANGES, World
from proxiv_core.study.design import WEAK_F
from proxiv_core.tables.notes import counted

FEWEST, MOST = 30, 10**7
STRENGTH_WANTED, STRENGTH_DOUBTED = 0.9, 0.8  # chances that the proxies prove strong enough for an estimate
_NOTABLE_LOSS = 0.1  # of power
_ROUND_SIZES = [digits * 10**power for power in range(1, 6) for digits in range(10, 100)] + [MOST]
_QUALITIES = [hundredths / 100 for hundredths in range(5, 96)]
_FITTING_COST = 20  # compliers in the smaller arm; fitting the bridges adds this share of them to the variance
_FEWEST_COMPLIERS = 250  # in the smaller arm
_FEWEST_CLUSTERS, _FEW_CLUSTERS = 5, 15  # in the smaller arm: to be recommended at all, and without a warning
_STRONG_INSTRUMENT = 50
_UNEVEN = 1.15  # a standard error with flexible bridges, over that with straight ones
_CHECK_IT = Remedy("Check this size with simulate.", app="Check this size by simulation.")
RANGES = {
    "complier_share": KNOB_RANGES["complier_share"],
    "proxy_quality": (0.05, KNOB_RANGES["outcome_proxy_strength"][1]),
    "trait_compliance": (0.0, KNOB_RANGES["trait_compliance"][1]),
    "trait_effect": (-1.0, 1.0),
    "share_assigned": KNOB_RANGES["propensity"],
}


class Outlook(NamedTuple):
    """One size. The first three are about the ATE, and the next three about the LATE.

    `power` is that of `piv`'s own interval, and `claim_power` that of the set which ProxIV would stand by.
    """

    std_error: float
    width: float
    power: float
    late_std_error: float
    late_width: float
    late_power: float
    proxy_f: float
    chance_strong: float
    claim_power: float


class Forecast:
    """`scale` is the size of the world's unit in the outcome's own units, which all figures here are in."""

    def __init__(self, world: World, scale: float = 1.0, design: Design | None = None) -> None:
        self.design = design = design or Design()
        self.world, self.scale = design.fitted_to(world), scale
        people = population(self.world, design.shared_variance)
        share, share_variance = people.score(0, 0, 1)
        if share < 0.005:
            raise InputError(
                "In this world the defiers cancel or outnumber the compliers, so no study could learn anything.",
                code="no_compliers",
                remedy=Remedy("Lower defiers, or raise complier_share."),
            )
        late = people.mass @ people.outcome / share
        self.late, self._late_variance = float(late * scale), people.score(0, 1 / share, -late / share)[1]
        self._instrument_signal = share**2 / share_variance
        self._linear_means, self._linear_covariance = people.moments(people.linear_bridge_scores())
        self.proxy_signal = people.proxy_signal

        self._people = people
        self._equations = BridgeEquations(people, people.uptake, people.outcome)
        aim = world.ate
        self._linear_variance = math.inf
        if people.proxy_signal > 1e-15:  # zero, but for rounding, where the proxies are unrelated
            aim, self._linear_variance = people.piv_score(self._equations.linear())
        self.ate = aim * scale  # what `piv` aims at: the true ATE, unless an assumption is broken

    def at(self, n: int) -> Outlook:
        """For n people enrolled."""
        std_error, signal = self.std_error(n), self.design.analysed(n) * self.proxy_signal
        claims = self._claims(n, std_error)
        return Outlook(
            *self._precision(n, self.ate, std_error),
            *self._precision(n, self.late, self.late_std_error(n)),
            proxy_f=1 + signal,
            chance_strong=_chance_strong(signal),
            claim_power=claims.power() if claims else 0.0,
        )

    def std_error(self, n: int) -> float:
        # The penalties can hide what weak proxies cost, but only at the price of bias. So take the larger.
        analysed = self.design.analysed(n)
        variance = max(self._linear_variance, self._flexible_variance(analysed))
        variance *= 1 + _FITTING_COST / self._compliers_in_smaller_arm(n)
        return self.scale * math.sqrt(variance / analysed)

    def late_std_error(self, n: int) -> float:
        return self.scale * math.sqrt(self._late_variance / self.design.analysed(n))

    def detectable_effects(self, n: int) -> tuple[float, float]:
        """The ATE that ProxIV's set would detect with the chosen power, or NaN if none would be; and the LATE."""
        claims, design = self._claims(n, self.std_error(n)), self.design
        ate = self.scale * claims.detectable_effect(self.ate / self.scale) if claims else math.nan
        late = (design.critical(n) + design.quantile(n, design.power)) * self.late_std_error(n)
        return ate, math.copysign(late, self.late)

    def table(self, sizes: Iterable[int]) -> pd.DataFrame:
        sizes = pd.Index(list(sizes), name="size")
        return pd.DataFrame([self.at(n) for n in sizes], index=sizes)

    def smallest_size(self, is_enough: Callable[[Outlook], bool]) -> int | None:
        """Rounded up to two digits, and then to whole clusters; None if ten million would not do."""
        design = self.design
        sizes = [design.clusters(n) * design.cluster_size for n in _ROUND_SIZES]
        sizes = [n for n in sizes if n <= MOST and self._clusters_in_smaller_arm(n) >= _FEWEST_CLUSTERS]
        place = bisect_left(sizes, True, key=lambda n: is_enough(self.at(n)))
        return sizes[place] if place < len(sizes) else None

    @cached_property
    def size_needed(self) -> int | None:
        return self.smallest_size(
            lambda at: at.claim_power >= self.design.power and at.chance_strong >= STRENGTH_WANTED
        )

    @cached_property
    def is_sized_by_proxies(self) -> bool:
        """Whether fewer people would give the power, were it not for the proxies' strength."""
        enough = self.smallest_size(lambda at: at.power >= self.design.power)
        return enough is not None and self.at(enough).chance_strong < STRENGTH_WANTED

    @cached_property
    def late_size_needed(self) -> int | None:
        return self.smallest_size(lambda at: at.late_power >= self.design.power)

    @cached_property
    def with_better_proxies(self) -> "Forecast":
        """Each proxy becomes the mean of two like it, by the Spearman-Brown formula."""
        world = self.world
        z, w = (
            min(math.sqrt(2 * strength**2 / (1 + strength**2)), _QUALITIES[-1])
            for strength in (world.treatment_proxy_strength, world.outcome_proxy_strength)
        )
        return Forecast(self._with_proxies(z, w), self.scale, self.design)

    def quality_needed(self, n: int) -> float | None:
        """The lowest strength of both proxies at which they would probably prove strong enough; None if none."""

        def chance(quality: float) -> float:
            people = population(self._with_proxies(quality, quality))
            return _chance_strong(self.design.analysed(n) * people.proxy_signal)

        place = bisect_left(_QUALITIES, STRENGTH_WANTED, key=chance)
        return _QUALITIES[place] if place < len(_QUALITIES) else None

    def doubts(self, n: int) -> tuple[Caution, ...]:
        world, outlook, found = self.world, self.at(n), []
        if broken := [knob for knob in BREAKS if getattr(world, knob)]:
            cause = f"This world breaks an assumption ({', '.join(broken)}), so the study may find a wrong effect."
            found.append(Caution("broken_assumption", cause, "serious", Remedy("See the bias with simulate.")))
        if (chance := outlook.chance_strong) < STRENGTH_DOUBTED:
            cause = (
                f"With {n:,} people the proxies have a {chance:.0%} chance of proving strong enough. Otherwise ProxIV "
                "gives only a range for the ATE, so do not rely on its width or its power."
            )
            found.append(Caution("weak_proxies", cause, "serious", Remedy("Plan for more people, or better proxies.")))
        elif self._flexible_variance(self.design.analysed(n)) > _UNEVEN**2 * self._linear_variance:
            cause = (
                "Some kinds of people hardly ever comply, so the ATE rests on the few of them who do. Its width and "
                "its power are then rough."
            )
            found.append(Caution("uneven_compliance", cause, remedy=_CHECK_IT))
        if chance >= STRENGTH_DOUBTED and outlook.power - outlook.claim_power > _NOTABLE_LOSS:
            cause = (
                "The proxies may be only just strong enough. ProxIV's interval for the ATE allows for that, so the "
                f"chance that it rules out zero is about {outlook.claim_power:.0%}, against {outlook.power:.0%} for "
                "the estimator's own interval."
            )
            found.append(Caution("thin_proxies", cause, remedy=_CHECK_IT))
        compliers = self._compliers_in_smaller_arm(n)
        if compliers < _FEWEST_COMPLIERS or self.design.analysed(n) * self._instrument_signal < _STRONG_INSTRUMENT:
            cause = f"With about {compliers:,.0f} compliers in the smaller arm, this plan may overstate the power."
            found.append(Caution("few_compliers", cause, remedy=_CHECK_IT))
        if self._clusters_in_smaller_arm(n) < _FEW_CLUSTERS:
            cause = f"With only {counted(self.design.clusters(n), 'cluster')}, this plan may overstate the power."
            found.append(Caution("few_clusters", cause, remedy=Remedy("More and smaller clusters would be safer.")))
        if world.propensity_dimensions:
            cause = "The plan takes the assignment probability as known, and leaves out what further covariates cost."
            found.append(Caution("many_covariates", cause, remedy=_CHECK_IT))
        return tuple(found)

    def _flexible_variance(self, analysed: float) -> float:
        return self._people.piv_score(self._equations.flexible(analysed))[1]

    def _claims(self, n: int, std_error: float) -> Claims | None:
        """In the world's units. Whatever `std_error` holds beyond the linear bridge's goes on the outcome's noise."""
        if math.isinf(std_error):
            return None
        analysed, std_error = self.design.analysed(n), std_error / self.scale
        extra = std_error / math.sqrt(self._linear_variance / analysed)
        factors = np.array([extra, 1, extra, 1])
        covariance = self._linear_covariance * np.outer(factors, factors) / analysed
        return Claims(self._linear_means, covariance, std_error, self.design, n)

    def _precision(self, n: int, effect: float, std_error: float) -> tuple[float, float, float]:
        critical, statistic = self.design.critical(n), effect / std_error
        power = self.design.chance_below(n, np.array([statistic - critical, -statistic - critical])).sum()
        return std_error, 2 * critical * std_error, float(power)

    def _compliers_in_smaller_arm(self, n: int) -> float:
        return self.design.analysed(n) * self.world.complier_share * self._smaller_arm

    def _clusters_in_smaller_arm(self, n: int) -> float:
        return self.design.clusters(n) * self._smaller_arm if self.design.is_clustered else math.inf

    @property
    def _smaller_arm(self) -> float:
        return min(self.world.propensity, 1 - self.world.propensity)

    def _with_proxies(self, z: float, w: float) -> World:
        return replace(self.world, treatment_proxy_strength=z, outcome_proxy_strength=w, shared_noise=0.0)


def _chance_strong(signal: float) -> float:
    """The proxies' F is the square of a normal with mean √signal and unit variance."""
    return float(ndtr(math.sqrt(signal) - math.sqrt(WEAK_F)) + ndtr(-math.sqrt(signal) - math.sqrt(WEAK_F)))


@dataclass(frozen=True, kw_only=True)
class Guesses:
    """`effect` and `spread` are in the outcome's units, and `trait_effect` is in spreads.

    `spread` is the standard deviation of the untreated outcome, given the covariates and proxies.
    """

    effect: float = 0.25
    spread: float = 1.0
    complier_share: float = 0.5
    proxy_quality: float = 0.6
    trait_compliance: float = 0.5
    trait_effect: float = 0.25
    share_assigned: float = 0.5
    one_sided: bool = True
    design: Design = field(default_factory=Design)

    def forecast(self) -> Forecast:
        if not 1e-12 < self.spread < math.inf:
            raise InputError("The outcome's standard deviation must be above zero. Raise it.", code="out_of_range")
        largest = KNOB_RANGES["average_effect"][1]
        if not abs(self.effect / self.spread) <= largest:
            raise InputError(
                f"An effect of {self.effect:g} is not within {largest:g} times the outcome's standard deviation, "
                f"{self.spread:g}.",
                code="out_of_range",
                remedy=Remedy("Give the effect in the outcome's own units.", app="Give both in the same units."),
            )
        world = World(
            average_effect=self.effect / self.spread,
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
        return Forecast(world, self.spread, self.design)
