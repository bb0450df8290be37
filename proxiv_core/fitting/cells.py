"""The four cells of a trial, which are each arm's treated and untreated, adjusted for the covariates alone.

Three results are made of each cell's share of people and its total outcome: Manski's bounds on the average effect, the
control arm's mean, and the linear marginal treatment effect. None of them needs a proxy of the latent trait.

Those figures are means of augmented inverse probability weighted (AIPW) scores, one for each row. A is the treatment, Y
the outcome and X the covariates. A `CrossFit` is one random split of the study into folds (`crossfit.py`).
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from proxiv_core.fitting.crossfit import CrossFit


class Cells(NamedTuple):
    """AIPW row scores of shape (2, 2, n), indexed by the arm r, the treatment a, and the row.

    Had everyone been in arm r, the mean of `shares[r, a]` would be P(A = a), and that of `totals[r, a]` would be
    E[1{A = a}(Y − centre)]. The `centre` is the outcome's mean.
    """

    shares: np.ndarray
    totals: np.ndarray
    centre: float


def cells(fit: CrossFit, known: np.ndarray | None = None) -> Cells:
    """Cross-fit the cells' scores. If the mask `known` is given, a row outside it counts in neither cell of its arm.

    The bounds use that for people whose values were lost. The cache tells only whether a mask was given, so every call
    on one study must give the same one.
    """

    def compute() -> Cells:
        study = fit.study
        in_cell = np.array([1 - study.treatment, study.treatment], dtype=float)
        if known is not None:
            in_cell *= known
        centre = float(study.mean(study.outcome))
        # There are four responses: the two cells' indicators, and then each of those times the centred outcome.
        responses = np.vstack([in_cell, in_cell * (study.outcome - centre)])
        # Each row's chance of being assigned.
        chance = fit.propensity(fit.training, nested=False)

        # These regressions mostly add precision, so they never wait for a slow learner.
        fast_fit = replace(fit, settings=replace(fit.settings, learner="fast"))
        stacked = fast_fit.arm_scores(
            "X", responses, study.instrument, chance, nested=False, combine=lambda *by_arm: np.vstack(by_arm)
        )
        by_arm = stacked.reshape(2, len(responses), study.n)
        return Cells(shares=by_arm[:, :2], totals=by_arm[:, 2:], centre=centre)

    return fit.cached(("cells", known is None), compute)
