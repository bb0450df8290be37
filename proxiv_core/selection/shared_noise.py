"""How all the candidates move together, and whether two of them do so more than the others can explain.

If one trait lies behind i, j, k and l, then given the covariates cov(i,j)·cov(k,l) = cov(i,k)·cov(j,l): Spearman's
tetrad. Noise that i and j share makes the left side too large. So does noise that the witnesses k and l share, and
so a pair is suspect only if most pairs of witnesses say so. Covariances are among everyone, where they are sharpest.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Literal, get_args

import numpy as np
from scipy.special import ndtr

from proxiv_core.formatting import plain_p, quoted
from proxiv_core.selection.candidates import FEWEST_ROWS, Adjustment, Candidate
from proxiv_core.study.construction import Ties

Sign = Literal["none", "untested", "possible", "suspect"]
SIGNS = get_args(Sign)

RELATED = 3.0  # standard errors
_SUSPECT_LEVEL = 0.01
POSSIBLE_LEVEL = 0.1
_SMALLEST_SHARE = 0.05  # real measures obey the tetrad only roughly, and a large sample notices
_COPY = 0.95
_MOST_WITNESSES = 8


@dataclass(frozen=True)
class SharedNoise:
    """`share` is the part of the pair's covariance that the `witnesses` cannot explain.

    With one witness, uptake stands in for the second. `rivals` are two witnesses who may be the ones to blame.
    """

    sign: Sign = "untested"
    witnesses: tuple[str, ...] = ()
    share: float = np.nan
    p_value: float = np.nan
    rivals: tuple[str, ...] = ()

    def in_words(self) -> str:
        if not self.witnesses:
            return "Shared noise cannot be tested: that needs two more candidates that move with both."
        judges = quoted(self.witnesses) if len(self.witnesses) > 1 else f"{quoted(self.witnesses)} and uptake"
        if self.sign == "untested":
            return f"Too few candidates move with both to test for shared noise well. By {judges} alone, none shows."
        if self.sign == "none":
            return f"They move together no more than {judges} can explain: there is no sign of shared noise."
        if self.rivals:
            return f"Most comparisons show no shared noise, but either they or {quoted(self.rivals)} share some."
        verdict = "which is the sign of shared noise" if self.sign == "suspect" else "which hints at shared noise"
        doubt = " The fault may equally lie with those two." if len(self.witnesses) == 2 else ""
        return (
            f"About {min(self.share, 1):.0%} of their covariance is more than {judges} can explain "
            f"({plain_p(self.p_value)}), {verdict}, or of a second trait.{doubt}"
        )


class Associations:
    """Each candidate as one line, given the covariates that are not among them, and the lines' correlations."""

    def __init__(self, adjustment: Adjustment, candidates: Sequence[Candidate], ties: Ties) -> None:
        self.adjustment, self.ties = adjustment, ties
        self.candidates: Mapping[str, Candidate] = {each.name: each for each in candidates}
        study, self._names = adjustment.study, list(self.candidates)
        self._is_covariate = np.array([name in study.roles.covariates for name in self._names])
        terms = [adjustment.whitened(each.terms, each.recorded, self._names) for each in candidates]
        lines, owners = np.vstack(terms), np.repeat(np.arange(len(terms)), list(map(len, terms)))
        cross = lines * study.weights @ lines.T / study.n
        # Named levels are scored once, in the way that best follows all the other candidates.
        scores = [
            np.linalg.svd(cross[owners == place][:, owners != place], full_matrices=False)[0][:, 0] @ own
            for place, own in enumerate(terms)
        ]
        self._lines = np.array([*scores, adjustment.uptake - study.mean(adjustment.uptake)])
        self._recorded = np.array([*(each.recorded for each in candidates), np.ones(study.n, dtype=bool)])
        self._gram = self._lines * study.weights @ self._lines.T / study.n

        shared = np.maximum(self._recorded * study.weights @ self._recorded.T, 1e-9)[:-1, :-1]
        self._correlation = self._gram[:-1, :-1] * study.n / shared
        rows = shared / study.mean(study.weights)  # uneven weights count as fewer
        self._root_rows = np.sqrt(rows) * (rows >= FEWEST_ROWS)
        self._clarity = np.abs(self._correlation) * self._root_rows
        self._tested: dict[tuple[int, ...], SharedNoise] = {}

    def line(self, name: str) -> np.ndarray:
        return self._lines[self._names.index(name)]

    def relation(self, name: str, signs: Mapping[str, float]) -> tuple[float, float]:
        """A candidate's mean correlation with others, each times its sign; and that in standard errors."""
        own, others, sign = self._names.index(name), self._places(*signs), np.array(list(signs.values()))
        correlations = self._correlation[own, others] * sign
        spread = np.sqrt(max(sign @ self._correlation[np.ix_(others, others)] @ sign, 1e-9))
        return float(correlations.mean()), float(correlations @ self._root_rows[own, others] / spread)

    def shortlist(self, fewest: int, most: int) -> list[tuple[str, str]]:
        """The pairs worth weighing, the most clearly related first. The rest will hardly be strong among compliers."""
        found: list[tuple[str, str]] = []
        for a, b in sorted(combinations(range(len(self._names)), 2), key=lambda pair: -self._clarity[pair]):
            if len(found) >= (most if self._clarity[a, b] > RELATED else fewest):
                break
            # In a file full of dummies, tied pairs would crowd out all the rest.
            if len(found) < fewest or not self._are_tied(a, b):
                found.append((self._names[a], self._names[b]))
        return found

    def better_measure(self, *names: str) -> str | None:
        """Of two, the one that follows the related candidates more closely; None if there are none."""
        pair = self._places(*names)
        if not (witnesses := self._witnesses(*pair)):
            return None
        closeness = np.abs(self._correlation[np.ix_(pair, witnesses)])
        return names[0] if np.median(closeness[0] - closeness[1]) > 0 else names[1]

    def shared_noise(self, *names: str) -> SharedNoise:
        if (pair := tuple(sorted(self._places(*names)))) not in self._tested:
            self._tested[pair] = self._test(*pair)
        return self._tested[pair]

    def _test(self, first: int, second: int) -> SharedNoise:
        witnesses = self._witnesses(first, second)
        panel = [first, second, *witnesses]
        links = [(a, b) for a, b in combinations(range(2, len(panel)), 2) if self._agree(first, panel[a], panel[b])]
        if by_uptake := not links:
            if not witnesses:
                return SharedNoise()
            panel, links = [*panel[:3], len(self._names)], [(2, 3)]
        shares, statistics = self._tetrads(panel, links)
        p_value, share = float(ndtr(-np.median(statistics))), float(np.median(shares))
        worst = statistics.argmax()
        disputed = ndtr(-statistics[worst]) < _SUSPECT_LEVEL / len(links) and shares[worst] > _SMALLEST_SHARE
        named = tuple(self._names[place] for place in panel[2 : 3 if by_uptake else None])
        if p_value < POSSIBLE_LEVEL and share > _SMALLEST_SHARE:
            return SharedNoise("suspect" if p_value < _SUSPECT_LEVEL else "possible", named, share, p_value)
        if disputed:
            return SharedNoise("possible", named, share, p_value, tuple(named[place - 2] for place in links[worst]))
        return SharedNoise("untested" if by_uptake else "none", named, share, p_value)

    def _places(self, *names: str) -> list[int]:
        return [self._names.index(name) for name in names]

    def _are_tied(self, a: int, b: int) -> bool:
        return abs(self._correlation[a, b]) > _COPY or bool(self.ties.between(self._names[a], self._names[b]))

    def _agree(self, *trio: int) -> bool:
        """Whether three candidates are all clearly related, with signs that one trait could give, and none tied."""
        pairs = list(combinations(trio, 2))
        return bool(
            min(self._clarity[pair] for pair in pairs) > RELATED
            and np.prod([self._correlation[pair] for pair in pairs]) > 0
            and not any(self._are_tied(*pair) for pair in pairs)
        )

    def _witnesses(self, first: int, second: int) -> list[int]:
        clarity = np.minimum(self._clarity[first], self._clarity[second])
        related = [int(k) for k in np.argsort(-clarity) if clarity[k] > RELATED and k not in (first, second)]
        related = [k for k in related if self._agree(first, second, k)]
        # A covariate may act on both in its own right, and the analysis would allow for that.
        others = [k for k in related if not self._is_covariate[k]]
        if len(others) >= 2 or not self._is_covariate[[first, second]].any():
            related = others
        # The closest may be items of the same questionnaire, so the most distant are heard too.
        half = _MOST_WITNESSES // 2
        return related if len(related) <= _MOST_WITNESSES else related[:half] + related[-half:]

    def _tetrads(self, panel: list[int], links: list[tuple[int, int]]) -> tuple[np.ndarray, np.ndarray]:
        """For each two witnesses, the unexplained share of the first two's covariance, and its z statistic."""
        study, lines, recorded = self.adjustment.study, self._lines[panel], self._recorded[panel]
        if staying := [int(k) for k in np.flatnonzero(self._is_covariate) if k not in panel]:
            slopes = np.linalg.lstsq(self._gram[np.ix_(staying, staying)], self._gram[np.ix_(staying, panel)])[0]
            lines = (lines - slopes.T @ self._lines[staying]) * recorded
        lines = lines * np.sign(study.mean(lines * lines[0]))[:, None]
        upper = np.triu_indices(len(panel), 1)
        products, both = lines[upper[0]] * lines[upper[1]], recorded[upper[0]] & recorded[upper[1]]
        present = np.maximum(study.mean(both), 1e-9)
        means = study.mean(products) / present
        covariance = study.covariance_of_mean(products - means[:, None] * both) / np.outer(present, present)

        place = np.zeros((len(panel),) * 2, dtype=int)
        place[upper] = np.arange(len(means))
        shares, statistics = [], []
        for a, b in links:
            # The tetrad can be crossed in two ways, which are averaged.
            left, right = place[[0, 0, 0], [1, a, b]], place[[a, 1, 1], [b, b, a]]
            signs, gradient = np.array([1, -0.5, -0.5]), np.zeros(len(means))
            gradient[left], gradient[right] = signs * means[right], signs * means[left]
            terms = signs * means[left] * means[right]
            shares.append(terms.sum() / max(abs(terms[0]), 1e-12))
            statistics.append(terms.sum() / np.sqrt(np.maximum(gradient @ covariance @ gradient, 1e-20)))
        return np.array(shares), np.array(statistics)
