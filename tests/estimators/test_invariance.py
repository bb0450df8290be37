"""Units, scales and seeds change the estimates only as they should."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from sklearn.ensemble import RandomForestRegressor

import proxiv_core as px
from proxiv_core.analysis import analyze_in
from proxiv_core.fitting.workspace import Workspace
from proxiv_core.learning import folds
from proxiv_core.study import build_study
from tests.samples import QUICK, ROLES, figures, sample

CASES = {
    "known propensity": (QUICK, {}),
    "estimated propensity": (QUICK, {"propensity": None}),
    "mixed kernel": (QUICK, {"covariates": ["covariate", "site"]}),
    "the paper's bridges": (replace(px.Settings.paper(), learner="fast", bootstrap_draws=20), {}),
    "boosting": (replace(QUICK, learner="boosting", folds=4), {}),
    "neural": (replace(QUICK, learner="neural", folds=4), {}),
}


@pytest.fixture(scope="module")
def table():
    rng = np.random.default_rng(0)
    table = sample(300).assign(site=rng.choice(list("abc"), 300), weight=rng.uniform(0.3, 3, 300))
    table.loc[::17, "covariate"] = np.nan
    return table


@pytest.mark.parametrize("case", CASES)
def test_units_of_outcome_covariates_and_proxies(table, case):
    settings, roles = CASES[case]
    methods = None if settings.learner == "fast" else ["piv", "wald", "piv_efficient"]
    expected = figures(table, methods, settings, **roles) * 250
    converted = table.assign(
        outcome=250 * table["outcome"] + 1e5,
        covariate=1.8e4 * table["covariate"] + 32,
        proxy_w=table["proxy_w"] / 1000 - 5,
    )
    pd.testing.assert_frame_equal(figures(converted, methods, settings, **roles), expected, rtol=1e-4)


def test_reversing_the_outcome_reverses_every_estimate(table):
    plain, mirrored = figures(table), figures(table.assign(outcome=1 - table["outcome"]))
    np.testing.assert_allclose(mirrored[["estimate", "ci_low"]], -plain[["estimate", "ci_high"]], rtol=1e-6)


def test_piv_does_not_mind_a_monotone_transform_of_a_proxy(table):
    plain, skewed = (figures(t, ["piv"]).iloc[0] for t in (table, table.assign(proxy_z=np.exp(3 * table["proxy_z"]))))
    assert skewed["estimate"] == pytest.approx(plain["estimate"], abs=0.3 * plain["std_error"])


def test_rescaling_the_weights_changes_nothing_but_using_them_does(table):
    weighted = figures(table, weights="weight", propensity=None)
    rescaled = figures(table.assign(weight=table["weight"] * 1234), weights="weight", propensity=None)
    pd.testing.assert_frame_equal(rescaled, weighted, rtol=1e-6)
    assert (weighted["estimate"] != figures(table, propensity=None)["estimate"]).all()
    pd.testing.assert_frame_equal(figures(table.assign(weight=7), weights="weight"), figures(table))


def test_one_seed_fixes_everything_and_reaches_everything(table):
    settings = replace(QUICK, learner=RandomForestRegressor(3, min_samples_leaf=20), folds=4)
    first = figures(table, None, settings)
    pd.testing.assert_frame_equal(figures(table, None, settings), first, check_exact=True)
    other = figures(table, None, replace(settings, seed=1))
    assert (other["estimate"] != first["estimate"]).drop("icsw").all()
    assert other.loc["icsw", "std_error"] != first.loc["icsw", "std_error"]


def test_a_method_does_not_depend_on_which_others_run(table):
    pd.testing.assert_frame_equal(
        figures(table, ["pcl", "icsw"]), figures(table).loc[["pcl", "icsw"]], check_exact=True
    )


def test_the_size_of_chunks_does_not_matter(table, monkeypatch):
    whole = figures(table, propensity=None)
    monkeypatch.setattr(folds, "CHUNK_ROWS", 23)
    pd.testing.assert_frame_equal(figures(table, propensity=None), whole, rtol=1e-6)


def test_a_used_workspace_gives_what_a_fresh_one_does(table):
    roles = replace(ROLES, propensity=None, covariates=["covariate", "site"])
    workspace = Workspace(build_study(table, roles))
    previous = analyze_in(workspace, QUICK).estimates
    bridge_changes = {
        "penalty": 3.0, "critic_penalty": 1.0, "bandwidth": 2.0, "landmarks": 10, "kernel": "gaussian",
        "category_smoothing": 0.1, "linear_terms": False, "normal_scores": False,
    }  # fmt: skip
    changes = [
        *({"seed": 1}, {"folds": 4}, {"moments": "plug_in"}, {"tuning": "held_out"}, {"bootstrap_draws": 30}),
        {"wald_adjusts_for_proxies": False},
        {"compliance_bridge": px.BridgeSettings(bandwidth=3.0)},
        *({"outcome_bridge": px.BridgeSettings(**{name: value})} for name, value in bridge_changes.items()),
    ]
    for change in changes:
        settings = replace(QUICK, **change)
        reused = analyze_in(workspace, settings).estimates
        assert not reused.equals(previous), change
        pd.testing.assert_frame_equal(reused, px.analyze(table, roles, settings).estimates, check_exact=True)
