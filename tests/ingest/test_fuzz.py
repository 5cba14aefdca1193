"""Generated input: good input comes back as it went in, and any other gives a clear error."""

import csv
import io
from datetime import datetime, timedelta, timezone

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import squishdb
from tests.support import sequences_of

pytestmark = pytest.mark.slow

TIMES = ["2024-01-31", "01/02/2024", "13.1.99", " 10:00", ":59.5", "T", "Z", "+01", " PM", "Dec"]
PIECES = {
    "csv": ["case,event,time\n", "1,a,", "sep=;", '"', '""', ",", ";", "\t", *TIMES],
    "wide": ["id,t1,t2\n", "1,a,b", ",", '"', "t3"],
    "spmf": ["1 -1 ", "-1", "-2", "<1>", "<", ">", "@ITEM=1=", "#", "9" * 30],
    "lines": [",", ";", '"', "\t", "a b"],
    "text": ["The", "whales", "\u0301", "İ", "'s"],
    "json": ['{"case":1,"event":', '"a"}', '"time":', "{", "}", "[", "]", ",", '"', "null", "1e9"],
    "xes": [
        *("<log>", "</log>", "<log><trace><event>", "</event></trace></log>", "<event>"),
        *("</event>", '<string key="concept:name" value="a"/>', "<date key='time:timestamp'/>"),
    ],
}
COMMON = ["\n", "\r", " ", "a", "7", "é", "\0", "\ufeff"]


def outcome_is_sound(memory, source, **options):
    try:
        read = memory.ingest(source, replace=True, **options)
    except squishdb.SquishError as error:
        return str(error).endswith(".")
    return read.events == sum(map(len, sequences_of(memory).values())) > 0


@pytest.mark.parametrize("format", PIECES)
@settings(max_examples=35)
@given(data=st.data())
def test_any_content_gives_a_result_or_a_clear_error(memory, write, format, data):
    pieces = st.sampled_from([piece.encode() for piece in PIECES[format] + COMMON])
    start = data.draw(st.sampled_from([PIECES[format][0].encode(), b""]))
    content = b"".join(data.draw(st.lists(pieces | pieces | st.binary(max_size=2), max_size=15)))
    options = {"format": data.draw(st.sampled_from([format, None])), "skip_bad_rows": True}
    assert outcome_is_sound(memory, write(start + content, "input"), **options)


@settings(max_examples=75)
@given(
    times=st.lists(
        st.lists(st.sampled_from([*TIMES, *"0123456789-/.,e "]), max_size=8).map("".join),
        min_size=1,
        max_size=3,
    ),
    format=st.sampled_from([None, None, "s", "ns", "excel", "year-first", "%Y-%m-%d", "%Q%"]),
)
def test_any_time_gives_a_result_or_a_clear_error(memory, write, times, format):
    file = write("event;time\n" + "".join(f"a;{time}\n" for time in times))
    assert outcome_is_sound(memory, file, time_format=format, skip_bad_rows=True)


CELLS = st.text('ab"\n,; |\\é', min_size=1, max_size=6).filter(lambda cell: cell == cell.strip())
ZONES = st.integers(-48, 48).map(lambda quarters: timezone(timedelta(minutes=15 * quarters)))
MOMENTS = st.datetimes(datetime(1900, 1, 1), datetime(2200, 1, 1), timezones=ZONES)


@settings(max_examples=40)
@given(
    rows=st.lists(st.tuples(st.sampled_from("kl") | CELLS, CELLS, MOMENTS), min_size=1),
    separator=st.sampled_from(",;\t"),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
)
def test_what_the_csv_module_writes_comes_back_sorted(load, write, rows, separator, quoting):
    content = io.StringIO()
    writer = csv.writer(content, delimiter=separator, quoting=quoting)
    writer.writerows([("case", "event", "time"), *rows])
    expected = {}
    for key, event, _ in sorted(rows, key=lambda row: row[2]):
        expected.setdefault(key, []).append(event)
    assert load(write(content.getvalue())) == expected
