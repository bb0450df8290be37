"""The adjustment for missing values, which keeps the whole sample as the population if they are missing at random.

It makes a second study that has no missing values, and the estimators run on that one unchanged. There are two steps:

1. Rows that lack the treatment or a proxy are dropped, and similar complete rows are weighted up to represent them
   (`incomplete_rows.py`).
2. If any of the remaining rows lacks the outcome, every row's outcome is replaced by its augmented inverse probability
   weighted (AIPW) score (`_with_completed_outcomes`, below).

Both steps model the chance of being recorded (`recording.py`). They allow for the experiment's strata through the mean
residual of a row's stratum-mates (`learning/strata.py`).

A *proxy* is a noisy measure of the latent trait, and "ZWX" names a regression's inputs: the proxies Z and W, and the
covariates X. `Attrition` records who lacks what in the *cohort*, which is the whole sample, and its mask `kept` marks
the rows that step 1 keeps. A `Workspace` is a study with a cache of its fits.
"""

from dataclasses import replace

import numpy as np

from proxiv_core.fitting import recording
from proxiv_core.fitting.crossfit import CrossFit
from proxiv_core.fitting.incomplete_rows import reweighted
from proxiv_core.fitting.strata import completed_residuals, lost_together
from proxiv_core.fitting.workspace import Workspace
from proxiv_core.learning.regression import cross_fit
from proxiv_core.settings import Settings
from proxiv_core.study import Study, Variable
from proxiv_core.study.study import Attrition


def adjusted(workspace: Workspace, settings: Settings) -> Workspace:
    """Return the workspace of the adjusted study, or the same workspace if its study needs no adjustment."""
    study = workspace.study
    attrition = study.attrition
    if attrition is None or not study.awaits_adjustment:
        return workspace
    key = (settings.seed, settings.folds, settings.learner)
    return workspace.derived("adjusted", key, lambda: _adjusted_study(study, attrition, settings))


def _adjusted_study(study: Study, attrition: Attrition, settings: Settings) -> Study:
    if not attrition.kept.all():
        study = reweighted(study, attrition, settings)
    study = replace(study, awaits_adjustment=False)
    if not attrition.has_outcome[attrition.kept].all():
        study = _with_completed_outcomes(study, attrition, settings)
    return study


def _with_completed_outcomes(study: Study, attrition: Attrition, settings: Settings) -> Study:
    """Replace every row's outcome by the AIPW score m + S(Y − m)/s (Robins, Rotnitzky and Zhao, 1994).

    S is 1 where the outcome Y is recorded. The cross-fitted regressions m and s predict Y and S from the arm, the
    treatment, the proxies, the covariates and the design. Given those, the score has the same mean as Y if either
    regression is right. So any estimator that is linear in Y can take it in Y's place.
    """
    is_recorded = attrition.has_outcome[attrition.kept]
    design_variables = [
        replace(variable, values=variable.values[attrition.kept])
        for variable in recording.design_variables(attrition.cohort)
    ]

    # A regression takes only the study's proxies and covariates, so any other input must be added as a covariate.
    def fits_given(name: str, indicator: np.ndarray) -> list[CrossFit]:
        added = Variable(name, indicator.astype(np.int32), ("0", "1"))
        return recording.cross_fits(replace(study, covariates=(*design_variables, *study.covariates, added)), settings)

    # s is fitted in each arm with the treatment as a covariate, and m in each treatment group with the arm as one.
    fits_given_treatment = fits_given(study.roles.treatment, study.treatment)
    chance = recording.chance_recorded(fits_given_treatment, is_recorded, "ZWX", row_weights=np.ones(study.n))
    centre = study.outcome[is_recorded].mean()
    outcome = study.outcome - centre
    expected = _expected_outcome(fits_given(study.roles.instrument, study.instrument), outcome, is_recorded)

    # Without strata these residuals are S(Y − m)/s. With strata, they also hold each stratum's effect on Y.
    regressors = fits_given_treatment[0].linear_regressors("ZWX")
    residuals = completed_residuals(study, outcome - expected, is_recorded, chance.inverse, regressors)

    warnings = list(study.warnings)
    warnings += recording.rarely_recorded(study, chance.is_rarely_recorded, f"'{study.roles.outcome}'")
    # Step 1 may already have given this warning.
    if not any(warning.code == "lost_together" for warning in warnings):
        warnings += lost_together(study, is_recorded - chance.by_covariates)

    # A completed outcome borrows from the others in its stratum, which the variance must allow for. If step 1 ran, its
    # `calibration` holds the cohort's design for the variance, so that must be told too.
    calibration = study.calibration
    if calibration is not None:
        calibration = replace(calibration, design=replace(calibration.design, shares_outcomes=True))
    completed = centre + expected + residuals
    return replace(study, outcome=completed, shares_outcomes=True, calibration=calibration, warnings=tuple(warnings))


def _expected_outcome(fits: list[CrossFit], outcome: np.ndarray, is_recorded: np.ndarray) -> np.ndarray:
    """Predict each row's outcome from the recorded ones, averaged over the random splits into folds.

    The treated and the untreated have a regression each, since the treatment's effect varies between people.
    """
    treatment = fits[0].study.treatment
    expected = np.zeros(len(outcome))
    for fit in fits:
        for in_group in (treatment == 0, treatment == 1):
            task = fit.task("ZWX", outcome, row_weights=in_group & is_recorded)
            [fitted] = cross_fit(fit.learner, task, fit.training, nested=False)
            expected += in_group * fitted / len(fits)
    return expected
