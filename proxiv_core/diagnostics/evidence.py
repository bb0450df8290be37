"""The figures that the checks judge, from the held-out scores of `wald` and `piv`."""

from collections.abc import Sequence

import numpy as np

from proxiv_core.diagnostics.bounds import bounds
from proxiv_core.diagnostics.confidence_set import ConfidenceSet
from proxiv_core.diagnostics.linear_bridge import LinearBridge
from proxiv_core.errors import Severity
from proxiv_core.estimators import augmented, wald
from proxiv_core.estimators.methods import run_method
from proxiv_core.fitting.crossfit import Contrasts, CrossFit
from proxiv_core.fitting.inference import Estimate, Linearised, critical_value, mean_of, pool, ratio_of
from proxiv_core.fitting.splits import join
from proxiv_core.study.design import WEAK_F
from proxiv_core.study.words import Words

PROXY_F_NEEDED = 10
PROXY_F_AMPLE = 25  # below it, `piv`'s own interval covers only about 90%
# Below it, a sample often lacks the rare compliers who weigh most, and so both misses and looks precise.
EVEN_WEIGHTS = 0.6


def first_stage_f(share: Estimate) -> float:
    return (max(share.estimate, 0) / max(share.std_error, 1e-12)) ** 2


class Evidence:
    """What needs no proxies. An average of held-out values is still held out, and less noisy than one split's."""

    def __init__(self, fits: Sequence[CrossFit]) -> None:
        self.fits, self.study, self.words = fits, fits[0].study, Words.of(fits[0].study)
        study, first = self.study, fits[0]
        self.late, self.late_splits = run_method("wald", fits)
        self.contrasts = Contrasts(*_mean([np.array(fit.contrasts) for fit in fits]))
        self.wald_contrasts = Contrasts(*_mean([np.array(wald.contrasts(fit)) for fit in fits]))
        self.propensity_on_x = first.propensity(first.training, nested=False)
        self.propensity = self.propensity_on_x
        self.linear = LinearBridge.of(first.workspace, self.contrasts)

        psi_y, psi_a = self.wald_contrasts
        self.complier_share = pool(study, [mean_of(study, psi_a)])
        self.instrument_f = first_stage_f(self.complier_share)
        self.has_strong_instrument = self.instrument_f >= WEAK_F and bool(np.isfinite(self.late.std_error))
        self.has_noncompliers = self.complier_share.ci_high <= 1 - 1e-6
        self.bounds = bounds(first)
        self.late_set = self._anderson_rubin_set()
        self.intention_to_treat = pool(study, [mean_of(study, psi_y)])
        self.break_even = pool(study, [ratio_of(study, -psi_y, 1 - psi_a)]) if self.has_noncompliers else None

    @property
    def leading(self) -> tuple[str, Estimate, list[Linearised]]:
        """The estimate that the answer leads with: whom it is about, itself, and its splits."""
        return "compliers", self.late, self.late_splits

    def _anderson_rubin_set(self) -> ConfidenceSet:
        """Every LATE θ for which the mean of ψʸ − θψᴬ cannot be told from zero."""
        scores = np.array(self.wald_contrasts)
        means = self.study.mean(scores)
        covariance = self.study.covariance_of_mean(scores - means[:, None])
        return ConfidenceSet.of_ratio(means[0], means[1], covariance, critical_value(self.study))


class ProximalEvidence(Evidence):
    """`effect` and `weight` are each row's outcome and compliance bridges."""

    def __init__(self, fits: Sequence[CrossFit]) -> None:
        super().__init__(fits)
        study = self.study
        self.headline, self.headline_splits = run_method("piv", fits)
        self.effect, self.weight = _mean([np.array(augmented.bridge_values(fit)) for fit in fits])
        self.weight_efficiency = float(study.mean(self.weight) ** 2 / study.mean(self.weight**2))
        self.scores = [split.estimate + split.influence for split in self.headline_splits]
        if study.propensity is None:
            self.propensity = _mean([fit.split.own(fit.propensity(fit.training, "ZWX")) for fit in fits])

        self.gap_splits = [ate.minus(late) for ate, late in zip(self.headline_splits, self.late_splits, strict=True)]
        self.gap = join(fits[0], self.gap_splits, centre=self.headline.estimate - self.late.estimate)
        self.proxy_f, self.pair = self.linear.strength, self.linear.pair()
        is_strong = self.has_strong_instrument and self.proxy_f >= PROXY_F_NEEDED
        misses_bounds = self.headline.ci_high < self.bounds.ci_low or self.headline.ci_low > self.bounds.ci_high
        self.is_refuted = is_strong and misses_bounds
        self.is_supported = is_strong and not misses_bounds and bool(np.isfinite(self.headline.std_error))

    @property
    def leading(self) -> tuple[str, Estimate, list[Linearised]]:
        return ("everyone", self.headline, self.headline_splits) if self.is_supported else super().leading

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
        return join(self.fits[0], splits, centre=(self.headline.estimate - share * self.late.estimate) / (1 - share))


def gather(fits: Sequence[CrossFit]) -> Evidence:
    return (ProximalEvidence if fits[0].study.has_proxies else Evidence)(fits)


def proxies_supported(fits: Sequence[CrossFit]) -> bool:
    """Whether `piv` would be the answer. It fits no bridge, so a change of λ costs nothing."""

    def compute() -> bool:
        found = Evidence(fits)
        return found.has_strong_instrument and found.linear.strength >= PROXY_F_NEEDED

    key = ("supported", len(fits), fits[-1].draw, fits[0].settings.wald_adjusts_for_proxies)
    return fits[0].study.has_proxies and fits[0].recall(key, compute)


def _mean(arrays: list[np.ndarray]) -> np.ndarray:
    return sum(arrays[1:], arrays[0]) / len(arrays)
