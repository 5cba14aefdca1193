"""A run that is stopped anywhere and resumed ends as one left alone."""

import itertools
import os
import random
import signal
import subprocess
import sys
import time

import pytest

import squishdb
from squishdb.mining import runner
from squishdb.search import loading, workspace
from squishdb.search.kernels import state
from squishdb.search.queries import pairs
from tests.support import COMMAND, check_iterations, outcome, tangled

SETTINGS = list(itertools.product(["choice", "interleaved", "disjoint"], ["refined", "paper"]))


@pytest.mark.parametrize("seed", [0, 1, 2, 5])
def test_stopping_after_any_step_changes_nothing(monkeypatch, seed):
    options = dict(zip(("mode", "search"), SETTINGS[seed], strict=True))
    monkeypatch.setattr(pairs, "_PART", 800)
    with squishdb.open() as db:
        db.ingest(tangled(seed, 14) + tangled(seed + 10, 14))
        db.mine(**options)
        expected = outcome(db)
        monkeypatch.setattr(workspace, "_STEP_WORK", 20_000)
        monkeypatch.setattr(workspace, "_BATCH_ANCHORS", 3000)
        run, calls = db.mine(new=True, budget=1e-9, **options), 1
        while run.status == "paused":
            run, calls = db.mine(budget=1e-9), calls + 1
        assert calls > 2 * run.iterations
        assert outcome(db) == expected
        check_iterations(db, run.run_id, *range(1, run.iterations + 1))


def test_running_out_of_room_for_variants_changes_nothing(monkeypatch):
    with squishdb.open() as db:
        db.ingest([s for seed in range(6) for s in tangled(seed, 60)])
        db.mine()
        expected = outcome(db)
        loads, load = [], workspace.load
        monkeypatch.setattr(workspace, "load", lambda *given: loads.append(1) or load(*given))
        monkeypatch.setattr(loading, "_SPARE_LETTERS", 2 * state.MAX_LENGTH + 20)
        db.mine(new=True)
        assert len(loads) > 1
        assert outcome(db) == expected


@pytest.mark.quick
def test_iterations_counts_from_where_the_run_stands(shop):
    expected = outcome(shop)
    assert shop.mine(new=True, iterations=2).iterations == 2
    run = shop.mine(iterations=1)
    assert (run.run_id, run.iterations, run.status) == (2, 3, "paused")
    shop.mine()
    assert outcome(shop) == expected


def test_an_exception_from_the_progress_callback_leaves_a_resumable_run(shop, monkeypatch):
    def stop(progress):
        if progress.iteration == 2:
            raise KeyboardInterrupt

    expected = outcome(shop)
    monkeypatch.setattr(runner, "_PROGRESS_EVERY", 0)
    with pytest.raises(KeyboardInterrupt):
        shop.mine(new=True, progress=stop)
    assert shop.runs().select("status", "iterations").row(1) == ("paused", 2)
    shop.mine()
    assert outcome(shop) == expected


# The real command, but saving after every step, so that a signal often lands in a checkpoint.
EAGER = """
from squishdb.mining import runner
from squishdb.search import workspace
from squishdb.cli import main
runner._SHORTEST = runner._LONGEST = 0
workspace._STEP_WORK = 10_000
main()
"""
THREAD_COUNTS = ("POLARS_MAX_THREADS", "SLURM_CPUS_ON_NODE")


@pytest.mark.parametrize(
    ("seed", "stops"),
    [
        (0, [(1, signal.SIGKILL), (2, signal.SIGINT)]),
        (3, [(3, signal.SIGKILL)]),
        (4, [(4, signal.SIGTERM)]),
    ],
)
def test_signals_and_thread_counts_change_nothing(db, path, cli, seed, stops):
    rng, (mode, search) = random.Random(seed), SETTINGS[seed]
    db.ingest([s for more in range(5) for s in tangled(10 * seed + more, 50)])
    db.mine(mode=mode, search=search)
    expected = outcome(db)
    db.mine(mode=mode, search=search, new=True, budget=1e-9)
    for threads, number in stops:
        with subprocess.Popen(
            [sys.executable, "-c", EAGER, "mine", "--db", path],
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            text=True,
            env=os.environ | dict.fromkeys(THREAD_COUNTS, str(threads)),
        ) as miner:
            next(line for line in miner.stderr if ", gain " in line)
            time.sleep(rng.uniform(0, 0.15))
            miner.send_signal(number)
            said = miner.stderr.read()
        if number == signal.SIGKILL:
            assert miner.returncode == -number
        else:
            assert (miner.returncode, db.runs()["status"][-1]) == (130, "paused")
            assert "To resume, run `squishdb mine --db" in said
        db.verify()
    cli("mine")
    assert outcome(db) == expected


def test_ctrl_c_while_compiling_stops_quietly_and_leaves_no_trace(shop, path, tmp_path_factory):
    cold = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path_factory.mktemp("kernels"))}
    command = [*COMMAND, "mine", "--new", "--db", path]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, env=cold) as miner:
        next(line for line in miner.stderr if line.startswith("Compiling the search kernels"))
        time.sleep(1)
        miner.send_signal(signal.SIGINT)
        said = miner.stderr.read()
    assert (miner.returncode, said.count("\n"), len(shop.runs())) == (130, 1, 1)
    assert list(path.parent.iterdir()) == [path]
