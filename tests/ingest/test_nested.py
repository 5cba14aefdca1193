"""Rows inside rows: paths through lists, traces, visits, and lists in `--query`."""

import csv
import io
import json
import re
from datetime import datetime

import pandas as pd
import polars as pl
import pytest

from squishdb.ingest import limits


def lines_of(records):
    return "".join(json.dumps(record) + "\n" for record in records)


def csv_of(records):
    writer = csv.DictWriter(text := io.StringIO(), list({k: 0 for r in records for k in r}))
    writer.writeheader()
    writer.writerows(records)
    return text.getvalue()


def calls(*tools):
    return [{"index": n, "function": {"name": tool}, "ms": 9 + n} for n, tool in enumerate(tools)]


RUNS = [
    {
        "run": "r",
        "status": "ok",
        "turns": [
            {"role": "user"},
            {"role": "agent", "calls": calls("grep", "open")},
            {"role": "agent", "calls": []},
            {"role": "critic", "calls": calls("test")},
        ],
    },
    {"run": "idle", "status": "ok", "turns": []},
    {"run": "s", "status": "failed", "turns": [{"role": "agent", "calls": calls("open")}]},
]
TOOL = "turns.calls.function.name"
TOOLS = {"r": ["grep", "open", "test"], "s": ["open"]}


@pytest.fixture(params=["jsonl", "wrapped", "polars", "pandas", "csv"])
def runs(request, write):
    return {
        "jsonl": lambda: write(lines_of(RUNS), "a.jsonl"),
        "wrapped": lambda: write(json.dumps({"runs": RUNS}), "a.json"),
        "polars": lambda: pl.read_json(json.dumps(RUNS).encode()),
        "pandas": lambda: pd.DataFrame(RUNS),
        "csv": lambda: write(csv_of([run | {"turns": json.dumps(run["turns"])} for run in RUNS])),
    }[request.param]()


def test_the_events_path_decides_which_level_is_a_row(load, memory, caplog, runs):
    keep = ["status", "turns.role", "turns.calls.ms"]
    assert load(runs, sequence="run", event=TOOL, keep=keep) == TOOLS
    assert "rows with nothing in turns.calls are left out (1)" in caplog.text
    kept = memory.sql("SELECT * EXCLUDE (sequence_id, pos) FROM event_attributes ORDER BY ALL")
    assert kept.rows() == [
        ("failed", "agent", 9),
        ("ok", "agent", 9),
        ("ok", "agent", 10),
        ("ok", "critic", 9),
    ]
    found = load(runs, sequence="run", event="turns.role")
    assert found == {"r": ["user", "agent", "agent", "critic"], "s": ["agent"]}


def test_a_kept_path_is_a_list_and_adds_no_rows(load, memory, write):
    found = load(write(lines_of(RUNS), "a.json"), sequence="run", event="status", keep=TOOL)
    assert found == {"r": ["ok"], "idle": ["ok"], "s": ["failed"]}
    kept = memory.sql(f"SELECT \"{TOOL}\" FROM event_attributes WHERE sequence_id = 'r'")
    assert kept.item().to_list() == TOOLS["r"]


def test_a_wrong_or_missing_path_is_answered_with_those_there_are(refusal, write):
    file = write(lines_of(RUNS), "a.json")
    message = refusal(file, sequence="run", event="turns.calls.tool")
    assert 'no column "turns.calls.tool"' in message
    assert TOOL in message
    assert "turns.role" in refusal(file)


def test_two_lists_are_never_multiplied(refusal, write):
    row = {"id": 1, "a": [{"x": "p"}, {"x": "q"}], "b": [{"at": 1}, {"at": 2}]}
    assert "several values" in refusal(
        write(lines_of([row] * 2), "a.json"), event="a.x", time="b.at"
    )


def test_a_path_can_start_at_the_top_of_one_document(load, write):
    assert load(write(json.dumps(RUNS[0]), "a.json"), sequence="run", event=TOOL) == {
        "r": TOOLS["r"]
    }
    file = write(json.dumps({"runs": RUNS}), "a.json")
    assert load(file, sequence="runs.run", event=f"runs.{TOOL}") == TOOLS


def test_a_path_can_lead_into_an_array_larger_than_any_value(memory, write, monkeypatch):
    monkeypatch.setattr(limits, "JSON_VALUE", limits.MIB)
    steps = [{"tool": f"t{n % 3}", "note": "x" * 20_000} for n in range(600)]
    file = write(json.dumps({"run": "r", "steps": steps}), "a.json")
    read = memory.ingest(file, sequence="run", event="steps.tool", replace=True)
    assert (read.sequences, read.events, read.symbols) == (1, 600, 3)


def test_items_keep_their_order_in_a_file_that_runs_backwards(load, write):
    rows = [
        {"user": "u", "time": f"2025-03-0{day}", "calls": calls(f"a{day}", f"b{day}")}
        for day in (4, 3, 2, 1)
    ]
    found = load(write(lines_of(rows), "a.json"), event="calls.function.name")
    assert found == {"u": [f"{tool}{day}" for day in (1, 2, 3, 4) for tool in "ab"]}


def test_one_list_of_events_with_times_needs_no_options(load, stored_times):
    steps = [{"action": a, "at": datetime(2025, 3, d)} for a, d in (("b", 2), ("a", 1))]
    frame = pl.DataFrame({"id": ["k"], "date": ["2025-01-01"], "steps": [steps]})
    assert load(frame) == {"k": ["a", "b"]}
    assert stored_times() == ["2025-03-01 00:00:00", "2025-03-02 00:00:00"]
    assert load(frame.with_columns(event=pl.lit("own"))) == {"k": ["own"]}


def test_a_rows_own_events_do_not_replace_it(load, write, caplog):
    marks = [{"name": "token", "timestamp": 5}, {"name": "retry", "timestamp": 6}]
    rows = [
        {"trace": "t", "name": "agent", "start": 1, "events": []},
        {"trace": "t", "name": "llm", "start": 2, "events": marks},
    ]
    file = write(lines_of(rows), "a.json")
    assert load(file, sequence="trace", event="name", time="start") == {"t": ["agent", "llm"]}
    assert "The other is events.name" in caplog.text
    assert load(file, event="events.name") == {"t": ["token", "retry"]}
    assert load(file, sequence="trace", event="name", time="timestamp") == {"t": ["token", "retry"]}
    assert "objects that list no events are left out (1)" in caplog.text
    spans = write(lines_of([row | {"span_id": row["start"]} for row in rows]), "b.json")
    assert load(spans, event="name", time="none") == {"t": ["agent", "llm"]}
    cases = write(lines_of([rows[1], rows[1] | {"trace": "u"}]), "c.json")
    assert load(cases, sequence="trace", event="name", time="start")["u"] == ["token", "retry"]


SECOND = 1740992400
SPANS = [("charge", 2, 3, True), ("reserve", 0, 1, False), ("checkout", 0, 4, False)]


def otlp(trace):
    def attributes(key, **value):
        return [{"key": key, "value": value}]

    spans = [
        {
            "traceId": trace,
            "name": name,
            "startTimeUnixNano": f"{SECOND + start}000000000",
            "endTimeUnixNano": (SECOND + end) * 10**9,
            "attributes": attributes("http.status", intValue="200"),
            "events": [{"name": "exception", "timeUnixNano": f"{SECOND}000000001"}] * failed,
            "status": {"code": 2} if failed else {},
        }
        for name, start, end, failed in SPANS
    ]
    return {
        "resourceSpans": [
            {
                "resource": {"attributes": attributes("service.name", stringValue=service)},
                "scopeSpans": [{"scope": {"name": "lib"}, "spans": own}],
            }
            for service, own in (("bank", spans[:1]), ("till", spans[1:]))
        ]
    }


def jaeger(trace):
    spans = [
        {
            "traceID": trace,
            "operationName": name,
            "startTime": (SECOND + start) * 10**6,
            "duration": (end - start) * 10**6,
            "tags": [
                {"key": "http.status", "type": "int64", "value": 200},
                *[{"key": "error", "type": "bool", "value": True}] * failed,
            ],
            "processID": "p2" if failed else "p1",
        }
        for name, start, end, failed in SPANS
    ]
    processes = {"p1": {"serviceName": "till", "tags": []}, "p2": {"serviceName": "bank"}}
    return {"traceID": trace, "spans": spans, "processes": processes}


def snake_case(text):
    text = re.sub(r"(?<=[a-z])[A-Z]", lambda letter: "_" + letter[0].lower(), text)
    return text.replace('"code": 2', '"code": "STATUS_CODE_ERROR"')


BOTH = otlp("a1")["resourceSpans"] + otlp("B2")["resourceSpans"]
TRACES = {
    "lines": lines_of([{"resourceMetrics": []}, otlp("a1"), otlp("B2")]),
    "document": json.dumps({"resourceSpans": BOTH}, indent=1),
    "snake": snake_case(lines_of([otlp("a1"), otlp("b2")])),
    "tempo": json.dumps({"batches": BOTH}).replace("scopeSpans", "instrumentationLibrarySpans"),
    "jaeger": json.dumps({"data": [jaeger("a1"), jaeger("b2")], "errors": None}),
    "jaeger lines": lines_of([jaeger("a1"), jaeger("b2")]),
}
ORDER = ["checkout", "reserve", "charge"]


@pytest.mark.parametrize("kind", TRACES)
def test_traces_need_no_options(load, memory, write, kind):
    attribute = "tags.http.status" if "jaeger" in kind else "attributes.http.status"
    keep = ["service", "status", "end_time", attribute]
    assert load(write(TRACES[kind], "a.json"), keep=keep) == {"a1": ORDER, "b2": ORDER}
    rows = memory.sql(
        f'SELECT service, status, epoch(end_time - event_time), "{attribute}" FROM events '
        "JOIN event_attributes USING (sequence_id, pos) WHERE sequence_id = 'a1' ORDER BY pos"
    ).rows()
    assert rows == [("till", "UNSET", 4, 200), ("till", "UNSET", 1, 200), ("bank", "ERROR", 1, 200)]


def test_a_spans_fields_can_be_named_as_the_file_has_them(load, write):
    file = write(TRACES["lines"], "a.json")
    found = load(file, event="resourceSpans.resource.attributes.service.name")
    assert found["a1"] == ["till", "till", "bank"]
    assert load(file, event="spans.events.name", time="none")["a1"] == ["exception"]
    assert load(file, query="FROM input WHERE status = 'ERROR'")["a1"] == ["charge"]
    file = write(TRACES["jaeger"], "a.json")
    assert load(file, sequence="traceID", event="spans.operationName")["a1"] == ORDER
    query = "SELECT unnest(spans, max_depth := 2) FROM input"
    assert load(file, query=query, event="operationName", time="startTime")["a1"][2] == "charge"


VISITS = {"700": ["/", "/plans", *(f"/{n}" for n in range(10))], "701": ["/help"]}


@pytest.mark.parametrize(
    "spelling", [None, "{field} (actionDetails {n})", "actionDetails[{n}].{field}"]
)
@pytest.mark.parametrize("count", ["events", "actions"])
def test_a_visits_actions_are_its_events(load, write, stored_times, spelling, count):
    visits = []
    for visit, urls in VISITS.items():
        actions = [
            {"url": url, "timeSpent": 1, "timestamp": SECOND + n} for n, url in enumerate(urls)
        ]
        numbered = {
            (spelling or "").format(field=field, n=n): value
            for n, action in enumerate(actions)
            for field, value in action.items()
        }
        visits.append(
            {"idVisit": visit, "visitorId": "v", "serverDate": "2025-03-03", count: 0}
            | (numbered if spelling else {"actionDetails": actions})
        )
    file = write(csv_of(visits)) if spelling else write(json.dumps(visits), "a.json")
    assert load(file) == VISITS
    assert stored_times()[:2] == ["2025-03-03 09:00:00", "2025-03-03 09:00:01"]
    named = {"sequence": "idVisit", "event": "actionDetails.url", "time": "actionDetails.timestamp"}
    assert load(file, **named) == VISITS


@pytest.mark.parametrize(
    "query",
    [
        "SELECT run, c.function.name AS event FROM (SELECT run, unnest(t.calls) AS c FROM "
        "(SELECT run, unnest(turns) AS t FROM input)) WHERE c.ms + 1 > 9",
        "SELECT run, unnest(turns->>'$[*].calls[*].function.name') AS event FROM input",
        'SELECT run, unnest(regexp_extract_all(turns, \'"name": "(\\w+)\', 1)) AS event FROM input',
    ],
)
def test_a_query_can_unnest_lists_or_take_them_as_json(load, write, query):
    assert load(write(lines_of(RUNS), "a.json"), query=query, sequence="run") == TOOLS


def test_rows_without_a_key_are_sequences(load, refusal, write):
    assert list(load(write(lines_of(RUNS), "a.json"), event=TOOL).values()) == [*TOOLS.values()]
    users = [{"hits": [{"user": user, "page": "a"} for user in "uv"]}] * 2
    assert "--sequence" in refusal(write(lines_of(users), "a.json"), event="hits.page")


def test_numbered_columns_can_hold_several_lists(load, write):
    file = write("id,t.1.c.0.x,t.0.c.10.x,t.0.c.2.x\nk,c,b,a\nl,d,,\n")
    assert load(file, event="t.c.x") == {"k": ["a", "b", "c"], "l": ["d"]}


def test_a_line_of_spans_can_be_larger_than_any_value(memory, write, monkeypatch):
    monkeypatch.setattr(limits, "JSON_VALUE", limits.MIB)
    parts = [each | {"schemaUrl": "x" * 30_000} for each in BOTH] * 100
    file = write(lines_of([{"resourceSpans": parts}, otlp("c3")]), "a.json")
    read = memory.ingest(file, replace=True)
    assert (read.sequences, read.events) == (3, 603)


def test_spans_can_be_merged(load, memory, write):
    load(write(lines_of([otlp("a1")]), "a.json"), keep="service")
    read = memory.ingest(write(TRACES["lines"], "b.json"), merge=True)
    assert (read.known, read.events) == (3, 3)
