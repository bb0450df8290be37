"""The average treatment effect (ATE), if noncompliers gain what the user supposes.

An experiment shows only the compliers' effect, which is the local average treatment effect (LATE). With a share p of
compliers, ATE = p·LATE + (1 − p)·e, where e is the noncompliers' average effect. The intention to treat (ITT) is
p·LATE. So

    ATE = ITT + (1 − p)·e              if e is supposed, and
    ATE = (1 − η)·ITT + η·LATE         if e is supposed to be η times the LATE.

Both are linear in (ITT, LATE, p), whose covariance gives their intervals.

In the app, the user can drag a bar in a chart to set e. So that the chart can follow at once, these formulas are
repeated in `proxiv_ui/pictures/effect_bars/formulas.js`. A browser test checks that the two versions agree.
"""

import math
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any, Literal, NamedTuple, Self

import numpy as np

from proxiv_core.errors import InputError
from proxiv_core.fitting.scores import critical_value, mean_influence, mean_of
from proxiv_core.inference.bounds import Bounds
from proxiv_core.inference.confidence_set import outer_limits
from proxiv_core.inference.effects import Effects

Amount = float | tuple[float, float]  # one supposed value, or the two ends of a range


@dataclass(frozen=True)
class Supposition:
    """The user's supposition that the noncompliers' average effect lies from `low` to `high`.

    On the "ratio" scale these are multiples of the LATE, and on the "effect" scale they are in the units of the
    outcome's column. So for a 0/1 outcome, 5 percentage points is 0.05.
    """

    scale: Literal["ratio", "effect"]
    low: float
    high: float

    @classmethod
    def of(cls, ratio: Amount | None = None, effect: Amount | None = None) -> Self:
        """Check and read the arguments of `Result.suppose`. A range may be given in either order."""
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
        """The keyword arguments with which `Result.suppose` would make this supposition."""
        if self.is_range:
            return {self.scale: (self.low, self.high)}
        return {self.scale: self.low}


class Supposed(NamedTuple):
    """The ATE at one supposed value, with its 95% interval."""

    estimate: float
    ci_low: float
    ci_high: float


@dataclass(frozen=True, eq=False)
class Measured:
    """The estimates from the study that a supposition is combined with.

    `estimates` are the ITT, the LATE and the complier share p, and `covariance` is their (3, 3) covariance.
    `critical_value` is the multiple of a standard error that gives a 95% interval.

    If the instrument is weak, `weak_late` holds the lowest and the highest value in the LATE's Anderson-Rubin set.
    Otherwise it is None. Where that set is two rays, these are −∞ and ∞, so the gap between the rays is given up.

    `has_late` is False if the LATE cannot be computed, because p is estimated at exactly zero. The instrument is then
    weak, and the arrays hold zeros in the LATE's place.
    """

    estimates: np.ndarray
    covariance: np.ndarray
    critical_value: float
    weak_late: tuple[float, float] | None
    has_late: bool

    @classmethod
    def of(cls, effects: Effects) -> Self:
        """Gather the three estimates of an analysis, and their covariance.

        The correlations are those of the influence functions, and the standard errors are the ones reported. So a ratio
        of 0 gives the ITT's own interval, and a ratio of 1 the LATE's. The influence functions alone would not, since
        the reported errors also allow for the noise of cross-fitting on random splits.
        """
        study = effects.study
        reported = (effects.intention_to_treat, effects.late, effects.complier_share)
        # `wald_contrasts` holds each row's scores for the effects of assignment on the outcome and on the treatment.
        influence = [
            mean_of(study, effects.wald_contrasts.outcome).influence,
            mean_influence(effects.late_splits),
            mean_of(study, effects.wald_contrasts.uptake).influence,
        ]
        # A LATE of NaN becomes zero, or it would spoil even the sums that give it no weight, since 0 × NaN is NaN.
        covariance = study.covariance_of_mean(np.nan_to_num(np.array(influence)))
        reported_errors = np.nan_to_num([estimate.std_error for estimate in reported])
        influence_errors = np.sqrt(np.diag(covariance))
        rescaling = np.divide(reported_errors, influence_errors, out=np.zeros(3), where=influence_errors > 0)
        return cls(
            estimates=np.nan_to_num([estimate.estimate for estimate in reported]),
            covariance=covariance * np.outer(rescaling, rescaling),
            critical_value=critical_value(study),
            weak_late=None if effects.has_strong_instrument else outer_limits(effects.late_set),
            has_late=math.isfinite(effects.late.estimate),
        )

    def at_effect(self, effect: float) -> Supposed:
        """Estimate ATE = ITT + (1 − p)·e. Nothing is divided by p, so this holds however weak the instrument is."""
        return self._combination(itt=1, complier_share=-effect, constant=effect)

    def at_ratio(self, ratio: float) -> Supposed:
        """Estimate ATE = (1 − η)·ITT + η·LATE.

        With a weak instrument the LATE's standard error means nothing. The interval is then the sum of two: that
        of (1 − η)·ITT, and η times the Anderson-Rubin set. It may be infinite. In general, a sum of two 95% intervals
        is sure to cover only 90% of the time. But one term's error can be absorbed by the other's margin, and with the
        weak instrument of benchmarks/supposition.py this sum covered at least 99%.

        If the LATE cannot be computed, any ratio but zero has that interval and an estimate of NaN.
        """
        ate = self._combination(itt=1 - ratio, late=ratio)
        if self.weak_late is None or ratio == 0:
            return ate
        from_itt = self._combination(itt=1 - ratio)
        low_from_late, high_from_late = sorted(ratio * end for end in self.weak_late)
        estimate = ate.estimate if self.has_late else math.nan
        return Supposed(estimate, from_itt.ci_low + low_from_late, from_itt.ci_high + high_from_late)

    def _combination(self, itt: float, late: float = 0, complier_share: float = 0, constant: float = 0) -> Supposed:
        """Estimate a constant plus these multiples of the three estimates, with its 95% interval."""
        coefficients = np.array([itt, late, complier_share])
        estimate = constant + float(coefficients @ self.estimates)
        variance = float(coefficients @ self.covariance @ coefficients)
        margin = self.critical_value * math.sqrt(max(variance, 0))
        return Supposed(estimate, estimate - margin, estimate + margin)


def ate_if(supposition: Supposition, measured: Measured, bounds: Bounds) -> Bounds:
    """Bound the ATE over the supposed range.

    `bounds` are Manski's worst-case bounds. The result copies their record of the outcome's lowest and highest values,
    but is not clipped to them, so an extreme supposition can give an ATE outside them.

    The interval spans the 95% intervals at the range's two ends. That of Imbens and Manski (2004) uses a smaller
    critical value as the estimated ends move apart, since the truth can then be near only one. But for ratios, the
    distance between the ends is a multiple of the LATE. Where that is near zero, noise alone parts them, in either
    order, while the truth is near both. Their interval would then be too narrow.
    """
    largest = max(abs(supposition.low), abs(supposition.high))
    # Only a yes-or-no outcome has a range that is known beforehand. Any other's is the one observed in the data.
    is_yes_or_no = not bounds.is_observed_range
    if supposition.scale == "effect" and is_yes_or_no and largest > 1:
        raise InputError(
            f"No effect on a yes-or-no outcome can be as large as {largest:g}. Give it as a share, such as 0.05 for "
            "5 percentage points.",
            code="bad_supposition",
        )
    ate_at = measured.at_ratio if supposition.scale == "ratio" else measured.at_effect
    ends = [ate_at(supposition.low), ate_at(supposition.high)]
    estimates = np.array([end.estimate for end in ends])  # NumPy's min and max keep a NaN, where Python's may drop it
    return replace(
        bounds,
        low=float(estimates.min()),
        high=float(estimates.max()),
        ci_low=min(end.ci_low for end in ends),
        ci_high=max(end.ci_high for end in ends),
    )


def _ends(name: str, amount: object) -> tuple[float, float]:
    """Return the low and the high end of a supposed amount, which are equal if it is one number."""
    if isinstance(amount, np.ndarray):
        amount = amount.tolist()
    ends: list[Any] = list(amount) if isinstance(amount, tuple | list) else [amount, amount]
    if len(ends) != 2 or not all(map(_is_finite_number, ends)):
        raise InputError(
            f"The supposed {name} is {amount!r}. Give a finite number, or two of them for a range.",
            code="bad_supposition",
        )
    return float(min(ends)), float(max(ends))


def _is_finite_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)
