"""Mining on Dask gives an ordinary run, and survives what a cluster does."""

import os
import signal
import socket
import subprocess
import sys

import psutil
import pytest

import squishdb
from squishdb.cluster import actors, connection
from squishdb.mining import runner
from tests.sharded import DATA, SMALL, check_run, shards_here
from tests.support import COMMAND, outcome


def in_iteration(number, action):
    """A progress callback that runs `action` once."""
    waiting = [action]
    return lambda progress: progress.iteration == number and waiting and waiting.pop()()


def test_a_run_on_dask_is_exactly_that_of_the_same_shards_in_one_process(
    scratch, cluster, monkeypatch
):
    scratch.ingest(SMALL)
    run = scratch.mine(iterations=3, scheduler=cluster.address)
    assert run.total_bits < run.baseline_bits
    on_dask = outcome(scratch)
    scratch.mine(new=True, iterations=3, client=shards_here(monkeypatch), workers=2)
    assert outcome(scratch) == on_dask


def test_workers_limits_how_many_of_a_clusters_workers_are_used(scratch, cluster, caplog):
    scratch.ingest(DATA)
    with caplog.at_level("INFO", "squishdb"):
        scratch.mine(budget=1e-9, workers=1, client=cluster.client)
    assert "Mining on 1 shard" in caplog.text


def test_a_long_wait_for_the_workers_is_explained(scratch, cluster, monkeypatch, caplog):
    scratch.ingest(DATA)
    monkeypatch.setattr(actors, "_LOADING", 0)
    with caplog.at_level("INFO", "squishdb"):
        scratch.mine(budget=1e-9, client=cluster.client)
    assert "Waiting for the workers" in caplog.text


def test_a_killed_worker_is_replaced_and_the_run_completes(scratch, cluster, monkeypatch, caplog):
    monkeypatch.setattr(runner, "_LONGEST", 0.2)
    monkeypatch.setattr(runner, "_PROGRESS_EVERY", 0)
    scratch.ingest(SMALL)
    victim = min(cluster.client.run(os.getpid).values())
    kill = in_iteration(2, lambda: os.kill(victim, signal.SIGKILL))
    check_run(scratch, scratch.mine(client=cluster.client, progress=kill))
    assert "A worker was lost. Rebuilding the shards" in caplog.text
    cluster.wait_for_workers()


def test_a_worker_with_another_version_is_refused(scratch, cluster):
    def pretend(version):
        command = f"import squishdb.version; squishdb.version.__version__ = {version!r}"
        cluster.client.run(exec, command, {}, workers=[min(cluster.client.nthreads())])

    scratch.ingest(DATA)
    pretend("0.0.1")
    try:
        with pytest.raises(squishdb.ClusterError, match=r"squishdb 0\.0\.1 .* Install the same"):
            scratch.mine(scheduler=cluster.address)
    finally:
        pretend(squishdb.__version__)
    assert scratch.runs().is_empty()


def test_a_lost_scheduler_ends_the_call_and_the_run_resumes(db, cluster):
    """It ends the cluster, so it is the last test to use that."""
    db.ingest(SMALL)
    cluster.client.close()
    with pytest.raises(squishdb.ClusterError, match=r"scheduler was lost.* to resume"):
        db.mine(scheduler=cluster.address, progress=in_iteration(2, cluster.scheduler.kill))
    run = db.mine()
    assert run.run_id == 1
    check_run(db, run)


@pytest.mark.quick
def test_an_unreachable_scheduler_is_named(shop, cli, monkeypatch):
    monkeypatch.setattr(connection, "PATIENCE", 0.5)
    with socket.socket() as closed:  # bound, so that nothing else takes the port, but not listening
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        said = cli("mine", "--new", "--scheduler", address, code=1).stderr
    assert f"Cannot reach a Dask scheduler at {address}" in said


def test_a_local_cluster_listens_on_loopback_and_saves_on_ctrl_c(db, path):
    db.ingest(DATA)
    command = [*COMMAND, "mine", "--workers", "1", "--db", path]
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
    db.verify()


def test_a_local_cluster_finishes_a_run_and_leaves_the_environment_as_it_was(shop):
    shop.mine(new=True, iterations=3)
    before = dict(os.environ)
    run = shop.mine(workers=1)
    assert dict(os.environ) == before
    assert run.run_id == 2
    check_run(shop, run)


def test_without_dask_only_the_cluster_options_fail(shop, path):
    script = "import sys; sys.modules.update(dask=None, distributed=None); import squishdb.__main__"

    def mine(*options):
        command = [sys.executable, "-c", script, "mine", "--new", *options, "--db", path]
        return subprocess.run(command, capture_output=True, text=True)

    refused = mine("--workers", "2")
    assert refused.returncode == 1
    assert "squishdb[cluster]" in refused.stderr
    assert mine("--budget", "1ms").returncode == 0
