import io
import re
import subprocess
import sys

import pandas as pd
from playwright.sync_api import expect

from proxiv_ui.navigation import INNER_PAGES, SECTIONS
from tests.browser.steps import choose, download, press, settle, visit
from tests.samples import sample

HOSTILE = "![x](a.png) <img src=b> :smile: **y**"
VERDICT = "What to worry about:"


def start_slow_analysis(page):
    """One that outlasts the test, however busy the machine is."""
    press(page, "Try a simulated example")
    expect(page.get_by_text(VERDICT)).to_be_visible()
    visit(page, "Tuning (optional)")
    page.get_by_text("More settings").click()
    page.get_by_label("Preset").select_option("As in the paper")
    repeats = page.get_by_role("spinbutton", name="Repeats")
    expect(repeats).to_have_value("1")
    repeats.fill("100")
    repeats.press("Enter")
    press(page, "Run the analysis")
    expect(page.get_by_text("Analysing:")).to_be_visible()


def test_from_an_upload_to_a_report_and_a_script_that_reproduces_it(open_tab, address, tmp_path):
    data = tmp_path / "trial.dta"
    sample(800).to_stata(data, write_index=False, value_labels={"assigned": {0: "Control", 1: "Treatment"}})
    page = open_tab(f"{address}/data")
    page.locator("input[type=file]").first.set_input_files(data)
    press(page, "Next: choose the roles")
    for role, column in {
        "Instrument": "assigned",
        "Treatment": "treated",
        "Outcome": "outcome",
        "Treatment-side proxies": "proxy_z",
        "Outcome-side proxies": "proxy_w",
        "Covariates (optional)": "covariate",
    }.items():
        choose(page, role, column)
    expect(page.get_by_text("800 of 800")).to_be_visible()

    visit(page, "Tuning (optional)")
    page.get_by_role("slider", name="Penalty").press("End")
    expect(page.get_by_role("button", name="Reset")).to_be_visible()  # the server has heard
    press(page, "Run the analysis")
    expect(page.get_by_text(VERDICT)).to_be_visible()
    expect(page.get_by_role("button", name="Export")).to_be_visible()
    interval = page.locator(".number.compliers .interval").inner_text().removeprefix("95%: ")

    press(page, "Export")
    table, script, report = (
        download(page, name, tmp_path) for name in ("Estimates (CSV)", "Python script", "Report (HTML)")
    )
    assert "penalty=1000.0" in script.read_text()
    printed = subprocess.run([sys.executable, script], cwd=tmp_path, capture_output=True, text=True, check=True).stdout
    estimates = pd.read_csv(io.StringIO(printed))
    assert len(estimates) == 9 and estimates.equals(pd.read_csv(table)[estimates.columns])
    opened = open_tab(report.as_uri())
    expect(opened.get_by_text(interval).first).to_be_visible()
    expect(opened.locator(".js-plotly-plot .point:visible").first).to_be_visible()


def test_users_text_stays_text(open_tab, address, tmp_path):
    data = tmp_path / "odd.csv"
    sample(400).rename(columns={"outcome": HOSTILE}).to_csv(data, index=False)
    page = open_tab(f"{address}/data")
    page.locator("input[type=file]").first.set_input_files(data)
    press(page, "Next: choose the roles")
    roles = {"Instrument": "assigned", "Treatment": "treated", "Outcome": HOSTILE}
    for role, column in (roles | {"Treatment-side proxies": "proxy_z", "Outcome-side proxies": "proxy_w"}).items():
        choose(page, role, column)
    press(page, "Run the analysis")
    expect(page.get_by_text(VERDICT)).to_be_visible()
    assert HOSTILE in page.get_by_text("The effect of").first.inner_text().replace("\u2060", "")
    expect(page.locator(".forest .axis").first).to_contain_text("<img src=b>")
    expect(page.get_by_test_id("stMain").locator("img")).to_have_count(0)
    page.get_by_role("link", name="Runs (1)").click()
    expect(page.get_by_role("textbox", name="Name")).to_have_value(HOSTILE)
    expect(page.get_by_test_id("stMain").locator("img")).to_have_count(0)


def test_a_cold_link_to_each_page(open_tab, cold_address):
    pages = [(name, title) for section in SECTIONS.values() for name, (title, _) in section.items()]
    pages += [(name, title) for name, (title, _) in INNER_PAGES.items()]
    page = open_tab("about:blank")
    for name, title in reversed(pages):
        page.goto(f"{cold_address}/{name}")
        expect(page.get_by_text("Analyse your data").first).to_be_visible()
        expect(page).to_have_title(title)
        expect(page.get_by_role("heading", level=1)).to_have_count(1)
        settle(page)
        expect(page.get_by_test_id("stException").or_(page.get_by_text("Page not found"))).to_have_count(0)


def test_a_run_survives_a_reload_and_a_page_switch_and_tabs_are_independent(open_tab, address):
    first = open_tab(address)
    start_slow_analysis(first)
    second = open_tab(f"{address}/results")
    expect(second.get_by_text("There is no data yet")).to_be_visible()
    start_slow_analysis(second)
    expect(first.get_by_text("Analysing:")).to_be_visible()  # the second tab did not have to wait for it
    second.get_by_test_id("stMain").get_by_role("button", name="Cancel").click()
    expect(second.get_by_text("Cancelled.")).to_be_visible()

    first.reload()
    expect(first.get_by_test_id("stMain").get_by_role("button", name="Cancel")).to_be_visible()
    visit(first, "Roles")
    visit(first, "Results")
    first.get_by_test_id("stMain").get_by_role("button", name="Cancel").click()
    expect(first.get_by_text("Cancelled.")).to_be_visible()


def test_cancelling_a_monte_carlo_run_keeps_what_is_finished(open_tab, address):
    page = open_tab(f"{address}/monte_carlo")
    expect(page.get_by_text("Stored run")).to_be_visible()
    press(page, "Rerun")
    expect(page.get_by_text(re.compile(r"of 500 samples, about \d+:\d\d left"))).to_be_visible()
    press(page, "Cancel")
    expect(page.get_by_text("Your run")).to_be_visible()
    expect(page.locator(".boxlayer .box").first).to_be_attached()
