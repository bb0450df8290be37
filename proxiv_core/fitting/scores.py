"""The one place where row scores become estimates and intervals.

An estimator gives each row a score, and its estimate is the scores' weighted mean, or a ratio of two such means. To
first order, the estimate's error is the mean of each row's influence function, so the study's design gives its variance
(`study/variance.py`). Scores and influence functions have shape (n,), unless a function says otherwise.

A *split* is one random partition of the rows into folds for cross-fitting. Each gives a slightly different estimate, so
several are combined. The *design* is how people were sampled and assigned: their strata, clusters and weights.
"""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Literal, NamedTuple

import numpy as np
from scipy.special import stdtr, stdtrit

from proxiv_core.fitting.joint_tests import hotelling_test
from proxiv_core.numerics import TINY
from proxiv_core.study import Study

Aggregation = Literal["mean", "median"]

# A joint test takes one score for every so many degrees of freedom. It is a judgement: with fewer, skewed scores make
# the test reject too often, and with more it loses power.
_DEGREES_OF_FREEDOM_PER_SCORE = 20
# The scores of that test have no units, so a standard error of 1e-7 is only rounding, as under perfect compliance. Its
# square is added to each variance, so that such rounding cannot pass for evidence.
_VARIANCE_FLOOR = 1e-14


@dataclass(frozen=True)
class Estimate:
    """An estimate with its standard error, 95% confidence interval and p-value.

    Attributes
    ----------
    estimate : float
        The point estimate, in the outcome's units.
    std_error : float
        Its standard error, which allows for the strata, clusters and weights. It is NaN where a method has none.
    ci_low, ci_high : float
        The ends of the 95% interval, usually from Student's t on the design's degrees of freedom.
    p_value : float
        The two-sided p-value against an effect of zero.

    Examples
    --------
    >>> import proxiv_core as px
    >>> world = px.World()
    >>> late = px.analyze(world.sample(1000, 0), world.roles(), px.Settings(repeats=1), ["wald"]).late
    >>> 0 < late.ci_low < late.estimate < late.ci_high
    True
    """

    estimate: float
    std_error: float = np.nan
    ci_low: float = np.nan
    ci_high: float = np.nan
    p_value: float = np.nan

    def __repr__(self) -> str:
        figures = (f"{name}={value:.4g}" for name, value in asdict(self).items() if not np.isnan(value))
        return f"Estimate({', '.join(figures)})"


class Linearised(NamedTuple):
    """An estimate from one split, with its influence function: what each row adds to its error, to first order."""

    estimate: float
    influence: np.ndarray

    def minus(self, other: "Linearised") -> "Linearised":
        """Return the difference between two estimates from the same rows, in which their shared noise cancels."""
        return Linearised(self.estimate - other.estimate, self.influence - other.influence)


def mean_of(study: Study, scores: np.ndarray) -> Linearised:
    """Estimate θ as the scores' weighted mean. A row's influence is its score less θ."""
    estimate = float(study.mean(scores))
    return Linearised(estimate, scores - estimate)


def without_interval(study: Study, scores: np.ndarray) -> Linearised:
    """Return the scores' mean with no influence function, where their spread leaves out the error in fitting them."""
    return Linearised(float(study.mean(scores)), np.full(study.n, np.nan))


def ratio_of(study: Study, numerator: np.ndarray, denominator: np.ndarray) -> Linearised:
    """Estimate θ = mean(N)/mean(D). By the delta method, a row's influence is (N − θD)/mean(D).

    Both are NaN if the denominator's mean is zero.
    """
    mean_denominator = float(study.mean(denominator))
    if mean_denominator == 0:
        mean_denominator = np.nan
    estimate = float(study.mean(numerator)) / mean_denominator
    return Linearised(estimate, (numerator - estimate * denominator) / mean_denominator)


def critical_value(study: Study) -> float:
    """Return the multiple of a standard error that gives a 95% interval: 1.96, or more with few degrees of freedom."""
    return float(stdtrit(study.design.degrees_of_freedom, 0.975))


def t_interval(estimate: float, std_error: float, degrees_of_freedom: float) -> Estimate:
    """Give an estimate its 95% interval and its two-sided p-value against zero, by Student's t."""
    margin = float(stdtrit(degrees_of_freedom, 0.975)) * std_error
    statistic = abs(estimate) / max(std_error, TINY)
    p_value = float(2 * stdtr(degrees_of_freedom, -statistic))
    return Estimate(estimate, std_error, estimate - margin, estimate + margin, p_value)


def interval(study: Study, estimate: float, std_error: float) -> Estimate:
    """Give an estimate its 95% interval and p-value, on the degrees of freedom of the study's design."""
    return t_interval(estimate, std_error, study.design.degrees_of_freedom)


def with_interval(study: Study, split: Linearised) -> Estimate:
    """Give one split's estimate its interval. Its variance is that of the mean of its influence function."""
    std_error = float(np.sqrt(study.covariance_of_mean(split.influence)))
    return interval(study, split.estimate, std_error)


def mean_influence(splits: Sequence[Linearised]) -> np.ndarray:
    """Average each row's influence over the splits."""
    return np.add.reduce([split.influence for split in splits]) / len(splits)


def aggregate_splits(
    study: Study, splits: Sequence[Linearised], rule: Aggregation, centre: float | None = None
) -> Estimate:
    """Combine S splits, whose estimates are θₛ and whose influence functions are φₛ, into one estimate θ.

    Let V be the variance of a mean under the design. If θ is the mean of the θₛ, its variance is that of the averaged
    scores, plus what the choice of splits leaves:

        V(mean of the φₛ) + var(θₛ)/S

    If θ is their median, the variance is that of Chernozhukov et al. (2018):

        median(V(φₛ) + (θₛ − θ)²)

    `centre` replaces θ. A difference, such as ATE − LATE, needs it in order to equal the difference between its two
    combined estimates, since a median of differences is not the difference of the medians.
    """
    estimates = np.array([split.estimate for split in splits])
    if rule == "median":
        centre = float(np.median(estimates)) if centre is None else centre
        variances = np.array([study.covariance_of_mean(split.influence) for split in splits])
        variance = np.median(variances + (estimates - centre) ** 2)
    else:
        centre = float(estimates.mean()) if centre is None else centre
        sampling_variance = study.covariance_of_mean(mean_influence(splits))
        # This is the estimates' sample variance over S, written so that a single split gives zero.
        variance_from_splits = estimates.var() / max(len(splits) - 1, 1)
        variance = sampling_variance + variance_from_splits
    return interval(study, centre, float(np.sqrt(variance)))


def joint_p_value(study: Study, scores: np.ndarray) -> float:
    """Hotelling's test that k standardised scores, of shape (k, rows), all have a mean of zero.

    Skewed scores upset that test unless there are many rows or clusters for each score. So with few, the scores are
    tested in batches, and the smallest p-value gets Bonferroni's correction.
    """
    degrees_of_freedom = study.design.degrees_of_freedom
    batch_size = max(1, round(degrees_of_freedom / _DEGREES_OF_FREEDOM_PER_SCORE))
    p_values = []
    for start in range(0, len(scores), batch_size):
        batch = scores[start : start + batch_size]
        means = study.mean(batch)
        covariance = study.covariance_of_mean(batch - means[:, None]) + _VARIANCE_FLOOR * np.eye(len(means))
        t_squared = means @ np.linalg.solve(covariance, means)
        p_values.append(hotelling_test(t_squared, len(means), degrees_of_freedom).p_value)
    return float(np.minimum(len(p_values) * np.min(p_values), 1))
