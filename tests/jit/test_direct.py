"""Entries that are translated directly give what Python gives."""

import math
from copy import deepcopy
from typing import Any, NamedTuple

import numpy as np
import pytest

from benchmarks import planted_flows
from squishdb.jit import cache, direct
from squishdb.jit.direct import direct_entry
from squishdb.jit.interpreter import interpreted
from squishdb.jit.records import record
from squishdb.jit.warm_up import warm_up
from squishdb.maps import covering
from squishdb.maps.driver import mine_in_memory

ROW = record(small="i1", whole="i8", part="f8")
HALVES = (0.5, 1.5, 2.5)


class State(NamedTuple):
    rows: Any
    marks: Any
    out: Any


def state_of(seed):
    rng, rows = np.random.default_rng(seed), np.zeros(30, ROW)
    rows["small"], rows["whole"] = rng.integers(-3, 3, (2, 30))
    rows["part"] = rng.integers(-4, 4, 30) / 2
    return State(rows, rng.random((30, 3)) < 0.5, np.zeros((30, 12)))


def ordered(one: float, other: int) -> tuple[float, float]:
    if one > other:
        return other, one
    return one, other


def mix(s: State, stop: int) -> float:
    total = 0
    for i in range(len(s.rows) - 1, -1, -2):
        row, place = s.rows[i], (i, 1)
        if i == stop:
            break
        s.out[i, 0] = row.small and row.part or row.whole  # noqa: RUF021
        s.out[i, 1] = s.marks[place] + s.marks[place[0], 2] - (not row.part)
        s.out[i, 2] = ~row.small & row.whole | 1 << i + 20
        s.out[i, 3] = row.whole / 4 + abs(row.part) - row.small**2
        s.out[i, 4] = min(row.small, row.part, 1) * max(s.marks[i, 0], row.whole)
        s.out[i, 5], s.out[i, 6] = ordered(row.part, row.small)
        s.out[i, 7] = HALVES[row.small] if row.small >= 0 else -math.inf
        s.out[i, 8] = (row.part != row.whole) | (row.small <= -1) & bool(row.whole)
        s.out[i, 9] = math.lgamma(i + 0.5) * math.log2(i + 1)
        while row.whole < 2:
            row.whole += 1
            if row.whole == 0:
                continue
            total += row.part
        row.small, s.marks[i, 0] = -row.small, row.part < 0
    return total


@pytest.mark.parametrize("seed", range(8))
def test_numbers_mix_as_in_python(seed):
    ours, pythons = state_of(seed), state_of(seed)
    assert direct_entry(mix)(ours, seed) == interpreted(mix)(pythons, seed)
    assert [each.tolist() for each in ours] == [each.tolist() for each in pythons]
    assert ours.out.any()


def test_the_kernel_for_maps_gives_the_same_bits_as_python(monkeypatch):
    cover, calls = covering.cover, []

    def checked(walker, passes):
        calls.append(passes)
        if len(calls) % 300 != 2:
            return cover(walker, passes)
        figures = np.array([walker.figures])
        twin = type(walker)(figures[0], *deepcopy(walker[1:]))
        bits = cover(walker, passes)
        assert bits == interpreted(cover.__wrapped__)(twin, passes)
        for name in ("figures", "letters", "nodes", "uses", "linked", "letter_at", "between_at"):
            assert getattr(walker, name).tolist() == getattr(twin, name).tolist()
        return bits

    monkeypatch.setattr(covering, "cover", checked)
    cases = planted_flows.planted(["a {b, c} (d e)+ [f|g] h?"], 12, ["x"])
    names, symbols = np.unique([event for case in cases for event in case], return_inverse=True)
    lengths = np.diff([0, *np.flatnonzero(symbols == 0)[1:], len(symbols)])
    mine_in_memory(lengths, symbols + 1, ["", *names.tolist()])
    assert len(calls) > 400


def mark(s: State, row: int, column: int) -> None:
    s.marks[row, column] = True


def mark_and_go_on(s: State, row: int, column: int) -> int:
    mark(s, row, column)
    s.out[0, 0] = 1
    return row


@pytest.mark.parametrize("place", [(30, 0), (0, 3), (-1, 0), (1, -1)])
def test_an_index_out_of_bounds_ends_the_call(place):
    state = state_of(0)
    with pytest.raises(IndexError):
        direct_entry(mark_and_go_on)(state, *place)
    assert not state.out.any()
    assert (state.marks == state_of(0).marks).all()


def test_an_array_with_strides_is_refused():
    state = state_of(0)
    with pytest.raises(TypeError, match="contiguous"):
        direct_entry(mark_and_go_on)(state._replace(out=state.out.T), 0, 0)


def halve(s: State) -> int:
    return len(s.rows) // 2


def cut(s: State) -> int:
    return s.rows[0].part


@pytest.mark.parametrize(("function", "error"), [(halve, "// 2` in halve"), (cut, "does not fit")])
def test_what_cannot_be_translated_is_refused(function, error):
    with pytest.raises(TypeError, match=error):
        direct_entry(function)(state_of(0))


def test_it_is_compiled_once_unless_its_file_is_damaged(tmp_path, monkeypatch):
    def compiles():
        direct._compiled.cache_clear()
        state = state_of(0)
        seconds = warm_up("", lambda: direct_entry(mark_and_go_on)(state, 0, 0))
        assert state.out[0, 0] == 1
        return seconds > 0

    monkeypatch.setattr(cache, "cache_folder", lambda: tmp_path)
    assert [compiles(), compiles()] == [True, False]
    [file] = tmp_path.iterdir()
    file.write_bytes(file.read_bytes()[:-9])
    assert [compiles(), compiles()] == [True, False]
