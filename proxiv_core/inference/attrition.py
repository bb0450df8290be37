"""The flow of participants, and what lost outcomes leave open about the intention to treat (Lee 2009)."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from proxiv_core.fitting.crossfit import CrossFit
from proxiv_core.fitting.scores import Estimate, Linearised, with_interval
from proxiv_core.fitting.workspace import Workspace
from proxiv_core.inference.baseline import arm_difference, arm_means
from proxiv_core.inference.bounds import Bounds, imbens_manski_critical
from proxiv_core.settings import Settings
from proxiv_core.study import Study
from proxiv_core.study.design import arm_weights


class LostOutcomes(NamedTuple):
    """`difference` is the share lost among the assigned, less that among controls."""

    difference: Estimate
    lee_bounds: Bounds


def flow(study: Study) -> pd.DataFrame:
    """`Result.flow` describes the table."""
    table = pd.DataFrame.from_dict(study.flow, orient="index", columns=["control", "assigned"]).rename_axis("stage")
    return table.assign(total=table.sum(axis=1))


def lost_outcomes(study: Study, settings: Settings) -> LostOutcomes | None:
    """None if every outcome was recorded. Each arm is weighted to stand for everyone who was assigned."""
    if study.attrition is None or study.attrition.has_outcome.all():
        return None
    cohort, recorded = study.attrition.cohort, study.attrition.has_outcome
    weights = arm_weights(cohort)
    if cohort.propensity is None and cohort.covariates:
        fit = CrossFit(Workspace(cohort), replace(settings, learner="fast"))
        weights = arm_weights(replace(cohort, propensity=fit.propensity(fit.training, nested=False)))
    difference = arm_difference(cohort, 1.0 - recorded, weights)
    if cohort.roles.cluster in study.attrition.borrowed:
        # Donors spread the lost over the clusters more evenly than chance would, which makes the error too small.
        by_rows = arm_difference(replace(cohort, clusters=None), 1.0 - recorded, weights)
        difference = max(difference, by_rows, key=lambda each: each.std_error)
    return LostOutcomes(difference, _lee_bounds(cohort, recorded, weights))


def _lee_bounds(cohort: Study, recorded: np.ndarray, weights: np.ndarray) -> Bounds:
    """Bounds on the intention to treat among those who would be recorded in either arm.

    Let S mark a recorded outcome, and let s be the smaller of the two arms' recorded shares. The other arm keeps its
    lowest outcomes, up to the value c at which they make a share s of the arm. Their mean is

        c + E[S·min(Y − c, 0)] / s,

    which counts just the needed fraction of any rows tied at c. Its slope in c is zero there, so the influence function
    takes c as known. Keeping the highest outcomes gives the other end. The interval is Imbens and Manski's (2004).
    """
    shares = arm_means(cohort, recorded * 1.0, weights)
    fuller = int(shares[1].estimate > shares[0].estimate)
    kept_share, members = shares[1 - fuller], recorded & (cohort.instrument == fuller)
    untrimmed = arm_means(cohort, cohort.outcome, weights * recorded)[1 - fuller]
    ends = []
    for sign in (1, -1):
        outcome = sign * cohort.outcome
        fraction = kept_share.estimate / shares[fuller].estimate
        cut = float(np.quantile(outcome[members], fraction, weights=weights[members], method="inverted_cdf"))
        below = arm_means(cohort, recorded * np.minimum(outcome - cut, 0), weights)[fuller]
        shortfall = below.estimate / kept_share.estimate
        influence = (below.influence - shortfall * kept_share.influence) / kept_share.estimate
        trimmed = Linearised(sign * (cut + shortfall), sign * influence)
        ends.append(with_interval(cohort, trimmed.minus(untrimmed) if fuller else untrimmed.minus(trimmed)))
    low, high = sorted(ends, key=lambda end: end.estimate)
    width = (high.estimate - low.estimate) / max(low.std_error, high.std_error, 1e-300)
    critical = imbens_manski_critical(width, cohort.design.degrees_of_freedom)
    ci_low, ci_high = low.estimate - critical * low.std_error, high.estimate + critical * high.std_error
    return Bounds(low.estimate, high.estimate, ci_low, ci_high, *cohort.outcome_range, is_observed_range=False)
