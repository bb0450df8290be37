"""The one place where row scores become estimates and intervals."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Literal, NamedTuple

import numpy as np
from scipy.special import stdtr, stdtrit

from proxiv_core.fitting.joint_tests import hotelling_test
from proxiv_core.study import Study

Aggregation = Literal["mean", "median"]

_UNITS_A_SCORE = 20  # a rule of thumb for estimating a covariance matrix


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
    """An estimate from one split, and each row's centred influence on it."""

    estimate: float
    influence: np.ndarray

    def minus(self, other: "Linearised") -> "Linearised":
        return Linearised(self.estimate - other.estimate, self.influence - other.influence)


def mean_of(study: Study, scores: np.ndarray) -> Linearised:
    estimate = float(study.mean(scores))
    return Linearised(estimate, scores - estimate)


def without_interval(study: Study, scores: np.ndarray) -> Linearised:
    """For scores whose spread leaves out the error in fitting them."""
    return Linearised(float(study.mean(scores)), np.full(study.n, np.nan))


def ratio_of(study: Study, numerator: np.ndarray, denominator: np.ndarray) -> Linearised:
    scale = float(study.mean(denominator)) or np.nan
    estimate = float(study.mean(numerator)) / scale
    return Linearised(estimate, (numerator - estimate * denominator) / scale)


def critical_value(study: Study) -> float:
    """Student's t on the design's degrees of freedom: 1.96 unless they are few."""
    return float(stdtrit(study.design.degrees_of_freedom, 0.975))


def t_interval(estimate: float, std_error: float, degrees_of_freedom: float) -> Estimate:
    """The 95% interval and the two-sided p-value against zero, by Student's t."""
    margin = float(stdtrit(degrees_of_freedom, 0.975)) * std_error
    statistic = abs(estimate) / max(std_error, 1e-300)
    p_value = float(2 * stdtr(degrees_of_freedom, -statistic))
    return Estimate(estimate, std_error, estimate - margin, estimate + margin, p_value)


def interval(study: Study, estimate: float, std_error: float) -> Estimate:
    """The same, on the design's degrees of freedom."""
    return t_interval(estimate, std_error, study.design.degrees_of_freedom)


def with_interval(study: Study, found: Linearised) -> Estimate:
    """One split's estimate, with the design's standard error of its influence function."""
    return interval(study, found.estimate, float(np.sqrt(study.covariance_of_mean(found.influence))))


def mean_influence(splits: Sequence[Linearised]) -> np.ndarray:
    return np.add.reduce([split.influence for split in splits]) / len(splits)


def aggregate_splits(
    study: Study, splits: Sequence[Linearised], rule: Aggregation, centre: float | None = None
) -> Estimate:
    """One estimate from repeated cross-fitting with S splits, whose estimates are θₛ and influence functions φₛ.

    By the mean, the variance is V(mean of the φₛ) + var(θₛ)/S: that of the averaged scores under the design, plus
    what the choice of splits leaves. By the median, it is median(V(φₛ) + (θₛ − θ)²), as in Chernozhukov et al.
    (2018). `centre` replaces θ, for a contrast that must equal the difference of two aggregated estimates.
    """
    estimates = np.array([split.estimate for split in splits])
    if rule == "median":
        centre = float(np.median(estimates)) if centre is None else centre
        variances = np.array([study.covariance_of_mean(split.influence) for split in splits])
        variance = np.median(variances + (estimates - centre) ** 2)
    else:
        centre = float(estimates.mean()) if centre is None else centre
        variance = study.covariance_of_mean(mean_influence(splits)) + estimates.var() / max(len(splits) - 1, 1)
    return interval(study, centre, float(np.sqrt(variance)))


def joint_p_value(study: Study, scores: np.ndarray) -> float:
    """Hotelling's test that k unit-free scores, of shape (k, rows), all have a mean of zero.

    Skewed scores upset that test unless there are many units for each. So with few units they are tested in batches,
    and the smallest p-value gets Bonferroni's correction.
    """
    degrees_of_freedom = study.design.degrees_of_freedom
    batch_size = max(1, round(degrees_of_freedom / _UNITS_A_SCORE))
    p_values = []
    for start in range(0, len(scores), batch_size):
        batch = scores[start : start + batch_size]
        means = study.mean(batch)
        # The ridge keeps mere rounding, as under perfect compliance, from passing for evidence.
        covariance = study.covariance_of_mean(batch - means[:, None]) + 1e-14 * np.eye(len(means))
        t_squared = means @ np.linalg.solve(covariance, means)
        p_values.append(hotelling_test(t_squared, len(means), degrees_of_freedom).p_value)
    return float(np.minimum(len(p_values) * np.min(p_values), 1))
