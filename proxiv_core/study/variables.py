"""Encoding the outcome, the proxies and the covariates, and refusing those that cannot be used.

A `Column` as it was read becomes a `Variable`, which is either a number or a category. Proxies are earlier measures of
a latent trait, in two sets: the treatment side and the outcome side. A *labelled* column holds text, and its *codes*
are the numbers that a Stata or SPSS file stores behind that text. It is a *scale* if every label has a code.

Each `encode_` function appends to the list of `warnings` that it is given, and raises InputError for a column that it
cannot encode.
"""

from dataclasses import replace
from itertools import product

import numpy as np

from proxiv_core.errors import Caution, InputError, Remedy
from proxiv_core.numerics import COLLINEAR
from proxiv_core.study.binary import Coding, by_choosing, coding_doubts, cut_in_two, encode_binary, two_levels
from proxiv_core.study.columns import Column, as_number
from proxiv_core.study.study import MISSING_LEVEL, Study, Variable
from proxiv_core.study.suspect_values import id_warnings, missing_code_warnings, wild_value_warnings
from proxiv_core.tables.labels import NO_ANSWER, to_number
from proxiv_core.tables.notes import by_option, refusal

# The most regressors that the proxies and covariates may make, counting each level as one. It bounds the memory, since
# the regressions hold a square matrix of this size for each part of the rows that cross-fitting holds out.
_MOST_REGRESSORS = 1000

# A category may always have this many levels, and more if it has this many rows for each. Both are judgements. With
# fewer rows, a level has too few people in each arm to compare.
_LEVELS_ALWAYS_ALLOWED = 20
_ROWS_PER_LEVEL = 4

# A column's largest value must lie between this and its reciprocal, so that squares of squares still fit in a double.
_LARGEST_VALUE = 1e50

# A labelled column is really a column of numbers if most of its labels are numbers, and more than this many are. It is
# a judgement, which leaves a short scale such as "1", "2", "3", "4 or more" as a category.
_FEW_NUMERIC_LABELS = 10

_MOST_CODES_SHOWN = 12


def numbers_of(column: Column, role: str) -> np.ndarray:
    """Return the column's values as numbers, with NaN where missing. Raises InputError if they cannot be used so."""
    name = column.name
    if column.labels is not None:
        codes = column.codes or tuple(map(to_number, column.labels))
        words = [
            value for value in column.distinct() if np.isnan(codes[int(value)]) or NO_ANSWER.search(column.text(value))
        ]
        if words:
            cause = f"The {role} '{name}' must be numeric, but it holds {column.examples(np.array(words))}."
            lead = "Recode the column; or, if that means missing,"
            raise refusal("not_numeric", cause, by_option(lead, "column_missing", name, column.text(words[0])))
        column = replace(column, codes=codes).by_codes()

    is_infinite = np.isinf(column.values)
    if is_infinite.any():
        cause = f"The {role} '{name}' is infinite in {is_infinite.sum():,} of its rows."
        example = column.text(column.values[is_infinite][0])
        raise refusal("infinite_value", cause, by_option("Correct those values, or", "column_missing", name, example))
    largest = np.abs(column.values[~column.missing]).max(initial=0)
    if largest and not 1 / _LARGEST_VALUE < largest < _LARGEST_VALUE:
        cause = f"The {role} '{name}' reaches {largest:.3g}, too extreme to compute with."
        raise refusal("extreme_value", cause, "Correct the value, or rescale the column, in the data.")
    return column.values


def encode_outcome(column: Column, counts_as_one: object, warnings: list[Caution]) -> tuple[np.ndarray, Coding | None]:
    """Return the outcome as numbers, with NaN where missing, and its coding if it was turned into 0 and 1.

    That is done for two named levels, or if the user said which level `counts_as_one`. Otherwise numbers keep their
    units, even when there are only two of them.
    """
    name = column.name
    if len(column.distinct()) < 2:
        cause = f"The outcome '{name}' is constant in the rows used."
        raise refusal("constant_column", cause, "Choose one that varies.")
    if counts_as_one is not None:
        return encode_binary(column, "outcome", counts_as_one)
    if column.labels is not None and two_levels(column):
        values, coding = encode_binary(column, "outcome", None)
        warnings.extend(coding_doubts(column, "outcome", coding))
        return values, coding

    if column.is_scale:
        warnings.append(_labelled_outcome_warning(column))
        column = column.by_codes()
    values = numbers_of(column, "outcome")
    warnings.extend(wild_value_warnings(name, values, severity_of_code="serious"))
    levels = two_levels(column)
    if levels and list(levels) != ["0", "1"]:
        low, high = levels
        cause = (
            f"The outcome '{name}' is analysed as numbers, so a positive effect means more of {high} and less of {low}."
        )
        remedy = by_choosing("If they are codes,", name, high)
        gist = f"the outcome's {low} and {high} are analysed as numbers"
        warnings.append(Caution("assumed_coding", cause, "caution", remedy, gist))
    return values, None


def encode_proxy(column: Column, role: str, categorical: bool, warnings: list[Caution]) -> Variable:
    if len(column.distinct()) < 2:
        cause = f"The {role} '{column.name}' is constant in the rows used, so it says nothing about the latent trait."
        raise refusal("constant_column", cause, "Choose a column that varies.")
    # Any one-to-one recoding of a proxy is as valid as the proxy. So a scale is read by its codes, which keep its
    # order.
    if column.is_scale and not categorical and not two_levels(column):
        column = column.by_codes()
    return _encode(column, role, categorical, warnings)


def encode_covariate(
    column: Column, categorical: bool, warnings: list[Caution], role: str = "covariate"
) -> Variable | None:
    """Encode a covariate, or return None if it does not vary. Being missing counts as one of its values.

    A baseline (the outcome before assignment) or a placebo (an earlier column that serves only in checks) is encoded in
    the same way, under the name of its own `role`.
    """
    n_values = len(column.distinct()) + int(column.missing.any())
    if n_values < 2:
        cause = f"The {role} '{column.name}' does not vary in the rows used, so it is left out."
        gist = f"'{column.name}' does not vary, and is left out"
        warnings.append(Caution("constant_covariate", cause, "note", gist=gist))
        return None
    return _encode(column, role, categorical, warnings)


def most_levels(n_rows: int) -> float:
    """Return the most levels that a category may have, in a table of this many rows."""
    return min(_MOST_REGRESSORS, max(_LEVELS_ALWAYS_ALLOWED, n_rows / _ROWS_PER_LEVEL))


def check_no_copies(study: Study) -> None:
    """Raise InputError if two columns whose roles need separate measurements are one column in two codings."""
    roles = study.roles
    proxies = [*study.treatment_proxies, *study.outcome_proxies]
    from_after_assignment = [
        Variable(roles.outcome, study.outcome),
        Variable(roles.treatment, study.treatment),
        Variable(roles.instrument, study.instrument),
    ]
    must_differ = [
        *product(study.treatment_proxies, study.outcome_proxies),
        *product(proxies, study.covariates),
        *product([*proxies, *study.covariates], from_after_assignment),
    ]
    for first, second in must_differ:
        if _are_copies(first, second):
            cause = (
                f"The columns '{first.name}' and '{second.name}' are identical up to their coding, but "
                "their roles need separate measurements."
            )
            raise refusal("copied_column", cause, f"Replace or remove '{first.name}'.")


def check_width(study: Study) -> None:
    """Raise InputError if the proxies and the covariates together make too many regressors."""

    def width(variable: Variable) -> int:
        return 1 if variable.levels is None else len(variable.levels)

    variables = (*study.treatment_proxies, *study.outcome_proxies, *study.complete_covariates)
    total = sum(map(width, variables))
    if total > _MOST_REGRESSORS:
        widest = max(variables, key=width)
        cause = (
            f"The proxies and covariates make {total:,} regressors, counting each level as one; the limit is "
            f"{_MOST_REGRESSORS:,}."
        )
        raise refusal("too_many_terms", cause, f"Use fewer covariates; '{widest.name}' alone makes {width(widest):,}.")


def _encode(column: Column, role: str, categorical: bool, warnings: list[Caution]) -> Variable:
    """Encode the column as a number if it has three or more numeric values and is not declared `categorical`.

    Any other column becomes a category.
    """
    if column.is_time and not categorical:
        raise _date_refusal(column, role)
    holds_numbers = column.labels is None or (not categorical and _is_mostly_numbers(column))
    if holds_numbers:
        values = numbers_of(column, role)
        if len(column.distinct()) > 2 and not categorical:
            if role.endswith("proxy"):
                # A proxy enters by its ranks, so a long tail does no harm there.
                warnings.extend(missing_code_warnings(column.name, values[~column.missing], "caution"))
            else:
                warnings.extend(wild_value_warnings(column.name, values, severity_of_code="caution"))
            warnings.extend(id_warnings(column.name, role, values))
            return Variable(column.name, values)
    return _encode_category(column, role)


def _encode_category(column: Column, role: str) -> Variable:
    distinct = column.distinct()
    if len(distinct) > most_levels(len(column.values)):
        raise _too_many_levels(column, role)
    values_by_level = two_levels(column) or column.levels()
    position_of = {value: position for position, values in enumerate(values_by_level.values()) for value in values}

    # A missing value sorts after every other, and so takes the position after the last level.
    positions = np.array([*(position_of[value] for value in distinct), len(values_by_level)], dtype=np.int32)
    level_of_row = positions[np.searchsorted(distinct, column.values)]
    levels = tuple(values_by_level)
    if column.missing.any():
        levels += (MISSING_LEVEL,)
    return Variable(column.name, level_of_row, levels)


def _is_mostly_numbers(column: Column) -> bool:
    """Say whether a labelled column is one of numbers with a stray word, which must not pass as a long category."""
    distinct = column.distinct()
    n_numbers = sum(as_number(column.text(value)) is not None for value in distinct)
    return n_numbers > max(_FEW_NUMERIC_LABELS, len(distinct) / 2)


def _are_copies(first: Variable, second: Variable) -> bool:
    """Say whether two categories' levels match one to one, or two numbers are perfectly correlated."""
    if first.levels and second.levels:
        combinations = np.bincount(first.values * len(second.levels) + second.values)
        return np.count_nonzero(combinations) == len(first.levels) == len(second.levels)

    known = ~(first.missing | second.missing)
    first_values = first.values[known]
    second_values = second.values[known]
    if known.sum() < len(known) / 2 or not np.ptp(first_values) or not np.ptp(second_values):
        return False
    first_values = first_values - first_values.mean()
    second_values = second_values - second_values.mean()
    correlation = first_values @ second_values / (np.linalg.norm(first_values) * np.linalg.norm(second_values))
    return bool(1 - correlation**2 < COLLINEAR)


def _labelled_outcome_warning(column: Column) -> Caution:
    """Say that a labelled outcome is analysed by the file's codes, the more gravely the less they look like a scale."""
    distinct = column.distinct()
    labels = [column.text(value) for value in distinct]
    codes = np.take(column.codes or (), distinct.astype(int))
    scale = [f"{code:g} = {label}" for code, label in zip(codes, labels, strict=True)]
    if len(scale) > _MOST_CODES_SHOWN:
        scale = [*scale[:_MOST_CODES_SHOWN], "…"]
    cause = f"The outcome '{column.name}' is analysed by its codes ({', '.join(scale)})."

    for label in labels:
        if NO_ANSWER.search(label):
            remedy = by_option(f"If '{label}' is no answer,", "column_missing", column.name, label)
            gist = f"'{label}' is analysed as a value of the outcome"
            return Caution("labelled_outcome", cause, "serious", remedy, gist)
    gist = "the outcome is analysed by its codes"
    if _is_mostly_numbers(column):
        return Caution("labelled_outcome", cause, "note", gist=gist)
    cause += " That assumes that they are a scale; if they are not, compare two levels or sets of levels."
    return Caution("labelled_outcome", cause, "caution", cut_in_two("outcome", column.name), gist)


def _date_refusal(column: Column, role: str) -> InputError:
    lead = "Use a number made from it, such as a year"
    remedy = Remedy(f"{lead}.")
    if len(column.distinct()) <= most_levels(len(column.values)):
        remedy = Remedy(f"{lead}, or list it in Roles' categorical.", f"{lead}.", f"{lead}, or add --categorical.")
    return refusal("date_column", f"The {role} '{column.name}' holds dates or times.", remedy)


def _too_many_levels(column: Column, role: str) -> InputError:
    distinct = column.distinct()
    n_rows = len(column.values)
    examples = column.examples(distinct)
    cause = f"The {role} '{column.name}' has {len(distinct):,} different values ({examples}) in {n_rows:,} rows"
    if len(distinct) > n_rows / 2:
        cause += ", so it looks like an ID or free text."
        return refusal("too_many_levels", cause, "Remove it, or merge its values in the data into fewer levels.")
    if len(distinct) > _MOST_REGRESSORS:
        cause += f", and the limit is {_MOST_REGRESSORS:,}."
    else:
        cause += f", which leaves under {_ROWS_PER_LEVEL} rows a level: too few to adjust for."
    remedy = (
        "If people were assigned within these groups, give it as a stratum, and if the groups were assigned whole, as "
        "the cluster. Otherwise merge its values in the data into fewer levels."
    )
    return refusal("too_many_levels", cause, remedy)
