"""Refusals of a study that has too few rows, units or recorded outcomes to be fitted."""

import numpy as np

from proxiv_core.errors import InputError, Remedy
from proxiv_core.study.design import AS_COUNTS
from proxiv_core.study.study import Study

# These are the least that cross-fitting accepts, and all are judgements. They are low, so that a small study gets an
# answer with a warning and not a refusal.
_FEWEST_ROWS = 30
_FEWEST_ROWS_PER_FOLD = 6
_FEWEST_UNITS_PER_GROUP = 5  # in each arm, and with each treatment
_FEWEST_RECORDED_OUTCOMES = 10  # likewise, for an adjustment to learn from


def check_folds(study: Study, folds: int) -> None:
    """Raise InputError unless each of that many folds can have some rows, both arms, and both treatments."""
    rows_needed = max(_FEWEST_ROWS, _FEWEST_ROWS_PER_FOLD * folds)
    units_needed = max(_FEWEST_UNITS_PER_GROUP, folds)
    advice = "Use more data, or fewer folds." if units_needed > _FEWEST_UNITS_PER_GROUP else "Use more data."
    remedy = Remedy(advice)
    if study.has_whole_weights:
        remedy = Remedy(f"{advice} {AS_COUNTS.library}", f"{advice} {AS_COUNTS.app}", f"{advice} {AS_COUNTS.command}")
    if study.n < rows_needed:
        cause = f"Too few rows: {study.n} are usable, and {folds} folds need at least {rows_needed}."
        raise InputError(cause, code="too_few_rows", remedy=remedy)

    if any(warning.code == "clusters_span_strata" for warning in study.warnings):
        remedy = Remedy(f"If the clusters' numbers restart in each stratum, give each a number of its own. {advice}")
    for description, count in group_sizes(study).items():
        if count < units_needed:
            cause = f"Too few {description}: there are {count}, and {folds} folds need at least {units_needed}."
            raise InputError(cause, code="too_few_units", remedy=remedy)


def check_recorded_outcomes(has_outcome: np.ndarray, study: Study) -> None:
    """Raise InputError if an arm or a treatment has too few recorded outcomes to predict its lost ones from."""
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
    """Count the untreated, treated, unassigned and assigned units, each under a phrase that describes them."""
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
