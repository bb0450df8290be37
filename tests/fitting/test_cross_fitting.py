"""No row is scored by anything trained on it."""

from dataclasses import replace

import numpy as np
import pytest
from sklearn.base import BaseEstimator, RegressorMixin

import proxiv_core as px
from proxiv_core.estimators import augmented, efficient
from proxiv_core.estimators.methods import METHODS
from proxiv_core.fitting import paper_moments, workspace
from proxiv_core.fitting.crossfit import CrossFit
from proxiv_core.fitting.workspace import Workspace
from proxiv_core.study import build_study
from tests.samples import QUICK, ROLES, run, sample

SMALL = px.BridgeSettings(landmarks=10)
TUNED = replace(QUICK, tuning="held_out", outcome_bridge=SMALL, compliance_bridge=SMALL)
STUDY = build_study(sample(300), replace(ROLES, propensity=None))


def twins(settings, **changes):
    """Two fits on the same folds, the second with every row of fold 0 but the first changed."""
    fit = CrossFit(Workspace(STUDY), settings)
    witness, *others = np.flatnonzero(fit.split.fold == 0)
    changed = {name: getattr(STUDY, name).copy() for name in changes}
    for name, change in changes.items():
        changed[name][others] = change(changed[name][others])
    twin = CrossFit(Workspace(replace(STUDY, **changed)), settings)
    vars(twin)["split"] = fit.split
    return fit, twin, witness


@pytest.mark.parametrize("method", ["piv", "piv_efficient", "piv_dr", "pcl", "naive_aipw"])
@pytest.mark.parametrize(
    "settings", [QUICK, replace(QUICK, folds=3, moments="plug_in"), TUNED], ids=["default", "plug-in", "tuned"]
)
def test_a_rows_score_ignores_the_rest_of_its_fold(method, settings):
    fit, twin, witness = twins(settings, outcome=lambda y: 50 - y, treatment=np.flip, instrument=np.flip)
    before, after = (found.estimate + found.influence for found in map(METHODS[method].run, (fit, twin)))
    assert after[witness] == pytest.approx(before[witness], abs=1e-7)
    assert np.median(np.abs(after - before)[fit.split.fold == 2]) > 1e-3


def test_the_bridges_themselves_ignore_the_fold_they_score():
    fit, twin, _ = twins(QUICK, outcome=lambda y: 50 - y, treatment=np.flip)
    scored = fit.split.fold == 0
    for values in (augmented.bridge_values, lambda each: paper_moments.held_out(each)[:2]):
        np.testing.assert_allclose(np.array(values(fit))[:, scored], np.array(values(twin))[:, scored], atol=1e-7)


def test_the_efficient_bridges_ignore_the_fold_of_the_pseudo_outcome_regression():
    fit, twin, witness = twins(QUICK, outcome=lambda y: 50 - y)

    def spare(each):
        bridges = paper_moments.equations(each, each.split.three_way_training()).bridges()
        return efficient.pseudo_outcome(each, bridges, lag=1)[witness]

    assert spare(fit) == pytest.approx(spare(twin), abs=1e-7)


class Spy(RegressorMixin, BaseEstimator):
    predictions = 0

    def fit(self, design, target):
        self.seen_, self.mean_ = set(design[:, 0]), target.mean()
        return self

    def predict(self, design):
        assert not self.seen_ & set(design[:, 0])
        Spy.predictions += 1
        return np.full(len(design), self.mean_)


@pytest.mark.parametrize("folds", [3, 5])
def test_no_learner_predicts_a_row_that_it_saw(folds):
    Spy.predictions = 0
    run(sample(300), settings=replace(QUICK, learner=Spy(), folds=folds), propensity=None)
    assert Spy.predictions > 100


def test_two_folds_work_except_for_the_three_way_split():
    settings = replace(QUICK, folds=2)
    assert run(sample(), ["piv", "piv_dr"], settings, propensity=None).estimates["estimate"].between(1, 3).all()
    with pytest.raises(px.InputError, match="at least 3 folds"):
        run(sample(), settings=settings)


@pytest.mark.parametrize("critic_penalty", [50.0, 1e-4])
def test_single_precision_is_lost_in_the_noise(critic_penalty, monkeypatch):
    table = sample(12_000).assign(group=np.arange(12_000) % 5)
    bridge = px.BridgeSettings(critic_penalty=critic_penalty)
    settings = replace(QUICK, outcome_bridge=bridge, compliance_bridge=bridge)
    roles = {"covariates": ["covariate", "group"], "categorical": ["group"]}
    single = run(table, ["piv"], settings, **roles).proximal
    monkeypatch.setattr(workspace, "_SINGLE_PRECISION_ROWS", 10**9)
    double = run(table, ["piv"], settings, **roles).proximal
    assert single.estimate == pytest.approx(double.estimate, abs=0.01 * double.std_error)
