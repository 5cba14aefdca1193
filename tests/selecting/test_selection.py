"""`select`: the log is loaded once, follows the file, holds no lock, and serves many threads."""

import threading
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime

import duckdb
import polars as pl
import pytest

import squishdb
from squishdb.selecting import snapshot
from tests.support import ROOT

ENDLESS = """(
    SELECT count(*) FROM events a, events b, events c, events d
    WHERE hash(a.pos, b.pos, c.pos, d.pos) = 0
) = 0"""


@pytest.fixture
def loads(monkeypatch):
    """Has an item for each time that the events were read."""
    calls, load = [], snapshot.load_log
    monkeypatch.setattr(snapshot, "load_log", lambda each: calls.append(1) or load(each))
    return calls


def test_a_selection_answers_as_the_same_keywords_do(same_shop):
    filters = {"where": "length > 4", "containing": "cart", "hide": "home"}
    chosen = same_shop.select(**filters)
    count = """
        SELECT count(DISTINCT sequence_id) FROM events JOIN sequences USING (sequence_id)
        WHERE length > 4 AND event = 'cart'
    """
    assert 0 < len(chosen) == same_shop.sql(count).item()
    assert chosen.find("cart receipt").equals(same_shop.find("cart receipt", **filters))
    assert chosen.paths().equals(same_shop.paths(**filters))
    assert chosen.features(contains=True).equals(same_shop.features(contains=True, **filters))
    narrower = chosen.select(lacking="receipt")
    assert narrower.funnel("cart").equals(same_shop.funnel("cart", lacking="receipt", **filters))
    assert "where length > 4; containing cart; hide home; lacking receipt" in repr(narrower)


def test_a_fault_in_a_filter_shows_at_once(same_shop):
    with pytest.raises(squishdb.OptionError, match="no event kart"):
        same_shop.select(containing="kart")
    with pytest.raises(TypeError, match="hidden"):
        same_shop.find("cart", hidden="home")


@pytest.mark.parametrize("kind", ["db", "scratch"])
def test_the_log_is_loaded_once_and_again_when_the_data_change(request, kind, loads):
    db = request.getfixturevalue(kind)
    db.ingest([list("ab"), list("b")] * 20)
    chosen = db.select(containing="a")
    assert (len(chosen), len(db.find("b")), len(chosen.paths()), len(loads)) == (20, 40, 1, 1)
    db.mine()
    assert (len(chosen), len(loads)) == (20, 1)
    db.ingest([list("ac")], append=True)
    assert (len(chosen), len(chosen.paths()), len(loads)) == (21, 2, 2)
    db.ingest([list("ac")] * 2, replace=True)
    assert len(chosen) == 2


def test_it_holds_no_lock_and_sees_what_others_write(db, path, process):
    db.ingest([list("ab"), list("b")])
    chosen = db.select(containing="b")
    (path.parent / "more.txt").write_text("b c\n")
    process("ingest", "more.txt", "--format", "lines", "--append")
    assert len(chosen) == 3
    with duckdb.connect(path) as client:
        client.execute("UPDATE squish_symbols SET event = 'z' WHERE event = 'a'")
    assert len(chosen.find("z")) == 1


def test_a_question_begins_again_if_the_data_change_under_it(db, path, monkeypatch):
    def rows(*kinds):
        return pl.DataFrame({"case": range(len(kinds)), "event": "a", "kind": kinds})

    db.ingest(rows("x", "y"), sequence="case", event="event", keep="kind")
    read = snapshot.Snapshot.read

    def changed_first(*arguments):
        monkeypatch.undo()
        other = squishdb.open(path)
        other.ingest(rows("y", "x", "x"), sequence="case", event="event", keep="kind", replace=True)
        return read(*arguments)

    monkeypatch.setattr(snapshot.Snapshot, "read", changed_first)
    assert db.find("a", where="kind = 'x'")["sequence_id"].to_list() == ["1", "2"]


def test_threads_share_a_log_and_get_their_own_answers(db, loads):
    db.ingest(ROOT / "examples" / "checkouts.csv", keep="device")
    chosen = db.select(containing="address")

    def answer(least):
        return chosen.funnel("cart receipt", by="device", where=f"length > {least}").rows()

    with ThreadPoolExecutor(6) as pool:
        together = list(pool.map(answer, range(12)))
    assert together == list(map(answer, range(12)))
    assert together[0] != together[-1]
    assert len(loads) == 1


def test_another_thread_can_cancel_a_slow_question(same_shop):
    chosen, done = same_shop.select(), threading.Event()

    def cancel():
        while not done.wait(0.05):
            chosen.cancel()

    threading.Thread(target=cancel).start()
    try:
        with pytest.raises(squishdb.CancelledError):
            chosen.find("cart", where=ENDLESS)
    finally:
        done.set()
    assert len(same_shop.select().find("cart")) > 0


def test_hidden_events_keep_the_others_positions_and_filters_still_see_them(scratch):
    scratch.ingest([["/a.css", "/p/1", "/b.css", "[x]", "/p/2"], ["/a.css"], ["/p/3", "[x]"]])
    chosen = scratch.select(rename={"page": "/p/?"}, hide="*.css")
    assert len(chosen) == 2
    assert chosen.find('page "[x]"')["positions"].to_list() == [[2, 4], [1, 2]]
    assert len(scratch.select(containing="/b.css", hide="*.css")) == 1
    assert scratch.paths(only="[x]")["path"].to_list() == [["[x]"]]
    first_counts = scratch.paths(rename=["one=/p/1", "other=/p/*"], only="o*")["path"]
    assert first_counts.to_list() == [["one", "other"], ["other"]]
    assert len(scratch.select(hide="*")) == 0


@pytest.mark.parametrize("zone", [None, "Europe/Berlin"])
@pytest.mark.parametrize(
    ("condition", "keys"),
    [
        ("start_time >= '2025-10-26T02:20:00+01:00'", "c"),
        ("start_time >= '2025-10-26T02:20:00+02:00'", "bc"),
        ("start_time BETWEEN '2025-10-26 00:00Z' AND '2025-10-25T20:00:00-05'", "b"),
        (
            "sequence_id IN (SELECT sequence_id FROM events WHERE "
            "event_time > '2025-10-26 03:00+02')",
            "c",
        ),
        ("written = '2025-10-26T02:30:00+02:00'", "b"),
    ],
)
def test_an_offset_in_a_condition_counts(scratch, zone, condition, keys):
    times = ["2025-10-25T23:30:00+02:00", "2025-10-26T02:30:00+02:00", "2025-10-26T02:30:00+01:00"]
    rows = pl.DataFrame({"case": list("abc"), "event": "x", "time": times, "written": times})
    scratch.ingest(rows, keep="written", **({"zone": zone} if zone else {}))
    assert "".join(scratch.find("x", where=condition)["sequence_id"]) == keys


def test_people_type_and_read_times_in_the_zone_and_programs_get_utc(cli, db, tmp_path):
    rows = pl.DataFrame(
        {"case": ["a", "b"], "event": "x", "time": ["2025-07-01 23:30", "2025-07-02 00:30"]}
    )
    db.ingest(rows, zone="Europe/Berlin")
    late = db.find("x", where="start_time >= '2025-07-02' AND hour(start_time) = 0")
    assert late["sequence_id", "start_time"].rows() == [("b", datetime(2025, 7, 1, 22, 30))]
    groups = db.funnel("x", by="start_time", cut="2025-07-02")
    assert groups["sequences"].to_list() == [1, 1]
    for command in (["find", "x"], ["sql", "FROM events"], ["show", "--sequence", "b"]):
        assert "2025-07-02 00:30" in cli(*command).stdout
        assert '"2025-07-01T22:30:00Z"' in cli(*command, "--json").stdout
    assert "2025-07-01T22:30:00Z" in cli("find", "x", "--csv").stdout
    db.export(tmp_path / "events.json", what="events")
    assert '"2025-07-01T22:30:00Z"' in (tmp_path / "events.json").read_text()


def test_numbers_that_are_stored_as_text_are_compared_as_numbers(scratch, caplog):
    amounts = ["900", "5000", "25000", "100000"]
    rows = {"case": list("abcd"), "event": "x", "amount": amounts}
    scratch.ingest(pl.DataFrame(rows), keep="amount")
    caplog.set_level("INFO")
    assert scratch.sql("SELECT typeof(amount) FROM sequence_attributes")[0].item() == "VARCHAR"
    for condition in ("amount > '20000'", "amount > 20000", "amount BETWEEN '9999' AND '999999'"):
        assert "".join(scratch.find("x", where=condition)["sequence_id"]) == "cd"
    assert "compared as numbers" in caplog.text
    assert len(scratch.select(where="amount LIKE '%000'")) == 3
    assert scratch.funnel("x", by="amount", cut=5000)["sequences"].to_list() == [2, 2]
    scratch.select(where="amount > '2' AND amount LIKE '%0'").find("x")
    assert "compared as text" in caplog.text
