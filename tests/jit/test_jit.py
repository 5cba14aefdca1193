"""Records, and the cache of compiled kernels."""

import pytest

from squishdb.jit import cache as kernel_cache
from squishdb.jit.records import record


def test_a_field_that_numpy_would_hide_is_refused():
    with pytest.raises(TypeError, match="size"):
        record(size="i4")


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
