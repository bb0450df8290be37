"""The pages, without a browser."""

import asyncio
from concurrent.futures import ThreadPoolExecutor

import pytest
from starlette.datastructures import Headers
from starlette.formparsers import MultiPartParser
from streamlit.testing.v1 import AppTest

from proxiv_core.saved import SavedAnalysis
from proxiv_ui import show
from proxiv_ui.navigation import INNER_PAGES, SECTIONS
from tests.samples import QUICK, ROLES, sample
from tests.ui.app import ROOT, App

PAGES = [name for section in (*SECTIONS.values(), INNER_PAGES) for name in section]


def test_every_page_file_is_in_the_navigation():
    assert sorted(PAGES) == sorted(path.stem for path in (ROOT / "pages").glob("*.py"))


def test_the_sidebar_has_ten_entries_and_every_inner_page_belongs_to_one():
    entries = [name for section in SECTIONS.values() for name in section]
    assert len(entries) == 10
    assert {outer for _, outer in INNER_PAGES.values()} <= set(entries)


@pytest.mark.parametrize("page", PAGES)
def test_a_page_with_nothing_loaded_says_something(page):
    app = App(page)
    assert app.at.title and (app.text or app.at.file_uploader) and not app.at.error


def test_visiting_pages_does_not_outdate_a_result():
    app = App().with_example()
    for page in PAGES:
        app.go(page)
    assert "(ATE)" in app.go("results").text


def test_a_saved_analysis_reopens_in_a_new_session():
    saved = (ROOT / "tests/analysis_format_1.json").read_bytes()
    app = App("data").upload("a.json", saved, "The saved analysis")
    assert "holds no data" in app.click("Reopen").text
    assert "not that file" in app.upload("other.csv", b"a,b\n1,2\n", "Its data file").click("Reopen").text
    app.upload("renamed.csv", (ROOT / "data/simulated_training.csv").read_bytes(), "Its data file").click("Reopen")
    for page in ("roles", "tuning", "results"):
        app.go(page)
    assert app.session.analysis() == SavedAnalysis.from_json(saved)


def test_a_large_upload_does_not_pass_through_a_temporary_file(monkeypatch):
    async def body():
        yield b'--x\r\nContent-Disposition: form-data; name="a"; filename="a"\r\n\r\n' + bytes(2**21) + b"\r\n--x--"

    monkeypatch.setattr("tempfile.TemporaryFile", lambda **_: pytest.fail("It went to disk"))
    parser = MultiPartParser(Headers({"content-type": "multipart/form-data; boundary=x"}), body())
    with ThreadPoolExecutor() as thread:  # the browser tests may have an event loop on this one
        assert thread.submit(asyncio.run, parser.parse()).result()["a"].size == 2**21


def test_markdown_in_users_text_is_disarmed():
    assert show.text("![a](b) **c** $d$") == r"\!\[a\]\(b\) \*\*c\*\* \$d\$"


def test_warnings_from_reading_are_on_the_results_of_a_reopened_analysis():
    data = sample().assign(name="José").to_csv(index=False).encode("cp1252")
    first = App("data").upload("trial.csv", data).session
    first.roles, first.settings, first.methods = dict(vars(ROLES)), QUICK, ("piv",)
    app = App("data").upload("a.json", first.analysis().to_json().encode(), "The saved analysis")
    assert "read as cp1252" in app.upload("trial.csv", data, "Its data file").click("Reopen").warnings
    assert "read as cp1252" in app.go("results").click("Run the analysis").run().warnings


@pytest.mark.parametrize("page", INNER_PAGES)
def test_a_cold_link_to_a_page_outside_the_sidebar_opens_it(page):
    cold = AppTest.from_file(str(ROOT / "app.py"), default_timeout=300).switch_page(f"pages/{page}.py").run()
    title, outer = INNER_PAGES[page]
    assert not cold.exception
    assert cold.title[0].value in (title, outer.capitalize())  # the Monte Carlo runs are a view of the Playground
