"""What the effect would be if an assumption that no data can test failed by a stated amount.

With p the complier share, q the compliance bridge and C(ψ) the linear bridge's correction bᵀD⁻¹c for a contrast ψ,

    ATE(δ, γ, s) = piv − (1 − p)·δ − mean(q)·γ + s/(1 − s)·[C(ψʸ) − γ·C(1)]
    LATE(γ) = wald − γ/p

for missed selection δ, a direct effect γ of the instrument (Conley, Hansen and Rossi, 2012), and a share s of the
proxies' covariance that is shared noise. Taking γR off the outcome takes γ off every row's ψʸ, and each estimator is
linear in ψʸ. So each line above is a weighted sum of a few means, whose covariance is found once.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Literal, Self

import numpy as np
from scipy.special import stdtr

from proxiv_core.errors import InputError
from proxiv_core.estimators.augmented import score
from proxiv_core.fitting.crossfit import Contrasts
from proxiv_core.fitting.scores import Estimate, Linearised, critical_value, mean_influence, mean_of, ratio_of
from proxiv_core.inference.confidence_set import ConfidenceSet
from proxiv_core.inference.effects import Effects, ProximalEffects
from proxiv_core.inference.placebos import Placebo, balancing_weight, worst_of
from proxiv_core.inference.robust_set import LARGEST_SHARE
from proxiv_core.study import Study

Estimand = Literal["ATE", "LATE"]
Amount = Literal["missed_selection", "direct_effect", "shared_noise"]


@dataclass(frozen=True)
class Threat:
    """The `breakdown` value at which an interval gains or loses zero, and `benchmarks` in the outcome's units.

    For missed selection they are the δ that the covariates and proxies "found", (LATE − ATE)/(1 − p), as in Altonji,
    Elder and Taber (2005), and the largest that a "placebo" leaves. For a direct effect it is the
    "intention_to_treat", and for shared noise the proxies' "correction".
    """

    amount: Amount
    estimand: Estimand
    breakdown: float | None
    benchmarks: dict[str, float]

    @property
    def yardsticks(self) -> dict[str, float]:
        return self.benchmarks

    @property
    def multiple(self) -> float:
        """The breakdown value as a multiple of the largest benchmark, by which threats are compared."""
        if self.breakdown is None:
            return math.inf
        if self.amount == "shared_noise":
            return self.breakdown / (1 - self.breakdown)
        return abs(self.breakdown) / max(*map(abs, self.benchmarks.values()), 1e-300)


@dataclass(frozen=True, eq=False)
class _Adjustable:
    """A reported estimate, and the terms that a failed assumption would add to it.

    `terms` has k means, and `covariance` is (k + 1) × (k + 1), with the estimate first.
    """

    study: Study
    reported: Estimate
    terms: np.ndarray
    covariance: np.ndarray

    @classmethod
    def of(cls, study: Study, reported: Estimate, splits: Sequence[Linearised], terms: Sequence[Linearised]) -> Self:
        own = mean_influence(splits)
        covariance = study.covariance_of_mean(np.array([own, *(term.influence for term in terms)]))
        # The reported variance also holds what the choice of splits leaves.
        covariance[0, 0] = reported.std_error**2
        return cls(study, reported, np.array([term.estimate for term in terms]), covariance)

    def plus(self, *multiples: float) -> Estimate:
        """Each of the reported interval's two margins grows with the standard error, so any widening carries over."""
        reported, gradient = self.reported, np.array([1.0, *multiples])
        if not any(multiples):
            return reported
        estimate = float(reported.estimate + self.terms @ multiples)
        std_error = math.sqrt(max(gradient @ self.covariance @ gradient, 0.0))
        growth = std_error / reported.std_error if reported.std_error else 1.0
        below, above = growth * (reported.estimate - reported.ci_low), growth * (reported.ci_high - reported.estimate)
        statistic = critical_value(self.study) * abs(estimate) / max(below if estimate > 0 else above, 1e-300)
        p_value = float(2 * stdtr(self.study.design.degrees_of_freedom, -statistic))
        return Estimate(estimate, std_error, estimate - below, estimate + above, p_value)


class Sensitivity:
    """One analysis's effects as functions of the three amounts. It is made from row scores, and fits nothing.

    `correction` is C(ψʸ), what the proxies add to the estimate from the covariates alone.
    """

    def __init__(self, found: Effects) -> None:
        self._found, study = found, found.study
        self._late = self._ate = None
        self.correction = math.nan
        ones = np.ones(study.n)
        if found.has_strong_instrument:
            per_complier = ratio_of(study, ones, found.wald_contrasts.uptake)
            self._late = _Adjustable.of(study, found.late, found.late_splits, [per_complier])
        if isinstance(found, ProximalEffects) and found.verdict.estimate:
            linear, of_ones = found.linear, Contrasts(ones, found.contrasts.uptake)
            # This score's mean is that of q, and its spread allows for the fitting of q.
            terms = [
                mean_of(study, 1 - found.wald_contrasts.uptake),
                mean_of(study, score(of_ones, linear.bridges(ones)[0], balancing_weight(found))),
            ]
            for contrasts in (found.contrasts, of_ones):
                full, plain = (score(contrasts, *linear.bridges(contrasts.outcome, each)) for each in (True, False))
                terms.append(mean_of(study, full - plain))
            self._ate = _Adjustable.of(study, found.verdict.estimate, found.piv_splits, terms)
            self.correction = terms[2].estimate

    def at(
        self,
        missed_selection: float = 0.0,
        direct_effect: float = 0.0,
        shared_noise: float = 0.0,
        estimand: Estimand | None = None,
    ) -> Estimate:
        """`Result.sensitivity`, which describes the amounts."""
        selection, direct, shared = _checked(missed_selection, direct_effect, shared_noise)
        found = self._found
        if estimand not in (None, "ATE", "LATE"):
            raise InputError(f"The estimand is {estimand!r}. Use 'ATE' or 'LATE'.", code="bad_argument")
        if estimand == "LATE" or (estimand is None and not found.study.has_proxies):
            if selection or shared:
                cause = "The LATE does not depend on it" if estimand else "This analysis has no proxies"
                raise InputError(
                    f"{'missed_selection' if selection else 'shared_noise'} concerns what the proxies say about the "
                    f"ATE. {cause}, so give direct_effect alone.",
                    code="bad_argument" if estimand else "needs_proxies",
                )
            return self._late.plus(-direct) if self._late else _ends_of(found.anderson_rubin_set(direct))
        if self._ate:
            enlargement = shared / (1 - shared)
            return self._ate.plus(-selection, -direct, enlargement, -enlargement * direct)
        if not (selection or direct or shared):
            return _ends_of(found.verdict.set)
        # The bounds are for the assigned and treated against the unassigned and untreated, which is ATE + γ.
        return Estimate(math.nan, ci_low=found.bounds.ci_low - direct, ci_high=found.bounds.ci_high - direct)

    def along(self, amount: Amount, value: float, estimand: Estimand) -> Estimate:
        """With one amount at `value`, and the others at zero."""
        return self.at(**{amount: value}, estimand=estimand)

    def breakdown(self, amount: Amount, estimand: Estimand) -> float | None:
        """The amount nearest to zero at which the interval gains or loses zero; None if there is none in reach."""
        from scipy.optimize import brentq  # slow to import

        start = self.at(estimand=estimand)
        side = math.copysign(1, start.estimate)

        def clearance(value: float, side: float) -> float:
            """How far the interval lies beyond zero on that side."""
            found = self.along(amount, value, estimand)
            return found.ci_low if side > 0 else -found.ci_high

        if amount == "shared_noise":
            # The interval widens as it moves, so it may leave zero and then take it in again.
            ends = np.linspace(0, LARGEST_SHARE, 19)[1:].tolist()
        else:
            # An effect is a straight line in these, so this goes well past either end of the interval.
            step = start.ci_high - start.ci_low + abs(start.estimate)
            moved = abs(self.along(amount, step, estimand).estimate - start.estimate)
            ends = [3 * step**2 / moved * direction for direction in (1, -1)] if moved else []
        # A clear effect can only lose its own sign. An unclear one may become clear on either side.
        sides = [side] if clearance(0, side) > 0 else [side, -side]
        crossings = []
        for each in sides:
            is_clear = clearance(0, each) > 0
            if changed := next((end for end in ends if (clearance(end, each) > 0) != is_clear), None):
                crossings.append(float(brentq(clearance, 0, changed, (each,), xtol=1e-9 * abs(changed))))
        return min(crossings, key=abs, default=None)


def threats(found: Effects, what_if: Sensitivity, placebos: Sequence[Placebo]) -> list[Threat]:
    """Those that bear on an estimate that is claimed, with the ATE's first."""
    itt = {"intention_to_treat": found.intention_to_treat.estimate}
    benchmarks: dict[tuple[Amount, Estimand], dict[str, float]] = {}
    if ate := found.verdict.estimate:
        if found.has_noncompliers:
            selection = {"found": (found.late.estimate - ate.estimate) / (1 - found.complier_share.estimate)}
            if worst := worst_of(placebos):
                selection["placebo"] = worst.missed_selection
            benchmarks["missed_selection", "ATE"] = selection
        benchmarks["direct_effect", "ATE"] = itt
        benchmarks["shared_noise", "ATE"] = {"correction": what_if.correction}
    if found.has_strong_instrument:
        benchmarks["direct_effect", "LATE"] = itt
    return [Threat(*key, what_if.breakdown(*key), sizes) for key, sizes in benchmarks.items()]


def _ends_of(claimed: ConfidenceSet) -> Estimate:
    return Estimate(math.nan, ci_low=claimed.intervals[0][0], ci_high=claimed.intervals[-1][1])


def _checked(missed_selection: float, direct_effect: float, shared_noise: float) -> tuple[float, float, float]:
    given = {"missed_selection": missed_selection, "direct_effect": direct_effect, "shared_noise": shared_noise}
    for name, value in given.items():
        if not (isinstance(value, Real) and math.isfinite(value)):
            raise InputError(f"{name} is {value!r}. Give one finite number.", code="bad_argument")
    if not -1 <= shared_noise < 1:
        raise InputError(f"shared_noise is {shared_noise!r}. Use a share from −1 to just below 1.", code="bad_argument")
    return float(missed_selection), float(direct_effect), float(shared_noise)
