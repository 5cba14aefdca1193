"""Events that last: `--end`, `--pair`, and what they do to merges, pauses and repeats."""

import json
import random
from datetime import datetime, timedelta

import polars as pl
import pytest

from squishdb import OptionError

ZERO = datetime(2025, 3, 3)
SPANS = """
    SELECT event, (epoch(event_time) - epoch(TIMESTAMP '2025-03-03'))::INT // 60,
        (epoch(event_end) - epoch(TIMESTAMP '2025-03-03'))::INT // 60
    FROM events ORDER BY sequence_id, pos
"""


def at(minute):
    return None if minute in (None, "") else ZERO + timedelta(minutes=int(minute))


def lasting(text):
    """`a 0-5, b 7-`: events of one key, with their minutes."""
    cells = (each.replace("-", " ").split(" ") for each in text.split(", "))
    rows = [("k", event, at(start), at(end)) for event, start, end in cells]
    columns = {"case": str, "event": str, "start": pl.Datetime, "end": pl.Datetime}
    return pl.DataFrame(rows, columns, orient="row")


def staged(text):
    """`a<0 a>5`: the starts and completions of one key."""
    stages = {"<": "START", ">": "complete", "?": "schedule"}
    rows = [("k", each[0], stages[each[1]], at(each[2:])) for each in text.split()]
    return pl.DataFrame(rows, ["case", "event", "lifecycle", "time"], orient="row")


@pytest.fixture
def spans(memory):
    return lambda: ", ".join(
        f"{event} {start}-{'' if end is None else end}"
        for event, start, end in memory.sql(SPANS).rows()
    )


@pytest.mark.parametrize("typed", [[], ["start"], ["end"], ["start", "end"]])
def test_an_event_with_one_of_its_times_is_an_instant(load, spans, typed):
    rows = lasting("b 2-3, a 0-9, c 4-, d -6, e 7-7")
    load(rows.cast(dict.fromkeys({"start", "end"} - {*typed}, str)), end="end")
    assert spans() == "a 0-9, b 2-3, c 4-, d 6-, e 7-7"


def test_ends_are_written_as_their_starts_are(load, write, memory):
    rows = [
        "k,a,03/04/2025 10:00,13/04/2025 10:00",
        "k,b,04/04/2025 10:00,NULL",
        "k,c,26/10/2025 02:50,26/10/2025 02:10",
    ]
    load(write("\n".join(["case,event,from,to", *rows])), time="from", end="to", zone="CET")
    assert memory.sql("SELECT event_end::VARCHAR FROM events ORDER BY pos").rows() == [
        ("2025-04-13 08:00:00",),
        (None,),
        ("2025-10-26 01:10:00",),
    ]


def test_an_end_that_cannot_be_is_a_bad_row(load, refusal, write, spans):
    rows = lasting("a 0-1, b 5-4")
    assert "row 2: the event ends before it starts" in refusal(rows, end="end")
    load(rows, end="end", skip_bad_rows=True)
    assert spans() == "a 0-1"
    soon = write("case,event,start,end\nk,a,2025-01-01,soon\n")
    assert 'the end "soon" is not a valid time' in refusal(soon, end="end")
    assert "plain numbers" in refusal(write("case,event,start,end\nk,a,1,2\n"), end="end")
    assert "same column" in refusal(rows, OptionError, time="end", end="end")
    assert "not both" in refusal(rows, OptionError, end="end", pair=True)


@pytest.mark.parametrize(
    ("start", "end", "time"),
    [
        ("start_timestamp", "time:timestamp", None),
        ("Start Time", "End Time", "Start Time"),
        ("job_started_at", "job_finished_at", "job_finished_at"),
    ],
)
def test_a_column_of_ends_or_starts_that_is_not_used_gets_a_warning(memory, start, end, time):
    rows = lasting("a 0-5, b 6-8").rename({"start": start, "end": end})
    [warning] = memory.ingest(rows, time=time, replace=True).warnings
    assert f"last from {start} to {end}" in warning
    assert "--end" in warning
    assert not memory.ingest(rows, time=time, end="none", replace=True).warnings
    other = rows.rename({start: "contract_start", end: "time"})
    assert not memory.ingest(other, replace=True).warnings


@pytest.mark.parametrize("column", ["lifecycle", "phase"])
@pytest.mark.parametrize("stages", [["start", "complete"], ["complete", "start"]])
def test_stages_are_seen_where_the_first_rows_have_only_one(memory, column, stages):
    rows = [(n, "ab"[n % 2], stage, at(stage != "start")) for stage in stages for n in range(300)]
    frame = pl.DataFrame(rows, ["case", "event", column, "time"], orient="row")
    assert "--pair" in memory.ingest(frame, replace=True).warnings[0]
    assert memory.ingest(frame, pair=True, replace=True).lasting == 300
    assert memory.ingest(frame, lifecycle=True, replace=True).symbols == 4


PAIRS = [
    ("a?0 a<1 b<2 b>3 a>4 c>5 d<6", "a 1-4, b 2-3, c 5-, d 6-"),
    ("a<0 a<1 a>2 a>3", "a 0-2, a 1-3"),
    ("a<0 a<1 a>2 a<3 a>4", "a 0-, a 1-2, a 3-4"),
    ("a>0 a>1 a<2 a>3 a>4", "a 0-, a 1-, a 2-3, a 4-"),
    ("a<0 a>1 a<1 b>2 a>3", "a 0-1, a 1-3, b 2-"),
    ("a<0 a>0 b<1", "a 0-0, b 1-"),
]


@pytest.mark.parametrize(("rows", "events"), [*PAIRS, ("a>1 a<1", "a 1-1")])
def test_a_start_and_its_completion_are_one_event(load, spans, rows, events):
    load(staged(rows), pair=True)
    assert spans() == events


def test_instances_say_which_completion_is_whose(load, spans, memory):
    rows = staged("a<0 a<1 a>2 a>3 a<4").with_columns(
        pl.Series("concept:instance", list("xyyxz")), result=pl.Series([None, None, "ok", "no", ""])
    )
    load(rows, pair=True, keep="result")
    assert memory.sql("SELECT result FROM event_attributes ORDER BY pos")["result"][0] == "no"
    load(staged("a>5").with_columns(pl.lit("z").alias("concept:instance")), merge=True)
    assert spans() == "a 0-3, a 1-2, a 4-5"


def test_pairing_needs_starts_or_completions(refusal):
    assert "no start or completion" in refusal(staged("a?0 b?1"), pair=True)
    assert "needs a column with stages" in refusal(lasting("a 0-1").drop("end"), pair=True)


@pytest.mark.parametrize("seed", range(6))
def test_nights_of_stages_give_what_one_ingest_gives(load, spans, memory, seed):
    draw = random.Random(seed)
    rows = staged(" ".join(f"{draw.choice('ab')}{draw.choice('<>')}{n}" for n in range(18)))
    load(rows, pair=True)
    whole, way = spans(), "merge" if seed % 3 else "append"
    load(rows[:6], pair=True)
    for start in (6, 12):
        load(rows[start - (way == "merge") * draw.randrange(5) : start + 6], **{way: True})
    assert spans() == whole
    again = memory.ingest(rows, merge=True)
    assert (again.events, again.completed) == (0, 0)


def test_a_merge_completes_a_stored_start(cli, db, tmp_path):
    for name, rows in {"1.csv": "a<0 b>1", "2.csv": "a>5"}.items():
        staged(rows).write_csv(tmp_path / name)
        said = cli("ingest", tmp_path / name, "--pair", "--merge").stderr
    assert "Completed 1 stored event." in said
    assert db.sql(SPANS).rows() == [("a", 0, 5), ("b", 1, None)]


def test_a_start_that_comes_after_its_completion_is_stored_is_left_out(load, spans, caplog):
    load(staged("a>5"), pair=True)
    load(staged("a<1 a>5 b>6"), merge=True)
    assert spans() == "a 5-, b 6-"
    assert "completion is stored as an instant" in caplog.text


def test_a_merge_brings_the_end_of_a_known_row(load, spans, memory, write):
    load(lasting("b 2-, c 3-4"), end="end")
    assert memory.ingest(lasting("a 0-1, b 2-9, c 3-"), merge=True).completed == 1
    assert spans() == "a 0-1, b 2-9, c 3-4"
    files = [write(lasting(each).write_csv(), f"{each}.csv") for each in ("d 10-", "d 10-11")]
    load(files, merge=True)
    assert spans().endswith("c 3-4, d 10-11")


@pytest.mark.parametrize("way", [None, "append", "merge"])
def test_a_pause_begins_at_the_latest_end(load, way):
    rows = lasting("a 0-60, b 1-2, c 65-66, d 80-81")
    found = load(rows[: 2 if way else 4], end="end", split_after="10m")
    if way:
        found = load(rows[2:], **{way: True})
    assert found == {"k#1": list("abc"), "k#2": ["d"]}


@pytest.mark.parametrize("cut", [1, 2, 6])
def test_collapsed_repeats_last_to_the_end_of_their_run(load, spans, cut):
    rows = lasting("a 0-9, a 1-2, a 10-, b 11-, b 12-, a 13-14")
    load(rows[:cut], end="end", collapse_repeats=True)
    load(rows[cut:], append=True)
    assert spans() == "a 0-10, b 11-, a 13-14"


def test_copies_and_exports_keep_the_ends(load, spans, db, path, write):
    db.ingest(staged("a<0 b<1 a>2"), pair=True)
    load(write(db.sql("FROM events").write_csv()))
    assert spans() == "a 0-2, b 1-"
    load(path)
    load(staged("b>7"), pair=True, merge=True)
    assert spans() == "a 0-2, b 1-7"


def test_spans_have_ends_by_themselves(load, spans, write):
    start = 1_740_960_000_000_000
    span = {"traceID": "t", "operationName": "pay", "startTime": start, "duration": 120_000_000}
    file = write(json.dumps({"data": [{"traceID": "t", "spans": [span]}]}), "jaeger.json")
    load(file)
    assert spans() == "pay 0-2"
    load(file, end="none")
    assert spans() == "pay 0-"


def test_a_sequence_lasts_to_its_latest_end(load, memory):
    load(lasting("a 0-9, b 1-2"), end="end")
    assert len(memory.find("a", where="seconds = 540 AND end_time = '2025-03-03 00:09'")) == 1
