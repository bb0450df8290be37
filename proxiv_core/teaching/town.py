"""The simulated town of every lesson. Half of it is invited to a course, and all of it then sits a test."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy.special import ndtr, ndtri
from scipy.stats import qmc

PEOPLE = 400
AVERAGE_EFFECT = 10.0  # in a very large town, wherever the controls stand
_POINTS_PER_DRIVE = 0.2
_POINTS_PER_SPARE_TIME = 0.14
# The rows of a town's random draws.
_KIND, _DRIVE, _INVITATION, _FIRST_NOISE, _SECOND_NOISE, _START, _OWN_GAIN, _SPARE_TIME, _OWN_HOURS = range(9)


@dataclass(frozen=True)
class Town:
    """`number` fixes each person's random draws; the other fields only rearrange those same people.

    `head_start` is how many points always-takers would score above never-takers without the course. `pull` is how
    far the compliers lean toward high drive. `noise` is the most by which a proxy can miss a person's drive.
    `second_trait`, from 0 to 1, is how much spare time, which no proxy measures, moves both compliance and the effect.
    `direct_effect` is the points that an invitation adds by itself, against the exclusion restriction. `defier_share`
    is the part of the town that attends only if not invited, against monotonicity.

    A town is evenly mixed: its draws are scrambled Sobol points. Each person is as random as any other, but chance
    clumps are rare, so a few hundred dots show what would otherwise take thousands. `evenly_mixed=False` gives the
    independent draws of a real study.
    """

    number: int = 1
    head_start: float = 10.0
    complier_share: float = 0.5
    pull: float = 1.5
    noise: float = 30.0
    second_trait: float = 0.0
    direct_effect: float = 0.0
    defier_share: float = 0.0
    invitations_sent: bool = True
    evenly_mixed: bool = True
    size: int = PEOPLE

    @cached_property
    def complier(self) -> np.ndarray:
        return np.abs(self._draws[_KIND] - 0.5) < self.complier_share / 2

    @cached_property
    def defier(self) -> np.ndarray:
        """The most driven of the other people. Defiers who gained just what compliers do would cause no bias."""
        share_of_others = self.defier_share / (1 - self.complier_share)
        return ~self.complier & (self._draws[_DRIVE] > 1 - share_of_others)

    @cached_property
    def always_taker(self) -> np.ndarray:
        return ~self.complier & ~self.defier & (self._draws[_KIND] > 0.5)

    @cached_property
    def never_taker(self) -> np.ndarray:
        return ~self.complier & ~self.defier & ~self.always_taker

    @cached_property
    def drive(self) -> np.ndarray:
        """The latent trait that the proxies measure."""
        return self._percentile(_DRIVE, self.pull)

    @cached_property
    def effect(self) -> np.ndarray:
        return AVERAGE_EFFECT + self._from_traits + 2.5 * self._either_way(_OWN_GAIN)

    @cached_property
    def study_hours(self) -> np.ndarray:
        """The placebo: hours of study in the month before the invitations, which follow the traits as effects do."""
        return 20 + self._from_traits + 2.5 * self._either_way(_OWN_HOURS)

    @cached_property
    def invited(self) -> np.ndarray:
        """Who is drawn for an invitation, whether or not it has been sent."""
        return self._draws[_INVITATION] < 0.5

    @cached_property
    def has_invitation(self) -> np.ndarray:
        return self.invited & self.invitations_sent

    @cached_property
    def treated(self) -> np.ndarray:
        return self.always_taker | np.where(self.has_invitation, self.complier, self.defier)

    @cached_property
    def untreated_score(self) -> np.ndarray:
        lead = self.head_start / 2 * (self.always_taker.astype(int) - self.never_taker)
        return 50 + lead + 2.5 * ndtri(0.01 + 0.98 * self._draws[_START])

    @cached_property
    def score(self) -> np.ndarray:
        return self.untreated_score + self.treated * self.effect + self.has_invitation * self.direct_effect

    @cached_property
    def score_if_not_invited(self) -> np.ndarray:
        return self.untreated_score + (self.always_taker | self.defier) * self.effect

    @cached_property
    def first_proxy(self) -> np.ndarray:
        return self.drive + self.noise * self._either_way(_FIRST_NOISE)

    @cached_property
    def second_proxy(self) -> np.ndarray:
        return self.drive + self.noise * self._either_way(_SECOND_NOISE)

    @property
    def ate(self) -> float:
        return float(self.effect.mean())

    @property
    def late(self) -> float:
        return float(self.effect[self.complier].mean())

    @property
    def large_sample_late(self) -> float:
        """In a trait with a given pull, a complier outranks half of the other compliers, and Φ(pull/√2) of the rest."""
        pulls = self.pull * np.array([1, self.second_trait])
        drive, spare_time = 100 * (1 - self.complier_share) * (ndtr(pulls / np.sqrt(2)) - 0.5)
        return float(AVERAGE_EFFECT + self._points(drive, spare_time))

    @cached_property
    def _from_traits(self) -> np.ndarray:
        return self._points(self.drive - 50, self._percentile(_SPARE_TIME, self.pull * self.second_trait) - 50)

    def _points(self, drive: np.ndarray, spare_time: np.ndarray) -> np.ndarray:
        """What percentiles this far above the middle add to the effect."""
        return _POINTS_PER_DRIVE * drive + self.second_trait * _POINTS_PER_SPARE_TIME * spare_time

    def _percentile(self, draw: int, pull: float) -> np.ndarray:
        """A trait toward which compliers lean. The town covers 0 to 100 evenly, whatever the pull."""
        latent = ndtri(self._draws[draw]) + pull * self.complier
        return 100 * ((1 - self.complier_share) * ndtr(latent) + self.complier_share * ndtr(latent - pull))

    @property
    def _draws(self) -> np.ndarray:
        return _uniform_draws(self.number, self.size, self.evenly_mixed)

    def _either_way(self, draw: int) -> np.ndarray:
        return 2 * self._draws[draw] - 1


@lru_cache(maxsize=16)
def _uniform_draws(number: int, size: int, evenly_mixed: bool) -> np.ndarray:
    """A row for each draw. The second trait's come from a second pass, which leaves a town's other draws alone."""
    rng = np.random.default_rng(number)

    def draw(count: int) -> np.ndarray:
        if evenly_mixed:
            return qmc.Sobol(count, seed=rng).random_base2((size - 1).bit_length())[:size].T
        return rng.random((size, count)).T

    return np.vstack([draw(_SPARE_TIME), draw(_OWN_HOURS + 1)[_SPARE_TIME:]]).clip(1e-9, 1 - 1e-9)
