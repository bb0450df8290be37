from tests.ui.app import App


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


def test_missing_codes_and_a_type_can_be_set_for_single_columns():
    app = App("data").upload("trial.csv", b"y,married,home\n9,9,1.1\n3,1,1.10\n")
    assert "set “Read as” for 'home'" in app.warnings
    app.find("selectbox", "For one column").set_value("married")
    app.find("text_input", "Missing codes").set_value("9 | 8")
    app.click("Read again")
    [box for box in app.at.selectbox if box.label.startswith("For one")][-1].set_value("home")
    [box for box in app.at.selectbox if box.label == "Read as"][-1].set_value("text")
    table = app.click("Read again").session.dataset.table
    assert table.fillna(0).to_dict("list") == {"y": [9, 3], "married": [0, 1], "home": ["1.1", "1.10"]}
    assert not app.warnings
