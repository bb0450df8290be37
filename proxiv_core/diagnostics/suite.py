"""Every diagnostic of one analysis."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

# Importing a module registers its checks.
from proxiv_core.diagnostics import (  # noqa: F401
    assumptions,
    balance,
    bridge_fit,
    groups,
    leverage,
    regularisation,
    sides,
    steadiness,
    strength,
)
from proxiv_core.diagnostics.bounds import Bounds
from proxiv_core.diagnostics.check import Check, run_checks
from proxiv_core.diagnostics.confidence_set import ConfidenceSet
from proxiv_core.diagnostics.evidence import EVEN_WEIGHTS, Evidence, ProximalEvidence
from proxiv_core.diagnostics.proxy_pair import ProxyPair
from proxiv_core.errors import InputError
from proxiv_core.estimators import linear_mte
from proxiv_core.fitting.cells import cells
from proxiv_core.fitting.inference import Estimate, mean_of, pool
from proxiv_core.study import Variable


@dataclass(frozen=True)
class Figures:
    """The estimates that the answer is chosen from, whichever methods are reported."""

    late: Estimate
    intention_to_treat: Estimate
    control_mean: Estimate
    break_even: Estimate | None
    bounds: Bounds
    by_covariates: Estimate
    linear_mte: Estimate
    proximal: Estimate | None
    gap: Estimate | None
    has_strong_instrument: bool
    has_uneven_weights: bool
    is_refuted: bool
    is_supported: bool

    @classmethod
    def of(cls, found: Evidence) -> Self:
        study, fit = found.study, found.fits[0]
        proximal = found if isinstance(found, ProximalEvidence) else None
        _, totals, centre = cells(fit)
        return cls(
            late=found.late,
            intention_to_treat=found.intention_to_treat,
            control_mean=pool(study, [mean_of(study, centre + totals[0].sum(axis=0))]),
            break_even=found.break_even,
            bounds=found.bounds,
            by_covariates=pool(study, [found.linear.by_covariates()]),
            linear_mte=linear_mte.estimate(fit),
            proximal=proximal.headline if proximal else None,
            gap=proximal.gap if proximal else None,
            has_strong_instrument=found.has_strong_instrument,
            has_uneven_weights=proximal is not None and proximal.weight_efficiency < EVEN_WEIGHTS,
            is_refuted=proximal is not None and proximal.is_refuted,
            is_supported=proximal is not None and proximal.is_supported,
        )


class Diagnostics:
    """`checks` holds the verdicts; the other attributes hold the figures behind them.

    Those that rest on proxies are None without them.
    """

    proxy_f: float | None = None
    robust_set: ConfidenceSet | None = None
    noncomplier_effect: Estimate | None = None
    checks: tuple[Check, ...]

    def __init__(self, found: Evidence) -> None:
        # Only arrays are kept, so that a result holds no cache of fits alive.
        self._study, self._linear, self._uptake = found.study, found.linear, found.contrasts.uptake
        self._by_row = {"propensity": found.propensity}
        self._scores: list[np.ndarray] = []
        self.figures = Figures.of(found)
        self.complier_share, self.instrument_f, self.late_set = found.complier_share, found.instrument_f, found.late_set
        self.influential_rows = leverage.most_influential(found)
        self._types = groups.type_scores(found.study, cells(found.fits[0]), self._uptake)
        if isinstance(found, ProximalEvidence):
            self.proxy_f, self.robust_set, self._pair = found.proxy_f, found.pair.robust_set, found.pair
            self.noncomplier_effect = found.noncomplier_effect()
            mean_score = np.mean(found.scores, axis=0)
            self._scores = found.scores if found.fits[0].settings.repeats else [mean_score]
            self._by_row |= {"outcome_bridge": found.effect, "compliance_bridge": found.weight, "score": mean_score}
        self.checks = run_checks(found)

    @property
    def type_shares(self) -> dict[str, float]:
        """The share of compliers, never-takers and always-takers. They add up to 1."""
        compliers = float(np.clip(self.complier_share.estimate, 0, 1))
        others = np.array([max(float(self._study.mean(self._types[kind])), 0) for kind in groups.TYPES[1:]])
        others *= (1 - compliers) / (others.sum() or 1)
        return dict(zip(groups.TYPES, [compliers if others.any() else 1.0, *others.tolist()], strict=True))

    def proxy_pair(self, treatment_proxy: str | None = None, outcome_proxy: str | None = None) -> ProxyPair:
        """The robust set and sensitivity curve from all the proxies; or, on a side where one is named, from that."""
        self._require_proxies("The robust set and the sensitivity curve")
        if treatment_proxy is None and outcome_proxy is None:
            return self._pair
        return self._linear.pair(
            (
                _find(self._study.treatment_proxies, treatment_proxy, "treatment-side proxies"),
                _find(self._study.outcome_proxies, outcome_proxy, "outcome-side proxies"),
            )
        )

    def subgroups(self, covariate: str) -> pd.DataFrame:
        """The ATE within each level of a covariate, or each quarter of a numeric one."""
        self._require_proxies("Effects within subgroups")
        variable, *_ = _find(self._study.covariates, covariate, "covariates")
        return groups.subgroup_effects(self._study, self._scores, self._uptake, variable, self.figures.is_supported)

    def complier_profile(self) -> pd.DataFrame:
        """Each proxy's and covariate's mean among everyone, compliers, never-takers and always-takers."""
        return groups.complier_profile(self._study, self._types)

    def assumptions(self) -> pd.DataFrame:
        """Each assumption, whether the data can test it, and where it stands."""
        return assumptions.checklist(self._study, self.checks)

    def by_row(self) -> pd.DataFrame:
        """Each row's propensity and, with proxies, its held-out bridges and score, averaged over the splits."""
        return pd.DataFrame(self._by_row, index=self._study.row_labels)

    def _require_proxies(self, what: str) -> None:
        if not self._study.has_proxies:
            raise InputError(
                f"{what} rest on proxies, and none are given. Give one on each side.", code="needs_proxies"
            )


def _find(variables: Sequence[Variable], name: str | None, role: str) -> Sequence[Variable]:
    if found := [variable for variable in variables if name in (None, variable.name)]:
        return found
    known = ", ".join(variable.name for variable in variables) or "none"
    raise InputError(f"'{name}' is not among this analysis's {role}. They are: {known}.", code="unknown_column")
