import re

from playwright.sync_api import TimeoutError as TimedOut
from playwright.sync_api import expect


def settle(page):
    page.wait_for_timeout(400)
    expect(page.get_by_test_id("stApp")).to_have_attribute("data-test-script-state", "notRunning")


def visit(page, title):
    page.get_by_test_id("stSidebarNav").get_by_text(title, exact=True).click()
    settle(page)


def press(page, label):
    page.get_by_role("button", name=label).first.click()


def run_the_example(page):
    """From Home. Returns what Results says of everyone."""
    press(page, "Try a simulated example")
    expect(page.get_by_role("button", name="Export")).to_be_visible()
    settle(page)
    return page.locator(".number.everyone").inner_text()


def choose(page, label, option):
    box = page.get_by_role("combobox", name=re.compile(f"(^| ){re.escape(label)}$"))
    item = page.get_by_role("option", name=option, exact=True)
    box.click()
    try:
        item.click(timeout=5000)
    except TimedOut:  # the list closes if the page moves under it, as when an expander is still opening
        box.press("ArrowDown")
        item.click()
    page.keyboard.press("Tab")  # closes the list
    settle(page)


def download(page, label, folder):
    with page.expect_download() as started:
        press(page, label)
    path = folder / started.value.suggested_filename
    started.value.save_as(path)
    return path
