"""Each person's chance of having their values recorded, and the inverse probability weights that come from it.

The adjustment for missing values (`adjustment.py`) divides by this chance in two places: to weight up the complete
rows, and to complete lost outcomes. The chance is a cross-fitted regression of being recorded, within each arm.

Loss may also differ between the experiment's strata, which can be too small for an indicator each. So a stratum's
*effect* is the mean residual of that regression among the row's stratum-mates (`learning/strata.py`). The *pooled*
effect is that mean shrunk toward zero, as in a random-effects model. A *stratum factor* multiplies a row's weight to
allow for its stratum. It is about 2 where a stratum records half as many people as the regression predicts.
"""

from typing import NamedTuple

import numpy as np

from proxiv_core.errors import Caution, Remedy
from proxiv_core.fitting.crossfit import CrossFit
from proxiv_core.fitting.strata import strata_of
from proxiv_core.fitting.workspace import Workspace
from proxiv_core.learning.regression import cross_fit
from proxiv_core.learning.strata import rate_factors
from proxiv_core.numerics import NEGLIGIBLE
from proxiv_core.settings import Settings
from proxiv_core.study import Study, Variable

# The adjustment's models are averaged over this many splits. It is a judgement: more would cost time, and remove only
# a little more of the folds' noise.
_N_SPLITS = 2

# A smaller chance is raised to this, so that no row counts as more than 20 people. It is a judgement, which accepts
# some bias for the people who are hardly ever recorded in return for a stable variance.
_LOWEST_CHANCE = 0.05
# It is also a judgement that this bias deserves a warning once it touches more than this share of people.
_MOST_UNDER_LOWEST_CHANCE = 0.01

# `incomplete_rows.py` rakes the odds: it multiplies them until weighted totals match their targets. So they must be
# positive even in an arm that lost no one. Any tiny value would do.
_LOWEST_ODDS = 1e-6


class RecordingChance(NamedTuple):
    """Each row's chance of being recorded. All three arrays have shape (n,).

    Attributes
    ----------
    by_covariates
        The chance that the row's own characteristics predict.
    in_stratum
        That chance plus the pooled effect of the row's stratum. It serves only the warning, and nothing divides by it.
        In a small stratum the pooling leaves out part of the effect, so its inverse would be a biased weight.
    stratum_factors
        What multiplies 1/`by_covariates` in a weight. They are linear in the stratum's unshrunk mean residual, whose
        noise therefore averages out over the strata (`learning.strata.rate_factors`).
    """

    by_covariates: np.ndarray
    in_stratum: np.ndarray
    stratum_factors: np.ndarray

    @property
    def inverse(self) -> np.ndarray:
        """The inverse probability weight: how many people a recorded row counts as."""
        return np.minimum(self._inverse_before_cap, 1 / _LOWEST_CHANCE)

    @property
    def _inverse_before_cap(self) -> np.ndarray:
        return self.stratum_factors / np.maximum(self.by_covariates, _LOWEST_CHANCE)

    @property
    def is_rarely_recorded(self) -> np.ndarray:
        """Mark the rows for whom weighting fails, so that the adjustment can only extrapolate.

        That is so if the chance is under the lowest that is divided by. But `in_stratum` is shrunk toward the other
        strata, and can miss a row whose stratum factor shows the same. Either the factor has pushed its weight past the
        cap, or it has faded to zero because the stratum's rate of recording cannot be told from zero.
        """
        is_past_cap = self._inverse_before_cap > 1 / _LOWEST_CHANCE
        has_faded = np.abs(self.stratum_factors) < NEGLIGIBLE
        return (self.in_stratum < _LOWEST_CHANCE) | is_past_cap | has_faded

    @property
    def odds_against(self) -> np.ndarray:
        """The odds of not being recorded: how many other people a recorded row represents."""
        return np.maximum(self.inverse - 1, _LOWEST_ODDS)

    def without_stratum_factors(self) -> "RecordingChance":
        """Return a copy whose weights follow the covariates alone, for a use that the factors' noise would upset."""
        return self._replace(stratum_factors=np.ones(len(self.stratum_factors)))


def cross_fits(study: Study, settings: Settings) -> list[CrossFit]:
    """Draw the random splits into folds on which the adjustment's models are cross-fitted.

    A split's `repeat` seeds its draw. The estimators count theirs up from 0, so negative ones give different folds.
    """
    workspace = Workspace(study)
    return [CrossFit(workspace, settings, repeat=-number) for number in range(1, _N_SPLITS + 1)]


def design_variables(cohort: Study) -> list[Variable]:
    """List the parts of the design that the models take as covariates, for the whole sample (the `cohort`).

    They are the chance of being assigned and the sampling weight, where those vary. The strata are left out, because
    their effects are estimated afterwards, from the models' residuals.
    """
    return [variable for variable in cohort.design_variables if variable.values is not cohort.strata]


def chance_recorded(
    fits: list[CrossFit], is_recorded: np.ndarray, inputs: str, row_weights: np.ndarray
) -> RecordingChance:
    """Estimate P(recorded | the inputs, the arm, the stratum) by cross-fitting, averaged over the splits.

    `inputs` names the regressors by letter: "X" for the covariates, or "ZWX" for the proxies of the latent trait too.
    The arms may lose different people, so each has its own model. `row_weights` multiply the study's weights. A row of
    weight zero takes no part and gets a chance of 1, as does every row of an arm that lost no one.
    """
    study = fits[0].study
    strata = strata_of(study)
    by_covariates = np.ones(study.n)
    in_stratum = np.ones(study.n)
    stratum_factors = np.ones(study.n)
    for arm in (0, 1):
        in_arm = (row_weights > 0) & (study.instrument == arm)
        if is_recorded[in_arm].all():
            continue
        arm_weights = row_weights * in_arm
        fitted = np.mean([_fitted_chance(fit, is_recorded, inputs, arm_weights) for fit in fits], axis=0)
        by_covariates[in_arm] = fitted[in_arm]
        in_stratum[in_arm] = fitted[in_arm]
        if strata is not None:
            # A covariate that differs between strata takes up part of their effects in its slope. `slope_correction`
            # gives that part back, by refitting the slopes within strata. These corrections are linear, so the sums can
            # leave [0, 1]. `inverse` floors its divisor, and the warning only asks whether a chance is small.
            effects = strata.arm(arm_weights).effects(is_recorded - fitted, fits[0].linear_regressors(inputs))
            by_covariates[in_arm] += effects.slope_correction[in_arm]
            in_stratum[in_arm] += (effects.slope_correction + effects.pooled)[in_arm]
            stratum_factors[in_arm] = rate_factors(strata.among(arm_weights), fitted, effects)[in_arm]
    return RecordingChance(by_covariates, in_stratum, stratum_factors)


def _fitted_chance(fit: CrossFit, is_recorded: np.ndarray, inputs: str, row_weights: np.ndarray) -> np.ndarray:
    task = fit.task(inputs, is_recorded.astype(float), row_weights, is_propensity=True)
    # Each row needs only its own held-out prediction, so the cross-fitting is not nested.
    [chance] = cross_fit(fit.learner, task, fit.training, nested=False)
    return chance


def rarely_recorded(study: Study, is_rare: np.ndarray, columns: str) -> list[Caution]:
    """Warn if many people had almost no chance of being recorded.

    `is_rare` marks them, as `RecordingChance.is_rarely_recorded` does. `columns` names what they lack, for the message.
    """
    share = float(study.mean(is_rare))
    if share <= _MOST_UNDER_LOWEST_CHANCE:
        return []
    cause = (
        f"For {share:.0%} of people, the chance of having a value for {columns} is under {_LOWEST_CHANCE:.0%}, or "
        "cannot be told from zero. The adjustment only extrapolates to them, and the intervals do not allow for that."
    )
    # The bounds are Manski's worst-case bounds on the effect, in which a lost outcome may be anything in its range.
    remedy = Remedy("Report the bounds, or filter to the groups in which it was usually recorded.")
    return [Caution("rarely_recorded", cause, "serious", remedy, gist="some kinds of people were hardly ever recorded")]
