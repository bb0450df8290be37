import numpy as np
import pytest
from scipy.special import expit, ndtr
from sklearn.linear_model import LogisticRegression
from statsmodels.api import Probit

from proxiv_core.learning.binary_regression import fit_binary, logit, probit
from proxiv_core.learning.fast import fast_learner
from proxiv_core.learning.features import Features
from proxiv_core.learning.folds import draw_split
from proxiv_core.learning.regression import Task, cross_fit

rng = np.random.default_rng(0)
DESIGN = np.column_stack([np.ones(2000), rng.standard_normal((2000, 3))])
INDEX = DESIGN @ [0.3, 1.0, -0.5, 0.0]


def fit(response, link, penalty, weights=1.0):
    return fit_binary([(DESIGN, response * 1.0, np.ones(2000) * weights, 0.0)], link, penalty, np.zeros(4))


def test_probit_agrees_with_statsmodels():
    response = rng.random(2000) < ndtr(INDEX)
    np.testing.assert_allclose(fit(response, probit, 1e-8), Probit(response, DESIGN).fit(disp=0).params, atol=1e-4)


def test_weighted_ridge_logit_agrees_with_scikit_learn():
    response, weights = rng.random(2000) < expit(INDEX), rng.uniform(0.5, 2, 2000)
    peer = LogisticRegression(C=1 / 20, tol=1e-10).fit(DESIGN[:, 1:], response, weights)
    np.testing.assert_allclose(fit(response, logit, 20, weights), [*peer.intercept_, *peer.coef_[0]], atol=1e-4)


def test_perfect_separation_has_a_finite_fit():
    fitted = ndtr(DESIGN @ fit(INDEX > 0, probit, 0.01))
    assert np.mean((fitted > 0.5) == (INDEX > 0)) > 0.99


@pytest.mark.parametrize(("signal", "allowed"), [(0, 0.02), (1, 0.03)])
def test_the_propensity_follows_a_signal_and_ignores_noise(signal, allowed):
    truth = expit(signal * INDEX)
    response = (np.random.default_rng(1).random((1, 2000)) < truth) * 1.0
    split = draw_split(response[0].astype(int), None, 5, np.random.default_rng(2))
    task = Task(Features(DESIGN.__getitem__, True), response, np.ones(2000), split, is_propensity=True)
    [fitted] = cross_fit(fast_learner, task, split.training(), nested=False)
    assert np.sqrt(np.mean((fitted - truth) ** 2)) < allowed
