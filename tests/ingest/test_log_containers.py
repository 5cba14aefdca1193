"""What `docker compose logs`, `docker logs -t` and `kubectl logs` print, and forms of syslog."""

import pytest

from squishdb.ingest.formats import log
from squishdb.ingest.logs import entries
from squishdb.ingest.sources.files import File

LAYOUTS = {
    "web": "2026-03-03 09:00:{s:02},000 INFO shop: {m}",
    "pay-api": '{{"ts": 17725284{s:02}.0, "level": "info", "msg": "{m}"}}',
    "db": "2026-03-03 09:00:{s:02}.000 UTC [7] LOG:  {m}",
    "mail": 'time=2026-03-03T10:00:{s:02}+01:00 level=info msg="{m}"',
    "cache": "[03/Mar/2026:09:00:{s:02} +0000] {m}",
}
STEPS = dict(zip(LAYOUTS, ["Opened", "Charged", "Stored", "Mailed", "Closed"], strict=True))
TIME = "2026-03-03T09:00:{s:02}.000000000Z "
PREFIXES = {
    "v2": lambda name: f"{name + '-1':11}| ",
    "v1": lambda name: f"\x1b[36m{name + '_1':10}|\x1b[0m ",
    "named": lambda name: f"{name:9}| ",
    "kubectl": lambda name: f"[pod/shop-5d9/{name}] ",
}
TRACE = ["Traceback (most recent call last):", '  File "a.py", line 3', "KeyError: 'card'"]


@pytest.mark.parametrize("time", ["", TIME])
@pytest.mark.parametrize("form", PREFIXES)
def test_each_service_has_its_own_layout(form, time, load, write, memory, stored_times, caplog):
    lines = [
        PREFIXES[form](name) + (time + layout).format(s=5 * n + i, m=f"{STEPS[name]} r{n}")
        for i, (name, layout) in enumerate(LAYOUTS.items())
        for n in range(4)
    ]
    if form == "v1":
        lines = ["Attaching to shop_web_1, shop_db_1", *lines, "shop_web_1 exited with code 0"]
    column = "container" if form == "kubectl" else "service"
    read = load(write("\n".join(lines), "a.log"), sequence_pattern=r"r\d", keep=column)
    assert read == {f"r{n}": [f"{step} <*>" for step in STEPS.values()] for n in range(4)}
    assert stored_times() == [f"2026-03-03 09:00:{s:02}" for s in range(20)]
    kept = memory.sql(f"SELECT {column} FROM event_attributes ORDER BY sequence_id, pos")
    assert kept[column].to_list() == [*LAYOUTS] * 4
    assert "Warning" not in caplog.text
    assert ("2 lines that Compose wrote" in caplog.text) == (form == "v1")


@pytest.mark.parametrize("time", ["", TIME])
def test_traces_that_interleave_stay_with_their_containers(time, load, write, memory):
    names = {"web-1": LAYOUTS["web"], "web-2": LAYOUTS["web"], "job-1": "{m}"}
    lines = [
        f"{name}  | " + (time + (text or layout)).format(s=1, m="Failed")
        for text in ["", *TRACE]
        for name, layout in names.items()
    ]
    read = load(write("\n".join(lines), "a.log"), sequence="container", keep="message")
    assert read == {name: ["Failed"] for name in names}
    kept = memory.sql("SELECT DISTINCT message FROM event_attributes")
    assert kept.rows() == [("\n".join(["Failed", *TRACE]),)]


def test_a_web_server_among_services_gives_pages(load, write, refusal):
    page = 'proxy-1  | 192.0.2.1 - - [03/Mar/2026:09:00:0{} +0000] "GET /a/{} HTTP/1.1" 200 5\n'
    own = "web-1    | " + LAYOUTS["web"].format(s=2, m="Opened") + "\n"
    file = write(page.format(1, 7) + page.format(3, 8) + own * 2, "a.log")
    assert load(file, sequence="none") == {"1": ["/a/<id>", "Opened", "Opened", "/a/<id>"]}
    assert "not clear what sequence" in refusal(file)
    assert load(write(page.format(1, 7) * 2, "b.log")) == {"192.0.2.1": ["/a/<id>"] * 2}


def test_services_that_the_sample_misses_or_that_have_no_times(load, write, monkeypatch, caplog):
    monkeypatch.setattr(log, "SAMPLE", 4)
    monkeypatch.setattr(File.pieces, "__defaults__", (150,))
    monkeypatch.setattr(entries, "_INTERLEAVED", 1)
    lines = ["web-1  | " + LAYOUTS["web"].format(s=s, m="Opened") for s in range(4)]
    lines += ["job-1  | Swept"] * 12 + ["api-1  | " + LAYOUTS["pay-api"].format(s=9, m="Paid")]
    read = load(write("\n".join(lines), "a.log"), sequence="none")
    assert read == {"1": ["Opened"] * 4 + ["Swept"] * 12 + ["Paid"]}
    assert "the line before it (12 lines)" in caplog.text


def test_a_merge_gives_each_service_the_header_that_it_had(load, write):
    lines = [f"a-1  | 2026-03-03 09:00:0{s} INFO Swept\n" for s in range(2)]
    lines += ["b-1  | 2026-03-03 09:00:05 INFO shop: Opened\n"] * 2
    file = write("".join(lines), "a.log")
    assert load(file, sequence="service") == {"a": ["Swept"] * 2, "b": ["Opened"] * 2}
    file = write("".join(lines) + lines[-1].replace(":05", ":06"), "a.log")
    assert load(file, sequence="service", merge=True) == {"a": ["Swept"] * 2, "b": ["Opened"] * 3}


@pytest.mark.parametrize("layout", [*LAYOUTS.values(), "{m}", "INFO:root:{m}"])
def test_dockers_time_comes_off_any_line(layout, load, write):
    lines = [layout.format(s=0, m="Door opened"), *TRACE, "", layout.format(s=1, m="Door shut")]
    file = write("".join(TIME.format(s=1) + line + "\n" for line in lines), "a.log")
    assert load(file, sequence="none") == {"1": ["Door opened", "Door shut"]}


@pytest.mark.parametrize(
    ("head", "line", "key"),
    [
        ("", TIME + "quince tilld[4{n}]: Door opened", "pid"),
        ("", "INFO   | 2026-03-03 09:00:{s:02} | 4{n} | Door opened", "pid"),
        ("", "req-{n} | 2026-03-03 09:00:{s:02} INFO Door opened", "field1"),
        ("case    | activity\n", "case-{n}  | Door opened", "case"),
    ],
)
def test_what_only_looks_wrapped_is_not(head, line, key, load, write):
    text = head + "".join(line.format(s=s, n=s // 2) + "\n" for s in range(12))
    assert list(load(write(text, "a.txt"), sequence=key).values()) == [["Door opened"] * 2] * 6


@pytest.mark.parametrize("timeless", [{0}, {1, 2}, {0, 1, 2, 3}])
def test_syslog_lines_without_a_time_keep_their_place(timeless, load, write):
    times = ["-" if n in timeless else f"2026-03-03T09:00:0{n}Z" for n in range(4)]
    text = "".join(f"<134>1 {t} h app 4 - - {m}\n" for t, m in zip(times, "dcba", strict=True))
    assert load(write(text, "a.log"), sequence="pid") == {"4": list("dcba")}


def test_the_journals_monotonic_form_is_told_from_dmesg(load, write):
    for clock in ("    5.000000", "    5.000000 <    0.100000 >"):
        text = f"[{clock}] quince kernel: Booted\n[{clock}] quince tilld[4]: Opened\n"
        read = load(write(text, "a.log"), sequence="program")
        assert read == {"kernel": ["Booted"], "tilld": ["Opened"]}
    read = load(write("[    5.000000] usb usb1: Found\n" * 2, "a.log"), sequence="none")
    assert read == {"1": ["usb <*>: Found"] * 2}


@pytest.mark.parametrize(
    "text",
    [
        "__CURSOR=s=1a;i=2\n__REALTIME_TIMESTAMP=1772528400000000\nMESSAGE\n\2\0\0\0\0\0\0\0Up\n\n",
        "-- Boot 1a --\nTue 2026-03-03 09:00:00.123456 UTC [s=1a;i=2;b=3]\n    MESSAGE=Up\n",
    ],
)
def test_the_journals_forms_with_a_line_for_each_field_are_refused(text, refusal, write):
    assert "-o json" in refusal(write(text, "a.log"), sequence="none")
