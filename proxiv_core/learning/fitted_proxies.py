"""A proxy's background: what the covariates predict of it, where straight lines would miss some of that.

Two proxies that both bend with age, both differ by site, or both follow age times sex, move together for a reason
other than the latent trait. A penalised bridge cannot learn a hundred such terms, but it can learn one slope on their
sum, which is the *fitted proxy*.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import chdtri, fdtrc

from proxiv_core.learning.features import Features, beside, linear_features
from proxiv_core.learning.folds import in_chunks
from proxiv_core.learning.inputs import Input, number
from proxiv_core.learning.interactions import Factors
from proxiv_core.learning.splines import with_splines

LEVEL = 0.001  # the chance that a test adds to a bridge what it does not need


@dataclass(frozen=True, eq=False)
class Background:
    """The least-squares regressions of the proxies' terms on every level and spline, and on the products they follow.

    The `design` has a constant, then `n_straight` straight lines, and then all else. `gram` is the weighted Gram
    matrix of the design and then the `responses`. By response, `owners` gives the position of its proxy, and
    `follows_product` says whether it brought a product into the design.
    """

    design: Features
    n_straight: int
    responses: Features
    owners: np.ndarray
    follows_product: np.ndarray
    gram: np.ndarray
    weights: np.ndarray

    @classmethod
    def of(cls, proxies: Sequence[Input], covariates: Sequence[Input], weights: np.ndarray) -> Self:
        """Products enter by forward selection, for one pair of covariates at a time, until no score test finds more."""
        straight = [item for item in covariates if item.shares is None or len(item.shares) == 2]
        ordered = straight + [item for item in covariates if item.shares is not None and len(item.shares) > 2]
        without_products = with_splines(linear_features(ordered), ordered)
        responses = Features(lambda rows: beside([proxy.linear_terms(rows) for proxy in proxies]), has_constant=False)
        owners = np.repeat(np.arange(len(proxies)), [linear_features([proxy]).width - 1 for proxy in proxies])

        factors = Factors.of(covariates)
        is_taken = np.zeros(len(factors.pairs), dtype=bool)
        follows_product = np.zeros(len(owners), dtype=bool)
        while True:
            design = factors.appended_to(without_products, factors.pairs[is_taken].tolist())
            gram = design.gram_with(responses.take, weights)
            background = cls(design, len(straight), responses, owners, follows_product, gram, weights)
            is_needed = background._needed_products(factors, is_taken)
            if not is_needed.any():
                return background
            follows_product = follows_product | is_needed.any(axis=1)
            is_taken |= is_needed.any(axis=0)

    def fitted_proxies(self, positions: range, has_lines: bool = True) -> list[Input]:
        """Of the proxies at those positions: the fitted terms that follow a product, or that an F test asks for.

        The test is against straight lines, or against a constant if the bridge cannot be trusted with those.
        """
        _, few, before = self._least_squares(1 + self.n_straight * has_lines)
        coefficients, many, after = self._least_squares(self.design.width)
        residual_degrees = self._effective_rows - many
        if many <= few or residual_degrees < many:
            return []
        statistic = np.maximum(before - after, 0) / (many - few) / (after / residual_degrees)
        is_needed = self.follows_product | (fdtrc(many - few, residual_degrees, statistic) < LEVEL)
        is_needed &= np.isin(self.owners, positions)
        chosen = np.flatnonzero(is_needed)
        if not len(chosen):
            return []
        fitted = self.design.times(coefficients[:, chosen], len(self.weights))
        return [number(values, self.weights, is_proxy=True) for values in fitted.T]

    def residuals(self) -> np.ndarray:
        """What the covariates leave of each response, by (row, response)."""
        n = len(self.weights)
        return self.responses.take(np.arange(n)) - self.design.times(self._least_squares(self.design.width)[0], n)

    @property
    def _effective_rows(self) -> float:
        return float(self.weights.sum() ** 2 / (self.weights @ self.weights))

    def _least_squares(self, n_regressors: int) -> tuple[np.ndarray, int, np.ndarray]:
        """Coefficients on the first regressors, their rank, and each response's residual sum of squares."""
        cross = self.gram[:n_regressors, self.design.width :]
        squares = self.gram.diagonal()[self.design.width :]
        coefficients, _, rank, _ = np.linalg.lstsq(self.gram[:n_regressors, :n_regressors], cross, rcond=1e-10)
        return coefficients, int(rank), np.maximum(squares - (coefficients * cross).sum(axis=0), 1e-9 * squares)

    def _needed_products(self, factors: Factors, is_taken: np.ndarray) -> np.ndarray:
        """By (response, product), those that a score test asks for, of the two covariates with the best evidence.

        For residuals e and a product p the statistic is (Σ w·e·p)²/Σ (w·e·p)², against a χ² with Bonferroni's level.
        """
        if not len(factors.pairs):
            return np.zeros((len(self.owners), 0), dtype=bool)
        coefficients = self._least_squares(self.design.width)[0]
        sums = np.zeros((len(self.owners), 2, len(factors.pairs)))
        for rows in in_chunks(np.arange(len(self.weights))):
            residuals = self.responses.take(rows) - self.design.take(rows) @ coefficients
            values = factors.take(rows)
            sums += [factors.score_sums(values, residual * self.weights[rows]) for residual in residuals.T]
        evidence = sums[:, 0] ** 2 / np.maximum(sums[:, 1], 1e-12)
        evidence[:, is_taken] = 0
        covariates = factors.owners[factors.pairs]
        is_of_best = (covariates == covariates[evidence.max(axis=0).argmax()]).all(axis=1)
        return is_of_best & (evidence > chdtri(1, LEVEL / evidence.size))
