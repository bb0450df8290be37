"""The Tuning page's part of `benchmarks.redraw`, on the canvassing study.

The page fits its map in the background, and a press that finds the map whole needs no server. So its two sliders
are each timed twice: on a page that has come to rest, and at once, as soon as the first estimate shows. Before every
press the seed is changed, which leaves neither version anything that it fitted earlier.
"""

import argparse
import re
import sys
from dataclasses import dataclass
from functools import partial

from playwright.sync_api import Page, expect

from benchmarks.sliders import PLOTLY, Slider, in_picture

_REST_MILLISECONDS = 1500
# The unrounded estimate, since two neighbouring settings often print the same one. It is absent while a fit is awaited.
_ESTIMATE = in_picture("tuning", ".effects", "dataset.estimate")
_BRIDGE = in_picture("tuning", ".outcome_bridge .curve.own", "getAttribute('d')")


@dataclass(frozen=True)
class _Version:
    """`signs` start with the estimate's. With `has_tabs`, the seed and the sliders are on different tabs."""

    signs: tuple[str, ...]
    has_tabs: bool


_CURRENT = _Version((_ESTIMATE, _BRIDGE), has_tabs=False)
_RELEASED = _Version((PLOTLY,), has_tabs=True)  # up to 31f7500, one chart holds the estimate


def tuning(page: Page, address: str, options: argparse.Namespace) -> list[Slider]:
    if not options.canvassing:
        sys.exit("Tuning is timed on the canvassing study. Give its file with --canvassing.")
    _load_the_study(page, address, options.canvassing)
    page.get_by_test_id("stSidebarNav").get_by_text("Tuning").click()
    page.locator(".tuning").or_(page.get_by_text("Average treatment effect (ATE):")).first.wait_for()
    version = _CURRENT if page.locator(".tuning").count() else _RELEASED
    if version is _CURRENT:
        page.get_by_role("button", name="More settings").click()

    def slider(label: str, at_once: bool) -> Slider:
        prepare = partial(_start_afresh, version, at_once)
        return Slider(label, version.signs, prepare, "at once" if at_once else "at rest")

    both_ways = [slider(label, at_once) for label in ("Penalty", "Bandwidth") for at_once in (False, True)]
    return [*both_ways, slider("Critic penalty", at_once=False)]


def _load_the_study(page: Page, address: str, file: str) -> None:
    page.goto(f"{address}/canvassing")
    # In each pair, the second is for 31f7500. There "Get the real data" is a fold, but now a button of that name
    # downloads the file, and must not be pressed.
    fold = page.get_by_test_id("stExpander").locator("summary", has_text="Get the real data")
    page.get_by_role("button", name="upload it").or_(fold).first.click()
    page.locator("input[type=file]").set_input_files(file)
    page.get_by_role("button", name="Detroit").or_(page.get_by_text("Use another file")).first.wait_for()
    page.get_by_role("button", name="Carry into").click()
    page.wait_for_url(re.compile("/(roles|results)"))


def _start_afresh(version: _Version, at_once: bool, page: Page, presses: int) -> str:
    """Change the seed, and return the key to press. The keys alternate, so the settings stay near the recommended."""
    estimate = version.signs[0]
    _come_to_rest(page)
    if version.has_tabs:
        page.get_by_role("tab", name="Analysis").click()
    seed = page.get_by_role("spinbutton", name="Seed")
    seed.fill(str(int(seed.input_value()) + 1))
    before = page.evaluate(estimate)
    seed.press("Enter")
    if version.has_tabs:
        page.get_by_role("tab", name="Bridge μ").click()
    page.wait_for_function(f"before => {estimate} && {estimate} !== before", arg=before)
    if not at_once:
        _come_to_rest(page)
    return "ArrowRight" if presses % 2 else "ArrowLeft"


def _come_to_rest(page: Page) -> None:
    page.wait_for_timeout(_REST_MILLISECONDS)
    expect(page.get_by_role("button", name="Cancel")).to_have_count(0, timeout=180_000)
    page.wait_for_timeout(_REST_MILLISECONDS)
