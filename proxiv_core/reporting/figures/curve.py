"""A curve with its 95% band, as data. `on_screen` and `in_print` both draw it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from proxiv_core.reporting.figures.style import EVERYONE, Reference


@dataclass(frozen=True, eq=False)
class CurvePlot:
    """An effect `y` against an amount `x`, with a band from `low` to `high`. `references` mark amounts."""

    x_axis: str
    y_axis: str
    x: Sequence[float]
    y: Sequence[float]
    low: Sequence[float]
    high: Sequence[float]
    colour: str = EVERYONE
    references: tuple[Reference, ...] = ()
    x_is_share: bool = False
    simulated: bool = False

    @property
    def band(self) -> tuple[list[float], list[float], list[float]]:
        """The band's x, low and high, where it is known. An infinite end is put well beyond the edge of the plot."""
        bottom, top = self.y_limits
        height = top - bottom
        xs = []
        lows = []
        highs = []
        for x, low, high in zip(self.x, self.low, self.high, strict=True):
            if not any(map(math.isnan, (x, low, high))):
                xs.append(x)
                lows.append(max(low, bottom - height))
                highs.append(min(high, top + height))
        return xs, lows, highs

    @property
    def y_limits(self) -> tuple[float, float]:
        """An axis that holds zero and every finite value, with a margin."""
        values = [0.0, *filter(math.isfinite, (*self.y, *self.low, *self.high))]
        margin = 0.06 * (max(values) - min(values) or 1)
        return min(values) - margin, max(values) + margin

    @property
    def key(self) -> str:
        """The words under the figure that say what its marks mean."""
        if any(map(math.isinf, (*self.low, *self.high))):
            return "The band is the 95% interval. Where it leaves the plot, it has no end."
        return "The band is the 95% interval."
