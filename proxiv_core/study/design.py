"""The study's design: strata, propensity, clusters and weights, and whether the instrument works."""

import numpy as np
import pandas as pd

from proxiv_core.errors import Caution, InputError
from proxiv_core.study.columns import Column
from proxiv_core.study.study import Study
from proxiv_core.study.variables import numbers_of

WEAK_F = 10
_FEW_UNITS = 30
_MUCH_MISSING = 0.05
_SMALLEST_PROPENSITY = 1e-6


def number_groups(columns: list[Column]) -> np.ndarray:
    """Number the combinations by first appearance, so that renaming a level changes nothing."""
    groups = np.zeros(len(columns[0].values), dtype=np.int64)
    for column in columns:
        positions, found = pd.factorize(column.values)
        groups = pd.factorize(groups * len(found) + positions)[0]
    return groups


def checked_weights(column: Column) -> np.ndarray:
    weights = numbers_of(column, "weights column")
    if (weights < 0).any():
        raise InputError(
            f"The weights column '{column.name}' is negative in {(weights < 0).sum():,} of its rows. "
            "Correct those values, or filter the rows out."
        )
    return weights


def checked_propensity(column: Column) -> np.ndarray:
    propensity = numbers_of(column, "propensity column")
    outside = np.minimum(propensity, 1 - propensity) < _SMALLEST_PROPENSITY
    if outside.any():
        raise InputError(
            f"The propensity column '{column.name}' is {propensity[outside][0]:g} or otherwise not strictly "
            f"between 0 and 1 in {outside.sum():,} of its rows. Everyone needs a chance of either arm: "
            "filter those rows out, or divide by 100 if these are percentages."
        )
    return propensity


def share_within_strata(
    strata: np.ndarray, columns: list[Column], instrument: np.ndarray, weights: np.ndarray
) -> np.ndarray:
    share = np.bincount(strata, weights * instrument) / np.bincount(strata, weights)
    one_arm = np.minimum(share, 1 - share) < _SMALLEST_PROPENSITY
    if one_arm.any():
        row = np.flatnonzero(one_arm[strata])[0]
        example = ", ".join(f"'{column.name}' = {column.text(column.values[row])}" for column in columns)
        raise InputError(
            f"Only one arm of the instrument appears in {one_arm.sum():,} of the {len(share):,} strata "
            f"({one_arm[strata].sum():,} rows), such as {example}. Nothing can be compared there: filter "
            "those rows out, or use coarser strata."
        )
    return share[strata]


def check_folds(study: Study, folds: int) -> None:
    """Each fold needs treated and untreated units, and both arms."""
    rows_needed = max(30, 6 * folds)
    remedy = "Use more data" + (", or fewer folds." if folds > 5 else ".")
    if study.n < rows_needed:
        raise InputError(f"Too few rows: {study.n} are usable, and {folds} folds need at least {rows_needed}. {remedy}")
    needed = max(5, folds)
    for description, count in _group_sizes(study).items():
        if count < needed:
            raise InputError(
                f"Too few {description}: there are {count}, and {folds} folds need at least {needed}. {remedy}"
            )


def design_warnings(study: Study) -> list[Caution]:
    warnings = _check_uptake(study)
    description, count = min(_group_sizes(study).items(), key=lambda item: item[1])
    if count < _FEW_UNITS:
        code = "few_units" if study.clusters is None else "few_clusters"
        message = f"There are only {count} {description}. The intervals rest on large samples: take them as rough."
        warnings.append(Caution(code, message))
    if study.propensity is not None and study.strata is None:
        surplus = study.instrument - study.propensity
        if abs(_z_score(study, surplus)) > 4:
            message = (
                f"The propensity averages {study.mean(study.propensity):.1%}, but "
                f"'{study.roles.instrument}' assigns {study.mean(study.instrument):.1%} of the rows. A wrong "
                "propensity biases the estimates: correct it, give the strata, or let it be estimated."
            )
            warnings.append(Caution("propensity_mismatch", message))
    if study.propensity is None:
        warnings.extend(_missing_confounders(study))
    effective = study.n**2 / (study.weights @ study.weights)
    if effective < study.n / 10:
        message = (
            f"The weights '{study.roles.weights}' are so uneven that the {study.n:,} rows count as about "
            f"{effective:,.0f}, and the intervals may be too narrow. Check the largest, or trim them."
        )
        warnings.append(Caution("uneven_weights", message))
    return warnings


def weak_instrument(study: Study, f_statistic: float) -> Caution:
    return Caution(
        "weak_instrument",
        f"The instrument '{study.roles.instrument}' does little or nothing to the uptake of "
        f"'{study.roles.treatment}' (F = {f_statistic:.1f}, below {WEAK_F}). Estimates that use it may be far "
        "off, and their intervals too narrow. Check both columns, and report the Anderson-Rubin set.",
    )


def arm_weights(study: Study) -> np.ndarray:
    """Weights under which each arm stands for everyone, as far as the known design allows."""
    propensity = study.mean(study.instrument) if study.propensity is None else study.propensity
    return study.weights / np.where(study.instrument == 1, propensity, 1 - propensity)


def raw_complier_share(study: Study) -> float:
    return float(study.mean(_uptake_scores(study)))


def _missing_confounders(study: Study) -> list[Caution]:
    """With a known propensity a gap costs only precision; with an estimated one it leaves confounding."""
    shares = {covariate.name: covariate.missing.mean() for covariate in study.covariates}
    listed = ", ".join(f"'{name}' ({share:.0%})" for name, share in shares.items() if share > _MUCH_MISSING)
    message = (
        f"The propensity is estimated from covariates with gaps: {listed}. If assignment depended on the values "
        "that are missing, the estimates are biased. Give the design if you know it, or compare with complete rows."
    )
    return [Caution("missing_covariates", message)] if listed else []


def _uptake_scores(study: Study) -> np.ndarray:
    weights = arm_weights(study)
    scores = np.zeros(study.n)
    for arm, sign in ((1, 1), (0, -1)):
        share = (study.instrument == arm) * weights / weights[study.instrument == arm].sum()
        uptake = share @ study.treatment
        scores += sign * (uptake + study.n * share / study.weights * (study.treatment - uptake))
    return scores


def _check_uptake(study: Study) -> list[Caution]:
    scores = _uptake_scores(study)
    share, z = study.mean(scores), _z_score(study, scores)
    names = f"The instrument '{study.roles.instrument}'", f"the uptake of '{study.roles.treatment}'"
    if share < 0 and z < -2:
        raise InputError(
            f"{names[0]} lowers {names[1]} by {-100 * share:.1f} percentage points. Flip which level of "
            "the instrument, or of the treatment, counts as 1."
        )
    if share < 1e-9:
        raise InputError(
            f"{names[0]} does nothing to raise {names[1]}, so there are no compliers to learn from. "
            "Check that both are the right columns."
        )
    return [weak_instrument(study, z**2)] if z**2 < WEAK_F else []


def _z_score(study: Study, scores: np.ndarray) -> float:
    mean = study.mean(scores)
    return float(mean / max(np.sqrt(study.covariance_of_mean(scores - mean)), 1e-12))


def _group_sizes(study: Study) -> dict[str, int]:
    unit = "rows" if study.clusters is None else f"clusters of '{study.roles.cluster}'"
    sizes = {}
    for name, values, words in (
        (study.roles.treatment, study.treatment, ("untreated", "treated")),
        (study.roles.instrument, study.instrument, ("unassigned", "assigned")),
    ):
        for level, word in enumerate(words):
            members = values == level
            count = members.sum() if study.clusters is None else len(np.unique(study.clusters[members]))
            sizes[f"{word} {unit} ('{name}' = {study.codings[name].one if level else study.codings[name].zero})"] = int(
                count
            )
    return sizes
