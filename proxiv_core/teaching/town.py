"""The simulated town of every lesson. Half of it is invited to a course, and all of it then sits a test."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri
from scipy.stats import qmc

PEOPLE = 400
AVERAGE_EFFECT = 10.0  # in a very large town, wherever the controls stand
USUAL_PULL = 1.5
PULLS = tuple(step / 4 for step in range(-8, 9))  # the stops of a slider
GOOD_NOISE = 20  # that of the proxies wherever a lesson wants realistic but sound ones

# What each percentile of a trait adds to a person's effect.
_POINTS_PER_DRIVE = 0.2
_POINTS_PER_SPARE_TIME = 0.14
_PERSONAL_SPREAD = 2.5  # the size of the part of a score, an effect or the hours of study that no trait explains
_EDGE = 1e-9  # a uniform draw is kept this far inside 0 and 1, whose normal quantiles are infinite


class _Draws(NamedTuple):
    """The random draws that make a town. Each is an array by person, and is uniform between 0 and 1."""

    kind: np.ndarray
    drive: np.ndarray
    invitation: np.ndarray
    first_noise: np.ndarray
    second_noise: np.ndarray
    untreated_score: np.ndarray
    personal_gain: np.ndarray
    spare_time: np.ndarray
    personal_hours: np.ndarray


@dataclass(frozen=True)
class Town:
    """A town, whose arrays have an entry for each person.

    Attributes
    ----------
    number
        The seed of the people's random draws. The other fields only rearrange those same people.
    head_start
        How many points always-takers would score above never-takers without the course.
    pull
        How far the compliers lean toward high drive: their lead on the others, in standard deviations of the normal
        variable of which drive is the percentile.
    noise
        The most by which a proxy can miss a person's drive.
    second_trait
        How much spare time, which no proxy measures, moves both compliance and the effect, from 0 to 1.
    direct_effect
        The points that an invitation adds by itself, against the exclusion restriction.
    defier_share
        The part of the town that attends only if not invited, against monotonicity.
    evenly_mixed
        Whether the draws are scrambled Sobol points. Each person is then as random as any other, but chance clumps are
        rare, so a few hundred dots show what would otherwise take thousands. If not, the draws are independent, as
        in a real study.
    """

    number: int = 1
    head_start: float = 10.0
    complier_share: float = 0.5
    pull: float = USUAL_PULL
    noise: float = 30.0
    second_trait: float = 0.0
    direct_effect: float = 0.0
    defier_share: float = 0.0
    invitations_sent: bool = True
    evenly_mixed: bool = True
    size: int = PEOPLE

    @cached_property
    def complier(self) -> np.ndarray:
        """Compliers have the middle draws of `kind`, so that raising their share takes from both other types alike."""
        return np.abs(self._draws.kind - 0.5) < self.complier_share / 2

    @cached_property
    def defier(self) -> np.ndarray:
        """Defiers are the most driven of the others. If they gained what compliers do, they would cause no bias."""
        share_of_others = self.defier_share / (1 - self.complier_share)
        return ~self.complier & (self._draws.drive > 1 - share_of_others)

    @cached_property
    def always_taker(self) -> np.ndarray:
        return ~self.complier & ~self.defier & (self._draws.kind > 0.5)

    @cached_property
    def never_taker(self) -> np.ndarray:
        return ~self.complier & ~self.defier & ~self.always_taker

    @cached_property
    def drive(self) -> np.ndarray:
        """The latent trait that the proxies measure, from 0 to 100."""
        return self._percentile(self._draws.drive, self.pull)

    @cached_property
    def effect(self) -> np.ndarray:
        return AVERAGE_EFFECT + self._points_from_traits + _PERSONAL_SPREAD * _either_way(self._draws.personal_gain)

    @cached_property
    def study_hours(self) -> np.ndarray:
        """The placebo: hours of study in the month before the invitations, which follow the traits as effects do."""
        return 20 + self._points_from_traits + _PERSONAL_SPREAD * _either_way(self._draws.personal_hours)

    @cached_property
    def invited(self) -> np.ndarray:
        """Whether the lottery drew each person for an invitation, which may not have been sent yet."""
        return self._draws.invitation < 0.5

    @cached_property
    def has_invitation(self) -> np.ndarray:
        return self.invited & self.invitations_sent

    @cached_property
    def treated_if_not_invited(self) -> np.ndarray:
        return self.always_taker | self.defier

    @cached_property
    def treated(self) -> np.ndarray:
        treated_if_invited = self.always_taker | self.complier
        return np.where(self.has_invitation, treated_if_invited, self.treated_if_not_invited)

    @cached_property
    def untreated_score(self) -> np.ndarray:
        lead = np.select([self.always_taker, self.never_taker], [self.head_start / 2, -self.head_start / 2])
        # A normal draw without its outer 1% at each end, so that no dot leaves a picture.
        personal = ndtri(0.01 + 0.98 * self._draws.untreated_score)
        return 50 + lead + _PERSONAL_SPREAD * personal

    @cached_property
    def score(self) -> np.ndarray:
        return self.untreated_score + self.treated * self.effect + self.has_invitation * self.direct_effect

    @cached_property
    def score_if_not_invited(self) -> np.ndarray:
        return self.untreated_score + self.treated_if_not_invited * self.effect

    @cached_property
    def first_proxy(self) -> np.ndarray:
        """The old school mark."""
        return self.drive + self.noise * _either_way(self._draws.first_noise)

    @cached_property
    def second_proxy(self) -> np.ndarray:
        """The teacher's rating."""
        return self.drive + self.noise * _either_way(self._draws.second_noise)

    @property
    def ate(self) -> float:
        return float(self.effect.mean())

    @property
    def late(self) -> float:
        return float(self.effect[self.complier].mean())

    @property
    def large_sample_late(self) -> float:
        drive = self.compliers_average_percentile(self.pull)
        spare_time = self.compliers_average_percentile(self.pull * self.second_trait)
        return float(AVERAGE_EFFECT + self._points_for(drive, spare_time))

    def compliers_average_percentile(self, pull: float) -> float:
        """Return the compliers' average, in a very large town, of a trait toward which they lean by `pull`.

        On average a complier outranks half of the other compliers, and Φ(pull/√2) of the rest.
        """
        outranked = self.complier_share / 2 + (1 - self.complier_share) * ndtr(pull / np.sqrt(2))
        return float(100 * outranked)

    @cached_property
    def _points_from_traits(self) -> np.ndarray:
        spare_time = self._percentile(self._draws.spare_time, self.pull * self.second_trait)
        return self._points_for(self.drive, spare_time)

    def _points_for(self, drive: np.ndarray | float, spare_time: np.ndarray | float) -> np.ndarray:
        """Return what these percentiles of the two traits add to the average effect."""
        from_drive = _POINTS_PER_DRIVE * (np.asarray(drive) - 50)
        from_spare_time = self.second_trait * _POINTS_PER_SPARE_TIME * (np.asarray(spare_time) - 50)
        return from_drive + from_spare_time

    def _percentile(self, draw: np.ndarray, pull: float) -> np.ndarray:
        """Return a trait toward which compliers lean, as a percentile, so that the town always covers 0 to 100 evenly.

        Behind it is a normal variable, whose mean is `pull` among compliers and 0 among the others.
        """
        normal = ndtri(draw) + pull * self.complier
        share_below = (1 - self.complier_share) * ndtr(normal) + self.complier_share * ndtr(normal - pull)
        return 100 * share_below

    @property
    def _draws(self) -> _Draws:
        return _uniform_draws(self.number, self.size, self.evenly_mixed)


def _either_way(draw: np.ndarray) -> np.ndarray:
    """Stretch a uniform draw to run from −1 to 1."""
    return 2 * draw - 1


@lru_cache(maxsize=16)
def _uniform_draws(number: int, size: int, evenly_mixed: bool) -> _Draws:
    rng = np.random.default_rng(number)

    def draw(dimensions: int) -> np.ndarray:
        """Return uniform draws, as (dimensions, people)."""
        if not evenly_mixed:
            return rng.random((size, dimensions)).T
        exponent = (size - 1).bit_length()  # Sobol points come in powers of two
        return qmc.Sobol(dimensions, seed=rng).random_base2(exponent)[:size].T

    # A town's number is in addresses that teachers hand out, so its people must not change. Spare time and the hours
    # of study therefore come from a second pass, which leaves the draws before them as they would be without them.
    first_count = _Draws._fields.index("spare_time")
    first_pass = draw(first_count)
    second_pass = draw(len(_Draws._fields))[first_count:]
    return _Draws(*np.vstack([first_pass, second_pass]).clip(_EDGE, 1 - _EDGE))
