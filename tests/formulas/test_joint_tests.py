"""Tests of several estimates at once, against SciPy's and statsmodels' classical tests."""

import numpy as np
import pytest
from scipy import stats
from statsmodels.stats.multivariate import test_mvmean as one_sample_hotelling

from proxiv_core.fitting.joint_tests import equality_test
from proxiv_core.study.variance import Design, pooled_degrees_of_freedom


def test_equal_means_of_repeated_measures_give_hotellings_test_of_their_differences():
    rng = np.random.default_rng(0)
    measures = rng.normal(size=(12, 1)) + rng.normal([0, 0.3, 0.9, 0.2], [1, 2, 1, 0.5], size=(12, 4))
    found = equality_test(measures.mean(axis=0), np.cov(measures.T) / 12, 11)
    expected = one_sample_hotelling(np.diff(measures))
    assert found == pytest.approx((expected.statistic, *expected.df, expected.pvalue))


def test_two_independent_groups_give_welchs_test():
    rng = np.random.default_rng(1)
    groups = [rng.normal(0, 1, 30), rng.normal(1, 3, 8)]
    variances = np.array([stats.sem(group) ** 2 for group in groups])
    degrees_of_freedom = pooled_degrees_of_freedom(variances, np.array([29, 7]), np.eye(2))
    found = equality_test(np.array([group.mean() for group in groups]), np.diag(variances), degrees_of_freedom)
    welch = stats.ttest_ind(*groups, equal_var=False)
    assert found == pytest.approx((welch.statistic**2, 1, welch.df, welch.pvalue))


def test_there_is_no_test_without_a_contrast_that_varies_or_with_too_few_units():
    assert equality_test(np.array([1.0]), np.eye(1), 50).terms == 0
    assert equality_test(np.array([1, 1 + 1e-16]), 1e-33 * np.eye(2), 50).terms == 0
    assert equality_test(np.array([0.7, 0.7]), np.full((2, 2), 0.01), 50).terms == 0
    crowded = equality_test(np.arange(8.0), np.eye(8), 6)
    assert crowded.terms == 7 and np.isnan(crowded.p_value)


def test_groups_within_every_cluster_gain_no_degrees_of_freedom_and_groups_of_clusters_pool_theirs():
    school = np.repeat(np.arange(24), 8)
    design = Design(1.0 * (school % 2), None, school, np.ones(192))
    grades = np.arange(192) % 4 == np.arange(4)[:, None]
    assert design.degrees_of_freedom_among(grades[0]) == pytest.approx(23)
    assert design.degrees_of_freedom_between(grades) == pytest.approx(23)
    uptake = design.instrument * (np.arange(192) % 3 > 0)
    assert design.degrees_of_freedom_between(grades, uptake) == pytest.approx(11)
    regions = school // 12 == np.arange(2)[:, None]
    assert design.degrees_of_freedom_among(regions[0]) == pytest.approx(11)
    assert design.degrees_of_freedom_between(regions) == pytest.approx(22)
