"""Retake the manual's pictures of the app: `python -m docs.take_pictures`, in the environment that `make test` makes.

It needs Chromium. Every picture is a first screen at 1280 × 720, and shows simulated people.
"""

import io
import shutil
from pathlib import Path

from PIL import Image
from playwright.sync_api import Page, expect, sync_playwright

from benchmarks.serving import serving
from tests.browser.steps import press, run_the_example, settle, visit

FOLDER = Path(__file__).parent / "pictures"
_PATIENCE_MILLISECONDS = 180_000
_MAP_MILLISECONDS = 10_000  # the map of settings fills in the background, within a few seconds
_GLIDE_MILLISECONDS = 1500  # a picture takes under a second to come to rest


def take(page: Page, name: str) -> None:
    page.mouse.move(640, 5)  # away from anything that would light up
    settle(page)
    page.wait_for_timeout(_GLIDE_MILLISECONDS)
    screenshot = Image.open(io.BytesIO(page.screenshot()))
    # A palette of 256 colours looks the same here, and makes the file a third of the size.
    screenshot.quantize(256, dither=Image.Dither.NONE).save(FOLDER / f"{name}.png", optimize=True)


def tour(page: Page) -> None:
    page.locator(".idea").first.wait_for()
    take(page, "home")

    run_the_example(page)
    take(page, "results")
    press(page, "half as much")
    take(page, "suppose")
    press(page, "what the proxies say")

    visit(page, "Roles")
    take(page, "roles")

    visit(page, "Diagnostics")
    page.get_by_text("Instrument strength").wait_for()
    take(page, "diagnostics")

    visit(page, "Tuning (optional)")
    penalty = page.get_by_role("slider", name="Penalty").first
    for _ in range(5):
        penalty.press("ArrowRight")
    page.get_by_role("button", name="Reset").wait_for()
    page.wait_for_timeout(_MAP_MILLISECONDS)
    penalty.blur()
    take(page, "tuning")

    visit(page, "Canvassing")
    page.get_by_role("button", name="Simulated B").wait_for()
    take(page, "explorer")

    visit(page, "Playground")
    press(page, "Proxies miss a trait")
    take(page, "playground")

    visit(page, "Lessons")
    take(page, "lessons")


def main() -> None:
    FOLDER.mkdir(exist_ok=True)
    expect.set_options(timeout=_PATIENCE_MILLISECONDS)
    with serving() as (address, _), sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1280, "height": 720})
        page.set_default_timeout(_PATIENCE_MILLISECONDS)
        page.goto(address)
        tour(page)


if __name__ == "__main__":
    main()
