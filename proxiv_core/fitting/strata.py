"""The strata's part in the adjustment for missing values, and the warnings for strata too small to play it.

`learning/strata.py` explains how a model sees the strata: through the mean residual of a row's other units.
"""

import numpy as np
from scipy.special import ndtri

from proxiv_core.errors import Caution, Remedy
from proxiv_core.formatting import quoted
from proxiv_core.learning.features import Features
from proxiv_core.learning.strata import Strata
from proxiv_core.study import Study
from proxiv_core.study.assignment import assigned_units, group_means
from proxiv_core.study.study import Attrition

# The warnings' significance level. It is that of the checks of a fit, which is under 5% because a reader sees many.
_WARNING_LEVEL = 0.01

_COMPARE_WITH_DROPPING = Remedy(
    'Add what the strata were formed on to the covariates. Compare with missing="drop", and report the bounds.',
    "Add what the strata were formed on to the covariates. Compare with leaving the incomplete rows out, and report "
    "the bounds.",
    "Add what the strata were formed on to the covariates. Compare with --missing drop, and report the bounds.",
)


def strata_of(study: Study) -> Strata | None:
    """Return the study's strata as the models see them, or None if it has fewer than two."""
    if study.strata is None or not study.strata.any():
        return None
    units = assigned_units(study.instrument, study.strata, study.clusters)
    return Strata(study.strata, units, study.weights)


def completed_residuals(
    study: Study, residuals: np.ndarray, is_recorded: np.ndarray, inverse_chance: np.ndarray, regressors: Features
) -> np.ndarray:
    """Return what the AIPW score of a lost outcome adds to the outcome model's prediction. Arrays have shape (n,).

    Let e be the model's residual, S the indicator of being recorded, and s its chance. Without strata the result is
    S·e/s. With them, the stratum's effect c on the residuals is a further prediction, and the result is

        [c + S(e − c)/s] / d.

    The divisor d is needed because a stratum's only recorded unit cannot be told from the stratum's own level, and so
    says nothing of the difference between the arms. It is the share of that difference that would survive if the
    residuals were the arm itself. Dividing by it makes an error in the model's difference between the arms cancel, as
    it does without strata. `regressors` are the model's linear terms, whose slopes are first corrected within strata.
    """
    weights = is_recorded * inverse_chance
    strata = strata_of(study)
    if strata is None:
        return weights * residuals
    recorded = strata.among(is_recorded)
    # The strata tell a difference from rounding on a scale of 1, so the outcome's units must not reach them.
    outcome_scale = study.outcome[is_recorded].std() or 1.0
    standardised = residuals / outcome_scale
    effects = recorded.effects(standardised, regressors)
    if not effects.evidence:
        return weights * residuals

    def aipw_score(values: np.ndarray, prediction: np.ndarray) -> np.ndarray:
        return prediction + weights * (values - prediction)

    arm = recorded.centred(study.instrument)
    completed_arm = aipw_score(arm, effects.evidence * recorded.others_mean(arm))
    loadings = study.design.loadings  # their product with any values is proportional to the arms' difference in those
    surviving_share = (loadings @ completed_arm) / (loadings @ arm)

    completed = aipw_score(standardised - effects.slope_correction, effects.unpooled)
    return outcome_scale * (effects.slope_correction + completed / surviving_share)


def unbalanced_strata(attrition: Attrition, excess: np.ndarray) -> list[Caution]:
    """Warn if the kept rows, once weighted, come from strata with higher outcomes in one arm than in the other.

    Weights cannot replace a person whose arm has no one else in that stratum. For each row of the cohort, `excess` is
    how many people with no outcome it represents, or −1 if it is such a person. Let L be the mean recorded outcome of
    the other units in the row's stratum, and ρ = R/π − (1 − R)/(1 − π). The mean of ρ·excess·L then estimates the bias
    that is left in the intention to treat, and a two-sided z test asks whether it is zero.
    """
    cohort = attrition.cohort
    strata = strata_of(cohort)
    if strata is None:
        return []
    recorded = strata.among(attrition.has_outcome)
    arm_and_recorded = (2 * cohort.instrument + attrition.has_outcome).astype(int)
    outcome_within_arm = cohort.outcome - group_means(arm_and_recorded, cohort.outcome)[arm_and_recorded]
    others_outcome = recorded.others_mean(outcome_within_arm)
    n_recorded_others = recorded.n_units - attrition.has_outcome

    rho = cohort.design.loadings / cohort.weights
    scores = rho * excess * others_outcome * (n_recorded_others > 0)
    bias = cohort.mean(scores)
    std_error = np.sqrt(cohort.covariance_of_mean(scores - bias))
    if not abs(bias) > ndtri(1 - _WARNING_LEVEL / 2) * std_error:
        return []
    cause = (
        f"Who is incomplete goes with the level of '{cohort.roles.outcome}' in their stratum of "
        f"{quoted(cohort.roles.strata)}, and the strata hold too few complete rows to stand in for them. The "
        "adjustment leaves the arms unequal in that, which can bias every estimate."
    )
    gist = "the strata are too small to stand in for their incomplete rows"
    return [Caution("loss_follows_strata", cause, "serious", _COMPARE_WITH_DROPPING, gist)]


def lost_together(study: Study, residuals: np.ndarray) -> list[Caution]:
    """Warn if the strata that hold a lone unit in an arm clearly differ in their loss, which no weight can undo.

    `residuals` are those of the model of being recorded: positive for a recorded row, negative for a lost one, and zero
    on average. The test is one-sided, against the hypothesis that they do not vary between those strata.
    """
    strata = strata_of(study)
    if strata is None:
        return []
    too_small = strata.among(strata.has_lone_arm(study.instrument))
    variation = too_small.variation(too_small.centred(residuals))
    if not variation.t > ndtri(1 - _WARNING_LEVEL):
        return []
    cause = (
        f"People in one stratum of {quoted(study.roles.strata)} tend to be lost together, and a stratum with a single "
        "unit in an arm has no one to stand in for it. If the treatment's effect differs in the strata that lose most, "
        "the estimates are biased."
    )
    gist = "people in one stratum tend to be lost together"
    return [Caution("lost_together", cause, "caution", _COMPARE_WITH_DROPPING, gist)]
