"""Mining on Dask gives an ordinary run, and survives what a cluster does."""

import os
import random
import signal
import socket
import subprocess
import sys

import psutil
import pytest

import squishdb
from benchmarks import synthetic
from squishdb.mining import clock, saver, sharding
from squishdb.search.shards import batches, shard
from tests.support import COMMAND, check_iteration, tangled

DATA = tangled(30, 140) + tangled(37, 140)
"""Two halves with different patterns, so that the shards disagree."""


def check_run(db, run):
    assert run.status == "converged"
    assert db.verify() == pytest.approx(run.total_bits, abs=0.01)
    for iteration in range(1, run.iterations + 1):
        check_iteration(db, run.run_id, iteration)
    history = db.sql("FROM iterations WHERE run_id = ?", [run.run_id])
    assert history["total_bits"].is_sorted(descending=True)
    assert history["pruned"].min() >= 0


def in_iteration(number, action):
    """A progress callback that runs `action` once."""
    waiting = [action]
    return lambda progress: progress.iteration == number and waiting and waiting.pop()()


@pytest.mark.parametrize("mode", ["choice", "interleaved", "disjoint"])
def test_a_sharded_run_is_an_ordinary_run_nearly_as_good(db, cluster, mode):
    db.ingest(DATA)
    alone = db.mine(mode=mode)
    run = db.mine(mode=mode, new=True, client=cluster.client)
    check_run(db, run)
    assert run.gain_bits > 0.97 * alone.gain_bits > 2000


def test_patterns_that_pay_only_over_all_shards_are_found(db, cluster):
    [noise], planted = synthetic.planted(10)
    passage = noise[5000:5060]
    db.ingest([*(noise[i : i + 500] for i in range(0, 10_000, 500)), passage])
    db.mine(scheduler=cluster.address)
    found = db.sql("FROM code_table WHERE pattern_id > 0")["events"].to_list()
    assert all(pattern in found for pattern in planted)
    assert max(map(len, found)) > 50


def test_passages_that_no_two_shards_would_pay_for_are_found(db, cluster):
    rng = random.Random(1)
    words = [f"w{i}" for i in range(200)]
    passages = [rng.sample(words, 6) for _ in range(10)]
    thirds = [[*rng.choices(words, k=150), *each] for _ in range(3) for each in passages]
    db.ingest(thirds)
    db.mine(client=cluster.client)
    found = db.sql("FROM code_table WHERE pattern_id > 0")["events"].to_list()
    assert [passage for passage in passages if passage not in found] == []


def test_a_sharded_run_can_be_repeated_exactly(db, cluster):
    db.ingest(DATA)
    first, second = (db.mine(new=True, iterations=3, client=cluster.client) for _ in range(2))
    assert first.total_bits == second.total_bits < first.baseline_bits


def test_a_long_wait_for_the_workers_is_explained(db, cluster, monkeypatch, caplog):
    db.ingest(DATA)
    monkeypatch.setattr(sharding, "_LOADING", 0)
    with caplog.at_level("INFO", "squishdb"):
        db.mine(iterations=1, client=cluster.client)
    assert "Waiting for the workers" in caplog.text


def test_a_run_resumes_with_another_number_of_workers_or_none(db, cluster):
    db.ingest(DATA)
    for workers in (3, None, 2, 1, None, 3, 3, 2):
        run = db.mine(budget=1e-9, workers=workers, client=workers and cluster.client)
        assert (run.run_id, run.status) == (1, "paused")
    assert db.mine(iterations=1, client=cluster.client).iterations == run.iterations + 1
    db.mine(iterations=1)
    check_run(db, db.mine(workers=2, client=cluster.client))


def test_a_stale_run_goes_on_with_the_appended_data(db, cluster):
    db.ingest(DATA[::2])
    db.mine()
    db.ingest(DATA[1::2], append=True)
    check_run(db, db.mine(client=cluster.client))


def test_shards_that_fail_again_and_again_end_the_call(db, cluster, monkeypatch, caplog):
    db.ingest(DATA)
    monkeypatch.setattr(saver, "_LONGEST", 0)
    monkeypatch.setattr(batches, "MAX_LENGTH", shard.SPARE_LETTERS * 2 + 262_144)
    with pytest.raises(squishdb.ClusterError, match="times in a row"):
        db.mine(client=cluster.client)
    assert "The room for variants is used up" in caplog.text


def test_a_killed_worker_is_replaced_and_the_run_completes(db, cluster, monkeypatch, caplog):
    monkeypatch.setattr(saver, "_LONGEST", 0)
    monkeypatch.setattr(clock, "_PROGRESS_EVERY", 0)
    db.ingest(DATA)
    victim = min(cluster.client.run(os.getpid).values())
    kill = in_iteration(2, lambda: os.kill(victim, signal.SIGKILL))
    check_run(db, db.mine(client=cluster.client, progress=kill))
    assert "A worker was lost. Rebuilding the shards" in caplog.text
    cluster.client.wait_for_workers(3, timeout=60)


def test_a_lost_scheduler_ends_the_call_and_the_run_resumes(db, empty_cluster):
    db.ingest(DATA)
    empty_cluster.add_workers(2, "--no-nanny")
    empty_cluster.client.close()
    with pytest.raises(squishdb.ClusterError, match=r"scheduler was lost.* to resume"):
        db.mine(
            scheduler=empty_cluster.address, progress=in_iteration(2, empty_cluster.scheduler.kill)
        )
    run = db.mine()
    assert run.run_id == 1
    check_run(db, run)


def test_a_worker_with_another_version_is_refused(db, empty_cluster, tmp_path):
    db.ingest(DATA)
    (tmp_path / "older.py").write_text(
        "import squishdb.version\nsquishdb.version.__version__ = '0.0.1'\n"
    )
    empty_cluster.add_workers(1, "--no-nanny", "--preload", tmp_path / "older.py")
    with pytest.raises(squishdb.ClusterError, match=r"has squishdb 0\.0\.1 .* Install the same"):
        db.mine(scheduler=empty_cluster.address)
    assert db.runs().is_empty()


def test_an_unreachable_scheduler_is_named(shop, cli):
    with socket.socket() as closed:  # bound, so that nothing else takes the port, but not listening
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        said = cli("mine", "--new", "--scheduler", address, code=1).stderr
    assert f"Cannot reach a Dask scheduler at {address}" in said


def test_a_local_cluster_listens_on_loopback_and_saves_on_ctrl_c(db, path, cli):
    db.ingest(DATA * 10)
    command = [*COMMAND, "mine", "--workers", "2", "--db", path]
    with psutil.Popen(command, stderr=subprocess.PIPE, text=True, start_new_session=True) as miner:
        next(line for line in miner.stderr if ", gain " in line)
        family = [miner, *miner.children(recursive=True)]
        sockets = [
            c for process in family for c in process.net_connections() if c.status == "LISTEN"
        ]
        os.killpg(miner.pid, signal.SIGINT)  # as a terminal does
        said = miner.stderr.read()
    assert {listening.laddr.ip for listening in sockets} == {"127.0.0.1"}
    assert (miner.returncode, db.runs()["status"][0]) == (130, "paused")
    assert "Traceback" not in said
    assert "Warning" not in said
    assert "Run 1 converged" in cli("mine", "--workers", 2).stderr
    db.verify()


def test_a_local_cluster_leaves_the_environment_as_it_was(shop):
    before = dict(os.environ)
    assert shop.mine(new=True, workers=1, iterations=1).patterns > 0
    assert dict(os.environ) == before


@pytest.mark.parametrize(
    ("sequences", "search", "notice"),
    [([list("abc" * 50)], "refined", "cannot be sharded"), (DATA[:30], "paper", "one process")],
)
def test_what_cannot_be_sharded_runs_in_one_process(db, caplog, sequences, search, notice):
    db.ingest(sequences)
    check_run(db, db.mine(workers=2, search=search))
    assert notice in caplog.text


def test_without_dask_only_the_cluster_options_fail(shop, path):
    script = "import sys; sys.modules.update(dask=None, distributed=None); import squishdb.__main__"

    def mine(*options):
        command = [sys.executable, "-c", script, "mine", "--new", *options, "--db", path]
        return subprocess.run(command, capture_output=True, text=True)

    refused = mine("--workers", "2")
    assert refused.returncode == 1
    assert "squishdb[cluster]" in refused.stderr
    assert mine().returncode == 0
