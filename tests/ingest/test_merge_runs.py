"""Runs from before a merge, whose late events move the positions that they refer to."""

import json
import random
from dataclasses import replace
from datetime import datetime, timedelta

import polars as pl
import pytest

import squishdb
from squishdb.results.figures.report import read_report
from squishdb.store.views import PUBLIC_VIEWS
from tests.store.formats.make import rows
from tests.support import check_iterations

pytestmark = pytest.mark.slow

OF_DATA = ("sequences", "events", "event_attributes", "sequence_attributes", "runs", "iterations")


def exports(sequences, seed):
    """Three, of which the later two hold late events, new ends and a new sequence."""
    rng = random.Random(seed)
    timed = [
        (f"s{key}", event, datetime(2025, 1, 1) + timedelta(hours=pos, seconds=rng.randrange(3000)))
        for key, events in enumerate(sequences)
        for pos, event in enumerate(events)
    ]
    nights = [rng.choices([0, 1, 2], [8, 1, 1])[0] if key != "s0" else 1 for key, *_ in timed]
    frame = pl.DataFrame(timed, ["case", "event", "time"], orient="row")
    return [frame.filter(pl.Series(nights) == night) for night in range(3)]


def shown(db, run):
    is_map = db.runs().filter(run_id=run)["mode"].item() == "map"
    views = [v for v in PUBLIC_VIEWS if v not in OF_DATA and v.startswith("map_") == is_map]
    found = rows(db, run, dict.fromkeys(views, ()))
    return json.loads(json.dumps(found), parse_float=lambda text: round(float(text), 6)), round(
        db.verify(run=run), 6
    )


def test_runs_of_every_kind_show_what_they_showed(scratch):
    steps = [["open", "look", *["add"] * (i % 3), "pay", *["rate"] * (i % 2)] for i in range(60)]
    first, *later = exports(steps, 0)
    scratch.ingest(first, merge=True)
    scratch.mine(mode="flow", iterations=1)
    with squishdb.open() as model:
        model.ingest(steps)
        model.mine(iterations=2)
        scratch.apply(model)
    scratch.mine(mode="map", iterations=1)
    before = {run: shown(scratch, run) for run in scratch.runs()["run_id"]}
    assert len(before) == 4
    for export in later:
        assert scratch.ingest(export, merge=True).late > 10
    assert {run: shown(scratch, run) for run in before} == before


def test_show_and_the_lines_of_a_log_stay_with_the_run(db, cli, write):
    def log(lines):
        stamped = (
            f"2025-03-01 10:{job:02}:{at:02} job[{job}]: {text}\n" for job, at, text in lines
        )
        return write("".join(stamped), "app.log")

    steps = {10: "job accepted", 20: "chunk stored", 30: "job done"}
    usual = [(job, at, text) for job in range(40) for at, text in steps.items()]
    options = {"merge": True, "sequence_pattern": r"\[(\d+)\]", "keep": "message"}
    db.ingest(log([*usual, (7, 25, "disk is on fire")]), **options)
    db.mine()
    commands = ("show", "--sequence", "7"), ("show", "1")
    before = [cli(*command).stdout for command in commands]
    report = read_report(db._store, None, None)
    assert "10:07:25" in before[0]
    late = [(job, at, "lock taken") for job in range(41) for at in (5, 15)]
    assert db.ingest(log(late), **options).late == 80
    assert [cli(*command).stdout for command in commands] == before
    assert replace(read_report(db._store, None, None), run=report.run) == report
    assert "lock taken" in cli("show", "--sequence", "40").stdout


@pytest.mark.parametrize(
    ("seed", "settings"),
    [(1, {}), (2, {"mode": "disjoint"}), (3, {"max_gap": 0})],
)
def test_the_next_run_starts_from_the_stale_one(scratch, caplog, seed, settings):
    caplog.set_level("INFO", "squishdb")
    rng = random.Random(seed)
    words = ["abcde", "abxde", "fghij", "klm", *"nopqrst"]
    for export in exports(["".join(rng.choices(words, k=6)) for _ in range(60)], seed):
        scratch.ingest(export, merge=True)
        run = scratch.mine(**settings)
        check_iterations(scratch, run.run_id, run.iterations)
        assert run.patterns
        assert scratch.sql("SELECT max(gaps) FROM occurrences").item() <= run.gap_limit
    assert "from the patterns of run 2" in caplog.text
    for run_id, bits in scratch.runs().select("run_id", "total_bits").rows():
        assert scratch.verify(run=run_id) == pytest.approx(bits, abs=0.01)


@pytest.mark.parametrize("mode", ["choice", "map", "apply"])
def test_a_run_after_a_merge_has_a_stored_index_of_all_the_data(db, same_shop, mode):
    for export in exports(["abcab", "bca", "ccab"] * 4, 0):
        db.ingest(export, merge=True)
    db.apply(same_shop) if mode == "apply" else db.mine(mode=mode, iterations=1)
    sequences = db.sql("FROM squish_events ORDER BY sequence, pos")["sequence", "symbol"].rows()
    places = [(symbol, at + sequence) for at, (sequence, symbol) in enumerate(sequences, 1)]
    assert len(places) == 48
    assert db.sql("SELECT symbol, place FROM squish_index").rows() == sorted(places)
