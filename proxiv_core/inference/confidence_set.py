"""Confidence sets that need not be intervals, such as those for a ratio whose denominator may be zero.

The Anderson-Rubin set for a weak instrument is one of these, and so is its counterpart for weak proxies
(`robust_set.py`). Both come from `ConfidenceSet.of_ratio`.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from proxiv_core.fitting.scores import Estimate
from proxiv_core.formatting import plain, printable
from proxiv_core.study.vocabulary import Vocabulary

WHOLE_LINE = ((-math.inf, math.inf),)


@dataclass(frozen=True)
class ConfidenceSet:
    """A 95% confidence set, which need not be an interval. Use `in` to ask whether it holds a value.

    Attributes
    ----------
    intervals : tuple of (float, float)
        Its closed pieces, in order: an interval, one or two rays, or the whole line.
    is_bounded : bool
        Whether every end is finite.

    Examples
    --------
    >>> import proxiv_core as px
    >>> world = px.World()
    >>> answer = px.analyze(world.sample(2000), world.roles(), methods=["piv"]).answer
    >>> answer.set.is_bounded, world.ate in answer.set
    (True, True)
    """

    intervals: tuple[tuple[float, float], ...]

    def __contains__(self, value: float) -> bool:
        return any(low <= value <= high for low, high in self.intervals)

    @property
    def is_bounded(self) -> bool:
        return all(math.isfinite(end) for interval in self.intervals for end in interval)

    @property
    def width(self) -> float:
        """The total length of the pieces, which is infinite unless the set is bounded."""
        return sum(high - low for low, high in self.intervals)

    def __str__(self) -> str:
        def describe(low: float, high: float) -> str:
            if math.isinf(low) and math.isinf(high):
                return "any value"
            if math.isinf(low):
                return f"{plain(high)} or less"
            if math.isinf(high):
                return f"{plain(low)} or more"
            return f"{plain(low)} to {plain(high)}"

        return printable(", or ".join(describe(low, high) for low, high in self.intervals))

    def in_words(self, words: Vocabulary, precision: float | None = None) -> str:
        """Describe the set as a report would. `words` knows the outcome's scale and unit, such as percentage points."""
        text = ", or ".join(words.span(low, high, precision) for low, high in self.intervals)
        return text if self.intervals == WHOLE_LINE else words.with_unit(text)

    def within(self, low: float, high: float) -> "ConfidenceSet":
        """Return the part of the set that lies from `low` to `high`, which may be empty."""
        pieces = [(max(start, low), min(end, high)) for start, end in self.intervals]
        return ConfidenceSet(tuple((start, end) for start, end in pieces if start <= end))

    def joined(self, other: "ConfidenceSet") -> "ConfidenceSet":
        """Return every value that either set allows. Two bounded sets become one interval, with any gap filled in."""
        fills_gaps = self.is_bounded and other.is_bounded
        pieces = sorted(self.intervals + other.intervals)
        merged = pieces[:1]
        for low, high in pieces[1:]:
            last_low, last_high = merged[-1]
            if fills_gaps or low <= last_high:
                merged[-1] = (last_low, max(last_high, high))
            else:
                merged.append((low, high))
        return ConfidenceSet(tuple(merged))

    @classmethod
    def of_ratio(
        cls, numerator: float, denominator: float, covariance: np.ndarray, critical: float, shift: float = 0.0
    ) -> Self:
        """Return the confidence set of Fieller (1954) for `shift` plus the ratio of two estimates.

        It holds shift + r for every r at which (numerator − r·denominator)² is at most critical² times its variance.
        `covariance` has shape (2, 2), with the numerator first. The condition is a quadratic in r,

            a·r² − 2b·r + c ≤ 0,

        where a is positive exactly if the denominator can be told from zero. The set is then an interval. Otherwise it
        is unbounded: it is all that lies outside the two roots, or the whole line if there are none.
        """
        a = denominator**2 - critical**2 * covariance[1, 1]
        b = numerator * denominator - critical**2 * covariance[0, 1]
        c = numerator**2 - critical**2 * covariance[0, 0]
        discriminant = b**2 - a * c
        if not (a > 0 or discriminant > 0):
            return cls(WHOLE_LINE)
        if a == 0:  # the condition is linear in r, so the set is one ray
            root = shift + float(c / (2 * b))
            ray = (root, math.inf) if b > 0 else (-math.inf, root)
            return cls((ray,))

        # The estimated ratio is always in the set, so where a > 0 only rounding can make the discriminant negative.
        root_of_discriminant = math.sqrt(max(discriminant, 0.0))
        roots = [(b - root_of_discriminant) / a, (b + root_of_discriminant) / a]
        low, high = sorted(shift + float(root) for root in roots)
        if a > 0:
            return cls(((low, high),))
        return cls(((-math.inf, low), (high, math.inf)))


def single_interval(low: float, high: float) -> ConfidenceSet:
    return ConfidenceSet(((low, high),))


def outer_limits(confidence_set: ConfidenceSet) -> tuple[float, float]:
    """Return the lowest and the highest value in a set. For two rays, these are −∞ and ∞."""
    return confidence_set.intervals[0][0], confidence_set.intervals[-1][1]


def without_estimate(confidence_set: ConfidenceSet, p_value: float = math.nan) -> Estimate:
    """Put a set where an `Estimate` is expected. Its outer limits become the interval, and the estimate is NaN."""
    ci_low, ci_high = outer_limits(confidence_set)
    return Estimate(math.nan, ci_low=ci_low, ci_high=ci_high, p_value=p_value)
