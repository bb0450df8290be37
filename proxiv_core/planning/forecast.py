"""The precision and the power that a study of a world would have, at any sample size.

Nothing is simulated. An estimator that is the mean of a score has the standard error √(V/n), where V is the score's
variance, and `simulation/population.py` computes V by quadrature. `claims.py` gives the power of ProxIV's own answer,
and `cautions.py` says where a forecast should not be trusted. `benchmarks/planner.py` holds it to simulated studies.
"""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtr

from proxiv_core.errors import InputError, Remedy
from proxiv_core.planning.claims import Claims
from proxiv_core.planning.design import Design
from proxiv_core.simulation.population import BridgeEquations, Score, population
from proxiv_core.simulation.world import World
from proxiv_core.study.design import WEAK_F

SMALLEST_SIZE = 30
LARGEST_SIZE = 10**7
# A recommended size gives the proxies this chance of proving strong enough for an estimate. It is a judgement: a higher
# chance costs more people, and a lower one more studies that end with only a range.
STRENGTH_WANTED = 0.9
# Fitting the bridges multiplies the variance by 1 + this/c, for c compliers in the smaller arm. The value was fitted to
# the worlds of `benchmarks/planner.py` that have neither clusters nor attrition.
_FITTING_COST = 20
# No size is recommended that leaves fewer clusters in the smaller arm. It is a judgement: with so few, a clustered
# standard error is itself too noisy to plan by.
_FEWEST_CLUSTERS = 5
_SMALLEST_FIRST_STAGE = 0.005  # a judgement: less than this rounds to no compliers at all
_UNRELATED_PROXIES = 1e-15  # a signal this small is only rounding; the weakest real proxies give far more

_SIZES_TO_TWO_DIGITS = [digits * 10**power for power in range(1, 6) for digits in range(10, 100)] + [LARGEST_SIZE]
_QUALITIES = [hundredths / 100 for hundredths in range(5, 96)]


class Outlook(NamedTuple):
    """What a study of one size would give. The first three fields are about the ATE, and the next three the LATE.

    `power` is that of `piv`'s own interval, and `claim_power` that of the set which ProxIV would stand by. `proxy_f` is
    the proxies' expected F, and `chance_strong` the chance that it allows an estimate.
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
    """The large-sample behaviour of the estimators in one world, under one design.

    Attributes
    ----------
    scale
        The size of the world's unit in the outcome's own units, which every effect and standard error here is in.
    ate, late
        What `piv` and `wald` aim at. These are the true effects unless the world breaks an assumption.
    instrument_signal, proxy_signal
        What each person analysed adds to the expected F of the first stage, and of the proxies.
    linear_variance
        The variance of `piv`'s score with linear bridges, in the world's units; infinite if the proxies are unrelated.
    """

    def __init__(self, world: World, scale: float = 1.0, design: Design | None = None) -> None:
        self.design = design or Design()
        self.world = self.design.adapt(world)
        self.scale = scale
        people = population(self.world, self.design.shared_variance)
        self._people = people

        first_stage, first_stage_variance = people.mean_and_variance(Score(on_uptake=1))
        if first_stage < _SMALLEST_FIRST_STAGE:
            raise InputError(
                "In this world the defiers cancel or outnumber the compliers, so no study could learn anything.",
                code="no_compliers",
                remedy=Remedy("Lower defiers, or raise complier_share."),
            )
        self.instrument_signal = first_stage**2 / first_stage_variance

        # The Wald ratio's influence function is (ψʸ − LATE·ψᴬ)/E[ψᴬ].
        late = people.mass @ people.outcome / first_stage
        late_influence = Score(on_outcome=1 / first_stage, on_uptake=-late / first_stage)
        _, self._late_variance = people.mean_and_variance(late_influence)
        self.late = float(late * scale)

        self.proxy_signal = people.proxy_signal
        self._equations = BridgeEquations(people, people.uptake, people.outcome)
        self._linear_means, self._linear_covariance = people.moments(people.linear_bridge_scores())
        ate = world.ate
        self.linear_variance = math.inf
        if self.proxy_signal > _UNRELATED_PROXIES:
            ate, self.linear_variance = people.mean_and_variance(self._equations.linear().piv_score())
        self.ate = ate * scale

    # One size

    def at(self, n: int) -> Outlook:
        """Forecast a study of n people enrolled."""
        std_error = self.std_error(n)
        late_std_error = self.late_std_error(n)
        critical_value = self.design.critical_value(n)
        noncentrality = self.design.n_analysed(n) * self.proxy_signal
        claims = self._claims(n, std_error)
        return Outlook(
            std_error=std_error,
            width=2 * critical_value * std_error,
            power=self._power(n, self.ate / std_error),
            late_std_error=late_std_error,
            late_width=2 * critical_value * late_std_error,
            late_power=self._power(n, self.late / late_std_error),
            proxy_f=1 + noncentrality,
            chance_strong=_chance_strong(noncentrality),
            claim_power=claims.power() if claims else 0.0,
        )

    def table(self, sizes: Iterable[int]) -> pd.DataFrame:
        index = pd.Index(list(sizes), name="size")
        return pd.DataFrame([self.at(n) for n in index], index=index)

    def std_error(self, n: int) -> float:
        """Compute `piv`'s standard error, √(V·(1 + 20/c)/m), for m people analysed and c compliers in the smaller arm.

        V is the variance of its score with linear bridges or with the default kernel ones, whichever is larger: the
        penalties can hide what weak proxies cost, but only at the price of bias.
        """
        variance = max(self.linear_variance, self.flexible_variance(n))
        variance *= 1 + _FITTING_COST / self.compliers_in_smaller_arm(n)
        return self.scale * math.sqrt(variance / self.design.n_analysed(n))

    def late_std_error(self, n: int) -> float:
        return self.scale * math.sqrt(self._late_variance / self.design.n_analysed(n))

    def flexible_variance(self, n: int) -> float:
        """Compute the variance of `piv`'s score, in the world's units, with the kernel bridges that n people give."""
        bridges = self._equations.flexible(self.design.n_analysed(n))
        _, variance = self._people.mean_and_variance(bridges.piv_score())
        return variance

    def detectable_effects(self, n: int) -> tuple[float, float]:
        """Return the smallest ATE that ProxIV's set detects with the chosen power, or NaN; and the smallest LATE.

        For the LATE that is (t at 1 − α/2 + t at the power) standard errors. Each has the sign of the expected effect.
        """
        claims = self._claims(n, self.std_error(n))
        ate = self.scale * claims.detectable_effect(self.ate / self.scale) if claims else math.nan
        standard_errors = self.design.critical_value(n) + self.design.quantile(n, self.design.power)
        late = standard_errors * self.late_std_error(n)
        return ate, math.copysign(late, self.late)

    def compliers_in_smaller_arm(self, n: int) -> float:
        return self.design.n_analysed(n) * self.world.complier_share * self._smaller_arms_share

    def clusters_in_smaller_arm(self, n: int) -> float:
        """Count them; or return infinity if people are assigned one by one."""
        if self.design.is_clustered:
            return self.design.n_clusters(n) * self._smaller_arms_share
        return math.inf

    # The size and the proxies that are needed

    def smallest_size(self, is_enough: Callable[[Outlook], bool]) -> int | None:
        """Find the smallest size that is enough, rounded up to two digits and then to whole clusters.

        Returns None if ten million people would not do. A size that is enough must stay so as it grows.
        """
        design = self.design
        in_whole_clusters = [design.n_clusters(n) * design.cluster_size for n in _SIZES_TO_TWO_DIGITS]
        sizes = [
            n for n in in_whole_clusters if n <= LARGEST_SIZE and self.clusters_in_smaller_arm(n) >= _FEWEST_CLUSTERS
        ]
        first_enough = bisect_left(sizes, True, key=lambda n: is_enough(self.at(n)))
        return sizes[first_enough] if first_enough < len(sizes) else None

    @cached_property
    def size_needed(self) -> int | None:
        """The size that gives ProxIV's answer the chosen power, and the proxies a good chance of proving strong."""

        def is_enough(outlook: Outlook) -> bool:
            return outlook.claim_power >= self.design.power and outlook.chance_strong >= STRENGTH_WANTED

        return self.smallest_size(is_enough)

    @cached_property
    def late_size_needed(self) -> int | None:
        return self.smallest_size(lambda outlook: outlook.late_power >= self.design.power)

    @cached_property
    def is_sized_by_proxies(self) -> bool:
        """Whether fewer people would give the power, were it not for the proxies' strength."""
        size_for_power = self.smallest_size(lambda outlook: outlook.power >= self.design.power)
        return size_for_power is not None and self.at(size_for_power).chance_strong < STRENGTH_WANTED

    @cached_property
    def with_better_proxies(self) -> "Forecast":
        """The forecast if each proxy were the mean of two measures like it."""
        treatment_side = _doubled(self.world.treatment_proxy_strength)
        outcome_side = _doubled(self.world.outcome_proxy_strength)
        return Forecast(self._with_proxies(treatment_side, outcome_side), self.scale, self.design)

    def quality_needed(self, n: int) -> float | None:
        """Find the lowest strength of both proxies at which they would probably prove strong enough, if any."""

        def chance_strong(quality: float) -> float:
            people = population(self._with_proxies(quality, quality))
            return _chance_strong(self.design.n_analysed(n) * people.proxy_signal)

        first_enough = bisect_left(_QUALITIES, STRENGTH_WANTED, key=chance_strong)
        return _QUALITIES[first_enough] if first_enough < len(_QUALITIES) else None

    def _claims(self, n: int, std_error: float) -> Claims | None:
        """Work out ProxIV's answers in studies of n people, in the world's units; None if the proxies are unrelated.

        They come from the linear bridge's four means (a, b, c, d). `piv`'s standard error is larger than that bridge's,
        and the excess is put down to the outcome's noise. So it inflates the errors of a and c, which hold the outcome.
        """
        if math.isinf(std_error):
            return None
        n_analysed = self.design.n_analysed(n)
        in_world_units = std_error / self.scale
        inflation = in_world_units / math.sqrt(self.linear_variance / n_analysed)
        factors = np.array([inflation, 1, inflation, 1])
        covariance = self._linear_covariance * np.outer(factors, factors) / n_analysed
        return Claims(self._linear_means, covariance, in_world_units, self.design, n)

    def _power(self, n: int, standardised_effect: float) -> float:
        """Compute a two-sided test's power, F(δ − t) + F(−δ − t), for an effect of δ standard errors."""
        critical_value = self.design.critical_value(n)
        rejects_above = self.design.cdf(n, standardised_effect - critical_value)
        rejects_below = self.design.cdf(n, -standardised_effect - critical_value)
        return float(rejects_above + rejects_below)

    @property
    def _smaller_arms_share(self) -> float:
        return min(self.world.propensity, 1 - self.world.propensity)

    def _with_proxies(self, treatment_side: float, outcome_side: float) -> World:
        return replace(
            self.world, treatment_proxy_strength=treatment_side, outcome_proxy_strength=outcome_side, shared_noise=0.0
        )


def _chance_strong(noncentrality: float) -> float:
    """Compute the chance that the proxies' F reaches `WEAK_F`. It is the square of a N(√noncentrality, 1) variable."""
    mean = math.sqrt(noncentrality)
    threshold = math.sqrt(WEAK_F)
    return float(ndtr(mean - threshold) + ndtr(-mean - threshold))


def _doubled(strength: float) -> float:
    """Return the strength of the mean of two proxies that each have this one, up to the most that a world allows.

    A proxy's reliability r is its strength squared, and by the Spearman-Brown formula the mean of two has 2r/(1 + r).
    """
    reliability = strength**2
    return min(math.sqrt(2 * reliability / (1 + reliability)), _QUALITIES[-1])
