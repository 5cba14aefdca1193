"""Whole investigations in Chromium. No page may log an error or ask another host for anything."""

import re
import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect, sync_playwright

import squishdb
from squishdb.explorer.views import TABS
from tests.display.conftest import QUIET
from tests.explorer.conftest import CLAIMS, serving

PATIENCE = 90_000
expect.set_options(timeout=PATIENCE)


@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if program is None:
        pytest.skip("pages are tested in Chromium, and there is none on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=QUIET)


@contextmanager
def opened(browser, client, **options):
    page, faults = browser.new_page(**options), []
    page.set_default_timeout(PATIENCE)
    page.on("console", lambda message: faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(error))
    page.on("request", lambda r: r.url.startswith((client.base, "file:")) or faults.append(r.url))
    try:
        page.goto(client.address)
        settled(page)
        yield page
    finally:
        page.close()
    assert faults == []


def settled(page):
    page.locator("body:not(.is-busy):not(:has([data-pending], [data-part-at]))").wait_for()


def click(page, name, role="link"):
    page.get_by_role(role, name=name, exact=True).first.click()
    settled(page)


def selected(page):
    settled(page)
    return int(page.inner_text("#count b").split()[0])


def test_an_investigation_by_mouse(browser, claims, tmp_path):
    db = squishdb.open(claims.site.path)
    with opened(browser, claims) as page:
        assert (selected(page), "token" in page.url) == (600, False)
        bars = page.locator(".periods a")
        bars.nth(2).hover()
        page.mouse.down()
        bars.nth(15).hover()
        page.mouse.up()
        expect(page.locator(".chip")).to_contain_text(re.compile("start from 2025.*before 2025"))
        brushed = selected(page)
        assert brushed == len(db.select(where=page.get_attribute(".chip span", "title"))) < 600

        click(page, "Map")
        page.locator(".ranking.wait button").first.click()
        panel = page.locator("[data-panel]:visible")
        behind = int(panel.get_attribute("data-sequences"))
        click(page, "Keep these")
        assert selected(page) == behind < brushed
        click(page, "Difference from the others", "button")
        assert page.locator(".paper .more").count()
        click(page, "Why these?")
        expect(page.locator("h1")).to_have_text("Why these?")
        page.locator(".finding [data-sequence]").first.click(position={"x": 5, "y": 8})
        expect(page.locator("h1")).to_contain_text("Sequence c")
        expect(page.locator(".lanes circle")).to_have_count(page.locator("tr[data-pos]").count())

        page.go_back()
        expect(page.locator("h1")).to_have_text("Why these?")
        page.reload()
        assert selected(page) == behind
        page.goto(f"{claims.base}/funnel")

        for event in ("submit", "approve"):
            page.click('[name="pattern"]')
            page.locator("#completions li", has_text=event).click()
            expect(page.locator("tr[data-step]").last).to_contain_text(event)
            settled(page)
        page.locator('[data-part="lost"]').click()
        click(page, "List them", "menuitem")
        assert selected(page) == 600 - len(db.find("submit approve"))
        with page.expect_download() as download:
            click(page, "This page, to send on")
        download.value.save_as(tmp_path / "sent.html")
        page.goto((tmp_path / "sent.html").as_uri())
        expect(page.locator("main")).to_contain_text("lacks submit approve")


def test_an_investigation_by_keyboard(browser, claims):
    def go_to(text):
        for _ in range(80):
            page.keyboard.press("Tab")
            if page.evaluate("document.activeElement.textContent.trim()") == text:
                return
        pytest.fail(f"Tab does not reach {text}")

    def press(*keys):
        for key in keys:
            page.keyboard.press(key)
        settled(page)

    with opened(browser, claims) as page:
        go_to("+ Filter")
        press("Enter", "Tab", "ArrowDown", "Tab")
        page.keyboard.type("rej")
        expect(page.locator("#completions li")).to_have_count(1)
        press("ArrowDown", "Enter", "Enter")
        expect(page.locator(".chip")).to_contain_text("lacks reject")

        go_to("add_photos")
        place = page.evaluate("scrollY")
        press("Enter", "Escape", "Enter", "ArrowDown", "Enter")
        expect(page.locator(".chip").last).to_contain_text("lacks add_photos")
        assert page.evaluate("scrollY") == pytest.approx(place, abs=150) != 0

        page.locator(".periods a").first.focus()
        press("Shift+ArrowRight", "Shift+ArrowRight", "Enter")
        expect(page.locator(".chip").last).to_contain_text(
            "start from 2025-01-06, before 2025-01-2"
        )
        page.locator("nav a", has_text="Sequences").focus()
        press("Enter")
        expect(page.locator("h1")).to_have_text("Sequences")
        go_to("Duration")
        press("Enter")
        expect(page.locator('[aria-sort="descending"] a')).to_be_focused()


def test_every_page_fits_a_phone_in_the_dark(browser, claims):
    size = {"width": 390, "height": 800}
    with opened(browser, claims, viewport=size, color_scheme="dark") as page:
        others = "funnel?pattern=submit+pay&by=channel", "compare?by=seconds", "sequences/c001"
        for name in (*TABS, *others, "show?pattern=1", "sql?query=FROM+events"):
            page.goto(f"{claims.base}/{name}{'&' if '?' in name else '?'}where=length>3")
            settled(page)
            assert page.evaluate("document.documentElement.scrollWidth") == 390, name
        assert page.evaluate("getComputedStyle(document.body).backgroundColor") == "rgb(18, 22, 28)"


@pytest.mark.slow
def test_from_unclear_columns_to_a_map_and_patterns(browser, path, tmp_path):
    source = tmp_path / "export.csv"
    source.write_text("A,B,C,D\n" + CLAIMS.read_text().partition("\n")[2])
    with serving(path, source) as client, opened(browser, client) as page:
        if not client.site.fault:
            click(page, "Choose other columns")
        expect(page.locator("td").nth(1)).to_have_text("submit")
        for role, column in (("sequence", "A"), ("event", "B"), ("time", "C")):
            page.select_option(f'[name="{role}"]', column)
        click(page, "Read the log", "button")
        assert selected(page) == 600

        click(page, "Map")
        expect(page.locator(".paper")).to_contain_text("check_policy")
        click(page, "Patterns")
        click(page, "Mine", "button")
        click(page, "Stop", "button")
        page.get_by_role("button", name=re.compile("^(Mine|Resume)$")).click()
        expect(page.locator("main")).to_contain_text("The search has ended by itself")
        page.fill("#sift", "zzz")
        expect(page.locator("#patterns tbody tr:visible")).to_have_count(0)
        page.fill("#sift", "submit")
        page.locator("#patterns a:visible").first.click()
        expect(page.locator(".examples .own").first).to_be_visible()

        (tmp_path / "more.csv").write_text("A,B,C,D\nz,submit,2025-07-01,app\n")
        squishdb.open(path).ingest(tmp_path / "more.csv", merge=True)
        page.get_by_role("button", name="Show them").click()
        expect(page.locator("#count")).to_contain_text("601")
