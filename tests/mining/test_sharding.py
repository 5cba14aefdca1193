"""A run on shards is an ordinary run. tests/cluster shows that Dask gives the very same."""

import random

import pytest

import squishdb
from benchmarks import synthetic
from squishdb.mining import runner
from squishdb.search.shards import batches, shard
from tests.sharded import DATA, check_run, shards_here


@pytest.fixture
def client(monkeypatch):
    return shards_here(monkeypatch)


@pytest.mark.parametrize("mode", ["choice", "disjoint"])
def test_a_sharded_run_is_an_ordinary_run_nearly_as_good(scratch, client, mode):
    scratch.ingest(DATA)
    alone = scratch.mine(mode=mode)
    run = scratch.mine(mode=mode, new=True, client=client)
    check_run(scratch, run)
    assert run.gain_bits > 0.97 * alone.gain_bits > 2000


def test_patterns_that_pay_only_over_all_shards_are_found(scratch, client):
    [noise], planted = synthetic.planted(10)
    passage = noise[5000:5060]
    scratch.ingest([*(noise[i : i + 500] for i in range(0, 10_000, 500)), passage])
    scratch.mine(client=client)
    found = scratch.sql("FROM code_table WHERE pattern_id > 0")["events"].to_list()
    assert all(pattern in found for pattern in planted)
    assert max(map(len, found)) > 50


def test_passages_that_no_two_shards_would_pay_for_are_found(scratch, client):
    rng = random.Random(1)
    words = [f"w{i}" for i in range(200)]
    passages = [rng.sample(words, 6) for _ in range(10)]
    thirds = [[*rng.choices(words, k=150), *each] for _ in range(3) for each in passages]
    scratch.ingest(thirds)
    scratch.mine(client=client)
    found = scratch.sql("FROM code_table WHERE pattern_id > 0")["events"].to_list()
    assert [passage for passage in passages if passage not in found] == []


def test_a_run_resumes_with_another_number_of_workers_or_none(scratch, client):
    scratch.ingest(DATA[::2])
    for workers in (3, None, 2, 1, 3, 3):
        run = scratch.mine(budget=1e-9, workers=workers, client=workers and client)
        assert (run.run_id, run.status) == (1, "paused")
    assert scratch.mine(iterations=1, client=client).iterations == run.iterations + 1
    scratch.mine(iterations=1)
    check_run(scratch, scratch.mine(workers=2, client=client))


@pytest.mark.quick
def test_a_stale_run_goes_on_with_the_appended_data(scratch, client):
    scratch.ingest(DATA[::5])
    scratch.mine()
    scratch.ingest(DATA[1::5], append=True)
    check_run(scratch, scratch.mine(client=client))


def test_shards_that_fail_again_and_again_end_the_call(scratch, client, monkeypatch, caplog):
    scratch.ingest(DATA)
    monkeypatch.setattr(runner, "_LONGEST", 0)
    monkeypatch.setattr(batches, "MAX_LENGTH", shard.SPARE_LETTERS * 2 + 262_144)
    with pytest.raises(squishdb.ClusterError, match="times in a row"):
        scratch.mine(client=client)
    assert "The room for variants is used up" in caplog.text


@pytest.mark.parametrize(
    ("sequences", "search", "notice"),
    [([list("abc" * 50)], "refined", "cannot be sharded"), (DATA[:30], "paper", "one process")],
)
def test_what_cannot_be_sharded_runs_in_one_process(scratch, caplog, sequences, search, notice):
    scratch.ingest(sequences)
    check_run(scratch, scratch.mine(workers=2, search=search))
    assert notice in caplog.text
