"""A confidence set that need not be an interval."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from proxiv_core.formatting import plain, printable
from proxiv_core.study.vocabulary import Vocabulary


@dataclass(frozen=True)
class ConfidenceSet:
    """A 95% confidence set, which need not be an interval. `value in found` says whether it holds a value.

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
    >>> found = px.analyze(world.sample(2000), world.roles(), methods=["piv"]).answer.set
    >>> found.is_bounded, world.ate in found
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
        return sum(high - low for low, high in self.intervals)

    def __str__(self) -> str:
        def describe(low: float, high: float) -> str:
            if math.isinf(low):
                return "any value" if math.isinf(high) else f"{plain(high)} or less"
            return f"{plain(low)} or more" if math.isinf(high) else f"{plain(low)} to {plain(high)}"

        return printable(", or ".join(describe(*interval) for interval in self.intervals))

    def in_words(self, words: Vocabulary, precision: float | None = None) -> str:
        """On the outcome's own scale, with its unit."""
        text = ", or ".join(words.span(*interval, precision) for interval in self.intervals)
        return text if self.intervals == ((-math.inf, math.inf),) else words.with_unit(text)

    def within(self, low: float, high: float) -> "ConfidenceSet":
        pieces = ((max(start, low), min(end, high)) for start, end in self.intervals)
        return ConfidenceSet(tuple((start, end) for start, end in pieces if start <= end))

    def joined(self, other: "ConfidenceSet") -> "ConfidenceSet":
        """Every value that either allows. Two bounded sets become one interval, with whatever lies between them."""
        pieces = sorted(self.intervals + other.intervals)
        is_bounded, merged = self.is_bounded and other.is_bounded, pieces[:1]
        for low, high in pieces[1:]:
            if is_bounded or low <= merged[-1][1]:
                merged[-1] = (merged[-1][0], max(merged[-1][1], high))
            else:
                merged.append((low, high))
        return ConfidenceSet(tuple(merged))

    @classmethod
    def of_ratio(
        cls, numerator: float, denominator: float, covariance: np.ndarray, critical: float, shift: float = 0.0
    ) -> Self:
        """Fieller's set: all shift + t with (numerator − t·denominator)² ≤ critical² × its variance."""
        a = denominator**2 - critical**2 * covariance[1, 1]
        b = numerator * denominator - critical**2 * covariance[0, 1]
        c = numerator**2 - critical**2 * covariance[0, 0]
        discriminant = b**2 - a * c
        if a > 0:
            discriminant = max(discriminant, 0.0)
        elif not discriminant > 0:
            return cls(((-math.inf, math.inf),))
        if a == 0:
            end = shift + float(c / (2 * b))
            return cls(((end, math.inf) if b > 0 else (-math.inf, end),))
        low, high = sorted(shift + float((b + sign * math.sqrt(discriminant)) / a) for sign in (-1, 1))
        return cls(((low, high),) if a > 0 else ((-math.inf, low), (high, math.inf)))
