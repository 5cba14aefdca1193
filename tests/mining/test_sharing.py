"""Mining beside other processes that use the same file."""

import json
import logging
import resource
import signal
import subprocess
import sys
from contextlib import contextmanager

import duckdb
import pytest

from squishdb import BusyError
from squishdb.mining import runner
from squishdb.store.access import hold_lock
from tests.support import COMMAND, SHOP, outcome

HOLD = """
import sys, duckdb
connection = duckdb.connect(sys.argv[1], read_only=sys.argv[2] == "True")
print("open", flush=True)
sys.stdin.read()
"""


@contextmanager
def client(path, read_only=True):
    """A DuckDB client that has the file open until its input is closed."""
    command = [sys.executable, "-c", HOLD, path, str(read_only)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        assert holder.stdout.readline() == b"open\n"
        yield holder


def once(action):
    """A progress callback that runs `action` in the second iteration."""
    waiting = [action]
    return lambda progress: progress.iteration == 2 and waiting and waiting.pop()()


def test_other_processes_read_during_a_run_but_may_not_write(shop, process):
    def meanwhile():
        assert json.loads(process("runs", "--json").stdout)[-1]["status"] == "running"
        assert process("sql", "SELECT count(*) AS n FROM events", "--csv").stdout == "n\n3632\n"
        assert len(json.loads(process("patterns", "--run", 1, "--json").stdout)) == 11
        for command in (["mine"], ["ingest", SHOP, "--replace"], ["runs", "--delete", 1]):
            assert "Another squishdb process is mining" in process(*command, code=1).stderr
        done.append(True)

    done = []
    assert shop.mine(new=True, progress=once(meanwhile)).status == "converged"
    assert done


@pytest.mark.parametrize("read_only", [True, False])
def test_a_client_holding_the_file_delays_the_save_and_loses_nothing(shop, path, caplog, read_only):
    expected, holding, held = outcome(shop), client(path, read_only), []

    class LetGo(logging.Handler):
        def emit(self, record):
            if record.getMessage().startswith("Waiting to save"):
                holding.__exit__(None, None, None)

    handler, logger = LetGo(), logging.getLogger("squishdb")
    logger.addHandler(handler)
    try:
        shop.mine(new=True, progress=once(lambda: held.append(holding.__enter__())))
    finally:
        logger.removeHandler(handler)
    assert f"held open by process {held[0].pid}" in caplog.text
    assert outcome(shop) == expected


def test_ctrl_c_ends_the_wait_for_a_client(shop, path):
    command = [*COMMAND, "mine", "--new", "--db", path]
    with client(path), subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as miner:
        next(line for line in miner.stderr if line.startswith("Waiting to save"))
        miner.send_signal(signal.SIGINT)
        assert "Could not save" in miner.stderr.read()
    assert miner.returncode == 130
    assert len(shop.runs()) == 1


def test_mine_waits_for_a_client_that_has_the_file_open_for_writing(shop, path):
    with client(path, read_only=False):
        command = [*COMMAND, "mine", "--new", "--db", path]
        miner = subprocess.Popen(
            command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True
        )
        assert miner.stderr.readline().startswith("Waiting: ")
    assert "Run 2 converged" in miner.communicate()[1]


@pytest.mark.quick
def test_this_programs_own_connection_is_not_waited_for_for_ever(shop, path, monkeypatch):
    monkeypatch.setattr(runner, "PATIENCE", 0.1)
    with duckdb.connect(path, read_only=True), pytest.raises(BusyError, match="by this program"):
        shop.mine(new=True)


def test_patterns_answers_while_the_first_mine_is_starting(db, path, process):
    db.ingest([["a"]])
    with hold_lock(path, "the file"):
        assert process("patterns", "--json").stdout == "[]\n"


def no_room_to_write():
    resource.setrlimit(resource.RLIMIT_FSIZE, (600, 600))


def test_a_full_disk_leaves_the_last_checkpoint_whole(shop, process):
    expected = outcome(shop)
    shop.mine(new=True, iterations=3)
    paused = outcome(shop)
    assert "File too large" in process("mine", code=1, preexec_fn=no_room_to_write).stderr
    replacing = "ingest", SHOP, "--replace", "--sequence", "page", "--event", "visit"
    assert "File too large" in process(*replacing, code=1, preexec_fn=no_room_to_write).stderr
    assert outcome(shop) == paused
    shop.mine()
    assert outcome(shop) == expected


def test_storing_the_index_does_not_wait_for_ever_for_the_caller(db, path, monkeypatch, full_cost):
    db.ingest(SHOP, sequence="visit", event="page", time="at", merge=True)
    monkeypatch.setattr("squishdb.store.file.PATIENCE", 0.1)
    with duckdb.connect(path, read_only=True) as own:
        assert own.execute("FROM squish_index").fetchall() == []
        with pytest.raises(BusyError, match="held open by this program"):
            db.mine()
