import numpy as np

import proxiv_core as px
from tests.candidates import ROLES, SHARING, SOUND, with_candidates
from tests.samples import QUICK, sample
from tests.ui.app import App


def test_steps_and_unclear_labels_reach_the_analysis():
    table = sample().assign(
        assigned=lambda t: t["assigned"].map({0: "B", 1: "A"}), dose=lambda t: t["treated"] * (2 + t.index % 3)
    )
    app = App("data").upload("trial.csv", table.drop(columns="treated").to_csv(index=False).encode())
    app.set("selectbox", "1 where", "dose")
    app.at.selectbox[-1].set_value(">")
    app.set("number_input", "Threshold", 0).set("text_input", "Name of the new", "took").click("Add the column")
    app.set("selectbox", "Keep rows where", "covariate").set("number_input", "Threshold", 1).click("Apply the filter")

    app.go("roles").set("selectbox", "Instrument", "assigned").set("selectbox", "Treatment", "took")
    app.set("selectbox", "Outcome", "outcome").set("multiselect", "Treatment-side", ["proxy_z"])
    assert "do not say which counts as 1" in app.set("multiselect", "Outcome-side", ["proxy_w"]).text
    assert (
        "pick the level that counts as 1, under its box" in app.text
        and "counts_as_one" not in app.text + app.go("results").text
    )
    app.go("roles")
    assert "lowers the uptake" in app.set("radio", "Which level", "B").text
    app.at.radio[0].set_value("A")
    saved, result = app.run().click("Run the analysis").go("results").session.finished
    assert saved.steps == (px.Indicator("took", "dose", ">", (0,)), px.Filter("covariate", "<=", (1,)))
    assert result.n_used == (table["covariate"] <= 1).sum()


def test_an_outcome_of_ones_and_twos_stays_numeric_until_a_level_is_picked():
    table = sample().assign(outcome=lambda t: 2 - (t["outcome"] > 1))
    app = App("data").upload("trial.csv", table.to_csv(index=False).encode()).go("roles")
    for label, name in (("Instrument", "assigned"), ("Treatment", "treated"), ("Outcome", "outcome")):
        app.set("selectbox", label, name)
    app.set("multiselect", "Treatment-side", ["proxy_z"]).set("multiselect", "Outcome-side", ["proxy_w"])
    assert "'outcome' is analysed as numbers" in app.text and "counts_as_one" not in app.text
    assert "analysed as numbers" not in app.set("radio", "Kept as numbers", "1").text
    assert app.session.roles["counts_as_one"] == {"outcome": "1"}


def roles_page(table, **roles):
    app = App("data").upload("trial.csv", table.to_csv(index=False).encode())
    app.session.roles = vars(ROLES) | roles
    app.session.settings, app.session.methods = QUICK, ("wald",)
    return app.go("roles")


def ranked(app, candidates):
    return app.click("Find proxies").set("multiselect", "Columns that were", candidates).click("Search these")


def test_the_questions_come_before_adoption_and_the_answers_go_with_the_proxies():
    app = ranked(roles_page(with_candidates()), [*SOUND, "useless_0", "useless_1"])
    app.set("selectbox", "Baseline", "sound_0").click("Search these")
    app.set("text_input", "In your own words", "grit").set("radio", "Do the two sides", "Yes")
    assert not app.session.analysis().roles.confirmed
    roles = app.click("Use these").run().session.analysis().roles
    assert {*roles.treatment_proxies, *roles.outcome_proxies} == set(SOUND) and "sound_0" in roles.outcome_proxies
    assert (roles.trait, roles.confirmed, len(roles.suggested_from)) == ("grit", {"separate_sources": True}, 6)
    assert "Strong enough" in app.text and app.find("radio", "Do the two sides").value == "Yes"
    assert app.click("Add the unused").session.analysis().roles.placebos == ("useless_0", "useless_1")
    assert app.set("multiselect", "Covariates", ["useless_0"]).session.analysis().roles.placebos == ("useless_1",)

    app.click("Run the analysis").go("results").go("roles").set("text_input", "In your own words", "drive")
    assert app.go("results").session.finished[1].roles.trait == "drive"
    roles = app.go("roles").set("selectbox", "Outcome", "item_a").session.analysis().roles
    assert (roles.baseline, roles.trait) == (None, "drive")


def test_a_single_pair_is_adopted_and_pays_for_the_search_until_it_leaves_the_candidates():
    app = ranked(roles_page(with_candidates(), covariates=["covariate", "sound_1"]), SOUND)
    assert "must leave the covariates" not in app.text
    assert "must leave the " in app.set("selectbox", "Proxies to use", "Only 'sound_0' and 'sound_1'").text
    roles = app.click("Use these").run().session.analysis().roles
    assert (roles.treatment_proxies, roles.outcome_proxies) == (("sound_0",), ("sound_1",))
    assert roles.covariates == ("covariate",) and roles.suggested_from == tuple(SOUND)
    assert "Moved out of the covariates: 'sound_1'" in app.captions

    app.click("Find proxies").set("selectbox", "Proxies to use", "Only 'sound_0' and 'sound_2'")
    roles = app.click("Use these").run().session.analysis().roles
    assert (roles.outcome_proxies, roles.covariates) == (("sound_2",), ("covariate", "sound_1"))
    roles = app.set("radio", "Can you argue", "Yes").click("Exchange the sides").session.analysis().roles
    assert roles.outcome_proxies == ("sound_0",) and roles.suggested_from and not roles.confirmed

    assert app.set("multiselect", "Outcome-side", ["sound_3"]).session.analysis().roles.suggested_from
    app.set("multiselect", "Outcome-side", ["useless_0"])
    assert app.session.analysis().roles.suggested_from == () and "Weak." in app.text


def test_a_suspect_or_constructed_pair_chosen_by_hand_is_called_so():
    table = with_candidates().assign(low=lambda t: t["sound_0"] < -0.5, high=lambda t: t["sound_0"] > 0.5)
    app = ranked(roles_page(table), SOUND + SHARING).click("Use these").run()
    app.set("multiselect", "Treatment-side", []).set("multiselect", "Outcome-side", SHARING[:1])
    assert "Choose a proxy for the treatment side too" in app.text
    assert "seem to share noise" in app.set("multiselect", "Treatment-side", SHARING[1:]).warnings
    app.set("multiselect", "Treatment-side", ["low"]).set("multiselect", "Outcome-side", ["high"])
    assert "by construction" in app.text and "Strong enough" not in app.text


def test_blank_uptake_among_controls_takes_one_click_and_weights_can_be_counts():
    table = sample(600).assign(
        treated=lambda t: t["treated"].where(t["assigned"] == 1), people=lambda t: 1 + t.index % 3
    )
    app = roles_page(table).click("Count those blanks").run()
    assert app.session.workspace().study.n == 600 and not app.at.error
    app.set("selectbox", "Weights", "people").set("checkbox", "These weights are counts", True)
    assert app.session.workspace().study.n == 1200
    assert not app.set("selectbox", "Weights", None).session.analysis().roles.weights_are_counts
    assert "blank for" in app.set("checkbox", "Blank controls", False).text


def test_with_no_pair_the_analysis_runs_without_proxies():
    app = roles_page(with_candidates(800), treatment_proxies=["useless_0"], outcome_proxies=["useless_1"])
    assert "No pair is strong enough" in ranked(app, ["useless_0", "useless_1"]).text
    saved, result = app.click("Run without proxies").go("results").session.finished
    assert saved.roles.treatment_proxies == () and result.answer.kind == "bounds"


def test_answers_are_kept_until_their_columns_change():
    app = roles_page(sample(), treatment_proxies=["proxy_z"], outcome_proxies=["proxy_w"], covariates=[])
    app.set("radio", "Is the instrument", "Yes").set("radio", "Were", "No")
    app.set("radio", "Do the two sides", "Not sure").go("data").go("roles")
    assert app.session.analysis().roles.confirmed == {"randomised": True, "proxies_first": False}
    app.set("multiselect", "Outcome-side", ["covariate"])
    assert app.session.analysis().roles.confirmed == {"randomised": True}


def test_two_arms_and_a_dose_become_steps_that_can_be_undone():
    table = sample(900)
    table["arm"] = np.where(table.index % 3 == 0, "letter", table["assigned"].map({0: "none", 1: "visit"}))
    table["dose"] = table["treated"] * 2 + table.index % 2
    app = roles_page(table).set("selectbox", "Instrument", "arm").set("selectbox", "Treatment", "dose")
    assert "does nothing on either side" in app.captions and not app.at.error
    app.set("selectbox", "Assigned arm", "visit").set("selectbox", "Comparison arm", "none").click("Compare these")
    assert app.set("number_input", "Counts as treated", 9).find("button", "Use this as").disabled
    app.set("number_input", "Counts as treated", 2).click("Use this as the treatment")
    cut = px.Indicator("dose at least 2", "dose", ">=", (2,))
    assert app.session.analysis().steps == (
        px.Filter("arm", "in", ("visit", "none")),
        px.Indicator("arm is visit", "arm", "in", ("visit",)),
        cut,
    )
    study, kept = app.session.workspace().study, table[table["arm"] != "letter"]
    assert np.array_equal([study.instrument, study.treatment], kept[["assigned", "treated"]].T)
    app.click("Undo")
    assert app.session.dataset.steps == (cut,) and app.session.roles["instrument"] == "arm"


def test_uneven_loss_is_shown_and_adjusted_for_in_one_click():
    table = sample(1500)
    table.loc[(table["assigned"] == 1) & (table["covariate"] > 0) & (table.index % 2 == 0), "outcome"] = np.nan
    app = roles_page(table)
    lost = f"{table['outcome'].isna().sum()} of {table['assigned'].sum()}"
    assert any(lost in shown.value.to_string() for shown in app.at.table)
    app.click("Adjust for the missing values")
    assert app.session.settings.missing == app.find("radio", "Where the outcome").value == "adjust"
    assert app.set("radio", "Where the outcome", "drop").session.settings.missing == "drop"


def test_a_baseline_is_ticked_as_a_covariate_until_it_is_changed_or_becomes_a_proxy():
    app = roles_page(with_candidates(), covariates=["covariate"])
    assert app.set("selectbox", "Baseline", "sound_0").session.roles["covariates"] == ("covariate", "sound_0")
    assert app.set("selectbox", "Baseline", "sound_1").session.roles["covariates"] == ("covariate", "sound_1")
    captions = app.set("multiselect", "Covariates", ["covariate"]).at.caption
    assert any("is not adjusted for" in caption.value for caption in captions)
    app.set("selectbox", "Baseline", "sound_0").set("multiselect", "Treatment-side", ["sound_2"])
    roles = app.set("multiselect", "Outcome-side", ["sound_0"]).session.analysis().roles
    assert (roles.baseline, roles.covariates, roles.outcome_proxies) == ("sound_0", ("covariate",), ("sound_0",))
