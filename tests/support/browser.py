"""A real Chromium: the one in GAITBUS_CHROMIUM or on PATH, else Playwright's own."""

import os
import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import Error, expect, sync_playwright

expect.set_options(timeout=30_000)

DESKTOP = {"viewport": {"width": 1280, "height": 900}}
ANDROID = {
    "viewport": {"width": 390, "height": 800},
    "is_mobile": True,
    "has_touch": True,
    "user_agent": "Mozilla/5.0 (Linux; Android 10; K) AppleWebKit/537.36 Chrome/140.0.0.0 Mobile Safari/537.36",
}
IPHONE = ANDROID | {"user_agent": "Mozilla/5.0 (iPhone; CPU iPhone OS 18_0 like Mac OS X) Mobile/15E148 Safari/604.1"}

_NAMES = ("chromium", "chromium-browser", "google-chrome")
_QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--no-proxy-server",
]


@contextmanager
def chromium():
    installed = os.environ.get("GAITBUS_CHROMIUM") or next(filter(None, map(shutil.which, _NAMES)), None)
    with sync_playwright() as playwright:
        try:
            browser = playwright.chromium.launch(executable_path=installed, args=_QUIET)
        except Error:
            if installed:
                raise
            pytest.skip("needs Chromium: install it, run `playwright install chromium`, or set GAITBUS_CHROMIUM")
        yield browser
        browser.close()


@contextmanager
def watched_page(browser, origin, **options):
    """Fails on a script's error, a breach of the page's policy, or a request to anywhere else."""
    faults = []
    with browser.new_context(**options) as context:
        context.set_default_timeout(30_000)
        page = context.new_page()
        page.on("pageerror", lambda error: faults.append(error.stack))
        page.on("console", lambda said: said.type == "error" and _is_fault(said.text) and faults.append(said.text))
        page.on("request", lambda request: request.url.startswith(origin) or faults.append(request.url))
        yield page
    assert not faults


def _is_fault(text):
    """A refused or failed request is for the page to handle."""
    return not text.startswith("Failed to load resource")
