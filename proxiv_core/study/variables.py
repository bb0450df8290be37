"""Outcome, proxies and covariates: their encoding, and what can be wrong with their values."""

import re
from itertools import product

import numpy as np

from proxiv_core.errors import Caution, InputError
from proxiv_core.study.binary import Coding, encode_binary, two_levels
from proxiv_core.study.columns import Column, as_number
from proxiv_core.study.study import MISSING_LEVEL, Study, Variable

MAX_LEVELS = 200
MAX_TERMS = 1000
_LARGEST = 1e50  # squares of squares must still fit a float
_WILD_SPANS = 10
_CODE_SPANS = 2.5
_MOST_CODES = 4
_ID_NAME = re.compile(r"(?i:(^|[_ .])id(num|no)?$)|[a-z]I[Dd]$")


def numbers_of(column: Column, role: str) -> np.ndarray:
    if column.labels is not None:
        found = column.distinct()
        words = np.array([value for value in found if as_number(column.text(value)) is None])
        if len(words):
            raise InputError(
                f"The {role} '{column.name}' must be numeric, but it holds {column.examples(words)}. "
                "Mark such values as missing, filter their rows out, or recode the column."
            )
        column = Column(column.name, column.values, codes=tuple(map(_number_or_nan, column.labels))).by_codes()
    sizes = np.abs(column.values[~column.missing])
    if np.isinf(sizes).any():
        raise InputError(
            f"The {role} '{column.name}' is infinite in {np.isinf(sizes).sum():,} of its rows. "
            "Correct those values, make them missing, or filter the rows out."
        )
    if sizes.any() and not 1 / _LARGEST < sizes.max() < _LARGEST:
        raise InputError(
            f"The {role} '{column.name}' reaches {sizes.max():.3g}, too extreme to compute with. "
            "Correct the value, or rescale the column."
        )
    return column.values


def encode_outcome(column: Column, chosen: object, warnings: list[Caution]) -> tuple[np.ndarray, Coding | None]:
    """Numbers keep their units, even when there are only two of them."""
    if len(column.distinct()) < 2:
        raise InputError(f"The outcome '{column.name}' is constant in the rows used. Choose one that varies.")
    if chosen is not None or (column.labels is not None and two_levels(column)):
        return encode_binary(column, "outcome", chosen)
    if column.codes is not None:
        scale = ", ".join(f"{column.codes[int(v)]:g} = {column.text(v)}" for v in column.distinct()[:12])
        warnings.append(
            Caution(
                "labelled_outcome",
                f"The outcome '{column.name}' is analysed by its codes ({scale}). If they are not a "
                "scale, or one means missing, filter it out or make a 0/1 column.",
            )
        )
        column = column.by_codes()
    values = numbers_of(column, "outcome")
    warnings.extend(_wild_values(column.name, values))
    if (levels := two_levels(column)) and list(levels) != ["0", "1"]:
        low, high = levels
        message = (
            f"The outcome '{column.name}' is analysed as numbers, so a positive effect means more of {high} and "
            f"less of {low}. If they are codes, say which counts as 1 with counts_as_one."
        )
        warnings.append(Caution("assumed_coding", message))
    return values, None


def encode_proxy(column: Column, role: str, categorical: bool, warnings: list[Caution]) -> Variable:
    if len(column.distinct()) < 2:
        raise InputError(
            f"The {role} '{column.name}' is constant in the rows used, so it says nothing about the "
            "hidden trait. Choose a column that varies."
        )
    # Any one-to-one recoding of a proxy is as valid, and a labelled scale's codes keep its order.
    if column.codes is not None and not categorical and not two_levels(column):
        column = column.by_codes()
    return _encode(column, role, categorical, warnings)


def encode_covariate(column: Column, categorical: bool, warnings: list[Caution]) -> Variable | None:
    if len(column.distinct()) + column.missing.any() < 2:
        message = f"The covariate '{column.name}' does not vary in the rows used, so it is left out."
        warnings.append(Caution("constant_covariate", message))
        return None
    return _encode(column, "covariate", categorical, warnings)


def doubtful_levels(column: Column, names_groups: bool) -> list[Caution]:
    """Levels that may have been split by letter case, or merged by rounding, before they got here."""
    found = column.distinct()
    if column.labels is None:
        if not names_groups or not (np.abs(found) > 2**53).any():
            return []
        message = (
            f"'{column.name}' holds IDs too long for floating-point numbers ({column.examples(found[-1:])}), so "
            "different ones may have been rounded together. Store them as text or integers."
        )
        return [Caution("rounded_ids", message)]
    if two_levels(column):
        return []
    spellings: dict[str, str] = {}
    for text in map(column.text, found):
        if (first := spellings.setdefault(text.casefold(), text)) != text:
            message = (
                f"In '{column.name}', '{first[:40]}' and '{text[:40]}' differ only in letter case, and count as "
                "different levels. If they are the same, spell them alike."
            )
            return [Caution("similar_levels", message)]
    return []


def check_no_copies(study: Study) -> None:
    roles = study.roles
    outcome = Variable(roles.outcome, study.outcome)
    assigned = [Variable(roles.treatment, study.treatment), Variable(roles.instrument, study.instrument)]
    proxies = [*study.treatment_proxies, *study.outcome_proxies]
    for first, second in (
        *product(study.treatment_proxies, study.outcome_proxies),
        *product(proxies, study.covariates),
        *product([*proxies, *study.covariates], [outcome, *assigned]),
    ):
        if _are_copies(first, second):
            raise InputError(
                f"The columns '{first.name}' and '{second.name}' are identical up to their coding, but "
                f"their roles need separate measurements. Replace or remove '{first.name}'."
            )


def check_width(study: Study) -> None:
    variables = (*study.treatment_proxies, *study.outcome_proxies, *study.complete_covariates)
    terms = sum(1 if variable.levels is None else len(variable.levels) for variable in variables)
    if terms > MAX_TERMS:
        raise InputError(
            f"The proxies and covariates make {terms:,} terms, counting each level as one; the limit is "
            f"{MAX_TERMS:,}. Use fewer covariates, or merge levels."
        )


def _encode(column: Column, role: str, categorical: bool, warnings: list[Caution]) -> Variable:
    found = column.distinct()
    if column.is_time and not categorical:
        raise InputError(
            f"The {role} '{column.name}' holds dates or times. Convert it to a number, such as a year, "
            "or declare it categorical."
        )
    if column.labels is None or (not categorical and _is_mostly_numbers(column, found)):
        values = numbers_of(column, role)
        if len(found) > 2 and not categorical:
            warnings.extend([*_wild_values(column.name, values), *_identifiers(column.name, role, values)])
            return Variable(column.name, values)

    if len(found) > MAX_LEVELS or len(found) > max(20, len(column.values) / 4):
        raise InputError(
            f"The {role} '{column.name}' has {len(found):,} different values ({column.examples(found)}) "
            f"in {len(column.values):,} rows, so it looks like an ID or free text. Remove it, or merge its "
            f"values into a few levels ({MAX_LEVELS} at most)."
        )
    groups = two_levels(column) or column.levels()
    codes = np.full(len(column.values), len(groups), dtype=np.int32)
    for position, members in enumerate(groups.values()):
        codes[np.isin(column.values, members)] = position
    return Variable(column.name, codes, (*groups, *([MISSING_LEVEL] if column.missing.any() else [])))


def _number_or_nan(label: str) -> float:
    number = as_number(label)
    return np.nan if number is None else number


def _is_mostly_numbers(column: Column, found: np.ndarray) -> bool:
    """A number column spoilt by a stray word must not pass as a long list of categories."""
    numeric = sum(as_number(column.text(value)) is not None for value in found)
    return numeric > max(10, len(found) / 2)


def _wild_values(name: str, values: np.ndarray) -> list[Caution]:
    present = values[~np.isnan(values)]
    low = np.quantile(present, 0.01, method="higher")
    high = np.quantile(present, 0.99, method="lower")
    excess = np.maximum(present - high, low - present)
    wild = excess > _WILD_SPANS * (high - low)
    if high <= low or not wild.any():
        return _missing_codes(name, present)
    message = (
        f"'{name}' reaches {present[excess.argmax()]:g}, while 98% of its values lie between {low:g} and "
        f"{high:g} (rows this far out: {wild.sum():,}). If that is a slip or a code for missing, correct "
        "it or filter it out."
    )
    return [Caution("wild_value", message)]


def _missing_codes(name: str, present: np.ndarray) -> list[Caution]:
    """A few values, such as −99, that many rows hold far from all the others."""
    found, counts = np.unique(present, return_counts=True)
    for ordered, rows in ((found, counts), (found[::-1], counts[::-1])):
        for size in range(1, min(_MOST_CODES, len(found) - 2) + 1):
            rest = ordered[size:]
            is_far = abs(rest[0] - ordered[size - 1]) > _CODE_SPANS * abs(rest[-1] - rest[0])
            if is_far and size < rows[:size].sum() < len(present) / 2:
                message = (
                    f"'{name}' is {' or '.join(f'{value:g}' for value in ordered[:size])} in {rows[:size].sum():,} "
                    f"rows, while its other values lie between {rest.min():g} and {rest.max():g}. If that is a "
                    "code for missing, say so when reading the file."
                )
                return [Caution("wild_value", message)]
    return []


def _identifiers(name: str, role: str, values: np.ndarray) -> list[Caution]:
    if np.isnan(values).any() or (values % 1).any():
        return []
    distinct = len(np.unique(values))
    counts_rows = distinct == len(values) and np.median(np.diff(np.sort(values))) <= 2
    if not (counts_rows or (_ID_NAME.search(name) and distinct > 20)):
        return []
    message = f"The {role} '{name}' looks like an ID, and is being used as a quantity. If it is one, remove it."
    return [Caution("id_column", message)]


def _are_copies(first: Variable, second: Variable) -> bool:
    if first.levels and second.levels:
        pairs = np.bincount(first.values * len(second.levels) + second.values)
        return np.count_nonzero(pairs) == len(first.levels) == len(second.levels)
    left, right = first.values - first.values.mean(), second.values - second.values.mean()
    return bool(abs(left @ right) >= (1 - 1e-10) * np.linalg.norm(left) * np.linalg.norm(right))
