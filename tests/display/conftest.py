"""A real browser. What is drawn is tried on the same databases as what is exported."""

import shutil

import pytest

from tests.results.conftest import awkward, bare, detours, journeys, sprawling

__all__ = ["awkward", "bare", "detours", "journeys", "sprawling"]

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]


@pytest.fixture(scope="package")
def tab():
    from playwright.sync_api import sync_playwright

    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if program is None:
        pytest.skip("pages are tested in Chromium, and there is none on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=QUIET).new_page(offline=True)


@pytest.fixture
def browse(tab):
    """Opens a file. Its page must log nothing, and request nothing but itself."""
    opened, faults = [], []
    listeners = {
        "console": lambda message: faults.append(message.text),
        "pageerror": lambda error: faults.append(error),
        "request": lambda request: request.url == opened[-1] or faults.append(request.url),
    }

    def open_file(file):
        opened.append(file.as_uri())
        tab.goto(opened[-1])
        return tab

    tab.set_viewport_size({"width": 1280, "height": 720})
    for each in listeners.items():
        tab.on(*each)
    yield open_file
    for each in listeners.items():
        tab.remove_listener(*each)
    assert faults == []
