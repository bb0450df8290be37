"""Ordinary and two-stage least squares as Stata computes them, with the strata's fixed effects absorbed."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.special import stdtr, stdtrit

from proxiv_core.fitting.scores import Estimate
from proxiv_core.study import Study, Variable
from proxiv_core.study.design import arm_weights

_COLLINEAR = 1e-11  # the share of a control's variance that is left once the others are taken out
_SPANNED = 0.01  # the same share, below which the controls stand in for the assignment probability


@dataclass(frozen=True, eq=False)
class Sample:
    """The n rows of a regression: those with a recorded outcome and treatment, under the weights as given.

    `measured` holds the outcome, the treatment and the instrument, with shape (3, n). `rows` marks the n among
    those of `source`.
    """

    source: Study
    rows: np.ndarray
    measured: np.ndarray
    weights: np.ndarray
    controls: tuple[Variable, ...]

    @classmethod
    def of(cls, study: Study) -> Self:
        """Where ProxIV adjusts for missing values, Stata would still take the recorded rows as they stand."""
        rows = np.ones(study.n, dtype=bool)
        if (attrition := study.attrition) and attrition.is_adjusted:
            study, rows = attrition.cohort, attrition.has_outcome & attrition.has_treatment
        measured = np.array([study.outcome[rows], study.treatment[rows], study.instrument[rows]])
        return cls(study, rows, measured, study.given_weights[rows], ()).controlling_for(*study.covariates)

    def controlling_for(self, *variables: Variable) -> Self:
        """`variables` are by the rows of `source`. A missing value is filled in, beside an indicator."""
        kept = (replace(variable, values=variable.values[self.rows]) for variable in variables)
        parts = [part for variable in kept if not variable.missing.all() for part in variable.completed()]
        return replace(self, controls=(*self.controls, *parts))

    def numbered(self, groups: np.ndarray | None) -> np.ndarray | None:
        """The strata or clusters of `source`, numbered from 0 among these rows."""
        return None if groups is None else pd.factorize(groups[self.rows])[0]


class Coefficient(NamedTuple):
    """`errors` is each row's part in the estimate's error, by row label. It is kept only where there are clusters."""

    found: Estimate
    n: int
    errors: pd.Series | None
    degrees_of_freedom: float = np.nan


@dataclass(frozen=True, eq=False)
class Regressions:
    """`coefficients` has the keys control_mean, first_stage, itt, ols and tsls."""

    coefficients: dict[str, Coefficient]
    n_strata: int
    n_clusters: int
    controls_for_propensity: bool


def regressions(study: Study) -> Regressions:
    """The regressions that a paper prints, on the covariates and the strata's fixed effects.

    Write ỹ, ã and r̃ for the outcome, the treatment and the instrument, less their weighted projections on the
    controls. The first stage is the slope of ã on r̃, the intention to treat that of ỹ on r̃, and OLS that of ỹ on ã.
    2SLS is Σwr̃ỹ / Σwr̃ã (Frisch, Waugh and Lovell). The control mean is the weighted mean where r = 0.

    A stated assignment probability that varies is a control too, unless the covariates already span it: without it,
    the instrument would not be as good as random.
    """
    sample, controls_for_propensity = _controlled(study)
    source, (outcome, _, instrument) = sample.source, sample.measured
    (y, a, r), n_controls = partialled_out(sample, sample.measured)
    in_control_arm = replace(sample, weights=sample.weights * (instrument == 0))
    ones = np.ones(len(outcome))
    coefficients = {
        "control_mean": _slope(in_control_arm, outcome, ones, ones, 1),
        "first_stage": _slope(sample, a, r, r, n_controls + 1),
        "itt": _slope(sample, y, r, r, n_controls + 1),
        "ols": _slope(sample, y, a, a, n_controls + 1),
        "tsls": _slope(sample, y, a, r, n_controls + 1),
    }
    n_strata, n_clusters = (
        0 if groups is None else len(pd.unique(groups[sample.rows])) for groups in (source.strata, source.clusters)
    )
    return Regressions(coefficients, n_strata, n_clusters, controls_for_propensity)


def steps_to_late(study: Study, late: float, adjusts_for_proxies: bool) -> dict[str, float]:
    """How far each of the differences between 2SLS and the AIPW Wald estimator moves the estimate, taken in turn.

    "weighting" weights each arm to stand for everyone, where 2SLS favours strata with even shares. "proxies" adds
    them as controls. "rest" is what remains: the adjustment for missing values, and flexible regressions.
    """

    def two_stage(sample: Sample) -> float:
        (y, a, r), _ = partialled_out(sample, sample.measured)
        return float((sample.weights * r) @ y / ((sample.weights * r) @ a))

    sample, _ = _controlled(study)
    estimates, source = {"tsls": two_stage(sample)}, sample.source
    if source.propensity is not None:
        sample = replace(sample, weights=arm_weights(source)[sample.rows])
        estimates["weighting"] = two_stage(sample)
    if study.has_proxies and adjusts_for_proxies:
        proxies = (*study.treatment_proxies, *study.outcome_proxies)
        if source is not study and study.attrition:
            proxies = study.attrition.proxies
        estimates["proxies"] = two_stage(sample.controlling_for(*proxies))
    estimates["rest"] = late
    return dict(zip(list(estimates)[1:], np.diff(list(estimates.values())).tolist(), strict=True))


def partialled_out(sample: Sample, lines: np.ndarray) -> tuple[np.ndarray, int]:
    """Lines of shape (k, n), less their weighted projections on the controls and fixed effects; and the rank of those.

    Fixed effects go by subtracting each stratum's mean, and categories stay sparse, so the cost is linear in n and
    does not grow with the number of strata.
    """
    weights, n = sample.weights, len(sample.weights)
    strata = sample.numbered(sample.source.strata)
    strata = np.zeros(n, dtype=int) if strata is None else strata
    stratum_weights = np.bincount(strata, weights)

    def within(line: np.ndarray) -> np.ndarray:
        return line - (np.bincount(strata, weights * line) / stratum_weights)[strata]

    numbers = [each.values for each in sample.controls if each.levels is None and np.ptp(each.values)]
    sizes = np.array([weights @ (line - line.mean()) ** 2 for line in numbers])
    left = np.array([within(line) for line in (*lines, *numbers)])
    rank = len(stratum_weights)
    if categories := [each.values for each in sample.controls if each.levels]:
        dummies = sparse.vstack([_dummies(codes) for codes in categories], format="csr")
        weighted = dummies @ sparse.diags_array(weights)
        by_stratum = weighted @ _dummies(strata).T
        gram = weighted @ dummies.T - by_stratum @ sparse.diags_array(1 / stratum_weights) @ by_stratum.T
        inverse, added = _generalised_inverse(gram.toarray(), weighted.sum(axis=1))
        for line in left:
            line -= within(dummies.T @ (inverse @ (weighted @ line)))
        rank += added
    lines, controls = left[: len(lines)], left[len(lines) :]
    if numbers:
        weighted = controls * weights
        inverse, added = _generalised_inverse(weighted @ controls.T, sizes)
        # The second pass restores the digits that the normal equations lose, as with a year and its square.
        for _ in range(2):
            lines = lines - lines @ weighted.T @ inverse @ controls
        rank += added
    return lines, rank


def _controlled(study: Study) -> tuple[Sample, bool]:
    """The sample, and whether the assignment probability had to join its controls."""
    sample = Sample.of(study)
    if sample.source.has_varying_propensity:
        propensity = np.asarray(sample.source.propensity)
        [unspanned], _ = partialled_out(sample, propensity[None, sample.rows])
        if unspanned.var() > _SPANNED * propensity.var():
            return sample.controlling_for(Variable("propensity", propensity)), True
    return sample, False


def _slope(sample: Sample, y: np.ndarray, x: np.ndarray, z: np.ndarray, n_terms: int) -> Coefficient:
    """β = Σwzy / Σwzx, with Stata's robust variance for K terms and the N rows that have weight.

    Row i's error is eᵢ = wᵢzᵢ(yᵢ − βxᵢ) / Σwzx. The variance is Σeᵢ²·N/(N − K), on N − K degrees of freedom. With G
    clusters the errors are summed within each, the factor is G/(G − 1)·(N − 1)/(N − K), and there are G − 1.
    """
    weights, clusters = sample.weights, sample.numbered(sample.source.clusters)
    n, denominator = int(np.count_nonzero(weights)), float((weights * z) @ x)
    # The controls may leave nothing of a regressor but rounding error.
    if abs(denominator) <= _COLLINEAR * weights.sum() or n <= n_terms:
        return Coefficient(Estimate(np.nan), n, None)
    slope = float((weights * z) @ y) / denominator
    errors = weights * z * (y - slope * x) / denominator
    if clusters is None:
        variance, degrees_of_freedom, by_label = errors @ errors * n / (n - n_terms), n - n_terms, None
    else:
        totals, n_clusters = np.bincount(clusters, errors), int(np.count_nonzero(np.bincount(clusters, weights)))
        variance = totals @ totals * n_clusters / max(n_clusters - 1, 1) * (n - 1) / (n - n_terms)
        degrees_of_freedom, by_label = n_clusters - 1, pd.Series(errors, sample.source.row_labels[sample.rows])
    std_error = float(np.sqrt(variance))
    margin = float(stdtrit(degrees_of_freedom, 0.975)) * std_error
    p_value = float(2 * stdtr(degrees_of_freedom, -abs(slope) / max(std_error, 1e-300)))
    return Coefficient(
        Estimate(slope, std_error, slope - margin, slope + margin, p_value), n, by_label, degrees_of_freedom
    )


def _dummies(codes: np.ndarray) -> sparse.csr_array:
    """A line for each level that occurs, and a column for each row."""
    return sparse.csr_array((np.ones(len(codes)), (pd.factorize(codes)[0], np.arange(len(codes)))))


def _generalised_inverse(gram: np.ndarray, sizes: np.ndarray) -> tuple[np.ndarray, int]:
    """With its rank. `sizes` are the terms' sums of squares before anything was taken out of them."""
    scale = 1 / np.sqrt(sizes)
    values, vectors = np.linalg.eigh(gram * np.outer(scale, scale))
    kept = values > _COLLINEAR
    vectors = vectors[:, kept] * scale[:, None]
    return vectors / values[kept] @ vectors.T, int(kept.sum())
