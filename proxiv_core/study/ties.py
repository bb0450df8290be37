"""Whether two columns go together by construction, as two dummies of one variable do, or a part and its total.

The analysis takes the covariance of two proxies, which are noisy measures of a person, as evidence of a latent trait.
Columns that are *tied* move together by arithmetic, which would pass for such a trait. (This has nothing to do with
tied ranks.) A unit is a cluster, or else a row. Each test here looks for one kind of rule that the rows obey:

- a recoding: one column is a function of the other;
- a fixed answer: one value of a column leaves the other only one value;
- a part and its total: one amount never exceeds the other;
- an exact sum, which may involve further columns.

Except where a comment gives another source, the thresholds are judgements. They trade missing a tie against refusing
two strong but separate measures, and `tests/study/test_construction.py` holds examples of both.
"""

import math
import re
from collections.abc import Sequence
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.special import bdtr, ndtr, ndtri

from proxiv_core.numerics import NEGLIGIBLE, TINY, least_squares
from proxiv_core.study.study import Study, Variable

# A larger study is thinned to about this many rows. A rule that made a column shows in any large part of it.
_MOST_ROWS = 200_000

# Fewer rows or clusters than this show no rule.
_FEWEST_UNITS = 10

# A pattern counts as a rule only if its chance of arising by accident is below this.
_CHANCE = 0.005

# Real files hold slips, so a rule may have exceptions, up to this share of the exceptions that unrelated columns would
# give. Two strong but separate yes-or-no measures can have that few, so they get the smaller allowance, unless their
# rarer answers exclude each other as those of dummies do.
_EXCEPTIONS_ALLOWED = 0.02
_EXCEPTIONS_ALLOWED_FOR_YES_OR_NO = 0.005

# The tetrachoric correlation of two separate yes-or-no measures, if each has a reliability of 0.8. That is a usual
# standard for a whole scale, which single answers seldom reach.
_STRONG_CORRELATION = 0.8

# Answers this rare that exclude each other look like dummies of a variable with four levels or more.
_RARE_ANSWER = 0.25

# A column's commonest value, such as a count of zero, may fix another column if it holds this share of the rows.
_USUAL_VALUE = 0.1

# One name narrows another only if they share this many letters. A name may begin with fewer by accident.
_SHORTEST_WORD = 3

# A total less its part is often near zero, so that remainder's mean is at most this many of its standard deviations.
# Never exceeding the total must also be a surprise: were the two unrelated, the part would exceed it in at least this
# share, and this number, of the rows.
_REMAINDER_MEAN = 2
_SHARE_EXCEEDING = 0.05
_ROWS_EXCEEDING = 40

# Exact sums are sought in the rows that record all the columns. Those must be this share of all rows, and must number
# this many for each column.
_SHARE_COMPLETE = 0.25
_ROWS_PER_COLUMN = 3

# A sum of standardised columns is exact if its variance is under this, which allows for a total that was rounded. The
# other two figures are the smallest |Pᵢⱼ| and −Pᵢⱼ·Cᵢⱼ that count as more than zero in `_pairs_in_exact_sums`.
_EXACT_SUM_VARIANCE = 1e-4
_SMALLEST_PART_IN_SUM = 0.01
_SMALLEST_IMPOSED_COVARIANCE = 1e-6

_MISSING_RANK = -1
_WORD = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])")


def words_in(name: str) -> list[str]:
    """Split a column's name into lower-case words, at any digit, punctuation or change of case."""
    return [word.lower() for word in _WORD.findall(name)]


def value_by_group(groups: np.ndarray, values: np.ndarray) -> np.ndarray | None:
    """Return the one value that each group holds, in the order of the groups, or None if any group holds two."""
    by_group = np.full(groups.max() + 1, np.nan)
    by_group[groups] = values
    if not (by_group[groups] == values).all():
        return None
    return by_group[~np.isnan(by_group)]


class _Ranked(NamedTuple):
    """A column whose distinct values are numbered in order from 0, with `_MISSING_RANK` for a missing one.

    `numbers` holds the values themselves, or is None for a category whose several levels have no order.
    """

    name: str
    ranks: np.ndarray
    n_values: int
    numbers: np.ndarray | None

    @property
    def known(self) -> np.ndarray:
        return self.ranks != _MISSING_RANK


class Ties:
    """The ties by construction among some of a study's columns. Each pair is tested once, when it is asked about."""

    def __init__(self, study: Study, variables: Sequence[Variable]) -> None:
        self._study = study
        self._sample = slice(None, None, math.ceil(study.n / _MOST_ROWS))
        self._clusters = None if study.clusters is None else study.clusters[self._sample]
        self._columns = {variable.name: self._ranked(variable) for variable in variables}
        self._ties: dict[frozenset[str], str | None] = {}

    def between(self, first: str, second: str) -> str | None:
        """Describe the tie between two columns, in a clause that names both, or return None if there is none."""
        pair = frozenset((first, second))
        if pair not in self._ties:
            self._ties[pair] = self._find_tie(*sorted((first, second)))
        return self._ties[pair]

    def leave_a_cell_empty(self, first_name: str, second_name: str) -> bool:
        """Say whether two yes-or-no columns lack a combination of answers that they would have if unrelated."""
        first = self._columns[first_name]
        second = self._columns[second_name]
        known = first.known & second.known
        if first.n_values != 2 or second.n_values != 2 or not known.any():
            return False
        for first_answer, second_answer in product((0, 1), repeat=2):
            rows = known & (first.ranks == first_answer)
            is_empty = not (second.ranks[rows] == second_answer).any()
            chance_of_empty = np.mean(second.ranks[known] != second_answer) ** self._count_units(rows)
            if is_empty and chance_of_empty < _CHANCE:
                return True
        return False

    def _ranked(self, variable: Variable) -> _Ranked:
        values = np.where(variable.missing, np.nan, variable.values)[self._sample]
        _, ranks = np.unique(values, return_inverse=True)
        ranks[np.isnan(values)] = _MISSING_RANK
        n_values = int(ranks.max()) + 1
        is_ordered = variable.levels is None or n_values <= 2
        return _Ranked(variable.name, ranks, n_values, values if is_ordered else None)

    def _count_units(self, rows: np.ndarray) -> int:
        """Count the clusters that hold any of the marked rows, or the rows themselves if there are no clusters."""
        if self._clusters is None:
            return int(np.count_nonzero(rows))
        return int(np.count_nonzero(np.bincount(self._clusters[rows])))

    def _find_tie(self, first_name: str, second_name: str) -> str | None:
        first = self._columns[first_name]
        second = self._columns[second_name]
        for test in (self._recoding, self._fixed_answer, _part_and_total):
            if tie := test(first, second) or test(second, first):
                return tie
        if frozenset((first_name, second_name)) in self._pairs_in_exact_sums:
            return f"'{first_name}' and '{second_name}' belong to one exact sum, as a part and its total do"
        return None

    def _recoding(self, source: _Ranked, derived: _Ranked) -> str | None:
        """Test whether one column is a function of the other.

        Any column is a function of one whose values are all different. So the function must also be simple: the
        source's values repeat, or it keeps their order, or it cuts them into a few bins.
        """
        rows = source.known & derived.known
        if not rows.any():
            return None
        # This lists the derived column's rank for each value of the source, in the source's order.
        function = value_by_group(source.ranks[rows], derived.ranks[rows])
        if function is None:
            return None
        commonest_rank = np.bincount(derived.ranks[rows]).argmax()
        if self._count_units(rows & (derived.ranks != commonest_rank)) < _FEWEST_UNITS:
            return None

        few_values = self._count_units(rows) / _FEWEST_UNITS
        steps = np.diff(function)
        source_repeats = len(function) <= few_values
        keeps_order = steps.min() >= 0 or steps.max() <= 0
        cuts_into_bins = np.count_nonzero(steps) <= derived.n_values <= few_values
        if source_repeats or keeps_order or cuts_into_bins:
            return f"'{derived.name}' can be worked out from '{source.name}', as if it were a recoding or a bin of it"
        return None

    def _fixed_answer(self, given: _Ranked, other: _Ranked) -> str | None:
        """Test whether some value of the given column leaves the other column only one value, or always blank.

        The values tried are both of a yes-or-no column, and the usual value of any other.
        """
        if not given.known.any():
            return None
        counts = np.bincount(given.ranks[given.known])
        if given.n_values == 2:
            is_tried = counts > 0
        else:
            is_tried = (counts == counts.max()) & (counts / counts.sum() >= _USUAL_VALUE)
        for rank in np.flatnonzero(is_tried):
            if tie := self._fixed_by_value(given, int(rank), other):
                return tie
        return None

    def _fixed_by_value(self, given: _Ranked, rank: int, other: _Ranked) -> str | None:
        """Test whether the other column is all but constant where the given column has the value of this rank.

        Good measures nearly do that too: almost everyone with a rare sign of a trait also has a common one. So the
        exceptions must be too few even for strong measures, unless their rarity or their names mark the two as tied.
        """
        has_value = given.ranks == rank
        # Stray gaps in the other column break no rule. But if this value always leaves it blank, that is the rule.
        compared = given.known & other.known if other.known[has_value].any() else given.known
        rows = has_value & compared
        # The ranks are shifted up by one, so that a blank is counted as a value too.
        counts = np.bincount(other.ranks[rows] - _MISSING_RANK, minlength=1)
        fixed_rank = counts.argmax() + _MISSING_RANK
        n_rows = counts.sum()
        n_exceptions = n_rows - counts.max()
        value_share = n_rows / compared.sum()
        fixed_share = np.mean(other.ranks[compared] == fixed_rank)

        # The exceptions must be a tiny part of those that unrelated columns would give.
        rarer_answers_exclude = value_share < 0.5 < fixed_share
        allowance = _EXCEPTIONS_ALLOWED_FOR_YES_OR_NO
        if other.n_values > 2 or rarer_answers_exclude:
            allowance = _EXCEPTIONS_ALLOWED
        if n_exceptions > allowance * n_rows * (1 - fixed_share):
            return None

        # Unrelated columns must be unlikely to agree in so many units by accident.
        n_units = self._count_units(rows)
        if n_units < _FEWEST_UNITS or fixed_share**n_units >= _CHANCE:
            return None

        # Either the two look tied on other grounds, or a binomial test finds too few exceptions for strong measures.
        are_yes_or_no = given.n_values == 2 and other.n_values == 2
        are_both_rare = max(value_share, 1 - fixed_share) < _RARE_ANSWER
        are_never_both_yes = rank == 1 and fixed_rank == 0
        look_tied = are_yes_or_no and (are_both_rare or _named_as_tied(given.name, other.name, are_never_both_yes))
        exceptional_units = n_exceptions * n_units // n_rows
        p_value = bdtr(exceptional_units, n_units, _exception_rate_of_measures(value_share, fixed_share))
        if not (look_tied or p_value < _CHANCE):
            return None
        return (
            f"'{other.name}' is the same in {counts.max():,} of the {n_rows:,} rows with one value of '{given.name}', "
            "as with dummies of one variable, or an answer and its skip or missing flag"
        )

    @cached_property
    def _pairs_in_exact_sums(self) -> set[frozenset[str]]:
        """The pairs that take part in an exact linear relation, and whose correlation has the sign that it imposes.

        So a total is tied to each part, and shares that add up to one are tied, but two parts of a total need not be.

        Let C be the columns' covariance given the covariates, and P the projection onto its null space. Columns i and j
        are in one relation if Pᵢⱼ is not zero. A relation aᵢxᵢ + aⱼxⱼ + … = 0 gives Pᵢⱼ the sign of aᵢaⱼ. With its
        other terms fixed, aᵢxᵢ must fall as aⱼxⱼ rises, so it pushes Cᵢⱼ toward the sign opposite to Pᵢⱼ.
        """
        numbers = {name: column.numbers for name, column in sorted(self._columns.items()) if column.numbers is not None}
        if len(numbers) < 2:
            return set()
        names, rows = _mostly_complete(numbers)
        covariates = [
            covariate.values[self._sample][rows]
            for covariate in self._study.complete_covariates
            if covariate.name not in numbers and len(covariate.levels or ()) <= 2
        ]
        if len(names) < 2 or rows.sum() < _ROWS_PER_COLUMN * (len(names) + len(covariates)):
            return set()

        variables = np.array([*(numbers[name][rows] for name in names), *covariates], dtype=float)
        variables -= variables.mean(axis=1, keepdims=True)
        variables /= np.maximum(np.linalg.norm(variables, axis=1, keepdims=True), TINY)
        correlations = variables @ variables.T
        k = len(names)
        slopes = least_squares(correlations[k:, k:], correlations[k:, :k])
        partial_covariance = correlations[:k, :k] - correlations[:k, k:] @ slopes

        variances, directions = np.linalg.eigh(partial_covariance)
        relations = directions[:, variances < _EXACT_SUM_VARIANCE]
        projection = relations @ relations.T
        share_a_relation = np.abs(projection) > _SMALLEST_PART_IN_SUM
        has_imposed_sign = projection * partial_covariance < -_SMALLEST_IMPOSED_COVARIANCE
        return {frozenset((names[i], names[j])) for i, j in np.argwhere(share_a_relation & has_imposed_sign)}


def _mostly_complete(numbers: dict[str, np.ndarray]) -> tuple[list[str], np.ndarray]:
    """Choose as many columns as leave enough complete rows, those with the fewest gaps first. Also mark those rows."""
    is_known = {name: ~np.isnan(values) for name, values in numbers.items()}
    names: list[str] = []
    n_rows = len(next(iter(numbers.values())))
    rows = np.ones(n_rows, dtype=bool)
    for name in sorted(numbers, key=lambda name: -is_known[name].sum()):
        complete = rows & is_known[name]
        if complete.sum() >= max(_SHARE_COMPLETE * n_rows, _ROWS_PER_COLUMN * len(numbers)):
            names.append(name)
            rows = complete
    return names, rows


def _part_and_total(part: _Ranked, total: _Ranked) -> str | None:
    """Test whether one amount never exceeds the other, though their ranges overlap and they are often nearly equal."""
    if part.numbers is None or total.numbers is None or min(part.n_values, total.n_values) <= 2:
        return None
    rows = part.known & total.known
    if not rows.any():
        return None
    parts = part.numbers[rows]
    totals = total.numbers[rows]
    remainders = totals - parts
    if parts.min() < 0 or remainders.min() < -NEGLIGIBLE * np.abs(totals).max():
        return None
    if remainders.mean() > _REMAINDER_MEAN * remainders.std():
        return None
    # Shuffling the totals would, on average, leave this many rows with a part above its total.
    exceeding_if_unrelated = np.searchsorted(np.sort(totals), parts).mean()
    if exceeding_if_unrelated < max(_SHARE_EXCEEDING * len(parts), _ROWS_EXCEEDING):
        return None
    return f"'{part.name}' never exceeds '{total.name}', as a part never exceeds its total"


def _named_as_tied(first: str, second: str, are_never_both_yes: bool) -> bool:
    """Say whether one name narrows the other, as 'drinkheavy' does 'drink', or both name levels, like 'race_black'.

    A shared first word counts only for answers that are never both yes, since 'voted99' and 'voted00' share one too.
    """
    shorter, longer = sorted((_first_word(first), _first_word(second)), key=len)
    if shorter == longer:
        # Names such as 'proxy_z' and 'proxy_w' share a word for their role, and not for a variable.
        return are_never_both_yes and shorter != "proxy"
    return len(shorter) >= _SHORTEST_WORD and longer.startswith(shorter)


def _first_word(name: str) -> str:
    words = words_in(name)
    return words[0] if words else name.lower()


def _exception_rate_of_measures(first_share: float, second_share: float) -> float:
    """Of those who give one answer, return the share who do not give another, if both strongly measure one trait.

    Each answer is given where a standard normal variable lies below the quantile of its share, and the two variables
    have the correlation ρ. So the rate is the mean of Φ((ρx − Φ⁻¹(second_share))/√(1 − ρ²)) over the values x below the
    first cut. The mean is taken by the midpoint rule.
    """
    n_points = 200
    midpoints = (np.arange(n_points) + 0.5) / n_points
    first_variable = ndtri(first_share * midpoints)
    noise = np.sqrt(1 - _STRONG_CORRELATION**2)
    return float(ndtr((_STRONG_CORRELATION * first_variable - ndtri(second_share)) / noise).mean())
