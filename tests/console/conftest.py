import os
import shutil

import pytest

from tests.console.consoles import PATIENCE_S, console_on

_OFFLINE = (
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--no-first-run",
    "--disable-quic",
    "--disable-gpu",
)


def _without_browser(why):
    if os.environ.get("THREEMETER_REQUIRE_ALL"):
        pytest.fail(why)
    pytest.skip(why)


@pytest.fixture(scope="module")
def chromium():
    """One window for all tests. Each console has a port, and so a storage, of its own."""
    found = filter(None, map(shutil.which, ("chromium", "chromium-browser")))
    path = os.environ.get("THREEMETER_CHROMIUM") or next(found, None)
    if path is None or not shutil.which(path):
        _without_browser("the console's page needs Chromium, on PATH or in THREEMETER_CHROMIUM")
    try:
        from playwright.sync_api import sync_playwright
    except ImportError:
        _without_browser("the console's page is tested with playwright, which is not installed")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=_OFFLINE)
        context = browser.new_context(viewport={"width": 1366, "height": 768})
        context.set_default_timeout(PATIENCE_S * 1000)
        context.new_page()  # which keeps the window open, since a new one takes a second
        yield context
        browser.close()


@pytest.fixture
def expect(chromium):
    from playwright.sync_api import expect

    expect.set_options(timeout=PATIENCE_S * 1000)
    return expect


@pytest.fixture
def visit(chromium):
    """Opens a console's screen. A script error or a breach of the page's policy fails the test."""
    errors = []

    def note(message):
        if message.type == "error" and "Failed to load resource" not in message.text:
            errors.append(message.text)

    def open_page(console, screen=""):
        page = chromium.new_page()
        page.on("pageerror", lambda error: errors.append(str(error)))
        page.on("console", note)
        page.goto(f"{console.address}#{screen}")
        return page

    yield open_page
    for page in chromium.pages[1:]:
        page.close()
    assert errors == []


@pytest.fixture
def console(tmp_path):
    with console_on(tmp_path / "runs") as console:
        yield console
