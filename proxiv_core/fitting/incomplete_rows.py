"""Weights that let the complete rows represent those that lack the treatment or a proxy.

The incomplete rows are grouped into *patterns* by which columns they lack. Each pattern is modelled on the columns that
it does record (Sun and Tchetgen Tchetgen, 2018), so its gaps may depend on any of them. The complete rows that
represent a pattern are its *donors*. The *cohort* is the whole sample, and arrays have one entry for each of its rows.

*Raking* adjusts the donors' weights until they reproduce the pattern's own totals of what it records, such as the
number assigned (`learning/calibration.py`). A *proxy* is a noisy measure of the latent trait. `Attrition` records who
lacks what, and its mask `kept` marks the complete rows.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from proxiv_core.errors import Caution
from proxiv_core.fitting import recording
from proxiv_core.fitting.strata import lost_together, unbalanced_strata
from proxiv_core.formatting import quoted
from proxiv_core.learning.calibration import raked
from proxiv_core.numerics import NEGLIGIBLE, standardise
from proxiv_core.settings import Settings
from proxiv_core.study import Study, Variable
from proxiv_core.study.assignment import crossed
from proxiv_core.study.calibration import CalibratedPattern, Calibration
from proxiv_core.study.study import Attrition

# The commonest patterns get a model each, if they have enough rows to fit one, and the others are pooled. Both limits
# are judgements: each model costs a fit, while pooling may drop a column from the model (see `_pooled_patterns_note`).
_MOST_PATTERNS = 6
_FEWEST_ROWS_IN_A_PATTERN = 25

# Pooled rows are still modelled on a column if at most this share of them lack it, so that a few stray gaps do not
# take it out of the model. The share is a judgement.
_MOST_STRAY_GAPS = 0.2

# Raking matches one total for every so many rows. Both numbers are judgements: each further total removes some bias,
# but makes the weights more uneven.
_DONORS_PER_TOTAL = 25
_INCOMPLETE_ROWS_PER_TOTAL = 5

# The patterns' weights depend on each other, so they are raked in turn this many times. It is a judgement, and only
# sets the starting point of the last turn.
_RAKING_TURNS = 3


class _Pattern(NamedTuple):
    """Incomplete rows that lack the same columns.

    `rows` and `donors` are masks over the cohort. `cohort` has, as its covariates, all that these rows record.
    """

    rows: np.ndarray
    donors: np.ndarray
    cohort: Study


def reweighted(study: Study, attrition: Attrition, settings: Settings) -> Study:
    """Weight each complete row by 1/P(complete), and tell the variance how those weights were estimated.

    Let pₖ be a person's chance of being in pattern k. A complete row counts for itself, and represents
    oₖ = pₖ/P(complete) people of each pattern, so 1/P(complete) = 1 + Σₖ oₖ. To estimate oₖ, note that the complete
    rows, weighted by 1 + Σₗ oₗ over the other patterns l, represent everyone outside pattern k. So

        oₖ = (1 + Σₗ oₗ) × the odds of being in pattern k rather than outside it,

    and those odds come from a regression on what the pattern records. The patterns take turns, first by raking alone,
    which is quick, and then with that regression (`recording.py`). Each oₖ ends raked to the pattern's totals.
    """
    cohort = attrition.cohort
    patterns = _patterns(attrition)
    represented = _starting_point(patterns)  # the oₖ, of shape (patterns, rows of the cohort)

    is_rarely_recorded = np.zeros(cohort.n, dtype=bool)
    for_variance = []
    for k, pattern in enumerate(patterns):
        # The regression sets the pattern's rows against its donors, who are weighted to be everyone outside it. Its
        # inputs, "X", are the covariates of `pattern.cohort`, and so all that the pattern records.
        outside = pattern.donors * _weights_outside_pattern(represented, k)
        fits = recording.cross_fits(pattern.cohort, settings)
        chance = recording.chance_recorded(fits, pattern.donors, "X", row_weights=pattern.rows + outside)
        is_rarely_recorded |= chance.is_rarely_recorded
        # The fitted odds hold a factor for each row's stratum. Those factors are unbiased but noisy, and matching their
        # total would shrink them toward 1. So the odds are matched without them.
        matched = _variables_to_match(pattern, chance.without_stratum_factors().odds_against)
        represented[k] = _raked_to_pattern(pattern, outside * chance.odds_against, matched)
        for_variance.append(_as_calibrated(pattern, represented[k], matched, attrition.kept))

    counts_as = attrition.kept * (1 + represented.sum(axis=0))
    weights = (cohort.weights * counts_as)[attrition.kept]

    incomplete_columns = " or ".join(f"'{name}'" for name in attrition.missing_rows if name != study.roles.outcome)
    warnings = recording.rarely_recorded(cohort, is_rarely_recorded, incomplete_columns)
    warnings += _pooled_patterns_note(attrition, patterns[-1])
    excess = _excess_without_outcome(attrition, patterns, represented)
    # Both of these say that the strata are too small to make up for the loss, so only the graver is given.
    warnings += unbalanced_strata(attrition, excess) or lost_together(cohort, counts_as - 1)
    return replace(
        study,
        weights=weights / weights.mean(),
        calibration=Calibration(cohort.design, attrition.kept, tuple(for_variance)),
        warnings=(*study.warnings, *warnings),
    )


def _starting_point(patterns: list[_Pattern]) -> np.ndarray:
    """Estimate the oₖ by raking alone. A single pattern depends on no other, and so needs no start."""
    represented = np.zeros((len(patterns), patterns[0].cohort.n))
    if len(patterns) == 1:
        return represented
    matched = [_variables_to_match(pattern) for pattern in patterns]
    for _ in range(_RAKING_TURNS):
        for k, pattern in enumerate(patterns):
            represented[k] = _raked_to_pattern(pattern, _weights_outside_pattern(represented, k), matched[k])
    return represented


def _weights_outside_pattern(represented: np.ndarray, k: int) -> np.ndarray:
    """Return 1 + Σₗ oₗ over the patterns l other than k."""
    return 1 + represented.sum(axis=0) - represented[k]


def _raked_to_pattern(pattern: _Pattern, start: np.ndarray, matched: np.ndarray) -> np.ndarray:
    """Return how many of the pattern's people each row represents, which is zero unless it is a donor.

    The result is as near to being proportional to `start` as it can be, while the donors reproduce the pattern's
    weighted totals of the `matched` variables. Those have shape (variables, rows), and the first is the constant.
    """
    sampling_weights = pattern.cohort.weights
    totals = matched[:, pattern.rows] @ sampling_weights[pattern.rows]
    donor_weights = (sampling_weights * start)[pattern.donors]
    donor_weights = donor_weights * totals[0] / donor_weights.sum()
    donor_weights = raked(donor_weights, matched[:, pattern.donors], totals)
    represented = np.zeros(pattern.cohort.n)
    represented[pattern.donors] = donor_weights / sampling_weights[pattern.donors]
    return represented


def _variables_to_match(pattern: _Pattern, fitted_odds: np.ndarray | None = None) -> np.ndarray:
    """Choose the standardised variables whose totals raking must reproduce, as (variables, rows).

    Few rows can match only few totals, so the most useful come first: the constant, the arm, any fitted odds, what the
    pattern records (the outcome first), and then the same within the assigned arm.
    """
    cohort = pattern.cohort
    recorded = [values for variable in reversed(cohort.complete_covariates) for _, values, _ in variable.indicators()]
    candidates = [cohort.instrument]
    if fitted_odds is not None:
        candidates.append(fitted_odds)
    candidates += recorded
    candidates += [cohort.instrument * standardise(values, cohort.weights) for values in recorded]

    varying = [values for values in candidates if np.ptp(values[pattern.donors]) > NEGLIGIBLE]
    most = min(pattern.donors.sum() // _DONORS_PER_TOTAL, pattern.rows.sum() // _INCOMPLETE_ROWS_PER_TOTAL)
    return np.array([np.ones(cohort.n), *(standardise(values, cohort.weights) for values in varying[:most])])


def _as_calibrated(
    pattern: _Pattern, represented: np.ndarray, matched: np.ndarray, kept: np.ndarray
) -> CalibratedPattern:
    """Describe one pattern's raking for the variance, which takes credit for the totals that were matched."""
    sampling_weights = pattern.cohort.weights
    donor_weights = (sampling_weights * represented)[kept]
    weighted_in_pattern = matched[:, pattern.rows] * sampling_weights[pattern.rows]
    return CalibratedPattern(pattern.rows, donor_weights, matched[:, kept], weighted_in_pattern)


def _patterns(attrition: Attrition) -> list[_Pattern]:
    """Find the commonest patterns of missing values, and pool any others into a last one."""
    cohort = attrition.cohort
    outcome, treatment = attrition.measured[:2]
    # In this order `_variables_to_match`, which reads the covariates from the last, starts with the outcome.
    measured = [*(proxy.ranked() for proxy in reversed(attrition.proxies)), treatment, outcome]

    patterns = []
    for rows in _rows_by_pattern(attrition):
        recorded = [variable for variable in measured if variable.missing[rows].mean() <= _MOST_STRAY_GAPS]
        # A complete row may still lack the outcome, and then it cannot be a donor to a pattern that records it.
        lacks_any = np.any([variable.missing for variable in recorded], axis=0)
        filled = [_with_gaps_filled(variable, rows) for variable in recorded]
        covariates = (*recording.design_variables(cohort), *cohort.covariates, *filled)
        patterns.append(_Pattern(rows, attrition.kept & ~lacks_any, replace(cohort, covariates=covariates)))
    return patterns


def _rows_by_pattern(attrition: Attrition) -> list[np.ndarray]:
    """Return a mask over the cohort for each common pattern, and one for all the rare ones if there are any."""
    is_incomplete = ~attrition.kept
    # Give the same label to the rows that lack the same columns.
    labels = np.zeros(is_incomplete.sum(), dtype=int)
    for is_missing in attrition.missing_rows.values():
        labels = crossed(labels, is_missing[is_incomplete])
    sizes = pd.Series(labels).value_counts().head(_MOST_PATTERNS)
    common = sizes.index[sizes >= _FEWEST_ROWS_IN_A_PATTERN]

    label_of_row = np.full(len(is_incomplete), -1)
    label_of_row[is_incomplete] = labels
    masks = [label_of_row == label for label in common]
    is_rare = is_incomplete & ~np.isin(label_of_row, common)
    if is_rare.any():
        masks.append(is_rare)
    return masks


def _with_gaps_filled(variable: Variable, rows: np.ndarray) -> Variable:
    """Fill every gap in the variable with the values that these rows do record, taken in turn."""
    is_missing = variable.missing
    values = variable.values.copy()
    values[is_missing] = np.resize(values[rows & ~is_missing], is_missing.sum())
    return replace(variable, values=values)


def _excess_without_outcome(attrition: Attrition, patterns: list[_Pattern], represented: np.ndarray) -> np.ndarray:
    """Count the incomplete people with no outcome whom each row represents. Such a person's own row gets −1.

    A pattern that records the outcome is raked to its total, so only the others can leave the arms unequal in it.
    """
    excess = np.zeros(attrition.cohort.n)
    for pattern, of_pattern in zip(patterns, represented, strict=True):
        if np.mean(~attrition.has_outcome[pattern.rows]) > _MOST_STRAY_GAPS:
            excess += of_pattern - pattern.rows
    return excess


def _pooled_patterns_note(attrition: Attrition, pooled: _Pattern) -> list[Caution]:
    """Say so if pooling the rare patterns has kept from their model a column that some of their rows record."""
    modelled = {variable.name for variable in pooled.cohort.covariates}
    unused = [
        variable.name
        for variable in attrition.measured
        if variable.name not in modelled and not variable.missing[pooled.rows].all()
    ]
    if not unused:
        return []
    count = int(pooled.rows.sum())
    message = (
        f"The {count:,} rows with the rarest patterns of missing values are adjusted for together, without "
        f"{quoted(unused)}, which only some of them record. That takes their gaps to be unrelated to those columns, "
        "given the rest."
    )
    gist = f"{count:,} rows with rare gaps are adjusted for together"
    return [Caution("patterns_pooled", message, "note", gist=gist)]
