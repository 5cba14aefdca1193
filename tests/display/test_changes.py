"""`changes` in a terminal, and its page."""

import json
import re
from html import unescape
from xml.etree import ElementTree

import pytest

from tests.support import ROOT


@pytest.fixture
def claims(db):
    db.ingest(ROOT / "examples" / "payouts.csv")
    return db


def charts(file):
    return [
        ElementTree.fromstring(svg) for svg in re.findall("(?s)<svg.*?</svg>", file.read_text())
    ]


def test_steps_of_one_branch_share_a_line(cli, db):
    db.ingest([list("apqr")] * 50 + [list("ax")] * 50)
    done = cli("changes")
    assert done.stderr == "1 change in 100 sequences, in the order of the input.\n"
    assert done.stdout.splitlines() == [
        "",
        "Change 1: position 50 (sequence 51)",
        "  - p, q and r went: from 100% to 0% of sequences",
        "  - x came: from 0% to 100% of sequences",
    ]


def test_a_long_list_is_cut_short_for_people_only(cli, db):
    db.ingest([["a"]] * 300 + [["a", *map(str, range(n % 12, 12))] for n in range(300)])
    rows = json.loads(cli("changes", "--json").stdout)
    assert {str(n) for n in range(12)} <= {row["pattern"] for row in rows}
    assert cli("changes").stdout.splitlines()[-1] == f"  - and {len(rows) - 8} weaker ones"


def test_the_page_draws_each_thing_that_changed_with_its_levels(claims, tmp_path):
    found = claims.changes(tmp_path / "page.html")
    call, _, wait = charts(tmp_path / "page.html")
    levels = [each.text for each in call.findall("text[@class='value']")]
    assert levels == [f"{found['before'][0]:.0%}", "0%", "0%"]
    own = wait.find("g[@class='cut own']/line")
    assert own.get("x1") == f"{found['position'][-1] / 500:.2%}"
    heights = [float(each.get("y1")) for each in wait.findall("line[@class='level']")]
    assert heights[2] < min(heights[:2])

    where = f"start_time < '{found['time'][0]}'"
    dots = [each.text.split("%")[0] for each in call.findall("circle/title")]
    early = [int(dot) for dot in dots if dot != "0"]
    share = len(claims.find("call", where=where)) / found["position"][0]
    assert sum(early) / len(early) == pytest.approx(100 * share, abs=1)


def test_events_stay_text(cli, db, tmp_path):
    event = "</svg><script>\x1b[31m"
    db.ingest([["a"]] * 30 + [["a", event]] * 30)
    assert "\x1b" not in cli("changes", "page.html").stdout
    text = (tmp_path / "page.html").read_text()
    assert "</svg><script>" not in text and "</svg><script>" in unescape(text)
    assert len(charts(tmp_path / "page.html")) == 1


def test_a_page_without_changes_says_so_and_what_was_selected(claims, tmp_path):
    claims.changes(tmp_path / "page.html", where="start_time < '2025-03-01'")
    text = (tmp_path / "page.html").read_text()
    assert re.search(r"(\d+) of 500 sequences selected .* No change in \1 sequences", text)


def test_only_a_new_html_file_is_written(cli, claims, tmp_path):
    assert "does not end in .html" in cli("changes", "other.duckdb", code=2).stderr
    (tmp_path / "page.html").write_text("mine")
    assert "--overwrite" in cli("changes", "page.html", code=1).stderr
    assert (tmp_path / "page.html").read_text() == "mine"
    cli("changes", "page.html", "--overwrite")
    assert charts(tmp_path / "page.html")


def test_the_page_names_its_log_and_dates_its_markers(claims, tmp_path):
    found = claims.changes(tmp_path / "page.html")
    assert "<h1>What changed in " in (tmp_path / "page.html").read_text()
    markers = charts(tmp_path / "page.html")[0].findall("g")
    for marker, time in zip(markers, found["time"].unique(maintain_order=True), strict=True):
        assert f"{time:%Y-%m-%d}" in marker.find("title").text
        assert marker.get("data-time") == time.isoformat()
    assert f"{found['time'][0]:%Y-%m-%d}" in [each.text for each in markers[0].findall("text")]
