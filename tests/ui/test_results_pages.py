from dataclasses import replace

from proxiv_ui.panels.diagnostics import TABS
from proxiv_ui.panels.tuning_views import VIEWS
from tests.samples import QUICK, ROLES, sample
from tests.ui.app import App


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
