"""The lessons' arithmetic, done with what the simulation knows or with what a researcher sees."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from proxiv_core.teaching.town import Town


class ComplierScores(NamedTuple):
    """Each person's part in the compliers' head count, and in their total gain."""

    heads: np.ndarray
    gain: np.ndarray

    def mean_effect(self, weights: np.ndarray) -> float:
        return float(self.gain @ weights / (self.heads @ weights))

    def mean_of(self, values: np.ndarray, weights: np.ndarray) -> float:
        return float(self.heads * values @ weights / (self.heads @ weights))


class Line(NamedTuple):
    """The effect against the first proxy, through the compliers' average of each."""

    centre: float
    height: float
    slope: float

    def at(self, proxy: np.ndarray | float) -> np.ndarray:
        return self.height + self.slope * (np.asarray(proxy) - self.centre)


def difference(values: np.ndarray, group: np.ndarray) -> float:
    return float(values[group].mean() - values[~group].mean())


class Lottery(NamedTuple):
    """The invited against the uninvited. Each pair has the uninvited first.

    The averages are rounded as the pictures show them, so that a reader who checks a sum finds it right.
    """

    scores: tuple[float, float]
    attendance: tuple[float, float]

    @property
    def intention_to_treat(self) -> float:
        return self.scores[1] - self.scores[0]

    @property
    def first_stage(self) -> float:
        return self.attendance[1] - self.attendance[0]

    @property
    def late(self) -> float:
        """Wald's estimate."""
        return self.intention_to_treat / self.first_stage


def lottery(town: Town, among: np.ndarray | bool = True) -> Lottery:
    def averages(values: np.ndarray, decimals: int) -> tuple[float, float]:
        uninvited = float(values[among & ~town.invited].mean())
        invited = float(values[among & town.invited].mean())
        return round(uninvited, decimals), round(invited, decimals)

    return Lottery(averages(town.score, 1), averages(town.treated, 2))


@dataclass(frozen=True)
class BandedLottery:
    """The lottery in each band of the first proxy, and the line through the bands. It uses only what a study records.

    `band` is each person's, and `proxy` is the compliers' average in each band.
    """

    band: np.ndarray
    lotteries: list[Lottery]
    proxy: np.ndarray
    line: Line


def banded_lottery(town: Town, cuts: tuple[float, ...]) -> BandedLottery:
    """The line is least squares through the bands' LATEs, each weighted by its estimated number of compliers.

    A band's compliers average Δ(proxy × attended) / Δ(attended), where Δ is invited less uninvited (Abadie 2003).
    """
    band = np.digitize(town.first_proxy, cuts)
    members = [band == place for place in range(len(cuts) + 1)]
    lotteries = [lottery(town, inside) for inside in members]
    proxy = np.array([_compliers_average(town, town.first_proxy, inside) for inside in members])
    effect = np.array([each.late for each in lotteries])
    compliers = np.array([each.first_stage for each in lotteries]) * np.bincount(band)
    centre = float(np.average(proxy, weights=compliers))
    slope, height = np.polyfit(proxy - centre, effect, 1, w=np.sqrt(compliers))
    return BandedLottery(band, lotteries, proxy, Line(centre, float(height), float(slope)))


def _compliers_average(town: Town, values: np.ndarray, among: np.ndarray) -> float:
    invited = town.invited[among]
    treated = town.treated[among]
    middle = values[among].mean()  # taken off first, so that chance differences in attendance matter less
    return middle + difference((values[among] - middle) * treated, invited) / difference(treated, invited)


def complier_scores(town: Town, sees_all: bool) -> ComplierScores:
    """A researcher cannot pick out the compliers, and contrasts the invited with the uninvited instead."""
    if sees_all:
        return ComplierScores(town.complier.astype(float), town.complier * town.effect)
    design = np.column_stack([np.ones(town.size), town.first_proxy, town.second_proxy])
    observed = np.column_stack([town.treated, town.score])
    contrasts = np.zeros_like(observed)
    for arm, sign in ((town.invited, 1), (~town.invited, -1)):
        fitted = design @ np.linalg.lstsq(design[arm], observed[arm])[0]
        contrasts += sign * (fitted + arm[:, None] * (observed - fitted) / arm.mean())
    return ComplierScores(*contrasts.T)


def line(town: Town, known: ComplierScores, instrument: np.ndarray) -> Line:
    """Slope Cov(effect, instrument)/Cov(first proxy, instrument) among compliers. Its own proxy gives least squares."""
    everyone = np.ones(town.size)
    centred = instrument - known.mean_of(instrument, everyone)
    slope = known.gain @ centred / (known.heads * town.first_proxy @ centred)
    return Line(known.mean_of(town.first_proxy, everyone), known.mean_effect(everyone), float(slope))


@dataclass(frozen=True)
class Thirds:
    """People sorted into low, middle and high on some measure, with each third's compliers averaged."""

    member: np.ndarray
    proxy: np.ndarray
    effect: np.ndarray
    line: Line


def thirds(town: Town, known: ComplierScores, measure: np.ndarray) -> Thirds:
    """The cuts give each third as many compliers, and the line is the least-squares one through the averages."""
    order = np.argsort(measure)
    running = np.maximum.accumulate(np.cumsum(known.heads[order])) / known.heads.sum()
    member = np.empty(town.size, dtype=int)
    member[order] = np.digitize(running, [1 / 3, 2 / 3])
    proxy = np.array([known.mean_of(town.first_proxy, member == third) for third in range(3)])
    effect = np.array([known.mean_effect(member == third) for third in range(3)])
    return Thirds(member, proxy, effect, line(town, known, proxy[member]))


def two_proxy_thirds(town: Town, sees_all: bool, as_placebo: bool) -> Thirds:
    """For the effect; or for the placebo, whose hours stand where each complier's effect did."""
    known = complier_scores(town, sees_all)
    if as_placebo:
        known = known._replace(gain=known.heads * town.study_hours)
    return thirds(town, known, town.second_proxy)


class ProxyLines(NamedTuple):
    alone: Line
    by_first: Thirds
    by_second: Thirds


def proxy_lines(town: Town, sees_all: bool) -> ProxyLines:
    """A researcher sees no one's effect, so has only the thirds' averages to draw even one proxy's line through."""
    known = complier_scores(town, sees_all)
    by_first = thirds(town, known, town.first_proxy)
    by_second = thirds(town, known, town.second_proxy)
    alone = line(town, known, town.first_proxy) if sees_all else by_first.line
    return ProxyLines(alone, by_first, by_second)


@dataclass(frozen=True)
class Bridges:
    """The outcome bridge as a line, the compliance bridge as each person's weight, and where they lead.

    `sound_line` is the outcome bridge before it was spoilt.
    """

    line: Line
    sound_line: Line
    weights: np.ndarray
    by_outcome_bridge: float
    by_compliance_bridge: float
    by_both: float


def bridges(town: Town, known: ComplierScores, outcome_spoilt: float, compliance_spoilt: float) -> Bridges:
    """Both are fitted to this town, and then moved the given share of the way to a constant."""
    sound_weights = _balancing_weights(town, known)
    sound_line = line(town, known, sound_weights)
    spoilt = sound_line._replace(slope=sound_line.slope * (1 - outcome_spoilt))
    weights = sound_weights + compliance_spoilt * (town.size / known.heads.sum() - sound_weights)
    predicted = spoilt.at(town.first_proxy)
    correction = np.mean(weights * (known.gain - known.heads * predicted))
    alone = float(predicted.mean())
    return Bridges(spoilt, sound_line, weights, alone, known.mean_effect(weights), alone + float(correction))


def _balancing_weights(town: Town, known: ComplierScores) -> np.ndarray:
    """1 + exp(a + b × second proxy): compliers count for themselves, and for the others, whose mean mark they match."""
    standard = (town.second_proxy - town.second_proxy.mean()) / town.second_proxy.std()
    others = 1 - known.heads
    beyond_others = town.first_proxy - others @ town.first_proxy / others.sum()

    def imbalance(tilt: float) -> float:
        return known.mean_of(beyond_others, np.exp(tilt * standard))

    # The gentlest tilt that balances; or, in a rare town where none does, the nearest miss.
    tilts = np.linspace(0, -5, 21)
    gaps = np.array([imbalance(tilt) for tilt in tilts])
    crossed = np.flatnonzero(gaps < 0)
    tilt = brentq(imbalance, *tilts[crossed[0] - 1 : crossed[0] + 1]) if crossed.size else tilts[gaps.argmin()]
    extra = np.exp(tilt * standard)
    return 1 + extra * others.sum() / (known.heads @ extra)
