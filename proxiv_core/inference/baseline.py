"""Balance at baseline: how the two arms differed before assignment, among everyone who was assigned.

This makes a paper's balance table and its joint test. Each entry of the table compares one *characteristic*, which is a
numeric column or one level of a category. A *row* is always a row of the data. The *cohort* is everyone who was
assigned, including those who were later lost.

The tests use the randomisation variance, which is how much a difference would vary if the same people were assigned
again and again. `Lottery` (`study/lottery.py`) describes that assignment. Its *units* are the clusters or rows that
were assigned as one, and its *blocks* are the strata within which they were drawn. It writes a difference between the
arms as

    d = Σ sⱼTⱼ, over the units j, with a randomisation variance of Σ Tⱼ².

- s is `standardised_arms`: the unit's arm (1 or 0) less its chance π, over √(π(1 − π)). It is all that is random.
- T is `scaled_totals`: the unit's total of the characteristic, centred in its block, over √(π(1 − π)).
- ν = Σ sⱼ² counts the independent draws. Each sⱼ² averages 1, so ν is about the number of units. With blocks, s and T
  have a finite-sample factor too, which makes ν exactly the number of units less the number of blocks.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import chdtrc, chdtri

from proxiv_core.fitting.joint_tests import JointTest, hotelling_test
from proxiv_core.fitting.scores import Estimate, Linearised, interval
from proxiv_core.numerics import COLLINEAR, NEGLIGIBLE
from proxiv_core.study import Study, Variable
from proxiv_core.study.assignment import of_units
from proxiv_core.study.design import arm_weights
from proxiv_core.study.lottery import Lottery
from proxiv_core.study.study import MISSING_LEVEL

# A level of a category is shown only if it holds this share of the rows. It is a judgement that keeps the table short.
_SMALLEST_LEVEL = 0.02
_COLUMNS = [
    "column",
    "level",
    "control_mean",
    "assigned_mean",
    "difference",
    "std_error",
    "ci_low",
    "ci_high",
    "p_value",
    "standardised_difference",
    "n",
]


class Balance(NamedTuple):
    """The table that `Result.balance` describes, and the joint test that the arms are alike throughout it."""

    table: pd.DataFrame
    joint: JointTest


class _Characteristic(NamedTuple):
    """What one entry of the table compares: a number, or the indicator of one `level`. `values` has shape (n,)."""

    name: str
    level: str | None
    values: np.ndarray


def everyone_assigned(study: Study) -> Study:
    """Return the study together with the people whom it lost."""
    return study.attrition.cohort if study.attrition else study


def as_assigned(study: Study) -> Study:
    """Return the study without any clusters that formed only after assignment, such as therapy groups."""
    if study.clusters_formed_later:
        return replace(study, clusters=None, clusters_formed_later=False)
    return study


def arm_means(study: Study, values: np.ndarray, weights: np.ndarray) -> list[Linearised]:
    """Estimate the mean Σwv/Σw in the control arm, and then in the assigned arm. Both arrays have shape (n,)."""
    means = []
    for arm in (0, 1):
        weights_in_arm = weights * (study.instrument == arm)
        share_of_arm = weights_in_arm / (weights_in_arm.sum() or np.nan)
        mean = float(share_of_arm @ values)
        # An influence function is on the scale of a weighted mean over all the study's rows.
        share_of_study = study.weights / study.n
        means.append(Linearised(mean, share_of_arm / share_of_study * (values - mean)))
    return means


def arm_difference(study: Study, values: np.ndarray, weights: np.ndarray, lottery: Lottery | None = None) -> Estimate:
    """Estimate the assigned arm's mean less the controls', with a standard error that suits a test of no difference.

    `weights` make each arm stand for everyone, and are zero where the value is unknown. The variance is the larger of
    two estimates. The unpooled one takes each arm's own spread, as Welch's test does, and is too small where a small
    arm holds no one with a rare condition. The pooled one comes from the randomisation variance. Like Student's, it
    holds only if the arms are alike.

    There is no standard error where one arm has no record. Nor is there one where no other assignment could have
    changed the difference, as when the blocks were formed on this very value.
    """
    control, assigned = arm_means(study, values, weights)
    difference = assigned.minus(control)
    if np.isnan(difference.estimate):
        return Estimate(np.nan)
    lottery = lottery or Lottery.of(as_assigned(study).design)
    is_known = weights > 0
    totals = lottery.scaled_totals(_centred_shares(study, values, is_known))
    negligible = NEGLIGIBLE * _standard_deviation(values, weights)
    if np.linalg.norm(totals) <= negligible:
        return Estimate(0.0 if abs(difference.estimate) <= negligible else difference.estimate)

    # The randomisation variance is ΣT². As in Student's test, the part that lies between the arms, d²/ν, is taken out
    # of it. That leaves ν − 1 degrees of freedom, so the rest is scaled up by ν/(ν − 1).
    independent_draws = lottery.standardised_arms @ lottery.standardised_arms
    between_arms = (totals @ lottery.standardised_arms) ** 2 / independent_draws
    within_arms = totals @ totals - between_arms
    pooled_variance = within_arms * independent_draws / max(independent_draws - 1, 1)
    unpooled_variance = study.covariance_of_mean(difference.influence)
    return interval(study, difference.estimate, float(np.sqrt(max(pooled_variance, unpooled_variance))))


def balance(study: Study) -> Balance:
    """Compare the arms in each column from before assignment, and test all the differences jointly.

    The means are weighted by the inverse of the assignment probability, where that is known.
    """
    cohort = as_assigned(everyone_assigned(study))
    lottery = Lottery.of(cohort.design)
    entries = {}
    jointly_tested = []
    for variable in _columns_from_before(study, cohort):
        is_known = ~variable.missing
        if study.attrition:
            # A blank weight, stratum or probability was filled in from a random other person (`study/donors.py`). That
            # is no evidence of balance, so a row counts only if its value and its chance of assignment are its own.
            is_known &= study.attrition.is_own(variable.name) & study.attrition.has_chance
        if not is_known.any():
            continue
        weights = arm_weights(cohort) * is_known
        characteristics = list(_characteristics(variable, is_known))
        reference = _reference_level(characteristics)
        for name, level, values in characteristics:
            control, assigned = arm_means(cohort, values, weights)
            difference = arm_difference(cohort, values, weights, lottery)
            standard_deviation = _standard_deviation(values, weights)
            entries[name] = {
                "column": variable.name,
                "level": level,
                "control_mean": control.estimate,
                "assigned_mean": assigned.estimate,
                "difference": difference.estimate,
                "std_error": difference.std_error,
                "ci_low": difference.ci_low,
                "ci_high": difference.ci_high,
                "p_value": difference.p_value,
                "standardised_difference": difference.estimate / standard_deviation,
                "n": int(is_known.sum()),
            }
            if name != reference and not np.isnan(difference.std_error):
                jointly_tested.append(
                    lottery.scaled_totals(_centred_shares(cohort, values, is_known)) / standard_deviation
                )

    joint = _joint_test(cohort, lottery, np.array(jointly_tested))
    table = pd.DataFrame(list(entries.values()), index=pd.Index(list(entries), name="variable"), columns=_COLUMNS)
    return Balance(table.assign(joint_p_value=joint.p_value), joint)


def _columns_from_before(study: Study, cohort: Study) -> list[Variable]:
    """List each column from before assignment once, with its values for the rows of the `cohort`.

    Beside the covariates, they are the baseline (the outcome as measured beforehand), the proxies (measures of a latent
    trait that drives compliance) and the placebos (columns that are kept out of the models, to test them).
    """
    proxies = (*study.treatment_proxies, *study.outcome_proxies)
    if study.attrition:
        proxies = study.attrition.proxies
    variables = (cohort.baseline, *proxies, *cohort.covariates, *cohort.placebos)
    by_name = {variable.name: variable for variable in variables if variable}
    return list(by_name.values())


def _characteristics(variable: Variable, is_known: np.ndarray) -> Iterator[_Characteristic]:
    """Yield a column's characteristics: one for a number or two levels, or else one for each common level."""
    if variable.levels is None:
        yield _Characteristic(variable.name, None, np.where(is_known, variable.values, 0))
        return
    # `Variable` always puts the level for missing values last, so dropping it leaves the other levels' codes unchanged.
    levels = [level for level in variable.levels if level != MISSING_LEVEL]
    if len(levels) == 2:
        yield _Characteristic(variable.name, levels[1], (variable.values == 1).astype(float))
        return
    shares = np.bincount(variable.values[is_known]) / is_known.sum()
    # The largest level is shown however small it is.
    smallest_shown = min(_SMALLEST_LEVEL, shares.max(initial=0))
    for code in np.flatnonzero(shares >= smallest_shown):
        level = levels[code]
        yield _Characteristic(f"{variable.name} = {level}", level, (variable.values == code).astype(float))


def _reference_level(characteristics: list[_Characteristic]) -> str | None:
    """Name a category's commonest level, which the joint test leaves out; or None if there is one characteristic.

    A category's indicators add up to 1. So given the others, this one would test only the rare levels that are not
    shown, which hold too few people to test.
    """
    if len(characteristics) < 2:
        return None
    return max(characteristics, key=lambda characteristic: characteristic.values.sum()).name


def _standard_deviation(values: np.ndarray, weights: np.ndarray) -> float:
    """Return the weighted standard deviation, or 1 for a constant, so that it can be divided by."""
    deviations = values - np.average(values, weights=weights)
    return float(np.sqrt(np.average(deviations**2, weights=weights))) or 1.0


def _centred_shares(study: Study, values: np.ndarray, is_known: np.ndarray) -> np.ndarray:
    """Return each row's share of the weight times its distance from the overall mean. Neither depends on its arm."""
    shares = study.weights * is_known / (study.weights @ is_known)
    return shares * (values - shares @ values)


def _joint_test(study: Study, lottery: Lottery, totals: np.ndarray) -> JointTest:
    """Test that k differences are all zero, from the scaled `totals` of the lottery's units, of shape (k, units).

    A cluster, such as a school, may hold both arms. Its rows are then taken as the lottery's units, but they may really
    have been assigned in groups, such as classes, of which we were not told. So a second test assumes only that the
    clusters are independent, and the larger of the two p-values is reported.
    """
    if len(totals) == 0:
        return hotelling_test(np.nan, 0, np.nan)
    by_lottery = _randomisation_test(totals, lottery.standardised_arms, lottery.kurtosis)
    if study.clusters is None or len(lottery.standardised_arms) == study.n_units:
        return by_lottery
    cluster_of_unit = of_units(lottery.units, study.clusters)
    cluster_parts = np.array([np.bincount(cluster_of_unit, by_unit * lottery.standardised_arms) for by_unit in totals])
    # Each cluster's part of d is taken to be as likely to have had the opposite sign. The parts already include the
    # arms, so the signs as observed are all +1. A random sign has no heavy tail, and a kurtosis of 0 skips that step.
    signs = np.ones(study.n_units)
    by_clusters = _randomisation_test(cluster_parts, signs, kurtosis=np.zeros(study.n_units))
    return by_lottery if by_lottery.p_value > by_clusters.p_value else by_clusters


def _randomisation_test(totals: np.ndarray, standardised_arms: np.ndarray, kurtosis: np.ndarray) -> JointTest:
    """Test the k differences d = T·s, whose covariance over repeated assignments is V = T·Tᵀ.

    `totals` is T, of shape (k, units). `standardised_arms` is s, and it and its excess `kurtosis` have shape (units,).

    Hansen and Bowers (2008) refer Q = dᵀV⁻d to χ². That is too cautious with few units, since Q is at most Σs², which
    is ν. So Q is turned into Hotelling's statistic Q·(ν − 1)/(ν − Q), on ν − 1 degrees of freedom. This is exactly his
    two-sample test for a simple lottery, and his test of the paired differences for pairs.
    """
    # Whitening makes the differences uncorrelated, with variance 1, and drops redundant ones. Q is their sum of
    # squares.
    variances, directions = np.linalg.eigh(totals @ totals.T)
    varies = variances > COLLINEAR * variances.max()
    whitened = (directions[:, varies] / np.sqrt(variances[varies])).T @ totals
    rank = len(whitened)
    statistic = float(np.sum((whitened @ standardised_arms) ** 2))

    independent_draws = float(standardised_arms @ standardised_arms)
    # In blocks ν is a whole number. Its rounding error must not decide whether there are enough units for a test.
    degrees_of_freedom = round(independent_draws, 6) - 1
    if statistic >= (1 - NEGLIGIBLE) * independent_draws:  # the columns tell the arms apart perfectly
        return hotelling_test(np.inf, rank, degrees_of_freedom)

    leverages = np.sum(whitened**2, axis=0)
    statistic = _without_heavy_tail(statistic, rank, excess_variance=float(kurtosis @ leverages**2))
    t_squared = statistic * degrees_of_freedom / (independent_draws - statistic)
    return hotelling_test(t_squared, rank, degrees_of_freedom)


def _without_heavy_tail(statistic: float, rank: int, excess_variance: float) -> float:
    """Return the χ² on k = `rank` degrees of freedom that is as rare as a statistic with a heavier tail.

    The statistic is Q = sᵀHs, where H = TᵀV⁻T is a projection of rank k, whose diagonal h holds the units' leverages.
    For independent s with variance 1 and excess kurtosis κ, such a quadratic form has a mean of tr(H) = k and a
    variance of 2·tr(H²) + Σκh² = 2k + Σκh². In blocks that is an approximation. `excess_variance` is Σκh².

    It is large where one arm is small (a high κ) and a few units' totals stand out, by their size or their values (a
    high h). Q is taken as a multiple of a χ² with those two moments (Satterthwaite, 1946), and is only ever lowered.
    """
    if excess_variance <= 0:
        return statistic
    scale = 1 + excess_variance / (2 * rank)
    p_value = chdtrc(rank / scale, statistic / scale)
    return min(statistic, float(chdtri(rank, p_value)))
