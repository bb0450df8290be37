"""Gather an analysis's estimates of the treatment effect, and reach the verdict on what may be claimed from them.

`estimate_effects` returns `Effects` or, if the study has proxies, `ProximalEffects`. The diagnostics, the stress tests
and the reports all read from that object, and fit nothing more. The terms are those of docs/method.md:

- A *split* (`CrossFit`) is one random division of the rows into folds, with its cross-fitted models.
- The *contrasts* ψʸ and ψᴬ are each row's AIPW scores for the effect of assignment on the outcome and on the treatment.
  Their means are the intention to treat (ITT) and the complier share p, and the estimator `wald` is their ratio.
- The *proxies* measure a latent trait that drives compliance. They are in two *sides*, Z and W.
- The *bridges* are fitted to the proxies. The outcome bridge μ stands in for a person's effect, and the compliance
  bridge q is the number of people whom a complier represents. The estimator `piv` is the mean of μ + q(ψʸ − μψᴬ).
- The *linear bridge* is a linear version of both (`linear_bridge.py`). It gives the proxies' F statistic, and a *robust
  set*, which is a 95% set for the average effect that holds however weak the proxies are.
- The *answer* is what the verdict reports for the average effect: `piv`, the robust set, or bounds (`answer.py`).
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from proxiv_core.errors import Severity
from proxiv_core.estimators import augmented, linear_mte, wald
from proxiv_core.estimators.methods import run_method
from proxiv_core.fitting.cells import cells
from proxiv_core.fitting.crossfit import CrossFit
from proxiv_core.fitting.scores import (
    Estimate,
    Linearised,
    aggregate_splits,
    critical_value,
    mean_of,
    ratio_of,
    t_interval,
    with_interval,
)
from proxiv_core.inference.answer import Verdict, decide, decide_without_proxies, must_hold_in_either_order
from proxiv_core.inference.bounds import Bounds, bounds
from proxiv_core.inference.confidence_set import ConfidenceSet, single_interval
from proxiv_core.inference.linear_bridge import LinearBridge
from proxiv_core.inference.repeats import mean_contrasts
from proxiv_core.inference.robust_set import ProxyPair
from proxiv_core.numerics import ROUNDING
from proxiv_core.study.design import WEAK_F
from proxiv_core.study.vocabulary import Vocabulary

# The data show noncompliers only if the complier share's interval ends this far below 1. Where everyone complied, the
# fitted regressions leave that end a hair from 1. The size is a judgement, far below any share that a study could show.
_SMALLEST_NONCOMPLIER_SHARE = 1e-6


def first_stage_f(complier_share: Estimate) -> float:
    """Return the first stage's F statistic: the square of the complier share's t, or zero if the share is negative."""
    return (max(complier_share.estimate, 0) / max(complier_share.std_error, ROUNDING)) ** 2


class Effects:
    """The estimates that need no proxies, and the `verdict` on the average treatment effect (ATE) that they allow.

    Attributes
    ----------
    late, late_splits, late_set
        The local average treatment effect (LATE) by `wald`, each split's own estimate, and the Anderson-Rubin set.
    intention_to_treat, complier_share, control_mean
        The LATE's numerator and denominator, and the mean outcome if no one were assigned.
    instrument_f, has_strong_instrument, has_noncompliers
        The first stage's F, whether that supports an estimate, and whether the data show that anyone did not comply.
    bounds
        The worst-case bounds on the ATE.
    break_even
        The noncompliers' effect at which the ATE would be zero, −ITT/(1 − p). It is None without noncompliers.
    by_covariates, linear_mte
        The ATE if the covariates alone explained selection, and if the marginal treatment effect were linear.
    contrasts, wald_contrasts
        Each row's ψʸ and ψᴬ, averaged over the splits, as `piv` and as `wald` use them. They differ only if the
        settings keep the proxies out of `wald`.
    propensity, propensity_on_x
        Each row's assignment probability. Where it is estimated, `propensity_on_x` uses only the covariates, and
        `propensity` uses any proxies too.
    cells
        Row scores for each arm's treated and untreated, adjusted for the covariates alone.
    linear
        The linear bridge for `contrasts`.
    """

    def __init__(self, fits: Sequence[CrossFit]) -> None:
        first = fits[0]
        study = first.study
        self.fits = fits
        self.study = study
        self.words = Vocabulary.of(study)

        self.late, self.late_splits = run_method("wald", fits)
        self.contrasts = mean_contrasts([fit.contrasts for fit in fits])
        self.wald_contrasts = mean_contrasts([wald.contrasts(fit) for fit in fits])
        self.propensity_on_x = first.propensity(first.training, nested=False)
        self.propensity = self.propensity_on_x
        self.cells = cells(first)
        self.linear = LinearBridge.of(first.workspace, self.contrasts)

        self.complier_share = with_interval(study, mean_of(study, self.wald_contrasts.uptake))
        self.instrument_f = first_stage_f(self.complier_share)
        self.has_strong_instrument = self.instrument_f >= WEAK_F and bool(np.isfinite(self.late.std_error))
        self.has_noncompliers = self.complier_share.ci_high <= 1 - _SMALLEST_NONCOMPLIER_SHARE

        itt_splits = [mean_of(study, wald.contrasts(fit).outcome) for fit in fits]
        self.intention_to_treat = aggregate_splits(study, itt_splits, first.aggregation)
        self.late_set = self.anderson_rubin_set()
        self.control_mean = self._control_mean()
        self.break_even = self._break_even()
        self.by_covariates = with_interval(study, self.linear.estimate(with_proxies=False))
        self.linear_mte = linear_mte.estimate(first)

        everyone_complied = study.noncompliance == "none"
        self.bounds = bounds(first)
        if everyone_complied and not study.attrition:
            # The bounds close on the ATE, which is then the LATE, and one quantity should have one interval.
            late = self.late
            self.bounds = replace(
                self.bounds, low=late.estimate, high=late.estimate, ci_low=late.ci_low, ci_high=late.ci_high
            )
        self.verdict = decide_without_proxies(self.bounds, self.has_strong_instrument, everyone_complied)

    def forget_fits(self) -> None:
        """Let go of the fitted models. A result keeps its effects, and must not keep their cache alive too."""
        self.fits = ()

    @property
    def leading(self) -> tuple[str, Estimate, list[Linearised]]:
        """The estimate that a report leads with: whom it is about, the estimate itself, and each split's own."""
        return "compliers", self.late, self.late_splits

    @property
    def control_scores(self) -> np.ndarray:
        """Each row's score for the mean outcome if no one were assigned."""
        # In the control arm, these are scores for the mean of Y − centre times an indicator of each treatment.
        untreated, treated = self.cells.totals[0]
        return self.cells.centre + (untreated + treated)

    def anderson_rubin_set(self, direct_effect: float = 0.0) -> ConfidenceSet:
        """Return the 95% set for the LATE that holds however weak the instrument is (Anderson and Rubin, 1949).

        It is every θ for which the mean of ψʸ − γ − θψᴬ cannot be told from zero, where γ is a supposed `direct_effect`
        of the instrument on the outcome.
        """
        scores = np.array(self.wald_contrasts)
        means = self.study.mean(scores)
        covariance = self.study.covariance_of_mean(scores - means[:, None])
        intention_to_treat, complier_share = means
        return ConfidenceSet.of_ratio(
            intention_to_treat - direct_effect, complier_share, covariance, critical_value(self.study)
        )

    def _control_mean(self) -> Estimate:
        study = self.study
        mean = mean_of(study, self.control_scores)
        std_error = float(np.sqrt(study.covariance_of_mean(mean.influence)))
        # Only the controls inform it, so it has their degrees of freedom.
        return t_interval(mean.estimate, std_error, study.design.degrees_of_freedom_among(study.instrument == 0))

    def _break_even(self) -> Estimate | None:
        if not self.has_noncompliers:
            return None
        contrasts = self.wald_contrasts
        return with_interval(self.study, ratio_of(self.study, -contrasts.outcome, 1 - contrasts.uptake))


class ProximalEffects(Effects):
    """The estimates of `Effects` together with those that need proxies, and the `verdict` that all of them allow.

    Attributes
    ----------
    piv, piv_splits, scores
        The ATE by `piv`, with its own interval; each split's estimate; and each split's row scores.
    outcome_bridge, compliance_bridge
        Each row's held-out μ and q, averaged over the splits.
    gap, gap_splits
        The ATE less the LATE, and the same for each split.
    proxy_f
        The proxies' F statistic.
    pair, orders
        `pair` has the robust set for the proxies as given. `orders` lists it and, if no one vouches for which proxy is
        on which side, the one with the sides exchanged.
    """

    def __init__(self, fits: Sequence[CrossFit]) -> None:
        super().__init__(fits)
        self.piv, self.piv_splits = run_method("piv", fits)
        self.scores = [split.estimate + split.influence for split in self.piv_splits]
        bridges = [augmented.bridge_values(fit) for fit in fits]
        self.outcome_bridge = _mean([outcome_bridge for outcome_bridge, _ in bridges])
        self.compliance_bridge = _mean([compliance_bridge for _, compliance_bridge in bridges])
        if self.study.propensity is None:
            self.propensity = _mean([fit.split.own(fit.propensity(fit.training, "ZWX")) for fit in fits])

        self.gap_splits = [ate.minus(late) for ate, late in zip(self.piv_splits, self.late_splits, strict=True)]
        gap = self.piv.estimate - self.late.estimate
        self.gap = aggregate_splits(self.study, self.gap_splits, fits[0].aggregation, centre=gap)

        self.proxy_f = self.linear.strength
        self.orders = _orders(self.linear)
        self.pair = self.orders[0]
        # Any other reason, such as a weak instrument, stands whatever the proxies say.
        if self.verdict.reason == "no_proxies":
            self.verdict = decide(self.bounds, self.piv, self.proxy_f, self.orders)

    @property
    def is_supported(self) -> bool:
        """Whether `piv` stands as the answer."""
        return self.verdict.kind == "estimate"

    @property
    def is_refuted(self) -> bool:
        """Whether what the proxies say conflicts with the bounds."""
        return self.verdict.reason == "conflict"

    @property
    def leading(self) -> tuple[str, Estimate, list[Linearised]]:
        if self.is_supported:
            return "everyone", self.piv, self.piv_splits
        return super().leading

    @property
    def severity(self) -> Severity | None:
        """The severity of a fault that harms `piv` alone, which matters only if `piv` is the answer."""
        return "serious" if self.is_supported else None

    def noncomplier_effect(self) -> Estimate | None:
        """Estimate the noncompliers' average effect, (ATE − p·LATE)/(1 − p); or None unless the data show any."""
        if not self.has_noncompliers:
            return None
        share = self.complier_share.estimate
        estimate = (self.piv.estimate - share * self.late.estimate) / (1 - share)
        contrasts = self.wald_contrasts
        # p·LATE is the ITT, so each split's estimate is a ratio of two means, which gives its influence function.
        splits = [ratio_of(self.study, scores - contrasts.outcome, 1 - contrasts.uptake) for scores in self.scores]
        return aggregate_splits(self.study, splits, self.fits[0].aggregation, centre=estimate)


def estimate_effects(fits: Sequence[CrossFit]) -> Effects:
    if fits[0].study.has_proxies:
        return ProximalEffects(fits)
    return Effects(fits)


class BeforeBridges(NamedTuple):
    """The figures that no setting of `piv`'s bridges can change, so that trying settings computes them only once.

    `late` is None if the instrument is too weak for an estimate, and `late_set` is its 95% set either way. `verdict` is
    the one without proxies. `orders` is as in `ProximalEffects`, but is empty where the proxies cannot change the
    verdict.
    """

    late: Estimate | None
    late_set: ConfidenceSet
    late_splits: list[float]
    verdict: Verdict
    bounds: Bounds
    proxy_f: float
    orders: Sequence[ProxyPair]

    @classmethod
    def of(cls, effects: Effects) -> "BeforeBridges":
        late = effects.late if effects.has_strong_instrument else None
        proxies_matter = effects.study.has_proxies and effects.verdict.reason == "no_proxies"
        return cls(
            late=late,
            late_set=single_interval(late.ci_low, late.ci_high) if late else effects.late_set,
            late_splits=[split.estimate for split in effects.late_splits],
            verdict=effects.verdict,
            bounds=effects.bounds,
            proxy_f=effects.linear.strength if proxies_matter else 0.0,
            orders=_orders(effects.linear) if proxies_matter else (),
        )

    @property
    def needs_bridges(self) -> bool:
        return bool(self.orders)

    def verdict_given(self, piv: Estimate) -> Verdict:
        """Return the verdict that `estimate_effects` would reach with this estimate."""
        return decide(self.bounds, piv, self.proxy_f, self.orders)


def before_bridges(fits: Sequence[CrossFit]) -> BeforeBridges:
    """Compute `BeforeBridges` for these splits, or fetch it from their workspace."""
    key = ("before bridges", len(fits), fits[-1].draw, fits[0].settings.wald_adjusts_for_proxies)
    return fits[0].cached(key, lambda: BeforeBridges.of(Effects(fits)))


def _orders(linear: LinearBridge) -> list[ProxyPair]:
    """Return the robust set's figures for each order of the proxies' sides in which the answer must hold."""
    orders = [linear.pair()]
    if must_hold_in_either_order(linear.study.roles):
        orders.append(linear.pair(exchanged=True))
    return orders


def _mean(arrays: list[np.ndarray]) -> np.ndarray:
    """Average over the splits. It adds them in turn, where `np.mean` would first copy them all into one array."""
    return sum(arrays[1:], arrays[0]) / len(arrays)
