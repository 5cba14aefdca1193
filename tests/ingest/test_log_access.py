"""The logs of web servers and load balancers give each visitor's pages."""

import gzip

import pytest

import squishdb
from squishdb.ingest.sources.files import File
from squishdb.store.templates import LogRules

REQUEST = '[01/May/2024:10:00:00 +0000] "GET /a/1 HTTP/1.1" 200 5 "-" "A b"'


def test_a_users_name_can_have_spaces(load, write, memory):
    starts = {
        "192.0.2.1 - -": (None, None),
        "192.0.2.1 - two words": (None, "two words"),
        "192.0.2.1 - CN=a b  c [d]": (None, "CN=a b  c [d]"),
        '192.0.2.1 - a \\"b\\" c': (None, 'a \\"b\\" c'),
        "192.0.2.1 ident two words": (None, "two words"),
        "a.example:80 192.0.2.1 - -": ("a.example:80", None),
        "a.example 192.0.2.1 - one": ("a.example", "one"),
        "a.example 192.0.2.1 - two words": ("a.example", "two words"),
    }
    file = write("".join(f"{start} {REQUEST}\n" for start in starts), "a.log")
    assert load(file, keep=["site", "user"]) == {"192.0.2.1": ["/a/<id>"] * len(starts)}
    kept = memory.sql('SELECT site, "user" FROM event_attributes ORDER BY pos').rows()
    assert kept == list(starts.values())


def test_another_header_is_not_taken_for_a_users_name(load, write):
    file = write(f"2024-05-01 10:00:00 - INFO - 192.0.2.1 - - {REQUEST}\n" * 3, "a.log")
    assert list(load(file, sequence="level")) == ["INFO"]


def test_a_stored_header_of_an_access_log_still_gives_pages(load, write, monkeypatch):
    stored = LogRules([r'^(?P<address>[^ ]+) .*?"(?P<message>(?P<method>\w+) (?P<path>[^ ]+))'])
    monkeypatch.setattr("squishdb.ingest.load._log_rules", lambda *_: stored)
    assert load(write(f"192.0.2.1 - - {REQUEST}\n", "a.log")) == {"192.0.2.1": ["/a/<id>"]}


@pytest.mark.parametrize("piece", [60, 10_000])
def test_w3c_columns_can_change(piece, load, write, memory, stored_times, caplog, monkeypatch):
    monkeypatch.setattr(File.pieces, "__defaults__", (piece,))
    text = (
        "#Software: A server\r\n#Fields: date time c-ip cs-uri-stem\r\n"
        "2024-05-01 10:00:00 192.0.2.1 /a\r\n2024-05-01 10:00:01 192.0.2.1\r\n"
        "#Remark: restarted\r\n#Fields: cs-uri-stem cs(User-Agent) c-ip time date\r\n"
        '/b/7 "A ""b"" c" 192.0.2.1 10:00:02.5 2024-05-01\r\n/c - 192.0.2.1 10:00:03 2024-05-01\r\n'
    )
    assert load(write(text, "u_ex.log"), keep="cs(User-Agent)") == {
        "192.0.2.1": ["/a", "/b/<id>", "/c"]
    }
    assert stored_times()[1] == "2024-05-01 10:00:02.5"
    agents = memory.sql("FROM event_attributes ORDER BY pos")[:, -1]
    assert agents.drop_nulls().to_list() == ['A "b" c']
    assert "left out 1 line" in caplog.text
    assert "line 4" in caplog.text


def test_cloudfronts_cells_lie_between_tabs(load, write):
    start = "#Version: 1.0\n#Fields: date time c-ip cs-method cs-uri-stem cs(Cookie) sc-status\n"
    row = "2024-05-01\t10:00:0{}\t2001:db8::1\tGET\t/{}\t{}\t200\n"
    write(gzip.compress((start + row.format(2, "b", "a=1; b=2")).encode()), "l/E1.a.gz")
    write(gzip.compress(start.encode()), "l/E1.b.gz")
    folder = write(gzip.compress((start + row.format(1, "a", "")).encode()), "l/E1.c.gz").parent
    assert load(folder) == {"2001:db8::1": ["/a", "/b"]}
    assert load(folder, sequence="c-ip", event=["status", "cs-uri-stem"]) == {
        "2001:db8::1": ["200+/a", "200+/b"]
    }


@pytest.mark.parametrize("piece", [30, 10_000])
def test_w3c_entries_without_a_date_take_the_directives(
    piece, load, write, stored_times, monkeypatch
):
    monkeypatch.setattr(File.pieces, "__defaults__", (piece,))
    text = (
        "#Version: 1.0\n#Date: 30-Apr-2024 23:00:00\n#Fields: time cs-method cs-uri\n"
        "23:59:00 GET /a?b=1\n00:01:00 GET /b\n00:02:00 GET /c\n"
        "#Date: 2024-06-01 00:00:00\n00:00:05 GET /d\n"
    )
    assert load(write(text, "a.log"), sequence="none") == {"1": ["/a", "/b", "/c", "/d"]}
    days = ["2024-04-30", "2024-05-01", "2024-05-01", "2024-06-01"]
    assert [time[:10] for time in stored_times()] == days


def test_a_w3c_log_without_pages_has_templates(load, write):
    text = "#Fields: date time action protocol src-ip\n2024-05-01 10:00:00 DROP TCP 192.0.2.1\n"
    assert load(write(text, "a.log"), sequence="src-ip") == {"192.0.2.1": ["DROP TCP <*>"]}


def test_a_w3c_log_whose_rows_fit_no_columns_stores_nothing(write, tmp_path, caplog):
    file = write("#Fields: date time c-ip cs-uri-stem\n2024-05-01 10:00:00 /a\n", "a.log")
    with pytest.raises(squishdb.InputError, match="no events"):
        squishdb.open(tmp_path / "a.duckdb").ingest(file)
    assert "line 2" in caplog.text
    assert not (tmp_path / "a.duckdb").exists()


BALANCED = '2024-05-01T10:00:00.5Z app/a/1 {}:4000 - -1 -1 -1 503 - 0 9 "{}"'
REQUESTS = {
    "GET https://a.example:443/a/12?b=1 HTTP/2.0": "/a/<id>",
    "GET http://[2001:db8::9]:80/ HTTP/1.1": "/",
    "- http://a.example:80- -": "(bad request)",
    "- - - ": "(no request)",
}


@pytest.mark.parametrize(
    "line",
    [
        BALANCED,
        BALANCED + ' "A \\"b\\"" - -',
        "h2 " + BALANCED + ' "-" - - - "Root=1-a"',
        "grpcs " + BALANCED + ' "-" - - - "-" "-" "-" 0 - "forward" "-" "-" "-" "-" TID_1 "new"',
    ],
)
def test_application_and_classic_load_balancers(line, load, write, stored_times):
    clients = ["192.0.2.1", "2001:db8::1", "[2001:db8::2]"]
    text = "".join(line.format(each, request) + "\n" for each in clients for request in REQUESTS)
    read = load(write(text, "a.log"), keep="all")
    assert read == {each.strip("[]"): list(REQUESTS.values()) for each in clients}
    assert set(stored_times()) == {"2024-05-01 10:00:00.5"}


def test_a_network_load_balancer_gives_the_sites(load, write, stored_times):
    line = "tls 2.0 2024-05-01T10:00:00 net/a/1 b2 192.0.2.1:4000 192.0.2.9:443 5 - 0 0 - - - - - -"
    text = f'{line} a.example h2 h2 "h2","http/1.1" 2024-05-01T09:59:59\n{line} -\n'
    assert load(write(text, "a.log")) == {"192.0.2.1": ["a.example", "port 443"]}
    assert stored_times()[0] == "2024-05-01 10:00:00"
