"""Whether an effect differs between groups that were analysed apart."""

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
from proxiv_core.study import Study
from proxiv_core.study.variance import pooled_degrees_of_freedom


@dataclass(frozen=True, eq=False)
class Grouping:
    """What the results of one split of a table share: the column, its label, and who is in no group.

    `left_out` names the levels that could not be analysed. `whole` is the undivided study, and is kept
    only where there are clusters, which may tie the groups together.
    """

    column: str
    label: str
    n_missing: int
    left_out: tuple[str, ...]
    whole: Study | None


class GroupEstimate(NamedTuple):
    """`errors` is each row's part in the estimate's error, by row label; None without clusters."""

    found: Estimate
    degrees_of_freedom: float
    errors: pd.Series | None


class Difference(NamedTuple):
    """`p_value` tests that all groups are equal. With two, `contrast` is the second less the first."""

    p_value: float
    contrast: Estimate | None


def supported_estimates(effects: Effects, regressions: Regressions) -> dict[str, GroupEstimate]:
    """One group's estimates, by their row of the main table. Those that its data do not support are left out."""
    study = effects.study
    found = {name: _from_regression(coefficient) for name, coefficient in regressions.coefficients.items()}
    if not effects.has_strong_instrument:
        del found["tsls"]
        return found
    found["late"] = _from_scores(study, effects.late, effects.late_splits)
    if isinstance(effects, ProximalEffects) and effects.verdict.estimate:
        found["ate"] = _from_scores(study, effects.verdict.estimate, effects.piv_splits)
    elif ate_estimate(effects):
        found["ate"] = found["late"]
    return found


def difference(groups: Sequence[GroupEstimate], whole: Study | None) -> Difference:
    """Hotelling's test that k ≥ 2 estimates are equal.

    Their covariance holds each group's own variance, raised where its interval was widened, and the correlations that
    come from clusters with members in several groups. Groups pool their degrees of freedom as far as their clusters
    differ.
    """
    estimates = np.array([group.found.estimate for group in groups])
    std_errors = np.array([_std_error(group) for group in groups])
    correlations = overlap = np.eye(len(groups))
    if whole is not None and whole.clusters is not None:
        errors = np.array([_errors_in(whole, group) for group in groups])
        overlap = whole.design.overlap(errors != 0)
        correlations = _correlations(whole, errors)
    covariance = np.outer(std_errors, std_errors) * correlations
    own = np.array([group.degrees_of_freedom for group in groups])
    degrees_of_freedom = pooled_degrees_of_freedom(std_errors**2, own, overlap)

    p_value = equality_test(estimates, covariance, degrees_of_freedom).p_value
    if len(groups) > 2 or np.isnan(p_value):
        return Difference(p_value, None)
    signs = np.array([-1, 1])
    std_error = float(np.sqrt(signs @ covariance @ signs))
    return Difference(p_value, t_interval(float(signs @ estimates), std_error, degrees_of_freedom))


def _from_regression(coefficient: Coefficient) -> GroupEstimate:
    """Always with the corrected variance. A flaw in Stata's that one interval can bear grows in a test of many."""
    std_error, degrees_of_freedom = coefficient.corrected
    found = t_interval(coefficient.found.estimate, std_error, degrees_of_freedom)
    return GroupEstimate(found, degrees_of_freedom, coefficient.errors)


def _from_scores(study: Study, found: Estimate, splits: Sequence[Linearised]) -> GroupEstimate:
    errors = None
    if study.clusters is not None:
        errors = pd.Series(mean_influence(splits) * study.weights / study.n, study.row_labels)
    return GroupEstimate(found, study.design.degrees_of_freedom, errors)


def _std_error(group: GroupEstimate) -> float:
    """Its own, or if its interval was widened, the one that would reach the farther end."""
    found = group.found
    reach = max(found.ci_high - found.estimate, found.estimate - found.ci_low)
    return max(found.std_error, reach / float(stdtrit(group.degrees_of_freedom, 0.975)))


def _errors_in(whole: Study, group: GroupEstimate) -> np.ndarray:
    """The group's errors by row of the whole study, and zero for the rows of other groups."""
    if group.errors is None:
        return np.zeros(whole.n)
    # A row that stands for several people has its label several times.
    label_of_row, labels = whole.row_labels.factorize(use_na_sentinel=False)
    label_of_error = labels.get_indexer(group.errors.index)
    is_found = label_of_error >= 0
    totals = np.bincount(label_of_error[is_found], group.errors.to_numpy()[is_found], len(labels))
    return (totals / np.bincount(label_of_row))[label_of_row]


def _correlations(whole: Study, errors: np.ndarray) -> np.ndarray:
    """Those of k groups' errors, given as (k, rows), under the whole study's design.

    Groups that share no cluster are independent.
    """
    assert whole.clusters is not None
    is_in_cluster = np.array([np.bincount(whole.clusters, own != 0) > 0 for own in errors])
    covariance = whole.covariance_of_mean(errors / whole.weights) * (is_in_cluster @ is_in_cluster.T)
    scale = np.sqrt(covariance.diagonal())
    correlations = covariance / np.maximum(np.outer(scale, scale), 1e-300)
    np.fill_diagonal(correlations, 1)
    return correlations
