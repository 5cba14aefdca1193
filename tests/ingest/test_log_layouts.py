"""Logs are known by their content, and their headers become columns."""

import json
from datetime import datetime, timedelta

import pytest

START = datetime(2024, 3, 17, 9, 5, 7, 120_000)
STEPS = {
    "Opening a line to 10.0.0.{n}": "Opening a line to <*>",
    "Sent {n} rows in {n}.5 ms": "Sent <*> rows in <*>",
    "Closed: all is well": "Closed: all is well",
}

# A line, with strftime's codes, and what some of the second line's columns must hold.
LAYOUTS = {
    "rfc3164": ("<34>%b %e %T box sshd[4{n}]: {m}", {"pid": 41, "host": "box", "priority": 34}),
    "journald": ("%b %d %T box Web Content[4{n}]: {m}", {"program": "Web Content"}),
    "rsyslog": ("%FT%T.%f+00:00 box cron: {m}", {"program": "cron", "pid": None}),
    "rfc5424": ('<165>1 %FT%TZ box app 4{n} ID7 [a@1 b="]"] {m}', {"pid": 41, "msgid": "ID7"}),
    "relayed": ("- %s web{n} %b %e %T web{n}/eth cron[4{n}]: {m}", {"pid": 41}),
    "log4j": ("%F %T,120 [pool {n}] INFO  a.b.C - {m}", {"thread": "pool 1", "logger": "a.b.C"}),
    "log4j line": ("%F %T WARN  Shop:{n} - {m}", {"level": "WARN", "logger": "Shop:1"}),
    "level first": ("INFO  [Work:{n}] %F %T,120 Foo.java:{n} - {m}", {"thread": "Work:1"}),
    "spring": ("%FT%T.120Z  INFO 4{n} --- [  exec-{n}] o.s.Web     : {m}", {"thread": "exec-1"}),
    "tomcat": ("%d-%b-%Y %T.120 INFO [main] org.a.B.start {m}", {"logger": "org.a.B.start"}),
    "python": ("%F %T,120 - shop - INFO - {m}", {"logger": "shop", "level": "INFO"}),
    "python colons": ("%F %T,120:INFO:shop.db:{m}", {"logger": "shop.db"}),
    "python plain": ("%F %T,120 INFO {m}", {"level": "INFO"}),
    "flask": ("[%F %T,120] ERROR in app: {m}", {"logger": "app"}),
    "loguru": ("%F %T.120 | INFO     | shop:pay:{n} - {m}", {"logger": "shop:pay:1"}),
    "request": ("%F %T INFO [request_id=r{n}] {m}", {"request_id": "r1"}),
    "colours": ("%F %T \x1b[32mINFO\x1b[0m {m}", {"level": "INFO"}),
    "glog": ("I%m%d %T.%f    4{n} main.go:7] {m}", {"source": "main.go:7"}),
    "logcat": ("%m-%d %T.120  170  23{n} D Window: {m}", {"pid": 170, "thread": 231}),
    "nginx": ("%Y/%m/%d %T [error] 7#7: *{n} {m}", {"connection": 1}),
    "httpd": ("[%a %b %d %T.%f %Y] [core:error] [pid 4{n}] {m}", {"level": "error", "pid": 41}),
    "postgres": ("%F %T.120 UTC [4{n}] LOG:  {m}", {"pid": 41}),
    "bars": ("%Y%m%d-%-H:%-M:%-S:120|Step_A|30{n}|{m}", {"field1": "Step_A"}),
    "padded": ("%F %T, Info          Core    {m}", {"logger": "Core"}),
    "dotted": ("[%m.%d %T] tool.exe - {m}", {"logger": "tool.exe"}),
    "columns": ("%F-%H.%M.%S.%f rack-{n} SYS CORE INFO {m}", {"level": "INFO"}),
    "epoch": ("7{n} node-{n} unix change %s 1 {m}", {}),
    "tabs": ("%FT%T.120Z\tINFO\tmain.go:{n}\t{m}", {"field1": "main.go:1"}),
    "celery": ("[%F %T,120: INFO/Worker-{n}] {m}", {"thread": "INFO/Worker-1"}),
    "ruby": ("I, [%FT%T.%f #4{n}]  INFO -- : {m}", {"thread": 41, "level": "INFO"}),
    "router": ("4{n}: *%b %e %T.120: LINK-3-UP: {m}", {"logger": "LINK-3-UP"}),
    "aligned": ("[%FT%T,120][INFO ][a.Node    ] {m}", {"thread": "a.Node"}),
    "twelve hours": ("%m/%d/%Y %I:%M:%S %p {m}", {}),
    "logfmt": ('time=%FT%TZ level=info note="a job=0" msg="{m}" job={n}', {"job": 1}),
    "journal": (
        '{{"__REALTIME_TIMESTAMP": "%s000000", "_PID": "4{n}", "MESSAGE": "{m}"}}',
        {"_PID": 41},
    ),
    "json": ('{{"ts": "%FT%TZ", "msg": "{m}", "http": {{"port": {n}}}}}', {"http.port": 1}),
}
TIMELESS = {
    "python": "WARNING:shop.db:{m}",
    "log4j": "{n}0 [main] INFO a.b.C  - {m}",
    "kernel": "[   1{n}.123456] {m}",
    "level in thread": "[%T] [Server thread/INFO]: {m}",
    "logback": "%T.120 [main] INFO  a.b.C - {m}",
}


def lines(layout):
    for n in range(12):
        time = START + timedelta(seconds=n)
        dated = time.strftime(layout.replace("%s", str(1710666307 + n)))
        yield dated.format(n=n, m=list(STEPS)[n % 3].format(n=n)) + "\n"


@pytest.mark.parametrize(("layout", "cells"), LAYOUTS.values(), ids=LAYOUTS)
def test_a_header_is_cut_off_and_gives_the_time(layout, cells, load, write, memory, stored_times):
    read = load(write("".join(lines(layout)), "out"), sequence="none", keep="all")
    assert read == {"1": list(STEPS.values()) * 4}
    assert stored_times()[1][4:].startswith("-03-17 09:05:08")
    second = memory.sql("FROM event_attributes WHERE pos = 2").row(0, named=True)
    assert second.items() >= {**cells, "message": "Sent 1 rows in 1.5 ms", "log_line": 2}.items()


@pytest.mark.parametrize("layout", TIMELESS.values(), ids=TIMELESS)
def test_lines_without_a_date_keep_their_order(layout, load, write):
    text = "".join(reversed(list(lines(layout))))
    assert load(write(text, "out"), sequence="none") == {"1": list(STEPS.values())[::-1] * 4}


@pytest.mark.parametrize(
    ("layout", "event"),
    [
        ('%FT%TZ\tINFO\t{m}\t{{"job": {n}}}', "Sent <*> rows in <*>"),
        ("type=CALL msg=audit(%s.120:{n}): {m}", "type=CALL msg=audit(<*>): Sent <*> rows in <*>"),
    ],
)
def test_values_around_a_message_are_not_taken_for_it(layout, event, load, write):
    assert load(write("".join(lines(layout)), "out"), sequence="none")["1"][1] == event


def test_an_access_log_gives_each_address_its_pages(load, write):
    requests = ["GET /team/17/billing?ref=3 HTTP/1.1", "POST /team/4/billing HTTP/2.0", "\\x16"]
    text = "".join(
        f'{address} - - [17/Mar/2025:09:00:0{n} +0100] "{request}" 200 5{end}\n'
        for address, end in (("192.0.2.1", ' "-" "Mozilla/5.0 (X11; \\"Linux\\")"'), ("::1", ""))
        for n, request in enumerate(requests)
    )
    pages = ["/team/<id>/billing", "/team/<id>/billing", "(bad request)"]
    file = write(text, "access.log")
    assert load(file) == {"192.0.2.1": pages, "::1": pages}
    assert load(file, event=["method", "template"])["::1"][1] == "POST+/team/<id>/billing"


def rows(line):
    return "".join(line.format(n=n, key=n % 2, event="ab"[n // 4]) + "\n" for n in range(8))


ROW = {"user": "u{key}", "event": "{event}", "time": "2024-01-01 10:00:0{n}", "message": "Hi {n}"}


@pytest.mark.parametrize(
    ("text", "format"),
    [
        ("time,user,event\n" + rows("2024-01-01 10:00:0{n}, u{key}, saw the {event}"), "csv"),
        ("time\tuser\tevent\n" + rows("2024-01-01 10:00:0{n}\tu{key}\tINFO on {event}"), "csv"),
        ("time user event\n" + rows("2024-01-01T10:00:0{n} u{key} {event}"), "csv"),
        (rows("{" + json.dumps(ROW) + "}"), "json"),
        (rows("INFO WARN login logout {event} ERROR"), "lines"),
        (rows("170000000{n} view cart pay"), "lines"),
        (rows("page=home page=cart page={event}"), "lines"),
        (rows("At 10:00:0{n} he said that it was all over. She had not been there."), "text"),
    ],
)
def test_what_is_no_log_is_not_taken_for_one(text, format, memory, write):
    assert memory.ingest(write(text, "data.log"), replace=True).format == format
