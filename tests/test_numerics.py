import numpy as np
from scipy.stats import norm, rankdata

from proxiv_core import numerics


def collinear_regressors(rng, n=60):
    """A constant, a number, and an indicator of every level of a category: five regressors of rank four."""
    return np.vstack([np.ones(n), rng.standard_normal(n), np.arange(n) % 3 == np.arange(3)[:, None]])


def test_normal_scores_are_quantiles_of_mid_ranks_and_read_whole_weights_as_repeats():
    values = np.array([3.0, 1.0, 3.0, 9.0, -2.0, 1.0, 4.0])
    assert np.allclose(numerics.normal_scores(values), norm.ppf((rankdata(values) - 0.5) / len(values)))
    counts = np.array([1, 3, 2, 2, 2, 1, 1])
    repeated = numerics.normal_scores(np.repeat(values, counts))
    assert np.allclose(np.repeat(numerics.normal_scores(values, counts), counts), repeated)


def test_an_extreme_value_of_tiny_weight_scores_as_it_would_unweighted():
    values = np.arange(10.0)
    weights = np.where(values == 9, 1e-8, 1.0)
    assert np.isclose(numerics.normal_scores(values, weights)[-1], norm.ppf(0.95))


def test_projection_on_collinear_regressors_is_that_on_an_independent_subset():
    rng = np.random.default_rng(0)
    regressors = collinear_regressors(rng)
    responses = rng.standard_normal((2, 60))
    weights = rng.uniform(0.5, 2, 60)
    subset = regressors[:-1]
    expected = np.linalg.solve(subset * weights @ subset.T, subset * weights @ responses.T).T @ subset
    assert np.allclose(numerics.projection(responses, regressors, weights), expected)
    assert np.allclose(numerics.projection(responses[0], regressors, weights), expected[0])

    gram = regressors * weights @ regressors.T
    assert numerics.rank_of_gram(gram) == 4
    assert np.allclose(responses * weights @ regressors.T @ numerics.inverse_gram(gram) @ regressors, expected)


def test_whitening_leaves_one_uncorrelated_variable_for_each_that_varies():
    variables = collinear_regressors(np.random.default_rng(1))
    whitened = numerics.whitening(np.cov(variables)) @ variables
    assert np.allclose(np.cov(whitened), np.eye(3))
