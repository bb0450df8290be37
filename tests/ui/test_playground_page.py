from itertools import product

import pytest

import proxiv_core as px
from proxiv_core.simulation.presets import PRESETS
from proxiv_core.simulation.world import BREAKS
from proxiv_core.teaching.breaks import OPENING_TOWN
from proxiv_ui.panels import town
from proxiv_ui.panels.scenario import Scenario
from tests.ui.app import App
from tests.ui.edits import edit

FOLDS = ("The town's causes, as a diagram", "What ProxIV tells her, in full", "All nine estimators")


def opened_at(address):
    app = App()
    app.at.switch_page("pages/playground.py").query_params.update(address)
    return app.run()


def scenario(app):
    return app.at.session_state["scenario"]


def knobs(app):
    return app.pictures("town")[0]["knobs"]


def test_presets_and_slider_extremes_with_every_fold_open():
    app = opened_at({"n": "200"})
    for name, preset in PRESETS.items():
        assert scenario(app.set("selectbox", "Scenario", name)).world == preset.world
    seen = app.set("pills", "Break an assumption", list(BREAKS)).text
    for group, end in product(("more", "main"), (-1, 0)):
        sliders = [control for control in knobs(app)[group] if control["kind"] == "slider"]
        edit(app, "town", *((slider["name"], slider["steps"][end]) for slider in sliders))
        for fold in FOLDS:
            app.at.session_state[fold] = True
        assert not app.at.run().exception and "proxy_" not in app.text
        seen += app.text
    assert "Naive AIPW" in seen and "The answer" in seen and scenario(app).world.direct_effect == -1


def test_a_break_is_one_click_each_way_and_stays_on_while_its_slider_passes_zero():
    app = App("playground")
    assert "holds the truth" in app.text
    assert "That is bias" in app.set("pills", "Break an assumption", ["direct_effect"]).text
    assert "That is bias" not in edit(app, "town", ("direct_effect", 0)).text
    assert knobs(app)["main"][-1]["name"] == "direct_effect"
    assert "That is bias" in edit(app, "town", ("direct_effect", -0.5)).text
    assert scenario(app.set("pills", "Break an assumption", [])).world == OPENING_TOWN


def test_a_break_says_which_knobs_it_had_to_turn():
    app = App("playground").set("selectbox", "Scenario", "no_gap")
    app.find("pills", "Break an assumption").set_value(["missed_trait"]).run()
    assert "“Compliers lean toward high drive” to 1" in app.text and "That is bias" in app.text
    assert knobs(app)["main"][1]["value"] == 1


def test_the_town_follows_a_drag_and_its_address_waits_for_the_end():
    app = edit(opened_at({"n": "200"}), "town", ("trait_effect", 3, True))
    assert scenario(app).world.trait_effect == 3 and "trait_effect" not in app.at.query_params
    assert "3.0" in edit(app, "town", ("trait_effect", 3)).at.query_params["trait_effect"]


def test_an_address_counts_from_the_papers_town_and_that_town_has_one_too():
    app = opened_at({"direct_effect": "0.5", "one_sided": "True", "propensity_dimensions": "2", "seed": "7"})
    assert scenario(app) == Scenario(px.World(direct_effect=0.5, one_sided=True, propensity_dimensions=2), 2000, 7)
    app = opened_at({"seed": "0"})
    assert scenario(app) == Scenario() and app.at.query_params.keys() == {"seed"}
    assert scenario(app.click("Draw another sample")).seed == 1


@pytest.mark.parametrize(
    "address",
    [
        {"defiers": "9"},
        {"n": "7"},
        {"seed": "x"},
        {"confounding": "nan"},
        {"shared_noise": "0.7", "outcome_proxy_strength": "0.9"},
    ],
)
def test_a_spoilt_playground_link_is_explained(address):
    app = App()
    app.at.switch_page("pages/playground.py").query_params.update(address)
    app.at.run()
    assert app.at.error and not app.at.exception and "holds the truth" in app.text


def test_too_many_defiers_get_a_remedy_that_the_playground_has():
    app = opened_at({"defiers": "0.3", "complier_share": "0.1"})
    assert "Lower the share who do the opposite" in app.text and "Flip" not in app.text


def test_with_weak_proxies_she_gets_only_a_range_and_a_warning():
    app = App("playground").set("selectbox", "Scenario", "weak_proxies")
    assert "only a range" in app.text and "which holds the truth" in app.text and "too weak" in app.text


def test_repeats_are_shown_only_beside_the_town_that_they_repeat(monkeypatch):
    monkeypatch.setattr(town, "REPEATS", 3)
    app = opened_at({"n": "500"}).click("Repeat it").run()
    assert "of 3 repeats" in app.text
    assert "repeats" not in edit(app, "town", ("trait_effect", 0.5)).text


def test_the_sample_goes_to_the_workflow_with_its_truth():
    app = opened_at({"n": "500", "never_comply": "0.25"}).click("Send to the analysis pages")
    dataset, world = app.session.dataset, px.World(never_comply=0.25)
    known = dataset.truth_for(dataset.source.known.roles)
    assert len(dataset.table) == 500 and known.world == world and known.effects == pytest.approx((1.5, world.late))
    assert app.session.workspace().study.roles.labels["proxy_w"] == "school mark"
