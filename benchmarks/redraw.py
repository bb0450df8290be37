"""How soon the app answers a slider, in Chromium: from a key press until the picture and the estimates are both new.

Run `python -m benchmarks.redraw [PAGE …] [--against FOLDER] [--canvassing FILE]` on an idle machine. It starts the app
itself. `--against` names a checkout of another version, such as the last release, and the two then take turns.

A picture that glides counts as new at its first moved frame, by when every number is final. Processor time is the
server's and that of the page's main thread, until the clock stops. Their sum is the better guide on a busy machine.
"""

import argparse
import math
import os
import shutil
import time
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from typing import NamedTuple

from playwright.sync_api import Page, sync_playwright

from benchmarks.common import row
from benchmarks.redraw_tuning import tuning
from benchmarks.serving import serving
from benchmarks.sliders import PLOTLY, Slider, in_picture

_SETTLING_MILLISECONDS = 2500


# Each page has a function that opens it, in whichever version is running, and returns the sliders to time.


def playground(page: Page, address: str, _: argparse.Namespace) -> list[Slider]:
    page.goto(f"{address}/playground")
    page.locator(".js-plotly-plot, .study-row").first.wait_for()
    if page.locator(".study-row").count():
        people = in_picture("town", "path.person[transform]", "getAttribute('transform')")
        return [Slider("Drive raises the effect", (people, in_picture("town", ".study-row .figure")))]
    return [Slider("Drive raises the effect", (PLOTLY,))]  # up to 31f7500, one chart holds the estimates


PAGES: dict[str, Callable[[Page, str, argparse.Namespace], list[Slider]]] = {"playground": playground, "tuning": tuning}


class Timing(NamedTuple):
    """The seconds until the page answers, and the processor seconds that the server and the page used meanwhile."""

    seconds: float
    server: float
    page: float


@dataclass(frozen=True)
class App:
    """One version, running, with a tab of its own."""

    folder: Path
    address: str
    server_id: int
    page: Page

    def press(self, slider: Slider, presses: int) -> Timing:
        """Press a key on the slider, and time the answer. `presses` counts the earlier ones."""
        page = self.page
        browser = page.context.new_cdp_session(page)
        browser.send("Performance.enable", {"timeDomain": "threadTicks"})

        def processor_seconds() -> tuple[float, float]:
            metrics = {metric["name"]: metric["value"] for metric in browser.send("Performance.getMetrics")["metrics"]}
            return processor_seconds_of(self.server_id), metrics["TaskDuration"]

        signs = f"[{', '.join(slider.signs)}]"
        key = slider.prepare(page, presses)
        page.get_by_role("slider", name=slider.label).first.focus()
        before = page.evaluate(signs)
        assert all(before), f"The page lacks something that “{slider.label}” should renew."
        server_before, page_before = processor_seconds()
        start = time.perf_counter()
        page.keyboard.press(key)
        page.wait_for_function(f"before => {signs}.every((sign, place) => sign && sign !== before[place])", arg=before)
        seconds = time.perf_counter() - start
        server_after, page_after = processor_seconds()
        page.wait_for_timeout(_SETTLING_MILLISECONDS)
        browser.detach()
        return Timing(seconds, server_after - server_before, page_after - page_before)


def processor_seconds_of(process_id: int) -> float:
    """Read a process's user and system time; or return NaN on a system with no /proc."""
    status = Path(f"/proc/{process_id}/stat")
    if not status.exists():
        return math.nan
    _, _, after_its_name = status.read_text().rpartition(")")
    user_ticks, system_ticks = after_its_name.split()[11:13]
    return (int(user_ticks) + int(system_ticks)) / os.sysconf("SC_CLK_TCK")


def time_page(name: str, apps: list[App], options: argparse.Namespace) -> None:
    """Print a row for each of the page's sliders in each version. The ratio is to the first version's median."""
    sliders_by_app = [PAGES[name](app.page, app.address, options) for app in apps]
    apps[0].page.wait_for_timeout(_SETTLING_MILLISECONDS)
    for sliders in zip(*sliders_by_app, strict=True):
        timings_by_app: list[list[Timing]] = [[] for _ in apps]
        for presses in range(options.presses):
            for app, slider, timings in zip(apps, sliders, timings_by_app, strict=True):
                timings.append(app.press(slider, presses))
        reference = median(timing.seconds for timing in timings_by_app[0])
        for app, slider, timings in zip(apps, sliders, timings_by_app, strict=True):
            seconds, server, page = zip(*timings, strict=True)
            figures = (median(seconds), max(seconds), median(server), median(page), median(seconds) / reference)
            row(name, f"{slider.label} {slider.when}".strip(), app.folder.name, *figures)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pages", nargs="*", default=list(PAGES), metavar="PAGE", help=" or ".join(PAGES))
    parser.add_argument("--against", type=Path, help="a checkout of another version")
    parser.add_argument("--canvassing", help="the canvassing study's file")
    parser.add_argument("--presses", type=int, default=9, help="each is to a fit that has not been shown before")
    options = parser.parse_args()
    folders = [folder.resolve() for folder in (options.against, Path(__file__).parents[1]) if folder]

    with sync_playwright() as playwright, ExitStack() as servers:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        apps = []
        for folder in folders:
            page = browser.new_page(viewport={"width": 1400, "height": 1000})
            page.set_default_timeout(180_000)
            apps.append(App(folder, *servers.enter_context(serving(folder)), page))
        row("page", "slider", "version", "median", "slowest", "server's processor", "page's processor", "ratio")
        for name in options.pages:
            time_page(name, apps, options)


if __name__ == "__main__":
    main()
