"""Every estimate that the answer is chosen from, made from the held-out scores of `wald` and `piv`."""

from collections.abc import Sequence
from dataclasses import astuple, replace
from typing import NamedTuple

import numpy as np

from proxiv_core.errors import Severity
from proxiv_core.estimators import augmented, linear_mte, wald
from proxiv_core.estimators.methods import run_method
from proxiv_core.fitting.cells import Cells, cells
from proxiv_core.fitting.crossfit import Contrasts, CrossFit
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
from proxiv_core.inference.confidence_set import ConfidenceSet
from proxiv_core.inference.linear_bridge import LinearBridge
from proxiv_core.inference.robust_set import ProxyPair
from proxiv_core.study import Study
from proxiv_core.study.design import WEAK_F
from proxiv_core.study.vocabulary import Vocabulary


def first_stage_f(share: Estimate) -> float:
    return (max(share.estimate, 0) / max(share.std_error, 1e-12)) ** 2


class Effects:
    """The estimates that need no proxies, and the `verdict` on them.

    Arrays are by row, and averaged over the splits: an average of held-out values is still held out, and less noisy.
    """

    def __init__(self, fits: Sequence[CrossFit]) -> None:
        self.fits, self.study, self.words = fits, fits[0].study, Vocabulary.of(fits[0].study)
        study, first = self.study, fits[0]
        self.late, self.late_splits = run_method("wald", fits)
        self.contrasts = Contrasts(*_mean([np.array(fit.contrasts) for fit in fits]))
        self.wald_contrasts = Contrasts(*_mean([np.array(wald.contrasts(fit)) for fit in fits]))
        self.propensity_on_x = first.propensity(first.training, nested=False)
        self.propensity = self.propensity_on_x
        self.linear = LinearBridge.of(first.workspace, self.contrasts)

        psi_y, psi_a = self.wald_contrasts
        self.complier_share = with_interval(study, mean_of(study, psi_a))
        self.instrument_f = first_stage_f(self.complier_share)
        self.has_strong_instrument = self.instrument_f >= WEAK_F and bool(np.isfinite(self.late.std_error))
        self.has_noncompliers = self.complier_share.ci_high <= 1 - 1e-6
        everyone_complied = study.noncompliance == "none"
        self.bounds = bounds(first)
        if everyone_complied and not study.attrition:
            # The bounds close on the ATE, which is then the LATE, and one quantity gets one interval.
            estimate, _, ci_low, ci_high, _ = astuple(self.late)
            self.bounds = replace(self.bounds, low=estimate, high=estimate, ci_low=ci_low, ci_high=ci_high)
        self.late_set = self.anderson_rubin_set()
        itt_splits = [mean_of(study, wald.contrasts(fit).outcome) for fit in fits]
        self.intention_to_treat = aggregate_splits(study, itt_splits, first.aggregation)
        self.break_even = with_interval(study, ratio_of(study, -psi_y, 1 - psi_a)) if self.has_noncompliers else None
        self.cells = cells(first)
        self.control_mean = _control_mean(study, self.cells)
        self.by_covariates = with_interval(study, self.linear.estimate(with_proxies=False))
        self.linear_mte = linear_mte.estimate(first)
        self.verdict = decide_without_proxies(self.bounds, self.has_strong_instrument, everyone_complied)

    def forget_fits(self) -> None:
        """A result keeps its effects, and must not keep the cache of fitted models alive with them."""
        self.fits = ()

    @property
    def leading(self) -> tuple[str, Estimate, list[Linearised]]:
        """The estimate that the answer leads with: whom it is about, itself, and its splits."""
        return "compliers", self.late, self.late_splits

    def anderson_rubin_set(self, direct_effect: float = 0.0) -> ConfidenceSet:
        """Every LATE θ for which the mean of ψʸ − `direct_effect` − θψᴬ cannot be told from zero."""
        scores = np.array(self.wald_contrasts)
        means = self.study.mean(scores)
        covariance = self.study.covariance_of_mean(scores - means[:, None])
        return ConfidenceSet.of_ratio(means[0] - direct_effect, means[1], covariance, critical_value(self.study))


class ProximalEffects(Effects):
    """With those that do. `effect` and `weight` are each row's outcome and compliance bridges, μ and q."""

    def __init__(self, fits: Sequence[CrossFit]) -> None:
        super().__init__(fits)
        study = self.study
        self.piv, self.piv_splits = run_method("piv", fits)
        self.effect, self.weight = _mean([np.array(augmented.bridge_values(fit)) for fit in fits])
        self.scores = [split.estimate + split.influence for split in self.piv_splits]
        if study.propensity is None:
            self.propensity = _mean([fit.split.own(fit.propensity(fit.training, "ZWX")) for fit in fits])

        self.gap_splits = [ate.minus(late) for ate, late in zip(self.piv_splits, self.late_splits, strict=True)]
        self.gap = aggregate_splits(
            fits[0].study, self.gap_splits, fits[0].aggregation, centre=self.piv.estimate - self.late.estimate
        )
        self.proxy_f, self.orders = self.linear.strength, _orders(self.linear)
        self.pair = self.orders[0]
        if self.verdict.reason == "no_proxies":
            self.verdict = decide(self.bounds, self.piv, self.proxy_f, self.orders)

    @property
    def is_supported(self) -> bool:
        return self.verdict.kind == "estimate"

    @property
    def is_refuted(self) -> bool:
        return self.verdict.reason == "conflict"

    @property
    def leading(self) -> tuple[str, Estimate, list[Linearised]]:
        return ("everyone", self.piv, self.piv_splits) if self.is_supported else super().leading

    @property
    def severity(self) -> Severity | None:
        """That of a fault in `piv` alone, which matters only if `piv` is the answer."""
        return "serious" if self.is_supported else None

    def noncomplier_effect(self) -> Estimate | None:
        """(ATE − p·LATE)/(1 − p); None unless the data show that there are noncompliers."""
        if not self.has_noncompliers:
            return None
        share, (psi_y, psi_a) = self.complier_share.estimate, self.wald_contrasts
        splits = [ratio_of(self.study, score - psi_y, 1 - psi_a) for score in self.scores]
        return aggregate_splits(
            self.fits[0].study,
            splits,
            self.fits[0].aggregation,
            centre=(self.piv.estimate - share * self.late.estimate) / (1 - share),
        )


def estimate_effects(fits: Sequence[CrossFit]) -> Effects:
    return (ProximalEffects if fits[0].study.has_proxies else Effects)(fits)


class BeforeBridges(NamedTuple):
    """What no setting of the bridges can change, so that tuning computes it only once.

    `late` is None if the instrument is too weak for an estimate, and `late_set` is its 95% set either way.
    `orders` is empty where the verdict cannot depend on the bridges.
    """

    late: Estimate | None
    late_set: ConfidenceSet
    late_splits: list[float]
    verdict: Verdict
    bounds: Bounds
    proxy_f: float = 0.0
    orders: Sequence[ProxyPair] = ()

    @property
    def needs_bridges(self) -> bool:
        return bool(self.orders)

    def verdict_given(self, piv: Estimate) -> Verdict:
        """That of `estimate_effects`."""
        return decide(self.bounds, piv, self.proxy_f, self.orders)


def before_bridges(fits: Sequence[CrossFit]) -> BeforeBridges:
    def compute() -> BeforeBridges:
        found = Effects(fits)
        splits = [split.estimate for split in found.late_splits]
        before = BeforeBridges(None, found.late_set, splits, found.verdict, found.bounds)
        if found.has_strong_instrument:
            interval = ConfidenceSet(((found.late.ci_low, found.late.ci_high),))
            before = before._replace(late=found.late, late_set=interval)
        if found.study.has_proxies and found.verdict.reason == "no_proxies":
            before = before._replace(proxy_f=found.linear.strength, orders=_orders(found.linear))
        return before

    key = ("before bridges", len(fits), fits[-1].draw, fits[0].settings.wald_adjusts_for_proxies)
    return fits[0].cached(key, compute)


def _control_mean(study: Study, cells: Cells) -> Estimate:
    """Only the controls inform it, so it has their degrees of freedom."""
    found = mean_of(study, cells.centre + cells.totals[0].sum(axis=0))
    std_error = float(np.sqrt(study.covariance_of_mean(found.influence)))
    return t_interval(found.estimate, std_error, study.design.degrees_of_freedom_among(study.instrument == 0))


def _orders(linear: LinearBridge) -> list[ProxyPair]:
    exchanges = (False, True) if must_hold_in_either_order(linear.study.roles) else (False,)
    return [linear.pair(exchanged=each) for each in exchanges]


def _mean(arrays: list[np.ndarray]) -> np.ndarray:
    return sum(arrays[1:], arrays[0]) / len(arrays)
