"""The one place where row scores become estimates and intervals."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import fdtrc, stdtr, stdtrit

from proxiv_core.study import Study


@dataclass(frozen=True)
class Estimate:
    """An estimate with its 95% interval, and the two-sided p-value against zero."""

    estimate: float
    std_error: float = np.nan
    ci_low: float = np.nan
    ci_high: float = np.nan
    p_value: float = np.nan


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


def interval(study: Study, estimate: float, std_error: float) -> Estimate:
    margin = critical_value(study) * std_error
    statistic = abs(estimate) / max(std_error, 1e-300)
    p_value = float(2 * stdtr(study.design.degrees_of_freedom, -statistic))
    return Estimate(estimate, std_error, estimate - margin, estimate + margin, p_value)


def pool(study: Study, splits: Sequence[Linearised], centre: float | None = None) -> Estimate:
    """Join repeated splits by the median, with variance median(se² + (estimate − median)²)."""
    estimates = np.array([split.estimate for split in splits])
    variances = np.array([study.covariance_of_mean(split.influence) for split in splits])
    centre = float(np.median(estimates)) if centre is None else centre
    return interval(study, centre, float(np.sqrt(np.median(variances + (estimates - centre) ** 2))))


def average(study: Study, splits: Sequence[Linearised], centre: float | None = None) -> Estimate:
    """Join repeated splits by their mean scores, and add the variance that the choice of splits leaves."""
    estimates = np.array([split.estimate for split in splits])
    variance = study.covariance_of_mean(np.add.reduce([split.influence for split in splits]) / len(splits))
    variance += estimates.var() / max(len(splits) - 1, 1)
    return interval(study, float(estimates.mean()) if centre is None else centre, float(np.sqrt(variance)))


def joint_p_value(study: Study, scores: np.ndarray) -> float:
    """Hotelling's test that each line of unit-free scores has mean zero. Few units allow only the first lines."""
    units = int(study.design.degrees_of_freedom) + 1
    scores = scores[: max(1, units // 20)]
    means = study.mean(scores)
    # The ridge keeps mere rounding, as under perfect compliance, from passing for evidence.
    covariance = study.covariance_of_mean(scores - means[:, None]) + 1e-14 * np.eye(len(means))
    k = len(means)
    statistic = means @ np.linalg.solve(covariance, means) * (units - k) / (k * (units - 1))
    return float(fdtrc(k, units - k, max(statistic, 0)))
