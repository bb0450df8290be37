import pytest

import proxiv_core as px
from proxiv_core.inference.explorer import View
from proxiv_ui.dataset import Dataset
from proxiv_ui.examples import simulated_source
from tests.samples import ROLES, sample
from tests.ui.app import App
from tests.ui.test_canvassing_page import charts


def looking_at(app, view):
    app.at.session_state[f"who_benefits_{app.session.dataset.source.sha256}"] = view
    app.at.query_params["view"] = "Who benefits"
    return app.run()


def test_the_groups_of_a_filtered_view_are_refitted_and_count_as_further_tries():
    table = sample(1600).assign(sex=["f", "m"] * 799 + ["x", None], town=["north"] * 1000 + ["south"] * 600)
    table["region"] = ["east", "west", "west", None] * 400
    app = App()
    app.session.use(Dataset.read(simulated_source("trial", table)), ROLES)
    app.session.settings = px.Settings(repeats=1)
    app.session.methods = ("piv", "wald")
    looking_at(app.go("results").click("Run the analysis").run(), View())
    assert charts(app)["view"]["by"] == "covariate" and all(row["marks"]["ate"] for row in charts(app)["rows"])

    looking_at(app, View.of("sex", {"town": ["south"], "gone": ["1"]})).click("Refit each group").run()
    groups = app.session.jobs["Groups"].result
    assert list(groups) == ["f", "m"] and app.session.runs_tried == 3 and "is x is left out" in app.warnings
    women = px.analyze(table.query("sex == 'f' and town == 'south'"), ROLES, app.session.settings, ["wald"])
    assert groups["f"].late.estimate == pytest.approx(women.late.estimate)
    assert "by sex (only town: south)" in app.text and app.at.table[0].value.columns[0] == "f"
    assert app.find("download_button", "Comparison (Word)")

    looking_at(app, View("region")).click("Refit each group").run()
    groups = app.session.jobs["Groups"].result
    assert list(groups) == ["east", "west"] and "no_group" in {warning.code for warning in groups["east"].warnings}

    assert not looking_at(app, View("proxy_z")).at.table
    app.click("Refit each group").run()
    assert [each.study.has_proxies for each in app.session.jobs["Groups"].result.values()] == [False] * 4
