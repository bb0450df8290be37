"""The columns that could be proxies, each judged by itself: how it is encoded, and why it may be set aside.

A proxy is a measure of a person's latent trait, recorded before assignment. So a *candidate* is set aside if it is an
ID, a date or a site, if it nearly copies the instrument or the treatment, or if the covariates determine it. One that
differs between the arms may have been recorded after assignment. It is marked here, so that the search for proxies
(`finder.py`) can still show its pairs, but will not recommend it.

`CovariateAdjustment` (`blinded.py`) holds the study, with its outcome hidden, and regresses variables on its
covariates.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from proxiv_core.errors import Caution, InputError
from proxiv_core.fitting.scores import joint_p_value
from proxiv_core.numerics import normal_scores, standardise
from proxiv_core.selection.blinded import CovariateAdjustment
from proxiv_core.study import Study, Variable
from proxiv_core.study.columns import Column, read_column
from proxiv_core.study.construction import date_columns, design_label
from proxiv_core.study.variables import encode_proxy

# No test of a candidate is made on fewer rows. It is the usual rule of thumb for a normal approximation.
FEWEST_ROWS = 30

# Two columns are nearly copies if either determines more than this share of the other's variance. It is a judgement:
# separate measurements of a person seldom correlate above √0.9, or about 0.95.
COPY_SHARE = 0.9

# A candidate differs between the arms if its p-value is below this. It is a judgement, and strict because every
# candidate is tested: a search of ten sound ones wrongly marks one about one time in twenty, or up to twice as often if
# they have missing values.
BALANCE_LEVEL = 0.005

# A category with more levels is set aside. It is a judgement: the search gives each level a value of its own, and many
# such values can fit noise.
_MOST_LEVELS = 30

# To compare two columns in any shape, a number is cut into quantile bins of this many rows, up to this many bins. Both
# are judgements. Unrelated columns then explain about a tenth of each other at most, far below `COPY_SHARE`.
_ROWS_PER_BIN = 10
_MOST_BINS = 40

# Serial numbers are mostly distinct: their distinct values number at least this share of the rows. It is a judgement,
# which leaves room for the numbers of households in which a few people share one.
_SERIAL_SHARE = 0.8


@dataclass(frozen=True, eq=False)
class Candidate:
    """A column that could be a proxy, in the forms that its tests need.

    Attributes
    ----------
    variable : Variable
        The column as recorded, with NaN where it is missing.
    regressors : ndarray of shape (k, n)
        A number's normal scores (its ranks on a normal scale), so that no increasing transform changes anything; or a
        category's indicators for every level but the first. Each is standardised, and is 0 where the value is missing.
    recorded : ndarray of shape (n,)
        The rows that have a value.
    bins : ndarray of shape (n,)
        Each row's level, or for a number its quantile bin, numbered from 0. It is 0 where the value is missing.
    balance_p : float
        The p-value of the test that the column is alike in the two arms, where that has been tested.
    """

    variable: Variable
    regressors: np.ndarray
    recorded: np.ndarray
    bins: np.ndarray
    balance_p: float = 1.0

    @property
    def name(self) -> str:
        return self.variable.name

    @property
    def is_unbalanced(self) -> bool:
        return self.balance_p < BALANCE_LEVEL

    @classmethod
    def of(cls, variable: Variable, weights: np.ndarray) -> Self:
        recorded = ~variable.missing
        values = variable.values[recorded]
        weights = weights[recorded]

        bins = np.zeros(len(recorded), dtype=int)
        if variable.levels is None:
            scores = normal_scores(values, weights)
            unscaled = [scores]
            bins[recorded] = _quantile_bins(scores)
        else:
            _reference, *levels = np.unique(values)
            unscaled = [values == level for level in levels]
            bins[recorded] = values

        regressors = np.zeros((len(unscaled), len(recorded)))
        regressors[:, recorded] = [standardise(regressor, weights) for regressor in unscaled]
        return cls(variable, regressors, recorded, bins)


def read_candidates(
    table: pd.DataFrame, adjustment: CovariateAdjustment, names: Sequence[str], categorical: Collection[str]
) -> tuple[list[Candidate], dict[str, str]]:
    """Return the named columns that could be proxies, and a sentence on why each of the others is set aside."""
    study = adjustment.study
    dates = date_columns(table)
    # A covariate may become a proxy, and so may the baseline, which is the outcome as measured before assignment.
    other_roles = {name: role for role, name in study.roles.assignments() if role not in ("covariate", "baseline")}
    instrument = Candidate.of(Variable("instrument", study.instrument, ("0", "1")), study.weights)
    treatment = Candidate.of(Variable("treatment", study.treatment, ("0", "1")), study.weights)

    def read(name: str) -> Candidate:
        if name in other_roles:
            raise _SetAside(f"It already has a role: {other_roles[name]}.")
        variable = _encode(table, study, name, name in categorical)
        if label := design_label(study, variable, dates):
            raise _SetAside(f"It {label}, so it describes the study and does not measure a person.")
        candidate = Candidate.of(variable, study.weights)
        for other in (instrument, treatment):
            if dependence(candidate, other) > COPY_SHARE:
                raise _SetAside(f"It is nearly a copy of the {other.name}.")
        if _share_explained_by_covariates(adjustment, candidate) > COPY_SHARE:
            raise _SetAside("The covariates determine it, or nearly do, so it adds nothing to them.")
        return replace(candidate, balance_p=_balance_p_value(adjustment, candidate))

    candidates = []
    set_aside = {}
    for name in names:
        try:
            candidates.append(read(name))
        except _SetAside as reason:
            set_aside[name] = str(reason)
    return candidates, set_aside


def dependence(first: Candidate, second: Candidate) -> float:
    """Return the larger share of either column's variance that the other determines.

    It compares their bins, and so sees a relation of any shape, such as a logarithm, a square or a cut.
    """
    rows = first.recorded & second.recorded
    first_count = first.bins.max() + 1
    second_count = second.bins.max() + 1
    cells = first.bins[rows] * second_count + second.bins[rows]
    counts = np.bincount(cells, minlength=first_count * second_count).reshape(first_count, second_count)
    of_second = _correlation_ratio(counts, is_ordered=second.variable.levels is None)
    of_first = _correlation_ratio(counts.T, is_ordered=first.variable.levels is None)
    return max(of_first, of_second)


class _SetAside(Exception):
    """Raised for a column that cannot be a proxy. Its message is the reason, for the user."""


def _quantile_bins(scores: np.ndarray) -> np.ndarray:
    count = np.clip(len(scores) // _ROWS_PER_BIN, 2, _MOST_BINS)
    edges = np.quantile(scores, np.arange(1, count) / count)
    return np.searchsorted(edges, scores)


def _correlation_ratio(counts: np.ndarray, is_ordered: bool) -> float:
    """Return η², the share of a response's variance that lies between groups, from their table of counts.

    `counts` has shape (groups, bins of the response). An ordered response is scored by the number of its bin. An
    unordered one is scored by an indicator for each bin, and their sums of squares are added.
    """
    counts = counts[counts.any(axis=1)]
    group_sizes = counts.sum(axis=1)
    bin_sizes = counts.sum(axis=0)
    scores = np.arange(len(bin_sizes))[:, None] if is_ordered else np.eye(len(bin_sizes))
    centred = scores - bin_sizes @ scores / counts.sum()

    group_totals = counts @ centred
    between = (group_totals**2).sum(axis=1) @ (1 / group_sizes)
    total = bin_sizes @ (centred**2).sum(axis=1)
    return float(between / total) if total else 0.0


def _share_explained_by_covariates(adjustment: CovariateAdjustment, candidate: Candidate) -> float:
    """Return the candidate's R² on the other covariates. For a category, it is that of the level least explained."""
    study = adjustment.study
    residuals = adjustment.residuals(candidate.regressors, candidate.recorded, excluding=[candidate.name])
    # A missing row's residual is 0, so dividing by the recorded share gives the variance among the recorded.
    residual_variances = study.mean(residuals**2) / study.mean(candidate.recorded)
    return float(1 - residual_variances.max())


def _balance_p_value(adjustment: CovariateAdjustment, candidate: Candidate) -> float:
    """Test that the candidate, and its being missing, are alike in the two arms. Return the smaller p-value.

    The test of its values is a score test that the candidate and the arm are uncorrelated, given the other covariates.
    """
    study = adjustment.study
    recorded = candidate.recorded
    itself = [candidate.name]

    # `study.propensity` is the chance of assignment that the design gives, if it gives one. An estimated chance may
    # rest on this very column and hide that it differs by arm, so the other covariates are regressed out here instead.
    expected_arm = study.mean(study.instrument) if study.propensity is None else study.propensity
    [arm_residuals] = adjustment.residuals((study.instrument - expected_arm)[None], recorded, excluding=itself)
    # Whitening makes a category's indicators uncorrelated and drops any that are redundant, as a joint test needs.
    value_residuals = adjustment.whitened_residuals(candidate.regressors, recorded, excluding=itself)
    values_p = joint_p_value(study, value_residuals * arm_residuals)
    if (~recorded).sum() < FEWEST_ROWS:
        return values_p

    # This test uses the estimated chance where none is known. So if the candidate is also a covariate, it has little
    # power, but the analysis then adjusts for its being missing.
    missingness_scores = (recorded - study.mean(recorded)) * (study.instrument - adjustment.propensity)
    return min(values_p, joint_p_value(study, missingness_scores[None]))


def _encode(table: pd.DataFrame, study: Study, name: str, is_categorical: bool) -> Variable:
    """Encode the column as the analysis would encode a proxy, but with NaN for a missing value."""
    cautions: list[Caution] = []
    try:
        # In the blinded study, a row's label is its position in the table.
        column = read_column(table, name, is_categorical).keep(study.row_labels.to_numpy())
        recorded = column.keep(~column.missing)
        if len(recorded.values) < FEWEST_ROWS:
            raise _SetAside(f"It is recorded in only {len(recorded.values)} of the rows used.")
        if len(recorded.distinct()) < 2:
            raise _SetAside("It is constant.")
        variable = encode_proxy(recorded, "candidate", is_categorical, cautions)
    except InputError as error:
        if name not in map(str, table.columns):  # a misspelt name is for the user to correct
            raise
        raise _SetAside(error.cause) from error

    # The analysis's own warning finds a person's ID. The looser test also finds a household's, which a few people
    # share.
    if _holds_serial_numbers(recorded) or any(caution.code == "id_column" for caution in cautions):
        raise _SetAside("It looks like an ID.")
    if variable.levels and len(variable.levels) > _MOST_LEVELS:
        raise _SetAside(
            f"It has {len(variable.levels)} named levels. To try it, merge them into {_MOST_LEVELS} or fewer."
        )
    values = np.full(study.n, np.nan)
    values[~column.missing] = variable.values
    return replace(variable, values=values)


def _holds_serial_numbers(column: Column) -> bool:
    """Say whether the column's values mostly lie one apart, and yet seldom repeat."""
    distinct = column.distinct()
    return bool(len(distinct) > _SERIAL_SHARE * len(column.values) and np.median(np.diff(distinct)) == 1)
