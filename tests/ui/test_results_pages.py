from dataclasses import replace

import pytest

import proxiv_core as px
from tests.samples import QUICK, ROLES, sample
from tests.ui.app import App

VIEWS = ("Compare estimators", "Table", "Balance and attrition", "Methods")


def analysed(table, **roles):
    app = App("data").upload("trial.csv", table.to_csv(index=False).encode())
    app.session.roles, app.session.settings = dict(vars(replace(ROLES, **roles))), QUICK
    app.session.methods = ("piv", "wald")
    return app.go("results").click("Run the analysis").go("results")


def view(app, name):
    """The page's text with that view open."""
    app.at.session_state["view"] = name
    app.at.run()
    assert not app.at.exception and all(box.value.startswith("**Serious") for box in app.at.error)
    return f"{app.text} {app.captions}"


def rows_compared(app):
    [forest] = app.pictures("forest")
    return [row["label"] for panel in forest["panels"] for row in panel["rows"]]


def test_the_example_opens_on_its_answer_and_its_truth_and_a_change_puts_it_out_of_date():
    app = App().with_example()
    result = app.session.finished[1]
    [picture] = app.pictures("effect_bars")
    assert picture["plot"]["everyone"]["estimate"] == result.answer.estimate and picture["supposition"] is None
    assert picture["plot"]["truth"] == pytest.approx([px.World().ate, px.World().late])
    assert "Simulated: 2,000 people" in app.text and result.answer.unanswered in app.text
    assert len(rows_compared(app)) == 5
    assert len(rows_compared(app.set("segmented_control", "What to compare", "With the proximal variants"))) == 9
    assert "Bounds" in rows_compared(app.set("segmented_control", "What to compare", "The ATE by assumption"))
    assert "Joint test" in {name: view(app, name) for name in VIEWS}["Balance and attrition"]

    app.session.settings = replace(app.session.settings, seed=5)
    for page in ("results", "diagnostics"):
        assert "out of date: the settings changed" in app.go(page).text and not app.pictures("effect_bars")
    app.session.settings = result.settings
    assert app.go("results").pictures("effect_bars") == [picture]
    assert "out of date: the roles changed" in app.go("roles").set("multiselect", "Covariates", []).go("results").text


def test_the_truth_is_drawn_only_for_the_question_that_it_answers():
    app = App().with_example()
    dataset, roles = app.session.dataset, app.session.finished[1].roles
    assert dataset.truth_for(replace(roles, covariates=()))
    assert dataset.truth_for(replace(roles, outcome="experience", covariates=())) is None
    assert dataset.truth_for(replace(roles, counts_as_one={"attended": 0})) is None
    assert replace(dataset, steps=(px.Filter("experience", ">", 0),)).truth_for(roles) is None


def test_weak_proxies_give_no_estimate_anywhere_on_the_page():
    app = analysed(sample(treatment_proxy_strength=0.0))
    plot = app.pictures("effect_bars")[0]["plot"]
    assert plot["everyone"]["estimate"] is None and plot["noncompliers"]["number"] == "?"
    assert app.pictures("forest")[0]["panels"][0]["rows"][0]["text"] == "not supported"
    shown = "".join(view(app, name) for name in VIEWS)
    assert "These proxies cannot tell" in shown and "ATE minus" not in shown


def test_a_study_without_proxies_has_every_view():
    app = analysed(sample(), treatment_proxies=(), outcome_proxies=(), covariates=())
    assert "Without proxies, the data cannot tell" in app.text
    view(app, "Table")
    assert "ITT" in "".join(app.at.table[0].value.index)
    assert "no balance to show" in view(app, "Balance and attrition")


def test_every_warning_is_in_view_and_one_click_adjusts_for_a_selective_loss():
    table = sample(1000)
    table.loc[(table[ROLES.instrument] == 1) & (table["covariate"] > 0) & (table.index % 2 == 0), "outcome"] = None
    app = analysed(table)
    result = app.session.finished[1]
    chips = " ".join(each.proto.popover.label for each in app.at.get("popover")).replace("\\", "")
    assert [each.gist for each in result.warnings if each.severity != "note" and each.gist not in chips] == []
    assert "selective_loss" in [each.code for each in result.warnings]
    assert "Lee (2009)" in view(app, "Balance and attrition")
    app.click("Adjust for the missing values").go("results")
    assert app.session.finished[1].settings.missing == "adjust" and not app.at.error
