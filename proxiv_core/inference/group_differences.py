"""Tests of whether an effect differs between groups that were analysed apart, each with its own fit.

`groups.py` runs those analyses, and `subgroups.py` has the tests for groups within one fit. Groups with separate people
are independent, unless a cluster has members in several. So with clusters, each estimate keeps its `errors`, which are
each row's part in its sampling error, and their totals by cluster give the groups' correlations.

The quantities are the regressions of the main table, the compliers' effect ("late") and everyone's ("ate"). The
interval of the last may have been widened, beyond its standard error, to allow for weak proxies (`answer.py`).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from proxiv_core.fitting.joint_tests import equality_test
from proxiv_core.fitting.scores import Estimate, Linearised, mean_influence, t_interval
from proxiv_core.inference.effects import Effects, ProximalEffects
from proxiv_core.inference.least_squares import Coefficient, Regressions
from proxiv_core.inference.main_table import ate_estimate
from proxiv_core.numerics import TINY
from proxiv_core.study import Study
from proxiv_core.study.variance import pooled_degrees_of_freedom


@dataclass(frozen=True, eq=False)
class Grouping:
    """How a table was divided into groups. All the groups' results share one of these.

    `column` and its `label` say what divided it. `n_missing` counts the rows with no value there, and `left_out` names
    the levels that could not be analysed. `whole` is the undivided study. It is kept only where there are clusters,
    which may tie the groups together.
    """

    column: str
    label: str
    n_missing: int
    left_out: tuple[str, ...]
    whole: Study | None


class GroupEstimate(NamedTuple):
    """One group's estimate of one quantity, with what is needed to compare it with other groups'.

    `errors` is each row's part in the estimate's sampling error, by row label. It is None if there are no clusters.
    """

    reported: Estimate
    degrees_of_freedom: float
    errors: pd.Series | None


class Difference(NamedTuple):
    """The test that all groups are equal. Where there are just two, `contrast` is the second less the first."""

    p_value: float
    contrast: Estimate | None


def supported_estimates(effects: Effects, regressions: Regressions) -> dict[str, GroupEstimate]:
    """Return one group's estimates, by their names in the main table, without any that its data do not support."""
    study = effects.study
    estimates = {name: _from_regression(coefficient) for name, coefficient in regressions.coefficients.items()}
    if not effects.has_strong_instrument:
        del estimates["tsls"]
        return estimates
    estimates["late"] = _from_scores(study, effects.late, effects.late_splits)
    if isinstance(effects, ProximalEffects) and effects.verdict.estimate:
        estimates["ate"] = _from_scores(study, effects.verdict.estimate, effects.piv_splits)
    elif ate_estimate(effects):
        estimates["ate"] = estimates["late"]  # everyone complied
    return estimates


def difference(groups: Sequence[GroupEstimate], whole: Study | None) -> Difference:
    """Test that k ≥ 2 groups' estimates are equal, by Hotelling's test.

    Their covariance holds each group's own variance, raised where its interval was widened, and the correlations that
    come from clusters with members in several groups. Groups in separate clusters pool their degrees of freedom, by
    Welch's rule. Groups that share all their clusters gain none from each other, and `overlap` says how far each pair
    does so.
    """
    estimates = np.array([group.reported.estimate for group in groups])
    std_errors = np.array([_std_error(group) for group in groups])
    correlations = np.eye(len(groups))
    overlap = np.eye(len(groups))
    if whole is not None and whole.clusters is not None:
        errors = np.array([_errors_in(whole, group) for group in groups])
        overlap = whole.design.overlap(errors != 0)
        correlations = _correlations(whole, errors)
    covariance = np.outer(std_errors, std_errors) * correlations
    own_degrees_of_freedom = np.array([group.degrees_of_freedom for group in groups])
    degrees_of_freedom = pooled_degrees_of_freedom(std_errors**2, own_degrees_of_freedom, overlap)

    p_value = equality_test(estimates, covariance, degrees_of_freedom).p_value
    if len(groups) > 2 or np.isnan(p_value):
        return Difference(p_value, None)
    signs = np.array([-1, 1])
    std_error = float(np.sqrt(signs @ covariance @ signs))
    return Difference(p_value, t_interval(float(signs @ estimates), std_error, degrees_of_freedom))


def _from_regression(coefficient: Coefficient) -> GroupEstimate:
    """Take a coefficient with its corrected variance, even where the table prints Stata's.

    The correction is for leverage (`regression_variance.py`). A bias in Stata's variance that is tolerable in one
    interval would add up in a test of many groups.
    """
    std_error, degrees_of_freedom = coefficient.corrected
    corrected = t_interval(coefficient.reported.estimate, std_error, degrees_of_freedom)
    return GroupEstimate(corrected, degrees_of_freedom, coefficient.errors)


def _from_scores(study: Study, reported: Estimate, splits: Sequence[Linearised]) -> GroupEstimate:
    errors = None
    if study.clusters is not None:
        # A row's part in the error is its influence function, averaged over the cross-fits, times its share of the
        # weight.
        errors = pd.Series(mean_influence(splits) * study.weights / study.n, study.row_labels)
    return GroupEstimate(reported, study.design.degrees_of_freedom, errors)


def _std_error(group: GroupEstimate) -> float:
    """Return the group's standard error or, if its interval was widened, the one that would give its larger margin."""
    reported = group.reported
    larger_margin = max(reported.ci_high - reported.estimate, reported.estimate - reported.ci_low)
    critical_value = float(stdtrit(group.degrees_of_freedom, 0.975))
    return max(reported.std_error, larger_margin / critical_value)


def _errors_in(whole: Study, group: GroupEstimate) -> np.ndarray:
    """Return the group's errors by row of the whole study, with zero for the rows of other groups."""
    if group.errors is None:
        return np.zeros(whole.n)
    # A row of the user's table that counts several people became several rows with one label. They share its total.
    label_of_row, labels = whole.row_labels.factorize(use_na_sentinel=False)
    label_of_error = labels.get_indexer(group.errors.index)
    is_in_whole = label_of_error >= 0
    total_by_label = np.bincount(label_of_error[is_in_whole], group.errors.to_numpy()[is_in_whole], len(labels))
    rows_by_label = np.bincount(label_of_row)
    return (total_by_label / rows_by_label)[label_of_row]


def _correlations(whole: Study, errors: np.ndarray) -> np.ndarray:
    """Return the (k, k) correlations of k groups' estimates under the whole study's design, from their (k, n) errors.

    Groups that share no cluster are independent.
    """
    assert whole.clusters is not None
    is_in_cluster = np.array([np.bincount(whole.clusters, of_group != 0) > 0 for of_group in errors])
    share_a_cluster = is_in_cluster @ is_in_cluster.T
    # `covariance_of_mean` applies the weights itself, so they are divided out. Its constant factor cancels below.
    covariance = whole.covariance_of_mean(errors / whole.weights) * share_a_cluster
    std_errors = np.sqrt(covariance.diagonal())
    correlations = covariance / np.maximum(np.outer(std_errors, std_errors), TINY)
    np.fill_diagonal(correlations, 1)
    return correlations
