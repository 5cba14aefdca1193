"""Who may ask, what may be asked, and that asking changes nothing."""

import shutil
import socket
import threading
import time

import duckdb
import pytest

import squishdb
from squishdb.cancelling import check_cancelled
from squishdb.explorer import views, work
from tests.explorer.conftest import COMMANDS, serving

ENDLESS = "SELECT count(*) FROM events a, events b, events c, events d WHERE hash(a.pos, b.pos, c.pos, d.pos) = 0"  # noqa: E501


@pytest.mark.parametrize("path", ["/", "/summary.json", "/explorer.js", "/status", "/nothing"])
def test_every_request_needs_the_token_or_its_cookie(claims, path):
    assert claims.send("GET", path).code == claims.send("GET", f"{path}?token=%C3%A9").code == 403
    given = claims.get(path)
    cookie, *flags = given.headers["set-cookie"].split("; ")
    assert {"HttpOnly", "SameSite=Lax"} <= set(flags)
    assert claims.send("GET", path, Cookie=cookie).code == given.code != 403
    assert claims.send("GET", path, Cookie=cookie[:-1]).code == 403
    assert claims.token not in given.text


def test_another_hosts_name_and_another_pages_post_are_refused(claims):
    target = f"/stop?token={claims.token}"
    assert claims.send("POST", target, Host=f"localhost:{claims.port}").code == 303
    assert claims.send("POST", target, Host=f"evil.example:{claims.port}").code == 403
    assert claims.send("POST", target, Origin=claims.base).code == 303
    assert claims.send("POST", target, Origin="http://127.0.0.1:1").code == 403
    for back in ("//evil.example", "/\\evil.example", "http://evil.example"):
        assert claims.post("/stop", back=back).headers["location"] == "/"


def test_a_page_may_load_and_run_only_our_own_files(claims):
    policy = claims.get("/").headers["content-security-policy"]
    assert {"default-src 'none'", "script-src 'self'", "style-src 'self'"} <= {*policy.split("; ")}
    assert "unsafe" not in policy


def test_no_get_changes_the_file(path):
    squishdb.open(path).ingest([list("abc"), list("ac")] * 20)
    before = path.read_bytes()
    with serving(path) as client:
        for page in (*views.PAGES, "mine", "stop", "load", "ingest", "runs?delete=1"):
            assert client.get(f"/{page}").code in (200, 400, 404)
        for page in ("map.json?outcome=c", "map?size=9", "watch.json?list=0&forget=1"):
            assert client.get(f"/{page}").code in (200, 400, 409)
        assert client.site.job is None
    assert path.read_bytes() == before


def test_no_parameter_names_a_file(claims, tmp_path):
    assert not {"db", "html", "path", "groups", "like", "labels", "model"} & {
        option.keyword
        for name in views.PAGES
        if name in COMMANDS
        for option in COMMANDS[name].options
    }
    for page, name in (("paths", "html"), ("map", "path"), ("map", "pattern"), ("find", "db")):
        reply = claims.get(f"/{page}.json", [(name, tmp_path / "file.html")])
        assert (reply.code, f'no parameter "{name}"' in reply.text) == (400, True)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "words",
    [
        ["funnel", "submit pya"],
        ["paths", "--steps", "0"],
        ["paths", "--steps", "many"],
        ["find", "pay", "--where", "colour = 1"],
        ["summary", "--by", "channel", "--by", "clerk"],
    ],
    ids=" ".join,
)
def test_a_bad_parameter_gets_a_400_with_the_commands_own_message(claims, cli, words):
    name, *rest = words
    rest = rest if rest[0].startswith("--") else ["--pattern", *rest]
    pairs = [(flag[2:], value) for flag, value in zip(rest[::2], rest[1::2], strict=True)]
    reply = claims.get(f"/{name}.json", pairs)
    assert reply.code == claims.get(f"/{name}", pairs).code == 400
    assert f"Error: {reply.text}\n" in cli(*words, "--db", claims.site.path, code=2).stderr


def test_sql_and_conditions_reach_the_views_alone(claims_file, path, tmp_path):
    (secret := tmp_path / "secret.csv").write_text("a\nhidden\n")
    with duckdb.connect(shutil.copy(claims_file, path)) as client:
        client.execute("CREATE TABLE salaries AS SELECT 'hidden' AS a")
    with serving(path) as client:
        for query in (
            f"FROM read_csv('{secret}')",
            f"FROM '{secret}'",
            "FROM salaries",
            "SELECT a FROM salaries, (WITH salaries AS (SELECT 1) FROM salaries)",
            "WITH salaries AS (FROM salaries) FROM salaries",
            "FROM query('FROM salaries')",
            "SELECT repeat('x', 1000000000)",
        ):
            where = f"sequence_id IN ({query})"
            for reply in client.get("/sql.json", query=query), client.get("/.json", where=where):
                assert (reply.code, "cannot use" in reply.text) == (400, True), query
        for query in (f"COPY events TO '{tmp_path}/out.csv'", "DROP VIEW events", "SHOW TABLES"):
            assert client.get("/sql.json", query=query).code == 400
        own = (
            "WITH RECURSIVE n(i) AS (SELECT 1 UNION FROM (SELECT i + 1 FROM n WHERE i < 3)) FROM n"
        )
        assert len(client.get("/sql.json", query=f"{own}, range(2)").json()) == 6


def test_sql_and_conditions_have_limits_of_time_memory_and_rows(claims, monkeypatch):
    assert "more than 100,000 rows" in claims.get("/sql.csv", query="FROM range(100001)").text
    monkeypatch.setattr(work, "LIMITS", work.LIMITS._replace(memory="20MB"))
    assert (
        "Out of Memory"
        in claims.get("/sql.json", query="SELECT list(range) FROM range(2e7::INT)").text
    )
    monkeypatch.setattr(work, "LIMITS", work.LIMITS._replace(seconds=0.3, memory="1GB"))
    for reply in (
        claims.get("/sql.json", query=ENDLESS),
        claims.get("/.json", where=f"({ENDLESS}) > 0"),
    ):
        assert (reply.code, "stopped after 0.3 seconds" in reply.text) == (400, True)


def test_a_slow_answer_comes_after_its_page_and_is_cancelled_if_the_reader_leaves(
    claims, monkeypatch
):
    began, ended = threading.Event(), threading.Event()

    def endless(*_):
        try:
            while True:
                began.set()
                check_cancelled()
                time.sleep(0.01)
        finally:
            ended.set()

    monkeypatch.setitem(views.PAGES, "changes", views.PAGES["changes"]._replace(view=endless))
    target = f"/changes?token={claims.token}"
    with socket.create_connection(("127.0.0.1", claims.port)) as reader:
        reader.sendall(f"GET {target} HTTP/1.1\r\nHost: 127.0.0.1\r\n\r\n".encode())
        assert began.wait(30)
        assert "<progress" in claims.send("GET", target, **{"Sec-Fetch-Dest": "document"}).text
        assert not ended.is_set()
    assert ended.wait(30)
