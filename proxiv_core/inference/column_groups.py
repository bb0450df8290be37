"""The groups that one column forms, for comparing effects: a category's levels, or bands of a number."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from proxiv_core.study import Variable
from proxiv_core.study.study import MISSING_LEVEL

# A number with no more values than this, such as a rating, has a group for each value. It is a judgement of how many
# groups a chart can show before quarters read better.
_MOST_VALUES = 6
_QUARTILES = (0.25, 0.5, 0.75, 1)

POOLED_LEVEL = "(all others)"


class Groups(NamedTuple):
    """A division of the rows. `codes` gives each row's position among the `levels`.

    Rows with no value are in the last level, which is then `MISSING_LEVEL`. Where a number was cut up, `bands` holds
    the lowest and the highest value in each level.
    """

    levels: tuple[str, ...]
    codes: np.ndarray
    bands: tuple[tuple[float, float], ...] = ()


def groups_of(variable: Variable, weights: np.ndarray) -> Groups:
    """Divide the rows by a category's levels, or by a number's weighted quarters.

    A category has `levels`, and its `values` are already positions among them. A number with few distinct values gets a
    group for each. A row of weight zero is put in a group, but has no say in where the groups begin and end.
    """
    if variable.levels:
        return Groups(variable.levels, variable.values)
    is_counted = ~variable.missing & (weights > 0)
    values = variable.values[is_counted]
    distinct = np.unique(values)
    if len(distinct) <= _MOST_VALUES:
        highs = distinct
    else:
        highs = np.unique(np.quantile(values, _QUARTILES, weights=weights[is_counted], method="inverted_cdf"))
    # A band includes its high end. The next band is named from the first value that occurs above that.
    cuts = highs[:-1]
    first_above_each_cut = distinct[np.searchsorted(distinct, cuts) + 1]
    lows = [*distinct[:1], *first_above_each_cut]
    bands = tuple(zip(lows, highs, strict=True))

    levels = _band_names(bands)
    codes = np.searchsorted(cuts, variable.values)
    if variable.missing.any():
        codes[variable.missing] = len(levels)
        levels.append(MISSING_LEVEL)
    return Groups(tuple(levels), codes, bands)


def count_with_a_value(levels: Sequence[str]) -> int:
    """Count the levels other than `MISSING_LEVEL`, which all come before it."""
    return len(levels) - 1 if levels[-1] == MISSING_LEVEL else len(levels)


def pooled(groups: Groups, weights: np.ndarray, most: int) -> Groups:
    """Leave at most `most` groups, by pooling the smaller ones into one. Rows with no value stay apart."""
    if len(groups.levels) <= most:
        return groups
    with_a_value = count_with_a_value(groups.levels)
    has_missing = with_a_value < len(groups.levels)
    added_levels = [POOLED_LEVEL, MISSING_LEVEL] if has_missing else [POOLED_LEVEL]

    sizes = np.bincount(groups.codes, weights, minlength=with_a_value)[:with_a_value]
    largest_first = np.argsort(-sizes, kind="stable")
    kept = np.sort(largest_first[: most - len(added_levels)])
    levels = (*(groups.levels[code] for code in kept), *added_levels)

    # `new_code` maps each old level to its new position: the kept levels, then the pool, then the missing.
    pooled_code = len(kept)
    new_code = np.full(len(groups.levels), pooled_code)
    new_code[kept] = np.arange(len(kept))
    if has_missing:
        new_code[-1] = pooled_code + 1
    return Groups(levels, new_code[groups.codes])


def _band_names(bands: Sequence[tuple[float, float]]) -> list[str]:
    """Name each band by its ends, to six digits, or in full if two would then read alike, as dates like 20240131 do."""
    ends = {end for band in bands for end in band}
    six_digits_suffice = len({f"{end:.6g}" for end in ends}) == len(ends)
    digits = ".6g" if six_digits_suffice else ".17g"
    names = []
    for low, high in bands:
        if low == high:
            names.append(f"{low:{digits}}")
        else:
            names.append(f"{low:{digits}} to {high:{digits}}")
    return names
