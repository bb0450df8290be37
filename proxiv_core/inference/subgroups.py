"""Effects within groups of one analysis, and tests that the groups differ. They need only its row scores, and no refit.

A *score* is a number for each row whose mean over the study is one of the analysis's estimates, so its mean in a group
estimates the same for that group. A group gets its complier share, its compliers' effect (the LATE) and, where the
analysis has proxies of a latent trait, its average effect for everyone (the ATE). A figure is withheld if the group is
too small for its interval to be trusted. R is the arm, and π the chance of being assigned.

`column_groups.py` says which rows form a group, and `group_means.py` estimates a group's mean score.
"""

from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Literal, NamedTuple, Self

import numpy as np
import pandas as pd

from proxiv_core.fitting.joint_tests import equality_test
from proxiv_core.fitting.scores import Estimate, ratio_of, t_interval
from proxiv_core.inference.column_groups import groups_of
from proxiv_core.inference.effects import Effects, ProximalEffects, first_stage_f
from proxiv_core.inference.group_means import GroupedRows, GroupMeans
from proxiv_core.study import Study, Variable
from proxiv_core.study.design import WEAK_F
from proxiv_core.study.variance import noise_by_arm

# The textbook rules for a normal approximation: 30 observations, and 10 of each kind. benchmarks/group_effects.py
# measures the coverage of the groups that pass them.
FEWEST_UNITS = 30
_FEWEST_OF_A_KIND = 10
# With fewer, Satterthwaite's approximation is unreliable (Tipton, 2015).
_FEWEST_DEGREES_OF_FREEDOM = 4

Shortfall = Literal["people", "arm", "clusters", "compliers", "events"]
_NOTES: dict[Shortfall, str] = {
    "people": "too small for an estimate",
    "arm": "too small in one arm for an estimate",
    "clusters": "too few clusters for an estimate",
    "compliers": "too few compliers for an estimate",
    "events": "the outcome varies too little for an estimate",
}
_UNSUPPORTED = "unsupported: the proxies or the instrument are weak"


@dataclass(frozen=True, eq=False)
class RowScores:
    """Arrays of shape (n,), whose means in any group that was fixed before assignment are that group's own figures.

    The mean of `uptake` is the complier share, that of `itt` the intention to treat, and that of `control` the mean
    outcome if no one were assigned. `ate` is the score of the estimator that uses the proxies. Its mean is a group's
    average treatment effect (ATE) only if the group is defined by covariates that this estimator adjusts for.
    `propensity` is the assignment probability.
    """

    study: Study
    propensity: np.ndarray
    uptake: np.ndarray
    itt: np.ndarray
    control: np.ndarray
    ate: np.ndarray | None = None

    @classmethod
    def of(cls, effects: Effects) -> Self:
        """Take the scores of an analysis, which are adjusted for the covariates as its own estimates are."""
        return cls(
            study=effects.study,
            propensity=effects.propensity,
            uptake=effects.wald_contrasts.uptake,
            itt=effects.wald_contrasts.outcome,
            control=effects.control_scores,
            ate=np.mean(effects.scores, axis=0) if isinstance(effects, ProximalEffects) else None,
        )

    @classmethod
    def unadjusted(cls, study: Study) -> Self:
        """Make scores from a known assignment probability alone, so that every figure is a weighted mean of the data.

        The score of V in arm r is m + 1{R = r}(V − m)/P(R = r), where m is that arm's weighted mean.
        """
        assert study.propensity is not None and not study.awaits_adjustment

        def arm_scores(values: np.ndarray, arm_weights: np.ndarray) -> np.ndarray:
            mean = np.average(values, weights=study.weights * arm_weights)
            return mean + arm_weights * (values - mean)

        assigned = study.instrument / study.propensity
        control = (1 - study.instrument) / (1 - study.propensity)
        return cls(
            study=study,
            propensity=study.propensity,
            uptake=arm_scores(study.treatment, assigned) - arm_scores(study.treatment, control),
            itt=arm_scores(study.outcome, assigned) - arm_scores(study.outcome, control),
            control=arm_scores(study.outcome, control),
        )

    @cached_property
    def chance_of_own_arm(self) -> np.ndarray:
        return np.where(self.study.instrument == 1, self.propensity, 1 - self.propensity)


@dataclass(frozen=True)
class GroupEffects:
    """One group's figures. Where some are withheld, `shortfall` says what the group has too few of."""

    n: int
    shortfall: Shortfall | None
    complier_share: Estimate | None = None
    control_mean: float = np.nan
    assigned_mean: float = np.nan
    late: Estimate | None = None
    ate: Estimate | None = None

    @classmethod
    def of_everyone(cls, effects: Effects) -> Self:
        """Take the analysis's own figures, with the ATE only where it has an estimate and not just a range."""
        control_mean = effects.control_mean.estimate
        return cls(
            n=effects.study.n,
            shortfall=None if effects.has_strong_instrument else "compliers",
            complier_share=effects.complier_share,
            control_mean=control_mean,
            assigned_mean=control_mean + effects.intention_to_treat.estimate,
            late=effects.late if effects.has_strong_instrument else None,
            ate=effects.verdict.estimate,
        )


class Comparison(NamedTuple):
    """Several groups' figures, with tests that they are equal.

    `p_values` has the keys "complier_share", "late" and "ate", but lacks any that fewer than two groups have an
    estimate of.
    """

    groups: tuple[GroupEffects, ...]
    p_values: dict[str, float]


def compare_groups(scores: RowScores, codes: np.ndarray, count: int, tested: int | None = None) -> Comparison:
    """Estimate the effects in `count` groups, and test that the first `tested` are equal. By default all are tested.

    `codes` has shape (n,), and gives each row's group, or `LEFT_OUT`. A group's local average treatment effect (LATE)
    is the ratio of its intention to treat to its complier share. Its intervals use its own degrees of freedom, and the
    tests are Hotelling's, which allow for any clusters and strata that the groups share.
    """
    estimates = _GroupEstimates(scores, codes, count)
    groups = tuple(estimates.effects_in(group) for group in range(count))
    p_values = {}
    for name, quantity in estimates.quantities.items():
        with_estimate = tuple(group for group, effects in enumerate(groups[:tested]) if getattr(effects, name))
        if len(with_estimate) < 2:
            continue
        p_value = quantity.equality_p_value(with_estimate)
        if np.isfinite(p_value):
            p_values[name] = p_value
    return Comparison(groups, p_values)


def balance_p_value(scores: RowScores, codes: np.ndarray) -> float:
    """Test that all groups have the same mean of R − π, as they do if they predate a sound randomisation.

    Only groups of `FEWEST_UNITS` rows or more are tested, and the p-value is NaN unless there are two of those.
    """
    study = scores.study
    large_groups = np.flatnonzero(np.bincount(codes) >= FEWEST_UNITS)
    if len(large_groups) < 2:
        return np.nan
    members = codes == large_groups[:, None]
    assignment_residual = study.instrument - scores.propensity
    means = [ratio_of(study, assignment_residual * is_member, is_member) for is_member in members]
    estimates = np.array([mean.estimate for mean in means])
    covariance = study.covariance_of_mean(np.array([mean.influence for mean in means]))
    return equality_test(estimates, covariance, study.design.degrees_of_freedom_between(members)).p_value


def ate_table(effects: ProximalEffects, covariate: Variable) -> pd.DataFrame:
    """Tabulate the ATE within each of a covariate's groups, as `Diagnostics.subgroups` describes."""
    levels, codes, _ = groups_of(covariate, effects.study.weights)
    groups = compare_groups(RowScores.of(effects), codes, len(levels), tested=0).groups
    caveat = "" if effects.is_supported else _UNSUPPORTED
    entries = {}
    for level, group in zip(levels, groups, strict=True):
        ate = group.ate or Estimate(np.nan)
        note = _NOTES[group.shortfall] if group.shortfall else caveat
        entries[level] = {"n": group.n, **asdict(ate), "note": note}
    return pd.DataFrame.from_dict(entries, orient="index").drop(columns="p_value").rename_axis(covariate.name)


class _DegreesOfFreedom:
    """Satterthwaite's degrees of freedom for the groups' differences between the arms in one `response`.

    `members` marks the groups' rows, with shape (groups, n). Each arm counts in proportion to its variance. So where no
    control is treated, a complier share has the degrees of freedom of the assigned alone. Each figure takes a pass over
    the rows, and the LATE and the ATE share them, so they are remembered.
    """

    def __init__(self, study: Study, members: np.ndarray, response: np.ndarray) -> None:
        self._design = study.design
        self._members = members
        self._response = response
        # A row's loading is its coefficient in the difference between the arms. It is scaled by its arm's noise.
        self._loadings = study.design.loadings * np.sqrt(noise_by_arm(response, study.instrument))
        self._within: dict[int, float] = {}
        self._between: dict[tuple[int, ...], float] = {}

    def within(self, group: int) -> float:
        if group not in self._within:
            self._within[group] = self._design.degrees_of_freedom_of(self._loadings * self._members[group])
        return self._within[group]

    def between(self, groups: tuple[int, ...]) -> float:
        if groups not in self._between:
            members = self._members[list(groups)]
            self._between[groups] = self._design.degrees_of_freedom_between(members, self._response)
        return self._between[groups]


class _Quantity(NamedTuple):
    """One quantity, such as the LATE, in every group. The shapes are (groups,) and (groups, groups)."""

    estimates: np.ndarray
    covariance: np.ndarray
    degrees_of_freedom: _DegreesOfFreedom

    def in_group(self, group: int) -> Estimate:
        std_error = float(np.sqrt(self.covariance[group, group]))
        return t_interval(float(self.estimates[group]), std_error, self.degrees_of_freedom.within(group))

    def equality_p_value(self, groups: tuple[int, ...]) -> float:
        estimates = self.estimates[list(groups)]
        covariance = self.covariance[np.ix_(groups, groups)]
        return equality_test(estimates, covariance, self.degrees_of_freedom.between(groups)).p_value


class _GroupEstimates:
    """Every group's estimates, and the rules for which of them a group is large enough to show.

    The keys of `quantities` are the names of the fields of `GroupEffects` that they fill.
    """

    def __init__(self, scores: RowScores, codes: np.ndarray, count: int) -> None:
        study = scores.study
        grouped = GroupedRows(study, scores.chance_of_own_arm, codes, count)
        complier_shares = grouped.means(scores.uptake)
        intentions_to_treat = grouped.means(scores.itt)
        self._outcome = study.outcome
        self._grouped = grouped
        self._control_means = grouped.means(scores.control).estimates
        self._assigned_means = self._control_means + intentions_to_treat.estimates

        def quantity(means: GroupMeans, degrees_of_freedom: _DegreesOfFreedom) -> _Quantity:
            return _Quantity(means.estimates, grouped.covariance(means), degrees_of_freedom)

        for_treatment = _DegreesOfFreedom(study, grouped.members, study.treatment)
        for_outcome = _DegreesOfFreedom(study, grouped.members, study.outcome)
        self.quantities = {
            "complier_share": quantity(complier_shares, for_treatment),
            "late": quantity(grouped.ratios(intentions_to_treat, complier_shares), for_outcome),
        }
        if scores.ate is not None:
            self.quantities["ate"] = quantity(grouped.means(scores.ate), for_outcome)

    def effects_in(self, group: int) -> GroupEffects:
        is_member = self._grouped.members[group]
        n = int(is_member.sum())
        if n < FEWEST_UNITS:
            return GroupEffects(n, "people")
        if self._grouped.rows_by_arm[group].min() < _FEWEST_OF_A_KIND:
            return GroupEffects(n, "arm")
        degrees_of_freedom = self.quantities["late"].degrees_of_freedom.within(group)
        if degrees_of_freedom < _FEWEST_DEGREES_OF_FREEDOM or self._grouped.units_by_arm[group].min() < 2:
            return GroupEffects(n, "clusters")

        complier_share = self.quantities["complier_share"].in_group(group)
        control_mean = float(self._control_means[group])
        assigned_mean = float(self._assigned_means[group])
        # With hardly any compliers the LATE has no interval, and the ATE is only an extrapolation from other groups.
        if first_stage_f(complier_share) < WEAK_F:
            return GroupEffects(n, "compliers", complier_share, control_mean, assigned_mean)
        if _count_events(self._outcome[is_member]) < _FEWEST_OF_A_KIND:
            return GroupEffects(n, "events", complier_share, control_mean, assigned_mean)

        late = self.quantities["late"].in_group(group)
        ate = self.quantities["ate"].in_group(group) if "ate" in self.quantities else None
        return GroupEffects(n, None, complier_share, control_mean, assigned_mean, late, ate)


def _count_events(outcome: np.ndarray) -> int:
    """Count the rows above the lowest outcome, or those below the highest, whichever are fewer.

    For a yes-or-no outcome, this is the count of the rarer answer.
    """
    above_lowest = np.count_nonzero(outcome > outcome.min())
    below_highest = np.count_nonzero(outcome < outcome.max())
    return int(min(above_lowest, below_highest))
