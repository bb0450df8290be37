import proxiv_core as px
from tests.samples import sample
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
    assert "Pick the level" in app.text and "counts_as_one" not in app.text + app.go("results").text
    app.go("roles")
    assert "lowers the uptake" in app.set("radio", "Which level", "B").text
    app.at.radio[0].set_value("A")
    saved, result = app.run().click("Run the analysis").go("results").session.finished
    assert saved.steps == (px.Indicator("took", "dose", ">", (0,)), px.Filter("covariate", "<=", (1,)))
    assert result.n_used == (table["covariate"] <= 1).sum()
    for part in ("trial.csv", "covariate is at most 1", "Covariates: none", "Propensity: estimated", "Recommended"):
        assert part in app.captions


def test_an_outcome_of_ones_and_twos_stays_numeric_until_a_level_is_picked():
    table = sample().assign(outcome=lambda t: 2 - (t["outcome"] > 1))
    app = App("data").upload("trial.csv", table.to_csv(index=False).encode()).go("roles")
    for label, name in (("Instrument", "assigned"), ("Treatment", "treated"), ("Outcome", "outcome")):
        app.set("selectbox", label, name)
    app.set("multiselect", "Treatment-side", ["proxy_z"]).set("multiselect", "Outcome-side", ["proxy_w"])
    assert "'outcome' is analysed as numbers" in app.text and "counts_as_one" not in app.text
    assert "analysed as numbers" not in app.set("radio", "Kept as numbers", "1").text
    assert app.session.roles["counts_as_one"] == {"outcome": "1"}
