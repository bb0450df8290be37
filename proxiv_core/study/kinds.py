"""Kinds of people among whom a column was never recorded. Nothing can adjust for them."""

from collections.abc import Iterator, Sequence

import numpy as np

from proxiv_core.study.columns import Column

_FEWEST_UNITS = 5
_FEWEST_BEYOND = 30
_CHANCE = 1e-4


def never_recorded(
    gaps: dict[str, np.ndarray], groups: Sequence[Column], arm: np.ndarray, unit: np.ndarray
) -> tuple[np.ndarray, list[str]]:
    """Their rows, and a phrase for each kind.

    A kind holds both arms, and too many units for chance. Anything less may be dropout, which must stay in sight.
    """
    left_out, phrases = np.zeros(len(arm), dtype=bool), []
    for name, missing in gaps.items():
        for column in groups if missing.any() and not missing.all() else ():
            for kind, rows, tries in _without_records(column, missing):
                units = len(np.unique(unit[rows]))
                is_kind = units >= _FEWEST_UNITS and missing[~rows].mean() ** units < _CHANCE / tries
                if is_kind and np.ptp(arm[rows]) > 0 and (rows & ~left_out).any():
                    phrases.append(f"{kind}, for whom '{name}' was never recorded")
                    left_out |= rows
    return left_out, phrases


def _without_records(column: Column, missing: np.ndarray) -> Iterator[tuple[str, np.ndarray, int]]:
    """Levels, or ends of a number's range, that hold only gaps; each with the number of such groups looked at."""
    known = ~column.missing
    found, position = np.unique(column.values[known], return_inverse=True)
    sizes, recorded = np.bincount(position), np.bincount(position, ~missing[known])
    if not recorded.any():
        return
    if missing[~known].all():
        yield f"those with no '{column.name}'", ~known, 1
    for value in found[(recorded == 0) & (sizes >= _FEWEST_UNITS)]:
        yield f"those whose '{column.name}' is {column.text(value)}", column.values == value, len(found)
    if column.labels is not None:
        return
    order = np.argsort(column.values[known], kind="stable")
    for word, sign in (("below", 1), ("above", -1)):
        edge = found[recorded > 0][::sign][0]
        beyond = sign * column.values < sign * edge
        nearest = ~missing[known][order[::sign]][beyond.sum() :][:_FEWEST_BEYOND]
        # Where recording only fades out, the next people along are seldom recorded either.
        if beyond.sum() >= _FEWEST_BEYOND and nearest.mean() > 0.3:
            yield f"those whose '{column.name}' is {word} {column.text(edge)}", beyond, 1
