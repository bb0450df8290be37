"""Repeated cross-fitting: how many random splits it takes for the seed to matter little.

A *split* (`CrossFit`) is one random division of the rows into folds, with its fitted models. Two estimates must be
steady: the compliers' effect (the LATE, by `wald`) and, if the study has proxies of a latent trait, everyone's (the
ATE, by `augmented`, which users know as `piv`). Each comes with every row's influence φ, which is what that row adds to
its error.

Averaging S splits divides the variance over seeds by S. So the first splits show how noisy one split is, and more are
added until the average is steady enough. Only the data decide, never the clock, so any machine runs the same splits.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from proxiv_core.estimators import augmented, wald
from proxiv_core.fitting.cells import cells
from proxiv_core.fitting.crossfit import Contrasts, CrossFit
from proxiv_core.fitting.scores import Linearised, mean_influence
from proxiv_core.fitting.splits import cross_fits, fit_ahead, side_by_side
from proxiv_core.fitting.workspace import Workspace
from proxiv_core.inference.linear_bridge import LinearBridge
from proxiv_core.numerics import NEGLIGIBLE
from proxiv_core.settings import Settings
from proxiv_core.study.design import WEAK_F

# It takes two splits to measure their noise. The upper limit is a judgement of how long a user will wait, and the check
# `seed_matters` warns if it stops an analysis far too early.
FEWEST_SPLITS = 2
MOST_SPLITS = 40

# The standard deviation over seeds to aim for, in standard errors. Both are judgements that trade time for steadiness.
# At 0.1 the seed adds 1% to an estimate's variance. The gap between the ATE and the LATE has a far smaller standard
# error than either, so it is allowed more, or it alone would set the number of splits.
ESTIMATE_TOLERANCE = 0.1
_GAP_TOLERANCE = 0.15

# One split's variance over seeds, as a multiple of what its row scores show. Two rows in different folds each help to
# fit the other's models, so each pair's noise enters two rows' scores, and summing row by row finds only half of it.
# `python -m benchmarks.answer_rules 20 seeds` measures 1.3 to 2.3 for `piv`.
_VARIANCE_RATIO = 2

# The number of splits needed is itself estimated, and poorly at first, so one step multiplies them by at most this.
_LARGEST_GROWTH = 4


def repeated_cross_fits(workspace: Workspace, settings: Settings) -> list[CrossFit]:
    """Fit exactly `settings.repeats` splits or, where that is left open, as many as steady the estimates."""
    fits = cross_fits(workspace, settings)[: settings.repeats or FEWEST_SPLITS]
    has_proxies = fits[0].study.has_proxies
    # This only fills the cache, in parallel. The worst-case bounds will need `cells`.
    fit_ahead(augmented.estimate if has_proxies else wald.estimate, fits, also=cells)
    if settings.repeats:
        return fits

    has_strong_proxies = False
    while True:
        needed = _splits_for_late(fits)
        needed_for_ate = _splits_for_ate(fits) if has_proxies else 0
        if needed_for_ate > max(needed, len(fits)):
            # Weak proxies give no estimate of the ATE, so there is nothing for more splits to steady.
            has_strong_proxies = has_strong_proxies or _proxy_f(fits) >= WEAK_F
            if has_strong_proxies:
                needed = needed_for_ate
        needed = min(needed, MOST_SPLITS)
        if len(fits) >= needed:
            return fits
        # An even number keeps two cores busy.
        count = min(needed + needed % 2, _LARGEST_GROWTH * len(fits))
        # A new `repeat` draws new folds. Its models are fitted when the next pass first asks for them.
        fits += [replace(fits[0], repeat=repeat) for repeat in range(len(fits), count)]


def mean_contrasts(contrasts: Sequence[Contrasts]) -> Contrasts:
    """Average each row's contrasts, its scores for the effects of assignment on outcome and treatment, over splits.

    A mean of held-out values is still held out, and is less noisy.
    """
    outcome = sum(split.outcome for split in contrasts)
    uptake = sum(split.uptake for split in contrasts)
    return Contrasts(np.divide(outcome, len(contrasts)), np.divide(uptake, len(contrasts)))


def split_noise(fit: CrossFit, splits: Sequence[Linearised]) -> float:
    """Estimate the standard deviation of one split's estimate over seeds, in standard errors.

    The variance over seeds is read from how each row's influence φ differs between the S splits, as

        2 × Σₛ V(φₛ − mean φ)/(S − 1),

    where V is the variance of a mean under the design. So two splits give n comparisons, where their estimates would
    give only one.
    """
    study = fit.study
    averaged = mean_influence(splits)
    sampling_variance = study.covariance_of_mean(averaged)
    if not sampling_variance > (NEGLIGIBLE * study.outcome.std()) ** 2:
        return 0.0
    between_splits = sum(study.covariance_of_mean(split.influence - averaged) for split in splits) / (len(splits) - 1)
    return float(np.sqrt(_VARIANCE_RATIO * between_splits / sampling_variance))


def _splits_for_late(fits: Sequence[CrossFit]) -> int:
    return _splits_needed(fits[0], side_by_side(wald.estimate, fits), ESTIMATE_TOLERANCE)


def _splits_for_ate(fits: Sequence[CrossFit]) -> int:
    """Count the splits that steady both the ATE and its gap from the LATE."""
    ates = side_by_side(augmented.estimate, fits)
    lates = side_by_side(wald.estimate, fits)
    gaps = [ate.minus(late) for ate, late in zip(ates, lates, strict=True)]
    return max(_splits_needed(fits[0], ates, ESTIMATE_TOLERANCE), _splits_needed(fits[0], gaps, _GAP_TOLERANCE))


def _splits_needed(fit: CrossFit, splits: Sequence[Linearised], tolerance: float) -> int:
    """Return the smallest S for which noise/√S is within the tolerance."""
    return math.ceil((split_noise(fit, splits) / tolerance) ** 2)


def _proxy_f(fits: Sequence[CrossFit]) -> float:
    """Compute the F statistic of the proxies' strength exactly as it would be reported if these were all the splits."""
    contrasts = mean_contrasts([fit.contrasts for fit in fits])
    return LinearBridge.of(fits[0].workspace, contrasts).strength
