"""Attrition: the flow of participants, and what lost outcomes leave open about the intention to treat.

It tests whether the arms lost different shares, and gives Lee's bounds. Both are computed on the *cohort*, which is
everyone who was assigned, whether or not their outcome was recorded. A `Linearised` is an estimate together with each
row's influence function, from which its standard error comes.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from proxiv_core.fitting.crossfit import CrossFit
from proxiv_core.fitting.scores import Estimate, Linearised, with_interval
from proxiv_core.fitting.workspace import Workspace
from proxiv_core.inference.baseline import arm_difference, arm_means
from proxiv_core.inference.bounds import Bounds, imbens_manski_interval
from proxiv_core.settings import Settings
from proxiv_core.study import Study
from proxiv_core.study.design import arm_weights


class LostOutcomes(NamedTuple):
    """The evidence on lost outcomes. `difference` is the share lost among the assigned, less that among controls."""

    difference: Estimate
    lee_bounds: Bounds


def flow(study: Study) -> pd.DataFrame:
    """Count each arm's people at each stage of the study, as `Result.flow` describes."""
    table = pd.DataFrame.from_dict(study.flow, orient="index", columns=["control", "assigned"])
    return table.assign(total=table.sum(axis=1)).rename_axis("stage")


def lost_outcomes(study: Study, settings: Settings) -> LostOutcomes | None:
    """Compare the arms' losses and bound the intention to treat, or return None if every outcome was recorded."""
    if study.attrition is None or study.attrition.has_outcome.all():
        return None
    cohort = study.attrition.cohort
    is_recorded = study.attrition.has_outcome
    weights = _weights_to_everyone(cohort, settings)

    is_lost = 1.0 - is_recorded
    difference = arm_difference(cohort, is_lost, weights)
    if cohort.roles.cluster in study.attrition.borrowed:
        # Some of the lost had no cluster, and were given a random other person's (`study/donors.py`). That spreads them
        # over the clusters more evenly than chance would, and can make the clustered standard error too small.
        unclustered = arm_difference(replace(cohort, clusters=None), is_lost, weights)
        if unclustered.std_error > difference.std_error:
            difference = unclustered
    return LostOutcomes(difference, _lee_bounds(cohort, is_recorded, weights))


def _weights_to_everyone(cohort: Study, settings: Settings) -> np.ndarray:
    """Return inverse probability weights, with which each arm stands for everyone who was assigned."""
    if cohort.propensity is None and cohort.covariates:
        # The design does not give the chance of assignment, so it is estimated from the covariates, by cross-fitting.
        fit = CrossFit(Workspace(cohort), replace(settings, learner="fast"))
        cohort = replace(cohort, propensity=fit.propensity(fit.training, nested=False))
    return arm_weights(cohort)


def _lee_bounds(cohort: Study, is_recorded: np.ndarray, weights: np.ndarray) -> Bounds:
    """Bound the intention to treat among those whose outcome would be recorded in either arm (Lee, 2009).

    Let S mark a recorded outcome, and let s be the smaller of the two arms' recorded shares. The arm with the larger
    share is trimmed: it keeps its lowest outcomes, up to the value c at which they make a share s of the arm. Their
    mean is

        c + E[S·min(Y − c, 0)] / s,

    which counts just the needed fraction of any rows tied at c. That expression's derivative in c is zero at the cut,
    so the influence function takes c as known. Keeping the highest outcomes gives the other bound. `is_recorded` and
    `weights` have shape (n,).
    """
    recorded_shares = arm_means(cohort, is_recorded.astype(float), weights)
    trimmed_arm = 1 if recorded_shares[1].estimate > recorded_shares[0].estimate else 0
    whole_arm = 1 - trimmed_arm
    kept_share = recorded_shares[whole_arm]
    kept_fraction = kept_share.estimate / recorded_shares[trimmed_arm].estimate
    may_be_trimmed = is_recorded & (cohort.instrument == trimmed_arm)

    def mean_of_lowest(outcome: np.ndarray) -> Linearised:
        cut = np.quantile(
            outcome[may_be_trimmed], kept_fraction, weights=weights[may_be_trimmed], method="inverted_cdf"
        )
        below_cut = arm_means(cohort, is_recorded * np.minimum(outcome - cut, 0), weights)[trimmed_arm]
        mean_below_cut = below_cut.estimate / kept_share.estimate
        influence = (below_cut.influence - mean_below_cut * kept_share.influence) / kept_share.estimate
        return Linearised(float(cut) + mean_below_cut, influence)

    lowest = mean_of_lowest(cohort.outcome)
    mirrored = mean_of_lowest(-cohort.outcome)  # the highest values of Y are the lowest of −Y
    highest = Linearised(-mirrored.estimate, -mirrored.influence)
    untrimmed = arm_means(cohort, cohort.outcome, weights * is_recorded)[whole_arm]
    if trimmed_arm == 1:
        effects = [lowest.minus(untrimmed), highest.minus(untrimmed)]
    else:
        effects = [untrimmed.minus(lowest), untrimmed.minus(highest)]

    low, high = sorted((with_interval(cohort, effect) for effect in effects), key=lambda end: end.estimate)
    ci_low, ci_high = imbens_manski_interval(low, high, cohort.design.degrees_of_freedom)
    return Bounds(low.estimate, high.estimate, ci_low, ci_high, *cohort.outcome_range, is_observed_range=False)
