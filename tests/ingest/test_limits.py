"""Input that is too large. Most limits are lowered here, so that the tests are quick."""

import gzip
import re

import pytest
import xlsxwriter

from squishdb.ingest import limits
from tests.support import ROOT


def test_events_are_counted_with_those_stored(load, refusal, monkeypatch):
    monkeypatch.setattr(limits, "EVENTS", 5)
    assert load([list("abcde")]) == {"1": list("abcde")}
    assert "limit of 5 events" in refusal([["f"]], append=True)


def test_an_event_can_be_as_long_as_the_limit_and_no_longer(load, refusal, write):
    event = "x" * limits.EVENT_BYTES
    assert load(write(f"case,event\n1,{event}")) == {"1": [event]}
    assert "line 3: an event or key is longer" in refusal(write(f"case,event\n1,a\n1,{event}x"))


@pytest.mark.parametrize(
    ("name", "start", "limit"),
    [
        ("a.csv", "case,event\n1,", "ROW"),
        ("a.csv", 'case,event\n1,"\n', "ROW"),
        ("a.txt", "a b\n", "LINE"),
        ("a.json", '\n{"event": "', "JSON_VALUE"),
        ("a.xes", '<log>\n<string value="', "ROW"),
    ],
)
def test_what_never_ends_is_refused(refusal, write, monkeypatch, name, start, limit):
    monkeypatch.setattr(limits, limit, 5 * limits.MIB)
    message = refusal(write(start + "x" * 13 * limits.MIB, name))
    assert re.search("line [23]: .* longer than the limit of 5 MiB", message)


def test_a_vast_word_or_header_is_refused(refusal, write):
    assert "line 2: an event or key" in refusal(write("a b\n" + "x" * 3 * limits.MIB, "a.txt"))
    assert "100,000 columns" in refusal(write("a," * limits.COLUMNS + "a"))


def test_deep_xml_is_refused(refusal, write):
    assert "limit of 100 levels" in refusal(write("<log>" + "<list>" * 100, "a.xes"))


@pytest.mark.parametrize(
    ("limit", "message"), [("UNPACKED", "limit of 1 MiB"), ("UNPACKED_FREELY", "200 times")]
)
def test_unpacking_stops_at_the_limit(refusal, write, monkeypatch, limit, message):
    monkeypatch.setattr(limits, limit, limits.MIB)
    assert message in refusal(write(gzip.compress(b"a b\n" * limits.MIB), "a.gz"))


def test_a_far_cell_does_not_take_all_memory(refusal, tmp_path):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write("A1", "event")
        sheet.write("XFD1048576", "x")
    assert "1,048,576 rows and 16,384 columns" in refusal(tmp_path / "a.xlsx")


def test_the_docs_state_the_limits():
    docs = (ROOT / "docs" / "ingest.md").read_text("utf-8")
    sizes = (limits.LINE, limits.ROW, limits.JSON_VALUE, limits.UNPACKED_FREELY)
    for figure in (
        *(
            f"{count:,}"
            for count in (limits.EVENTS, limits.EVENT_BYTES, limits.CELLS, limits.COLUMNS)
        ),
        *(f"{size // limits.MIB} MiB" for size in sizes),
        *(f"{size // limits.MIB // 1024} GiB" for size in (limits.UNPACKED, limits.WORKBOOK)),
        f"{limits.XML_DEPTH} levels",
        f"{limits.UNPACKED_RATIO} times",
    ):
        assert figure in docs
