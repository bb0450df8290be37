"""What happens to the user's choices when other data are loaded."""

import pytest

import proxiv_core as px
from proxiv_ui.carry_over import surviving_roles
from proxiv_ui.dataset import Dataset, Source
from proxiv_ui.state import Session
from tests.samples import QUICK, ROLES, sample
from tests.ui.app import App

TABLE = sample().assign(dose=lambda table: 2 * table["treated"])
STEPS = (px.Filter("covariate", "<=", (1,)), px.Indicator("took", "dose", ">", (0,)))


def csv(table):
    return table.to_csv(index=False).encode()


def at_work():
    app = App("data").upload("mine.csv", csv(TABLE))
    session = app.session
    session.use(Dataset.of(session.dataset.source, session.dataset.loaded, STEPS), ROLES)
    session.roles["treatment"], session.settings, session.methods = "took", QUICK, ("piv", "wald")
    return app.run()


def test_choices_tried_on_an_example_do_not_reach_the_users_file():
    app = App("data").click("A training course")
    app.session.settings, app.session.methods = px.Settings.paper(), ("naive_aipw",)
    session = app.upload("mine.csv", csv(TABLE)).session
    assert (session.settings, session.methods, session.roles) == (px.Settings(), Session().methods, {})
    assert "start afresh" in app.text


@pytest.mark.parametrize("table", [TABLE, TABLE.iloc[1:]], ids=["identical", "corrected"])
def test_steps_and_roles_carry_over_to_a_new_copy_of_the_file(table):
    app = at_work().upload("again.csv", csv(table))
    saved = app.session.analysis()
    assert (saved.file_name, saved.steps, saved.roles.treatment, saved.settings) == ("again.csv", STEPS, "took", QUICK)
    assert "Carried over from mine.csv: the steps" in app.text and not app.warnings


def test_every_dropped_step_and_role_is_named_and_can_be_had_back():
    app = at_work()
    before = app.session.analysis()
    app.upload("less.csv", csv(TABLE.drop(columns=["dose", "proxy_w"])))
    assert app.session.dataset.steps == STEPS[:1]
    for lost in (STEPS[1].describe(), "no column 'dose'", "'took' (treatment)", "'proxy_w' (outcome-side proxy)"):
        assert lost in app.warnings
    assert app.click("Back to your file").session.analysis() == before
    assert app.session.set_aside.dataset.source.name == "less.csv"


def test_reading_options_stay_for_the_same_bytes_and_are_named_when_dropped():
    app = App("data").upload("a.csv", b"a,b\n1,-99\n2,3\n")
    app.find("text_input", "Spellings of missing").set_value("-99")
    app.click("Read again").upload("copy.csv", b"a,b\n1,-99\n2,3\n")
    assert app.session.dataset.table["b"].isna().sum() == 1
    assert "reading options: missing = -99" in app.upload("b.csv", b"a,b\n1,-99\n2,4\n").warnings


@pytest.mark.parametrize(
    ("page", "button"), [("data", "A training course"), ("canvassing", "Carry into"), ("playground", "Send to")]
)
def test_there_is_a_way_back_from_other_data(page, button):
    app = at_work().go("results").click("Run the analysis").run()
    before, result = app.session.finished
    app.go(page).click(button).go("data").click("A training course")
    app.session.methods = ("wald",)
    app.go("results").click("Run again").run()
    app.go("data").click("Back to your file").go("roles").go("results")
    assert app.session.analysis() == before and app.session.finished[1] is result
    assert "(ATE) of 'took'" in app.text and app.session.set_aside is None


def test_borrowed_real_data_do_not_push_out_the_users_own():
    mine, study = (Dataset.read(Source(name, csv(TABLE))) for name in ("mine.csv", "study.csv"))
    session = Session()
    session.receive(mine.source, mine.loaded)
    session.borrow(study, ROLES)
    session.borrow(study, ROLES)
    session.go_back()
    assert session.dataset.source is mine.source


def test_what_was_said_of_a_column_goes_with_it_and_the_rest_stays():
    said = {"randomised": True, "separate_sources": True}
    roles = vars(ROLES) | {"baseline": "before", "placebos": ["age", "income"], "trait": "grit", "confirmed": said}
    roles |= {"weights": "people", "weights_are_counts": True, "suggested_from": ["proxy_z", "proxy_w", "income"]}
    columns = {*TABLE, "before", "age", "income", "people"}
    assert px.Roles(**surviving_roles(roles, columns)[0]) == px.Roles(**roles)

    kept, [loss] = surviving_roles(roles, columns - {"before", "income", "people"})
    found = px.Roles(**kept)
    assert (found.baseline, found.placebos, found.weights_are_counts, found.trait) == (None, ("age",), False, "grit")
    assert "income" in found.suggested_from and "'before' (baseline)" in loss

    found = px.Roles(**surviving_roles(roles, columns - {"proxy_z", "proxy_w"})[0])
    assert (found.trait, found.suggested_from, found.confirmed) == (None, (), {"randomised": True})
