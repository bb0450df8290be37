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
