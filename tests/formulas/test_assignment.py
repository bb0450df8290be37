"""What is read from the data about assignment, against pandas, SciPy and statsmodels."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import optimize, stats
from scipy.special import logit

from proxiv_core.study import assignment, assignment_weights


def test_combinations_are_numbered_by_first_appearance():
    first, second = np.random.default_rng(0).integers(0, [[4], [3]], (2, 60))
    expected = pd.DataFrame({"first": first, "second": second}).groupby(["first", "second"], sort=False).ngroup()
    assert list(assignment.crossed(first, second)) == list(expected)


def test_agreement_compares_the_residual_variances_of_two_regressions():
    rng = np.random.default_rng(0)
    groups = np.arange(60) // 5
    strata = groups // 4
    arm = 1.0 * (rng.random(60) < np.where(groups % 2, 0.9, 0.2))
    within_groups, within_strata = (sm.OLS(arm, pd.get_dummies(codes)).fit().mse_resid for codes in (groups, strata))
    assert assignment.variance_within(groups, arm) == pytest.approx(within_groups)
    assert assignment.agreement(groups, arm, strata) == pytest.approx(1 - within_groups / within_strata)


def test_the_share_assigned_counts_clusters_only_where_they_were_assigned_whole():
    clusters = np.repeat(np.arange(5), [8, 2, 2, 6, 2])
    strata = 1 * (clusters > 2)
    whole = 1.0 * np.isin(clusters, [0, 4])
    assert assignment.share_assigned(whole, strata, clusters) == pytest.approx(np.where(strata, 1 / 2, 1 / 3))
    by_row = 1.0 * (np.arange(20) % 4 == 0)
    assert assignment.share_assigned(by_row, strata, clusters) == pytest.approx(np.full(20, 1 / 4))


@pytest.mark.parametrize(("kept_share", "restarts"), [(0.0, True), (0.15, True), (0.35, False), (1.0, False)])
def test_numbers_restart_unless_their_arms_go_together_across_strata(kept_share, restarts):
    """Each number keeps its arm in the second stratum with this chance, which is then the arms' correlation."""
    rng = np.random.default_rng(0)
    first, afresh = rng.random((2, 2000)) < 0.3
    second = np.where(rng.random(2000) < kept_share, first, afresh)
    arm = 1.0 * np.repeat(np.concatenate([first, second]), 2)
    assert assignment.numbers_restart(arm, np.arange(8000) // 4000, np.arange(8000) // 2 % 2000) == restarts


def test_a_row_is_outside_the_majority_unless_over_half_of_its_group_agrees():
    groups, codes = np.array([[0, 0, 0, 1, 1, 2, 3, 3, 3, 3], [1, 1, 0, 0, 1, 1, 0, 0, 0, 0]])
    assert list(np.flatnonzero(assignment.outside_the_majority(groups, codes))) == [2, 3, 4]


def test_numbers_restart_in_strata_that_assign_very_different_shares():
    arm = 1.0 * np.repeat(np.random.default_rng(0).random(400) < np.repeat([0.1, 0.9], 200), 2)
    strata, clusters = np.arange(800) // 400, np.arange(800) // 2 % 200
    assert assignment.numbers_restart(arm, strata, clusters)
    nested = 1.0 * (clusters < np.where(strata, 120, 80))
    assert not assignment.numbers_restart(nested, strata, clusters)


def coin_tosses(n=400):
    rng = np.random.default_rng(0)
    chance = rng.choice([0.2, 0.4, 0.75], n)
    return 1.0 * (rng.random(n) < chance), chance, rng.lognormal(0, 0.3, n)


def without_arm_factor(weights, arm, chance, strata=None):
    strata = np.zeros(len(arm), dtype=int) if strata is None else strata
    return assignment_weights.without_arm_factor(weights, arm, chance, strata, None)


def test_the_arms_factor_is_how_far_weighting_shifts_a_logistic_regression():
    arm, chance, sampling = coin_tosses()
    weights = sampling / np.where(arm, chance, 1 - chance)
    terms = sm.add_constant(logit(chance))
    weighted, even = (
        sm.GLM(arm, terms, sm.families.Binomial(), var_weights=each).fit().params for each in (weights, np.ones(400))
    )
    ratio = np.exp(terms @ (weighted - even))
    expected = weights * (chance * ratio + 1 - chance) / np.where(arm, ratio, 1)
    assert without_arm_factor(weights, arm, chance) == pytest.approx(expected)


def test_pure_assignment_weights_in_strata_become_even():
    strata = np.arange(120) // 40
    chance = np.array([0.2, 0.5, 0.7])[strata]
    arm = 1.0 * (np.arange(120) % 40 < 40 * chance)
    found = without_arm_factor(1 / np.where(arm, chance, 1 - chance), arm, chance, strata)
    assert found == pytest.approx(np.full(120, 2))


def test_weights_are_changed_just_when_a_score_test_finds_that_they_go_with_the_arm():
    arm, chance, sampling = coin_tosses()
    terms = sm.add_constant(logit(chance))

    def p_value(tilt):
        weights = sampling * (1 + tilt * arm)
        stakes = terms * (weights - weights.mean())[:, None]
        score = (arm - chance) @ stakes
        information = stakes.T * chance * (1 - chance) @ stakes * 400 / 399
        return stats.chi2.sf(score @ np.linalg.solve(information, score), 2)

    edge = optimize.brentq(lambda tilt: p_value(tilt) - 0.001, 0, 1)
    assert without_arm_factor(sampling * (1 + 0.9999 * edge * arm), arm, chance) is None
    assert without_arm_factor(sampling * (1 + 1.0001 * edge * arm), arm, chance) is not None


@pytest.mark.parametrize("strength", [0.9999, 1.0001, 3])
def test_each_stratums_own_factor_is_shrunk_by_its_noise_once_an_f_test_finds_some(strength):
    """Weights favour the assigned in half of the strata and the controls in the rest, so no common factor shows."""
    strata = np.repeat(np.arange(6), [12, 12, 20, 20, 32, 32])
    arm = 1.0 * (np.arange(128) % 4 == 0)
    cells = pd.get_dummies(2 * strata + arm, dtype=float)
    noise = np.random.default_rng(0).normal(0, 0.2, 128)
    direction = arm * (-1) ** strata

    def f_test(logs):
        full = sm.OLS(logs, cells).fit()
        return full.mse_resid, *full.compare_f_test(sm.OLS(logs, pd.get_dummies(strata, dtype=float)).fit())[:2]

    edge = optimize.brentq(lambda size: f_test(noise + size * direction)[2] - 0.001, 0, 1)
    weights = np.exp(noise + strength * edge * direction)
    found = without_arm_factor(weights, arm, np.full(128, 0.25), strata)
    if strength < 1:
        assert found is None
        return
    variance, f, _ = f_test(np.log(weights))
    precision = np.bincount(strata) * 0.25 * 0.75
    true_variance = (f - 1) * variance / precision.mean()
    means = pd.Series(weights).groupby([arm, strata]).mean()
    ratio = ((means[1] / means[0]) ** (true_variance / (true_variance + variance / precision))).to_numpy()[strata]
    assert found == pytest.approx(weights * (0.25 * ratio + 0.75) / np.where(arm, ratio, 1))
