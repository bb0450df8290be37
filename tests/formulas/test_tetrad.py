"""The test for noise that two proxies share, against the delta method by numerical derivatives."""

import numpy as np
import pytest
from scipy import stats

import proxiv_core as px
from tests import dense
from tests.formulas.trials import CORE, trial


def test_the_tetrad_has_the_delta_methods_standard_error():
    rng = np.random.default_rng(1)
    table = trial([(300, 300)])
    trait = rng.normal(size=600)
    table["a"] = table["r"] * (trait + rng.normal(size=600) > -0.5)
    names = ["first", "second", "third", "fourth"]
    table[names] = trait[:, None] + rng.normal(0, [0.5, 0.6, 0.8, 1], (600, 4))
    found = px.suggest_proxies(table, CORE, names)
    [pair] = found[found[["treatment_proxy", "outcome_proxy"]].isin(names[:2]).all(axis=1)].itertuples()

    weights = np.ones(600)
    scores = np.array([dense.normal_scores(table[name].to_numpy(), weights) for name in names])

    def sides(weights):
        covariance = np.cov(scores, aweights=weights, ddof=0)
        crossed = covariance[0, 2] * covariance[1, 3] + covariance[0, 3] * covariance[1, 2]
        return np.array([covariance[0, 1] * covariance[2, 3], crossed / 2])

    left, right = sides(weights)
    std_error = stats.sem(dense.influence_of(sides, weights) @ [1, -1])
    assert pair.unexplained_share == pytest.approx(1 - right / left)
    assert pair.shared_noise_p == pytest.approx(stats.norm.sf((left - right) / std_error))
    assert abs(left - right) > 0.3 * std_error
