"""Columns that cannot serve as proxies because of how they were made, whatever their statistics say.

Two proxies must move together only through the latent trait. Dummies of one variable, or a part and its total, move
together by arithmetic; a date or a site describes the study, not the person. The finder and the analysis both ask here.
"""

import re
from collections.abc import Collection, Sequence
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import bdtr, ndtr, ndtri

from proxiv_core.errors import Caution, Remedy
from proxiv_core.formatting import quoted
from proxiv_core.study.study import Study, Variable

_MOST_ROWS = 200_000  # a rule that made a column shows in any large part of it
_FEWEST_UNITS = 10  # fewer rows or clusters than this show no rule
_CHANCE = 0.005
# Real files hold slips: this share of the rows that would break a rule by chance. Two strong yes-or-no measures come
# that close by nature, so they are allowed fewer, unless their rarer answers exclude each other as dummies' do.
_STRAYS, _STRAYS_OF_TWO = 0.02, 0.005
# The correlation behind two separate yes-or-no measures (the tetrachoric one), if each has a reliability of 0.8. That
# is a usual standard for a whole scale, which single answers seldom reach.
_STRONG_MEASURES = 0.8
_RARE = 0.25  # answers this rare that exclude each other look like dummies of a variable with four levels or more
_SHORTEST_WORD = 3  # letters; a name may begin with fewer by accident
_LARGE_STRATUM = 20  # rows; smaller ones are matched sets, which may be matched on a true measure

_DATE = re.compile(r"\d{4}-\d\d-\d\d|\d\d?[/.-]\d\d?[/.-]\d{4}|\d\d?/\d\d?/\d\d")
_WORDS = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])")
_FILLER = re.compile(
    r"d|is|of|the|id|no|num|number|code|name|dummy|study|trial|survey|interview|enrol+ment|recruitment|entry|baseline"
    r"|assignment|random|randomi[sz]ation"
)
# Each is a whole name, once the fillers and digits are gone: 'site_3' is a site, and 'school_attendance' is not.
_NAMES = {
    "a date": re.compile(r"year|month|day|quarter|timestamp|(?!.*\bto )(\w+ )?date|date \w+"),
    "a site": re.compile(
        r"(?!on |off |web )(\w+ )?site|site(?! visits?$) \w+|cent(re|er)|clinic|school|classroom|office"
        r"|location|city|town|village|district|county|region|province|state|country|precinct|zip|zipcode|postcode"
    ),
    "a label of the design": re.compile(r"strat(um|a)|block|cluster|batch|cohort|wave|interviewer|enumerator|psu"),
}
_FLAG = re.compile(r".+ (miss|missing|na|imputed|skip)|(miss|missing) .+")


def construction_warnings(study: Study, dates: Collection[str] = ()) -> list[Caution]:
    """Serious warnings for proxies that are labels of the design, or that are tied across the two sides."""
    if not study.has_proxies:
        return []
    proxies, found = (*study.treatment_proxies, *study.outcome_proxies), []
    if labels := [f"'{each.name}' {why}" for each in proxies if (why := design_label(study, each, dates))]:
        cause = (
            f"The proxy {'; and '.join(labels)}. Such a column describes the study and does not measure a person's "
            "latent trait, so the estimate of the average treatment effect (ATE) cannot be trusted."
        )
        remedy = Remedy("Make it a covariate or a stratum. If only its name misleads, rename it.")
        found.append(Caution("proxy_is_design_label", cause, "serious", remedy, "a proxy is a label of the design"))
    ties = Ties(study, proxies)
    across = list(product(study.roles.treatment_proxies, study.roles.outcome_proxies))
    if tie := next(filter(None, (ties.between(*pair) for pair in across)), None):
        cause = (
            f"The proxies go together by construction: {tie}. That passes for a latent trait, so the estimate of the "
            "average treatment effect (ATE) cannot be trusted, however strong they look."
        )
        remedy = Remedy("Keep such columns on one side, with a separate measurement on the other, or use no proxies.")
        found.append(
            Caution("proxies_by_construction", cause, "serious", remedy, "the proxies are tied by construction")
        )
    elif pair := next((pair for pair in across if ties.leave_a_cell_empty(*pair)), None):
        cause = (
            f"One of the four combinations of {quoted(pair)} never occurs. Strong separate measures can do that by "
            "chance. But so do dummies of one variable, or two cuts of it, which would pass for a latent trait."
        )
        remedy = Remedy("If they come from one variable, keep them on one side, with a separate measure on the other.")
        gist = f"{quoted(pair)} may come from one variable"
        found.append(Caution("proxies_leave_empty_cell", cause, "caution", remedy, gist))
    return found


def date_columns(table: pd.DataFrame) -> set[str]:
    """Those stored as dates, which a Study may hold as mere numbers."""
    return {str(name) for name, dtype in table.dtypes.items() if dtype.kind == "M"}


def design_label(study: Study, variable: Variable, dates: Collection[str]) -> str | None:
    """Why the column is a date, a site, a flag or another label of the design, as the rest of a sentence; or None."""
    known = ~variable.missing
    values = variable.values[known]
    if variable.name == study.roles.baseline or not len(values):
        return None
    is_written = variable.levels and all(_DATE.match(variable.levels[int(code)]) for code in np.unique(values))
    is_packed = values.min() >= 19000101 and values.max() <= 21001231 and (values % 10_000 <= 1231).all()
    if variable.name in dates or is_written or is_packed:
        return "holds dates"
    words = " ".join(word for word in map(str.lower, _WORDS.findall(variable.name)) if not _FILLER.fullmatch(word))
    if len(variable.levels or ()) == 2 and _FLAG.fullmatch(words):
        return "is a flag for missing values, by its name"
    for kind, pattern in _NAMES.items():
        if pattern.fullmatch(words) and not (values % 1).any():
            return f"is {kind}, by its name"
    if study.strata is None or study.n < _LARGE_STRATUM * (study.strata.max() + 1):
        return None
    return None if _as_function(study.strata[known], values) is None else "is the same for everyone in a stratum"


class _Coded(NamedTuple):
    """`ranks` number the distinct values from 0, with −1 for a missing one. `numbers` is None for named levels."""

    name: str
    ranks: np.ndarray
    numbers: np.ndarray | None


class Ties:
    """Which two of these columns go together by construction. Each test looks for a rule that the rows obey."""

    def __init__(self, study: Study, variables: Sequence[Variable]) -> None:
        self._study, self._rows = study, slice(None, None, -(-study.n // _MOST_ROWS))
        self._clusters = None if study.clusters is None else study.clusters[self._rows]
        self._columns = {variable.name: self._coded(variable) for variable in variables}
        self._found: dict[tuple[str, ...], str | None] = {}

    def between(self, first: str, second: str) -> str | None:
        """The tie, as a clause that names both; None if there is none."""
        if (names := tuple(sorted((first, second)))) not in self._found:
            a, b = (self._columns[name] for name in names)
            tests = (test(*pair) for test in (self._recodes, self._fixes, _caps) for pair in ((a, b), (b, a)))
            self._found[names] = next(filter(None, tests), self._sums.get(names))
        return self._found[names]

    def leave_a_cell_empty(self, first: str, second: str) -> bool:
        """Whether two yes-or-no columns lack a combination that they would have if they were unrelated."""
        a, b = self._columns[first], self._columns[second]
        known = (a.ranks >= 0) & (b.ranks >= 0)
        if a.ranks.max() != 1 or b.ranks.max() != 1 or not known.any():
            return False
        for first_answer, second_answer in product((0, 1), repeat=2):
            rows = known & (a.ranks == first_answer)
            chance_of_none = np.mean(b.ranks[known] != second_answer) ** self._units(rows)
            if not (b.ranks[rows] == second_answer).any() and chance_of_none < _CHANCE:
                return True
        return False

    def _coded(self, variable: Variable) -> _Coded:
        values = np.where(variable.missing, np.nan, variable.values)[self._rows]
        ranks = np.where(np.isnan(values), -1, np.unique(values, return_inverse=True)[1])
        return _Coded(variable.name, ranks, values if len(variable.levels or ()) <= 2 or ranks.max() < 2 else None)

    def _units(self, rows: np.ndarray) -> int:
        return int(np.count_nonzero(rows if self._clusters is None else np.bincount(self._clusters[rows])))

    def _recodes(self, a: _Coded, b: _Coded) -> str | None:
        """b is a function of a: one that repeats, that keeps the order, or that cuts a into a few bins."""
        rows = (a.ranks >= 0) & (b.ranks >= 0)
        if not rows.any() or (mapped := _as_function(a.ranks[rows], b.ranks[rows])) is None:
            return None
        if self._units(rows & (b.ranks != np.bincount(b.ranks[rows]).argmax())) < _FEWEST_UNITS:
            return None
        steps, units, bins = np.diff(mapped), self._units(rows), b.ranks.max() + 1
        is_cut = np.count_nonzero(steps) <= bins <= units / _FEWEST_UNITS
        if len(mapped) <= units / _FEWEST_UNITS or is_cut or steps.min() >= 0 or steps.max() <= 0:
            return f"'{b.name}' can be worked out from '{a.name}', as a recoding or a bin of it can"
        return None

    def _fixes(self, a: _Coded, b: _Coded) -> str | None:
        """Either value of a yes-or-no column a, or the usual value of another, leaves b only one.

        Good measures nearly do that too: almost everyone with a rare sign of a trait also has a common one. So the
        exceptions must be too few even for strong measures, unless their rarity or their names mark the two as tied.
        """
        if not (known := a.ranks >= 0).any():
            return None
        counts = np.bincount(a.ranks[known])
        is_usual = (counts == counts.max()) & (counts >= known.sum() / 10)
        for level in np.flatnonzero(counts > 0 if len(counts) == 2 else is_usual):
            rows = a.ranks == level
            # Stray gaps in b break no rule, and a value of a that always leaves b blank is a rule itself.
            among = known & (b.ranks >= 0) if (b.ranks[rows] >= 0).any() else known
            found = np.bincount(b.ranks[rows & among] + 1, minlength=1)
            total, fixed_rank = found.sum(), found.argmax() - 1
            exceptions = total - found.max()
            level_share = total / among.sum()
            fixed_share = np.mean(b.ranks[among] == fixed_rank)
            are_exclusive = level_share < 0.5 < fixed_share
            allowed = _STRAYS if b.ranks.max() > 1 or are_exclusive else _STRAYS_OF_TWO
            if exceptions > allowed * total * (1 - fixed_share):
                continue
            units = self._units(rows & among)
            if units < _FEWEST_UNITS or fixed_share**units >= _CHANCE:
                continue
            are_both_rare = max(level_share, 1 - fixed_share) < _RARE
            are_named_so = _named_as_tied(a.name, b.name, never_both=(level, fixed_rank) == (1, 0))
            look_tied = len(counts) == 2 and b.ranks.max() == 1 and (are_both_rare or are_named_so)
            exception_rate = _exception_rate_of_measures(level_share, fixed_share)
            if look_tied or bdtr(exceptions * units // total, units, exception_rate) < _CHANCE:
                return (
                    f"'{b.name}' is the same in {found.max():,} of the {total:,} rows with one value of '{a.name}', as "
                    "with dummies of one variable, or an answer and its skip or missing flag"
                )
        return None

    @cached_property
    def _sums(self) -> dict[tuple[str, ...], str]:
        """Pairs in an exact linear relation, given the covariates, whose correlation has the sign that it imposes.

        So a total is tied to each part, and shares that add to one are tied, but two parts of a total need not be.
        """
        numbers = {name: each.numbers for name, each in sorted(self._columns.items()) if each.numbers is not None}
        names: list[str] = []
        rows = np.ones(self._study.n, dtype=bool)[self._rows]
        for name in sorted(numbers, key=lambda name: np.isnan(numbers[name]).sum()):
            if (complete := rows & ~np.isnan(numbers[name])).sum() >= max(len(rows) / 4, 3 * len(numbers)):
                names, rows = [*names, name], complete
        given = [
            each.values[self._rows][rows]
            for each in self._study.complete_covariates
            if each.name not in numbers and len(each.levels or ()) <= 2
        ]
        if len(names) < 2 or rows.sum() < 3 * (len(names) + len(given)):
            return {}
        lines = np.array([*(numbers[name][rows] for name in names), *given], dtype=float)
        lines -= lines.mean(axis=1, keepdims=True)
        lines /= np.maximum(np.linalg.norm(lines, axis=1, keepdims=True), 1e-300)
        gram, k = lines @ lines.T, len(names)
        partial = gram[:k, :k] - gram[:k, k:] @ np.linalg.pinv(gram[k:, k:], 1e-9, hermitian=True) @ gram[k:, :k]
        values, vectors = np.linalg.eigh(partial)
        relations = vectors[:, values < 1e-4]  # a total may have been rounded
        projector = relations @ relations.T
        is_tied = (np.abs(projector) > 0.01) & (projector * partial < -1e-6)
        pairs = (tuple(sorted((names[i], names[j]))) for i, j in np.argwhere(is_tied))
        return {
            pair: "'{}' and '{}' are terms of one exact sum, as a part and its total are".format(*pair)
            for pair in pairs
        }


def _named_as_tied(first: str, second: str, never_both: bool) -> bool:
    """Whether one name narrows the other, as 'drinkheavy' does 'drink'; or both are levels, like 'race_black'.

    A shared first word counts only for answers that are `never_both` yes, since 'voted99' and 'voted00' share one too.
    """
    shorter, longer = sorted((next(iter(_WORDS.findall(name)), name).lower() for name in (first, second)), key=len)
    if shorter == longer:
        return never_both and shorter != "proxy"
    return len(shorter) >= _SHORTEST_WORD and longer.startswith(shorter)


def _exception_rate_of_measures(first_share: float, second_share: float) -> float:
    """Of those who give one answer, the share who do not give another, if the two are strong measures of one trait.

    Each answer is given where a standard normal variable lies below the quantile of its share, and the two variables
    have the correlation ρ. So the rate is the mean of Φ((ρx − Φ⁻¹(second_share))/√(1 − ρ²)) over the
    values x below the first cut.
    """
    midpoints = (np.arange(200) + 0.5) / 200
    first_variable = ndtri(first_share * midpoints)
    noise = np.sqrt(1 - _STRONG_MEASURES**2)
    return float(ndtr((_STRONG_MEASURES * first_variable - ndtri(second_share)) / noise).mean())


def _caps(part: _Coded, total: _Coded) -> str | None:
    """One amount never exceeds the other, though their ranges overlap and the difference crowds against zero."""
    if part.numbers is None or total.numbers is None or min(part.ranks.max(), total.ranks.max()) < 2:
        return None
    rows = (part.ranks >= 0) & (total.ranks >= 0)
    small, large = part.numbers[rows], total.numbers[rows]
    rest = large - small
    if not len(rest) or small.min() < 0 or rest.min() < -1e-9 * np.abs(large).max() or rest.mean() > 2 * rest.std():
        return None
    exceeding = np.searchsorted(np.sort(large), small).mean()  # rows that would, if the two were unrelated
    if exceeding < max(len(rest) / 20, 4 * _FEWEST_UNITS):
        return None
    return f"'{part.name}' never exceeds '{total.name}', as a part never exceeds its total"


def _as_function(groups: np.ndarray, values: np.ndarray) -> np.ndarray | None:
    """Each group's one value, in the groups' order; None if any group holds two."""
    mapped = np.full(groups.max() + 1, np.nan)
    mapped[groups] = values
    return mapped[~np.isnan(mapped)] if (mapped[groups] == values).all() else None
