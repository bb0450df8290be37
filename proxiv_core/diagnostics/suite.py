"""`Diagnostics`: the checks of one analysis, and the tables that a user can ask for beside them.

The analysis carries the compliers' effect over to everyone, by using *proxies*: earlier measures of a latent trait, in
two sets called the treatment side and the outcome side. It fits two *bridges*. The outcome bridge predicts a person's
effect, and the compliance bridge says how many people a complier stands for. `piv` is the estimator that joins them,
and *the answer* is what may be claimed: its estimate if the proxies are strong and agree with the worst-case bounds,
and otherwise only a range (docs/method.md).

This class computes little itself. It presents what `inference/` derives from the fitted analysis, its `Effects`.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pandas as pd

# Importing a module registers its checks.
from proxiv_core.diagnostics import assumptions, bridges, design, exclusion, strata, strength, stress  # noqa: F401
from proxiv_core.diagnostics.check import Check, run_checks
from proxiv_core.errors import InputError
from proxiv_core.fitting.scores import Estimate
from proxiv_core.inference import complier_types, placebos, sensitivity, subgroups
from proxiv_core.inference.confidence_set import ConfidenceSet
from proxiv_core.inference.effects import Effects, ProximalEffects
from proxiv_core.inference.placebos import Placebo
from proxiv_core.inference.robust_set import ProxyPair
from proxiv_core.learning.runtime import one_blas_thread
from proxiv_core.study import Variable


class Diagnostics:
    """The checks of one analysis, and the figures behind them. No check can prove the answer right.

    Attributes
    ----------
    checks : tuple of Check
        What each check found.
    instrument_f, proxy_f : float
        The F statistics of the first stage and of the proxies. The second is None without proxies.
    complier_share : Estimate
        The first stage: the share of people whom the instrument moves into treatment.
    type_shares : dict
        The shares of "compliers", "never_takers" and "always_takers". They add up to 1.
    late_set : ConfidenceSet
        The Anderson-Rubin set for the local average treatment effect (LATE), valid however weak the instrument is.
    robust_set : ConfidenceSet or None
        The weak-proxy-robust confidence set for the average treatment effect (ATE). It takes the effect to be linear
        in the proxies, and is then valid however weak they are.
    noncomplier_effect : Estimate or None
        The average effect among noncompliers. Quote it only where the answer is an estimate.
    influential_rows : DataFrame
        The ten rows or clusters that add most to the variance, with their `share_of_variance`. Their
        `pull_on_estimate` is how far each raises the estimate, in the outcome's units. That is the ATE if the answer is
        an estimate, and otherwise the LATE.

    Examples
    --------
    >>> import proxiv_core as px
    >>> world = px.World()
    >>> found = px.analyze(world.sample(4000, 1), world.roles(), px.Settings(repeats=1), ["piv"]).diagnostics
    >>> found.proxy_f > 10, found.late_set.is_bounded
    (True, True)
    """

    proxy_f: float | None = None
    robust_set: ConfidenceSet | None = None
    noncomplier_effect: Estimate | None = None
    checks: tuple[Check, ...]

    def __init__(self, effects: Effects) -> None:
        self._effects = effects
        self._study = effects.study
        self.complier_share = effects.complier_share
        self.instrument_f = effects.instrument_f
        self.late_set = effects.late_set
        self.influential_rows = design.most_influential(effects)
        if isinstance(effects, ProximalEffects):
            self.proxy_f = effects.proxy_f
            self.robust_set = effects.pair.robust_set
            self.noncomplier_effect = effects.noncomplier_effect()

        # A placebo is a column whose known mean the method should recover. Those outside the model are tried now, since
        # the checks need them. Each covariate must first be left out of the model, so those wait until they are asked
        # for.
        self._outside_placebos = placebos.outside_the_model(effects)
        # The next three attributes, and `all_placebos`, serve ProxIV's own pages and files, and are not public.
        self.has_placebos = placebos.can_be_tried(effects) and bool(self._outside_placebos or self._study.covariates)
        # `what_if` recomputes an effect under a violated assumption. `threats` holds, for each assumption, how large a
        # violation would change the conclusion.
        self.what_if = sensitivity.Sensitivity(effects)
        self.threats = sensitivity.threats(effects, self.what_if, self._outside_placebos)

        placebo_check = stress.placebo_check(effects, self._outside_placebos)
        shared_noise_check = stress.shared_noise_check(effects, self.threats)
        self.checks = run_checks(effects, placebo_check, shared_noise_check)

    def __repr__(self) -> str:
        strengths = f"instrument_f={self.instrument_f:.1f}"
        if self.proxy_f is not None:
            strengths += f", proxy_f={self.proxy_f:.1f}"
        failed = [check.code for check in self.checks if not check.passed]
        return f"Diagnostics({strengths}, {len(self.checks)} checks, failed={failed})"

    @property
    def type_shares(self) -> dict[str, float]:
        compliers, *noncomplier_types = complier_types.TYPES
        complier_share = float(np.clip(self.complier_share.estimate, 0, 1))
        # The other two shares are estimated apart from the first stage, so they are scaled to what it leaves.
        others = np.array([max(float(self._study.mean(self._type_scores[kind])), 0) for kind in noncomplier_types])
        others *= (1 - complier_share) / (others.sum() or 1)
        if not others.any():
            complier_share = 1.0
        return {compliers: complier_share, **dict(zip(noncomplier_types, others.tolist(), strict=True))}

    def placebos(self) -> pd.DataFrame:
        """Try whether the correction from compliers to everyone recovers means that are known.

        It is tried on each of `Roles.placebos`, a baseline (the outcome before assignment) that has no other role, the
        untreated (or treated) outcome where noncompliance is one-sided, and each covariate left out in its turn. A
        placebo is a benchmark, not a test of the assumptions: the effect need not vary as the column does, so passing
        proves nothing.

        Returns
        -------
        DataFrame
            A row for each placebo that was tried. It is empty if the instrument is weak, or nearly everyone complies.

            - `source` is "placebo", "baseline", "outcome" or "covariate". For a category, `level` is the one that is
              recovered worst.
            - `before`, `by_covariates` and `after` are the compliers' mean less everyone's, in standard deviations:
              uncorrected, corrected by the covariates, and corrected by the proxies too. Each has a `_std_error`, a
              `_ci_low` and a `_ci_high`.
            - `p_value` tests that `after` is zero. `missed` says that it clearly is not, allowing for the number of
              columns from that source.
            - `missed_selection` is how much more compliers would gain than noncompliers, beyond what the proxies find,
              if effects followed the column and varied as much as the outcome does. It is in the outcome's units.

            `after`, and all that rests on it, is NaN unless the answer is an estimate.

        Examples
        --------
        In this simulated study, the proxies miss most of the trait, which the column "earlier" reflects in full.

        >>> import proxiv_core as px
        >>> world = px.World(missed_trait=0.7, trait_compliance=1.5)
        >>> table, roles = world.sample(8000, 1, placebo=True), world.roles(placebo=True)
        >>> found = px.analyze(table, roles, px.Settings(repeats=1), ["piv"]).diagnostics.placebos()
        >>> found["source"].to_dict(), bool(found.loc["earlier", "missed"])
        ({'earlier': 'placebo', 'covariate': 'covariate'}, True)
        """
        return placebos.as_table(self.all_placebos)

    @cached_property
    def all_placebos(self) -> list[Placebo]:
        with one_blas_thread():
            return [*self._outside_placebos, *placebos.covariates_left_out(self._effects)]

    def proxy_pair(self, treatment_proxy: str | None = None, outcome_proxy: str | None = None) -> ProxyPair:
        """Say what the proxies imply about the ATE if the outcome bridge is linear.

        Parameters
        ----------
        treatment_proxy, outcome_proxy : str, optional
            One proxy to use alone on that side. By default, all of that side's are used.

        Returns
        -------
        ProxyPair
            Its `robust_set` is a 95% set for the ATE. Its `sensitivity` gives the ATE if some share of the proxies'
            covariance is noise that they share, and `tipping_share` is the share that would change the conclusion.

        Examples
        --------
        >>> import proxiv_core as px
        >>> world = px.World()
        >>> result = px.analyze(world.sample(4000, 1), world.roles(), px.Settings(repeats=1), ["piv"])
        >>> result.diagnostics.proxy_pair("proxy_z", "proxy_w").robust_set.is_bounded
        True
        """
        effects = self._with_proxies("The weak-proxy-robust confidence set and its sensitivity")
        if treatment_proxy is None and outcome_proxy is None:
            return effects.pair
        treatment_side = _named_or_all(self._study.treatment_proxies, treatment_proxy, "treatment-side proxies")
        outcome_side = _named_or_all(self._study.outcome_proxies, outcome_proxy, "outcome-side proxies")
        return effects.linear.pair((treatment_side, outcome_side))

    def subgroups(self, covariate: str) -> pd.DataFrame:
        """Estimate the ATE within each level of a covariate, or each quarter of a numeric one.

        The estimates come from the bridges that were fitted to the whole sample.

        Parameters
        ----------
        covariate : str
            One of the analysis's covariates. `analyze_by` refits each group instead, and needs no proxies.

        Returns
        -------
        DataFrame
            A row for each group, with `n`, `estimate`, `std_error`, `ci_low`, `ci_high` and a `note`. A group gets NaN,
            and the reason in `note`, if it has too few rows, clusters, compliers or events for an interval to hold.
            The intervals do not allow for the number of groups.

        Examples
        --------
        >>> import proxiv_core as px
        >>> world = px.World()
        >>> result = px.analyze(world.sample(4000, 1), world.roles(), px.Settings(repeats=1), ["piv"])
        >>> result.diagnostics.subgroups("covariate")["n"].tolist()
        [1000, 1000, 1000, 1000]
        """
        effects = self._with_proxies("Effects within subgroups")
        variable, *_ = _named_or_all(self._study.covariates, covariate, "covariates")
        return subgroups.ate_table(effects, variable)

    def complier_profile(self) -> pd.DataFrame:
        """Describe who the compliers are.

        Returns
        -------
        DataFrame
            A row for each proxy and covariate, or each common level of one. It has the mean among `everyone`,
            `compliers`, `never_takers` and `always_takers`, the compliers' `difference` from everyone with its
            `std_error`, and the `std_dev` among everyone.

        Examples
        --------
        >>> import proxiv_core as px
        >>> world = px.World()
        >>> result = px.analyze(world.sample(4000, 1), world.roles(), px.Settings(repeats=1), ["piv"])
        >>> bool(result.diagnostics.complier_profile().loc["covariate", "difference"] > 0)
        True
        """
        return complier_types.complier_profile(self._study, self._type_scores)

    def assumptions(self) -> pd.DataFrame:
        """List what the analysis assumes.

        Returns
        -------
        DataFrame
            A row for each assumption, with its `meaning`, whether it is `testable`, its `status`, and the field's
            `term` for it. One that is not testable can be put in doubt, but never passes.

        Examples
        --------
        >>> import proxiv_core as px
        >>> world = px.World()
        >>> result = px.analyze(world.sample(1000, 0), world.roles(), px.Settings(repeats=1), ["piv"])
        >>> result.diagnostics.assumptions().loc["Exclusion", ["term", "status"]].tolist()
        ['Exclusion restriction', 'Yours to argue']
        """
        return assumptions.checklist(self._study, self.checks)

    def by_row(self) -> pd.DataFrame:
        """Tabulate what was fitted for each row that was used, averaged over the splits.

        Returns
        -------
        DataFrame
            It has the table's own index. `propensity` is the assignment probability. With proxies, it also has the
            held-out `outcome_bridge` and `compliance_bridge`, and `piv`'s `score`.

        Examples
        --------
        >>> import proxiv_core as px
        >>> world = px.World()
        >>> result = px.analyze(world.sample(1000, 0), world.roles(), px.Settings(repeats=1), ["piv"])
        >>> result.diagnostics.by_row().shape
        (1000, 4)
        """
        effects = self._effects
        columns = {"propensity": effects.propensity}
        if isinstance(effects, ProximalEffects):
            columns["outcome_bridge"] = effects.outcome_bridge
            columns["compliance_bridge"] = effects.compliance_bridge
            columns["score"] = np.mean(effects.scores, axis=0)
        return pd.DataFrame(columns, index=self._study.row_labels)

    @cached_property
    def _type_scores(self) -> dict[str, np.ndarray]:
        """For each compliance type, the row scores whose mean is its share."""
        return complier_types.type_scores(self._study, self._effects.cells, self._effects.contrasts.uptake)

    def _with_proxies(self, what: str) -> ProximalEffects:
        """Return the effects, or raise InputError, naming `what` was asked for, if the analysis has no proxies."""
        if not isinstance(self._effects, ProximalEffects):
            message = f"{what} rest on proxies, and none are given. Give one on each side."
            raise InputError(message, code="needs_proxies")
        return self._effects


def _named_or_all(variables: Sequence[Variable], name: str | None, role: str) -> Sequence[Variable]:
    """Return the variable of that name, or all of them if the name is None. Raises InputError if that leaves none."""
    chosen = [variable for variable in variables if name is None or variable.name == name]
    if not chosen:
        known = ", ".join(variable.name for variable in variables) or "none"
        raise InputError(f"'{name}' is not among this analysis's {role}. They are: {known}.", code="unknown_column")
    return chosen
