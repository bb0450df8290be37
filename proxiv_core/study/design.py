"""The study's design: strata, propensity, clusters and weights."""

import numpy as np
import pandas as pd

from proxiv_core.errors import InputError, Remedy
from proxiv_core.study.columns import Column
from proxiv_core.study.study import Study
from proxiv_core.study.variables import numbers_of

WEAK_F = 10
_SMALLEST_PROPENSITY = 1e-6


def filtering(words: str) -> Remedy:
    """`words` ends in what is to be filtered."""
    return Remedy(
        f"{words} with prepare and a Filter.",
        f"{words} under “Filter rows” on the Data page.",
        f"{words} with --keep, or in the file.",
    )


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
            f"The weights column '{column.name}' is negative in {(weights < 0).sum():,} of its rows.",
            code="negative_weights",
            remedy=filtering("Correct those values, or filter the rows out"),
        )
    return weights


def checked_propensity(column: Column) -> np.ndarray:
    propensity = numbers_of(column, "propensity column")
    outside = np.minimum(propensity, 1 - propensity) < _SMALLEST_PROPENSITY
    if outside.any():
        raise InputError(
            f"The propensity column '{column.name}' is {propensity[outside][0]:g} or otherwise not strictly "
            f"between 0 and 1 in {outside.sum():,} of its rows. Everyone needs a chance of either arm.",
            code="bad_propensity",
            remedy=filtering("Divide by 100 if these are percentages, or filter those rows out"),
        )
    return propensity


def share_within_strata(
    strata: np.ndarray, columns: list[Column], instrument: np.ndarray, weights: np.ndarray, may_adjust: bool
) -> np.ndarray:
    share = np.bincount(strata, weights * instrument) / np.bincount(strata, weights)
    one_arm = np.minimum(share, 1 - share) < _SMALLEST_PROPENSITY
    if one_arm.any():
        row = np.flatnonzero(one_arm[strata])[0]
        example = ", ".join(f"'{column.name}' = {column.text(column.values[row])}" for column in columns)
        remedy = filtering("Use coarser strata, or filter those rows out")
        if may_adjust:
            lost = "If the other arm was lost there,"
            remedy = Remedy(
                f'{lost} use Settings(missing="adjust"). {remedy.library}',
                f"{lost} choose to adjust for missing values. {remedy.app}",
                f"{lost} use --missing adjust. {remedy.command}",
            )
        raise InputError(
            f"Only one arm of the instrument appears in {one_arm.sum():,} of the {len(share):,} strata "
            f"({one_arm[strata].sum():,} rows), such as {example}. Nothing can be compared there.",
            code="one_arm_strata",
            remedy=remedy,
        )
    return share[strata]


def check_folds(study: Study, folds: int) -> None:
    """Each fold needs treated and untreated units, and both arms."""
    rows_needed = max(30, 6 * folds)
    remedy = "Use more data" + (", or fewer folds." if folds > 5 else ".")
    if study.n < rows_needed:
        raise InputError(
            f"Too few rows: {study.n} are usable, and {folds} folds need at least {rows_needed}. {remedy}",
            code="too_few_rows",
        )
    needed = max(5, folds)
    for description, count in group_sizes(study).items():
        if count < needed:
            raise InputError(
                f"Too few {description}: there are {count}, and {folds} folds need at least {needed}. {remedy}",
                code="too_few_units",
            )


def check_recorded(has_outcome: np.ndarray, study: Study) -> None:
    """An adjustment learns the lost outcomes from the recorded ones, in each arm and with each treatment."""
    for name, values in ((study.roles.instrument, study.instrument), (study.roles.treatment, study.treatment)):
        for level, text in enumerate((study.codings[name].zero, study.codings[name].one)):
            if (count := int(has_outcome[values == level].sum())) < min(10, (values == level).sum()):
                raise InputError(
                    f"The outcome '{study.roles.outcome}' is recorded in only {count} rows where '{name}' is {text}, "
                    "too few to stand in for the lost ones. Choose another outcome.",
                    code="too_few_outcomes",
                )


def arm_weights(study: Study) -> np.ndarray:
    """Weights under which each arm stands for everyone, as far as the known design allows."""
    propensity = study.mean(study.instrument) if study.propensity is None else study.propensity
    return study.weights / np.where(study.instrument == 1, propensity, 1 - propensity)


def raw_complier_share(study: Study) -> float:
    return float(study.mean(uptake_scores(study)))


def uptake_scores(study: Study) -> np.ndarray:
    weights = arm_weights(study)
    scores = np.zeros(study.n)
    for arm, sign in ((1, 1), (0, -1)):
        share = (study.instrument == arm) * weights / weights[study.instrument == arm].sum()
        uptake = share @ study.treatment
        scores += sign * (uptake + study.n * share / study.weights * (study.treatment - uptake))
    return scores


def group_sizes(study: Study) -> dict[str, int]:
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
