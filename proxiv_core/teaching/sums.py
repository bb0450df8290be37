"""The estimates that the lessons show, by arithmetic simple enough for a student to follow. None uses `analyze`.

In the formulas, R is the invitation, A attendance, Y the score, τ a person's effect, W the first proxy (the mark) and Z
the second (the rating). Δ(V) is the mean of V among the invited, less its mean among the uninvited. Every array has an
entry for each person of the town, unless it is said to have one for each band.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from proxiv_core.teaching.town import Town


class Line(NamedTuple):
    """A straight line for the effect against the mark. It has the given `height` where the mark is at `centre`."""

    centre: float
    height: float
    slope: float

    def at(self, mark: np.ndarray | float) -> np.ndarray:
        return self.height + self.slope * (np.asarray(mark) - self.centre)

    def ate_in(self, town: Town) -> float:
        """Estimate the ATE by the line's height at the whole town's average mark."""
        return float(self.at(town.first_proxy.mean()))


class ArmAverages(NamedTuple):
    """The average score and the share who attend in each arm of the lottery. Each pair has the uninvited first."""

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
        """The Wald estimate, Δ(Y)/Δ(A)."""
        return self.intention_to_treat / self.first_stage


def arm_averages(town: Town, among: np.ndarray | bool = True) -> ArmAverages:
    """Return the averages as the pictures print them, rounded, so that a reader who checks a sum finds it right."""

    def in_each_arm(values: np.ndarray, decimals: int) -> tuple[float, float]:
        uninvited = float(values[among & ~town.invited].mean())
        invited = float(values[among & town.invited].mean())
        return round(uninvited, decimals), round(invited, decimals)

    return ArmAverages(scores=in_each_arm(town.score, 1), attendance=in_each_arm(town.treated, 2))


def compliers_mean_mark(town: Town, among: np.ndarray) -> float:
    """Estimate the mean mark of the compliers `among` some people, by Δ(W·A)/Δ(A) (Abadie 2003).

    The always-takers attend in both arms, so they cancel out of both differences. No one's type is needed.
    """
    invited = among & town.invited
    uninvited = among & ~town.invited
    mark_if_attended = town.first_proxy * town.treated
    difference_in_marks = mark_if_attended[invited].mean() - mark_if_attended[uninvited].mean()
    first_stage = town.treated[invited].mean() - town.treated[uninvited].mean()
    return float(difference_in_marks / first_stage)


@dataclass(frozen=True)
class BandedLottery:
    """The lottery within each band of the mark, and the line through the bands' LATEs.

    `band` is each person's. `arms` and `mean_marks`, which are the compliers', have an entry for each band.
    """

    band: np.ndarray
    arms: list[ArmAverages]
    mean_marks: np.ndarray
    line: Line


def banded_lottery(town: Town, cuts: tuple[float, ...]) -> BandedLottery:
    """Estimate the LATE in each band, and fit a line to the LATEs, from only what a study records.

    The line is weighted least squares, in which a band counts by its estimated number of compliers.
    """
    band = np.digitize(town.first_proxy, cuts)
    members = [band == number for number in range(len(cuts) + 1)]
    arms = [arm_averages(town, among) for among in members]
    mean_marks = np.array([compliers_mean_mark(town, among) for among in members])
    lates = np.array([averages.late for averages in arms])
    complier_counts = np.array([averages.first_stage for averages in arms]) * np.bincount(band)

    centre = float(np.average(mean_marks, weights=complier_counts))
    slope, height = np.polyfit(mean_marks - centre, lates, 1, w=np.sqrt(complier_counts))
    return BandedLottery(band, arms, mean_marks, Line(centre, float(height), float(slope)))


class Contrasts(NamedTuple):
    """Two numbers for each person, from which any average over the compliers can be taken.

    In any group that was fixed before the lottery, `uptake` adds up to the number of compliers, and `gain` to the total
    of their effects. `weights`, below, may be True for those in a group, or any function of the proxies.
    """

    uptake: np.ndarray
    gain: np.ndarray

    def mean_effect(self, weights: np.ndarray) -> float:
        return float(self.gain @ weights / (self.uptake @ weights))

    def mean_of(self, values: np.ndarray, weights: np.ndarray) -> float:
        return float((self.uptake * values) @ weights / (self.uptake @ weights))


def contrasts_in(town: Town, sees_all: bool) -> Contrasts:
    """Return the contrasts as the simulation knows them, or else as a researcher estimates them.

    The simulation has 1 and τ for a complier, and zeros for anyone else. A researcher takes the invited arm's
    augmented inverse probability weighting (AIPW) score less the uninvited arm's, for A and for Y.
    """
    if sees_all:
        return Contrasts(uptake=town.complier.astype(float), gain=town.complier * town.effect)
    contrasts = _aipw_scores(town, town.invited) - _aipw_scores(town, ~town.invited)
    return Contrasts(uptake=contrasts[:, 0], gain=contrasts[:, 1])


def _aipw_scores(town: Town, in_arm: np.ndarray) -> np.ndarray:
    """Return m + 1{in the arm}·(V − m)/P(in the arm) for V = A and Y, as (people, 2).

    Here m is the least-squares fit of V to both proxies within the arm.
    """
    regressors = np.column_stack([np.ones(town.size), town.first_proxy, town.second_proxy])
    observed = np.column_stack([town.treated, town.score])
    coefficients = np.linalg.lstsq(regressors[in_arm], observed[in_arm])[0]
    fitted = regressors @ coefficients
    return fitted + in_arm[:, None] * (observed - fitted) / in_arm.mean()


def instrumented_line(town: Town, contrasts: Contrasts, instrument: np.ndarray) -> Line:
    """Fit the line through the compliers' mean mark and effect, with slope Cov(τ, instrument)/Cov(W, instrument).

    Both covariances are among compliers. With the mark as its own instrument, this is ordinary least squares.
    """
    everyone = np.ones(town.size)
    centred_instrument = instrument - contrasts.mean_of(instrument, everyone)
    with_effect = contrasts.gain @ centred_instrument
    with_mark = (contrasts.uptake * town.first_proxy) @ centred_instrument
    return Line(
        centre=contrasts.mean_of(town.first_proxy, everyone),
        height=contrasts.mean_effect(everyone),
        slope=float(with_effect / with_mark),
    )


@dataclass(frozen=True)
class Bands:
    """The town in a low, a middle and a high band of some measure, with the line through the bands.

    `band` is each person's. `mean_marks` and `lates`, which are the compliers', have an entry for each band.
    """

    band: np.ndarray
    mean_marks: np.ndarray
    lates: np.ndarray
    line: Line


def three_bands(town: Town, contrasts: Contrasts, measure: np.ndarray) -> Bands:
    """Cut the town by `measure` into bands that each hold a third of the compliers.

    The line is least squares through the bands' averages. That is two-stage least squares of the effect on the mark,
    with the bands as instruments.
    """
    order = np.argsort(measure)
    # A researcher's contrasts can be negative, so their running total is kept from falling.
    compliers_so_far = np.maximum.accumulate(np.cumsum(contrasts.uptake[order]))
    band = np.empty(town.size, dtype=int)
    band[order] = np.digitize(compliers_so_far / contrasts.uptake.sum(), [1 / 3, 2 / 3])

    mean_marks = np.array([contrasts.mean_of(town.first_proxy, band == number) for number in range(3)])
    lates = np.array([contrasts.mean_effect(band == number) for number in range(3)])
    return Bands(band, mean_marks, lates, instrumented_line(town, contrasts, mean_marks[band]))


def bands_by_rating(town: Town, sees_all: bool, as_placebo: bool = False) -> Bands:
    """Return the two-proxy fit of the effect. For the placebo, each complier's hours of study replace the effect."""
    contrasts = contrasts_in(town, sees_all)
    if as_placebo:
        contrasts = contrasts._replace(gain=contrasts.uptake * town.study_hours)
    return three_bands(town, contrasts, town.second_proxy)


class ProxyFits(NamedTuple):
    """The line from the mark alone, and the bands by each proxy."""

    one_proxy: Line
    by_mark: Bands
    by_rating: Bands


def proxy_fits(town: Town, sees_all: bool) -> ProxyFits:
    contrasts = contrasts_in(town, sees_all)
    by_mark = three_bands(town, contrasts, town.first_proxy)
    by_rating = three_bands(town, contrasts, town.second_proxy)
    # A researcher sees no one's effect, so even her line from one proxy goes through the bands.
    one_proxy = instrumented_line(town, contrasts, town.first_proxy) if sees_all else by_mark.line
    return ProxyFits(one_proxy, by_mark, by_rating)


@dataclass(frozen=True)
class Bridges:
    """The outcome bridge μ as a `line`, the compliance bridge q as `weights`, and the three estimates of the ATE.

    `sound_line` is the outcome bridge before it was flattened.
    """

    line: Line
    sound_line: Line
    weights: np.ndarray
    by_outcome_bridge: float
    by_compliance_bridge: float
    by_both: float


def bridges(town: Town, contrasts: Contrasts, outcome_flattened: float, compliance_flattened: float) -> Bridges:
    """Fit both bridges, and then move each the given share of the way to a constant.

    The outcome bridge estimates the ATE by mean(μ), and the compliance bridge by the compliers' mean effect, weighted
    by q. The doubly robust estimate is mean(μ + q·(gain − uptake·μ)).
    """
    sound_weights = _balancing_weights(town, contrasts)
    equal_weight = town.size / contrasts.uptake.sum()
    weights = sound_weights + compliance_flattened * (equal_weight - sound_weights)

    sound_line = instrumented_line(town, contrasts, sound_weights)
    line = sound_line._replace(slope=sound_line.slope * (1 - outcome_flattened))
    predicted = line.at(town.first_proxy)
    correction = np.mean(weights * (contrasts.gain - contrasts.uptake * predicted))
    return Bridges(
        line=line,
        sound_line=sound_line,
        weights=weights,
        by_outcome_bridge=float(predicted.mean()),
        by_compliance_bridge=contrasts.mean_effect(weights),
        by_both=float(predicted.mean()) + float(correction),
    )


def _balancing_weights(town: Town, contrasts: Contrasts) -> np.ndarray:
    """Return q = 1 + exp(a + b·Z), by which each complier counts for themselves and for some noncompliers.

    The tilt b gives the compliers, weighted by exp(b·Z), the noncompliers' mean mark. Then a makes those weights add
    up to the number of noncompliers.
    """
    standardised_rating = (town.second_proxy - town.second_proxy.mean()) / town.second_proxy.std()
    noncomplier = 1 - contrasts.uptake
    noncompliers_mean_mark = noncomplier @ town.first_proxy / noncomplier.sum()
    excess_mark = town.first_proxy - noncompliers_mean_mark

    def imbalance(tilt: float) -> float:
        return contrasts.mean_of(excess_mark, np.exp(tilt * standardised_rating))

    # Compliers have the higher marks, so the tilt is negative. Take the gentlest one that balances.
    tilts = np.linspace(0, -5, 21)
    imbalances = np.array([imbalance(tilt) for tilt in tilts])
    overshooting = np.flatnonzero(imbalances < 0)
    if overshooting.size:
        first = overshooting[0]
        tilt = brentq(imbalance, tilts[first - 1], tilts[first])
    else:  # in a rare town none does, and the nearest miss must serve
        tilt = tilts[imbalances.argmin()]

    relative_weights = np.exp(tilt * standardised_rating)
    return 1 + relative_weights * noncomplier.sum() / (contrasts.uptake @ relative_weights)
