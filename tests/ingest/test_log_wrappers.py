"""Kubernetes, Docker and the journal wrap a program's lines, and cut long ones into parts."""

import json
import random

import pytest

from squishdb.ingest import limits
from squishdb.ingest.logs import entries
from squishdb.ingest.sources.files import File

STEPS = ["Door opened by <*>", "Door shut by <*>"]


def cri(second, stream, text, last):
    return f"2024-05-01T12:00:{second:02}.000000001+02:00 {stream} {'F' if last else 'P:x'} {text}"


def docker(second, stream, text, last):
    time = f"2024-05-01T10:00:{second:02}.000000001Z"
    return json.dumps({"log": text + "\r\n" * last, "stream": stream, "time": time})


def journal(second, stream, text, last, **more):
    entry = {
        "__REALTIME_TIMESTAMP": str((1714557600 + second) * 10**6),
        "_PID": "7",
        "_STREAM_ID": stream,
        "MESSAGE": text if text.isprintable() else list(text.encode()),
    }
    return json.dumps(entry | ({} if last else {"_LINE_BREAK": "line-max"}) | more)


def wrapped(wrap, streams, seed=0):
    """Each line is cut at random, and the streams' parts are shuffled together."""
    chance, queues = random.Random(seed), {}
    for stream, lines in streams.items():
        queues[stream] = []
        for second, line in lines:
            cuts = [0, *sorted(chance.choices(range(len(line) + 1), k=chance.randrange(3)))]
            pieces = [line[a:b] for a, b in zip(cuts, [*cuts[1:], None], strict=True)]
            queues[stream] += [
                wrap(second, stream, piece, n == len(pieces)) for n, piece in enumerate(pieces, 1)
            ]
    turns = [stream for stream, queue in queues.items() for _ in queue]
    chance.shuffle(turns)
    return "".join(queues[stream].pop(0) + "\n" for stream in turns)


INSIDE = {
    "bare": "{m}",
    "coloured": "\x1b[32m{m}\x1b[0m",
    "header": "2001-01-01 00:00:00,120 INFO [main] a.B - {m}",
    "json": '{{"time": 5, "stream": "s", "msg": "{m}"}}',
    "logfmt": 'level=info msg="{m}"',
    "java": "Jan 01, 2001 1:00:00 PM a.B run\nINFO: {m}",
}
TRACES = [
    "a.Jam: stuck\n\tat a.B.c(B.java:1)\nCaused by: x\n\t... 3 more",
    'Traceback (most recent call last):\n  File "a.py", line 1\n    f()\nsocket.timeout: late',
    "panic: stuck\ngoroutine 1 [running]:\nmain.main()\n\t/app/main.go:5 +0x1d",
    "",
]


@pytest.mark.parametrize(
    ("wrap", "inside"),
    [
        *((cri, inside) for inside in ("bare", "json", "java")),
        *((docker, inside) for inside in ("coloured", "header", "json")),
        *((journal, inside) for inside in ("coloured", "logfmt", "java")),
    ],
)
def test_parts_are_joined_and_read_like_any_log(
    wrap, inside, load, write, memory, stored_times, monkeypatch, caplog
):
    if inside in ("bare", "java"):  # in many blocks
        monkeypatch.setattr(File.pieces, "__defaults__", (2500,))
        monkeypatch.setattr(entries, "_INTERLEAVED", 15)
    streams, messages = {"stdout": [], "stderr": []}, []
    for n in range(16):
        message, trace = f"Door {('opened', 'shut')[n % 2]} by k{n // 2}", TRACES[n // 3 % 4]
        lines = f"{INSIDE[inside].format(m=message)}\n{trace}".splitlines()
        streams["stderr" if n % 3 else "stdout"] += [(n, line) for line in lines]
        messages.append(f"{message}\n{trace}".strip())
    read = load(write(wrapped(wrap, streams), "0.log"), sequence_pattern=r"k\d", keep="message")
    assert read == {f"k{n}": STEPS for n in range(8)}
    assert stored_times() == [f"2024-05-01 10:00:{n:02}" for n in range(16)]
    kept = memory.sql("SELECT message FROM event_attributes ORDER BY sequence_id, pos")
    assert kept["message"].to_list() == messages
    assert "left out" not in caplog.text


def whole(wrap, *lines, stream="stdout"):
    return "".join(wrap(n, stream, line, True) + "\n" for n, line in enumerate(lines))


@pytest.mark.parametrize("wrap", [cri, docker, journal])
def test_a_damaged_line_is_reported_and_an_unfinished_one_is_kept(wrap, load, write, caplog):
    text = whole(wrap, "Up", "Error: no disk", "Down") + '{"log": "cu\n'
    file = write(text + wrap(9, "stdout", "Half a li", False), "a.log")
    assert load(file, sequence="none") == {"1": ["Up", "Error: no disk", "Down", "Half a li"]}
    assert "left out 1 line" in caplog.text
    assert "line 4" in caplog.text


def test_fields_of_the_wrapper_and_of_the_line_can_both_be_named(load, write, memory):
    lines = [json.dumps({"time": 9 - n, "user": "u", "action": f"a{n}"}) for n in range(2)]
    file = write(whole(docker, *lines), "a.json")
    read = load(file, sequence=["stream"], event="action", keep=["inner_time", "user"])
    assert read == {"stdout": ["a0", "a1"]}
    assert memory.sql("SELECT inner_time FROM event_attributes ORDER BY pos").rows() == [(9,), (8,)]
    assert load(file, sequence="user", event="action", time="inner_time") == {"u": ["a1", "a0"]}
    assert list(load(file, sequence_pattern="std.*")) == ["stdout"]
    assert memory.ingest(file, sequence="stream", event="log", replace=True).format == "json"


def test_lines_unlike_the_rest_are_messages_and_a_trace_finds_its_line(load, write):
    text = whole(cri, "Starting", '{"msg": "Up"}', '{"msg": "Down"}')
    file = write(text + whole(cri, *TRACES[1].splitlines(), stream="stderr"), "a.log")
    assert load(file, sequence="none") == {"1": ["Starting", "Up", "Down"]}


def test_an_access_log_in_a_container_gives_pages(load, write):
    line = '192.0.2.1 - - [01/May/2024:10:00:00 +0000] "GET /{} HTTP/1.1" 200 5'
    file = write(whole(cri, "Ready", line.format("a"), line.format("b/12")), "a.log")
    assert load(file) == {"192.0.2.1": ["/a", "/b/<id>"]}


def test_a_shippers_copy_without_line_feeds_is_not_one_long_line(load, write):
    text = "".join(docker(n, "stdout", "Tick", False) + "\n" for n in range(3))
    assert load(write(text, "a.log"), sequence="none") == {"1": ["Tick"] * 3}


def test_parts_cannot_make_a_line_beyond_the_limit(refusal, write, monkeypatch):
    monkeypatch.setattr(limits, "LINE", 1000)
    file = write((cri(0, "stdout", "a" * 100, False) + "\n") * 20, "a.log")
    assert "line 1: the line is longer" in refusal(file, sequence="none")


@pytest.mark.parametrize(
    "form",
    [
        str,
        "\x1e{}".format,
        "data: {}\n".format,
        lambda line: json.dumps(json.loads(line), indent=2),
    ],
    ids=["json", "json-seq", "json-sse", "json-pretty"],
)
def test_the_journals_values_can_be_bytes_repeated_or_null(form, load, write, caplog):
    values = [list("Café".encode()), [67, 97, 102, 233], ["One", "Two"], None, "[65]"]
    lines = [journal(n, "s", "", True, MESSAGE=m, _PID=["7", "8"]) for n, m in enumerate(values)]
    file = write("".join(form(line) + "\n" for line in lines), "a.json")
    assert load(file, sequence="_PID") == {"7": ["Café", "Café", "One", "(no message)", "[<*>]"]}
    assert "1 record with no message" in caplog.text


def test_in_the_journal_processes_and_containers_keep_their_own_lines(load, write):
    box = {"CONTAINER_ID": "c", "PRIORITY": "6"}
    lines = [
        journal(0, "", "Box is ", True, **box, CONTAINER_PARTIAL_MESSAGE="true"),
        journal(1, "", "  Indented", True, _PID="8"),
        journal(2, "", "Oops", True, CONTAINER_ID="c", PRIORITY="3"),
        journal(3, "", "ready", True, **box),
    ]
    read = load(write("\n".join(lines), "a.json"), sequence="_PID")
    assert read == {"7": ["Box is ready", "Oops"], "8": ["Indented"]}
