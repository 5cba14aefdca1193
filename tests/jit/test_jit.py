"""Records, waiting for the compiler, and the cache of compiled kernels."""

import signal
import threading
import time

import pytest

from squishdb.jit import cache as kernel_cache
from squishdb.jit.records import record
from squishdb.jit.warm_up import warm_up


def test_a_field_that_numpy_would_hide_is_refused():
    with pytest.raises(TypeError, match="size"):
        record(size="i4")


def test_ctrl_c_does_not_wait_for_the_compiler_though_the_system_restarts_waits():
    heard, finished = threading.Event(), threading.Event()

    def compile_slowly():
        time.sleep(0.05)
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        heard.wait(30)
        finished.set()

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    signal.siginterrupt(signal.SIGINT, False)  # as importing polars does
    try:
        with pytest.raises(KeyboardInterrupt):
            warm_up("", compile_slowly)
        assert not finished.is_set()
    finally:
        heard.set()
        signal.signal(signal.SIGINT, before)


def triple(n):
    return 3 * n


@pytest.mark.parametrize(
    "damage",
    [lambda _: b"", lambda code: code[:-99], lambda code: code[:900] + bytes(200) + code[1100:]],
)
def test_a_damaged_kernel_is_compiled_again(tmp_path, monkeypatch, damage):
    from squishdb.jit.compiler import entry

    def compiles():
        kernel = entry(triple)
        assert kernel(2) == 6
        return kernel.stats.cache_misses.total()

    monkeypatch.setattr(kernel_cache, "cache_folder", lambda: tmp_path)
    assert [compiles(), compiles()] == [1, 0]
    [file] = tmp_path.iterdir()
    file.write_bytes(damage(file.read_bytes()))
    assert [compiles(), compiles()] == [1, 0]
