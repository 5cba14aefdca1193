"""Ctrl-C in the middle of a query."""

import gc
import signal
import subprocess
import sys
import threading
import time

import duckdb
import pytest

from tests.support import COMMAND

ENDLESS = "SELECT sum(hash(i)) AS total FROM range(1e15::BIGINT) AS t(i)"


def interrupt(command, path):
    """Send SIGINT once the process has had the database open for a moment."""
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as process:
        try:
            while process.poll() is None and not is_held(path):
                time.sleep(0.02)
            time.sleep(0.5)
            process.send_signal(signal.SIGINT)
            return *process.communicate(timeout=20), process.returncode
        finally:
            process.kill()


def is_held(path):
    fcntl = pytest.importorskip("fcntl")
    with path.open("r+b") as file:
        try:
            fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            return True
    return False


@pytest.fixture
def endless(shop, path):
    """A database in which reading any event's score never ends."""
    with duckdb.connect(path) as connection:
        connection.execute(
            f"""
            ALTER VIEW squish_codes RENAME TO real_codes;
            CREATE VIEW squish_codes AS FROM real_codes WHERE usage < ({ENDLESS});
            """
        )
    return path


@pytest.mark.parametrize(
    "arguments",
    [
        ["sql", "FROM sequence_scores"],
        ["show", "--sequence", "v001"],
        ["report", "{}.html"],
        ["export", "{}.csv", "--what", "event_scores"],
        ["apply", "{}"],
    ],
    ids=lambda arguments: arguments[0],
)
def test_a_command_exits_with_130_and_leaves_nothing(endless, arguments):
    command = [*COMMAND, *(word.format(endless) for word in arguments), "--db", endless]
    output, errors, code = interrupt(command, endless)
    assert (output, errors.strip(), code) == ("", "", 130)
    assert list(endless.parent.iterdir()) == [endless]


@pytest.mark.quick
def test_python_gets_a_keyboard_interrupt_and_can_go_on(shop, path):
    script = f"""
import signal, squishdb
signal.signal(signal.SIGINT, signal.default_int_handler)
db = squishdb.open({str(path)!r})
try:
    db.sql({ENDLESS!r})
except KeyboardInterrupt:
    print(len(db.runs()))
"""
    assert interrupt([sys.executable, "-c", script], path) == ("1\n", "", 0)


def test_an_interrupt_while_the_file_is_opened_is_a_keyboard_interrupt(request, shop, monkeypatch):
    def slow_check(connection, name):
        threading.Timer(0.1, signal.raise_signal, [signal.SIGINT]).start()
        for _ in range(1000):
            connection.execute("SELECT max(hash(range)) FROM range(5000000)")

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, before))
    monkeypatch.setattr("squishdb.store.file.is_current", slow_check)
    gc.disable()  # an interrupt within one of its callbacks would be lost
    request.addfinalizer(gc.enable)
    with pytest.raises(KeyboardInterrupt):
        shop.sql("SELECT 1")
