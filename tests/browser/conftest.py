"""The real app in a real Chromium."""

import os
import shutil
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect, sync_playwright

from benchmarks.serving import serving

QUIET = ["--disable-quic", "--disable-background-networking", "--disable-component-update", "--disable-sync"]
# Blocked here, since routing requests through Playwright would turn off the cache and slow every reload.
LOOPBACK_ONLY = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
# Each wait ends as soon as its condition holds, so the limit only has to outlast a busy machine.
PATIENCE = 180_000
expect.set_options(timeout=PATIENCE)


@pytest.fixture(scope="session")
def browser():
    path = os.environ.get("PROXIV_BROWSER") or shutil.which("chromium") or shutil.which("chromium-browser")
    if not path:
        stop = pytest.fail if os.environ.get("PROXIV_REQUIRE_BROWSER") else pytest.skip
        stop("Chromium was not found: put it on PATH, or its path in PROXIV_BROWSER")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=[*QUIET, LOOPBACK_ONLY])


def _serving(cache):
    # With so short a time to live, a moment offline is as good as a night.
    return serving(cache=cache, flags=["--server.disconnectedSessionTTL=1"])


@pytest.fixture(scope="session")
def server(browser, tmp_path_factory):
    """Its address and its process id."""
    with _serving(tmp_path_factory.mktemp("cache")) as started:
        yield started


@pytest.fixture(scope="session")
def address(server):
    return server[0]


@pytest.fixture
def cold_address(browser, tmp_path):
    """A server that has never run app.py."""
    with _serving(tmp_path) as (url, _):
        yield url


@pytest.fixture
def open_tab(browser):
    """Opens tabs of one browser window. Every test also fails if any of them asks for anything off this machine."""
    context = browser.new_context(viewport={"width": 1400, "height": 1000})
    context.set_default_timeout(PATIENCE)
    outside = []

    def note(request):
        parts = urlsplit(request.url)
        if parts.scheme in ("http", "https", "ws", "wss") and parts.hostname != "127.0.0.1":
            outside.append(request.url)

    context.on("request", note)
    context.on("page", lambda page: page.on("websocket", note))

    def open_(url):
        page = context.new_page()
        page.goto(url)
        return page

    yield open_
    tracebacks = [text for page in context.pages for text in page.get_by_test_id("stException").all_inner_texts()]
    context.close()
    assert outside == []
    assert tracebacks == []
