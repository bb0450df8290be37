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
import socket
import subprocess
import sys
import time
import urllib.request
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from statistics import median

from playwright.sync_api import Page, sync_playwright

from benchmarks.common import row
from benchmarks.redraw_tuning import tuning
from benchmarks.sliders import PLOTLY, Slider, in_picture

PRESSES = 9  # each is to a fit that has not been shown before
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


@dataclass(frozen=True)
class App:
    """One version, running, with a tab of its own."""

    folder: Path
    address: str
    server_id: int
    page: Page

    def press(self, slider: Slider, presses: int) -> tuple[float, float, float]:
        """The seconds until it answers, and the processor seconds of the server and of the page."""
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
        return seconds, server_after - server_before, page_after - page_before


def processor_seconds_of(process_id: int) -> float:
    """NaN on a system with no /proc."""
    status = Path(f"/proc/{process_id}/stat")
    if not status.exists():
        return math.nan
    user_ticks, system_ticks = status.read_text().rpartition(")")[2].split()[11:13]
    return (int(user_ticks) + int(system_ticks)) / os.sysconf("SC_CLK_TCK")


@contextmanager
def serving(folder: Path) -> Iterator[tuple[str, int]]:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    address = f"http://127.0.0.1:{port}"
    command = [sys.executable, "-m", "streamlit", "run", "app.py", f"--server.port={port}", "--server.headless=true"]
    environment = os.environ | {"PYTHONPATH": str(folder)}
    with subprocess.Popen(command, cwd=folder, env=environment, stdout=subprocess.DEVNULL) as server:
        try:
            while server.poll() is None:
                with suppress(OSError), urllib.request.urlopen(f"{address}/_stcore/health"):
                    break
                time.sleep(0.2)
            yield address, server.pid
        finally:
            server.kill()


def time_page(name: str, apps: list[App], options: argparse.Namespace) -> None:
    sliders = [PAGES[name](app.page, app.address, options) for app in apps]
    apps[0].page.wait_for_timeout(_SETTLING_MILLISECONDS)
    for counterparts in zip(*sliders, strict=True):
        pairs = list(zip(apps, counterparts, strict=True))
        rounds = [[app.press(slider, presses) for app, slider in pairs] for presses in range(PRESSES)]
        first = median(presses[0][0] for presses in rounds)
        for app, slider, presses in zip(apps, counterparts, zip(*rounds, strict=True), strict=True):
            seconds, server, page = zip(*presses, strict=True)
            figures = (median(seconds), max(seconds), median(server), median(page), median(seconds) / first)
            row(name, f"{slider.label} {slider.when}".strip(), app.folder.name, *figures)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pages", nargs="*", default=list(PAGES), metavar="PAGE", help=" or ".join(PAGES))
    parser.add_argument("--against", type=Path, help="a checkout of another version")
    parser.add_argument("--canvassing", help="the canvassing study's file")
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
