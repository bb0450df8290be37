"""Balance at baseline: how the two arms differed before assignment, among everyone who was assigned."""

from collections.abc import Iterator
from dataclasses import asdict, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import chdtrc, chdtri

from proxiv_core.fitting.joint_tests import JointTest, hotelling_test
from proxiv_core.fitting.scores import Estimate, Linearised, interval
from proxiv_core.study import Study, Variable
from proxiv_core.study.assignment import of_units
from proxiv_core.study.design import arm_weights
from proxiv_core.study.lottery import Lottery
from proxiv_core.study.study import MISSING_LEVEL

_RARE = 0.02  # a level with a smaller share of the rows is not shown
_ROUNDING = 1e-9  # as a share of a standard deviation, or of the largest variance
_COLUMNS = [
    *("column", "level", "control_mean", "assigned_mean", "difference", "std_error", "ci_low", "ci_high", "p_value"),
    *("standardised_difference", "n"),
]


class Balance(NamedTuple):
    """`Result.balance` describes the table."""

    table: pd.DataFrame
    joint: JointTest


def everyone_assigned(study: Study) -> Study:
    """The study with the people whom it lost."""
    return study.attrition.cohort if study.attrition else study


def as_assigned(study: Study) -> Study:
    """The study without any clusters that formed only after people were assigned one by one, such as therapy groups."""
    return replace(study, clusters=None, clusters_formed_later=False) if study.clusters_formed_later else study


def arm_means(study: Study, values: np.ndarray, weights: np.ndarray) -> list[Linearised]:
    """Σwv/Σw in the control arm and then in the assigned arm. Both arrays have shape (n,)."""
    means = []
    for arm in (0, 1):
        share = weights * (study.instrument == arm)
        share = share / (share.sum() or np.nan)
        mean = float(share @ values)
        means.append(Linearised(mean, study.n * share / study.weights * (values - mean)))
    return means


def arm_difference(study: Study, values: np.ndarray, weights: np.ndarray, lottery: Lottery | None = None) -> Estimate:
    """The assigned arm's mean less the controls', where a difference of zero is what is in question.

    `weights` make each arm stand for everyone, and are zero where the value is unknown. The variance is the larger of
    two. The design's takes each arm's own spread, as Welch's test does, and fails where a small arm holds no one with a
    rare condition. The lottery's pools the arms, as Student's test does, and holds only if they are alike.

    There is no standard error where the design holds the arms equal, or where one arm has no record.
    """
    control, assigned = arm_means(study, values, weights)
    difference = assigned.minus(control)
    if np.isnan(difference.estimate):
        return Estimate(np.nan)
    lottery = lottery or Lottery.of(as_assigned(study).design)
    is_known = weights > 0
    spread = _spread(values, weights)
    stakes = lottery.stakes(_centred_shares(study, values, is_known))
    if np.linalg.norm(stakes) <= _ROUNDING * spread:
        return Estimate(0.0 if abs(difference.estimate) <= _ROUNDING * spread else difference.estimate)

    free_units = lottery.draws @ lottery.draws
    within_arms = stakes @ stakes - (stakes @ lottery.draws) ** 2 / free_units
    pooled_variance = within_arms * free_units / max(free_units - 1, 1)
    own_variance = study.covariance_of_mean(difference.influence)
    return interval(study, difference.estimate, float(np.sqrt(max(pooled_variance, own_variance))))


def balance(study: Study) -> Balance:
    """Each baseline column's means by arm, weighted by the inverse of the assignment probability where it is known."""
    cohort = as_assigned(everyone_assigned(study))
    proxies = study.attrition.proxies if study.attrition else (*study.treatment_proxies, *study.outcome_proxies)
    variables = {each.name: each for each in (cohort.baseline, *proxies, *cohort.covariates, *cohort.placebos) if each}
    lottery = Lottery.of(cohort.design)
    rows = {}
    stakes = []
    for variable in variables.values():
        is_known = ~variable.missing
        if study.attrition:  # a value or a probability that came from a donor is no evidence
            is_known &= study.attrition.is_own(variable.name) & study.attrition.has_chance
        if not is_known.any():
            continue
        weights = arm_weights(cohort) * is_known
        terms = list(_terms(variable, is_known))
        # Beside all the others, the commonest level would test only the rare ones, which are too few to test.
        reference = max(terms, key=lambda term: term[2].sum())[0] if len(terms) > 1 else None
        for name, level, values in terms:
            control, assigned = arm_means(cohort, values, weights)
            found = arm_difference(cohort, values, weights, lottery)
            spread = _spread(values, weights)
            figures = (control.estimate, assigned.estimate, *asdict(found).values(), found.estimate / spread)
            rows[name] = (variable.name, level, *figures, int(is_known.sum()))
            if name != reference and not np.isnan(found.std_error):
                stakes.append(lottery.stakes(_centred_shares(cohort, values, is_known)) / spread)
    joint = _joint_test(cohort, lottery, np.array(stakes))
    table = pd.DataFrame(list(rows.values()), index=pd.Index(list(rows), name="variable"), columns=_COLUMNS)
    return Balance(table.assign(joint_p_value=joint.p_value), joint)


def _spread(values: np.ndarray, weights: np.ndarray) -> float:
    """The weighted standard deviation, or 1 for a constant."""
    deviations = values - np.average(values, weights=weights)
    return float(np.sqrt(np.average(deviations**2, weights=weights))) or 1.0


def _centred_shares(study: Study, values: np.ndarray, is_known: np.ndarray) -> np.ndarray:
    """Each row's share of the weight, times its distance from the mean of both arms. No arm enters it."""
    shares = study.weights * is_known / (study.weights @ is_known)
    return shares * (values - shares @ values)


def _terms(variable: Variable, known: np.ndarray) -> Iterator[tuple[str, str | None, np.ndarray]]:
    """The name, level and values of each row of the table: one for a number or two levels, and else one a level."""
    if variable.levels is None:
        yield variable.name, None, np.where(known, variable.values, 0)
        return
    levels = [level for level in variable.levels if level != MISSING_LEVEL]
    if len(levels) == 2:
        yield variable.name, levels[1], (variable.values == 1).astype(float)
        return
    shares = np.bincount(variable.values[known]) / known.sum()
    for code in np.flatnonzero(shares >= min(_RARE, shares.max(initial=0))):
        yield f"{variable.name} = {levels[code]}", levels[code], (variable.values == code).astype(float)


def _joint_test(study: Study, lottery: Lottery, stakes: np.ndarray) -> JointTest:
    """Test that k differences are all zero, from their `stakes` in the lottery, of shape (k, units).

    Where the clusters are not the lottery's units, the roles do not say how a cluster's rows were drawn. The
    differences must then also stand out against the clusters' own totals.
    """
    if not len(stakes):
        return hotelling_test(np.nan, 0, np.nan)
    by_lottery = _explained_draws(stakes, lottery.draws, lottery.kurtosis)
    if study.clusters is None or len(lottery.draws) == study.n_units:
        return by_lottery
    cluster_of_unit = of_units(lottery.units, study.clusters)
    totals = np.array([np.bincount(cluster_of_unit, own * lottery.draws) for own in stakes])
    by_cluster = _explained_draws(totals, np.ones(study.n_units), np.zeros(study.n_units))
    return by_lottery if by_lottery.p_value > by_cluster.p_value else by_cluster


def _explained_draws(stakes: np.ndarray, draws: np.ndarray, kurtosis: np.ndarray) -> JointTest:
    """Hotelling's test of the differences d = stakes @ draws, whose covariance under the lottery is V.

    Hansen and Bowers (2008) refer d′V⁻d to χ², which is too cautious with few units, since it can never exceed the
    draws' sum of squares ν. As T² = d′V⁻d·(ν − 1)/(ν − d′V⁻d), on ν − 1 degrees of freedom, it is exactly Hotelling's
    two-sample test for a simple lottery, and his test of the paired differences for pairs.
    """
    variances, directions = np.linalg.eigh(stakes @ stakes.T)
    varies = variances > _ROUNDING * variances.max()
    standardised = (directions[:, varies] / np.sqrt(variances[varies])).T @ stakes
    terms = len(standardised)
    explained = float(np.sum((standardised @ draws) ** 2))
    # Whole in blocks but for rounding, which must not decide whether there are enough units.
    free_units = round(float(draws @ draws), 6)
    if explained >= (1 - _ROUNDING) * (draws @ draws):
        return hotelling_test(np.inf, terms, free_units - 1)
    leverages = np.sum(standardised**2, axis=0)
    explained = _without_heavy_tail(explained, terms, float(kurtosis @ leverages**2))
    return hotelling_test(explained * (free_units - 1) / (draws @ draws - explained), terms, free_units - 1)


def _without_heavy_tail(statistic: float, terms: int, excess: float) -> float:
    """The χ² on k `terms` that is as rare as a statistic whose mean is k, but whose variance is 2k + `excess`.

    The excess is Σκh², over the draws' kurtoses κ and the units' leverages h. It is positive where an unlikely arm may
    catch a few large units. The statistic is taken as a multiple of a χ² with those moments (Satterthwaite, 1946), and
    is only ever lowered.
    """
    if excess <= 0:
        return statistic
    scale = 1 + excess / (2 * terms)
    return min(statistic, float(chdtri(terms, chdtrc(terms / scale, statistic / scale))))
