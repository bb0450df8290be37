"""Every diagnostic of one analysis, from the headline estimator's held-out scores."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from proxiv_core.diagnostics import assumptions, balance, bridge_fit, groups, leverage, strength
from proxiv_core.diagnostics.check import Check
from proxiv_core.diagnostics.confidence_set import ConfidenceSet
from proxiv_core.diagnostics.linear_bridge import LinearBridge
from proxiv_core.diagnostics.proxy_pair import ProxyPair
from proxiv_core.diagnostics.regularisation import regularisation_checks
from proxiv_core.errors import InputError
from proxiv_core.estimators import augmented, wald
from proxiv_core.fitting.crossfit import Contrasts, CrossFit
from proxiv_core.fitting.inference import Estimate, mean_of, pool, ratio_of
from proxiv_core.study import Variable


class Diagnostics:
    """`checks` holds the verdicts; the other attributes hold the figures behind them."""

    proxy_f: float
    robust_set: ConfidenceSet
    instrument_f: float
    late_set: ConfidenceSet
    complier_share: Estimate
    noncomplier_effect: Estimate | None
    influential_rows: pd.DataFrame
    checks: tuple[Check, ...]

    def __init__(self, fits: Sequence[CrossFit], headline: Estimate, late: Estimate) -> None:
        self._study = study = fits[0].study
        workspace = fits[0].workspace
        bridges = np.array([augmented.bridge_values(fit) for fit in fits])
        self._scores = [augmented.score(fit.contrasts, *values) for fit, values in zip(fits, bridges, strict=True)]
        # An average of held-out values is still held out, and less noisy than one split's.
        self._effect, self._weight = bridges.mean(axis=0)
        self._contrasts = Contrasts(*np.mean([fit.contrasts for fit in fits], axis=0))
        self._propensity = np.mean([fit.split.own(fit.propensity(fit.training, "ZWX")) for fit in fits], axis=0)
        self._linear = LinearBridge(study, self._contrasts, workspace.backgrounds("Z") + workspace.backgrounds("W"))

        wald_contrasts = Contrasts(*np.mean([wald.contrasts(fit) for fit in fits], axis=0))
        self.complier_share = share = pool(study, [mean_of(study, wald_contrasts.uptake)])
        self.instrument_f = strength.first_stage_f(share)
        self.late_set = strength.anderson_rubin_set(study, wald_contrasts)
        self.noncomplier_effect = self._noncomplier_effect(wald_contrasts, headline, late)

        strengths, pair = self._linear.strengths(), self.proxy_pair()
        self.proxy_f, self.robust_set = min(strengths), pair.robust_set
        self.influential_rows = leverage.influential_rows(
            study, mean_of(study, np.mean(self._scores, axis=0)).influence
        )
        propensity_on_x = fits[0].propensity(fits[0].training, nested=False)
        between = None if study.strata is None else self._linear.share_between_strata(study.strata)
        self.checks = (
            strength.proxy_check(strengths),
            balance.proxy_balance_check(self._linear.balance_p_value(propensity_on_x)),
            strength.robust_set_check(pair),
            strength.sensitivity_check(pair),
            *([] if between is None else [strength.strata_check(pair, between, headline)]),
            strength.instrument_check(share, self.instrument_f, self.late_set),
            balance.propensity_check(study, self._propensity),
            leverage.overlap_check(study, self._propensity),
            leverage.compliance_weights_check(study, self._weight),
            leverage.influence_check(study, self.influential_rows, headline.std_error),
            *self._bridge_checks(fits[0], headline),
            *regularisation_checks(fits, headline),
        )

    def proxy_pair(self, treatment_proxy: str | None = None, outcome_proxy: str | None = None) -> ProxyPair:
        """The robust set and sensitivity curve for one proxy a side; by default the first of each."""
        return self._linear.pair(
            _find(self._study.treatment_proxies, treatment_proxy, "treatment-side proxies"),
            _find(self._study.outcome_proxies, outcome_proxy, "outcome-side proxies"),
        )

    def subgroups(self, covariate: str) -> pd.DataFrame:
        """The ATE within each level of a covariate, or each quarter of a numeric one."""
        return groups.subgroup_effects(
            self._study, self._scores, self._contrasts.uptake, _find(self._study.covariates, covariate, "covariates")
        )

    def complier_profile(self) -> pd.DataFrame:
        """Each proxy's and covariate's mean among compliers and among everyone."""
        return groups.complier_profile(self._study, self._contrasts.uptake)

    def assumptions(self) -> pd.DataFrame:
        """Each assumption, whether the data can test it, and where it stands."""
        return assumptions.checklist(self._study, self.checks)

    def by_row(self) -> pd.DataFrame:
        """Each row's propensity, held-out bridges and score, averaged over the splits."""
        columns = {
            "propensity": self._propensity,
            "outcome_bridge": self._effect,
            "compliance_bridge": self._weight,
            "score": np.mean(self._scores, axis=0),
        }
        return pd.DataFrame(columns, index=self._study.row_labels)

    def _noncomplier_effect(self, contrasts: Contrasts, headline: Estimate, late: Estimate) -> Estimate | None:
        """(ATE − p·LATE)/(1 − p); None unless the data show that there are noncompliers."""
        if self.complier_share.ci_high > 1 - 1e-6:
            return None
        share = self.complier_share.estimate
        splits = [ratio_of(self._study, score - contrasts.outcome, 1 - contrasts.uptake) for score in self._scores]
        return pool(self._study, splits, centre=(headline.estimate - share * late.estimate) / (1 - share))

    def _bridge_checks(self, fit: CrossFit, headline: Estimate) -> list[Check]:
        study, (psi_y, psi_a) = self._study, self._contrasts
        equations = {
            "outcome": ((psi_y - self._effect * psi_a) / study.outcome.std(), "ZX"),
            "compliance": (1 - self._weight * psi_a, "WX"),
        }
        checks = [
            bridge_fit.equation_check(side, bridge_fit.equation_p_value(study, residual, fit.workspace.inputs(critic)))
            for side, (residual, critic) in equations.items()
        ]
        primal, adjoint = study.mean(np.array([self._effect, self._weight * psi_y]))
        return [*checks, bridge_fit.agreement_check(float(primal), float(adjoint), headline)]


def _find(variables: Sequence[Variable], name: str | None, role: str) -> Variable:
    for variable in variables:
        if name in (None, variable.name):
            return variable
    known = ", ".join(variable.name for variable in variables) or "none"
    raise InputError(f"'{name}' is not among this analysis's {role}. They are: {known}.")
