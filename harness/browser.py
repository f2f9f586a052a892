"""Real headless Chromium. CI sets HEATRIG_NEEDS_BROWSER, so that there it cannot be skipped."""

import os
import shutil
from contextlib import contextmanager

from playwright.sync_api import sync_playwright

_NAMES = ("chromium", "chromium-browser", "google-chrome", "chrome", "msedge")
_QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]


def chromium_path():
    return os.environ.get("HEATRIG_CHROMIUM") or next(filter(None, map(shutil.which, _NAMES)), None)


@contextmanager
def chromium():
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium_path(), args=_QUIET)
        try:
            yield browser
        finally:
            browser.close()
