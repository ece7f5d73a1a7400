"""The system's Chromium, driven by Playwright, and axe-core to judge its pages."""

import shutil
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import pytest
from playwright.sync_api import Error, expect, sync_playwright

from endec.link.launch import Launch
from endec.store.migrate import open_database
from tests.support.console import session_cookie

AXE = Path(__file__).parents[2] / "web" / "node_modules" / "axe-core" / "axe.min.js"
CHROMIUM = next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)
DESKTOP = {"width": 1280, "height": 800}
PHONE = {"width": 375, "height": 720}
PATIENCE_MS = 30_000

_FLAGS = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-gpu",  # drawing without one is quicker than imitating one
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",  # no page may need the internet
    "--use-fake-device-for-media-stream",
    "--use-fake-ui-for-media-stream",
    "--disable-audio-output",  # a silent stand-in for the speakers, which still keeps time
]

needs_axe = pytest.mark.skipif(
    not AXE.exists(), reason="axe-core is absent: run `npm install --no-package-lock` in web/"
)


@contextmanager
def chromium(*flags):
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=[*_FLAGS, *flags])


@contextmanager
def visit(browser, box, role=None, **options):
    """A page of the appliance `box`, signed in with `role`.

    A script's error, or a breach of the content security policy, fails the test.
    """
    faults = []
    with browser.new_context(**{"base_url": box.url, "viewport": DESKTOP, **options}) as context:
        context.set_default_timeout(PATIENCE_MS)
        context.on("weberror", lambda event: faults.append(event.error.stack))
        context.on(
            "console", lambda line: "Security Policy" in line.text and faults.append(line.text)
        )
        if role:
            launch = Launch(box.data, False, "", box.port, -1, -1)
            with closing(open_database(box.folder)) as database:
                name, value = session_cookie(database, launch, role)
            context.add_cookies([{"name": name, "value": value, "url": box.url}])
        try:
            yield context.new_page()
            assert not faults, faults
        finally:
            for page in context.pages:
                _leave(page)


def _leave(page):
    """Chromium never finishes closing a context while one of its pages is being replaced."""
    for _ in range(3):
        with suppress(Error):  # the page's own navigation got there first
            return page.goto("about:blank", timeout=3000)
    return None


def confirm(page, naming):
    """Say yes to the dialog, which must name the event."""
    dialog = page.get_by_role("dialog")
    expect(dialog.get_by_role("heading")).to_contain_text(naming)
    dialog.get_by_role("button", name=naming).click()


def accessibility_faults(page):
    """What axe-core finds, of any severity."""
    if not page.evaluate("'axe' in window"):
        page.evaluate(AXE.read_text())
    found = page.evaluate("axe.run({resultTypes: ['violations'], preload: false})")["violations"]
    return [
        f"{page.url} {fault['impact']} {fault['id']}: {node['html'][:160]} {node['failureSummary']}"
        for fault in found
        for node in fault["nodes"][:2]
    ]


def overflows(page):
    """Whether the page scrolls sideways."""
    return page.evaluate("document.documentElement.scrollWidth > innerWidth")
