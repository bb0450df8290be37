"""The test for selective attrition: whether the people who lack a column differ from the rest.

They are compared in their arm and in everything else that was recorded, one numeric column or one level of a category
at a time. The comparisons are made in the *cohort*, which is everyone who was assigned and could have been recorded. An
`Attrition` (`study.py`) holds that cohort, and marks who lacks what.

Incomplete rows are either dropped or *adjusted for*, which means imputing or reweighting as if values were missing at
random. Only dropping calls for the test. Proxies are the columns that measure a latent trait from before assignment.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from proxiv_core.errors import Caution, Remedy
from proxiv_core.formatting import plain, plain_p
from proxiv_core.study.assignment import crossed
from proxiv_core.study.study import Attrition, Study, Variable

ADJUST = Remedy(
    'Settings(missing="adjust") keeps them, if they are missing at random given what was recorded.',
    "Choose to adjust for missing values, which keeps them if they are missing at random given what was recorded.",
    "--missing adjust keeps them, if they are missing at random given what was recorded.",
)

# The significance level of the test, over all its comparisons together. It is a judgement: a failure is a serious
# warning, which loss by pure chance should seldom give.
_LEVEL = 0.02

# A loss of a smaller share of the people is not tested, and gives at most a note. It is a judgement that so few can
# hardly move an estimate.
SIZEABLE_LOSS = 0.02


class Association(NamedTuple):
    """How one number or level differs between the rows with an event, such as being lost, and the rows without it.

    It holds the mean among each, the standard deviation among both, and the size of the score test's z statistic.
    """

    label: str
    with_event: float
    without_event: float
    std_dev: float
    z: float


def associations(
    study: Study, event: np.ndarray, variables: Iterable[Variable], among: np.ndarray | bool = True
) -> list[Association]:
    """Test each number, and each common level of a category, for association with the event, `among` some rows."""
    proxies = {*study.roles.treatment_proxies, *study.roles.outcome_proxies}
    results = []
    for variable in variables:
        # A proxy is reported in its own units, but tested by its normal scores (its ranks on a normal scale), which is
        # how the analysis uses it.
        tested = variable.ranked() if variable.name in proxies else variable
        for as_reported, as_tested in zip(variable.indicators(), tested.indicators(), strict=True):
            label, values, is_recorded = as_reported
            _, tested_values, _ = as_tested
            rows = is_recorded & among
            weights = study.weights * rows
            weights_with_event = weights * event
            weights_without_event = weights * ~event
            if not weights_with_event.any() or not weights_without_event.any() or not np.ptp(values[rows]):
                continue
            deviations = values - np.average(values, weights=weights)
            association = Association(
                label,
                with_event=float(np.average(values, weights=weights_with_event)),
                without_event=float(np.average(values, weights=weights_without_event)),
                std_dev=float(np.sqrt(np.average(deviations**2, weights=weights))),
                z=_score_statistic(study, event, tested_values, rows),
            )
            results.append(association)
    return results


def strongest(tests: Sequence[Association]) -> tuple[Association | None, float]:
    """Return the association with the largest z, and its two-sided p-value after Bonferroni's correction."""
    if not tests:
        return None, 1.0
    largest = max(tests, key=lambda test: test.z)
    return largest, min(1.0, 2 * len(tests) * float(ndtr(-largest.z)))


def differences(attrition: Attrition, name: str) -> list[Association]:
    """Compare those who lack the named column with those who have it, in everything else that is known of them."""
    cohort = attrition.cohort
    lacks_column = attrition.missing_rows[name]
    arm = Variable(cohort.roles.instrument, cohort.instrument)

    # Some blanks were filled from a random other person (`donors.py`). Such a value says nothing of the person who
    # received it, so each comparison uses only people's own values.
    comparisons = []
    for variable in (arm, *attrition.measured, *cohort.covariates):
        if variable.name != name:
            comparisons += associations(cohort, lacks_column, [variable], among=attrition.is_own(variable.name))
    for variable in (*cohort.design_variables, *_outcome_in_rest_of_stratum(attrition)):
        if variable.name != name:
            comparisons += associations(cohort, lacks_column, [variable], among=attrition.has_design)
    return comparisons


def attrition_warnings(attrition: Attrition) -> list[Caution]:
    """Warn if dropped rows were not lost by chance. If they are adjusted for instead, say what that assumes."""
    if attrition.is_adjusted:
        return [_adjustment_note(attrition)]

    tested_columns = [name for name, rows in attrition.missing_rows.items() if rows.mean() >= SIZEABLE_LOSS]
    if not tested_columns:
        return []
    tests = {name: strongest(differences(attrition, name)) for name in tested_columns}
    # Bonferroni's correction is made twice: for the comparisons within a column, and here for the columns.
    p_values = {name: p_value * len(tests) for name, (_, p_value) in tests.items()}
    name = min(p_values, key=lambda name: p_values[name])
    association, _ = tests[name]
    if association is None or p_values[name] >= _LEVEL:
        return []

    is_missing = attrition.missing_rows[name]
    is_assigned = attrition.cohort.instrument == 1
    cause = (
        f"'{name}' is missing for {is_missing[is_assigned].mean():.0%} of the assigned and "
        f"{is_missing[~is_assigned].mean():.0%} of the others, and not by chance"
    )
    if association.label != attrition.cohort.roles.instrument:
        cause += (
            f": '{association.label}' averages {plain(association.with_event)} where '{name}' is missing, against "
            f"{plain(association.without_event)} elsewhere"
        )
    cause += f" ({plain_p(p_values[name])}). Such attrition can bias the estimates."
    return [Caution("selective_loss", cause, "serious", ADJUST, gist=f"the people who lack '{name}' are not typical")]


def _adjustment_note(attrition: Attrition) -> Caution:
    columns = ", ".join(f"'{name}' ({rows.sum():,} rows)" for name, rows in attrition.missing_rows.items())
    message = (
        f"Missing values in {columns} are adjusted for. That assumes that they are missing at random, given what "
        "was recorded, which no data can confirm. The bounds do not assume it."
    )
    return Caution("missing_adjusted", message, "note", gist="missing values are taken to be missing at random")


def _score_statistic(study: Study, event: np.ndarray, values: np.ndarray, rows: np.ndarray) -> float:
    """Return |z| for the hypothesis that the values V and the event E are uncorrelated in the marked rows.

    It is the score test of a logistic regression of E on V: the mean of (V − V̄)(E − Ē) over its standard error. With
    few events that ratio can be far too large, so it has two safeguards. First, the variance is the larger of the
    observed one and the one that independence implies, Ē(1 − Ē)·Σw²(V − V̄)²/n². Here w is a row's weight. Second, the
    largest single row's part is taken off the mean, so that no one row can make the result. All three arrays have shape
    (n,).
    """
    weights = study.weights * rows
    event_rate = np.average(event, weights=weights)
    centred = (values - np.average(values, weights=weights)) * rows
    scores = centred * (event - event_rate)
    mean_score = study.mean(scores)

    observed_variance = float(study.covariance_of_mean(scores - mean_score, credit_blocks=False))
    implied_variance = event_rate * (1 - event_rate) * ((weights * centred) ** 2).sum() / study.n**2
    largest_part = np.abs(scores * weights).max() / study.n
    return float(max(abs(mean_score) - largest_part, 0) / np.sqrt(max(observed_variance, implied_variance)))


def _outcome_in_rest_of_stratum(attrition: Attrition) -> list[Variable]:
    """Return the mean recorded outcome of the other units in each row's stratum, if there are several strata.

    Loss that follows the strata matters most where it follows their outcomes. Unlike an indicator for each stratum,
    this one number can show such loss even among many small strata. A unit is a cluster, or else a row. The row's own
    unit is left out, because a lost row has no outcome to add to the mean.
    """
    cohort = attrition.cohort
    strata = cohort.strata
    if strata is None or not strata.any():
        return []
    units = np.arange(cohort.n) if cohort.clusters is None else crossed(cohort.clusters, strata)

    def total_of_other_units(values: np.ndarray) -> np.ndarray:
        return np.bincount(strata, values)[strata] - np.bincount(units, values)[units]

    counts = total_of_other_units(attrition.has_outcome.astype(float))
    totals = total_of_other_units(attrition.has_outcome * cohort.outcome)
    means = totals / np.where(counts > 0, counts, np.nan)
    return [Variable(f"{cohort.roles.outcome} among the rest of the stratum", means)]
