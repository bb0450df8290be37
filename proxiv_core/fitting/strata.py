"""A study's strata as the models see them (`learning/strata.py`), and what they do for people who were lost."""

import numpy as np
from scipy.special import ndtri

from proxiv_core.errors import Caution, Remedy
from proxiv_core.formatting import quoted
from proxiv_core.learning.features import Features
from proxiv_core.learning.strata import Strata
from proxiv_core.study import Study
from proxiv_core.study.assignment import assigned_units, group_means
from proxiv_core.study.study import Attrition

_LEVEL = 0.01  # as for the checks of a fit, several of which are read at once
_COMPARE_WITH_DROPPING = Remedy(
    'Add what the strata were formed on to the covariates. Compare with missing="drop", and report the bounds.',
    "Add what the strata were formed on to the covariates. Compare with leaving the incomplete rows out, and report "
    "the bounds.",
    "Add what the strata were formed on to the covariates. Compare with --missing drop, and report the bounds.",
)


def strata_of(study: Study) -> Strata | None:
    """None without two strata or more."""
    if study.strata is None or not study.strata.any():
        return None
    return Strata(study.strata, assigned_units(study.instrument, study.strata, study.clusters), study.weights)


def completed_residuals(
    study: Study, residuals: np.ndarray, recorded: np.ndarray, inverse_chance: np.ndarray, regressors: Features
) -> np.ndarray:
    """c + S(e − c)/s by row, for the outcome's residuals e, S = `recorded`, and the strata's effects c on e.

    A unit that is its stratum's only recorded one cannot be told from the stratum's level, and so says nothing of the
    arms' difference. The result is scaled up for that: residuals equal to the instrument would show the same
    difference as if no one were lost. An error in the outcome model's difference between the arms then cancels, as it
    does without strata.
    """
    weight = recorded * inverse_chance
    if (strata := strata_of(study)) is None:
        return weight * residuals
    strata = strata.among(recorded)
    effects = strata.effects(residuals, regressors)
    if not effects.evidence:
        return weight * residuals

    def completed(values: np.ndarray, level: np.ndarray) -> np.ndarray:
        return level + weight * (values - level)

    arm = strata.centred(study.instrument)
    loadings = study.design.loadings
    shown = loadings @ completed(arm, effects.evidence * strata.others_mean(arm)) / (loadings @ arm)
    return effects.own + completed(residuals - effects.own, effects.unpooled) / shown


def unbalanced_strata(attrition: Attrition, excess: np.ndarray) -> list[Caution]:
    """A warning if the kept rows, once weighted, come from strata with higher outcomes in one arm than in the other.

    By row of the cohort, `excess` is how many people with no outcome it stands in for, or −1 for such a person. Weights
    cannot replace someone whose arm has no one else in that stratum. With L the mean recorded outcome of a row's
    others, the mean of ρ·excess·L estimates the bias that this leaves in the intention to treat.
    """
    cohort = attrition.cohort
    if (strata := strata_of(cohort)) is None:
        return []
    recorded = strata.among(attrition.has_outcome)
    kinds = (2 * cohort.instrument + attrition.has_outcome).astype(int)
    level = recorded.others_mean(cohort.outcome - group_means(kinds, cohort.outcome)[kinds])
    has_others = recorded.n_units > attrition.has_outcome
    scores = cohort.design.loadings / cohort.weights * excess * level * has_others
    bias = cohort.mean(scores)
    if not abs(bias) > ndtri(1 - _LEVEL / 2) * np.sqrt(cohort.covariance_of_mean(scores - bias)):
        return []
    cause = (
        f"Who is incomplete goes with the level of '{cohort.roles.outcome}' in their stratum of "
        f"{quoted(cohort.roles.strata)}, and the strata hold too few complete rows to stand in for them. The "
        "adjustment leaves the arms unequal in that, which can bias every estimate."
    )
    gist = "the strata are too small to stand in for their incomplete rows"
    return [Caution("loss_follows_strata", cause, "serious", _COMPARE_WITH_DROPPING, gist)]


def lost_together(study: Study, surprise: np.ndarray) -> list[Caution]:
    """A warning if strata that hold a lone unit in an arm clearly differ in their loss, which no weight can undo.

    `surprise` is by row: more than zero if it is recorded, less if it is not, and zero on average given the models.
    """
    if (strata := strata_of(study)) is None:
        return []
    too_small = strata.among(strata.has_lone_arm(study.instrument))
    if not too_small.variation(too_small.centred(surprise)).t > ndtri(1 - _LEVEL):
        return []
    cause = (
        f"People in one stratum of {quoted(study.roles.strata)} tend to be lost together, and a stratum with a single "
        "unit in an arm has no one to stand in for it. If the treatment's effect differs in the strata that lose most, "
        "the estimates are biased."
    )
    gist = "people in one stratum tend to be lost together"
    return [Caution("lost_together", cause, "caution", _COMPARE_WITH_DROPPING, gist)]
