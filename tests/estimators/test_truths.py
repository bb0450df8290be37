"""The estimators against known truths and against other people's software."""

from dataclasses import replace

import numpy as np
import pytest
import statsmodels.api as sm
from doubleml import DoubleMLData, DoubleMLIIVM
from linearmodels.iv import IV2SLS
from scipy.special import ndtri
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import proxiv_core as px
from benchmarks import worlds
from proxiv_core.estimators import icsw
from proxiv_core.fitting.crossfit import CrossFit
from proxiv_core.fitting.workspace import Workspace
from proxiv_core.study import build_study
from tests.samples import QUICK, ROLES, figures, run, sample

LIMITS = dict.fromkeys(["piv", "piv_efficient", "piv_dr", "piv_primal", "piv_adjoint"], 2.0)
LIMITS |= {"wald": 2.399, "icsw": 2.14, "pcl": 1.48, "naive_aipw": 1.42}


@pytest.mark.parametrize(("propensity", "moments"), [("propensity", "auto"), (None, "auto"), (None, "plug_in")])
def test_each_method_nears_its_limit_in_the_papers_simulation(propensity, moments):
    found = figures(sample(40_000), None, replace(QUICK, moments=moments), propensity=propensity)
    assert found["std_error"].max() < 0.06
    for method, limit in LIMITS.items():
        assert found.loc[method, "estimate"] == pytest.approx(limit, abs=0.12 if "piv" in method else 0.075), method


@pytest.mark.parametrize("world", worlds.WORLDS)
def test_piv_finds_the_truth_in_other_worlds(world):
    table, roles, truth = worlds.WORLDS[world](12_000, 7)
    found = px.analyze(table, roles, QUICK, ["piv"]).estimates.iloc[0]
    assert abs(found["estimate"] - truth) < 3 * found["std_error"] < 0.2


def test_without_covariates():
    table = sample(
        20_000, propensity_slope=0.0, covariate_compliance=0.0, treatment_proxy_strength=0.8, outcome_proxy_strength=0.8
    )
    found = figures(table, covariates=[], propensity=None)
    assert found.drop(["wald", "icsw", "pcl", "naive_aipw"])["estimate"].between(1.85, 2.15).all()
    assert np.isfinite(found["estimate"]).all()


def with_normal_scores(table):
    proxies = ["proxy_z", "proxy_w"]
    return table.assign(
        **dict(zip(proxies, ndtri((table[proxies].rank() - 0.5) / len(table)).to_numpy().T, strict=True))
    )


def test_wald_equals_doubleml_on_the_same_folds_and_learners():
    table, settings = sample(2000), replace(QUICK, learner=LinearRegression())
    split = CrossFit(Workspace(build_study(table, ROLES)), settings).split
    data = DoubleMLData(
        with_normal_scores(table), "outcome", "treated", ["proxy_z", "proxy_w", "covariate"], "assigned"
    )

    class LinearProbability(LogisticRegression):
        def fit(self, design, target):
            self.line_, self.classes_ = LinearRegression().fit(design, target), np.array([0, 1])
            return self

        def predict_proba(self, design):
            return np.column_stack([1 - self.line_.predict(design), self.line_.predict(design)])

    peer = DoubleMLIIVM(
        data, LinearRegression(), LogisticRegression(), LinearProbability(), draw_sample_splitting=False
    )
    peer.set_sample_splitting([(np.flatnonzero(split.fold != k), np.flatnonzero(split.fold == k)) for k in range(5)])
    peer.fit(external_predictions={"treated": {"ml_m": table[["propensity"]].to_numpy()}})
    ours = figures(table, ["wald"], settings).iloc[0]
    assert ours["estimate"] == pytest.approx(peer.coef[0], rel=1e-5)
    assert ours["std_error"] == pytest.approx(peer.se[0], rel=1e-3)


@pytest.mark.parametrize("known", [True, False])
def test_icsws_delta_method_agrees_with_its_bootstrap(known, monkeypatch):
    table = sample(3000, trait_compliance=1.0, covariate_compliance=1.0).assign(weight=np.linspace(0.5, 2, 3000))
    roles = {"weights": "weight", "propensity": "propensity" if known else None}
    resampled = figures(table, ["icsw"], replace(QUICK, bootstrap_draws=400), **roles).iloc[0]
    monkeypatch.setattr(icsw, "BOOTSTRAPPED_ROWS", 0)
    linearised = figures(table, ["icsw"], **roles).iloc[0]
    assert linearised["estimate"] == pytest.approx(resampled["estimate"])
    assert linearised["std_error"] == pytest.approx(resampled["std_error"], rel=0.1)


def test_icsw_equals_probits_and_weighted_2sls_from_other_libraries():
    table = sample(1500)
    design = sm.add_constant(with_normal_scores(table)[["proxy_z", "proxy_w", "covariate"]])
    uptake = [
        sm.Probit(rows["treated"], design.loc[rows.index]).fit(disp=0).predict(design)
        for _, rows in table.groupby("assigned")
    ]
    score = uptake[1] - uptake[0]
    score = np.maximum(score, np.quantile(score, 1500**-0.275, method="inverted_cdf"))
    weights = 1 / np.where(table["assigned"], table["propensity"], 1 - table["propensity"]) / score
    peer = IV2SLS(table["outcome"], design, table["treated"], table["assigned"], weights=weights).fit()
    ours = figures(table, ["icsw"], replace(QUICK, bootstrap_draws=200)).iloc[0]
    assert ours["estimate"] == pytest.approx(peer.params["treated"], rel=1e-4)
    assert ours["std_error"] == pytest.approx(peer.std_errors["treated"], rel=0.2)


def test_cluster_robust_errors_match_linearmodels_and_widen_every_interval():
    table, roles, _ = worlds.clustered(4000, 0)
    settings = replace(QUICK, bootstrap_draws=100)
    robust, plain = (
        px.analyze(table, r, settings).estimates["std_error"].dropna() for r in (roles, replace(roles, cluster=None))
    )
    assert (robust > 1.25 * plain).all()
    table = table.astype(float)
    peer = IV2SLS(table["y"], sm.add_constant(table[["z", "w", "x"]]), table["a"], table["r"])
    assert robust["wald"] == pytest.approx(
        peer.fit(cov_type="clustered", clusters=table["village"].astype(int)).std_errors["a"], rel=0.1
    )


def test_sampling_weights_undo_a_biased_sample():
    people = px.World().sample(60_000, 3, reveal=True)
    chance = np.where(people["effect"] > 2, 0.6, 0.15)
    table = people.assign(weight=1 / chance)[np.random.default_rng(0).random(60_000) < chance]
    weighted = figures(table, weights="weight")["estimate"]
    assert figures(table, ["piv"]).iloc[0]["estimate"] > 2.5
    for method, limit in LIMITS.items():
        assert weighted[method] == pytest.approx(limit, abs=0.2), method


def test_heavy_regularisation_leads_to_the_late():
    flat = px.BridgeSettings(penalty=1e6)
    found = figures(sample(3000), ["piv", "wald"], replace(QUICK, outcome_bridge=flat, compliance_bridge=flat))
    assert found.loc["piv", "estimate"] == pytest.approx(found.loc["wald", "estimate"], abs=0.03)


def test_repeats_are_joined_by_the_median():
    result = run(sample(), ["piv"], replace(QUICK, repeats=5))
    assert result.splits["piv"].nunique() == 5
    assert result.estimates.loc["piv", "estimate"] == result.splits["piv"].median()


@pytest.mark.parametrize("method", ["piv_primal", "piv_adjoint"])
def test_an_estimate_from_one_bridge_says_why_it_has_no_interval(method):
    result = run(sample(), [method])
    assert result.estimates[["std_error", "ci_low", "ci_high"]].isna().all(axis=None)
    assert "too narrow" in result.notes[method]


@pytest.mark.parametrize(
    "learner",
    ["neural", "boosting", LogisticRegression(), make_pipeline(StandardScaler(), LinearRegression())],
    ids=str,
)
def test_other_learners_agree_with_the_default(learner):
    table = sample(1000).assign(weight=np.random.default_rng(0).uniform(1, 2, 1000))
    roles = {"propensity": None, "weights": "weight"}
    fast, other = (
        figures(table, ["piv", "wald"], replace(QUICK, learner=name, folds=4), **roles) for name in ("fast", learner)
    )
    assert 0 < (other["estimate"] - fast["estimate"]).abs().max() < fast["std_error"].max()


def test_a_learner_that_cannot_take_weights_is_refused():
    table = sample().assign(weight=np.linspace(1, 2, 600))
    with pytest.raises(px.InputError, match="KNeighborsRegressor takes no sample weights"):
        run(table, settings=replace(QUICK, learner=KNeighborsRegressor()), weights="weight")


def test_the_default_variance_is_that_of_the_averaged_scores_plus_the_splits():
    """Recomputed from the public scores alone, with statsmodels for the clusters."""
    table = sample(900).assign(village=np.arange(900) // 3)
    result = run(table, ["piv"], px.Settings(), cluster="village")
    scores, splits = result.diagnostics.by_row()["score"], result.splits["piv"]
    peer = sm.OLS(scores, np.ones(900)).fit(cov_type="cluster", cov_kwds={"groups": table["village"]})
    assert len(splits) > 2 and result.proximal.estimate == pytest.approx(splits.mean())
    assert result.proximal.estimate == pytest.approx(peer.params.iloc[0])
    assert result.proximal.std_error**2 == pytest.approx(peer.bse.iloc[0] ** 2 + splits.sem() ** 2, rel=1e-4)


def test_comparators_stop_at_the_first_splits_unless_repeats_are_set():
    table = sample(2000, 3)
    counts = run(table, ["piv", "naive_aipw"], px.Settings()).splits.count()
    assert counts["piv"] > counts["naive_aipw"] == 6
    assert list(run(table, ["piv", "naive_aipw"], px.Settings(repeats=7)).splits.count()) == [7, 7]
