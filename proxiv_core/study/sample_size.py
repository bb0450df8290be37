"""Refusals of a study that has too few rows, units or recorded outcomes to be fitted.

The models are cross-fitted: the rows are dealt into folds, and each fold is scored by models trained on the others. So
every fold needs some rows, and some units of each arm and of each treatment status. A unit is what must be dealt whole:
a cluster if the study has clusters, and otherwise a row.

A refusal is an `InputError` that gives a cause and a `Remedy`. The remedy words its advice three times, for users of
the Python library, of the app and of the command line.
"""

from typing import NamedTuple

import numpy as np

from proxiv_core.errors import InputError, Remedy
from proxiv_core.study.design import AS_COUNTS
from proxiv_core.study.study import Study

# Every minimum here is a judgement. They are low, so that a small study gets an estimate with a warning, not a refusal.
_FEWEST_ROWS = 30
_FEWEST_ROWS_PER_FOLD = 6
_FEWEST_UNITS_PER_GROUP = 5  # in each of the four groups of `group_sizes`
_FEWEST_RECORDED_OUTCOMES = 10  # rows in each of those groups, if some of the group's outcomes must be imputed


def check_folds(study: Study, folds: int) -> None:
    """Raise InputError unless each of that many folds can have some rows, both arms, and both treatment statuses."""
    if shortfall := _shortfall(study.n, _FEWEST_ROWS, _FEWEST_ROWS_PER_FOLD, folds):
        cause = f"Too few rows: {study.n} are usable, and {shortfall.requirement}."
        raise InputError(cause, code="too_few_rows", remedy=_with_advice_on_counts(study, shortfall.advice))

    for description, count in group_sizes(study).items():
        if shortfall := _shortfall(count, _FEWEST_UNITS_PER_GROUP, per_fold=1, folds=folds):
            cause = f"Too few {description}: there are {count}, and {shortfall.requirement}."
            raise InputError(cause, code="too_few_units", remedy=_remedy_for_few_units(study, shortfall.advice))


class _Shortfall(NamedTuple):
    """The minimum that a count misses, as a clause, and a sentence on what would help."""

    requirement: str
    advice: str


def _shortfall(count: int, floor: int, per_fold: int, folds: int) -> _Shortfall | None:
    """Say which minimum the count misses, if any. The fixed floor comes first, since fewer folds cannot lower it."""
    if count < floor:
        return _Shortfall(f"any analysis needs at least {floor}", "Use more data.")
    if count < per_fold * folds:
        return _Shortfall(f"{folds} folds need at least {per_fold * folds}", "Use more data, or fewer folds.")
    return None


def _with_advice_on_counts(study: Study, advice: str) -> Remedy:
    """Add to the advice how to declare the weights as counts, if they are whole numbers.

    Such weights may say how many people each row stands for. The study is then larger than it looks, because declaring
    them as counts expands the table to one row for each person.
    """
    if not study.has_whole_weights:
        return Remedy(advice)
    return Remedy(f"{advice} {AS_COUNTS.library}", f"{advice} {AS_COUNTS.app}", f"{advice} {AS_COUNTS.command}")


def _remedy_for_few_units(study: Study, advice: str) -> Remedy:
    """Add to the advice the likeliest way in which the units may have been undercounted."""
    # This warning says that a cluster number recurs in several strata, and was read as one cluster. If every district
    # numbers its villages from 1, there are really more clusters. The advice on counts is then left out, because
    # repeating a cluster's rows makes no new cluster.
    if any(warning.code == "clusters_span_strata" for warning in study.warnings):
        return Remedy(f"If the clusters' numbers restart in each stratum, give each a number of its own. {advice}")
    return _with_advice_on_counts(study, advice)


def check_recorded_outcomes(has_outcome: np.ndarray, study: Study) -> None:
    """Raise InputError if an arm or a treatment status has too few recorded outcomes to impute its missing ones from.

    `has_outcome` marks the rows whose outcome was recorded. This check is made only if the user chose to impute missing
    outcomes, and not to drop their rows.
    """
    roles = study.roles
    for name, values in ((roles.instrument, study.instrument), (roles.treatment, study.treatment)):
        coding = study.codings[name]
        for value, level in ((0, coding.zero), (1, coding.one)):
            is_recorded = has_outcome[values == value]
            if is_recorded.sum() < _FEWEST_RECORDED_OUTCOMES and not is_recorded.all():
                raise InputError(
                    f"The outcome '{roles.outcome}' is recorded in only {is_recorded.sum()} rows where '{name}' is "
                    f"{level}, too few to predict the lost ones from. Choose another outcome.",
                    code="too_few_outcomes",
                )


def group_sizes(study: Study) -> dict[str, int]:
    """Count the untreated, treated, unassigned and assigned units, each under a phrase that describes them.

    A cluster counts in every group to which any of its rows belongs. The phrase quotes the column's own level, such as
    "yes", which `study.codings` gives for the values 0 and 1.
    """
    treatment = study.roles.treatment
    instrument = study.roles.instrument
    groups = [
        ("untreated", treatment, study.codings[treatment].zero, study.treatment == 0),
        ("treated", treatment, study.codings[treatment].one, study.treatment == 1),
        ("unassigned", instrument, study.codings[instrument].zero, study.instrument == 0),
        ("assigned", instrument, study.codings[instrument].one, study.instrument == 1),
    ]
    sizes = {}
    for adjective, column, level, is_member in groups:
        members_by_unit = is_member if study.clusters is None else np.bincount(study.clusters, is_member)
        sizes[f"{adjective} {units_in_words(study)} ('{column}' = {level})"] = int(np.count_nonzero(members_by_unit))
    return sizes


def units_in_words(study: Study) -> str:
    return "rows" if study.clusters is None else f"clusters of '{study.roles.cluster}'"
