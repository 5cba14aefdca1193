"""One shard: some sequences and their cover, held on a worker as a Dask actor."""

import pickle
from functools import cache
from typing import Any

import numpy as np
import polars as pl

from squishdb.model.data import Array, Part
from squishdb.model.run import CoverChanges, Start
from squishdb.search import sample
from squishdb.search.batches import prepare
from squishdb.search.compile import compile_kernels, smallest_state
from squishdb.search.kernels.batch import NO_TASKS
from squishdb.search.kernels.shard import DELTA, PLAN, apply_decision, run_on_shard
from squishdb.search.loading import load
from squishdb.search.occurrences import CoverLog
from squishdb.search.queries import spans
from squishdb.search.queries.pairs import PairCounter, PairKeys
from squishdb.search.shards.remote import Decision, Report, RestartError
from squishdb.search.sketches import set_gap_limit

SPARE_LETTERS = 1 << 21
"""Room for the variants of one call. The driver and the shards number them alike, so none moves."""
_MOST_DELTAS = 1 << 20


class Shard:
    def __init__(self, start: Start, part: Part, cover: pl.DataFrame, first_place: int) -> None:
        data = part.indexed(len(start.support))
        self._data, self._first_place = data, first_place
        self._state = load(start, data, cover, SPARE_LETTERS)
        self._log = CoverLog(data)
        if start.checkpoint:
            self._log.catch_up(self._state, start.variants["variant_id"].to_numpy())
        self._batch, self._marks = NO_TASKS, np.zeros(1, np.int64)
        self._pairs: PairCounter | None = None
        self._seed = spans.seed_length(start.support)
        self._copies: list[Array] = []
        self._tally = pl.DataFrame()

    def apply_decision(self, decision: Decision) -> None:
        apply_decision(self._state, int(self._marks[decision.kept]), decision.usage, decision.gaps)

    def set_rules(self, gap_limit: int, swap_slack: int) -> None:
        self._state.rules.swap_slack = swap_slack
        set_gap_limit(self._state, gap_limit)

    def draw(self, share: float) -> Part:
        return sample.draw(self._data, share)

    def prepare_pairs(self, keys: PairKeys | None) -> None:
        """None gives the room back."""
        self._pairs = PairCounter(self._state, self._data, keys) if keys else None
        for _ in self._pairs.prepare() if self._pairs else ():
            pass

    def count_pairs(self, part: int) -> pl.DataFrame:
        assert self._pairs
        return self._pairs.count(part)

    def tally_rare(self) -> pl.DataFrame:
        return spans.tally_rare(self._state, self._data, list(spans.uncovered_seeds(self._state)))

    def seeds(self, part: int, parts: int) -> Array:
        """Those whose hash falls in `part`, with places counted over the whole database."""
        keys = spans.seeds(self._data.events, self._seed)
        return keys[(keys >> 32) % parts == part] + self._first_place

    def add_copies(self, found: Array, last: bool) -> None:
        self._copies.append(found - (self._first_place << 32))
        if last:
            self._spans = spans.Spans(
                self._data, spans.passages(np.concatenate(self._copies), self._seed)
            )
            self._copies = []

    def tally_spans(self, part: int, parts: int) -> pl.DataFrame:
        """One part of the tally. The same events fall in the same part in every shard."""
        if part == 0:
            self._tally = self._spans.tally(self._state)
        tally, events = self._tally, pl.col("events").list
        if part == parts - 1:
            self._tally = pl.DataFrame()
        return tally.filter(
            (events.sum().cast(pl.UInt32, wrap_numerical=True) + events.len()) % parts == part
        )

    def try_out(self, plan: Array, queue: pl.DataFrame) -> Report:
        """Find the windows of a new batch, and try each task that is due on today's cover."""
        self._batch = NO_TASKS  # so that the windows of two batches are never held at once
        self._batch = prepare(self._state, self._data, queue)()
        return self._run(plan, keep=False)

    def try_again(self, plan: Array) -> Report:
        return self._run(plan, keep=False)

    def carry_out(self, plan: Array) -> Report:
        """Do the tasks of that batch that are now due, one upon another."""
        return self._run(plan, keep=True)

    def _run(self, plan: Array, keep: bool) -> Report:
        state, plan = self._state, plan.astype(PLAN)
        deltas = np.empty(_MOST_DELTAS + state.counters.units + len(plan), DELTA)
        written, work = run_on_shard(state, self._batch, plan, deltas, keep)
        self._marks = np.append(plan["mark"], state.counters.journal)
        return Report(deltas[:written].copy(), work)

    def note_cover(self, variant_ids: Array, iteration: int) -> None:
        self._log.note(self._state, variant_ids, iteration)

    def cover_changes(self) -> list[CoverChanges]:
        return list(self._log.drain())


@cache
def call_each_shard_entry() -> None:
    state, none = smallest_state(), np.zeros(0, np.int64)
    run_on_shard(state, NO_TASKS, np.zeros(0, PLAN), np.zeros(0, DELTA), False)
    apply_decision(state, 0, none, none)


class ShardActor:
    """Calls travel as one pickle each. Dask would otherwise take frames and lists apart."""

    _shard: Shard | None = None

    def call(self, message: bytes) -> bytes:
        decision, method, arguments = pickle.loads(message)
        return pickle.dumps(self._dispatch(decision, method, arguments))

    def _dispatch(self, decision: Decision | None, method: str, arguments: tuple[Any, ...]) -> Any:
        if method == "compile":
            return compile_kernels(call_each_shard_entry)
        if method == "load":
            self._shard = Shard(*arguments)
            return None
        if self._shard is None:  # Dask has made a new actor in place of a lost one
            raise RestartError("A worker was lost.")
        if decision:
            self._shard.apply_decision(decision)
        return getattr(self._shard, method)(*arguments)
