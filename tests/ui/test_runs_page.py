"""Keeping, naming, restoring and saving runs."""

import json
import threading
from dataclasses import replace

import pandas as pd
import pytest

import proxiv_core as px
from proxiv_core.estimators.methods import METHODS
from proxiv_ui import runs
from tests.samples import QUICK, ROLES, sample
from tests.ui.app import App
from tests.ui.test_cli import estimates, proxiv

TABLE = sample().assign(
    doubled=lambda table: 2 * table["outcome"],
    colour=lambda table: (table["outcome"] > 1).map({True: "red", False: "blue"}),
)
DATA = TABLE.to_csv(index=False).encode()


@pytest.fixture
def app():
    app = App("data").upload("trial.csv", DATA)
    app.session.use(app.session.dataset, ROLES)
    app.session.settings, app.session.methods = QUICK, ("piv", "wald")
    return app


def run(app, **roles):
    app.session.roles |= roles
    app.session.refresh_widgets()
    return app.go("results").click("Run ").run()


def names(app):
    return [kept.name for kept in app.session.runs.kept]


def test_runs_are_kept_renamed_restored_and_counted_when_removed(app):
    first = run(app).session.finished[1]
    run(app, covariates=[]).go("runs")
    assert names(app) == ["outcome", "outcome (2)"]
    assert "Another run is named" in app.set("text_input", "Name", "outcome (2)").text
    app.set("text_input", "Name", "Main").click("Restore").go("results")
    assert app.session.finished[1] is first and list(app.session.roles["covariates"]) == ["covariate"]
    app.go("runs").click("Remove")
    assert (names(app), app.session.runs_tried) == (["outcome (2)"], 2)
    assert run(app).session.runs_tried == 2


def test_answering_a_question_updates_the_run_and_is_no_new_try(app):
    run(run(app), confirmed={"proxies_first": False})
    assert (names(app), app.session.runs_tried) == (["outcome"], 1)
    assert "denied_proxies_first" in {doubt.code for doubt in app.session.runs.kept[0].result.answer.doubts}


def test_an_answer_that_changes_the_interval_is_a_new_try(app):
    run(run(app), confirmed={"sides_argued": True})
    assert app.session.runs_tried == 1
    assert run(app, confirmed={"sides_argued": False}).session.runs_tried == 2


def test_restoring_keeps_the_further_outcomes(app):
    app.go("roles").set("multiselect", "Further outcomes", ["doubled"]).click("Run the analysis for 2").go("runs")
    app.session.restore(app.session.runs.kept[0])
    assert list(app.session.more_outcomes) == ["doubled"]


def test_labels_follow_their_column_and_need_no_run(app):
    estimates = run(app).session.finished[1].estimates
    app.session.roles |= {"outcome_label": "Reading score", "outcome_unit": "marks"}
    saved, result = app.session.finished
    assert (result.words.outcome, saved.roles.outcome_unit) == ("Reading score", "marks")
    assert result.estimates is estimates and app.session.runs_tried == 1
    assert run(app, outcome="doubled").session.finished[1].words.outcome == "doubled"
    app.session.roles["outcome"] = "outcome"
    assert app.session.finished[1].words.unit == "marks" and "Reading score" in app.session.saved_runs().to_json()


def test_an_outcome_that_cannot_be_run_does_not_stop_the_others(app):
    app.go("roles").set("multiselect", "Further outcomes", ["colour", "doubled"])
    assert "'colour' could not be run" in app.click("Run the analysis for 3 outcomes").go("runs").text
    once, twice = (kept.result.estimates["estimate"] for kept in app.session.runs.kept)
    pd.testing.assert_series_equal(2 * once, twice)
    assert list(app.go("results").at.table[0].value.columns) == ["outcome", "doubled"] and "'colour' could" in app.text
    app.go("roles").set("radio", "In \\'colour", "red").click("Run the analysis").go("runs")
    assert names(app) == ["outcome", "doubled", "colour"] and "could not be run" not in app.text


def test_a_saved_set_has_the_same_numbers_in_the_app_the_command_and_the_library(app, tmp_path):
    run(run(app, outcome="doubled", covariates=[]), treatment_proxies=[], outcome_proxies=[])
    app.session.runs.remove(app.session.runs.kept[0])
    app.session.settings = replace(QUICK, seed=4)
    run(app, **vars(ROLES))
    numbers = {kept.name: kept.result.estimates for kept in app.session.runs.kept}
    assert [list(table.index) for table in numbers.values()] == [["wald"], ["piv", "wald"]]
    saved = tmp_path / "runs.json"
    saved.write_text(app.session.saved_runs().to_json())
    (tmp_path / "trial.csv").write_bytes(DATA)

    other = App("data").upload("runs.json", saved.read_bytes(), "The saved analysis")
    other.upload("trial.csv", DATA, "Its data file").click("Reopen").go("runs").click("Run them").run()
    assert (names(other), other.session.runs_tried) == (list(numbers), 3)
    library = px.reopen(saved, all_runs=True)
    command = json.loads(proxiv("analyze", saved, "--format=json"))["runs"]
    for kept in other.session.runs.kept:
        assert kept.result.estimates.equals(numbers[kept.name]) and library[kept.name].estimates.equals(
            numbers[kept.name]
        )
        assert estimates(command[kept.name]).equals(numbers[kept.name])


def test_beyond_the_limits_old_runs_give_up_their_results_and_then_their_place(app, monkeypatch):
    monkeypatch.setattr(runs, "MEMORY", 1)
    monkeypatch.setattr(runs, "MOST_RUNS", 2)
    run(run(run(app), outcome="doubled"), covariates=[]).go("runs")
    assert [kept.result is None for kept in app.session.runs.kept] == [True, False]
    assert "no result in memory: doubled." in app.text and "to save memory: outcome." in app.captions


def test_the_answer_shows_while_a_comparator_runs_and_counts_even_if_cancelled(app, monkeypatch):
    reached, released, slow = threading.Event(), threading.Event(), METHODS["naive_aipw"]

    def wait_then_run(fit):
        reached.set()
        released.wait(60)
        return slow.run(fit)

    monkeypatch.setitem(METHODS, "naive_aipw", replace(slow, run=wait_then_run))
    app.session.methods = ("piv", "wald", "naive_aipw")
    app.go("results").click("Run the analysis")
    assert reached.wait(60)
    app.at.run()
    assert app.pictures("effect_bars") and not app.at.download_button
    for page in ("runs", "diagnostics", "data"):
        app.at.switch_page(f"pages/{page}.py").run()
        assert not app.at.exception and [button.label for button in app.at.button].count("Cancel") == 1
    app.click("Cancel")
    released.set()
    assert "Cancelled" in app.go("results").text and (names(app), app.session.runs_tried) == ([], 1)
