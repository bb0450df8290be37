"""How soon the running app answers a slider, in Chromium.

Run `python -m benchmarks.redraw ADDRESS CANVASSING_FILE` on an idle machine, with the app started.
"""

import re
import shutil
import sys
import time
from statistics import median

from playwright.sync_api import Page, sync_playwright

from benchmarks.common import row

_PLOTTED = "JSON.stringify(document.querySelector('.js-plotly-plot')?.data ?? null)"


def redraw_seconds(page: Page, slider: str) -> list[float]:
    """From a key press until the first figure holds new data. Every press is to a value not seen before."""
    times = []
    for _ in range(4):
        page.wait_for_timeout(2500)
        before = page.evaluate(_PLOTTED)
        start = time.perf_counter()
        page.get_by_role("slider", name=slider).first.press("ArrowLeft")
        page.wait_for_function(f"before => ![before, 'null'].includes({_PLOTTED})", arg=before)
        times.append(time.perf_counter() - start)
    return times


def main(address: str, path: str) -> None:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1400, "height": 1000})
        page.goto(f"{address}/canvassing")
        page.get_by_role("button", name="upload it").click()
        page.locator("input[type=file]").set_input_files(path)
        page.get_by_role("button", name="Detroit").wait_for()
        page.get_by_role("button", name="Carry into").click()
        page.wait_for_url(re.compile("/(roles|results)"))
        page.get_by_test_id("stSidebarNav").get_by_text("Tuning").click()
        page.get_by_text("Average treatment effect (ATE):").first.wait_for()
        found = {slider: redraw_seconds(page, slider) for slider in ("Penalty λ·n", "Critic penalty κ·n")}
        page.goto(f"{address}/playground")
        page.get_by_text("True ATE,").wait_for()
        found["playground"] = redraw_seconds(page, "Drive raises the effect")
    for name, times in found.items():
        row(name, "median", median(times), "slowest", max(times))


if __name__ == "__main__":
    main(*sys.argv[1:])
