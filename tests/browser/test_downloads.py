from playwright.sync_api import expect

from tests.browser.steps import download, press

# As a busy browser would, this one waits before it asks for the file.
SLOW_TO_FETCH = """HTMLAnchorElement.prototype.click = function () {
    setTimeout(() => HTMLElement.prototype.click.call(this), 1500);
}; null"""


def test_a_file_that_is_made_on_request_outlasts_another_tabs_progress_bar(open_tab, address, tmp_path):
    busy = open_tab(f"{address}/playground?n=20000")
    page = open_tab(f"{address}/playground?n=200")
    press(page, "Use this sample")
    page.evaluate(SLOW_TO_FETCH)
    press(busy, "Repeat it many times")
    expect(busy.get_by_text("Repeating her study")).to_be_visible()
    sample = download(page, "Download the sample", tmp_path)
    press(busy, "Cancel")
    assert len(sample.read_text().splitlines()) == 201
