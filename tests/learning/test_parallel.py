"""Sharing the cores changes no number, and stops when asked."""

import threading
import time
from dataclasses import replace

import pandas as pd
import pytest

import proxiv_core as px
from proxiv_core.learning import fast, folds, runtime
from tests.samples import QUICK, ROLES, figures, sample


@pytest.fixture
def three_cores(monkeypatch):
    monkeypatch.setattr(runtime, "_available_cores", lambda: 3)


@pytest.mark.parametrize("repeats", [1, 3], ids=["by chunk", "by split"])
def test_the_numbers_do_not_depend_on_the_cores(three_cores, monkeypatch, repeats):
    monkeypatch.setattr(folds, "_THREADED_ROWS", 0)
    table, settings, threads = sample(1600), replace(QUICK, repeats=repeats), set()
    roles = replace(ROLES, propensity=None)
    shared = px.analyze(table, roles, settings, progress=lambda *_: threads.add(threading.get_ident()))
    with runtime.one_core():
        alone = px.analyze(table, roles, settings)
    pd.testing.assert_frame_equal(shared.estimates, alone.estimates, check_exact=True)
    assert threads == {threading.get_ident()}


def test_workers_stop_when_the_listener_raises(three_cores):
    started = []

    def work(item):
        started.append(threading.get_ident())
        for _ in range(3000):
            runtime.checkpoint()
            time.sleep(0.01)

    def listener():
        if len(set(started)) == 3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt), runtime.listening(listener):
        list(runtime.in_parallel(work, range(50)))
    assert len(started) == 3


def test_one_step_from_a_common_point_reaches_each_samples_own_propensity(monkeypatch):
    table = sample(12_000, propensity_slope=1.5)
    converged = figures(table, ["piv", "wald"], propensity=None)
    monkeypatch.setattr(fast, "_MANY_ROWS", 0)
    stepped = figures(table, ["piv", "wald"], propensity=None)
    assert 0 < ((stepped["estimate"] - converged["estimate"]).abs() / converged["std_error"]).max() < 0.02


def test_merging_alike_rows_changes_no_number(monkeypatch):
    table = sample(1500).round({"proxy_z": 0, "proxy_w": 0, "covariate": 0}).assign(weight=lambda t: 1 + t.index % 3)
    merged = figures(table, weights="weight")
    monkeypatch.setattr("proxiv_core.fitting.workspace.distinct_rows", lambda *_: None)
    pd.testing.assert_frame_equal(figures(table, weights="weight"), merged, rtol=1e-6)
