"""How soon the explorer redraws after a change of filter, in Chromium.

Run `python -m benchmarks.explorer CANVASSING_FILE [ROWS]` on an idle machine. It starts the app itself. The first line
is for the Canvassing page. The second is for "Who benefits" on Results, with a simulated look-alike of a million rows,
or of ROWS. Every click asks for a view that has not been computed before.

Wall seconds run from the click until the browser holds the new figures. Processor seconds are the server's over the
same stretch, and include any refit for the story that has begun meanwhile.
"""

import shutil
import sys
import tempfile
from pathlib import Path
from statistics import median

import psutil
from playwright.sync_api import Page, sync_playwright

from benchmarks.common import row
from benchmarks.first_answer import ready_to_run, saved_analysis
from benchmarks.serving import serving
from proxiv_core.examples.canvassing.lookalike import canvassing_lookalike

# Timed in the page, so that the driver's own delays do not count.
_CLICK_AND_WAIT = """async (button) => {
    const whom = () => button.getRootNode().querySelector(".whom span").textContent;
    const before = whom();
    const start = performance.now();
    button.click();
    while (whom() === before) await new Promise((resolve) => setTimeout(resolve, 5));
    return (performance.now() - start) / 1000;
}"""


def measure(name: str, page: Page, server: psutil.Process) -> None:
    """The six cities stay compared, while each band of ages, and then each size of household, joins the filter."""
    walls, processors = [], []
    for menu in (page.locator("#filter-" + place) for place in _places(page)):
        for level in menu.locator("[role=checkbox]").all()[1:5]:
            page.wait_for_timeout(1000)  # about as long as she looks, so the story's refit is still under way
            before = sum(server.cpu_times()[:2])
            walls.append(level.evaluate(_CLICK_AND_WAIT))
            processors.append(sum(server.cpu_times()[:2]) - before)
    row(name, len(walls), min(walls), median(walls), max(walls), median(processors), max(processors))


def _places(page: Page) -> list[str]:
    labels = [label.lower() for label in page.locator(".pair .pill").all_inner_texts()]
    return [str(place) for place, label in enumerate(labels) if label.startswith(("age", "household", "famsize"))]


def main(path: str, rows: str = "1000000") -> None:
    row("data", "clicks", "best wall", "median wall", "slowest wall", "median processor", "most processor")
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        shutil.copy(path, folder)
        large = Path(folder) / "simulated_large.csv"
        canvassing_lookalike(int(rows)).to_csv(large, index=False)
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1280, "height": 720})
        page.set_default_timeout(1_800_000)
        with serving(cache=Path(folder)) as (address, server_id):
            server = psutil.Process(server_id)
            page.goto(f"{address}/canvassing")
            page.get_by_text("Without a visit").wait_for()
            measure("canvassing", page, server)

            ready_to_run(page, address, large, saved_analysis(large, ("piv", "wald")))
            page.get_by_role("button", name="Run the analysis").click()
            page.get_by_role("tab", name="Who benefits").click()
            page.get_by_role("button", name="city", exact=True).click()
            page.get_by_role("button", name="Simulated B").wait_for()
            measure(f"{int(rows):,} simulated rows", page, server)


if __name__ == "__main__":
    main(*sys.argv[1:])
