"""From row scores to estimates, intervals and p-values, against SciPy and statsmodels."""

from dataclasses import astuple

import numpy as np
import pytest
from scipy import stats
from statsmodels.stats.multivariate import test_mvmean as one_sample_hotelling

from proxiv_core.fitting.scores import aggregate_splits, joint_p_value, mean_of, ratio_of, with_interval
from proxiv_core.study import build_study
from tests import dense
from tests.formulas.trials import CORE, trial

N = 60


@pytest.fixture(scope="module")
def study():
    """Independent rows in equal arms, so every interval has N − 1 degrees of freedom."""
    return build_study(trial([(N // 2, N // 2)]), CORE)


@pytest.fixture
def scores():
    return np.random.default_rng(0).normal([[0.3], [2], [-0.1], [0.2], [0.1]], 1, (5, N))


@pytest.mark.parametrize("sign", [1, -1])
def test_a_mean_gives_students_two_sided_test(study, scores, sign):
    values = sign * scores[0]
    peer = stats.ttest_1samp(values, 0)
    expected = (values.mean(), stats.sem(values), *peer.confidence_interval(), peer.pvalue)
    assert astuple(with_interval(study, mean_of(study, values))) == pytest.approx(expected)


def test_a_difference_of_means_gives_the_paired_test(study, scores):
    found = with_interval(study, mean_of(study, scores[0]).minus(mean_of(study, scores[3])))
    peer = stats.ttest_rel(scores[0], scores[3])
    assert (found.ci_low, found.ci_high, found.p_value) == pytest.approx((*peer.confidence_interval(), peer.pvalue))


def test_a_ratios_influence_is_its_derivative_in_the_weights(study, scores):
    def ratio(weights):
        return (weights @ scores[0]) / (weights @ scores[1])

    found = ratio_of(study, scores[0], scores[1])
    assert found.estimate == pytest.approx(ratio(np.ones(N)))
    assert found.influence == pytest.approx(dense.influence_of(ratio, np.ones(N)), abs=1e-7)


def test_the_mean_of_splits_adds_the_variance_that_their_choice_leaves(study, scores):
    found = aggregate_splits(study, [mean_of(study, split) for split in scores], "mean")
    variance = stats.sem(scores.mean(axis=0)) ** 2 + stats.sem(scores.mean(axis=1)) ** 2
    assert (found.estimate, found.std_error**2) == pytest.approx((scores.mean(), variance))


@pytest.mark.parametrize("centre", [None, 0.5])
def test_the_median_of_splits_adds_each_ones_distance_from_it(study, scores, centre):
    estimates = scores.mean(axis=1)
    middle = centre or np.median(estimates)
    variance = np.median(stats.sem(scores, axis=1) ** 2 + (estimates - middle) ** 2)
    found = aggregate_splits(study, [mean_of(study, split) for split in scores], "median", centre)
    assert (found.estimate, found.std_error**2) == pytest.approx((middle, variance))


def test_scores_are_tested_together_by_hotellings_test_in_batches_that_the_units_allow(study, scores):
    scores = scores[[0, 2, 3, 4]]
    assert joint_p_value(study, scores[:3]) == pytest.approx(one_sample_hotelling(scores[:3].T).pvalue)
    scores[3] += 0.5
    assert joint_p_value(study, scores) == pytest.approx(2 * stats.ttest_1samp(scores[3], 0).pvalue)
