import threading

from proxiv_core.estimators.methods import METHODS
from proxiv_core.simulation.experiments import Plan
from proxiv_core.simulation.outcome import Simulation
from proxiv_ui.jobs import Job
from proxiv_ui.panels import monte_carlo
from tests.ui.app import App


def run_briefly(app, button):
    app.find("number_input", "Replications").set_value(2)
    app.find("number_input", "Workers").set_value(1)
    return app.click(button).run()


def test_a_run_in_her_town_takes_its_sample_size_and_no_other_run_passes_for_it():
    app = App("playground").set("selectbox", "Sample size", 200).set("segmented_control", "View", "experiments")
    app.set("selectbox", "Experiment", "world")
    assert "Your run] 2 of 2 simulated samples (2 replications) of size 200;" in run_briefly(app, "Run").text
    app.set("multiselect", "Sample sizes", [20_000])
    assert "Your run" not in app.text and "samples of 20,000" in app.text
    earlier = app.find("selectbox", "Your runs").options[0]
    assert "with other options" in app.set("selectbox", "Your runs", earlier).text


def test_a_finished_run_outlives_another_experiment_and_a_cancelled_rerun():
    app = App("monte_carlo").set("multiselect", "Sample sizes", [200])
    run_briefly(app, "Rerun").set("selectbox", "Experiment", "mse").set("multiselect", "Sample sizes", [200])
    run_briefly(app, "Rerun").set("selectbox", "Experiment", "coverage")
    assert "Your run] 2 of 2" in app.text

    plan = Plan(experiment="distributions", replications=2, sizes=(200,))
    cut_short = app.session.jobs["Monte Carlo"] = Job(plan, lambda job: None, "Monte Carlo")
    cut_short.partial = Simulation(plan, dict(list(app.session.simulations[plan]._finished.items())[:1]))
    assert "Your run] 2 of 2" in app.run().text


def test_a_run_that_ends_while_its_progress_is_drawn_is_not_drawn_twice(monkeypatch):
    app = run_briefly(App("monte_carlo").set("multiselect", "Sample sizes", [200]), "Rerun")
    [(plan, simulation)], drawn, picture = (
        app.session.simulations.items(),
        threading.Event(),
        monte_carlo._findings_and_figure,
    )
    job = app.session.jobs["Monte Carlo"] = Job(plan, lambda job: drawn.wait(30), "Monte Carlo")
    job.partial = simulation
    monkeypatch.setattr(
        monte_carlo, "_findings_and_figure", lambda so_far: (picture(so_far), drawn.set(), job.wait(30))
    )
    assert not app.at.run().exception and drawn.is_set()
    assert "Your run] 2 of 2" in app.run().text


def test_the_table_is_in_words():
    app = App("monte_carlo")
    assert "estimated π" in set(app.at.dataframe[0].value["variant"]) and "π is the assignment" in app.captions
    table = app.set("selectbox", "Experiment", "robustness").at.dataframe[0]
    assert set(table.value["method"]) <= {method.label for method in METHODS.values()}
    assert "both bridges right, π wrong, backup wrong" in set(table.value["variant"])
    assert "its backup" in app.captions and "primal estimator needs the outcome bridge" in app.text
    assert table.proto.placeholder == "–"
