"""What an analysis found. A `Result` keeps its estimates, and computes each table or sentence when it is asked for."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeVar

import pandas as pd

from proxiv_core.diagnostics import Diagnostics
from proxiv_core.errors import Caution
from proxiv_core.fitting.scores import Estimate
from proxiv_core.inference import attrition, baseline, least_squares
from proxiv_core.inference.answer import Verdict
from proxiv_core.inference.bounds import Bounds
from proxiv_core.inference.effects import Effects, ProximalEffects
from proxiv_core.inference.group_differences import Grouping
from proxiv_core.inference.main_table import main_table
from proxiv_core.inference.sensitivity import Estimand
from proxiv_core.inference.supposition import Amount, Measured, Supposition, ate_if
from proxiv_core.learning.runtime import one_blas_thread
from proxiv_core.settings import Settings
from proxiv_core.study import Roles, Study
from proxiv_core.study.vocabulary import Vocabulary

# A result words itself on request. These are the only imports that go up the layers, and each waits until it is used.
if TYPE_CHECKING:
    from proxiv_core.reporting.tables.by_assumption import AssumedEffect
    from proxiv_core.reporting.text.answer import Answer

T = TypeVar("T")


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """What `analyze` found. It prints as its answer, its estimators and its warnings.

    Start with `answer` and `table`. Figures are in the outcome's stored units, so for a yes-or-no outcome 0.08 is
    8 percentage points.

    Attributes
    ----------
    estimates : pandas.DataFrame
        A row for each method that ran, with its `estimand`, `estimate`, `std_error`, `ci_low` and `ci_high`. A row is
        there even where the data do not support it, so check `answer` first.
    notes : dict
        By method, why a figure is missing.
    warnings : tuple of Caution
        Every warning and note, the gravest first. They come from the reader, the study, the checks, the placebos and
        the proxy finder.
    diagnostics : Diagnostics
        The checks, and the figures behind them.
    splits : pandas.DataFrame
        Each method's estimate from each random split.
    n_splits : int
        The number of splits behind the answer.
    settings : Settings
        The settings that were used.

    Examples
    --------
    >>> import proxiv_core as px
    >>> world = px.World()
    >>> result = px.analyze(world.sample(2000, seed=1), world.roles(), px.Settings(repeats=1), ["piv", "wald"])
    >>> result.answer.kind
    'estimate'
    >>> world.ate in result.answer.set
    True
    """

    estimates: pd.DataFrame
    notes: dict[str, str]
    warnings: tuple[Caution, ...]
    diagnostics: Diagnostics
    splits: pd.DataFrame
    n_splits: int
    settings: Settings
    study: Study
    effects: Effects
    grouping: Grouping | None = None
    # What the user supposed in the app or at the command, for the exports to state. It changes nothing else.
    supposition: Supposition | None = None
    # The tables computed so far. It is a field so that a copy under other labels shares it.
    _cache: dict[str, Any] = field(default_factory=dict)

    @cached_property
    def answer(self) -> "Answer":
        """What may be claimed about the average treatment effect (ATE), as figures and in words."""
        from proxiv_core.reporting.text.answer import in_words

        return in_words(self)

    def suppose(self, *, ratio: Amount | None = None, effect: Amount | None = None) -> Bounds:
        """The average treatment effect (ATE), if noncompliers gain what you suppose. It needs no proxies.

        The figures rest on your supposition, so report it with them. They never change `answer`.

        Parameters
        ----------
        ratio : float or (float, float), optional
            The noncompliers' average effect, as a multiple of the compliers'. 0.5 is half as much, and ``(0, 2)`` is
            anything from nothing to twice as much.
        effect : float or (float, float), optional
            The same in the outcome's stored units, so 0.05 is 5 points of a yes-or-no outcome. Give this or `ratio`.

        Returns
        -------
        Bounds
            `low` and `high` are the ATE at the ends of your range, and are equal for a single value. `ci_low` and
            `ci_high` span the 95% intervals at both ends. With a weak instrument, the interval for a `ratio` rests
            on the Anderson-Rubin set, and may be infinite.

        Raises
        ------
        InputError
            Unless exactly one of the two is given, as a finite number or a pair of them.

        Examples
        --------
        >>> import proxiv_core as px
        >>> roles = px.Roles(outcome="outcome", treatment="treated", instrument="assigned", propensity="propensity")
        >>> result = px.analyze(px.World().sample(2000, seed=1), roles, methods=["wald"])
        >>> if_so = result.suppose(ratio=(0, 1))
        >>> result.bounds.low < if_so.low < if_so.high < result.bounds.high
        True
        """
        return ate_if(Supposition.of(ratio, effect), self.measured, self.bounds)

    def sensitivity(
        self,
        missed_selection: float = 0.0,
        direct_effect: float = 0.0,
        shared_noise: float = 0.0,
        *,
        estimand: Estimand | None = None,
    ) -> Estimate:
        """The effect and its 95% interval, if the assumptions fail by these amounts.

        With every amount at zero, this is the answer. The amounts may be combined.

        Parameters
        ----------
        missed_selection : float
            How much more compliers gain than noncompliers who have the same covariates and latent trait, on average
            over noncompliers. It is in the outcome's stored units, so 0.05 is 5 points of a yes-or-no outcome.
        direct_effect : float
            What assignment does to everyone's outcome, other than through the treatment, in the same units. The
            exclusion restriction says that it is zero.
        shared_noise : float
            The share of the proxies' covariance that does not come from the latent trait, from −1 to just below 1.
        estimand : {"ATE", "LATE"}, optional
            By default the average treatment effect (ATE) where there are proxies, and otherwise the local average
            treatment effect (LATE). Only a direct effect changes the LATE.

        Returns
        -------
        Estimate
            Where the result claims no estimate, only `ci_low` and `ci_high` are numbers. For the ATE they are then
            the bounds' interval less the direct effect, which holds whatever the other two amounts are. For the LATE
            they are the ends of the Anderson-Rubin set.

        Raises
        ------
        InputError
            If an amount is not a finite number in range, or does not apply to the LATE.

        Examples
        --------
        >>> import proxiv_core as px
        >>> world = px.World(direct_effect=0.5)
        >>> result = px.analyze(world.sample(4000, 1), world.roles(), px.Settings(repeats=1), ["piv"])
        >>> world.ate in result.answer.set
        False
        >>> if_so = result.sensitivity(direct_effect=0.5)
        >>> if_so.ci_low < world.ate < if_so.ci_high
        True
        """
        return self.diagnostics.what_if.at(missed_selection, direct_effect, shared_noise, estimand)

    def table(self) -> pd.DataFrame:
        """The main table of a paper, from the control mean to the answer.

        Returns
        -------
        pandas.DataFrame
            The rows are `control_mean`, `first_stage`, `itt`, `ols`, `tsls`, `late` and `ate`, and for a yes-or-no
            outcome the compliers' `risk_ratio`. The columns are `estimate`, `std_error`, `ci_low`, `ci_high`,
            `p_value`, `n`, `kind` and `supported`. Where `kind` is "set" or "bounds" there is no estimate, only the
            ends of a 95% set. `supported` is false for 2SLS with a weak instrument, and for what cannot be estimated.

        Notes
        -----
        The first five rows equal Stata's `regress` and `ivregress 2sls, small` on the recorded rows, with the
        covariates entered linearly, the strata as fixed effects, the weights, and robust or clustered standard errors.
        So they differ a little from `control_mean` and `intention_to_treat`, which are estimated as `late` is.
        Where Stata's standard error does not suit the design, as with paired clusters or a very small arm, the row has
        a corrected one, and the exported table's note says so.

        Examples
        --------
        >>> import proxiv_core as px
        >>> roles = px.Roles(outcome="outcome", treatment="treated", instrument="assigned", covariates=["covariate"])
        >>> table = px.analyze(px.World().sample(1000, seed=1), roles, methods=["wald"]).table()
        >>> list(table.index)
        ['control_mean', 'first_stage', 'itt', 'ols', 'tsls', 'late', 'ate']
        >>> table.loc["ate", "kind"]
        'bounds'
        """
        return self._once("table", lambda: main_table(self.effects, self.regressions)).copy()

    def balance(self) -> pd.DataFrame:
        """How the arms compare at baseline, among everyone who was assigned, whether or not they were later lost.

        Returns
        -------
        pandas.DataFrame
            A row for the baseline and for each proxy, covariate and placebo. A column with several levels has a row
            for each that holds at least 2% of people. The columns are `column`, `level` (the one whose share is
            given), `control_mean`, `assigned_mean`, `difference`, `std_error`, `ci_low`, `ci_high`, `p_value`,
            `standardised_difference`, `n`, and `joint_p_value`, which tests all the rows together.

        Notes
        -----
        Each arm is weighted by the inverse of its probability, where the design gives that. A standard error is the
        larger of the design's and the one that the lottery implies, and the joint test uses the lottery's. Both allow
        for strata, clusters and weights.

        Examples
        --------
        >>> import proxiv_core as px
        >>> world = px.World()
        >>> result = px.analyze(world.sample(1000, seed=1), world.roles(), px.Settings(repeats=1), ["wald"])
        >>> list(result.balance().index)
        ['proxy_z', 'proxy_w', 'covariate']
        """
        return self.baseline_balance.table.copy()

    def flow(self) -> pd.DataFrame:
        """The flow of participants.

        Returns
        -------
        pandas.DataFrame
            Counts in the columns `control`, `assigned` and `total`. Of those `assigned`, some may be `excluded`, such
            as a site where a proxy was never recorded. Of the rest, `treated` took the treatment, `lost` have no
            outcome, and `incomplete` have one but lack the treatment or a proxy. The `unmatched` are complete,
            but their stratum lost its other arm. `analysed` includes these three only with
            ``Settings(missing="adjust")``.

        Examples
        --------
        >>> import proxiv_core as px
        >>> table = px.World().sample(1000, seed=1)
        >>> table.loc[:99, "outcome"] = None
        >>> roles = px.Roles(outcome="outcome", treatment="treated", instrument="assigned", propensity="propensity")
        >>> px.analyze(table, roles, methods=["wald"]).flow().loc[["lost", "analysed"], "total"].tolist()
        [100, 900]
        """
        return attrition.flow(self.study)

    @property
    def lee_bounds(self) -> Bounds | None:
        """Lee's (2009) bounds on the intention to treat, among those whose outcome would be recorded in either arm.

        They assume that assignment moves everyone's chance of being recorded in the same direction. This is None if no
        outcome was lost.
        """
        return self.lost_outcomes.lee_bounds if self.lost_outcomes else None

    @property
    def late(self) -> Estimate:
        """The local average treatment effect (LATE), which is the compliers' average effect, as `wald` estimates it."""
        return self.effects.late

    @property
    def gap(self) -> Estimate | None:
        """The ATE less the LATE, as `piv` less `wald`, whether or not the answer supports `piv`.

        It is None without proxies.
        """
        return self.effects.gap if isinstance(self.effects, ProximalEffects) else None

    @property
    def bounds(self) -> Bounds:
        """Where the ATE must lie, whatever the treatment would do for noncompliers."""
        return self.effects.bounds

    @property
    def intention_to_treat(self) -> Estimate:
        """The average effect of being assigned (the AIPW intention to treat), estimated as the numerator of `late`."""
        return self.effects.intention_to_treat

    @property
    def control_mean(self) -> Estimate:
        """The mean outcome if no one were assigned (the AIPW control mean), adjusted for the design and covariates."""
        return self.effects.control_mean

    @property
    def break_even(self) -> Estimate | None:
        """The break-even effect, which is the noncompliers' average effect at which the ATE would be zero.

        It is None if there are no noncompliers.
        """
        return self.effects.break_even

    @property
    def n_used(self) -> int:
        """The number of observations that were analysed."""
        return self.study.n_used

    @property
    def roles(self) -> Roles:
        """The roles that were analysed."""
        return self.study.roles

    # The members below are private, and the reference does not list them. They serve ProxIV's own tables and pages.

    @property
    def verdict(self) -> Verdict:
        """What may be claimed about the ATE, as numbers and a reason code. `answer` is the same in words."""
        return self.effects.verdict

    @property
    def proximal(self) -> Estimate | None:
        """The estimate of `piv` with its own interval, whether or not the answer supports it."""
        return self.effects.piv if isinstance(self.effects, ProximalEffects) else None

    @property
    def measured(self) -> Measured:
        """The estimates and covariance from which the ATE follows under any supposition."""
        return self._once("measured", lambda: Measured.of(self.effects))

    @property
    def regressions(self) -> least_squares.Regressions:
        return self._once("regressions", lambda: least_squares.regressions(self.study))

    @property
    def steps_from_tsls_to_late(self) -> dict[str, float]:
        late = self.late.estimate
        with_proxies = self.settings.wald_adjusts_for_proxies
        return self._once("steps", lambda: least_squares.steps_to_late(self.study, late, with_proxies))

    @property
    def baseline_balance(self) -> baseline.Balance:
        return self._once("balance", lambda: baseline.balance(self.study))

    @property
    def lost_outcomes(self) -> attrition.LostOutcomes | None:
        return self._once("lost", lambda: attrition.lost_outcomes(self.study, self.settings))

    @property
    def ladder(self) -> tuple["AssumedEffect", ...]:
        """The ATE under each set of assumptions. It keeps this name, as the JSON export does, for released programs."""
        from proxiv_core.reporting.tables.by_assumption import estimates_by_assumption

        return estimates_by_assumption(self)

    @property
    def words(self) -> Vocabulary:
        """The names of the columns in print, and the scale on which people read the effects."""
        return Vocabulary.of(self.study)

    def _once(self, name: str, compute: Callable[[], T]) -> T:
        """Compute something on first use, and remember it under this name."""
        if name not in self._cache:
            with one_blas_thread():
                self._cache[name] = compute()
        return self._cache[name]

    def __repr__(self) -> str:
        from proxiv_core.reporting.files import printing

        return printing.as_text(self)

    def _repr_html_(self) -> str:
        from proxiv_core.reporting.files import printing

        return printing.as_html(self)


def relabelled(result: Result, roles: Roles) -> Result:
    """A copy of a result under other labels. The roles must equal its own in all but their labels and unit."""
    assert roles == result.roles
    return replace(result, study=replace(result.study, roles=roles))
