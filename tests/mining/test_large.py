"""The shortcuts for large data, on small data: copies, the sample, and tasks left out."""

import json
import random
from types import SimpleNamespace
from unittest.mock import patch

import duckdb
import numpy as np
import pytest

import squishdb
from benchmarks import synthetic
from squishdb.mining import memory, runner
from squishdb.model.data import Part
from squishdb.model.run import Settings
from squishdb.search import loading, sample, workspace
from tests.sharded import check_run, shards_here
from tests.shortcuts import as_if_large
from tests.support import outcome, tangled

DISTINCT = tangled(4, 60)
REPEATED = random.Random(0).choices(DISTINCT, k=150)


def copies_in(path):
    with duckdb.connect(path, read_only=True) as client:
        return client.execute("SELECT count(*) FROM squish_copies").fetchone()[0]


@pytest.mark.parametrize(("mode", "sample_size"), [("choice", 300), ("disjoint", None)])
def test_the_views_cover_every_copy_in_every_iteration(db, path, mode, sample_size):
    db.ingest(REPEATED)
    plain = db.mine(mode=mode)
    with as_if_large(sample_size):
        run = db.mine(mode=mode, new=True)
    check_run(db, run)
    assert copies_in(path) == len(REPEATED) - len(set(map(tuple, REPEATED)))
    assert run.gain_bits > 0.9 * plain.gain_bits
    assert db.patterns()["usage"].sum() == len(db.occurrences())
    db.delete_run(run.run_id)
    assert copies_in(path) == 0


@pytest.mark.parametrize("sample_size", [None, 300])
def test_stopping_after_any_step_changes_nothing(scratch, monkeypatch, sample_size):
    scratch.ingest(REPEATED[:70])
    monkeypatch.setattr(workspace, "_STEP_WORK", 100_000)
    with as_if_large(sample_size):
        scratch.mine()
        expected = outcome(scratch)
        run, calls = scratch.mine(new=True, budget=1e-9), 1
        while run.status == "paused" and calls < 500:
            run, calls = scratch.mine(budget=1e-9), calls + 1
    assert calls > 2 * run.iterations
    assert outcome(scratch) == expected


def test_what_failed_in_the_sample_is_still_tried_after_a_resume(scratch, monkeypatch):
    scratch.ingest(tangled(37, 80))
    with as_if_large():
        scratch.mine()
        expected = outcome(scratch)
        monkeypatch.setattr(runner, "_LONGEST", 0)
        crash = patch.object(sample.Sample, "candidates", side_effect=InterruptedError)
        with crash, pytest.raises(InterruptedError):
            scratch.mine(new=True)
        assert scratch.mine().run_id == 2
    assert outcome(scratch) == expected


def test_a_run_that_stops_in_the_sample_verifies_and_goes_on_on_shards(db, path, monkeypatch):
    db.ingest(REPEATED)
    with as_if_large():
        db.mine(budget=1e-9)
        with duckdb.connect(path, read_only=True) as client:
            [position] = client.execute("SELECT position FROM squish_agendas").fetchone()
        assert json.loads(position)["stage"] == "sample"
        db.verify()
        check_run(db, db.mine(client=shards_here(monkeypatch)))


@pytest.mark.quick
def test_copies_found_on_shards_hold_in_one_process(scratch, monkeypatch):
    scratch.ingest(REPEATED)
    with as_if_large():
        scratch.mine(iterations=2, client=shards_here(monkeypatch))
        check_run(scratch, scratch.mine())


def test_appended_copies_take_no_cover_that_they_do_not_have(scratch):
    scratch.ingest(REPEATED[:100])
    with as_if_large():
        scratch.mine()
        scratch.ingest(REPEATED[100:], append=True)
        check_run(scratch, scratch.mine())
    scratch.verify(run=1)


def test_a_pattern_that_the_sample_lacks_is_found(scratch):
    sequences, _ = synthetic.half_noise(30_000)
    rare = synthetic.plant_rare(sequences, 12)
    scratch.ingest(sequences)
    with as_if_large():
        scratch.mine()
    assert rare in scratch.sql("FROM code_table")["events"].to_list()


@pytest.mark.parametrize("sample_size", [None, 300])
def test_noise_converges_without_a_pattern(scratch, sample_size):
    scratch.ingest(synthetic.planted(0)[0])
    with as_if_large(sample_size):
        run = scratch.mine(iterations=20)
    assert (run.status, run.patterns) == ("converged", 0)


def test_data_that_cannot_fit_are_refused_before_a_run_starts(db, monkeypatch):
    db.ingest(synthetic.half_noise(40_000)[0])
    monkeypatch.setattr(memory, "_SEARCHING", 10**9)
    with pytest.raises(squishdb.SquishError, match=r"40,000 events .* 40,000\.0 GB .* cluster"):
        db.mine()
    assert db.runs().is_empty()


def test_no_array_is_larger_than_a_machine_that_can_mine_the_most_events(monkeypatch):
    sizes, data = [], Part.whole(np.ones(1, np.int32), np.zeros(1, np.int32)).indexed(1)
    vars(data)["events"] = np.broadcast_to(data.events[0], 260_000_000)

    def noted(count, kind):
        sizes.append(count * np.dtype(kind).itemsize)
        return np.ones(1, kind)

    monkeypatch.setattr(
        loading, "np", SimpleNamespace(**vars(np) | {"zeros": noted, "empty": noted})
    )
    loading.allocate(data, data.support, Settings(), 0)
    assert 1e9 < max(sizes) < 15e9


def test_the_memory_is_that_which_a_scheduler_allows(monkeypatch):
    monkeypatch.setenv("SLURM_MEM_PER_NODE", "200")
    memory.check_searching(1_000_000)
    with pytest.raises(squishdb.SquishError, match=r"may use 0\.2 GB"):
        memory.check_searching(5_000_000)
