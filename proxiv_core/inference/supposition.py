"""The average treatment effect (ATE), if noncompliers gain what the user supposes.

With a share p of compliers, ATE = p·LATE + (1 − p)·e, where e is the noncompliers' average effect. The intention to
treat (ITT) is p·LATE. So

    ATE = ITT + (1 − p)·e              if e is supposed, and
    ATE = (1 − η)·ITT + η·LATE         if e is supposed to be η times the LATE.

Both are linear in (ITT, LATE, p), whose covariance gives their intervals. `proxiv_ui/pictures/blocks.js` repeats
these sums, so that the picture can follow a drag; a browser test holds the two equal.
"""

import math
from dataclasses import dataclass, replace
from numbers import Real
from typing import Literal, NamedTuple, Self

import numpy as np

from proxiv_core.errors import InputError
from proxiv_core.fitting.scores import critical_value, mean_influence, mean_of
from proxiv_core.inference.bounds import Bounds
from proxiv_core.inference.effects import Effects

Amount = float | tuple[float, float]


@dataclass(frozen=True)
class Supposition:
    """Noncompliers gain from `low` to `high`: as a multiple of the LATE, or in the outcome's stored units."""

    scale: Literal["ratio", "effect"]
    low: float
    high: float

    @classmethod
    def of(cls, ratio: Amount | None = None, effect: Amount | None = None) -> Self:
        """From the arguments of `Result.suppose`. A range may be given in either order."""
        if (ratio is None) == (effect is None):
            raise InputError(
                "Say what noncompliers gain in one way: as a ratio to the compliers' effect, such as ratio=0.5, or as "
                "an effect in the outcome's units, such as effect=0.",
                code="bad_supposition",
            )
        if ratio is not None:
            return cls("ratio", *_ends("ratio", ratio))
        return cls("effect", *_ends("effect", effect))

    @property
    def is_range(self) -> bool:
        return self.low != self.high

    @property
    def arguments(self) -> dict[str, Amount]:
        """Those that give it to `Result.suppose`."""
        return {self.scale: (self.low, self.high) if self.is_range else self.low}


class Supposed(NamedTuple):
    """The ATE at one supposed value, with its 95% interval."""

    estimate: float
    ci_low: float
    ci_high: float


@dataclass(frozen=True, eq=False)
class Measured:
    """All that a supposition needs from the study.

    `estimates` are the ITT, the LATE and the complier share p, and `covariance` is their (3, 3) covariance.
    `weak_late` is None unless the instrument is weak; it then holds the two ends of the Anderson-Rubin set.
    """

    estimates: np.ndarray
    covariance: np.ndarray
    critical_value: float
    weak_late: tuple[float, float] | None

    @classmethod
    def of(cls, effects: Effects) -> Self:
        """The correlations are those of the influence functions, and the standard errors are the ones reported.

        So a ratio of 0 gives the ITT's own interval, and a ratio of 1 the LATE's, however the splits were joined.
        """
        study = effects.study
        reported = (effects.intention_to_treat, effects.late, effects.complier_share)
        influence = [
            mean_of(study, effects.wald_contrasts.outcome).influence,
            mean_influence(effects.late_splits),
            mean_of(study, effects.wald_contrasts.uptake).influence,
        ]
        # A LATE that cannot be computed must not spoil the sums that give it no weight.
        covariance = study.covariance_of_mean(np.nan_to_num(np.array(influence)))
        std_errors = np.nan_to_num([each.std_error for each in reported])
        spread = np.sqrt(np.diag(covariance))
        rescaling = np.divide(std_errors, spread, out=np.zeros(3), where=spread > 0)

        pieces = effects.late_set.intervals
        return cls(
            estimates=np.nan_to_num([each.estimate for each in reported]),
            covariance=covariance * np.outer(rescaling, rescaling),
            critical_value=critical_value(study),
            weak_late=None if effects.has_strong_instrument else (pieces[0][0], pieces[-1][1]),
        )

    def at_effect(self, effect: float) -> Supposed:
        """ATE = ITT + (1 − p)·e. Nothing is divided by p, so this holds however weak the instrument is."""
        return self._linear(np.array([1, 0, -effect]), constant=effect)

    def at_ratio(self, ratio: float) -> Supposed:
        """ATE = (1 − η)·ITT + η·LATE.

        With a weak instrument the LATE's standard error means nothing. The interval is then the sum of two: the
        first term's own, and η times the Anderson-Rubin set. It may have no end.
        """
        found = self._linear(np.array([1 - ratio, ratio, 0]))
        if self.weak_late is None or ratio == 0:
            return found
        first_term = self._linear(np.array([1 - ratio, 0, 0]))
        low, high = sorted(ratio * end for end in self.weak_late)
        return Supposed(found.estimate, first_term.ci_low + low, first_term.ci_high + high)

    def _linear(self, coefficients: np.ndarray, constant: float = 0.0) -> Supposed:
        estimate = constant + float(coefficients @ self.estimates)
        variance = float(coefficients @ self.covariance @ coefficients)
        margin = self.critical_value * math.sqrt(max(variance, 0))
        return Supposed(estimate, estimate - margin, estimate + margin)


def ate_if(supposition: Supposition, measured: Measured, bounds: Bounds) -> Bounds:
    """The ATE over the supposed range. It takes the outcome's range from the worst-case `bounds`.

    The interval spans the 95% intervals at the range's two ends. That of Imbens and Manski (2004) would be too
    narrow here, because the ends change places with the sign of the LATE.
    """
    largest = max(abs(supposition.low), abs(supposition.high))
    if supposition.scale == "effect" and not bounds.is_observed_range and largest > 1:
        raise InputError(
            f"No effect on a yes-or-no outcome can be as large as {largest:g}. Give it as a share, such as 0.05 for "
            "5 percentage points.",
            code="bad_supposition",
        )
    at = measured.at_ratio if supposition.scale == "ratio" else measured.at_effect
    ends = [at(supposition.low), at(supposition.high)]
    return replace(
        bounds,
        low=min(end.estimate for end in ends),
        high=max(end.estimate for end in ends),
        ci_low=min(end.ci_low for end in ends),
        ci_high=max(end.ci_high for end in ends),
    )


def _ends(name: str, amount: object) -> tuple[float, float]:
    amount = amount.tolist() if isinstance(amount, np.ndarray) else amount
    ends = list(amount) if isinstance(amount, tuple | list) else [amount, amount]
    numbers = [float(end) for end in ends if isinstance(end, Real) and not isinstance(end, bool)]
    if len(ends) != 2 or len(numbers) != 2 or not all(map(math.isfinite, numbers)):
        raise InputError(
            f"The supposed {name} is {amount!r}. Give a finite number, or two of them for a range.",
            code="bad_supposition",
        )
    return min(numbers), max(numbers)
