"""The strata's part in the adjustment for missing values, and the warnings for strata too small to play it.

Strata are the groups, such as sites or pairs, within which the experiment was randomised, and a *unit* is what was
assigned: a cluster, or else a row. A stratum's *effect* on a model is the mean residual of the other units in a row's
stratum (`learning/strata.py`). It is scaled by the `evidence`, from 0 to 1, that the strata differ at all.

The adjustment (`adjustment.py`) weights complete rows to represent incomplete ones, and replaces each outcome by its
augmented inverse probability weighted (AIPW) score. The *cohort* is the whole sample, before any row is dropped. R is
the arm, and π the chance of being assigned. The *bounds* in a warning are Manski's worst-case bounds on the effect.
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

# The warnings' significance level. It is under 5% because a reader sees many such checks.
_WARNING_LEVEL = 0.01

# The same advice, worded for Python, for the app and for the command line.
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
    says nothing of the difference between the arms. Part of any such difference in e is therefore lost. To measure how
    much, we put the arm itself through the same formula, and d is the share of its difference that survives. Dividing
    by d makes an error in the model's difference between the arms cancel, as it does without strata.

    `inverse_chance` is 1/s. `regressors` are the model's linear terms, whose slopes are first corrected within strata.
    """
    weights = is_recorded * inverse_chance
    strata = strata_of(study)
    if strata is None:
        return weights * residuals
    recorded = strata.among(is_recorded)
    # `Strata.effects` judges what is mere rounding on a scale of 1, so it must not be given the outcome's own scale.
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
    # Outcomes are centred among the recorded rows of each arm, so that L does not hold the treatment's effect.
    arm_and_recorded = (2 * cohort.instrument + attrition.has_outcome).astype(int)
    outcome_within_arm = cohort.outcome - group_means(arm_and_recorded, cohort.outcome)[arm_and_recorded]
    others_outcome = recorded.others_mean(outcome_within_arm)
    n_recorded_others = recorded.n_units - attrition.has_outcome

    # A row's loading is its weight times ρ.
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
