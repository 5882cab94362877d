"""The system's Chromium, for the report and the dashboard."""

import contextlib

from playwright.sync_api import sync_playwright

from tests.support import program

# Emulating a graphics card takes more of the processor than all that the pages do.
_OPTIONS = ["--no-proxy-server", "--disable-gpu", "--disable-software-rasterizer"]


@contextlib.contextmanager
def chromium():
    """Keep it for one module at most: Playwright has this thread's event loop meanwhile."""
    executable = program("chromium")
    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=executable, args=_OPTIONS) as own:
        yield own
