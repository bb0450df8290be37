"""How soon Results shows the answer after Run, in Chromium, with the default settings on the canvassing data.

Run `python -m benchmarks.first_answer ADDRESS CANVASSING_FILE` on an idle machine, with the app newly started.
"""

import shutil
import sys
import time
from pathlib import Path
from statistics import median

from playwright.sync_api import Page, sync_playwright

from benchmarks.common import row
from proxiv_core.estimators.methods import DEFAULT_METHODS
from proxiv_core.examples.canvassing.design import ROLES
from proxiv_core.saved import SavedAnalysis, digest, is_simulated_name
from proxiv_core.settings import Settings
from proxiv_core.tables import load

_ROUNDS = 5


def ready_to_run(page: Page, address: str, data: Path, saved: SavedAnalysis) -> None:
    """A new tab shares nothing with the last, so every round fits from the start."""
    page.goto(f"{address}/data")
    page.get_by_text("Reopen an analysis").click()
    panel = page.get_by_role("tabpanel").filter(has_text="The saved analysis")
    files = panel.locator("input[type=file]")
    files.first.set_input_files({"name": "a.json", "mimeType": "application/json", "buffer": saved.to_json().encode()})
    files.nth(1).set_input_files(data)
    for name in ("a.json", data.name):
        panel.get_by_role("button", name=f"Remove {name}").wait_for()
    panel.get_by_role("button", name="Reopen").click()
    page.get_by_role("heading", name=data.name).wait_for()
    page.get_by_test_id("stSidebarNav").get_by_text("Results").click()
    page.get_by_text("The data and roles are ready").wait_for()


def seconds_from_run(page: Page) -> tuple[float, float]:
    """To the answer; and to the tabs under it, which are drawn once every comparator has run."""
    button = page.get_by_role("button", name="Run the analysis")
    button.hover()
    start = time.perf_counter()
    button.click()
    ends = []
    for words in ("What to worry about", "Compare estimators"):
        page.wait_for_function("words => document.body.textContent.includes(words)", arg=words, polling=20)
        ends.append(time.perf_counter() - start)
    return ends[0], ends[1]


def saved_analysis(data: Path, methods: tuple[str, ...]) -> SavedAnalysis:
    """The canvassing study's roles on this file, with the default settings."""
    content = data.read_bytes()
    return SavedAnalysis(
        file_name=data.name,
        sha256=digest(content),
        simulated=is_simulated_name(data.name),
        options=load(content, data.name).options,
        steps=(),
        roles=ROLES,
        settings=Settings(),
        methods=methods,
    )


def main(address: str, path: str) -> None:
    data = Path(path)
    saved = saved_analysis(data, DEFAULT_METHODS)
    times = []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        for _ in range(_ROUNDS):
            page = browser.new_page(viewport={"width": 1366, "height": 800})
            page.set_default_timeout(180_000)
            ready_to_run(page, address, data, saved)
            times.append(seconds_from_run(page))
            page.close()
    row("seconds from Run to", "first round", "median", "slowest")
    for name, seconds in zip(("the answer", "the whole page"), zip(*times, strict=True), strict=True):
        row(name, seconds[0], median(seconds), max(seconds))


if __name__ == "__main__":
    main(*sys.argv[1:])
