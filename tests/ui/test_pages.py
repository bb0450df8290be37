"""The pages, without a browser."""

from dataclasses import replace

import pytest

import proxiv_core as px
from proxiv_core.simulation.lookalike import canvassing_lookalike
from proxiv_core.simulation.presets import PRESETS
from proxiv_ui import show
from proxiv_ui.lessons import LESSONS
from proxiv_ui.navigation import SECTIONS
from proxiv_ui.panels.diagnostics import TABS
from proxiv_ui.panels.tuning_views import VIEWS
from tests.samples import QUICK, ROLES, sample
from tests.ui.app import ROOT, App

PAGES = [name for section in SECTIONS.values() for name in section]


def test_every_page_file_is_in_the_navigation():
    assert sorted(PAGES) == sorted(path.stem for path in (ROOT / "pages").glob("*.py"))


@pytest.mark.parametrize("page", PAGES)
def test_a_page_with_nothing_loaded_says_something(page):
    app = App(page)
    assert app.at.title and (app.text or app.at.file_uploader) and not app.at.error


def test_every_view_draws_and_a_change_makes_the_result_out_of_date():
    app = App().with_example()
    assert "For everyone" in app.text
    for page, key, names in (("tuning", "tuning_view", VIEWS), ("diagnostics", "diagnostics_view", TABS)):
        app.go(page)
        for name in names:
            app.at.session_state[key] = name
            app.at.run()
            app.session.jobs["Tuning"].wait(30)
            app.at.session_state[key] = name
            app.at.run()
            assert not app.at.exception and not app.at.error
            assert app.at.get("plotly_chart") or app.at.table or "held-out rows" in app.text, name

    app.go("tuning").set("select_slider", "Penalty", 30.0)
    for page in ("results", "diagnostics"):
        assert "out of date: the settings changed" in app.go(page).text
        assert "For everyone" not in app.text
    assert "For everyone" in app.go("tuning").click("Reset").go("results").text
    assert "out of date: the roles changed" in app.go("roles").set("multiselect", "Covariates", []).go("results").text


def test_visiting_pages_does_not_outdate_a_result():
    app = App().with_example()
    for page in PAGES:
        app.go(page)
    assert "For everyone" in app.go("results").text


def test_a_failed_upload_keeps_the_data_and_roles():
    app = App("data").click("A training course")
    dataset, roles = app.session.dataset, dict(app.session.roles)
    assert "Could not read broken.dta" in app.upload("broken.dta", b"<stata_dta><header>\0\0").text
    assert (app.session.dataset, app.session.roles) == (dataset, roles)


def test_an_ambiguous_file_is_read_once_the_user_decides():
    app = App("data").upload("sums.csv", b"a;b\n1.234;1\n2.345;2\n")
    assert app.session.dataset is None
    app.find("selectbox", "Decimal mark").set_value(",")
    app.find("selectbox", "Thousands mark").set_value(".")
    assert list(app.click("Read again").session.dataset.table["a"]) == [1234, 2345]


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
    assert "Pick the level" in app.text and "counts_as_one" not in app.text + app.go("results").text
    app.go("roles")
    assert "lowers the uptake" in app.set("radio", "Which level", "B").text
    app.at.radio[0].set_value("A")
    saved, result = app.run().click("Run the analysis").go("results").session.finished
    assert saved.steps == (px.Indicator("took", "dose", ">", (0,)), px.Filter("covariate", "<=", (1,)))
    assert result.n_used == (table["covariate"] <= 1).sum()
    for part in ("trial.csv", "covariate is at most 1", "Covariates: none", "Propensity: estimated", "Recommended"):
        assert part in app.captions


def test_a_saved_analysis_reopens_in_a_new_session():
    saved = (ROOT / "tests/reporting/analysis_format_1.json").read_bytes()
    app = App("data").upload("a.json", saved, "The saved analysis")
    assert "holds no data" in app.click("Reopen").text
    assert "not that file" in app.upload("other.csv", b"a,b\n1,2\n", "Its data file").click("Reopen").text
    app.upload("renamed.csv", (ROOT / "data/simulated_training.csv").read_bytes(), "Its data file").click("Reopen")
    for page in ("roles", "tuning", "results"):
        app.go(page)
    assert app.session.analysis().to_json().split('"data"')[1] == saved.decode().split('"data"')[1]


def test_the_canvassing_page_takes_the_real_file(real_data):
    app = App("canvassing")
    assert "simulated look-alike" in app.text
    app.find("file_uploader", "Or upload").set_value(("x.csv", b"a,b\n1,2\n", "text/csv")).run()
    assert "not the canvassing data" in app.text
    app.upload("study.csv", (real_data / "GreenGerberNickerson_JP_2003.csv").read_bytes(), "Or upload")
    assert "simulated" not in app.click("Run the analysis").run().text
    assert app.session.jobs["Canvassing"].result.n_used == 17_127
    assert "out of date" in app.set("multiselect", "Cities", ["Raleigh"]).text
    assert len(app.click("Carry into").session.dataset.table) == 4660


def test_a_canvassing_upload_is_not_vouched_for_and_can_be_replaced():
    table = canvassing_lookalike(18_933)
    table.loc[(table["city"] == "Simulated A") & (table["turf"] == 1), "treatmen"] = 1
    app = App("canvassing")
    for name in ("first.csv", "second.csv"):
        app.upload(name, table.to_csv(index=False).encode(), "Or upload")
        assert f"From {name}" in app.captions and "checksum differs" in app.captions
    assert "The real data" not in app.captions and not app.at.error
    assert "Remove Simulated A from Cities" in app.set("multiselect", "Treatment-side", ["famsize"]).text
    assert not app.set("multiselect", "Cities", ["Simulated B"]).at.error
    assert "Choose at least one city" in app.set("multiselect", "Cities", []).text


def test_every_lesson_draws_at_both_ends_of_its_sliders():
    app = App("learn")
    for name, lesson in LESSONS.items():
        for end in (1, 2):
            app.at.session_state["lesson"] = name
            for slider in lesson.sliders:
                app.at.session_state[f"{name} {slider[0]}"] = slider[end]
            app.at.run()
            assert lesson.question in app.text and app.at.get("plotly_chart") and " nan" not in app.text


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


def test_the_last_lesson_defines_its_symbols():
    assert all(f"${symbol}$ is" in LESSONS["6. Limits"].mathematics for symbol in "abcd")


def test_markdown_in_users_text_is_disarmed():
    assert show.text("![a](b) **c** $d$") == r"\!\[a\]\(b\) \*\*c\*\* \$d\$"


def test_an_outcome_of_ones_and_twos_stays_numeric_until_a_level_is_picked():
    table = sample().assign(outcome=lambda t: 2 - (t["outcome"] > 1))
    app = App("data").upload("trial.csv", table.to_csv(index=False).encode()).go("roles")
    for label, name in (("Instrument", "assigned"), ("Treatment", "treated"), ("Outcome", "outcome")):
        app.set("selectbox", label, name)
    app.set("multiselect", "Treatment-side", ["proxy_z"]).set("multiselect", "Outcome-side", ["proxy_w"])
    assert "'outcome' is analysed as numbers" in app.text and "counts_as_one" not in app.text
    assert "analysed as numbers" not in app.set("radio", "Kept as numbers", "1").text
    assert app.session.roles["counts_as_one"] == {"outcome": "1"}


def test_warnings_from_reading_are_on_the_results_of_a_reopened_analysis():
    data = sample().assign(name="José").to_csv(index=False).encode("cp1252")
    first = App("data").upload("trial.csv", data).session
    first.roles, first.settings, first.methods = dict(vars(ROLES)), QUICK, ("piv",)
    app = App("data").upload("a.json", first.analysis().to_json().encode(), "The saved analysis")
    assert "read as cp1252" in app.upload("trial.csv", data, "Its data file").click("Reopen").warnings
    assert "read as cp1252" in app.go("results").click("Run the analysis").run().warnings


def test_the_count_of_checks_says_which_pair_of_proxies_it_is_about():
    app = App("data").upload("trial.csv", sample().to_csv(index=False).encode())
    roles = replace(ROLES, treatment_proxies=["proxy_z", "covariate"], covariates=[])
    app.session.roles, app.session.settings, app.session.methods = dict(vars(roles)), QUICK, ("piv",)
    app.go("results").click("Run the analysis").go("diagnostics").set("selectbox", "Treatment-side", "covariate")
    assert "for 'proxy_z' and 'proxy_w', the first proxy on each side" in app.captions


def test_every_check_that_is_counted_is_shown():
    app = App("data").click("Door-to-door")
    app.go("tuning").set("select_slider", "Penalty", 30.0).click("Run the analysis").go("diagnostics")
    shown = ""
    for name in TABS:
        app.at.session_state["diagnostics_view"] = name
        app.at.run()
        shown += app.text
    checks = app.session.finished[1].diagnostics.checks
    assert {"heavy_regularisation", "proxies_follow_strata"} <= {check.code for check in checks}
    assert [check.title for check in checks if f"**{check.title}.**" not in shown] == []
