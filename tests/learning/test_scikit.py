"""What we assume of scikit-learn."""

from dataclasses import replace

import numpy as np
import pytest
from sklearn.ensemble import RandomForestRegressor, StackingRegressor
from sklearn.linear_model import Ridge
from sklearn.model_selection import GridSearchCV
from sklearn.neighbors import KNeighborsRegressor
from sklearn.neural_network import MLPRegressor
from sklearn.pipeline import make_pipeline

import proxiv_core as px
from tests.samples import QUICK, figures, sample

TABLE = sample(400).assign(weight=np.linspace(0.2, 3, 400))


def wald(learner):
    settings = replace(QUICK, learner=learner, folds=2)
    return figures(TABLE, ["wald"], settings, weights="weight", treatment_proxies=(), outcome_proxies=()).iloc[0]


def test_wrappers_hand_the_weights_on():
    expected = wald(Ridge())["estimate"]
    assert wald(GridSearchCV(Ridge(), {"alpha": [1.0]}, cv=2))["estimate"] == pytest.approx(expected)


@pytest.mark.parametrize(
    "learner",
    [
        GridSearchCV(RandomForestRegressor(3, min_samples_leaf=20), {"max_depth": [2]}, cv=2),
        GridSearchCV(make_pipeline(Ridge()), {"ridge__alpha": [1.0]}, cv=2),
        StackingRegressor([("ridge", Ridge())], cv=2),
        "neural",
    ],
    ids=["forest", "pipeline", "stack", "neural"],
)
def test_searches_stacks_and_networks_take_weights(learner):
    fast = wald("fast")
    assert wald(learner)["estimate"] == pytest.approx(fast["estimate"], abs=fast["std_error"])


def test_a_wrapped_learner_that_takes_no_weights_is_named():
    with pytest.raises(px.InputError, match="KNeighborsRegressor takes no sample weights"):
        wald(GridSearchCV(KNeighborsRegressor(), {"n_neighbors": [5]}))


def test_ctrl_c_inside_a_network_stops_the_analysis(monkeypatch):
    def interrupt(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr(MLPRegressor, "_backprop", interrupt)
    with pytest.raises(KeyboardInterrupt):
        wald("neural")
