import pytest

from proxiv_ui import workflow
from proxiv_ui.panels.diagnostics import VIEWS
from tests.kinds_of_answer import result_of
from tests.samples import run, sample
from tests.ui.app import App


@pytest.fixture
def page_of(monkeypatch):
    def open_with(result):
        monkeypatch.setattr(workflow, "current_result", lambda: result)
        return App("diagnostics")

    return open_with


def opened(app, code):
    app.at.query_params["check"] = code
    app.at.run()
    assert not app.at.exception
    return app.text


@pytest.mark.parametrize("kind", ["conflict", "weak instrument"])
def test_every_view_draws_and_every_check_opens_on_its_verdict(page_of, kind):
    result = result_of(kind)
    app = page_of(result)
    for check in result.diagnostics.checks:
        assert check.verdict in opened(app, check.code)
    assert "What it found" not in opened(app, "no such check")
    for name in VIEWS:
        app.set("segmented_control", "View", name)
        assert app.pictures("stress") or app.text


def test_she_can_see_what_one_pair_of_several_proxies_says(page_of):
    table = sample(1000)
    table["noise"] = sample(1000, seed=2)["proxy_z"]
    result = run(table, ["piv"], treatment_proxies=["proxy_z", "noise"])
    app = page_of(result)
    opened(app, "unbounded_robust_set")
    [forest] = app.set("selectbox", "Treatment-side proxy", "noise").pictures("forest")
    together, alone, _ = forest["panels"][0]["rows"]
    assert together["spans"][0] == pytest.approx(result.diagnostics.robust_set.intervals[0])
    assert alone["text"] == "any value"


def test_a_link_to_a_warning_about_placebos_opens_their_view(page_of):
    app = page_of(result_of("estimate"))
    assert "The correction clearly misses the known mean of" in opened(app, "placebo_missed")
    assert app.set("segmented_control", "View", "Checks").pictures("checks")
