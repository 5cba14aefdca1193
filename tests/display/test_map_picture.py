"""The picture of a map as Chromium shows it, and its form for the terminal."""

import re
from dataclasses import replace
from itertools import combinations
from xml.etree import ElementTree

import pytest
from playwright.sync_api import expect
from rich.cells import cell_len

from squishdb.display import maps
from squishdb.display.maps.layout import Arrow, Box, Layout, Route, back_arrows, crossings
from squishdb.display.report import report_page
from squishdb.model.map import Map
from squishdb.results.figures.report import read_report
from squishdb.selecting.answer import Note
from squishdb.text import UNSAFE, duration, percent
from tests.display.map_walks import CLINIC, NAMES, figures_of, map_of, random_map, with_names

TIMED = figures_of(CLINIC, 80, outcomes=("Close file", "Return"))
AWKWARD = figures_of(
    with_names(CLINIC, NAMES), 20, outcomes=(NAMES[0],), notes=[Note("A note with `--size` & <b>.")]
)
LARGE = figures_of(random_map(1, 40, [f"Activity number {n}" for n in range(30)], 1), 10)
MEASURE = """() => {
  const box = (e) => { const r = e.getBoundingClientRect(); return [r.x, r.y, r.width, r.height]; };
  const all = (selector, within = document) => [...within.querySelectorAll(selector)];
  return {
    stages: all(".stage").map((e) => [e.dataset.key, box(e.querySelector(".frame"))]),
    labels: all(".link > g").map(box),
    texts: all(".slot").flatMap((e) => all("text", e.parentElement).map((t) => [box(e), box(t)])),
  };
}"""


@pytest.fixture
def view(browse, tmp_path):
    """Opens a map's page."""

    def open_map(figures, write=maps.page):
        (tmp_path / "map.html").write_text(write(figures), "utf-8")
        return browse(tmp_path / "map.html")

    return open_map


def parts_of(figures):
    """The lines of text of each stage and link in the SVG."""
    root = ElementTree.fromstring(maps.svg(figures))
    return {
        part.get("data-key"): [text.text for text in part.iterfind(".//{*}text")]
        for part in root.iterfind(".//*[@data-key]")
    }


def number_before(words, lines):
    found = re.search(rf"([\d,]+) {words}", "\n".join(lines))
    return int(found[1].replace(",", "")) if found else 0


@pytest.mark.parametrize("figures", [TIMED, AWKWARD, LARGE], ids=["usual", "awkward", "large"])
def test_nothing_overlaps_between_the_start_and_the_end(view, figures):
    found = view(figures).evaluate(MEASURE)
    stages = {key: Box(*box) for key, box in found["stages"]}
    assert len(found["labels"]) == len(figures.map.links)
    boxes = [*stages.values(), *(Box(*box) for box in found["labels"])]
    assert not [pair for pair in combinations(boxes, 2) if Box.overlaps(*pair)]
    top, *_, bottom = sorted(stages, key=lambda key: stages[key].y)
    assert (top, bottom) == ("start", "end")
    for (left, _, room, _), (x, _, width, _) in found["texts"]:
        assert left <= x <= x + width <= left + room


@pytest.mark.parametrize("figures", [TIMED, figures_of(CLINIC, 1), figures_of(CLINIC, 0)])
def test_the_numbers_in_the_picture_add_up(figures):
    parts = parts_of(figures)
    links = {tuple(k.split("-")): int(v[0].replace(",", "")) for k, v in parts.items() if "-" in k}
    assert len(links) == len(CLINIC.links)
    for stage in ["start", "1", "2", "3", "4", "5", "end"]:
        visits = number_before("(?:visit|sequence)", parts[stage])
        for way, end, outside in (("in", 1, "start"), ("out", 0, "end")):
            drawn = sum(uses for ends, uses in links.items() if ends[end] == stage)
            assert (
                stage == outside or drawn + number_before(f"jumps? {way}", parts[stage]) == visits
            )
    assert number_before("sequence", parts["start"]) == figures.sequences


@pytest.mark.quick
def test_a_stage_says_in_words_what_its_marks_mean():
    parts = parts_of(TIMED)
    slots = {(row["stage_id"], row["slot"]): row for row in TIMED.slots.to_dicts()}
    scan, rounds = slots[1, 4], slots[3, 1]
    assert "in any order" in parts["1"]
    assert (
        f"Scan in {percent(scan['visits'] / slots[1, 1]['visits'])} of visits "
        f"wait {duration(scan['median_seconds'])}"
    ) in " ".join(parts["1"]).replace(" · ", " ")
    assert f"repeats, {rounds['uses'] / rounds['visits']:.1f}× on average" in " ".join(parts["3"])
    assert f"Scan ({percent(rounds['event_uses'][1] / rounds['uses'])})" in " ".join(parts["3"])
    assert "optional" in parts["4"]


def test_a_wait_that_takes_much_of_the_time_gives_its_mean_if_the_median_hides_that():
    link = TIMED.links.filter(source=2, target=3).row(0, named=True)
    share = f"{percent(link['total_seconds'] / TIMED.total_seconds)} of all time"
    assert parts_of(TIMED)["2-3"][1:] == [f"wait {duration(link['median_seconds'])}", share]
    skewed = replace(TIMED)
    vars(skewed)["links"] = TIMED.links.with_columns(median_seconds=5.0)
    mean = f"mean {duration(link['total_seconds'] / link['uses'])}"
    assert parts_of(skewed)["2-3"][1:] == ["wait 5 s", mean, share]


def test_a_listed_wait_names_the_events_on_either_side_of_it():
    figures = figures_of(map_of(["a b", "c a? d"], "0>1 1>2 2>0"), 5)
    assert "[1] b → [2] c  (" in maps.terminal_text(figures, 100)


def test_a_map_may_have_no_stage():
    figures = figures_of(Map((), ((0, 0),)), 3)
    assert parts_of(figures).keys() == {"start", "start-end", "end"}
    for write in (maps.page, maps.dot, maps.bpmn, maps.pnml):
        assert "Map of walks" in write(figures)


def test_width_shows_traffic_and_the_switch_shows_time(view):
    page = view(TIMED)

    def looks(name):
        script = "(all, name) => all.map((e) => getComputedStyle(e)[name])"
        return page.eval_on_selector_all(".paper .line", script, name)

    uses = [int(link.locator("text").first.text_content()) for link in page.locator(".link").all()]
    widths = [float(width.removesuffix("px")) for width in looks("strokeWidth")]
    assert [width for _, width in sorted(zip(uses, widths, strict=True))] == sorted(widths)
    assert max(widths) > 2 * min(widths)
    assert len(set(looks("stroke"))) > 2
    page.get_by_label("Colour by time spent").uncheck()
    assert len(set(looks("stroke"))) == 1


def test_a_click_shows_figures_and_examples(view):
    page = view(TIMED)
    panel = page.locator("[data-panel]:visible")
    link = TIMED.links.filter(source=1, target=2).row(0, named=True)
    page.locator('.paper [data-key="1-2"] text').first.click()
    expect(panel).to_contain_text(f"Taken {link['uses']} times in {link['sequences']} sequences")
    expect(panel).to_contain_text(f"median wait is {duration(link['median_seconds'])}")
    expect(panel.locator("[data-example]").first).to_contain_text("Admit to")
    page.locator('.paper [data-key="3"]').press("Enter")
    for table in panel.locator("table").all()[1:]:
        *uses, total = map(int, table.locator("td:nth-child(2)").all_text_contents())
        assert sum(uses) == total == TIMED.stages.filter(stage_id=3)["visits"].item()
    page.keyboard.press("Escape")
    page.locator(".route button").first.click()
    lit = page.eval_on_selector_all(".stage:not(.faded)", "all => all.map((e) => e.dataset.key)")
    assert set(lit) == {"start", "end", *map(str, TIMED.routes["stages"][0])}


def test_a_steps_wait_and_an_outcome_have_panels_with_their_filters(view):
    page = view(TIMED)
    panel = page.locator("[data-panel]:visible")
    page.locator('.paper [data-key="1.2"]').click()
    expect(panel).to_have_attribute("data-via", "1.2")
    marked = panel.locator("[data-example]").first.locator(".marked")
    expect(marked).to_contain_text(["Register patient", "Triage"])
    assert len(set(marked.locator("time").all_text_contents())) == 2
    page.locator('.paper [data-key="outcome2"]').click()
    expect(panel).to_have_attribute("data-via", "outcome Return")
    expect(panel).to_contain_text(f"{TIMED.outcomes['sequences'][1]} sequences")


def test_nothing_moves_when_sequences_are_selected():
    def places(figures):
        root = ElementTree.fromstring(maps.svg(figures))
        lines = sorted(line.get("d") for line in root.iterfind(".//*[@class='line']"))
        return lines, [
            (r.get("width"), r.get("height")) for r in root.iterfind(".//*[@class='frame']")
        ]

    few = TIMED.among(TIMED.log.numbers < 3)
    assert parts_of(few) != parts_of(TIMED)
    assert places(few) == places(TIMED)


def test_names_stay_text_on_the_page(view):
    page = view(AWKWARD)
    page.locator('.paper [data-key="1"]').click()
    for place in (".paper", "[data-panel]:visible"):
        for name in NAMES[:5]:
            expect(page.locator(place)).to_contain_text(name)
    expect(page.locator(".advice").first).to_have_text("A note with --size & <b>.")
    assert NAMES[0] in parts_of(AWKWARD)["1"]


def test_the_report_opens_with_the_map(view, journeys):
    report = read_report(journeys._store, None, None)
    page = view(TIMED, lambda figures: report_page(report, figures))
    expect(page.locator("h1")).to_contain_text(["Map of walks", "Patterns in"])
    expect(page.locator("#flows")).to_be_visible()
    page.locator('.paper [data-key="start"]').click()
    expect(page.locator("[data-panel]:visible h3")).to_have_text("Start")


def test_data_without_times_show_none():
    figures = figures_of(CLINIC, 20, timed=False)
    body = re.search("<main>.*</main>", maps.page(figures), re.S)[0]
    for text in (body, maps.svg(figures), maps.dot(figures), maps.terminal_text(figures, 80)):
        assert not re.search(r"(?i)wait|median|mean |all time|time spent|\bNone\b(?!\")", text)


@pytest.mark.parametrize("width", [30, 80])
def test_the_terminal_gets_printable_lines_that_fit(width):
    for line in maps.terminal_text(AWKWARD, width).split("\n"):
        assert cell_len(line) <= width
        assert not UNSAFE.search(line)


def test_what_leaves_a_stage_in_the_terminal_is_its_visits():
    blocks = [b for b in maps.terminal_text(TIMED, 100).split("\n\n") if "─▶" in b]
    assert len(blocks) == 6
    for block in blocks:
        ways = map(int, re.findall(r"(\d+) ─▶", block))
        assert sum(ways) == number_before("(?:visit|sequence)", [block])


def test_the_lightest_arrow_of_a_loop_points_back_unless_it_is_the_only_way_in():
    arrows = [Arrow(0, 1, 5), Arrow(0, 2, 1), Arrow(1, 2, 9), Arrow(2, 1, 4), Arrow(2, 2, 1)]
    assert back_arrows(0, arrows) == {Arrow(2, 1, 4)}
    assert back_arrows(0, [Arrow(0, 1), Arrow(1, 2), Arrow(2, 1, 9)]) == {Arrow(2, 1, 9)}


def test_crossings_are_counted():
    def line(a, b):
        return Route([a, a, b, b], b, None)

    routes = [line((0, 0), (90, 100)), line((100, 0), (0, 100)), line((95, 50), (99, 100))]
    assert crossings(Layout(100, 100, {}, routes)) == 1


@pytest.mark.parametrize("width", [1280, 390])
def test_closing_a_panel_leads_back_to_where_the_reader_was(view, tab, width):
    tab.set_viewport_size({"width": width, "height": 500})
    page = view(TIMED)
    where = "[scrollY, document.querySelector('aside').scrollTop]"
    row, back = page.locator(".off button:visible").last, page.locator(".back button")
    row.scroll_into_view_if_needed()
    before = page.evaluate(where)
    assert any(before)
    row.click()
    expect(back).to_be_in_viewport(ratio=1)
    page.locator("[data-panel]:visible li").last.scroll_into_view_if_needed()
    expect(back).to_be_in_viewport(ratio=1)
    page.keyboard.press("Escape")
    expect(row).to_be_focused()
    assert page.evaluate(where) == before
    page.locator('.paper [data-stage="end"]').press("Enter")
    expect(back).to_be_in_viewport(ratio=1)


def test_zoom_keeps_the_middle_and_can_be_reset(view):
    page = view(TIMED)
    picture, paper = page.locator(".paper svg"), page.locator(".paper").bounding_box()
    first = picture.bounding_box()
    for _ in range(5):
        page.get_by_label("Zoom in").click()
    large = picture.bounding_box()
    assert large["width"] > paper["width"]
    assert large["x"] + large["width"] / 2 == pytest.approx(first["x"] + first["width"] / 2, abs=4)
    page.get_by_label("Reset the zoom").click()
    assert picture.bounding_box() == first


def test_a_map_that_enters_the_page_later_works_and_says_what_its_parts_stand_for(view):
    page = view(figures_of(CLINIC, 1))
    later = str(maps.fragment(TIMED))
    page.evaluate("(text) => { document.querySelector('main').innerHTML = text; }", later)
    page.locator('.paper [data-from="1"][data-to="2"] text').first.click()
    uses = TIMED.links.filter(source=1, target=2)["uses"].item()
    expect(page.locator('[data-panel][data-from="1"]:visible')).to_contain_text(f"Taken {uses} ")
    expect(page.locator('.paper [data-stage="1"] [data-step="4"]')).to_contain_text("Scan")
    route = page.locator(".route button").first.get_attribute("data-route")
    assert list(map(int, route.split())) == TIMED.routes["stages"][0].to_list()
