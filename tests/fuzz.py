"""Mines regular logs with bounds checks, and verifies each: `python -m tests.fuzz FIRST END`.

It leaves out the database and Dask, which would take most of the time.
"""

import itertools
import os
import pickle
import random
import sys
import traceback
from collections import Counter
from contextlib import nullcontext
from dataclasses import asdict, replace
from functools import cache
from types import SimpleNamespace

os.environ.setdefault("NUMBA_BOUNDSCHECK", "1")

import numpy as np
import polars as pl

from squishdb.flows.driver import FlowSearch
from squishdb.flows.state import SearchState, seeds_of
from squishdb.matching.matcher import Matcher
from squishdb.matching.pricing import PiecedLog
from squishdb.model.data import Part
from squishdb.model.flow import Letter
from squishdb.model.run import Position, Settings, Start
from squishdb.results.verify import verify_stored
from squishdb.results.verify.stored import Stored
from squishdb.search.copies import find_copies, without_copies
from squishdb.search.loading import NO_OCCURRENCES, NO_VARIANTS
from squishdb.search.queries import spans
from squishdb.search.schedule import is_large
from squishdb.search.setup import new_search
from squishdb.search.shards import ShardActor, sharded_search
from squishdb.search.workspace import LocalWorkspace
from tests.regular import regular
from tests.shortcuts import as_if_large, short_rounds

MODES = ["choice", "interleaved", "disjoint"]
WAYS = [
    *itertools.product(MODES, ["refined", "paper"] * 2, [1]),
    *itertools.product(MODES, ["refined"], [3]),
    *[("choice", "refined", 1)] * 9,
    ("flow", "refined", 1),
    *itertools.product(MODES, ["thorough"], [1]),
]
"""The mode, search and number of shards, in turn. The default has most moves, so it recurs."""


class ActorsHere:
    """Stands in for `Actors`, in this process."""

    def __init__(self, count):
        self._actors = [ShardActor() for _ in range(count)]

    def __len__(self):
        return len(self._actors)

    def send(self, shard, message):
        return pickle.loads(self._actors[shard].call(pickle.dumps(message)))

    def wait(self, calls):
        return list(calls)

    def compile(self):
        return 0.0

    def close(self):
        self._actors = []


def arrays(log):
    """The lengths, the symbols end to end, and their support."""
    symbols = np.unique(np.concatenate(log), return_inverse=True)[1].astype(np.int32)
    return np.array([len(sequence) for sequence in log]), symbols, np.bincount(symbols)


def search_of(log, settings, shards):
    """The search, and the copies that it leaves out."""
    lengths, symbols, support = arrays(log)
    start = Start(settings, support, Counter(lengths.tolist()), NO_VARIANTS, 0, 0, None)
    starts = np.cumsum([0, *lengths])
    parts = [
        Part(lengths[rows], symbols[starts[rows[0]] : starts[rows[-1] + 1]], rows)
        for rows in np.array_split(np.arange(len(log)), min(shards, len(log)))
    ]
    copies = pl.concat(find_copies(part, NO_OCCURRENCES) for part in parts).filter(is_large(start))
    if len(copies):
        parts = [without_copies(part, copies.filter(_in(part))) for part in parts]
    if shards == 1:
        data = parts[0].indexed(len(support))
        return new_search(start, LocalWorkspace(start, data, NO_OCCURRENCES)), copies
    covered = [(part, NO_OCCURRENCES) for part in parts]
    return sharded_search(start, ActorsHere(len(parts)), covered), copies


def _in(part):
    return pl.col("sequence").is_between(*part.numbers[[0, -1]])


def converged(search):
    for _ in search.steps():
        assert search.position.iteration < 100
    return search


def serial_result(search, copies):
    """The tables of `Stored`, and the total."""
    changes = search.changes()
    windows = pl.concat([part.placed for part in search.workspace.cover_changes()])
    copied = windows.rename({"sequence": "original"}).join(copies, "original")
    windows = pl.concat([windows, copied.select(windows.columns)])
    variants = changes.code_table.join(changes.new_variants, "variant_id").sort("variant_id")
    return (windows, variants, pl.DataFrame({"symbol": []})), changes.total_bits


def flow_result(search, copies, log, settings):
    """The same for the flows that start from the variants of a choice run."""
    (_, variants, _), total = serial_result(search, copies)
    lengths, symbols, support = arrays(log)
    pieced, matcher = PiecedLog(symbols, lengths, len(support)), Matcher(support, settings.max_gap)
    patterns = ([[event] for event in events] for events in variants["symbols"])
    seeds, gain = seeds_of(patterns, settings.size), search.baseline_bits - total
    state = SearchState.new(matcher, pieced, seeds, settings.size, gain)
    found = converged(FlowSearch(matcher, pieced, state, Position())).summary
    if found is None:
        return None, search.baseline_bits
    flows = found.flows.with_row_index("pattern_id", 1).with_columns(symbols=[0]).sort("variant_id")
    letters = found.letters.select("variant_id", "letter", "symbol", *Letter._fields[2:])
    return (found.occurrences, flows, letters), search.baseline_bits - found.gain_bits


def mine_and_verify(seed):
    """Returns the gain."""
    log, (mode, search_name, shards) = regular(seed), WAYS[seed % len(WAYS)]
    rng, is_flow = random.Random(seed), mode == "flow"
    gaps = rng.choice([None] * 6 + [0, 1, 3, 40])
    settings = Settings(mode, search_name, gaps, rng.choice([3, 6, 10]) if is_flow else None)
    size = as_if_large(rng.choice([None, 30, 150])) if rng.random() < 0.3 else nullcontext()
    with size, short_rounds():
        serial = replace(settings, mode="choice" if is_flow else mode)
        search, copies = search_of(log, serial, shards)
        converged(search)
    tables, total = (
        flow_result(search, copies, log, settings) if is_flow else serial_result(search, copies)
    )
    if tables is None:
        return 0.0
    lengths, symbols, support = arrays(log)
    names = list(map(str, range(len(support))))
    stored = Stored(names, pl.Series(range(len(log))), lengths, symbols, *tables)
    run = SimpleNamespace(run_id=seed, total_bits=total, **asdict(settings))
    return search.baseline_bits - verify_stored(stored, run)


def main(first, end):
    failed = 0
    for seed in range(first, end):
        try:
            mine_and_verify(seed)
        except Exception:
            failed += 1
            print(f"Seed {seed}: {traceback.format_exc(-3)}", flush=True)
    print(f"{end - first - failed} passed, {failed} failed", flush=True)
    return failed


if __name__ == "__main__":
    spans.connect = cache(spans.connect)  # opening DuckDB takes a fifth of a small log's time
    sys.exit(main(*map(int, sys.argv[1:])) > 0)
