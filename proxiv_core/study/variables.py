"""Outcome, proxies and covariates: their encoding, and what can be wrong with their values."""

import re
import unicodedata
from dataclasses import replace
from itertools import product

import numpy as np

from proxiv_core.errors import Caution, InputError, Remedy, Severity
from proxiv_core.study.binary import Coding, by_choosing, coding_doubts, cut_in_two, encode_binary, two_levels
from proxiv_core.study.columns import Column, as_number
from proxiv_core.study.study import MISSING_LEVEL, Study, Variable
from proxiv_core.tables.labels import NO_ANSWER, to_number
from proxiv_core.tables.notes import by_option, refusal

MAX_TERMS = 1000  # the regressions hold a square matrix of this side for each subfold
_FEW_LEVELS = 20  # so few are a category in a table of any size
_ROWS_A_LEVEL = 4  # with fewer, a level has too few people in each arm to compare
_LARGEST = 1e50  # squares of squares must still fit a float
_WILD_SPANS = 10
_CODE_SPANS = 2.5
_MOST_CODES = 4
ID_NAME = re.compile(r"(?i:(^|[_ .])id(num|no)?$)|[a-z]I[Dd]$")


def numbers_of(column: Column, role: str) -> np.ndarray:
    name = column.name
    if column.labels is not None:
        numbers = column.codes or tuple(map(to_number, column.labels))
        found = column.distinct()
        words = np.array([v for v in found if np.isnan(numbers[int(v)]) or NO_ANSWER.search(column.text(v))])
        if len(words):
            cause = f"The {role} '{name}' must be numeric, but it holds {column.examples(words)}."
            lead = "Recode the column; or, if that means missing,"
            raise refusal("not_numeric", cause, by_option(lead, "column_missing", name, column.text(words[0])))
        column = replace(column, codes=numbers).by_codes()
    sizes = np.abs(column.values[~column.missing])
    if np.isinf(sizes).any():
        cause = f"The {role} '{name}' is infinite in {np.isinf(sizes).sum():,} of its rows."
        code = column.text(column.values[np.isinf(column.values)][0])
        raise refusal("infinite_value", cause, by_option("Correct those values, or", "column_missing", name, code))
    if sizes.any() and not 1 / _LARGEST < sizes.max() < _LARGEST:
        cause = f"The {role} '{name}' reaches {sizes.max():.3g}, too extreme to compute with."
        raise refusal("extreme_value", cause, "Correct the value, or rescale the column, in the data.")
    return column.values


def encode_outcome(column: Column, chosen: object, warnings: list[Caution]) -> tuple[np.ndarray, Coding | None]:
    """Numbers keep their units, even when there are only two of them. Missing values stay NaN."""
    name = column.name
    if len(column.distinct()) < 2:
        raise refusal(
            "constant_column", f"The outcome '{name}' is constant in the rows used.", "Choose one that varies."
        )
    if chosen is not None or (column.labels is not None and two_levels(column)):
        values, coding = encode_binary(column, "outcome", chosen)
        warnings.extend(coding_doubts(column, "outcome", coding) if chosen is None else [])
        return values, coding
    if column.is_scale:
        warnings.append(_labelled_outcome(column))
        column = column.by_codes()
    values = numbers_of(column, "outcome")
    warnings.extend(_wild_values(name, values, "serious"))
    if (levels := two_levels(column)) and list(levels) != ["0", "1"]:
        low, high = levels
        cause = (
            f"The outcome '{name}' is analysed as numbers, so a positive effect means more of {high} and less of {low}."
        )
        gist = f"the outcome's {low} and {high} are analysed as numbers"
        warnings.append(
            Caution("assumed_coding", cause, "caution", by_choosing("If they are codes,", name, high), gist)
        )
    return values, None


def encode_proxy(column: Column, role: str, categorical: bool, warnings: list[Caution]) -> Variable:
    if len(column.distinct()) < 2:
        cause = f"The {role} '{column.name}' is constant in the rows used, so it says nothing about the latent trait."
        raise refusal("constant_column", cause, "Choose a column that varies.")
    # Any one-to-one recoding of a proxy is as valid, and a labelled scale's codes keep its order.
    if column.is_scale and not categorical and not two_levels(column):
        column = column.by_codes()
    return _encode(column, role, categorical, warnings)


def encode_covariate(
    column: Column, categorical: bool, warnings: list[Caution], role: str = "covariate"
) -> Variable | None:
    """A baseline or a placebo is encoded in the same way, under the name of its own `role`."""
    if len(column.distinct()) + column.missing.any() < 2:
        cause = f"The {role} '{column.name}' does not vary in the rows used, so it is left out."
        warnings.append(
            Caution("constant_covariate", cause, "note", gist=f"'{column.name}' does not vary, and is left out")
        )
        return None
    return _encode(column, role, categorical, warnings)


def doubtful_levels(column: Column, names_groups: bool) -> list[Caution]:
    """Levels that may have been split by their spelling, or merged by rounding, before they got here."""
    found = column.distinct()
    if column.labels is None:
        if not names_groups or not (np.abs(found) > 2**53).any():
            return []
        cause = (
            f"'{column.name}' holds IDs too long for floating-point numbers ({column.examples(found[-1:])}), so "
            "different ones may have been rounded together."
        )
        gist = f"the IDs in '{column.name}' may have been rounded together"
        return [Caution("rounded_ids", cause, "caution", Remedy("Store them in the data as text or integers."), gist)]
    if two_levels(column):
        return []
    spellings: dict[str, str] = {}
    for text in map(column.text, found):
        if (first := spellings.setdefault(_as_it_looks(text), text)) != text:
            cause = (
                f"In '{column.name}', '{first[:40]}' and '{text[:40]}' differ only in letter case, spacing or the "
                "encoding of a letter, and count as different levels."
            )
            remedy = Remedy("If they are one, spell them alike in the data.")
            gist = f"two levels of '{column.name}' look like one"
            return [Caution("similar_levels", cause, "caution", remedy, gist)]
    return []


def _as_it_looks(text: str) -> str:
    """Without what a reader cannot see or would not mind: case, no-break or doubled spaces, and detached accents."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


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
            cause = (
                f"The columns '{first.name}' and '{second.name}' are identical up to their coding, but "
                "their roles need separate measurements."
            )
            raise refusal("copied_column", cause, f"Replace or remove '{first.name}'.")


def check_width(study: Study) -> None:
    variables = (*study.treatment_proxies, *study.outcome_proxies, *study.complete_covariates)
    terms = sum(1 if variable.levels is None else len(variable.levels) for variable in variables)
    if terms > MAX_TERMS:
        widest = max(variables, key=lambda variable: len(variable.levels or "1"))
        cause = (
            f"The proxies and covariates make {terms:,} terms, counting each level as one; the limit is {MAX_TERMS:,}."
        )
        raise refusal("too_many_terms", cause, f"Use fewer covariates; '{widest.name}' makes as many terms as any.")


def _labelled_outcome(column: Column) -> Caution:
    found = column.distinct()
    numbers = np.take(column.codes or (), found.astype(int))
    scale = ", ".join(f"{number:g} = {column.text(v)}" for number, v in zip(numbers[:12], found, strict=False))
    cause = f"The outcome '{column.name}' is analysed by its codes ({scale}{', …' if len(found) > 12 else ''})."
    if unanswered := [text for text in map(column.text, found) if NO_ANSWER.search(text)]:
        remedy = by_option(f"If '{unanswered[0]}' is no answer,", "column_missing", column.name, unanswered[0])
        return Caution(
            "labelled_outcome", cause, "serious", remedy, f"'{unanswered[0]}' is analysed as a value of the outcome"
        )
    gist = "the outcome is analysed by its codes"
    if _is_mostly_numbers(column, found):
        return Caution("labelled_outcome", cause, "note", gist=gist)
    cause += " That assumes that they are a scale; if they are not, compare two levels or sets of levels."
    return Caution("labelled_outcome", cause, "caution", cut_in_two("outcome", column.name), gist)


def most_levels(n_rows: int) -> float:
    """The most that a category may have, in a table of this many rows."""
    return min(MAX_TERMS, max(_FEW_LEVELS, n_rows / _ROWS_A_LEVEL))


def _too_many_levels(column: Column, role: str) -> InputError:
    found, n_rows = column.distinct(), len(column.values)
    cause = (
        f"The {role} '{column.name}' has {len(found):,} different values ({column.examples(found)}) in {n_rows:,} rows"
    )
    if len(found) > n_rows / 2:
        cause += ", so it looks like an ID or free text."
        return refusal("too_many_levels", cause, "Remove it, or merge its values in the data into fewer levels.")
    if len(found) > MAX_TERMS:
        cause += f", and the limit is {MAX_TERMS:,}."
    else:
        cause += f", which leaves under {_ROWS_A_LEVEL} rows a level: too few to adjust for."
    remedy = "If people were assigned within these groups, or with them, give it as a stratum or as the cluster."
    return refusal("too_many_levels", cause, f"{remedy} Otherwise merge its values in the data into fewer levels.")


def _encode(column: Column, role: str, categorical: bool, warnings: list[Caution]) -> Variable:
    found = column.distinct()
    if column.is_time and not categorical:
        lead = "Use a number made from it, such as a year"
        remedy = Remedy(f"{lead}.")
        if len(found) <= most_levels(len(column.values)):
            remedy = Remedy(f"{lead}, or list it in Roles' categorical.", f"{lead}.", f"{lead}, or add --categorical.")
        raise refusal("date_column", f"The {role} '{column.name}' holds dates or times.", remedy)
    if column.labels is None or (not categorical and _is_mostly_numbers(column, found)):
        values = numbers_of(column, role)
        if len(found) > 2 and not categorical:
            # A proxy enters by its ranks, so a long tail does no harm there.
            doubts = _missing_codes if role.endswith("proxy") else _wild_values
            warnings.extend(doubts(column.name, values[~column.missing], "caution"))
            warnings.extend(_identifiers(column.name, role, values))
            return Variable(column.name, values)

    if len(found) > most_levels(len(column.values)):
        raise _too_many_levels(column, role)
    groups = two_levels(column) or column.levels()
    position_of = {value: position for position, members in enumerate(groups.values()) for value in members}
    # A missing value sorts after every other, and so takes the last position.
    positions = np.array([*(position_of[value] for value in found), len(groups)], dtype=np.int32)
    codes = positions[np.searchsorted(found, column.values)]
    return Variable(column.name, codes, (*groups, *([MISSING_LEVEL] if column.missing.any() else [])))


def _is_mostly_numbers(column: Column, found: np.ndarray) -> bool:
    """A number column spoilt by a stray word must not pass as a long list of categories."""
    numeric = sum(as_number(column.text(value)) is not None for value in found)
    return numeric > max(10, len(found) / 2)


def _wild_values(name: str, values: np.ndarray, if_code: Severity) -> list[Caution]:
    """A long tail is often real. What looks like a code for missing seldom is, and gets the severity `if_code`."""
    present = values[~np.isnan(values)]
    low = np.quantile(present, 0.01, method="higher")
    high = np.quantile(present, 0.99, method="lower")
    excess = np.maximum(present - high, low - present)
    wild = excess > _WILD_SPANS * (high - low)
    if high <= low or not wild.any():
        return _missing_codes(name, present, if_code)
    furthest = present[excess.argmax()]
    cause = (
        f"'{name}' reaches {furthest:g}, while 98% of its values lie between {low:g} and {high:g} "
        f"(rows this far out: {wild.sum():,})."
    )
    remedy = by_option("If that is a slip or a code for missing,", "column_missing", name, f"{furthest:.17g}")
    return [Caution("wild_value", cause, "caution", remedy, f"'{name}' has a wild value, {furthest:g}")]


def _missing_codes(name: str, present: np.ndarray, severity: Severity) -> list[Caution]:
    """A few values, such as −99, that many rows hold far from all the others."""
    found, counts = np.unique(present, return_counts=True)
    is_filled = (found[1:-1] % 1).all() and counts[1:-1].sum() < min(counts[0], counts[-1])
    if np.ptp(found) == 1 or (is_filled and found[0] >= -1):
        return []  # a dummy whose gaps were filled with means, or a share
    for ordered, rows in ((found, counts), (found[::-1], counts[::-1])):
        for size in range(1, min(_MOST_CODES, len(found) - 2) + 1):
            rest = ordered[size:]
            is_far = abs(rest[0] - ordered[size - 1]) > _CODE_SPANS * abs(rest[-1] - rest[0])
            if is_far and size < rows[:size].sum() < len(present) / 2:
                cause = (
                    f"'{name}' is {' or '.join(f'{value:g}' for value in ordered[:size])} in {rows[:size].sum():,} "
                    f"rows, while its other values lie between {rest.min():g} and {rest.max():g}."
                )
                remedy = by_option("If that is a code for missing,", "column_missing", name, f"{ordered[0]:.17g}")
                gist = f"{ordered[0]:g} in '{name}' looks like a code for missing"
                return [Caution("wild_value", cause, severity, remedy, gist)]
    return []


def _identifiers(name: str, role: str, values: np.ndarray) -> list[Caution]:
    if np.isnan(values).any() or (values % 1).any():
        return []
    distinct = len(np.unique(values))
    counts_rows = distinct == len(values) and np.median(np.diff(np.sort(values))) <= 2
    if not (counts_rows or (ID_NAME.search(name) and distinct > 20)):
        return []
    cause = f"The {role} '{name}' looks like an ID, and is being used as a quantity."
    return [Caution("id_column", cause, "caution", Remedy("If it is one, remove it."), f"'{name}' looks like an ID")]


def _are_copies(first: Variable, second: Variable) -> bool:
    if first.levels and second.levels:
        pairs = np.bincount(first.values * len(second.levels) + second.values)
        return np.count_nonzero(pairs) == len(first.levels) == len(second.levels)
    known = ~(first.missing | second.missing)
    left, right = first.values[known], second.values[known]
    if known.sum() < len(known) / 2 or not (np.ptp(left) and np.ptp(right)):
        return False
    left, right = left - left.mean(), right - right.mean()
    return bool(abs(left @ right) >= (1 - 1e-10) * np.linalg.norm(left) * np.linalg.norm(right))
