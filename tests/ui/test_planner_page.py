from proxiv_core.simulation import runner
from proxiv_ui.panels import planner_check
from tests.ui.app import App


def test_no_extreme_of_the_planner_gives_a_traceback():
    app = App("planner")
    assert "You need about" in app.text
    for end, size in (("min", 30), ("max", 10**7)):
        for slider in app.at.slider:
            slider.set_value(getattr(slider, end))
        assert "would help more" in app.set("number_input", "People", size).text
    assert app.find("button", "Check").disabled
    assert "Even ten million" in app.set("number_input", "Expected effect", 0.0).text
    assert "same units" in app.set("number_input", "Expected effect", 1e9).text
    assert "above zero" in app.set("number_input", "Outcome's SD", 0.0).text


def test_a_check_belongs_to_the_guesses_that_made_it(monkeypatch):
    monkeypatch.setattr(planner_check, "STUDIES", 2)
    monkeypatch.setattr(runner, "cpu_count", lambda: 1)  # workers would take longer to start than the studies
    app = App("planner").set("number_input", "People", 300).click("Check 300").run()
    assert "2 simulated studies are too few" in app.text and "do not rely" in app.text
    assert "simulated studies are" not in app.set("slider", "Complier share", 0.9).text


def test_the_planner_starts_from_the_current_analysis():
    app = App().with_example().go("planner").click("Start from your data").run()
    share = app.session.finished[1].diagnostics.complier_share.estimate
    assert app.find("slider", "Complier share").value == share and "Started from the simulated" in app.captions
    assert app.click("Start afresh").find("slider", "Complier share").value == 0.5
