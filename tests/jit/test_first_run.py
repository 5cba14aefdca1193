"""Small data are mined before the kernels are compiled, with the same results."""

import os
import signal
import subprocess
import sys
from contextlib import nullcontext

import numba
import pytest

from squishdb.jit import cache, first_run
from squishdb.jit.compiler import entry
from squishdb.jit.warm_up import warm_up
from squishdb.mining import serial

LOG = [list(word) for word in ["abxcd", "aybcd", "abed", "zzazz", "xaabccd", "pqabfd"] * 12]
WAYS = [{}, {"search": "paper"}]
QUERIES = ["SELECT total_bits FROM iterations", "FROM code_table", "FROM cover ORDER BY ALL"]
MINE = """
import squishdb

found = []
for options in ways:
    with squishdb.open() as db:
        db.ingest(log)
        assert db.mine(**options).patterns
        found += [db.sql(query).rows() for query in queries]
"""


def outcome(db, **options):
    run = db.mine(**options)
    return run.status, run.iterations, run.total_bits


def test_an_empty_cache_gives_the_results_of_a_full_one(tmp_path):
    names = {"log": LOG, "ways": WAYS, "queries": QUERIES}
    cold = subprocess.check_output(
        [sys.executable, "-c", f"globals().update({names}){MINE}print(found)"],
        env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path), "NUMBA_BOUNDSCHECK": "0"},
        text=True,
    )
    assert [file.name.split("-")[0] for file in tmp_path.glob("kernels/*")] == ["uncompiled"] * 2
    exec(MINE, names)
    assert cold == f"{names['found']}\n"


def double(n):
    return 2 * n


def test_the_fourth_run_compiles_and_its_code_takes_over(tmp_path, monkeypatch):
    for module in (cache, first_run):
        monkeypatch.setattr(module, "cache_folder", lambda: tmp_path)
    monkeypatch.setattr(numba.config, "BOUNDSCHECK", 0)
    kernel = entry(double)
    monkeypatch.setitem(globals(), "kernel", kernel)
    assert [first_run.may_interpret(lambda: kernel(1)) for _ in range(4)] == [True] * 3 + [False]
    with first_run.interpreting(__name__):
        assert (kernel(2), len(kernel.signatures)) == (4, 0)
        warm_up("", lambda: kernel(1))
        assert (kernel(2), len(kernel.signatures)) == (4, 1)
    for marker in tmp_path.glob("uncompiled-*"):
        marker.unlink()
    assert not first_run.may_interpret(lambda: entry(double)(1))


@pytest.mark.parametrize("is_interrupted", [False, True])
def test_a_long_search_waits_for_the_compiler_and_can_be_stopped(
    scratch, monkeypatch, request, is_interrupted
):
    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, before))
    scratch.ingest([list("abxc"), list("aybc"), list("zz")] * 20)
    expected, waits = outcome(scratch), []

    def compiling():
        for wait in range(3):
            waits.append(wait)
            if is_interrupted:
                signal.raise_signal(signal.SIGINT)
            yield 100.0

    with monkeypatch.context() as patch:
        patch.setattr(serial, "_PATIENCE", -1)
        patch.setattr(serial, "without_compiling", nullcontext)
        patch.setattr(serial, "compiling_kernels", compiling)
        with pytest.raises(KeyboardInterrupt) if is_interrupted else nullcontext():
            assert outcome(scratch, new=True, budget=60) == expected
    assert len(waits) == (1 if is_interrupted else 3)
    assert outcome(scratch) == expected
