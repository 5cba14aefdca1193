"""Starting and ending a server, loading its source, and logs of odd shapes."""

import random
import signal
import subprocess
import sys
import time
from contextlib import contextmanager

import pytest

import squishdb
from squishdb.explorer.views import TABS
from tests.explorer.conftest import CLAIMS, Client, serving


@contextmanager
def served(folder, *arguments):
    command = [sys.executable, "-m", "squishdb", "serve", *arguments, "--port", "0", "--no-browser"]
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process, Client(process.stdout.readline().strip())
        finally:
            process.kill()


@pytest.mark.slow
def test_it_loads_once_mines_beside_itself_and_loses_nothing_when_killed(tmp_path, path, cli):
    with served(tmp_path, CLAIMS) as (process, client):
        assert client.address.startswith("http://127.0.0.1:")
        assert len(client.get("/sequences.json", where="channel IS NOT NULL").json()) == 600
        (tmp_path / "more.csv").write_text("case,activity,time,channel\nz,submit,2025-07-01,app\n")
        status = client.get("/status").json()
        cli("ingest", "more.csv", "--merge")
        assert len(client.get("/sequences.json").json()) == 601
        assert client.get("/status").json()["data"] != status["data"]
        assert client.post("/mine", budget="never").code == 400
        assert client.post("/mine", budget="1m").code == 303
        assert client.post("/mine", budget="1m").code == 409
        process.kill()
    db, deadline = squishdb.open(path), time.monotonic() + 300
    while "converged" not in db.runs()["status"]:
        assert time.monotonic() < deadline
        time.sleep(0.2)
    assert db.verify() > 0
    with served(tmp_path, CLAIMS) as (process, client):
        assert client.get("/patterns.json").json()[0]["pattern"] == db.patterns()["pattern"][0]
        process.send_signal(signal.SIGINT)
        assert process.wait(30) == 0


def test_it_says_what_to_do_and_never_replaces_other_data(cli, db):
    assert "Name a log" in cli("serve", code=1).stderr
    assert "nothing.csv" in cli("serve", "nothing.csv", code=1).stderr
    db.ingest([["a"]])
    assert "holds other data" in cli("serve", CLAIMS, "--db", db._store.path, code=1).stderr
    with serving(db._store.path) as client:
        assert "Cannot listen" in cli("serve", "--port", client.port, code=2).stderr
        assert client.post("/load", event="a").code == 400


SHAPES = {
    "no times or columns": [list("abc"), list("ac"), ["b"]] * 12,
    "one event": [["a"]],
    "one long sequence": [random.Random(0).choices("abcdef", k=5000)],
    "5,000 kinds": [[f"p{n}", f"p{n * 7 % 5000}", "end"] for n in range(5000)],
}


@pytest.mark.parametrize("shape", SHAPES)
def test_every_page_copes_and_says_what_to_do(db, path, shape):
    db.ingest(SHAPES[shape])
    with serving(path) as client:
        for page in (*TABS, "sequences/1", "part/paths", "part/oddity?sequence=1", "?lacking=~*"):
            reply = client.get(f"/{page}")
            assert reply.code == 200, (page, reply.text)
            assert len(reply.body) < 300_000
            words = " ".join(reply.all(">([^<]+)<")).partition("The same in a terminal")[0]
            assert " --" not in words, page
