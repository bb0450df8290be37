import pytest

from proxiv_core.simulation.presets import PRESETS
from tests.ui.app import App


def test_presets_and_slider_extremes_in_the_playground():
    app = App("playground").set("select_slider", "Sample size", 200)
    for name, preset in PRESETS.items():
        assert app.set("selectbox", "Scenario", name).at.session_state["scenario"].world == preset.world
    for toggle in app.at.toggle:
        toggle.set_value(True)
    app.run()
    for end in ("min", "max"):
        for slider in app.at.slider:
            slider.set_value(getattr(slider, end))
        assert "In this simulated world" in app.run().text


@pytest.mark.parametrize("address", [{"defiers": "9"}, {"n": "7"}, {"seed": "x"}, {"confounding": "nan"}])
def test_a_spoilt_playground_link_is_explained(address):
    app = App()
    app.at.switch_page("pages/playground.py").query_params.update(address)
    app.at.run()
    assert app.at.error and not app.at.exception and "2.40 for compliers" in app.text


def test_too_many_defiers_get_a_remedy_that_the_playground_has():
    app = App()
    app.at.switch_page("pages/playground.py").query_params.update({"defiers": "0.3", "complier_share": "0.1"})
    app.at.run()
    assert "Lower the share who defy" in app.text and "Flip" not in app.text


def test_with_weak_proxies_the_playground_claims_only_a_range_and_its_address_holds_only_the_world():
    app = App("playground").set("selectbox", "Scenario", "weak_proxies")
    assert "What ProxIV would claim" in app.text and "Its range for everyone holds the true effect" in app.text
    assert set(app.at.query_params) <= set(vars(PRESETS["paper"].world))
