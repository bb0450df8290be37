"""How soon each lesson answers its controls in Chromium, and how often lessons 3b, 4 and 6 show their idea in a town.

Run `python -m benchmarks.lessons` on an idle machine. It starts its own server.
"""

import shutil
from collections.abc import Iterator
from itertools import product
from statistics import median

import numpy as np
from playwright.sync_api import Locator, Page, sync_playwright

from benchmarks.common import row
from benchmarks.serving import serving
from proxiv_core.teaching import sums
from proxiv_core.teaching.pictures.bands import CUTS
from proxiv_core.teaching.town import GOOD_NOISE, Town
from proxiv_ui.lessons import LESSONS, Lesson
from proxiv_ui.panels.lesson import LESSON_NUMBERED

TARGET_SECONDS = 0.3
_QUIET = ["--disable-quic", "--disable-background-networking", "--disable-component-update", "--disable-sync"]
# Timed in the page, from the key's going down to the frame after the picture has its new data and starts to glide.
_STOPWATCH = """picture => {
    window.redrawn = new Promise(done => {
        let start;
        addEventListener("keydown", event => start ??= event.timeStamp, {capture: true, once: true});
        const watcher = new MutationObserver(() => {
            watcher.disconnect();
            requestAnimationFrame(() => setTimeout(() => done((performance.now() - start) / 1000)));
        });
        watcher.observe(picture, {attributeFilter: ["aria-busy"]});
        setTimeout(() => done(Infinity), 10000);
    });
}"""


def redraw_seconds(page: Page, control: Locator, key: str) -> float:
    picture = page.locator(".picture[aria-busy=false]")
    picture.wait_for()
    control.focus()
    picture.evaluate(_STOPWATCH)
    page.keyboard.press(key)
    return page.evaluate("window.redrawn")


def presses(page: Page, lesson: Lesson) -> Iterator[tuple[Locator, str]]:
    """Every control of the lesson, by keyboard, and then another town."""
    shown = lesson.controls[0].values[-1]  # where the first control's presses leave it
    for control in lesson.controls:
        if control.only_for and shown not in control.only_for:
            continue
        if isinstance(control.start, bool):
            yield from [(page.get_by_role("switch", name=control.label), "Space")] * 3
        elif isinstance(control.start, str):
            yield from ((page.get_by_role("radio", name=value), "Space") for value in control.values[1:])
        else:
            yield from [(page.get_by_role("slider", name=control.label), "ArrowRight")] * 3
    if lesson.is_in_town:
        yield from [(page.get_by_role("button", name="Another town"), "Enter")] * 2


def time_redraws() -> None:
    row("Lesson", "View", "Presses", "Median s", "Slowest s", f"Over {TARGET_SECONDS} s")
    with serving() as (address, _), sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=_QUIET)
        for lesson, view in product(LESSONS, ("simulation", "researcher")):
            page = browser.new_page(viewport={"width": 1400, "height": 1000})
            page.goto(f"{address}/learn?lesson={lesson.number}&view={view}")
            times = [redraw_seconds(page, *press) for press in presses(page, lesson)]
            row(lesson.number, view, len(times), median(times), max(times), sum(t > TARGET_SECONDS for t in times))
            page.close()


def count_clear_bands(towns: int = 1000) -> None:
    """Lesson 3b: whether the bands' LATEs rise with the mark, and how far their line lands from the ATE."""
    row("Towns", "Share where the LATEs rise", "The line's mean miss", "Its largest miss")
    rises = []
    misses = []
    for number in range(1, towns + 1):
        town = Town(number, noise=0, head_start=0)
        lottery = sums.banded_lottery(town, CUTS)
        low, middle, high = (arms.late for arms in lottery.arms)
        rises.append(low < middle < high)
        misses.append(abs(lottery.line.ate_in(town) - town.ate))
    row(towns, np.mean(rises), np.mean(misses), max(misses))


def count_clear_towns(towns: int = 1000) -> None:
    """At lesson 4's greatest noise."""
    row("View", "Towns", "One proxy's mean miss", "Two proxies' mean miss", "Share where two come closer")
    for view in ("simulation", "researcher"):
        misses = []
        for number in range(1, towns + 1):
            town = Town(number, noise=LESSON_NUMBERED["4"].controls[1].values[-1])
            lines = sums.proxy_fits(town, sees_all=view == "simulation")
            misses.append(
                [abs(line.at(town.first_proxy.mean()) - town.ate) for line in (lines.one_proxy, lines.by_rating.line)]
            )
        one, two = np.transpose(misses)
        row(view, towns, one.mean(), two.mean(), np.mean(two < one))


def count_clear_placebos(towns: int = 1000) -> None:
    """Lesson 6's placebo: how far it lands from the known average, without the second trait and with it."""
    row("View", "Towns", "Mean miss without", "Mean miss with", "Share where it is larger with")
    for view in ("simulation", "researcher"):
        misses = []
        for number, second_trait in product(range(1, towns + 1), (0, 1)):
            town = Town(number, noise=GOOD_NOISE, second_trait=second_trait)
            line = sums.bands_by_rating(town, view == "simulation", as_placebo=True).line
            misses.append(abs(line.at(town.first_proxy.mean()) - town.study_hours.mean()))
        without, with_trait = np.reshape(misses, (towns, 2)).T
        row(view, towns, without.mean(), with_trait.mean(), np.mean(with_trait > without))


if __name__ == "__main__":
    time_redraws()
    count_clear_bands()
    count_clear_towns()
    count_clear_placebos()
