"""The HTML report, in a real browser."""

import random
import re
from itertools import chain

import pytest
from playwright.sync_api import expect

import squishdb
from squishdb.model.flow import is_optional, repeats
from squishdb.model.flow_text import parse
from squishdb.results.figures import report
from tests.results.conftest import AWKWARD
from tests.support import ROOT


@pytest.fixture
def view(browse, tmp_path):
    """Opens a database's report."""

    def open_report(db, **question):
        db.report(tmp_path / "report.html", overwrite=True, **question)
        return browse(tmp_path / "report.html")

    return open_report


@pytest.fixture(scope="module")
def reports():
    return {}


@pytest.fixture
def view_same(browse, reports, tmp_path):
    """The same for a database that no test changes. Its report is written once."""

    def open_report(db):
        if db not in reports:
            reports[db] = tmp_path / f"{len(reports)}.html"
            db.report(reports[db])
        return browse(reports[db])

    return open_report


def rows(page):
    return page.locator("#patterns tbody tr")


def test_the_summary_says_what_was_mined_and_explained(same_shop, view_same):
    page, run = view_same(same_shop), same_shop.runs().row(0, named=True)
    summary = page.inner_text("#summary")
    covered = same_shop.sql("SELECT count(slot) / count(*) FROM cover").item()
    assert page.title() == "Patterns in shop.csv"
    assert "300 sequences with 3,632 events" in summary
    assert f"cover {covered:.0%} of the events" in summary
    assert f"{run['gain_bits'] / run['baseline_bits']:.1%} less space" in summary
    assert "every pattern and every sequence" in page.inner_text("#sampled")
    expect(page.locator("#history circle")).to_have_count(run["iterations"])


def test_findings_have_bars_and_examples_from_before_the_outcome(
    scratch, same_shop, view, view_same
):
    expect(view_same(same_shop).locator("#comparison")).to_be_hidden()
    scratch.ingest(ROOT / "examples/checkouts.csv")
    scratch.mine(iterations=1)
    page = view(scratch, outcome="declined")
    [finding] = page.locator(".finding").all()
    assert finding.locator("h3 .event").all_inner_texts() == ["card", "voucher"]
    widths = [each.bounding_box()["width"] for each in finding.locator(".bar, .bar rect").all()]
    rates = scratch.compare(outcome="declined")["rate", "rate_without"].row(0)
    assert (widths[1] / widths[0], widths[3] / widths[2]) == pytest.approx(rates, abs=0.01)
    assert finding.locator(".examples .own").all_inner_texts() == ["card", "voucher"] * 3
    keys = set(finding.locator(".examples b").all_inner_texts())
    assert len(keys & set(scratch.find("card voucher declined")["sequence_id"])) == 3
    assert "declined" not in finding.locator(".examples").inner_text()
    assert "give it away: receipt" in page.inner_text("#caveats")


def test_findings_and_their_groups_stay_text(scratch, view):
    tag, name = AWKWARD[0], AWKWARD[3]
    scratch.ingest([[tag], ["x"], [tag], ["y"]] * 10 + [["x"]])
    scratch.mine(iterations=1)
    page = view(scratch, groups={key: name if key % 2 else "b" for key in range(1, 41)})
    assert page.locator(".finding h3 .event").all_inner_texts() == [tag]
    assert f"{name} (20)" in page.inner_text("#caveats")
    assert "Left out 1 sequence with no group" in page.inner_text("#caveats")


def test_patterns_can_be_searched_sorted_and_opened(same_shop, view_same):
    page = view_same(same_shop)
    page.get_by_role("button", name="Uses").click()
    page.get_by_role("button", name="Uses").click()
    uses = page.locator("#patterns td:nth-child(4)").all_inner_texts()
    assert list(map(int, uses)) == sorted(same_shop.patterns()["usage"])
    page.fill("#search", "PAYP cart")
    expect(rows(page)).to_have_count(1)
    expect(rows(page).locator(".choice")).to_have_text("voucher or card or paypal")
    rows(page).click()
    expect(page.locator("#detail tr", has_text="36%")).to_contain_text("voucher44")
    expect(page.locator("#detail tr", has_text="confirm")).to_contain_text("2 min 12 s")
    example = page.locator("#detail .examples button").first
    example.click()
    expect(page.locator("#sequence h3")).to_have_text(f"Sequence {example.inner_text()}")
    assert page.locator("#sequence .lit .event").all_inner_texts()[::4] == ["cart", "receipt"]


def test_interleaved_occurrences_get_lanes_and_colours_of_their_own(same_shop, view_same):
    page = view_same(same_shop)
    page.fill("#key", "v003")
    page.keyboard.press("Enter")
    cover = same_shop.sql("FROM cover WHERE sequence_id = 'v003' ORDER BY pos")
    assert page.locator("#sequence .event").all_inner_texts() == cover["event"].to_list()
    owners = page.locator("#sequence td.owner").all_inner_texts()
    assert owners == [str(pattern or "") for pattern in cover["pattern_id"]]
    cart, search = (
        page.locator("#sequence tr", has_text=event)
        .locator("circle")
        .evaluate("dot => [dot.getAttribute('cx'), getComputedStyle(dot).fill]")
        for event in ("cart", "search")
    )
    assert cart[0] != search[0] and cart[1] != search[1]
    page.fill("#key", "nobody")
    page.keyboard.press("Enter")
    expect(page.locator("#found")).to_contain_text("no sequence with that key")


def test_the_strangest_sequences_come_first_and_show_their_costly_events(shop, view):
    with squishdb.open() as db:
        db.ingest(
            [["home", "search", "results", "product", "reviews", *odd] for odd in ([], ["crash"])]
        )
        db.apply(shop)
        page = view(db)
    assert "applied the patterns of squish.duckdb" in page.inner_text("#summary")
    expect(page.locator("#strangest tbody tr").first).to_contain_text("2crash")
    page.locator("#strangest button").first.click()
    expect(page.locator("#sequence tr", has=page.locator(".costly"))).to_have_text(
        re.compile("crash.* new")
    )


def test_it_works_by_keyboard(same_shop, view_same):
    page = view_same(same_shop)
    for key in ["Tab", *"login", *["Tab"] * 7, "Enter"]:
        page.keyboard.press(key)
    expect(page.locator("#detail")).to_be_focused()
    expect(page.locator("#detail")).to_contain_text("track_parcel")
    page.keyboard.press("Escape")
    expect(rows(page).locator("button")).to_be_focused()
    for key in ("Enter", "Tab", "Enter"):
        page.keyboard.press(key)
    expect(page.locator("#sequence")).to_be_focused()


def test_it_fits_a_narrow_screen(same_shop, awkward, sprawling, journeys, view_same):
    for db in (same_shop, awkward, sprawling, journeys):
        page = view_same(db)
        page.set_viewport_size({"width": 340, "height": 700})
        assert page.evaluate("document.documentElement.scrollWidth") <= 340


def test_markup_in_events_keys_and_file_names_stays_text(awkward, view, view_same, db, tmp_path):
    page = view_same(awkward)
    shown = [event.replace("\x1b", "\\x1b").replace("\n", "\\n") for event in AWKWARD]
    assert rows(page).locator(".event").all_inner_texts() == shown
    assert page.locator("#sequence .event").all_inner_texts() == shown
    expect(page.locator("#sequence h3")).to_contain_text("@<i>")
    assert (page.locator("b").count(), page.locator("script").count()) == (0, 2)
    (tmp_path / "<b>$x &amp;").write_text("a b\n")
    db.ingest(tmp_path / "<b>$x &amp;", format="lines")
    db.mine()
    assert view(db).inner_text("h1") == "Patterns in <b>$x &amp;"


def test_a_flow_is_drawn_with_the_figures_and_words_of_show(journeys, view_same):
    page = view_same(journeys)
    expect(page.locator(".glance")).to_have_count(len(journeys.patterns()))
    for number, text in journeys.patterns()["pattern_id", "pattern"].rows():
        card, shown = page.locator(f"#flow{number}"), journeys.show(number, width=1000)
        steps = parse(text)
        marks = [part.mark for s in steps for part in (s, *chain(*s.branches))]
        expect(card.locator("path.bypass")).to_have_count(sum(map(is_optional, marks)))
        expect(card.locator("path.loop")).to_have_count(sum(map(repeats, marks)))
        expect(card.locator(".unordered")).to_have_count(sum(len(s.branches) > 1 for s in steps))
        drawn = card.locator(".diagram").inner_text()
        for figure in (
            r"after [\d.]+ \w+(?: \d+ s)?",
            r"[\d.]+ times(?! on| in)",
            r"\(\d+%(?:, log \d+%)?\)",
        ):
            assert sorted(re.findall(figure, drawn)) == sorted(re.findall(figure, shown))
        taken = [100 - int(share) for share in re.findall(r"skip (\d+)%", shown)]
        assert sorted(map(int, re.findall(r"in (\d+)%", drawn))) == sorted(taken)
        assert card.locator(".sentence").inner_text() in shown
        figures = card.locator(".forms td.number").all_inner_texts()
        assert figures == list(chain(*re.findall(r"^ *(\d+) +(\d+%)  ", shown, re.M)))
    page.get_by_role("button", name="Flow 3").click()
    expect(page.locator("#flow3")).to_be_focused()


def test_a_flows_shares_stand_beside_the_logs(detours, view_same):
    page = view_same(detours)
    expect(page.locator(".glance")).to_contain_text(re.compile("67%.*use it83%.*25% log 60%", re.S))
    expect(page.locator("#flow1 h3")).to_contain_text("Used in 67% of the sequences, and 83%")
    expect(page.locator("#flow1 .diagram")).to_contain_text("in 25% of uses log 60%")
    assert page.locator(".shares td").all_inner_texts() == ["d, e", "1 of 4 25%", "3 of 5 60%"]


def test_markup_in_a_flows_events_stays_text(journeys, view_same):
    page = view_same(journeys)
    shown = {event.replace("\x1b", "\\x1b").replace("\n", "\\n") for event in AWKWARD}
    for names in ("#glance bdi", "#cards bdi", ".forms .event"):
        assert shown <= set(page.locator(names).all_inner_texts())
    assert (page.locator("b").count(), page.locator("script").count()) == (0, 2)


def test_many_files_go_by_their_folders_name(db, tmp_path):
    (tmp_path / "days").mkdir()
    for day in range(4):
        (tmp_path / "days" / str(day)).write_text(f"a b {day}\n")
    db.ingest(tmp_path / "days", format="lines")
    db.mine()
    db.report(tmp_path / "out.html")
    text = (tmp_path / "out.html").read_text("utf-8")
    assert "<h1>Patterns in days</h1>" in text
    assert tmp_path.name not in text


def test_a_run_without_patterns_says_so(bare, view_same):
    page = view_same(bare)
    assert "No pattern was found" in page.inner_text("#summary")
    expect(page.locator("#strangest tbody tr")).to_have_count(2)


def test_a_long_sequence_is_drawn_a_page_at_a_time(sprawling, view_same):
    page = view_same(sprawling)
    page.fill("#key", "2")
    page.keyboard.press("Enter")
    page.get_by_role("button", name="Later").click()
    expect(page.locator("#sequence .event").first).to_have_text("step250")
    expect(page.locator("#sequence circle")).to_have_count(250)


def test_large_data_are_sampled_and_the_page_says_how(db, view, tmp_path, monkeypatch):
    rng = random.Random(0)
    pairs = [[f"<in>{i}", f"<out>{i}"] for i in range(300)]
    db.ingest([rng.choice(pairs) + rng.choice(pairs) for _ in range(6000)] + [["odd"]])
    patterns = db.mine().patterns
    monkeypatch.setattr(report, "PATTERN_BYTES", 25_000)
    monkeypatch.setattr(report, "PAGE_BYTES", 60_000)
    page = view(db)
    assert (tmp_path / "report.html").stat().st_size < 85_000 + 50_000
    said = re.search(
        r"the (\d+) of (\d+) patterns .* of the 24,001 events", page.inner_text("#sampled")
    )
    assert int(said[2]) == patterns
    expect(rows(page)).to_have_count(100)
    page.get_by_role("button", name="Show more").click()
    expect(rows(page)).to_have_count(int(said[1]))
    rows(page).last.click()
    expect(page.locator("#detail .examples li").first).to_be_visible()
    expect(page.locator("#strangest button").first).to_have_text("6001")


def test_a_sequence_from_a_log_shows_what_it_lacks_and_its_lines(view, tmp_path):
    steps = {pid: ["Open", "Check", "Pay", "Pack", "Close"] for pid in range(1, 200)}
    steps[7] = ["Open", "Check", "Pack", "Close"]
    steps[8] = ["Open", "Pay", "Check", "Pack", "Close"]
    steps[9] = ["Open", "Check", "Pay", "</script><b>Boom", "Pack", "Close"]
    lines = [f"Jun 30 10:00:00 box app[{pid}]: {step}\n" for pid in steps for step in steps[pid]]
    (tmp_path / "app.log").write_text("".join(lines))
    with squishdb.open() as db:
        db.ingest(tmp_path / "app.log", sequence="pid", keep="message")
        db.mine(mode="flow")
        page = view(db)
    for pid, words in {
        "7": r"Missing after 2:\s*Pay",
        "8": r"Pay at 2 usually comes after\s*Check at 3",
        "9": r"4 app\.log:43Jun 30 10:00:00 box app\[9\]: </script><b>Boom",
    }.items():
        page.locator("#strangest").get_by_role("button", name=pid, exact=True).click()
        expect(page.locator("#sequence")).to_contain_text(re.compile(words))
    assert str(tmp_path) not in page.content()


def test_flows_can_be_searched_and_sorted(scratch, view):
    scratch.ingest([list("abcdefgh")] * 40 + [["x", "y"]] * 60)
    scratch.mine(mode="flow")
    page = view(scratch)

    def shown(kind):
        return [each.get_attribute("data-flow") for each in page.locator(kind).all()]

    assert shown(".glance") == ["1", "2"]
    page.select_option("#order", "uses")
    assert shown(".glance") == shown(".flow") == ["2", "1"]
    page.fill("#search", "H c")
    assert shown(".glance:visible") == shown(".flow:visible") == ["1"]


def test_a_search_keeps_the_words_of_an_event_together(scratch, view):
    scratch.ingest([["Admission IC", "Bed"], ["Admission NC", "LacticAcid"]] * 40)
    scratch.mine()
    page = view(scratch)
    expect(rows(page)).to_have_count(2)
    page.fill("#search", "bed admission ic")
    expect(rows(page)).to_have_count(1)
    page.fill("#search", "Admission IC")
    expect(rows(page)).to_have_text(re.compile("Admission IC"))


def test_the_chosen_example_stays_marked_under_the_pointer(same_shop, view_same):
    page = view_same(same_shop)
    page.locator("#detail .examples button").first.click()
    marked = page.locator("#sequence .lit").all_inner_texts()
    page.locator("#sequence tbody tr:not(.lit)").first.hover()
    assert page.locator("#sequence .lit").all_inner_texts() == marked != []


def test_the_most_unusual_is_an_intruder_and_not_the_step_that_pays_for_it(scratch, view):
    scratch.ingest([list("abcd")] * 200 + [["x"]] * 200 + [list("abxcd")])
    scratch.mine()
    first = view(scratch).locator("#strangest tbody tr").first
    assert first.locator("td").all_text_contents()[:2] == ["401", "xbeforec"]
