"""The correlations among all the candidates for proxies, given the covariates.

Proxies are earlier measures of a latent trait that drives compliance, and a *candidate* is a column that might be one.
The correlations say which pairs are worth a closer look, and which candidates measure the same trait. They are among
everyone, and not only among compliers.

They also choose the *reference indicators* for a pair, which are other measures of the pair's trait. Two candidates
*share noise* if their measurement errors are correlated, and that shows only against two such indicators. The test uses
*tetrads*, differences between products of the four variables' covariances, which are zero under one trait
(`shared_noise.py`). Two candidates are *tied* if they go together by arithmetic, as a part and its total do.
"""

from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from proxiv_core.numerics import NEGLIGIBLE, least_squares
from proxiv_core.selection.blinded import CovariateAdjustment
from proxiv_core.selection.candidates import COPY_SHARE, FEWEST_ROWS, Candidate
from proxiv_core.selection.shared_noise import SharedNoise, Tetrad, conclusion_from, estimate_tetrads
from proxiv_core.study.ties import Ties

# Two candidates are clearly related if their correlation is this many standard errors from zero. It is a judgement.
# About 3 in 1,000 unrelated pairs pass, which matters because a search looks at many.
RELATED_Z = 3.0

# A shortlist holds the clearly related pairs, but no fewer and no more than these. Both are judgements. The first
# leaves something to show where nothing is related, and the second bounds the time that a search takes.
_FEWEST_SHORTLISTED = 20
_MOST_SHORTLISTED = 150

# The test for shared noise uses at most this many reference indicators. It is a judgement, which bounds the test's
# cost: eight give 28 tetrads.
_MOST_REFERENCES = 8


class MeanCorrelation(NamedTuple):
    """A candidate's mean correlation with some others, and the z statistic of its correlation with their sum."""

    correlation: float
    z: float


class Associations:
    """Each candidate as a single index of variance 1, and the correlations between those indices.

    An index is the candidate's residual from the covariates that are not themselves candidates. A correlation r uses
    the m rows that record both candidates, and its z statistic is |r|·√m.

    The private methods refer to candidates by position. One more position, after the last candidate, holds uptake: each
    row's AIPW score for the effect of assignment on taking the treatment. Uptake too depends on the trait, and so can
    serve as a reference indicator where candidates are few.
    """

    def __init__(self, adjustment: CovariateAdjustment, candidates: Sequence[Candidate], ties: Ties) -> None:
        study = adjustment.study
        self.adjustment = adjustment
        self.ties = ties
        self.candidates: Mapping[str, Candidate] = {candidate.name: candidate for candidate in candidates}
        self._names = list(self.candidates)
        self._uptake_position = len(candidates)
        self._is_covariate = np.array([name in study.roles.covariates for name in self._names])
        self._shared_noise: dict[tuple[int, int], SharedNoise] = {}

        centred_uptake = adjustment.uptake - study.mean(adjustment.uptake)
        recorded = np.array([candidate.recorded for candidate in candidates])
        self._indices = np.array([*_single_indices(adjustment, candidates), centred_uptake])
        self._recorded = np.vstack([recorded, np.ones(study.n, dtype=bool)])
        self._gram = self._indices * study.weights @ self._indices.T / study.n

        # An index is zero where it was not recorded, so each cross product is rescaled to the rows that record both.
        weight_with_both = np.maximum(recorded * study.weights @ recorded.T, NEGLIGIBLE)
        self._correlation = self._gram[:-1, :-1] * study.n / weight_with_both
        # Uneven weights count as fewer rows, by Kish's effective sample size. Too few rows show no relation at all.
        effective_rows = weight_with_both / study.mean(study.weights)
        self._root_rows = np.where(effective_rows >= FEWEST_ROWS, np.sqrt(effective_rows), 0.0)
        self._z = np.abs(self._correlation) * self._root_rows

    def index(self, name: str) -> np.ndarray:
        """Return the candidate's index, of shape (n,)."""
        return self._indices[self._position(name)]

    def mean_correlation(self, name: str, others: Mapping[str, float]) -> MeanCorrelation:
        """Correlate a candidate with the others, each of which is first multiplied by the sign that it maps to."""
        position = self._position(name)
        other_positions = [self._position(other) for other in others]
        signs = np.array(list(others.values()))
        correlations = self._correlation[position, other_positions] * signs
        variance_of_sum = signs @ self._correlation[np.ix_(other_positions, other_positions)] @ signs
        # This is √m times the correlation with the others' sum, where each term has its own number of rows m.
        z = correlations @ self._root_rows[position, other_positions] / np.sqrt(max(variance_of_sum, NEGLIGIBLE))
        return MeanCorrelation(float(correlations.mean()), float(z))

    def shortlist(self) -> list[tuple[str, str]]:
        """List the pairs that are worth evaluating, the most clearly related first.

        A pair that is not related among everyone will hardly be strong among compliers.
        """
        all_pairs = combinations(range(len(self._names)), 2)
        shortlist: list[tuple[str, str]] = []
        for first, second in sorted(all_pairs, key=lambda pair: -self._z[pair]):
            if len(shortlist) >= _FEWEST_SHORTLISTED:
                if len(shortlist) == _MOST_SHORTLISTED or not self._z[first, second] > RELATED_Z:
                    break
                # In a file full of dummies, tied pairs would crowd out all the rest.
                if self._are_tied(first, second):
                    continue
            shortlist.append((self._names[first], self._names[second]))
        return shortlist

    def better_measure(self, first: str, second: str) -> str | None:
        """Name the one of two candidates that correlates more with their reference indicators, if they have any."""
        pair = (self._position(first), self._position(second))
        references = self._references(*pair)
        if not references:
            return None
        of_first, of_second = np.abs(self._correlation[np.ix_(pair, references)])
        return first if np.median(of_first - of_second) > 0 else second

    def shared_noise(self, first: str, second: str) -> SharedNoise:
        """Test whether two candidates share noise. Each pair is tested only once."""
        earlier, later = sorted((self._position(first), self._position(second)))
        if (earlier, later) not in self._shared_noise:
            self._shared_noise[earlier, later] = self._test_shared_noise(earlier, later)
        return self._shared_noise[earlier, later]

    def _position(self, name: str) -> int:
        return self._names.index(name)

    def _named(self, positions: Sequence[int]) -> tuple[str, ...]:
        return tuple(self._names[position] for position in positions)

    def _test_shared_noise(self, first: int, second: int) -> SharedNoise:
        references = self._references(first, second)
        if not references:
            return SharedNoise()

        reference_pairs = [pair for pair in combinations(references, 2) if self._fit_one_trait(first, *pair)]
        if reference_pairs:
            tetrads = self._tetrads([first, second, *references], reference_pairs)
            return conclusion_from(tetrads, self._named(references), [self._named(pair) for pair in reference_pairs])

        # No two reference indicators go together, so the closest one is paired with uptake.
        closest_and_uptake = (references[0], self._uptake_position)
        tetrads = self._tetrads([first, second, *closest_and_uptake], [closest_and_uptake])
        closest = self._named(references[:1])
        return conclusion_from(tetrads, closest, [closest])

    def _references(self, first: int, second: int) -> list[int]:
        """Choose a pair's reference indicators: candidates that seem to measure its trait, the closest first."""
        z_with_both = np.minimum(self._z[first], self._z[second])
        related = [int(other) for other in np.argsort(-z_with_both) if other not in (first, second)]
        related = [other for other in related if self._fit_one_trait(first, second, other)]

        # A covariate may affect both members of the pair directly. The analysis would adjust for that, but here it
        # would distort the test. So it is a reference only for a pair that holds a covariate itself, and only if the
        # others are too few.
        not_covariates = [other for other in related if not self._is_covariate[other]]
        pair_has_covariate = self._is_covariate[first] or self._is_covariate[second]
        if len(not_covariates) >= 2 or not pair_has_covariate:
            related = not_covariates

        if len(related) <= _MOST_REFERENCES:
            return related
        # The closest may be items of the pair's own questionnaire, so half are taken from the most distant.
        half = _MOST_REFERENCES // 2
        return related[:half] + related[-half:]

    def _fit_one_trait(self, first: int, second: int, third: int) -> bool:
        """Say whether three candidates are all clearly related, with signs that one trait could give, and not tied.

        Under one trait, a correlation is the product of two factor loadings. So the product of the three correlations
        is a square, and must be positive.
        """
        pairs = [(first, second), (first, third), (second, third)]
        return bool(
            all(self._z[pair] > RELATED_Z for pair in pairs)
            and np.prod([self._correlation[pair] for pair in pairs]) > 0
            and not any(self._are_tied(*pair) for pair in pairs)
        )

    def _are_tied(self, first: int, second: int) -> bool:
        """Say whether two candidates are nearly copies, or go together by construction."""
        are_copies = self._correlation[first, second] ** 2 > COPY_SHARE
        return bool(are_copies or self.ties.between(self._names[first], self._names[second]))

    def _tetrads(self, tested: list[int], reference_pairs: Sequence[tuple[int, int]]) -> list[Tetrad]:
        """Estimate the tetrads of the first two of the `tested` candidates, against pairs of the others."""
        indices = self._indices[tested]
        recorded = self._recorded[tested]

        # A covariate that is a candidate, but takes no part in this test, would remain a covariate in the analysis.
        covariates = [int(position) for position in np.flatnonzero(self._is_covariate) if position not in tested]
        if covariates:
            slopes = least_squares(self._gram[np.ix_(covariates, covariates)], self._gram[np.ix_(covariates, tested)])
            indices = (indices - slopes.T @ self._indices[covariates]) * recorded

        pairs_among_tested = [(tested.index(first), tested.index(second)) for first, second in reference_pairs]
        return estimate_tetrads(self.adjustment.study, indices, recorded, pairs_among_tested)


def _single_indices(adjustment: CovariateAdjustment, candidates: Sequence[Candidate]) -> list[np.ndarray]:
    """Reduce each candidate to one variable of variance 1, from which the covariates have been taken out.

    A number is one variable already. A category's levels are scored once, in the way that best follows all the other
    candidates: by the first singular vector of its covariances with them.
    """
    study = adjustment.study
    names = [candidate.name for candidate in candidates]
    residuals = [
        adjustment.whitened_residuals(candidate.regressors, candidate.recorded, excluding=names)
        for candidate in candidates
    ]
    stacked = np.vstack(residuals)
    candidate_of = np.repeat(np.arange(len(candidates)), [len(variables) for variables in residuals])
    covariances = stacked * study.weights @ stacked.T / study.n

    indices = []
    for position, variables in enumerate(residuals):
        is_own = candidate_of == position
        singular_vectors, _, _ = np.linalg.svd(covariances[np.ix_(is_own, ~is_own)], full_matrices=False)
        indices.append(singular_vectors[:, 0] @ variables)
    return indices
