import re

import pandas as pd
from playwright.sync_api import expect

from tests.browser.steps import download, press


def test_a_view_is_chosen_by_hand_or_keyboard_and_travels_by_address(open_tab, address, tmp_path):
    page = open_tab(f"{address}/canvassing")
    page.set_viewport_size({"width": 1280, "height": 720})
    expect(page.get_by_text("All 18,000 simulated people")).to_be_in_viewport()
    page.get_by_role("button", name="Simulated C").click()
    page.get_by_role("button", name="Sex", exact=True).click()
    page.get_by_role("button", name=re.compile("^Women: ")).press("Enter")
    whom = re.compile(r"Only ([\d,]+) of the 18,000 simulated people \(City: Simulated C; Sex: Women\)")
    expect(page.get_by_text(whom)).to_be_visible()
    expect(page).to_have_url(re.compile(r"by=sex&city=Simulated(\+|%20)C&sex=Women"))

    shared = open_tab(page.url)
    shared.set_viewport_size({"width": 390, "height": 800})
    kept = whom.search(shared.get_by_text(whom).inner_text())[1]
    assert shared.locator(".explorer").evaluate("element => element.scrollWidth <= element.clientWidth")
    press(shared, "See the rows")
    rows = pd.read_csv(download(shared, "Download all", tmp_path))
    assert (f"{len(rows):,}", set(rows["city"]), set(rows["sex"])) == (kept, {"Simulated C"}, {"F"})

    page.go_back()
    expect(page.get_by_text("(City: Simulated C).")).to_be_visible()
    page.get_by_role("button", name="Filter by City").click()
    page.get_by_role("checkbox", name="All", exact=True).click()
    expect(page.get_by_text("All 18,000 simulated people")).to_be_visible()
