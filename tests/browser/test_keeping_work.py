"""Reloads, lost connections, other tabs, and runs side by side."""

import os
import re
import time
import zipfile
from pathlib import Path

import pandas as pd
import pytest
from playwright.sync_api import expect

import proxiv_core as px
from tests.browser.conftest import PATIENCE
from tests.browser.steps import choose, download, press, run_the_example, settle, visit
from tests.samples import sample

NO_DATA = "There is no data yet"
PROGRESS = re.compile(r"of [\d,]+ samples, about")


def start_simulating(page):
    page.get_by_role("spinbutton", name="Replications").fill("4000")
    press(page, "Options")
    page.get_by_role("spinbutton", name="Workers").fill("1")
    page.get_by_role("heading", level=1).click()
    settle(page)
    press(page, "Rerun")
    expect(page.get_by_text(PROGRESS)).to_be_visible()


def test_a_reload_keeps_each_analysis_page_and_no_other_tab_sees_it(open_tab, address):
    page = open_tab(address)
    claim = run_the_example(page)
    signs = {
        "Data": page.get_by_role("heading", name=re.compile("simulated_training")),
        "Roles": page.get_by_text("2,000 of 2,000"),
        "Tuning (optional)": page.get_by_role("slider", name="Penalty").first,
        "Diagnostics": page.get_by_role("radio", name="Checks"),
        "Results": page.locator(".number.everyone", has_text=claim.splitlines()[1]),
    }
    for title, sign in signs.items():
        visit(page, title)
        page.reload()
        expect(sign).to_be_visible()
    assert page.url == f"{address}/results"

    expect(open_tab(page.url).get_by_text(NO_DATA)).to_be_visible()
    with page.expect_popup() as opened:
        page.evaluate("window.open(location.href)")  # copies sessionStorage, as "Duplicate tab" does
    expect(opened.value.get_by_text(NO_DATA)).to_be_visible()
    opened.value.reload()
    expect(opened.value.get_by_text(NO_DATA)).to_be_visible()

    page.get_by_role("link", name="Runs (1)").click()
    expect(page.get_by_text("In use")).to_be_visible()
    page.reload()
    press(page, "Clear everything")
    press(page, "Clear it all")
    expect(page.get_by_text(NO_DATA)).to_be_visible()
    page.reload()
    expect(page.get_by_text(NO_DATA)).to_be_visible()


def test_a_job_comes_back_after_a_reload_and_a_lost_connection(open_tab, address):
    page = open_tab("about:blank")
    lines, offline = [], []

    def connect(line):
        if offline:
            line.close()
        else:
            lines.extend([line, line.connect_to_server()])

    page.route_web_socket(re.compile("_stcore/stream"), connect)
    page.goto(f"{address}/monte_carlo")
    start_simulating(page)
    page.reload()
    expect(page.get_by_text(PROGRESS)).to_be_visible()
    expect(page.get_by_role("spinbutton", name="Replications")).to_have_value("4000")

    offline.append(True)
    for line in lines[-2:]:
        line.close()
    expect(page.get_by_test_id("stApp")).not_to_have_attribute("data-test-connection-state", "CONNECTED")
    page.wait_for_timeout(2000)  # Streamlit's own session ends
    before = page.get_by_text(PROGRESS).inner_text()
    offline.clear()
    expect(page.get_by_text(PROGRESS)).not_to_have_text(before)
    press(page, "Cancel")
    expect(page.get_by_text("Your run").first).to_be_visible()


@pytest.mark.skipif(not Path("/proc/self/stat").exists(), reason="reads the server's processor time from /proc")
def test_a_job_stops_when_its_tab_is_closed(open_tab, server):
    address, process = server

    def seconds_used_in(seconds):
        def ticks():
            return sum(map(int, Path(f"/proc/{process}/stat").read_text().rpartition(")")[2].split()[11:13]))

        before = ticks()
        time.sleep(seconds)
        return (ticks() - before) / os.sysconf("SC_CLK_TCK")

    page = open_tab(f"{address}/monte_carlo")
    start_simulating(page)
    assert any(seconds_used_in(1) > 0.05 for _ in range(PATIENCE // 1000))
    page.close()
    assert any(seconds_used_in(2) < 0.05 for _ in range(PATIENCE // 2000))


def test_three_outcomes_are_compared_exported_and_reopened(open_tab, address, tmp_path):
    data, table = tmp_path / "trial.csv", sample(500)
    table.assign(заработок=1000 * table["outcome"], passed=1 * (table["outcome"] > 2)).to_csv(data, index=False)
    page = open_tab(f"{address}/data")
    page.locator("input[type=file]").first.set_input_files(data)
    press(page, "Next: choose the roles")
    roles = {"Instrument": "assigned", "Treatment": "treated", "Outcome": "outcome"}
    for role, column in (roles | {"Treatment-side proxies": "proxy_z", "Outcome-side proxies": "proxy_w"}).items():
        choose(page, role, column)
    page.get_by_text("Several outcomes").click()
    settle(page)
    for column in ("заработок", "passed"):
        choose(page, "Further outcomes", column)
    press(page, "Run the analysis for 3 outcomes")
    expect(page.get_by_role("columnheader", name="passed")).to_be_visible()
    page.get_by_role("link", name="Runs (3)").click()
    names = page.get_by_role("textbox", name="Name")
    expect(names).to_have_count(3)
    names.last.fill("Pass rate")
    names.last.press("Enter")
    expect(page.get_by_test_id("stTable")).to_contain_text("Pass rate")
    expect(page.get_by_test_id("stTable")).to_contain_text("Holm")
    settle(page)

    press(page, "Export")
    with zipfile.ZipFile(download(page, "Comparison (Word)", tmp_path)) as word:
        assert "заработок" in word.read("word/document.xml").decode()
    assert download(page, "Figure (PNG)", tmp_path).read_bytes().startswith(b"\x89PNG")
    exported = pd.read_csv(download(page, "Comparison (CSV)", tmp_path), index_col=0)
    page.keyboard.press("Escape")
    reopened = px.compare(px.reopen(download(page, "Save the runs", tmp_path), all_runs=True))
    assert list(exported.index) == list(reopened.index) == ["outcome", "заработок", "Pass rate"]
    numbers = reopened.select_dtypes("float")
    assert exported[numbers.columns].to_numpy(float) == pytest.approx(numbers.to_numpy(), nan_ok=True)
